"""Choose a path in a group's span by price: for the baselines, and for the experts of `adaptive`.

The solution at hand is in the nodes' `level`.
"""

from math import inf

from pdla_core.arrays import Array
from pdla_core.engine.filling_kernel import unadvised
from pdla_core.engine.guard_kernel import guarded
from pdla_core.engine.leader_kernel import leader, note_savings, note_ways
from pdla_core.engine.ledger_kernel import TIE, Ledger
from pdla_core.engine.portfolio_kernel import (
    PortfolioArrays,
    acts_as_a_rule,
    count_round,
    is_whole,
    mirror,
    notice,
    raise_level,
    rule_price,
)
from pdla_core.engine.records import COVERED, EngineArrays
from pdla_core.engine.rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, REAL
from pdla_core.jit import inner_kernel

from .min_cut_kernel import Span, max_flow, nearest_member


@inner_kernel
def baseline_member(engine: EngineArrays, node: Array, size: int, k: int) -> int:
    """Return the path of `follow` with adviser k, or of `greedy` if k is −1."""
    following = k >= 0 and engine.adviser[k].covers != 0
    for i in range(size):
        node[i].own = engine.var[node[i].edge].cost * (1.0 - node[i].level)
        if following:
            node[i].own *= unadvised(engine, node[i].edge, k)
        if node[i].level < 1.0:
            node[i].own += 1e-300  # A bought path beats a free one.
    return nearest_member(node, size)[0]


@inner_kernel
def path_down(span: Span, at: int) -> int:
    """List in the span's heap, from the bottom up, the edges not yet whole on the path to this place."""
    length = 0
    while at >= 0:
        if span.node[at].level < 1.0:
            span.heap[length] = span.node[at].edge
            length += 1
        at = span.node[at].up
    return length


@inner_kernel
def _lacks(portfolio: PortfolioArrays, node: Array, size: int, s: int) -> bool:
    """Take up expert s as the solution at hand, and say whether it misses the group."""
    for i in range(size):
        node[i].own = node[i].level = portfolio.level[node[i].edge, s]
    return max_flow(node, size) < COVERED


@inner_kernel
def _rule_member(engine: EngineArrays, portfolio: PortfolioArrays, node: Array, size: int, s: int) -> int:
    """Return the member whose path is cheapest in the eyes of expert s."""
    expert = portfolio.expert[s]
    if expert.role == AS_GREEDY or expert.role == AS_FOLLOW:
        return baseline_member(engine, node, size, expert.adviser)
    for i in range(size):
        e = node[i].edge
        if s == AS_DIRECT:
            node[i].own = engine.var[e].cost * (1.0 - engine.var[e].x + TIE) * (1.0 - node[i].level)
        else:
            node[i].own = rule_price(engine, portfolio, s, e, node[i].slack, 1.0) * (1.0 - node[i].level)
    return nearest_member(node, size)[0]


@inner_kernel
def _held_member(engine: EngineArrays, portfolio: PortfolioArrays, node: Array, size: int, s: int) -> int:
    """Return the cheapest path within what expert s and the solution at hand hold."""
    for i in range(size):
        usable = max(portfolio.level[node[i].edge, s], node[i].level) >= 1.0
        node[i].own = engine.var[node[i].edge].cost * (1.0 - node[i].level) if usable else inf
    return nearest_member(node, size)[0]


@inner_kernel
def _take(engine: EngineArrays, portfolio: PortfolioArrays, span: Span, s: int, at: int) -> None:
    """Have solution s buy the path to this place in the span."""
    for step in range(path_down(span, at) - 1, -1, -1):
        raise_level(engine, portfolio, s, span.heap[step], 1.0)


@inner_kernel
def _fractions_of_direct(engine: EngineArrays, portfolio: PortfolioArrays, node: Array, size: int) -> float:
    """Leave in `own` a flow to the group within the engine's solution. Returns what buying it costs."""
    for i in range(size):
        node[i].own = max(engine.var[node[i].edge].x, node[i].level)
    scale = min(1.0 / max_flow(node, size), 1.0)
    price = 0.0
    for i in range(size):
        up = node[i].up
        part = scale if up < 0 else node[up].own / node[up].below if node[up].below > 0.0 else 0.0
        node[i].own = min(node[i].own, node[i].below) * part
        price += engine.var[node[i].edge].cost * max(node[i].own - node[i].level, 0.0)
    return price


@inner_kernel
def _quote_member(
    engine: EngineArrays, portfolio: PortfolioArrays, group: tuple[Ledger, Span, int], s: int, confined: bool
) -> tuple[int, float]:
    """Say what it would cost to serve the group as expert s would.

    The choice is a member's place in the span, or −1 for the fractions in `own`.
    """
    ledger, span, size = group
    price = 0.0
    if s == AS_DIRECT and not is_whole(portfolio):
        return -1, _fractions_of_direct(engine, portfolio, span.node, size)
    if confined or not acts_as_a_rule(engine, ledger, portfolio, s):
        at = _held_member(engine, portfolio, span.node, size, s)
    else:
        at = _rule_member(engine, portfolio, span.node, size, s)
    for step in range(path_down(span, at)):
        price += engine.var[span.heap[step]].cost * (1.0 - portfolio.level[span.heap[step], REAL])
    return at, price


_decide = guarded(_quote_member)


@inner_kernel
def _buy(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, span: Span, size: int) -> None:
    """Serve the group for real: as the leader would, if the guard admits that."""
    at = _decide(engine, portfolio, (ledger, span, size), leader(engine, portfolio))[1]
    if at >= 0:
        _take(engine, portfolio, span, REAL, at)
    else:
        for i in range(size):
            raise_level(engine, portfolio, REAL, span.node[i].edge, span.node[i].own)


@inner_kernel
def _keep_score(engine: EngineArrays, portfolio: PortfolioArrays, node: Array, size: int) -> None:
    """Note how many times over each adviser serves the group, and what each expert has saved on it."""
    for k in range(len(portfolio.record)):
        if engine.adviser[k].covers:
            for i in range(size):
                node[i].own = engine.advice[node[i].edge, k]
            note_ways(portfolio, k, max_flow(node, size))
    for i in range(size):
        node[i].own = engine.var[node[i].edge].cost
    note_savings(portfolio, nearest_member(node, size)[1])


@inner_kernel
def adapt_group(
    engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, span: Span, size: int
) -> None:
    """After `direct` has served the group."""
    count_round(engine, portfolio)
    node = span.node
    for i in range(size):
        notice(engine, portfolio, node[i].edge)
        mirror(engine, ledger, portfolio, node[i].edge)
    if size:
        for s in range(AS_GREEDY, len(portfolio.expert)):
            if _lacks(portfolio, node, size, s):
                _take(engine, portfolio, span, s, _rule_member(engine, portfolio, node, size, s))
    if size and len(portfolio.record):
        _keep_score(engine, portfolio, node, size)
    if size and not portfolio.tally[0].waiting and _lacks(portfolio, node, size, REAL):
        _buy(engine, ledger, portfolio, span, size)

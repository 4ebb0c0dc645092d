"""Serve one group on a tree: cover its cuts with the engine, then pick one path to buy."""

from math import inf

from pdla_core.arrays import Array
from pdla_core.engine.growth_kernel import raise_work, row_load
from pdla_core.engine.ledger_kernel import FRACTIONAL, GUARDED, TIE, Ledger, buy, guard_admits
from pdla_core.engine.methods_kernel import close_request, followed, judge_cover, push, shortcut_admitted
from pdla_core.engine.portfolio_kernel import PortfolioArrays
from pdla_core.engine.records import COVERED, FOLLOW, GREEDY, SWITCHING, EngineArrays
from pdla_core.engine.switching_kernel import settle
from pdla_core.jit import inner_kernel, kernel

from .gkr_kernel import random_member
from .min_cut_kernel import Span, build_span, contract, grow_moat, max_flow, min_cut, nearest_member, sift
from .paths_kernel import adapt_group, baseline_member, path_down

GUARD = 1.5  # Paths by the heuristic may total this multiple of the fractional cost. They seldom reach 1.
WIDE = 100  # A group with more members than this, that has taken this many cuts, may end by a shortcut.


@inner_kernel
def _saturate(engine: EngineArrays, node: Array, at: int) -> None:
    """Raise the path from the root to this place in the span to 1."""
    while at >= 0:
        raise_work(engine, node[at].edge, 1.0)
        at = node[at].up


@inner_kernel
def _shortcut(engine: EngineArrays, node: Array, size: int) -> bool:
    """Raise the least unpaid path to 1. A group both wide and deep could otherwise take quadratic time."""
    for i in range(size):
        node[i].own = engine.var[node[i].edge].cost * (1.0 - engine.var[node[i].edge].work)
    at, price = nearest_member(node, size)
    if not shortcut_admitted(engine, price, 1.0):
        return False
    _saturate(engine, node, at)
    return True


@inner_kernel
def _cover_cuts(engine: EngineArrays, span: Span, size: int) -> None:
    """Run the paper's loop: find a minimum cut, and grow it, until a unit of flow reaches the group."""
    state = engine.state[0]
    chain = span.chain
    chains = contract(engine.var, span, size)
    cuts = 0
    while True:
        entries = min_cut(engine, span, chains)
        if row_load(engine, entries) >= COVERED:
            return
        cuts += 1
        if chains > 2 * WIDE and cuts % WIDE == 0 and _shortcut(engine, span.node, size):
            return
        resets = state.resets
        push(engine, entries, True)
        if state.resets != resets:
            contract(engine.var, span, size)
            continue
        for c in range(chains):
            if chain[c].open == 0:
                sift(engine.var, span.heap, chain[c].start, chain[c].length, 0)


@inner_kernel
def _cover_by_path(engine: EngineArrays, node: Array, size: int) -> None:
    """`greedy` and `follow`."""
    for i in range(size):
        node[i].level = engine.var[node[i].edge].x
    _saturate(engine, node, baseline_member(engine, node, size, followed(engine)))


@inner_kernel
def rounded_member(engine: EngineArrays, ledger: Ledger, tree: Array, span: Span, size: int) -> int:
    """Return the member whose path is to be bought, or −1 if the group has one."""
    state = engine.state[0]
    node = span.node
    baseline = state.method in (GREEDY, FOLLOW)
    for i in range(size):
        variable = engine.var[node[i].edge]
        node[i].level = 1.0 if ledger.bought[node[i].edge] else 0.0
        # What is built may hang loose from the root.
        node[i].below = node[i].level * (node[node[i].up].below if node[i].up >= 0 else 1.0)
        if ledger.bought[node[i].edge]:
            if node[i].member and node[i].below:
                return -1
            node[i].own = 0.0
        elif baseline:
            node[i].own = 0.0 if variable.x >= 1.0 else inf
        else:
            node[i].own = variable.cost * (1.0 - variable.x + TIE)
    at = nearest_member(node, size)[0]
    price = 0.0
    for step in range(path_down(span, at)):
        price += engine.var[span.heap[step]].cost
    if not baseline and not (
        ledger.books[0].rounding == GUARDED and guard_admits(ledger, price, GUARD * state.cost)
    ):
        at = random_member(engine, ledger, tree, node, size)
    return at


@inner_kernel
def cover_span(engine: EngineArrays, span: Span, size: int) -> None:
    """The engine's method, once the advisers that cover the group are marked."""
    method = engine.state[0].method
    if size and method in (GREEDY, FOLLOW):
        _cover_by_path(engine, span.node, size)
    elif size:
        _cover_cuts(engine, span, size)
    close_request(engine)
    if method == SWITCHING:
        for i in range(size):
            settle(engine, span.node[i].edge)


@kernel
def serve_group(
    engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, tree: Array, span: Span, members: Array
) -> int:
    """Return the size of the span. No members stands for a group that holds the root."""
    node = span.node
    size = build_span(tree, span, members)
    for k in range(len(engine.adviser)):
        for i in range(size):
            node[i].own = engine.advice[node[i].edge, k]
        judge_cover(engine, k, max_flow(node, size) if size else 1.0)
    if size:
        grow_moat(engine, node, size)
    cover_span(engine, span, size)
    if size and ledger.books[0].rounding != FRACTIONAL:
        for step in range(path_down(span, rounded_member(engine, ledger, tree, span, size)) - 1, -1, -1):
            buy(ledger, span.heap[step], engine.var[span.heap[step]].cost, engine.state[0].requests)
    if len(portfolio.expert):
        adapt_group(engine, ledger, portfolio, span, size)
    return size

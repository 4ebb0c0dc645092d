"""The driver's three steps for a pair, with work that follows the pair's neighbourhood and not the graph.

The driver hands a problem a price for every edge, which takes a pass over the graph for each search. Here an
edge is priced when a search reaches it. These kernels cover the usual case: the engine runs `direct`, and
both the purchases and the advice are whole. Where a step needs a minimum cut or a random trial, it returns
without a change, and the driver takes that step. A test holds the two to the same purchases.
"""

from math import inf
from typing import NamedTuple

from pdla_core.arrays import Array
from pdla_core.engine.growth_kernel import raise_work
from pdla_core.engine.guard_kernel import guarded
from pdla_core.engine.leader_kernel import leader, note_savings, note_ways
from pdla_core.engine.ledger_kernel import GUARD, GUARDED, TIE, Ledger, buy, guard_admits
from pdla_core.engine.methods_kernel import cheapest_adviser, close_request, shortcut_admitted
from pdla_core.engine.portfolio_kernel import (
    PortfolioArrays,
    acts_as_a_rule,
    count_round,
    raise_level,
    weighed_penalty,
)
from pdla_core.engine.records import COVERED, EngineArrays
from pdla_core.engine.rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, REAL
from pdla_core.fitted import FITTED
from pdla_core.jit import inline_kernel, inner_kernel, kernel
from steiner_pdla.graphs.search_kernel import Search, arrive, new_stamp

from .paths_kernel import cut_round, path_finder

# A solution is an expert's column, or one of these.
NOBODY, WORKING, ROUNDED = -1, -2, -3
SPLITTER = 2.0**23 + 1.0  # With it, Veltkamp's method rounds a length to 30 bits, as `lengths_of` does.


class Pair(NamedTuple):
    """A request, and scratch space for its searches."""

    u: int
    v: int
    penalty_var: int  # or −1
    forward: Search
    backward: Search
    path: Array  # the edges of the latest way that was found
    unit: float  # of lengths
    forbidding: float  # a price above that of any path


class Pricing(NamedTuple):
    """Edge e has the price cost·(start − of_x·x)·(advice_start − trust·advice), or 0 if `holder` has it."""

    holder: int
    start: float
    of_x: float
    adviser: int  # or −1
    advice_start: float
    trust: float
    confiner: int  # If it is a solution, edges that it lacks are a last resort.


class Priced(NamedTuple):
    """All that a search needs in order to price an edge."""

    engine: EngineArrays
    ledger: Ledger
    level: Array
    pricing: Pricing
    unit: float
    forbidding: float


@inline_kernel
def _at_cost(holder: int, confiner: int) -> Pricing:
    return Pricing(holder, 1.0, 0.0, -1, 1.0, 0.0, confiner)


@inline_kernel
def _has(priced: Priced, solution: int, e: int) -> bool:
    if solution >= 0:
        return priced.level[e, solution] >= 1.0
    if solution == WORKING:
        return priced.engine.var[e].work >= 1.0
    return solution == ROUNDED and priced.ledger.bought[e]


@inline_kernel
def _price(priced: Priced, e: int) -> float:
    pricing = priced.pricing
    variable = priced.engine.var[e]
    if _has(priced, pricing.holder, e):
        return 0.0
    if pricing.confiner != NOBODY and not _has(priced, pricing.confiner, e):
        return priced.forbidding
    price = variable.cost * (pricing.start - pricing.of_x * variable.x)
    if pricing.adviser >= 0:
        price *= pricing.advice_start - pricing.trust * priced.engine.advice[e, pricing.adviser]
    return price + 1e-300  # What is held beats what is free.


@inline_kernel
def _priced_length(priced: Priced, e: int) -> float:
    length = _price(priced, e) / priced.unit
    spread = length * SPLITTER
    return spread - (spread - length)


_find_by_price = path_finder(_priced_length)


@inner_kernel
def _cheapest_way(priced: Priced, pair: Pair, declining: float) -> int:
    """List in `path` what the holder lacks of the cheapest way, and return how much that is.

    The way is the penalty variable alone if the price of `declining` is lower.
    """
    found = _find_by_price(pair.forward, pair.backward, priced, pair.u, pair.v, pair.path)
    count = 0
    price = 0.0
    for e in pair.path[:found]:
        if not _has(priced, priced.pricing.holder, e):
            price += _price(priced, e)
            pair.path[count] = e
            count += 1
    if declining < price:
        pair.path[0] = pair.penalty_var
        return 1
    return count


@inline_kernel
def _priced_by(engine: EngineArrays, ledger: Ledger, level: Array, pair: Pair, pricing: Pricing) -> Priced:
    return Priced(engine, ledger, level, pricing, pair.unit, pair.forbidding)


@inline_kernel
def _price_of_declining(priced: Priced, pair: Pair) -> float:
    return inf if pair.penalty_var < 0 else _price(priced, pair.penalty_var)


@inline_kernel
def _cost_of_way(engine: EngineArrays, pair: Pair, count: int) -> float:
    cost = 0.0
    for e in pair.path[:count]:
        cost += engine.var[e].cost
    return cost


@inner_kernel
def _advised_ways(engine: EngineArrays, pair: Pair, k: int, most: int) -> int:
    """Count the paths between the pair that share no edge, within the advice of adviser k, up to `most`."""
    search = pair.forward
    graph = pair.forward.graph
    flow_stamp = new_stamp(search)
    for ways in range(most):
        stamp = new_stamp(search)
        done = 0
        size = 1
        arrive(search, pair.u, 0.0, -1, -1)
        search.order[0] = pair.u
        while done < size and search.visit[pair.v].stamp != stamp:
            node = search.order[done]
            done += 1
            for at in range(graph.starts[node], graph.starts[node + 1]):
                w = graph.neighbours[at]
                e = graph.edges[at]

                # An earlier path notes in `amount` the node from which it entered each of its edges.
                is_taken = search.flow[e].stamp == flow_stamp and search.flow[e].amount == node
                if engine.advice[e, k] >= 1.0 and not is_taken and search.visit[w].stamp != stamp:
                    arrive(search, w, 0.0, node, e)
                    search.order[size] = w
                    size += 1
        if search.visit[pair.v].stamp != stamp:
            return ways
        node = pair.v
        while search.visit[node].before >= 0:
            flow = search.flow[search.visit[node].edge]
            node = search.visit[node].before + 0
            flow.stamp = flow_stamp
            flow.amount = node
    return most


@inner_kernel
def _try_shortcut(engine: EngineArrays, priced: Priced, pair: Pair, may_decline: bool, part: float) -> int:
    """Raise the cheapest way to 1 if this part of the credit pays for it. Returns its length, or −1."""
    count = _cheapest_way(priced, pair, _price_of_declining(priced, pair) if may_decline else inf)
    unpaid = 0.0
    for e in pair.path[:count]:
        unpaid += engine.var[e].cost * (1.0 - engine.var[e].work)
    if not shortcut_admitted(engine, unpaid, part):
        return -1
    for e in pair.path[:count]:
        raise_work(engine, e, 1.0)
    return count


@inner_kernel
def _shortcut(engine: EngineArrays, ledger: Ledger, level: Array, pair: Pair, credit: float) -> int:
    """Make the driver's tries, in its order: along the advice, then at what is unpaid."""
    count = -1
    k = cheapest_adviser(engine)
    if k >= 0:
        advised = Pricing(WORKING, 1.0, 1.0, k, 1.0, FITTED.shortcut_trust, NOBODY)
        count = _try_shortcut(
            engine, _priced_by(engine, ledger, level, pair, advised), pair, True, credit / 3
        )
    unpaid = _priced_by(engine, ledger, level, pair, Pricing(WORKING, 1.0, 1.0, -1, 1.0, 0.0, NOBODY))
    if count < 0 and pair.penalty_var >= 0:
        count = _try_shortcut(engine, unpaid, pair, True, credit / 3)
        if count < 0:
            count = _try_shortcut(engine, unpaid, pair, False, credit)
    if count < 0:
        count = _try_shortcut(engine, unpaid, pair, True, credit)
    return count


@kernel
def cover_by_shortcut(engine: EngineArrays, ledger: Ledger, level: Array, pair: Pair, credit: float) -> int:
    """Serve the pair in the engine, and list in `path` what was raised. Returns its length, or −1 if not."""
    for k in range(len(engine.adviser)):
        engine.adviser[k].covers = _advised_ways(engine, pair, k, 1)
    border = cut_round(pair.forward, engine.var["work"], pair.u, pair.v, pair.path)
    count = 0
    if border >= 0:
        load = 0.0
        for e in pair.path[:border]:
            load += engine.var[e].work
        if load >= COVERED:  # Only a minimum cut can tell whether the fractions serve the pair.
            return -1
        count = _shortcut(engine, ledger, level, pair, credit)
    if count >= 0:
        close_request(engine)
    return count


@kernel
def round_by_heuristic(engine: EngineArrays, ledger: Ledger, level: Array, pair: Pair) -> bool:
    """Buy the least unpaid way. Returns False, with nothing bought, if the rounding's guard refuses it."""
    priced = _priced_by(engine, ledger, level, pair, Pricing(ROUNDED, 1.0 + TIE, 1.0, -1, 1.0, 0.0, NOBODY))
    count = _cheapest_way(priced, pair, _price_of_declining(priced, pair))
    if not count:
        return True
    if ledger.books[0].rounding != GUARDED:
        return False
    if not guard_admits(ledger, _cost_of_way(engine, pair, count), GUARD * engine.state[0].cost):
        return False
    for e in pair.path[:count]:
        buy(ledger, e, engine.var[e].cost, engine.state[0].requests)
    return True


@inner_kernel
def _way_of_expert(
    engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, pair: Pair, s: int, holder: int
) -> int:
    """List the way that expert s would add to the `holder`, which is itself or the real solution."""
    expert = portfolio.expert[s]
    for_real = holder == REAL
    k = expert.adviser
    covers = k >= 0 and engine.adviser[k].covers != 0
    by_rule = False
    if s == AS_DIRECT:
        pricing = Pricing(holder, 1.0 + TIE, 1.0, -1, 1.0, 0.0, NOBODY)
    elif expert.role == AS_FOLLOW and covers:
        pricing = Pricing(holder, 1.0, 0.0, k, 1.0 + 1e-6, 1.0, NOBODY)
    elif s == AS_GREEDY or (expert.role == AS_FOLLOW and not for_real):
        pricing = _at_cost(holder, NOBODY)
    else:
        pricing = Pricing(holder, 1.0, 0.0, k, 1.0, expert.trust, NOBODY)
        by_rule = True
    priced = _priced_by(engine, ledger, portfolio.level, pair, pricing)
    declining = _price_of_declining(priced, pair)
    if by_rule and pair.penalty_var >= 0:
        declining = (
            weighed_penalty(engine, portfolio, s, engine.var[pair.penalty_var].cost, for_real) + 1e-300
        )
    return _cheapest_way(priced, pair, declining)


@inner_kernel
def _quote_way(
    engine: EngineArrays, portfolio: PortfolioArrays, request: tuple[Ledger, Pair], s: int, confined: bool
) -> tuple[int, float]:
    """Say what it would cost to serve the pair as expert s would.

    The choice is the length of the way that is left in `path`.
    """
    ledger, pair = request
    if confined or not acts_as_a_rule(engine, ledger, portfolio, s):
        priced = _priced_by(engine, ledger, portfolio.level, pair, _at_cost(REAL, s))
        count = _cheapest_way(priced, pair, _price_of_declining(priced, pair))
    else:
        count = _way_of_expert(engine, ledger, portfolio, pair, s, REAL)
    return count, _cost_of_way(engine, pair, count)


_decide = guarded(_quote_way)


@inner_kernel
def _keep_score(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, pair: Pair) -> None:
    for k in range(len(portfolio.record)):
        if engine.adviser[k].covers:
            note_ways(portfolio, k, 1.0 * _advised_ways(engine, pair, k, 2))
    alone = _priced_by(engine, ledger, portfolio.level, pair, _at_cost(NOBODY, NOBODY))
    count = _cheapest_way(alone, pair, _price_of_declining(alone, pair))
    note_savings(portfolio, _cost_of_way(engine, pair, count))


@kernel
def adapt_pair(
    engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, pair: Pair, since: int
) -> None:
    """Have the experts serve the pair, and buy for real. `direct` has bought from this count on for it."""
    count_round(engine, portfolio)
    for e in ledger.order[since : ledger.books[0].count]:
        raise_level(engine, portfolio, AS_DIRECT, e, 1.0)
    for s in range(AS_GREEDY, len(portfolio.expert)):
        for e in pair.path[: _way_of_expert(engine, ledger, portfolio, pair, s, s)]:
            raise_level(engine, portfolio, s, e, 1.0)
    if len(portfolio.record):
        _keep_score(engine, ledger, portfolio, pair)
    if portfolio.tally[0].waiting:
        return
    if cut_round(pair.forward, portfolio.level[:, REAL], pair.u, pair.v, pair.path) >= 0:
        count = _decide(engine, portfolio, (ledger, pair), leader(engine, portfolio))[1]
        for e in pair.path[:count]:
            raise_level(engine, portfolio, REAL, e, 1.0)

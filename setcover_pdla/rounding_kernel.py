"""Round the engine's solution to whole sets or vertices, buying only what an uncovered request lacks.

For an element that needs t sets, the scheme takes each set with x ≥ ½, a penalty variable with x ≥ 1/2t, and
at request k each set whose 2x(1 + ln tk) has reached its clock. If r sets are still lacking, the others hold
at least r − ½, and so split into r groups of ½ or more. Some group is missed with probability at most 1/(ek).
Then the cheapest sets are bought, for at most twice the fractional cost. The factor t is the LP's own: with
t − 1 sets held, it pays 1/t of the penalty.
"""

from math import inf

from pdla_core.arrays import Array
from pdla_core.engine.growth_kernel import raise_work
from pdla_core.engine.ledger_kernel import FRACTIONAL, GUARD, GUARDED, TIE, Ledger, buy, guard_admits, uniform
from pdla_core.engine.methods_kernel import cover_row, followed, judge_advice
from pdla_core.engine.penalty_kernel import close_penalty, open_penalty
from pdla_core.engine.portfolio_kernel import PortfolioArrays
from pdla_core.engine.records import FOLLOW, GREEDY, EngineArrays
from pdla_core.engine.rows_kernel import adapt_row, note_slack
from pdla_core.engine.several_kernel import baseline_price, pick_several, times_of
from pdla_core.jit import inline_kernel, inner_kernel, kernel, log

CACHED = 20_000  # variables that fit in a processor's own cache
AHEAD = 128


@inline_kernel
def _least_unpaid(engine: EngineArrays, size: int, credit: float) -> int:
    """Return the set with the least c_j·(1 − credit·x_j). Of equals, the cheaper and then the first."""
    best = -1
    least = inf
    for i in range(size):
        j = engine.row[i].index
        variable = engine.var[j]
        price = variable.cost * (1.0 - credit * variable.x + TIE)
        if price < least * (1.0 - TIE):
            best = j
            least = price
    return best


@inner_kernel
def _random_pick(engine: EngineArrays, ledger: Ledger, size: int) -> int:
    """Return the set that threshold rounding takes first, or the cheapest if it takes none.

    Set j has a fixed exponential clock E_j, and is taken once x_j·(1 + ln requests) reaches it.
    """
    best = -1
    most = 1.0 / (1.0 + log(engine.state[0].requests))
    for i in range(size):
        j = engine.row[i].index
        lead = engine.var[j].x / -log(uniform(ledger.books[0].seed, j, 0))
        if lead >= most:
            best = j
            most = lead
    return best if best >= 0 else _least_unpaid(engine, size, 0.0)


@inner_kernel
def _offer_several(engine: EngineArrays, ledger: Ledger, size: int, credit: float) -> None:
    """Fill in the workspace for `pick_several`, at prices of c_j·(1 − credit·x_j)."""
    for i in range(size):
        j = engine.row[i].index
        engine.row[i].base = 1.0 if ledger.bought[j] else 0.0
        engine.row[i].rate = engine.var[j].cost * (1.0 - credit * engine.var[j].x + TIE)


@inner_kernel
def _several_at_random(engine: EngineArrays, ledger: Ledger, size: int) -> None:
    """Threshold rounding at twice the rate, with sets at ½ and a penalty at 1/2t sure to be taken."""
    row = engine.row
    times = times_of(engine.row)
    rate = 2.0 * (1.0 + log(1.0 * engine.state[0].requests * times))
    _offer_several(engine, ledger, size, 0.0)
    for i in range(size):
        x = engine.var[row[i].index].x
        clock = -log(uniform(ledger.books[0].seed, row[i].index, 0))
        if x * row[i].coef * times < 0.5 and x * rate < clock:
            row[i].rate = inf
    if not pick_several(row, size):
        _offer_several(engine, ledger, size, 0.0)
        pick_several(row, size)


@inner_kernel
def _pick_several(engine: EngineArrays, ledger: Ledger, size: int) -> None:
    """Choose the sets that the element still needs, by the heuristic or as a baseline would."""
    _offer_several(engine, ledger, size, 1.0)
    if engine.state[0].method in (GREEDY, FOLLOW):
        for i in range(size):
            engine.row[i].rate = baseline_price(engine, engine.row[i].index, followed(engine))
    pick_several(engine.row, size)


@inner_kernel
def _raise_several(engine: EngineArrays, ledger: Ledger, size: int) -> None:
    """A baseline's fractions are what it will buy. Any others would be bought for a later request."""
    judge_advice(engine, size)
    _pick_several(engine, ledger, size)
    for i in range(size):
        if engine.row[i].base >= 1.0:
            raise_work(engine, engine.row[i].index, 1.0)


@inner_kernel
def _round_several(engine: EngineArrays, ledger: Ledger, size: int) -> None:
    """Buy the sets that the element still needs: by the heuristic if its guard allows, or else at random."""
    row = engine.row
    is_baseline = engine.state[0].method in (GREEDY, FOLLOW)
    price = 0.0
    _pick_several(engine, ledger, size)
    for i in range(size):
        price += 0.0 if ledger.bought[row[i].index] else row[i].base * engine.var[row[i].index].cost
    guarded = ledger.books[0].rounding == GUARDED
    if not (is_baseline or (guarded and guard_admits(ledger, price, GUARD * engine.state[0].cost))):
        _several_at_random(engine, ledger, size)
    for i in range(size):
        if row[i].base >= 1.0:
            buy(ledger, row[i].index, engine.var[row[i].index].cost, engine.state[0].requests)


@inline_kernel
def _first_with_its_share(engine: EngineArrays, size: int) -> int:
    """Return a variable of the row that has its even share.

    Of an edge's two ends, and its penalty variable if it has one, some one has a half or a third.
    """
    i = 0
    while i < size - 1 and engine.var[engine.row[i].index].x < 1.0 / size - TIE:
        i += 1
    return engine.row[i].index


@inline_kernel
def _serve_directly(engine: EngineArrays, ledger: Ledger, size: int, is_edge: bool) -> float:
    """Cover the row in the workspace, round, and return the cost so far."""
    state = engine.state[0]
    books = ledger.books[0]
    row = engine.row
    var = engine.var
    wants_several = books.rounding != FRACTIONAL and not is_edge and row[0].coef < 1.0
    if wants_several and state.method in (GREEDY, FOLLOW):
        _raise_several(engine, ledger, size)
    cover_row(engine, size)
    if books.rounding == FRACTIONAL:
        return state.cost
    if wants_several:
        _round_several(engine, ledger, size)
        return books.cost
    for i in range(size):
        if ledger.bought[row[i].index]:
            return books.cost
    j = _least_unpaid(engine, size, 1.0)
    if state.method in (GREEDY, FOLLOW):
        for i in range(size):
            if var[row[i].index].x >= 1.0:
                buy(ledger, row[i].index, var[row[i].index].cost, engine.state[0].requests)
    elif books.rounding != GUARDED:
        j = _random_pick(engine, ledger, size)
    elif not guard_admits(ledger, var[j].cost, GUARD * state.cost):
        j = _first_with_its_share(engine, size) if is_edge else _random_pick(engine, ledger, size)
    buy(ledger, j, var[j].cost, engine.state[0].requests)
    return books.cost


@inline_kernel
def _serve(
    engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, size: int, is_edge: bool
) -> float:
    """Serve the row in the workspace, with the experts if there are any. Returns the real cost so far."""
    if len(portfolio.expert):
        note_slack(engine, size)
    cost = _serve_directly(engine, ledger, size, is_edge)
    return adapt_row(engine, ledger, portfolio, size) if len(portfolio.expert) else cost


@kernel
def cover_elements(
    engine: EngineArrays,
    ledger: Ledger,
    portfolio: PortfolioArrays,
    starts: Array,
    sets: Array,
    terms: tuple[Array, Array],
    are_edges: bool,
    history: Array,
    declined: Array,
) -> None:
    """Serve or decline these rows in turn. Write the cost after each, and whether it was declined."""
    penalties, times = terms
    for request in range(len(starts) - 1):
        first = starts[request]
        size = starts[request + 1] - first
        for i in range(size):
            engine.row[i].index = sets[first + i]
            engine.row[i].coef = 1.0 / times[request]
        if penalties[request] < inf:
            engine.row[size].index = open_penalty(engine, portfolio, penalties[request])
            engine.row[size].coef = 1.0
            size += 1
        history[request] = _serve(engine, ledger, portfolio, size, are_edges)
        declined[request] = penalties[request] < inf and close_penalty(engine, ledger, portfolio)


@inline_kernel
def _serve_edge(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, u: int, v: int) -> float:
    """Put an edge's row in the workspace, and serve it."""
    engine.row[0].index = min(u, v)
    engine.row[1].index = max(u, v)
    engine.row[0].coef = engine.row[1].coef = 1.0
    return _serve(engine, ledger, portfolio, 1 if u == v else 2, True)


@kernel
def cover_edge(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, u: int, v: int) -> float:
    """Serve one edge that has no penalty, and return the real cost so far."""
    return _serve_edge(engine, ledger, portfolio, u, v)


@inner_kernel
def _fetch(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, edges: Array) -> None:
    """Read the next edges' vertices together, so that their cache misses overlap."""
    total = 0.0
    for i in range(len(edges)):
        for v in (edges[i, 0], edges[i, 1]):
            total += engine.var[v].cost + engine.var[v].slack + ledger.bought[v]
            if len(portfolio.expert):
                total += portfolio.level[v, 0] + portfolio.level[v, -1] + portfolio.occurrence[v].times
    engine.row[0].key = total  # Scratch. Without a use, the reads would be optimised away.


@kernel
def cover_edges(
    engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, edges: Array, history: Array
) -> None:
    """Serve edges that have no penalties in turn, and write into `history` the cost after each."""
    for request in range(len(edges)):
        if request % AHEAD == 0 and len(engine.var) > CACHED:
            _fetch(engine, ledger, portfolio, edges[request : request + AHEAD])
        history[request] = _serve_edge(engine, ledger, portfolio, edges[request, 0], edges[request, 1])

"""Serve rows: by the engine, and under `adaptive` by each expert and for real."""

from math import inf

from pdla_core.arrays import Array
from pdla_core.jit import inline_kernel, inner_kernel, kernel

from .expected_kernel import foresees, fulfil
from .filling_kernel import fill, fill_as_baseline
from .guard_kernel import guarded
from .leader_kernel import leader, note_savings, note_ways
from .ledger_kernel import TIE, Ledger
from .methods_kernel import cover_row, push_oracle_row
from .portfolio_kernel import (
    PortfolioArrays,
    count_round,
    has_forecast,
    is_whole,
    mirror,
    notice,
    plain_price,
    raise_level,
    rule_price,
)
from .records import COVERED, EngineArrays
from .rulebook_kernel import AS_FOLLOW, AS_GREEDY, FIRST_RULE, FOLLOW_FRACTIONS, REAL
from .several_kernel import baseline_price, pick_several
from .trust_kernel import advice_load


@inline_kernel
def note_slack(engine: EngineArrays, size: int) -> None:
    """Note each variable's slack before this request raises the lower bound. The rules price by it."""
    for i in range(size):
        engine.row[i].slack = engine.var[engine.row[i].index].slack


@inline_kernel
def holds(engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int) -> bool:
    """Say whether solution s covers the row in the workspace."""
    load = 0.0
    for i in range(size):
        load += engine.row[i].coef * portfolio.level[engine.row[i].index, s]
        if load >= COVERED:
            return True
    return False


@inline_kernel
def keep(engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int) -> None:
    """Have solution s buy the values that are in the row's `base`."""
    for i in range(size):
        raise_level(engine, portfolio, s, engine.row[i].index, engine.row[i].base)


@inner_kernel
def _round_as_follow(engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int) -> None:
    """What the method `follow` buys of its fractions, in the column before: those at 1, or the nearest."""
    best = 0
    least = inf
    for i in range(size):
        j = engine.row[i].index
        price = engine.var[j].cost * (1.0 - portfolio.level[j, s - 1] + TIE)
        if price < least * (1.0 - TIE):
            best = j
            least = price
        if portfolio.level[j, s - 1] >= 1.0:
            raise_level(engine, portfolio, s, j, 1.0)
    raise_level(engine, portfolio, s, best, 1.0)


@inline_kernel
def _worth(engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int) -> float:
    """Return what the request alone would cost. Only the rules of forecasts ask."""
    worth = inf
    if has_forecast(portfolio, s):
        for i in range(size):
            worth = min(worth, engine.var[engine.row[i].index].cost)
    return worth


@inner_kernel
def _pick_by_rule(engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int) -> None:
    """Where whole things are bought, a rule takes the one that it finds cheapest."""
    best = engine.row[0].index
    least = inf
    worth = _worth(engine, portfolio, size, s)
    for i in range(size):
        price = rule_price(engine, portfolio, s, engine.row[i].index, engine.row[i].slack, worth)
        if price < least * (1.0 - TIE):
            best = engine.row[i].index
            least = price
    raise_level(engine, portfolio, s, best, 1.0)
    if has_forecast(portfolio, s):
        fulfil(portfolio.upcoming, best, portfolio.expert[s].adviser)


@inner_kernel
def _fill_by_rule(engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int) -> None:
    """Have expert s cover the row with fractions, the cheapest in its eyes first."""
    row = engine.row
    expert = portfolio.expert[s]
    worth = _worth(engine, portfolio, size, s)
    for i in range(size):
        row[i].base = portfolio.level[row[i].index, s]
    if expert.role >= FIRST_RULE:
        for i in range(size):
            row[i].gain = engine.var[row[i].index].upper
            row[i].rate = rule_price(engine, portfolio, s, row[i].index, row[i].slack, worth)
        fill(row, size, engine.state[0].overshoot, TIE)
    else:
        fill_as_baseline(engine, size, expert.adviser)
    keep(engine, portfolio, size, s)
    if expert.role >= FIRST_RULE and has_forecast(portfolio, s):
        for i in range(size):
            if row[i].base >= 1.0:
                fulfil(portfolio.upcoming, row[i].index, expert.adviser)


@inner_kernel
def _several_by_rule(engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int) -> None:
    """Have expert s buy as many whole sets as the element still needs."""
    row = engine.row
    expert = portfolio.expert[s]
    worth = _worth(engine, portfolio, size, s)
    for i in range(size):
        row[i].base = portfolio.level[row[i].index, s]
        if expert.role >= FIRST_RULE:
            row[i].rate = rule_price(engine, portfolio, s, row[i].index, row[i].slack, worth)
        else:
            row[i].rate = baseline_price(engine, row[i].index, expert.adviser)
    pick_several(row, size)
    keep(engine, portfolio, size, s)


@inline_kernel
def _wants_several(engine: EngineArrays, portfolio: PortfolioArrays) -> bool:
    """Say whether the row is an element that must be in more than one whole set."""
    return is_whole(portfolio) and engine.row[0].coef < 1.0


@inline_kernel
def _serve_expert(engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int) -> None:
    """Have expert s serve a row that it does not cover, in the way that suits its role."""
    if _wants_several(engine, portfolio):
        if portfolio.expert[s].role != FOLLOW_FRACTIONS:
            _several_by_rule(engine, portfolio, size, s)
        if portfolio.expert[s].role == AS_FOLLOW:  # Its fractions, in the column before, are what it bought.
            keep(engine, portfolio, size, s - 1)
    elif portfolio.expert[s].role == AS_FOLLOW and is_whole(portfolio):
        _round_as_follow(engine, portfolio, size, s)
    elif portfolio.expert[s].role >= FIRST_RULE and is_whole(portfolio):
        _pick_by_rule(engine, portfolio, size, s)
    else:
        _fill_by_rule(engine, portfolio, size, s)


@inline_kernel
def _keep_score(engine: EngineArrays, portfolio: PortfolioArrays, size: int) -> None:
    """Note how many times over each adviser covers the row, and what each expert has saved on it."""
    for k in range(len(portfolio.record)):
        if engine.adviser[k].covers:
            note_ways(portfolio, k, advice_load(engine, size, k))
    alone = inf
    for i in range(size):
        alone = min(alone, engine.var[engine.row[i].index].cost / engine.row[i].coef)
    note_savings(portfolio, alone)


@inline_kernel
def serve_experts(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, size: int) -> None:
    """Have every expert serve the row on paper. `direct` is copied from the engine."""
    for i in range(size):
        notice(engine, portfolio, engine.row[i].index)
        mirror(engine, ledger, portfolio, engine.row[i].index)
    for s in range(AS_GREEDY, len(portfolio.expert)):
        if not holds(engine, portfolio, size, s):
            _serve_expert(engine, portfolio, size, s)
    if len(portfolio.record):
        _keep_score(engine, portfolio, size)


@inline_kernel
def planned_price(engine: EngineArrays, portfolio: PortfolioArrays, size: int) -> float:
    """Return what the real solution would pay to rise to the values in `base`."""
    price = 0.0
    for i in range(size):
        j = engine.row[i].index
        price += engine.var[j].cost * (engine.row[i].base - portfolio.level[j, REAL])
    return price


@inline_kernel
def _plan_towards(engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int) -> None:
    """Leave in `base` the real solution, raised towards expert s until the row holds, cheapest first."""
    for i in range(size):
        entry = engine.row[i]
        entry.base = portfolio.level[entry.index, REAL]
        entry.gain = portfolio.level[entry.index, s]
        entry.rate = engine.var[entry.index].cost
    if _wants_several(engine, portfolio):
        for i in range(size):
            engine.row[i].rate = engine.row[i].rate if engine.row[i].gain >= 1.0 else inf
        pick_several(engine.row, size)
    else:
        fill(engine.row, size, engine.state[0].overshoot, TIE)


@inline_kernel
def _quote_row(
    engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int, confined: bool
) -> tuple[int, float]:
    """Say what it would cost to serve the row as expert s would.

    The choice is left in `base`, and is always confined.
    """
    _plan_towards(engine, portfolio, size, s)
    return 0, planned_price(engine, portfolio, size)


_decide = guarded(_quote_row)


@inner_kernel
def _buy(engine: EngineArrays, portfolio: PortfolioArrays, size: int) -> None:
    """Serve the row for real: as the leader would, if the guard admits that."""
    _decide(engine, portfolio, size, leader(engine, portfolio))
    keep(engine, portfolio, size, REAL)


@inline_kernel
def adapt_row(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, size: int) -> float:
    """Have the experts serve the row, and buy for real. Returns the real cost so far.

    Call it after `note_slack`, and after `direct` has served the row.
    """
    count_round(engine, portfolio)
    if len(portfolio.upcoming.request):
        for k in range(len(portfolio.record)):
            if portfolio.record[k].count > 0.0 and not foresees(portfolio.upcoming, engine.row, size, k):
                portfolio.record[k].hits -= 1
    if size:
        serve_experts(engine, ledger, portfolio, size)
        if not portfolio.tally[0].waiting and not holds(engine, portfolio, size, REAL):
            _buy(engine, portfolio, size)
    return portfolio.expert[REAL].cost


@kernel
def plain_prices(
    engine: EngineArrays,
    portfolio: PortfolioArrays,
    s: int,
    variables: Array,
    worth: Array,
    expected: Array,
    prices: Array,
) -> None:
    """Write into `prices` what these variables cost in the eyes of rule s."""
    for i in range(len(variables)):
        j = variables[i]
        prices[i] = plain_price(engine, portfolio, s, j, engine.var[j].slack, worth[i], expected[i])


@kernel
def cover_rows(
    engine: EngineArrays,
    portfolio: PortfolioArrays,
    starts: Array,
    indices: Array,
    coefs: Array,
    history: Array,
) -> None:
    """Serve these rows of an LP in turn, and write into `history` the cost after each."""
    for request in range(len(starts) - 1):
        first = starts[request]
        size = starts[request + 1] - first
        for i in range(size):
            engine.row[i].index = indices[first + i]
            engine.row[i].coef = coefs[first + i]
        if len(portfolio.expert):
            note_slack(engine, size)
        cover_row(engine, size)
        history[request] = engine.state[0].cost
        if len(portfolio.expert):
            history[request] = adapt_row(engine, portfolio.ledger, portfolio, size)


@kernel
def adapt_oracle_row(engine: EngineArrays, portfolio: PortfolioArrays, size: int) -> bool:
    """Serve a row that an oracle found for the real solution. Returns False if it was not violated."""
    if holds(engine, portfolio, size, REAL):
        return False
    note_slack(engine, size)
    push_oracle_row(engine, size, True, True)
    adapt_row(engine, portfolio.ledger, portfolio, size)
    return True

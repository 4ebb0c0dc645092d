"""Serve rows: by the engine, and under `adaptive` by each shadow and for real."""

from math import inf

from pdla_core.jit import Array, inline_kernel, inner_kernel, kernel

from .filling_kernel import fill, fill_as_baseline
from .ledger_kernel import TIE, Ledger
from .methods_kernel import cover_row, push_oracle_row
from .outlook_kernel import foresees, fulfil
from .records import COVERED, EngineArrays
from .rehearsal_kernel import (
    RehearsalArrays,
    buy_proposal,
    cheapest_reference,
    count_round,
    has_forecast,
    is_whole,
    leader,
    mirror,
    notice,
    plain_price,
    raise_level,
    rule_price,
    rules_may_spend,
)
from .rulebook_kernel import AS_FOLLOW, AS_GREEDY, FIRST_RULE, FOLLOW_FRACTIONS, REAL
from .several_kernel import baseline_price, pick_several


@inline_kernel
def note_slack(engine: EngineArrays, size: int) -> None:
    for i in range(size):
        engine.row[i].slack = engine.var[engine.row[i].index].slack


@inline_kernel
def holds(engine: EngineArrays, rehearsal: RehearsalArrays, size: int, s: int) -> bool:
    load = 0.0
    for i in range(size):
        load += engine.row[i].coef * rehearsal.level[engine.row[i].index, s]
        if load >= COVERED:
            return True
    return False


@inline_kernel
def keep(engine: EngineArrays, rehearsal: RehearsalArrays, size: int, s: int) -> None:
    for i in range(size):
        raise_level(engine, rehearsal, s, engine.row[i].index, engine.row[i].base)


@inner_kernel
def _round_as_follow(engine: EngineArrays, rehearsal: RehearsalArrays, size: int, s: int) -> None:
    """What the method `follow` buys of its fractions, in the column before: those at 1, or the nearest."""
    best, least = 0, inf
    for i in range(size):
        j = engine.row[i].index
        price = engine.var[j].cost * (1.0 - rehearsal.level[j, s - 1] + TIE)
        if price < least * (1.0 - TIE):
            best, least = j, price
        if rehearsal.level[j, s - 1] >= 1.0:
            raise_level(engine, rehearsal, s, j, 1.0)
    raise_level(engine, rehearsal, s, best, 1.0)


@inline_kernel
def _worth(engine: EngineArrays, rehearsal: RehearsalArrays, size: int, s: int) -> float:
    """What the request alone would cost. Only the rules of forecasts ask."""
    worth = inf
    for i in range(size if has_forecast(rehearsal, s) else 0):
        worth = min(worth, engine.var[engine.row[i].index].cost)
    return worth


@inner_kernel
def _pick_by_rule(engine: EngineArrays, rehearsal: RehearsalArrays, size: int, s: int) -> None:
    """Where whole things are bought, a rule takes the one that it finds cheapest."""
    best, least, worth = engine.row[0].index, inf, _worth(engine, rehearsal, size, s)
    for i in range(size):
        price = rule_price(engine, rehearsal, s, engine.row[i].index, engine.row[i].slack, worth)
        if price < least * (1.0 - TIE):
            best, least = engine.row[i].index, price
    raise_level(engine, rehearsal, s, best, 1.0)
    if has_forecast(rehearsal, s):
        fulfil(rehearsal.outlook, best, rehearsal.shadow[s].adviser)


@inner_kernel
def _fill_by_rule(engine: EngineArrays, rehearsal: RehearsalArrays, size: int, s: int) -> None:
    row, shadow, worth = engine.row, rehearsal.shadow[s], _worth(engine, rehearsal, size, s)
    for i in range(size):
        row[i].base = rehearsal.level[row[i].index, s]
    if shadow.role >= FIRST_RULE:
        for i in range(size):
            row[i].gain = engine.var[row[i].index].upper
            row[i].rate = rule_price(engine, rehearsal, s, row[i].index, row[i].slack, worth)
        fill(row, size, engine.state[0].overshoot, TIE)
    else:
        fill_as_baseline(engine, size, shadow.adviser)
    keep(engine, rehearsal, size, s)
    for i in range(size if shadow.role >= FIRST_RULE and has_forecast(rehearsal, s) else 0):
        if row[i].base >= 1.0:
            fulfil(rehearsal.outlook, row[i].index, shadow.adviser)


@inner_kernel
def _several_by_rule(engine: EngineArrays, rehearsal: RehearsalArrays, size: int, s: int) -> None:
    row, shadow, worth = engine.row, rehearsal.shadow[s], _worth(engine, rehearsal, size, s)
    for i in range(size):
        row[i].base = rehearsal.level[row[i].index, s]
        if shadow.role >= FIRST_RULE:
            row[i].rate = rule_price(engine, rehearsal, s, row[i].index, row[i].slack, worth)
        else:
            row[i].rate = baseline_price(engine, row[i].index, shadow.adviser)
    pick_several(row, size)
    keep(engine, rehearsal, size, s)


@inline_kernel
def _wants_several(engine: EngineArrays, rehearsal: RehearsalArrays) -> bool:
    return is_whole(rehearsal) and engine.row[0].coef < 1.0


@inline_kernel
def _rehearse(engine: EngineArrays, rehearsal: RehearsalArrays, size: int, s: int) -> None:
    if _wants_several(engine, rehearsal):
        if rehearsal.shadow[s].role != FOLLOW_FRACTIONS:
            _several_by_rule(engine, rehearsal, size, s)
        if rehearsal.shadow[s].role == AS_FOLLOW:  # Its fractions, in the column before, are what it bought.
            keep(engine, rehearsal, size, s - 1)
    elif rehearsal.shadow[s].role == AS_FOLLOW and is_whole(rehearsal):
        _round_as_follow(engine, rehearsal, size, s)
    elif rehearsal.shadow[s].role >= FIRST_RULE and is_whole(rehearsal):
        _pick_by_rule(engine, rehearsal, size, s)
    else:
        _fill_by_rule(engine, rehearsal, size, s)


@inline_kernel
def rehearse_all(engine: EngineArrays, ledger: Ledger, rehearsal: RehearsalArrays, size: int) -> None:
    for i in range(size):
        notice(engine, rehearsal, engine.row[i].index)
        mirror(engine, ledger, rehearsal, engine.row[i].index)
    for s in range(AS_GREEDY, len(rehearsal.shadow)):
        if not holds(engine, rehearsal, size, s):
            _rehearse(engine, rehearsal, size, s)


@inline_kernel
def planned_price(engine: EngineArrays, rehearsal: RehearsalArrays, size: int) -> float:
    price = 0.0
    for i in range(size):
        j = engine.row[i].index
        price += engine.var[j].cost * (engine.row[i].base - rehearsal.level[j, REAL])
    return price


@inline_kernel
def _plan_towards(engine: EngineArrays, rehearsal: RehearsalArrays, size: int, s: int) -> None:
    """Leave in `base` the real solution, raised towards shadow s until the row holds, cheapest first."""
    for i in range(size):
        entry = engine.row[i]
        entry.base, entry.gain = rehearsal.level[entry.index, REAL], rehearsal.level[entry.index, s]
        entry.rate = engine.var[entry.index].cost
    if _wants_several(engine, rehearsal):
        for i in range(size):
            engine.row[i].rate = engine.row[i].rate if engine.row[i].gain >= 1.0 else inf
        pick_several(engine.row, size)
    else:
        fill(engine.row, size, engine.state[0].overshoot, TIE)


@inner_kernel
def _buy(engine: EngineArrays, rehearsal: RehearsalArrays, size: int) -> None:
    _plan_towards(engine, rehearsal, size, leader(rehearsal))
    if buy_proposal(engine, rehearsal):
        return
    if len(rehearsal.proposal) or not rules_may_spend(rehearsal, planned_price(engine, rehearsal, size)):
        _plan_towards(engine, rehearsal, size, cheapest_reference(rehearsal))
    keep(engine, rehearsal, size, REAL)


@inline_kernel
def adapt_row(engine: EngineArrays, ledger: Ledger, rehearsal: RehearsalArrays, size: int) -> float:
    """After `note_slack`, and after `direct` has served the row. Returns the real cost so far."""
    count_round(engine, rehearsal)
    for k in range(len(rehearsal.record) if len(rehearsal.outlook.wish) else 0):
        if rehearsal.record[k].count > 0.0 and not foresees(rehearsal.outlook, engine.row, size, k):
            rehearsal.record[k].hits -= 1
    if size:
        rehearse_all(engine, ledger, rehearsal, size)
        if not rehearsal.tally[0].waiting and not holds(engine, rehearsal, size, REAL):
            _buy(engine, rehearsal, size)
    return rehearsal.shadow[REAL].cost


@kernel
def plain_prices(
    engine: EngineArrays,
    rehearsal: RehearsalArrays,
    s: int,
    variables: Array,
    worth: Array,
    expected: Array,
    prices: Array,
) -> None:
    for i in range(len(variables)):
        j = variables[i]
        prices[i] = plain_price(engine, rehearsal, s, j, engine.var[j].slack, worth[i], expected[i])


@kernel
def cover_rows(
    engine: EngineArrays,
    rehearsal: RehearsalArrays,
    starts: Array,
    indices: Array,
    coefs: Array,
    history: Array,
) -> None:
    for request in range(len(starts) - 1):
        first = starts[request]
        size = starts[request + 1] - first
        for i in range(size):
            engine.row[i].index = indices[first + i]
            engine.row[i].coef = coefs[first + i]
        if len(rehearsal.shadow):
            note_slack(engine, size)
        cover_row(engine, size)
        history[request] = engine.state[0].cost
        if len(rehearsal.shadow):
            history[request] = adapt_row(engine, rehearsal.ledger, rehearsal, size)


@kernel
def adapt_oracle_row(engine: EngineArrays, rehearsal: RehearsalArrays, size: int) -> bool:
    """Serve a row that an oracle found for the real solution. Returns False if it was not violated."""
    if holds(engine, rehearsal, size, REAL):
        return False
    note_slack(engine, size)
    push_oracle_row(engine, size, True, True)
    adapt_row(engine, rehearsal.ledger, rehearsal, size)
    return True

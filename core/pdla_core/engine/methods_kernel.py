"""What each method does with a row, and the running lower bound.

An explicit row is a whole request: `cover_row`. A front end with an oracle sets `adviser.covers`, calls
`push` on each violated row of the working solution, and ends with `close_request` and `settle`.
"""

from math import inf

from pdla_core.jit import inline_kernel, inner_kernel, kernel

from .filling_kernel import fill_as_baseline
from .growth_kernel import grow, publish, raise_work
from .numerics_kernel import weighted_select
from .records import (
    ADVICE_COVERS,
    COVERED,
    FOLLOW,
    GREEDY,
    PHASED,
    SWITCHING,
    EngineArrays,
)
from .trust_kernel import advice_load, leeway, share_out

SHORTCUT = 3.0  # γ: shortcuts may cost this multiple of the growth so far, or of the lower bound.


@inline_kernel
def row_load(engine: EngineArrays, size: int) -> float:
    load = 0.0
    for i in range(size):
        load += engine.row[i].coef * engine.var[engine.row[i].index].work
    return load


@inline_kernel
def ascend(engine: EngineArrays, size: int) -> None:
    """Raise this row's dual for as long as that raises the dual objective, which bounds the optimum."""
    row, var = engine.row, engine.var
    y, reach = inf, 0.0
    for i in range(size):
        tight_at = var[row[i].index].slack / row[i].coef
        if tight_at < y:
            y, reach = tight_at, row[i].coef * var[row[i].index].upper
    if reach < COVERED:  # The first column to go tight cannot cover the row alone, so pay for its box.
        for i in range(size):
            row[i].key = var[row[i].index].slack / row[i].coef
            row[i].mass = row[i].coef * var[row[i].index].upper
        last = weighted_select(row, size, COVERED)
        y = last if last < inf else y
    engine.state[0].ascent = y
    if y > 0.0:
        gain = y
        for i in range(size):
            variable = var[row[i].index]
            used = row[i].coef * y
            if variable.slack / row[i].coef < y:
                gain -= (used - variable.slack) * variable.upper
            variable.slack = max(variable.slack - used, 0.0)
        engine.state[0].lower_bound += gain


@inline_kernel
def followed(engine: EngineArrays) -> int:
    """The adviser of the method `follow`, or −1."""
    return 0 if engine.state[0].method == FOLLOW and len(engine.adviser) > 0 else -1


@inline_kernel
def cheapest_adviser(engine: EngineArrays) -> int:
    """Of those that cover the request, or −1. None is heard at λ = 1."""
    best = -1
    for k in range(len(engine.adviser) if engine.state[0].lam < 1.0 else 0):
        if engine.adviser[k].covers and (best < 0 or engine.adviser[k].cost < engine.adviser[best].cost):
            best = k
    return best


@inner_kernel
def _push_as_baseline(engine: EngineArrays, size: int) -> None:
    for i in range(size):
        engine.row[i].base = engine.var[engine.row[i].index].work
    fill_as_baseline(engine, size, followed(engine))
    for i in range(size):
        raise_work(engine, engine.row[i].index, engine.row[i].base)


@inline_kernel
def _take_free(engine: EngineArrays, size: int) -> bool:
    """Raise variables of cost 0, whose growth rate is infinite. Returns whether that covered the row."""
    for i in range(size):
        j = engine.row[i].index
        if engine.var[j].cost == 0.0 and engine.var[j].work < engine.var[j].upper:
            raise_work(engine, j, engine.state[0].overshoot / engine.row[i].coef)
            if engine.row[i].coef * engine.var[j].work >= COVERED:
                return True
    return False


@kernel
def start_phase(engine: EngineArrays, estimate: float) -> None:
    state = engine.state[0]
    state.estimate = estimate
    state.work_cost = 0.0
    state.resets += 1
    for j in range(state.size):
        variable = engine.var[j]
        variable.work = 0.0
        if len(engine.adviser):
            raise_work(engine, j, min(engine.advice[j, 0], estimate / (2 * state.size * variable.cost)))


@inner_kernel
def _start_first_phase(engine: EngineArrays, size: int) -> None:
    estimate = inf
    for i in range(size):
        cost = engine.var[engine.row[i].index].cost
        if cost > 0.0:
            estimate = min(estimate, cost / engine.row[i].coef)
    start_phase(engine, estimate)


@inner_kernel
def push(engine: EngineArrays, size: int, by_row: bool) -> None:
    """Work on one violated row. It ends up covered, unless a new phase has reset the working solution."""
    state = engine.state[0]
    state.dual = 0.0
    for i in range(size if state.method == PHASED else 0):
        engine.row[i].capped = 0.0
    if state.method in (GREEDY, FOLLOW):
        _push_as_baseline(engine, size)
        return
    if _take_free(engine, size):
        return
    if state.method == PHASED and state.estimate == 0.0:
        if row_load(engine, size) < COVERED:
            _start_first_phase(engine, size)
        return
    share_out(engine, size, by_row)
    allowed = leeway(engine)
    if allowed > 0.0:
        share, engine.adviser[0].share = engine.adviser[0].share, 0.0
        if grow(engine, size, state.work_cost + allowed):
            return
        engine.adviser[0].share = share
    ceiling = state.estimate if state.method == PHASED else inf
    if not grow(engine, size, ceiling) or state.work_cost >= ceiling * (1.0 - 1e-12):
        start_phase(engine, 2.0 * state.estimate)


@inner_kernel
def shortcut_admitted(engine: EngineArrays, price: float, part: float) -> bool:
    """Whether a front end may end a long request by raising variables outright, at this price.

    It may use this `part` of the credit: over the whole run, for robustness, and since the advice was set,
    for consistency.
    """
    state = engine.state[0]
    grown, spent = state.work_cost - state.shortcuts, state.shortcuts + price
    lately = max(grown - state.grown_before, state.lower_bound - state.bound_before)
    rate = part * SHORTCUT * (1.0 - 1e-9)
    if state.method == PHASED or spent > rate * max(grown, state.lower_bound):
        return False
    if spent - state.shortcuts_before > rate * max(lately, 0.0):
        return False
    state.shortcuts = spent
    return True


@inline_kernel
def close_request(engine: EngineArrays) -> None:
    """Count the request. Under `switching`, choose between the advice and the advice-free shadow."""
    state = engine.state[0]
    state.requests += 1
    covered = 0
    for k in range(len(engine.adviser)):
        covered |= engine.adviser[k].covers
        engine.adviser[k].misses += 1 - engine.adviser[k].covers
    state.advice_covered += covered
    if state.method == SWITCHING:
        on_advice = 0
        for adviser in engine.adviser:
            if adviser.misses == 0 and state.debt + adviser.cost < state.work_cost * COVERED:
                on_advice = 1
        if on_advice != state.on_advice:
            state.on_advice = on_advice
            state.resets += 1
            for j in range(state.size):
                settle(engine, j)
        if on_advice and state.short:
            stretch_advice(engine)
    state.short = 0


@kernel
def stretch_advice(engine: EngineArrays) -> None:
    """Under `switching`, buy a millionth more than the advice, which makes up for its tolerance."""
    engine.state[0].resets += 1
    for j in range(engine.state[0].size):
        publish(engine, j, min(engine.advice[j, 0] / ADVICE_COVERS, engine.var[j].upper))


@inline_kernel
def judge_cover(engine: EngineArrays, k: int, load: float) -> None:
    """Adviser k covers this much of a request that an oracle turns into rows."""
    engine.adviser[k].covers = load >= ADVICE_COVERS
    engine.state[0].short = load < COVERED


@inline_kernel
def settle(engine: EngineArrays, j: int) -> None:
    """Under `switching`, buy variable j from the solution that is being followed."""
    if engine.state[0].on_advice:
        publish(engine, j, engine.advice[j, 0])
    else:
        publish(engine, j, engine.var[j].work)


@inner_kernel
def _settle_row(engine: EngineArrays, size: int) -> None:
    """Settle a row's variables, and make up from the shadow what advice within its tolerance leaves."""
    row, var = engine.row, engine.var
    missing = 1.0
    for i in range(size):
        settle(engine, row[i].index)
        missing -= row[i].coef * var[row[i].index].x
    if missing > 1.0 - COVERED:
        spare = 0.0
        for i in range(size):
            spare += row[i].coef * max(var[row[i].index].work - var[row[i].index].x, 0.0)
        for i in range(size if spare > 0.0 else 0):
            variable = var[row[i].index]
            publish(
                engine, row[i].index, variable.x + (variable.work - variable.x) * min(missing / spare, 1.0)
            )


@inline_kernel
def judge_advice(engine: EngineArrays, size: int) -> None:
    for k in range(len(engine.adviser)):
        engine.adviser[k].covers = size == 0 or advice_load(engine, size, k) >= ADVICE_COVERS


@inline_kernel
def cover_row(engine: EngineArrays, size: int) -> None:
    """Serve the request that is the row in the workspace. An empty row stands for a demand of 0."""
    state = engine.state[0]
    judge_advice(engine, size)
    if size:
        ascend(engine, size)
        while row_load(engine, size) < COVERED:
            resets = state.resets
            push(engine, size, False)
            if state.resets == resets:
                break
    close_request(engine)
    if state.method == SWITCHING:
        _settle_row(engine, size)


@kernel
def raise_bound(engine: EngineArrays, size: int) -> None:
    ascend(engine, size)


@kernel
def push_oracle_row(engine: EngineArrays, size: int, by_row: bool, with_bound: bool) -> bool:
    """Work on a row from an oracle. Returns False if it was not violated."""
    if row_load(engine, size) >= COVERED:
        return False
    if with_bound:
        ascend(engine, size)
    push(engine, size, by_row)
    return True


@kernel
def close_oracle_request(engine: EngineArrays) -> None:
    close_request(engine)
    for j in range(engine.state[0].size if engine.state[0].method == SWITCHING else 0):
        settle(engine, j)

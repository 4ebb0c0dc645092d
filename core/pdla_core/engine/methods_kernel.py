"""What each method does with a row, and the running lower bound.

An explicit row is a whole request: `cover_row`. A front end with an oracle sets `adviser.covers`, calls
`push` on each violated row of the working solution, and ends with `close_request` and `settle`.
"""

from math import inf

from pdla_core.jit import inline_kernel, inner_kernel, kernel

from .filling_kernel import fill_as_baseline
from .growth_kernel import grow, raise_work, row_load, take_free
from .numerics_kernel import weighted_select
from .phased_kernel import push_in_phase
from .records import (
    ADVICE_COVERS,
    COVERED,
    FOLLOW,
    GREEDY,
    PHASED,
    SWITCHING,
    EngineArrays,
)
from .switching_kernel import choose_side, settle, settle_row
from .trust_kernel import advice_load, leeway, share_out

SHORTCUT = 3.0  # γ: shortcuts may cost this multiple of the growth so far, or of a lower bound.


@inline_kernel
def ascend(engine: EngineArrays, size: int) -> None:
    """Raise this row's dual for as long as that raises the dual objective, which bounds the optimum."""
    row, var = engine.row, engine.var
    y = inf
    reach = 0.0
    for i in range(size):
        tight_at = var[row[i].index].slack / row[i].coef
        if tight_at < y:
            y = tight_at
            reach = row[i].coef * var[row[i].index].upper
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
    """Return the adviser of the method `follow`, or −1."""
    return 0 if engine.state[0].method == FOLLOW and len(engine.adviser) > 0 else -1


@inline_kernel
def cheapest_adviser(engine: EngineArrays) -> int:
    """Return the cheapest adviser that covers the request, or −1. None is heard at λ = 1."""
    if engine.state[0].lam == 1.0:
        return -1
    best = -1
    for k in range(len(engine.adviser)):
        if engine.adviser[k].covers and (best < 0 or engine.adviser[k].cost < engine.adviser[best].cost):
            best = k
    return best


@inner_kernel
def _push_as_baseline(engine: EngineArrays, size: int) -> None:
    """Cover the row as `greedy` or `follow` does, with no growth."""
    for i in range(size):
        engine.row[i].base = engine.var[engine.row[i].index].work
    fill_as_baseline(engine, size, followed(engine))
    for i in range(size):
        raise_work(engine, engine.row[i].index, engine.row[i].base)


@inner_kernel
def _log_row(engine: EngineArrays, size: int) -> None:
    """Note the row in the workspace for a trace."""
    state = engine.state[0]
    log = engine.log[0]
    if state.logged + 1 + size > len(log):
        state.unlogged += 1
        return
    log[state.logged] = size
    for i in range(size):
        log[state.logged + 1 + i] = engine.row[i].index
    state.logged += 1 + size


@inner_kernel
def push(engine: EngineArrays, size: int, by_row: bool) -> None:
    """Work on one violated row. It ends up covered, unless a new phase has reset the working solution."""
    state = engine.state[0]
    state.dual = 0.0
    if len(engine.log):
        _log_row(engine, size)
    if state.method == PHASED:
        push_in_phase(engine, size, by_row)
    elif state.method in (GREEDY, FOLLOW):
        _push_as_baseline(engine, size)
    elif not take_free(engine, size):
        share_out(engine, size, by_row)
        allowed = leeway(engine)
        if allowed > 0.0:
            share = engine.adviser[0].share
            engine.adviser[0].share = 0.0
            if grow(engine, size, state.work_cost + allowed):
                return
            engine.adviser[0].share = share
        grow(engine, size, inf)


@kernel
def shortcut_admitted(engine: EngineArrays, price: float, part: float) -> bool:
    """Say whether a front end may end a long request by raising variables outright, at this price.

    It may use this `part` of the credit: over the whole run, for robustness, and since the advice was set,
    for consistency.
    """
    state = engine.state[0]
    grown = state.work_cost - state.shortcuts
    spent = state.shortcuts + price
    overall = max(grown, state.lower_bound, state.certified)
    lately = max(grown - state.grown_before, state.lower_bound - state.bound_before, state.certified_lately)
    rate = part * SHORTCUT * (1.0 - 1e-9)
    if state.method == PHASED or spent > rate * overall:
        return False
    if spent - state.shortcuts_before > rate * lately:
        return False
    state.shortcuts = spent
    return True


@inline_kernel
def close_request(engine: EngineArrays) -> None:
    """Count the request, and the advisers that missed it."""
    state = engine.state[0]
    state.requests += 1
    covered = 0
    for k in range(len(engine.adviser)):
        covered |= engine.adviser[k].covers
        engine.adviser[k].misses += 1 - engine.adviser[k].covers
    state.advice_covered += covered
    if state.method == SWITCHING:
        choose_side(engine)
    state.short = 0


@inline_kernel
def judge_cover(engine: EngineArrays, k: int, load: float) -> None:
    """Adviser k covers this much of a request that an oracle turns into rows."""
    engine.adviser[k].covers = load >= ADVICE_COVERS
    engine.state[0].short = load < COVERED


@inline_kernel
def judge_advice(engine: EngineArrays, size: int) -> None:
    """Mark the advisers that cover the row in the workspace."""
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
        settle_row(engine, size)


@kernel
def raise_bound(engine: EngineArrays, size: int) -> None:
    """Raise the lower bound by the row in the workspace."""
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
    """End a request whose rows came from an oracle. `switching` then buys what it has chosen."""
    close_request(engine)
    if engine.state[0].method == SWITCHING:
        for j in range(engine.state[0].size):
            settle(engine, j)

"""The method `phased`: Algorithms 1 to 8 of the paper, as they are written there.

Algorithms 1 and 2 (Theorem 2.1) are 3 and 4 (Theorem 2.4) with no boxes. Algorithms 5 to 8 (Theorems 3.1 and
3.2) are the same on the rows that `sdp/backend.py` makes from eigenvectors. `work` is the phase's solution.

When a variable reaches its advice or its bound, the row is tested again, and may stop short of 2. That is so
at λ = 1 too. What the text leaves open is settled as follows.

- The first estimate is a minimum over the first row's positive entries. Variables of cost 0 are raised first.
- When all advised variables have reached their advice, the advice term is 0.
- With boxes, the advice covers a row when A_i x′ ≥ 1, as in the pseudocode.
- A variable can start a phase at its bound, and a row that its own boxes cannot cover is refused.
- The SDP loop tests the phase's solution. With boxes it takes the paper's direction, found as a generalised
  eigenvector, if that direction is violated, and the least eigenvector otherwise.
- The paper's boxes are 1, so others are scaled to 1. Beside them, a variable with no box has the unit that
  covers the row.
- z_j rises at a_ij times the rate of y_i, where the pseudocode says a_ij·y_i.
"""

from math import inf

from pdla_core.jit import inline_kernel, inner_kernel, kernel

from .growth_kernel import (
    NEGLIGIBLE,
    SNAP,
    apply_gains,
    free_part,
    next_event,
    raise_work,
    row_load,
    set_rates,
    step_length,
    take_free,
    weigh_advice,
)
from .records import COVERED, EngineArrays
from .trust_kernel import share_out


@inner_kernel
def push_in_phase(engine: EngineArrays, size: int, by_row: bool) -> None:
    """Work on a row by the phases of Algorithms 1 and 3. Once a phase costs its estimate α, that doubles."""
    state = engine.state[0]
    for i in range(size):
        engine.row[i].capped = 0.0
    if take_free(engine, size):
        return
    if state.estimate == 0.0:
        if row_load(engine, size) < COVERED:
            _start_first_phase(engine, size)
        return
    share_out(engine, size, by_row)
    _grow_in_phase(engine, size)
    if state.work_cost >= state.estimate * (1.0 - SNAP):
        start_phase(engine, 2.0 * state.estimate)


@kernel
def start_phase(engine: EngineArrays, estimate: float) -> None:
    """Algorithms 1, 3, 5 and 7: each variable starts again, from its advice or from α/2nc_j."""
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
    """Take as the first estimate α the least cost at which one variable covers the row."""
    estimate = inf
    for i in range(size):
        cost = engine.var[engine.row[i].index].cost
        if cost > 0.0:
            estimate = min(estimate, cost / engine.row[i].coef)
    start_phase(engine, estimate)


@inline_kernel
def _unit(engine: EngineArrays, i: int) -> float:
    """Return the unit in which entry i gets its even offset.

    The paper's boxes are 1, so its offsets are even in units of each box. With no boxes, the unit is 1.
    """
    upper = engine.var[engine.row[i].index].upper
    if upper < inf:
        return upper
    return 1.0 / engine.row[i].coef if engine.state[0].boxed else 1.0


@inner_kernel
def _grow_in_phase(engine: EngineArrays, size: int) -> None:
    """Algorithms 2 and 4: raise the row to twice its demand, or until the phase costs α.

    D_j = λ / Σ a + (1 − λ) x'_j / Σ a x' if the advice covers the row, and else 1 / Σ a.
    """
    state = engine.state[0]
    row = engine.row
    steps = 0
    while True:
        residual, load, free = free_part(engine, size)
        share, exhausted = weigh_advice(engine, size)
        gap = state.overshoot * residual - load
        if free == 0 or min(gap, residual) <= NEGLIGIBLE or state.work_cost >= state.estimate * (1.0 - SNAP):
            return
        if steps and (state.stepwise or load + 1.0 - residual >= COVERED):
            return  # After an event the paper tests the row again, and so may stop short of 2.

        own = state.lam if share > 0.0 or exhausted else 1.0
        coefs = 0.0
        if own == 0.0 and share == 0.0 and load == 0.0:  # λ = 0 with the advice used up: nothing moves.
            own = 1.0
        for i in range(size):
            if engine.var[row[i].index].work < engine.var[row[i].index].upper:
                coefs += row[i].coef * _unit(engine, i)
        for i in range(size):
            row[i].base = residual * own / coefs * _unit(engine, i)
        fastest = set_rates(engine, size, 0.0, residual)
        if fastest == 0.0:
            return

        event = next_event(engine, size, gap, residual, 0.0, True)
        y, closed = step_length(engine, size, gap, event, state.estimate)
        for i in range(size):
            if engine.var[row[i].index].work >= engine.var[row[i].index].upper:
                row[i].capped += y / fastest
        apply_gains(engine, size, True)
        state.dual += y / fastest
        if closed:
            return
        steps += 1

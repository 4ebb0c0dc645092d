"""The growth rule, dx_j/dy = (a_j / c_j)·(x_j + D_j). Every problem and primal-dual method runs through it.

Between events D is constant, so each x_j(y) is an exponential. docs/guarantees.md has the proofs.
"""

from math import inf

from pdla_core.jit import Array, inline_kernel, inner_kernel, log1p

from .numerics_kernel import solve_gains, weighted_select
from .records import COVERED, PHASED, SWITCHING, EngineArrays

SNAP = 1e-12  # A variable this close to its bound or its advice has reached it.

# A long row can have an event for each entry. After EXACT_STEPS of them, D is kept until DRIFT of the
# advice or of the demand has been overtaken, so the work stays near linear. The bounds allow for this.
LONG_ROW = 64
EXACT_STEPS = 16
DRIFT = 0.1


@inline_kernel
def publish(engine: EngineArrays, j: int, value: float) -> None:
    """Buy variable j up to `value`."""
    variable = engine.var[j]
    if value > variable.x:
        engine.state[0].cost += variable.cost * (value - variable.x)
        variable.x = value


@inline_kernel
def raise_work(engine: EngineArrays, j: int, value: float) -> None:
    """Raise the working solution, and with it x, except under `switching`, which decides later."""
    state, variable = engine.state[0], engine.var[j]
    if value >= variable.upper * (1.0 - SNAP):
        value = variable.upper
    if value > variable.work:
        state.work_cost += variable.cost * (value - variable.work)
        variable.work = value
        if state.method != SWITCHING:
            publish(engine, j, value)


@inline_kernel
def _weigh_advice(engine: EngineArrays, size: int) -> tuple[float, bool]:
    """Return the share of advisers with advice left on this row, and whether one has none left."""
    share, exhausted = 0.0, False
    for k in range(len(engine.adviser)):
        adviser = engine.adviser[k]
        adviser.pending = 0.0
        if adviser.share > 0.0:
            for i in range(size):
                j = engine.row[i].index
                if engine.var[j].work < engine.advice[j, k]:
                    adviser.pending += engine.row[i].coef * engine.advice[j, k]
            if adviser.pending > 0.0:
                share += adviser.share
            else:
                exhausted = True
    return share, exhausted


@inline_kernel
def _unit(engine: EngineArrays, i: int) -> float:
    """The paper's boxes are 1, so its offsets are even in units of each box. With no boxes, the unit is 1."""
    upper = engine.var[engine.row[i].index].upper
    return upper if upper < inf else 1.0 / engine.row[i].coef if engine.state[0].boxed else 1.0


@inline_kernel
def _set_rates(
    engine: EngineArrays, size: int, flat: float, even: float, lean: float, advised: float
) -> float:
    """Fill in rate and base = x_j + D_j, and return the largest a_j / c_j among variables that move.

    D_j = flat · unit + even / a_j + lean / a_j on the cheapest column + advised · Σ share · x'_j / pending.
    """
    row = engine.row
    cheapest, best = -1, 0.0
    for i in range(size):
        entry = row[i]
        variable = engine.var[entry.index]
        entry.rate = entry.base = 0.0
        if variable.work < variable.upper and variable.cost > 0.0:
            entry.rate = entry.coef / variable.cost
            entry.base = variable.work + (flat * _unit(engine, i) if flat else even / entry.coef)
            for k in range(len(engine.adviser)):
                adviser, value = engine.adviser[k], engine.advice[entry.index, k]
                if adviser.pending > 0.0 and variable.work < value:
                    entry.base += advised * adviser.share * value / adviser.pending
            if entry.rate > best * (1.0 + SNAP):
                cheapest, best = i, entry.rate
    if cheapest >= 0 and lean > 0.0:
        row[cheapest].base += lean / row[cheapest].coef
    fastest = 0.0
    for i in range(size):
        if row[i].base > 0.0:
            fastest = max(fastest, row[i].rate)
    for i in range(size):
        row[i].rate = row[i].rate / fastest if row[i].base > 0.0 else 0.0
    return fastest


@inner_kernel
def _first_event(row: Array, count: int, allowed: float) -> float:
    if allowed > 0.0:
        return weighted_select(row, count, allowed)
    first = inf
    for i in range(count):
        first = min(first, row[i].key)
    return first


@inline_kernel
def _next_event(engine: EngineArrays, size: int, gap: float, residual: float, drift: float) -> float:
    """Return the y at which D must change, as variables reach their bounds (k = −1) or adviser k's advice."""
    row = engine.row
    first = inf
    for k in range(-1, len(engine.adviser)):
        total = residual if k < 0 or engine.state[0].method == PHASED else engine.adviser[k].pending
        count = 0
        for i in range(size if total > 0.0 else 0):
            entry = row[i]
            level = engine.var[entry.index].upper if k < 0 else engine.advice[entry.index, k]
            distance = level - engine.var[entry.index].work
            if entry.rate > 0.0 and distance > 0.0 and entry.coef * distance < gap:
                row[count].key = log1p(distance / entry.base) / entry.rate
                row[count].mass = entry.coef * level
                count += 1
        if count:
            first = min(first, _first_event(row, count, drift * total))
    return first


@inline_kernel
def _apply_gains(engine: EngineArrays, size: int) -> None:
    for i in range(size):
        j = engine.row[i].index
        value = engine.var[j].work + engine.row[i].gain
        for k in range(len(engine.adviser)):
            heeded = engine.adviser[k].pending > 0.0 or engine.state[0].method == PHASED
            if heeded and value >= engine.advice[j, k] * (1.0 - SNAP):
                value = max(value, engine.advice[j, k])
        before = engine.var[j].work
        raise_work(engine, j, value)
        for k in range(len(engine.adviser)):
            followed = min(engine.var[j].work, engine.advice[j, k]) - before
            engine.adviser[k].explained += engine.var[j].cost * max(followed, 0.0)


@inner_kernel
def grow(engine: EngineArrays, size: int, ceiling: float) -> bool:
    """Raise the row until its free variables hold τ times the demand that the others leave.

    The caller sets each adviser's share. Returns False if the working cost reached `ceiling` first.
    """
    state, row = engine.state[0], engine.row
    paper = state.method == PHASED
    goal = state.overshoot
    steps = 0
    while True:
        residual, load, coefs, free = 1.0, 0.0, 0.0, 0
        for i in range(size):
            variable = engine.var[row[i].index]
            if variable.work < variable.upper:
                load += row[i].coef * variable.work
                coefs += row[i].coef * _unit(engine, i) if paper else 0.0
                free += 1
            else:
                residual -= row[i].coef * variable.upper
        share, exhausted = _weigh_advice(engine, size)
        if exhausted and not paper:
            # All that an adviser asked for is bought, so overshooting would cost what it cannot explain.
            # If it was bought before this row, a sliver of overshoot keeps an oracle from cycling.
            goal = min(goal, 1.0 if steps else 1.0 + 1e-5)
        gap = goal * residual - load
        if free == 0 or min(gap, residual) <= 0.1 * (1.0 - COVERED):
            return True
        if paper and steps and (state.stepwise or load + 1.0 - residual >= COVERED):
            return True  # After an event the paper tests the row again, and so may stop short of 2.
        if state.work_cost >= ceiling * (1.0 - SNAP):
            return False

        drift = DRIFT if not paper and steps >= EXACT_STEPS and size >= LONG_ROW else 0.0
        flat = even = lean = 0.0
        if paper:
            own = state.lam if share > 0.0 or exhausted else 1.0
            if own == 0.0 and share == 0.0 and load == 0.0:  # λ = 0 with the advice used up: nothing moves.
                own = 1.0
            flat = residual * own / coefs
        else:
            spread = (1.0 - state.lean) * max(1.0 - share, state.lam)
            even, lean = residual * spread / free, residual * (1.0 - share - spread)
        fastest = _set_rates(engine, size, flat, even, lean, residual / (1.0 - 2.0 * drift))
        if fastest == 0.0:
            return True

        event = _next_event(engine, size, gap, residual, drift)
        for i in range(size):
            row[i].mass = row[i].coef
        y = solve_gains(row, size, gap, event)
        done = y < min(event, 700.0) and drift == 0.0
        if ceiling < inf:
            spend = 0.0
            for i in range(size):
                row[i].mass = engine.var[row[i].index].cost
                spend += row[i].mass * row[i].gain
            if state.work_cost + spend > ceiling:
                y = solve_gains(row, size, ceiling - state.work_cost, y)
                done = False
        for i in range(size if paper else 0):
            variable = engine.var[row[i].index]
            row[i].capped += y / fastest if variable.work >= variable.upper else 0.0
        _apply_gains(engine, size)
        state.dual += y / fastest
        if done:
            return True
        steps += 1

"""The growth rule, dx_j/dy = (a_j / c_j)·(x_j + D_j). Every problem runs through it.

Between events D is constant, so each x_j(y) is an exponential. `grow` has our offsets D, whose proofs are
in docs/guarantees.md, and `phased_kernel` has the paper's.

D changes whenever a variable reaches its advice or its bound. On a row of 64 or more entries, after 16 such
events, D is kept until a tenth of the advice or of ρ has been overtaken, and the advice's share is multiplied
by 1.25. The cost then rises at no more than (τ + 1.25)ρ, of which 1.125(1−λ)ρ is under the advice, so
consistency holds. With the cap at 8τx*_j, Φ rises at 0.775ρ or more, which for d ≥ 64 gives a bound below the
one stated.
"""

from math import inf

from pdla_core.arrays import Array
from pdla_core.jit import inline_kernel, inner_kernel, log1p

from .numerics_kernel import solve_gains, weighted_select
from .records import COVERED, SWITCHING, EngineArrays

SNAP = 1e-12  # A variable this close to its bound or its advice has reached it.
NEGLIGIBLE = 0.1 * (1.0 - COVERED)  # of a row's demand
LONGEST_STEP = 700.0  # in y, as `solve_gains` takes it. Beyond that exp would overflow.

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
    state = engine.state[0]
    variable = engine.var[j]
    if value >= variable.upper * (1.0 - SNAP):
        value = variable.upper
    if value > variable.work:
        state.work_cost += variable.cost * (value - variable.work)
        variable.work = value
        if state.method != SWITCHING:
            publish(engine, j, value)


@inline_kernel
def row_load(engine: EngineArrays, size: int) -> float:
    """Return a·x for the row in the workspace, where x is the working solution."""
    load = 0.0
    for i in range(size):
        load += engine.row[i].coef * engine.var[engine.row[i].index].work
    return load


@inline_kernel
def take_free(engine: EngineArrays, size: int) -> bool:
    """Raise variables of cost 0, whose growth rate is infinite. Returns whether that covered the row."""
    for i in range(size):
        j = engine.row[i].index
        if engine.var[j].cost == 0.0 and engine.var[j].work < engine.var[j].upper:
            raise_work(engine, j, engine.state[0].overshoot / engine.row[i].coef)
            if engine.row[i].coef * engine.var[j].work >= COVERED:
                return True
    return False


@inline_kernel
def free_part(engine: EngineArrays, size: int) -> tuple[float, float, int]:
    """Return the demand that variables at their bounds leave, and the load and number of the others."""
    residual = 1.0
    load = 0.0
    free = 0
    for i in range(size):
        entry = engine.row[i]
        variable = engine.var[entry.index]
        if variable.work < variable.upper:
            load += entry.coef * variable.work
            free += 1
        else:
            residual -= entry.coef * variable.upper
    return residual, load, free


@inline_kernel
def weigh_advice(engine: EngineArrays, size: int) -> tuple[float, bool]:
    """Return the share of advisers with advice left on this row, and whether one has none left."""
    share = 0.0
    exhausted = False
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
def set_rates(engine: EngineArrays, size: int, lean: float, advised: float) -> float:
    """Fill in rate and base = x_j + D_j, and return the largest a_j / c_j among variables that move.

    D_j = the caller's `base` + lean / a_j on the cheapest column + advised · Σ share · x'_j / pending.
    """
    row = engine.row
    cheapest = -1
    best = 0.0
    for i in range(size):
        entry = row[i]
        variable = engine.var[entry.index]
        offset = entry.base
        entry.rate = 0.0
        entry.base = 0.0
        if variable.work < variable.upper and variable.cost > 0.0:
            entry.rate = entry.coef / variable.cost
            entry.base = variable.work + offset
            for k in range(len(engine.adviser)):
                adviser = engine.adviser[k]
                value = engine.advice[entry.index, k]
                if adviser.pending > 0.0 and variable.work < value:
                    entry.base += advised * adviser.share * value / adviser.pending
            if entry.rate > best * (1.0 + SNAP):
                cheapest = i
                best = entry.rate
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
    """Return the y of the first event, or that by which events of the `allowed` mass have passed."""
    if allowed > 0.0:
        return weighted_select(row, count, allowed)
    first = inf
    for i in range(count):
        first = min(first, row[i].key)
    return first


@inline_kernel
def next_event(
    engine: EngineArrays, size: int, gap: float, residual: float, drift: float, all_advice: bool
) -> float:
    """Return the y at which D must change, as variables reach their bounds (k = −1) or adviser k's advice.

    With `all_advice`, advice counts even if it is not heard on this row.
    """
    row = engine.row
    first = inf
    for k in range(-1, len(engine.adviser)):
        total = residual if k < 0 or all_advice else engine.adviser[k].pending
        count = 0
        if total > 0.0:
            for i in range(size):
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
def apply_gains(engine: EngineArrays, size: int, all_advice: bool) -> None:
    """Raise each variable of the row by its `gain`, and credit the advisers that it was under."""
    for i in range(size):
        j = engine.row[i].index
        value = engine.var[j].work + engine.row[i].gain
        for k in range(len(engine.adviser)):
            heeded = engine.adviser[k].pending > 0.0 or all_advice
            if heeded and value >= engine.advice[j, k] * (1.0 - SNAP):
                value = max(value, engine.advice[j, k])
        before = engine.var[j].work
        raise_work(engine, j, value)
        for k in range(len(engine.adviser)):
            followed = min(engine.var[j].work, engine.advice[j, k]) - before
            engine.adviser[k].explained += engine.var[j].cost * max(followed, 0.0)


@inline_kernel
def step_length(
    engine: EngineArrays, size: int, gap: float, event: float, ceiling: float
) -> tuple[float, bool]:
    """Return how far y rises: until the gap closes, D must change, or the working cost reaches `ceiling`.

    Also returns whether the gap closed. Each variable's rise is left in `gain`.
    """
    row = engine.row
    work_cost = engine.state[0].work_cost
    for i in range(size):
        row[i].mass = row[i].coef
    y = solve_gains(row, size, gap, event)
    if ceiling < inf:
        spend = 0.0
        for i in range(size):
            row[i].mass = engine.var[row[i].index].cost
            spend += row[i].mass * row[i].gain
        if work_cost + spend > ceiling:
            return solve_gains(row, size, ceiling - work_cost, y), False
    return y, y < min(event, LONGEST_STEP)


@inner_kernel
def grow(engine: EngineArrays, size: int, ceiling: float) -> bool:
    """Raise the row until its free variables hold τ times the demand that the others leave.

    The caller sets each adviser's share. Returns False if the working cost reached `ceiling` first.
    """
    state = engine.state[0]
    goal = engine.state[0].overshoot
    steps = 0
    while True:
        residual, load, free = free_part(engine, size)
        share, exhausted = weigh_advice(engine, size)
        if exhausted:
            # All that an adviser asked for is bought, so overshooting would cost what it cannot explain.
            # If it was bought before this row, a sliver of overshoot keeps an oracle from cycling.
            goal = min(goal, 1.0 if steps else 1.0 + 1e-5)
        gap = goal * residual - load
        if free == 0 or min(gap, residual) <= NEGLIGIBLE:
            return True
        if state.work_cost >= ceiling * (1.0 - SNAP):
            return False

        # The offsets D share out the residual demand: to the advice, evenly, and to the cheapest variable.
        drift = DRIFT if steps >= EXACT_STEPS and size >= LONG_ROW else 0.0
        spread = (1.0 - state.lean) * max(1.0 - share, state.lam)
        even = residual * spread / free
        lean = residual * (1.0 - share - spread)
        for i in range(size):
            engine.row[i].base = even / engine.row[i].coef
        fastest = set_rates(engine, size, lean, residual / (1.0 - 2.0 * drift))
        if fastest == 0.0:
            return True

        # D stays as it is until the next event, so the variables can rise that far in one step.
        event = next_event(engine, size, gap, residual, drift, False)
        y, closed = step_length(engine, size, gap, event, ceiling)
        apply_gains(engine, size, False)
        state.dual += y / fastest
        if closed and drift == 0.0:
            return True
        steps += 1

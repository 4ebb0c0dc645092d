"""Fill a row from its cheapest variable upwards. The baselines and all of `adaptive`'s rules buy this way.

The row workspace holds each variable's level in `base`, its ceiling in `gain` and its price in `rate`.
"""

from math import inf

from pdla_core.arrays import Array
from pdla_core.jit import inline_kernel, inner_kernel

from .growth_kernel import SNAP
from .numerics_kernel import weighted_select
from .records import COVERED, EngineArrays


@inline_kernel
def _lift(row: Array, i: int, missing: float, overshoot: float) -> float:
    """Raise one entry as far as is needed or allowed, and return what is then missing."""
    entry = row[i]
    value = entry.base + (missing + overshoot - 1.0) / entry.coef
    if value >= entry.gain * (1.0 - SNAP):
        value = entry.gain
    if value > entry.base:
        missing -= entry.coef * (value - entry.base)
        entry.base = value
    return missing


@inner_kernel
def fill(row: Array, size: int, overshoot: float, tie: float) -> None:
    """Raise `base` until the row holds. Only the last variable overshoots.

    Prices within the part `tie` of each other are equal, and of equals the first is taken.
    """
    load = 0.0
    first = 0
    least = inf
    for i in range(size):
        entry = row[i]
        load += entry.coef * entry.base
        entry.rate /= entry.coef
        if entry.base < entry.gain and entry.rate < least * (1.0 - tie):
            first = i
            least = entry.rate
    missing = 1.0 - load
    if missing <= 1.0 - COVERED:
        return
    if row[first].coef * (row[first].gain - row[first].base) > missing * COVERED:
        _lift(row, first, missing, overshoot)
        return
    for i in range(size):
        row[i].key = row[i].rate
        row[i].mass = row[i].coef * max(row[i].gain - row[i].base, 0.0)
    price = weighted_select(row, size, missing * COVERED)
    low = price * (1.0 - tie)
    high = price * (1.0 + tie)
    for i in range(size):
        if missing > 1.0 - COVERED and row[i].rate < low:
            missing = _lift(row, i, missing, overshoot)
    for i in range(size):
        if missing > 1.0 - COVERED and low <= row[i].rate <= high:
            missing = _lift(row, i, missing, overshoot)


@inner_kernel
def fill_as_baseline(engine: EngineArrays, size: int, k: int) -> None:
    """`follow` with adviser k, or `greedy` if k is −1, from the levels in `base`."""
    for i in range(size):
        entry = engine.row[i]
        entry.gain = engine.var[entry.index].upper
        entry.rate = engine.var[entry.index].cost
        if k >= 0 and engine.adviser[k].covers:
            value = engine.advice[entry.index, k]
            entry.base = max(entry.base, entry.gain if value >= entry.gain * (1.0 - SNAP) else value)
    fill(engine.row, size, engine.state[0].overshoot, 0.0)


@inline_kernel
def unadvised(engine: EngineArrays, j: int, k: int) -> float:
    """Return the part of j's cost that `follow` counts with adviser k.

    It is never 0, so the cheaper wins a tie.
    """
    return 1.0 + 1e-6 - engine.advice[j, k]

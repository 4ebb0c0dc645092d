"""The two numerical searches behind the growth rule. Both work in place on the row workspace."""

from math import inf

from pdla_core.arrays import Array
from pdla_core.jit import expm1, inline_kernel, inner_kernel, log, log1p


@inner_kernel
def weighted_select(row: Array, count: int, limit: float) -> float:
    """Return the least `key` at which the total `mass` of the keys so far exceeds `limit`, or infinity.

    Reads the first `count` (key, mass) pairs and reorders them. Takes linear time on average.
    """
    low = 0
    high = count
    mixer = 1
    while low < high:
        mixer = (mixer * 48271) % 2147483647
        pivot = row[low + mixer % (high - low)].key
        less = low
        at = low
        more = high
        mass_less = mass_equal = 0.0
        while at < more:
            key, mass = row[at].key, row[at].mass
            if key < pivot:
                other = less
                less += 1
                mass_less += mass
            elif key > pivot:
                more -= 1
                other = more
            else:
                other = at
                mass_equal += mass
            row[at].key = row[other].key
            row[at].mass = row[other].mass
            row[other].key = key
            row[other].mass = mass
            if not key > pivot:
                at += 1
        if mass_less > limit:
            high = less
        elif mass_less + mass_equal > limit:
            return pivot
        else:
            limit -= mass_less + mass_equal
            low = more
    # Sums taken in another order can fall just short; the key that bounded the search is then the answer.
    bound = inf
    for i in range(high, count):
        bound = min(bound, row[i].key)
    return bound


@inline_kernel
def _expm1(z: float) -> float:
    """Return exp(z) − 1."""
    if z < 0.02:  # Most steps are short, and here the series is exact to rounding.
        return z * (1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720 + z / 5040))))))
    return expm1(z)


@inline_kernel
def solve_gains(row: Array, size: int, target: float, limit: float) -> float:
    """Find the y at which Σ mass·gain reaches `target`, where gain = base·(exp(rate·y) − 1).

    Stops at `limit` if that comes first. Leaves the gains in the row and returns y. The largest rate is 1.
    """
    slope = fastest = 0.0
    for i in range(size):
        pull = row[i].mass * row[i].base
        slope += pull * row[i].rate
        if row[i].rate == 1.0:
            fastest += pull
    high = target / slope  # The tangent at 0, and the fastest variable alone, both bound y from above.
    if high > 0.1:
        high = min(high, log1p(target / fastest), 700.0)
    y = high = min(high, limit)
    low = 0.0
    for _ in range(200):
        value = slope = curve = rate = factor = 0.0
        for i in range(size):
            entry = row[i]
            if entry.rate != rate:  # Equal costs are common, and share one exponential.
                rate = entry.rate
                factor = _expm1(entry.rate * y)
            entry.gain = entry.base * factor
            pull = entry.mass * (entry.gain + entry.base) * entry.rate
            value += entry.mass * entry.gain
            slope += pull
            curve += pull * entry.rate
        excess = value - target
        if excess <= 0.0 and (y >= limit or y >= 700.0):
            break
        step = excess * slope / (slope * slope - 0.5 * excess * curve)  # Halley's correction
        if abs(excess) < 1e-4 * slope:  # Close enough to finish by Taylor series, with an error of step³.
            for i in range(size):
                z = -row[i].rate * step
                row[i].gain += (row[i].gain + row[i].base) * z * (1 + z * (1 / 2 + z / 6))
            return y - step
        if excess > 0.0:
            high = y
        else:
            low = y
        y -= log(value / target) * value / slope if excess > target else step
        if not low < y < high:
            y = 0.5 * (low + high)
    return y

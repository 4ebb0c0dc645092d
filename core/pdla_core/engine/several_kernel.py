"""Whole purchases for an element that t > 1 sets must hold. Coefficients are 1/t, and 1 for the penalty.

The row workspace holds each set's level in `base` and its price in `rate`.
"""

from math import inf

from pdla_core.arrays import Array
from pdla_core.jit import inline_kernel, inner_kernel

from .filling_kernel import unadvised
from .ledger_kernel import TIE
from .records import EngineArrays


@inline_kernel
def times_of(row: Array) -> int:
    """Return how many sets the element needs. Its row has the coefficients 1 / times."""
    return int(1.0 / row[0].coef + 0.5)


@inline_kernel
def baseline_price(engine: EngineArrays, j: int, k: int) -> float:
    """Return the price of variable j as `follow` sees it with adviser k, or `greedy` if k is −1."""
    following = k >= 0 and engine.adviser[k].covers != 0
    return engine.var[j].cost * (unadvised(engine, j, k) if following else 1.0)


@inner_kernel
def pick_several(row: Array, size: int) -> bool:
    """Raise `base` on the cheapest sets that make up the number, or on the penalty if that is cheaper.

    Returns False, and changes nothing, if either way has an infinite price.
    """
    sets = size - (row[size - 1].coef == 1.0)
    missing = times_of(row)
    total = 0.0
    for i in range(sets):
        row[i].gain = row[i].base
        missing -= row[i].base >= 1.0
    for _ in range(missing):
        best = 0
        least = inf
        for i in range(sets):
            if row[i].gain < 1.0 and row[i].rate < least * (1.0 - TIE):
                best = i
                least = row[i].rate
        row[best].gain = 1.0
        total = total + least
    if sets < size and row[sets].rate < total * (1.0 - TIE):
        row[sets].base = 1.0
        return True
    if total < inf:
        for i in range(sets):
            row[i].base = row[i].gain
    return total < inf

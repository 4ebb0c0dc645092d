"""What every rounding shares: the record of purchases, the guard, and seeded random numbers."""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import inline_kernel, kernel

ROUNDINGS = (None, "guarded", "randomized")
FRACTIONAL, GUARDED, RANDOMIZED = range(3)

GUARD = 2.0  # Purchases by the heuristic may total this multiple of the fractional cost
TIE = 1e-9  # Prices this close are equal, so that rounding errors do not pick between them.

BOOKS = np.dtype(
    [
        ("rounding", "i8"),
        ("seed", "u8"),
        ("count", "i8"),  # purchases so far
        ("cost", "f8"),
        ("guarded_cost", "f8"),  # the part of `cost` that the heuristic chose
        (
            "refusals",
            "i8",
        ),  # how often the heuristic was over its budget. It is for traces, and is not stored.
    ]
)


class Ledger(NamedTuple):
    books: Array  # one BOOKS
    bought: Array  # a flag for each variable
    order: Array  # the variables bought, in order
    cause: Array  # for each of those, 1 + the number of its request; 0 if that is unknown


@inline_kernel
def buy(ledger: Ledger, j: int, cost: float, cause: int) -> None:
    """Enter variable j as bought, unless it is already."""
    if not ledger.bought[j]:
        books = ledger.books[0]
        ledger.bought[j] = True
        ledger.order[books.count] = j
        ledger.cause[books.count] = cause
        books.count += 1
        books.cost += cost


@kernel
def guard_admits(ledger: Ledger, price: float, budget: float) -> bool:
    """Charge `price` to the heuristic's budget if it fits."""
    books = ledger.books[0]
    if books.guarded_cost + price > budget * (1.0 + TIE):
        books.refusals += 1
        return False
    books.guarded_cost += price
    return True


@inline_kernel
def _scramble(z: np.uint64) -> np.uint64:
    """Return one round of SplitMix64 (Steele, Lea and Flood 2014)."""
    z = z + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline_kernel
def uniform(seed: np.uint64, first: int, second: int) -> float:
    """Return a number in (0, 1) made from the seed and two counters, so the seed is all the random state."""
    bits = _scramble(_scramble(_scramble(seed) + np.uint64(first)) + np.uint64(second))
    return (float(bits >> np.uint64(12)) + 0.5) / 2.0**52

"""What an offline solver has found, and how that becomes a result."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.labels import Labels
from pdla_core.results import Purchases

GAP = 1e-7  # A cost within this part of a true bound is proved.


class Solution(NamedTuple):
    x: Array
    cost: float
    lower_bound: float
    proved: bool
    whole: bool = False  # whether every solution costs a whole number

    def figures(self, requests: int) -> dict[str, Any]:
        """Return the fields of a `Result`."""
        bound = min(self.lower_bound, self.cost)
        return {
            "cost": self.cost,
            "lower_bound": bound,
            "proved": self.proved,
            "requests": requests,
            "method": "offline",
        }

    def selection(
        self, labels: Labels, costs: Array, requests: int, integral: bool, built: Array, declined: Any = ()
    ) -> dict[str, Any]:
        """Return the fields of a `Selection`. Any entries of x after the labels' are penalty variables."""
        x = self.x[: len(labels)].copy()
        x[built] = 0.0
        chosen = np.flatnonzero(x)
        return self.figures(requests) | {
            "chosen": labels.names(chosen) if integral else [],
            "declined": list(map(int, declined)) if integral else [],
            "fractional_cost": self.cost,
            "integral": integral,
            "_fractional": partial(labels.table, x),
            "_purchases": Purchases(labels, chosen, costs[chosen], None, built),
        }

    def without(self, spare: Array, costs: Array) -> "Solution":
        """Return the same, without these variables, which serve nothing."""
        x = self.x.copy()
        x[spare] = 0.0
        if (x == self.x).all():
            return self
        return judged(x, float(costs @ x), self.lower_bound, self.whole)


def are_whole(*costs: Array) -> bool:
    """Say whether all sums of these are whole numbers that floats hold exactly."""
    return all(not (part % 1).any() and part.sum() < 2**52 for part in costs)


def judged(x: Array, cost: float, bound: float, whole: bool = False) -> Solution:
    """The bound is kept as it is, or with `whole` costs rounded up. They are proved only if it meets them."""
    bound = min(float(np.ceil(bound * (1 - 1e-12) - 0.01) + 0.0) if whole else bound, cost)
    return Solution(x, cost, bound, bool(cost <= bound * (1.0 if whole else 1 + GAP)), whole)


def better(new: Solution, known: Solution) -> Solution:
    """Return the cheaper of the two, with the higher of their bounds."""
    best = new if new.cost <= known.cost * (1.0 if known.whole else 1 + 1e-12) else known
    return judged(best.x, best.cost, max(new.lower_bound, known.lower_bound), new.whole or known.whole)

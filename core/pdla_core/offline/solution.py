"""What an offline solver has found, and how that becomes a result."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pdla_core.inputs.labels import Labels
from pdla_core.jit import Array

GAP = 1e-7  # A cost within this part of a true bound is proved.


class Solution(NamedTuple):
    x: Array
    cost: float
    lower_bound: float
    proved: bool

    def figures(self, requests: int) -> dict[str, Any]:
        """The fields of a `Result`."""
        bound = min(self.lower_bound, self.cost)
        return {
            "cost": self.cost,
            "lower_bound": bound,
            "proved": self.proved,
            "requests": requests,
            "method": "offline",
        }

    def selection(self, labels: Labels, requests: int, integral: bool) -> dict[str, Any]:
        """The fields of a `Selection`."""
        return self.figures(requests) | {
            "chosen": labels.names(np.flatnonzero(self.x)) if integral else [],
            "fractional_cost": self.cost,
            "integral": integral,
            "_fractional": partial(labels.table, self.x),
        }


def judged(x: Array, cost: float, bound: float) -> Solution:
    proved = bool(cost <= bound * (1 + GAP))
    return Solution(x, cost, cost if proved else bound, proved)


def better(new: Solution, known: Solution) -> Solution:
    """The cheaper of the two, with the higher of their bounds."""
    best = new if new.cost <= known.cost * (1 + 1e-12) else known
    return judged(best.x, best.cost, max(new.lower_bound, known.lower_bound))

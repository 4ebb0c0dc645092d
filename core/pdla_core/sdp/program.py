"""One covering SDP with its demand fixed: what makes a solution feasible, and what a dual proves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.lp.duals import Dual, box_prices

from .demands import FINAL_SHORTFALL, Demand
from .matrices import NOISE, Matrices
from .spectra import is_above


class Program(NamedTuple):
    costs: Array
    upper: Array
    family: Matrices
    demand: Demand

    def holds(self, x: Array) -> bool:
        return is_above(self.family.combine(x) - self.demand.matrix, -FINAL_SHORTFALL * self.demand.norm)

    def raised(self, x: Array, step: Array, low: float, high: float, halvings: int) -> Array | None:
        """Return x + t·step within the boxes, for about the least t from `low` to `high` that meets the
        demand.
        """
        if not self.holds(best := np.minimum(x + high * step, self.upper)):
            return None
        for _ in range(halvings):
            middle = float(np.sqrt(low * high))
            if self.holds(trial := np.minimum(x + middle * step, self.upper)):
                best = trial
                high = middle
            else:
                low = middle
        return best

    def cheapest_cover(self, coefs: Array, needed: float) -> tuple[float, float]:
        """Return the optimum of one row that the SDP implies, and the price of its last unit."""
        used = np.flatnonzero(coefs > 0)
        prices = self.costs[used] / coefs[used]
        order = np.argsort(prices)
        supplied = np.minimum(np.cumsum((coefs[used] * self.upper[used])[order]), max(needed, 0.0))
        parts = np.diff(supplied, prepend=0.0)
        return float(prices[order] @ parts), float(prices[order][parts > 0].max(initial=0.0))

    def proved_by(self, factor: Array) -> tuple[float, Array]:
        """Return the bound from the best multiple of Y = factor·factorᴴ, and the factor of that multiple."""
        coefs = self.family.inner(factor)
        needed = np.vdot(factor, self.demand.matrix @ factor).real
        coefs[coefs <= NOISE * self.family.traces * np.vdot(factor, factor).real] = 0.0
        bound, price = self.cheapest_cover(coefs, float(needed))
        return bound, factor * np.sqrt(price)

    def even(self, cost: float) -> Array:
        """Return the same trace from each variable, less from dear ones, at about this cost in all."""
        costs = self.costs
        traces = self.family.traces
        useful = traces > 0
        prices = costs[useful] / traces[useful]
        typical = np.median(prices[prices > 0]) if prices.any() else 1.0
        even = np.zeros(len(costs))
        even[useful] = 1 / (traces[useful] * np.maximum(prices / typical, 1.0))
        return even * cost / (costs @ even) if prices.any() else even

    def dual(self, factor: Array, lifted: Callable[[Array], Array]) -> Dual:
        """`lifted` takes the factor to the user's own program, of which this may be the paid part."""
        z, paid = box_prices(self.family.inner(factor), self.costs, self.upper)
        objective = np.vdot(factor, self.demand.matrix @ factor).real - paid
        factor = lifted(factor)
        return Dual(objective=float(objective), z=z, Y=factor @ factor.conj().T)

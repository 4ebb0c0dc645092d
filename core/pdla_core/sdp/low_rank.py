"""The dual of a covering SDP by an augmented Lagrangian on Y = V·Vᴴ, after Burer and Monteiro (2003).

The multipliers of the constraints A_j • Y ≤ c_j are the primal solution x, feasible only in the limit.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pdla_core.arrays import Array

from .program import Program
from .spectra import thinned

MEMORY = 6  # of L-BFGS
GROWTH, STIFFEST = 1.3, 30.0  # of the penalty


def _dot(a: Array, b: Array) -> float:
    return float(np.vdot(a, b).real)


def _descend(function: Callable[[Array], tuple[float, Array]], point: Array) -> Iterator[tuple[Array, float]]:
    """The steps of L-BFGS, each with its gradient's norm. scipy's cannot pause, and is slow at this size."""
    value, slope = function(point)
    pairs: list[tuple[Array, Array, float]] = []
    while steepness := np.sqrt(_dot(slope, slope)):
        move = -slope
        weights = []
        for step, turn, curve in reversed(pairs):
            weights.append(_dot(step, move) / curve)
            move -= weights[-1] * turn
        move *= pairs[-1][2] / _dot(pairs[-1][1], pairs[-1][1]) if pairs else 0.1 / steepness
        for (step, turn, curve), weight in zip(pairs, reversed(weights), strict=True):
            move += (weight - _dot(turn, move) / curve) * step
        for _ in range(30):
            new_value, new_slope = function(point + move)
            if new_value < value + 1e-4 * _dot(slope, move):
                break
            move *= 0.3
        else:
            return
        if (curve := _dot(move, turn := new_slope - slope)) > 0:
            pairs = [*pairs[1 - MEMORY :], (move, turn, curve)]
        point = point + move
        value = new_value
        slope = new_slope
        yield point, steepness


class Lagrangian:
    """`x` is a guess at the optimum, which sets the scales. Inside, B has norm 1 and x has cost 1."""

    def __init__(self, program: Program, x: Array) -> None:
        self.program = program
        self.x = x
        family = program.family
        costs = program.costs
        demand = program.demand
        self._matrix: Any = thinned(demand.matrix) / demand.norm
        self._cost = float(costs @ x)
        # A constraint's violation is measured against its cost, but a very cheap one is not made stiff.
        ratios = costs / np.where(family.traces > 0, family.traces, np.inf)
        self._unit = np.maximum(costs, 0.1 * np.median(ratios[ratios > 0]) * family.traces)
        self._unit[self._unit == 0] = 1.0
        self._penalty = 3.0 / np.count_nonzero(x)
        rng = np.random.default_rng(0)
        size = family.dimension
        factor = rng.normal(size=(size, family.rank))
        if family.is_complex or np.iscomplexobj(demand.matrix):
            factor = factor + 1j * rng.normal(size=factor.shape)
        self._factor = factor * np.sqrt(0.5 * demand.norm / (x @ family.inner(factor)))

    @property
    def factor(self) -> Array:
        return self._factor * np.sqrt(self._cost / self.program.demand.norm)

    def _multipliers(self, factor: Array) -> tuple[Array, Array]:
        """Return the next x, and by how much each A_j • Y exceeds its cost."""
        program = self.program
        excess = program.family.inner(factor) * (self._cost / program.demand.norm) - program.costs
        moved = self.x + self._penalty * (self._cost / self._unit) * (excess / self._unit)
        return np.clip(moved, 0.0, program.upper), excess

    def _objective(self, factor: Array) -> tuple[float, Array]:
        x, excess = self._multipliers(factor)
        pulled = self._matrix @ factor
        moved = (x - self.x) * self._unit / self._cost
        value = x @ excess / self._cost - moved @ moved / (2 * self._penalty) - _dot(factor, pulled)
        return value, 2 * (self.program.family.times(x, factor) / self.program.demand.norm - pulled)

    def improve(self, steps: int) -> Iterator[None]:
        """One round of at most this many steps, with a pause after each. It ends by updating x."""
        first = None
        for _, (factor, steepness) in zip(
            range(steps), _descend(self._objective, self._factor), strict=False
        ):
            self._factor = factor
            first = first or steepness
            if steepness < 0.01 * first:
                break
            yield
        self.x = self._multipliers(self._factor)[0]
        self._penalty = min(GROWTH * self._penalty, STIFFEST / (1 + np.count_nonzero(self.x)))

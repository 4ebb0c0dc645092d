"""The growing demand of a covering SDP, and whether the matrices can meet it."""

from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.errors import InfeasibleError, InputError

from .matrices import NOISE, Matrices, dense, read_psd, rounding_of
from .spectra import is_above, least_eigenpair, norm_of

# Shortfalls, as parts of ‖B‖. A demand is accepted with less than a round may leave, so every round can end.
ACCEPTED_SHORTFALL = 1e-8
FINAL_SHORTFALL = 5e-8


class Demand(NamedTuple):
    matrix: Array
    norm: float

    @classmethod
    def none(cls, dimension: int) -> "Demand":
        return cls(np.zeros((dimension, dimension)), 0.0)


class Reach:
    """What the variables can supply: anything where an unbounded one acts, and their boxes elsewhere."""

    def __init__(self, matrices: Matrices, upper: Array) -> None:
        self.dimension = matrices.dimension
        unbounded = np.isinf(upper) & (matrices.traces > 0)
        span = matrices.combine(unbounded / np.where(unbounded, matrices.traces, 1.0))
        self.rest: Array | None = None  # the directions where only boxed variables act; None is all of them
        if unbounded.any() and is_above(span, 1e-12 * unbounded.sum()):
            self.rest = span[:, :0].copy()
        elif unbounded.any():
            values, vectors = np.linalg.eigh(span)
            self.rest = vectors[:, values <= 1e-14 * values[-1]]
        self.supply = self._restricted(matrices.combine(np.where(np.isinf(upper), 0.0, upper)))

    def _restricted(self, matrix: Array) -> Array:
        return matrix if self.rest is None else self.rest.conj().T @ matrix @ self.rest

    def next_demand(self, last: Demand | None, request: Any, increment: bool, place: str) -> Demand:
        """Check a request, and return the whole demand that it stands for."""
        matrix = dense(
            read_psd(request, f"{place}: the {'increment' if increment else 'demand'}", self.dimension)
        )
        if increment and last is not None:
            matrix = last.matrix + matrix
        norm = norm_of(matrix)
        if last is not None and not increment:
            floor = -rounding_of(request) * max(norm, last.norm)
            growth = matrix - last.matrix
            if not is_above(growth, floor):
                fall = -least_eigenpair(growth)[0]
                raise InputError(
                    f"{place}: the demand shrinks by {fall:.3g} in some direction; it may only grow"
                )
        floor = -ACCEPTED_SHORTFALL * norm - NOISE * self.supply.trace().real  # The supply has rounding too.
        if self.supply.size and not is_above(left := self.supply - self._restricted(matrix), floor):
            spare, direction = least_eigenpair(left)
            offered = (direction.conj() @ self.supply @ direction).real > ACCEPTED_SHORTFALL * norm
            where = "beyond what the upper bounds allow" if offered else "outside the span of the matrices"
            raise InfeasibleError(f"{place}: the demand is {where}, by {-spare:.3g} in some direction")
        return Demand(matrix, norm)

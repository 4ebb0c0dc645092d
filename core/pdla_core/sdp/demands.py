"""The growing demand of a covering SDP, and whether the matrices can meet it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from pdla_core.errors import InfeasibleError, InputError
from pdla_core.jit import Array

from .matrices import Matrices, dense, read_psd, rounding_of

# Shortfalls, as parts of ‖B‖. A demand is accepted with less than a round may leave, so every round can end.
ACCEPTED_SHORTFALL = 1e-8
FINAL_SHORTFALL = 5e-8


def least_eigenpair(matrix: Array) -> tuple[float, Array]:
    values, vectors = linalg.eigh(matrix, subset_by_index=(0, 0), check_finite=False, driver="evx")
    return float(values[0]), vectors[:, 0]


class Demand(NamedTuple):
    matrix: Array
    norm: float


class Reach:
    """What the variables can supply: anything where an unbounded one acts, and their boxes elsewhere."""

    def __init__(self, matrices: Matrices, upper: Array) -> None:
        self.dimension = matrices.dimension
        unbounded = np.isinf(upper) & (matrices.traces > 0)
        values, vectors = np.linalg.eigh(
            matrices.combine(unbounded / np.where(unbounded, matrices.traces, 1.0))
        )
        self.rest = vectors[:, values <= 1e-14 * values[-1]]
        self.supply = self._restricted(matrices.combine(np.where(np.isinf(upper), 0.0, upper)))

    def _restricted(self, matrix: Array) -> Array:
        return self.rest.conj().T @ matrix @ self.rest

    def next_demand(self, last: Demand | None, request: Any, increment: bool, place: str) -> Demand:
        """Check a request, and return the whole demand that it stands for."""
        matrix = dense(
            read_psd(request, f"{place}: the {'increment' if increment else 'demand'}", self.dimension)
        )
        if increment and last is not None:
            matrix = last.matrix + matrix
        norm = float(np.linalg.eigvalsh(matrix)[-1])
        if last is not None and not increment:
            growth = least_eigenpair(matrix - last.matrix)[0]
            if growth < -rounding_of(request) * max(norm, last.norm):
                raise InputError(
                    f"{place}: the demand shrinks by {-growth:.3g} in some direction; it may only grow"
                )
        if self.rest.size:
            spare, direction = least_eigenpair(self.supply - self._restricted(matrix))
            if spare < -ACCEPTED_SHORTFALL * norm:
                offered = (direction.conj() @ self.supply @ direction).real > ACCEPTED_SHORTFALL * norm
                where = (
                    "beyond what the upper bounds allow" if offered else "outside the span of the matrices"
                )
                raise InfeasibleError(f"{place}: the demand is {where}, by {-spare:.3g} in some direction")
        return Demand(matrix, norm)

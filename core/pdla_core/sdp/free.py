"""Variables that cost nothing and have no bound. They are left out of the rows, and raised last.

Only the directions where none of them acts need paid variables. In the rows they would be raised to one over
their coefficient, however near to rounding noise that is.
"""

import numpy as np

from pdla_core.arrays import Array

from .demands import ACCEPTED_SHORTFALL, FINAL_SHORTFALL, Demand
from .matrices import NOISE, LowRank, Matrices
from .spectra import least_eigenpair, norm_of

ACTS = 1e-12  # They act in a direction if their sum has this part of its largest eigenvalue there.


class FreeVariables:
    """It is false if there are none, and then `paid` is the whole family."""

    def __init__(self, family: Matrices, costs: Array, upper: Array) -> None:
        self.family = self.paid = family
        self.flags = (costs == 0) & np.isinf(upper) & (family.traces > 0)
        if self:
            self._step = self.flags / np.where(self.flags, family.traces, 1.0)
            values, vectors = np.linalg.eigh(family.combine(self._step))
            acts = values > ACTS * values[-1]
            self._whitening = vectors[:, acts] / np.sqrt(values[acts])
            self._rest = vectors[:, ~acts] if not acts.all() else np.zeros((len(values), 1))
            self.paid = Matrices(map(self._seen_by_the_rest, family.each_dense()), family.count)

    def __bool__(self) -> bool:
        return bool(self.flags.any())

    def _seen_by_the_rest(self, matrix: Array) -> LowRank:
        used = np.flatnonzero(matrix.diagonal())
        values, vectors = np.linalg.eigh(matrix[np.ix_(used, used)])
        real = values > NOISE * values.sum()
        factor = self._rest[used].conj().T @ (vectors[:, real] * np.sqrt(values[real]))
        return LowRank(factor if np.vdot(factor, factor).real > 10 * ACTS * values.sum() else factor[:, :0])

    def left_of(self, demand: Demand) -> Demand:
        """Return what the paid variables must meet."""
        if not self:
            return demand
        matrix = self._rest.conj().T @ demand.matrix @ self._rest
        norm = norm_of(matrix)
        return Demand(matrix, norm) if norm > ACCEPTED_SHORTFALL * demand.norm else Demand(0 * matrix, 0.0)

    def lifted(self, factor: Array) -> Array:
        """Return a factor of a dual for the paid variables, as one for the whole program."""
        return self._rest @ factor if self else factor

    def completed(self, x: Array, demand: Demand) -> Array:
        """x with the free variables raised alike, as little as meets the demand. The paid part must be met.

        The less the paid part has to spare, the higher they go: often no finite values reach the optimum.
        """
        if not self or demand.norm <= 0:
            return x
        spare = self.family.combine(x) - demand.matrix
        rest = self._rest
        acted = self._whitening
        values, vectors = np.linalg.eigh(rest.conj().T @ spare @ rest)
        floor = FINAL_SHORTFALL * demand.norm
        across = (acted.conj().T @ spare @ rest @ vectors) / np.sqrt(np.maximum(values, 0.0) + 0.4 * floor)
        schur = acted.conj().T @ spare @ acted - across @ across.conj().T
        lacking = -least_eigenpair(schur)[0]
        return x + lacking * (1 + 1e-9) * self._step if lacking > 0.01 * floor else x

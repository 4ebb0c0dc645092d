"""Questions about a Hermitian matrix's eigenvalues, each answered by the cheapest sure means."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, eigsh, splu

from pdla_core.arrays import Array

SMALL = 100  # Up to this size a full decomposition is as quick as anything.


def least_eigenpair(matrix: Array) -> tuple[float, Array]:
    values, vectors = linalg.eigh(matrix, subset_by_index=(0, 0), check_finite=False, driver="evx")
    return float(values[0]), vectors[:, 0]


def _is_positive(matrix: Any) -> bool:
    """For a sparse matrix: elimination along the diagonal meets only positive pivots."""
    try:
        factors = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal().real > 0).all())


def is_above(matrix: Any, floor: float) -> bool:
    """Say whether no eigenvalue is under `floor`. Cholesky's method tells far faster than finding one."""
    if sparse.issparse(matrix):
        margins = 2 * matrix.diagonal().real - abs(matrix).sum(axis=1)  # Gershgorin's discs end here.
        return bool((margins >= floor).all()) or _is_positive(matrix - floor * sparse.eye_array(len(margins)))
    if len(matrix) <= SMALL or floor == 0:
        return least_eigenpair(matrix)[0] >= floor
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] -= floor
    try:  # numpy's, as the rest is: scipy has a BLAS of its own, and the two's threads fight for the cores.
        np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return False
    return True


def thinned(matrix: Array) -> Any:
    """In the form that multiplies faster."""
    return (
        sparse.csr_array(matrix)
        if len(matrix) > SMALL and np.count_nonzero(matrix) < matrix.size / 20
        else matrix
    )


def norm_of(matrix: Array) -> float:
    """Return the largest eigenvalue of a positive semidefinite matrix.

    It only sets the scale of tolerances.
    """
    if len(matrix) > SMALL and (scale := np.abs(matrix.diagonal()).max()):
        start = np.random.default_rng(0).normal(size=len(matrix))
        try:
            return scale * float(eigsh(thinned(matrix) / scale, 1, v0=start, tol=1e-3)[0][0])
        except ArpackError:
            pass
    return float(np.linalg.eigvalsh(matrix)[-1])


def directions_under(matrix: Array, floor: float) -> Array:
    """Return the eigenvectors whose eigenvalues are under `floor`, the least first."""
    if len(matrix) > SMALL and is_above(matrix, floor):
        return matrix[:, :0]
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, values < floor]

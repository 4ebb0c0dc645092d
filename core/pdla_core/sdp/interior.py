"""Small covering SDPs to full precision, through Clarabel."""

from importlib.util import find_spec

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.process import JobFailed, run

from . import clarabel_job
from .program import Program

LARGEST = 40  # Clarabel's time grows with the sixth power of the dimension.


def _packed(matrix: Array, is_complex: bool) -> Array:
    """Return Clarabel's form: a real symmetric matrix's triangle, with √2 times the entries off the
    diagonal.
    """
    if is_complex:
        matrix = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    rows, columns = np.tril_indices(len(matrix))
    return matrix[rows, columns].real * np.where(rows == columns, 1.0, np.sqrt(2))


def _unpacked(triangle: Array, size: int, is_complex: bool) -> Array:
    """Return a factor of the dual that this triangle stands for."""
    matrix = np.zeros((size, size))
    rows, columns = np.tril_indices(size)
    matrix[rows, columns] = triangle / np.where(rows == columns, 1.0, np.sqrt(2))
    values, vectors = np.linalg.eigh(matrix)
    factor = vectors * np.sqrt(np.maximum(values, 0.0))
    return factor[: size // 2] + 1j * factor[size // 2 :] if is_complex else factor


def by_interior_point(program: Program, cost: float, deadline: Deadline) -> tuple[Array, Array] | None:
    """Return x and a factor of some multiple of Y, or None if Clarabel is absent, unsuited, or fails.

    Matrices and the demand are scaled to about 1, and so is this `cost`.
    """
    costs, upper, family, demand = program
    is_complex = family.is_complex or np.iscomplexobj(demand.matrix)
    traces = family.traces
    if (size := family.dimension * (1 + is_complex)) > LARGEST or not find_spec("clarabel"):
        return None
    unit = demand.norm / np.where(traces > 0, traces, demand.norm)
    columns = [
        sparse.csr_array(_packed(a * (u / demand.norm), is_complex)[None])
        for a, u in zip(family.each_dense(), unit, strict=True)
    ]
    identity = sparse.eye_array(len(costs), format="csr")
    boxed = np.flatnonzero(np.isfinite(upper))
    rows = sparse.csc_matrix(sparse.vstack([-identity, identity[boxed], -sparse.vstack(columns).T]))
    limits = [np.zeros(len(costs)), (upper / unit)[boxed], -_packed(demand.matrix / demand.norm, is_complex)]
    model = {"costs": costs * unit / cost, "rows": rows, "limits": np.concatenate(limits), "size": size}
    try:
        found = run(clarabel_job.solve, deadline, lambda _: None, **model)
    except JobFailed:
        return None
    return found and (np.clip(found[0] * unit, 0, upper), _unpacked(found[1], size, is_complex))

"""Positive semidefinite matrices, dense, sparse or as factors: checks, sums and quadratic forms."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from pdla_core.errors import InputError
from pdla_core.inputs.checks import LARGEST, each, show
from pdla_core.jit import Array

ROUNDING = 1e-9  # Asymmetry and negative eigenvalues up to this part of a matrix's norm are rounding.
NOISE = 1e-14  # A quadratic form under this part of the matrix's trace is 0.


@dataclass(frozen=True, eq=False)
class LowRank:
    """The matrix F·Fᴴ, kept as its factor F: a vector, or a matrix with d rows and a column for each rank."""

    factor: Any


def _numbers(value: Any, name: str) -> Any:
    try:
        array = sparse.csr_array(value) if sparse.issparse(value) else np.asarray(value)
    except (ValueError, TypeError):
        array = np.empty(0, dtype=object)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be a matrix of numbers, not {show(value)}")
    array = array.astype(complex if array.dtype.kind == "c" else float)
    if not (np.abs(array.data if sparse.issparse(array) else array) <= LARGEST).all():
        raise InputError(f"{name} has an entry that is not finite, or is above {LARGEST:g}")
    return array


def rounding_of(value: Any) -> float:
    return 1e-5 if getattr(value, "dtype", None) in (np.float32, np.complex64) else ROUNDING


def read_psd(value: Any, name: str, dimension: int | None) -> Any:
    """Return a checked copy: a `LowRank` with a dense 2-D factor, a dense array or a sparse one."""
    low_rank = isinstance(value, LowRank)
    matrix = _numbers(value.factor if low_rank else value, name)
    if low_rank:
        matrix = dense(matrix).reshape(-1, 1) if matrix.ndim == 1 else dense(matrix)
    if matrix.ndim != 2 or not matrix.shape[0] or not (low_rank or matrix.shape[0] == matrix.shape[1]):
        raise InputError(
            f"{name} has shape {matrix.shape}; it must be square, or a factor wrapped in LowRank"
        )
    if dimension not in (None, matrix.shape[0]):
        raise InputError(f"{name} has shape {matrix.shape}, but the matrices have {dimension} rows")
    if low_rank:
        return LowRank(matrix)
    core = matrix
    if sparse.issparse(matrix):
        used = np.union1d(*matrix.nonzero())
        core = matrix[used][:, used].toarray()
    if core.any():
        tolerance = rounding_of(value)
        if (skew := np.abs(core - core.conj().T).max()) > tolerance * np.abs(core).max():
            raise InputError(f"{name} is not symmetric (Hermitian): mirrored entries differ by {skew:.3g}")
        spectrum = np.linalg.eigvalsh(core)
        if spectrum[0] < -tolerance * np.abs(spectrum).max():
            raise InputError(f"{name} is not positive semidefinite: it has the eigenvalue {spectrum[0]:.3g}")
    return (matrix + matrix.conj().T) / 2


def dense(matrix: Any) -> Array:
    if isinstance(matrix, LowRank):
        return matrix.factor @ matrix.factor.conj().T
    return matrix.toarray() if sparse.issparse(matrix) else matrix


class Matrices:
    """The matrices A_j. Each stays in the form it came in: factors side by side, the others as flat rows."""

    def __init__(self, matrices: Any, count: int) -> None:
        checked, dimension = [], None
        for j, matrix in enumerate(each(matrices, "matrices")):
            checked.append(read_psd(matrix, f"matrices[{j}]", dimension))
            dimension = getattr(checked[-1], "factor", checked[-1]).shape[0]
        if len(checked) != count or dimension is None:
            raise InputError(
                f"there are {len(checked)} matrices and {count} costs; each cost needs one matrix"
            )
        self.count, self.dimension = count, dimension
        factors = {j: a.factor for j, a in enumerate(checked) if isinstance(a, LowRank)}
        self.factors = np.concatenate([np.empty((dimension, 0)), *factors.values()], axis=1)
        self.owners = np.repeat(np.array(list(factors), int), [f.shape[1] for f in factors.values()])
        self.blocks: list[tuple[Array, Any]] = []
        for is_sparse, stack in (
            (False, np.vstack),
            (True, lambda rows: sparse.csr_array(sparse.vstack(rows))),
        ):
            if held := [
                j for j, a in enumerate(checked) if j not in factors and sparse.issparse(a) == is_sparse
            ]:
                self.blocks.append((np.array(held), stack([checked[j].reshape(1, -1) for j in held])))
        self.traces = self.inner(np.eye(dimension))

    def state(self) -> dict[str, Any]:
        return {"count": self.count, "factors": self.factors, "owners": self.owners, "blocks": self.blocks}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        family = cls.__new__(cls)
        family.count, family.blocks = state["count"], state["blocks"]
        family.factors, family.owners = state["factors"], state["owners"]
        family.dimension = len(family.factors)
        family.traces = family.inner(np.eye(family.dimension))
        return family

    @property
    def is_complex(self) -> bool:
        return any(map(np.iscomplexobj, [self.factors, *(rows for _, rows in self.blocks)]))

    def each_dense(self) -> Iterator[Array]:
        """A_0, A_1 and so on, one at a time."""
        places = {j: (rows, i) for held, rows in self.blocks for i, j in enumerate(held.tolist())}
        for j in range(self.count):
            if j in places:
                rows, i = places[j]
                yield dense(rows[i : i + 1]).reshape(self.dimension, -1)
            else:
                yield dense(LowRank(self.factors[:, self.owners == j]))

    def combine(self, x: Array) -> Array:
        """Σ x_j A_j"""
        total = (self.factors * x[self.owners]) @ self.factors.conj().T
        for held, rows in self.blocks:
            total = total + (x[held] @ rows).reshape(total.shape)
        return total

    def inner(self, factor: Array) -> Array:
        """A_j • V for each j, where V = factor·factorᴴ."""
        values = np.zeros(self.count)
        np.add.at(values, self.owners, (np.abs(factor.conj().T @ self.factors) ** 2).sum(axis=0))
        for held, rows in self.blocks:
            values[held] = (rows @ (factor.conj() @ factor.T).ravel()).real
        return values

    def along(self, direction: Array) -> Array:
        """vᴴ A_j v for each j and a unit vector v, with rounding noise set to 0."""
        values = self.inner(direction[:, None])
        return np.where(values > NOISE * self.traces, values, 0.0)

"""Positive semidefinite matrices, dense, sparse or as factors: checks, sums and quadratic forms."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.errors import InputError
from pdla_core.inputs.checks import LARGEST, each, show

from .spectra import SMALL, is_above

ROUNDING = 1e-9  # Asymmetry and negative eigenvalues up to this part of a matrix's norm are rounding.
NOISE = 1e-14  # A quadratic form under this part of the matrix's trace is 0.
EXPLAINED = 1000  # A larger sparse matrix that is refused is not made dense to name its eigenvalue.


@dataclass(frozen=True, eq=False)
class LowRank:
    """The matrix F·Fᴴ, kept as its factor F: a vector, or a matrix with d rows and a column for each rank.

    >>> from pdla_core import offline_covering_sdp
    >>> round(offline_covering_sdp([1], [LowRank([2.0])], [[[8.0]]]).cost, 3)
    2.0
    """

    factor: ArrayLike


def _numbers(value: Any, name: str) -> Any:
    try:
        array = sparse.coo_array(value) if sparse.issparse(value) else np.asarray(value)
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
    size = matrix.shape[0]
    thin = sparse.issparse(matrix)
    if thin or (size > SMALL and np.count_nonzero(matrix) < size * size / 20):
        entries = sparse.coo_array(matrix)
        used, places = np.unique(entries.coords, return_inverse=True)
        rows, columns = places.reshape(2, -1)
        if len(used) <= SMALL:
            core = np.zeros((len(used), len(used)), matrix.dtype)
            np.add.at(core, (rows, columns), entries.data)
        else:
            core = sparse.csr_array((entries.data, (rows, columns)), shape=(len(used),) * 2)
        core = _checked(core, name, rounding_of(value))
        rows, columns = core.nonzero()
        return sparse.coo_array((core[rows, columns], (used[rows], used[columns])), shape=matrix.shape)
    return _checked(matrix, name, rounding_of(value))


def _checked(matrix: Any, name: str, tolerance: float) -> Any:
    if not matrix.size or not (largest := abs(matrix).max()):
        return dense(matrix)
    mirrored = matrix.conj().T
    if (skew := abs(matrix - mirrored).max()) > tolerance * largest:
        raise InputError(f"{name} is not symmetric (Hermitian): mirrored entries differ by {skew:.3g}")
    matrix = (matrix + mirrored) / 2
    if matrix.shape[0] > SMALL and is_above(matrix, -tolerance * largest):
        return matrix
    if sparse.issparse(matrix) and matrix.shape[0] > EXPLAINED:
        if not is_above(matrix, -tolerance * abs(matrix).sum(axis=1).max()):
            raise InputError(f"{name} is not positive semidefinite")
    elif (spectrum := np.linalg.eigvalsh(dense(matrix)))[0] < -tolerance * np.abs(spectrum).max():
        raise InputError(f"{name} is not positive semidefinite: it has the eigenvalue {spectrum[0]:.3g}")
    return matrix


def dense(matrix: Any) -> Array:
    if isinstance(matrix, LowRank):
        return (factor := np.asarray(matrix.factor)) @ factor.conj().T
    return matrix.toarray() if sparse.issparse(matrix) else matrix


class Pattern(NamedTuple):
    """The sparse matrices, with a column for each place where any of them has an entry."""

    held: Array
    values: sparse.csr_array
    rows: Array
    columns: Array


def _flat_rows(matrices: list[Any], size: int) -> sparse.csr_array:
    owners = np.repeat(np.arange(len(matrices)), [a.nnz for a in matrices])
    places = np.concatenate([a.row.astype(np.int64) * size + a.col for a in matrices])
    values = np.concatenate([a.data for a in matrices])
    return sparse.csr_array((values, (owners, places)), shape=(len(matrices), size * size))


class Matrices:
    """The matrices A_j. Each stays in the form it came in: factors side by side, the others as flat rows."""

    def __init__(self, matrices: Any, count: int) -> None:
        checked = []
        dimension = None
        for j, matrix in enumerate(each(matrices, "matrices")):
            checked.append(read_psd(matrix, f"matrices[{j}]", dimension))
            dimension = getattr(checked[-1], "factor", checked[-1]).shape[0]
        if len(checked) != count or dimension is None:
            raise InputError(
                f"there are {len(checked)} matrices and {count} costs; each cost needs one matrix"
            )
        self.count = count
        self.dimension = dimension
        factors = {j: np.asarray(a.factor) for j, a in enumerate(checked) if isinstance(a, LowRank)}
        self.factors = np.concatenate([np.empty((dimension, 0)), *factors.values()], axis=1)
        self.owners = np.repeat(np.array(list(factors), int), [f.shape[1] for f in factors.values()])
        self.blocks: list[tuple[Array, Any]] = []
        if held := [j for j, a in enumerate(checked) if isinstance(a, np.ndarray)]:
            self.blocks.append((np.array(held), np.vstack([checked[j].ravel() for j in held])))
        if held := [j for j, a in enumerate(checked) if sparse.issparse(a)]:
            self.blocks.append((np.array(held), _flat_rows([checked[j] for j in held], dimension)))
        self._derive()

    def _derive(self) -> None:
        self._full = [(held, rows) for held, rows in self.blocks if not sparse.issparse(rows)]
        self._thin: list[Pattern] = []
        self.traces = np.zeros(self.count)
        np.add.at(self.traces, self.owners, (np.abs(self.factors) ** 2).sum(axis=0))
        for held, rows in self._full:
            self.traces[held] = rows[:, :: self.dimension + 1].sum(axis=1).real
        for held, rows in (block for block in self.blocks if sparse.issparse(block[1])):
            places, slots = np.unique(rows.indices, return_inverse=True)
            values = sparse.csr_array((rows.data, slots, rows.indptr), shape=(len(held), len(places)))
            self._thin.append(pattern := Pattern(held, values, *np.divmod(places, self.dimension)))
            self.traces[held] = (values @ (pattern.rows == pattern.columns)).real

    def state(self) -> dict[str, Any]:
        return {"count": self.count, "factors": self.factors, "owners": self.owners, "blocks": self.blocks}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        family = cls.__new__(cls)
        family.count = state["count"]
        family.blocks = state["blocks"]
        family.factors = state["factors"]
        family.owners = state["owners"]
        family.dimension = len(family.factors)
        family._derive()
        return family

    @property
    def is_complex(self) -> bool:
        return any(map(np.iscomplexobj, [self.factors, *(rows for _, rows in self.blocks)]))

    @property
    def are_apart(self) -> bool:
        """Whether no two of them touch the same row."""
        size = self.dimension
        rows, columns = np.nonzero(self.factors)
        users = np.bincount(np.unique(self.owners[columns] * size + rows) % size, minlength=size)
        for _, flat in self._full:
            users += np.count_nonzero(flat[:, :: size + 1], axis=0)
        for pattern in self._thin:
            places = pattern.values.indices[pattern.values.data != 0]
            users += np.bincount(
                pattern.rows[places][(pattern.rows == pattern.columns)[places]], minlength=size
            )
        return bool(users.max(initial=0) <= 1)

    def each_dense(self) -> Iterator[Array]:
        """Return A_0, A_1 and so on, one at a time."""
        places = {j: (rows, i) for held, rows in self.blocks for i, j in enumerate(held.tolist())}
        for j in range(self.count):
            if j in places:
                rows, i = places[j]
                yield dense(rows[i : i + 1]).reshape(self.dimension, -1)
            else:
                yield dense(LowRank(self.factors[:, self.owners == j]))

    def combine(self, x: Array) -> Array:
        """Return Σ x_j A_j"""
        total = np.zeros((self.dimension,) * 2, complex if self.is_complex else float)
        if self.factors.size:
            total += (self.factors * x[self.owners]) @ self.factors.conj().T
        for held, rows in self._full:
            total += (x[held] @ rows).reshape(total.shape)
        for pattern in self._thin:
            total[pattern.rows, pattern.columns] += x[pattern.held] @ pattern.values
        return total

    def times(self, x: Array, vectors: Array) -> Array:
        """Return (Σ x_j A_j)·vectors, with no dense sum unless some A_j is dense."""
        product = self.factors @ (x[self.owners, None] * (self.factors.conj().T @ vectors))
        for held, rows in self._full:
            product = product + (x[held] @ rows).reshape(self.dimension, -1) @ vectors
        for held, values, rows, columns in self._thin:
            starts = np.searchsorted(rows, np.arange(self.dimension + 1))
            total = sparse.csr_array((x[held] @ values, columns, starts), shape=(self.dimension,) * 2)
            product = product + total @ vectors
        return product

    def inner(self, factor: Array) -> Array:
        """Return A_j • V for each j, where V = factor·factorᴴ."""
        found = np.zeros(self.count)
        np.add.at(found, self.owners, (np.abs(factor.conj().T @ self.factors) ** 2).sum(axis=0))
        for held, rows in self._full:
            found[held] = (rows @ (factor.conj() @ factor.T).ravel()).real
        for held, values, rows, columns in self._thin:
            if len(rows) * 20 < self.dimension**2:
                found[held] = (values @ np.einsum("pk,pk->p", factor[rows].conj(), factor[columns])).real
            else:
                found[held] = (values @ (factor.conj() @ factor.T)[rows, columns]).real
        return found

    def along(self, directions: Array) -> Array:
        """Return vᴴ A_j v, with a row for each unit vector v and a column for each j.

        Rounding noise is set to 0.
        """
        found = np.zeros((self.count, directions.shape[1]))
        np.add.at(found, self.owners, np.abs(self.factors.conj().T @ directions) ** 2)
        for held, rows in self._full:
            pulled = (rows.reshape(-1, self.dimension) @ directions).reshape(len(held), *directions.shape)
            found[held] = np.einsum("jik,ik->jk", pulled, directions.conj()).real
        for held, values, rows, columns in self._thin:
            found[held] = (values @ (directions[rows].conj() * directions[columns])).real
        return np.where(NOISE * self.traces < found.T, found.T, 0.0)

    @property
    def rank(self) -> int:
        """Some optimal dual has at most this rank."""
        return min(self.dimension, int(np.sqrt(2 * self.count)) + 2)

    @property
    def batch(self) -> int:
        """How many directions `along` can take within about 30 MB."""
        entries = sum(len(held) * self.dimension for held, _ in self._full) + sum(
            len(p.rows) for p in self._thin
        )
        return max(2**20 // (entries + self.count + len(self.owners)), 1)

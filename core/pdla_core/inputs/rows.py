"""Read covering rows, one at a time or as a matrix, and scale them to a demand of 1."""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.engine.records import COVERED
from pdla_core.errors import InfeasibleError, InputError

from .checks import LARGEST, SMALLEST, amount, amounts, is_number, show, vector
from .requests import check_width
from .servable import unservable

BATCH = 100_000  # Entries per kernel call. Python handles Ctrl-C between calls.


class Rows(NamedTuple):
    """Compressed sparse rows with positive entries, each with a demand of 1. An empty row demands nothing."""

    starts: Array
    indices: Array
    coefs: Array

    @property
    def longest(self) -> int:
        return int(np.diff(self.starts).max(initial=0))

    def batches(self) -> Iterator[Array]:
        """Return slices of `starts` that each hold about BATCH entries."""
        first = 0
        count = len(self.starts) - 1
        while first < count:
            last = int(np.searchsorted(self.starts, self.starts[first] + BATCH))
            last = min(max(last, first + 1), first + BATCH, count)
            yield self.starts[first : last + 1]
            first = last

    def matrix(self, columns: int) -> sparse.csr_array:
        """Return the rows that demand something."""
        starts = np.unique(self.starts)
        return sparse.csr_array((self.coefs, self.indices, starts), shape=(len(starts) - 1, columns))


class RowRun:
    """Rows as a run of requests, which the request loop can count and slice. One request is a run of one."""

    def __init__(self, rows: Rows, demands: Array | None = None) -> None:
        self.rows = rows
        self.demands = demands  # what each row demanded before it was scaled, if that is needed

    def __len__(self) -> int:
        return len(self.rows.starts) - 1

    def __getitem__(self, kept: int | slice) -> "RowRun":
        first, stop, _ = kept.indices(len(self)) if isinstance(kept, slice) else (kept, kept + 1, 1)
        starts = self.rows.starts[first : stop + 1]
        entries = slice(starts[0], starts[-1])
        rows = Rows(starts - starts[0], self.rows.indices[entries], self.rows.coefs[entries])
        return RowRun(rows, None if self.demands is None else self.demands[first:stop])


def stack(parts: list[Rows]) -> Rows:
    lengths = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
    indices = np.concatenate([np.empty(0, np.int64), *(part.indices for part in parts)])
    return Rows(np.cumsum(lengths), indices, np.concatenate([[], *(part.coefs for part in parts)]))


def is_matrix(rows: Any) -> bool:
    return sparse.issparse(rows) or (isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype != object)


def sparse_rows(matrix: Any, columns: int, first: int) -> Rows:
    """Validate a matrix, whose rows are requests from number `first` on, and drop its zeros."""
    check_width(matrix.shape, columns, f"request {first}: the rows")
    matrix = matrix.filled(0) if isinstance(matrix, np.ma.MaskedArray) else matrix
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"request {first}: the rows hold {matrix.dtype} values, which are not real numbers")
    csr = matrix.tocsr() if sparse.issparse(matrix) else sparse.csr_array(np.asarray(matrix, dtype=float))
    if not (csr.has_canonical_format and csr.data.all()):
        csr = csr.astype(float)
        csr.sum_duplicates()
        csr.eliminate_zeros()

    def name(i: int) -> str:
        request = first + np.searchsorted(csr.indptr, i, side="right") - 1
        return f"request {request}: the coefficient of variable {csr.indices[i]}"

    return Rows(csr.indptr.astype(np.int64), csr.indices.astype(np.int64), amounts(csr.data, name))


def read_matrix(matrix: Any, rhs: Any, upper: Array, first: int) -> Rows:
    rows = sparse_rows(matrix, len(upper), first)
    return _scaled(rows, read_demands(rhs, len(rows.starts) - 1, first), upper, first)


def read_demands(rhs: Any, count: int, first: int = 0) -> Array:
    if is_number(rhs):
        return np.full(count, amount(rhs, "rhs"))
    return amounts(vector(rhs, "rhs", count), lambda i: f"request {first + i}: the right-hand side")


def has_demand(row: Any) -> bool:
    """Say whether a request is a pair of a row and its demand."""
    return isinstance(row, tuple) and len(row) == 2 and not is_number(row[0])


def read_row(row: Any, rhs: Any, upper: Array, number: int) -> Rows:
    """Read `{index: coefficient}`, a dense or sparse vector, or a pair of such a row and its demand."""
    place = f"request {number}"
    if has_demand(row):
        row, rhs = row
    demands = np.array([amount(rhs, f"{place}: the right-hand side")])
    if sparse.issparse(row):
        if row.ndim == 2 and row.shape[0] != 1:
            raise InputError(f"{place}: expected one row, not a matrix of shape {row.shape}")
        return _scaled(sparse_rows(row.reshape(1, -1), len(upper), number), demands, upper, number)
    if isinstance(row, Mapping):
        for j in row:
            if not isinstance(j, int | Integral) or not 0 <= int(j) < len(upper):
                raise InputError(
                    f"{place}: unknown variable {show(j)}; indices run from 0 to {len(upper) - 1}"
                )
        keys = sorted(row)
        indices = np.array(keys, dtype=np.int64)
        values = [row[j] for j in keys]
    else:
        indices = np.arange(len(upper))
        values = vector(row, f"{place}: the row", len(upper))
    coefs = amounts(values, lambda i: f"{place}: the coefficient of variable {indices[i]}")
    used = np.flatnonzero(coefs)
    return _scaled(Rows(np.array([0, len(used)]), indices[used], coefs[used]), demands, upper, number)


def _scaled(rows: Rows, demands: Array, upper: Array, first: int) -> Rows:
    """Divide by the demands, and check that the row's own variables, at their bounds, can cover it."""
    starts, indices, coefs = rows
    count = len(demands)
    lengths = np.diff(starts)
    least = coefs.min(initial=1.0)
    boxes = upper[indices] if len(indices) < len(upper) else upper  # whichever is less to read
    if (
        (demands == 1).all()
        and lengths.all()
        and least >= SMALLEST
        and least * boxes.min(initial=np.inf) >= 1
    ):
        return rows  # Any one variable can cover its row.
    owner = np.repeat(np.arange(count), lengths)
    if (demands != 1).any():
        with np.errstate(over="ignore"):
            coefs = coefs / np.where(demands > 0, demands, np.inf)[owner]
        if (coefs > LARGEST).any():
            request = first + owner[coefs.argmax()]
            raise InputError(
                f"request {request}: a coefficient is over {LARGEST:g} times the right-hand side"
            )
    used = coefs >= SMALLEST
    if not used.all():
        owner = owner[used]
        indices = indices[used]
        coefs = coefs[used]
        starts = np.searchsorted(owner, np.arange(count + 1))
    reach = np.bincount(owner, coefs * upper[indices], count)
    short = (reach < COVERED) & (demands > 0)
    if short.any():
        i = int(short.argmax())
        cause = "the row has no positive coefficient, so nothing covers it"
        if starts[i] < starts[i + 1]:
            cause = (
                f"at their upper bounds the row's variables give {reach[i] * demands[i]:.10g}, "
                f"short of the demand {demands[i]:.10g}"
            )
        raise unservable(InfeasibleError(f"request {first + i}: {cause}"), first + np.flatnonzero(short))
    return Rows(starts, indices, coefs)


def with_demands(rows: Any, rhs: Any) -> Iterator[tuple[Any, Any]]:
    """Pair a stream of rows with one right-hand side for all, or with one each."""
    if is_number(rhs):
        yield from ((row, rhs) for row in rows)
        return
    demands = vector(rhs, "rhs")
    count = 0
    for count, row in enumerate(rows, 1):
        if count > len(demands):
            raise InputError(f"request {count - 1} has no right-hand side: rhs has {len(demands)} entries")
        yield row, demands[count - 1]
    if count < len(demands):
        raise InputError(f"rhs has {len(demands)} entries, but there are {count} rows")


def demand_of(row: Any, rhs: Any) -> float:
    """Return the demand of a request that has been checked."""
    return float(row[1] if has_demand(row) else rhs)

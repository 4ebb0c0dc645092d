"""Plan a batch of rows together. The work is fixed and not timed, so that runs are repeatable."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.engine.records import COVERED

from .covering import Covering, fractional_optimum
from .deadline import Deadline
from .greedy_kernel import cover_greedily
from .set_covers import CoverSearch
from .solution import judged

PER_ENTRY, MOST = 1000, 30_000_000  # entries that local search looks at


def greedy_covers(costs: Array, matrix: sparse.csr_array, demands: Iterable[Array]) -> Array:
    """Return how often each set is bought, if each demand flags the rows to cover."""
    by_set = matrix.tocsc()
    times = np.zeros(len(costs))
    starts = by_set.indptr.astype(np.int64)
    elements = by_set.indices.astype(np.int64)
    for wanted in demands:
        cover_greedily(np.ascontiguousarray(costs), starts, elements, wanted, times)
    return times


def shortfall(matrix: sparse.csr_array, x: Array) -> tuple[Array, sparse.csr_array]:
    """Return the rows that x does not cover, scaled to what they lack: the variables in them, and their
    matrix.
    """
    missing = 1.0 - matrix @ x
    short = np.flatnonzero(missing > 1.0 - COVERED)
    rows = sparse.csr_array(sparse.diags_array(1 / missing[short]) @ matrix[short])
    variables, columns = np.unique(rows.indices, return_inverse=True)
    rows = sparse.csr_array((rows.data, columns, rows.indptr), shape=(len(short), len(variables)))
    return variables.astype(np.int64), rows


def _set_cover(prices: Array, rows: sparse.csr_array) -> Array:
    x = greedy_covers(prices, rows, [np.ones(rows.shape[0], dtype=bool)])
    model = Covering(prices, rows, np.ones(len(prices)), True, [])
    search = CoverSearch(model, judged(x, float(prices @ x), 0.0), Deadline(None))
    return search.polished(min(PER_ENTRY * rows.nnz, MOST)).x


def whole_cover(prices: Array, rows: sparse.csr_array, held: Array) -> Array:
    """Return what to buy besides what is `held`. Rows that need several sets get one in each round."""
    if (rows.data == 1).all() and not held.any():
        return _set_cover(prices, rows)
    x = np.zeros(len(prices))
    while len(short := np.flatnonzero((missing := 1.0 - rows @ x) > 1.0 - COVERED)):
        left = np.flatnonzero(x + held == 0)
        part = sparse.csr_array(rows[short][:, left])
        counts = np.diff(part.indptr)
        units = np.minimum.reduceat(part.data, part.indptr[:-1])
        rounds = np.ones(len(left))  # that each column saves: more than one only for a penalty variable
        saved = np.minimum(part.data, np.repeat(missing[short], counts)) / np.repeat(units, counts)
        np.maximum.at(rounds, part.indices, saved)
        part.data[:] = 1.0
        x[left] = _set_cover(prices[left] / rounds, part)
    spare = rows @ x - COVERED
    by_set = rows.tocsc()
    for j in sorted(np.flatnonzero(x).tolist(), key=lambda j: -prices[j]):
        own = slice(*by_set.indptr[j : j + 2])
        if (spare[by_set.indices[own]] >= by_set.data[own]).all():
            x[j] = 0.0
            spare[by_set.indices[own]] -= by_set.data[own]
    return x


def fractional_cover(prices: Array, rows: sparse.csr_array, room: Array) -> Array:
    model = Covering(prices, rows, room, False, [])
    known = model.solution(np.zeros(len(prices)), 0.0)
    return (
        known.x
        if rows.shape[0] == 1 or not known.cost
        else fractional_optimum(model, known, Deadline(None)).x
    )

"""A good cover and a true bound where HiGHS is too slow: prices on the rows, and then local search."""

from collections.abc import Iterator
from itertools import islice
from math import inf

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array

from .covering import Covering
from .deadline import Deadline
from .solution import Solution, better
from .volume import climb
from .weighting_kernel import COLUMN, ROW, WALK, Weighting, hold, wander

WORK = 1_000_000  # entries that a slice of local search looks at
CORE = 6  # Local search gets this many of each row's columns, those of least reduced cost.


def is_set_cover(model: Covering) -> bool:
    return bool((model.matrix.data == 1).all() and (model.upper >= 1).all())


class CoverSearch:
    """`best` improves with each slice of work that is drawn from `slices`."""

    def __init__(self, model: Covering, known: Solution, deadline: Deadline) -> None:
        self.model = model
        self.best = known
        self.deadline = deadline
        self._reduced = model.costs
        self.prices = np.ones(model.matrix.shape[0])

    def _offer(self, x: Array, bound: float = 0.0) -> None:
        self.best = better(Solution(x, float(self.model.costs @ x), bound * (1 - 1e-12), False), self.best)
        self.deadline.report(self.best.cost, self.best.lower_bound)
        if self.best.proved:
            self.deadline.expire()

    def slices(self) -> Iterator[None]:
        yield from self._search(np.flatnonzero(self.best.x), 1)  # That drops the spare columns.
        yield from self._price(self.deadline.share(0.4))
        matrix = self.model.matrix
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        rank = np.argsort(np.argsort(self._reduced))
        yield
        by_row = np.sort(rows * len(rank) + rank[matrix.indices]) % len(rank)
        core = np.isin(rank, by_row[np.arange(len(rows)) - matrix.indptr[rows] < CORE])
        yield
        yield from self._search(np.flatnonzero(core | (self.best.x > 0)), inf)

    def polished(self, work: int) -> Solution:
        """Return the best cover after about this much local search, on all columns and with no bound."""
        for _ in islice(self._search(np.arange(len(self.model.costs)), inf, work // 100), 150):
            pass
        return self.best

    def _price(self, deadline: Deadline) -> Iterator[None]:
        costs, matrix = self.model.costs, self.model.matrix
        columns = sparse.csr_array(matrix.T)
        shares = costs / np.maximum(np.diff(columns.indptr), 1)
        value = -inf

        def evaluate(y: Array) -> tuple[float, Array]:
            nonlocal value
            reduced = costs - columns @ y
            taken = np.flatnonzero(reduced < 0)
            if (found := float(y.sum() + reduced[taken].sum())) > value:
                value = found
                self._reduced = reduced
                self.prices = y
                self._offer(self.best.x, value)
            return found, 1.0 - np.bincount(columns[taken].indices, minlength=len(y))

        start = np.minimum.reduceat(shares[matrix.indices], matrix.indptr[:-1])
        for _ in climb(evaluate, start, lambda: self.best.cost):
            if not deadline.left:
                return
            yield

    def _search(self, core: Array, covers: float, work: int = WORK) -> Iterator[None]:
        """Search among these columns, which hold the best cover, until this many covers are found."""
        by_row = sparse.csr_array(self.model.matrix[:, core])
        by_column = by_row.tocsc()
        height = by_row.shape[0]
        row = np.zeros(height, ROW)
        column = np.zeros(len(core), COLUMN)
        walk = np.zeros(1, WALK)
        row["place"] = np.arange(height)
        walk["missed"] = height
        walk["best"] = inf
        # Weights start from the prices. They are whole numbers, so that a spare column scores exactly 0.
        row["gain"] = np.ceil(5 + 10 * self.prices / (self.prices.mean() or 1.0))
        row["weight"] = 20 * row["gain"]
        column["cost"] = self.model.costs[core]
        column["score"] = row["weight"] @ by_column
        column["place"] = -1
        column["moved"] = -10
        lists = [part.astype(np.int64) for by in (by_row, by_column) for part in (by.indptr, by.indices)]
        state = Weighting._make([*lists, row, column, walk, np.zeros(len(core), np.int64), np.arange(height)])
        for part in np.array_split(np.flatnonzero(self.best.x[core]), 1 + by_row.nnz // 200_000):
            yield
            hold(state, part)
        while covers and not self.best.proved:
            if wander(state, work):
                x = np.zeros(len(self.model.costs))
                covers -= 1
                x[core[column["place"] >= 0]] = 1.0
                self._offer(x)
                walk["cost"] = self.model.costs @ x
                walk["best"] = walk["cost"] - 0.5 if self.best.whole else walk["cost"] * (1 - 1e-9)
            yield

"""A near-optimal fractional cover and a true bound, for LPs that HiGHS cannot finish in time.

This is the primal-dual hybrid gradient method with diagonal steps (Pock and Chambolle 2011), restarted from
its averages as in PDLP (Applegate and others 2021). A step is one product with the matrix and one with its
transpose.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array

from .covering import Covering
from .deadline import Deadline
from .solution import Solution, better

ROUND, LONGEST = 20, 300  # steps before the first restart, and at most between two
MENDED = 5000  # rows that scaling may leave short. They are mended one by one.


class GradientSearch:
    """`best` improves with each slice of work that is drawn from `slices`. `prices` prove its bound."""

    def __init__(self, model: Covering, known: Solution, deadline: Deadline) -> None:
        self.model = model
        self.best = known
        self.deadline = deadline
        self.prices = np.zeros(model.matrix.shape[0])
        self._bound = 0.0

    def slices(self) -> Iterator[None]:
        costs, matrix = self.model.costs, self.model.matrix
        columns = sparse.csr_array(matrix.T)
        upper = self.model.useful(self.best)
        yield
        unit = 1 / np.maximum(costs / np.maximum(columns.sum(axis=1), 1e-300), 1e-300)
        unit = np.minimum(unit, 10 * np.median(unit[unit > 1e-300]))  # Cheap variables move further.
        x_step = unit / np.maximum(columns.sum(axis=1), 1e-300)
        y_step = 1 / (matrix @ unit)
        x = self.best.x
        y = self.prices
        steps = ROUND
        balance = float(np.sqrt((x @ (x / x_step)) / (self.best.cost**2 / y_step.sum()))) / 10
        while not self.best.proved:
            start_x = x
            start_y = y
            total_x = np.zeros(len(x))
            total_y = np.zeros(len(y))
            for _ in range(steps):
                moved = np.clip(x - balance * x_step * (costs - columns @ y), 0.0, upper)
                x, y = moved, np.maximum(y + y_step / balance * (1 - matrix @ (2 * moved - x)), 0.0)
                total_x += x
                total_y += y
                yield
            x = total_x / steps
            y = total_y / steps
            steps = min(steps + ROUND, LONGEST)
            yield from self._offer(x, y, columns, upper)
            primal = (x - start_x) ** 2 @ (1 / x_step)
            dual = (y - start_y) ** 2 @ (1 / y_step)
            if primal > 0 and dual > 0:
                balance = float(np.sqrt(balance * np.sqrt(primal / dual)))

    def _offer(self, x: Array, y: Array, columns: sparse.csr_array, upper: Array) -> Iterator[None]:
        """Neither is feasible yet. Each entry is scaled by the worst row, or column, that it is in."""
        costs, matrix = self.model.costs, self.model.matrix
        loads = columns @ y
        room = np.divide(costs, loads, out=np.ones(len(costs)), where=loads > costs)
        for prices in (y, y * np.minimum.reduceat(room[matrix.indices], matrix.indptr[:-1])):
            bound = prices.sum() * (1 - 1e-12) - np.maximum(columns @ prices - costs, 0.0) @ upper
            if bound > self._bound:
                self.prices = prices
                self._bound = float(bound)
        yield
        lack = 1 / np.clip(matrix @ x, 0.1, 1.0)
        used = np.diff(columns.indptr) > 0
        scale = np.ones(len(x))
        scale[used] = np.maximum.reduceat(lack[columns.indices], columns.indptr[:-1][used])
        x = np.minimum(x * scale, self.model.upper)
        yield
        if len(self.model.missed(x)) <= MENDED:
            self.best = better(self.model.solution(x, 0.0), self.best)
        self.best = better(self.best._replace(lower_bound=self._bound), self.best)
        self.deadline.report(self.best.cost, self.best.lower_bound)
        if self.best.proved:
            self.deadline.expire()

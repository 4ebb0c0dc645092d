"""The optimum of rows a·x ≥ 1. HiGHS gets a scaled model, and its answer is checked on the real rows.

Under a time limit a first-order method runs beside it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.engine.records import COVERED

from .deadline import Deadline
from .highs import OPTIMAL, OUT_OF_TIME, Constraints, attempt, cost_scale, minimise, warn_unproved
from .solution import GAP, Solution, are_whole, better, judged

SMALLEST, LARGEST = 1e-8, 1e9  # coefficients that HiGHS is given; it drops those under 1e-9
MARGIN = 2.3e-5  # HiGHS is asked for this much less, as it can cut off optima that only just meet a row.
DUST = 1e-11  # A variable that adds less to any row is a rounding error of HiGHS.
ROUNDS = 30  # of cutting off whole solutions that miss a row by less than HiGHS can see


class Covering(NamedTuple):
    costs: Array
    matrix: sparse.csr_array
    upper: Array
    integral: bool
    duals: list[Array]  # the values of y that have been found

    def missed(self, x: Array) -> Array:
        return np.flatnonzero(self.matrix @ x < COVERED)

    def row(self, i: int) -> tuple[Array, Array]:
        entries = slice(*self.matrix.indptr[i : i + 2])
        return self.matrix.indices[entries], self.matrix.data[entries]

    def solution(self, x: Array, bound: float) -> Solution:
        """Return x, with whatever it leaves of a row bought at the least price."""
        x = np.clip(x, 0, self.upper) + 0.0
        for columns, coefs in map(self.row, self.missed(x)):
            steps = (1 - coefs @ x[columns]) / coefs
            for at in np.argsort(self.costs[columns] * (np.ceil(steps) if self.integral else steps)):
                if (load := coefs @ x[columns]) >= COVERED:
                    break
                step = np.ceil((COVERED - load) / coefs[at]) if self.integral else (1 - load) / coefs[at]
                x[columns[at]] = min(x[columns[at]] + step, self.upper[columns[at]])
        return judged(x, float(self.costs @ x), bound, self.integral and are_whole(self.costs))

    def useful(self, known: Solution) -> Array:
        """Return, for each variable, a finite bound that some optimum keeps to."""
        alone = np.zeros(len(self.costs))
        np.maximum.at(alone, self.matrix.indices, 1 / self.matrix.data)
        with np.errstate(divide="ignore"):
            affordable = known.cost * (1 + 1e-9) / self.costs
        if self.integral:
            alone = np.ceil(alone)
            affordable = np.floor(affordable)
        return np.minimum(self.upper, np.minimum(alone, affordable))


def _by_lp(
    model: Covering, known: Solution, units: Array, deadline: Deadline, **options: float
) -> tuple[Solution, str]:
    """Solve with x in these units. The bound comes from HiGHS's dual, and is true whatever that is."""
    deadline.report(known.cost, known.lower_bound)
    scale = cost_scale(known)
    useful = model.useful(known)
    rows = sparse.csr_array(model.matrix @ sparse.diags_array(units))
    clipped = np.unique(rows.indices[rows.data > LARGEST])
    rows.data = np.minimum(rows.data, LARGEST)
    prices = model.costs * units
    boxes = useful / units
    upper = np.minimum(model.upper / units, 2 * boxes)
    found = attempt(
        prices, Constraints(rows, np.ones(rows.shape[0])), upper, False, scale, deadline, **options
    )
    if found.status != OPTIMAL:
        return known, found.status
    y = np.maximum(found.y, 0.0) / scale
    model.duals.append(y)
    overdrawn = np.maximum(y @ rows - prices, 0.0) @ np.maximum(boxes, 1 / LARGEST)
    bound = y.sum() * (1 - 1e-12) - overdrawn - prices[clipped].sum() / LARGEST  # That makes up for clipping.
    x = np.where(found.x * rows.max(axis=0).toarray().ravel() > DUST, found.x, 0.0)
    return better(model.solution(x * units, float(bound)), known), OPTIMAL


def fractional_optimum(model: Covering, known: Solution, deadline: Deadline) -> Solution:
    """Columns are scaled to a largest entry of 1 and, if that proves nothing, to what is useful of each."""
    largest = model.matrix.max(axis=0).toarray().ravel()
    best, status = _by_lp(model, known, 1 / np.where(largest > 0, largest, 1.0), deadline)
    for _ in range(3):
        if best.proved or status == OUT_OF_TIME:
            return best
        useful = model.useful(best)
        strict = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        best, status = _by_lp(model, best, np.where(useful > 0, useful, 1e-100), deadline, **strict)
    if not best.proved and status != OUT_OF_TIME:
        warn_unproved("the model is beyond the precision of HiGHS")
    return best


def _relaxed_rows(model: Covering) -> Constraints:
    """Return rows that every whole solution meets, with no coefficient that HiGHS would drop."""
    rows = model.matrix.astype(float)
    counts = np.diff(model.matrix.indptr)
    rows.data = np.minimum(rows.data, 1.0)
    least = np.minimum.reduceat(rows.data, rows.indptr[:-1])
    factors = np.clip(1e-4 / least, 1.0, LARGEST)
    rows.data = np.maximum(rows.data * np.repeat(factors, counts), SMALLEST)
    return Constraints(rows, np.where(least < 1, factors * COVERED - MARGIN, 1.0))


def _one_must_rise(rows: Constraints, columns: Array, x: Array) -> Constraints:
    """Add that one of these variables exceeds its value in x, through a new flag for each."""
    count = len(columns)
    width = rows.matrix.shape[1]
    picks = sparse.csr_array((np.ones(count), (np.arange(count), columns)), shape=(count, width))
    blocks = [
        [rows.matrix, None],
        [picks, sparse.diags_array(-x[columns] - 1)],
        [None, sparse.csr_array(np.ones((1, count)))],
    ]
    return Constraints(
        sparse.block_array(blocks, format="csr"), np.concatenate([rows.low, np.zeros(count), [1.0]])
    )


def whole_optimum(model: Covering, known: Solution, deadline: Deadline) -> Solution:
    """HiGHS solves a wider model, so its bound is true. A solution that misses a row is cut off."""
    rows = _relaxed_rows(model)
    size = len(model.costs)
    best = known
    for _ in range(ROUNDS):
        flags = (0, rows.matrix.shape[1] - size)
        upper = np.pad(model.useful(best), flags, constant_values=1.0)
        start = best._replace(x=np.pad(best.x, flags), proved=False)
        found = minimise(np.pad(model.costs, flags), rows, upper, True, start, deadline)
        x = found.x[:size]
        mended = model.solution(x, found.lower_bound)
        missed = model.missed(x)
        if found.lower_bound > best.cost * (1 + GAP):  # HiGHS has cut off a solution that we hold.
            break
        best = better(mended, best)
        if best.proved or not found.proved:
            return best
        for i in missed:
            rows = _one_must_rise(rows, model.row(i)[0], x)
    warn_unproved("the model is beyond the precision of HiGHS")
    return best

"""The offline covering LP."""

from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core.arguments import Each, Requests, Values
from pdla_core.arrays import Array
from pdla_core.engine.records import COVERED
from pdla_core.errors import InfeasibleError, InputError
from pdla_core.inputs.labels import Labels
from pdla_core.inputs.requests import each_request
from pdla_core.inputs.rows import (
    Rows,
    demand_of,
    is_matrix,
    read_demands,
    read_matrix,
    read_row,
    stack,
    with_demands,
)
from pdla_core.inputs.servable import in_turn, unservable
from pdla_core.inputs.variables import positional_row, positional_rows, read_variables
from pdla_core.jit.threads import few_threads
from pdla_core.lp.duals import Dual, dual_of_rows
from pdla_core.lp.online import online_covering_lp
from pdla_core.results import VectorResult

from .covering import Covering, fractional_optimum, whole_optimum
from .deadline import Deadline
from .first_order import GradientSearch
from .set_covers import CoverSearch, is_set_cover
from .solution import Solution, better, judged


def cheapest_cover(
    costs: Array,
    matrix: sparse.csr_array,
    upper: Array,
    integral: bool,
    deadline: Deadline,
    duals: list[Array] | None = None,
) -> Solution:
    """Minimise costs·x subject to matrix·x ≥ 1. Each y behind a bound is added to `duals`."""
    if integral:
        upper = np.floor(upper)
        short = np.flatnonzero(matrix @ upper < COVERED)
        if len(short):
            cause = "no whole numbers within the upper bounds cover the row"
            raise unservable(InfeasibleError(f"request {short[0]}: {cause}"), short)
    model = Covering(costs, sparse.csr_array(matrix), upper, integral, [])
    greedy = online_covering_lp(costs, matrix, upper=upper, method="greedy", history=False)
    known = model.solution(np.ceil(greedy.x) if integral else greedy.x, greedy.lower_bound)
    if known.cost == 0:
        return known
    search = CoverSearch(model, known, deadline) if integral else GradientSearch(model, known, deadline)
    if deadline.left < inf and (not integral or is_set_cover(model)):
        deadline.meanwhile = search.slices()
    with few_threads():
        exact = (whole_optimum if integral else fractional_optimum)(model, known, deadline)
    if duals is not None:
        duals += [*model.duals, search.prices]
    return better(exact, search.best)


def offline_covering_lp(
    costs: Values,
    rows: Requests,
    *,
    upper: Each = None,
    rhs: Each = 1.0,
    integral: bool = False,
    time_limit: float | None = None,
    duals: bool = False,
) -> VectorResult:
    """Return the optimum with all rows known. If `time_limit` seconds run out, `proved` is False.

    With `duals=True` the result has the `Dual` that proves its lower bound. A whole optimum has none.

    >>> offline_covering_lp([1, 1, 1], [[1, 1, 0], [0, 1, 1], [1, 0, 1]]).cost
    1.5
    """
    deadline = Deadline(time_limit)
    labels, prices, bounds = read_variables(costs, upper)
    rows, rhs = positional_rows(rows, rhs, labels)
    if duals and integral:
        raise InputError("a dual proves only the LP's optimum; pass integral=False with duals=True")
    table, rhs = _read_rows(rows, rhs, labels, bounds)
    found: list[Array] = []
    best = cheapest_cover(prices, table.matrix(len(prices)), bounds, integral, deadline, found)
    dual = None
    if duals:
        dual = _best_dual(table, read_demands(rhs, len(table.starts) - 1), found, prices, bounds)
        best = judged(best.x, best.cost, dual.objective)
    return VectorResult(x=best.x, dual=dual, _names=labels.items, **best.figures(len(table.starts) - 1))


def _read_rows(rows: Any, rhs: Any, labels: Labels, upper: Array) -> tuple[Rows, Any]:
    if is_matrix(rows):
        return read_matrix(rows, rhs, upper, 0), rhs

    def read(pair: tuple[Any, Any], number: int) -> tuple[Rows, float]:
        row, demand = pair
        if callable(row):
            raise InputError(f"request {number}: the offline solver needs explicit rows, not an oracle")
        found = read_row(positional_row(row, labels, f"request {number}"), demand, upper, number)
        return found, demand_of(row, demand)

    parts = list(in_turn(with_demands(each_request(rows, "rows"), rhs), 0, read, read))
    return stack([row for row, _ in parts]), np.array([demand for _, demand in parts])


def _best_dual(table: Rows, demands: Array, found: list[Array], costs: Array, upper: Array) -> Dual:
    """`found` has no entries for the rows that demand nothing."""
    matrix = sparse.csr_array((table.coefs, table.indices, table.starts), shape=(len(demands), len(costs)))
    ys = np.zeros((len(found) + 1, len(demands)))
    for y, values in zip(ys, found, strict=False):
        y[np.diff(table.starts) > 0] = values
    return max((dual_of_rows(matrix, demands, y, costs, upper) for y in ys), key=lambda dual: dual.objective)

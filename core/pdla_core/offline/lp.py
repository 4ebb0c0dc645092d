"""The offline covering LP."""

from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core.engine.records import COVERED
from pdla_core.errors import InfeasibleError, InputError
from pdla_core.inputs.requests import each_request
from pdla_core.inputs.rows import is_matrix, read_matrix, read_row, stack, with_demands
from pdla_core.inputs.variables import positional_row, positional_rows, read_variables
from pdla_core.jit import Array
from pdla_core.lp import online_covering_lp
from pdla_core.results import VectorResult

from .covering import Covering, fractional_optimum, whole_optimum
from .deadline import Deadline
from .set_covers import CoverSearch, is_set_cover
from .solution import Solution, better


def cheapest_cover(
    costs: Array, matrix: sparse.csr_array, upper: Array, integral: bool, deadline: Deadline
) -> Solution:
    """Minimise costs·x subject to matrix·x ≥ 1."""
    if integral:
        upper = np.floor(upper)
        short = np.flatnonzero(matrix @ upper < COVERED)
        if len(short):
            raise InfeasibleError(
                f"request {short[0]}: no whole numbers within the upper bounds cover the row"
            )
    model = Covering(costs, sparse.csr_array(matrix), upper, integral)
    greedy = online_covering_lp(costs, matrix, upper=upper, method="greedy", history=False)
    known = model.solution(np.ceil(greedy.x) if integral else greedy.x, greedy.lower_bound)
    if known.cost == 0:
        return known
    search = CoverSearch(model, known, deadline)
    if deadline.left < inf and is_set_cover(model):
        deadline.meanwhile = search.slices()
    exact = (whole_optimum if integral else fractional_optimum)(model, known, deadline)
    return better(exact, search.best)


def offline_covering_lp(
    costs: Any,
    rows: Any,
    *,
    upper: Any = None,
    rhs: Any = 1.0,
    integral: bool = False,
    time_limit: float | None = None,
) -> VectorResult:
    """The optimum with all rows known. If `time_limit` seconds run out, `proved` is False.

    >>> offline_covering_lp([1, 1, 1], [[1, 1, 0], [0, 1, 1], [1, 0, 1]]).cost
    1.5
    """
    deadline, (labels, prices, bounds) = Deadline(time_limit), read_variables(costs, upper)
    rows, rhs = positional_rows(rows, rhs, labels)
    if is_matrix(rows):
        table = read_matrix(rows, rhs, bounds, 0)
    else:
        parts = []
        for number, (row, demand) in enumerate(with_demands(each_request(rows, "rows"), rhs)):
            if callable(row):
                raise InputError(f"request {number}: the offline solver needs explicit rows, not an oracle")
            parts.append(read_row(positional_row(row, labels, f"request {number}"), demand, bounds, number))
        table = stack(parts)
    best = cheapest_cover(prices, table.matrix(len(prices)), bounds, integral, deadline)
    return VectorResult(x=best.x, _names=labels.items, **best.figures(len(table.starts) - 1))

"""Offline optima through HiGHS, for comparison and as advice."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from .errors import InfeasibleError, InputError
from .inputs.checks import amount, each, upper_bounds
from .inputs.labels import Labels
from .inputs.rows import is_matrix, read_matrix, read_row, stack, with_demands
from .jit import Array
from .lp import online_covering_lp, read_costs
from .results import VectorResult


class Solution(NamedTuple):
    x: Array
    cost: float
    lower_bound: float
    proved: bool

    def figures(self, requests: int) -> dict[str, Any]:
        """The fields of a `Result`."""
        bound = min(self.lower_bound, self.cost)
        return {
            "cost": self.cost,
            "lower_bound": bound,
            "proved": self.proved,
            "requests": requests,
            "method": "offline",
        }

    def selection(self, labels: Labels, requests: int, integral: bool) -> dict[str, Any]:
        """The fields of a `Selection`."""
        return self.figures(requests) | {
            "chosen": labels.names(np.flatnonzero(self.x)) if integral else [],
            "fractional_cost": self.cost,
            "integral": integral,
            "_fractional": partial(labels.table, self.x),
        }


def minimise(
    costs: Array,
    constraints: list[LinearConstraint],
    upper: Array | float,
    whole: Array | bool,
    known: Solution,
    time_limit: float | None,
) -> Solution:
    """Minimise costs·x over x ≥ 0, with the variables marked `whole` integral.

    `known` is a feasible solution with a lower bound. It sets the scale, since HiGHS's tolerances are
    absolute, and is the answer if HiGHS finds nothing better in time.
    """
    options: dict[str, float] = {"mip_rel_gap": 1e-9}
    if time_limit is not None:
        options["time_limit"] = amount(time_limit, "time_limit")
    if known.cost == 0:
        return known._replace(proved=True)
    scale = 2.0 ** round(float(np.log2(1e4 / known.cost)))
    whole = np.broadcast_to(whole, costs.shape)
    prices = np.minimum(costs * scale, 1e18)
    found = milp(prices, constraints=constraints, bounds=Bounds(0, upper), integrality=whole, options=options)
    bound = max(known.lower_bound, (found.get("mip_dual_bound") or 0.0) / scale)
    if found.x is None or (found.status != 0 and not whole.any()):
        return known._replace(lower_bound=bound)
    x = np.clip(np.where(whole, np.round(found.x), found.x), 0, upper) + 0.0
    cost = float(costs @ x)
    if found.status == 0:
        return Solution(x, cost, cost, True)
    return Solution(x, cost, bound, False) if cost < known.cost else known._replace(lower_bound=bound)


def cheapest_cover(
    costs: Array, matrix: sparse.csr_array, upper: Array, integral: bool, time_limit: float | None
) -> Solution:
    """Minimise costs·x subject to matrix·x ≥ 1."""
    if integral:
        upper = np.floor(upper)
        short = np.flatnonzero(matrix @ upper < 1 - 1e-10)
        if len(short):
            raise InfeasibleError(
                f"request {short[0]}: no whole numbers within the upper bounds cover the row"
            )
    greedy = online_covering_lp(costs, matrix, upper=upper, method="greedy", history=False)
    start = np.ceil(greedy.x) if integral else greedy.x
    known = Solution(start, float(costs @ start), greedy.lower_bound, False)
    if integral or not matrix.nnz:
        return minimise(costs, [LinearConstraint(matrix, 1)], upper, integral, known, time_limit)
    # HiGHS drops coefficients under 1e-9, so each column is scaled to a largest entry of 1.
    size = matrix.max(axis=0).toarray().ravel()
    size[size == 0] = 1.0
    rows = [LinearConstraint(matrix @ sparse.diags_array(1 / size), 1)]
    best = minimise(costs / size, rows, upper * size, False, known._replace(x=start * size), time_limit)
    return best._replace(x=np.minimum(best.x / size, upper))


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
    prices = read_costs(costs)
    bounds = upper_bounds(upper, len(prices))
    if is_matrix(rows):
        table = read_matrix(rows, rhs, bounds, 0)
    else:
        parts = []
        for number, (row, demand) in enumerate(with_demands(each(rows, "rows"), rhs)):
            if callable(row):
                raise InputError(f"request {number}: the offline solver needs explicit rows, not an oracle")
            parts.append(read_row(row, demand, bounds, number))
        table = stack(parts)
    best = cheapest_cover(prices, table.matrix(len(prices)), bounds, integral, time_limit)
    return VectorResult(x=best.x, **best.figures(len(table.starts) - 1))

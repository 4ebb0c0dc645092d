"""Call HiGHS on a model that is known to have an optimum, and deal with each way that it can end."""

import warnings
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array

from . import highs_job
from .deadline import Deadline
from .process import JobFailed, run
from .solution import Solution, judged

# Every other status of HiGHS is a failure here, since the model has an optimum and there is no other limit.
OPTIMAL, OUT_OF_TIME = "kOptimal", "kTimeLimit"
TYPICAL = 1e4  # HiGHS's tolerances are absolute, so costs are scaled until the best known one is about this.


class Constraints(NamedTuple):
    matrix: sparse.csr_array
    low: Array
    high: Array | float = inf


@dataclass
class Outcome:
    status: str = OUT_OF_TIME
    x: Any = None
    y: Any = None  # the rows' duals, at an LP's optimum
    cost: float = inf  # of the last whole solution that HiGHS told of
    bound: float = 0.0


def cost_scale(known: Solution) -> float:
    """Whole costs are not scaled down, or a difference of 1 could sink into the tolerances."""
    scale = 2.0 ** round(float(np.log2(TYPICAL) - np.log2(known.cost)))
    return max(scale, 1.0) if known.whole else scale


def attempt(
    costs: Array, rows: Constraints, upper: Any, whole: Any, scale: float, deadline: Deadline, **options: Any
) -> Outcome:
    """Costs are multiplied by `scale`. A failure is taken as numerical, and tried with no presolve."""
    matrix = rows.matrix
    found = Outcome()
    model = {
        "costs": np.minimum(costs * scale, 1e18),
        "upper": np.zeros(len(costs)) + upper,
        "whole": np.zeros(len(costs), dtype=bool) | whole,
        "rows": (rows.low, np.zeros(len(rows.low)) + rows.high, matrix.indptr, matrix.indices, matrix.data),
    }

    def hear(news: dict[str, Any]) -> None:
        vars(found).update(news)
        deadline.report(found.cost / scale, found.bound / scale)

    for presolve in ("choose", "off"):
        found = Outcome()
        settings = options | {"presolve": presolve, "time_limit": deadline.left}
        try:
            vars(found).update(run(highs_job.solve, deadline, hear, **model, options=settings) or {})
        except JobFailed as failure:
            return Outcome(str(failure))
        if found.status in (OPTIMAL, OUT_OF_TIME):
            break
    return found


def warn_unproved(cause: str) -> None:
    warnings.warn(f"the offline solution is feasible, but not proved optimal: {cause}", stacklevel=2)


def minimise(
    costs: Array,
    rows: Constraints,
    upper: Array | float,
    whole: Array | bool,
    known: Solution,
    deadline: Deadline,
) -> Solution:
    """Minimise costs·x over x ≥ 0, with the variables marked `whole` integral, to HiGHS's tolerances.

    `known` is a feasible solution with a lower bound. It is the answer if HiGHS finds nothing better.
    """
    if known.cost == 0:
        return known._replace(proved=True)
    deadline.report(known.cost, known.lower_bound)
    scale = cost_scale(known)
    whole = np.broadcast_to(whole, costs.shape)
    found = attempt(costs, rows, upper, whole, scale, deadline, mip_rel_gap=0.0 if known.whole else 1e-9)
    if found.status not in (OPTIMAL, OUT_OF_TIME):
        warn_unproved(f"HiGHS failed on a feasible model ({found.status})")
        return known
    bound = max(known.lower_bound, found.bound / scale)
    if found.x is None or (found.status != OPTIMAL and not whole.any()):
        return judged(known.x, known.cost, bound, known.whole)
    x = np.clip(np.where(whole, np.round(found.x), found.x), 0, upper) + 0.0
    cost = float(np.round(costs @ x) if known.whole else costs @ x)
    if cost * scale < 1:  # So far under the known cost, the tolerances hide real differences.
        return minimise(costs, rows, upper, whole, known._replace(x=x, cost=cost, proved=False), deadline)
    if found.status == OPTIMAL:
        return judged(x, cost, max(bound, cost * (1 - 1e-9)) if whole.any() else cost, known.whole)
    return judged(x if cost < known.cost else known.x, min(cost, known.cost), bound, known.whole)

"""Call HiGHS on a model that is known to have an optimum, and deal with each way that it can end."""

import warnings
from collections.abc import Callable
from functools import partial
from math import inf
from time import monotonic
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from pdla_core.inputs.checks import amount
from pdla_core.jit import Array

from .solution import Solution

OPTIMAL, OUT_OF_TIME = 0, 1  # scipy's other statuses are infeasible, unbounded, and any other failure.
TYPICAL = 1e4  # HiGHS's tolerances are absolute, so costs are scaled until the best known one is about this.


class Deadline:
    def __init__(self, time_limit: float | None) -> None:
        self._end = inf if time_limit is None else monotonic() + amount(time_limit, "time_limit")

    @property
    def left(self) -> float:
        return max(self._end - monotonic(), 0.0)

    def share(self, part: float) -> "Deadline":
        """A deadline after this part of the time that is left."""
        return Deadline(part * self.left if self._end < inf else None)


def cost_scale(known: Solution) -> float:
    return 2.0 ** round(float(np.log2(TYPICAL) - np.log2(known.cost)))


def attempt(solver: Callable[..., Any], deadline: Deadline, **options: Any) -> Any:
    """Any end but an optimum or the time limit is a numerical failure. It is tried again with no presolve."""
    for presolve in (True, False):
        found = solver(options=options | {"presolve": presolve, "time_limit": deadline.left})
        if found.status in (OPTIMAL, OUT_OF_TIME):
            break
    return found


def warn_unproved(cause: str) -> None:
    warnings.warn(f"the offline solution is feasible, but not proved optimal: {cause}", stacklevel=2)


def minimise(
    costs: Array,
    constraints: list[LinearConstraint],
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
    scale, whole = cost_scale(known), np.broadcast_to(whole, costs.shape)
    model = {"constraints": constraints, "bounds": Bounds(0, upper), "integrality": whole}
    found = attempt(partial(milp, np.minimum(costs * scale, 1e18), **model), deadline, mip_rel_gap=1e-9)
    if found.status not in (OPTIMAL, OUT_OF_TIME):
        warn_unproved(f"HiGHS failed on a feasible model ({found.message})")
        return known
    bound = max(known.lower_bound, (found.get("mip_dual_bound") or 0.0) / scale)
    if found.x is None or (found.status != OPTIMAL and not whole.any()):
        return known._replace(lower_bound=bound)
    x = np.clip(np.where(whole, np.round(found.x), found.x), 0, upper) + 0.0
    cost = float(costs @ x)
    if cost * scale < 1:  # So far under the known cost, the tolerances hide real differences.
        return minimise(
            costs, constraints, upper, whole, Solution(x, cost, known.lower_bound, False), deadline
        )
    if found.status == OPTIMAL:
        return Solution(x, cost, cost, True)
    return Solution(x, cost, bound, False) if cost < known.cost else known._replace(lower_bound=bound)

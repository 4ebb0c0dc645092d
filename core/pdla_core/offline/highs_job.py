"""One call of HiGHS. See `process.py` for what a job is."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np


def solve(
    tell: Callable[[dict[str, Any]], None],
    costs: Any,
    upper: Any,
    whole: Any,
    rows: tuple[Any, ...],
    options: dict[str, Any],
) -> dict[str, Any]:
    """`rows` are the lower and upper limits, and then a CSR matrix's starts, columns and values."""
    import highspy

    solver = highspy.Highs()
    low, high, starts, columns, values = rows
    for name, value in ({"output_flag": False} | options).items():
        solver.setOptionValue(name, value)
    shape = (len(costs), len(low), len(values), int(highspy.MatrixFormat.kRowwise))
    matrix = (starts.astype(np.int32), columns.astype(np.int32), values)
    sides = (np.zeros(len(costs)), upper, low, high)
    solver.passModel(*shape, 1, 0.0, costs, *sides, *matrix, whole.astype(np.int32))
    told = -inf

    def bound_moved(event: Any) -> None:
        nonlocal told
        if told < event.data_out.mip_dual_bound < inf:
            tell({"bound": (told := event.data_out.mip_dual_bound)})

    def improved(event: Any) -> None:
        x = np.array(event.data_out.mip_solution)
        tell({"x": x, "cost": event.data_out.objective_function_value} if len(x) == len(costs) else {})

    solver.cbMipInterrupt.subscribe(bound_moved)
    solver.cbMipImprovingSolution.subscribe(improved)
    solver.run()
    info = solver.getInfo()
    solution = solver.getSolution()
    found: dict[str, Any] = {"status": solver.getModelStatus().name}
    if info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible) or (
        found["status"] == "kOptimal"
    ):
        found |= {"x": np.array(solution.col_value), "y": np.array(solution.row_dual)}
    return found | ({"bound": info.mip_dual_bound} if whole.any() and info.mip_dual_bound < inf else {})

"""The offline optimum of a covering SDP, through Clarabel."""

from typing import Any

import numpy as np
from scipy import sparse

from pdla_core.inputs.checks import amount, each
from pdla_core.jit import Array
from pdla_core.offline.solution import Solution
from pdla_core.results import VectorResult

from .demands import FINAL_SHORTFALL, Demand, least_eigenpair
from .matrices import Matrices
from .online import OnlineCoveringSDP


def _packed(matrix: Array, is_complex: bool) -> Array:
    """Clarabel's form: a real symmetric matrix's triangle, with √2 times the entries off the diagonal."""
    if is_complex:
        matrix = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    rows, columns = np.tril_indices(len(matrix))
    return matrix[rows, columns].real * np.where(rows == columns, 1.0, np.sqrt(2))


def _solve(
    costs: Array, family: Matrices, demand: Demand, upper: Array, time_limit: float | None
) -> tuple[Array, bool]:
    """Clarabel's x, and whether it converged. Matrices and the demand are scaled to about 1."""
    try:
        import clarabel
    except ImportError:
        raise ImportError("the offline SDP optimum needs Clarabel: pip install 'steiner-pdla[sdp]'") from None

    is_complex, traces = family.is_complex or np.iscomplexobj(demand.matrix), family.traces
    unit = demand.norm / np.where(traces > 0, traces, demand.norm)
    columns = [
        sparse.csr_array(_packed(a * (u / demand.norm), is_complex)[None])
        for a, u in zip(family.each_dense(), unit, strict=True)
    ]
    identity, boxed = sparse.eye_array(len(costs), format="csr"), np.flatnonzero(np.isfinite(upper))
    rows = sparse.csc_matrix(sparse.vstack([-identity, identity[boxed], -sparse.vstack(columns).T]))
    limits = [np.zeros(len(costs)), (upper / unit)[boxed], -_packed(demand.matrix / demand.norm, is_complex)]
    cones = [
        clarabel.NonnegativeConeT(len(costs) + len(boxed)),
        clarabel.PSDTriangleConeT(len(demand.matrix) * (1 + is_complex)),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    if time_limit is not None:
        settings.time_limit = amount(time_limit, "time_limit")
    no_squares = sparse.csc_matrix((len(costs), len(costs)))
    found = clarabel.DefaultSolver(
        no_squares, costs * unit, rows, np.concatenate(limits), cones, settings
    ).solve()
    return np.clip(np.nan_to_num(found.x) * unit, 0, upper), str(found.status) in ("Solved", "AlmostSolved")


def offline_covering_sdp(
    costs: Any,
    matrices: Any,
    demands: Any,
    *,
    upper: Any = None,
    increments: bool = False,
    time_limit: float | None = None,
) -> VectorResult:
    """The optimum for the last of `demands`, which implies the others. Needs the `sdp` extra.

    If Clarabel does not converge in time, the result is a feasible solution and `proved` is False.

    >>> round(offline_covering_sdp([1, 3], [np.eye(2), np.diag([4, 0])], [np.diag([2, 1])]).cost, 5)
    1.75
    """
    solver = OnlineCoveringSDP(costs, matrices, upper=upper, method="direct")
    prices, bounds = solver._engine.column("cost"), solver._engine.column("upper")
    family, reach, demand, count = solver._matrices, solver._reach, None, 0
    for count, request in enumerate(each(demands, "demands"), 1):
        demand = reach.next_demand(demand, request, increments, f"request {count - 1}")
    if demand is not None:
        solver._meet(demand)
    known = solver.result()
    best = Solution(known.x, known.cost, known.lower_bound, known.cost == 0)
    if demand is not None and known.cost > 0:
        x, solved = _solve(prices / known.cost, family, demand, bounds, time_limit)
        # An interior-point solution can fall short by its tolerance. The online one makes that up.
        for part in (0.0, 1e-7, 1e-6, 1e-5, 1e-4) if solved else ():
            mended = np.minimum(x + part * known.x, bounds)
            if least_eigenpair(family.combine(mended) - demand.matrix)[0] >= -FINAL_SHORTFALL * demand.norm:
                best = Solution(mended, float(prices @ mended), float(prices @ x), True)
                break
    return VectorResult(x=best.x, **best.figures(count))

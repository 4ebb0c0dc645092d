"""Online covering semidefinite programs: minimise c·x subject to Σ x_j A_j ⪰ B and 0 ≤ x ≤ upper."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdla_core.engine.fields import State
from pdla_core.engine.methods_kernel import start_phase
from pdla_core.engine.records import ADVICE_COVERS
from pdla_core.inputs.checks import choice, each
from pdla_core.inputs.variables import by_position
from pdla_core.jit import Array
from pdla_core.lp import VectorSolver
from pdla_core.results import VectorResult

from .demands import FINAL_SHORTFALL, Demand, Reach
from .matrices import Matrices
from .program import Program
from .spectra import least_eigenpair

OVERSHOOT = 1.05  # τ. Nearer to 1 is cheaper, and takes more eigenvectors.


class OnlineCoveringSDP(VectorSolver):
    """`online_covering_sdp`, one demand at a time.

    >>> solver = OnlineCoveringSDP([1, 1], [np.diag([1, 0]), np.diag([0, 1])], upper=1)
    >>> solver.cover(np.diag([1, 0])), solver.cover(np.diag([0, 1]), increment=True)
    ({0: 1.0}, {1: 1.0})
    """

    __slots__ = ("_bound", "_demand", "_dual", "_dual_row", "_matrices", "_reach")

    def __init__(
        self,
        costs: Any,
        matrices: Any,
        advice: Any = None,
        lam: float = 0.1,
        *,
        upper: Any = None,
        method: str = "direct",
        history: bool = True,
    ) -> None:
        choice(method, ("direct", "phased", "switching"), "method")
        super().__init__(costs, advice, lam, upper, method, history)
        self._engine.set_overshoot(OVERSHOOT)
        if isinstance(matrices, Mapping):
            matrices = [a for _, a in sorted(by_position(matrices, self._labels, "matrices").items())]
        self._matrices = Matrices(matrices, len(self._labels))
        self._reach = Reach(self._matrices, self._engine.column("upper"))
        self._demand: Demand | None = None
        size = self._matrices.dimension
        self._dual = np.zeros((size, size))  # Y: the directions so far, weighted by their y
        self._dual_row = np.zeros(len(self._labels))  # A_j • Y
        self._bound = 0.0

    def _state(self) -> State:
        return super()._state() | {
            "matrices": self._matrices.state(),
            "demand": self._demand and {"matrix": self._demand.matrix, "norm": self._demand.norm},
            "dual": self._dual,
            "dual_row": self._dual_row.copy(),
            "bound": self._bound,
        }

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._matrices = Matrices.restored(state["matrices"])
        self._reach = Reach(self._matrices, self._engine.column("upper"))
        self._demand = state["demand"] and Demand(state["demand"]["matrix"], state["demand"]["norm"])
        self._dual, self._dual_row, self._bound = state["dual"], state["dual_row"], state["bound"]

    def cover(self, request: Any, *, increment: bool = False) -> dict[int, float]:
        """Meet a demand, given whole or as what it adds to the last. Returns how far each variable rose."""
        return self._meet(self._reach.next_demand(self._demand, request, increment, self._place()))

    def _meet(self, demand: Demand) -> dict[int, float]:
        engine, self._demand = self._engine, demand
        engine.open_request([self._meets(advice, demand) for advice in engine.advice.T])
        if engine.method == "phased" and engine["estimate"] == 0 and demand.norm > 0:
            self._start_first_phase(demand)
        while self._push_violated_row(demand):
            pass
        engine.close_request()
        self._bound = max(
            self._bound,
            self._program(demand).cheapest_cover(
                self._dual_row, float(np.vdot(self._dual, demand.matrix).real)
            )[0],
            self._program(demand).cheapest_cover(self._matrices.traces, demand.matrix.trace().real)[0],
        )
        self._record(engine["cost"])
        return self._increases()

    def _meets(self, advice: Array, demand: Demand) -> bool:
        # Switching buys the advice as it is.
        part = 1.0 if self._engine.method == "switching" else ADVICE_COVERS
        return (
            least_eigenpair(self._matrices.combine(advice) - part * demand.matrix)[0] >= -9e-8 * demand.norm
        )

    def _start_first_phase(self, demand: Demand) -> None:
        costs, traces = self._engine.column("cost"), self._matrices.traces
        if (priced := (costs > 0) & (traces > 0)).any():
            start_phase(
                self._engine.arrays,
                float((costs[priced] / traces[priced]).min() * demand.matrix.trace().real),
            )

    def _push_violated_row(self, demand: Demand) -> bool:
        shortfall = self._matrices.combine(self._engine.column("work")) - demand.matrix
        least, direction = least_eigenpair(shortfall)
        if least >= -FINAL_SHORTFALL * demand.norm or demand.norm <= 0:
            return False
        if self._engine.method == "phased" and np.isfinite(self._engine.column("upper")).all():
            scarcest = self._scarcest_direction(demand)
            if (scarcest.conj() @ shortfall @ scarcest).real < -FINAL_SHORTFALL * demand.norm:
                direction = scarcest
        coefs = self._matrices.along(direction)
        used = np.flatnonzero(coefs)
        # A demand that is only just feasible may exceed the boxes by rounding.
        needed = min(
            (direction.conj() @ demand.matrix @ direction).real,
            coefs[used] @ self._engine.column("upper")[used],
        )
        if needed <= 0 or not self._engine.push(used, coefs[used] / needed, by_row=False, with_bound=True):
            return False
        weight = self._engine["dual"] / needed
        self._dual = self._dual + weight * np.outer(direction, direction.conj())
        self._dual_row += weight * coefs
        return True

    def _scarcest_direction(self, demand: Demand) -> Array:
        """The paper's choice with boxes: where free variables offer least of what tight ones leave."""
        upper = self._engine.column("upper")
        tight = self._engine.column("work") >= upper
        left = demand.matrix - self._matrices.combine(upper * tight)
        values, vectors = np.linalg.eigh(self._matrices.combine(upper * ~tight))
        whitening = vectors / np.sqrt(np.maximum(values, 1e-10 * max(values[-1], demand.norm)))
        direction = whitening @ least_eigenpair(-whitening.conj().T @ left @ whitening)[1]
        return direction / np.linalg.norm(direction)

    def _program(self, demand: Demand) -> Program:
        return Program(self._engine.column("cost"), self._engine.column("upper"), self._matrices, demand)

    def _figures(self) -> dict[str, Any]:
        figures = super()._figures()
        return figures | {"lower_bound": min(max(figures["lower_bound"], self._bound), figures["cost"])}


def online_covering_sdp(
    costs: Any,
    matrices: Any,
    demands: Any,
    advice: Any = None,
    lam: float = 0.1,
    *,
    upper: Any = None,
    method: str = "direct",
    increments: bool = False,
    history: bool = True,
) -> VectorResult:
    """Keep Σ x_j A_j ⪰ B, to within 1e-7·‖B‖, as the demand B grows, only ever raising x.

    With feasible advice the cost is at most 2.05/(1−λ) times the advice's; with any advice it is at most
    4.1·ln(1 + 4.2n/λ) times the optimum. Each violated direction takes one eigenvector of a d × d matrix.

    Matrices and demands are positive semidefinite, real or complex, and dense, sparse or `LowRank`. With
    `increments=True` each demand is what is added to the one before.

    >>> from pdla_core import LowRank
    >>> result = online_covering_sdp([1, 1], [LowRank([1, 1]), LowRank([1, -1])], [np.eye(2)], [0.5, 0.5], 0)
    >>> result.x.round(3).tolist()
    [0.5, 0.5]

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022, section 3.
    """
    solver = OnlineCoveringSDP(costs, matrices, advice, lam, upper=upper, method=method, history=history)
    for demand in each(demands, "demands"):
        solver.cover(demand, increment=increments)
    return solver.result()

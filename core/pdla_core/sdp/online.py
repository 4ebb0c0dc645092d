"""Online covering semidefinite programs: minimise c·x subject to Σ x_j A_j ⪰ B and 0 ≤ x ≤ upper."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from pdla_core.arguments import AdviceLike, Each, Matrix, Method, Requests, Values
from pdla_core.engine.fields import State
from pdla_core.engine.phased_kernel import start_phase
from pdla_core.engine.portfolio import ON_DEMANDS, PortfolioSettings
from pdla_core.engine.records import ADVICE_COVERS
from pdla_core.fitted import FITTED
from pdla_core.inputs.checks import each
from pdla_core.inputs.variables import by_position
from pdla_core.jit import Array
from pdla_core.jit.threads import few_threads
from pdla_core.lp import VectorSolver
from pdla_core.results import LaterBound, VectorResult

from .certificate import bound_of, certificate
from .demands import FINAL_SHORTFALL, Demand, Reach
from .directions_kernel import push_directions
from .free import FreeVariables
from .matrices import LowRank, Matrices
from .program import Program
from .spectra import directions_under, is_above, least_eigenpair

OVERSHOOT = 1.01  # τ. Nearer to 1 is cheaper, and takes more eigenvectors.
SPARE = (
    0.005  # Beside free variables the paid ones supply this much more, which keeps the free ones moderate.
)


class OnlineCoveringSDP(VectorSolver):
    """`online_covering_sdp`, one demand at a time.

    >>> solver = OnlineCoveringSDP([1, 1], [np.diag([1, 0]), np.diag([0, 1])], upper=1)
    >>> solver.cover(np.diag([1, 0])), solver.cover(np.diag([0, 1]), increment=True)
    ({0: 1.0}, {1: 1.0})
    """

    __slots__ = ("_bound", "_demand", "_free", "_matrices", "_reach")

    def __init__(
        self,
        costs: Values,
        matrices: Requests,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        upper: Each = None,
        method: Method = "adaptive",
        history: bool = True,
        duals: bool = False,
    ) -> None:
        super().__init__(costs, advice, lam, upper, method, history, duals)
        self._engine.set_overshoot(OVERSHOOT)
        if isinstance(matrices, Mapping):
            matrices = [a for _, a in sorted(by_position(matrices, self._labels, "matrices").items())]
        with few_threads():
            self._take(Matrices(matrices, len(self._labels)))
        self._demand: Demand | None = None
        self._bound = 0.0  # from the demand's trace

    def _take(self, matrices: Matrices) -> None:
        """`_matrices` are what the rows are made of: all of them, seen where no free variable acts."""
        costs, upper = map(self._engine.column, ("cost", "upper"))
        with few_threads():
            self._free, self._reach = FreeVariables(matrices, costs, upper), Reach(matrices, upper)
        self._matrices = self._free.paid
        if matrices.are_apart:  # None can stand in for another, so spreading the growth wastes nothing.
            self._portfolio.arrays.tally["direct"] = FITTED.direct_if_apart

    def _state(self) -> State:
        return super()._state() | {
            "matrices": self._free.family.state(),
            "demand": self._demand and {"matrix": self._demand.matrix, "norm": self._demand.norm},
            "bound": self._bound,
        }

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._take(Matrices.restored(state["matrices"]))
        self._demand = state["demand"] and Demand(state["demand"]["matrix"], state["demand"]["norm"])
        self._bound = state["bound"]

    def _portfolio_settings(self) -> PortfolioSettings:
        return ON_DEMANDS

    def cover(
        self, request: Matrix | Iterable[Iterable[complex]] | LowRank, *, increment: bool = False
    ) -> dict[int, float]:
        """Meet a demand, given whole or as what it adds to the last. Returns how far each variable rose."""
        with few_threads(self._matrices.dimension):
            self._demand = self._reach.next_demand(self._demand, request, increment, self._place())
            self._engine.open_request([self._meets(advice, self._demand) for advice in self._engine.advice.T])
            left = self._free.left_of(self._demand)
            self._meet(left._replace(matrix=(1 + SPARE) * left.matrix) if self._free else left)
            self._raise_free(self._demand)
        by_trace = self._program(left).cheapest_cover(self._matrices.traces, left.matrix.trace().real)[0]
        self._bound = max(self._bound, by_trace)
        self._record(self._fractions()[1])
        return self._increases()

    def _meet(self, demand: Demand) -> None:
        """Serve the open request with the paid variables."""
        engine = self._engine
        engine.arrays.state["stepwise"] = 1
        if engine.method == "phased" and engine["estimate"] == 0 and demand.norm > 0:
            self._start_first_phase(demand)
        hearing, first = np.zeros(engine.advice.shape[1], np.int64), True
        while demand.norm > 0 and self._push(self._violated(demand), demand, hearing, first):
            first = False
        engine.close_request()

    def _raise_free(self, demand: Demand) -> None:
        x = self._fractions()[0]
        x[:] = self._free.completed(x, demand)

    def _meets(self, advice: Array, demand: Demand) -> bool:
        part = 1.0 if self._engine.method == "switching" else ADVICE_COVERS  # Switching buys it as it is.
        spare = self._free.family.combine(advice) - part * demand.matrix
        return demand.norm <= 0 or is_above(spare, -9e-8 * demand.norm)

    def _start_first_phase(self, demand: Demand) -> None:
        costs, traces = self._engine.column("cost"), self._matrices.traces
        if (priced := (costs > 0) & (traces > 0)).any():
            start_phase(
                self._engine.arrays,
                float((costs[priced] / traces[priced]).min() * demand.matrix.trace().real),
            )

    def _violated(self, demand: Demand) -> Array:
        """Directions in which the demand is not met. The paper takes one at a time; we take all."""
        engine, floor = self._engine, -FINAL_SHORTFALL * demand.norm
        x = self._fractions()[0] if self._portfolio else engine.column("work")
        shortfall = self._matrices.combine(x) - demand.matrix
        if engine.method != "phased":
            return directions_under(shortfall, floor)
        least, direction = least_eigenpair(shortfall)
        if least < floor and np.isfinite(engine.column("upper")).all():
            scarcest = self._scarcest_direction(demand)
            direction = scarcest if (scarcest.conj() @ shortfall @ scarcest).real < floor else direction
        return direction[:, None][:, : int(least < floor)]

    def _push(self, directions: Array, demand: Demand, hearing: Array, first: bool) -> bool:
        """Returns whether any of their rows was violated."""
        engine, pushed, batch = self._engine, 0, self._matrices.batch
        upper, estimate = engine.column("upper"), engine["estimate"]
        for start in range(0, directions.shape[1], batch):
            some = directions[:, start : start + batch]
            coefs = self._matrices.along(some)
            needed = (some.conj() * (demand.matrix @ some)).sum(axis=0).real
            # A demand that is only just feasible may exceed the boxes by rounding.
            needed = np.minimum(needed, (coefs * np.where(coefs > 0, upper, 0.0)).sum(axis=1))
            rows = np.ascontiguousarray(coefs[needed > 0] / needed[needed > 0, None])
            arrays = (engine.reserve(len(upper)), self._portfolio.arrays)
            pushed += push_directions(*arrays, rows, hearing, first and not start)
        if self._log and pushed and engine.method == "phased":
            self._log.add_push(
                engine, estimate, int(np.count_nonzero(rows)), directions[:, 0] / np.sqrt(needed[0])
            )
        return pushed > 0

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
        costs, upper = (self._engine.column(name).copy() for name in ("cost", "upper"))
        return Program(costs, upper, self._matrices, demand)

    def _result_fields(self) -> dict[str, Any]:
        """The dual is worked out only if it is asked for, or when the bound is first read."""
        figures, x = super()._result_fields(), self._fractions()[0].copy()
        program = self._program(self._free.left_of(self._demand or Demand.none(self._free.family.dimension)))
        if self._log is None:
            known = max(0.0 if self._free else figures["lower_bound"], self._bound)  # Its rows had SPARE.
            return figures | {
                "lower_bound": LaterBound(known, partial(bound_of, program, x), figures["cost"])
            }
        dual = program.dual(certificate(program, x)[1], self._free.lifted)
        for phase, pushes in self._log.phases(self._engine):
            directions = (np.sqrt(y) * direction for y, direction in pushes)
            factor = self._free.lifted(np.column_stack([np.zeros(self._matrices.dimension), *directions]))
            phase.Y = factor @ factor.conj().T
            dual.phases.append(phase)
        return figures | {"lower_bound": min(dual.objective, figures["cost"]), "dual": dual}


def online_covering_sdp(
    costs: Values,
    matrices: Requests,
    demands: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    upper: Each = None,
    method: Method = "adaptive",
    increments: bool = False,
    history: bool = True,
    duals: bool = False,
) -> VectorResult:
    """Keep Σ x_j A_j ⪰ B, to within 1e-7·‖B‖, as the demand B grows, only ever raising x.

    The cost is at most 7 times that of feasible advice if λ < 1, and 7 times `direct`'s bound against the
    optimum, which is 4.02·ln(1 + 4.04n/λ). A demand takes a handful of eigendecompositions of a d × d matrix.

    Matrices and demands are positive semidefinite, real or complex, and dense, sparse or `LowRank`. With
    `increments=True` each demand is what is added to the one before. With `duals=True` the result has the
    `Dual` that proves its lower bound.

    >>> from pdla_core import LowRank
    >>> result = online_covering_sdp([1, 1], [LowRank([1, 1]), LowRank([1, -1])], [np.eye(2)], [0.5, 0.5], 0)
    >>> result.x.round(3).tolist()
    [0.5, 0.5]

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022, section 3.
    """
    solver = OnlineCoveringSDP(
        costs, matrices, advice, lam, upper=upper, method=method, history=history, duals=duals
    )
    for demand in each(demands, "demands"):
        solver.cover(demand, increment=increments)
    return solver.result()

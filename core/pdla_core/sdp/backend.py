"""Serve the demands of a covering SDP.

Σ x_j A_j ⪰ B holds if Σ x_j v·A_j·v ≥ v·B·v in every direction v. Each direction is thus a covering row. The
eigenvectors of the shortfall give the violated ones, and the engine covers those until none is left.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.phased_kernel import start_phase
from pdla_core.engine.portfolio import ON_DEMANDS, PortfolioSettings
from pdla_core.engine.records import ADVICE_COVERS
from pdla_core.fitted import FITTED
from pdla_core.inputs.terms import Terms
from pdla_core.inputs.variables import by_position
from pdla_core.jit.threads import few_threads
from pdla_core.lp.vectors import LEAN, VectorBackend
from pdla_core.online.batching import Batch
from pdla_core.online.book import Book, Served
from pdla_core.online.bounds import Extent, Growth
from pdla_core.results import LaterBound, VectorResult

from .certificate import bound_of, certificate
from .demands import FINAL_SHORTFALL, Demand, Reach
from .directions_kernel import push_directions
from .free import FreeVariables
from .matrices import Matrices
from .program import Program
from .spectra import directions_under, is_above, least_eigenpair

OVERSHOOT = 1.01  # τ. Nearer to 1 is cheaper, and takes more eigenvectors.

# Beside free variables the paid ones supply this much more, which keeps the free ones moderate.
SPARE = 0.005


class SdpBackend(VectorBackend[Demand]):
    """Its requests come in pairs: a matrix, and whether that is to be added to the last demand."""

    def __init__(
        self, costs: Any, matrices: Any, upper: Any, lam: float, options: Mapping[str, Any], duals: bool
    ) -> None:
        super().__init__(costs, upper, lam, options, duals)
        self.solutions.engine.set_overshoot(OVERSHOOT)
        if isinstance(matrices, Mapping):
            matrices = [a for _, a in sorted(by_position(matrices, self.labels, "matrices").items())]
        with few_threads():
            self._take(Matrices(matrices, len(self.labels)))
        self._demand: Demand | None = None
        self._bound = 0.0  # on the optimum, from the demand's trace

    def _take(self, matrices: Matrices) -> None:
        """The rows are made of `_matrices`, which are these, seen where no free variable acts."""
        costs, upper = map(self.solutions.engine.column, ("cost", "upper"))
        with few_threads():
            self.free = FreeVariables(matrices, costs, upper)
            self.reach = Reach(matrices, upper)
        self._matrices = self.free.paid
        if matrices.are_apart:  # None can stand in for another, so spreading the growth wastes nothing.
            self.solutions.portfolio.arrays.tally["direct"] = FITTED.direct_if_apart

    def experts(self, are_whole: bool) -> PortfolioSettings:
        return ON_DEMANDS

    def growth(self, extent: Extent) -> Growth:
        return Growth(len(self.labels), OVERSHOOT, LEAN)

    def can_plan(self, requests: Any) -> bool:
        return False

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        raise NotImplementedError("demands are always served in turn")

    def parse(self, request: tuple[Any, bool], number: int, terms: Terms) -> Demand:
        matrix, is_increment = request
        with few_threads(self._matrices.dimension):
            return self.reach.next_demand(self._demand, matrix, is_increment, f"request {number}")

    def in_labels(self, request: Demand, given: tuple[Any, bool]) -> Any:
        return given[0]

    def serve(self, request: Demand, terms: Terms) -> Served:
        engine = self.solutions.engine
        self._demand = request
        with few_threads(self._matrices.dimension):
            engine.open_request([self._meets(advice, request) for advice in engine.advice.T])
            left = self.free.left_of(request)
            self.meet(left._replace(matrix=(1 + SPARE) * left.matrix) if self.free else left)
            self._raise_free(request)
        by_trace = self.program(left).cheapest_cover(self._matrices.traces, left.matrix.trace().real)[0]
        self._bound = max(self._bound, by_trace)
        return Served(self.solutions.cost)

    def meet(self, demand: Demand) -> None:
        """Serve the open request with the paid variables."""
        engine = self.solutions.engine
        engine.arrays.state["stepwise"] = 1
        if engine.method == "phased" and engine["estimate"] == 0 and demand.norm > 0:
            self._start_first_phase(demand)
        hearing = np.zeros(engine.advice.shape[1], np.int64)  # a flag for each adviser that `direct` hears
        first = True
        while demand.norm > 0 and self._push(self._violated(demand), demand, hearing, first):
            first = False
        engine.close_request()

    def _raise_free(self, demand: Demand) -> None:
        x = self.solutions.fractions
        x[:] = self.free.completed(x, demand)

    def _meets(self, advice: Array, demand: Demand) -> bool:
        part = (
            1.0 if self.solutions.engine.method == "switching" else ADVICE_COVERS
        )  # Switching buys it as it is.
        spare = self.free.family.combine(advice) - part * demand.matrix
        return demand.norm <= 0 or is_above(spare, -9e-8 * demand.norm)

    def _start_first_phase(self, demand: Demand) -> None:
        costs = self.solutions.engine.column("cost")
        traces = self._matrices.traces
        if (priced := (costs > 0) & (traces > 0)).any():
            start_phase(
                self.solutions.engine.arrays,
                float((costs[priced] / traces[priced]).min() * demand.matrix.trace().real),
            )

    def _violated(self, demand: Demand) -> Array:
        """Return directions in which the demand is not met. `phased` takes one, as the paper does."""
        engine = self.solutions.engine
        floor = -FINAL_SHORTFALL * demand.norm
        x = self.solutions.fractions if self.solutions.portfolio else engine.column("work")
        shortfall = self._matrices.combine(x) - demand.matrix
        if engine.method != "phased":
            return directions_under(shortfall, floor)
        least, direction = least_eigenpair(shortfall)
        if least < floor and np.isfinite(engine.column("upper")).all():
            scarcest = self._scarcest_direction(demand)
            direction = scarcest if (scarcest.conj() @ shortfall @ scarcest).real < floor else direction
        return direction[:, None] if least < floor else np.empty((len(direction), 0), direction.dtype)

    def _push(self, directions: Array, demand: Demand, hearing: Array, first: bool) -> bool:
        """Cover the rows of these directions. Returns whether any of them was violated."""
        engine = self.solutions.engine
        batch = self._matrices.batch
        pushed = 0
        upper = engine.column("upper")
        estimate = engine["estimate"]
        for start in range(0, directions.shape[1], batch):
            some = directions[:, start : start + batch]
            coefs = self._matrices.along(some)
            needed = (some.conj() * (demand.matrix @ some)).sum(axis=0).real
            # A demand that is only just feasible may exceed the boxes by rounding.
            needed = np.minimum(needed, (coefs * np.where(coefs > 0, upper, 0.0)).sum(axis=1))
            rows = np.ascontiguousarray(coefs[needed > 0] / needed[needed > 0, None])
            arrays = (engine.reserve(len(upper)), self.solutions.portfolio.arrays)
            pushed += push_directions(*arrays, rows, hearing, first and not start)
        if self.dual_log and pushed and engine.method == "phased":
            self.dual_log.add_push(
                engine, estimate, int(np.count_nonzero(rows)), directions[:, 0] / np.sqrt(needed[0])
            )
        return pushed > 0

    def _scarcest_direction(self, demand: Demand) -> Array:
        """With boxes, the paper takes the direction where variables under their bounds offer the least."""
        upper = self.solutions.engine.column("upper")
        tight = self.solutions.engine.column("work") >= upper
        left = demand.matrix - self._matrices.combine(upper * tight)
        values, vectors = np.linalg.eigh(self._matrices.combine(upper * ~tight))
        whitening = vectors / np.sqrt(np.maximum(values, 1e-10 * max(values[-1], demand.norm)))
        direction = whitening @ least_eigenpair(-whitening.conj().T @ left @ whitening)[1]
        return direction / np.linalg.norm(direction)

    def program(self, demand: Demand) -> Program:
        costs, upper = (self.solutions.engine.column(name).copy() for name in ("cost", "upper"))
        return Program(costs, upper, self._matrices, demand)

    def result(self, figures: dict[str, Any], book: Book) -> VectorResult:
        """The dual is worked out only if it is asked for, or when the bound is first read."""
        x = self.solutions.fractions.copy()
        demand = self._demand or Demand.none(self.free.family.dimension)
        program = self.program(self.free.left_of(demand))
        if self.dual_log is None:
            # Beside free variables the rows had SPARE in them, so the engine's bound does not hold.
            known = max(0.0 if self.free else figures["lower_bound"], self._bound)
            bound = LaterBound(known, partial(bound_of, program, x), figures["cost"])
            return super().result(figures | {"lower_bound": bound}, book)

        dual = program.dual(certificate(program, x)[1], self.free.lifted)
        for phase, pushes in self.dual_log.phases(self.solutions.engine):
            directions = (np.sqrt(y) * direction for y, direction in pushes)
            factor = self.free.lifted(np.column_stack([np.zeros(self._matrices.dimension), *directions]))
            phase.Y = factor @ factor.conj().T
            dual.phases.append(phase)
        return super().result(
            figures | {"lower_bound": min(dual.objective, figures["cost"]), "dual": dual}, book
        )

    def state(self) -> State:
        return super().state() | {
            "matrices": self.free.family.state(),
            "demand": self._demand and {"matrix": self._demand.matrix, "norm": self._demand.norm},
            "bound": self._bound,
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        self._take(Matrices.restored(state["matrices"]))
        self._demand = state["demand"] and Demand(state["demand"]["matrix"], state["demand"]["norm"])
        self._bound = state["bound"]

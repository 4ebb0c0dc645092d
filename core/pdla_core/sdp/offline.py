"""The offline optimum of a covering SDP: by Clarabel if it is small, or a low-rank augmented Lagrangian."""

from itertools import islice

import numpy as np

from pdla_core.arguments import Each, Requests, Values
from pdla_core.arrays import Array
from pdla_core.inputs.checks import each
from pdla_core.jit.threads import few_threads
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.solution import Solution
from pdla_core.results import VectorResult

from .backend import SdpBackend
from .certificate import updates
from .demands import Demand
from .interior import by_interior_point
from .low_rank import Lagrangian
from .program import Program

GAP = 1e-5  # A cost within this part of a true bound is proved.
SPARE = 4e-6  # that the paid variables add, so that the free ones can be finite
WARM_UP = 60  # multiplicative updates, which come near quickly but no nearer
ROUNDS, STEPS = 60, 300  # of the low-rank method


class Bracket:
    """The best feasible x and the best dual so far."""

    def __init__(self, program: Program, x: Array, deadline: Deadline) -> None:
        self.program = program
        self.deadline = deadline
        self.x = x
        self.cost = float(program.costs @ x)
        self.bound = 0.0
        self.factor = np.zeros((program.family.dimension, 0))

    @property
    def proved(self) -> bool:
        return self.cost <= self.bound * (1 + GAP - SPARE)

    def offer_dual(self, factor: Array) -> None:
        bound, factor = self.program.proved_by(factor)
        if bound > self.bound:
            self.bound = bound
            self.factor = factor
        self.deadline.report(self.cost, self.bound)

    def offer(self, x: Array) -> None:
        """Make up what x falls short by, with more of itself and of the best solution."""
        costs = self.program.costs
        step = 0.5 * x + 0.5 * self.x + 0.1 * self.program.even(self.cost)
        if (room := (self.cost - costs @ x) / (costs @ step)) > 0:
            halvings = 5 if self.deadline.left else 0
            found = x if self.program.holds(x) else self.program.raised(x, step, 1e-8, room, halvings)
            if found is not None and costs @ found < self.cost:
                self.x = found
                self.cost = float(costs @ found)


def _cheapest(program: Program, backend: SdpBackend, deadline: Deadline) -> Bracket:
    if not program.family.traces.any():  # The demand was accepted, so what is left of it is rounding.
        return Bracket(program, np.zeros(len(program.costs)), deadline)
    even = program.even(1.0)
    even *= program.demand.matrix.trace().real / (even @ program.family.traces)
    start = program.raised(np.zeros(len(even)), even, 1.0, 1e4, 6)
    if start is None or (program.costs[even > 0] == 0).any():  # The engine copes with any scale.
        backend.meet(program.demand)
        start = backend.solutions.fractions.copy()
    best = Bracket(program, start, deadline)
    if best.cost == 0:
        return best
    if found := by_interior_point(program, best.cost, deadline.share(0.7)):
        best.offer(found[0])
        best.offer_dual(found[1])
    guess = best.x
    early = deadline.share(0.3)
    for x, factor in islice(updates(program, best.x), 0 if best.proved else WARM_UP):
        guess = x
        best.offer_dual(factor)
        if not early.left:
            break
    best.offer(guess)
    method = Lagrangian(program, best.x)
    idle = 0
    steps = 20
    while idle < ROUNDS and deadline.left and not best.proved:
        gap = best.cost - best.bound
        steps = min(steps + steps // 2, STEPS)
        for _ in method.improve(steps):
            if not deadline.left:
                break
        best.offer(method.x)
        best.offer_dual(method.factor)
        idle = idle + 1 if best.cost - best.bound > 0.98 * gap else idle
    return best


def offline_covering_sdp(
    costs: Values,
    matrices: Requests,
    demands: Requests,
    *,
    upper: Each = None,
    increments: bool = False,
    time_limit: float | None = None,
    duals: bool = False,
) -> VectorResult:
    """Return the optimum for the last of `demands`, which implies the others.

    x is always feasible and `lower_bound` true, and `proved` says that they meet to 1e-5. With the `sdp`
    extra, small programs go to Clarabel. Others go to a low-rank method, until it stalls or time runs out.

    >>> round(offline_covering_sdp([1, 3], [np.eye(2), np.diag([4, 0])], [np.diag([2, 1])]).cost, 5)
    1.75
    """
    deadline = Deadline(time_limit)
    backend = SdpBackend(costs, matrices, upper, 0.1, {"method": "direct"}, duals=False)
    free = backend.free
    demand = None
    count = 0
    with few_threads(free.family.dimension):
        for count, request in enumerate(each(demands, "demands"), 1):
            demand = backend.reach.next_demand(demand, request, increments, f"request {count - 1}")
        demand = demand or Demand.none(free.family.dimension)
        program = backend.program(free.left_of(demand))
        best = Bracket(program, np.zeros(free.family.count), deadline)
        if program.demand.norm > 0:
            best = _cheapest(program, backend, deadline)
        x = free.completed(np.minimum(best.x * (1 + SPARE), program.upper), demand) if free else best.x
    cost = float(program.costs @ x)
    found = Solution(x, cost, best.bound, cost <= best.bound * (1 + GAP))
    dual = program.dual(best.factor, free.lifted) if duals else None
    return VectorResult(x=found.x, dual=dual, _names=backend.labels.items, **found.figures(count))

"""A model of demand and its plan, kept up to date as requests come and things are bought."""

from collections.abc import Callable
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.inputs.forecast import ExpectedDemand
from pdla_core.inputs.rows import Rows
from pdla_core.inputs.schedule import Schedule

from .demand import DemandModel
from .listed import ListedDemand
from .plan import NOTHING, Plan, Ways, rows_of_ways
from .waiting import WaitingList

# The chances are revised, and the plan itself is made anew, each time that the evidence has grown by a share.
# A forecast counts as evidence too, with a part of its number, so the first few requests change nothing.
REVISE, REPLAN = 0.06, 0.6
REVISE_UNLISTED = 0.02  # An order that was not foreseen tells more, as it shows a new place.
FORECAST_AS_EVIDENCE = 0.05
FEWEST_TO_REPLAN = 8  # requests
TIME_LEFT = 0.8  # The chances are also revised when the time that is left has shrunk by this factor.
SIZE_PER_REQUEST = (
    20_000  # A larger plan is revised less often: each request earns it so many nodes or sites.
)

NO_DEMAND = ExpectedDemand(rows_of_ways([]), 0.0, np.empty(0))
COUNTERS = ("revise_at", "revise_by", "replan_at", "held")
PlanMaker = Callable[[ExpectedDemand], Plan]


class Planner:
    """The plan is made when it is first needed, so a run with no penalty never pays for it."""

    def __init__(self, model: DemandModel, make_plan: PlanMaker, waiting: WaitingList) -> None:
        self.model = model
        self._make_plan = make_plan
        self._waiting = waiting
        self.forget_plan()

    def forget_plan(self) -> None:
        """Start from no plan, as when the purchases were rewritten."""
        self._plan: Plan | None = None
        self.revise_at = 0.0  # a count of requests
        self.revise_by = inf  # a date
        self.replan_at = 0.0
        self.held = 0  # purchases that the plan knows of

    @property
    def plan(self) -> Plan:
        if self._plan is None:
            self._plan = self._make_plan(self.model.demand)
            for order in self._waiting:
                self._plan.count_on(order.ways, 1)
        return self._plan

    def count_on(self, request: Ways, count: int) -> None:
        """Note that a request has started to wait, with a count of 1, or has stopped, with −1."""
        if self._plan is not None:
            self._plan.count_on(request, count)

    def hold(self, bought: Array) -> Array:
        """Tell the plan of those of all the purchases that are new to it. Returns the options they open."""
        if len(bought) == self.held:
            return NOTHING
        opened = self.plan.hold(bought[self.held :])
        self.held = len(bought)
        return opened

    def revised(self, date: float | None) -> Plan:
        """Return the plan for the demand that is expected after this date."""
        seen = self.model.seen
        if seen < self.revise_at and (date is None or date < self.revise_by):
            return self.plan
        anew = seen >= self.replan_at
        self.plan.expect(self.model.outlook(self.plan, date), anew)

        unforeseen = self.model.unforeseen
        evidence = seen + FORECAST_AS_EVIDENCE * self.model.demand.total * (1 - unforeseen)
        share = REVISE * (1 - unforeseen) + REVISE_UNLISTED * unforeseen
        self.revise_at = seen + max(share * evidence, self.plan.size / SIZE_PER_REQUEST)
        self.revise_by = self._next_revision(date)
        if anew:
            self.replan_at = seen + max(REPLAN * evidence, FEWEST_TO_REPLAN)
        return self.plan

    def listed(self) -> ListedDemand | None:
        """Return what is known of the forecast's requests, if there are any."""
        self.model.start(self.plan)
        return self.model.listed

    def prepare(self) -> None:
        """Make the first plan before the first request, for a solver that is to be copied many times."""
        self.revised(None)
        self.revise_at = 0.0  # The chances are revised for the first request, which has a date.

    def _next_revision(self, date: float | None) -> float:
        until = self.model.schedule.until
        if date is None or until is None or date >= until:
            return inf
        return until - TIME_LEFT * (until - date)

    def state(self) -> State:
        demand = self.model.demand
        return {name: getattr(self, name) for name in COUNTERS} | {
            "demand": demand._asdict() | {"rows": demand.rows._asdict()},
            "trust": self.model.trust,
            "model": self.model.state(),
            "plan": self._plan and self._plan.state(),
        }

    def restore(self, state: State) -> None:
        vars(self).update({name: state[name] for name in COUNTERS})
        self.model.restore(state["model"])
        if state["plan"] is not None:
            self._plan = self._make_plan(self.model.demand)
            self._plan.restore(state["plan"])


def stored_demand(state: State) -> ExpectedDemand:
    """Return the forecast in a planner's state."""
    return ExpectedDemand(**state["demand"] | {"rows": Rows(**state["demand"]["rows"])})


def schedule_for(demand: ExpectedDemand, usual: Schedule) -> Schedule:
    """Return when a forecast's requests are expected. Its own `until` comes before the solver's."""
    return (usual if demand.until is None else usual._replace(until=demand.until)).checked()

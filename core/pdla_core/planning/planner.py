"""One forecast's plan, kept up to date as requests come and things are bought."""

from collections.abc import Callable
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.inputs.forecast import ExpectedDemand
from pdla_core.inputs.rows import Rows

from .demand import DemandModel
from .plan import Plan, Ways

REVISE = 1.03  # The chances are renewed each time that the requests have grown by this factor,
REPLAN, FIRST_REPLAN = 1.6, 10  # and the plan itself by this one, from so many requests on.

NO_DEMAND = ExpectedDemand(Rows(np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0)), 0.0, np.empty(0))
COUNTERS = ("seen", "priced", "penalties", "revise_at", "replan_at", "held")


class Planner:
    """The plan and the model are made when first needed, so a run with no penalty never pays for them."""

    def __init__(
        self, demand: ExpectedDemand, trust: float, make_plan: Callable[[ExpectedDemand], Plan] | None
    ) -> None:
        self.demand = demand
        self.trust = trust
        self._make_plan = make_plan
        self._plan: Plan | None = None
        self._model: DemandModel | None = None
        self.seen = 0  # requests
        self.priced = 0  # those that had a penalty
        self.penalties = 0.0  # the sum of those
        self.revise_at = 0.0
        self.replan_at = 0.0
        self.held = 0  # purchases that the plan knows of

    @property
    def plan(self) -> Plan:
        if self._plan is None:
            assert self._make_plan is not None
            self._plan = self._make_plan(self.demand)
        return self._plan

    @property
    def model(self) -> DemandModel:
        if self._model is None:
            self._model = DemandModel(self.demand, self.plan.neighbourhoods())
        return self._model

    @property
    def unforeseen(self) -> float:
        """The share of the requests that were like none in the forecast."""
        return (self.seen - self.model.foreseen) / (self.seen + 2)

    def doubts(self, date: float) -> bool:
        """Say whether this is the last request's date, and was not believed."""
        return self._model is not None and self._model.clock.doubted == date

    def observe(self, request: Ways, date: float | None) -> bool:
        """Learn from a request. Returns whether it was foreseen."""
        self.seen += 1
        if request.penalty < inf:
            self.priced += 1
            self.penalties = self.penalties + request.penalty
        if not len(request.options):
            return False
        listed = self.model.find(request.options, request.links)
        kind = listed if listed >= 0 else self.plan.most_like(request)
        if kind >= 0 and (left := self.model.observe(kind, listed >= 0, date)) < 1:
            self.plan.scale(kind, left)
        return kind >= 0

    def updated(self, bought: Array) -> Plan:
        """Return the plan, given all the purchases and the requests so far."""
        if len(bought) > self.held:
            self.plan.hold(bought[self.held :])
            self.held = len(bought)
        if len(self.demand.expected) and self.seen >= self.revise_at:
            belief = self.trust * min(2 * (1 - self.unforeseen), 1.0)
            worth = self.demand.penalties(self.penalties / max(self.priced, 1))
            anew = self.seen >= self.replan_at
            self.revise_at = REVISE * self.seen
            self.plan.expect(belief * self.model.expected(), worth, anew)
            if anew:
                self.replan_at = max(REPLAN * self.seen, FIRST_REPLAN)
        return self.plan

    def forget_plan(self) -> None:
        """The purchases were rewritten."""
        self._plan = None
        self.revise_at = 0.0
        self.replan_at = 0.0
        self.held = 0

    def state(self) -> State:
        return {name: getattr(self, name) for name in COUNTERS} | {
            "demand": self.demand._asdict() | {"rows": self.demand.rows._asdict()},
            "trust": self.trust,
            "model": self._model and self._model.state(),
            "plan": self._plan and self._plan.state(),
        }

    @classmethod
    def restored(cls, state: State, make_plan: Callable[[ExpectedDemand], Plan] | None) -> "Planner":
        demand = ExpectedDemand(**state["demand"] | {"rows": Rows(**state["demand"]["rows"])})
        planner = cls(demand, state["trust"], make_plan)
        vars(planner).update({name: state[name] for name in COUNTERS})
        planner._model = state["model"] and DemandModel.restored(demand, state["model"])
        if state["plan"] is not None:
            planner.plan.restore(state["plan"])
        return planner

"""A solver's planners, one for each forecast and one for none, and which of them speaks."""

from collections.abc import Iterator, Sequence

from pdla_core.engine.fields import State
from pdla_core.inputs.forecast import ExpectedDemand
from pdla_core.inputs.schedule import Schedule

from .demand import DemandModel
from .plan import Ways
from .planner import NO_DEMAND, PlanMaker, Planner, schedule_for, stored_demand
from .waiting import Order, WaitingList


class Planners:
    """They share the list of waiting orders."""

    def __init__(self, make_plan: PlanMaker, schedule: Schedule) -> None:
        self._make_plan = make_plan
        self.schedule = schedule
        self.waiting = WaitingList()
        self.by_adviser: dict[int, Planner] = {}

        # A curve that has no end yet may get one from `Premises`.
        has_an_end = schedule.until is not None or schedule.curve.shares[-1:].sum() == 1
        model = DemandModel(NO_DEMAND, 0.0, schedule.checked() if has_an_end else Schedule())
        self.unadvised = Planner(model, make_plan, self.waiting)

    def __iter__(self) -> Iterator[Planner]:
        return iter((*self.by_adviser.values(), self.unadvised))

    def _planner(self, demand: ExpectedDemand, trust: float) -> Planner:
        model = DemandModel(demand, trust, schedule_for(demand, self.schedule))
        return Planner(model, self._make_plan, self.waiting)

    def check(self, demands: Sequence[ExpectedDemand | None]) -> None:
        """Raise `InputError` if the sales curve does not fit the end of one of these forecasts."""
        for demand in demands:
            if demand is not None:
                schedule_for(demand, self.schedule)

    def set_advice(self, demands: Sequence[ExpectedDemand | None], trust: float) -> None:
        """Start a planner for each adviser that is a forecast."""
        self.by_adviser = {
            k: self._planner(demand, trust)
            for k, demand in enumerate(demands)
            if demand is not None and trust > 0
        }

    @property
    def speaker(self) -> Planner:
        """The planner whose forecast has foreseen most, or else the one that has none."""
        if len(self.by_adviser) == 1:
            return next(iter(self.by_adviser.values()))
        return min(self.by_adviser.values(), key=lambda own: own.model.unforeseen, default=self.unadvised)

    @property
    def have_an_end(self) -> bool:
        """Whether any of them knows until when requests come, and so learns from their dates."""
        return any(planner.model.schedule.until is not None for planner in self)

    def doubt(self, date: float) -> bool:
        """Say whether this date leapt so far that a planner waits for the next to bear it out."""
        return any(planner.model.doubts(date) for planner in self)

    def observe(self, request: Ways, date: float | None, may_wait: bool) -> list[int]:
        """Learn from a request. Returns the advisers that did not foresee it."""
        if may_wait:
            for planner in self:
                planner.model.orders_may_wait = True
        if not self.by_adviser:
            self.unadvised.model.observe(self.unadvised.plan, request, date)
        return [k for k, own in self.by_adviser.items() if not own.model.observe(own.plan, request, date)]

    def start_wait(self, order: Order) -> None:
        for planner in self:
            planner.count_on(order.ways, 1)
        self.waiting.add(order)

    def end_wait(self, order: Order) -> None:
        for planner in self:
            planner.count_on(order.ways, -1)
        self.waiting.remove(order)

    def start_again(self, waiting: Sequence[Order]) -> None:
        """Forget the plans, since the purchases were rewritten. These are the orders that wait."""
        for planner in self:
            planner.forget_plan()
        for order in list(self.waiting):
            self.waiting.remove(order)
        for order in waiting:
            self.waiting.add(order)

    def state(self) -> State:
        return {
            "by_adviser": {k: planner.state() for k, planner in self.by_adviser.items()},
            "unadvised": self.unadvised.state(),
            "waiting": self.waiting.state(),
        }

    def restore(self, state: State) -> None:
        """The parts that an earlier version did not have are None."""
        for k, own in state["by_adviser"].items():
            self.by_adviser[k] = self._planner(stored_demand(own), own["trust"])
            self.by_adviser[k].restore(own)
        if state["unadvised"] is not None:
            self.unadvised.restore(state["unadvised"])
            self.waiting.restore(state["waiting"])

"""The one model of the demand that is still to come. It learns from a forecast and from the orders.

An order that the forecast foresaw tells how many of its premises will order, and where: see `listed.py`. Any
other order is a sign of more like it: see `unlisted.py`. That is one far from all premises, one from a place
whose premises have all ordered, and every order if there is no forecast. `pace.py` gives both counts.
"""

from math import inf

import numpy as np

from pdla_core.engine.fields import State
from pdla_core.fitted import FITTED
from pdla_core.inputs.forecast import ExpectedDemand
from pdla_core.inputs.schedule import Schedule

from .clock import Clock
from .listed import ListedDemand
from .pace import rest_of_a_usual_run, still_to_come, while_the_pace_lasts
from .plan import Outlook, Plan, Ways, no_outlook
from .unlisted import UnlistedDemand

COUNTERS = ("seen", "repeats", "priced", "penalties", "orders_may_wait")


class DemandModel:
    """`trust` is the share of the forecast that is counted on."""

    def __init__(self, demand: ExpectedDemand, trust: float, schedule: Schedule) -> None:
        self.demand = demand
        self.trust = trust
        self.schedule = schedule
        self.listed: ListedDemand | None = None  # It is made at the first request, if there is a forecast.
        self.unlisted = UnlistedDemand(schedule.until)
        self.seen = 0  # requests
        self.repeats = 0  # those from a place whose premises had all ordered
        self.priced = 0  # those that had a penalty
        self.penalties = 0.0  # the sum of those
        self.orders_may_wait = False  # whether any has had a deadline

    @property
    def unforeseen(self) -> float:
        """The share of the requests that were like none in the forecast."""
        foreseen = 0 if self.listed is None else len(self.listed.came)
        return (self.seen - foreseen) / (self.seen + 2)

    def doubts(self, date: float) -> bool:
        """Say whether this is the last request's date, and was not believed."""
        return self.unlisted.clock.doubted == date or (
            self.listed is not None and self.listed.clock.doubted == date
        )

    def start(self, plan: Plan) -> None:
        """Cut the forecast's requests into neighbourhoods, unless that is done or there are none."""
        if self.listed is None and len(self.demand.expected):
            self.listed = ListedDemand(self.demand, plan.neighbourhoods(), self.schedule.until)

    def observe(self, plan: Plan, request: Ways, date: float | None) -> bool:
        """Learn from a request. Returns whether the forecast foresaw it."""
        self.seen += 1
        if request.penalty < inf:
            self.priced += 1
            self.penalties = self.penalties + request.penalty
        self.start(plan)

        was_foreseen = is_a_repeat = False
        if self.listed is not None and len(request.options):
            own = self.listed.find(request.options, request.links)
            kind = own if own >= 0 else plan.most_like(request)
            was_foreseen = kind >= 0
            is_a_repeat = own >= 0 and self.listed.premises_left(own) < 1
            if was_foreseen and (left := self.listed.observe(kind, own >= 0, date)) < 1:
                plan.scale(kind, left)
        if request.penalty < inf and (is_a_repeat or not was_foreseen):
            self.repeats += is_a_repeat
            self.unlisted.observe(request, date)
        return was_foreseen

    def outlook(self, plan: Plan, date: float | None) -> Outlook:
        """Return the requests that a decision on this date should count on."""
        self.start(plan)
        unlisted = self.unlisted.outlook(plan, self._unlisted_to_come(date), FITTED.worth_of_unlisted)
        return self._of_the_forecast(date, for_a_decision=True).followed_by(unlisted)

    def best_guess(self, plan: Plan, date: float | None) -> Outlook:
        """Return the requests that are expected after this date, with none of a decision's caution."""
        self.start(plan)
        unlisted = self.unlisted.outlook(plan, self._unlisted_to_come(date), 1.0)
        return self._of_the_forecast(date, for_a_decision=False).followed_by(unlisted)

    def _unlisted_to_come(self, date: float | None) -> float:
        clock = self.unlisted.clock
        to_come = self._to_come(None, len(self.unlisted), clock, date)
        if clock.dates and self.schedule.until is not None:
            return to_come
        if clock.dates and self.orders_may_wait:
            return while_the_pace_lasts(np.array(clock.dates), clock.now(date))
        return max(to_come, rest_of_a_usual_run(self.seen) * len(self.unlisted) / max(self.seen, 1))

    def _to_come(self, count: float | None, seen: int, clock: Clock, date: float | None) -> float:
        return still_to_come(count, seen, np.array(clock.dates), clock.now(date), self.schedule)

    def _of_the_forecast(self, date: float | None, for_a_decision: bool) -> Outlook:
        if (listed := self.listed) is None:
            return no_outlook()
        foreseen = len(listed.came)
        to_come = self._to_come(float(self.demand.expected.sum()), foreseen, listed.clock, date)

        # Repeats count towards the forecast's number, but are expected with the unlisted orders.
        to_come *= 1 - self.repeats / (foreseen + 1)
        trust = self.trust if for_a_decision else 1.0
        belief = trust * min(2 * (1 - self.unforeseen), 1.0)
        worth = self.demand.penalties(self.penalties / max(self.priced, 1))
        return Outlook(self.demand.rows, belief * listed.expected(to_come, for_a_decision), worth)

    def state(self) -> State:
        return {name: getattr(self, name) for name in COUNTERS} | {
            "listed": self.listed and self.listed.state(),
            "unlisted": self.unlisted.state(),
        }

    def restore(self, state: State) -> None:
        vars(self).update({name: state[name] for name in COUNTERS})
        if state["listed"] is not None:
            self.listed = ListedDemand.restored(self.demand, self.schedule.until, state["listed"])
        if state["unlisted"] is not None:
            self.unlisted.restore(state["unlisted"])

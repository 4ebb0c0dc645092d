"""A solver's planners, one for each forecast, and which of them speaks for a request."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.fitted import FITTED
from pdla_core.inputs.advice import warn
from pdla_core.inputs.forecast import ExpectedDemand

from .plan import Plan, Ways
from .planner import NO_DEMAND, Planner


class Planners:
    """They start work at the first request with a penalty. Until then the portfolio of rules decides."""

    def __init__(self, make_plan: Callable[[ExpectedDemand], Plan] | None) -> None:
        """A problem that takes no forecasts has no `make_plan`, and never gets a planner."""
        self._make_plan = make_plan
        self.by_adviser: dict[int, Planner] = {}
        self.plain = Planner(NO_DEMAND, 0.0, make_plan)  # It expects nothing, and so gives the plain costs.
        self._has_penalties = False
        self._owes_warning = False

    def set_advice(self, demands: Sequence[ExpectedDemand | None], trust: float) -> None:
        self.by_adviser = {
            k: Planner(demand, trust, self._make_plan)
            for k, demand in enumerate(demands)
            if demand is not None and trust > 0
        }
        self._owes_warning = any(p.demand.penalties(inf).min() < inf for p in self.by_adviser.values())

    @property
    def want_dates(self) -> bool:
        """Whether any of them learns from the dates of requests."""
        return any(planner.demand.until is not None for planner in self.by_adviser.values())

    def doubt(self, date: float) -> bool:
        """Say whether this date leapt so far that a planner waits for the next to bear it out."""
        return any(planner.doubts(date) for planner in self.by_adviser.values())

    def take(self, penalty: float) -> bool:
        """Say whether the next request, which has this penalty, must go through the planners."""
        if not self.by_adviser:
            return False
        if self._has_penalties or penalty < inf:
            return True
        if self._owes_warning:
            self._owes_warning = False
            warn("the premises have a penalty, but a request has none and cannot be declined; pass penalty=")
        return False

    def first_taken(self, penalties: Array) -> int:
        """Count the next requests that come before the first that they take. They take all after it."""
        if not len(penalties) or self.take(penalties[0]):
            return 0
        if not self.by_adviser:
            return len(penalties)
        return int(np.append(penalties < inf, True).argmax())

    def observe(self, request: Ways, date: float | None) -> tuple[Planner | None, list[int]]:
        """Return any planner that speaks for the request, and the advisers that did not foresee it."""
        self._has_penalties |= request.penalty < inf
        planners = self.by_adviser if self._has_penalties else {}
        surprised = [k for k, planner in planners.items() if not planner.observe(request, date)]
        able = [
            planner
            for k, planner in planners.items()
            if k not in surprised or planner.unforeseen < FITTED.unforeseen_share
        ]
        return min(able, key=lambda planner: planner.unforeseen, default=None), surprised

    @property
    def speaker(self) -> Planner | None:
        """The planner that speaks for the requests as a whole."""
        able = [p for p in self.by_adviser.values() if p.seen and p.unforeseen < 1 - FITTED.unforeseen_share]
        return min(able, key=lambda planner: planner.unforeseen, default=None)

    def forget_plans(self) -> None:
        for planner in (self.plain, *self.by_adviser.values()):
            planner.forget_plan()

    def state(self) -> State:
        return {
            "by_adviser": {k: planner.state() for k, planner in self.by_adviser.items()},
            "plain": self.plain.state(),
            "has_penalties": self._has_penalties,
        }

    def restore(self, state: State) -> None:
        self.by_adviser = {
            k: Planner.restored(own, self._make_plan) for k, own in state["by_adviser"].items()
        }
        self.plain = Planner.restored(state["plain"], self._make_plan)
        self._has_penalties = state["has_penalties"]

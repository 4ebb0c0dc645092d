"""A solver's planners: which of them speaks for a request, and the record of why each was served or not."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from math import inf

import numpy as np

from pdla_core.engine.covering import enlarged
from pdla_core.engine.fields import State, columns, filled, stored_as
from pdla_core.fitted import FITTED
from pdla_core.inputs.advice import warn
from pdla_core.inputs.forecast import Demand
from pdla_core.jit import Array
from pdla_core.results import Explanation

from .plan import Options, Plan
from .planner import NO_DEMAND, Planner

REASONS = (
    "pays",
    "does not pay",
    "at risk",
    "rule",
    "batch",
)  # Their order is part of the checkpoint format.
ENTRY = np.dtype(list(zip(Explanation._fields, ("i8", "?", "f8", "f8", "f8", "i1"), strict=True)))
ENTRIES = stored_as(*Explanation._fields)


def _explanations(entries: Array) -> list[Explanation]:
    return [Explanation._make((*entry[:-1], REASONS[entry[-1]])) for entry in entries.tolist()]


class Planners:
    """They start work at the first request with a penalty. Until then the portfolio of rules decides."""

    def __init__(self, make_plan: Callable[[Demand], Plan]) -> None:
        self._make_plan = make_plan
        self.by_adviser: dict[int, Planner] = {}
        self.plain = Planner(NO_DEMAND, 0.0, make_plan)  # It expects nothing, and so gives the plain costs.
        self.date: float | None = None
        self.has_penalties = self.explaining = self._owes_warning = False
        self._entries, self._count = np.zeros(0, ENTRY), 0

    def set_advice(self, demands: Sequence[Demand | None], trust: float) -> None:
        self.by_adviser = {
            k: Planner(demand, trust, self._make_plan)
            for k, demand in enumerate(demands)
            if demand is not None and trust > 0
        }
        self._owes_warning = any(p.demand.penalties(inf).min() < inf for p in self.by_adviser.values())

    @property
    def want_dates(self) -> bool:
        return any(planner.demand.until is not None for planner in self.by_adviser.values())

    def take(self, penalty: float) -> bool:
        """Whether the next request, which has this penalty, must go through the planners."""
        if not self.by_adviser:
            return self.explaining
        if self.has_penalties or penalty < inf:
            return True
        if self._owes_warning:
            self._owes_warning = False
            warn("the premises have a penalty, but a request has none and cannot be declined; pass penalty=")
        return self.explaining

    def first_taken(self, penalties: Array) -> int:
        """How many of the next requests come before the first that they take. They take all after it."""
        if not len(penalties) or self.take(penalties[0]):
            return 0
        return int(np.append(penalties < inf, True).argmax()) if self.by_adviser else len(penalties)

    def observe(self, request: Options) -> tuple[Planner | None, list[int]]:
        """Returns any planner that speaks for the request, and the advisers that did not foresee it."""
        self.has_penalties |= request.penalty < inf
        planners = self.by_adviser if self.has_penalties else {}
        surprised = [k for k, planner in planners.items() if not planner.observe(request, self.date)]
        able = [
            p for k, p in planners.items() if k not in surprised or p.unforeseen < FITTED.unforeseen_share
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

    def record(self, explanation: Explanation) -> None:
        self._entries = enlarged(self._entries, self._count + 1)
        self._entries[self._count] = (*explanation[:-1], REASONS.index(explanation.reason))
        self._count += 1

    def _since(self, request: int) -> Array:
        entries = self._entries[: self._count]
        return entries[bisect_left(entries["request"], request) :]

    def settle_batch(self, first: int, was_declined: Callable[[int], bool]) -> None:
        entries = self._since(first)
        entries["served"] = [not was_declined(number) for number in entries["request"].tolist()]

    def explanations(self, since: int = 0) -> Callable[[], list[Explanation]]:
        """What lists them, from this request on."""
        return partial(_explanations, self._since(since).copy())

    def state(self) -> State:
        return {
            "by_adviser": {k: planner.state() for k, planner in self.by_adviser.items()},
            "plain": self.plain.state(),
            "date": self.date,
            "has_penalties": self.has_penalties,
            "explaining": self.explaining,
            "explanations": columns(self._entries[: self._count], ENTRIES),
        }

    @classmethod
    def restored(cls, state: State | None, make_plan: Callable[[Demand], Plan]) -> "Planners":
        planners = cls(make_plan)
        if state is not None:
            planners.by_adviser = {k: Planner.restored(s, make_plan) for k, s in state["by_adviser"].items()}
            planners.plain, planners.date = Planner.restored(state["plain"], make_plan), state["date"]
            planners.has_penalties, planners.explaining = state["has_penalties"], state["explaining"]
            planners._entries = filled(ENTRY, ENTRIES, state["explanations"])
            planners._count = len(planners._entries)
        return planners

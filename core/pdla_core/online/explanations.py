"""The log of why each request was served or declined. It is kept as numbers, and named when it is read."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import partial
from math import isfinite, nan
from typing import Any, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import enlarged
from pdla_core.engine.fields import State, columns, filled, stored_as
from pdla_core.explanation import Candidate, Explanation
from pdla_core.inputs.labels import Labels

# Their order is part of the stored format.
REASONS = ("pays", "does not pay", "at risk", "rule", "batch", "waiting", "together", "max loss", "cancelled")

# One of the things that could serve a request alone. The variable −1 stands for no thing.
CANDIDATE = np.dtype([("variable", "i8"), ("cost", "f8"), ("advice", "f8"), ("was_held", "?")])
NO_CANDIDATES = np.array([(-1, 0.0, 0.0, False)] * 2, CANDIDATE)

# An explanation's fields, and then when it was given: on which date, or NaN, and after how many requests.
VERDICT = np.dtype(
    [
        *zip(Explanation._fields, ("i8", "?", "f8", "f8", "f8", "i1"), strict=True),
        ("date", "f8"),
        ("step", "i8"),
    ]
)
VERDICTS = stored_as(*VERDICT.names or ())
CANDIDATES = stored_as(*CANDIDATE.names or ())


def _named(verdicts: Array, candidates: Array, labels: Labels, are_links: bool) -> list[Explanation]:
    explanations = []
    for (*figures, reason, date, step), pair in zip(verdicts.tolist(), candidates.tolist(), strict=True):
        explanation = Explanation._make((*figures, REASONS[reason]))
        explanation.date = date if isfinite(date) else None
        explanation.step = step
        explanation.candidates = tuple(Candidate(labels.name(j), *facts) for j, *facts in pair if j >= 0)
        if are_links and explanation.candidates:
            explanation.link = explanation.candidates[0].label, explanation.candidates[-1].label
        explanations.append(explanation)
    return explanations


class Explanations:
    """A request gets an entry if a planner saw it, or if the user asked for all to be explained."""

    def __init__(self) -> None:
        self.are_wanted = False
        self._count = 0
        self._verdicts = np.zeros(0, VERDICT)
        self._candidates = np.zeros((0, 2), CANDIDATE)  # what served each, and the cheapest other way

    def enter(self, explanation: Explanation, candidates: Array, date: float | None, step: int) -> None:
        """Log a request's explanation, in place of any that it got while it waited."""
        place = self._count
        if place and self._verdicts["request"][place - 1] >= explanation.request:
            place = self._since(explanation.request).start
        else:
            self._count += 1
            self._verdicts = enlarged(self._verdicts, self._count)
            self._candidates = enlarged(self._candidates, self._count)
        reason = REASONS.index(explanation.reason)
        self._verdicts[place] = (*explanation[:-1], reason, nan if date is None else date, step)
        self._candidates[place] = candidates

    def _since(self, request: int) -> slice:
        return slice(bisect_left(self._verdicts["request"][: self._count], request), self._count)

    def settle_batch(self, first: int, stop: int, was_declined: Callable[[int], bool]) -> None:
        """Enter which requests of a batch its joint plan served."""
        verdicts = self._verdicts[self._since(first)]
        verdicts["step"] = stop
        verdicts["served"] = [not was_declined(number) for number in verdicts["request"].tolist()]

    def overrule(self, number: int, served: bool, reason: str) -> None:
        """Give a request the outcome that an earlier release answered with, if its entry has another."""
        for verdict in self._verdicts[self._since(number)][:1]:
            has_waited = REASONS[verdict["reason"]] == "waiting"
            if verdict["request"] == number and (verdict["served"], has_waited) != (
                served,
                reason == "waiting",
            ):
                verdict["served"] = served
                verdict["reason"] = REASONS.index(reason)

    def lister(
        self, labels: Labels, are_links: bool, numbers: Iterable[int] | None = None
    ) -> Callable[[], list[Explanation]]:
        """Return a function that lists the entries there are now, for these requests or for all."""
        kept: Any = slice(self._count)
        if numbers is not None:
            places = {number: self._since(number).start for number in numbers}
            requests = self._verdicts["request"]
            kept = [at for number, at in places.items() if at < self._count and requests[at] == number]
        return partial(_named, self._verdicts[kept].copy(), self._candidates[kept].copy(), labels, are_links)

    def state(self) -> State:
        return {
            "are_wanted": self.are_wanted,
            "verdicts": columns(self._verdicts[: self._count], VERDICTS),
            "candidates": columns(self._candidates[: self._count].ravel(), CANDIDATES),
        }

    @classmethod
    def restored(cls, state: State | None) -> Self:
        log = cls()
        if state is None:
            return log
        log.are_wanted = state["are_wanted"]
        log._verdicts = filled(VERDICT, VERDICTS, state["verdicts"])
        log._count = len(log._verdicts)
        if state["candidates"] is None:  # Version 4 did not keep them.
            log._candidates = np.tile(NO_CANDIDATES, (log._count, 1))
        else:
            log._candidates = filled(CANDIDATE, CANDIDATES, state["candidates"]).reshape(-1, 2)
        return log

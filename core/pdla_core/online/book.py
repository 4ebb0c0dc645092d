"""The record of the requests so far: what became of each, what had been paid by then, and the date."""

from array import array
from bisect import bisect_left
from math import inf
from typing import NamedTuple, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.inputs.terms import Terms

from .bounds import Extent
from .explanations import Explanations


class Served(NamedTuple):
    """What a backend reports of one request, or with arrays of several in a row."""

    cost: float | Array  # the total so far, after each
    was_declined: bool | Array = False
    touched: Array | None = None  # the variables whose fractions may have risen; None stands for all
    longest: int = 0  # the most ways that any of them has to be served

    @property
    def size(self) -> int:
        """How many requests it is for."""
        return len(self.cost) if isinstance(self.cost, np.ndarray) else 1


class Book:
    """Requests are known by number, counted from 0."""

    def __init__(self, keeps_history: bool) -> None:
        self.history = array("d") if keeps_history else None  # the total cost after each request
        self.declined: list[int] = []
        self.date: float | None = None  # of the next request, in seconds
        self.explanations = Explanations()

        # The proved bounds depend on the largest request, and on the terms that have come.
        self._longest: int | None = 0  # It is unknown after a checkpoint of version 4 or earlier.
        self._has_penalties = False
        self._most_times = 1

    def enter(self, first: int, served: Served, terms: Terms) -> None:
        """Record what became of the requests from number `first` on, which came on these terms."""
        if isinstance(served.cost, np.ndarray):
            self._enter_several(first, served, terms)
        else:
            self.enter_cost(served.cost)
            if served.was_declined:
                self.declined.append(first)
            self._note_terms(terms.penalty, terms.times)
        if self._longest is not None:
            self._longest = max(self._longest, served.longest)

    def _enter_several(self, first: int, served: Served, terms: Terms) -> None:
        if self.history is not None:
            self.history.frombytes(np.asarray(served.cost, np.float64).tobytes())
        if served.was_declined is not False:
            self.declined += (first + np.flatnonzero(served.was_declined)).tolist()
        if terms.are_uniform:
            self._note_terms(terms.penalty, terms.times)
        else:
            self._note_terms(np.min(terms.penalty, initial=inf), np.max(terms.times, initial=1))

    def enter_cost(self, cost: float) -> None:
        """Record the total after one more request."""
        if self.history is not None:
            self.history.append(cost)

    def _note_terms(self, least_penalty: float, most_times: int) -> None:
        self._has_penalties = self._has_penalties or bool(least_penalty < inf)
        self._most_times = max(self._most_times, int(most_times))

    def settle_batch(self, first: int, size: int, cost: float) -> None:
        """Record that the latest requests were paid for together, and were only then served or declined."""
        if self.history is not None:
            self.history[-size:] = array("d", [cost]) * size
        self.explanations.settle_batch(first, self.was_declined)

    def was_declined(self, number: int) -> bool:
        place = bisect_left(self.declined, number)
        return place < len(self.declined) and self.declined[place] == number

    def extent(self, requests: int, things: int) -> Extent:
        """Return the extent of the requests so far. If that is unknown, the largest possible one."""
        if self._longest is None:
            return Extent(requests, things + 1, has_penalties=True, most_times=things)
        return Extent(requests, self._longest, self._has_penalties, self._most_times)

    def state(self) -> State:
        return {
            "history": None if self.history is None else self.history[:],
            "declined": self.declined[:],
            "date": self.date,
            "explanations": self.explanations.state(),
            "extent": [self._longest, self._has_penalties, self._most_times],
        }

    @classmethod
    def restored(cls, state: State) -> Self:
        book = cls(keeps_history=False)
        book.history = state["history"]
        book.declined = state["declined"]
        book.date = state["date"]
        book.explanations = Explanations.restored(state["explanations"])
        book._longest, book._has_penalties, book._most_times = state["extent"]
        return book

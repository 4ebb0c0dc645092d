"""The record of the requests so far: what became of each, the money, and the date."""

from array import array
from bisect import bisect_left, insort
from math import inf
from typing import NamedTuple, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.inputs.terms import Terms

from .account import Account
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
        self.now: float | None = None  # the date that the clock has been run to
        self.longest_wait = 0.0  # that any order was given
        self.account = Account()
        self.explanations = Explanations()

        # The proved bounds depend on the largest request, and on the terms that have come.
        self._longest: int | None = 0  # It is unknown after a checkpoint of version 4 or earlier.
        self.has_penalties = False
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
        self.has_penalties = self.has_penalties or bool(least_penalty < inf)
        self._most_times = max(self._most_times, int(most_times))

    def enter_money(self, served: Served, terms: Terms) -> None:
        """Enter in the account the requests that a backend has decided."""
        if isinstance(served.cost, np.ndarray):
            self.account.enter_run(terms.penalty, served.was_declined, served.cost)
        else:
            self.account.enter_request(terms.penalty, bool(served.was_declined), served.cost)

    def settle(self, number: int, was_declined: bool, cost: float) -> None:
        """Record a decision on a request that has been entered. Its cost counts with the latest request."""
        if was_declined:
            insort(self.declined, number)
        if self.history:
            self.history[-1] = cost

    def settle_batch(self, first: int, penalties: Array, cost: float) -> None:
        """Record that the latest requests were paid for together, and were only then served or declined."""
        size = len(penalties)
        if self.history is not None:
            self.history[-size:] = array("d", [cost]) * size
        were_declined = np.array([self.was_declined(first + i) for i in range(size)])
        self.account.enter_together(penalties, were_declined, cost)
        self.explanations.settle_batch(first, first + size, self.was_declined)

    def move_clock(self, date: float) -> None:
        """An order that is entered late does not turn the clock back.

        But a step back by more than any wait shows that a date was wrong, and the later word then counts.
        """
        if self.now is None or not self.now - self.longest_wait <= date <= self.now:
            self.now = date

    def note_wait(self, deadline: float) -> None:
        if self.now is not None:
            self.longest_wait = max(self.longest_wait, deadline - self.now)

    def date_of_decision(self, deadline: float) -> float | None:
        """Return the date on which an order with this deadline is decided, if it has not been yet."""
        return None if self.now is None else max(deadline, self.now)

    def was_declined(self, number: int) -> bool:
        place = bisect_left(self.declined, number)
        return place < len(self.declined) and self.declined[place] == number

    def extent(self, requests: int, things: int) -> Extent:
        """Return the extent of the requests so far. If that is unknown, the largest possible one."""
        if self._longest is None:
            return Extent(requests, things + 1, has_penalties=True, most_times=things)
        return Extent(requests, self._longest, self.has_penalties, self._most_times)

    def state(self) -> State:
        return {
            "history": None if self.history is None else self.history[:],
            "declined": self.declined[:],
            "date": self.date,
            "clock": [self.now, self.longest_wait],
            "account": self.account.state(),
            "explanations": self.explanations.state(),
            "extent": [self._longest, self.has_penalties, self._most_times],
        }

    @classmethod
    def restored(cls, state: State) -> Self:
        book = cls(keeps_history=False)
        book.history = state["history"]
        book.declined = state["declined"]
        book.date = state["date"]
        book.now, book.longest_wait = state["clock"]
        book.account = Account.restored(state["account"])
        book.explanations = Explanations.restored(state["explanations"])
        book._longest, book.has_penalties, book._most_times = state["extent"]
        return book

"""What a problem supplies to the request loop.

A backend knows its problem's requests, and how to serve one. It knows nothing of their history, their dates,
explanations or traces: those are the loop's. It must supply `parse`, `serve`, `plan_batch`, `experts` and
`growth`. The others have defaults, and are there for speed, or for a problem that keeps state of its own.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import partial
from math import inf
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.ledger import causes
from pdla_core.engine.portfolio import PortfolioSettings
from pdla_core.inputs.forecast import ExpectedDemand, ForecastPlan
from pdla_core.inputs.labels import Labels
from pdla_core.inputs.requests import each_request
from pdla_core.inputs.terms import Terms
from pdla_core.jit import untouched
from pdla_core.planning.plan import NOTHING, Plan, Route, Ways
from pdla_core.results import LaterBound, Purchases, Result, Selection
from pdla_core.traces import DECLINE

from .batching import Batch
from .book import Book, Served
from .bounds import Extent, Growth
from .solutions import Solutions

Parsed = TypeVar("Parsed")  # one request that has been checked, in the backend's own indices


def _ignore(*news: Any) -> None:
    """Stands in for a listener that a problem has no need of."""


def _unchanged(request: Ways) -> Ways:
    return request


class Forecasting(NamedTuple):
    """What a problem supplies in order to take a `Forecast` or `Premises`, and to plan for orders."""

    problem: str  # its name, by which learnt advice shows that its forecast was made for this problem
    first_plan: Callable[..., ForecastPlan]  # turns a forecast into advice
    new_plan: Callable[[ExpectedDemand], Plan]  # makes the plan that a planner keeps up to date
    options_of: Callable[[Any, Terms], Ways]  # describes a parsed request to a planner
    note_surprises: Callable[[list[int]], None] = _ignore  # hears which forecasts missed a request

    # This hears of a request's number and of what a planner serves it by, or of nothing until one does.
    note_served: Callable[[int, Array], None] = _ignore
    as_experts_see_it: Callable[[Ways], Ways] = _unchanged  # leaves out the options that only a planner has
    options_serve_alone: bool = False  # whether a request's options are its `choices`
    most_orders: float = inf  # With no forecast, wait or limit, the experts decide the orders after so many.


class Backend(ABC, Generic[Parsed]):
    """A subclass's constructor reads the instance, and sets `labels` and `solutions`."""

    LABELS: type[Labels] = Labels
    LABELS_MAY_COME = False  # whether requests can bring new things to buy
    REQUESTS_ARE_LINKS = False  # whether a request is the pair of things that can serve it

    labels: Labels
    solutions: Solutions

    # What every problem says

    @abstractmethod
    def parse(self, request: Any, number: int, terms: Terms) -> Parsed:
        """Check a request. Raises `InfeasibleError` if nothing can serve it and it has no penalty."""

    @abstractmethod
    def serve(self, request: Parsed, terms: Terms) -> Served:
        """Serve or decline a request, in every solution."""

    @abstractmethod
    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        """Plan for requests that have been checked. Returns whether the guard let the plan be bought."""

    @abstractmethod
    def experts(self, are_whole: bool) -> PortfolioSettings:
        """Say which experts `adaptive` runs."""

    @abstractmethod
    def growth(self, extent: Extent) -> Growth:
        """Say how the engine and the rounding run on requests of this extent, for the proved bounds."""

    # Many requests at once

    def each(self, requests: Any) -> Iterable[Any]:
        """Return the single requests in whatever collection the user gave."""
        return each_request(requests, "the requests")

    def parse_all(self, requests: Any, first: int, terms: Terms) -> Iterable[Any] | None:
        """Check all that `each` returned, or return None to have them served one by one.

        The answer lists *runs*. A run is a sequence of parsed requests that can be sliced.
        """
        return None

    def serve_run(self, run: Any, terms: Terms) -> Iterator[Served]:
        """Serve a run, with the decisions that `serve` would make. Each answer is for a stretch of it."""
        raise NotImplementedError

    def can_plan(self, requests: Any) -> bool:
        """Say whether `plan_batch` takes these requests."""
        return True

    @property
    def may_fail(self) -> bool:
        """Whether `serve` may fail half way. To undo that, the loop must first copy everything."""
        return False

    # Advice

    def advice_bound(self) -> Array | float:
        """Return the most that can be advised of each thing."""
        return 1.0

    def advice_changed(self) -> None:
        """Bring up to date what is derived from the advice."""

    def forecasting(self) -> Forecasting | None:
        """Return how forecasts are read and planned for, if the problem takes them."""
        return None

    # Explanations and traces

    def cheapest_route(self, request: Parsed) -> Route:
        """Return the cheapest way to serve a request now. A problem that takes forecasts has its plan say."""
        raise NotImplementedError

    def choices(self, request: Parsed) -> Array:
        """Return the things of which any one serves the request alone, if it is of that kind."""
        return NOTHING

    def in_labels(self, request: Parsed, given: Any) -> Any:
        """Return a request in the user's labels. `given` is what the user passed, unless it was in a run."""
        return given

    def row_in_labels(self, row: Array) -> list[Any]:
        """Return the labels of the variables in one of the engine's rows."""
        is_a_thing = row < len(self.labels)
        return self.labels.names(row[is_a_thing]) + [DECLINE] * int(np.count_nonzero(~is_a_thing))

    # Results and stored state

    def lower_bound(self, known: float, cost: float) -> float | LaterBound:
        """Return a bound on the optimum of the requests so far. The engine's own is `known`."""
        return known

    def result(self, figures: dict[str, Any], book: Book) -> Result:
        """Return the result, given the figures that all results have."""
        return Selection(**figures, **self.selection_fields(book))

    def selection_fields(self, book: Book) -> dict[str, Any]:
        """Return the fields that a `Selection` has on top of those of all results."""
        solutions = self.solutions
        chosen = solutions.purchases().copy()

        # The copy's long runs of zeros take no memory.
        x = solutions.fractions[: len(self.labels)]
        fractions = untouched(len(x))
        np.copyto(fractions, x, where=x != 0)
        fractions[solutions.built] = 0.0

        if solutions.are_whole:
            indices = chosen
            bought_for = causes(solutions.real_ledger, len(solutions.built)).copy()
        else:
            indices = np.flatnonzero(fractions)
            bought_for = None
        costs = solutions.engine.column("cost")[indices]
        keeps_account = book.has_penalties or book.account.cancelled
        return {
            "chosen": self.labels.names(chosen),
            "declined": book.declined[:],
            "_account": copy(book.account).catch_up(solutions.cost) if keeps_account else None,
            "fractional_cost": solutions.fractional_cost,
            "integral": solutions.are_whole,
            "_fractional": partial(self.labels.table, fractions),
            "_purchases": Purchases(self.labels, indices, costs, bought_for, solutions.built),
            "_explanations": book.explanations.lister(self.labels, self.REQUESTS_ARE_LINKS),
        }

    def state(self) -> State:
        """Return all that a later release needs to carry on, under names that are a stored format."""
        return self.solutions.state() | {"labels": self.labels.state()}

    def restore(self, state: State) -> None:
        """Take up what `state` returned. It is also called on a backend that no constructor has seen."""
        self.labels = self.LABELS.restored(state["labels"])
        self.solutions = Solutions.restored(state, self.experts)

    @classmethod
    def blank(cls, state: State) -> "Backend[Any]":
        """Return a backend of the kind that can `restore` this state."""
        return cls.__new__(cls)

    # Answers that an earlier process gave

    def start_replay(self) -> None:
        """Prepare to serve requests that were answered before, and so may not be refused."""

    def end_replay(self, assignments: dict[int, Any]) -> None:
        """Take note of where these requests were sent, if the problem sends them anywhere."""

    def purchases_changed(self) -> None:
        """Bring up to date what is derived from the purchases, which have been rewritten."""

    def assignments(self, numbers: Iterable[int]) -> tuple[Any, ...]:
        """Return where these requests were sent, if the problem sends them anywhere."""
        return ()

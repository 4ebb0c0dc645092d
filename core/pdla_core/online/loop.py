"""The request loop. Every request of every problem passes through here.

For each request the loop works out its terms, has the backend check it, asks the planners if there are any,
has the backend serve it, and enters the outcome in the book and in any trace. A rule about requests
therefore belongs here, and not in a front end. A run of requests that needs neither a planner nor a record of
each step goes to the backend in one call, which is what makes `cover_all` fast.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.leader_kernel import leader
from pdla_core.engine.portfolio_kernel import follows_outright
from pdla_core.errors import InputError
from pdla_core.explanation import Explanation
from pdla_core.inputs.requests import rereadable
from pdla_core.inputs.servable import in_turn
from pdla_core.inputs.terms import Terms, read_terms, terms_in_order
from pdla_core.planning.planners import Planners
from pdla_core.results import Result
from pdla_core.traces import Trace

from .advising import Advising
from .backend import Backend
from .batching import Batch
from .book import Book, Served
from .bounds import Advisers, Extent, Guarantee
from .planning import serve_and_explain
from .solutions import Rises, Solutions
from .tracing import Counters, Tracer

Bought = list[Any] | dict[Any, float]  # labels or, with fractions, how far each rose


class RequestLoop:
    """A request that raises `InputError` or `InfeasibleError` changes nothing."""

    def __init__(self, backend: Backend[Any], options: Mapping[str, Any], extras: dict[str, Any]) -> None:
        """`extras` are the attributes that a user has put on the solver. They are saved and undone too."""
        self.backend = backend
        self.extras = extras
        self.terms = read_terms(options)  # of the requests that bring none of their own
        self.book = Book(options["history"])
        self.advising = Advising(backend)
        self.tracer = Tracer(backend.solutions.fractions) if options["trace"] else None

        # A front end may keep here a way round the loop for plain requests. Any other step discards it.
        self.fast_lane: Any = None

    @property
    def solutions(self) -> Solutions:
        return self.backend.solutions

    @property
    def planners(self) -> Planners:
        return self.advising.planners

    # One request

    def cover(self, request: Any, given: Mapping[str, Any]) -> Bought:
        """Serve a request on the solver's terms, or on those that are `given`. Returns what was bought."""
        solutions = self.solutions
        number = solutions.requests
        mark = solutions.mark()
        terms = self.terms.for_one(number, given)
        if self.tracer is not None:  # The trace keeps the request, so it must not be used up or change later.
            request = list(request) if isinstance(request, Iterator) else copy(request)
        parsed = self.backend.parse(request, number, terms)
        if self.backend.may_fail:
            with self.all_or_nothing():
                served = self._serve(parsed, terms, request)
        else:
            served = self._serve(parsed, terms, request)
        return self._bought_since(mark, served.touched)

    def _serve(self, request: Any, terms: Terms, given: Any = None) -> Served:
        """Serve a parsed request, and trace it."""
        self.fast_lane = None
        if self.tracer is None:
            return self._serve_by_plan(request, terms)
        before = self.tracer.open(self.solutions)
        served = self._serve_by_plan(request, terms)
        self.tracer.close(
            self.backend, self.book, self.backend.in_labels(request, given), served.touched, before
        )
        return served

    def _serve_by_plan(self, request: Any, terms: Terms) -> Served:
        def serve() -> Served:
            number = self.solutions.requests
            served = self.backend.serve(request, terms)
            self.book.enter(number, served, terms)
            return served

        if self.planners.take(terms.penalty) or self.book.explanations.are_wanted:
            return serve_and_explain(self.backend, self.planners, self.book, request, terms, serve)
        return serve()

    def _bought_since(self, mark: int, touched: Array | None) -> Bought:
        solutions = self.solutions
        labels = self.backend.labels
        if solutions.are_whole:
            return labels.names(solutions.purchases(mark))
        if solutions.mark() != mark:  # Fractions outside the request have moved too.
            touched = None
        risen, steps = solutions.reported.since_last(solutions.fractions[: len(labels)], touched)
        return dict(zip(labels.names(risen), steps.tolist(), strict=True))

    @property
    def needs_only_the_backend(self) -> bool:
        """Whether a request with no terms of its own would be served with no plan, explanation or trace."""
        return self.terms.are_plain and not (self.planners.take(np.inf) or self._records_each_request)

    @property
    def _records_each_request(self) -> bool:
        return self.tracer is not None or self.book.explanations.are_wanted

    # Requests in turn

    def cover_all(
        self,
        requests: Any,
        listed: Iterable[Any],
        given: Mapping[str, Any],
        cover: Callable[..., Any],
        is_watched: bool,
    ) -> None:
        """Serve the `listed` requests, which are those of the user's collection `requests`, in order.

        `cover` is the solver's own method. It is called for each request if it `is_watched`, as when a user's
        subclass has replaced it, or if the backend cannot take the requests as a run.
        """
        given = terms_in_order(requests, given)
        if isinstance(listed, Sized) and not is_watched:
            terms = self.terms.for_run(self.solutions.requests, len(listed), given)
            runs = self.backend.parse_all(listed, self.solutions.requests, terms)
            if runs is not None:
                return self._serve_runs(runs, terms)
        self._cover_in_turn(listed, given, cover, can_look_ahead=not isinstance(requests, Iterator))

    def _cover_in_turn(
        self, listed: Iterable[Any], given: dict[str, Any], cover: Callable[..., Any], can_look_ahead: bool
    ) -> None:
        """If one cannot be served, the rest are checked, so that the error can count all such requests."""

        def serve(pair: tuple[Any, dict[str, Any]], _: int) -> None:
            request, own_terms = pair
            cover(request, **own_terms)

        def check(pair: tuple[Any, dict[str, Any]], number: int) -> None:
            request, own_terms = pair
            self.backend.parse(request, number, self.terms.for_one(number, own_terms))

        first = self.solutions.requests
        pairs = self.terms.with_each(listed, first, given)
        deque(in_turn(pairs, first, serve, check if can_look_ahead else None), maxlen=0)

    def _serve_runs(self, runs: Iterable[Any], terms: Terms) -> None:
        self.fast_lane = None
        done = 0
        try:
            for run in runs:
                self._serve_run(run, terms.part(slice(done, done + len(run))))
                done += len(run)
        finally:
            self.solutions.mark_reported()

    def _serve_run(self, run: Any, terms: Terms) -> None:
        """Hand the backend the requests before the first that needs the loop, and serve the rest singly."""
        at_once = self.planners.first_taken(np.broadcast_to(terms.penalty, len(run)))
        if self._records_each_request:
            at_once = 0
        if at_once:
            own_terms = terms.part(slice(at_once))
            number = self.solutions.requests
            for served in self.backend.serve_run(run[:at_once], own_terms):
                self.book.enter(number, served, own_terms.part(slice(served.size)))
                own_terms = own_terms.part(slice(served.size, None))
                number += served.size
        for i in range(at_once, len(run)):
            self._serve(run[i], terms.at(i))

    # Requests that are known together

    def cover_batch(self, requests: Any, given: Mapping[str, Any], cover_all: Callable[..., None]) -> Bought:
        """Plan the requests jointly if that is possible, and else serve them in turn, by `cover_all`."""
        requests = rereadable(requests)
        given = terms_in_order(requests, given)
        mark = self.solutions.mark()
        fractions = self.solutions.fractions.copy()
        if not (self._plans_jointly(requests) and self._cover_jointly(requests, given, cover_all)):
            with self.all_or_nothing():
                cover_all(requests, **given)
        if not self.solutions.are_whole:
            self.solutions.reported = Rises(fractions)
        return self._bought_since(mark, None)

    def _plans_jointly(self, requests: Any) -> bool:
        """Say whether these requests get a joint plan.

        At λ = 0 the purchases are `follow`'s. A joint plan could leave out what that buys for later.
        """
        engine, portfolio = self.solutions.engine, self.solutions.portfolio
        if not portfolio or follows_outright(engine.arrays, portfolio.arrays):
            return False
        return self.backend.can_plan(requests)

    def _cover_jointly(self, requests: Any, given: dict[str, Any], cover_all: Callable[..., None]) -> bool:
        """Serve the requests by a joint plan, and return whether that was bought.

        The experts take the requests in turn. If the guard then refuses the joint plan, all is undone.
        """
        solutions = self.solutions
        engine, portfolio = solutions.engine, solutions.portfolio
        first = solutions.requests
        counters = Counters.of(solutions)
        with self.all_or_nothing() as before:
            portfolio.arrays.tally["waiting"] = 1
            cover_all(requests, **given)
            portfolio.arrays.tally["waiting"] = 0
            size = solutions.requests - first
            if not size:
                return True

            leading = leader(engine.arrays, portfolio.arrays)
            terms = self.terms.of(first, size, **given)
            batch = Batch(engine, portfolio, size, leading, before, terms, self.book.declined)
            if (planner := self.planners.speaker) is not None:
                batch = batch.by_plan(planner.updated(solutions.purchases()))
            if not self.backend.plan_batch(requests, batch):
                self.restore(before)
                return False

        self.fast_lane = None
        self.book.settle_batch(first, size, solutions.cost)
        if self.tracer is not None:
            self.tracer.settle_batch(self.backend, self.book, size, counters)
        return True

    @contextmanager
    def all_or_nothing(self) -> Iterator[State]:
        """Undo everything if the block raises. It is given the state from before."""
        before = self.state()
        try:
            yield before
        except BaseException:
            self.restore(before)
            raise

    # What the user says between requests

    def set_advice(self, advice: Any) -> None:
        self.fast_lane = None
        self.advising.replace(advice, self.terms)

    def explain(self) -> None:
        if not self.solutions.are_whole:
            raise InputError("only whole purchases are explained, and this solver buys fractions")
        self.fast_lane = None
        self.book.explanations.are_wanted = True

    # What the user reads

    def result(self) -> Result:
        solutions = self.solutions
        history = self.book.history
        known = min(solutions.engine["lower_bound"], solutions.fractional_cost, solutions.cost)
        figures = {
            "cost": solutions.cost,
            "lower_bound": self.backend.lower_bound(known, solutions.cost),
            "requests": solutions.requests,
            "method": solutions.method,
            "cost_history": np.array([] if history is None else history),
            "advice_covered": solutions.engine["advice_covered"],
            "advice_ignored": sum(map(len, solutions.unmatched_advice)),
            "trace": None if self.tracer is None else Trace(self.tracer.steps),
        }
        return self.backend.result(figures, self.book)

    def explanations(self, since: int = 0) -> list[Explanation]:
        """Return the explanations from the request with this number on."""
        return self.book.explanations.lister(self.backend.labels, self.backend.REQUESTS_ARE_LINKS, since)()

    def guarantee(self, extent: Extent | None = None, advisers: Advisers | None = None) -> Guarantee:
        """Return the proved bounds for such requests and advisers, or else for those so far."""
        solutions = self.solutions
        if extent is None:
            extent = self.book.extent(solutions.requests, len(self.backend.labels))
        if advisers is None:
            advisers = self.advising.advisers()
        growth = self.backend.growth(extent)
        return growth.guarantee(solutions.engine["lam"], solutions.method, solutions.are_whole, advisers)

    # Stored state

    def state(self, for_a_file: bool = False) -> State:
        """Return all that a later release needs to carry on, under names that are a stored format."""
        own = {
            "terms": self.terms._asdict(),
            "trace": None if self.tracer is None else self.tracer.state(for_a_file),
            "extras": dict(self.extras),
        }
        return self.backend.state() | self.book.state() | self.advising.state() | own

    def restore(self, state: State) -> None:
        self.backend.restore(state)
        self.terms = Terms(**state.get("terms", {}))
        self.book = Book.restored(state)
        self.advising = Advising.restored(state, self.backend)
        self.tracer = None if state["trace"] is None else Tracer.restored(state["trace"])
        self.extras.update(state["extras"])
        self.fast_lane = None

    @classmethod
    def restored(cls, state: State, backend: Backend[Any], extras: dict[str, Any]) -> "RequestLoop":
        """Return the loop that this state describes. `backend` is a blank one of the right kind."""
        loop = cls.__new__(cls)
        loop.backend = backend
        loop.extras = extras
        loop.restore(state)
        return loop

"""The request loop. Every request of every problem passes through here.

For each request the loop works out its terms, has the backend check it, runs the clock on to its date, has
the backend serve it, and enters the outcome in the book and in any trace. An order that may be declined goes
to `roll_out.py`, where a planner decides it. A rule about requests belongs here, and not in a front end.

A run of requests that needs neither a planner nor a record of
each step goes to the backend in one call, which is what makes `cover_all` fast.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.leader_kernel import leader
from pdla_core.engine.portfolio_kernel import follows_outright
from pdla_core.errors import InputError
from pdla_core.explanation import Explanation
from pdla_core.inputs.dates import all_seconds_of
from pdla_core.inputs.requests import rereadable
from pdla_core.inputs.servable import in_turn
from pdla_core.inputs.terms import NO_DEADLINE, Terms, read_terms, terms_in_order
from pdla_core.planning.plan import Route
from pdla_core.planning.waiting import Order
from pdla_core.results import Result

from .advising import Advising
from .backend import Backend
from .batching import Batch
from .book import Book, Served
from .bounds import Advisers, Extent, Guarantee
from .explaining import serve_and_explain
from .policy import Policy, has_deadlines
from .roll_out import RollOut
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
        self.policy = Policy.of(options)
        self._start_roll_out()
        self._check_can_plan(self.terms)
        self.tracer = Tracer(backend.solutions.fractions) if options["trace"] else None

        # A front end may keep here a way round the loop for plain requests. Any other step discards it.
        self.fast_lane: Any = None

    @property
    def solutions(self) -> Solutions:
        return self.backend.solutions

    def _start_roll_out(self) -> None:
        """A problem that takes no forecasts has none."""
        forecasting = self.backend.forecasting()
        self.roll_out = forecasting and RollOut(self.backend, forecasting, self.book, self.policy)
        self.advising = Advising(self.backend, self.roll_out)

    def _check_can_plan(self, terms: Terms) -> None:
        if self.roll_out is not None and self.roll_out.is_on:
            return
        asked = {"wait": self.policy.wait is not None, "max_loss": self.policy.max_loss is not None}
        for name in (
            name for name, is_asked in (asked | {"deadline": has_deadlines(terms)}).items() if is_asked
        ):
            if self.roll_out is None:
                raise InputError(
                    f"{name} is for group Steiner, set cover, vertex cover and facility location"
                )
            raise InputError(f"{name} needs the default method and rounding")

    def _check_order(self, number: int, terms: Terms) -> None:
        """Check that a request on these terms suits the roll-out's options."""
        policy = self.policy
        if terms.deadline != NO_DEADLINE:
            self._check_can_plan(terms)
        if policy.max_loss is not None and terms.penalty == np.inf:
            raise InputError(
                f"request {number}: max_loss can hold only if it may be declined; give it a penalty"
            )
        if len(policy.schedule.curve.dates) and self.roll_out and not self.roll_out.planners.have_an_end:
            policy.schedule.checked()  # No forecast has given the curve an end, so this raises.
        if policy.date_of(number) is None and self.book.date is None and policy.lets_wait(terms):
            raise InputError(f"request {number}: an order can wait only if it has a date")

    def _is_planned(self, terms: Terms) -> bool:
        return self.roll_out is not None and self.roll_out.takes(terms)

    @property
    def waiting(self) -> list[int]:
        """The numbers of the orders that wait."""
        return [] if self.roll_out is None else [order.number for order in self.roll_out.waiting]

    @contextmanager
    def keeping_orders(self) -> Iterator[dict[int, Order]]:
        """Give the block the orders that wait, by number, and add those that come to a planner in it."""
        if self.roll_out is None:
            yield {}
            return
        self.roll_out.kept = {order.number: order for order in self.roll_out.waiting}
        try:
            yield self.roll_out.kept
        finally:
            self.roll_out.kept = None

    def cancel(self, number: int, revenue: float) -> None:
        """Withdraw an order. If it was served, it loses this revenue, and what was built for it stays."""
        account = self.book.account.catch_up(self.solutions.cost)
        if number in account.cancelled:
            return
        was_served = not self.book.was_declined(number)
        if self.roll_out is not None and number in self.roll_out.waiting:
            self.roll_out.withdraw(number)
            was_served = False
        account.cancel(number, revenue if was_served else 0.0, self.solutions.requests)

    def cheapest_route(self, request: Any, terms: Terms) -> Route:
        """Return the cheapest way to serve a parsed request now."""
        if self.roll_out is None:
            return self.backend.cheapest_route(request)
        return self.roll_out.cheapest(request, terms)

    # The clock

    @property
    def goes_by_dates(self) -> bool:
        """Whether the requests' dates bear on the decisions."""
        if self.roll_out is None or not self.roll_out.is_on:
            return False
        return self.policy.wait is not None or has_deadlines(self.terms) or self.roll_out.planners.have_an_end

    def doubts(self, date: float) -> bool:
        """Say whether this date leapt so far that a planner waits for the next to bear it out."""
        return self.roll_out is not None and self.roll_out.planners.doubt(date)

    def ends_every_wait(self, date: float) -> bool:
        """Say whether orders wait, and this date is past their deadlines and that of one that came now."""
        if self.roll_out is None or not self.roll_out.waiting or self.book.now is None:
            return False
        if date <= self.book.now + self.book.longest_wait:
            return False
        return all(order.deadline < date for order in self.roll_out.waiting)

    def give_dates(self, dates: Any) -> None:
        """Say when each request comes, before the first does."""
        self.policy = self.policy._replace(dates=all_seconds_of(dates, "dates"))

    def set_date(self, date: float) -> Bought:
        """Run the clock on to this date, which is that of the next requests. Returns what was bought."""
        mark = self.solutions.mark()
        self.book.date = date
        self._run_clock()
        return self._bought_since(mark, None) if self.solutions.are_whole else {}

    def finish(self) -> Bought:
        """Run the clock on to the last deadline. Returns what was bought."""
        if self.roll_out is None or not self.roll_out.waiting:
            return [] if self.solutions.are_whole else {}
        return self.set_date(max(order.deadline for order in self.roll_out.waiting))

    def _run_clock(self) -> None:
        date = self.book.date
        if date is None:
            return
        if self.roll_out is not None and self.roll_out.waiting and not self.roll_out.is_gathering:
            with self._traced_at_the_last_step():
                self.roll_out.run_clock_to(date)
        self.book.move_clock(date)

    @contextmanager
    def _traced_at_the_last_step(self) -> Iterator[None]:
        before = self.tracer and Counters.of(self.solutions)
        yield
        if self.tracer and before:
            self.tracer.note_time_passed(self.backend, before)

    # One request

    def cover(self, request: Any, given: Mapping[str, Any]) -> Bought:
        """Serve a request on the solver's terms, or on those that are `given`. Returns what was bought."""
        solutions = self.solutions
        number = solutions.requests
        mark = solutions.mark()
        terms = self.terms.for_one(number, given)
        if self.tracer is not None:  # The trace keeps the request, so it must not be used up or change later.
            request = list(request) if isinstance(request, Iterator) else copy(request)
        self._check_order(number, terms)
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
        if self.policy.dates is not None:
            self.book.date = self.policy.date_of(self.solutions.requests)
        self._run_clock()
        if self.tracer is None:
            return self._serve_by_plan(request, terms)
        before = self.tracer.open(self.solutions)
        served = self._serve_by_plan(request, terms)
        self.tracer.close(
            self.backend, self.book, self.backend.in_labels(request, given), served.touched, before
        )
        return served

    def _serve_by_plan(self, request: Any, terms: Terms) -> Served:
        if self.roll_out is not None and self.roll_out.takes(terms):
            self._open_account(0.0)
            return self.roll_out.receive(request, terms)
        if not self.book.explanations.are_wanted:
            return self._serve_by_the_experts(request, terms)
        cheapest = self.cheapest_route(request, terms)
        serve = partial(self._serve_by_the_experts, request, terms)
        choices = self.backend.choices(request)
        return serve_and_explain(self.solutions, self.book, choices, cheapest, terms.penalty, serve)

    def _serve_by_the_experts(self, request: Any, terms: Terms) -> Served:
        number = self.solutions.requests
        keeps_account = self._open_account(terms.penalty)
        served = self.backend.serve(request, terms)
        self.book.enter(number, served, terms)
        if keeps_account:
            self.book.enter_money(served, terms)
        return served

    def _open_account(self, least_penalty: float) -> bool:
        """Say whether the next requests are entered in the account one by one. If so, bring it up to date."""
        if least_penalty == np.inf or self.solutions.is_in_a_batch:
            return False
        self.book.account.catch_up(self.solutions.cost)
        return True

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
        return self.terms.are_plain and not (self._is_planned(self.terms) or self._records_each_request)

    @property
    def _records_each_request(self) -> bool:
        return self.tracer is not None or self.book.explanations.are_wanted or self.policy.dates is not None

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

    def cover_parsed(self, requests: Iterable[tuple[Any, Terms]]) -> None:
        """Serve requests that a backend with the same things has parsed, each on its own checked terms."""
        for request, terms in requests:
            self._check_order(self.solutions.requests, terms)
            self._serve(request, terms)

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
        """Hand the backend each stretch of requests that needs no loop, and serve the rest singly."""
        done = 0
        while done < len(run):
            rest = terms.part(slice(done, None))
            if count := self._count_for_the_backend(rest, len(run) - done):
                self._serve_at_once(run[done : done + count], rest.part(slice(count)))
            else:
                self._check_order(self.solutions.requests, terms.at(done))
                self._serve(run[done], terms.at(done))
            done += max(count, 1)

    def _count_for_the_backend(self, terms: Terms, count: int) -> int:
        if self._records_each_request:
            return 0
        if self.roll_out is not None and self.roll_out.is_on:
            return self.roll_out.first_taken(terms, count)
        self._check_can_plan(terms)
        return count

    def _serve_at_once(self, run: Any, terms: Terms) -> None:
        number = self.solutions.requests
        keeps_account = self._open_account(np.min(terms.penalty))
        for served in self.backend.serve_run(run, terms):
            self.book.enter(number, served, terms.part(slice(served.size)))
            if keeps_account:
                self.book.enter_money(served, terms.part(slice(served.size)))
            terms = terms.part(slice(served.size, None))
            number += served.size

    # Requests that are known together

    def cover_batch(self, requests: Any, given: Mapping[str, Any], cover_all: Callable[..., None]) -> Bought:
        """Plan the requests jointly if that is possible, and else serve them in turn, by `cover_all`."""
        requests = rereadable(requests)
        given = terms_in_order(requests, given)
        mark = self.solutions.mark()
        fractions = self.solutions.fractions.copy()
        if self._decides_order_by_order(given):
            self._cover_as_orders(requests, given, cover_all)
        elif not (self._plans_jointly(requests) and self._cover_jointly(requests, given, cover_all)):
            with self.all_or_nothing():
                cover_all(requests, **given)
        if not self.solutions.are_whole:
            self.solutions.reported = Rises(fractions)
        return self._bought_since(mark, None)

    def _decides_order_by_order(self, given: Mapping[str, Any]) -> bool:
        """Say whether a batch's orders may wait, or must keep to a limit. A joint plan knows of neither."""
        if self.roll_out is None or not self.roll_out.is_on:
            return False
        may_wait = self.policy.wait is not None or "deadline" in given or has_deadlines(self.terms)
        return may_wait or bool(self.roll_out.waiting) or self.policy.max_loss is not None

    def _cover_as_orders(self, requests: Any, given: dict[str, Any], cover_all: Callable[..., None]) -> None:
        """All go on the waiting list before any is decided, so that they can pay for their ways together."""
        assert self.roll_out is not None
        with self.all_or_nothing():
            self._run_clock()
            self.roll_out.is_gathering = True
            cover_all(requests, **given)
            with self._traced_at_the_last_step():
                self.roll_out.end_gathering()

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
            self.book.account.catch_up(solutions.cost)
            with solutions.experts_only():
                cover_all(requests, **given)
            size = solutions.requests - first
            if not size:
                return True

            leading = leader(engine.arrays, portfolio.arrays)
            terms = self.terms.of(first, size, **given)
            batch = Batch(engine, portfolio, size, leading, before, terms, self.book.declined)
            if self.roll_out is not None and (plan := self.roll_out.plan_for_a_batch()) is not None:
                batch = batch.by_plan(plan)
            if not self.backend.plan_batch(requests, batch):
                self.restore(before)
                return False

        self.fast_lane = None
        self.book.settle_batch(first, terms.penalty, solutions.cost)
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
            "trace": None if self.tracer is None else self.tracer.trace(self.book),
        }
        if waiting := self.waiting:
            figures["waiting"] = waiting
        return self.backend.result(figures, self.book)

    def explanations(self, numbers: Iterable[int] | None = None) -> list[Explanation]:
        """Return the explanations of those of these requests that have one, or of all."""
        return self.book.explanations.lister(self.backend.labels, self.backend.REQUESTS_ARE_LINKS, numbers)()

    def guarantee(self, extent: Extent | None = None, advisers: Advisers | None = None) -> Guarantee:
        """Return the proved bounds for such requests and advisers, or else for those so far."""
        solutions = self.solutions
        if extent is None:
            extent = self.book.extent(solutions.requests, len(self.backend.labels))
        if advisers is None:
            advisers = self.advising.advisers()
        if self.policy.max_loss is not None:
            return Guarantee(np.inf, np.inf, of_fractions=False)
        if self.policy.wait is not None or self.book.longest_wait:
            advisers = advisers._replace(may_revise=True)
        growth = self.backend.growth(extent)
        return growth.guarantee(solutions.engine["lam"], solutions.method, solutions.are_whole, advisers)

    # Stored state

    def state(self, for_a_file: bool = False) -> State:
        """Return all that a later release needs to carry on, under names that are a stored format."""
        own = {
            "terms": self.terms._asdict(),
            "policy": self.policy.state(),
            "planners": self.roll_out and self.roll_out.state(),
            "trace": None if self.tracer is None else self.tracer.state(for_a_file),
            "extras": dict(self.extras),
        }
        return self.backend.state() | self.book.state() | own

    def restore(self, state: State) -> None:
        self.backend.restore(state)
        self.terms = Terms(**state.get("terms", {}))
        self.book = Book.restored(state)
        self.policy = Policy.restored(state["policy"])
        self._start_roll_out()
        if self.roll_out is not None and state["planners"] is not None:
            self.roll_out.restore(state["planners"])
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

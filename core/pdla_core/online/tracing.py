"""Make the trace of a run, by comparing the solutions before and after each request.

The kernels only count the guards' verdicts and log the engine's rows. All else is worked out here, so that no
front end has code for it, and a run that is not traced pays for none of it.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.ledger_kernel import RANDOMIZED
from pdla_core.engine.rulebook_kernel import AS_DIRECT, FIRST_RULE
from pdla_core.errors import InputError
from pdla_core.inputs.advice import warn
from pdla_core.jit import untouched
from pdla_core.storage.codec import Encoder
from pdla_core.traces import Step, Trace

from .backend import Backend
from .book import Book
from .buying import PLANNER
from .solutions import Rises, Solutions

LOG_SIZE = 2**25  # entries for the rows of one request. Memory is taken only for those that are written.


class Counters(NamedTuple):
    """The counts that show what a request has changed."""

    purchases: int
    resets: int
    decisions: int
    refusals: int
    rounding_refusals: int
    rounding_cost: float
    rounding_purchases: int

    @classmethod
    def of(cls, solutions: Solutions) -> "Counters":
        tally = solutions.portfolio.arrays.tally[0]
        books = solutions.ledger.books[0]
        return cls(
            purchases=solutions.real_ledger.books["count"].item(),
            resets=solutions.engine["resets"],
            decisions=tally["decisions"].item(),
            refusals=tally["refusals"].item(),
            rounding_refusals=books["refusals"].item(),
            rounding_cost=books["cost"].item(),
            rounding_purchases=books["count"].item(),
        )


def _name_of_expert(solutions: Solutions, s: int) -> str:
    """Name an expert by its rule, and by the adviser that it listens to."""
    if s == PLANNER:
        return "planner"
    portfolio = solutions.portfolio
    assert portfolio.settings is not None
    role, adviser = portfolio.arrays.expert[["role", "adviser"]][s].item()
    name = portfolio.settings.rules.roles[role]
    if adviser >= 0 and len(portfolio.arrays.record) > 1:
        return f"{name} with adviser {adviser}"
    return f"{name} with advice" if adviser >= 0 and role >= FIRST_RULE else name


def _leader(solutions: Solutions, before: Counters, after: Counters) -> str | None:
    if not solutions.portfolio:
        return solutions.method
    if after.decisions == before.decisions:
        return None
    return _name_of_expert(solutions, solutions.portfolio.arrays.tally["led_by"].item())


def _was_rounded(solutions: Solutions, before: Counters, after: Counters) -> bool:
    """Say whether the rounding bought by its proved scheme, and the real solution then bought from it."""
    if solutions.engine.method in ("greedy", "follow"):
        return False
    is_randomized = solutions.ledger.books["rounding"].item() == RANDOMIZED
    by_scheme = is_randomized or after.rounding_refusals > before.rounding_refusals
    has_bought = (
        after.rounding_cost > before.rounding_cost or after.rounding_purchases > before.rounding_purchases
    )
    if not solutions.portfolio:
        return by_scheme and has_bought
    from_direct = solutions.portfolio.arrays.tally["bought_from"].item() == AS_DIRECT
    return by_scheme and has_bought and from_direct and after.decisions > before.decisions


def _storable(request: Any) -> Any:
    """Return the request if a checkpoint can hold it.

    A checkpoint holds no pickle, so a request such as a function is stored as None.
    """
    try:
        Encoder().encode(request)
    except InputError:
        return None
    return request


class Tracer:
    """The loop calls `open` before each request, and `close` after it."""

    def __init__(self, known: Array) -> None:
        """`known` are the fractions from which the rises are counted."""
        self.steps = Trace()
        self._rises = Rises(known.copy())
        self._log: Array | None = None

    def open(self, solutions: Solutions) -> Counters:
        if self._log is None:
            self._log = untouched((1, LOG_SIZE), np.int64)
        solutions.engine.start_log(self._log)
        return Counters.of(solutions)

    def close(
        self, backend: Backend[Any], book: Book, request: Any, touched: Array | None, before: Counters
    ) -> None:
        solutions = backend.solutions
        engine = solutions.engine
        after = Counters.of(solutions)
        number = solutions.requests - 1
        if engine["unlogged"]:
            warn(f"request {number}: the trace leaves out {engine['unlogged']:,} rows, as they are too many")

        # After a new phase or a switch, fractions outside the request may have moved too.
        raised = self._raised(backend, touched if after.resets == before.resets else None)
        step = Step(
            request=request,
            rows=list(map(backend.row_in_labels, engine.logged_rows())),
            raised=raised,
            phase=engine["resets"] if engine.method == "phased" else None,
            leader=_leader(solutions, before, after),
            guarded=after.refusals > before.refusals,
            rounded=_was_rounded(solutions, before, after),
            bought=backend.labels.names(solutions.purchases(before.purchases)),
            cost=solutions.cost,
            declined=book.was_declined(number),
        )
        self.steps.append(step)

    def _raised(self, backend: Backend[Any], touched: Array | None) -> dict[Any, float]:
        risen, steps = self._rises.since_last(backend.solutions.fractions[: len(backend.labels)], touched)
        return dict(zip(backend.labels.names(risen), steps.tolist(), strict=True))

    def settle_batch(self, backend: Backend[Any], book: Book, size: int, before: Counters) -> None:
        """Enter a joint plan. Its purchases stand at the batch's last request, and its cost at each."""
        solutions = backend.solutions
        for back in range(-size, 0):
            was_declined = book.was_declined(solutions.requests + back)
            self.steps[back] = self.steps[back]._replace(
                leader="batch", cost=solutions.cost, declined=was_declined
            )
        last = self.steps[-1]
        bought = backend.labels.names(solutions.purchases(before.purchases))
        self.steps[-1] = last._replace(bought=bought, raised=last.raised | self._raised(backend, None))

    def note_time_passed(self, backend: Backend[Any], before: Counters) -> None:
        """Enter at the latest request what has been bought since, as deadlines passed."""
        solutions = backend.solutions
        if self.steps:
            last = self.steps[-1]
            bought = backend.labels.names(solutions.purchases(before.purchases))
            self.steps[-1] = last._replace(bought=last.bought + bought, cost=solutions.cost)

    def trace(self, book: Book) -> Trace:
        """Return the steps so far. An order that waited was declined after its own step."""
        return Trace(step._replace(declined=book.was_declined(n)) for n, step in enumerate(self.steps))

    def state(self, for_a_file: bool) -> State:
        steps: list[Any] = self.steps[:]
        if for_a_file:
            steps = [step._replace(request=_storable(step.request))._asdict() for step in steps]
        return {"steps": steps, "known": self._rises.known.copy()}

    @classmethod
    def restored(cls, state: State) -> Self:
        tracer = cls(state["known"])
        tracer.steps += (step if isinstance(step, Step) else Step(**step) for step in state["steps"])
        return tracer

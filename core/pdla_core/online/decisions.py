"""Requests and answers as records, for a service that keeps a journal of them and may be restarted."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.growth_kernel import SNAP
from pdla_core.engine.ledger import causes, rewrite
from pdla_core.errors import InfeasibleError, InputError

from .loop import RequestLoop
from .solver import BuyingSolver, loop_of


class Request(NamedTuple):
    """A request or a batch, with all that comes with it."""

    given: Any  # as `cover` or `cover_batch` takes it
    keywords: Mapping[str, Any] = {}  # of that call: its terms, and the costs of new vertices
    date: float | None = None  # in seconds
    is_batch: bool = False


class Decision(NamedTuple):
    """What a solver made of a `Request`."""

    request: Request
    answer: Any  # what `cover` returned
    cost: float  # the total afterwards
    assignments: tuple[Any, ...] = ()  # for facility location, where its clients were sent
    declined: tuple[bool, ...] = ()  # a flag for each of its requests


def decide(solver: BuyingSolver, request: Request) -> Decision:
    """Serve a request on its date. One that is refused changes nothing, and its date does not count."""
    loop = loop_of(solver)
    first = loop.solutions.requests
    earlier_date = loop.book.date
    if request.date is not None:
        loop.book.date = request.date
    serve = solver.cover_batch if request.is_batch else solver.cover
    try:
        answer = serve(request.given, **request.keywords)
    except (InputError, InfeasibleError):
        loop.book.date = earlier_date
        raise

    numbers = range(first, loop.solutions.requests if loop.solutions.are_whole else first)
    declined = tuple(map(loop.book.was_declined, numbers))
    return Decision(request, answer, loop.solutions.cost, loop.backend.assignments(numbers), declined)


def replay(solver: BuyingSolver, decisions: Iterable[Decision]) -> None:
    """Serve requests that were answered before. Those answers stand, whatever would be chosen now.

    The engine sees each request, so that it knows what it would have known.
    """
    loop = loop_of(solver)
    decisions = list(decisions)
    if not decisions:
        return
    held = loop.solutions.purchases(0).tolist()
    bought_for = causes(loop.solutions.real_ledger).tolist()
    fractions = loop.solutions.fractions.copy()
    declined = loop.book.declined[:]

    all_agree = True
    for earlier in decisions:
        first = loop.solutions.requests
        loop.backend.start_replay()
        now = decide(solver, earlier.request)
        all_agree &= now.answer == earlier.answer and now.cost == earlier.cost
        declined += [first + i for i, was_declined in enumerate(earlier.declined) if was_declined]
        bought_for += [loop.solutions.requests] * len(earlier.answer)
    loop.book.declined = declined
    loop.backend.end_replay([site for decision in decisions for site in decision.assignments])
    if all_agree:
        return

    answers = [decision.answer for decision in decisions]
    cost = decisions[-1].cost
    if loop.solutions.are_whole:
        held += [loop.backend.labels.find(label) for answer in answers for label in answer]
        _rewrite_purchases(loop, np.array(held, np.int64), np.array(bought_for), cost)
    else:
        _rewrite_fractions(loop, fractions, answers, cost)
    loop.planners.forget_plans()
    loop.backend.purchases_changed()


def _rewrite_purchases(loop: RequestLoop, held: Array, bought_for: Array, cost: float) -> None:
    solutions = loop.solutions
    rewrite(solutions.real_ledger, held, cost, bought_for)
    if solutions.portfolio:
        solutions.portfolio.rewrite(solutions.held[: solutions.engine["size"]], cost)


def _rewrite_fractions(
    loop: RequestLoop, before: Array, answers: list[dict[Any, float]], cost: float
) -> None:
    solutions = loop.solutions
    x = np.pad(before, (0, solutions.engine["size"] - len(before)))
    for answer in answers:
        for label, step in answer.items():
            x[loop.backend.labels.find(label)] += step
    x = np.where(x > 1.0 - SNAP, 1.0, x)
    if solutions.portfolio:
        solutions.portfolio.rewrite(x, cost)
    else:
        solutions.engine.rewrite(x)
        solutions.engine.arrays.state["cost"] = cost  # That has the penalties and links, which x does not.
    solutions.mark_reported()

"""Requests and answers as records, for a service that keeps a journal of them and may be restarted."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.growth_kernel import SNAP
from pdla_core.engine.ledger import causes, rewrite
from pdla_core.errors import InfeasibleError, InputError
from pdla_core.inputs.terms import terms_in_order
from pdla_core.planning.waiting import Order

from .account import Account
from .loop import RequestLoop
from .solver import BuyingSolver, loop_of

Told = TypeVar("Told")


class Request(NamedTuple):
    """A request or a batch, with all that comes with it.

    With nothing `given`, it moves the clock to any date, and withdraws any orders that are `cancelled`.
    """

    given: Any  # as `cover` or `cover_batch` takes it
    keywords: Mapping[str, Any] = {}  # of that call: its terms, and the costs of new vertices
    date: float | None = None  # in seconds
    is_batch: bool = False
    cancelled: tuple[tuple[int, float], ...] = ()  # the number and the revenue of each


class Status(NamedTuple):
    """What has become of one request."""

    number: int
    declined: bool
    waiting: bool = False
    site: Any = None  # for facility location, where the client was sent


class Decision(NamedTuple):
    """What a solver made of a `Request`."""

    request: Request
    answer: Any  # what `cover` returned
    cost: float  # the total afterwards
    own: tuple[Status, ...] = ()  # for each of its requests, if whole things are bought
    settled: tuple[Status, ...] = ()  # for the earlier orders that it decided


def _outcomes(loop: RequestLoop, numbers: Sequence[int], waiting: Container[int]) -> tuple[Status, ...]:
    sites = loop.backend.assignments(numbers) or [None] * len(numbers)
    return tuple(
        Status(number, loop.book.was_declined(number), number in waiting, site)
        for number, site in zip(numbers, sites, strict=True)
    )


def decide(solver: BuyingSolver, request: Request) -> Decision:
    """Serve a request on its date. One that is refused changes nothing, and its date does not count."""
    loop = loop_of(solver)
    first = loop.solutions.requests
    were_waiting = loop.waiting
    earlier_date = loop.book.date
    try:
        if request.given is None:
            answer = [] if request.date is None else loop.set_date(request.date)
        else:
            loop.book.date = earlier_date if request.date is None else request.date
            serve = solver.cover_batch if request.is_batch else solver.cover
            answer = serve(request.given, **request.keywords)
    except (InputError, InfeasibleError):
        loop.book.date = earlier_date
        raise

    waiting = set(loop.waiting)
    own = range(first, loop.solutions.requests if loop.solutions.are_whole else first)
    settled = [number for number in were_waiting if number not in waiting]
    outcomes = _outcomes(loop, own, waiting), _outcomes(loop, settled, waiting)
    for number, revenue in request.cancelled:
        loop.cancel(number, revenue)
    return Decision(request, answer, loop.solutions.cost, *outcomes)


def quote(solver: BuyingSolver, request: Request, read: Callable[[Decision], Told]) -> Told:
    """Return what `read` makes of the decision on a request, and leave the solver as it was."""
    loop = loop_of(solver)
    before = loop.state()
    try:
        return read(decide(solver, request))
    finally:
        loop.restore(before)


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
    account = copy(loop.book.account).catch_up(loop.solutions.cost)

    all_agree = True
    outcomes: dict[int, Status] = {}
    with loop.keeping_orders() as orders:
        for earlier in decisions:
            first = loop.solutions.requests
            loop.backend.start_replay()
            now = decide(solver, earlier.request)
            all_agree &= now.answer == earlier.answer and now.cost == earlier.cost
            all_agree &= now.own == earlier.own and now.settled == earlier.settled
            outcomes |= {outcome.number: outcome for outcome in (*earlier.own, *earlier.settled)}
            bought_for += [loop.solutions.requests] * len(earlier.answer)
            _enter_money(account, loop, earlier, first, orders)
            for number, revenue in earlier.request.cancelled:
                before = Status(number, number in declined, number in orders)
                status = outcomes.get(number, before)
                if number not in account.cancelled:
                    was_served = not (status.declined or status.waiting)
                    account.cancel(number, revenue if was_served else 0.0, loop.solutions.requests)
    loop.backend.end_replay({number: outcome.site for number, outcome in outcomes.items()})
    if all_agree:
        return

    answers = [decision.answer for decision in decisions]
    cost = decisions[-1].cost
    loop.book.account = account
    if loop.solutions.are_whole:
        held += [loop.backend.labels.find(label) for answer in answers for label in answer]
        _rewrite_purchases(loop, np.array(held, np.int64), np.array(bought_for), cost)
        _rewrite_outcomes(loop, declined, outcomes, orders)
    else:
        _rewrite_fractions(loop, fractions, answers, cost)
    loop.backend.purchases_changed()


def _enter_money(
    account: Account, loop: RequestLoop, earlier: Decision, first: int, orders: Mapping[int, Order]
) -> None:
    """Enter an earlier answer, whose own requests start at number `first`."""
    own = loop.terms.of(
        first, loop.solutions.requests - first, **terms_in_order(None, earlier.request.keywords)
    )
    outcomes = earlier.own or [Status(first + i, False) for i in range(len(own.penalty))]
    decided = [(own.penalty[each.number - first], each.declined) for each in outcomes if not each.waiting]
    decided += [(orders[each.number].ways.penalty, each.declined) for each in earlier.settled]
    penalties = np.array([penalty for penalty, _ in decided], float)
    account.enter_together(penalties, np.array([flag for _, flag in decided], bool), earlier.cost)


def _rewrite_outcomes(
    loop: RequestLoop,
    declined_before: list[int],
    outcomes: Mapping[int, Status],
    orders: Mapping[int, Order],
) -> None:
    loop.book.declined = sorted(
        declined_before + [each.number for each in outcomes.values() if each.declined]
    )
    waiting = [n for n in sorted(orders) if n not in outcomes or outcomes[n].waiting]
    withdrawn = set(waiting) & loop.book.account.cancelled.keys()
    waiting = [number for number in waiting if number not in withdrawn]
    for number in sorted({*outcomes, *waiting, *withdrawn}):
        if number in withdrawn:
            loop.book.explanations.overrule(number, False, "cancelled")
        elif number not in outcomes or outcomes[number].waiting:
            loop.book.explanations.overrule(number, False, "waiting")
        else:
            loop.book.explanations.overrule(number, not outcomes[number].declined, "rule")
    if loop.roll_out is not None:
        loop.roll_out.planners.start_again([orders[number] for number in waiting])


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

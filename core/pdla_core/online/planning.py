"""Serve one request with a planner's proposal, and explain what became of it.

The planner says how it would serve the request, and whether that pays. The guard may still refuse it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.ledger_kernel import TIE
from pdla_core.explanation import Explanation
from pdla_core.inputs.terms import Terms
from pdla_core.planning.plan import Route
from pdla_core.planning.planners import Planners

from .backend import Backend
from .book import Book, Served
from .explanations import CANDIDATE, NO_CANDIDATES
from .solutions import Solutions


def serve_and_explain(
    backend: Backend[Any],
    planners: Planners,
    book: Book,
    request: Any,
    terms: Terms,
    serve: Callable[[], Served],
) -> Served:
    """Serve a request as any planner proposes, and log why it was served or declined.

    `serve` has the backend serve the request, and enters that in the book.
    """
    solutions = backend.solutions
    forecasting = backend.forecasting()
    penalty = terms.penalty
    number, cost_before = solutions.requests, solutions.cost
    candidates = _candidates(solutions, backend.choices(request))

    if forecasting is None:
        planner = None
        surprised = list[int]()
        route = backend.cheapest_route(request)
    else:
        options = forecasting.options_of(request, penalty)
        planner, surprised = planners.observe(options, book.date)
        route = (planner or planners.plain).updated(solutions.purchases()).route(options)

    # A plan serves each request once, so it has no proposal for one that needs several sets.
    proposes = planner is not None and terms.times == 1 and not solutions.is_in_a_batch
    if proposes and forecasting is not None:
        declining = np.array([forecasting.penalty_variable()])
        solutions.portfolio.propose(route.variables if _pays(route, penalty) else declining)
    try:
        served = serve()
    finally:
        backend.solutions.portfolio.propose()
    if forecasting is not None and forecasting.note_surprises is not None:
        forecasting.note_surprises(surprised)

    if solutions.is_in_a_batch:  # Whether it is served is settled with the batch.
        explanation = Explanation(number, True, route.cost, route.later, penalty, "batch")
    elif book.was_declined(number):
        explanation = _of_declining(number, route, penalty, proposes)
    elif proposes and _pays(route, penalty) and solutions.held[route.variables].all():
        explanation = Explanation(number, True, route.cost, route.later, penalty, "pays")
    else:
        paid = solutions.cost - cost_before
        reason = "pays" if paid <= penalty * (1 + TIE) else "rule"
        explanation = Explanation(number, True, paid, 0.0, penalty, reason)
    book.explanations.add(explanation, _chosen_and_other(solutions, candidates))
    return served


def _pays(route: Route, penalty: float) -> bool:
    return route.variables is not None and route.price <= penalty + TIE * route.cost


def _of_declining(number: int, route: Route, penalty: float, was_proposed: bool) -> Explanation:
    if not _pays(route, penalty):
        reason = "does not pay"
    elif was_proposed:
        reason = "at risk"
    else:
        reason = "rule"
    return Explanation(number, False, route.cost, route.later, penalty, reason)


def _candidates(solutions: Solutions, variables: Array) -> Array:
    """Return the facts about the things that can serve a request, before it is served."""
    candidates = np.zeros(len(variables), CANDIDATE)
    if len(variables):
        candidates["variable"] = variables
        candidates["cost"] = solutions.engine.column("cost")[variables]
        candidates["advice"] = solutions.engine.advice[variables].max(axis=1, initial=0.0)
        candidates["was_held"] = solutions.held[variables]
    return candidates


def _chosen_and_other(solutions: Solutions, candidates: Array) -> Array:
    """Return the candidate that serves the request, if any does, and the cheapest of the rest."""
    if not len(candidates):
        return NO_CANDIDATES
    is_held = solutions.held[candidates["variable"]]
    was_just_bought = is_held & ~candidates["was_held"]
    order = np.lexsort((candidates["cost"], ~is_held, ~was_just_bought))
    return np.append(candidates[order[:2]], NO_CANDIDATES)[:2]

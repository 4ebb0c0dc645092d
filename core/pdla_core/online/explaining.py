"""Explain a request that the experts decide, and gather the facts that any explanation gives."""

from collections.abc import Callable

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.ledger_kernel import TIE
from pdla_core.explanation import Explanation
from pdla_core.planning.plan import Route

from .book import Book, Served
from .explanations import CANDIDATE, NO_CANDIDATES
from .solutions import Solutions

NONE = np.zeros(0, CANDIDATE)


def serve_and_explain(
    solutions: Solutions,
    book: Book,
    choices: Array,
    cheapest: Route,
    penalty: float,
    serve: Callable[[], Served],
) -> Served:
    """Call `serve`, which has the backend serve a request and enters it in the book, and log what it did."""
    number = solutions.requests
    cost_before = solutions.cost
    candidates = candidates_of(solutions, choices)
    served = serve()

    if solutions.is_in_a_batch:  # Whether it is served is settled with the batch.
        explanation = Explanation(number, True, cheapest.cost, 0.0, penalty, "batch")
    elif book.was_declined(number):
        reason = "rule" if cheapest.pays(penalty) else "does not pay"
        explanation = Explanation(number, False, cheapest.cost, 0.0, penalty, reason)
    else:
        paid = solutions.cost - cost_before
        reason = "pays" if paid <= penalty * (1 + TIE) else "rule"
        explanation = Explanation(number, True, paid, 0.0, penalty, reason)
    book.explanations.enter(explanation, chosen_and_other(solutions, candidates), book.now, number + 1)
    return served


def candidates_of(solutions: Solutions, variables: Array) -> Array:
    """Return the facts about the things that can serve a request, before it is served."""
    if not len(variables):
        return NONE
    candidates = np.zeros(len(variables), CANDIDATE)
    candidates["variable"] = variables
    candidates["cost"] = solutions.engine.column("cost")[variables]
    candidates["advice"] = solutions.engine.advice[variables].max(axis=1, initial=0.0)
    candidates["was_held"] = solutions.held[variables]
    return candidates


def chosen_and_other(solutions: Solutions, candidates: Array) -> Array:
    """Return the candidate that serves the request, if any does, and the cheapest of the rest."""
    if not len(candidates):
        return NO_CANDIDATES
    is_held = solutions.held[candidates["variable"]]
    was_just_bought = is_held & ~candidates["was_held"]
    order = np.lexsort((candidates["cost"], ~is_held, ~was_just_bought))[:2]
    pair = NO_CANDIDATES.copy()
    pair[: len(order)] = candidates[order]
    return pair

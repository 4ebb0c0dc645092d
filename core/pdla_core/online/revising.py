"""Carry a run on in a new solver, which has another forecast, other prices or another limit."""

from collections.abc import Sequence

import numpy as np

from pdla_core.engine.guard_kernel import BUDGET, cheapest_reference
from pdla_core.engine.ledger import causes, rewrite
from pdla_core.engine.rulebook_kernel import REAL
from pdla_core.inputs.terms import Terms

from .loop import RequestLoop

PastOrder = tuple[object, Terms, float | None]  # as `cover` took it, with its terms and its date


def carry_on(old: RequestLoop, new: RequestLoop, past: Sequence[PastOrder]) -> None:
    """Give the new loop the old one's book, purchases and waiting orders, and have it learn from the past.

    It must have seen no request, and have all the old one's purchases among the things that are built. Its
    experts start from those. What the guard had left to spend is added to its sum at risk.
    """
    assert old.roll_out is not None and new.roll_out is not None
    before, solutions = old.solutions, new.solutions
    bought = new.backend.labels.find_each(old.backend.labels.names(before.purchases()))

    # The purchases are purchases again, at the prices that were paid.
    solutions.built = solutions.built[~np.isin(solutions.built, bought)]
    solutions.engine.column("cost")[bought] = before.engine.column("cost")[before.purchases()]
    bought_for = np.append(
        np.zeros(len(solutions.built), np.int64), causes(before.real_ledger, len(before.built))
    )
    rewrite(solutions.real_ledger, np.append(solutions.built, bought), before.cost, bought_for)
    solutions.portfolio.arrays.expert["cost"][REAL] = before.cost
    solutions.engine.arrays.state["requests"] = before.requests

    guard = before.portfolio.arrays
    budget = BUDGET * guard.expert["cost"][cheapest_reference(guard)] + guard.tally["at_risk"].item()
    solutions.portfolio.arrays.tally["at_risk"] += max(budget - guard.tally["ruled"].item(), 0.0)

    old.book.account.catch_up(before.cost)
    vars(new.book).update(vars(old.book))
    parsed = [
        (new.backend.parse(given, n, terms), terms, date) for n, (given, terms, date) in enumerate(past)
    ]
    new.roll_out.take_over(parsed, {order.number: order.deadline for order in old.roll_out.waiting})
    numbers = range(before.requests)
    new.backend.end_replay(dict(zip(numbers, old.backend.assignments(numbers), strict=False)))

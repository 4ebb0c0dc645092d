"""Buy for the real solution as a planner says, within the guard or within a limit on the loss.

The experts have served the request already, as they do in a batch. docs/guarantees.md has both proofs.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.guard_kernel import cheapest_reference, credit_penalty, rules_may_spend
from pdla_core.engine.leader_kernel import follower_worth_its_cost
from pdla_core.engine.rulebook_kernel import REAL
from pdla_core.planning.plan import Route
from pdla_core.planning.waiting import Order

from .backend import Forecasting
from .book import Book
from .solutions import Solutions

PLANNER = -1  # in a trace, in place of the expert that led
Sale = tuple[Order, Route]  # an order, and the way by which it is to be served


def _totals(sales: Sequence[Sale]) -> tuple[float, float]:
    """Return what these bring, and what they cost."""
    revenue = sum(order.ways.penalty for order, _ in sales if order.ways.penalty < inf)
    return float(revenue), sum(route.cost for _, route in sales)


class Buyer:
    """With a `max_loss`, that limit takes the place of the guard."""

    def __init__(
        self, solutions: Solutions, forecasting: Forecasting, book: Book, max_loss: float | None
    ) -> None:
        self._solutions = solutions
        self._forecasting = forecasting
        self._book = book
        self.max_loss = max_loss

    def follower(self) -> int | None:
        """Return the expert that follows plain advice, if that advice is giving value for money."""
        arrays = self._solutions.portfolio.arrays
        if arrays.record["count"].all():
            return None
        s = follower_worth_its_cost(self._solutions.engine.arrays, arrays)
        return s if s >= 0 else None

    def cheapest_reference(self) -> int:
        return cheapest_reference(self._solutions.portfolio.arrays)

    def holdings(self, s: int) -> Array:
        """Return how much expert s has of each variable."""
        return self._solutions.portfolio.arrays.level[:, s]

    def note_decision(self, led_by: int, bought_from: int) -> None:
        """Tell a trace who made the proposal, and whose choice was bought."""
        tally = self._solutions.portfolio.arrays.tally[0]
        tally["decisions"] += 1
        tally["refusals"] += led_by != bought_from
        tally["led_by"] = led_by
        tally["bought_from"] = bought_from

    def _guard_admits(self, price: float) -> bool:
        return price == 0 or rules_may_spend(self._solutions.portfolio.arrays, price)

    def may_decline(self, order: Order) -> bool:
        """Say whether the order may be declined. If so, that is charged to the guard's budget."""
        return self.max_loss is not None or self._guard_admits(order.ways.penalty)

    def may_serve(self, sales: Sequence[Sale]) -> bool:
        """Say whether these may be served together. If so, that is charged to the guard's budget."""
        revenue, cost = _totals(sales)
        if self.max_loss is None:
            return self._guard_admits(cost)

        # A cancellation may have taken the profit below the limit. What raises it is still allowed then.
        account = self._book.account
        return account.profit_after(revenue, cost) >= min(-self.max_loss, account.profit)

    def serve(self, sales: Sequence[Sale]) -> None:
        """Buy these ways. They count in the account as one decision."""
        for order, route in sales:
            if len(route.variables):
                self._forecasting.note_served(order.number, route.variables)
                self._hold(route.variables, order.number)
            if route.cost:
                self._pay(route.cost)
        self._book.account.enter(*_totals(sales), self._solutions.cost)

    def decline(self, order: Order) -> None:
        arrays = self._solutions.portfolio.arrays
        self._pay(order.ways.penalty)
        self._book.account.enter(0.0, 0.0, self._solutions.cost)
        arrays.expert["declined"] = order.declined_by
        credit_penalty(arrays, order.ways.penalty, 1.0)

    def _hold(self, variables: Array, number: int) -> None:
        arrays = self._solutions.portfolio.arrays
        ledger = arrays.ledger
        new = variables[~ledger.bought[variables]]
        first = ledger.books["count"].item()
        arrays.level[new, REAL] = 1.0
        ledger.bought[new] = True
        ledger.order[first : first + len(new)] = new
        ledger.cause[first : first + len(new)] = number + 1
        ledger.books["count"] = first + len(new)

    def _pay(self, price: float) -> None:
        arrays = self._solutions.portfolio.arrays
        arrays.expert["cost"][REAL] += price
        arrays.ledger.books["cost"] += price

    def charge_new_experts(self, first: int, penalties: float) -> None:
        """Have the experts from this one on pay for declining the orders that waited when they started."""
        expert = self._solutions.portfolio.arrays.expert
        for field in ("cost", "start", "noted"):
            expert[field][first:] += penalties


def declined_flags(solutions: Solutions, penalty: float) -> Array:
    """Flag the experts that declined the latest request, which had this penalty."""
    return np.logical_and(solutions.portfolio.arrays.expert["declined"] >= 1, penalty < inf)

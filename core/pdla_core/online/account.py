"""The money of a run. An order's penalty is its revenue: what serving it brings, and declining it loses."""

from math import inf
from typing import Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State

FIELDS = ("revenue", "spent", "lowest_profit", "cost")


class Account:
    """`cost` is the solver's total when the account was last brought up to date.

    Requests with no penalty may pass it by. They only spend, which `catch_up` then enters in one sum.
    """

    def __init__(self) -> None:
        self.revenue = 0.0
        self.spent = 0.0
        self.lowest_profit = 0.0
        self.cost = 0.0
        self.cancelled: dict[int, int] = {}  # for each order that was withdrawn, how many had come by then

    @property
    def profit(self) -> float:
        return self.revenue - self.spent

    def profit_after(self, revenue: float, spent: float) -> float:
        """Return what the profit would be after `enter`, to the last bit."""
        return (self.revenue + revenue) - (self.spent + spent)

    def enter(self, revenue: float, spent: float, cost: float) -> None:
        """Enter what one decision brought and spent, and the solver's total after it."""
        self.revenue += revenue
        self.spent += spent
        self.cost = cost
        self.lowest_profit = min(self.lowest_profit, self.profit)

    def catch_up(self, cost: float) -> Self:
        """Enter as spent all that the solver's total has risen by."""
        self.enter(0.0, cost - self.cost, cost)
        return self

    def enter_request(self, penalty: float, was_declined: bool, cost: float) -> None:
        """Enter a request, given the solver's total after it."""
        if was_declined:
            self.cost = cost
        else:
            self.enter(penalty if penalty < inf else 0.0, cost - self.cost, cost)

    def enter_run(self, penalties: Array | float, were_declined: Array | bool, costs: Array) -> None:
        """Do as `enter_request` would for each of several requests."""
        if not len(costs):
            return
        is_served = ~np.broadcast_to(were_declined, len(costs))
        revenues = np.cumsum(np.append(self.revenue, np.where(is_served & (penalties < inf), penalties, 0.0)))
        spent = np.cumsum(np.append(self.spent, np.diff(costs, prepend=self.cost) * is_served))
        self.lowest_profit = min(self.lowest_profit, float((revenues - spent).min()))
        self.revenue = float(revenues[-1])
        self.spent = float(spent[-1])
        self.cost = float(costs[-1])

    def enter_together(self, penalties: Array, were_declined: Array, cost: float) -> None:
        """Enter requests that were paid for in one sum, given the solver's total after them."""
        lost = float(penalties[were_declined].sum())
        revenue = float(penalties[~were_declined & (penalties < inf)].sum())
        self.enter(revenue, max(cost - self.cost - lost, 0.0), cost)

    def cancel(self, number: int, revenue: float, requests: int) -> None:
        """Enter that an order was withdrawn, and what revenue goes with it."""
        self.cancelled = self.cancelled | {number: requests}  # Copies of the account keep what they had.
        self.enter(-revenue, 0.0, self.cost)

    def state(self) -> State:
        return {name: getattr(self, name) for name in FIELDS} | {"cancelled": dict(self.cancelled)}

    @classmethod
    def restored(cls, state: State) -> Self:
        account = cls()
        vars(account).update({name: state[name] for name in FIELDS})
        account.cancelled = state.get("cancelled", {})
        return account

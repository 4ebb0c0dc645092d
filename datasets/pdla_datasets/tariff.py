"""What a customer brings and costs, besides the network. A solver sees only what is left: the penalty."""

from typing import Any, NamedTuple

import numpy as np

from pdla_core import Premises
from pdla_core.arrays import Array

# What an order brings if it is served, as a present value, and what it then costs to connect
CHARGE = np.dtype([("revenue", "f8"), ("connection", "f8")])


def charges_from(revenues: Any, connection_costs: Any) -> Array:
    """Return a `CHARGE` for each of these revenues. A request that must be served has none."""
    charges = np.zeros(len(revenues), CHARGE)
    charges["revenue"] = np.where(np.isfinite(revenues), revenues, 0.0)
    charges["connection"] = connection_costs
    return charges


class Tariff(NamedTuple):
    fixed_cost: float = 0.0  # It is paid once, at the start.
    years: int | None = None  # If it is set, each customer pays the revenue at the end of so many years.
    discount: float = 0.0  # a year
    of_premises: Any = 0.0  # the cost of connecting each of the premises, or one number for all

    @property
    def annuity(self) -> float:
        """What a revenue of 1 is worth on the day that the customer is joined."""
        if self.years is None:
            return 1.0
        return float(np.sum((1 + self.discount) ** -np.arange(1.0, self.years + 1)))

    def worth(self, revenue: Any, connection_cost: Any) -> Any:
        """Return what is left of a customer's revenue to pay for the network. It may be negative."""
        return self.annuity * np.asarray(revenue, float) - connection_cost

    @property
    def usual(self) -> "Tariff":
        """The tariff for other premises than the instance's own. They cost the mean of those to connect."""
        return self._replace(
            of_premises=float(np.mean(self.of_premises)) if np.size(self.of_premises) else 0.0
        )

    def net(self, premises: Premises) -> Premises:
        """Return premises whose revenues are as they were given, with those turned into their worth."""
        if premises.penalty is None:
            return premises
        worth = np.maximum(self.worth(premises.penalty, self.of_premises), 0.0).tolist()
        return Premises(premises.requests, premises.take_up, worth, until=premises.until)

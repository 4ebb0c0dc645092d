"""What the leading rule makes things cost in the plan for a batch, and buying that plan."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine
from pdla_core.engine.fields import State
from pdla_core.engine.guard_kernel import rules_may_spend
from pdla_core.engine.portfolio import Portfolio
from pdla_core.engine.portfolio_kernel import count_to_come, raise_levels
from pdla_core.engine.rows_kernel import plain_prices
from pdla_core.engine.rulebook_kernel import FIRST_RULE, REAL
from pdla_core.inputs.servable import with_penalty_vars
from pdla_core.inputs.terms import Terms
from pdla_core.offline.batches import fractional_cover, shortfall, whole_cover
from pdla_core.planning.plan import Plan


class Batch(NamedTuple):
    """Requests that the experts have served, and the real solution has not."""

    engine: Engine
    portfolio: Portfolio
    size: int
    leader: int
    before: State  # the loop's, before the experts served them
    terms: Terms  # for each request
    declined: list[int]  # the book's own list
    plan: Plan | None = None  # that of a planner who speaks for the batch in the leader's place
    savings: Array | None = None  # what that plan expects each variable to bring back later

    def by_plan(self, plan: Plan) -> "Batch":
        """Return the same batch, priced by this plan."""
        savings = plan.savings()
        return self._replace(plan=plan, savings=np.pad(savings, (0, self.engine["size"] - len(savings))))

    @property
    def first(self) -> int:
        return self.engine["requests"] - self.size

    @property
    def held(self) -> Array:
        return self.portfolio.x[: self.engine["size"]]

    def _to_come(self, k: int) -> float:
        """Return the part of forecast k that comes after this batch."""
        arrays = self.portfolio.arrays
        count = arrays.record["count"][k].item()
        return count_to_come(count, arrays.tally["rounds"].item()) / count

    def prices(self) -> Array:
        """Return the costs, less the leader's discount on advice. A forecast's fades as its requests come."""
        arrays = self.portfolio.arrays
        costs = self.engine.column("cost")
        if self.savings is not None:
            return costs - self.savings
        trust, k = arrays.expert[["trust", "adviser"]][self.leader].item()
        if k < 0:
            return costs.copy()
        if arrays.record["count"][k]:
            trust *= self._to_come(k)
        return costs * (1 - trust * np.minimum(self.engine.advice[:, k], 1.0))

    def buy(
        self, variables: Array, values: Array | float = 1.0, besides: float = 0.0, waived: Array | None = None
    ) -> bool:
        """Raise the real solution to these values. Pay `besides`, and for the `waived` part of each request.

        Nothing is bought if the guard objects to the price.
        """
        arrays = self.portfolio.arrays
        values = np.zeros(len(variables)) + values
        waived = np.zeros(self.size) if waived is None else waived
        declined = np.flatnonzero(waived)
        besides += float(self.terms.penalty[declined] @ waived[declined])
        price = self.engine.column("cost")[variables] @ np.maximum(values - self.held[variables], 0.0)
        arrays.tally["purchases"] += max(min(len(variables) + len(declined), self.size) - 1, 0)
        if not rules_may_spend(arrays, float(price) + besides):
            return False
        raise_levels(self.engine.arrays, arrays, REAL, variables.astype(np.int64), values)
        arrays.expert["cost"][REAL] += besides
        if self.portfolio.whole:
            arrays.ledger.books["cost"] += besides
            self.declined.extend((self.first + declined).tolist())
        return True

    def cover_rows(self, matrix: sparse.csr_array) -> bool:
        """Plan for these rows, and buy the plan if the guard admits it.

        Unless the terms are plain, there is a row for each request.
        """
        matrix, optional = with_penalty_vars(matrix, self.terms)
        size = self.engine["size"]
        penalties = self.terms.penalty[optional]
        unused = np.zeros(len(optional))
        variables, rows = shortfall(matrix, np.append(self.held, unused))
        if not len(variables):
            return True
        prices = np.append(self.prices(), penalties)[variables]
        held = np.append(self.held, unused)[variables]
        real = variables < size
        if self.portfolio.whole:
            costs = np.append(self.engine.column("cost"), penalties)[variables]
            worth = np.minimum.reduceat(costs[rows.indices], rows.indptr[:-1]) @ rows
            prices[real] *= self._leaning(variables[real], worth[real])
            values = whole_cover(prices, rows, held)
            real &= values > 0
        else:
            upper = np.append(self.engine.column("upper"), unused + 1)[variables]
            more = fractional_cover(prices, rows, upper - held)
            values = np.where(more >= upper - held, upper, held + more)
        waived = np.zeros(self.size)
        waived[optional[variables[variables >= size] - size]] = values[variables >= size]
        return self.buy(variables[real], values[real], waived=waived)

    def _leaning(self, variables: Array, worth: Array) -> Array | float:
        """Return how the leading rule's prices differ from the costs, as far as they bear on this batch.

        A rule guesses at later requests. It counts for more, the smaller the batch is beside those before it.
        """
        arrays = self.portfolio.arrays
        costs = self.engine.column("cost")[variables]
        role, k = arrays.expert[["role", "adviser"]][self.leader].item()
        if role < FIRST_RULE or self.savings is not None:
            return 1.0
        expected = np.zeros(len(costs))
        prices = np.empty(len(costs))
        weight = 1 - self.size / self.engine["requests"]
        if k >= 0 and arrays.record["count"][k]:
            everywhere = self.portfolio.upcoming.expected(k, self.engine.column("cost"), self.held)
            expected = self._to_come(k) * everywhere[variables]
            weight = 1.0
        plain_prices(self.engine.arrays, arrays, self.leader, variables, worth, expected, prices)
        return np.divide(prices, costs, out=np.ones(len(costs)), where=costs > 0) ** weight

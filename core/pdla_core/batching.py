"""What the leading rule makes things cost in the plan for a batch, and buying that plan."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .engine.covering import Engine
from .engine.fields import State
from .engine.rehearsal import Rehearsal
from .engine.rehearsal_kernel import raise_levels, rules_may_spend
from .engine.rows_kernel import plain_prices
from .engine.rulebook_kernel import FIRST_RULE
from .jit import Array
from .offline.batches import fractional_cover, shortfall, whole_cover


class Batch(NamedTuple):
    """Requests that the shadows have served, and the real solution has not."""

    engine: Engine
    rehearsal: Rehearsal
    size: int
    leader: int
    before: State  # the solver's, before the shadows served them

    @property
    def held(self) -> Array:
        return self.rehearsal.x[: self.engine["size"]]

    def _to_come(self, k: int) -> float:
        """The part of forecast k that comes after this batch."""
        arrays = self.rehearsal.arrays
        return float(max(1 - arrays.tally["rounds"].item() / arrays.record["count"][k], 0.0))

    def prices(self) -> Array:
        """The costs, less the leader's discount on advice. A forecast's fades as its requests come."""
        arrays, costs = self.rehearsal.arrays, self.engine.column("cost")
        trust, k = arrays.shadow[["trust", "adviser"]][self.leader].item()
        if k < 0:
            return costs.copy()
        if arrays.record["count"][k]:
            trust *= self._to_come(k)
        return costs * (1 - trust * np.minimum(self.engine.advice[:, k], 1.0))

    def buy(self, variables: Array, values: Array | float = 1.0, besides: float = 0.0) -> bool:
        """Raise the real solution to these values, unless the guard objects to their price and `besides`."""
        values = np.zeros(len(variables)) + values
        price = self.engine.column("cost")[variables] @ np.maximum(values - self.held[variables], 0.0)
        self.rehearsal.arrays.tally["purchases"] += max(min(len(variables), self.size) - 1, 0)
        if admitted := rules_may_spend(self.rehearsal.arrays, float(price) + besides):
            raise_levels(self.engine.arrays, self.rehearsal.arrays, variables.astype(np.int64), values)
        return admitted

    def cover_rows(self, matrix: sparse.csr_array) -> bool:
        variables, rows = shortfall(matrix, self.held)
        if not len(variables):
            return True
        prices, held = self.prices()[variables], self.held[variables]
        if self.rehearsal.whole:
            return self.buy(variables[whole_cover(prices * self._leaning(variables, rows), rows) > 0])
        upper = self.engine.column("upper")[variables]
        more = fractional_cover(prices, rows, upper - held)
        return self.buy(variables, np.where(more >= upper - held, upper, held + more))

    def _leaning(self, variables: Array, rows: sparse.csr_array) -> Array | float:
        """How the leading rule's prices differ from the costs, as far as they bear on this batch.

        A rule guesses at later requests. It counts for more, the smaller the batch is beside those before it.
        """
        arrays, costs = self.rehearsal.arrays, self.engine.column("cost")[variables]
        role, k = arrays.shadow[["role", "adviser"]][self.leader].item()
        if role < FIRST_RULE:
            return 1.0
        worth = np.minimum.reduceat(costs[rows.indices], rows.indptr[:-1]) @ rows
        expected, prices, weight = (
            np.zeros(len(costs)),
            np.empty(len(costs)),
            1 - self.size / self.engine["requests"],
        )
        if k >= 0 and arrays.record["count"][k]:
            everywhere = self.rehearsal.outlook.expected(k, self.engine.column("cost"), self.held)
            expected, weight = self._to_come(k) * everywhere[variables], 1.0
        plain_prices(self.engine.arrays, arrays, self.leader, variables, worth, expected, prices)
        return np.divide(prices, costs, out=np.ones(len(costs)), where=costs > 0) ** weight

"""One request under `adaptive`: each expert serves it on paper, and the real solution follows the leader."""

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine
from pdla_core.engine.guard_kernel import guarded
from pdla_core.engine.leader_kernel import leader
from pdla_core.engine.ledger_kernel import Ledger
from pdla_core.engine.portfolio import Portfolio
from pdla_core.engine.portfolio_kernel import acts_as_a_rule, raise_levels, weighed_penalty
from pdla_core.engine.records import ADVICE_COVERS
from pdla_core.engine.rows_kernel import plain_prices
from pdla_core.engine.rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, REAL
from pdla_core.engine.rules_kernel import RULES
from pdla_core.engine.steps_kernel import keep_score, open_round

from .contract import Oracle
from .methods import baseline_prices, unpaid_prices

Purchase = tuple[Array, Array]  # variables, and the values that they rise to
LOCAL_RATIO = RULES.roles.index("local_ratio")


class Round:
    """It begins when `direct` has served the request, and `ledger` holds what its rounding has bought."""

    def __init__(self, engine: Engine, ledger: Ledger, portfolio: Portfolio, request: Oracle) -> None:
        self.engine = engine
        self.ledger = ledger
        self.portfolio = portfolio
        self.request = request
        self.levels = portfolio.arrays.level[: engine["size"]]

    def play(self) -> None:
        engine = self.engine
        arrays = self.portfolio.arrays
        open_round(engine.arrays, arrays)
        direct = self.ledger.bought[: engine["size"]] if self.portfolio.whole else engine.column("x")
        self._buy(AS_DIRECT, self._up_to(direct.astype(float), AS_DIRECT))
        for s in range(AS_GREEDY, len(arrays.expert)):
            self._buy(s, _whole(self.request.cheapest(self._prices(s, False), self.levels[:, s] >= 1)))
        if len(arrays.record):
            self._keep_score()
        if not arrays.tally["waiting"].item() and not self.request.is_served_by(self.levels[:, REAL]):
            self._buy(REAL, _decide(engine.arrays, arrays, self, leader(engine.arrays, arrays))[1])

    def _keep_score(self) -> None:
        """Note which advisers serve the request twice over, and what it would cost with nothing held."""
        engine = self.engine
        costs = self.engine.column("cost")
        ways = np.ones(engine.advice.shape[1])
        for k in np.flatnonzero(engine.arrays.adviser["covers"]):
            ways[k] += self.request.is_served_by(engine.advice[:, k], 2 * ADVICE_COVERS)
        way = self.request.cheapest(costs, held=np.zeros(len(costs), dtype=bool))
        keep_score(engine.arrays, self.portfolio.arrays, ways, float(costs[way].sum()))

    def quote(self, s: int, confined: bool) -> tuple[Purchase, float]:
        real = self.levels[:, REAL]
        if s == AS_DIRECT and not self.portfolio.whole:
            purchase = self._up_to(self._towards_direct(), REAL)
        elif confined or not acts_as_a_rule(self.engine.arrays, self.ledger, self.portfolio.arrays, s):
            usable = self.levels[:, s] >= 1
            purchase = _whole(self.request.cheapest(self.engine.column("cost"), real >= 1, usable))
        else:
            purchase = _whole(self.request.cheapest(self._prices(s, True), real >= 1))
        variables, values = purchase
        return purchase, float(self.engine.column("cost")[variables] @ (values - real[variables]))

    def _prices(self, s: int, for_real: bool) -> Array:
        """Return the prices at which expert s chooses its way.

        If `follow` leads and its advice misses the request, the real solution still leans towards that.
        """
        engine = self.engine
        arrays = self.portfolio.arrays
        role, k, trust = arrays.expert[["role", "adviser", "trust"]][s].item()
        if s == AS_DIRECT:
            return unpaid_prices(engine)
        if s == AS_GREEDY or (role == AS_FOLLOW and (not for_real or engine.arrays.adviser["covers"][k])):
            return baseline_prices(engine, k)
        if role == LOCAL_RATIO:
            prices = np.empty(engine["size"])
            unused = np.zeros(engine["size"])
            plain_prices(engine.arrays, arrays, s, np.arange(len(prices)), unused, unused, prices)
            return prices
        prices = engine.column("cost") * (1.0 if k < 0 else 1.0 - trust * engine.advice[:, k])
        prices[self.request.size :] = weighed_penalty(
            engine.arrays, arrays, s, self.request.penalty, for_real
        )
        return prices

    def _towards_direct(self) -> Array:
        """Return the real solution, raised to the fractions of `direct` on each row that it violates."""
        x = self.levels[:, REAL].copy()
        direct = self.levels[:, AS_DIRECT]
        while (row := self.request.violated_row(x)) is not None and (direct[row] > x[row]).any():
            x[row] = np.maximum(x[row], direct[row])
        return x

    def _up_to(self, x: Array, s: int) -> Purchase:
        variables = np.flatnonzero(x > self.levels[:, s])
        return variables, x[variables]

    def _buy(self, s: int, purchase: Purchase) -> None:
        raise_levels(self.engine.arrays, self.portfolio.arrays, s, *purchase)


def _whole(variables: Array) -> Purchase:
    return variables, np.ones(len(variables))


def _quote(
    engine: object, portfolio: object, played: Round, s: int, confined: bool
) -> tuple[Purchase, float]:
    return played.quote(s, confined)


_decide = guarded(_quote)

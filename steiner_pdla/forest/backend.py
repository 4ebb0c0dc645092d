"""Serve the pairs of a Steiner forest: by the plain driver, with quicker steps for the usual case."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.driver.backend import DriverBackend
from pdla_core.driver.contract import Oracle
from pdla_core.driver.methods import CREDIT, is_time_for_a_new_bound, round_fractions, rows_before_a_shortcut
from pdla_core.engine.fields import State
from pdla_core.engine.portfolio import ON_GRAPHS, WITH_PRIZES, PortfolioSettings
from pdla_core.offline.deadline import Deadline
from pdla_core.online.batching import Batch
from steiner_pdla.network import Network

from .pairs_kernel import adapt_pair, cover_by_shortcut, round_by_heuristic
from .problem import SteinerForest, each_pair, servable_pairs
from .search import ForestSearch


class ForestBackend(DriverBackend):
    """The driver, with a graph's edges as its things, and with the offline search for batches."""

    LABELS = Network
    labels: Network
    problem: SteinerForest
    _advice_is_whole = True

    def things(self, given_built: Any) -> tuple[Network, Array, Array]:
        network = self.problem.network
        return network, network.costs, network.built

    @property
    def may_fail(self) -> bool:
        """Only `phased` can fail here, when a pair needs too many cuts."""
        return self.solutions.method == "phased"

    def experts(self, are_whole: bool) -> PortfolioSettings:
        """`local_ratio` would only copy `greedy`, since the moats take the place of the engine's dual."""
        return WITH_PRIZES if self.has_prizes else ON_GRAPHS

    def each(self, requests: Any) -> Iterable[Any]:
        return each_pair(requests)

    def advice_changed(self) -> None:
        super().advice_changed()
        self._advice_is_whole = self.solutions.advice_is_whole

    def in_steps(self, request: Oracle) -> Array:
        solutions = self.solutions
        engine = solutions.engine
        ledger = solutions.ledger
        portfolio = solutions.portfolio
        is_usual = solutions.are_whole and engine.method == "direct" and self._advice_is_whole
        if not (is_usual and len(request.parsed)):
            return super().in_steps(request)

        pair = self.problem.pair(request)
        count = -1
        if self._tries_a_shortcut_first(request):
            count = cover_by_shortcut(engine.arrays, ledger, portfolio.arrays.level, pair, CREDIT)
        touched = pair.path[:count].copy() if count >= 0 else self.cover_fractionally(request)

        bought_before = ledger.books["count"].item()
        if not round_by_heuristic(engine.arrays, ledger, portfolio.arrays.level, pair):
            round_fractions(engine, ledger, request)
        if portfolio:
            adapt_pair(engine.arrays, ledger, portfolio.arrays, pair, bought_before)
        return touched

    def _tries_a_shortcut_first(self, request: Oracle) -> bool:
        """Say whether the driver would, before it covers any cut or renews its lower bound."""
        engine = self.solutions.engine
        return rows_before_a_shortcut(engine) == 0 and not is_time_for_a_new_bound(engine, request)

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        """Run the offline search, with a fixed amount of work, at the leader's prices."""
        network = self.labels
        penalties = batch.terms.penalty
        pairs, is_servable = servable_pairs(self.problem, each_pair(requests), penalties)
        repriced = Network.bare(network.ends, batch.prices() * (1 - batch.held), len(network.nodes), 0)
        forest = ForestSearch(SteinerForest(repriced), pairs, penalties[is_servable])
        forest.start(Deadline(None))
        waived = np.ones(batch.size)
        waived[is_servable] = ~forest.joined
        return batch.buy(np.flatnonzero(forest.used), waived=waived)

    def restore(self, state: State) -> None:
        super().restore(state)
        self.problem = SteinerForest(self.labels)
        self._advice_is_whole = self.solutions.advice_is_whole

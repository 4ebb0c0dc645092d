"""Online Steiner forest, on the plain driver."""

from collections.abc import Iterable
from functools import partial
from typing import Any, Unpack

import numpy as np

from pdla_core import OnlineCovering, Selection
from pdla_core.arguments import AdviceLike, Graph, Requests, Weight
from pdla_core.arrays import Array
from pdla_core.driver.backend import DriverBackend
from pdla_core.engine.fields import State
from pdla_core.engine.portfolio import ON_GRAPHS, WITH_PRIZES, PortfolioSettings
from pdla_core.offline.deadline import Deadline
from pdla_core.online.batching import Batch
from pdla_core.online.options import BuyingOptions, lists_its_keywords
from pdla_core.online.solver import run_through
from pdla_graphs.intake import DEFAULT_WEIGHT
from steiner_pdla.network import Network

from .problem import SteinerForest, each_pair, servable_pairs
from .search import ForestSearch


class ForestBackend(DriverBackend):
    """The driver, with a graph's edges as its things, and with the offline search for batches."""

    LABELS = Network
    labels: Network
    problem: SteinerForest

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

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        """Run the offline search, with a fixed amount of work, at the leader's prices."""
        network, penalties = self.labels, batch.terms.penalty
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


class OnlineSteinerForest(OnlineCovering):
    """`online_steiner_forest`, one pair at a time.

    >>> solver = OnlineSteinerForest([("a", "b"), ("b", "c"), ("c", "d")])
    >>> solver.cover(("a", "b")), solver.cover(("a", "c"))
    ([('a', 'b')], [('b', 'c')])
    """

    __slots__ = ()
    _BACKEND = ForestBackend

    @lists_its_keywords
    def __init__(
        self,
        graph: Graph,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        weight: Weight = DEFAULT_WEIGHT,
        **options: Unpack[BuyingOptions],
    ) -> None:
        settings = self._read_options(options)
        network = Network(graph, None, weight, built=settings["built"]).warn_of_assumptions(rooted=False)
        self._start(ForestBackend(SteinerForest(network), lam, settings), advice, settings)


@lists_its_keywords
def online_steiner_forest(
    graph: Graph,
    pairs: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    weight: Weight = DEFAULT_WEIGHT,
    **options: Unpack[BuyingOptions],
) -> Selection:
    """Buy edges so that the two nodes of each pair are joined when it arrives. There is no root.

    With the default method and rounding, the cost on every run is at most 7 times that of `greedy`, of
    `direct` and, unless λ = 1, of `follow`. With k pairs and no penalties that is O(log² k) times the
    optimum, whatever the advice (docs/guarantees.md). A pair takes a few shortest paths, and a few more for
    each adviser.

    `graph` is a networkx or igraph graph, or a list of edges. `weight` names an edge attribute, or is a
    mapping or vector of costs. `advice` is on edges, in either direction. A pair may be declined at its
    `penalty`. Edges that are `built` are free, and are not in `chosen`.

    >>> costs = {("a", "b"): 3, ("c", "d"): 3, ("a", "c"): 0.5, ("b", "d"): 0.5}
    >>> online_steiner_forest(list(costs), [("a", "b"), ("c", "d")], weight=costs).cost
    4.0

    Reference: Awerbuch, Azar and Bartal, Theoretical Computer Science 2004.
    """
    return run_through(partial(OnlineSteinerForest, graph, advice, lam, weight=weight), pairs, options)

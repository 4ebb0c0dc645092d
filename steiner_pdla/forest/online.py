"""Online Steiner forest, on the plain driver."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pdla_core import OnlineCovering, Selection
from pdla_core.arguments import AdviceLike, Built, Each, Graph, Method, Requests, Rounding, Weight
from pdla_core.batching import Batch
from pdla_core.engine.fields import State
from pdla_core.engine.portfolio import ON_GRAPHS, WITH_PRIZES, PortfolioSettings
from pdla_core.inputs.terms import in_order_of
from pdla_core.jit import Array
from pdla_core.offline.deadline import Deadline
from pdla_graphs.intake import DEFAULT_WEIGHT
from steiner_pdla.network import Network

from .problem import SteinerForest, each_pair, servable_pairs
from .search import ForestSearch


class OnlineSteinerForest(OnlineCovering):
    """`online_steiner_forest`, one pair at a time.

    >>> solver = OnlineSteinerForest([("a", "b"), ("b", "c"), ("c", "d")])
    >>> solver.cover(("a", "b")), solver.cover(("a", "c"))
    ([('a', 'b')], [('b', 'c')])
    """

    __slots__ = ()
    _LABELS = Network
    _labels: Network
    _problem: SteinerForest

    def __init__(
        self,
        graph: Graph,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        weight: Weight = DEFAULT_WEIGHT,
        method: Method = "adaptive",
        rounding: Rounding = "guarded",
        seed: int | None = 0,
        history: bool = True,
        built: Built = None,
        penalty: Each = None,
    ) -> None:
        problem = SteinerForest(Network(graph, None, weight, built=built).warn_of_assumptions(rooted=False))
        super().__init__(
            problem,
            advice,
            lam,
            method=method,
            rounding=rounding,
            seed=seed,
            history=history,
            penalty=penalty,
        )

    def _things(self, built: Any) -> tuple[Network, Array, Array]:
        network = self._problem.network
        return network, network.costs, network.built

    @property
    def _may_fail(self) -> bool:
        return self._method == "phased"

    def _portfolio_settings(self) -> PortfolioSettings:
        """`local_ratio` would only copy `greedy`, since the moats take the place of the engine's dual."""
        return WITH_PRIZES if self._has_prizes else ON_GRAPHS

    def _each(self, requests: Any) -> Iterable[Any]:
        return each_pair(requests)

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        """The offline search, with fixed work, at the leader's prices."""
        network, penalties = self._labels, batch.terms.penalty
        pairs, is_servable = servable_pairs(self._problem, each_pair(requests), penalties)
        repriced = Network.bare(network.ends, batch.prices() * (1 - batch.held), len(network.nodes), 0)
        (forest := ForestSearch(SteinerForest(repriced), pairs, penalties[is_servable])).start(Deadline(None))
        waived = np.ones(batch.size)
        waived[is_servable] = ~forest.joined
        return batch.buy(np.flatnonzero(forest.used), waived=waived)

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._problem = SteinerForest(self._labels)


def online_steiner_forest(
    graph: Graph,
    pairs: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    weight: Weight = DEFAULT_WEIGHT,
    method: Method = "adaptive",
    rounding: Rounding = "guarded",
    seed: int | None = 0,
    history: bool = True,
    built: Built = None,
    penalty: Each = None,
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
    penalty = in_order_of(pairs, penalty, "penalty")
    solver = OnlineSteinerForest(
        graph,
        advice,
        lam,
        weight=weight,
        method=method,
        rounding=rounding,
        seed=seed,
        history=history,
        built=built,
        penalty=penalty,
    )
    solver.cover_all(pairs, penalty=penalty)
    return solver.result()

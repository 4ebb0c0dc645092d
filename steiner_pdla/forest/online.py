"""Online Steiner forest: pairs of nodes arrive, and each must be joined."""

from functools import partial
from typing import Unpack

from pdla_core import OnlineCovering, Selection
from pdla_core.arguments import AdviceLike, Graph, Requests, Weight
from pdla_core.online.options import BuyingOptions, lists_its_keywords
from pdla_core.online.solver import run_through
from pdla_graphs.intake import DEFAULT_WEIGHT
from steiner_pdla.network import Network

from .backend import ForestBackend
from .problem import SteinerForest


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

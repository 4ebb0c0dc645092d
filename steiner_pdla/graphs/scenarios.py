"""Trees for made-up demand, and whether advice suits the costs."""

from collections.abc import Iterable
from math import inf

import numpy as np

from pdla_core.fitted import FITTED
from pdla_core.jit import Array
from steiner_pdla.network import Network

from .scenarios_kernel import join_nearest_first
from .search_kernel import Adjacency


def times_used(
    graph: Adjacency, root: int, prices: Array, members: Array, owners: Array, demands: Iterable[Array]
) -> Array:
    """How often each edge is used, if each demand flags the groups to join. None is declined."""
    starts = np.cumsum(np.bincount(members + 1, minlength=len(graph.starts)))
    groups = owners[np.argsort(members, kind="stable")]
    times = np.zeros(len(prices))
    prices = np.append(prices, inf)
    for wanted in demands:
        join_nearest_first(graph, prices, root, starts, groups, wanted, times)
    return times


def soundness(network: Network, graph: Adjacency, advice: Array, reached: Array) -> float:
    """1 if the advice's tree, which has the nodes `reached`, is a fair way to join its leaves, and else less.

    Advice that was made for other costs covers every request too, and shows itself only by its detours.
    """
    edges = np.flatnonzero((advice >= 1.0) & reached[network.ends[:, 0]])
    degrees = np.bincount(network.ends[edges].ravel(), minlength=len(reached))
    leaves, cost = np.flatnonzero(degrees == 1), float(network.costs[edges].sum())
    if not cost:
        return 1.0
    everyone = np.ones(len(leaves), dtype=bool)
    used = times_used(graph, network.root, network.costs, leaves, np.arange(len(leaves)), [everyone])
    fresh = network.costs[used > 0].sum()
    return min(FITTED.sound_detour * float(fresh) / cost, 1.0) ** 64

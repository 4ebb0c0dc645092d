"""Trees for made-up demand, and how far advice looks like a plan for a network."""

from collections.abc import Callable, Iterable
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.fitted import FITTED
from pdla_graphs.adjacency_kernel import Adjacency
from pdla_graphs.intake import reached_from
from steiner_pdla.network import Network

from .scenarios_kernel import join_nearest_first


def nearest_first(
    graph: Adjacency, root: int, prices: Array, members: Array, owners: Array
) -> Callable[[Array], Array]:
    """Return a function that joins the groups that are flagged, and gives the edges. It clears the flags."""
    starts = np.cumsum(np.bincount(members + 1, minlength=len(graph.starts)))
    groups = owners[np.argsort(members, kind="stable")]
    with_penalty = np.append(prices, inf)

    def join(wanted: Array) -> Array:
        used = np.zeros(len(prices))
        join_nearest_first(graph, with_penalty, root, starts, groups, wanted, used)
        return np.flatnonzero(used)

    return join


def times_used(
    graph: Adjacency, root: int, prices: Array, members: Array, owners: Array, demands: Iterable[Array]
) -> Array:
    """Return how often each edge is used, if each demand flags the groups to join. None is declined."""
    join = nearest_first(graph, root, prices, members, owners)
    times = np.zeros(len(prices))
    for wanted in demands:
        times[join(wanted)] += 1
    return times


def stray_share(network: Network, advice: Array) -> float:
    """0 if the advice is one tree that hangs from the root, and up to 1 as more of its edges are not.

    Such an edge closes a cycle, or is cut off from the root. It counts once for each of its two ends.
    """
    advice = advice[: len(network)]
    nodes = len(network.nodes)
    is_new = np.ones(len(network), dtype=bool)
    is_new[network.built] = False

    joined_before = reached_from(network.root, network.ends[~is_new], nodes)
    joined = reached_from(network.root, network.ends[advice >= 1.0], nodes)
    tree_edges = int(np.count_nonzero(joined & ~joined_before))

    is_attached = joined[network.ends].all(axis=1)
    on_cycles = max(float(advice[is_new & is_attached].sum()) - tree_edges, 0.0)
    detached = float(advice[is_new & ~is_attached].sum())
    return min(2 * (on_cycles + detached) / max(tree_edges + detached, 1.0), 1.0)


def soundness(network: Network, graph: Adjacency, advice: Array, reached: Array) -> float:
    """1 if the advice's tree, which has the nodes `reached`, is a fair way to join its leaves, and else less.

    Advice that was made for other costs covers every request too, and shows itself only by its detours.
    """
    edges = np.flatnonzero((advice >= 1.0) & reached[network.ends[:, 0]])
    degrees = np.bincount(network.ends[edges].ravel(), minlength=len(reached))
    leaves = np.flatnonzero(degrees == 1)
    cost = float(network.costs[edges].sum())
    if not cost:
        return 1.0
    everyone = np.ones(len(leaves), dtype=bool)
    used = times_used(graph, network.root, network.costs, leaves, np.arange(len(leaves)), [everyone])
    fresh = network.costs[used > 0].sum()
    return min(FITTED.sound_detour * float(fresh) / cost, 1.0) ** 64

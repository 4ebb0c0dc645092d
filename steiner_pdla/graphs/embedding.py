"""A random tree whose distances dominate a graph's (Fakcharoenphol, Rao and Talwar 2004)."""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_graphs.adjacency_kernel import Adjacency

from .embedding_kernel import least_element_lists


class Embedding(NamedTuple):
    """Clusters are known by the tree edge above them. The top cluster is −1, and its centre is the root."""

    parents: Array
    costs: Array  # at least the distance between the centres at the two ends
    centres: Array
    leaf: Array  # for each node of the graph, its own cluster; −1 for the root and for nodes out of its reach


def embed(graph: Adjacency, lengths: Array, reachable: Array, root: int, seed: int) -> Embedding:
    """Split the root's component by balls of halving radius around centres in random order.

    The root comes first in that order, so that the tree hangs from it. That adds a constant to the
    expected stretch of O(log n).
    """
    rng = np.random.default_rng(seed)
    size = len(graph.starts) - 1
    ranking = np.concatenate([[root], rng.permutation(reachable[reachable != root])])
    nodes, centres, distances = least_element_lists(graph, lengths, ranking)
    order = np.argsort(nodes, kind="stable")
    nodes = nodes[order]
    centres = centres[order]
    distances = distances[order]

    at = np.searchsorted(nodes, reachable)  # each node's current centre, as a place in its list
    cluster = np.full(len(reachable), -1)
    parts: list[tuple[Array, Array, Array]] = []
    count = 0
    radius = distances.max() * 2 ** rng.random()
    while (farthest := distances[at].max()) > 0:
        while radius >= farthest:
            radius /= 2
        old = at.copy()
        moved = np.flatnonzero(distances[at] > radius)
        while (beyond := distances[at] > radius).any():
            at += beyond
        keys = (cluster[moved] + 1) * size + centres[at[moved]]
        _, first, child = np.unique(keys, return_index=True, return_inverse=True)
        costs = np.full(len(first), np.inf)
        np.minimum.at(costs, child, distances[old[moved]] + distances[at[moved]])
        parts.append((cluster[moved[first]], costs, centres[at[moved[first]]]))
        cluster[moved] = count + child
        count += len(first)

    # Nodes that keep their centre stay in the parent cluster, so each gets a free leaf edge of its own.
    parts.append((cluster, np.zeros(len(cluster)), reachable))
    leaf = np.full(size, -1)
    leaf[reachable] = count + np.arange(len(reachable))
    leaf[root] = -1
    parents, costs, heads = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Embedding(parents, costs, heads, leaf)


def cluster_advice(embedding: Embedding, ends: Array, advice: Array) -> Array:
    """Give each cluster min(1, the advice on the edges that leave it). Feasible advice stays feasible."""
    leaving = np.zeros((len(embedding.parents), advice.shape[1]))
    advised = advice.any(axis=1)
    sides = embedding.leaf[ends[advised]]
    values = advice[advised]
    while (apart := sides[:, 0] != sides[:, 1]).any():
        sides, values = np.sort(sides[apart], axis=1), values[apart]  # A child's number exceeds its parent's.
        np.add.at(leaving, sides[:, 1], values)
        sides[:, 1] = embedding.parents[sides[:, 1]]
    return np.minimum(leaving, 1.0)

"""A smaller graph with the same trees: a run of edges with no junction or premises on it becomes one."""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from pdla_core.arrays import Array
from pdla_core.inputs.drops import Drops
from pdla_datasets.instance import Instance
from pdla_graphs.array_graph import ArrayGraph
from pdla_graphs.intake import edge_keys, link_matrix
from steiner_pdla.network import Network


class Contracted(NamedTuple):
    nodes: Array  # that are left, in order
    ends: Array  # as places among those
    costs: Array
    edge_of: Array  # for each edge of the network, the one that it is part of, or −1 if no tree needs it


def contracted(network: Network, needed: Array) -> Contracted:
    """The root and the `needed` nodes stay. Of runs between the same two nodes, only the cheapest does."""
    size = len(network.nodes)
    flat = network.ends.ravel()
    stays = np.bincount(flat, minlength=size) != 2
    stays[needed] = stays[network.root] = True
    inner = np.flatnonzero(~stays[flat])
    neighbours = inner[np.argsort(flat[inner], kind="stable")].reshape(-1, 2) // 2  # edges, in pairs
    count, run_of = connected_components(link_matrix(neighbours, len(network)), directed=False)
    loose = np.flatnonzero(stays[flat])
    outer = loose[np.argsort(run_of[loose // 2], kind="stable")].reshape(-1, 2)  # A ring has no ends.
    runs = run_of[outer[:, 0] // 2]
    ends = flat[outer]
    costs = np.bincount(run_of, network.costs, count)[runs]
    keys = edge_keys(ends, size)
    order = np.lexsort((costs, keys))
    kept = order[(np.diff(keys[order], prepend=-1) != 0) & (ends[order, 0] != ends[order, 1])]
    edge_of_run = np.full(count, -1)
    edge_of_run[runs[kept]] = np.arange(len(kept))
    return Contracted(
        np.flatnonzero(stays), (np.cumsum(stays) - 1)[ends[kept]], costs[kept], edge_of_run[run_of]
    )


def with_runs_contracted(instance: Instance, network: Network) -> tuple[Instance, Array]:
    """Return the same groups on fewer edges, and for each edge the one that it is part of, or −1."""
    if any(isinstance(group, Drops) for group in instance.requests):  # Nearly every node may be needed.
        return instance, np.arange(len(network))
    groups = [network.members(group, f"premises {i}") for i, group in enumerate(instance.requests)]
    graph = contracted(network, np.concatenate(groups))
    small = copy(instance)
    small.graph = ArrayGraph(range(len(graph.nodes)), graph.ends, {"weight": graph.costs})
    small.requests = [np.searchsorted(graph.nodes, members).tolist() for members in groups]
    small.root = int(np.searchsorted(graph.nodes, network.root))
    small.roots = None
    small.built = None
    return small, graph.edge_of

"""The offline optimum of group Steiner tree, on trees and on other graphs."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from pdla_core import InfeasibleError, InputError, Selection
from pdla_core.inputs.checks import each
from pdla_core.jit import Array
from pdla_core.offline.solution import Solution
from pdla_graphs.intake import DEFAULT_WEIGHT, link_matrix
from steiner_pdla.graphs.mesh import Mesh
from steiner_pdla.network import Network

from .flows import Commodity, FlowModel, cheapest_flows, cheapest_subtree, greedy_solution


def _on_graph(
    network: Network, groups: list[Array], starts: Array, known: Solution, integral: bool, limit: float | None
) -> Solution:
    """The cheapest tree that holds one of `starts` and meets every group.

    A source outside the graph has an arc to each start, of which one is bought. For the integral optimum each
    direction of an edge is bought apart, which makes the relaxation far tighter.
    """
    size, source = len(network), len(network.nodes)
    entry = np.column_stack([np.full(len(starts), source), starts])
    arcs = np.concatenate([network.ends, network.ends[:, ::-1], entry])
    copies = 2 if integral else 1
    entries = copies * size + np.arange(len(starts))
    column = np.concatenate([np.arange(2 * size) % max(copies * size, 1), entries])
    costs = np.concatenate([np.tile(network.costs, copies), np.zeros(len(starts))])
    distinct = {tuple(members.tolist()): members for members in groups}.values()
    commodities = [Commodity(np.flatnonzero(~np.isin(arcs[:, 0], members)), members) for members in distinct]
    model = FlowModel(arcs, column, costs, source, commodities, entries)
    start = np.pad(known.x, (0, len(costs) - size))
    start[entries] = starts == network.root
    best = cheapest_flows(model, known._replace(x=start), integral, limit)
    if not integral:
        return best._replace(x=best.x[:size])
    chosen = np.flatnonzero(best.x[:size] + best.x[size : 2 * size])
    x = _trimmed(network, chosen, int(starts[best.x[entries].argmax()]), groups)
    return best._replace(x=x, cost=float(network.costs @ x))


def _trimmed(network: Network, chosen: Array, root: int, groups: list[Array]) -> Array:
    """Keep one path to each group, since free edges may have been bought for nothing."""
    order, before = breadth_first_order(
        link_matrix(network.ends[chosen], len(network.nodes)), root, directed=False
    )
    kept = np.arange(len(before)) == root
    for members in groups:
        node = max(np.intersect1d(members, order), key=lambda member: kept[member])
        while not kept[node]:
            kept[node], node = True, before[node]
    tails, heads = network.ends.T
    return ((kept[heads] & (before[heads] == tails)) | (kept[tails] & (before[tails] == heads))).astype(float)


def _unrooted(network: Network, groups: list[Any], integral: bool, limit: float | None) -> Solution:
    members = [network.nodes.find_all(group, f"request {i}", "vertex") for i, group in enumerate(groups)]
    component = connected_components(link_matrix(network.ends, len(network.nodes)), directed=False)[1]
    shared = np.unique(component)
    for i, nodes in enumerate(members):
        if not len(nodes):
            raise InputError(f"request {i}: the group is empty")
        shared = np.intersect1d(shared, component[nodes])
        if not len(shared):
            raise InfeasibleError(
                f"request {i}: no component of the graph meets this group and all before it"
            )
    members = [nodes[np.isin(component[nodes], shared)] for nodes in members]
    starts = min(members, key=len)
    network.root = int(starts[0])
    known = greedy_solution(Mesh(network), network.costs, members)._replace(lower_bound=0.0)
    return _on_graph(network, members, starts, known, integral, limit)


def offline_group_steiner(
    tree: Any,
    groups: Any,
    *,
    root: Any = None,
    weight: Any = DEFAULT_WEIGHT,
    rooted: bool = True,
    integral: bool = True,
    time_limit: float | None = None,
) -> Selection:
    """The cheapest tree that meets every group, or the optimum of the cut LP, on any undirected graph.

    With `rooted=False` the tree need not hold the root. If `time_limit` seconds run out, `proved` is False.

    >>> path = [(0, 1), (1, 2), (2, 3)]
    >>> offline_group_steiner(path, [{0}, {1, 2}, {3}], weight=[1, 100, 1]).cost
    102.0
    """
    network, requests = Network(tree, root, weight), list(each(groups, "groups"))
    if not rooted and requests:
        best = _unrooted(network, requests, integral, time_limit)
        return Selection(**best.selection(network, len(requests), integral))
    members = [network.members(group, f"request {i}") for i, group in enumerate(requests)]
    if network.is_tree:
        edges = [network.above[nodes] for nodes in members]
        best = cheapest_subtree(network.parents, network.costs, edges, integral, time_limit)
    else:
        known = greedy_solution(Mesh(network), network.costs, members)
        best = _on_graph(network, members, np.array([network.root]), known, integral, time_limit)
    return Selection(**best.selection(network, len(requests), integral))

"""The offline optimum of group Steiner tree, on trees and on other graphs.

On a graph, dual ascent gives the bound and annealing the tree. HiGHS then gets the arcs that reduced costs
leave, if they fit. On a tree HiGHS comes first.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from pdla_core import InfeasibleError, InputError, Selection
from pdla_core.arguments import Built, Each, Graph, Label, Requests, Weight
from pdla_core.arrays import Array
from pdla_core.inputs.drops import Drops
from pdla_core.inputs.servable import all_options
from pdla_core.inputs.terms import PLAIN, in_order_of
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.solution import Solution, better, judged
from pdla_graphs.intake import DEFAULT_WEIGHT, link_matrix
from steiner_pdla.graphs.general import GeneralGraph
from steiner_pdla.groups import each_group
from steiner_pdla.houses import house_or_group, ways_of
from steiner_pdla.network import Network

from .drops import with_drops_as_edges
from .flows import Commodity, FlowModel, cheapest_flows, fits, greedy_solution
from .heuristics import BareGraph, TreeSearch
from .prizes import cheapest_with_penalties, tree_search
from .subtrees import cheapest_subtree


def _closed(network: Network, searcher: TreeSearch, deadline: Deadline) -> Solution:
    """The exact model on the arcs that reduced costs cannot rule out, if it fits."""
    known = searcher.best
    arcs, edges = searcher.useful_arcs()
    if not fits(len(arcs) * len(searcher.groups), deadline.left):
        return known
    commodities = [Commodity(np.flatnonzero(~np.isin(arcs[:, 0], group)), group) for group in searcher.groups]
    model = FlowModel(arcs, np.arange(len(arcs)), network.costs[edges], searcher.root, commodities)
    found = cheapest_flows(model, known._replace(x=np.zeros(len(arcs))), True, deadline)
    if found.cost >= known.cost:
        return judged(known.x, known.cost, found.lower_bound, known.whole)
    x = _trimmed(network, edges[found.x > 0], searcher.root, searcher.groups)
    return found._replace(x=x, cost=float(network.costs @ x))


def _from_root(
    network: Network, real: int, root: int, groups: list[Array], integral: bool, deadline: Deadline
) -> Solution:
    """Bound, search, close the gap exactly if what is left is small, and else search on."""
    searcher = tree_search(BareGraph.of(network), real, root, groups)
    searcher.raise_bound(deadline.share(0.5))
    searcher.improve(deadline.share(0.15), 100 * len(searcher.groups))
    best = searcher.best
    if not best.proved and deadline.left:
        best = _closed(network, searcher, deadline.share(0.8))
    if not best.proved:
        searcher.polish(deadline)
        best = better(searcher.best, best)
    # The LP's fractions, bought in both directions, would meet the directed cuts at twice their cost.
    return best if integral else judged(best.x, best.cost, searcher.dual / 2)


def _cheapest_tree(
    real: int, starts: Array, integral: bool, deadline: Deadline, layout: BareGraph, groups: list[Array]
) -> Solution:
    """Return the best tree that holds one of `starts`, or the LP optimum if that is wanted and within reach.

    The nodes from `real` on are penalty variables.
    """
    network = Network.bare(*layout, int(starts[0]))
    size = 2 * len(network) * len({members.tobytes() for members in groups})
    exact = None
    if fits(size, deadline.left if len(starts) > 1 or not integral else 0.0):
        known = greedy_solution(GeneralGraph(network), network.costs, groups)
        known = known if len(starts) == 1 else known._replace(lower_bound=0.0)
        exact = _on_graph(network, groups, starts, known, integral, deadline.share(0.7))
        if exact.proved:
            return exact
    found: list[Solution] = []
    for done, root in enumerate(starts.tolist()):
        if not found or deadline.left:
            share = deadline.share(1 / (len(starts) - done), bounds=integral and len(starts) == 1)
            found.append(_from_root(network, real, root, groups, integral, share))
    best = min(found, key=lambda solution: solution.cost)
    bound = min(solution.lower_bound for solution in found) if len(found) == len(starts) else 0.0
    best = judged(best.x, best.cost, bound if integral or len(starts) == 1 else 0.0, best.whole)
    return best if exact is None else better(best, exact)


def _on_graph(
    network: Network, groups: list[Array], starts: Array, known: Solution, integral: bool, deadline: Deadline
) -> Solution:
    """Return the cheapest tree that holds one of `starts` and meets every group.

    A source outside the graph has an arc to each start, of which one is bought. For the integral optimum each
    direction of an edge is bought apart, which makes the relaxation far tighter.
    """
    size = len(network)
    source = len(network.nodes)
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
    best = cheapest_flows(model, known._replace(x=start), integral, deadline)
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
            kept[node] = True
            node = before[node]
    tails, heads = network.ends.T
    return ((kept[heads] & (before[heads] == tails)) | (kept[tails] & (before[tails] == heads))).astype(float)


def _unrooted(network: Network, groups: list[Any], integral: bool, deadline: Deadline) -> Solution:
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
    layout = BareGraph.of(network)
    return _cheapest_tree(layout.size, starts, integral, deadline, layout, members)


def offline_group_steiner(
    tree: Graph,
    groups: Requests,
    *,
    root: Label = None,
    weight: Weight = DEFAULT_WEIGHT,
    rooted: bool = True,
    integral: bool = True,
    time_limit: float | None = None,
    roots: Iterable[Label] | None = None,
    built: Built = None,
    penalty: Each = None,
) -> Selection:
    """Return the cheapest tree that meets every group, or the optimum of the cut LP, on any undirected graph.

    With `rooted=False` the tree need not hold the root. The answer is always feasible and `lower_bound` true.
    `proved` is False if they do not meet: when `time_limit` seconds run out, or when a graph with cycles
    is too large for the exact model. It then gets a tree from local search, even with `integral=False`.

    >>> path = [(0, 1), (1, 2), (2, 3)]
    >>> offline_group_steiner(path, [{0}, {1, 2}, {3}], root=0, weight=[1, 100, 1]).cost
    102.0
    """
    deadline = Deadline(time_limit)
    network = Network(tree, root, weight, roots, built).warn_of_assumptions(rooted)
    requests = list(each_group(groups, network.nodes))
    penalties = PLAIN.of(0, len(requests), penalty=in_order_of(groups, penalty, "penalty")).penalty
    if not rooted and (roots is not None or penalty is not None):
        raise InputError("with rooted=False there is no root, so neither roots nor a penalty can be given")
    if not rooted and requests:
        best = _unrooted(network, requests, integral, deadline)
        return Selection(**best.selection(network, network.costs, len(requests), integral, network.built))
    members = all_options(network.members, requests, penalties)
    has_drops = Drops in map(type, requests)
    if network.is_tree and not has_drops:
        edges = [network.above[nodes] for nodes in members]
        best, declined = cheapest_subtree(
            network.parents, network.costs, edges, penalties, integral, deadline
        )
    else:
        layout = BareGraph.of(network)
        if has_drops:
            houses = map(partial(house_or_group, network), requests, members)
            layout, members = with_drops_as_edges(layout, list(map(ways_of, houses, penalties.tolist())))
        solve = partial(_cheapest_tree, layout.size, np.array([network.root]), integral, deadline)
        best, declined = cheapest_with_penalties(layout, network.root, members, penalties, integral, solve)
    return Selection(
        **best.selection(network, network.costs, len(requests), integral, network.built, declined)
    )

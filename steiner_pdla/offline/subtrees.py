"""The offline optimum on a forest, which serves for trees and multicast."""

from functools import partial

import numpy as np

from pdla_core.arrays import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.solution import Solution, better
from steiner_pdla.trees.min_cut_kernel import build_span
from steiner_pdla.trees.tree import Tree

from .flows import Commodity, FlowModel, cheapest_flows, fits, greedy_solution
from .heuristics import BareGraph
from .prizes import cheapest_with_penalties
from .subtree_search import SubtreeSearch, forest_layout

EASIER = 4  # HiGHS gets through a forest's model this much faster than through a graph's.


def cheapest_subtree(
    parents: Array, costs: Array, groups: list[Array], penalties: Array, integral: bool, deadline: Deadline
) -> tuple[Solution, Array]:
    """Return the solution, and the groups that it declines.

    Members are the edge above them, and the root is −1.
    """
    layout = forest_layout(parents, costs)
    nodes = [members + 1 for members in groups]
    return cheapest_with_penalties(
        layout, 0, nodes, penalties, integral, partial(_cheapest, integral, deadline)
    )


def _cheapest(integral: bool, deadline: Deadline, layout: BareGraph, nodes: list[Array]) -> Solution:
    parents = layout.ends[:, 0] - 1
    costs = layout.costs
    groups = [members - 1 for members in nodes]
    exact = _exactly(parents, costs, groups, integral, deadline.share(0.7))
    if exact is not None and exact.proved:
        return exact
    searcher = SubtreeSearch(layout, 0, nodes)
    searcher.raise_bound(deadline.share(0.5))
    searcher.polish(deadline)
    found = (
        searcher.best if integral else searcher.with_bound(searcher.dual)
    )  # On a forest the dual is the LP's own.
    return found if exact is None else better(found, exact)


def _exactly(
    parents: Array, costs: Array, groups: list[Array], integral: bool, deadline: Deadline
) -> Solution | None:
    """None if the model does not fit."""
    if not fits(sum(map(len, groups)), seconds := EASIER * deadline.left):
        return None
    tree = Tree(parents)
    commodities = []
    size = 0
    for members in groups:
        if members.min() >= 0:
            span = tree.span.node[: build_span(tree.edges, tree.span, members)]
            commodities.append(Commodity(span["edge"].copy(), span["edge"][span["member"] == 1]))
            if not fits(size := size + len(span), seconds):
                return None
    edges = np.arange(len(parents))
    model = FlowModel(np.column_stack([parents, edges]), edges, costs, -1, commodities)
    best = cheapest_flows(model, greedy_solution(tree, costs, groups), integral, deadline)
    if not integral:
        return best
    x = np.zeros(len(parents))  # Keep one path to each group, parents first: free edges may be spare.
    for arcs, sinks, _ in commodities:
        joined = {-1}
        for e in arcs[best.x[arcs] > 0].tolist():
            if parents[e] in joined:
                joined.add(e)
        e = max((sink for sink in sinks.tolist() if sink in joined), key=lambda sink: x[sink])
        while e >= 0 and not x[e]:
            x[e] = 1.0
            e = parents[e]
    return best._replace(x=x, cost=float(costs @ x))

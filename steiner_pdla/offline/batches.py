"""Plan a batch of groups together, by annealing. The work is fixed and not timed, so runs are repeatable."""

from itertools import compress
from math import inf

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from pdla_core.arrays import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.online.batching import Batch
from pdla_graphs.intake import link_matrix
from steiner_pdla.network import Network

from .heuristics import ARCS, BareGraph, TreeSearch
from .prizes import tree_search, unserved, with_penalty_vars
from .subtree_search import SubtreeSearch, forest_layout

MOVES, MOST = 60, 40_000  # for each group, and in all


def planned(searcher: TreeSearch, moves: int = MOVES) -> Array:
    """Return the edges of a good tree, from the root outwards."""
    searcher.raise_bound(Deadline(None), ARCS)
    searcher.improve(Deadline(None), min(moves * len(searcher.groups), MOST))
    edges = np.flatnonzero(searcher.best.x)
    ends, _, size = searcher.network
    order = breadth_first_order(link_matrix(ends[edges], size), searcher.root, directed=False)[0]
    rank = np.zeros(size, np.int64)
    rank[order] = np.arange(len(order))
    return edges[np.argsort(rank[ends[edges]].max(axis=1), kind="stable")]


def _buy(
    batch: Batch, layout: BareGraph, root: int, groups: list[Array], searcher: TreeSearch, edges: Array
) -> Array | None:
    """Buy and return the search's plan, unless the guard objects. `edges` are the layout's variables."""
    plan = planned(searcher)
    plan = plan[plan < len(edges)]
    waived = unserved(layout, root, plan, groups) if (batch.terms.penalty < inf).any() else None
    return edges[plan] if batch.buy(edges[plan], waived=None if waived is None else 1.0 * waived) else None


def join_on_forest(batch: Batch, parents: Array, groups: list[Array]) -> bool:
    """Members are known by the edge above them, and the root by −1."""
    layout = forest_layout(parents, batch.prices() * (1 - batch.held))
    nodes = [members + 1 for members in groups]
    waiting = unserved(layout, 0, batch.held >= 1.0, nodes)
    nodes = [
        members if waits else np.zeros(1, np.int64) for members, waits in zip(nodes, waiting, strict=True)
    ]
    wide, members = with_penalty_vars(layout, 0, nodes, batch.terms.penalty)
    return _buy(batch, layout, 0, nodes, SubtreeSearch(wide, 0, members), np.arange(len(parents))) is not None


def join_on_graph(
    batch: Batch, network: Network, reached: Array, groups: list[Array], way_prices: Array | None = None
) -> bool:
    """The nodes that are `reached` are drawn together into the root. Those that the plan joins are added.

    With `way_prices`, the batch's own prices say only who is joined, and these say which way.
    """
    root = network.root
    node = np.where(reached, network.root, np.arange(len(reached)))
    edges = np.flatnonzero(~reached[network.ends].all(axis=1))
    nodes = [node[members] for members in groups]
    layout = BareGraph(node[network.ends[edges]], (batch.prices() * (1 - batch.held))[edges], len(node))
    wide, members = with_penalty_vars(layout, root, nodes, batch.terms.penalty)
    searcher = tree_search(wide, layout.size, root, members)
    if way_prices is not None:
        plan = planned(searcher)
        joined = compress(nodes, ~unserved(layout, root, plan[plan < len(edges)], nodes))
        searcher = TreeSearch(layout._replace(costs=way_prices[edges]), root, list(joined))
    if (bought := _buy(batch, layout, root, nodes, searcher, edges)) is None:
        return False
    reached[network.ends[bought]] = True
    return True

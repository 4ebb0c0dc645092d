"""Plan a batch of groups together, by annealing. The work is fixed and not timed, so runs are repeatable."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from pdla_core.batching import Batch
from pdla_core.jit import Array
from pdla_core.offline.deadline import Deadline
from pdla_graphs.intake import link_matrix
from steiner_pdla.network import Network

from .forests import ForestShop
from .heuristics import ARCS, Layout, Workshop

MOVES, MOST = 60, 40_000  # for each group, and in all


def planned(shop: Workshop, moves: int = MOVES) -> Array:
    """The edges of a good tree, from the root outwards."""
    shop.raise_bound(Deadline(None), ARCS)
    shop.improve(Deadline(None), min(moves * len(shop.groups), MOST))
    edges, (ends, _, size) = np.flatnonzero(shop.best.x), shop.network
    order = breadth_first_order(link_matrix(ends[edges], size), shop.root, directed=False)[0]
    rank = np.zeros(size, np.int64)
    rank[order] = np.arange(len(order))
    return edges[np.argsort(rank[ends[edges]].max(axis=1), kind="stable")]


def join_on_forest(batch: Batch, parents: Array, groups: list[Array]) -> bool:
    """Members are known by the edge above them, and the root by −1."""
    reached = np.append(batch.held >= 1.0, True)
    if not batch.rehearsal.whole:  # Among fractions, an edge may be whole while one above it is not.
        reached[:-1] = False
    waiting = [members for members in groups if not reached[members].any()]
    return batch.buy(planned(ForestShop(parents, batch.prices() * (1 - batch.held), waiting)))


def join_on_graph(batch: Batch, network: Network, reached: Array, groups: list[Array]) -> bool:
    """The nodes that are `reached` are drawn together into the root. Those that the plan joins are added."""
    node = np.where(reached, network.root, np.arange(len(reached)))
    edges = np.flatnonzero(~reached[network.ends].all(axis=1))
    layout = Layout(node[network.ends[edges]], (batch.prices() * (1 - batch.held))[edges], len(node))
    plan = edges[planned(Workshop(layout, network.root, [node[members] for members in groups]))]
    reached[network.ends[plan]] = True
    return batch.buy(plan)

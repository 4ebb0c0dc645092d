"""Plan a batch of groups together, by annealing. The work is fixed and not timed, so runs are repeatable."""

from itertools import compress
from math import inf

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from pdla_core.batching import Batch
from pdla_core.jit import Array
from pdla_core.offline.deadline import Deadline
from pdla_graphs.intake import link_matrix
from steiner_pdla.network import Network

from .forests import ForestShop, forest_layout
from .heuristics import ARCS, Layout, Workshop
from .prizes import unserved, with_waivers, workshop

BOLDNESS = (
    1.5  # On graphs a plan counts this multiple of each penalty, since its paths serve later requests too.
)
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


def _buy(
    batch: Batch, layout: Layout, root: int, groups: list[Array], shop: Workshop, edges: Array
) -> Array | None:
    """Buy and return the shop's plan, unless the guard objects. `edges` are the layout's variables."""
    plan = planned(shop)
    plan = plan[plan < len(edges)]
    waived = unserved(layout, root, plan, groups) if (batch.terms.penalty < inf).any() else None
    return edges[plan] if batch.buy(edges[plan], waived=None if waived is None else 1.0 * waived) else None


def join_on_forest(batch: Batch, parents: Array, groups: list[Array]) -> bool:
    """Members are known by the edge above them, and the root by −1."""
    layout, nodes = (
        forest_layout(parents, batch.prices() * (1 - batch.held)),
        [members + 1 for members in groups],
    )
    waiting = unserved(layout, 0, batch.held >= 1.0, nodes)
    nodes = [
        members if waits else np.zeros(1, np.int64) for members, waits in zip(nodes, waiting, strict=True)
    ]
    wide, members = with_waivers(layout, 0, nodes, batch.terms.penalty)
    return _buy(batch, layout, 0, nodes, ForestShop(wide, 0, members), np.arange(len(parents))) is not None


def join_on_graph(
    batch: Batch, network: Network, reached: Array, groups: list[Array], way_prices: Array | None = None
) -> bool:
    """The nodes that are `reached` are drawn together into the root. Those that the plan joins are added.

    With `way_prices`, the batch's own prices say only who is joined, and these say which way.
    """
    root, node = network.root, np.where(reached, network.root, np.arange(len(reached)))
    edges, nodes = np.flatnonzero(~reached[network.ends].all(axis=1)), [node[members] for members in groups]
    layout = Layout(node[network.ends[edges]], (batch.prices() * (1 - batch.held))[edges], len(node))
    wide, members = with_waivers(
        layout, root, nodes, batch.terms.penalty * (BOLDNESS if way_prices is None else 1.0)
    )
    shop = workshop(wide, layout.size, root, members)
    if way_prices is not None:
        plan = planned(shop)
        joined = compress(nodes, ~unserved(layout, root, plan[plan < len(edges)], nodes))
        shop = Workshop(layout._replace(costs=way_prices[edges]), root, list(joined))
    if (bought := _buy(batch, layout, root, nodes, shop, edges)) is None:
        return False
    reached[network.ends[bought]] = True
    return True

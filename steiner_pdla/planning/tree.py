"""The plan for a network: one tree over all the expected groups, with the gain that lies below each edge.

The tree is the offline answer, extended to the groups that it declines. Let G be what the requests below an
edge are expected to bring, less the edges that they need, and q the chance that one of them comes. Later
demand brings back min(G, q · cost) of that edge, and the rest of G passes upwards. Each time that the
requests have grown by 60% a tree is drawn afresh, and the better one is kept.
"""

from functools import cached_property
from math import inf

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from pdla_core.arrays import Array
from pdla_core.engine.fields import State, columns, filled, stored_as
from pdla_core.fitted import FITTED
from pdla_core.inputs.forecast import ExpectedDemand
from pdla_core.jit import untouched
from pdla_core.planning.plan import Route, Ways
from pdla_graphs.intake import link_matrix, reached_from
from steiner_pdla.graphs.search_kernel import ITEM, new_search
from steiner_pdla.network import Network
from steiner_pdla.offline.forecasts import usage
from steiner_pdla.offline.heuristics import BareGraph

from .spanning import Prospects
from .tree_kernel import (
    NODE,
    PlanArrays,
    cheapest_path,
    lower_distances,
    planned_way,
    revise_gains,
    sum_gains,
)

CELLS = (15, 60, 240) * 4  # groups in a neighbourhood, for each partition
SCENARIOS, FRESH_SCENARIOS = 32, 10  # for the first plan, and for each later one
NODES = stored_as(*NODE.names or ())


class TreePlan:
    """A `Plan`. A group's prize stands on one of its members: the first that the tree reaches.

    The tree says whether a group pays. It would send the group on long detours, to edges that are needed only
    if everyone keeps to it. So the way is chosen by how often scenarios use each edge.
    """

    def __init__(self, network: Network, demand: ExpectedDemand) -> None:
        self._network = network
        size = len(network.nodes)
        count = len(demand.expected)
        self._members = demand.rows.indices
        self._owners = np.repeat(np.arange(count), np.diff(demand.rows.starts))
        search = new_search(network.ends, size, network.costs)
        self._search = search._replace(heap=untouched(2 * len(network) + size, ITEM))
        node = np.zeros(size, NODE)
        node["parent"] = node["edge"] = -1
        joined = reached_from(network.root, network.ends[network.built], size)
        self._arrays = PlanArrays(node, joined, network.costs.astype(float))
        self._usage = np.zeros(len(network))
        self._by_usage = PlanArrays(node.copy(), joined, self._arrays.costs.copy())
        self._first = demand.planned
        self._downwards = np.empty(0, np.int64)  # the tree's nodes
        self._stands_on = self._members[demand.rows.starts[:-1]]
        self._expected = np.zeros(count)
        self._worth = np.zeros(count)
        self._distance = np.full(size, inf)
        self._unmeasured = [np.flatnonzero(joined)]

    def _nearest_of(self, sources: Array) -> tuple[Array, Array]:
        """Return, for each node, its distance from the nearest of these, and that one, or a
        negative number.
        """
        network = self._network
        size = len(self._network.nodes)
        lengths = sparse.csr_array((network.costs + 1e-300, tuple(network.ends.T)), shape=(size, size))
        distance, _, nearest = dijkstra(lengths, False, sources, return_predecessors=True, min_only=True)
        return distance, nearest

    def neighbourhoods(self) -> Array:
        """Return the groups that are nearest to each of some random ones."""
        rng = np.random.default_rng(0)
        nodes = self._members[np.diff(self._owners, prepend=-1) > 0]
        centres = [
            rng.choice(nodes, min(len(nodes) // size + 2, len(nodes)), replace=False) for size in CELLS
        ]
        cells = [np.unique(self._nearest_of(some)[1][nodes], return_inverse=True)[1] for some in centres]
        return np.array(cells, np.int32)

    @cached_property
    def _nearby(self) -> Array:
        """For each node, a group of the forecast that is near, or −1."""
        distance, nearest = self._nearest_of(np.unique(self._members))
        tails, heads = self._network.ends.T
        group = np.full(len(distance), -1)
        group[self._members] = self._owners
        gaps = np.full(len(distance), inf)
        apart = np.flatnonzero(nearest[tails] != nearest[heads])
        for ends in (tails[apart], heads[apart]):
            np.minimum.at(
                gaps, nearest[ends], (distance[tails] + self._network.costs + distance[heads])[apart]
            )
        radius = FITTED.like_gaps * np.quantile(gaps[gaps < inf], FITTED.usual_gap) if len(apart) else 0.0
        return np.where(distance <= radius, group[np.maximum(nearest, 0)], -1)

    def most_like(self, request: Ways) -> int:
        return int(self._nearby[request.options].max())

    def hold(self, variables: Array) -> None:
        nodes = self._network.ends[variables].ravel().astype(np.int64)
        self._arrays.costs[variables] = 0.0
        self._arrays.joined[nodes] = True
        self._by_usage.costs[variables] = 0.0
        self._unmeasured.append(nodes)
        revise_gains(self._arrays, nodes)

    def _adopt(self, edges: Array) -> None:
        """Make this tree the plan."""
        network = self._network
        node = self._arrays.node
        tails, heads = (ends := network.ends[edges]).T
        order, before = breadth_first_order(link_matrix(ends, len(node)), network.root, directed=False)
        lower = np.where(before[heads] == tails, heads, tails)
        node["parent"] = node["edge"] = -1
        node["parent"][lower] = before[lower]
        node["edge"][lower] = edges
        self._downwards = order.astype(np.int64)
        self._sum_gains()

    def _sum_gains(self) -> None:
        node, joined, _ = self._arrays
        if len(self._members) > len(self._expected):
            rank = np.full(len(node), len(node))
            rank[self._downwards] = np.arange(len(self._downwards))
            ranked = np.lexsort((np.where(joined, -1, rank)[self._members], self._owners))
            self._stands_on = self._members[ranked[np.diff(self._owners, prepend=-1) > 0]]
        node["gain"] = np.bincount(self._stands_on, self._expected * self._worth, len(node))
        node["rate"] = np.bincount(self._stands_on, self._expected, len(node))
        node["saving"] = node["passed_gain"] = node["passed_rate"] = 0.0
        sum_gains(self._arrays, self._downwards)

    def _expected_gain(self) -> float:
        """Return what later demand is expected to bring, less what the plan would pay to serve it."""
        return float(self._arrays.node["gain"][self._arrays.joined].sum())

    def _lean_on(self, usage: Array) -> None:
        self._usage = usage
        costs = self._arrays.costs * (1 - FITTED.usage_trust * usage)
        self._by_usage = self._by_usage._replace(joined=self._arrays.joined, costs=costs)

    @property
    def way_prices(self) -> Array:
        """The edges' prices for choosing a way, once it is known who will be joined."""
        return self._by_usage.costs

    def _plan_anew(self) -> None:
        network = self._network
        node, _, costs = self._arrays
        layout = BareGraph(network.ends, costs, len(node))
        prizes = self._expected * self._worth
        prospects = Prospects(layout, self._search.graph, network.root, self._members, self._owners, prizes)
        demand = layout, network.root, self._members, self._owners, self._expected, self._worth
        if len(self._downwards):
            self._lean_on((self._usage + usage(*demand, FRESH_SCENARIOS)) / 2)
        else:
            self._lean_on(usage(*demand, SCENARIOS))
            self._adopt(prospects.extended(prospects.searched() if self._first is None else self._first))
            return
        old = node["edge"][self._downwards[1:]]
        trees = [old, *prospects.redrawn(old)]
        gains = []
        for tree in trees:  # A tree's gain is summed in the plan's own arrays, so each is adopted in turn.
            self._adopt(tree)
            gains.append(self._expected_gain())
        self._adopt(trees[int(np.argmax(gains))])

    def expect(self, expected: Array, worth: Array, anew: bool) -> None:
        most = 2 * self._network.costs.sum() + 1.0  # for those that must be served
        self._expected = expected
        self._worth = np.minimum(worth, most)
        if anew:
            self._plan_anew()
        else:
            self._sum_gains()

    def scale(self, kind: int, factor: float) -> None:
        node = self._arrays.node
        v = self._stands_on[kind]
        fewer = (1 - factor) * self._expected[kind]
        self._expected[kind] -= fewer
        node["rate"][v] -= fewer
        node["gain"][v] -= fewer * self._worth[kind]
        revise_gains(self._arrays, np.array([v], np.int64))

    def _plain_cost(self, members: Array) -> float:
        if self._unmeasured:
            lower_distances(self._search, self._arrays, self._distance, np.concatenate(self._unmeasured))
            self._unmeasured.clear()
        return float(self._distance[members].min(initial=inf))

    def route(self, request: Ways) -> Route:
        members = request.options
        count, cost, later = cheapest_path(self._search, self._arrays, members, request.penalty)
        if count >= 0:
            way = self._search.order[:count].copy()
            price = cost - later
            if cost > 0 and len(self._downwards):
                most = self.way_prices[way].sum() * (1 + 1e-9)
                count = cheapest_path(self._search, self._by_usage, members, most)[0]
                way = self._search.order[:count].copy()
                cost = float(self._arrays.costs[way].sum())
            return Route(way, cost, max(cost - price, 0.0))
        ways = (
            Route(None, self._plain_cost(members), 0.0),
            Route(None, *planned_way(self._arrays, members)),
        )
        return min(ways, key=lambda way: way.price)

    def savings(self) -> Array:
        below = self._arrays.node[self._downwards[1:]]
        savings = np.zeros(len(self._network))
        savings[below["edge"]] = below["saving"]
        return savings

    def state(self) -> State:
        return {
            "nodes": columns(self._arrays.node, NODES),
            "joined": self._arrays.joined.copy(),
            "costs": self._arrays.costs.copy(),
            "usage": self._usage,
            "downwards": self._downwards,
            "stands_on": self._stands_on,
            "expected": self._expected.copy(),
            "worth": self._worth,
        }

    def restore(self, state: State) -> None:
        self._arrays = PlanArrays(filled(NODE, NODES, state["nodes"]), state["joined"], state["costs"])
        self._lean_on(state["usage"])
        self._downwards = state["downwards"]
        self._stands_on = state["stands_on"]
        self._expected = state["expected"]
        self._worth = state["worth"]
        self._unmeasured = [np.flatnonzero(state["joined"])]

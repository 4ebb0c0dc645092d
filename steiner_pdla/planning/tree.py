"""The plan for a network: one tree over all its nodes, with the gain that lies below each edge.

Let G be what the requests below an edge are expected to bring, less the edges that they need, and q the
chance that one of them comes. Later demand brings back min(G, q · cost) of that edge, and the rest of G
passes upwards. A request that waits is one that is sure to come. Each time that the planner asks, trees are
drawn afresh, and the one that gains most is kept.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State, columns, filled, stored_as
from pdla_core.engine.ledger_kernel import TIE
from pdla_core.fitted import FITTED
from pdla_core.inputs.forecast import ExpectedDemand
from pdla_core.planning.plan import NO_ROUTE, NOTHING, Outlook, Route, Ways, rows_of_ways
from pdla_graphs.intake import reached_from
from steiner_pdla.network import Network

from .prizes import PrizeFinder, search_for_plans
from .spanning import Prospects
from .surroundings import Surroundings, nearby_groups, neighbourhoods
from .tree_kernel import (
    NODE,
    PlanArrays,
    cheapest_path,
    gain_by_turning,
    hang_from_the_network,
    join_in_turn,
    lower_distances,
    planned_way,
    revise_gains,
    sum_gains,
)

SCENARIOS, FRESH_SCENARIOS = 32, 4  # for the first plan, and for each later one
CERTAIN = 32.0  # At this rate a request is as good as sure to come.
ON_THE_TREE = 1e-3  # the part of its cost at which a tree's edge draws the other nodes' ways to it
LONGEST = np.finfo(float).max  # No path is longer, unless it has an edge that may not be used.
NODES = stored_as(*NODE.names or ())


def _owners_of(starts: Array) -> Array:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def without_drops(request: Ways) -> Ways:
    """Return a group with just the members that cost nothing to use. For a house that is its nearest node."""
    if not np.count_nonzero(request.links):
        return request
    is_free = request.links == 0
    return request._replace(options=request.options[is_free], links=request.links[is_free])


class TreePlan:
    """A `Plan`. A group's prize stands on one of its members: the first that the tree reaches.

    The tree would send a group on long detours, to edges that are needed only if everyone keeps to it. So
    the way that made-up futures use most is taken, if that pays too.
    """

    def __init__(self, network: Network, demand: ExpectedDemand) -> None:
        self._network = network
        self._forecast = demand
        size = len(network.nodes)
        self._search = search_for_plans(network.ends, size, network.costs)
        self._surroundings = Surroundings(network, self._search)

        node = np.zeros(size, NODE)
        node["parent"] = node["edge"] = -1
        joined = reached_from(network.root, network.ends[network.built], size)
        self._arrays = PlanArrays(node, joined, network.costs.astype(float))
        self._downwards = NOTHING  # the tree's nodes
        self._lean_on(np.zeros(len(network)))

        # These are for each of the forecast's groups.
        self._stands_on = demand.rows.indices[demand.rows.starts[:-1]]
        self._expected = np.zeros(len(demand.expected))
        self._worth = np.zeros(len(demand.expected))

        # These are for each node.
        self._waiting = np.zeros(size)
        self._offered = np.zeros(size)  # what those that wait there are worth
        self._distance = np.full(size, inf)
        self._unmeasured = [np.flatnonzero(joined)]

    @property
    def size(self) -> int:
        return len(self._distance)

    @cached_property
    def _finder(self) -> PrizeFinder:
        return PrizeFinder(self._search, self._network.ends, self._arrays.costs, self._arrays.joined)

    # Which requests are near one another

    def neighbourhoods(self) -> Array:
        rows = self._forecast.rows
        return neighbourhoods(self._search, rows.indices[rows.starts[:-1]])

    @cached_property
    def _nearby(self) -> Array:
        rows = self._forecast.rows
        return nearby_groups(self._network, self._search, rows.indices, _owners_of(rows.starts))

    def most_like(self, request: Ways) -> int:
        return int(self._nearby[request.options].max())

    def spread(self, outlook: Outlook, part: float) -> Outlook:
        return self._surroundings.spread(outlook, part)

    # What it is told

    def _unjoined_ends(self, edges: Array) -> Array:
        ends = self._network.ends[edges].ravel().astype(np.int64)
        return ends[~self._arrays.joined[ends]]

    def hold(self, variables: Array) -> Array:
        nodes = self._unjoined_ends(variables)
        self._arrays.costs[variables] = 0.0
        self.way_prices[variables] = 0.0
        self._arrays.joined[nodes] = True
        self._unmeasured.append(nodes)
        revise_gains(self._arrays, nodes)
        return nodes

    def _add_demand(self, v: int, rate: float, gain: float) -> None:
        node = self._arrays.node
        node["rate"][v] += rate
        node["gain"][v] += gain
        if not self._arrays.joined[v]:
            revise_gains(self._arrays, np.array([v], np.int64))

    def scale(self, kind: int, factor: float) -> None:
        fewer = (1 - factor) * self._expected[kind]
        self._expected[kind] -= fewer
        self._add_demand(self._stands_on[kind], -fewer, -fewer * self._worth[kind])

    def count_on(self, request: Ways, count: int) -> None:
        """A waiting group's prize stands on its first member."""
        for v in without_drops(request).options[:1].tolist():
            self._waiting[v] += count
            self._offered[v] = self._offered[v] + count * request.penalty if self._waiting[v] else 0.0
            self._add_demand(v, count * CERTAIN, count * request.penalty)

    def expect(self, outlook: Outlook, anew: bool) -> None:
        most = 2 * self._network.costs.sum() + 1.0  # for those that must be served
        outlook = outlook._replace(worth=np.minimum(outlook.worth, most))
        self._expected = outlook.expected[: len(self._expected)].copy()
        self._worth = outlook.worth[: len(self._expected)]
        if anew:
            self._plan_anew(outlook)
        else:
            self._sum_gains(outlook)

    # The tree

    def _sum_gains(self, outlook: Outlook) -> None:
        node, joined, _ = self._arrays
        (starts, members, _), expected, worth = outlook
        stands_on = members
        if len(members) > len(expected):
            owners = _owners_of(starts)
            rank = np.full(len(node), len(node))
            rank[self._downwards] = np.arange(len(self._downwards))
            stands_on = members[np.lexsort((np.where(joined, -1, rank)[members], owners))[starts[:-1]]]
        self._stands_on = stands_on[: len(self._expected)]

        node["gain"] = np.bincount(stands_on, expected * worth, len(node)) + self._offered
        node["rate"] = np.bincount(stands_on, expected, len(node)) + CERTAIN * self._waiting
        node["saving"] = node["passed_gain"] = node["passed_rate"] = 0.0
        sum_gains(self._arrays, self._downwards)

    def _adopt(self, edges: Array, outlook: Outlook) -> None:
        """Make this forest the plan. All other nodes hang from it by their shortest ways."""
        prices = self._arrays.costs.copy()
        prices[edges] *= ON_THE_TREE
        sources = np.flatnonzero(self._arrays.joined)
        count = hang_from_the_network(self._search, self._arrays, prices, sources)
        self._downwards = self._search.order[:count].copy()
        self._sum_gains(outlook)

    def _expected_gain(self) -> float:
        """Return what later demand is expected to bring, less what the plan would pay to serve it."""
        return float(self._arrays.node["gain"][self._arrays.joined].sum())

    def _lean_on(self, usage: Array) -> None:
        """Set `way_prices`, which choose a way once it is known who will be joined."""
        self._usage = usage
        self.way_prices = self._arrays.costs * (1 - FITTED.usage_trust * usage)

    def _prospects(self, outlook: Outlook) -> Prospects:
        """Return the expected groups, and after them one for each node where any wait."""
        (starts, members, _), expected, worth = outlook
        waiting = np.flatnonzero(self._waiting)
        groups = np.arange(len(expected) + len(waiting))
        return Prospects(
            self._search.graph,
            self._arrays.costs,
            self._network.root,
            self._finder,
            members=np.append(members, waiting),
            owners=np.append(_owners_of(starts), groups[len(expected) :]),
            expected=np.append(expected, np.ones(len(waiting))),
            worth=np.append(worth, self._offered[waiting]),
            is_listed=(groups < len(self._expected)) | (groups >= len(expected)),
        )

    def _plan_anew(self, outlook: Outlook) -> None:
        prospects = self._prospects(outlook)
        trees = [prospects.by_moats()]
        if len(self._downwards):
            self._lean_on((self._usage + prospects.usage(FRESH_SCENARIOS)) / 2)
            old = self._arrays.node["edge"][self._downwards]
            trees.append(old[old >= 0])
        else:
            self._lean_on(prospects.usage(SCENARIOS))
            if self._forecast.planned is not None:
                trees.append(prospects.extended(self._forecast.planned))
        if len(self._expected):
            trees.append(prospects.redrawn(trees[-1]))

        gains = []
        for tree in trees:  # A tree's gain is summed in the plan's own arrays, so each is adopted in turn.
            self._adopt(tree, outlook)
            gains.append(self._expected_gain())
        if (best := int(np.argmax(gains))) != len(trees) - 1:
            self._adopt(trees[best], outlook)

    # What it is asked

    def _path(self, request: Ways, prices: Array, limit: float, part_saved: float = 0.0) -> Route:
        """Return the path of least price, if that is within the limit."""
        limit = min(limit * (1 + TIE), LONGEST)
        group = request.options, request.links
        count, cost, later = cheapest_path(self._search, self._arrays, prices, part_saved, group, limit)
        return NO_ROUTE if count < 0 else Route(self._search.order[:count].copy(), cost, later)

    def _plain_cost(self, request: Ways) -> float:
        if self._unmeasured:
            lower_distances(self._search, self._arrays, self._distance, np.concatenate(self._unmeasured))
            self._unmeasured.clear()
        return float((self._distance[request.options] + request.links).min(initial=inf))

    @contextmanager
    def _as_if_joined(self, nodes: Array) -> Iterator[None]:
        self._arrays.joined[nodes] = True
        try:
            yield
        finally:
            self._arrays.joined[nodes] = False

    def _brought_back_by(self, way: Array) -> float:
        """Return how much more later demand would gain if this way were built, on the tree or off it."""
        nodes = np.unique(self._unjoined_ends(way))
        gain = float(self._arrays.node["gain"][nodes].sum())
        with self._as_if_joined(nodes):
            gain += revise_gains(self._arrays, nodes)
            gain += gain_by_turning(self._arrays, nodes, self._search.order)
        revise_gains(self._arrays, nodes)
        return gain

    def route(self, request: Ways) -> Route:
        planned = self._path(request, self._arrays.costs, request.penalty, part_saved=1.0)
        if planned.variables is None:
            ways = (
                Route(None, self._plain_cost(request)),
                Route(None, *planned_way(self._arrays, without_drops(request).options)),
            )
            return min(ways, key=lambda way: way.price)
        if planned.cost == 0:
            return planned

        link = max(planned.cost - self._arrays.costs[planned.variables].sum(), 0.0)
        usual = self._path(request, self.way_prices, self.way_prices[planned.variables].sum() + link)
        if usual.variables is None or usual.variables.tobytes() == planned.variables.tobytes():
            return planned
        usual = usual._replace(later=min(max(self._brought_back_by(usual.variables), 0.0), usual.cost))
        return usual if usual.pays(request.penalty) else planned

    def free_route(self, request: Ways) -> Route | None:
        pairs = zip(request.options.tolist(), request.links.tolist(), strict=True)
        is_free = any(self._arrays.joined[v] and not link for v, link in pairs)
        return Route(NOTHING, 0.0) if is_free else None

    def cheapest(self, request: Ways) -> Route:
        route = self._path(request, self._arrays.costs, request.penalty)
        return Route(None, self._plain_cost(request)) if route.variables is None else route

    def route_within(self, request: Ways, allowed: Array) -> Route:
        costs = self._arrays.costs
        return self._path(request, np.where(allowed[: len(costs)] >= 1, costs, inf), inf)

    def paying(self, waiting: Sequence[Ways], given: Array = NOTHING) -> list[tuple[int, Route]]:
        with self._as_if_joined(self._unjoined_ends(given)):
            return self._finder.paying(waiting)

    def serve_in_turn(self, requests: Sequence[Ways], must_serve: bool) -> tuple[float, Array]:
        starts, members, links = rows_of_ways(requests)
        penalties = np.array([ways.penalty for ways in requests], float)
        limits = np.full(len(requests), LONGEST) if must_serve else penalties * (1 + TIE)
        bought = np.zeros(len(self._network), bool)
        profit = join_in_turn(self._search, self._arrays, (starts, members, links), penalties, limits, bought)
        return profit, np.flatnonzero(bought)

    def savings(self) -> Array:
        node = self._arrays.node
        below = node[node["edge"] >= 0]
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
            "waiting": self._waiting.copy(),
            "offered": self._offered.copy(),
            "unit": self._surroundings.unit,
        }

    def restore(self, state: State) -> None:
        self._arrays = PlanArrays(filled(NODE, NODES, state["nodes"]), state["joined"], state["costs"])
        self._lean_on(state["usage"])
        self._downwards = state["downwards"]
        self._stands_on = state["stands_on"]
        self._expected = state["expected"]
        self._worth = state["worth"]
        self._waiting = state["waiting"]
        self._offered = state["offered"]
        self._surroundings = Surroundings(self._network, self._search, state["unit"])
        self._unmeasured = [np.flatnonzero(state["joined"])]

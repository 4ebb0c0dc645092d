"""Steiner forest as a `CoveringProblem`. Its things are edges, and its rows the cuts between a pair.

Its bounds rest on one for greedy steps, due to Awerbuch, Azar and Bartal (2004). Let k pairs be joined in
turn, each for no more than its distance when the earlier ones count as joined for free. If fractions that
cost L serve them all, they pay at most 16g(1 + ln k)·L, where g = ⌈log₂ 2k⌉.

Proof. Take the N pairs that paid ℓ or more, and let r = ℓ/8g. Choose a maximal set of their ends that are 2r
or more apart, and call these n ends centres. The balls of radius r round them do not overlap, and every cut
inside one separates a pair, so nr ≤ L. Move each end to a centre that is nearer than 2r. Each pair is then an
edge between centres. If 2g or fewer of those edges made a cycle, the latest of them could have gone round it
for under 4r at each centre, which is under ℓ. So there is no such cycle.

With 2n edges or more, some subgraph has degree 3 or more throughout. A search to depth g in it finds no
centre twice, and so finds over 2^g ≥ 2k centres, which cannot be. So N < 2n ≤ 16gL/ℓ. The i-th dearest pair
therefore paid at most 16gL/i, and the sum over i is the claim.

In rounding, twice the fractional solution serves the pairs that get a greedy step, so that is L.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from pdla_core import CoveringProblem, InfeasibleError, InputError
from pdla_core.arrays import Array
from pdla_core.driver.contract import Oracle, parsed_by
from pdla_core.inputs.checks import each, show
from pdla_core.inputs.frames import is_frame
from pdla_core.inputs.requests import each_request
from pdla_core.inputs.servable import all_options
from pdla_graphs.intake import link_matrix
from pdla_graphs.names import pair_columns
from steiner_pdla.graphs.search_kernel import another_search, lengths_of, new_search
from steiner_pdla.network import Network

from .moats_kernel import clusters_for, grow_moats
from .pairs_kernel import Pair
from .paths_kernel import cut_round, find_path


def each_pair(pairs: Any) -> Iterable[Any]:
    if not is_frame(pairs):
        return each_request(pairs, "pairs")
    names = list(map(str, pairs.columns))
    if (columns := pair_columns(names)) is None:
        raise InputError(
            f"a frame of pairs needs two columns, such as 'source' and 'target', not {show(names)}"
        )
    return list(zip(*(pairs.iloc[:, k].tolist() for k in columns), strict=True))


class SteinerForest(CoveringProblem):
    def __init__(self, network: Network) -> None:
        self.network = network
        size = len(network.nodes)
        self.search = new_search(network.ends, size, network.costs)
        self.component = connected_components(link_matrix(network.ends, size), directed=False)[1]
        self._unit = float(network.costs.max(initial=0.0)) or 1.0
        self._backward = another_search(self.search)
        self._forbidding = 4 * float(network.costs.sum()) + 1e-290
        self._edges = np.empty(len(network) + 2 * size, np.int64)

    def costs(self) -> Array:
        return self.network.costs

    def pair(self, request: Oracle) -> Pair:
        """Return a request as the kernels of `pairs_kernel` take it."""
        u, v = request.parsed.tolist()
        penalty_var = -1
        forbidding = self._forbidding
        if request.penalty < np.inf:
            penalty_var = request.size
            forbidding = forbidding + 4 * request.penalty
        return Pair(u, v, penalty_var, self.search, self._backward, self._edges, self._unit, forbidding)

    def nodes_of(self, request: Any) -> Array:
        labels = list(each(request.tolist() if isinstance(request, np.ndarray) else request, "the pair"))
        if len(labels) != 2:
            raise InputError(f"a pair is two nodes, not {show(labels)}")
        if None in (nodes := list(map(self.network.nodes.find, labels))):
            raise InputError(f"unknown vertex {show(labels[nodes.index(None)])}")
        return np.sort(np.array(nodes, np.int64))

    def parse(self, request: Any) -> Array:
        u, v = pair = self.nodes_of(request)
        if self.component[u] != self.component[v]:
            raise InfeasibleError(
                "no path joins {} and {}".format(*map(show, self.network.nodes.names(pair)))
            )
        return pair

    def cheapest(self, prices: Array, request: Array) -> Array:
        return self.shortest_path(lengths_of(prices, self._unit), request)

    def shortest_path(self, lengths: Array, pair: Array) -> Array:
        count = find_path(self.search, self._backward, lengths, int(pair[0]), int(pair[1]), self._edges)
        return self._edges[:count].copy()

    def separate(self, x: Array, request: Array) -> Array | None:
        """The cut round what whole edges join to one end is most often violated. If not, a minimum cut."""
        if (count := cut_round(self.search, x, int(request[0]), int(request[1]), self._edges)) < 0:
            return None
        cut = self._edges[:count].copy()
        if x[cut].sum() >= 1:
            cut = self._border(self._side_of_minimum_cut(x, request))
        return cut if x[cut].sum() < 1 else None

    def _border(self, nodes: Array) -> Array:
        is_inside = np.zeros(len(self.network.nodes), dtype=bool)
        is_inside[nodes] = True
        return np.flatnonzero(is_inside[self.network.ends[:, 0]] != is_inside[self.network.ends[:, 1]])

    def _side_of_minimum_cut(self, x: Array, pair: Array) -> Array:
        import igraph

        support = np.flatnonzero(x)
        nodes, ends = np.unique(np.vstack([pair, self.network.ends[support]]), return_inverse=True)
        (source, target), *edges = ends.reshape(-1, 2).tolist()
        capacities = np.rint(np.minimum(x[support], 1.0) * 2.0**44)  # Whole numbers add up exactly.
        return nodes[igraph.Graph(len(nodes), edges).st_mincut(source, target, capacities.tolist())[0]]

    def lower_bound(self, costs: Array, requests: list[Array], penalties: Array) -> float:
        return self.primal_dual(np.array(requests, np.int64).reshape(-1, 2), penalties)[1]

    def primal_dual(self, pairs: Array, penalties: Array) -> tuple[Array, float]:
        """Return flags for the edges that the moats pay for, and their bound."""
        network = self.network
        paid = np.zeros(len(self.network), dtype=bool)
        clusters = clusters_for(len(network.nodes), pairs, penalties)
        ends = np.ascontiguousarray(network.ends, np.int64)
        return paid, grow_moats(self.search.graph, ends, network.costs, *clusters, paid) * (1 - 1e-10)


def servable_pairs(problem: SteinerForest, pairs: Iterable[Any], penalties: Array) -> tuple[Array, Array]:
    """Return the nodes of those that some path joins, and flags for which those are."""
    parsed = all_options(partial(parsed_by, problem), pairs, penalties)
    servable = np.array([pair for pair in parsed if len(pair)], np.int64).reshape(-1, 2)
    return servable, np.array([len(pair) > 0 for pair in parsed], dtype=bool)

"""Quick answers to one question: which of these prizes pay for their ways to the network, and by what?"""

from collections.abc import Sequence

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import untouched
from pdla_core.planning.plan import Route, Ways, rows_of_ways
from steiner_pdla.graphs.search_kernel import ITEM, Search, new_search

from .prizes_kernel import ARC, MOAT, TWIG, Ground, grow_moats, keep_paying_branches


def search_for_plans(ends: Array, nodes: int, costs: Array) -> Search:
    """Return a search whose heap can hold both directions of every edge."""
    return new_search(ends, nodes, costs)._replace(heap=untouched(2 * len(ends) + nodes, ITEM))


class PrizeFinder:
    """It reads `costs` and `joined` as they stand at each call."""

    def __init__(self, search: Search, ends: Array, costs: Array, joined: Array) -> None:
        size = len(joined)
        tails, heads = np.array(ends.T, np.int64, order="C")
        scratch = untouched(size + 1, MOAT), untouched(2 * len(costs), ARC), untouched(size, TWIG)
        self._search = search
        self._ground = Ground(tails, heads, costs, joined, *scratch, untouched(size, np.int64))

    def moats(self, nodes: Array, prizes: Array) -> Array:
        """Return the forest of edges that the prizes' moats pay for. Some of it may not reach the network."""
        count = grow_moats(self._search, self._ground, nodes, prizes)
        return self._ground.found[:count].copy()

    def _branches(self, edges: Array, nodes: Array, prizes: Array) -> tuple[Array, Array]:
        """Return the nodes of the forest that pay, from the network outwards, and the edge above each."""
        count = keep_paying_branches(self._ground, edges, nodes, prizes, self._search.order)
        kept = self._search.order[:count].copy()
        return kept, self._ground.twig["edge"][kept]

    def pruned(self, edges: Array, members: Array, owners: Array, prizes: Array) -> tuple[Array, Array]:
        """Return the nodes of the forest that pay for themselves, outwards, and the edge above each.

        `owners` has the group of each member. A group's prize counts once, at the first member that is kept.
        """
        kept, above = self._branches(edges, members, prizes[owners])
        if len(members) == len(prizes):
            return kept, above
        firsts = self._first_members(kept, members, owners)
        return self._branches(above, members[firsts], prizes[owners[firsts]])

    def _first_members(self, kept: Array, members: Array, owners: Array) -> Array:
        """Return, for each group that is reached, the place of its member that is reached first."""
        ranks = np.where(self._ground.joined[members], -1, len(kept))
        if len(kept):
            by_node = np.argsort(kept)
            places = by_node[np.searchsorted(kept, members, sorter=by_node) % len(kept)]
            ranks = np.where(kept[places] == members, places, ranks)
        ranked = np.lexsort((ranks, owners))
        firsts = ranked[np.diff(owners[ranked], prepend=-1) > 0]
        return firsts[ranks[firsts] < len(kept)]

    def paying(self, waiting: Sequence[Ways]) -> list[tuple[int, Route]]:
        """Return the groups that pay for their ways together, by place, each with what it adds."""
        ground = self._ground
        starts, members, links = rows_of_ways(waiting)
        owners = np.repeat(np.arange(len(waiting)), np.diff(starts))[links == 0]
        members = members[links == 0]  # A house counts at its nearest node.
        prizes = np.array([ways.penalty for ways in waiting])
        is_reached = np.bincount(owners, ground.joined[members], len(waiting)) > 0
        prizes[is_reached] = 0.0

        kept, above = self._branches(self.moats(members, prizes[owners]), members, prizes[owners])
        if not (len(kept) or is_reached.any()):
            return []
        firsts = self._first_members(kept, members, owners)
        kept, above = self._branches(above, members[firsts], prizes[owners[firsts]])

        edge_above = dict(zip(kept.tolist(), above.tolist(), strict=True))
        routes = []
        for first in self._first_members(kept, members, owners).tolist():
            v = int(members[first])
            path = []
            while v in edge_above:
                path.append(edge := edge_above.pop(v))
                v = int(ground.tails[edge] + ground.heads[edge]) - v
            edges = np.array(path[::-1], np.int64)
            routes.append((int(owners[first]), Route(edges, float(ground.costs[edges].sum()))))
        return routes

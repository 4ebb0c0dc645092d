"""Local search on a forest. Searches only climb, so a hub with many children costs nothing."""

import numpy as np

from pdla_core.arrays import Array
from pdla_graphs.adjacency_kernel import Adjacency
from steiner_pdla.graphs.search_kernel import COUNTS, FLOW, ITEM, VISIT, Search

from .ascent_kernel import Groups
from .heuristics import Annealer, BareGraph, TreeSearch
from .subtree_kernel import MOVERS, SubtreeIncumbent, anneal_forest, depth_first


def forest_layout(parents: Array, costs: Array) -> BareGraph:
    """Node e + 1 is under edge e, and node 0 is the root."""
    return BareGraph(np.column_stack([parents, np.arange(len(parents))]) + 1, costs, len(parents) + 1)


class SubtreeSearch(TreeSearch):
    """For a `forest_layout`."""

    BY_REACH = True

    def _new_search(self) -> Search:
        ends, costs, size = self.network
        upwards = Adjacency(
            np.arange(-1, size).clip(0), ends[:, 0].astype(np.int32), np.arange(size - 1, dtype=np.int32)
        )
        scratch = (np.zeros(1, COUNTS), np.zeros(size, VISIT), np.zeros(0, ITEM), np.zeros(size, np.int64))
        return Search(upwards, costs, *scratch, np.zeros(0, FLOW), np.zeros(0, np.int64))

    def _new_tree(self) -> Annealer:
        ends, costs, size = self.network
        node, number, last = depth_first(np.append(0, ends[:, 0]))
        groups = Groups(self._groups.starts, number[self._groups.members])
        by_place = np.argsort(groups.members)
        places = groups.members[by_place]
        count = len(self.groups)
        incumbent = SubtreeIncumbent(
            parent=number[np.append(0, ends[:, 0])[node]],
            cost=np.append(0.0, costs)[node],
            last=last,
            users=np.zeros(size, np.int64),
            chosen=np.zeros(count, np.int64),
            places=places,
            owners=np.repeat(np.arange(count), np.diff(groups.starts))[by_place],
            first_place=np.cumsum(np.bincount(places + 1, minlength=size + 1)),
            undo=np.zeros((MOVERS + count, 2), np.int64),
        )
        return lambda: (incumbent.users > 0)[number[1:]], lambda *orders: anneal_forest(
            incumbent, groups, *orders
        )

"""A good tree and a true bound on a graph of any size, in memory that is linear in it."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from pdla_core.arrays import Array
from pdla_core.jit import untouched
from pdla_core.jit.clock import now
from pdla_core.offline.deadline import SLICE, Deadline
from pdla_core.offline.solution import Solution, are_whole, judged
from steiner_pdla.graphs.search_kernel import ITEM, Search, new_search
from steiner_pdla.network import Network

from .annealing_kernel import Incumbent, anneal
from .ascent_kernel import Ascent, Groups, ascend

ARCS = 2_000_000  # that one call of the ascent looks at
MOVES = 3000  # for each group, where there is no time limit
HOT, COLD = 0.08, 0.004  # the heat at the ends of a run, as parts of the mean cost of a group


# What says which edges a tree uses, and what serves groups and makes moves on it.
Annealer = tuple[Callable[[], Array], Callable[[Array, int, float, int], None]]


class BareGraph(NamedTuple):
    ends: Array
    costs: Array
    size: int  # of the nodes

    @classmethod
    def of(cls, network: Network) -> "BareGraph":
        return cls(network.ends, network.costs, len(network.nodes))


class TreeSearch:
    """One rooted instance, and the best tree and bound found for it so far."""

    BY_REACH = False

    def __init__(
        self, network: BareGraph, root: int, groups: list[Array], start: Array | None = None
    ) -> None:
        """New trees lean on the edges in `start`, or else on those that the duals have paid for."""
        self.network = network
        self.root = root
        self._start = start
        self.groups = list({members.tobytes(): members for members in groups if root not in members}.values())
        flat = np.concatenate([np.empty(0, np.int64), *self.groups])
        self._groups = Groups(np.cumsum([0, *map(len, self.groups)]), flat)
        self._search = self._new_search()
        self._rng = np.random.default_rng(0)
        self._reduced = network.costs[self._search.graph.edges]
        self._dual = 0.0
        self._whole_costs = are_whole(network.costs)
        self._x = np.zeros(len(network.costs))
        self._cost = inf if self.groups else 0.0

    def _new_search(self) -> Search:
        return new_search(self.network.ends, self.network.size, self.network.costs)

    @property
    def dual(self) -> float:
        """The bound from dual ascent, less what rounding errors might have added."""
        return self._dual * (1 - 1e-12)

    def with_bound(self, bound: float) -> Solution:
        return judged(self._x, self._cost, bound)

    @property
    def best(self) -> Solution:
        return judged(self._x, self._cost, self.dual, self._whole_costs)

    def raise_bound(self, deadline: Deadline, work: float = inf) -> None:
        """Dual ascent, until it ends, time runs out, or it has looked at `work` arcs. Call it once."""
        queued = len(self.groups)
        queue = np.zeros(len(self.groups), ITEM)
        queue["item"] = np.arange(queued)
        waiting = np.zeros(self.network.size, dtype=bool)
        waiting[[members[0] for members in self.groups if len(members) == 1]] = True
        ascent = Ascent(self._reduced, queue, waiting, untouched(len(self._reduced), np.int64), self.BY_REACH)
        while queued and work > 0:
            work -= ARCS
            queued, gain = ascend(self._search, self._groups, ascent, self.root, queued, ARCS)
            self._dual += gain
            deadline.report(bound=self._dual)
            if not deadline.left:
                break

    def paid_for(self) -> Array:
        """Return a discount on the edges that seem worth having."""
        paid = np.zeros(len(self.network.costs))
        paid[self._search.graph.edges[self._reduced == 0] if self._start is None else self._start] = 0.9
        return paid

    def _new_tree(self) -> Annealer:
        network = self.network
        size = self.network.size
        at_root = np.arange(size) == self.root
        edges = len(network.costs)
        tree = Incumbent(
            np.ascontiguousarray(network.ends, np.int64),
            network.costs,
            np.zeros(edges, dtype=bool),
            np.zeros(size, np.int64),
            at_root.astype(np.int64),
            at_root,
            np.zeros(len(self.groups), np.int64),
            np.zeros(3 * size + 1, np.int64),
        )
        noise = self._rng.random(2 * edges)
        paid = self.paid_for()

        def advance(order: Array, moves: int, heat: float, seed: int) -> None:
            anneal(self._search, self._groups, tree, noise if moves else paid, order, moves, heat, seed)

        return lambda: tree.used, advance

    def improve(self, deadline: Deadline, moves: float) -> None:
        """Grow a new tree, and anneal it over this many moves or until the deadline."""
        if self.best.proved:
            return
        used, advance = self._new_tree()
        for order in np.array_split(self._rng.permutation(len(self.groups)), min(len(self.groups), 20)):
            advance(order, 0, 0.0, 0)
        done = 0
        step = 1
        seconds = deadline.left
        nobody = np.empty(0, np.int64)
        while True:
            if (cost := float(self.network.costs @ (x := used()))) < self._cost:
                self._x = x.astype(float)
                self._cost = cost
                deadline.report(cost)
            if done >= moves or not deadline.left or self.best.proved:
                return
            part = max(done / moves, 1 - deadline.left / seconds if seconds < inf else 0.0)
            heat = self._typical() * HOT * (COLD / HOT) ** part
            start = now()
            advance(nobody, step, heat, int(self._rng.integers(2**62)))
            done += step
            if seconds < inf:  # With no deadline the steps are fixed, so that the answer is repeatable.
                step = int(np.clip(step * SLICE / (now() - start + 1e-9), 1, min(2 * step, moves / 20 + 1)))
            else:
                step = int(min(2 * step, moves / 20 + 1, 200))

    def polish(self, deadline: Deadline) -> None:
        """Use all the time that is left or, with no limit, make three runs."""
        runs, moves = (3, MOVES * len(self.groups) / 3) if deadline.left == inf else (1, inf)
        for _ in range(runs):
            if deadline.left or self._cost == inf:
                self.improve(deadline, moves)

    def _typical(self) -> float:
        """Return what a group costs, without the few very dear edges that no tree can avoid."""
        used = self.network.costs[self._x > 0]
        return float(np.minimum(used, 20 * np.median(used[used > 0])).sum()) / len(self.groups)

    def useful_arcs(self) -> tuple[Array, Array]:
        """Return the arcs, as pairs of nodes and as edges, that a tree as cheap as the best could have."""
        graph = self._search.graph
        size = self.network.size
        heads = np.repeat(np.arange(size), np.diff(graph.starts))
        backwards = sparse.csr_array((self._reduced, graph.neighbours, graph.starts), shape=(size, size))
        from_root = dijkstra(backwards.T, indices=self.root)
        to_group = dijkstra(backwards, indices=np.unique(self._groups.members), min_only=True)
        least = self._dual + from_root[graph.neighbours] + self._reduced + to_group[heads]
        kept = (least <= self._cost * (1 + 1e-9)) & (heads != self.root)
        return np.column_stack([graph.neighbours, heads])[kept], graph.edges[kept]

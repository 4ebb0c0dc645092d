"""A good tree and a true bound on a graph of any size, in memory that is linear in it."""

from math import ceil, inf
from time import monotonic

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from pdla_core.jit import Array
from pdla_core.offline.highs import Deadline
from pdla_core.offline.solution import Solution
from steiner_pdla.graphs.search_kernel import ITEM, new_search
from steiner_pdla.network import Network

from .annealing_kernel import Sapling, anneal
from .ascent_kernel import Ascent, Groups, ascend

SLICE = 0.05  # seconds for a kernel call. Between calls Python sees the deadline and Ctrl-C.
HOT, COLD = 0.08, 0.004  # the heat at the ends of a run, as parts of the mean cost of a group


class Workshop:
    """One rooted instance, and the best tree and bound found for it so far."""

    def __init__(self, network: Network, root: int, groups: list[Array]) -> None:
        self.network, self.root = network, root
        self.groups = list({members.tobytes(): members for members in groups if root not in members}.values())
        flat = np.concatenate([np.empty(0, np.int64), *self.groups])
        self._groups = Groups(np.cumsum([0, *map(len, self.groups)]), flat)
        self._search = new_search(network.ends, len(network.nodes), network.costs)
        self._rng = np.random.default_rng(0)
        self._reduced = network.costs[self._search.graph.edges]
        self._dual = 0.0
        self._x, self._cost = np.zeros(len(network)), inf if self.groups else 0.0

    @property
    def best(self) -> Solution:
        bound = self._dual * (1 - 1e-12)
        if (self.network.costs % 1 == 0).all():
            bound = float(ceil(self._dual * (1 - 1e-10)))
        proved = self._cost <= bound * (1 + 1e-9)
        return Solution(self._x, self._cost, self._cost if proved else bound, proved)

    def raise_bound(self, deadline: Deadline) -> None:
        """Dual ascent, to its end or to the deadline. Call it once."""
        queued, queue = len(self.groups), np.zeros(len(self.groups), ITEM)
        queue["item"] = np.arange(queued)
        waiting = np.zeros(len(self.network.nodes), dtype=bool)
        waiting[[members[0] for members in self.groups if len(members) == 1]] = True
        ascent = Ascent(self._reduced, queue, waiting, np.zeros(len(self._reduced), np.int64))
        while queued:
            queued, gain = ascend(self._search, self._groups, ascent, self.root, queued, 2_000_000)
            self._dual += gain
            if not deadline.left:
                break

    def improve(self, deadline: Deadline, moves: float) -> None:
        """Grow a new tree, and anneal it over this many moves or until the deadline."""
        if self.best.proved:
            return
        network, rng, count = self.network, self._rng, len(self.groups)
        size, noise = len(network.nodes), rng.random(2 * len(network))
        at_root = np.arange(size) == self.root
        tree = Sapling(
            network.ends,
            network.costs,
            np.zeros(len(network), dtype=bool),
            np.zeros(size, np.int64),
            at_root.astype(np.int64),
            at_root,
            np.zeros(count, np.int64),
            np.zeros(3 * size + 1, np.int64),
        )
        paid = np.zeros(len(network))  # The duals point to the edges that are worth having.
        edges = self._search.graph.edges
        np.maximum.at(paid, edges, 0.9 * (self._reduced == 0))
        anneal(self._search, self._groups, tree, paid, rng.permutation(count), 0, 0.0, 0)
        done, step, seconds, nobody = 0, 10, deadline.left, np.empty(0, np.int64)
        while True:
            if (cost := float(network.costs @ tree.used)) < self._cost:
                self._x, self._cost = tree.used.astype(float), cost
            if done >= moves or not deadline.left or self.best.proved:
                return
            part = max(done / moves, 1 - deadline.left / seconds if seconds < inf else 0.0)
            heat, start = self._typical() * HOT * (COLD / HOT) ** part, monotonic()
            anneal(self._search, self._groups, tree, noise, nobody, step, heat, int(rng.integers(2**62)))
            done += step
            if seconds < inf:  # With no deadline the steps are fixed, so that the answer is repeatable.
                step = int(
                    np.clip(step * SLICE / (monotonic() - start + 1e-9), 1, min(2 * step, moves / 20 + 1))
                )
            else:
                step = int(min(2 * step, moves / 20 + 1, 200))

    def _typical(self) -> float:
        """What a group costs, without the few very dear edges that no tree can avoid."""
        used = self.network.costs[self._x > 0]
        return float(np.minimum(used, 20 * np.median(used[used > 0])).sum()) / len(self.groups)

    def useful_arcs(self) -> tuple[Array, Array]:
        """The arcs, as pairs of nodes and as edges, that a tree as cheap as the best could have."""
        graph, size = self._search.graph, len(self.network.nodes)
        heads = np.repeat(np.arange(size), np.diff(graph.starts))
        backwards = sparse.csr_array((self._reduced, graph.neighbours, graph.starts), shape=(size, size))
        from_root = dijkstra(backwards.T, indices=self.root)
        to_group = dijkstra(backwards, indices=np.unique(self._groups.members), min_only=True)
        least = self._dual + from_root[graph.neighbours] + self._reduced + to_group[heads]
        kept = (least <= self._cost * (1 + 1e-9)) & (heads != self.root)
        return np.column_stack([graph.neighbours, heads])[kept], graph.edges[kept]

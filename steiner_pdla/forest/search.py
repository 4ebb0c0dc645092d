"""A good forest on a graph of any size: several starts, local search, and the tree solver on each tree."""

from itertools import count
from math import inf

import numpy as np
from scipy.sparse.csgraph import connected_components

from pdla_core.arrays import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.solution import GAP
from pdla_graphs.intake import link_matrix
from steiner_pdla.offline.heuristics import ARCS, BareGraph, TreeSearch

from .paths_kernel import route_pairs
from .problem import SteinerForest

# For each end of a pair: moves of the tree solver where there is no time limit, and of our own local search
TREE_MOVES, MOVES = 100, 15
MOST_MOVES = 3000
TORN = 6  # paths between junctions that a move tears out, at most
RETRIED = 4  # declined pairs that a move tries again
NOISE = 0.25  # Half of the moves see each length as up to this part longer.


class ForestSearch:
    """The best forest so far, which `offer` keeps. Its pairs each lie in one component of the graph."""

    def __init__(self, problem: SteinerForest, pairs: Array, penalties: Array) -> None:
        self._problem = problem
        self._pairs = pairs
        self._penalties = penalties
        self._network = problem.network
        self._rng = np.random.default_rng(0)
        self.used, self.joined = self._routed(np.zeros(len(self._network), dtype=bool))
        self.cost = float(penalties[~self.joined].sum())

    def _routed(self, held: Array) -> tuple[Array, Array]:
        return route_pairs(self._problem.search.graph, held, self._pairs)

    def offer(self, held: Array) -> None:
        used, joined = self._routed(held)
        cost = float(self._network.costs[used].sum() + self._penalties[~joined].sum())
        if cost <= self.cost:
            self.used = used
            self.joined = joined
            self.cost = cost

    def _joining(self, held: Array, order: Array, lengths: Array, boldness: float = 1.0) -> Array:
        """Return `held`, with a shortest path for each of these pairs that is worth `boldness` times its
        penalty.
        """
        held, lengths = held.copy(), np.where(held, 0.0, lengths)
        for i in order.tolist():
            path = self._problem.shortest_path(lengths, self._pairs[i])
            if self._network.costs[path[~held[path]]].sum() / boldness <= self._penalties[i]:
                held[path] = True
                lengths[path] = 0.0
        return held

    def start(self, deadline: Deadline) -> float:
        """Offer the primal-dual forest, greedy's, and one tree over all ends; improve. Returns a bound."""
        problem, pairs = self._problem, self._pairs
        paid, bound = problem.primal_dual(pairs, self._penalties)
        self.offer(paid)
        self.offer(self._joining(np.zeros_like(paid), np.arange(len(pairs)), problem.search.lengths))
        if self.cost > bound * (1 + GAP) and deadline.left:
            self.offer(self._trees(problem.component, np.unique(pairs), deadline.share(0.3, bounds=False)))
            self.improve(deadline.share(0.3), all_the_time=False)
        return bound

    def _trees(self, piece: Array, ends: Array, deadline: Deadline, start: Array | None = None) -> Array:
        """Return, for the ends on each piece, the best tree that the tree solver finds.

        It may lean on `start`.
        """
        held = np.zeros(len(self._network), dtype=bool)
        left = len(ends)
        order = np.argsort(piece[ends], kind="stable")
        for own in sorted(np.split(ends[order], np.flatnonzero(np.diff(piece[ends[order]])) + 1), key=len):
            share = deadline.share(len(own) / left, bounds=False)
            left = left - len(own)
            edges = (
                None
                if start is None
                else np.flatnonzero(start & (piece[self._network.ends[:, 0]] == piece[own[0]]))
            )
            if edges is not None and (len(own) <= 2 or not deadline.left):
                held[edges] = True
                continue
            tree = TreeSearch(BareGraph.of(self._network), int(own[0]), list(own[1:, None]), edges)
            if edges is None:
                tree.raise_bound(share.share(0.3), 50 * ARCS)
            tree.improve(share, TREE_MOVES * len(own) if deadline.left == inf else inf)
            is_better = edges is None or tree.best.cost < self._network.costs[edges].sum()
            held[tree.best.x > 0 if is_better else edges] = True
        return held

    def improve_trees(self, deadline: Deadline) -> None:
        if self.joined.any():
            links = link_matrix(self._network.ends[self.used], len(self._network.nodes))
            piece = connected_components(links, directed=False)[1]
            self.offer(self._trees(piece, np.unique(self._pairs[self.joined]), deadline, self.used))

    def improve(self, deadline: Deadline, all_the_time: bool) -> None:
        """Tear out a part and join its pairs again. That may split a tree, or merge two."""
        lengths = self._problem.search.lengths
        noisy = [lengths * self._rng.uniform(1, 1 + NOISE, len(lengths)) for _ in range(4)]
        moves = inf if all_the_time and deadline.left < inf else min(MOVES * self._pairs.size, MOST_MOVES)
        for move in count():
            if move >= moves or not deadline.left:
                return
            joined = self._routed(held := self._torn())[1]
            declined = self._rng.permutation(np.flatnonzero(~self.joined))[:RETRIED]
            order = np.append(self._rng.permutation(np.flatnonzero(self.joined & ~joined)), declined)
            seen = lengths if move % 2 else noisy[self._rng.integers(len(noisy))]
            self.offer(self._rejoined(held, order, seen))

    def _rejoined(self, held: Array, order: Array, lengths: Array) -> Array:
        """One path often joins many of the pairs again, and they then need no search."""
        boldness = self._rng.choice([1.0, 3.0, inf])
        while len(order):
            held = self._joining(held, order[:1], lengths, boldness)
            order = order[1:][~self._routed(held)[1][order[1:]]]
        return held

    def _torn(self) -> Array:
        """Return the forest without some paths that touch one another, each from junction to junction."""
        held = self.used.copy()
        graph = self._problem.search.graph
        if not len(edges := np.flatnonzero(held)):
            return held
        stops = set(self._pairs[self.joined].ravel().tolist())
        waiting = [int(self._network.ends[self._rng.choice(edges), 0])]
        left = self._rng.integers(1, TORN + 1)
        while waiting and left > 0:
            v = waiting.pop(self._rng.integers(len(waiting)))
            for at in range(graph.starts[v], graph.starts[v + 1]):
                if held[graph.edges[at]]:
                    waiting.append(self._tear_path(held, at, stops))
                    left -= 1
        return held

    def _tear_path(self, held: Array, at: int, stops: set[int]) -> int:
        """From this arc to the next junction or end, which is returned."""
        graph = self._problem.search.graph
        while True:
            held[graph.edges[at]] = False
            v = int(graph.neighbours[at])
            arcs = np.flatnonzero(held[graph.edges[graph.starts[v] : graph.starts[v + 1]]])
            if len(arcs) != 1 or v in stops:
                return v
            at = graph.starts[v] + arcs[0]

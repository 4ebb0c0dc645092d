"""Groups that may be declined. Each gets one more member, which hangs from the root at its penalty."""

from collections.abc import Callable
from itertools import compress
from math import inf

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from pdla_core.arrays import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.solution import Solution, judged
from pdla_graphs.adjacency_kernel import adjacency
from pdla_graphs.intake import link_matrix, reached_from
from steiner_pdla.graphs.scenarios import times_used

from .heuristics import ARCS, BareGraph, TreeSearch
from .pruning_kernel import keep_what_pays

EFFORT, MOST_EFFORT = 10, 200  # moves of annealing for each group in a try: at first, and at most
MOST_MOVES = 6000  # in `paying_tree`


def with_penalty_vars(
    layout: BareGraph, root: int, groups: list[Array], penalties: Array
) -> tuple[BareGraph, list[Array]]:
    """Equal groups are merged, and their penalties added. The new edges and nodes come last."""
    totals: dict[bytes, float] = {}
    for members, penalty in zip(groups, penalties.tolist(), strict=True):
        key = members.astype(np.int64).tobytes()
        totals[key] = totals.get(key, 0.0) + penalty
    merged = []
    prices = list[float]()
    for key, penalty in totals.items():
        members = np.frombuffer(key, np.int64)
        merged.append(members.copy() if penalty == inf else np.append(members, layout.size + len(prices)))
        if penalty < inf:
            prices.append(penalty)
    if not prices:
        return layout, groups
    ends = np.column_stack([np.full(len(prices), root), layout.size + np.arange(len(prices))])
    return BareGraph(np.vstack([layout.ends, ends]), np.append(layout.costs, prices), ends[-1, 1] + 1), merged


def unserved(layout: BareGraph, root: int, held: Array, groups: list[Array]) -> Array:
    """Flag the groups that these edges do not join to the root."""
    reached = reached_from(root, layout.ends[held], layout.size)
    return np.array([not reached[members].any() for members in groups], dtype=bool)


def cheapest_with_penalties(
    layout: BareGraph,
    root: int,
    groups: list[Array],
    penalties: Array,
    integral: bool,
    solve: Callable[[BareGraph, list[Array]], Solution],
) -> tuple[Solution, Array]:
    """Return the solution that `solve` finds with penalty variables, and the numbers of the groups it
    declines.
    """
    best = solve(*with_penalty_vars(layout, root, groups, penalties))
    if not integral or (penalties == inf).all():
        return best, np.empty(0, np.int64)
    x = best.x[: len(layout.costs)]
    declined = np.flatnonzero(unserved(layout, root, x > 0, groups))
    cost = float(layout.costs @ x + penalties[declined].sum())
    return judged(x, cost, best.lower_bound, best.whole)._replace(proved=best.proved), declined


def pruned(
    layout: BareGraph, root: int, edges: Array, members: Array, owners: Array, penalties: Array
) -> tuple[Array, Array]:
    """Return the edges of this tree that pay for themselves, and flags for the groups that they serve."""
    tails, heads = layout.ends[edges].T
    order, before = breadth_first_order(link_matrix(layout.ends[edges], layout.size), root, directed=False)
    rank = np.full(layout.size, layout.size)
    worth = np.zeros(layout.size)
    rank[order] = np.arange(len(order))
    first = np.full(len(penalties), layout.size)  # A group's prize stands on its first member in the tree.
    np.minimum.at(first, owners, rank[members])
    np.add.at(worth, order[first[first < layout.size]], penalties[first < layout.size])
    lower = np.where(before[heads] == tails, heads, tails)
    worth[lower] -= layout.costs[edges]
    kept = np.zeros(layout.size, dtype=bool)
    keep_what_pays(order.astype(np.int64), before.astype(np.int64), worth, kept)
    return edges[kept[lower]], np.bincount(owners, kept[members], len(penalties)) > 0


class PrizeSearch(TreeSearch):
    """It bounds the graph with penalty variables. Its search joins many groups, and prunes what does not pay.

    Annealing alone would never build a trunk that only many groups together pay for.
    """

    def __init__(self, network: BareGraph, root: int, groups: list[Array], penalty_vars: int) -> None:
        super().__init__(network, root, groups)
        ends, costs, size = network
        self._real = BareGraph(ends[:-penalty_vars], costs[:-penalty_vars], size - penalty_vars)
        starts, members = self._groups
        owners = np.repeat(np.arange(len(self.groups)), np.diff(starts))
        is_real = members < self._real.size
        self._members = members[is_real]
        self._owners = owners[is_real]
        self._penalty_var = np.full(len(self.groups), -1)  # each group's edge
        self._penalty_var[owners[~is_real]] = members[~is_real] - size + len(costs)
        self._penalties = np.where(self._penalty_var < 0, inf, costs[self._penalty_var])
        self._graph = adjacency(self._real.ends, self._real.size)
        self._tries = 0

    def _offer(self, edges: Array) -> tuple[Array, Array]:
        edges, served = pruned(self._real, self.root, edges, self._members, self._owners, self._penalties)
        x = np.zeros(len(self.network.costs))
        x[edges] = x[self._penalty_var[~served]] = 1.0
        if (cost := float(self.network.costs @ x)) < self._cost:
            self._x = x
            self._cost = cost
        return edges, served

    def _grown(self) -> Array:
        """Return a tree for all groups, or for those now served and some others, that leans on the best so
        far.
        """
        count = len(self._real.costs)
        rng = self._rng
        wanted = np.ones(len(self.groups), dtype=bool)
        discount = self.paid_for()[:count] * (self._tries == 0)
        if self._tries > 1:
            discount = self._x[:count] * rng.uniform(0.0, 1.0) + rng.random(count) * rng.uniform(0.0, 0.3)
            wanted = (
                (self._penalty_var < 0)
                | (self._x[self._penalty_var] == 0)
                | (rng.random(len(wanted)) < rng.random())
            )
        prices = self._real.costs * np.maximum(1 - discount, 0.01)
        return np.flatnonzero(
            times_used(self._graph, self.root, prices, self._members, self._owners, [wanted])
        )

    def improve(self, deadline: Deadline, moves: float) -> None:
        while not self.best.proved:
            edges, served = self._offer(self._grown())
            self._tries += 1
            effort = min(EFFORT * self._tries, MOST_EFFORT)
            groups = [members[members < self._real.size] for members in compress(self.groups, served)]
            if groups and deadline.left:
                searcher = TreeSearch(self._real, self.root, groups, start=edges)
                searcher.improve(deadline.share(0.3), min(effort * len(groups), max(moves, 0)))
                self._offer(np.flatnonzero(searcher.best.x))
            deadline.report(self._cost)
            moves -= effort * len(self.groups)
            if (moves <= 0 and self._tries > 2) or not deadline.left:
                return


def tree_search(wide: BareGraph, size: int, root: int, groups: list[Array]) -> TreeSearch:
    """Return the search for a layout whose nodes from `size` on are penalty variables."""
    return (
        PrizeSearch(wide, root, groups, wide.size - size)
        if wide.size > size
        else TreeSearch(wide, root, groups)
    )


def paying_tree(layout: BareGraph, root: int, groups: list[Array], prizes: Array) -> Array:
    """Return the edges of a tree whose groups bring much more than it costs.

    The work is fixed, and not timed.
    """
    wide, members = with_penalty_vars(layout, root, groups, prizes)
    searcher = tree_search(wide, layout.size, root, members)
    searcher.raise_bound(Deadline(None), ARCS)
    searcher.improve(Deadline(None), min(EFFORT * len(groups), MOST_MOVES))
    return np.flatnonzero(searcher.best.x[: len(layout.costs)])

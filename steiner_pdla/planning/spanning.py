"""Trees whose trunks are laid for the groups that pay, and the edges that made-up futures use."""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.forecast import scenarios
from pdla_graphs.adjacency_kernel import Adjacency
from steiner_pdla.graphs.scenarios import nearest_first

from .prizes import PrizeFinder

LEANING = 0.5  # the discount on the edges of the old plan, in drawing a new one
FEWEST, EDGES = 8, 4_000_000  # A graph with too many edges, over all its scenarios, gets fewer of those.
THINNED = 2.0  # A scenario has about half of the requests, so each stands for two penalties.


def scenario_count(edges: int, most: int) -> int:
    """Return how many scenarios to draw on a graph with so many edges."""
    return int(np.clip(EDGES // max(edges, 1), FEWEST, most))


def scenario_prizes(times: Array, worth: Array) -> Array:
    """Return the prize of each group, in a scenario that has it."""
    return THINNED * worth * np.maximum(times, 1.0)


class Prospects(NamedTuple):
    """A graph whose bought edges are free, and groups that are each expected so often."""

    graph: Adjacency
    costs: Array
    root: int
    finder: PrizeFinder
    members: Array
    owners: Array  # the group of each member
    expected: Array
    worth: Array
    is_listed: Array  # flags the groups that a tree should reach even if they do not pay

    @property
    def prizes(self) -> Array:
        return self.expected * self.worth

    def _nearest_first(self, wanted: Array, discounted: Array, discount: float) -> Array:
        prices = self.costs.copy()
        prices[discounted] *= 1 - discount
        return nearest_first(self.graph, self.root, prices, self.members, self.owners)(wanted)

    def _what_pays(self, edges: Array) -> tuple[Array, Array]:
        """Return the edges of this forest that pay for themselves, and flags for the groups on them."""
        nodes, above = self.finder.pruned(edges, self.members, self.owners, self.prizes)
        is_kept = np.zeros(len(self.graph.starts), bool)
        is_kept[nodes] = True
        return above, np.bincount(self.owners, is_kept[self.members], len(self.expected)) > 0

    def by_moats(self) -> Array:
        """Return the forest of Goemans and Williamson. A group shares its prize among its members."""
        shares = self.prizes / np.bincount(self.owners, minlength=len(self.expected)).clip(1)
        return self.finder.moats(self.members, shares[self.owners])

    def extended(self, core: Array) -> Array:
        """Return a tree that has the core, and reaches all the listed groups."""
        return np.union1d(core, self._nearest_first(self.is_listed.copy(), core, 1.0))

    def redrawn(self, old: Array) -> Array:
        """Return another tree, for the listed groups that pay on the old one or promise most."""
        core, served = self._what_pays(old)
        wanted = self.is_listed & (served | (self.prizes > np.mean(self.prizes[self.is_listed])))
        return self.extended(self._what_pays(self._nearest_first(wanted, core, LEANING))[0])

    def paying_tree(self) -> Array:
        """Return the edges whose groups bring most over their cost: those of the moats, or of a redrawing."""

        def gain(found: tuple[Array, Array]) -> float:
            edges, served = found
            return float(self.prizes[served].sum() - self.costs[edges].sum())

        moats = self.by_moats()
        return max(map(self._what_pays, [moats, self.redrawn(moats)]), key=gain)[0]

    def usage(self, most: int) -> Array:
        """Return how often each edge is used in made-up futures, whose groups are joined if they pay."""
        count = scenario_count(len(self.costs), most)
        prizes = scenario_prizes(self.expected, self.worth)
        join = nearest_first(self.graph, self.root, self.costs, self.members, self.owners)
        used = np.zeros(len(self.costs))
        for wanted in scenarios(self.expected, count):
            own_prizes = np.where(wanted, prizes, 0.0)
            used[self.finder.pruned(join(wanted), self.members, self.owners, own_prizes)[1]] += 1
        return used / count

"""Trees that reach all the expected groups, and whose trunks are laid for those that pay."""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_graphs.adjacency_kernel import Adjacency
from steiner_pdla.graphs.scenarios import times_used
from steiner_pdla.offline.heuristics import BareGraph
from steiner_pdla.offline.prizes import paying_tree, pruned

LEANING = (0.5, 0.0)  # the discounts on the edges of the old plan, in the tries for a new one


class Prospects(NamedTuple):
    """A graph whose bought edges are free, and groups that each bring a prize."""

    layout: BareGraph
    graph: Adjacency
    root: int
    members: Array
    owners: Array  # the group of each member
    prizes: Array

    def _nearest_first(self, wanted: Array, discounted: Array, discount: float) -> Array:
        prices = self.layout.costs.copy()
        prices[discounted] *= 1 - discount
        return np.flatnonzero(times_used(self.graph, self.root, prices, self.members, self.owners, [wanted]))

    def _what_pays(self, edges: Array) -> tuple[Array, Array]:
        return pruned(self.layout, self.root, edges, self.members, self.owners, self.prizes)

    def extended(self, core: Array) -> Array:
        return self._nearest_first(np.ones(len(self.prizes), bool), core, 1.0)

    def searched(self) -> Array:
        """Return the edges of the offline solver's answer."""
        groups = np.split(self.members, np.flatnonzero(np.diff(self.owners)) + 1)
        return paying_tree(self.layout, self.root, groups, self.prizes)

    def redrawn(self, old: Array) -> list[Array]:
        """Return other trees, which are quickly found: for the groups that pay on the old one, or promise
        most.
        """
        core, served = self._what_pays(old)
        promising = self.prizes > np.mean(self.prizes)
        trees = [self._nearest_first(served | promising, core, discount) for discount in LEANING]
        return [self.extended(self._what_pays(tree)[0]) for tree in trees]

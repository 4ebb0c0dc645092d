"""Serve the clients of multicast.

Side by side, the trees are one tree, on which a client's places are a group.
"""

from collections.abc import Mapping
from math import inf, log2
from typing import Any

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.portfolio import ON_TREES, PortfolioSettings
from pdla_core.inputs.options import cut_engine
from pdla_core.inputs.servable import all_options, options_of
from pdla_core.inputs.terms import Terms
from pdla_core.online.backend import Backend
from pdla_core.online.batching import Batch
from pdla_core.online.book import Served
from pdla_core.online.bounds import Extent, Growth
from pdla_core.online.solutions import Solutions
from pdla_core.planning.plan import Route
from steiner_pdla.offline.batches import join_on_forest
from steiner_pdla.trees.bounds import growth_on_a_tree
from steiner_pdla.trees.tree import Tree

from .trees import Trees, costs_and_built


class MulticastBackend(Backend[Array]):
    """A parsed client is the edge above each of its places, with −1 for a root."""

    LABELS = Trees
    labels: Trees

    def __init__(self, trees: Trees, lam: float, options: Mapping[str, Any]) -> None:
        self.labels = trees
        self._tree = Tree(trees.parents)
        costs, built = costs_and_built(trees, options["built"])
        self.solutions = Solutions(cut_engine(costs, lam, options["method"]), self.experts, options, built)

    def experts(self, are_whole: bool) -> PortfolioSettings:
        return ON_TREES

    def growth(self, extent: Extent) -> Growth:
        return growth_on_a_tree(extent, log2(1 + len(self.labels)))

    def parse(self, request: Any, number: int, terms: Terms) -> Array:
        return options_of(self.labels.members, request, number, terms.penalty)

    def serve(self, request: Array, terms: Terms) -> Served:
        return self._tree.serve(self.solutions, request, terms.penalty)

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        groups = all_options(self.labels.members, self.each(requests), batch.terms.penalty)
        return join_on_forest(batch, self.labels.parents, groups)

    def cheapest_route(self, request: Array) -> Route:
        costs = self.solutions.engine.column("cost")
        held = self.solutions.held
        paths = (self._tree.path_to_root(edge) for edge in request.tolist())
        routes = (Route(path, float(costs[path] @ ~held[path]), 0.0) for path in paths)
        return min(routes, key=lambda route: route.cost, default=Route(None, inf, 0.0))

    def restore(self, state: State) -> None:
        super().restore(state)
        self._tree = Tree(self.labels.parents)

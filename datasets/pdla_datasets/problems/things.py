"""The kinds of thing that a problem can buy: where an instance keeps them, and how they are named."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_graphs.array_graph import ArrayGraph

from .matching import EdgeMatcher, Matcher, node_matcher


def held(instance: Any, name: str) -> Any:
    """Return a field as the instance holds it. Reading the attribute would turn arrays into networkx."""
    return vars(instance)[name]


class Things:
    """Things that are listed with their costs, such as sets, sites or an LP's variables."""

    field = "costs"  # of the instance, where they are
    parts: tuple[str, ...] = ("label",)  # the columns that name one of them in a table
    are_lines = False  # whether a map draws them as lines, and not as points
    verb = "served"  # for a customer who gets them

    def labels(self, instance: Any) -> list[Any]:
        costs = instance.costs
        return list(costs.keys() if hasattr(costs, "keys") else range(len(costs)))

    def count(self, instance: Any) -> int:
        return len(self.labels(instance))

    def names_in(self, label: Any) -> tuple[Any, ...]:
        """Return a label's cells under `parts`."""
        return (label,)

    def identity(self, label: Any) -> Any:
        """Return what is equal for all spellings of one label."""
        return label

    def matcher(self, instance: Any) -> Matcher | EdgeMatcher:
        """Return what finds these things as a side file writes them."""
        return Matcher(self.labels(instance))

    def matcher_of_requests(self, instance: Any) -> Matcher:
        """Return what finds the labels that requests hold."""
        return Matcher(self.labels(instance))

    def prices(self, instance: Any) -> Iterable[tuple[Any, ...]]:
        """Return each thing's names, followed by its cost."""
        return instance.costs.items()

    def costs_in_the_file(self, instance: Any) -> list[float] | None:
        """Return the costs in the order of `labels`, or None if the main file gave none."""
        costs = list(instance.costs.values() if hasattr(instance.costs, "values") else instance.costs)
        return None if set(costs) == {1.0} else costs

    def set_costs(self, instance: Any, costs: list[float]) -> None:
        """Give the things these costs, which are in the order of `labels`."""
        instance.costs = dict(zip(self.labels(instance), costs, strict=True))

    def repriced(self, labels: Any, prices: Array) -> Any:
        """Return a value for `field` with these prices. `labels` are a solver's."""
        return labels.table(prices)


class _OfAGraph(Things):
    """Vertices or edges, whose costs are the graph's attribute `weight`."""

    field = "graph"

    def _attributes(self, instance: Any) -> dict[str, Any]:
        raise NotImplementedError

    def matcher_of_requests(self, instance: Any) -> Matcher:
        return node_matcher(held(instance, "graph"))

    def costs_in_the_file(self, instance: Any) -> list[float] | None:
        costs = self._attributes(instance).get("weight")
        return None if costs is None else np.asarray(costs).tolist()

    def set_costs(self, instance: Any, costs: list[float]) -> None:
        self._attributes(instance)["weight"] = np.array(costs)


class GraphVertices(_OfAGraph):
    def _attributes(self, instance: Any) -> dict[str, Any]:
        return held(instance, "graph").node_data

    def labels(self, instance: Any) -> list[Any]:
        return list(held(instance, "graph"))

    def matcher(self, instance: Any) -> Matcher:
        return self.matcher_of_requests(instance)

    def prices(self, instance: Any) -> Iterable[tuple[Any, ...]]:
        return instance.graph.nodes(data="weight", default=1)


class GraphEdges(_OfAGraph):
    parts = ("source", "target")
    are_lines = True
    verb = "joined"

    def _attributes(self, instance: Any) -> dict[str, Any]:
        return held(instance, "graph").edge_data

    def labels(self, instance: Any) -> list[Any]:
        return list(held(instance, "graph").edges())

    def count(self, instance: Any) -> int:
        return int(held(instance, "graph").number_of_edges())

    def names_in(self, label: Any) -> tuple[Any, ...]:
        return tuple(label)

    def identity(self, label: Any) -> Any:
        return frozenset(label[-2:])

    def matcher(self, instance: Any) -> EdgeMatcher:
        return EdgeMatcher(held(instance, "graph"), getattr(instance.chart, "splits", None))

    def prices(self, instance: Any) -> Iterable[tuple[Any, ...]]:
        return instance.graph.edges(data="weight", default=1)

    def repriced(self, labels: Any, prices: Array) -> ArrayGraph:
        return ArrayGraph(labels.nodes.items, labels.ends, {"weight": prices})


class EdgesOfTrees(Things):
    """The edges of several trees, each labelled `(tree, u, v)`. No file holds such an instance."""

    field = "graph"

    def labels(self, instance: Any) -> list[Any]:
        trees = instance.graph.items() if hasattr(instance.graph, "items") else enumerate(instance.graph)
        return [(key, *edge) for key, tree in trees for edge in tree.edges()]

    def identity(self, label: Any) -> Any:
        return (*label[:-2], frozenset(label[-2:]))

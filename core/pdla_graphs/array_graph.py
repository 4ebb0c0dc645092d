"""A graph as arrays. Solvers read one as they read a networkx graph, in a small part of the memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdla_core.arrays import Array


@dataclass(eq=False, repr=False)
class Edges:
    """A list of edges, each as two places in `nodes`."""

    nodes: Sequence[Any]
    ends: Array

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, part: slice) -> "Edges":
        return Edges(self.nodes, self.ends[part])

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        for first in range(0, len(self), 10_000):
            flat = [self.nodes[j] for j in self.ends[first : first + 10_000].ravel().tolist()]
            yield from zip(flat[::2], flat[1::2], strict=True)

    def expanded(self) -> Any:
        return list(self)


@dataclass(eq=False, repr=False)
class ArrayGraph:
    """An attribute has a value for each node or edge, which is None where there is none."""

    nodes: Sequence[Any]
    ends: Array
    edge_data: dict[Any, Any] = field(default_factory=dict)
    node_data: dict[Any, Any] = field(default_factory=dict)
    graph: dict[str, Any] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.nodes)

    def __len__(self) -> int:
        return len(self.nodes)

    def edges(self) -> Edges:
        return Edges(self.nodes, self.ends)

    def number_of_edges(self) -> int:
        return len(self.ends)

    def expanded(self) -> Any:
        """Return the networkx graph."""
        import networkx as nx

        graph = nx.Graph(**self.graph)
        graph.add_nodes_from(zip(self.nodes, _records(self.node_data, len(self)), strict=True))
        edges = zip(self.edges(), _records(self.edge_data, len(self.ends)), strict=True)
        graph.add_edges_from((u, v, data) for (u, v), data in edges)
        return graph


def _records(columns: dict[Any, Any], count: int) -> Iterator[dict[Any, Any]]:
    lists = {name: _listed(values) for name, values in columns.items()}
    return (
        {name: values[i] for name, values in lists.items() if values[i] is not None} for i in range(count)
    )


def _listed(values: Any) -> Any:
    if not isinstance(values, np.ndarray):
        return values
    return values.tolist() if values.ndim == 1 else [None if x != x else (x, y) for x, y in values.tolist()]

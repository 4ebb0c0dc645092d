"""A user's graph as a simple rooted graph with edge costs, and the labels of its edges."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from pdla_core import InfeasibleError, InputError
from pdla_core.inputs.advice import warn
from pdla_core.inputs.checks import show
from pdla_core.inputs.labels import Labels
from pdla_core.jit import Array
from pdla_core.jit.memory import release
from pdla_graphs.intake import (
    as_graph,
    edge_keys,
    graph_attribute,
    is_networkx,
    link_matrix,
    one_way,
    read_graph,
)
from pdla_graphs.names import compact
from pdla_graphs.objects import sketch_of
from pdla_graphs.sketch import Sketch
from pdla_graphs.weights import edge_weights

AT_ROOT, OUT_OF_REACH = -1, -2


class EdgeTable(dict[Any, float]):
    """A value for each edge, found under either direction."""

    def __missing__(self, edge: Any) -> float:
        if edge not in self:
            raise KeyError(edge)
        return self[(*edge[:-2], edge[-1], edge[-2])]

    def __contains__(self, edge: Any) -> bool:
        has = super().__contains__
        return has(edge) or (
            isinstance(edge, tuple) and len(edge) > 1 and has((*edge[:-2], edge[-1], edge[-2]))
        )

    def get(self, edge: Any, default: Any = None) -> Any:
        return self[edge] if edge in self else default  # noqa: SIM401


class EdgeLabels(Labels):
    """Labels that end in the two nodes of an edge."""

    OF_EDGES = True

    def table(self, values: Array) -> dict[Any, float]:
        return EdgeTable(zip(self.names(np.arange(len(self))), values.tolist(), strict=True))


def _stands_for_streets(graph: Any, arcs: Array, nodes: int) -> bool:
    """Whether a directed graph has each arc both ways, or is of the kind that osmnx makes."""
    if is_networkx(graph) and (graph.is_multigraph() or "crs" in graph.graph):
        return True
    return not one_way(arcs, nodes).any()


class Network(EdgeLabels):
    """The labels of the variables: one `(u, v)` for each pair of adjacent nodes.

    Self loops are dropped, and parallel edges count as their cheapest. If the root's component is a tree,
    its edges point away from the root.
    """

    variable_of: Any
    doubts: list[str]  # for a solver to warn of

    def __init__(self, graph: Any, root: Any, weight: Any) -> None:
        graph = as_graph(graph)
        self.nodes, given = read_graph(graph)
        costs = edge_weights(graph, weight, self.nodes, given)
        self._merge(given, np.ones(len(given)) if costs is None else costs)
        directed = not isinstance(graph, Sketch) and graph.is_directed()
        self.root = self._find_root(graph, root, given if directed else None)
        self._search()
        release(len(self))
        if directed and not self.is_tree and not _stands_for_streets(graph, given, len(self.nodes)):
            raise InputError(
                "the graph is directed and not a tree, but an edge is bought for both directions; "
                "pass an undirected graph"
            )
        points_down = self.is_tree and np.array_equal(given, self.ends)
        self.doubts = ["the edges' directions are ignored: an edge is bought for both"] * (
            directed and not points_down
        )

    def told(self) -> Self:
        """Itself, once the user has been warned of what was assumed."""
        for doubt in self.doubts:
            warn(doubt)
        return self

    def state(self) -> dict[str, Any]:
        return {
            "nodes": (nodes := self.nodes.state())["items"],
            "aliases": nodes.get("aliases"),
            "ends": self.ends,
            "costs": self.costs,
            "variable_of": self.variable_of,
            "root": self.root,
        }

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        network = cls.__new__(cls)
        network.nodes, network.root = Labels(state["nodes"], state.get("aliases")), state["root"]
        network.ends, network.costs, network.variable_of = state["ends"], state["costs"], state["variable_of"]
        network._search()
        return network

    def _merge(self, given: Array, costs: Array) -> None:
        keys = edge_keys(given, len(self.nodes))
        keys.sort()
        if (given[:, 0] != given[:, 1]).all() and np.diff(keys).all():
            self.ends, self.costs, self.variable_of = given, costs, range(len(given))
            return
        proper = np.flatnonzero(given[:, 0] != given[:, 1])
        _, first, pair = np.unique(
            edge_keys(given[proper], len(self.nodes)), return_index=True, return_inverse=True
        )
        self.ends = given[proper[np.sort(first)]]
        self.variable_of = np.full(len(given), -1)  # for each of the graph's own edges
        self.variable_of[proper] = np.argsort(np.argsort(first))[pair]
        self.costs = np.full(len(first), np.inf)
        np.minimum.at(self.costs, self.variable_of[proper], costs[proper])

    def _find_root(self, graph: Any, root: Any, arcs: Array | None) -> int:
        if not len(self.nodes):
            raise InputError("the graph has no nodes, so it has no root")
        root = graph_attribute(graph, "root") if root is None else root
        if root is not None:
            found = self.nodes.find(root)
            if found is None:
                raise InputError(f"the root {show(root)} is not a node of the graph")
            return found
        sources: Any = [] if arcs is None else np.setdiff1d(arcs[:, 0], arcs[arcs[:, 0] != arcs[:, 1], 1])
        return int(sources[0]) if len(sources) == 1 else 0

    def _search(self) -> None:
        """Find the edge above each node in a breadth-first tree."""
        size, (tails, heads) = len(self.nodes), self.ends.T
        order, before = breadth_first_order(link_matrix(self.ends, size), self.root, directed=False)
        down, up = before[heads] == tails, before[tails] == heads
        self.above = np.full(size, OUT_OF_REACH)
        self.above[self.root] = AT_ROOT
        self.above[heads[down]], self.above[tails[up]] = np.flatnonzero(down), np.flatnonzero(up)
        self.is_tree = bool(np.count_nonzero(self.above[tails] != OUT_OF_REACH) == len(order) - 1)
        if self.is_tree:
            self.ends = np.where(up[:, None], self.ends[:, ::-1], self.ends).astype(np.int64)

    @property
    def parents(self) -> Array:
        """In a tree, the edge above each edge, or −1."""
        return np.maximum(self.above[self.ends[:, 0]], AT_ROOT)

    def members(self, group: Any, place: str) -> Array:
        """The nodes of a group that the root can reach."""
        nodes = self.nodes.find_all(group, place, "vertex")
        if not len(nodes):
            raise InputError(f"{place}: the group is empty")
        near = nodes[self.above[nodes] != OUT_OF_REACH]
        if not len(near):
            group, root = show(self.nodes.names(nodes)), show(self.nodes.name(self.root))
            raise InfeasibleError(f"{place}: no member of the group {group} is connected to the root {root}")
        return near

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def index(self) -> dict[Any, int]:
        return dict(zip(edge_keys(self.ends, len(self.nodes)).tolist(), range(len(self)), strict=True))

    def find(self, label: Any) -> int | None:
        if not isinstance(label, tuple | list | frozenset) or not 2 <= len(label) <= 3:  # A third is a key.
            return None
        u, v = map(self.nodes.find, tuple(label)[:2])
        return None if u is None or v is None else self.index.get(min(u, v) * len(self.nodes) + max(u, v))

    def name(self, j: int) -> Any:
        return tuple(self.nodes.names(self.ends[j]))

    def names(self, indices: Array) -> list[Any]:
        flat = self.nodes.names(self.ends[indices].ravel())
        return list(zip(flat[::2], flat[1::2], strict=True))

    @property
    def vector_length(self) -> int:
        return len(self.variable_of)

    def from_frame(self, frame: Any) -> Any:
        """The edges that a frame lists, with the values in its column `value` or `advice`, if it has one."""
        sketch = sketch_of(frame)
        values = [column for name, column in sketch.edge_data.items() if compact(name) in ("value", "advice")]
        return dict(zip(sketch.edges(), values[0], strict=True)) if values else set(sketch.edges())

    def from_vector(self, values: Array) -> Array:
        merged = np.zeros(len(self) + 1)  # The last place takes the self loops.
        np.maximum.at(merged, np.asarray(self.variable_of, int), values)
        return merged[:-1]

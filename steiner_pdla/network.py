"""A user's graph as a simple rooted graph with edge costs, and the labels of its edges."""

from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from pdla_core import InfeasibleError, InputError
from pdla_core.arrays import Array
from pdla_core.errors import EmptyRequest
from pdla_core.inputs.advice import warn
from pdla_core.inputs.built import read_built
from pdla_core.inputs.checks import each, show
from pdla_core.inputs.labels import Labels
from pdla_core.jit.memory import release
from pdla_graphs.array_graph import ArrayGraph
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
from pdla_graphs.objects import array_graph_of
from pdla_graphs.weights import built_flags, edge_weights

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
    PARTS: tuple[str, ...] = ("source", "target")

    def table(self, values: Array) -> dict[Any, float]:
        return EdgeTable(zip(self.names(np.arange(len(values))), values.tolist(), strict=True))


def _stands_for_streets(graph: Any, arcs: Array, nodes: int) -> bool:
    """Say whether a directed graph has each arc both ways, or is of the kind that osmnx makes."""
    if is_networkx(graph) and (graph.is_multigraph() or "crs" in graph.graph):
        return True
    return not one_way(arcs, nodes).any()


def _likely_root(arcs: Array) -> int:
    """Return an arborescence's source, or else the first node."""
    sources = np.setdiff1d(arcs[:, 0], arcs[arcs[:, 0] != arcs[:, 1], 1])
    return int(sources[0]) if len(sources) == 1 else 0


class Network(EdgeLabels):
    """The labels of the variables: one `(u, v)` for each pair of adjacent nodes.

    Self loops are dropped, and parallel edges count as their cheapest. If the root's component is a tree,
    its edges point away from the root.
    """

    variable_of: Any
    doubts: list[str]  # for a solver to warn of
    built: Array  # They cost nothing. Among them are the edges that tie the other roots to the first.
    ties = 0  # how many of those the graph lacks. They come last, and are never shown.
    tails: Any = None  # of a directed graph or a multigraph: each edge's own first node, and its key
    keys: Any = None

    def __init__(self, graph: Any, root: Any, weight: Any, roots: Any = None, built: Any = None) -> None:
        graph = as_graph(graph)
        self.nodes, given = read_graph(graph)
        costs = edge_weights(graph, weight, self.nodes, given)
        self._merge(given, costs := np.ones(len(given)) if costs is None else costs)
        directed = not isinstance(graph, ArrayGraph) and graph.is_directed()
        if is_networkx(graph) and (directed or graph.is_multigraph()):
            self._note_origins(graph, given, costs)
        named = self._named_roots(graph, root, roots)
        self.root = int(named[0]) if len(named) else _likely_root(given if directed else given[:0])
        self.roots = np.append(self.root, named[1:])
        self.built = read_built(built_flags(graph, built, True), self, "edge")
        self._tie(self.roots[1:])
        self.costs[self.built] = 0.0
        self._search()
        release(len(self))
        if directed and not self.is_tree and not _stands_for_streets(graph, given, len(self.nodes)):
            raise InputError(
                "the graph is directed and not a tree, but an edge is bought for both directions; "
                "pass an undirected graph"
            )
        points_down = self.is_tree and np.array_equal(given, self.ends[: len(self) - self.ties])
        self.doubts = []
        if directed and not points_down:
            self.doubts.append("the edges' directions are ignored: an edge is bought for both")
        hangs_from_its_root = directed and self.is_tree and len(np.unique(given[:, 1])) == len(given)
        self.is_rooted = bool(len(named)) or hangs_from_its_root

    def warn_of_assumptions(self, rooted: bool = True) -> Self:
        """Warn the user of what was assumed, and return the network."""
        for doubt in self.doubts:
            warn(doubt)
        if rooted and not self.is_rooted:
            warn(f"no root is given, so the root is {show(self.nodes.name(self.root))}; choose with root=")
        return self

    def state(self) -> dict[str, Any]:
        return {
            "nodes": (nodes := self.nodes.state())["items"],
            "aliases": nodes.get("aliases"),
            "ends": self.ends,
            "costs": self.costs,
            "variable_of": self.variable_of,
            "root": self.root,
            "built": self.built,
            "ties": self.ties,
            "tails": self.tails,
            "keys": self.keys,
        }

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        network = cls.__new__(cls)
        network.nodes = Labels(state["nodes"], state.get("aliases"))
        network.root = state["root"]
        network.ends = state["ends"]
        network.costs = state["costs"]
        network.variable_of = state["variable_of"]
        network.built = state.get("built", np.empty(0, np.int64))
        network.ties = state.get("ties", 0)
        network.tails = state.get("tails")
        network.keys = state.get("keys")
        network._search()
        return network

    @classmethod
    def bare(cls, ends: Array, costs: Array, size: int, root: int) -> Self:
        """Return numbered nodes and distinct edges, with nothing built."""
        fields = {"nodes": range(size), "ends": ends, "costs": costs, "root": root}
        return cls.restored(fields | {"variable_of": range(len(ends))})

    def _merge(self, given: Array, costs: Array) -> None:
        """Drop self loops, and keep of parallel edges one at their least cost."""
        keys = edge_keys(given, len(self.nodes))
        keys.sort()
        if (given[:, 0] != given[:, 1]).all() and np.diff(keys).all():
            self.ends = given
            self.costs = costs
            self.variable_of = range(len(given))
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

    def _note_origins(self, graph: Any, given: Array, costs: Array) -> None:
        """Of parallel edges, the first of the cheapest."""
        variables = np.asarray(self.variable_of, int)
        cheapest = np.argsort(costs, kind="stable")
        found, first = np.unique(variables[cheapest], return_index=True)
        origins = cheapest[first[found >= 0]]
        self.tails = given[origins, 0]
        if graph.is_multigraph():
            keys = [key for _, _, key in graph.edges(keys=True)]
            self.keys = [keys[i] for i in origins.tolist()]

    def _named_roots(self, graph: Any, root: Any, roots: Any) -> Array:
        """Return the roots that the user or the graph names. There may be none."""
        if not len(self.nodes):
            raise InputError("the graph has no nodes, so it has no root")
        if roots is not None and root is not None:
            raise InputError("give root or roots, not both")
        if roots is None:
            root = graph_attribute(graph, "root") if root is None else root
            roots = [] if root is None else [root]
        elif not (roots := list(each(roots, "roots"))):
            raise InputError("roots is empty; it must name at least one node")
        if None in (found := list(map(self.nodes.find, roots))):
            raise InputError(f"the root {show(roots[found.index(None)])} is not a node of the graph")
        return np.array(list(dict.fromkeys(found)), dtype=np.int64)

    def _tie(self, others: Array) -> None:
        """Join the other roots to the first by edges that are built, so that any of them will do."""
        if len(others):
            ties = np.column_stack([np.full(len(others), self.root), others])
            size = len(self.nodes)
            new = ties[~np.isin(edge_keys(ties, size), edge_keys(self.ends, size))]
            self.ends = np.vstack([self.ends, new])
            self.costs = np.pad(self.costs, (0, len(new)))
            tied = np.flatnonzero(np.isin(edge_keys(self.ends, size), edge_keys(ties, size)))
            self.built = np.union1d(self.built, tied)
            self.ties = len(new)
            vars(self).pop("index", None)

    def _search(self) -> None:
        """Find the edge above each node in a breadth-first tree."""
        size = len(self.nodes)
        tails, heads = self.ends.T
        order, before = breadth_first_order(link_matrix(self.ends, size), self.root, directed=False)
        down = before[heads] == tails
        up = before[tails] == heads
        self.above = np.full(size, OUT_OF_REACH)
        self.above[self.root] = AT_ROOT
        self.above[heads[down]] = np.flatnonzero(down)
        self.above[tails[up]] = np.flatnonzero(up)
        self.is_tree = bool(np.count_nonzero(self.above[tails] != OUT_OF_REACH) == len(order) - 1)
        if self.is_tree:
            self.ends = np.where(up[:, None], self.ends[:, ::-1], self.ends).astype(np.int64)

    @property
    def parents(self) -> Array:
        """In a tree, the edge above each edge, or −1."""
        return np.maximum(self.above[self.ends[:, 0]], AT_ROOT)

    def members(self, group: Any, place: str) -> Array:
        """Return the nodes of a group that the root can reach."""
        try:
            nodes = self.nodes.find_all(group, place, "vertex")
        except InputError:
            if isinstance(group, list) or self.nodes.find(group) is None:
                raise
            raise InputError(
                f"{place}: {show(group)} is a node, but a group is a list of nodes; "
                "to join every terminal, pass [[t] for t in terminals]"
            ) from None
        if not len(nodes):
            raise EmptyRequest(f"{place}: the group is empty")
        near = nodes[self.above[nodes] != OUT_OF_REACH]
        if not len(near):
            group = show(self.nodes.names(nodes))
            root = "any root" if self.ties else f"the root {show(self.nodes.name(self.root))}"
            raise InfeasibleError(f"{place}: no member of the group {group} is connected to {root}")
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

    def find_each(self, labels: list[Any]) -> Array:
        if not len(self) or not all(type(label) is tuple and len(label) == 2 for label in labels):
            return super().find_each(labels)
        ends = self.nodes.find_each(list(chain.from_iterable(labels))).reshape(-1, 2)
        size = len(self.nodes)
        keys = edge_keys(self.ends, size)
        wanted = edge_keys(ends, size)  # It is negative if an end is unknown.
        order = np.argsort(keys)
        found = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
        return np.where(keys[found] == wanted, found, -1)

    def name(self, j: int) -> Any:
        return tuple(self.nodes.names(self.ends[j]))

    def names(self, indices: Array) -> list[Any]:
        flat = self.nodes.names(self.ends[indices].ravel())
        return list(zip(flat[::2], flat[1::2], strict=True))

    def keyed(self, indices: Array) -> list[Any]:
        if self.tails is None:
            return self.names(indices)
        tails = self.tails[indices]
        ends = self.nodes.names(tails), self.nodes.names(self.ends[indices].sum(axis=1) - tails)
        keys = [] if self.keys is None else [[self.keys[j] for j in indices.tolist()]]
        return list(zip(*ends, *keys, strict=True))

    def table(self, values: Array) -> dict[Any, float]:
        return super().table(values[: len(self) - self.ties])

    @property
    def vector_length(self) -> int:
        return len(self.variable_of)

    def from_frame(self, frame: Any) -> Any:
        """Return the edges that a frame lists, with the values in its column `value` or `advice`, if it has
        one.
        """
        array_graph = array_graph_of(frame)
        values = [
            column for name, column in array_graph.edge_data.items() if compact(name) in ("value", "advice")
        ]
        return dict(zip(array_graph.edges(), values[0], strict=True)) if values else set(array_graph.edges())

    def from_vector(self, values: Array) -> Array:
        merged = np.zeros(len(self) + 1)  # The last place takes the self loops.
        np.maximum.at(merged, np.asarray(self.variable_of, int), values)
        return merged[:-1]

"""Read networkx graphs, igraph graphs and lists of edges into labels and index arrays."""

import sys
from collections.abc import Callable, Mapping, Set
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core.errors import InputError
from pdla_core.inputs.checks import cost_vector, each, show, vector
from pdla_core.inputs.labels import Labels
from pdla_core.jit import Array

DEFAULT_WEIGHT = "weight"


def _is_graph_of(library: str, graph: Any) -> bool:
    """A graph's library is loaded already, so this imports nothing."""
    return library in sys.modules and isinstance(graph, sys.modules[library].Graph)


def is_networkx(graph: Any) -> bool:
    return _is_graph_of("networkx", graph)


def is_igraph(graph: Any) -> bool:
    return _is_graph_of("igraph", graph)


def is_graph(graph: Any) -> bool:
    return is_networkx(graph) or is_igraph(graph)


def read_graph(graph: Any) -> tuple[Labels, Array]:
    """Return the nodes, and the edges as pairs of indices, both in the graph's own order."""
    if is_networkx(graph):
        nodes = Labels(list(graph))
        return nodes, _networkx_edges(graph, nodes)
    if is_igraph(graph):
        return _igraph_nodes(graph), np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    if is_index_array(graph):
        ids, ends = np.unique(graph, return_inverse=True)
        return Labels(ids.tolist()), ends.reshape(-1, 2)
    index: dict[Any, int] = {}
    edges = each(graph.tolist() if isinstance(graph, np.ndarray) else graph, "the graph")
    flat = [index.setdefault(v, len(index)) for i, edge in enumerate(edges) for v in pair(edge, f"edge {i}")]
    return Labels(list(index)), np.array(flat, dtype=np.int64).reshape(-1, 2)


def is_index_array(edges: Any) -> bool:
    return isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.shape[1:] == (2,)


def link_matrix(edges: Array, nodes: int) -> sparse.csr_array:
    """The adjacency matrix, with each edge in its own direction only."""
    return sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(nodes, nodes))


def edge_keys(edges: Array, nodes: int) -> Array:
    """A number for each edge that is the same in either direction."""
    tails, heads = edges.astype(np.int64, copy=False).T
    return np.minimum(tails, heads) * nodes + np.maximum(tails, heads)


def pair(edge: Any, place: str) -> tuple[Any, Any]:
    try:
        u, v = [] if isinstance(edge, str | bytes) else tuple(edge)
        hash((u, v))
    except (TypeError, ValueError):
        raise InputError(f"{place}: an edge is a pair of vertices, not {show(edge)}") from None
    return u, v


def _networkx_edges(graph: Any, nodes: Labels) -> Array:
    find = nodes.index.__getitem__
    if graph.is_multigraph() or graph.is_directed() or hasattr(graph, "_graph"):  # `_graph` marks a view
        return np.fromiter(map(find, chain.from_iterable(graph.edges())), np.int64).reshape(-1, 2)
    neighbours = [adjacent for _, adjacent in graph.adjacency()]  # Several times faster than `edges`.
    heads = np.fromiter(map(find, chain.from_iterable(neighbours)), np.int64)
    tails = np.repeat(np.arange(len(nodes)), np.fromiter(map(len, neighbours), np.int64))
    first = tails <= heads
    return np.column_stack([tails[first], heads[first]])


def _igraph_nodes(graph: Any) -> Labels:
    if "name" not in graph.vs.attributes():
        return Labels(range(graph.vcount()))
    nodes = Labels(graph.vs["name"])
    for j, name in enumerate(nodes.items):
        if nodes.index[name] != j:
            raise InputError(f"vertices {j} and {nodes.index[name]} share the name {show(name)}")
    return nodes


def attribute(graph: Any, name: Any, of_edges: bool) -> list[Any]:
    """The value on each node or edge, with None where there is none. Empty for a list of edges."""
    if is_networkx(graph):
        if of_edges:
            return [value for _, _, value in graph.edges(data=name)]
        return [value for _, value in graph.nodes(data=name)]
    if is_igraph(graph):
        items = graph.es if of_edges else graph.vs
        return items[name] if name in items.attributes() else []
    return []


def graph_attribute(graph: Any, name: str) -> Any:
    if is_networkx(graph):
        return graph.graph.get(name)
    return graph[name] if is_igraph(graph) and name in graph.attributes() else None


def read_weights(graph: Any, weight: Any, count: int, label: Callable[[int], Any], noun: str) -> Array | None:
    """The cost of each vertex or edge, from an attribute, a mapping or a vector. None means all are 1."""
    if weight is None:
        return None
    if isinstance(weight, Mapping):
        values = [weight.get(label(j)) for j in range(count)]
        if noun == "edge":
            values = [weight.get(label(j)[::-1]) if v is None else v for j, v in enumerate(values)]
    elif isinstance(weight, str):
        values = attribute(graph, weight, noun == "edge")
        if all(value is None for value in values):
            if weight == DEFAULT_WEIGHT or count == 0:
                return None
            raise InputError(f"weight is {weight!r}, but no {noun} has it{_hint(graph, noun == 'edge')}")
    elif isinstance(weight, Set) or not hasattr(weight, "__iter__"):
        raise InputError(f"weight is {show(weight)}; it must be an attribute name, a mapping or a vector")
    else:
        values = vector(weight, "weight", count)
    try:
        return cost_vector(values, lambda j: f"the cost of {noun} {show(label(j))}")
    except InputError:
        for j, value in enumerate(values):
            if value is None:
                what = repr(weight) if isinstance(weight, str) else "cost"
                raise InputError(f"{noun} {show(label(j))} has no {what}, though others do") from None
        raise


def _hint(graph: Any, of_edges: bool) -> str:
    names: Any = []
    if is_networkx(graph):
        names = {key for *_, data in (graph.edges if of_edges else graph.nodes)(data=True) for key in data}
    elif is_igraph(graph):
        names = (graph.es if of_edges else graph.vs).attributes()
    return f"; the attributes are {', '.join(sorted(map(repr, names))[:8])}" if names else ""

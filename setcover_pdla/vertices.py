"""The vertices, costs and edges of a vertex cover instance, from any accepted form."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.built import read_built
from pdla_core.inputs.checks import each, show
from pdla_core.inputs.frames import is_frame, unviewed
from pdla_core.inputs.labels import Labels, labelled_costs
from pdla_core.inputs.terms import in_order_of
from pdla_graphs.array_graph import Edges
from pdla_graphs.intake import as_graph, edge_keys, is_graph, is_networkx, read_graph
from pdla_graphs.objects import array_graph_of, is_index_array, pair
from pdla_graphs.weights import built_flags, node_weights


class VertexInstance(NamedTuple):
    vertices: Labels
    costs: Array
    edges: Array  # pairs of indices
    built: Array  # Their costs are 0.


class Indexed:
    """Edges whose ends have been looked up. One by one they come as pairs of labels."""

    def __init__(self, edges: Array, vertices: Labels) -> None:
        self.edges = edges
        self._vertices = vertices

    def __len__(self) -> int:
        return len(self.edges)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return (tuple(self._vertices.names(ends)) for ends in self.edges)


def read_instance(graph: Any, weight: Any, built: Any = None) -> VertexInstance:
    """Read the vertices, their costs and the edges.

    With a list of edges, a vector or mapping of costs also says which vertices there are.
    """
    lists_vertices = not (weight is None or isinstance(weight, str) or callable(unviewed(weight)))
    if lists_vertices and not (is_graph(graph) or _is_table(graph)):
        vertices, costs = labelled_costs(weight, "vertex")
        edges = index_edges(graph, vertices)
    else:
        vertices, edges = read_graph(graph := as_graph(graph))
        given = node_weights(graph, weight, vertices)
        costs = np.ones(len(vertices)) if given is None else given
    costs[held := read_built(built_flags(graph, built, False), vertices, "vertex")] = 0.0
    return VertexInstance(vertices, costs, edges, held)


def edge_penalties(instance: VertexInstance, edges: Array, penalty: Any) -> Any:
    """Return a mapping from edge to penalty, as a list in the order of these edges.

    One that it lacks has none.
    """
    if not (isinstance(penalty, Mapping) and all(isinstance(key, tuple) for key in penalty)):
        return in_order_of(edges, penalty, "penalty")
    size = len(instance.vertices)
    keys = edge_keys(index_edges(list(penalty), instance.vertices), size)
    return list(
        map(dict(zip(keys.tolist(), penalty.values(), strict=True)).get, edge_keys(edges, size).tolist())
    )


def _is_table(edges: Any) -> bool:
    """Say whether these are edges in a form that cannot be walked pair by pair."""
    return (
        is_frame(edges)
        or sparse.issparse(edges)
        or (isinstance(edges, np.ndarray) and edges.shape[1:] > (2,))
    )


def listed_edges(edges: Any, vertices: Labels) -> Any:
    """Return edges in any form, as indices if they are known already, and else as an iterable of pairs."""
    if isinstance(edges, Indexed):
        return edges
    if isinstance(edges, Edges) and edges.nodes is vertices.items:
        return Indexed(edges.ends, vertices)
    if in_range(edges, vertices):
        return Indexed(edges, vertices)
    if is_networkx(edges):
        edges = list(edges.edges())
    elif _is_table(edges) or (
        isinstance(edges, list) and set(map(type, edges)) == {tuple} and len(edges[0]) > 2
    ):
        edges = list(array_graph_of(edges).edges())
    return edges if (known := known_edges(edges, vertices)) is None else Indexed(known, vertices)


def in_range(edges: Any, vertices: Labels) -> bool:
    """Say whether `edges` is an array that already holds the vertices' indices."""
    if not (is_index_array(edges) and isinstance(vertices.items, range)):
        return False
    return not len(edges) or bool(edges.min() >= 0 and edges.max() < len(vertices))


def known_edges(edges: Any, vertices: Labels) -> Array | None:
    """Look up a list of pairs of known vertices in one pass. None if it is anything else."""
    if not isinstance(edges, list) or set(map(type, edges)) - {tuple, list} or set(map(len, edges)) != {2}:
        return None
    try:
        return np.fromiter(map(vertices.index.__getitem__, chain.from_iterable(edges)), np.int64).reshape(
            -1, 2
        )
    except (KeyError, TypeError):
        return None


def index_edges(edges: Any, vertices: Labels) -> Array:
    """Return edges in any form as pairs of indices. An unknown vertex is an error."""
    if isinstance(edges := listed_edges(edges, vertices), Indexed):
        return edges.edges
    edges = list(each(edges.tolist() if isinstance(edges, np.ndarray) else edges, "edges"))
    if (known := known_edges(edges, vertices)) is not None:
        return known
    flat = []
    for number, edge in enumerate(edges):
        for label in pair(edge, f"request {number}"):
            j = vertices.find(label)
            if j is None:
                raise InputError(f"request {number}: unknown vertex {show(label)}")
            flat.append(j)
    return np.array(flat, dtype=np.int64).reshape(-1, 2)


def edge_matrix(edges: Array, vertices: int) -> sparse.csr_array:
    """Return a row for each edge, with a 1 for each end."""
    entries = (np.ones(edges.size), edges.astype(np.int64).ravel(), np.arange(0, edges.size + 1, 2))
    matrix = sparse.csr_array(entries, shape=(len(edges), vertices))
    matrix.sum_duplicates()
    matrix.data[:] = 1.0
    return matrix


def in_order(instance: VertexInstance, order: Any) -> Array:
    """Return the edges that `order` lists, each of which must be in the graph."""
    if order is None:
        return instance.edges
    edges = index_edges(order, instance.vertices)

    size = len(instance.vertices)
    foreign = np.flatnonzero(~np.isin(edge_keys(edges, size), edge_keys(instance.edges, size)))
    if len(foreign):
        edge = tuple(instance.vertices.names(edges[foreign[0]]))
        raise InputError(f"request {foreign[0]}: {show(edge)} is not an edge of the graph")
    return edges

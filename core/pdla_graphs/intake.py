"""Read graphs of any accepted kind into labels, index arrays and attributes."""

from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pdla_core.arrays import Array
from pdla_core.errors import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.frames import is_networkx, is_of
from pdla_core.inputs.labels import Labels

from .array_graph import ArrayGraph
from .objects import array_graph_of

DEFAULT_WEIGHT = "weight"
IGRAPH_ALIASES = ("_nx_name", "id", "label")  # where its readers put the names of vertices


def is_igraph(graph: Any) -> bool:
    return is_of("igraph", "Graph", graph)


def is_graph(graph: Any) -> bool:
    return isinstance(graph, ArrayGraph) or is_networkx(graph) or is_igraph(graph)


def as_graph(graph: Any) -> Any:
    return graph if is_graph(graph) else array_graph_of(graph)


def read_graph(graph: Any) -> tuple[Labels, Array]:
    """Return the nodes, and the edges as pairs of indices, both in the graph's own order."""
    if is_networkx(graph):
        nodes = Labels(list(graph))
        return nodes, _networkx_edges(graph, nodes)
    if is_igraph(graph):
        return _igraph_nodes(graph), np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    array_graph = as_graph(graph)
    return Labels(array_graph.nodes), array_graph.ends


def link_matrix(edges: Array, nodes: int) -> sparse.csr_array:
    """Return the adjacency matrix, with each edge in its own direction only."""
    return sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(nodes, nodes))


def reached_from(root: int, edges: Array, nodes: int) -> Array:
    """Flag the nodes that these edges join to the root."""
    flags = np.zeros(nodes, dtype=bool)
    flags[breadth_first_order(link_matrix(edges, nodes), root, directed=False)[0]] = True
    return flags


def one_way(arcs: Array, nodes: int) -> Array:
    """Flag the arcs whose reverse is not among them."""
    return ~np.isin(arcs @ np.array([1, nodes]), arcs @ np.array([nodes, 1]))


def edge_keys(edges: Array, nodes: int) -> Array:
    """Return a number for each edge that is the same in either direction."""
    tails, heads = edges.astype(np.int64, copy=False).T
    return np.minimum(tails, heads) * nodes + np.maximum(tails, heads)


def _is_simple(graph: Any) -> bool:
    """Say whether it is undirected, has no parallel edges, and is not a view, which `_graph` marks."""
    return not (graph.is_multigraph() or graph.is_directed() or hasattr(graph, "_graph"))


def _edge_values(graph: Any, name: Any) -> list[Any]:
    """Return each edge's value, in the order of networkx's `edges`, which is slower."""
    done = set()
    values = []
    for node, adjacent in graph.adjacency():
        for other, data in adjacent.items():
            if other not in done:
                values.append(data.get(name))
        done.add(node)
    return values


def _networkx_edges(graph: Any, nodes: Labels) -> Array:
    find = nodes.index.__getitem__
    if not _is_simple(graph):
        return np.fromiter(map(find, chain.from_iterable(graph.edges())), np.int64).reshape(-1, 2)
    neighbours = [adjacent for _, adjacent in graph.adjacency()]  # Several times faster than `edges`.
    heads = np.fromiter(map(find, chain.from_iterable(neighbours)), np.int64)
    tails = np.repeat(np.arange(len(nodes)), np.fromiter(map(len, neighbours), np.int64))
    first = tails <= heads
    return np.column_stack([tails[first], heads[first]])


def _can_be_aliases(names: list[Any]) -> bool:
    """They must differ from each other, and from the numbers by which igraph knows the vertices."""
    plain = all(isinstance(name, str | int | tuple) for name in names)
    return plain and len(set(names)) == len(names) and not set(names) & set(range(len(names)))


def _igraph_nodes(graph: Any) -> Labels:
    if "name" not in graph.vs.attributes():
        named = (graph.vs[name] for name in IGRAPH_ALIASES if name in graph.vs.attributes())
        aliases = next((names for names in named if _can_be_aliases(names)), None)
        return Labels(range(graph.vcount()), aliases)
    nodes = Labels(graph.vs["name"])
    for j, name in enumerate(nodes.items):
        if nodes.index[name] != j:
            raise InputError(f"vertices {j} and {nodes.index[name]} share the name {show(name)}")
    return nodes


def attribute(graph: Any, name: Any, of_edges: bool) -> Any:
    """Return the value on each node or edge, with None where there is none.

    It may be empty if none has one.
    """
    if is_networkx(graph):
        if of_edges and _is_simple(graph):
            return _edge_values(graph, name)
        if of_edges:
            return [value for _, _, value in graph.edges(data=name)]
        return [value for _, value in graph.nodes(data=name)]
    if is_igraph(graph):
        items = graph.es if of_edges else graph.vs
        return items[name] if name in items.attributes() else []
    return (
        (graph.edge_data if of_edges else graph.node_data).get(name, [])
        if isinstance(graph, ArrayGraph)
        else []
    )


def attribute_names(graph: Any, of_edges: bool) -> list[Any]:
    if is_networkx(graph):
        records = (data for _, _, data in graph.edges(data=True)) if of_edges else graph.nodes.values()
        return list(dict.fromkeys(chain.from_iterable(records)))
    if is_igraph(graph):
        return (graph.es if of_edges else graph.vs).attributes()
    return list(graph.edge_data if of_edges else graph.node_data)


def graph_attribute(graph: Any, name: str) -> Any:
    if is_igraph(graph):
        return graph[name] if name in graph.attributes() else None
    return graph.graph.get(name)

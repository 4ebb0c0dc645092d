"""Graphs that are not yet graph objects: frames, matrices, mappings, and edges that carry their costs."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core.errors import InputError
from pdla_core.inputs.advice import warn
from pdla_core.inputs.checks import each, frozen, is_collection, is_number, show
from pdla_core.inputs.frames import distinct, is_frame, is_series, keyed

from .array_graph import ArrayGraph
from .columns import Doubt, find_ends, sample_of


def is_index_array(edges: Any) -> bool:
    return isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.shape[1:] == (2,)


def pair(edge: Any, place: str) -> tuple[Any, Any]:
    try:
        u, v = [] if isinstance(edge, str | bytes | Mapping) else tuple(edge)
        u = frozen(u)
        v = frozen(v)
        hash((u, v))
    except (TypeError, ValueError):
        raise InputError(f"{place}: an edge is a pair of vertices, not {show(edge)}") from None
    return u, v


def array_graph_of(graph: Any) -> ArrayGraph:
    if is_frame(graph):
        return _of_frame(graph)
    if np.ma.is_masked(graph):
        if not _is_adjacency(graph.filled(0)):
            raise InputError("some edges are masked; drop their rows, or pass a square matrix")
        graph = graph.filled(0)
    if is_index_array(graph):
        ids, ends = np.unique(graph, return_inverse=True)
        return ArrayGraph(ids.tolist(), ends.reshape(-1, 2))
    if sparse.issparse(graph) or _is_adjacency(graph):
        _warn_of_zeros(graph)
        return _of_matrix(graph, range(graph.shape[0]))
    if _may_be_a_small_matrix(graph):
        raise InputError(
            "these three rows may be edges with their costs, or an adjacency matrix; "
            "pass a scipy.sparse matrix, or a dict from edge to cost"
        )
    if isinstance(graph, np.ndarray):
        if graph.ndim == 2 and len(graph) == 2 and graph.shape[1] > 2:
            raise InputError(
                f"the edges have shape {graph.shape}, which looks transposed; each row must be an edge, "
                "so pass .T, or .tolist() if it is one already"
            )
        graph = (
            [[*map(_whole, row[:2]), *row[2:]] for row in graph.tolist()]
            if graph.ndim == 2
            else graph.tolist()
        )
    if is_series(graph) and graph.index.nlevels > 1:
        graph = keyed(graph, "the graph")
    if isinstance(graph, Mapping) and not hasattr(graph, "isdisjoint"):  # networkx's edge views are both.
        return _of_mapping(graph)
    _refuse_triples(edges := list(each(graph, "the graph")))
    return _of_edges(edges)


def _whole(label: Any) -> Any:
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _is_adjacency(array: Any) -> bool:
    if not (isinstance(array, np.ndarray) and array.ndim == 2 and array.dtype.kind in "biuf"):
        return False
    size = len(array)
    return array.shape[1] == size and (
        size > 3 or (size == 3 and (array == array.T).all() and not array.trace())
    )


def _may_be_a_small_matrix(graph: Any) -> bool:
    """Say whether it is 3 by 3 with nothing on its diagonal, and would have a loop if its rows were edges."""
    if not (isinstance(graph, list | np.ndarray) and getattr(graph, "ndim", 2) == 2 and len(graph) == 3):
        return False
    if not all(
        isinstance(row, list | np.ndarray) and len(row) == 3 and all(map(is_number, row)) for row in graph
    ):
        return False
    return not any(graph[i][i] for i in range(3)) and any(row[0] == row[1] for row in graph)


def _warn_of_zeros(matrix: Any) -> None:
    """A zero may be meant as a free edge if it is stored, or if infinity marks the pairs that have none."""
    if sparse.issparse(matrix):
        entries = sparse.coo_array(matrix)
        zeros = np.count_nonzero((entries.data == 0) & (entries.coords[0] != entries.coords[-1]))
    else:
        pairs = matrix[~np.eye(len(matrix), dtype=bool)]
        zeros = np.count_nonzero((pairs == 0) & np.isinf(pairs).any())
    if zeros:
        warn(
            f"{zeros:,} entries of the matrix are zero, and so no edges; for free edges, pass a list of edges"
        )


def _of_matrix(matrix: Any, nodes: Any) -> ArrayGraph:
    """An entry that is not stored, or is infinite, is no edge. A stored zero is none either."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix is square, but this has shape {matrix.shape}")
    entries = sparse.coo_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    kept = (entries.data != 0) & (entries.data != np.inf)
    ends = np.column_stack(entries.coords)[kept].astype(np.int64)
    costs = entries.data[kept]
    if not (entries.tocsr() != entries.T.tocsr()).nnz:
        ends = ends[upper := ends[:, 0] <= ends[:, 1]]
        costs = costs[upper]
    return ArrayGraph(nodes, ends, {"weight": costs})


def _of_labelled_matrix(frame: Any) -> ArrayGraph | None:
    """An adjacency matrix, or a pivot table whose rows and columns are both nodes."""
    rows = set(frame.index)
    columns = set(frame.columns)
    square = rows == columns and len(rows) > 1
    pivot = frame.columns.name is not None and frame.index.name is not None
    if not (square or pivot or (frame.index.dtype.kind not in "iu" and rows & columns)):
        return None
    try:
        values = frame.to_numpy(dtype=float, na_value=0)
    except (TypeError, ValueError):
        return None
    nodes = list(
        dict.fromkeys([*distinct(frame.index, "the matrix"), *distinct(frame.columns, "the matrix")])
    )
    place = {v: j for j, v in enumerate(nodes)}
    tails, heads = values.nonzero()
    ends = tails, np.array([place[v] for v in frame.columns])[heads]
    matrix = sparse.coo_array((values[tails, heads], ends), shape=(len(nodes),) * 2)
    by_chance = nodes == list(range(len(nodes))) and not pivot and not _is_adjacency(matrix.toarray())
    return None if by_chance else _of_matrix(matrix, nodes)


def _of_frame(frame: Any) -> ArrayGraph:
    if frame.index.nlevels == 1 and len(frame) and (matrix := _of_labelled_matrix(frame)) is not None:
        return matrix
    if frame.index.nlevels > 1:  # osmnx keeps the ends in the index.
        frame = frame.reset_index(allow_duplicates=True)
    names = frame.columns.tolist()
    columns = [frame.iloc[:, k] for k in range(frame.shape[1])]
    columns = [column.dt.total_seconds() if column.dtype.kind == "m" else column for column in columns]
    values = [column.astype(object).where(column.notna(), None).tolist() for column in columns]
    if len(names) < 2:
        raise InputError(f"a frame of edges needs two columns for the ends, but this has {show(names)}")
    unnamed = names == list(range(len(names)))
    try:
        first, second = (
            find_ends([] if unnamed else names, list(map(sample_of, values))) if len(frame) else (0, 1)
        )
    except Doubt as doubt:
        raise InputError(f"{doubt}; rename the right ones to 'source' and 'target'") from None
    if None in values[first] or None in values[second]:
        raise InputError(
            f"edge {(values[first] if None in values[first] else values[second]).index(None)} lacks an end"
        )
    array_graph = _of_edges(list(zip(map(_whole, values[first]), map(_whole, values[second]), strict=True)))
    array_graph.edge_data = {name: values[k] for k, name in enumerate(names) if k not in (first, second)}
    array_graph.graph["table"] = True
    return array_graph


def _of_mapping(graph: Mapping[Any, Any]) -> ArrayGraph:
    """From edge to cost or attributes, or from node to its neighbours."""
    values = list(graph.values())
    around = all(map(is_collection, values)) and not (
        all(isinstance(key, tuple) for key in graph)
        and all(
            isinstance(value, Mapping) and all(isinstance(name, str) for name in value) for value in values
        )
    )
    if not around:
        edges = [edge[:2] if isinstance(edge, tuple) and len(edge) == 3 else edge for edge in graph]
        return _of_edges([(*pair(edge, f"edge {i}"), values[i]) for i, edge in enumerate(edges)], keys=False)
    if _lists_costs(graph):
        return _of_edges([(u, *pair) for u, near in graph.items() for pair in near], keys=False, nodes=graph)
    edges = [
        (u, v, data)
        for u, near in graph.items()
        for v in near
        for data in (_parallel(near[v]) if isinstance(near, Mapping) else [{}])
    ]
    return _of_edges(edges, keys=False, nodes=graph)


def _lists_costs(graph: Mapping[Any, Any]) -> bool:
    """Say whether each neighbour comes with its cost, as in `{"a": [("b", 3)]}`. Such pairs are no nodes."""
    if any(isinstance(node, tuple) or isinstance(near, Mapping | Iterator) for node, near in graph.items()):
        return False
    entries = [entry for near in graph.values() for entry in near]
    are_pairs = all(isinstance(e, tuple | list) and len(e) == 2 and is_number(e[1]) for e in entries)
    return are_pairs and any(frozen(entry[0]) in graph for entry in entries)


def _refuse_triples(edges: list[Any]) -> None:
    """A third item that is text is no cost, and may be the second end."""
    sample = edges[:1000]
    if sample and all(isinstance(e, tuple | list) and len(e) == 3 and isinstance(e[2], str) for e in sample):
        with suppress(Doubt):
            if find_ends([], [sample_of(column) for column in zip(*sample, strict=True)]) != (0, 2):
                return
        raise InputError(
            f"in {show(edges[0])}, the middle item may be a kind of link; "
            "pass pairs, as in [(u, v) for u, _, v in triples]"
        )


def _parallel(data: Any) -> Any:
    """A multigraph keeps each edge's attributes under its key."""
    by_key = isinstance(data, Mapping) and data and all(isinstance(own, Mapping) for own in data.values())
    return data.values() if by_key else [data]


def _of_edges(edges: list[Any], keys: bool = True, nodes: Any = ()) -> ArrayGraph:
    """Pairs, or pairs followed by a cost or by attributes. `keys` says that a third item may be a key."""
    index = {v: j for j, v in enumerate(nodes)}
    flat = []
    data = dict[Any, list[Any]]()
    for i, edge in enumerate(edges):
        if isinstance(edge, tuple | list) and len(edge) in (3, 4):
            extra = edge[-1]
            edge = edge[:2] if len(edge) == 3 or isinstance(edge[-1], Mapping) else edge
            for name, value in extra.items() if isinstance(extra, Mapping) else [("weight", extra)]:
                if name not in data:
                    data[name] = [None] * len(edges)
                data[name][i] = value
        flat += [index.setdefault(v, len(index)) for v in pair(edge, f"edge {i}")]
    array_graph = ArrayGraph(list(index), np.array(flat, dtype=np.int64).reshape(-1, 2), data)
    if (
        keys
        and all(is_collection(e) and len(e) == 3 and is_number(e[2]) for e in edges[:1])
        and _are_keys(array_graph)
    ):
        array_graph.graph["doubt"] = "the edges' third items may be their costs, or a multigraph's keys"
    return array_graph


def _are_keys(array_graph: ArrayGraph) -> bool:
    seen = Counter[Any]()
    for ends, value in zip(
        map(tuple, array_graph.ends.tolist()), array_graph.edge_data.get("weight", ()), strict=False
    ):
        if not isinstance(value, int) or value != seen[ends]:
            return False
        seen[ends] += 1
    return bool(seen)

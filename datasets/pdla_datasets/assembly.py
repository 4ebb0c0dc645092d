"""A graph's draft becomes an instance of vertex cover or of group Steiner."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_core.inputs.integers import compacted
from pdla_graphs.array_graph import ArrayGraph, Edges
from pdla_graphs.columns import Doubt, find_node_cost
from pdla_graphs.intake import edge_keys

from .formats.draft import GraphDraft
from .instance import Instance
from .problems.matching import node_matcher
from .text.origin import Origin


def _merged(source: Origin, draft: GraphDraft) -> tuple[Array, Array | None]:
    """Return the distinct edges in the file's order. Of parallel edges the cheapest counts."""
    ends = draft.ends.astype(np.int32, copy=False)
    costs = draft.costs
    if not (repeats := len(ends) - draft.distinct):
        return ends, costs
    source.notes.append(
        f"merged {repeats} repeated or reversed edges{'' if costs is None else ', at the least cost'}"
    )
    keys = edge_keys(ends, len(draft.nodes))
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    del keys
    first = np.minimum.reduceat(order, starts)
    kept = np.zeros(len(ends), dtype=bool)
    kept[first] = True
    if costs is not None:
        costs, least = costs.copy(), np.minimum.reduceat(costs[order], starts)
        costs[first] = least
    return ends[kept], None if costs is None else costs[kept]


def _array_graph(draft: GraphDraft, nodes: Sequence[Any], ends: Array, costs: Array | None) -> ArrayGraph:
    """Edges stand as networkx will list them, so that results do not depend on whether it has been built."""
    low = np.minimum(*ends.T)
    high = np.maximum(*ends.T)
    order = np.sort(low.astype(np.int64) * len(ends) + np.arange(len(ends))) % max(len(ends), 1)
    edge_data = {} if costs is None else {"weight": costs[order]}
    return ArrayGraph(nodes, np.column_stack([low[order], high[order]]), edge_data, draft.node_data)


def _has_named_cost(names: Any) -> bool:
    try:
        return find_node_cost(names) is not None
    except Doubt:
        return True


def vertex_cover(source: Origin, draft: GraphDraft, priced_elsewhere: bool) -> tuple[Instance, Any]:
    """Return the instance, and what it buys in the file's order."""
    nodes = compacted(draft.nodes)
    ends, costs = _merged(source, draft)
    if draft.node_doubt and not priced_elsewhere and not source.options.unit_costs:
        raise draft.node_doubt
    if source.options.unit_costs:
        draft.node_data.pop("weight", None)
    if "weight" not in draft.node_data and _has_named_cost(draft.node_data):  # It was passed over on purpose.
        draft.node_data["weight"] = np.ones(len(nodes))
    if loops := np.count_nonzero(ends[:, 0] == ends[:, 1]):
        source.notes.append(f"{loops} self loops force their vertices")
    if len(ends) and costs is not None:
        source.notes.append(
            "ignored the edges' costs: with no groups this is vertex cover, which buys vertices"
        )
    return Instance("vertex_cover", Edges(nodes, ends), graph=_array_graph(draft, nodes, ends, costs)), nodes


def _root(source: Origin, graph: ArrayGraph, written: Any) -> Any:
    root = written if type(written) is int and written in graph.nodes else node_matcher(graph).find(written)
    if root is None:
        source.fail(None, f"the root {show(written)} is not a vertex of the graph")
    return root


def edge_graph(source: Origin, draft: GraphDraft, priced_elsewhere: bool) -> tuple[ArrayGraph, Edges]:
    """Return the graph of a problem that buys edges, and those in the file's order."""
    nodes = compacted(draft.nodes)
    ends, costs = _merged(source, draft)
    if draft.edge_doubt and not priced_elsewhere and not source.options.unit_costs:
        raise draft.edge_doubt
    if (loops := ends[:, 0] == ends[:, 1]).any():
        ends = ends[~loops]
        costs = None if costs is None else costs[~loops]
        source.notes.append(f"ignored {loops.sum()} self loops")
    if "weight" in draft.node_data:
        source.notes.append("ignored the vertices' weights: group Steiner buys edges")
    return _array_graph(draft, nodes, ends, None if source.options.unit_costs else costs), Edges(nodes, ends)


def group_steiner(source: Origin, draft: GraphDraft, priced_elsewhere: bool) -> tuple[Instance, Any]:
    (graph, listed) = edge_graph(source, draft, priced_elsewhere)
    groups = draft.groups or []
    root = draft.root
    if root is None:
        if not groups:
            source.fail(None, "there are no terminals and no root")
        root = groups[0][0]
        source.notes.append(
            f"no root is given, so the root is {show(root)}, the first vertex of the first group"
        )
    graph.graph["root"] = root = _root(source, graph, root)
    roots = list(dict.fromkeys(_root(source, graph, written) for written in draft.roots))
    fields = {"root": root, "roots": roots if len(roots) > 1 else None, "penalty": draft.penalty}
    return Instance("group_steiner", groups, graph=graph, **fields), listed

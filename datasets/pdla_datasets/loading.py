"""`load`: a file and its side files become an instance."""

from typing import Any

import networkx as nx

from pdla_core.inputs.checks import show
from pdla_core.storage.files import FilePath

from .formats.detection import read
from .formats.draft import GraphDraft, SetDraft
from .instance import Instance
from .sides.matching import node_matcher
from .sides.side_files import read_costs, read_groups, read_order
from .text.source import Source


def load(
    path: FilePath,
    format: str | None = None,
    *,
    costs: FilePath | None = None,
    groups: FilePath | None = None,
    order: FilePath | None = None,
    root: Any = None,
    weight: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance file, plain or gzipped, in any format of docs/formats.md. Raises only `InputError`.

    `costs`, `groups` and `order` are CSV or JSON side files. A graph is vertex cover unless it has groups or
    `root` is given. `weight` names the column or attribute that holds the costs.
    """
    source = Source(path, encoding)

    def side(file: FilePath) -> Source:
        opened = Source(file, encoding)
        source.notes += opened.notes
        opened.notes = source.notes
        return opened

    name, draft = read(source, format, weight)
    if isinstance(draft, SetDraft):
        if groups is not None or root is not None:
            source.fail(None, "this is set cover, which has no groups and no root")
        instance, listed = Instance("set_cover", draft.elements, costs=draft.costs), list(draft.costs)
    else:
        graph, edges = _simple_graph(source, draft)
        if groups is not None:
            draft.groups, named_root = read_groups(side(groups), node_matcher(graph))
            draft.root = draft.root if named_root is None else named_root
        if draft.groups is None and root is None:
            instance, listed = _vertex_cover(source, graph, edges), list(graph)
        else:
            instance = _group_steiner(source, graph, draft.groups or [], draft.root if root is None else root)
            listed = [(u, v) for u, v in edges if u != v]
    if costs is not None:
        _set_costs(instance, read_costs(side(costs), instance, listed))
    if order is not None:
        instance.requests = read_order(side(order), instance)
    instance.name, instance.format, instance.notes = source.path.name, name, source.notes
    return instance


def _simple_graph(source: Source, draft: GraphDraft) -> tuple[nx.Graph, list[tuple[Any, Any]]]:
    """The graph, and its distinct edges in the file's order. Of parallel edges the cheapest counts."""
    graph, edges = nx.Graph(), []
    graph.add_nodes_from(draft.nodes.items())
    priced = any(cost is not None for _, _, cost in draft.edges)
    for u, v, cost in draft.edges:
        if priced and cost is None:
            source.fail(None, f"the edge {show((u, v))} has no cost, though others do")
        if not graph.has_edge(u, v):
            edges.append((u, v))
            graph.add_edge(u, v, **({"weight": cost} if priced else {}))
        elif cost is not None:
            graph[u][v]["weight"] = min(graph[u][v]["weight"], cost)
    if repeats := len(draft.edges) - len(edges):
        source.notes.append(
            f"merged {repeats} repeated or reversed edges{', at the least cost' if priced else ''}"
        )
    return graph, edges


def _vertex_cover(source: Source, graph: nx.Graph, edges: list[tuple[Any, Any]]) -> Instance:
    if loops := nx.number_of_selfloops(graph):
        source.notes.append(f"{loops} self loops force their vertices")
    if edges and "weight" in graph.edges[edges[0]]:
        source.notes.append(
            "ignored the edges' costs: with no groups this is vertex cover, which buys vertices"
        )
    return Instance("vertex_cover", edges, graph=graph)


def _group_steiner(source: Source, graph: nx.Graph, groups: list[list[Any]], root: Any) -> Instance:
    if loops := list(nx.selfloop_edges(graph)):
        graph.remove_edges_from(loops)
        source.notes.append(f"ignored {len(loops)} self loops")
    if any("weight" in data for data in graph.nodes.values()):
        source.notes.append("ignored the vertices' weights: group Steiner buys edges")
    if root is None:
        if not groups:
            source.fail(None, "there are no terminals and no root")
        root = groups[0][0]
        source.notes.append(
            f"no root is given, so the root is {show(root)}, the first vertex of the first group"
        )
    graph.graph["root"] = node_matcher(graph).find(root)
    if graph.graph["root"] is None:
        source.fail(None, f"the root {show(root)} is not a vertex of the graph")
    return Instance("group_steiner", groups, graph=graph, root=graph.graph["root"])


def _set_costs(instance: Instance, costs: dict[Any, float]) -> None:
    if instance.problem == "set_cover":
        instance.costs = {label: costs[label] for label in instance.costs}
    elif instance.problem == "vertex_cover":
        nx.set_node_attributes(instance.graph, costs, "weight")
    else:
        nx.set_edge_attributes(instance.graph, costs, "weight")

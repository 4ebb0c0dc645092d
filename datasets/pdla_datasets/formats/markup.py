"""GML and GraphML, through networkx's readers, with the file's own order of edges."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import Source, label_of

from .draft import GraphDraft

Links = list[tuple[Any, Any, dict[str, Any]]]
PLACE = "pdla_place"  # The attribute that carries an edge's place in the file through networkx.


@contextmanager
def _parsing(source: Source, name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # networkx raises nearly every built-in error on one damaged file or another.
        line = re.search(r"(?:at \(|line )(\d+)", str(error))
        at = min(int(line[1]), len(source.lines)) if line else None
        source.fail(at, f"this is not valid {name}: {' '.join(str(error).split())[:150]}")


def read_gml(source: Source, weight: str | None = None) -> GraphDraft:
    places = count()

    def mark(found: re.Match[str]) -> str:
        """Allow parallel edges, which Topology Zoo has without saying so, and number the edges."""
        extra = {"graph": " multigraph 1 ", "edge": f" {PLACE} {next(places)} "}
        return "" if found[0].startswith("multigraph") else found[0] + extra.get(found[1], "")

    text = re.sub(r'"[^"]*"|#.*|\bmultigraph +\d|\b(graph|edge)\s*\[', mark, source.text)
    with _parsing(source, "GML"):
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
        links = sorted(graph.edges(data=True), key=lambda link: link[2][PLACE])
    names = {v: label_of(str(data.get("label", v))) for v, data in graph.nodes(data=True)}
    uses = Counter(names.values())
    if shared := [v for v, name in names.items() if uses[name] > 1]:
        names |= {v: f"{names[v]}#{v}" for v in shared}
        source.notes.append(
            f"{len(shared)} nodes share labels, and got their ids added: {show(names[shared[0]])}"
        )
    for v, data in graph.nodes(data=True):
        data["alias"] = v
        if isinstance(drawn := data.get("graphics"), dict):
            data.setdefault("pos", (drawn.get("x"), drawn.get("y")))
    return _draft(source, graph, names, links, weight)


def read_graphml(source: Source, weight: str | None = None) -> GraphDraft:
    if (entity := source.text.find("<!ENTITY")) >= 0:
        source.fail(source.text.count("\n", 0, entity) + 1, "XML entities are not supported")
    text = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", source.text)  # The text is decoded already.
    with _parsing(source, "GraphML"):
        tree = ElementTree.fromstring(text)
        elements = tree.findall(".//{*}edge")
        for place, element in enumerate(elements):
            element.set("id", str(place))
        graph = nx.parse_graphml(ElementTree.tostring(tree, encoding="unicode"), force_multigraph=True)
        ends = [(element.attrib["source"], element.attrib["target"]) for element in elements]
        links = [(u, v, graph.graph["edge_default"] | graph[u][v][key]) for key, (u, v) in enumerate(ends)]
    declared = {element.get("id") for element in tree.findall(".//{*}node")}
    for v, data in graph.nodes(data=True):
        if v not in declared:
            source.fail(None, f"an edge names the node {show(v)}, which the file does not declare")
        data |= graph.graph["node_default"] | data | {"alias": data.get("label")}
    return _draft(source, graph, {v: label_of(v) for v in graph}, links, weight)


def _draft(source: Source, graph: Any, names: dict[Any, Any], links: Links, weight: str | None) -> GraphDraft:
    if len(set(names.values())) < len(names):
        source.fail(None, f"two nodes have the label {show(Counter(names.values()).most_common(1)[0][0])}")
    if graph.is_directed():
        source.notes.append("read the directed graph as undirected")
    nodes = {names[v]: data for v, data in graph.nodes(data=True)}
    node_costs = _costs(source, [(f"node {show(v)}", data) for v, data in nodes.items()], weight)
    edge_costs = _costs(
        source, [(f"edge {show((names[u], names[v]))}", data) for u, v, data in links], weight
    )
    if weight is not None and all(cost is None for cost in node_costs + edge_costs):
        source.fail(None, f"no node or edge has the attribute {show(weight)}")
    for data, cost in zip(nodes.values(), node_costs, strict=True):
        data.pop("weight", None)
        data.update({} if cost is None else {"weight": cost})
    edges = [(names[u], names[v], cost) for (u, v, _), cost in zip(links, edge_costs, strict=True)]
    return GraphDraft(nodes, edges, root=graph.graph.get("root"))


def _costs(source: Source, items: list[tuple[str, dict[str, Any]]], weight: str | None) -> list[float | None]:
    keys = {str(key).lower(): key for _, data in items for key in data}
    for name in ("weight", "cost") if weight is None else (weight.lower(),):
        if name in keys:
            return [source.amount(place, data.get(keys[name]), f"its {name}") for place, data in items]
    return [None] * len(items)

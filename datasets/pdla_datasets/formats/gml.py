"""GML, through networkx's reader, with the file's own order of edges."""

import re
from itertools import count

from pdla_datasets.text.source import Source, label_of

from .attributed import by_attribute, drafted, linked, made_distinct, parsing
from .draft import GraphDraft

PLACE = "pdla_place"  # The attribute that carries an edge's place in the file through networkx.
TOKENS = r'"[^"]*+"|#.*|\bmultigraph +\d|\b(graph|edge)\s*+\[|(?<![\w.])(\d++)([eE][+-]?\d++)\b'


def read_gml(source: Source) -> GraphDraft:
    import networkx as nx

    places = count()

    def mend(found: re.Match[str]) -> str:
        """Allow parallel edges, number the edges, and spell numbers and text as networkx needs them."""
        if found[2]:
            return f"{found[2]}.0{found[3]}"
        if found[0].startswith('"'):
            return found[0].replace("\n", " ") + "\n" * found[0].count("\n")
        extra = " multigraph 1 " if found[1] == "graph" else f" {PLACE} {next(places)} " if found[1] else ""
        return found[0] + extra if found[1] else ""

    text = re.sub(TOKENS, mend, source.text)
    with parsing(source, "GML"):
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
        links = sorted(graph.edges(data=True), key=lambda link: link[2].pop(PLACE))
    names = {v: label_of(str(data.get("label", v))) for v, data in graph.nodes(data=True)}
    for v, data in graph.nodes(data=True):
        data["alias"] = v if "label" in data else data.get("name", v)
        if isinstance(drawn := data.get("graphics"), dict):
            data.setdefault("pos", (drawn.get("x"), drawn.get("y")))
    draft = drafted(
        source,
        made_distinct(source, names),
        linked(source, graph, (link[:2] for link in links)),
        by_attribute(source, list(graph.nodes.values())),
        by_attribute(source, [data for *_, data in links]),
        graph.is_directed(),
    )
    draft.root = graph.graph.get("root")
    return draft

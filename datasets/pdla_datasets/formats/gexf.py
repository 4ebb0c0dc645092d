"""GEXF, through networkx's reader, with the file's own order of edges."""

import io
import re
from xml.etree import ElementTree

from pdla_datasets.text.source import Source, label_of

from .attributed import by_attribute, drafted, linked, parsing, refuse_entities
from .draft import GraphDraft

NAMESPACE = "http://www.gexf.net/1.2draft"  # the one that every release of networkx reads
TYPES = (  # those of GEXF 1.3, as networkx knows them
    dict.fromkeys(("integer", "int", "long", "short", "byte", "biginteger"), "long")
    | dict.fromkeys(("float", "double", "bigdecimal"), "double")
    | {"boolean": "boolean"}
)


def read_gexf(source: Source) -> GraphDraft:
    import networkx as nx

    refuse_entities(source)
    with parsing(source, "GEXF"):
        tree = ElementTree.fromstring(re.sub(r"\A\s*+<\?xml[^>]*>", "", source.text))
        for element in tree.iter():
            space, _, tag = element.tag.rpartition("}")
            element.tag = f"{{{NAMESPACE}{'/viz' * space.endswith('/viz')}}}{tag}"
        for element in tree.iter():  # Of the drawing only positions are of use, and its spellings vary.
            element[:] = [e for e in element if "/viz}" not in e.tag or e.tag.endswith("position")]
        for position in tree.findall(".//{*}position"):
            position.attrib.setdefault("z", "0")
        edges = tree.findall(".//{*}edge")
        graphs = tree.findall("{*}graph")
        directed = graphs[0].get("defaultedgetype") == "directed" or any(
            e.get("type") == "directed" for e in edges
        )
        graphs[0].set("defaultedgetype", "undirected")
        for place, edge in enumerate(edges):
            edge.set("id", str(place))
            edge.attrib.pop("type", None)
        for attribute in tree.findall(".//{*}attribute"):  # networkx would take these for the edge's place.
            attribute.set("type", TYPES.get(attribute.get("type", ""), "string"))
            attribute.set("title", re.sub("^(id|networkx_key)$", "given id", attribute.get("title", "")))
        declared = [node.attrib["id"] for node in tree.findall(".//{*}node")]
        graph = nx.read_gexf(io.BytesIO(ElementTree.tostring(tree)), version="1.2draft")
        given = {int(data.pop("id")): data for *_, data in graph.edges(data=True)}
        defaults = graph.graph.get("edge_default", {})
        if any("weight" in edge.attrib for edge in edges):  # Gephi leaves out a weight of 1.
            defaults = {"weight": 1.0} | defaults
        records = [defaults | given[place] for place in range(len(edges))]
        nodes = [graph.graph.get("node_default", {}) | graph.nodes[v] for v in declared]
        ends = linked(source, declared, [(edge.attrib["source"], edge.attrib["target"]) for edge in edges])
    for data in nodes:
        data["alias"] = data.get("label")
        if isinstance(viz := data.pop("viz", None), dict) and "position" in viz:
            data.setdefault("pos", (viz["position"]["x"], viz["position"]["y"]))
    labels = list(map(label_of, declared))
    return drafted(source, labels, ends, by_attribute(source, nodes), by_attribute(source, records), directed)

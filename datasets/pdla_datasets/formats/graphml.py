"""GraphML, as a stream of XML events. Nested graphs are flattened, and no tree of the document is built."""

from array import array
from collections import defaultdict
from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import CHUNK, Source, label_of

from .attributed import Columns, check_spread, drafted, parsing, refuse_entities
from .draft import GraphDraft

TYPES: dict[str, Callable[[str], Any]] = {
    "boolean": lambda text: text.strip().lower() in ("true", "1"),
    "float": float,
    "double": float,
    **dict.fromkeys(
        ("int", "integer", "long"), lambda text: label_of(text) if text.strip().isdigit() else float(text)
    ),
}


class Key(NamedTuple):
    name: str
    domain: str
    read: Callable[[str], Any]


class Graph:
    def __init__(self) -> None:
        self.index = defaultdict[str, int](count().__next__)  # An edge may come before its nodes.
        self.declared = array("q")
        self.ends = array("q")
        self.directed = False
        self.data: dict[str, Columns] = {"node": {}, "edge": {}, "graph": {}}


class Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.parser = expat.ParserCreate("utf-8")
        self.keys: dict[str, Key] = {}
        self.defaults: dict[Key, Any] = {}
        self.graphs: dict[str, Graph] = {}
        self.graph = Graph()
        self.key = Key("", "", str)
        self.owners: list[tuple[str, int]] = []  # the open elements that data may belong to
        self.text: list[str] = []
        self.in_label = False
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text.append

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        graph = self.graph
        if self.in_label:  # yEd puts a label's style after its text.
            return
        self.text.clear()
        self.in_label = tag in ("NodeLabel", "EdgeLabel")
        if tag == "data":
            if given["key"] not in self.keys:
                self.source.fail(
                    self.parser.CurrentLineNumber, f"the key {show(given['key'])} is not declared"
                )
            self.key = self.keys[given["key"]]
        elif tag == "edge":
            self.owners.append(("edge", len(graph.ends) // 2))
            graph.ends.extend((graph.index[given["source"]], graph.index[given["target"]]))
        elif tag == "node":
            self.owners.append(("node", len(graph.declared)))
            graph.declared.append(graph.index[given["id"]])
        elif tag == "key":
            name = given.get("attr.name", given["id"])
            read = TYPES.get(given.get("attr.type", ""), str)
            self.key = self.keys[given["id"]] = Key(name, given.get("for", "all"), read)
        elif tag == "graph":
            if not self.owners:
                name = given.get("id", "")
                self.graphs[name if name and name not in self.graphs else str(len(self.graphs) + 1)] = (
                    self.graph
                ) = Graph()
            self.graph.directed |= given.get("edgedefault") == "directed"
            self.owners.append(("nested" if self.owners else "graph", 0))
        elif tag == "port":
            self.owners.append(("port", 0))
        elif tag in ("hyperedge", "locator"):
            self.source.fail(self.parser.CurrentLineNumber, f"GraphML's {tag} is not supported")
        elif tag == "Geometry":  # yEd's
            self.keep("x", given.get("x"))
            self.keep("y", given.get("y"))

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if self.in_label and not tag.endswith("Label"):
            return
        self.in_label = False
        if tag in ("edge", "node", "graph", "port"):
            self.owners.pop()
        elif tag in ("data", "default", "NodeLabel", "EdgeLabel") and (text := "".join(self.text)).strip():
            try:
                value = text.strip() if tag.endswith("Label") else self.key.read(text)
            except ValueError:
                self.source.fail(
                    self.parser.CurrentLineNumber, f"{self.key.name} is {show(text)}, not a number"
                )
            if tag == "default":
                self.defaults[self.key] = value
            else:
                self.keep(self.key.name if tag == "data" else "label", value)
        self.text.clear()

    def keep(self, name: str, value: Any) -> None:
        kind, place = self.owners[-1] if self.owners else ("", 0)
        if (columns := self.graph.data.get(kind)) is not None:
            values = columns.setdefault(name, [])
            if len(values) != place:
                check_spread(self.source, len(columns), place)
                values += [None] * (place - len(values))
            values[place : place + 1] = [value]

    def columns(self, graph: Graph, kind: str, size: int) -> Columns:
        defaults = {key.name: value for key, value in self.defaults.items() if key.domain in (kind, "all")}
        names = [*graph.data[kind], *defaults]
        given = graph.data[kind]
        check_spread(self.source, len(names), size)
        padded = {name: given.get(name, []) + [None] * (size - len(given.get(name, []))) for name in names}
        return padded | {
            name: [own if v is None else v for v in padded[name]] for name, own in defaults.items()
        }


def read_graphml(source: Source) -> GraphDraft:
    refuse_entities(source)
    reader = Reader(source)
    text = source.text
    with parsing(source, "GraphML"):
        for start in range(text.find("<"), len(text), 16 * CHUNK):
            reader.parser.Parse(text[start : start + 16 * CHUNK].encode())
        reader.parser.Parse(b"", True)
    several = len(reader.graphs) != 1
    graph = reader.graphs[source.pick(list(reader.graphs), "graph")] if several else reader.graph
    ids = list(graph.index)
    declared = np.frombuffer(graph.declared, np.int64)
    place = np.full(len(ids), -1)
    place[declared] = np.arange(len(declared))
    if (place < 0).any():
        source.fail(
            None, f"an edge names the node {show(ids[place.argmin()])}, which the file does not declare"
        )
    ends = place[np.frombuffer(graph.ends, np.int64)].reshape(-1, 2)
    node_data = reader.columns(graph, "node", len(declared))
    if alias := node_data.get("label", node_data.get("name")):
        node_data["alias"] = alias
    nodes = [label_of(ids[j]) for j in graph.declared]
    draft = drafted(source, nodes, ends, node_data, reader.columns(graph, "edge", len(ends)), graph.directed)
    draft.root = graph.data["graph"].get("root", [None])[0]
    return draft

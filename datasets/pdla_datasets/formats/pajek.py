"""Pajek's .net files, read by igraph.

igraph refuses much that other writers put at the ends of lines, and fills up a matrix that is cut short. So
the lines are trimmed and the matrices counted first.
"""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import Source, label_of
from pdla_graphs.columns import NUMBER

from .attributed import made_distinct
from .draft import GraphDraft

HEADING = re.compile(r"^[ \t]*\*(\w*)(.*)$", re.MULTILINE)
COMMENT = re.compile(r"^[ \t]*%.*$", re.MULTILINE)
POINT = rf"(?:[ \t]++(?:{NUMBER.pattern})(?!\S)){{2}}"
# A label may hold quotes. It ends at one that a point follows, or after which the next quote begins a word.
QUOTED = rf'"(?:.*?"(?={POINT}|(?!\S)(?![^"\n]*+(?<=\S)"))|[^"\n]*+")'
VERTEX = re.compile(
    rf"^[ \t]*(\S++)[ \t]++(?:(?P<quoted>{QUOTED})|(?P<bare>\S++))(?P<point>{POINT})?.*$", re.MULTILINE
)
EDGE = re.compile(r"^([ \t]*\S++[ \t]++\S++(?:[ \t]++(?![^\W\d]+(?!\S))\S++)?).*$", re.MULTILINE)
NO_COST = re.compile(r"^[ \t]*\S++[ \t]++\S++[ \t]++(inf|infinity|nan)(?!\S)", re.MULTILINE | re.IGNORECASE)


def _vertex(found: re.Match[str]) -> str:
    """Return its number, label and point. igraph 1.0 writes a quote as `&#34;`, and 0.11 escapes it."""
    label = found["bare"] or found["quoted"][1:-1]
    if found["quoted"] and '\\"' in label:
        label = re.sub(r'\\(["\\])', r"\1", label)
    return f'{found[1]} "{label.replace(chr(34), "&#34;")}"{found["point"] or ""}'


def _trimmed(source: Source, spelt_out: bool = False) -> str:
    """Each line stays where it was, unless lists of edges are `spelt_out`, one edge to a line."""
    text, *parts = HEADING.split(COMMENT.sub("", source.text))
    shape: tuple[int, int] | None = None
    for heading, rest, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        section = heading.lower()
        line = text.count("\n") + 1
        sizes = re.findall(r"\S+", rest)[:2]
        if section == "vertices" and shape is None and sizes:
            count = source.size(line, sizes[0], "nodes")
            first = (
                source.whole(line, sizes[1], "the first mode", 0, count)
                if sizes[1:] and sizes[1].isdigit()
                else 0
            )
            shape = (first, count - first) if first else (count, count)
            heading = f"Vertices {count} {first or ''}"
            body = VERTEX.sub(_vertex, body)
        elif section not in (
            ("network",) if shape is None else ("edges", "arcs", "edgeslist", "arcslist", "matrix")
        ):
            source.fail(
                line, f"{show('*' + heading)} is not supported here; the file must hold just one network"
            )
        elif shape is None:
            heading += " net"
        elif section == "matrix" and (entries := len(body.split())) != shape[0] * shape[1]:
            source.fail(
                line, f"the matrix has {entries} entries, not {shape[0]} × {shape[1]}; is the file cut short?"
            )
        elif section in ("edgeslist", "arcslist") and spelt_out:
            rows = (row.split() for row in body.split("\n"))
            heading = heading[:-4]
            body = "\n" + "".join(f"{row[0]} {v} 1\n" for row in rows for v in row[1:])
        elif section in ("edges", "arcs"):
            if odd := NO_COST.search(body) if not source.options.unit_costs else None:
                source.amount(line + body.count("\n", 0, odd.start()), odd[1], "the cost")
            body = re.sub(r"(?<!\S)\.(?=\d)", "0.", EDGE.sub(r"\1", body))
        text += f"*{heading}{body}"
    if shape is None or section == "vertices":
        source.fail(source.last_line, "the file has no section of edges; is it cut short?")
    return text + "\n"


def _parsed(source: Source, text: str) -> Any:
    import igraph

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder, "graph.net")).write_text(text, encoding="utf-8", errors="replace")
        try:
            return igraph.Graph.Read_Pajek(str(path))
        except igraph.InternalError as error:
            cause = re.sub(r"^Error at \S+ | -- .*$", "", str(error))
    if found := re.search(r"line (\d+) \((.*)\)", cause):
        line = int(found[1])
        source.fail(line, f"{show(text.splitlines()[line - 1 : line])} is not Pajek: {found[2]}")
    vertex = re.search(r"\((-?\d+)\)", cause)
    place = vertex and re.search(rf"^[ \t]*(\d+[ \t]+)?{vertex[1]}(?!\S)", text, re.MULTILINE)
    source.fail(text.count("\n", 0, place.start()) + 1 if place else None, cause)


def read_pajek(source: Source) -> GraphDraft:
    graph = _parsed(source, text := _trimmed(source))
    if "weight" in graph.es.attributes() and re.search(r"(?im)^\*(edges|arcs)list", text):
        graph = _parsed(source, _trimmed(source, spelt_out=True))  # igraph gave the costs to the wrong edges.
    numbers = range(1, graph.vcount() + 1)
    known = graph.vs.attributes()
    names = (
        graph.vs[next(a for a in ("name", "id") if a in known)] if {"name", "id"} & set(known) else numbers
    )
    labels = made_distinct(
        source,
        {v: label_of(str(name or v).replace("&#34;", '"')) for v, name in zip(numbers, names, strict=True)},
    )
    ends = np.array(graph.get_edgelist(), dtype=np.int32).reshape(-1, 2)
    draft = GraphDraft(labels, ends, node_data={"alias": numbers})
    if "x" in known and np.nan_to_num(points := np.column_stack([graph.vs["x"], graph.vs["y"]])).any():
        draft.node_data["pos"] = points * (1, -1)  # Pajek's y runs downwards.
    if "weight" in graph.es.attributes() and not source.options.unit_costs:
        costs = np.nan_to_num(np.array(graph.es["weight"]), nan=1.0, posinf=np.inf)
        for at in np.flatnonzero(~((costs >= 0) & (costs < np.inf)))[:1]:
            source.amount(f"edge {at + 1}", str(costs[at]), "the cost")
        draft.costs = None if (costs == 1).all() else costs
    return draft

"""Pajek's .net files.

networkx's reader drops lists of neighbours, merges nodes that share a label, and needs a line for each node,
so this one reads the lines.
"""

import re
from typing import Any

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import Source, label_of
from pdla_graphs.columns import NUMBER

from .attributed import made_distinct
from .draft import GraphDraft, Links


def _add_links(source: Source, links: Links, section: str, line: int, words: list[str], row: int) -> None:
    if section.endswith("list"):
        for word in words[1:]:
            links.add(line, words[0], word.lstrip("-"), 1.0)
    elif section == "matrix":
        for k, word in enumerate(words, 1):
            if cost := source.amount(line, word, "the entry"):
                links.add(line, str(row), str(k), cost)
    elif len(words) < 2:
        source.fail(line, f"an edge needs two vertices, not {show(words[0])}")
    else:
        priced = len(words) > 2 and not words[2].isalpha() and not source.options.unit_costs
        links.add(line, words[0], words[1], source.amount(line, words[2], "the cost") if priced else 1.0)


def read_pajek(source: Source) -> GraphDraft:
    links, section, row, count, names = Links(source), "", 0, None, dict[int, Any]()
    points = np.empty((0, 2))
    for line, text in source.lines():
        if not (words := text.split()) or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            section, row = words[0][1:].lower(), 0
            if section == "vertices" and count is None and len(words) > 1:
                points = np.full((count := source.size(line, words[1], "nodes"), 2), np.nan)
            elif section not in (
                ("network",) if count is None else ("edges", "arcs", "edgeslist", "arcslist", "matrix")
            ):
                source.fail(
                    line, f"{show(words[0])} is not supported here; the file must hold just one network"
                )
        elif count is None:
            source.fail(line, "expected '*Vertices' and their number")
        elif section == "vertices":
            number, label, *rest = [*re.findall(r'"[^"]*+"|\S++', text), ""]
            v = source.whole(line, number, "the node", 1, count)
            names[v] = label_of(label.strip('"') or v)
            if len(rest) > 2 and all(map(NUMBER.fullmatch, rest[:2])):
                points[v - 1] = float(rest[0]), -float(rest[1])  # Pajek's y runs downwards.
        else:
            _add_links(source, links, section, line, words, row := row + 1)
    if count is None or section == "vertices":
        source.fail(source.last_line, "the file has no section of edges; is it cut short?")
    draft = links.draft(count)
    draft.node_data["alias"] = draft.nodes
    draft.nodes = made_distinct(source, {v: names.get(v, v) for v in draft.nodes})
    if np.nan_to_num(points).any():
        draft.node_data["pos"] = points
    if source.options.unit_costs or (links.costs == 1).all():
        draft.costs = None
    return draft

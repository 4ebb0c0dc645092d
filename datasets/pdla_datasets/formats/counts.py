"""The numbers of nodes and edges that an edge list may declare, in a SNAP comment or on its first lines."""

import re
from typing import NamedTuple

import numpy as np

from pdla_datasets.tables.table import Table
from pdla_datasets.text.source import label_of

from .draft import GraphDraft

FEW = 20  # With fewer edges than this, the first may look like counts by chance.


class Counts(NamedTuple):
    line: int
    numbers: list[int]


def _counts(rows: list[tuple[int, list[str]]]) -> Counts | None:
    cells = [word for _, row in rows for cell in row for word in cell.split()]
    whole = 0 < len(cells) < 4 and all(re.fullmatch(r"\d{1,18}", cell, re.ASCII) for cell in cells)
    return Counts(rows[0][0], list(map(int, cells))) if whole else None


def take_counts(table: Table) -> Counts | None:
    """Take top rows of whole numbers off the table, if they are not as wide as the edges."""
    rows = table.sample
    wanted = table.source.options.header
    if table.header or wanted is False or len(rows) < 2:
        return None
    width = len(rows[min(len(rows) - 1, 2)][1])
    taken = 2 if len(rows) > 2 and len(rows[0][1]) == len(rows[1][1]) == 1 < width else 1
    texts = not rows[-1][1][0].isdigit() and isinstance(label_of(rows[-1][1][0]), str)
    counts = _counts(rows[:taken])
    if counts is None or (
        len(rows[0][1]) == width
        and not (texts and max(table.source.last_line, len(rows)) - 1 in counts.numbers)
    ):
        return None
    table.skip(taken)
    return counts


def check_counts(table: Table, counts: Counts, draft: GraphDraft) -> None:
    """The numbers are the edges, the nodes, or both. Nodes that no edge names are added."""
    source = table.source
    numbers = counts.numbers
    lines = len(draft.ends)
    edges = [k for k, number in enumerate(numbers) if number in (lines, draft.distinct)]
    if len(numbers) > 1 and not edges:
        source.expect(counts.line, "edges", numbers[1], lines)
    nodes = next((number for k, number in enumerate(numbers) if k not in edges[-1:]), len(draft.nodes))
    if nodes < len(draft.nodes):
        source.expect(counts.line, "nodes", nodes, len(draft.nodes))
    add_unnamed_nodes(draft, source.size(counts.line, str(nodes), "nodes"))
    source.reading.pop("header", None)  # Either flag would take the line for something else.
    source.notes.append(f"read line {counts.line} as the graph's size")


def add_unnamed_nodes(draft: GraphDraft, count: int) -> None:
    named = set(draft.nodes)
    if named <= set(numbers := range(0 not in named, count + (0 not in named))):
        draft.nodes = [*draft.nodes, *(v for v in numbers if v not in named)]


def without_counts_in_disguise(table: Table, draft: GraphDraft) -> GraphDraft:
    """Drop a first row that is as wide as an edge, but gives the numbers of nodes and of the other rows."""
    source = table.source
    lines = len(draft.ends) - 1
    counts = _counts(table.sample[:1])
    if (
        table.header
        or source.options.header is False
        or counts is None
        or counts.numbers[1] != lines
        or lines < 2
    ):
        return draft
    used = set(draft.ends[1:].ravel().tolist())
    labels = [draft.nodes[j] for j in used]
    nodes = counts.numbers[0]
    top = max((v for v in labels if isinstance(v, int)), default=-2)
    if nodes not in (len(labels), top, top + 1) and not (lines >= FEW and nodes > top):
        return draft
    costs = None if draft.costs is None else draft.costs[1:]
    kept = sorted(used)
    rest = GraphDraft([draft.nodes[j] for j in kept], np.searchsorted(kept, draft.ends[1:]), costs)
    if lines < FEW and {0, 1} <= used:
        source.notes.append(
            f"read line {counts.line} as an edge; if it counts the nodes and edges, pass --header"
        )
        return draft
    check_counts(table, counts, rest)
    return rest


def check_snap_counts(table: Table, draft: GraphDraft) -> None:
    """Hold the body to a SNAP header, which counts lines, distinct edges or pairs of lines."""
    source = table.source
    lines = len(draft.ends)
    heading = " ".join(text for _, text in table.comments).lower()
    for line, text in table.comments:
        if found := re.search(r"nodes:\s*(\d{1,18})[\s,;]+edges:\s*(\d{1,18})", text.lower()):
            distinct = draft.distinct
            if "twice" in heading and not draft.listed_both_ways:
                source.fail(
                    line, "the header says each edge is listed twice, but some are not; is it cut short?"
                )
            readings = [lines // 2, lines, distinct] if "twice" in heading else [lines, distinct]
            if (
                "undirected" in heading
                and lines == distinct + 1 > FEW
                and (draft.ends == (1, 0)).all(axis=1).any()
            ):
                readings = [distinct]  # Some of SNAP's files repeat their first edge, and do not count it.
            elif re.search(r"\bdirected", heading):
                readings = [lines, len(np.unique(draft.ends @ np.array([len(draft.nodes), 1])))]
            if int(found[2]) not in readings:
                source.expect(line, "edges", int(found[2]), readings[0])
            if (spare := int(found[1]) - len(draft.nodes)) < 0:
                source.expect(line, "nodes", int(found[1]), len(draft.nodes))
            if spare:
                source.notes.append(f"the header counts {spare} nodes that no edge names; they are left out")

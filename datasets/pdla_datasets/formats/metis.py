"""METIS graphs: a header `nodes edges [flags [weights]]`, then one line of neighbours for each node."""

import re

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import Source

from .draft import GraphDraft


def read_metis(source: Source) -> GraphDraft:
    top, header = next(source.rows(("%",)), (1, []))
    if not 2 <= len(header) <= 4:
        source.fail(top, "expected a METIS header: nodes, edges and perhaps flags")
    count, declared = (
        source.size(top, header[0], "nodes"),
        source.whole(top, header[1], "the number of edges"),
    )
    flags = header[2].zfill(3) if len(header) > 2 else "000"
    if not re.fullmatch("[01]{3}", flags):
        source.fail(top, f"the METIS flags are {show(header[2])}; they must be up to three zeros and ones")
    sizes, weights, priced = map(int, flags)
    if (
        weights
        and len(header) == 4
        and (weights := source.whole(top, header[3], "the number of weights", 1)) > 1
    ):
        source.notes.append(f"used the first of each node's {weights} weights as its cost")

    rows = [
        (at, text.split()) for at, text in enumerate(source.lines[top:], top + 1) if text.lstrip()[:1] != "%"
    ]
    while len(rows) > count and not rows[-1][1]:
        rows.pop()
    if len(rows) > count:  # A blank line is a node with no neighbours, unless there are too many for that.
        rows = [row for row in rows if row[1]]
    source.expect(top, "nodes", count, len(rows))
    draft, arcs = GraphDraft.numbered(count), {}
    for u, (line, words) in enumerate(rows, 1):
        rest = words[sizes + weights :]
        if len(words) < sizes + weights or len(rest) % (1 + priced):
            source.fail(line, f"node {u} lacks a weight that the header's flags promise")
        if weights:
            draft.nodes[u]["weight"] = source.amount(line, words[sizes], "the weight")
        for i in range(0, len(rest), 1 + priced):
            v = source.whole(line, rest[i], "the neighbour", 1, count)
            arcs[u, v] = line
            if u <= v:
                draft.edges.append((u, v, source.amount(line, rest[i + 1], "the cost") if priced else None))
    for (u, v), line in arcs.items():
        if (v, u) not in arcs:
            source.fail(line, f"node {u} lists {v} as a neighbour, but {v} does not list {u}")
    source.expect(top, "edges", declared, len(draft.edges))
    return draft

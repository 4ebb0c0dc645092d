"""METIS graphs: a header `nodes edges [flags [weights]]`, then one line of neighbours for each node."""

import re

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import Source
from pdla_graphs.intake import one_way

from .draft import GraphDraft, Links


def read_metis(source: Source) -> GraphDraft:
    top, header = next(source.rows(("%",)), (1, []))
    if not 2 <= len(header) <= 4:
        source.fail(top, "expected a METIS header: nodes, edges and perhaps flags")
    count = source.size(top, header[0], "nodes")
    declared = source.whole(top, header[1], "the number of edges")
    flags = header[2].lstrip("0").zfill(3) if len(header) > 2 else "000"
    if not re.fullmatch("[01]{3}", flags):
        source.fail(top, f"the METIS flags are {show(header[2])}; they must be up to three zeros and ones")
    sizes, weights, priced = map(int, flags)
    if (
        weights
        and len(header) == 4
        and (weights := source.whole(top, header[3], "the number of weights") or 1) > 1
    ):
        source.notes.append(f"used the first of each node's {weights} weights as its cost")

    rows = [(at, text) for at, text in source.lines(top) if text.lstrip()[:1] != "%"]
    while len(rows) > count and not rows[-1][1].strip():
        rows.pop()
    if len(rows) > count:  # A blank line is a node with no neighbours, unless there are too many for that.
        rows = [row for row in rows if row[1].strip()]
    if len(rows) > count or sizes or weights or not rows:  # Editors strip the blank lines of the last nodes.
        source.expect(top, "nodes", count, len(rows))
    links = Links(source)
    costs = []
    for u, (line, text) in enumerate(rows, 1):
        words = text.split()
        rest = words[sizes + weights :]
        if len(words) < sizes + weights or len(rest) % (1 + priced):
            source.fail(line, f"node {u} lacks a weight that the header's flags promise")
        costs += [source.amount(line, words[sizes], "the weight")] if weights else []
        for i in range(0, len(rest), 1 + priced):
            links.add(
                line, str(u), rest[i], source.amount(line, rest[i + 1], "the cost") if priced else np.nan
            )
    draft = links.draft(count)
    if (lone := one_way(draft.ends, count)).any():
        u, v = links.ends[lone.argmax()]
        source.fail(links.line(lone), f"node {u} lists {v} as a neighbour, but {v} does not list {u}")
    once = draft.ends[:, 0] <= draft.ends[:, 1]
    source.expect(top, "edges", declared, int(once.sum()))
    node_data = {"weight": np.array(costs)} if weights else {}
    return GraphDraft(
        draft.nodes, draft.ends[once], None if draft.costs is None else draft.costs[once], node_data
    )

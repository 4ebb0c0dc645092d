"""Edge lists: SNAP, CSV, TSV and plain text, with or without a header and a cost column."""

import re

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import Source, label_of
from pdla_datasets.text.tables import Table, column_name, is_numeric

from .draft import GraphDraft, distinct, listed_both_ways


def read_edge_list(source: Source, weight: str | None = None) -> GraphDraft:
    if re.search(r" \{('.*)?\}$", source.text[:2000], re.MULTILINE):  # as networkx writes attributes
        source.lines = [re.sub(r" \{(?:.*'weight': ([^,}]+))?.*\}$", r" \1", line) for line in source.lines]
    table = Table(source)
    table.find_unnamed_header()
    if not table.rows:
        source.fail(len(source.lines), "the file has no edges")
    width = table.width()
    first, second = table.column("source"), table.column("target")
    if first is None or second is None:
        first, second = (1, 2) if table.header[:1] == [""] else (0, 1)
        if table.column("cost") in (first, second):
            source.fail(
                table.rows[0][0], f"the header {show(table.header)} does not name a source and a target"
            )
    costs = _costs(table, [k for k in range(width) if k not in (first, second)], weight)
    draft = GraphDraft()
    labels: dict[str, object] = {}
    for (line, cells), cost in zip(table.rows, costs, strict=True):
        if max(first, second) >= len(cells) or not (cells[first] and cells[second]):
            source.fail(line, f"an edge needs two vertices, not {show(source.lines[line - 1].strip())}")
        for cell in (cells[first], cells[second]):
            if cell not in labels:
                labels[cell] = label_of(cell)
                draft.nodes.setdefault(labels[cell], {})
        draft.edges.append((labels[cells[first]], labels[cells[second]], cost))
    _check_counts(table, draft)
    return draft


def _costs(table: Table, spare: list[int], weight: str | None) -> list[float | None]:
    """The column that is named as the cost, or a lone unnamed third column that can be one."""
    source, names = table.source, [column_name(cell) for cell in table.header]
    column = table.column("cost")
    if weight is not None:
        column = names.index(column_name(weight)) if column_name(weight) in names else None
        if column is None:
            source.fail(None, f"no column is named {show(weight)}; the header is {show(table.header)}")
    elif not names and spare == [2]:
        numbers = [cells[2] for _, cells in table.rows if len(cells) > 2 and is_numeric(cells[2])]
        if numbers and not any(cell.startswith("-") for cell in numbers):
            column = 2
            source.notes.append("read the third column as the edges' costs")
    for k in spare:
        if k != column:
            why = "it is not named as the cost" if names or len(spare) > 1 else "its values cannot be costs"
            source.notes.append(f"ignored column {show(table.header[k]) if names else k + 1}: {why}")
    if column is None:
        return [None] * len(table.rows)
    return [
        source.amount(line, table.number(line, cells[column]) if column < len(cells) else "", "the cost")
        for line, cells in table.rows
    ]


def _check_counts(table: Table, draft: GraphDraft) -> None:
    """Hold the body to a SNAP header, which counts lines, distinct edges or pairs of lines as it says."""
    source, lines = table.source, len(draft.edges)
    heading = " ".join(word for _, words in table.comments for word in words).lower()
    for line, words in table.comments:
        if found := re.search(r"nodes: ?(\d{1,18}) edges: ?(\d{1,18})", " ".join(words).lower()):
            if "twice" in heading:
                if not listed_both_ways(draft.edges):
                    source.fail(
                        line, "the header says each edge is listed twice, but some are not; is it cut short?"
                    )
                readings = [lines // 2, lines, distinct(draft.edges)]
            elif "undirected" in heading:
                readings = [distinct(draft.edges), *([lines] if listed_both_ways(draft.edges) else [])]
            else:
                readings = [lines, *([] if "directed" in heading else [distinct(draft.edges)])]
            if int(found[2]) not in readings:
                source.expect(line, "edges", int(found[2]), readings[0])
            source.expect(line, "nodes", int(found[1]), len(draft.nodes))

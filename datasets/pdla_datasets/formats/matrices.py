"""Tables that are matrices: of adjacency, or of which set holds which element."""

import re
from typing import Any

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.instance import Instance
from pdla_datasets.tables.table import Table
from pdla_datasets.tables.values import plain_number
from pdla_datasets.text.source import label_of
from pdla_graphs.columns import PRESENT, is_numeric, value_of
from pdla_graphs.names import compact, is_price

from .draft import GraphDraft, set_cover

ABSENT = {"", "0", "0.0", "-", "false", "no", "."}
NO_EDGE = {"inf", "na", "nan"}
OF_SETS = re.compile(r"(s|set|subset|col|column)s?(id|name|\d*)")
OF_ELEMENTS = re.compile(r"(e|elem|element|item|member|row)s?(id|name|\d*)")


def _is_absent(cell: str) -> bool:
    return cell.lower() in ABSENT or cell.lower() in NO_EDGE or value_of(cell) == 0


def _is_flag(cell: str) -> bool:
    return cell.lower() in ABSENT or cell.lower() in PRESENT or value_of(cell) in (0, 1)


def _is_symmetric(rows: list[list[str]]) -> bool:
    """Say whether the rows at hand are symmetric or triangular, with nothing on the diagonal."""
    size = min(len(rows), 100)
    grid = [
        [0 if _is_absent(cell) else value_of(cell) for cell in (row + [""] * size)[:size]]
        for row in rows[:size]
    ]
    square = np.array(grid, dtype=float)
    half = size > 3 and not (np.tril(square).any() and np.triu(square).any())
    return not square.diagonal().any() and (half or bool((square == square.T).all()))


def matrix_kind(table: Table) -> str | None:
    """Return `adjacency`, or `flags` for a matrix of zeros and ones, or None."""
    rows = [cells for _, cells in table.sample]
    names = table.header
    width = table.width
    if width < 3 or len(rows) < 2:
        return None
    if not names:
        if min(width, 1000) == len(rows) and _is_symmetric(rows):
            return "adjacency"
        cells = {cell for row in rows for cell in row}
        return "flags" if len(rows) > 2 and all(value_of(cell) in (0, 1) for cell in cells) else None
    heads = list(map(label_of, names))
    firsts = [label_of(row[0]) for row in rows]
    square = len(set(firsts)) == len(firsts) == min(width - 1, 1000) and set(firsts) <= set(heads[1:])
    by_chance = heads[1:] == list(range(width - 1)) and width < 5  # as pandas numbers rows and columns
    if square and (not by_chance or _is_symmetric([row[1:] for row in rows])):
        return "adjacency"
    if width == len(rows) and not is_price(names[-1]) and _is_symmetric(rows):
        return "adjacency"
    body = [row for row in rows if not is_price(row[0])]
    marked = [k for k in range(1, width) if not is_price(names[k])]
    return (
        "flags"
        if len(marked) > 1 and all(_is_flag(row[k]) for row in body for k in marked if k < len(row))
        else None
    )


def is_nearly_a_matrix(table: Table) -> bool:
    """Say whether reading two of its columns as the ends of edges would be absurd."""
    rows = [cells for _, cells in table.sample]
    names = {name.casefold() for name in table.header[1:]}
    if table.width < 4 or len(rows) < 3:
        return False
    if 2 * len(names & {row[0].casefold() for row in rows}) > max(min(table.width, len(rows)), 3):
        return True
    columns = table.sample_columns()[:200]
    others = [cells for cells in columns if 2 * sum(map(_is_flag, cells)) <= len(rows)]
    words = [cells for cells in others if not is_numeric(cells)]
    linked = len(words) > 1 and set(words[0]) & set(words[1])
    return len(columns) - len(others) > 2 and len(others) - len(words) < 2 and not linked


def matrix_parts(
    table: Table, has_labels: bool = False
) -> tuple[list[Any], list[tuple[int, Any, list[str]]]]:
    """Return the columns' labels, and each row's line, label and cells. Missing labels count from 0."""
    names = table.header
    rows = list(table.rows())
    labelled = bool(names) and (
        not names[0] or len(names) != len(rows) or not all(value_of(row[0]) is not None for _, row in rows)
    )
    labelled = labelled and (not names[0] or not all(_is_flag(row[0]) for _, row in rows) or len(rows) < 3)
    labelled = labelled or (has_labels and bool(names))
    heads = list(map(label_of, names[labelled:])) if names else list(range(table.width))
    found = [
        (line, label_of(row[0]) if labelled else i, row[labelled:]) for i, (line, row) in enumerate(rows)
    ]
    for labels in (heads, [label for _, label, _ in found]):
        if len(set(labels)) < len(labels) or "" in labels:
            table.source.fail(rows[0][0], "the matrix's labels must be present and distinct")
    for line, _, cells in found:
        if len(cells) > len(heads):
            table.source.fail(
                line, f"this row has {len(cells)} entries, but the matrix has {len(heads)} columns"
            )
    return heads, found


def read_adjacency(table: Table) -> GraphDraft:
    source = table.source
    nodes, rows = matrix_parts(table)
    index = {v: j for j, v in enumerate(nodes)}
    ends = []
    costs = []
    source.expect(rows[0][0], "rows", len(nodes), len(rows))
    by_place = [label for _, label, _ in rows] == list(range(len(rows))) and 0 not in index
    for line, label, cells in rows:
        if not by_place and label not in index:
            source.fail(line, f"the row {show(label)} has no column of its name")
        for k, cell in enumerate(cells):
            if cell != "0" and not _is_absent(cell):
                ends.append((label if by_place else index[label], k))
                costs.append(
                    1.0
                    if cell.lower() in PRESENT
                    else source.amount(line, plain_number(table, line, cell), "the cost")
                )
    source.notes.append("read the table as an adjacency matrix, where 0 is no edge")
    priced = set(costs) != {1.0} and not source.options.unit_costs
    return GraphDraft(nodes, np.array(ends, np.int64).reshape(-1, 2), np.array(costs) if priced else None)


def rows_are_sets(table: Table) -> bool:
    """From a row or a column of costs, from the corner, or from labels such as S1 and S2."""
    names = table.header
    firsts = [cells[0] for _, cells in table.sample]
    if any(map(is_price, names[1:])) != any(map(is_price, firsts)) and names:
        return any(map(is_price, names[1:]))
    for side, verdict in ((names[:1], True), (firsts if names else [], True), (names[1:], False)):
        for nouns, of_sets in ((OF_SETS, True), (OF_ELEMENTS, False)):
            if side and all(nouns.fullmatch(compact(name)) for name in side):
                return of_sets == verdict
    table.source.ask(
        table.sample[0][0],
        "this is a matrix of zeros and ones, and a row may be an element (--format incidence), "
        "a set (--format sets), or a node (--format adjacency)",
    )


def read_incidence(table: Table, by_sets: bool) -> Instance:
    source = table.source
    heads, rows = matrix_parts(table)
    costs = dict.fromkeys([label for _, label, _ in rows] if by_sets else heads, 1.0)
    priced = next((name for name in (heads if by_sets else [row[1] for row in rows]) if is_price(name)), None)
    holders: dict[Any, list[Any]] = {label: [] for label in (heads if by_sets else [row[1] for row in rows])}
    for line, label, cells in rows:
        if priced is not None:  # A short row lacks costs, which must not pass in silence.
            cells = cells + [""] * (len(heads) - len(cells))
        for head, cell in zip(heads, cells, strict=False):
            holder, element = (label, head) if by_sets else (head, label)
            if element == priced:
                costs[holder] = source.amount(
                    line, plain_number(table, line, cell), f"the cost of {show(holder)}"
                )
            elif not _is_flag(cell):
                source.fail(line, f"the entry under {show(head)} is {show(cell)}; it must be 0 or 1")
            elif not _is_absent(cell):
                holders[element].append(holder)
    holders.pop(priced, None)
    for number, (line, label, _) in enumerate(row for row in rows if by_sets or row[1] != priced):
        source.note_row(line, *((None, label) if by_sets else (number, None)))
    if (lone := [element for element, own in holders.items() if not own]) and not source.options.may_decline:
        others = f", nor {len(lone) - 1} others such as {show(lone[1:4])}" if lone[1:] else ""
        source.fail(None, f"no set holds the element {show(lone[0])}{others}; --penalty would decline it")
    source.notes.append(f"read the table as set cover, with a row for each {'set' if by_sets else 'element'}")
    return set_cover(costs, list(holders.values()))

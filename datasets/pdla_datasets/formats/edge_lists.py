"""Edge lists: SNAP, CSV, TSV and plain text, with or without a header and a cost column."""

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_datasets.text.headers import ROLE_OF
from pdla_datasets.text.tables import Table
from pdla_graphs.columns import Doubt, find_cost, find_ends, is_numeric
from pdla_graphs.names import compact

from .counts import check_counts, check_snap_counts, take_counts, without_counts_in_disguise
from .draft import GraphDraft
from .table_columns import Numbering, amounts_in, column_named, without_unit

COST_FLAGS = "name them with --weight, or pass --weight none for unit costs"


def _ends(table: Table, columns: list[list[str]]) -> tuple[int, int]:
    source, options = table.source, table.source.options
    if (options.source is None) != (options.target is None):
        source.fail(None, "give both --source and --target, or neither")
    if options.source is not None:
        ends = (
            column_named(table, options.source, "--source"),
            column_named(table, options.target, "--target"),
        )
        if ends[0] == ends[1]:
            source.fail(None, "--source and --target name the same column")
        return ends
    if len(columns) < 2:
        source.fail(line := table.sample[0][0], f"an edge needs two vertices, not {show(source.line(line))}")
    try:
        return find_ends(table.header, columns)
    except Doubt as doubt:
        source.ask(table.sample[0][0], f"{doubt}; name them with --source and --target")


def _cost_column(table: Table, columns: list[list[str]], ends: tuple[int, int]) -> int | None:
    """Raises `Doubt`."""
    options = table.source.options
    if options.weight is not None:
        return None if options.unit_costs else column_named(table, options.weight, "--weight")
    spare = [
        k
        for k in range(min(len(columns), 200))
        if k not in ends and (table.header or k > ends[1] or ends[0] > 1 or not _is_whole(columns[k]))
    ]
    names = [table.header[k] if table.header else f"column {k + 1}" for k in spare]
    names = [
        f"{name} ({k + 1})" if names.count(name) > 1 else name for name, k in zip(names, spare, strict=True)
    ]
    samples = {
        name: [_digits(cell) for cell in without_unit(columns[k])]
        for name, k in zip(names, spare, strict=True)
    }
    lone = samples[names[0]] if len(spare) == 1 and not table.header else []
    if is_numeric(lone) and not any(cell.startswith("-") for cell in lone):
        return spare[0]
    found = find_cost(samples)
    return None if found is None else spare[names.index(found)]


def _is_whole(cells: list[str]) -> bool:
    return all(map(str.isdigit, cells))


def _digits(cell: str) -> str:
    """The cell without the marks that group thousands, as far as is needed to tell that it is a number."""
    bare = cell.replace(" ", "").replace("'", "").replace("\u2212", "-")
    return bare.replace(",", "").replace(".", "") if bare.count(",") + bare.count(".") > 1 else bare


def _note_columns(table: Table, ends: tuple[int, int], cost: int | None, doubted: bool) -> None:
    names, notes = table.header, table.source.notes
    if cost == 2 and table.source.added_lines and names[2:] == ["weight"]:
        notes.append("read the third column as the edges' costs")
    elif cost is not None and not (names and ROLE_OF.get(compact(names[cost])) == "cost"):
        which = (
            f"column {show(names[cost])}"
            if names
            else "the third column"
            if cost == 2
            else f"column {cost + 1}"
        )
        notes.append(f"read {which} as the edges' costs")
    if spare := [
        show(names[k]) if names else str(k + 1) for k in range(table.width) if k not in (*ends, cost)
    ]:
        why = (
            "it is not named as the cost"
            if names or len(spare) > 1 or cost or doubted
            else "its values cannot be costs"
        )
        notes.append(f"ignored column {', '.join(spare[:12])}{', ...' * (len(spare) > 12)}: {why}")


def edges_of(table: Table) -> GraphDraft:
    source, columns = table.source, table.sample_columns()
    ends, numbering, costs, doubt = _ends(table, columns), Numbering(), [], None
    try:
        cost = _cost_column(table, columns, ends)
    except Doubt as error:
        cost, doubt = None, source.error(None, f"{error}; {COST_FLAGS}")
    sure = cost is not None and (
        source.options.weight or not table.header or ROLE_OF.get(compact(table.header[cost])) == "cost"
    )
    for lines, cells in table.blocks():
        tails, heads = cells[ends[0]], cells[ends[1]]
        if "" in tails or "" in heads:
            line = lines[(tails if "" in tails else heads).index("")]
            source.fail(line, f"an edge needs two vertices, not {show(source.line(line))}")
        numbering.add(tails, heads)
        try:
            costs += [] if cost is None else [amounts_in(table, lines, cells[cost])]
        except InputError as error:
            if sure:
                raise
            cost, doubt = None, InputError(f"{error}; if that column holds no costs, {COST_FLAGS}")
    _note_columns(table, ends, cost, doubt is not None)
    return GraphDraft(*numbering.finish(), None if cost is None else np.concatenate(costs), edge_doubt=doubt)


def read_edge_list(table: Table) -> GraphDraft:
    counts = take_counts(table)
    draft = edges_of(table)
    if counts is not None:
        check_counts(table, counts, draft)
    else:
        draft = without_counts_in_disguise(table, draft)
    check_snap_counts(table, draft)
    return draft

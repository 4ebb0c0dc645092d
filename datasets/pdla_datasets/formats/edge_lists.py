"""Edge lists: SNAP, CSV, TSV and plain text, with or without a header and a cost column."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import first_few, show
from pdla_datasets.tables.table import Table
from pdla_datasets.tables.values import Numbering, amounts_in, column_named
from pdla_datasets.text.amounts import without_unit
from pdla_datasets.text.origin import Block
from pdla_datasets.text.source import Source
from pdla_graphs.columns import Doubt, NoCost, find_cost, find_ends, is_number, is_numeric
from pdla_graphs.names import ROLE_OF, compact, cost_rank, words

from .counts import check_counts, check_snap_counts, take_counts, without_counts_in_disguise
from .draft import GraphDraft

COST_FLAGS = "name them with --weight, or pass --weight none for unit costs"
METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "mi": 1609.344, "ft": 0.3048, "in": 0.0254}
METRES |= {"meters": 1.0, "kilometers": 1000.0, "centimeters": 0.01, "miles": 1609.344, "feet": 0.3048}


def _ends(table: Table, columns: list[list[str]]) -> tuple[int, int]:
    source = table.source
    options = table.source.options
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
        source.fail(table.sample[0][0], f"an edge needs two vertices, not {show(columns[0][0])}")
    try:
        return find_ends(table.header, columns)
    except Doubt as doubt:
        source.ask(table.sample[0][0], f"{doubt}; name them with --source and --target")


def _cost_column(table: Table, columns: list[list[str]], ends: tuple[int, int]) -> int | None:
    """Find the column of costs. Raises `Doubt`."""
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
    """Return the cell without the marks that group thousands, as far as is needed to tell that it is a
    number.
    """
    bare = cell.replace(" ", "").replace("'", "").replace("\u2212", "-")
    return bare.replace(",", "").replace(".", "") if bare.count(",") + bare.count(".") > 1 else bare


def tell_columns(table: Table, ends: dict[int, str], cost: int | None, others: tuple[int, ...] = ()) -> None:
    """Record which columns were taken for what, and note those that were not."""
    source, names = table.source, table.header

    def flag(k: int) -> Any:
        return names[k] if names and names[k] and names.index(names[k]) == k else k + 1

    def said(k: int) -> str:
        return show(flag(k)) if isinstance(flag(k), str) else f"column {k + 1}"

    roles = ends | ({} if cost is None else {cost: "the cost"})
    source.columns = ", ".join(f"{said(k)} as {role}" for k, role in roles.items())
    source.reading |= dict(zip(("source", "target"), map(flag, ends), strict=True))
    source.reading |= {} if cost is None else {"weight": flag(cost)}
    if cost is not None and not (names and ROLE_OF.get(compact(names[cost])) == "cost"):
        which = f"column {show(names[cost])}" if names else "the third column" if cost == 2 else said(cost)
        source.notes.append(f"read {which} as the costs")
    if spare := [k for k in range(table.width) if k not in (*roles, *others)]:
        rivals = [k for k in spare if names and cost is not None and cost_rank(names[k])]
        why = (
            "it is not named as the cost" if names or len(spare) > 1 or cost else "its values cannot be costs"
        )
        why = f"the cost is {said(cost or 0)}; name another with --weight" if rivals else why
        listed = first_few([show(flag(k)) for k in spare], 12)
        source.notes.append(f"ignored column {listed}: {why}")


def _cheaper_ways(table: Table, lines: Sequence[int], there: list[str], back: list[str]) -> Array:
    """pgRouting gives each direction a cost, which is negative where there is no such arc."""
    found = np.full(len(lines), np.inf)
    for cells in (there, back):
        closed = [cell.startswith("-") and is_number(cell) for cell in cells]
        costs = amounts_in(
            table, lines, ["0" if shut else cell for cell, shut in zip(cells, closed, strict=True)]
        )
        found = np.where(closed, found, np.minimum(found, costs))
    return found


def _unit_column(table: Table, cost: int | None) -> int | None:
    """Return the column that gives each row's cost a unit of its own, as NetBox's `length_unit` does."""
    names = list(map(compact, table.header))
    wanted = (
        [] if cost is None or not names else [f"{names[cost]}unit", f"{names[cost]}units", "unit", "units"]
    )
    return next((names.index(name) for name in wanted if name in names), None)


def _in_one_unit(table: Table, column: int, costs: Array, units: list[str]) -> Array:
    """Lengths in several units become metres. Raises `InputError` for any other mix."""
    kinds = sorted(set(units))
    name = show(table.header[column])
    if len(kinds) < 2 or is_numeric(kinds):
        return costs
    if not METRES.keys() >= set(kinds):
        raise table.source.error(None, f"{name} gives the costs the units {show(kinds)}; write them in one")
    table.source.notes.append(f"turned the costs into metres, by their units under {name}")
    return costs * np.array([METRES[unit] for unit in units])


def _without_tops(table: Table, block: Block, ends: tuple[int, int]) -> Block:
    """In a table of parents, the top of a tree has none, and its row is no edge."""
    lines, cells = block
    parents = [k for k in ends if table.header and "parent" in words(table.header[k])]
    if not parents or "" not in cells[parents[0]]:
        return block
    has_parent = list(map(bool, cells[parents[0]]))
    tops = [line for line, kept in zip(lines, has_parent, strict=True) if not kept]
    table.source.notes.append(
        f"read {table.source.name_rows(tops)} as the top of a tree, which has no parent"
    )
    return list(compress(lines, has_parent)), [list(compress(column, has_parent)) for column in cells]


def edges_of(table: Table) -> GraphDraft:
    source = table.source
    columns = table.sample_columns()
    names = list(map(compact, table.header))
    ends = _ends(table, columns)
    numbering = Numbering()
    costs = []
    doubt = None
    try:
        cost = _cost_column(table, columns, ends)
    except Doubt as error:
        cost = None
        doubt = cost_doubt(source, error)
    sure = cost is not None and (source.options.weight or not names or ROLE_OF.get(names[cost]) == "cost")
    back = tuple(k for k, name in enumerate(names) if cost is not None and name == f"reverse{names[cost]}")[
        :1
    ]
    unit = _unit_column(table, cost)
    units = list[str]()
    for block in table.blocks():
        lines, cells = _without_tops(table, block, ends)
        if not lines:
            continue
        if unit is not None:
            units += (cell.lower().replace("tres", "ters") for cell in cells[unit])
        tails, heads = cells[ends[0]], cells[ends[1]]
        if "" in tails or "" in heads:
            at = (tails if "" in tails else heads).index("")
            source.fail(lines[at], f"an edge needs two vertices, not {show([own[at] for own in cells])}")
        numbering.add(tails, heads)
        for line, *edge in zip(lines, tails, heads, strict=True) if source.aside else ():
            source.note_row(line, tuple(edge), tuple(edge))
        try:
            if cost is not None:
                both = [cells[k] for k in (cost, *back)]
                costs.append(
                    _cheaper_ways(table, lines, *both) if back else amounts_in(table, lines, both[0])
                )
        except InputError as error:
            if sure:
                raise
            cost = None
            doubt = InputError(f"{error}; if that column holds no costs, {COST_FLAGS}")
    tell_columns(
        table,
        dict(zip(ends, ("one end", "the other"), strict=True)),
        cost,
        back if unit is None else (*back, unit),
    )
    if not (draft := GraphDraft(*numbering.finish(), edge_doubt=doubt)).ends.size:
        source.fail(source.last_line, "the file has no edges")
    if cost is not None:
        draft.costs = np.concatenate(costs)
    if draft.costs is not None and unit is not None:
        try:
            draft.costs = _in_one_unit(table, unit, draft.costs, units)
        except InputError as error:
            draft.costs = None
            draft.edge_doubt = error
    if numbering.respelt:
        source.notes.append(
            f"read numbers such as {' and '.join(map(show, numbering.respelt[:2]))} as one label"
        )
    if back and draft.costs is not None:
        draft.ends = draft.ends[is_open := draft.costs < np.inf]
        draft.costs = draft.costs[is_open]
        source.notes.append(
            f"took each edge at its cheaper direction, and left out {np.sum(~is_open)} that have none"
        )
    return draft


def cost_doubt(source: Source, doubt: Doubt) -> InputError | None:
    """Return the error to raise if edges turn out to be what is bought."""
    if isinstance(doubt, NoCost):
        source.notes.append(f"every edge costs 1: {doubt}; if it is the cost, name it with --weight")
        return None
    return source.error(None, f"{doubt}; {COST_FLAGS}")


def read_edge_list(table: Table) -> GraphDraft:
    counts = take_counts(table)
    draft = edges_of(table)
    if counts is not None:
        check_counts(table, counts, draft)
    else:
        draft = without_counts_in_disguise(table, draft)
    check_snap_counts(table, draft)
    return draft

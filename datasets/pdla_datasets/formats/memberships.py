"""Set cover as a table with a row for each set and element, and perhaps the set's cost."""

import re
from collections.abc import Callable
from typing import Any

from pdla_core.inputs.checks import show
from pdla_datasets.instance import Instance
from pdla_datasets.tables.printed import printed_list
from pdla_datasets.tables.table import Table
from pdla_datasets.tables.values import column_named, plain_number
from pdla_datasets.text.source import label_of
from pdla_graphs.columns import Doubt, find_cost
from pdla_graphs.names import compact, membership_columns

from .draft import set_cover
from .edge_lists import COST_FLAGS, tell_columns


def list_column(table: Table) -> int | None:
    """Return the one column whose cells are all printed lists, beside a first that names each row once."""
    columns = (
        table.sample_columns()[:10]
        if table.header and table.width < 10 and not membership_columns(table.header)
        else []
    )
    found = [k for k, cells in enumerate(columns) if all(printed_list(cell) is not None for cell in cells)]
    return found[0] if len(found) == 1 and len(set(columns[not found[0]])) == len(columns[0]) else None


def _columns(table: Table) -> tuple[int, int, int | None]:
    source = table.source
    options = table.source.options
    names = table.header
    lists = list_column(table) or 1
    named = next((k for k in range(table.width) if k != lists and (not names or names[k])), 0)
    of_sets = names[lists : lists + 1] and compact(names[lists]) in ("sets", "subsets", "coveredby")
    holder, element = membership_columns(names) or ((lists, named) if of_sets else (named, lists))
    if options.source is not None:
        holder = column_named(table, options.source, "--source")
        element = column_named(table, options.target, "--target")
    if table.width < 2:
        source.fail(table.sample[0][0], "expected a set and an element on each row")
    if options.weight is not None:
        return (
            holder,
            element,
            None if options.unit_costs else column_named(table, options.weight, "--weight"),
        )
    names = names or [f"column {k + 1}" for k in range(table.width)]
    spare = {
        names[k]: list(filter(None, cells))
        for k, cells in enumerate(table.sample_columns())
        if k not in (holder, element)
    }
    try:
        return holder, element, None if (cost := find_cost(spare)) is None else names.index(cost)
    except Doubt as doubt:
        source.ask(None, f"{doubt}; {COST_FLAGS}")


def _splitter(table: Table, column: int) -> Callable[[str], list[str]]:
    """A cell lists several labels if it is a printed list, or stands under a plural heading."""
    cells = table.sample_columns()[column]
    is_plural = table.header and compact(table.header[column]).endswith("s")
    if not is_plural and column != list_column(table):
        return lambda cell: [cell]
    table.source.notes.append(f"read each cell under {show(table.header[column])} as a list")
    marks = r"\s*+[;,|]\s*+" if any(re.search("[;,|]", cell) for cell in cells) else r"\s++"
    return lambda cell: (
        [part for item in items for part in ([item] if "'" in cell or '"' in cell else re.split(marks, item))]
        if (items := printed_list(cell)) is not None
        else re.split(marks, cell)
    )


def read_memberships(table: Table) -> Instance:
    source = table.source
    holder, element, cost = _columns(table)
    splitters = [_splitter(table, k) for k in (holder, element)]
    costs = dict[Any, Any]()
    holders = dict[Any, Any]()
    numbers: dict[Any, int] = {}
    tell_columns(table, {holder: "the set", element: "the element"}, cost)
    for lines, columns in table.blocks():
        for i, line in enumerate(lines):
            sets, elements = (
                [label_of(part) for part in split(columns[k][i]) if part]
                for k, split in zip((holder, element), splitters, strict=True)
            )
            if (
                not sets
                or not (elements or cost is not None and columns[cost][i])
                or (len(sets) > 1 and len(elements) > 1)
            ):
                source.fail(line, "expected one set with its elements, or one element with its sets")
            given = (
                None if cost is None or not columns[cost][i] else plain_number(table, line, columns[cost][i])
            )
            for label in sets:
                price = None if given is None else source.amount(line, given, "the cost")
                if price is not None and costs.get(label) not in (None, price):
                    source.fail(line, f"the set {show(label)} already has the cost {costs[label]:g}")
                costs[label] = costs.get(label) if price is None else price
                for member in elements:
                    holders.setdefault(member, {})[label] = None
                    source.note_row(line, numbers.setdefault(member, len(numbers)), label)
    if cost is not None and None in costs.values():
        source.fail(
            None, f"the set {show(next(s for s in costs if costs[s] is None))} has no cost, though others do"
        )
    return set_cover(dict.fromkeys(costs, 1.0) if cost is None else costs, list(map(list, holders.values())))

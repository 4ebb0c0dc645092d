"""Set cover as a table with a row for each set and element, and perhaps the set's cost."""

import re
from typing import Any

from pdla_core.inputs.checks import show
from pdla_datasets.instance import Instance
from pdla_datasets.text.source import label_of
from pdla_datasets.text.tables import Table
from pdla_graphs.columns import Doubt, find_cost
from pdla_graphs.names import compact, membership_columns

from .draft import set_cover
from .edge_lists import COST_FLAGS
from .table_columns import column_named


def _columns(table: Table) -> tuple[int, int, int | None]:
    source, options, names = table.source, table.source.options, table.header
    holder, element = membership_columns(names) or (0, 1)
    if options.source is not None:
        holder, element = (
            column_named(table, options.source, "--source"),
            column_named(table, options.target, "--target"),
        )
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


def _splitter(table: Table, column: int) -> str:
    """Under a plural heading a cell lists several labels."""
    if not (table.header and compact(table.header[column]).endswith("s")):
        return "\n"
    return (
        r"\s*+[;,|]\s*+"
        if any(re.search("[;,|]", cell) for cell in table.sample_columns()[column])
        else r"\s++"
    )


def read_memberships(table: Table) -> Instance:
    source, (holder, element, cost) = table.source, _columns(table)
    splitters, costs, holders = (
        [_splitter(table, k) for k in (holder, element)],
        dict[Any, Any](),
        dict[Any, Any](),
    )
    for lines, columns in table.blocks():
        for i, line in enumerate(lines):
            sets, elements = (
                [label_of(part) for part in re.split(marks, columns[k][i].strip("[]{}")) if part]
                for k, marks in zip((holder, element), splitters, strict=True)
            )
            if (
                not sets
                or not (elements or cost is not None and columns[cost][i])
                or (len(sets) > 1 and len(elements) > 1)
            ):
                source.fail(line, "expected one set with its elements, or one element with its sets")
            given = None if cost is None or not columns[cost][i] else table.number(line, columns[cost][i])
            for label in sets:
                price = None if given is None else source.amount(line, given, "the cost")
                if price is not None and costs.get(label) not in (None, price):
                    source.fail(line, f"the set {show(label)} already has the cost {costs[label]:g}")
                costs[label] = costs.get(label) if price is None else price
                for member in elements:
                    holders.setdefault(member, {})[label] = None
    if cost is not None and None in costs.values():
        source.fail(
            None, f"the set {show(next(s for s in costs if costs[s] is None))} has no cost, though others do"
        )
    return set_cover(dict.fromkeys(costs, 1.0) if cost is None else costs, list(map(list, holders.values())))

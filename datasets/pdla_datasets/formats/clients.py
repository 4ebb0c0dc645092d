"""Facility location as a table: clients by sites, or a row for each client and site."""

from typing import Any

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.instance import Instance
from pdla_datasets.tables.table import TOTAL, Table
from pdla_datasets.tables.values import column_named, plain_number
from pdla_datasets.text.source import label_of
from pdla_graphs.columns import Doubt, find_cost, is_numeric
from pdla_graphs.names import CLIENT, client_columns, compact, is_opening, is_price

from .edge_lists import COST_FLAGS, tell_columns
from .matrices import matrix_parts

OUT_OF_REACH = ("", "-", "inf", "na", "nan", "n/a")


def is_of_clients(table: Table) -> bool:
    """A row for each client and site could be a graph too, so it takes costs for the sites to tell."""
    names = table.header
    options = table.source.options
    if options.is_rooted or len(names) < 2:
        return False
    if client_columns(names):
        return options.is_priced or any(map(is_opening, names))
    wide = len(names) > 2 and all(
        is_numeric([c for c in cells if c]) for cells in table.sample_columns()[1:50]
    )
    headed = CLIENT.fullmatch(compact(names[0])) or any(is_opening(row[0]) for _, row in table.sample)
    return bool(wide and (headed or options.site_cost is not None))


def _amount(table: Table, line: int, cell: str) -> float:
    if cell.lower() in OUT_OF_REACH:
        return np.inf
    return table.source.amount(line, plain_number(table, line, cell), "the cost")


def _wide(table: Table) -> tuple[dict[Any, Any], list[Any]]:
    sites, rows = matrix_parts(table, True)
    opening = dict.fromkeys(sites)
    clients = list[Any]()
    for line, label, cells in rows:
        costs = np.array([_amount(table, line, cell) for cell in cells + [""] * (len(sites) - len(cells))])
        if is_price(label) or is_opening(label):
            opening = {
                site: cost if cost < np.inf else None
                for site, cost in zip(sites, costs.tolist(), strict=True)
            }
        elif TOTAL.fullmatch(str(label)):
            table.source.notes.append(f"passed over the totals on line {line}")
        else:
            table.source.note_row(line, len(clients))
            clients.append(costs)
    table.source.columns = "a row for each client, and a column for each site"
    return opening, clients


def _long(table: Table, client: int, site: int) -> tuple[dict[Any, Any], list[Any]]:
    source = table.source
    names = table.header
    columns = table.sample_columns()
    fixed = next((k for k, name in enumerate(names) if is_opening(name)), None)
    spare = {names[k]: columns[k] for k in range(len(names)) if k not in (client, site, fixed)}
    try:
        name = (
            find_cost(spare)
            if source.options.weight is None or source.options.unit_costs
            else source.options.weight
        )
    except Doubt as doubt:
        source.ask(None, f"{doubt}; {COST_FLAGS}")
    if name is None:
        source.fail(None, "no column holds the costs of connecting; name it with --weight")
    cost = column_named(table, name, "--weight")
    opening = dict[Any, Any]()
    clients = dict[Any, Any]()
    numbers: dict[Any, int] = {}
    for lines, cells in table.blocks():
        for i, line in enumerate(lines):
            if not (cells[client][i] and cells[site][i]):
                source.fail(line, "expected a client and a site")
            label = label_of(cells[site][i])
            link = _amount(table, line, cells[cost][i])
            price = None if fixed is None or not cells[fixed][i] else _amount(table, line, cells[fixed][i])
            if price is not None and opening.get(label) not in (None, price):
                source.fail(line, f"the site {show(label)} already has the cost {opening[label]:g}")
            opening[label] = opening.get(label) if price is None else price
            source.note_row(line, numbers.setdefault(label_of(cells[client][i]), len(numbers)), label)
            if clients.setdefault(label_of(cells[client][i]), {}).setdefault(label, link) != link:
                source.fail(line, "this client and this site were already given, with another cost")
    tell_columns(table, {client: "the client", site: "the site"}, cost, () if fixed is None else (fixed,))
    return opening, list(clients.values())


def read_clients(table: Table) -> Instance:
    source = table.source
    options = table.source.options
    ends = client_columns(table.header)
    if options.source is not None:
        ends = (
            column_named(table, options.source, "--source"),
            column_named(table, options.target, "--target"),
        )
    opening, clients = _long(table, *ends) if ends and table.header else _wide(table)
    if None in opening.values() and not (options.is_priced or options.unit_costs):
        site = next(site for site, cost in opening.items() if cost is None)
        source.ask(
            None,
            f"this is facility location, but the site {show(site)} has no opening cost; give it with "
            "--costs or --site-cost, or if the rows are edges pass --source and --target",
        )
    usual = np.nan if options.site_cost is None else options.site_cost  # `load` replaces NaN.
    costs = {site: usual if cost is None else cost for site, cost in opening.items()}
    return Instance("facility_location", clients, costs=costs)

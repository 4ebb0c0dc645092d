"""Why each order was joined or not, as JSON and as CSV."""

import csv
import io
from math import inf
from typing import Any

import numpy as np

from pdla_core import Explanation, Selection
from pdla_core.inputs.dates import date_if_any, date_text
from pdla_core.results import account_of
from pdla_datasets import Instance
from pdla_datasets.instance import charges_of, dates_of
from pdla_datasets.maps.systems import LONLAT
from pdla_datasets.maps.writing import columns_of_orders, unused_name
from pdla_datasets.sides.advice_files import as_text
from pdla_graphs.columns import NUMBER
from pdla_learn.cash import served_flags

Row = dict[str, Any]


def explained(explanation: Explanation) -> Row:
    """Return an explanation as JSON, where null is infinite."""
    _, served, cost, later, penalty, reason = explanation
    amounts = {"join_cost": cost, "later_demand": later, "penalty": penalty}
    fields = {"served": served} | {k: v if v < inf else None for k, v in amounts.items()} | {"reason": reason}
    if explanation.date is not None:
        fields["deadline" if reason == "waiting" else "decided_on"] = date_text(explanation.date)
    return fields


def charged(revenue: float, connection: float, has_a_tariff: bool) -> Row:
    """Return what an explanation adds if the order has a revenue."""
    return {"revenue": revenue} | ({"connection_cost": connection} if has_a_tariff else {})


def _rows(instance: Instance, result: Selection, verdicts: dict[int, Row]) -> list[Row]:
    """Return these verdicts, each with its request's number, its dates, its money and its point's row."""
    charges = charges_of(instance).tolist()
    dates = dates_of(instance).tolist()
    cancelled = getattr(account_of(result), "cancelled", {})
    rows = []
    for number, verdict in verdicts.items():
        row: Row = {"request": number}
        if instance.points is not None:
            row["point"] = int(instance.points["row"][number])
        row |= verdict

        # A solver that has no use for the dates answers each order on its own.
        if instance.dates is not None:
            row["ordered_on"] = date_if_any(dates[number])
            row.setdefault("decided_on", None if "deadline" in row else row["ordered_on"])
        if instance.currency is not None:
            revenue, connection = charges[number]
            row |= charged(revenue, connection, instance.tariff is not None)
        if cancelled:
            row["cancelled"] = number in cancelled
        rows.append(row)
    return rows


def explanations_of(instance: Instance, result: Selection) -> list[Row]:
    return _rows(instance, result, {each.request: explained(each) for each in result.explanations})


def _positions(instance: Instance, numbers: list[int]) -> dict[str, list[float | None]]:
    if instance.points is None:
        return {}
    system = instance.chart.system
    xy = instance.points["xy"][numbers]
    names = ("x", "y")
    if system.on_earth:
        xy = system.converted(xy, LONLAT)
        names = ("lon", "lat")
    cells = np.where(np.isfinite(xy).all(axis=1, keepdims=True), xy.round(8), np.array(None))
    return dict(zip(names, cells.T.tolist(), strict=True))


def _cell(value: Any) -> Any:
    """Keep a user's text from being run by a spreadsheet. A negative number needs no such care."""
    return value if isinstance(value, str) and NUMBER.fullmatch(value) else as_text(value)


def decisions_csv(instance: Instance, result: Selection) -> str:
    """The orders' own columns come last. One that has the name of one of ours gets the prefix `order_`."""
    verdicts: dict[int, Row] = dict(enumerate({"served": flag} for flag in served_flags(result).tolist()))
    verdicts |= {each.request: explained(each) for each in result.explanations}
    rows = _rows(instance, result, verdicts)
    numbers = list(verdicts)
    names = dict.fromkeys(["request", *(name for row in rows for name in row)])
    columns = {name: [row.get(name) for row in rows] for name in names} | _positions(instance, numbers)
    for name, cells in columns_of_orders(instance, numbers).items():
        columns[unused_name(as_text(name), columns, "order_")] = list(map(_cell, cells))

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()

"""Turn the orders' revenues into their worth, by the tariff."""

from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array

from .instance import Instance, count_of
from .maps.points import Placed
from .problems.things import held
from .reading import Reading
from .sides.files import Files
from .sides.terms import by_request
from .tariff import charges_from
from .text.amounts import read_amounts


def unservable(request: Any) -> Any:
    """Return a request of the same form that nothing can serve, and that is therefore declined."""
    if isinstance(request, np.ndarray) and request.dtype.kind == "f":
        return np.full(len(request), np.inf)
    return {} if isinstance(request, dict) else []


def _by_column(files: Files, instance: Instance, placed: Placed | None, name: str) -> Array:
    """An order with no cost of its own takes that of the nearest premises."""
    costs = np.full(count_of(held(instance, "requests")), np.nan)
    has_premises = instance.addresses is not None and instance.addresses.connection is not None
    if not has_premises or any("connection" in source.aside for source in files):
        source, cells = by_request(files, instance, "connection", name, "--connection-cost")
        values = read_amounts(source, lambda i: cells[i][0], [cell for *_, cell in cells], f"the {name}")
        np.fmax.at(costs, [number for _, number, _ in cells], values)

    lacking = np.flatnonzero(np.isnan(costs))
    if has_premises and placed is not None:
        costs[lacking] = instance.addresses.connection_near(
            instance.chart.system.in_space(placed.xy[lacking])
        )
    elif len(lacking):
        cause = f"the connection cost under {name!r} is missing"
        if placed is not None:
            placed.layer.origin.fail_rows(placed.layer.places(lacking), cause)
        files[-1].fail(f"request {lacking[0]}", cause)
    return costs


def apply_tariff(files: Files, instance: Instance, placed: Placed | None, reading: Reading) -> None:
    """Make each order's penalty its worth. One that is worth less than nothing cannot be served."""
    requests = held(instance, "requests")
    formula = reading.connection_cost
    costs: Any = formula.factor if formula else 0.0
    if formula and formula.column is not None:
        costs = formula.factor * (
            _by_column(files, instance, placed, formula.column) if count_of(requests) else np.empty(0)
        )
    if placed is not None:
        costs = costs + instance.chart.drop_costs(instance.points["moved"])
    revenues = np.zeros(count_of(requests)) + instance.penalty
    instance.charges = charges_from(instance.tariff.annuity * revenues, costs)

    worth = instance.tariff.worth(instance.penalty, costs)
    instance.penalty = np.maximum(worth, 0.0).tolist()
    if len(worthless := np.flatnonzero(np.broadcast_to(worth < 0, count_of(requests)))):
        if not isinstance(requests, list):
            raise InputError(f"request {worthless[0]}: connecting it costs more than it brings; leave it out")
        for number in worthless.tolist():
            requests[number] = unservable(requests[number])
        instance.notes.append(
            f"{len(worthless):,} orders cost more to connect than they bring, and are declined"
        )

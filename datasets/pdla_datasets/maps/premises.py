"""Premises on a network: the forecast that they make, and what an order at each is worth."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pdla_core import Premises
from pdla_core.arrays import Array
from pdla_datasets.instance import Instance
from pdla_datasets.reading import Reading
from pdla_datasets.sides.calendar import last_moment
from pdla_datasets.text.formulas import Formula

from .layers import Layer
from .points import Placed, out_of_reach, place, requests_of
from .spatial import SpatialNetwork, searchable

SAME_PLACE = 50.0  # metres. An order that takes its value from premises farther off than this gets a note.
ONE_POINT = 0.01  # metres within which premises are flats of one building


class Values(NamedTuple):
    """For each order, what its premises is worth."""

    worth: Array
    gaps: Array  # how far away that premises is
    is_mean: Array  # whether it is the mean of several flats, since nothing says which of them ordered


@dataclass(eq=False, repr=False)
class Addresses:
    """Where all the premises are, with those that cannot be served."""

    xy: Array  # in the network's system
    space: Array
    worth: Array | None  # if a column gives it
    columns: dict[str, list[str]] = field(default_factory=dict)  # of the premises, if some share a point
    connection: Array | None = None  # the cost of connecting each, if a column gives it

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @cached_property
    def _tree(self) -> Any:
        return searchable(self.space)

    def tells_flats_apart(self, column: str) -> bool:
        return column in self.columns

    def connection_near(self, space: Array) -> Array:
        """Return the connection cost of the nearest premises, and 0 for what is no place."""
        assert self.connection is not None
        known = np.isfinite(space).all(axis=1)
        costs = np.zeros(len(space))
        costs[known] = self.connection[self._tree.query(space[known])[1]]
        return costs

    def worth_near(self, space: Array, cells: Mapping[str, list[str]]) -> Values:
        """Of the nearest premises, and 0 for what is no place. `cells` are the orders' own columns.

        Among flats at one point, an order is the one that alone has its cell in some column, such as an id.
        """
        assert self.worth is not None
        worth = np.zeros(len(space))
        gaps = np.zeros(len(space))
        is_mean = np.zeros(len(space), bool)
        known = np.flatnonzero(np.isfinite(space).all(axis=1))
        gaps[known], nearest = self._tree.query(space[known])
        worth[known] = self.worth[nearest]
        if not self.columns:
            return Values(worth, gaps, is_mean)

        shared = [(self.columns[name], cells[name]) for name in cells if name in self.columns]
        for i, flats in zip(known, self._tree.query_ball_point(self.space[nearest], ONE_POINT), strict=True):
            matches = ([j for j in flats if theirs[j] == own[i] != ""] for theirs, own in shared)
            flats = next((found for found in matches if len(found) == 1), flats)
            if np.ptp(self.worth[flats]) > 0:
                worth[i] = self.worth[flats].mean()
                is_mean[i] = True
            else:
                worth[i] = self.worth[flats[0]]
        return Values(worth, gaps, is_mean)


def _values(layer: Layer, formula: Formula, flag: str, noun: str) -> Array:
    if formula.column is None:
        return np.full(len(layer), formula.factor)
    return formula.factor * layer.costs(layer.named(formula.column, flag), noun=noun)


def _take_up(layer: Layer, formula: Formula) -> Array:
    chances = _values(layer, formula, "--take-up", "take-up")
    if len(odd := np.flatnonzero(chances > 1)):
        cause = f"the take-up is {chances[odd[0]]:g}; it must be from 0 to 1"
        layer.origin.fail_rows(layer.places(odd), f"{cause}, so for percent pass 0.01*{formula.column}")
    return chances


def _connection_column(layer: Layer, reading: Reading) -> Array | None:
    """Return the premises' own costs of connecting, if they have a column of those."""
    formula = reading.connection_cost
    if (
        formula is None
        or formula.column is None
        or not (layer.find(formula.column) or reading.points is None)
    ):
        return None
    return _values(layer, formula, "--connection-cost", "connection cost")


def _connection_costs(layer: Layer, reading: Reading, own: Array | None) -> Array:
    formula = reading.connection_cost
    if own is None and formula is not None and formula.column is not None:
        layer.origin.fail(None, f"the premises have no column {formula.column!r}, as --connection-cost asks")
    return np.full(len(layer), formula.factor if formula else 0.0) if own is None else own


def add_premises(instance: Instance, layer: Layer, reading: Reading, worth: Formula | None) -> None:
    """Those that cannot be served are left out. A column of `worth` may be the orders' alone."""
    spatial: SpatialNetwork = instance.chart
    placed = place(spatial, layer, reading, "premises")
    layer = placed.layer
    chances = _take_up(placed.layer, reading.take_up)
    values = None
    by_column = worth is not None and worth.column is not None
    if worth is not None and (not by_column or layer.find(worth.column) or reading.points is None):
        values = _values(layer, worth, "--revenue", "revenue")
    elif worth is not None:
        layer.origin.notes.append(
            f"the premises have no {worth.column!r}, and are taken to be like the orders"
        )
    requests = requests_of(spatial, placed)
    kept = np.ones(len(layer), bool)
    for rows, cause in out_of_reach(instance, spatial, placed, requests):
        kept[rows] = False
        where = layer.where(rows)
        layer.origin.notes.append(f"left out {len(rows):,} of the premises ({where}): {cause}")
    connection = _connection_column(layer, reading)
    if instance.tariff is not None:
        costs = _connection_costs(layer, reading, connection) + spatial.drop_costs(placed.moved)
        if values is not None and len(
            rows := np.flatnonzero(kept & (instance.tariff.worth(values, costs) < 0))
        ):
            kept[rows] = False
            cause = "connecting them costs more than they bring"
            layer.origin.notes.append(
                f"left out {len(rows):,} of the premises ({layer.where(rows)}): {cause}"
            )
        instance.tariff = instance.tariff._replace(of_premises=costs[kept])
    instance.premises = Premises(
        [requests[i] for i in np.flatnonzero(kept)],
        chances[kept],
        None if values is None else values[kept],
        until=last_moment(reading.until, "--until", reading.day_first),
    )
    if instance.tariff is not None:
        instance.premises = instance.tariff.net(instance.premises)
    known = np.isfinite(space := spatial.system.in_space(placed.xy)).all(axis=1)
    instance.addresses = Addresses(
        placed.xy[known], space[known], values[known] if by_column and values is not None else None
    )
    instance.addresses.connection = None if connection is None else connection[known]
    if instance.addresses.worth is not None and len(np.unique(placed.xy[known], axis=0)) < known.sum():
        listed = layer.take(np.flatnonzero(known))
        instance.addresses.columns = {name: listed.cells(name) for name in listed.columns}


def worth_of_orders(instance: Instance, orders: Placed, own: Array) -> Array:
    """An order whose `own` value is not given, and so infinite, takes that of its premises."""
    lacking = np.flatnonzero(own == np.inf)
    layer = orders.layer
    worth = own.copy()
    rows = layer.take(lacking)
    cells = {name: rows.cells(name) for name in rows.columns if instance.addresses.tells_flats_apart(name)}
    space = instance.chart.system.in_space(orders.xy[lacking])
    worth[lacking], gaps, is_mean = instance.addresses.worth_near(space, cells)
    if len(unsure := lacking[is_mean]):
        layer.origin.notes.append(
            f"{len(unsure):,} orders are at a point with several premises, and take the mean of their values "
            f"({layer.where(unsure)}); a column of ids in both files would tell them apart"
        )
    if len(far := lacking[gaps > SAME_PLACE]):
        where = layer.where(far)
        layer.origin.notes.append(
            f"{len(far):,} orders are at none of the premises, and take the value of the nearest ({where})"
        )
    return worth

"""Premises on a network: the forecast that they make, and what an order at each is worth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from pdla_core import InputError, Premises
from pdla_core.inputs.checks import show
from pdla_core.inputs.dates import seconds_of
from pdla_core.jit import Array
from pdla_datasets.instance import Instance
from pdla_datasets.reading import Reading
from pdla_datasets.text.dates import are_dates, read_times
from pdla_datasets.text.formulas import Formula
from pdla_datasets.text.origin import Options, Origin

from .layers import Layer
from .points import Placed, out_of_reach, place
from .spatial import SpatialNetwork, searchable

SAME_PLACE = 50.0  # metres. An order that takes its value from premises farther off than this gets a note.


@dataclass(eq=False, repr=False)
class Addresses:
    """Where all the premises are, with those that cannot be served."""

    xy: Array  # in the network's system
    space: Array
    worth: Array | None  # if a column gives it

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @cached_property
    def _tree(self) -> Any:
        return searchable(self.space)

    def worth_near(self, space: Array) -> tuple[Array, Array]:
        """For each place, what its nearest premises is worth, and how far that is; 0 for what is no place."""
        assert self.worth is not None
        worth, gaps, known = np.zeros(len(space)), np.zeros(len(space)), np.isfinite(space).all(axis=1)
        gaps[known], nearest = self._tree.query(space[known])
        worth[known] = self.worth[nearest]
        return worth, gaps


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


def _deadline(until: Any, day_first: bool | None) -> Any:
    """A day with no clock lasts to its end."""
    if until is None:
        return None
    origin = Origin("--until", Options(), "")
    try:
        (moment,) = cast(Array, read_times(origin, [str(until)], str, day_first, needs_dates=True).dates)
    except InputError as error:
        cause = "pass --day-first or --month-first" if "first" in str(error) else "write it as 2027-12-31"
        raise InputError(f"--until is {show(until)}, which is no plain date; {cause}") from None
    if not are_dates([str(until)]):
        raise InputError(f"--until is {show(until)}; give the day too, as in 2027-12-31")
    is_day = moment == moment.astype("M8[D]") and ":" not in str(until)
    return (moment + np.timedelta64(86_399 if is_day else 0, "s")).item()


def add_premises(instance: Instance, layer: Layer, reading: Reading, worth: Formula | None) -> None:
    """Those that cannot be served are left out. A column of `worth` may be the orders' alone."""
    spatial: SpatialNetwork = instance.chart
    placed = place(spatial, layer, reading, "premises")
    layer, chances = placed.layer, _take_up(placed.layer, reading.take_up)
    values, by_column = None, worth is not None and worth.column is not None
    if worth is not None and (not by_column or layer.find(worth.column) or reading.points is None):
        values = _values(layer, worth, "--revenue", "revenue")
    elif worth is not None:
        layer.origin.notes.append(
            f"the premises have no {worth.column!r}, and are taken to be like the orders"
        )
    requests, kept = spatial.requests(placed.nodes, placed.is_near), np.ones(len(layer), bool)
    for rows, cause in out_of_reach(instance, spatial, placed, requests):
        kept[rows], where = False, layer.where(rows)
        layer.origin.notes.append(f"left out {len(rows):,} of the premises ({where}): {cause}")
    instance.premises = Premises(
        [requests[i] for i in np.flatnonzero(kept)],
        chances[kept],
        None if values is None else values[kept],
        until=_deadline(reading.until, reading.day_first),
    )
    known = np.isfinite(space := spatial.system.in_space(placed.xy)).all(axis=1)
    instance.addresses = Addresses(
        placed.xy[known], space[known], values[known] if by_column and values is not None else None
    )


def worth_of_orders(instance: Instance, orders: Placed, own: Array) -> Array:
    """An order whose `own` value is not given, and so infinite, takes that of its premises."""
    lacking, layer = np.flatnonzero(own == np.inf), orders.layer
    worth = own.copy()
    worth[lacking], gaps = instance.addresses.worth_near(instance.chart.system.in_space(orders.xy[lacking]))
    if len(far := lacking[gaps > SAME_PLACE]):
        where = layer.where(far)
        layer.origin.notes.append(
            f"{len(far):,} orders are at none of the premises, and take the value of the nearest ({where})"
        )
    return worth


def note_deadline(instance: Instance) -> None:
    if instance.premises is None or instance.premises.until is None or instance.points is None:
        return
    until = instance.premises.until
    if instance.dates is None:
        instance.notes.append("the orders have no dates, so --until has no effect; name them with --time")
    elif late := np.count_nonzero(instance.dates.astype("M8[s]").astype(float) > seconds_of(until, "until")):
        instance.notes.append(f"{late:,} orders came after {until:%Y-%m-%d}, and are served like the others")

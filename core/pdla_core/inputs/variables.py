"""The variables of an LP or an SDP, which may have names, and the rows and bounds that use those."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.errors import InputError

from .checks import cost_vector, show, upper_bounds, vector
from .frames import is_frame, is_series, keyed
from .labels import Labels
from .requests import frame_matrix
from .rows import has_demand


def read_variables(costs: Any, upper: Any) -> tuple[Labels, Array, Array]:
    """Return labels, costs and upper bounds.

    A mapping names the variables; a Series' index gives them aliases.
    """
    values = list(costs.values()) if isinstance(costs, Mapping) else vector(costs, "costs")
    labels = Labels(list(costs) if isinstance(costs, Mapping) else range(len(values)))
    if is_series(costs) and costs.index.is_unique and set(costs.index) != set(labels.items):
        labels.aliases = costs.index.tolist()
    if isinstance(upper, Mapping) or is_series(upper):
        given = by_position(upper, labels, "upper")
        upper = [np.inf] * len(labels)
        for j, bound in given.items():
            upper[j] = bound
    return (
        labels,
        cost_vector(values, lambda j: f"costs[{show(labels.name(j))}]"),
        upper_bounds(upper, len(labels)),
    )


def by_position(values: Any, labels: Labels, what: str) -> dict[int, Any]:
    if is_series(values):
        return dict(zip(labels.placed(values.index, what).tolist(), values.tolist(), strict=True))
    found: dict[Any, Any] = {labels.find(label): value for label, value in values.items()}
    if None in found:
        raise InputError(
            f"{what}: unknown variable {show(next(v for v in values if labels.find(v) is None))}"
        )
    return found


def positional_row(row: Any, labels: Labels, place: str) -> Any:
    """Return a row, or a pair of a row and its demand, with positions for any names."""
    if has_demand(row):
        return positional_row(row[0], labels, place), row[1]
    named = labels.aliases or not isinstance(labels.items, range)
    return by_position(row, labels, place) if is_series(row) or (named and isinstance(row, Mapping)) else row


def positional_rows(rows: Any, rhs: Any, labels: Labels) -> tuple[Any, Any]:
    """Return a frame as a matrix, and a Series of right-hand sides in the order of its rows."""
    if not is_frame(rows):
        return rows, rhs
    if is_series(rhs) and rhs.index.is_unique:
        demands = keyed(rhs, "rhs")
        rhs = next(([demands[key] for key in axis] for axis in rows.axes if set(axis) == set(demands)), rhs)
    return frame_matrix(rows, labels, "the rows"), rhs

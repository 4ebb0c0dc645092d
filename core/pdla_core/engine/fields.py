"""Record arrays as named state, and back. The layout of a record is no part of a stored format."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdla_core.arrays import Array

State = dict[str, Any]


def stored_as(*names: str, **renamed: str) -> dict[str, str]:
    """Return a table from stored name to field.

    A field that is renamed keeps its stored name: `stored="field"`.
    """
    return {name: name for name in names} | renamed


def columns(records: Array, table: Mapping[str, str]) -> State:
    """Return a copy of each stored field of these records, under its stored name."""
    return {name: records[field].copy() for name, field in table.items()}


def scalars(record: Array, table: Mapping[str, str]) -> State:
    """Return each stored field of one record as a number, under its stored name."""
    return {name: record[field].item() for name, field in table.items()}


def filled(dtype: np.dtype[Any], table: Mapping[str, str], state: State) -> Array:
    """Return the records that `columns` or `scalars` gave this state for.

    Other fields are scratch, and are 0.
    """
    records = np.zeros(np.size(state[next(iter(table))]), dtype)
    for name, field in table.items():
        records[field] = state[name]
    return records

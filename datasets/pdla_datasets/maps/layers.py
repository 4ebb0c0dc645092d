"""A layer: rows that each have a shape or a pair of coordinates, and columns of attributes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import LARGEST, show
from pdla_datasets.text.amounts import is_blank, read_amounts
from pdla_datasets.text.formulas import Formula
from pdla_datasets.text.origin import Origin
from pdla_datasets.text.sheets import spelt
from pdla_graphs.names import columns_named

POINTS, LINES, AREAS, COLLECTION = (0, 4), (1, 2, 5), (3, 6), 7  # shapely's numbers for the kinds of shape

NO_PRICE = ("inf", "+inf", "infinity", "infinite", "∞", "nan")


@dataclass
class Layer:
    origin: Origin
    columns: dict[str, Any]
    shapes: Any  # shapely's, or None if the rows have only coordinates
    crs: Any = None
    lines: Any = None  # the rows' lines in a table. Features count from 0.
    ids: Any = None  # the features' own, if the file gives them
    rows: Any = None  # each one's number in the file, if some were left out or repeated
    numbered_as: "Layer | None" = None  # other lines, whose nodes' numbers the network of these must keep

    def __len__(self) -> int:
        return len(self.shapes if self.shapes is not None else next(iter(self.columns.values()), ()))

    @property
    def numbers(self) -> Array:
        """Each row's number in the file."""
        return np.arange(len(self)) if self.rows is None else self.rows

    def place(self, i: Any) -> int | str:
        if self.lines is not None:
            return int(self.lines[i])
        return f"feature {i if self.rows is None else self.rows[i]}"

    def places(self, rows: Any) -> list[int | str]:
        return list(dict.fromkeys(self.place(i) for i in np.unique(rows).tolist()))

    def where(self, rows: Any) -> str:
        """Return the file and these rows, for a note."""
        return f"{self.origin.path.name}, {self.origin.name_rows(self.places(rows))}"

    def take(self, rows: Array) -> "Layer":
        def taken(values: Any) -> Any:
            return [values[i] for i in rows.tolist()] if isinstance(values, list) else values[rows]

        fields = {name: getattr(self, name) for name in ("shapes", "lines", "ids")}
        parts = {name: taken(values) for name, values in fields.items() if values is not None}
        columns = {name: taken(values) for name, values in self.columns.items()}
        return replace(self, columns=columns, rows=self.numbers[rows], **parts)

    def find(self, name: Any) -> str | None:
        """Return the column of this name.

        A product such as `flats*price` is worked out, and becomes a column.
        """
        names = list(self.columns)
        if len(found := [names[k] for k in columns_named(name, names)]) > 1:
            self.origin.ask(None, f"{show(name)} may mean {' or '.join(map(show, found))}; name one in full")
        if found or "*" not in str(name):
            return next(iter(found), None)
        factors = [self.find(factor) for factor in Formula(1.0, name).factors]
        if None in factors:
            return None
        self.columns = self.columns | {name: np.prod([self._amounts(str(own)) for own in factors], axis=0)}
        return str(name)

    def _amounts(self, name: str, noun: str = "number") -> Array:
        """Return a column's numbers, with NaN for a blank."""
        values = self.columns[name]
        if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
            return values.astype(float)
        return read_amounts(self.origin, self.place, self.values(name), f"the {noun} under {show(name)}")

    def named(self, name: Any, flag: str) -> str:
        if (found := self.find(name)) is None:
            self.origin.fail(
                None, f"no column is named {show(name)}, as {flag} asks; there are {show(list(self.columns))}"
            )
        return found

    def cells(self, name: str, part: slice = slice(None)) -> list[str]:
        values = self.columns[name][part]
        if isinstance(values, list):
            return values
        if values.dtype.kind == "M":
            return ["" if text == "NaT" else text for text in np.datetime_as_string(values, "us").tolist()]
        return [spelt(value) if str(value) not in ("NaT", "<NA>") else "" for value in values.tolist()]

    def values(self, name: str) -> list[Any]:
        """Numbers as they are, with None for what is missing."""
        return attributes_of({name: self.columns[name]}, np.arange(len(self)))[name]

    def samples(self) -> dict[str, list[str]]:
        """Return, of each column, cells from all along it."""
        part = slice(None, None, len(self) // 50 + 1)
        return {name: self.cells(name, part) for name in self.columns}

    def is_tagged(self, name: str) -> Array:
        """Flag the rows that have a value in this column, other than a no."""
        if (found := self.find(name)) is None:
            return np.zeros(len(self), bool)
        cells = self.cells(found)
        is_set = {
            cell: not is_blank(cell) and cell.lower() not in ("no", "n", "false", "f", "0")
            for cell in {*cells}
        }
        return np.array([is_set[cell] for cell in cells], bool)

    def prices(self, name: str) -> Array:
        """Return a column of the streets' prices. That of a street that may not be dug is infinite."""
        is_closed = np.array(
            [is_blank(cell) or cell.strip().lower() in NO_PRICE for cell in self.cells(name)]
        )
        if is_closed.all():
            self.origin.fail(None, f"no street has a price under {show(name)}")
        prices = np.full(len(self), np.inf)
        prices[~is_closed] = self.take(np.flatnonzero(~is_closed)).costs(name)
        return prices

    def costs(self, name: str, usual: float | None = None, noun: str = "cost") -> Array:
        """Return a column as costs. `usual` stands for a blank."""
        costs = self._amounts(name, noun)
        what = f"the {noun} under {show(name)}"
        costs = costs if usual is None else np.where(np.isnan(costs), usual, costs)
        if len(odd := np.flatnonzero(~((costs >= 0) & (costs <= LARGEST)))):
            cause = (
                "is missing" if np.isnan(costs[odd[0]]) else f"is {costs[odd[0]]:g}; it must be at least 0"
            )
            self.origin.fail_rows(self.places(odd), f"{what} {cause}")
        return costs

    @property
    def attributes(self) -> dict[str, Any]:
        """What an output repeats of each row."""
        if self.ids is None:
            return self.columns
        return by_heading([*self.columns.items(), ("feature_id", self.ids)])


def by_heading(columns: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """A heading that comes again gets a number."""
    found: dict[str, Any] = {}
    counts: dict[str, int] = {}
    for heading, values in columns:
        name = heading = str(heading)
        while name in found:
            counts[heading] = counts.get(heading, 1) + 1
            name = f"{heading}_{counts[heading]}"
        found[name] = values
    return found


def attributes_of(columns: Mapping[str, Any], rows: Array) -> dict[str, list[Any]]:
    """Return the values of these rows, as JSON can hold them."""

    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float):
            return value if np.isfinite(value) else None
        if value is None or isinstance(value, str | int):
            return value
        return None if str(value) in ("NaT", "<NA>") else str(value)

    def picked(values: Any) -> list[Any]:
        if isinstance(values, list):
            return [values[i] for i in rows.tolist()]
        if values.dtype.kind == "M":
            return [None if text == "NaT" else text for text in values[rows].astype(str).tolist()]
        return values[rows].tolist()

    return {name: list(map(plain, picked(values))) for name, values in columns.items()}

"""What a stream's orders bring, and what they cost to connect."""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import amount
from pdla_datasets.reading import TARIFF, Reading
from pdla_datasets.tariff import Tariff
from pdla_datasets.text.formulas import Formula

from .points import Located

Fields = dict[str, Any]


def _times(factor: float, given: Any, what: str) -> Any:
    if isinstance(given, list):
        return [factor * amount(value, what) for value in given]
    return factor * amount(given, what)


def _by_column(fields: Fields, formula: Formula, name: str, of_premises: list[float | None]) -> Any:
    """Return a line's value for a formula with a column, or else that of its premises."""
    assert formula.column is not None
    if fields.get(formula.column) is not None:
        return _times(formula.factor, fields[formula.column], formula.column)
    factors = [fields.get(column) for column in formula.factors]
    if not any(value is None for value in factors):
        return formula.factor * prod(map(amount, factors, formula.factors))
    if not of_premises or None in of_premises:
        raise InputError(f'the line needs its "{name}" or "{formula.column}", or to be a point by --premises')
    return of_premises if "batch" in fields else of_premises[0]


def _for_each(given: Any, count: int, what: str) -> Any:
    if isinstance(given, list) and len(given) != count:
        raise InputError(f"{what} has {len(given)} entries, but the line has {count} orders")
    return np.zeros(count) + _times(1.0, given, what)


class PriceList(NamedTuple):
    """A line's own amount comes first, then its value for the column, and then that of its premises."""

    revenue: Formula | None
    connection: Formula | None
    tariff: Tariff | None

    @classmethod
    def of(cls, options: Fields) -> "PriceList":
        """Read it from the options as they were given."""
        prices: Fields = {name: options.get(name) for name in ("revenue", *TARIFF)}
        reading = Reading(None, **prices)
        return cls(reading.revenue, reading.connection_cost, reading.tariff)

    @property
    def known_fields(self) -> list[str]:
        """Those of a line that it reads."""
        names = []
        for name, formula in (("revenue", self.revenue), ("connection_cost", self.connection)):
            if formula is not None:
                names += [name] if formula.column is None else [name, formula.column, *formula.factors]
        return names

    def with_revenue(self, fields: Fields, places: list[Located]) -> Fields:
        """Return the line with its revenue as its penalty, unless it brings the usual one."""
        if self.revenue is None:
            return fields
        if fields.get("revenue") is not None:
            if fields.get("penalty") is not None:
                raise InputError('"revenue" and "penalty" both say what the order brings; give only one')
            return fields | {"penalty": _times(1.0, fields["revenue"], "the revenue")}
        if fields.get("penalty") is not None or self.revenue.column is None:
            return fields
        worths = [place.worth for place in places]
        return fields | {"penalty": _by_column(fields, self.revenue, "revenue", worths)}

    def _connection_cost(self, fields: Fields, places: list[Located]) -> Any:
        if self.connection is None:
            return 0.0
        if fields.get("connection_cost") is not None:
            return fields["connection_cost"]
        if self.connection.column is None:
            return self.connection.factor
        return _by_column(fields, self.connection, "connection_cost", [place.connection for place in places])

    def charges(self, fields: Fields, places: list[Located], count: int) -> Fields:
        """Return the stored `charges` of a line that has its revenue, and the `penalty` that they leave."""
        if self.tariff is None or self.revenue is None:
            return {}
        given = self.revenue.factor if fields.get("penalty") is None else fields["penalty"]
        revenues = self.tariff.annuity * _for_each(given, count, "the revenue")
        costs = _for_each(self._connection_cost(fields, places), count, "the connection cost")
        costs += [place.drop_cost for place in places] or 0.0
        worths = np.maximum(revenues - costs, 0.0).tolist()
        charges = np.column_stack([revenues, costs]).tolist()
        return {"penalty": worths if "batch" in fields else worths[0], "charges": charges}

"""An amount that is given as a number, a column, or their product."""

import re
from typing import Any, NamedTuple

from pdla_core import InputError
from pdla_core.inputs.checks import amount, is_number, show
from pdla_graphs.columns import NUMBER


class Formula(NamedTuple):
    """A number, or that many times a column."""

    factor: float
    column: str | None = None

    @property
    def factors(self) -> list[str]:
        """The columns whose product `column` stands for, if no column has that very name."""
        return [] if self.column is None else [name.strip() for name in self.column.split("*")]


def read_formula(given: Any, flag: str) -> Formula | None:
    """From a number, a percentage, a column's name, or a product such as `0.9*heat_kwh`."""
    if given is None:
        return None
    if is_number(given):
        return Formula(amount(given, flag))
    if not isinstance(given, str):
        raise InputError(f"{flag} is {show(given)}; it must be a number, a column, or as in 0.9*heat_kwh")
    if percent := re.fullmatch(r"(.*?) ?%", text := given.strip()):
        text = str(float(percent[1]) / 100) if NUMBER.fullmatch(percent[1]) else text
    if NUMBER.fullmatch(text):
        return Formula(amount(float(text), flag))
    for number, _, column in (text.partition("*"), text.rpartition("*")[::-1]):
        if NUMBER.fullmatch(number.strip()) and column.strip():
            return Formula(amount(float(number), flag), column.strip())
    return Formula(1.0, given)

"""The arguments of `load` that describe a roll-out: premises, take-up and money."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from pdla_core import InputError
from pdla_core.inputs.checks import amount, is_number, show
from pdla_graphs.columns import NUMBER


class Formula(NamedTuple):
    """A number, or that many times a column."""

    factor: float
    column: str | None = None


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


@dataclass
class RollOut:
    premises: Any = None
    take_up: Any = None  # These three become a `Formula`.
    revenue: Any = None
    cost_per_metre: Any = None
    until: Any = None
    at_risk: Any = None

    def __post_init__(self) -> None:
        for name in ("take_up", "revenue", "cost_per_metre"):
            setattr(self, name, read_formula(getattr(self, name), "--" + name.replace("_", "-")))
        if self.at_risk is not None:
            self.at_risk = amount(self.at_risk, "--at-risk")
        if self.take_up and self.take_up.column is None and self.take_up.factor > 1:
            raise InputError(
                f"--take-up is {self.take_up.factor:g}; it must be from 0 to 1, as 0.4 is for 40%"
            )
        if self.premises is not None and self.take_up is None:
            raise InputError("--premises needs --take-up, the share of them that is expected to order")
        if self.premises is None and (self.take_up is not None or self.until is not None):
            raise InputError(
                "--take-up and --until say how many of --premises order, and by when; give those"
            )

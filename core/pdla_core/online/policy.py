"""The options of a roll-out, checked: how long orders wait, the limit on the loss, and when orders come."""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.errors import InputError
from pdla_core.inputs.checks import amount
from pdla_core.inputs.dates import all_seconds_of, seconds_of
from pdla_core.inputs.schedule import STEADY, SalesCurve, Schedule, Wait, read_sales_curve, read_wait
from pdla_core.inputs.terms import NO_DEADLINE, Terms


class Policy(NamedTuple):
    wait: Wait | None = None
    max_loss: float | None = None
    schedule: Schedule = Schedule()
    dates: Array | None = None  # of all the requests, if they were given at the start

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Read a solver's options. Those that it does not take are absent."""

        def read(name: str, reader: Any) -> Any:
            return None if options.get(name) is None else reader(options[name], name)

        if options.get("max_loss") is not None and options.get("at_risk"):
            raise InputError("max_loss takes the place of the guard, which at_risk loosens; give only one")
        schedule = Schedule(read("until", seconds_of), read("sales_curve", read_sales_curve) or STEADY)
        return cls(read("wait", read_wait), read("max_loss", amount), schedule, read("dates", all_seconds_of))

    def date_of(self, number: int) -> float | None:
        """Return the date of the request with this number, if it was given at the start."""
        if self.dates is None:
            return None
        if number >= len(self.dates):
            raise InputError(f"request {number} has no entry in dates, which has {len(self.dates)}")
        return float(self.dates[number])

    def lets_wait(self, terms: Terms) -> bool:
        """Say whether a request on these terms may wait. One that must be served is served at once."""
        return terms.penalty < inf and (terms.deadline != NO_DEADLINE or self.wait is not None)

    def deadline(self, terms: Terms, date: float | None) -> float:
        """Return when the time is up for a request that comes on this date."""
        if date is None or not self.lets_wait(terms):
            return NO_DEADLINE
        if terms.deadline == NO_DEADLINE and self.wait is not None:
            return self.wait.after(date)
        return float(terms.deadline)

    def state(self) -> State:
        return {
            "wait": None if self.wait is None else list(self.wait),
            "max_loss": self.max_loss,
            "until": self.schedule.until,
            "sales_curve": self.schedule.curve._asdict(),
            "dates": self.dates,
        }

    @classmethod
    def restored(cls, state: State | None) -> Self:
        if state is None:
            return cls()
        wait = None if state["wait"] is None else Wait(*state["wait"])
        schedule = Schedule(state["until"], SalesCurve(**state["sales_curve"]))
        return cls(wait, state["max_loss"], schedule, state["dates"])


def has_deadlines(terms: Terms) -> bool:
    """Say whether any of the requests on these terms has a deadline of its own."""
    return bool(np.any(terms.deadline != NO_DEADLINE))

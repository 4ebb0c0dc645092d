"""The calendar of a roll-out: how long an order may wait, and when the orders are expected."""

import re
from calendar import monthrange
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from math import inf
from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.errors import InputError

from .checks import amount, each, is_number, show
from .dates import seconds_of
from .frames import is_series

DAY = 86_400.0
MONTH = 365.25 * DAY / 12
SECONDS_IN = {"second": 1.0, "minute": 60.0, "hour": 3600.0, "day": DAY, "week": 7 * DAY}
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
DURATION = re.compile(rf"(\d+(?:\.\d+)?|an?|one)[ -]?({'|'.join(SECONDS_IN | MONTHS_IN)})s?")
LONGEST_WAIT = 12_000 * MONTH


class Wait(NamedTuple):
    """A length of time. Its months are those of the calendar, so 31 August and 6 months is February's end."""

    months: int = 0
    seconds: float = 0.0

    @property
    def usual_length(self) -> float:
        """Its seconds, with months of the mean length."""
        return self.months * MONTH + self.seconds

    def after(self, date: float) -> float:
        """Return the end of a wait that starts on this date."""
        if not self.months:
            return date + self.seconds
        try:
            start = datetime.fromtimestamp(0, UTC) + timedelta(seconds=date)
            year, month = divmod(12 * start.year + start.month - 1 + self.months, 12)
            day = min(start.day, monthrange(year, month + 1)[1])
            return start.replace(year, month + 1, day).timestamp() + self.seconds
        except (OverflowError, ValueError):  # The date is beyond the calendar.
            return date + self.usual_length


def is_a_duration(text: str) -> bool:
    """Say whether the text is a number with a unit of time."""
    return DURATION.fullmatch(text.strip().lower()) is not None


def read_wait(given: Any, what: str = "wait") -> Wait:
    """Read a text such as "6 months", a `timedelta`, or a number in the unit of the dates."""
    if isinstance(given, np.timedelta64):
        is_by_calendar = np.datetime_data(given.dtype)[0] in ("Y", "M")
        given = str(given) if is_by_calendar else given / np.timedelta64(1, "s")
    if isinstance(given, timedelta):
        given = given.total_seconds()
    if is_number(given):
        return Wait(0, amount(given, what))
    found = DURATION.fullmatch(given.strip().lower()) if isinstance(given, str) else None
    if found is None:
        raise InputError(
            f"{what} is {show(given)}; it must be a number of hours, days, weeks, months or years, "
            "such as '6 months'"
        )
    count = float(found[1]) if found[1][0].isdigit() else 1.0
    months, part = divmod(count * MONTHS_IN.get(found[2], 0), 1)
    wait = Wait(int(months), part * MONTH + count * SECONDS_IN.get(found[2], 0.0))
    if wait.usual_length > LONGEST_WAIT:
        raise InputError(f"{what} is {show(given)}; it must be at most 1000 years")
    return wait


class SalesCurve(NamedTuple):
    """The share of all orders that is expected to have come by each date. It is straight in between."""

    dates: Array
    shares: Array


STEADY = SalesCurve(np.empty(0), np.empty(0))


def read_sales_curve(given: Any, what: str = "sales_curve") -> SalesCurve:
    """Read a mapping from date to share, or a list of such pairs."""
    pairs = list(given.items() if isinstance(given, Mapping) or is_series(given) else each(given, what))
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError(f"{what} must give dates, each with the share of the orders that has come by then")
    points = sorted(
        (seconds_of(date, f"a date of {what}"), amount(share, f"the share of {what} at {date}"), str(date))
        for date, share in pairs
    )
    earlier_date, earlier_share = -inf, 0.0
    for date, share, name in points:
        if share > 1:
            raise InputError(f"{what} is {share:g} at {name}; it must be from 0 to 1, as 0.4 is for 40%")
        if date == earlier_date:
            raise InputError(f"{what} has the date {name} twice")
        if share < earlier_share:
            raise InputError(
                f"{what} falls to {share:g} at {name}; each share counts all the orders up to its date"
            )
        earlier_date, earlier_share = date, share
    dates, shares, _ = zip(*points, strict=True)
    return SalesCurve(np.array(dates), np.array(shares))


class Schedule(NamedTuple):
    """When the orders are expected: from the first one to `until`, at a steady pace or along a curve."""

    until: float | None = None
    curve: SalesCurve = STEADY

    def checked(self) -> "Schedule":
        """Return it with an end. A curve that reaches 1 has one of its own."""
        dates, shares = self.curve
        if not len(dates):
            return self
        if shares[-1] == 1:
            end = float(dates[shares.argmax()])
            if self.until is None or self.until > end - DAY:
                return self._replace(until=end if self.until is None else self.until)
        elif self.until is None:
            raise InputError(f"the sales curve stops at {shares[-1]:g}; end it at 1, or give until")
        elif self.until > dates[-1]:
            return self
        raise InputError("the sales curve goes on after until; it must end by then")

    def progress(self, dates: Any, first: float) -> Any:
        """Return the share of the orders that is due by these dates, which are before `until`.

        `first` is the date of the first order. The curve starts there, unless it gives an earlier date.
        """
        return np.interp(dates, *self._from(first))

    def dates_at(self, progress: Any, first: float) -> Any:
        """Return the dates by which these shares of the orders are due."""
        dates, shares = self._from(first)
        return np.interp(progress, shares, dates)

    def _from(self, first: float) -> SalesCurve:
        """Return the whole curve, from a share of 0 to one of 1."""
        assert self.until is not None
        known, shares = self.curve
        inside = known < self.until
        known = np.append(known[inside], self.until)
        shares = np.append(shares[inside], 1.0)
        if shares[0] > 0:
            known = np.append(min(first, known[0]), known)
            shares = np.append(0.0, shares)
        return SalesCurve(known, shares)

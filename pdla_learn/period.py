"""The time over which a simulation's orders come. Within it, time runs from 0 to 1."""

import time
from typing import Any, NamedTuple

from pdla_core import InputError, Premises
from pdla_core.inputs.dates import date_text, seconds_of
from pdla_core.inputs.schedule import DAY, MONTH, STEADY, SalesCurve, Schedule, read_sales_curve, read_wait
from pdla_datasets.instance import Instance

USUAL_PERIOD, USUAL_WAIT = "3 years", "6 months"


class SalesPeriod(NamedTuple):
    """The schedule runs from 0 to 1. The other times are on the solver's clock."""

    schedule: Schedule
    wait: float | None  # how long our orders may wait
    sign_up_wait: float  # the same for the sign-up rule, which always has a wait
    note: str
    unit: float = 1.0  # of that clock, in seconds
    start: float = 0.0
    length: float = 1.0


def _length_text(seconds: float) -> str:
    if seconds >= 24 * MONTH:
        return f"{seconds / (12 * MONTH):.3g} years"
    return f"{seconds / MONTH:.3g} months" if seconds >= 2 * MONTH else f"{seconds / DAY:.3g} days"


def _note(seconds: float, how: str, lets_wait: bool) -> str:
    note = f"the orders come over {_length_text(seconds)}, {how}"
    return note if lets_wait else f"{note}; only the sign-up rule lets them wait, for {USUAL_WAIT}"


def _start_and_length(schedule: Schedule, period: Any) -> tuple[float, float, str]:
    """Return when the period starts, how long it is, and how that is known."""
    until, (dates, shares) = schedule
    today = time.time() // DAY * DAY
    if period is None and len(dates) and shares[0] == 0:
        return float(dates[0]), (until or 0.0) - float(dates[0]), "as the sales curve does"
    if period is None and until is not None and min([until, *dates]) > today:
        return today, until - today, f"from today to {date_text(until)[:10]}; --period sets another length"
    if period is None and len(dates):
        raise InputError(
            "the sales curve needs a start: give it a first date with a share of 0, or give --period"
        )

    length = read_wait(USUAL_PERIOD if period is None else period, "period").usual_length
    if not length:
        raise InputError("period is 0; it must be above 0")
    start = 0.0 if until is None else until - length
    if len(dates) and dates[shares > 0][0] <= start:
        raise InputError("the sales curve has orders before the period starts; give a longer --period")
    return start, length, "unless --period says otherwise" if period is None else "as --period says"


def sales_period(instance: Instance, premises: Premises, period: Any) -> SalesPeriod:
    """Work out the period from its length if that is given, or else from the sales curve or `until`."""
    if instance.deadline is not None:
        raise InputError("made-up orders have no deadlines of their own; give --wait as a length of time")
    until = instance.until if premises.until is None else premises.until
    curve = STEADY if instance.sales_curve is None else read_sales_curve(instance.sales_curve)
    schedule = Schedule(None if until is None else seconds_of(until, "until"), curve).checked()
    start, length, how = _start_and_length(schedule, period)

    wait = read_wait(USUAL_WAIT if instance.wait is None else instance.wait).usual_length
    note = _note(length, how, instance.wait is not None)
    scaled = Schedule(1.0, SalesCurve((curve.dates - start) / length, curve.shares))
    return SalesPeriod(scaled, None if instance.wait is None else wait / length, wait / length, note, length)


def rest_of_the_period(
    schedule: Schedule, first: float, now: float, wait: float | None, period: Any
) -> SalesPeriod:
    """Return the period that starts `now`, for a solver whose clock is in seconds.

    `first` is the date of its first order, and `wait` is in seconds too.
    """
    until, (dates, shares) = schedule
    curve = STEADY
    if period is None and until is not None and until > now:
        length = until - now
        how = f"from {date_text(now)[:10]} to {date_text(until)[:10]}"
        gone = float(schedule.progress(now, first))
        if gone < 1:
            is_ahead = dates > now
            curve = SalesCurve((dates[is_ahead] - now) / length, (shares[is_ahead] - gone) / (1 - gone))
    else:
        _, length, how = _start_and_length(Schedule(), period)
    sign_up_wait = read_wait(USUAL_WAIT).usual_length if wait is None else wait
    note = _note(length, how, wait is not None)
    return SalesPeriod(Schedule(1.0, curve), wait, sign_up_wait, note, start=now, length=length)

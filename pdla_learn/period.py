"""The time over which a simulation's orders come. Within it, time runs from 0 to 1."""

import time
from typing import Any, NamedTuple

from pdla_core import InputError, Premises
from pdla_core.inputs.dates import date_text, seconds_of
from pdla_core.inputs.schedule import DAY, MONTH, STEADY, SalesCurve, Schedule, read_sales_curve, read_wait
from pdla_datasets.instance import Instance

USUAL_PERIOD, USUAL_WAIT = "3 years", "6 months"


class SalesPeriod(NamedTuple):
    schedule: Schedule  # from 0 to 1
    wait: float | None  # how long our orders may wait, as a part of the period
    sign_up_wait: float  # the same for the sign-up rule, which always has a wait
    seconds: float
    note: str


def _length_text(seconds: float) -> str:
    if seconds >= 24 * MONTH:
        return f"{seconds / (12 * MONTH):.3g} years"
    return f"{seconds / MONTH:.3g} months" if seconds >= 2 * MONTH else f"{seconds / DAY:.3g} days"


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
    note = f"the orders come over {_length_text(length)}, {how}"
    if instance.wait is None:
        note += f"; only the sign-up rule lets them wait, for {USUAL_WAIT}"
    scaled = Schedule(1.0, SalesCurve((curve.dates - start) / length, curve.shares))
    return SalesPeriod(scaled, None if instance.wait is None else wait / length, wait / length, length, note)

"""The dates of a roll-out: until when orders come, their sales curve, and each one's deadline."""

from collections.abc import Callable
from datetime import datetime
from itertools import dropwhile
from pathlib import PurePath
from typing import Any, cast

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_core.inputs.dates import all_seconds_of, seconds_of
from pdla_core.inputs.schedule import Schedule, read_sales_curve
from pdla_core.inputs.terms import NO_DEADLINE
from pdla_datasets.instance import Instance, count_of
from pdla_datasets.problems.things import held
from pdla_datasets.reading import Reading
from pdla_datasets.tables.table import Table
from pdla_datasets.text.amounts import is_blank, read_amounts
from pdla_datasets.text.dates import are_dates, read_times
from pdla_datasets.text.map_files import is_input
from pdla_datasets.text.origin import Options, Origin
from pdla_datasets.text.source import Source
from pdla_graphs.columns import NUMBER

from .files import Files
from .terms import by_request

DAY = 86_400


def last_moment(given: Any, flag: str, day_first: bool | None) -> datetime | None:
    """Read a date. A day with no clock lasts to its end."""
    if given is None:
        return None
    origin = Origin(flag, Options(), "")
    try:
        (moment,) = cast(Array, read_times(origin, [str(given)], str, day_first, needs_dates=True).dates)
    except InputError as error:
        cause = "pass --day-first or --month-first" if "first" in str(error) else "write it as 2027-12-31"
        raise InputError(f"{flag} is {show(given)}, which is no plain date; {cause}") from None
    if not are_dates([str(given)]):
        raise InputError(f"{flag} is {show(given)}; give the day too, as in 2027-12-31")
    is_day = moment == moment.astype("M8[D]") and ":" not in str(given)
    return cast(datetime, (moment + np.timedelta64(DAY - 1 if is_day else 0, "s")).item())


def _dates_in(
    origin: Origin, cells: list[str], place: Callable[[int], Any], day_first: bool | None, what: str
) -> Array:
    """Read a column of dates. The errors of `read_times` speak of the time of arrival, and are reworded."""
    try:
        return cast(Array, read_times(origin, cells, place, day_first, "date", needs_dates=True).dates)
    except InputError as error:
        message = str(error).replace("the time is", f"{what} is").partition(", name another column")[0]
        raise InputError(message.partition("; name another column")[0]) from None


def _is_a_heading(row: tuple[int, list[str]]) -> bool:
    """A row with a date or a share is data, even if its other cell is faulty."""
    return not any(NUMBER.fullmatch(cell.rstrip(" %")) or are_dates([cell]) for cell in row[1] if cell)


def _curve_in_a_table(source: Source, day_first: bool | None) -> list[tuple[datetime, float]]:
    rows = list(dropwhile(_is_a_heading, Table(source).rows()))
    odd = next((line for line, cells in rows if len(cells) != 2), None)
    if not rows or odd is not None:
        source.fail(
            odd, "a sales curve has two columns: dates, and the share of all orders that has come by then"
        )
    lines = [line for line, _ in rows]
    dates, shares = ([cells[k] for _, cells in rows] for k in range(2))
    if are_dates(shares) and not are_dates(dates):
        dates, shares = shares, dates
    if not are_dates(dates):
        source.fail(lines[0], f"the date is {show(dates[0])}; give the day too, as in 2027-12-31")

    moments = _dates_in(source, dates, lines.__getitem__, day_first, "the date")
    if (moments == moments.astype("M8[D]")).all():
        moments = moments + np.timedelta64(DAY - 1, "s")
    values = read_amounts(source, lines.__getitem__, shares, "the share")
    for i in np.flatnonzero(~(values <= 1)):
        source.fail(lines[i], f"the share is {show(shares[i])}; it must be from 0 to 1, or as in 40%")
    return list(zip(moments.tolist(), values.tolist(), strict=True))


def _curve_in_a_text(text: str, day_first: bool | None) -> list[tuple[Any, float]]:
    origin = Origin("--sales-curve", Options(), "")
    points = []
    for point in text.split(","):
        date, equals, share = map(str.strip, point.partition("="))
        if not (date and equals and share):
            raise InputError(
                f"--sales-curve is {show(text)}, which is no file; write each point as in 2027-06-30=60%"
            )
        (value,) = read_amounts(origin, [date].__getitem__, [share], "the share").tolist()
        points.append((last_moment(date, "a date of --sales-curve", day_first), value))
    return points


def _sales_curve(files: Files, reading: Reading) -> Any:
    given = reading.sales_curve
    if isinstance(given, PurePath) or (isinstance(given, str) and is_input(given)):
        return _curve_in_a_table(files.side(given, "sales curve", Options(header=False)), reading.day_first)
    return _curve_in_a_text(given, reading.day_first) if isinstance(given, str) else given


def _deadlines(files: Files, instance: Instance, name: str, day_first: bool | None) -> Array:
    """An order with a blank deadline is answered at once."""
    source, cells = by_request(files, instance, "deadline", name, "--wait")
    given = [(place, number, str(cell)) for place, number, cell in cells if not is_blank(cell)]
    deadlines = np.full(count_of(held(instance, "requests")), NO_DEADLINE)
    if given:
        places, numbers, texts = map(list, zip(*given, strict=True))
        moments = _dates_in(source, texts, places.__getitem__, day_first, "the deadline")
        np.maximum.at(deadlines, numbers, all_seconds_of(moments, "the deadlines"))
    return deadlines


def set_calendar(files: Files, instance: Instance, reading: Reading) -> None:
    """Read the options that the instance holds as they were given. Premises have their own `until`."""
    until = last_moment(reading.until, "--until", reading.day_first)
    instance.until = until if instance.premises is None else None
    if reading.sales_curve is not None:
        instance.sales_curve = _sales_curve(files, reading)
        curve = read_sales_curve(instance.sales_curve, "--sales-curve")
        Schedule(None if until is None else seconds_of(until, "--until"), curve).checked()
    if (name := reading.deadline_column) is not None:
        instance.wait = None
        instance.deadline = _deadlines(files, instance, name, reading.day_first)


def end_of(instance: Instance) -> Any:
    """Return the date until which the instance's orders are expected, if it was given."""
    own = None if instance.premises is None else instance.premises.until
    return instance.until if own is None else own


def check_calendar(instance: Instance) -> None:
    """Compare the orders' dates with the deadlines and with `until`, once the orders are in turn."""
    until = end_of(instance)
    if instance.dates is None:
        if until is not None and instance.points is not None:
            instance.notes.append("the orders have no dates, so --until has no effect; name them with --time")
        return
    dates = all_seconds_of(instance.dates, "the dates")
    if until is not None and (late := np.count_nonzero(dates > seconds_of(until, "until"))):
        instance.notes.append(f"{late:,} orders came after {until:%Y-%m-%d}, and are served like the others")
    if instance.deadline is not None:
        is_past = (instance.deadline != NO_DEADLINE) & (instance.deadline <= dates - DAY)
        if is_past.any():
            instance.notes.append(
                f"{np.count_nonzero(is_past):,} orders came after their deadlines, and are answered at once"
            )

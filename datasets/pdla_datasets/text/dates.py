"""A column of times. Its format and its unit are chosen once, for all its cells."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_graphs.names import compact, words

from .amounts import is_blank
from .moments import clock_of, is_clock, moment_of
from .origin import Origin

PLAIN = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6}+)?+)?+)?+\n)*+", re.ASCII)
NUMERAL = re.compile(r"(?:/Date\()?(-?\d{1,19}(?:[.,]\d*)?(?:[eE]\+?\d\d?)?)(?:\)/)?", re.ASCII)
DIGITS = {4: "YYYY", 6: "YYYYMM", 8: "YYYYMMDD", 10: "YYYYMMDDhh", 12: "YYYYMMDDhhmm", 14: "YYYYMMDDhhmmss"}
UNITS = {"seconds": 1e6, "milliseconds": 1e3, "microseconds": 1.0, "nanoseconds": 1e-3}  # in microseconds
EARLIEST, LATEST = 3e8, 7.3e9  # seconds. The latest of a column's times since 1970 is from 1979 to 2201.
MIXED = "seconds or milliseconds since 1970"  # if both lie within ten years, and would else be decades apart
SERIALS = (10_000, 80_000)  # a spreadsheet's days, from 1927 to 2119
JUST_TIME = ("time", "t", "ts", "zeit")  # Small numbers under these headings are no dates.


class Times(NamedTuple):
    order: Array  # in which the rows came
    form: str  # how they were read, in words
    dates: Array | None = None  # as the clock on the wall showed them
    offsets: Array | None = None  # of that clock from UTC


def _dated(moments: Array, form: str, offsets: Array | None = None) -> Times:
    order = np.argsort(moments if offsets is None else moments - offsets, kind="stable")
    return Times(order, f"read as {form}", moments.astype("M8[s]"), offsets)


def names_years(name: Any) -> bool:
    return bool({"yr", "anno", "built"} & {*words(name)} or re.search("year(?!s|ly)|jahr$", compact(name)))


def _as_digits(cells: list[str], name: Any) -> Times | None:
    """Such as 2024050118. Four or six digits need a heading that says so."""
    size = len(cells[0])
    if size not in DIGITS or not all(len(cell) == size and cell.isdigit() for cell in cells):
        return None
    first = int(min(cells)[:4])
    last = int(max(cells)[:4])
    if size < 8 and not (names_years(name) or re.search("date|datum|month|period", compact(name))):
        return None
    if first < (1000 if size == 4 else 1800) or last > 2200:
        return None
    padded = (cell + "0101000000"[size - 4 :] for cell in cells)
    try:
        moments = np.array(
            [f"{c[:4]}-{c[4:6]}-{c[6:8]}T{c[8:10]}:{c[10:12]}:{c[12:]}" for c in padded], "M8[us]"
        )
    except ValueError:
        return None
    return _dated(moments, DIGITS[size])


def numeric_times(cells: list[str], name: Any) -> Times | None:
    """None unless all the cells are numbers. These may be dates in some unit, or give only an order."""
    numerals = [found[1] for found in map(NUMERAL.fullmatch, cells) if found]
    if not cells or len(numerals) < len(cells):
        return None
    if (times := _as_digits(numerals, name)) is not None:
        return times
    values = np.array([numeral.replace(",", ".") for numeral in numerals], float)
    if SERIALS[0] <= values.min() and values.max() <= SERIALS[1] and compact(name) not in JUST_TIME:
        since = np.rint(values * 86_400e3).astype("m8[ms]")
        return _dated(np.datetime64("1899-12-30", "us") + since, "a spreadsheet's days")
    small, large = values[values <= LATEST], values[values > LATEST]
    if (
        len(small)
        and len(large)
        and np.ptp(np.append(1000 * small, large)) < 1000 * EARLIEST < large.min() / 2
    ):
        return _dated(np.where(values > LATEST, 1e3 * values, 1e6 * values).astype("M8[us]"), MIXED)
    for unit, microseconds in UNITS.items():
        if (largest := np.abs(values).max()) >= EARLIEST and largest * microseconds <= LATEST * 1e6:
            return _dated(np.rint(values * microseconds).astype("M8[us]"), f"{unit} since 1970")
    return Times(np.argsort(values, kind="stable"), "which holds no dates")


def _clock_times(cells: list[str]) -> Times | None:
    """Clocks alone, or spans such as 120:30."""
    if all(map(is_clock, cells)):
        keys: list[Any] = [clock_of(cell)[0] for cell in cells]
    elif all(re.fullmatch(r"\d+(:\d+)+(\.\d+)?", cell, re.ASCII) for cell in cells):
        keys = [[*map(float, cell.split(":"))] for cell in cells]
    else:
        return None
    return Times(np.array(sorted(range(len(cells)), key=keys.__getitem__)), "which holds no dates")


def are_dates(cells: list[str], or_periods: bool = False) -> bool:
    """Say whether most of the first few are."""
    sample = [cell for cell in cells[:50] if not is_blank(cell)]
    known = (moment_of(cell, True, or_periods) or moment_of(cell, False, or_periods) for cell in sample)
    return 2 * sum(map(bool, known)) > len(sample)


def _written_times(
    origin: Origin, cells: list[str], place: Callable[[int], Any], day_first: bool | None
) -> Times:
    distinct = dict.fromkeys(cells)
    has_doubt = any(re.match(r"\D*\d\d?[/.-] ?\d\d?[/.-]", cell) for cell in distinct)
    orders = [first for first in (True, False) if day_first in (None, first)]
    if not has_doubt:
        orders = orders[:1]
    readings = [{cell: moment_of(cell, first, True) for cell in distinct} for first in orders]
    bad = [[i for i, cell in enumerate(cells) if reading[cell] is None] for reading in readings]
    if all(bad):
        rows = min(bad, key=len)
        cause = (
            f"the time is {'missing' if is_blank(cells[rows[0]]) else show(cells[rows[0]])}, which is no date"
        )
        remedy = "write it as 2024-03-31 18:00, name another column with --time, or pass --time none"
        origin.fail_rows(list(map(place, rows)), f"{cause}; {remedy}")
    if not any(bad) and readings[0] != readings[-1]:
        rows = [i for i, cell in enumerate(cells) if readings[0][cell] != readings[1][cell]]
        cause = f"{show(cells[rows[0]])} may have the day or the month first"
        origin.fail_rows(list(map(place, rows)), f"{cause}; pass --day-first or --month-first")
    moments: Any = [readings[bad.index([])][cell] for cell in cells]
    offsets = None
    if any(moment.tzinfo for moment in moments):
        offsets = np.array([moment.utcoffset() or 0 for moment in moments], "m8[s]")
    form = f"dates with the {'day' if orders[bad.index([])] else 'month'} first" if has_doubt else "dates"
    return _dated(np.array([moment.replace(tzinfo=None) for moment in moments], "M8[us]"), form, offsets)


def read_times(
    origin: Origin,
    cells: list[str],
    place: Callable[[int], Any],
    day_first: bool | None,
    name: Any = "",
    needs_dates: bool = False,
) -> Times:
    """`name` is the column's heading. Unless it `needs_dates`, numbers and clocks may give just the order."""
    try:
        if PLAIN.fullmatch("\n".join(cells) + "\n"):
            return _dated(np.array(cells, "M8[us]"), "dates")
    except ValueError:  # such as the 30th of February, which is named below
        pass
    given = [cell for cell in cells if not is_blank(cell)]
    times = numeric_times(given, name) or _clock_times(given)
    if times is None or (needs_dates and times.dates is None):
        return _written_times(origin, cells, place, day_first)
    if missing := [place(i) for i, cell in enumerate(cells) if is_blank(cell)]:
        origin.fail_rows(missing, "the time is missing; name another column with --time, or pass --time none")
    return times

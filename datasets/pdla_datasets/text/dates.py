"""Dates and times, as people and programs write them."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from pdla_core.inputs.checks import show
from pdla_core.jit import Array
from pdla_graphs.names import DATES, words

from .origin import Origin

AUTO = "auto"  # in place of a column's name: the one that holds dates
TIMES = DATES - {"year", "month"} | {"time", "unixtime", "when", "created", "at", "datum", "reported"}
CLOCK = r"(?:[ T,]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([AaPp][Mm])?)?"
NUMERIC = re.compile(rf"(\d{{1,4}})[/.-](\d\d?)[/.-](\d{{1,4}}){CLOCK}", re.ASCII)
WORDED = re.compile(
    rf"(?:(\d\d?)[ .-]+([A-Za-z]{{3,9}})|([A-Za-z]{{3,9}})\.? (\d\d?))[ ,.-]+(\d{{4}}){CLOCK}"
)
PLAIN = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d++)?+)?+)?+\n)*+", re.ASCII)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _at(year: int, month: int, day: int, clock: Any) -> datetime:
    hour, minute, second = (int(part or 0) for part in clock[:3])
    if clock[3]:
        hour = hour % 12 + 12 * (clock[3].lower() == "pm")
    return datetime(year, month, day, hour, minute, second)


def _moment(cell: str, day_first: bool) -> datetime | None:
    try:
        if re.fullmatch(r"\d{9,13}(\.\d*)?", cell, re.ASCII):  # seconds or milliseconds since 1970
            seconds = float(cell) / (1000 if float(cell) > 1e11 else 1)
            return np.datetime64(int(seconds), "s").item() if seconds >= 3e8 else None
        if found := NUMERIC.fullmatch(cell):
            a, b, c = map(int, found.groups()[:3])
            if len(found[1]) == 4:
                return _at(a, b, c, found.groups()[3:])
            year = c if len(found[3]) == 4 else c + (2000 if c < 69 else 1900)
            return _at(year, *((b, a) if day_first else (a, b)), found.groups()[3:])
        if found := WORDED.fullmatch(cell):
            month = MONTHS.index((found[2] or found[3])[:3].lower()) + 1
            return _at(int(found[5]), month, int(found[1] or found[4]), found.groups()[5:])
        moment = datetime.fromisoformat(cell)
        return moment if moment.year >= 1800 else None
    except ValueError:
        return None


def are_dates(cells: list[str]) -> bool:
    sample = [cell for cell in cells[:50] if cell]
    return 2 * sum(bool(_moment(cell, True) or _moment(cell, False)) for cell in sample) > len(sample)


def time_column(origin: Origin, samples: Mapping[Any, list[str]], is_named: bool = True) -> Any:
    """The column that holds the dates, or None. Of several, a plain name such as `date` decides."""
    found = [name for name, cells in samples.items() if are_dates(cells)]
    named = [name for name in found if not is_named or TIMES.intersection(words(name))]
    spelt = [
        name for name in found if not all(cell.replace(".", "", 1).isdigit() for cell in samples[name][:50])
    ]
    plain = [name for name in named if len(words(name)) == 1]
    if len(found := plain or named or spelt) > 1:
        origin.ask(None, f"the time may be {' or '.join(map(show, found[:5]))}; name it with --time")
    return found[0] if found else None


def read_dates(
    origin: Origin, cells: list[str], place: Callable[[int], Any], day_first: bool | None
) -> tuple[Array, Array]:
    """The times as the clock on the wall showed them, and the order in which they came."""
    try:
        if PLAIN.fullmatch("\n".join(cells) + "\n"):
            return (dates := np.array(cells, "M8[ms]")).astype("M8[s]"), np.argsort(dates, kind="stable")
    except ValueError:  # such as the 30th of February, which is named below
        pass
    distinct = dict.fromkeys(cells)
    readings = [
        {cell: _moment(cell, first) for cell in distinct}
        for first in (True, False)
        if day_first in (None, first)
    ]
    bad = [[i for i, cell in enumerate(cells) if reading[cell] is None] for reading in readings]
    if all(bad):
        rows = min(bad, key=len)
        cause = f"the time is {show(cells[rows[0]]) if cells[rows[0]] else 'missing'}, which is no date"
        origin.fail_rows(
            list(map(place, rows)), f"{cause}; write it as 2024-03-31 18:00, or pass --time none"
        )
    if not any(bad) and readings[0] != readings[-1]:
        rows = [i for i, cell in enumerate(cells) if readings[0][cell] != readings[1][cell]]
        cause = f"{show(cells[rows[0]])} may have the day or the month first"
        origin.fail_rows(list(map(place, rows)), f"{cause}; pass --day-first or --month-first")
    moments: Any = [readings[bad.index([])][cell] for cell in cells]
    dates = np.array([moment.replace(tzinfo=None) for moment in moments], "M8[ms]")
    offsets = np.array([moment.utcoffset() or 0 for moment in moments], "m8[ms]")
    return dates.astype("M8[s]"), np.argsort(dates - offsets, kind="stable")

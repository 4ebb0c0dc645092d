"""One date and time as text, in the ways that people and programs write them."""

import re
from datetime import UTC, datetime, timedelta, timezone

MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan jän",
            "feb",
            "mar mär mrz",
            "apr",
            "may mai",
            "jun",
            "jul",
            "aug",
            "sep",
            "oct okt",
            "nov",
            "dec dez",
        ],
        1,
    )
    for name in names.split()
}
ZONES = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1}
ZONES |= {"MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}

MONTH, DAY = r"(?P<name>[^\W\d_]{3,9})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
YEAR_LAST = re.compile(r"([A-Za-z]{3} +\d\d?) (\d\d?:\d\d.*) (\d{4})")  # as in Mar 14 10:00:00 2019
DAYS = [
    re.compile(pattern + r"(?![\d:/])")
    for pattern in (
        r"(?P<year>\d{4})[/.-] ?(?P<month>\d\d?)[/.-] ?(?P<day>\d\d?)",
        r"(?P<first>\d\d?)[/.-] ?(?P<second>\d\d?)[/.-] ?(?P<year>\d{4}|\d\d?)",
        rf"{DAY}[ ./-]*{MONTH}[ ,/-]*(?P<year>\d{{4}}|\d\d)",
        rf"{MONTH}[ /-]+{DAY}[ ,./-]+(?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[ /-]{MONTH}[ /-]{DAY}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=[ T_])",
    )
]
PERIODS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[/-](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[/-](?P<year>\d{4})",
        rf"{MONTH}[ ,/-]+(?P<year>\d{{4}})",
        r"(?P<year>\d{4})[ -]?Q(?P<quarter>[1-4])",
        r"Q(?P<quarter>[1-4])[ /-]?(?P<year>\d{4})",
    )
]
CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<part>\d++))?)?"
    r"|(?= ?[AaPp]\.?[Mm]))"
    r" ?(?:(?P<half>[AaPp])\.?[Mm]\.?)?"
)
ZONE = re.compile(
    r" ?(?P<zone>[A-Z]{1,4})? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?: ?[\[(].*)?"
)


def _zone(text: str) -> timezone | None:
    if not text:
        return None
    if (found := ZONE.fullmatch(text)) is None or not (found["sign"] or found["zone"] in ZONES):
        raise ValueError(text)
    if not found["sign"]:
        return timezone(timedelta(hours=ZONES[found["zone"]]))
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return timezone(-offset if found["sign"] == "-" else offset)


def clock_of(text: str) -> tuple[timedelta, timezone | None]:
    """Return the time since midnight, and any zone. Raises `ValueError`."""
    if (found := CLOCK.match(text)) is None:
        raise ValueError(text)
    hour, minute, second = (int(found[name] or 0) for name in ("hour", "minute", "second"))
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        raise ValueError(text)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "Pp")
    seconds = second + float(f"0.{found['part'] or 0}")
    return timedelta(hours=hour, minutes=minute, seconds=seconds), _zone(text[found.end() :])


def _day(fields: dict[str, str], day_first: bool) -> datetime:
    year = int(fields["year"])
    month = fields.get("month")
    day = fields.get("day", 1)
    if len(fields["year"]) < 4:
        year += 2000 if year < 69 else 1900
    if "first" in fields:
        day, month = (fields["first"], fields["second"]) if day_first else (fields["second"], fields["first"])
    if "name" in fields:
        return datetime(year, MONTHS.get(fields["name"][:3].lower(), 0), int(day))
    return datetime(year, int(month or 3 * int(fields["quarter"]) - 2), int(day))


def _written(cell: str, day_first: bool) -> datetime:
    cell = cell[found.end() :] if (found := WEEKDAY.match(cell)) else cell
    cell = found.expand(r"\1 \3 \2") if (found := YEAR_LAST.fullmatch(cell)) else cell
    if (found := next(filter(None, (pattern.match(cell) for pattern in DAYS)), None)) is None:
        raise ValueError(cell)
    day = _day(found.groupdict(), day_first)
    rest = cell[found.end() :]
    if not (clock := re.sub(r"^(?: at |[ T,_]+)", "", rest))[:1].isdigit():
        return day.replace(tzinfo=_zone(rest))
    since_midnight, zone = clock_of(clock)
    return (day + since_midnight).replace(tzinfo=zone)


def moment_of(cell: str, day_first: bool, or_period: bool = False) -> datetime | None:
    """None if it is no date. With `or_period`, a month or a quarter stands for its first day."""
    try:
        if re.fullmatch(r"\d{9,13}(\.\d*)?", cell, re.ASCII):  # seconds or milliseconds since 1970
            seconds = float(cell) / (1000 if float(cell) > 1e11 else 1)
            return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None) if seconds >= 3e8 else None
        if or_period and (found := next(filter(None, (form.fullmatch(cell) for form in PERIODS)), None)):
            return _day(found.groupdict(), day_first)
        try:
            return _written(cell, day_first)
        except ValueError:
            return moment if (moment := datetime.fromisoformat(cell)).year >= 1800 else None
    except (ValueError, OverflowError):
        return None


def is_clock(cell: str) -> bool:
    try:
        return bool(clock_of(cell)) and not re.fullmatch(r"\d+\.\d+", cell)
    except ValueError:
        return False

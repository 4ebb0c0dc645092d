"""Which columns say when a request came: one of dates, with perhaps a clock; or a year, a month and a day."""

import re
from collections.abc import Mapping
from typing import Any

from pdla_core.inputs.checks import show
from pdla_graphs.names import DATES, compact, words

from .amounts import is_blank
from .dates import are_dates, names_years, numeric_times
from .moments import MONTHS, is_clock
from .origin import Origin

AUTO = "auto"  # in place of a column's name: the one that holds dates
DATE_WORDS = {"date", "datum", "fecha", "datetime", "timestamp", "unixtime", "epoch", "created"}
TIME_WORDS = (
    DATES | DATE_WORDS | {"time", "when", "at", "reported", "opened", "installed", "ordered", "period"}
)
CLOCK_WORDS = {"time", "clock", "hour", "hr", "zeit", "uhrzeit", "heure", "hora"}
PARTS = (("year", "yr", "jahr"), ("month", "mon", "monat"), ("day", "tag"), ("hour", "hr"), ("minute", "min"))
# The dates of a record's upkeep, or of what came after the request.
OTHER_EVENTS = re.compile(
    "edit|modif|updat|check|closed|close$|resol|complet|expir|survey|export|birth|^end$|^due$|^last$|cancel"
)
DATE_SHAPED = re.compile(r"\d\d?[ ./-]+(\d\d?|[^\W\d]{3,9}\.?)[ ./-]+(19|20)\d\d|(19|20)\d\d-\d\d-\d\d\b.*")
Samples = Mapping[Any, list[str]]


def _names_a_time(name: Any) -> bool:
    return bool(
        TIME_WORDS & {*words(name)} or names_years(name) or re.search("(date|datum|time)$", compact(name))
    )


def _most(cells: list[str], test: Any) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _rank(name: Any, cells: list[str], has_header: bool) -> int | None:
    """Of a column's claim to be the time, where lower is better. `cells` has no blanks.

    0 is a plain name such as `date`, 1 another name of a time, 2 dates under any name, 3 years, 4 what looks
    like a time but cannot be read, and 5 an order with no dates.
    """
    is_named = _names_a_time(name)
    own = words(name)
    if (numbers := numeric_times(cells, name)) is not None:
        if numbers.dates is None or not (is_named or (not has_header and len(cells[0]) > 7)):
            return 5 if compact(name) in ("time", "date", "timestamp") else None
        return 3 if len(cells[0]) == 4 else int(len(own) > 1)
    if are_dates(cells, is_named):
        return int(len(own) > 1) if is_named else 2
    if _most(cells, is_clock):
        return 5 if compact(name) == "time" else None
    says_date = bool(own) and (own[-1] in DATE_WORDS or own[0] == "date" or own[-1] in ("at", "time"))
    if compact(name) in (*DATE_WORDS, "time") or _most(cells, DATE_SHAPED.fullmatch):
        return 4
    return 4 if says_date and _most(cells, lambda cell: re.search(r"(19|20)\d\d", cell)) else None


def _part_of_a_date(name: Any, part: int, samples: Samples) -> Any:
    """Beside the year `name`, the column of the month, the day or so on that has the same other words."""
    others = [word for word in words(name) if word not in PARTS[0]]
    wanted = [sorted([*others, word]) for word in PARTS[part]]
    return next((own for own in samples if sorted(words(own)) in wanted), None)


def _is_a_clock(name: Any, cells: list[str]) -> bool:
    if not cells or not (CLOCK_WORDS & {*words(name)} or compact(name).endswith("time")):
        return False
    if compact(name) in ("hour", "hr", "time") and all(
        re.fullmatch(r"[0-2]?\d([0-5]\d)?", cell) for cell in cells
    ):
        return compact(name) != "time" or all(len(cell) > 2 for cell in cells)
    return _most(cells, is_clock)


def companions(name: Any, samples: Samples) -> list[Any]:
    """Return this column, followed by those that complete its times."""
    found = [name]
    own = [cell for cell in samples.get(name, []) if not is_blank(cell)]
    if set(words(name)) & set(PARTS[0]) and all(len(cell) == 4 for cell in own):
        while len(found) < len(PARTS) and (more := _part_of_a_date(name, len(found), samples)) is not None:
            found.append(more)
        if len(found) != 3:
            return found
    elif not are_dates(own):
        return found
    stem = set(words(name)) - DATE_WORDS - set(PARTS[0])
    has_clock = any(re.search(r"\d:\d", cell) and not re.search(r"\b00:00|12:00:00 AM", cell) for cell in own)
    clocks = [
        other
        for other, cells in samples.items()
        if other != name
        and (not has_clock or compact(other) == "time")
        and set(words(other)) - CLOCK_WORDS - {"of", "day"} <= stem
        and _is_a_clock(other, [cell for cell in cells if not is_blank(cell)])
    ]
    return found + sorted(clocks, key=lambda other: -len(words(other)))[:1]


def time_columns(origin: Origin, samples: Samples, has_header: bool = True) -> list[Any]:
    """Return the columns of the time of arrival, or none.

    Other columns of dates are passed over, with a note.
    """
    ranks = {}
    passed = []
    for name, cells in samples.items():
        given = [cell for cell in cells if not is_blank(cell)]
        if not given or (rank := _rank(name, given, has_header)) is None:
            continue
        if any(map(OTHER_EVENTS.search, words(name))):
            passed.append(f"{show(name)}, which dates something else")
        elif 2 * len(given) < len(cells):
            passed.append(f"{show(name)}, which is mostly blank")
        else:
            ranks[name] = rank
    if not ranks:
        origin.notes += [
            f"took no order from {what}; name it with --time if it is the time" for what in passed
        ]
        return []
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        origin.ask(None, f"the time may be {' or '.join(map(show, best[:5]))}; name it with --time")
    return companions(best[0], samples)


def time_roles(origin: Origin, names: list[Any]) -> dict[str, Any]:
    """Return the roles under which these columns are set aside."""
    origin.time_names = names
    return {"time" + "+" * k: name for k, name in enumerate(names)}


def _as_clock(cell: str) -> str:
    """18 is an hour, and 1830 an hour with its minutes."""
    if not cell.isdigit():
        return "" if is_blank(cell) else cell
    return f"{cell}:00" if len(cell) < 3 else f"{cell[:-2]}:{cell[-2:]}"


def joined(names: list[Any], columns: list[list[str]]) -> list[str]:
    """Return the cells of `companions`, as one text for each row."""
    if len(columns) == 1:
        return columns[0]
    if not set(words(names[1])) & set(PARTS[1]):
        days = (re.sub(r"[ T,]+\d\d?:\d\d.*", "", day) for day in columns[0])
        return [f"{day} {_as_clock(clock)}".strip() for day, clock in zip(days, columns[1], strict=True)]
    texts = []
    for year, month, *rest in zip(*columns, strict=True):
        day = "".join(rest[:1]) or "1"
        clock = ":".join(part.zfill(2) for part in rest[1:])
        texts.append(f"{year}-{MONTHS.get(month[:3].lower(), month)}-{day} {_as_clock(clock)}".strip())
    return texts

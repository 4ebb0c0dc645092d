"""The fields of a stream's line: its date, and those that the stream has no use for."""

from collections.abc import Collection
from typing import Any

from pdla_core import InputError
from pdla_core.inputs.checks import is_number, show
from pdla_core.inputs.dates import seconds_of
from pdla_datasets.text.dates import read_times
from pdla_datasets.text.origin import Options, Origin
from pdla_graphs.names import compact

DATE_FIELDS = ("date", "time")
# Words of fewer letters are too often one letter from another, as `data` is from `date`.
SHORTEST_MISSPELT = 5


def date_of(given: Any, day_first: bool | None, what: str = "the date") -> float:
    """Return seconds since 1970, read as a file's cell would be. A number that is no date stays as it is."""
    if not (isinstance(given, str) or is_number(given)):
        return seconds_of(given, what)
    cell = str(given).strip()
    origin = Origin(what, Options(), "")
    try:
        times = read_times(origin, [cell], lambda _: 1, day_first, needs_dates=isinstance(given, str))
    except InputError as error:
        if "--day-first" in str(error):
            raise InputError(
                f"{what} {show(given)} may have the day or the month first; write it as 2024-03-31, "
                "or restart with FILE and --day-first or --month-first"
            ) from None
        return seconds_of(given, what)
    if times.dates is None:
        return seconds_of(given, what)
    moment = times.dates[0] if times.offsets is None else times.dates[0] - times.offsets[0]
    return seconds_of(moment, what)


def _is_one_slip_from(written: str, name: str) -> bool:
    """Say whether a letter was dropped, added or changed, or two neighbours were swapped."""
    while written and name and written[0] == name[0]:
        written = written[1:]
        name = name[1:]
    while written and name and written[-1] == name[-1]:
        written = written[:-1]
        name = name[:-1]
    return max(len(written), len(name)) <= 1 or (len(written) == 2 and written == name[::-1])


def _is_a_near_miss(field: str, name: str) -> bool:
    written = compact(field)
    meant = compact(name)
    if written == meant:
        return True
    has_its_letters = len(meant) > 3 and sorted(written) == sorted(meant)
    return (len(meant) >= SHORTEST_MISSPELT or has_its_letters) and _is_one_slip_from(written, meant)


def ignored_fields(fields: dict[str, Any], known: Collection[str]) -> list[str]:
    """Return the fields that are not known. One that looks like a missing known field is an error."""
    ignored = [field for field in fields if field not in known]
    for field in ignored:
        if field in DATE_FIELDS:  # This stream has no use for dates, but `time` is no slip for `times`.
            continue
        for name in known:
            if name not in fields and _is_a_near_miss(field, name):
                raise InputError(
                    f"the field {show(field)} is unknown, and looks like {show(name)}; rename it"
                )
    return ignored

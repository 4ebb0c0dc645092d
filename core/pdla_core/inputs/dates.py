"""Dates in any of their usual types, as numbers that can be subtracted."""

from contextlib import suppress
from datetime import UTC, date, datetime, time
from math import isfinite
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.errors import InputError

from .checks import is_number, show, vector


def date_text(seconds: float) -> str:
    """Return a moment as in 2027-12-31T18:00:00, or just its day if it is midnight."""
    moment = np.datetime64(round(min(max(seconds, -1e15), 1e15)), "s")
    return str(moment).removesuffix("T00:00:00")


def date_if_any(seconds: float | None) -> str | None:
    """Return `date_text`, or None for a moment that is not known or never comes."""
    return date_text(seconds) if seconds is not None and isfinite(seconds) else None


def all_seconds_of(dates: Any, what: str, absent: float | None = None) -> Array:
    """Return `seconds_of` each date. If `absent` is given, it stands for None and for a missing date."""
    if isinstance(dates, np.ndarray) and dates.dtype.kind == "M" and not np.isnat(dates).any():
        return dates.astype("datetime64[us]").astype(np.int64) / 1e6

    def seconds(i: int, when: Any) -> float:
        is_missing = when is None or when != when or (is_number(when) and when == absent)
        return absent if is_missing and absent is not None else seconds_of(when, f"entry {i} of {what}")

    return np.array([seconds(i, when) for i, when in enumerate(vector(dates, what))], float)


def seconds_of(when: Any, what: str) -> float:
    """Return seconds since 1970, where a time with no zone is taken as UTC. A number stays as it is."""
    moment = when
    with suppress(ValueError, OverflowError):
        if isinstance(moment, np.datetime64):
            moment = moment.astype("datetime64[us]").item()
        elif isinstance(moment, str):
            moment = datetime.fromisoformat(moment)
        if isinstance(moment, date) and not isinstance(moment, datetime):
            moment = datetime.combine(moment, time())
        if isinstance(moment, datetime):
            moment = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        if is_number(moment) and isfinite(moment):
            return float(moment)
    raise InputError(f"{what} is {show(when)}; it must be a date, such as '2027-12-31', or a number")

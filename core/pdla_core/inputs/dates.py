"""Dates in any of their usual types, as numbers that can be subtracted."""

from contextlib import suppress
from datetime import UTC, date, datetime, time
from math import isfinite
from typing import Any

import numpy as np

from pdla_core.errors import InputError

from .checks import is_number, show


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

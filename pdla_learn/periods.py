"""Cut dated requests into hours, days, weeks or months."""

from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import choice, show
from pdla_datasets.instance import Instance, count_of, part_of
from pdla_datasets.problems.things import held

LENGTHS = {"hour": "h", "day": "D", "week": "W", "month": "M"}
PAST = 8  # periods that advice is learnt from


def starts(dates: Array, every: Any, what: str = "every") -> Array:
    """Return when each date's period began. Weeks begin on Monday, where numpy's begin on Thursday."""
    choice(every, list(LENGTHS), what)
    shift = np.timedelta64(3 * (every == "week"), "D")
    return (dates + shift).astype(f"M8[{LENGTHS[every]}]").astype("M8[s]") - shift


def _dates(instance: Instance) -> Array:
    if not isinstance(instance, Instance):
        raise InputError(f"expected a pdla_datasets.Instance, not {show(instance)}")
    if instance.dates is None:
        raise InputError(
            f"{instance.name or 'the instance'}: the requests have no dates; name their column with --time"
        )
    try:
        dates = np.array(instance.dates, "M8[s]")
    except (TypeError, ValueError) as error:
        raise InputError(f"the dates cannot be read: {error}") from None
    if dates.shape != (count := count_of(held(instance, "requests")),) or np.isnat(dates).any():
        raise InputError(f"there must be one date for each of the {count} requests")
    return dates


def periods_of(instance: Instance, every: str) -> dict[str, Instance]:
    """Return the periods that have requests, by their starts, in order.

    Each has its requests in order of time.
    """
    dates = _dates(instance)
    instants = dates if instance.utc_offsets is None else dates - instance.utc_offsets  # Clocks may go back.
    order = np.lexsort((instants, starts(dates, every)))
    names, firsts = np.unique(starts(dates[order], every), return_index=True)
    periods = {}
    for name, kept in zip(names, np.split(order, firsts[1:]), strict=False):
        periods[str(name)] = period = part_of(instance, kept)
        period.dates = dates[kept]
    return periods

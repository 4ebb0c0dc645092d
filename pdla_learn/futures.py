"""Draw made-up futures of some premises: who orders, and when.

Real orders are not independent. Take-up differs between neighbourhoods, and the pace between seasons. The
defaults are fitted to real towns, as `benchmarks/orders.py unevenness` shows.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, owens_t

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import amount
from pdla_core.inputs.schedule import Schedule

NEIGHBOURHOOD = 60  # premises
SEASONS = 12  # in the whole period. Each has a pace of its own.
MOST_UNEVEN_PACE = 3.0


class Unevenness(NamedTuple):
    take_up: float  # the variance of a neighbourhood's orders, over that of independent draws
    pace: float  # the standard deviation of a season's pace, over its mean

    def checked(self) -> "Unevenness":
        take_up = amount(self.take_up, "uneven_take_up")
        pace = amount(self.pace, "uneven_pace")
        if not 1 <= take_up < NEIGHBOURHOOD:
            raise InputError(
                f"uneven_take_up is {take_up:g}; it must be at least 1, for independent orders, "
                f"and under {NEIGHBOURHOOD}"
            )
        if pace > MOST_UNEVEN_PACE:
            raise InputError(f"uneven_pace is {pace:g}; it must be from 0, for a steady pace, to 3")
        return Unevenness(take_up, pace)


def _shared_luck(take_up: float, unevenness: float) -> float:
    """Return the correlation between neighbours' normal draws that makes their orders vary so much."""
    if unevenness == 1 or not 0 < take_up < 1:
        return 0.0
    wanted = (unevenness - 1) / (NEIGHBOURHOOD - 1)

    def excess(correlation: float) -> float:
        both_order = take_up - 2 * owens_t(ndtri(take_up), np.sqrt((1 - correlation) / (1 + correlation)))
        return float((both_order - take_up**2) / (take_up * (1 - take_up)) - wanted)

    return float(brentq(excess, 0.0, 1.0)) if excess(0.0) < 0 else 0.0


class Futures:
    """`cells` gives each of the premises its neighbourhood. Time runs from 0 to 1, along `schedule`."""

    def __init__(self, cells: Array, take_up: float, unevenness: Unevenness, schedule: Schedule) -> None:
        self._cells = cells
        self._shared = _shared_luck(take_up, unevenness.take_up)
        self._pace = unevenness.pace
        self._schedule = schedule

    def draw(self, seed: tuple[int, int]) -> tuple[Array, Array]:
        """Return each one's luck and date. It orders if its luck, which is uniform, is under its chance."""
        rng = np.random.default_rng(seed)
        luck, progress = rng.random((2, len(self._cells)))
        if self._shared:
            of_its_cell = rng.standard_normal(self._cells.max(initial=0) + 1)[self._cells]
            luck = ndtr(self._shared**0.5 * of_its_cell + (1 - self._shared) ** 0.5 * ndtri(luck))
        if self._pace:
            paces = np.append(0.0, np.cumsum(rng.gamma(self._pace**-2, size=SEASONS) + 1e-12))
            progress = np.interp(progress, paces / paces[-1], np.linspace(0, 1, SEASONS + 1))
        return luck, self._schedule.dates_at(progress, first=0.0)

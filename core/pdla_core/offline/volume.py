"""Subgradient ascent on a Lagrangian, with the direction averaged as in the volume algorithm."""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from pdla_core.arrays import Array


def climb(
    evaluate: Callable[[Array], tuple[float, Array]],
    start: Array,
    goal: Callable[[], float],
    weight: Array | float = 1.0,
    most: Array | float = inf,
) -> Iterator[None]:
    """Try prices from 0 to `most`, one for each step that is drawn, until the steps are too short to matter.

    `evaluate` gives their bound and its slope for each unit of `weight`; `goal` gives the best known cost.
    """
    centre = start
    prices = start
    value = -inf
    direction = np.ones(len(start))
    step = 0.1
    idle = 0
    while step > 1e-3:
        found, slope = evaluate(prices)
        if found > value:
            centre = prices
            value = found
            idle = 0
            step = min(step * 1.1, 2.0) if (weight * slope) @ direction >= 0 else step
        elif (idle := idle + 1) % 15 == 0:
            step *= 0.66
        direction = 0.9 * direction + 0.1 * slope
        moving = np.where(np.where(direction < 0, centre <= 0, centre >= most), 0.0, direction)
        length = step * (goal() - value) / ((weight * moving) @ moving + 1e-9)
        prices = np.clip(centre + length * moving, 0.0, most)
        yield

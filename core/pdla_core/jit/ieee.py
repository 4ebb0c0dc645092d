"""`math`'s functions as compiled code has them: they give an infinity or NaN where `math` would raise."""

import math
from collections.abc import Callable

import numpy as np

ORIGINALS: dict[Callable[[float], float], Callable[[float], float]] = {}


def _total(exact: Callable[[float], float]) -> Callable[[float], float]:
    """numpy's version is for the special cases only, since elsewhere its last bit may differ."""

    def function(value: float) -> float:
        try:
            return np.float64(exact(value))
        except (ValueError, OverflowError):
            return getattr(np, exact.__name__)(value)

    ORIGINALS[function] = exact
    return function


log, log1p, expm1, sqrt = map(_total, (math.log, math.log1p, math.expm1, math.sqrt))

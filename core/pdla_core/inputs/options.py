"""Check a user's options, and build the engine that they ask for."""

from typing import Any

from pdla_core.arrays import Array
from pdla_core.engine import records
from pdla_core.engine.covering import ORACLE_OVERSHOOT, Engine

from .checks import check_lam, choice

METHODS = ("adaptive", *records.METHODS)


def engine_for(
    costs: Array, upper: Array | float, lam: Any, method: Any, *, lean: float, overshoot: float = 1.0
) -> Engine:
    """Return the engine for this method. Under `adaptive` the engine itself runs `direct`."""
    choice(method, METHODS, "method")
    method = "direct" if method == "adaptive" else method
    return Engine(costs, upper, check_lam(lam), method, lean=lean, overshoot=overshoot)


def cut_engine(costs: Array, lam: Any, method: Any) -> Engine:
    """Return an engine for rows that are cuts."""
    return engine_for(costs, 1.0, lam, method, lean=0.0, overshoot=ORACLE_OVERSHOOT)

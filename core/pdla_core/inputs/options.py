"""Check a user's options, and build the engine and the ledger that they ask for."""

from typing import Any

from pdla_core.engine import records
from pdla_core.engine.covering import ORACLE_OVERSHOOT, Engine
from pdla_core.engine.ledger import new_ledger
from pdla_core.engine.ledger_kernel import ROUNDINGS, Ledger
from pdla_core.jit import Array

from .checks import check_lam, check_seed, choice

METHODS = ("adaptive", *records.METHODS)


def engine_for(
    costs: Array, upper: Array | float, lam: Any, method: Any, *, lean: float, overshoot: float = 1.0
) -> Engine:
    """Under `adaptive` the engine itself runs `direct`."""
    choice(method, METHODS, "method")
    method = "direct" if method == "adaptive" else method
    return Engine(costs, upper, check_lam(lam), method, lean=lean, overshoot=overshoot)


def cut_engine(costs: Array, lam: Any, method: Any) -> Engine:
    """An engine for rows that are cuts."""
    return engine_for(costs, 1.0, lam, method, lean=0.0, overshoot=ORACLE_OVERSHOOT)


def ledger_for(size: int, rounding: Any, seed: Any) -> Ledger:
    choice(rounding, ROUNDINGS, "rounding")
    return new_ledger(size, rounding, check_seed(seed))

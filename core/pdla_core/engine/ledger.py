"""Make, read, store and rewrite the record of whole purchases."""

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import untouched

from .covering import enlarged
from .fields import State, filled, scalars, stored_as
from .ledger_kernel import BOOKS, ROUNDINGS, Ledger

TOTALS = stored_as("seed", "cost", "guarded_cost")


def new_ledger(size: int, rounding: str | None, seed: int) -> Ledger:
    """Return a ledger for this many variables, with nothing bought."""
    books = np.zeros(1, BOOKS)
    books["rounding"] = ROUNDINGS.index(rounding)
    books["seed"] = seed
    return Ledger(books, np.zeros(size, dtype=bool), untouched(size, np.int64), untouched(size, np.int64))


def enlarged_ledger(ledger: Ledger, size: int) -> Ledger:
    """Return the same ledger, with room for this many variables."""
    return Ledger(ledger.books, *(enlarged(part, size) for part in ledger[1:]))


def purchases(ledger: Ledger, since: int = 0) -> Array:
    """Return a view of the variables that were bought, in order, from this count on."""
    return ledger.order[since : ledger.books["count"].item()]


def causes(ledger: Ledger, since: int = 0) -> Array:
    """Return for each of those purchases 1 + the number of its request, or 0 if that is unknown."""
    return ledger.cause[since : ledger.books["count"].item()]


def rewrite(ledger: Ledger, bought: Array, cost: float, cause: Array | int = 0) -> None:
    """Make these all the purchases, in this order."""
    ledger.cause[: len(bought)] = cause
    ledger.bought[:] = False
    ledger.bought[bought] = True
    ledger.order[: len(bought)] = bought
    books = ledger.books
    books["count"] = len(bought)
    books["cost"] = cost
    books["guarded_cost"] = min(books["guarded_cost"].item(), cost)


def ledger_state(ledger: Ledger) -> State:
    """Return a ledger as a checkpoint stores it."""
    rounding = ROUNDINGS[ledger.books["rounding"].item()]
    bought = {"bought": purchases(ledger).copy(), "causes": causes(ledger).copy()}
    return scalars(ledger.books, TOTALS) | {"rounding": rounding} | bought


def restored_ledger(state: State, size: int) -> Ledger:
    """Return the ledger that `ledger_state` described, with room for this many variables."""
    books = filled(BOOKS, TOTALS, state)
    bought = state["bought"]
    books["rounding"] = ROUNDINGS.index(state["rounding"])
    books["count"] = len(bought)
    ledger = new_ledger(size, None, 0)._replace(books=books)
    ledger.bought[bought] = True
    ledger.order[: len(bought)] = bought
    ledger.cause[: len(bought)] = state.get("causes", 0)
    return ledger

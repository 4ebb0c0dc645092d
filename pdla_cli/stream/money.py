"""What a stream's orders are worth, and the running account of them."""

from copy import copy
from math import prod
from typing import Any

from pdla_core import InputError
from pdla_core.inputs.checks import amount
from pdla_core.online.loop import RequestLoop
from pdla_datasets.text.formulas import read_formula


def with_revenue(fields: dict[str, Any], given: Any, of_premises: Any) -> dict[str, Any]:
    """Return the line with its revenue as its penalty. `given` is the value of `--revenue`.

    A line's own revenue comes first, then its value for the column, and then that of its premises.
    """
    if (formula := read_formula(given, "--revenue")) is None:
        return fields
    if fields.get("revenue") is not None:
        if fields.get("penalty") is not None:
            raise InputError('"revenue" is the penalty for declining, so "penalty" cannot be given too')
        return fields | {"penalty": _times(1.0, fields["revenue"], "the revenue")}
    if fields.get("penalty") is not None or formula.column is None:
        return fields
    if fields.get(formula.column) is not None:
        return fields | {"penalty": _times(formula.factor, fields[formula.column], formula.column)}
    factors = [fields.get(name) for name in formula.factors]
    if not any(value is None for value in factors):
        product = prod(map(amount, factors, formula.factors))
        return fields | {"penalty": formula.factor * product}
    if of_premises is None:
        raise InputError(
            f'the line needs its "revenue" or "{formula.column}", or to be a point by --premises'
        )
    return fields | {"penalty": of_premises}


def revenue_fields(given: Any) -> list[str]:
    """Return the fields that `with_revenue` reads."""
    if (formula := read_formula(given, "--revenue")) is None:
        return []
    return ["revenue"] if formula.column is None else ["revenue", formula.column, *formula.factors]


def _times(factor: float, given: Any, what: str) -> Any:
    if isinstance(given, list):
        return [factor * amount(value, what) for value in given]
    return factor * amount(given, what)


def money_of(loop: RequestLoop) -> dict[str, float]:
    """Return the totals so far."""
    account = copy(loop.book.account).catch_up(loop.solutions.cost)
    return {name: getattr(account, name) + 0.0 for name in ("revenue", "spent", "profit", "lowest_profit")}

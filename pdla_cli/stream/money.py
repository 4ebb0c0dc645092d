"""What a stream's orders are worth, and the running account of them."""

from math import prod
from typing import Any

from pdla_core import Explanation, InputError
from pdla_core.inputs.checks import amount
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


class Account:
    """The totals over the requests that have been explained."""

    def __init__(self) -> None:
        self.revenue = self.lost = 0.0

    def enter(self, explanations: list[Explanation]) -> None:
        for each in explanations:
            if each.served:
                self.revenue += each.penalty if each.penalty < float("inf") else 0.0
            else:
                self.lost += each.penalty

    def figures(self, cost: float) -> dict[str, float]:
        spent = max(cost - self.lost, 0.0)
        return {"revenue": self.revenue, "spent": spent, "profit": self.revenue - spent}

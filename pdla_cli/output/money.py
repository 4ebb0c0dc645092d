"""A run's money: its totals, its years, and the prices that it went by."""

from math import isnan
from typing import Any

from pdla_core import Selection
from pdla_core.inputs.terms import PLAIN
from pdla_core.results import purchase_columns
from pdla_datasets import Instance
from pdla_datasets.instance import charges_of, dates_of, problem_of, tariff_of
from pdla_datasets.text.formulas import read_formula
from pdla_learn import cash

from .words import amount_text, number_text

FEWEST_FOR_TENTHS = 10  # futures, below which "one in ten" is not said

# The options that are prices: how a page names each, and what it is paid for.
PRICES = {
    "revenue": ("revenue", "from each customer"),
    "cost_per_metre": ("streets", "a metre"),
    "site_cost": ("sites", "each"),
    "connection_cost": ("connection", "for each customer"),
    "drop_cost_per_metre": ("from street to house", "a metre"),
    "fixed_cost": ("fixed cost", "once"),
}


def connections_of(instance: Instance, result: Selection) -> float:
    """Return what was paid to connect the customers."""
    return float(charges_of(instance)["connection"] @ cash.served_flags(result))


def _totals(instance: Instance, result: Selection) -> dict[str, float]:
    penalties = PLAIN.of(0, result.requests, penalty=instance.penalty).penalty
    if not result.integral:
        spent = float(sum(purchase_columns(result)["cost"]))
        revenue = float(charges_of(instance)["revenue"].sum()) - (result.cost - spent)
        return {"revenue": revenue, "spent": spent, "profit": revenue - spent}
    account = cash.account_for(result, penalties)
    if isnan(account.lowest_profit) and not (result.chosen or problem_of(instance).pays_for_trips):
        account.spent = 0.0  # It was worked out as a difference, which leaves dust.
    return cash.totals(account, connections_of(instance, result), tariff_of(instance))


def money_figures(instance: Instance, result: Selection) -> dict[str, float]:
    """Return the JSON's `revenue`, `spent` and `profit`, if requests have revenues."""
    if instance.currency is None:
        return {}
    totals = _totals(instance, result)
    return {name: totals[name] for name in ("revenue", "spent", "profit")}


def lowest_profit(instance: Instance, result: Any) -> dict[str, float]:
    """Return the JSON's lowest profit so far, if requests have revenues or penalties."""
    lowest = getattr(result, "lowest_profit", None)
    if lowest is None or instance.penalty is None:
        return {}
    return {"lowest_profit": lowest - tariff_of(instance).fixed_cost + 0.0}


def cash_figures(instance: Instance, result: Selection) -> dict[str, Any]:
    """Return the JSON's `years`, `peak_cash` and `payback`, if the revenue is yearly."""
    tariff = tariff_of(instance)
    if tariff.years is None:
        return {}
    dates = dates_of(instance)
    return cash.cash_flow(cash.sales_of(result, charges_of(instance), dates), tariff, cash.first_date(dates))


def _has_tenths(flow: dict[str, Any]) -> bool:
    """Say whether this is the mean of so many `runs` that one can speak of one in ten."""
    return bool(flow.get("runs", 0) >= FEWEST_FOR_TENTHS)


def _shown(flow: dict[str, Any], value: float) -> float:
    """A mean over futures is no surer than its first three digits."""
    return float(f"{value:.3g}") if "runs" in flow else value


def _payback_text(year: int | None) -> str:
    return "never" if year is None else f"in year {year}"


def cash_rows(instance: Instance, flow: dict[str, Any]) -> list[tuple[str, str]]:
    """Return a cash flow's peak and payback. Those of many futures may come with their range."""
    peak = amount_text(instance, _shown(flow, flow["peak_cash"]))
    payback = _payback_text(flow["payback"])
    if _has_tenths(flow):
        low, high = (amount_text(instance, _shown(flow, flow[f"peak_cash_{end}"])) for end in ("low", "high"))
        peak += f"; one future in ten needs {low} or less, and one in ten {high} or more"
        early, late = (flow[f"payback_{end}"] for end in ("low", "high"))
        if late is not None:
            payback += f"; four futures in five pay back in years {early} to {late}"
        elif early is not None:
            payback += f"; one future in ten pays back by year {early}, and at least one in ten never does"
    return [("peak cash", peak), ("payback", payback)]


def years_table(flow: dict[str, Any]) -> list[list[str]]:
    """Return the years as a table, which starts with its header."""
    columns = {name: name for name in ("spent", "income", "balance")}
    if _has_tenths(flow):
        columns |= {"balance_low": "1 in 10 below", "balance_high": "1 in 10 above"}
    rows = [
        [str(year["year"]), *(number_text(_shown(flow, year[name])) for name in columns)]
        for year in flow["years"]
    ]
    return [["year", *columns.values()], *rows]


def _formula_text(given: Any, instance: Instance) -> str:
    formula = read_formula(given, "")
    assert formula is not None
    if formula.column is None:
        return amount_text(instance, formula.factor)
    factor = "" if formula.factor == 1 else f"{formula.factor:g} times "
    return f"{factor}the column {formula.column}"


def assumptions_of(instance: Instance, reading: dict[str, Any]) -> dict[str, str]:
    """Return the prices and the limits that these options set, in words."""
    found = {
        name: f"{_formula_text(reading[option], instance)} {per}"
        for option, (name, per) in PRICES.items()
        if reading.get(option) is not None
    }
    tariff = tariff_of(instance)
    if tariff.years is not None:
        found["revenue"] += f", each year for {tariff.years} years, discounted at {100 * tariff.discount:g}%"
    if reading.get("weight") is not None:
        found["costs"] = f"the column {reading['weight']}"
    if reading.get("wait") is not None:
        found["orders may wait"] = str(reading["wait"])
    if reading.get("max_loss") is not None:
        found["limit on the loss"] = amount_text(instance, reading["max_loss"])
    return found

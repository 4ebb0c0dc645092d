"""A run's money as a board sees it: all that was spent, all that comes in, and in which year."""

from math import inf, isnan, nan
from typing import Any

import numpy as np

from pdla_core import Selection
from pdla_core.arrays import Array
from pdla_core.inputs.schedule import MONTH
from pdla_core.online.account import Account
from pdla_core.results import account_of, purchase_columns
from pdla_datasets.tariff import Tariff

YEAR = 12 * MONTH

SALE = np.dtype(
    [
        ("served", "?"),
        ("revenue", "f8"),  # if it was served, as a present value. It stands even if the order was cancelled.
        ("spent", "f8"),  # on the network and the connection
        ("date", "f8"),  # of the decision, or NaN
        ("step", "i8"),  # how many orders had come by the decision; −1 while it waits
        ("cancelled_at", "i8"),  # how many had come when it was withdrawn; −1 if it never was
    ]
)


def totals(account: Any, connections: float, tariff: Tariff) -> dict[str, float]:
    """Return the sums of a solver's account, with the cost of all connections and the fixed cost put back."""
    return {
        "revenue": account.revenue + connections,
        "spent": account.spent + connections + tariff.fixed_cost,
        "profit": account.profit - tariff.fixed_cost + 0.0,
        "lowest_profit": account.lowest_profit - tariff.fixed_cost + 0.0,
    }


def served_flags(result: Selection) -> Array:
    """Flag the orders of a whole solution that were served, even if they were cancelled later."""
    served = np.ones(result.requests, bool)
    served[[*result.declined, *result.waiting]] = False
    if (account := account_of(result)) is not None and account.cancelled:
        served[[each.request for each in result.explanations if each.reason == "cancelled"]] = False
    return served


def account_for(result: Selection, penalties: Array) -> Account:
    """Return a whole solution's account. If its solver kept none, one that has all in a single entry."""
    kept: Account | None = account_of(result)
    if kept is not None and not isnan(kept.profit):
        return kept
    account = Account()
    account.enter_together(penalties, ~served_flags(result), result.cost)
    account.lowest_profit = nan
    return account


def _spending(result: Selection, served: Array, ways: Array) -> Array:
    """Return what was bought for each order, with its trip or its longer way to the house.

    Those last are known only in sum. They are shared out by what the orders' `ways` cost beyond purchases.
    """
    columns = purchase_columns(result)
    last = result.requests - 1
    causes = [last if cause is None else cause for cause in columns.get("request", ())]
    bought = np.bincount(np.array(causes, np.int64), columns["cost"] if causes else None, result.requests)

    account = account_of(result)
    rest = (result.cost if account is None else account.spent) - bought.sum()
    beyond = np.maximum(ways - bought, 0.0) * served
    shares = beyond if beyond.any() else served
    return bought + max(np.nan_to_num(rest), 0.0) * shares / (shares.sum() or 1.0)


def sales_of(result: Selection, charges: Array, dates: Array) -> Array:
    """Return a `SALE` for each order of a whole solution. `dates` are those on which the orders came."""
    sales = np.zeros(result.requests, SALE)
    sales["served"] = served_flags(result)
    sales["date"] = dates
    sales["step"] = np.arange(1, len(sales) + 1)
    ways = np.zeros(len(sales))
    for each in result.explanations:
        sale = sales[each.request]
        sale["step"] = max(each.step, sale["step"])
        ways[each.request] = each.cost if each.served and each.cost < inf else 0.0
        if each.date is not None and each.reason != "waiting":  # Otherwise it is a deadline.
            sale["date"] = each.date
    sales["step"][result.waiting] = -1

    sales["revenue"] = charges["revenue"] * sales["served"]
    sales["spent"] = _spending(result, sales["served"], ways) + charges["connection"] * sales["served"]
    sales["cancelled_at"] = -1
    if (account := account_of(result)) is not None:
        sales["cancelled_at"][list(account.cancelled)] = list(account.cancelled.values())
    return sales


def first_date(dates: Array) -> float:
    """Return the start of year 0, which is the first order's date. It is NaN if no order has one."""
    return float(np.fmin.reduce(dates, initial=nan))


def cash_flow(sales: Array, tariff: Tariff, start: float) -> dict[str, Any]:
    """Return the JSON's `years`, `peak_cash` and `payback`. None of it is discounted.

    Year 0 begins at `start`, and has the orders with no date. A customer who is joined in one year pays in
    each of the tariff's years after it.
    """
    assert tariff.years is not None
    sales = sales[sales["served"] | (sales["spent"] > 0)]
    joined_in = np.maximum(np.nan_to_num((sales["date"] - start) // YEAR), 0).astype(np.int64)
    count = int(joined_in.max(initial=0)) + tariff.years + 1

    spent = np.bincount(joined_in, sales["spent"], count).astype(float)
    spent[0] += tariff.fixed_cost
    yearly = np.bincount(joined_in, sales["revenue"] * (sales["cancelled_at"] < 0) / tariff.annuity, count)
    income = np.convolve(yearly, np.append(0.0, np.ones(tariff.years)))[:count]
    balance = np.cumsum(income - spent)

    is_short = balance < -1e-9 * spent.sum()
    payback = None if is_short[-1] else int(np.flatnonzero(is_short).max(initial=-1)) + 1
    rows = zip(range(count), spent.tolist(), income.tolist(), balance.tolist(), strict=True)
    return {
        "years": [dict(zip(("year", "spent", "income", "balance"), row, strict=True)) for row in rows],
        "peak_cash": max(-float(balance.min()), 0.0) + 0.0,
        "payback": payback,
    }


def spread_of(flows: list[dict[str, Any]], has_a_range: bool) -> dict[str, Any]:
    """Return the mean of some futures' cash flows, and the tenth and the ninetieth percentile.

    `payback` is the median. It and its percentiles are None where such futures never pay back.
    """
    count = max(len(flow["years"]) for flow in flows)

    def column(name: str) -> Array:
        rows = [[year[name] for year in flow["years"]] for flow in flows]
        return np.array(
            [np.pad(row, (0, count - len(row)), "edge" if name == "balance" else "constant") for row in rows]
        )

    def ends(name: str, values: Any) -> dict[str, Any]:
        found = np.quantile(values, [0.1, 0.9], method="nearest").tolist() if has_a_range else [inf, inf]
        return {
            f"{name}_{end}": value if value < inf else None
            for end, value in zip(("low", "high"), found, strict=True)
        }

    columns = {name: column(name) for name in ("spent", "income", "balance")}
    years = [
        {"year": year}
        | {name: float(values[:, year].mean()) for name, values in columns.items()}
        | ends("balance", columns["balance"][:, year])
        for year in range(count)
    ]
    peaks = [flow["peak_cash"] for flow in flows]
    paybacks = [inf if flow["payback"] is None else flow["payback"] for flow in flows]
    median = sorted(paybacks)[len(paybacks) // 2]
    return {
        "years": years,
        "peak_cash": float(np.mean(peaks)),
        **ends("peak_cash", peaks),
        "payback": median if median < inf else None,
        **ends("payback", paybacks),
    }

"""A run in a planner's terms: metres and money, streets and customers."""

import csv
import io
from collections import Counter
from math import inf
from typing import Any

import numpy as np

from pdla_core import Explanation, Selection
from pdla_core.inputs.checks import plural
from pdla_core.inputs.dates import all_seconds_of, date_text
from pdla_core.inputs.terms import PLAIN
from pdla_core.results import account_of, purchase_columns
from pdla_datasets import Instance
from pdla_datasets.instance import problem_of
from pdla_datasets.maps.systems import LONLAT
from pdla_datasets.maps.writing import streets_of

NAMED = 4  # streets or sites in a summary
HELD_BACK = {
    "at risk": ("the guarantee", "--at-risk"),
    "max loss": ("the limit on the loss", "a higher --max-loss"),
}


def is_on_the_ground(instance: Instance) -> bool:
    """Say whether its requests are customers, and not elements or groups."""
    is_a_map = instance.chart is not None and instance.chart.features is not None
    if is_a_map and problem_of(instance).things.are_lines and instance.root is None:  # They are pairs.
        return True
    return instance.currency is not None or instance.points is not None or instance.addresses is not None


def cost_unit(instance: Instance) -> str:
    """Return the unit of money, or else metres where those are the costs."""
    if instance.currency is not None:
        return instance.currency
    return "m" if instance.columns.startswith("metres") and problem_of(instance).things.are_lines else ""


def number_text(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.4g}"


def amount_text(instance: Instance, value: float) -> str:
    return f"{number_text(value)} {cost_unit(instance)}".strip()


def length_text(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.1f} km"


def count_text(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def money_figures(instance: Instance, result: Selection) -> dict[str, float]:
    """Return the JSON's sums of money. `spent` has all but the lost revenue, and so the trips too."""
    if instance.currency is None:
        return {}
    revenues = PLAIN.of(0, result.requests, penalty=instance.penalty).penalty
    if result.integral and (account := account_of(result)) is not None:
        revenue, spent = account.revenue, account.spent
    elif result.integral:  # An offline solver keeps no account.
        lost = float(revenues[result.declined].sum())
        revenue = float(np.delete(revenues, result.declined).sum())
        spent = max(result.cost - lost, 0.0)
        spent = spent if result.chosen or problem_of(instance).pays_for_trips else 0.0
    else:
        spent = float(sum(purchase_columns(result)["cost"]))
        revenue = float(revenues.sum()) - (result.cost - spent)
    return {"revenue": revenue, "spent": spent, "profit": revenue - spent}


def lowest_profit(instance: Instance, result: Any) -> dict[str, float]:
    """Return the JSON's lowest profit so far, if requests have revenues."""
    lowest = getattr(result, "lowest_profit", None)
    return {} if lowest is None or instance.penalty is None else {"lowest_profit": lowest + 0.0}


def explained(explanation: Explanation) -> dict[str, Any]:
    """Return an explanation as JSON, where null is infinite."""
    _, served, cost, later, penalty, reason = explanation
    amounts = {"join_cost": cost, "later_demand": later, "penalty": penalty}
    fields = {"served": served} | {k: v if v < inf else None for k, v in amounts.items()} | {"reason": reason}
    if explanation.date is not None:
        fields["deadline" if reason == "waiting" else "decided_on"] = date_text(explanation.date)
    return fields


def explanations_of(instance: Instance, result: Selection) -> list[dict[str, Any]]:
    """Return each explanation with its request's number and, if it was a point, its row."""

    def place(number: int) -> dict[str, int]:
        row = {} if instance.points is None else {"point": int(instance.points["row"][number])}
        return {"request": number} | row

    rows = [place(each.request) | explained(each) for each in result.explanations]
    if instance.dates is not None:  # A solver that has no use for the dates answers each order on its own.
        dates = all_seconds_of(instance.dates, "the dates")
        for row in rows:
            row["ordered_on"] = date_text(dates[row["request"]])
            row.setdefault("decided_on", row["ordered_on"])
    return rows


def decisions_csv(instance: Instance, result: Selection) -> str:
    rows = explanations_of(instance, result)
    text = io.StringIO()
    if instance.points is not None:
        system = instance.chart.system
        xy = instance.points["xy"][[row["request"] for row in rows]]
        names, xy = (("lon", "lat"), system.converted(xy, LONLAT)) if system.on_earth else (("x", "y"), xy)
        for row, pair in zip(rows, xy.round(8).tolist(), strict=True):
            row.update(zip(names, pair if np.isfinite(pair).all() else (None, None), strict=True))
    writer = csv.DictWriter(text, list(rows[0]) if rows else ["request"], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _some(names: list[str]) -> str:
    more = f" and {len(names) - NAMED:,} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more


def built_rows(instance: Instance, labels: list[Any]) -> list[tuple[str, str]]:
    """For a summary: how much these come to, and where most of it is."""
    if not problem_of(instance).things.are_lines:
        listed = f": {_some(list(map(str, labels)))}" if labels else ""
        return [("opened", count_text(len(labels), "site") + listed)]
    if (streets := streets_of(instance, labels)) is None:
        return [("built", count_text(len(labels), "link"))]
    by_name: Any = Counter()
    for name, metres in zip(*streets, strict=True):
        by_name[name] += metres
    named = [f"{name} ({length_text(metres)})" for name, metres in by_name.most_common() if name]
    rows = [("built", length_text(by_name.total()))]
    return [*rows, ("streets", _some(named))] if named else rows


def summary_rows(instance: Instance, result: Selection) -> list[tuple[str, str]]:
    rows = []
    if instance.premises is not None:
        rows.append(("premises", premises_text(instance)))
    if result.integral:
        declined = len(result.declined)
        verb = problem_of(instance).things.verb
        rows.append(("customers", f"{result.requests - declined:,} {verb}, {declined:,} declined"))
        rows += built_rows(instance, result.chosen)
    else:
        rows.append(("customers", f"{result.requests:,}, served in fractions"))
    rows += [(name, amount_text(instance, value)) for name, value in money_figures(instance, result).items()]
    lost = (
        ""
        if instance.penalty is None
        else f", with the {'revenue lost' if rows[-1][0] == 'profit' else 'penalties'}"
    )
    if instance.currency is not None or instance.max_loss is not None:
        rows += [
            ("lowest profit", amount_text(instance, v)) for v in lowest_profit(instance, result).values()
        ]
    rows.append(("cost", amount_text(instance, result.cost) + lost))
    return [*rows, ("lower bound", amount_text(instance, result.lower_bound))]


def premises_text(instance: Instance) -> str:
    premises = instance.premises
    by = "" if premises.until is None else f" by {premises.until:%Y-%m-%d}"
    return f"{len(premises.requests):,}, of which {premises.count:,.0f} are expected to order{by}"


def advice_notes(instance: Instance, result: Selection) -> list[str]:
    """Return what would make the next run better."""
    notes = []
    for reason, (what, remedy) in HELD_BACK.items():
        if held_back := [each for each in result.explanations if each.reason == reason]:
            notes.append(
                f"{what} held back {count_text(len(held_back), 'order')} that it expected to pay; the "
                f"first needed {amount_text(instance, held_back[0].cost)}, which {remedy} would allow"
            )
    return notes

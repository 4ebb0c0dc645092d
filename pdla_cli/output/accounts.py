"""The summary of a run in a planner's terms: metres and money, streets and customers."""

from collections import Counter
from typing import Any

import numpy as np

from pdla_core import Selection
from pdla_datasets import Instance
from pdla_datasets.instance import problem_of, tariff_of
from pdla_datasets.maps.writing import streets_of

from . import money
from .terminal import print_table, printable
from .words import amount_text, cost_unit, count_text, length_text

NAMED = 4  # streets or sites in a summary
HELD_BACK = {
    "at risk": ("the guarantee", "--at-risk"),
    "max loss": ("the limit on the loss", "a higher --max-loss"),
}


def moved_figures(instance: Instance) -> dict[str, Any]:
    """Return how far the points were moved to reach the network, without those that were too far."""
    if instance.points is None:
        return {}
    moved = instance.points["moved"][~np.isnan(instance.points["moved"])]
    figures = {"total": moved.sum(), "mean": moved.sum() / max(len(moved), 1), "max": moved.max(initial=0.0)}
    return {"moved": {name: float(value) for name, value in figures.items()} | {"unit": instance.chart.unit}}


def moved_text(instance: Instance) -> str:
    moved = moved_figures(instance)["moved"]
    text = "{mean:,.1f} {unit} on average, {max:,.1f} at most, {total:,.0f} in all".format(**moved)
    if instance.chart.drop_price is None:
        return f"{text}; not in the cost"
    return f"{text}; in the cost of connecting"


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


def _parts_of_the_spending(instance: Instance, result: Selection, spent: float) -> str:
    parts = {
        "on connections": money.connections_of(instance, result),
        "fixed": tariff_of(instance).fixed_cost,
    }
    parts = {"on the network": spent - sum(parts.values())} | {k: v for k, v in parts.items() if v}
    told = ", ".join(f"{amount_text(instance, value)} {name}" for name, value in parts.items())
    return f": {told}" if len(parts) > 1 else ""


def money_rows(instance: Instance, result: Selection) -> list[tuple[str, str]]:
    """For a summary: the revenue, the spending and the profit, as far as the run has those."""
    figures = money.money_figures(instance, result)
    texts = {name: amount_text(instance, value) for name, value in figures.items()}
    if instance.tariff is not None:
        texts["spent"] += _parts_of_the_spending(instance, result, figures["spent"])
    if instance.currency is not None or instance.max_loss is not None:
        for lowest in money.lowest_profit(instance, result).values():
            texts["lowest profit"] = amount_text(instance, lowest)
    if flow := money.cash_figures(instance, result):
        texts["revenue"] += ", at its present value"
        texts |= money.cash_rows(instance, flow)
    return list(texts.items())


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
    rows += money_rows(instance, result)
    if instance.tariff is not None:  # The solver's own cost leaves out the tariff, and would only confuse.
        return rows

    lost = ""
    if instance.penalty is not None:
        lost = ", with the penalties" if instance.currency is None else ", with the revenue lost"
    rows.append(("cost", amount_text(instance, result.cost) + lost))
    return [*rows, ("lower bound", amount_text(instance, result.lower_bound))]


def print_titled(instance: Instance, title: str, table: list[list[str]]) -> None:
    """Print a table of sums, which starts with its header."""
    unit = cost_unit(instance)
    print(printable(f"{title}, in {unit}:" if unit else f"{title}:"))
    print_table(table[1:], table[0])
    print()


def print_years(instance: Instance, figures: dict[str, Any]) -> None:
    """Print the cash flow, if these figures have one."""
    if "years" in figures:
        print_titled(instance, "The cash flow, not discounted", money.years_table(figures))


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

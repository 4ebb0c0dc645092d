"""A simulation in a planner's words. A mean is rounded to its margin of error."""

from math import floor, log10
from typing import Any

from pdla_datasets import Instance
from pdla_learn import Scenario, Simulation
from pdla_learn.scenarios import fields_of

from . import accounts, money
from .money import FEWEST_FOR_TENTHS
from .terminal import printable
from .words import amount_text, count_text, number_text, outcome_text

RIVALS = {
    "cheapest": ("cheapest", "Joining only those who pay for their own way"),
    "everyone": ("everyone", "Joining everyone"),
    "fixed_plan": ("fixed plan", "A fixed plan"),
    "sign_up": ("sign-up", "The sign-up rule"),
}


def rounded(value: float, margin: float | None) -> float:
    """Round a value to the margin's first digit, or to its second if the first is 1."""
    return round(value, -floor(log10(margin / 2))) + 0.0 if margin else value


def _with_margin(instance: Instance, value: float, margin: float | None) -> str:
    text = amount_text(instance, rounded(value, margin))
    return f"{text}, give or take {number_text(rounded(margin, margin))}" if margin else text


def _level(found: Simulation, share: str) -> str:
    """Name a scenario. The rest of a run is measured against the orders that are still expected."""
    return f"a take-up of {share}" if found.measure == "take-up" else f"{share} of the expected demand"


def _range_text(instance: Instance, scenario: Scenario) -> str:
    low, high = (rounded(end or 0.0, scenario.margin) for end in (scenario.profit_low, scenario.profit_high))
    if low < 0:
        return f"{outcome_text(instance, low)} and {outcome_text(instance, high)}"
    return f"{amount_text(instance, low)} and {amount_text(instance, high)}"


def _of_the_plan(instance: Instance, found: Simulation) -> str:
    planned = found.planned
    start = f"At {_level(found, f'{planned.take_up:.0%}')},"
    if not any(found.chance.values()) and not planned.profit:
        return f"{start} nothing is worth building."
    outcome = "profit" if rounded(planned.profit, planned.margin) >= 0 else "loss"
    text = f"{start} expect a {outcome} of {_with_margin(instance, abs(planned.profit), planned.margin)}."
    if found.runs >= FEWEST_FOR_TENTHS:
        text += f" Four futures in five end between {_range_text(instance, planned)}."
    return f"{text} It made a loss in {round(planned.chance_of_loss * found.runs)} of {found.runs}."


def _of_breaking_even(found: Simulation) -> str:
    if found.break_even is None:
        most = f"{found.scenarios[-1].take_up:.0%}"
        return f"It does not pay at any {found.measure} up to {most}."
    if all(scenario.profit > 0 for scenario in found.scenarios):
        return f"It pays even at {_level(found, f'{found.break_even:.0%}')}, the least that was tried."
    return f"It breaks even at {_level(found, f'about {found.break_even:.0%}')}."


def best_rival(scenario: Scenario) -> str | None:
    """Return the rival that made most, if it made more than we did."""
    name = max(scenario.leads, key=lambda name: scenario.leads[name][0], default=None)
    return name if name is not None and scenario.leads[name][0] > 1e-6 * abs(scenario.profit) + 1e-9 else None


def _of_the_rivals(instance: Instance, found: Simulation) -> list[str]:
    """Name a rival that wins at the planned take-up, and the other take-ups at which one clearly does."""
    sentences = []
    if (name := best_rival(found.planned)) is not None:
        lead, margin = found.planned.leads[name]
        by = _with_margin(instance, lead, margin)
        if margin and not rounded(lead, margin):
            by = f"far less than the margin of {amount_text(instance, rounded(margin, margin))}"
        sentences.append(f"{RIVALS[name][1]} does better at the planned {found.measure}, by {by}.")

    winners: dict[str, list[str]] = {}
    for scenario in found.scenarios:
        if scenario is not found.planned and (name := best_rival(scenario)) is not None:
            lead, margin = scenario.leads[name]
            if lead > (margin or 0.0):
                winners.setdefault(name, []).append(f"{scenario.take_up:.0%}")
    for name, (*others, last) in winners.items():
        take_ups = f"{', '.join(others)} and {last}" if others else last
        sentences.append(f"{RIVALS[name][1]} does better at {take_ups}.")
    return sentences


def summary_of(instance: Instance, found: Simulation) -> str:
    """Return the answer in plain words."""
    return " ".join(
        [_of_the_plan(instance, found), _of_breaking_even(found), *_of_the_rivals(instance, found)]
    )


def tables_of(found: Simulation) -> dict[str, list[list[str]]]:
    """Return our own figures, and the profit of each way to decide. A table starts with its header."""
    has_tenths = found.runs >= FEWEST_FOR_TENTHS
    tenths = ["1 in 10 below", "1 in 10 above"] if has_tenths else []
    ours = [[found.measure, "profit", "give or take", *tenths, "loses", "lowest profit", "spent", "joined"]]
    rivals = [[found.measure, "this plan", *(heading for heading, _ in RIVALS.values())]]
    for s in found.scenarios:

        def texts(*values: float | None, margin: float | None = s.margin) -> list[str]:
            return ["-" if value is None else number_text(rounded(value, margin)) for value in values]

        name = f"{s.take_up:.0%} planned" if s is found.planned else f"{s.take_up:.0%}"
        spread = texts(s.profit_low, s.profit_high) if has_tenths else []
        besides = [f"{s.chance_of_loss:.0%}", *texts(s.lowest_profit, s.spent), f"{s.joined:,.0f}"]
        ours.append([name, *texts(s.profit, s.margin), *spread, *besides])
        rivals.append([name, *texts(s.profit, *(getattr(s, f"profit_{rival}") for rival in RIVALS))])
    years = {} if found.cash is None else {"years": money.years_table(found.cash | {"runs": found.runs})}
    return {"ours": ours, "rivals": rivals} | years


def print_simulation(instance: Instance, found: Simulation, assumptions: dict[str, str]) -> None:
    titles = {
        "ours": f"The mean of {count_text(found.runs, 'future')}",
        "rivals": "The profit of each way to decide",
        "years": f"The mean cash flow at the planned {found.measure}, not discounted",
    }
    for name, table in tables_of(found).items():
        accounts.print_titled(instance, titles[name], table)
    for note in instance.notes:
        print(f"note: {printable(note)}")
    if assumptions:
        print(printable(f"Assumed: {'; '.join(f'{name} {text}' for name, text in assumptions.items())}."))
    print(printable(summary_of(instance, found)))
    for name, text in money.cash_rows(instance, found.cash | {"runs": found.runs}) if found.cash else ():
        print(printable(f"{name.capitalize()}: {text}."))
    likely = [label for label, chance in found.chance.items() if chance >= 0.5]
    for name, text in accounts.built_rows(instance, likely) if likely else ():
        print(printable(f"{name.capitalize()}, in at least half of the futures: {text}."))


def figures_of(instance: Instance, found: Simulation) -> dict[str, Any]:
    return {
        "summary": summary_of(instance, found),
        "runs": found.runs,
        "take_up": found.planned.take_up,
        "break_even": found.break_even,
        "measure": found.measure,
        "scenarios": [fields_of(each) | {"best_rival": best_rival(each)} for each in found.scenarios],
    } | (found.cash or {})

"""What a simulation found: the profit at each take-up, with its spread and its margin of error."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from pdla_core.arrays import Array

RIVALS = ("cheapest", "everyone", "fixed_plan", "sign_up")

# What one future gives at one take-up
FUTURE = np.dtype([(name, "f8") for name in ("profit", "spent", "joined", "lowest_profit", *RIVALS)])
FEWEST_FOR_A_RANGE = 3  # futures


class _Profits(NamedTuple):
    take_up: float
    profit: float  # the mean
    profit_low: float | None  # the tenth percentile
    profit_high: float | None  # the ninetieth
    chance_of_loss: float
    profit_cheapest: float  # joining whoever pays for their own way
    profit_everyone: float
    profit_fixed_plan: float  # planning once for the expected demand, and never learning


class Scenario(_Profits):
    """The profit at one true take-up, over the futures. The rivals' are their means on the same futures.

    `profit_low` and `profit_high` are None for under three futures. `margin` is half the width of the 95%
    interval of `profit`, and None for one future. `profit_sign_up` is that of letting orders wait, and
    building whatever they pay for. `spent`, `joined` and `lowest_profit` are means. `leads` gives, for each
    rival, how much more it made in the mean, with the margin of that.
    """

    # These are no fields, so that a scenario still unpacks into eight values.
    margin: float | None = None
    profit_sign_up: float = 0.0
    spent: float = 0.0
    joined: float = 0.0
    lowest_profit: float = 0.0
    leads: dict[str, tuple[float, float | None]] = {}


def margin_of(values: Array) -> float | None:
    """Return half the width of the 95% interval of the mean."""
    if len(values) < 2:
        return None
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5)


def scenario_of(take_up: float, futures: Array) -> Scenario:
    """Sum up the `FUTURE`s at one take-up."""
    ours = futures["profit"]
    means = {name: float(futures[name].mean()) for name in FUTURE.names or ()}
    low, high = np.quantile(ours, [0.1, 0.9]).tolist() if len(ours) >= FEWEST_FOR_A_RANGE else (None, None)
    rivals = means["cheapest"], means["everyone"], means["fixed_plan"]
    scenario = Scenario(round(take_up, 12), means["profit"], low, high, float(np.mean(ours < 0)), *rivals)
    scenario.margin = margin_of(ours)
    scenario.profit_sign_up = means["sign_up"]
    scenario.spent = means["spent"]
    scenario.joined = means["joined"]
    scenario.lowest_profit = means["lowest_profit"]
    scenario.leads = {
        name: (means[name] - means["profit"], margin_of(futures[name] - ours)) for name in RIVALS
    }
    return scenario


def fields_of(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario as JSON."""
    names = ("profit_sign_up", "margin", "spent", "joined", "lowest_profit")
    return scenario._asdict() | {name: getattr(scenario, name) for name in names}


def break_even(scenarios: list[Scenario]) -> float | None:
    """Return where the mean profit last rises above 0, or the least take-up if it is always above."""
    if scenarios[-1].profit <= 0:
        return None
    for high, low in pairwise(reversed(scenarios)):
        if low.profit <= 0:
            return float(np.interp(0.0, [low.profit, high.profit], [low.take_up, high.take_up]))
    return scenarios[0].take_up


@dataclass(repr=False, eq=False)
class Simulation:
    """The scenarios, from the lowest take-up to the highest."""

    scenarios: list[Scenario]
    planned: Scenario  # the one whose take-up the solver believes
    break_even: float | None  # the take-up above which the mean profit is positive; None if it never is
    chance: dict[Any, float]  # that each edge or site is built, at the planned take-up, unless it is already
    runs: int
    notes: list[str] = field(default_factory=list)  # what was assumed
    turn: dict[Any, float] = field(default_factory=dict)  # when each tends to be built, from 0 (first) to 1
    cash: dict[str, Any] | None = None  # with a yearly revenue: `years`, `peak_cash` and `payback`
    measure: str = "take-up"  # or "demand", if the scenarios are shares of the orders that are expected

    def __repr__(self) -> str:
        shown = "None" if self.break_even is None else f"{self.break_even:.3g}"
        return f"Simulation(profit={self.planned.profit:.6g}, break_even={shown}, runs={self.runs})"

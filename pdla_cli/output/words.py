"""Sums, lengths and counts as a planner reads them."""

from pdla_core.inputs.checks import plural
from pdla_datasets import Instance
from pdla_datasets.instance import problem_of

DECIMALS = 4  # of a sum. What is smaller is the dust of rounding.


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
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, DECIMALS) + 0.0:.4g}"


def amount_text(instance: Instance, value: float) -> str:
    return f"{number_text(value)} {cost_unit(instance)}".strip()


def outcome_text(instance: Instance, profit: float) -> str:
    """Return "a profit of" or "a loss of" so much."""
    outcome = "loss" if round(profit, DECIMALS) < 0 else "profit"
    return f"a {outcome} of {amount_text(instance, abs(profit))}"


def length_text(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.1f} km"


def count_text(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"

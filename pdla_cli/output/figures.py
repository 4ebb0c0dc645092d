"""The keys of `--json` that `solve` and `status` share."""

from typing import Any

from pdla_datasets import Instance
from pdla_datasets.instance import count_of, problem_of, size_of
from pdla_datasets.problems.things import held

from . import money
from .accounts import moved_figures
from .decisions import explanations_of


def facts_of(instance: Instance) -> dict[str, Any]:
    facts = {
        "problem": instance.problem,
        "variables": size_of(instance),
        "requests": count_of(held(instance, "requests")),
    }
    facts |= {field: getattr(instance, field) for field in problem_of(instance).facts}
    facts |= {} if instance.roots is None else {"roots": instance.roots}
    return facts | ({} if instance.built is None else {"built": len(instance.built)})


def outcome_of(instance: Instance, result: Any) -> dict[str, Any]:
    """Return what was bought and declined, why, and what that comes to in money."""
    figures = moved_figures(instance)
    figures |= money.money_figures(instance, result)
    figures |= money.lowest_profit(instance, result)
    figures |= money.cash_figures(instance, result)
    figures |= {
        "chosen": getattr(result, "chosen", []),
        "declined": getattr(result, "declined", []),
        "columns": instance.columns,
        "notes": instance.notes,
    }
    if instance.built:
        figures["built_before"] = instance.built
    if hasattr(result, "assignments"):
        figures["assignments"] = result.assignments
    if getattr(result, "explanations", None):
        figures["explanations"] = explanations_of(instance, result)
    return figures

"""Run any instance, by the record of its problem."""

from typing import Any

import numpy as np

import pdla_core
from pdla_core import InputError
from pdla_core.arguments import AdviceLike
from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_core.inputs.terms import Terms
from pdla_core.online.solver import loop_of
from pdla_datasets.instance import Instance, answered_at_once, check_terms, tariff_of, terms_of
from pdla_datasets.problems.record import OF_ROLL_OUTS, TERMS
from pdla_datasets.problems.things import held

from .registry import solvers_of


def _arguments(instance: Instance) -> tuple[list[Any], dict[str, Any]]:
    """Return the arguments that come before the requests, and the keywords, for either of its solvers."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected a pdla_datasets.Instance, not {show(instance)}")
    check_terms(instance)
    solvers = solvers_of(instance)
    named = {keyword: held(instance, field) for keyword, field in solvers.named.items()}
    named |= {name: value for name in TERMS if (value := vars(instance).get(name)) is not None}
    if instance.max_loss is not None:  # The fixed cost is lost before the solver starts.
        named["max_loss"] = instance.max_loss - tariff_of(instance).fixed_cost
    if instance.roots is not None:
        del named["root"]
    return [held(instance, field) for field in solvers.leading], named


def solver_for(instance: Instance, advice: Any = None, lam: float = 0.1, **options: Any) -> Any:
    """Return an online solver with the instance's costs, which has seen no request yet."""
    leading, named = _arguments(instance)
    solvers = solvers_of(instance)
    solver = solvers.online(*leading, advice, lam, **named | terms_of(instance) | options)
    if instance.currency is not None and solvers.takes_forecasts and loop_of(solver).solutions.are_whole:
        solver.explain()
    if instance.dates is not None and options.get("dates") is None and loop_of(solver).goes_by_dates:
        loop_of(solver).give_dates(instance.dates)
    return solver


def advised_by(instance: Instance, advisers: list[Any]) -> dict[Any, float]:
    """Return the most that any of these advises of each thing. A forecast stands for its first plan."""
    loop = loop_of(solver_for(answered_at_once(instance), method="greedy", history=False))
    return loop.advising.advised_by(advisers, loop.terms)


def prices_of(instance: Instance, labels: list[Any]) -> Array:
    """Return what each of these things costs, which is 0 if it is built and NaN if it cannot be bought."""
    loop = loop_of(solver_for(answered_at_once(instance), method="greedy", history=False))
    found = loop.backend.labels.find_each(labels)
    return np.append(loop.solutions.engine.column("cost"), np.nan)[found]


def _of(instance: Instance, result: Any) -> Any:
    """A result knows its instance, which has the geometry."""
    if isinstance(result, pdla_core.Selection):
        result._instance = instance
    return result


def solve(instance: Instance, advice: AdviceLike = None, lam: float = 0.1, **options: Any) -> Any:
    """Serve the instance's requests online. `options` go to its solver: `method`, `rounding`, `seed`.

    With no `advice`, any premises that the instance has are the advice. Orders that may wait are all
    decided, as the clock is run on to the last deadline.

    >>> solve(Instance("set_cover", [["a", "b"]], costs={"a": 3, "b": 1})).chosen
    ['b']
    """
    if advice is None and isinstance(instance, Instance) and options.get("method") != "greedy":
        advice = instance.premises
    solver = solver_for(instance, advice, lam, **options)
    loop_of(solver).advising.expect_no_more_labels()
    terms = terms_of(instance) | {name: options[name] for name in Terms._fields if name in options}
    solver.cover_all(held(instance, "requests"), **terms)
    loop_of(solver).finish()
    return _of(instance, solver.result())


def optimum(instance: Instance, **options: Any) -> Any:
    """Return the instance's offline optimum. `options` go to its solver: `integral`, `time_limit`.

    >>> optimum(Instance("set_cover", [["a", "b"], ["a"]], costs={"a": 3, "b": 1})).cost
    3.0
    """
    leading, named = _arguments(instance)
    named = {name: value for name, value in named.items() if name not in ("at_risk", *OF_ROLL_OUTS)}
    return _of(
        instance, solvers_of(instance).offline(*leading, held(instance, "requests"), **named | options)
    )

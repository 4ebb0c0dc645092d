"""What a planner might do without us, as the profit that it makes on an instance's orders."""

from copy import copy
from typing import Any

import numpy as np

from pdla_core import Selection
from pdla_core.arrays import Array
from pdla_datasets.instance import Instance, problem_of
from pdla_datasets.problems.things import held

from .problems import solver_for

PLANNED = 1e-6  # To a fixed plan, a planned thing seems to cost this part of its cost.


def revenues_of(instance: Instance) -> Array:
    return np.zeros(len(held(instance, "requests"))) + instance.penalty


def profit_of(instance: Instance, result: Selection) -> float:
    """Return what all the orders would bring, less the cost, which counts those that were declined."""
    return float(revenues_of(instance).sum() - result.cost)


def _greedy(instance: Instance, penalty: Any) -> Selection:
    plain = copy(instance)
    plain.penalty = penalty
    plain.currency = None
    solver = solver_for(plain, method="greedy", history=False)
    solver.cover_all(held(instance, "requests"))
    return solver.result()


def joining_the_cheap(instance: Instance) -> float:
    """Join whoever pays for their own way."""
    return profit_of(instance, _greedy(instance, instance.penalty))


def joining_everyone(instance: Instance) -> float:
    return profit_of(instance, _greedy(instance, None))


def keeping_to_a_plan(instance: Instance, labels: Any, costs: Array, is_planned: Array) -> float:
    """Join all who are on the plan, or who pay for their own way to it. Build its parts as they are needed.

    `labels` and `costs` are those of the instance's solver.
    """
    things = problem_of(instance).things
    prices = np.where(is_planned, PLANNED * costs, costs)
    repriced = copy(instance)
    setattr(repriced, things.field, things.repriced(labels, prices))
    result = _greedy(repriced, instance.penalty)
    bought = np.array(list(map(labels.find, result.chosen)), np.int64)
    return profit_of(instance, result) - float((costs - prices)[bought].sum())

"""Will it pay, and what will be built? Draw futures from the premises, and serve each online."""

from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pdla_core import InputError, Premises
from pdla_core.arrays import Array
from pdla_core.inputs.checks import check_seed, is_number, show
from pdla_core.inputs.terms import PLAIN
from pdla_core.online.solver import loop_of
from pdla_datasets.instance import Instance, with_requests

from .problems import serve, solver_for
from .progress import working
from .registry import solvers_of
from .rivals import joining_everyone, joining_the_cheap, keeping_to_a_plan, profit_of
from .runner import run_all

BELOW = (0.125, 0.25, 0.5, 0.75)  # the true take-ups that are tried, as parts of the planned one
ABOVE = (0.5, 1.0)  # and as parts of the way from it to twice as much, or to everyone


class Scenario(NamedTuple):
    """The profit at one true take-up, over the futures. The last three are the rivals' means on the same."""

    take_up: float
    profit: float  # the mean
    profit_low: float  # the tenth percentile
    profit_high: float  # the ninetieth
    chance_of_loss: float
    profit_cheapest: float  # joining whoever pays for their own way
    profit_everyone: float
    profit_fixed_plan: float  # planning once for the expected demand, and never learning


@dataclass(repr=False, eq=False)
class Simulation:
    """The scenarios, from the lowest take-up to the highest."""

    scenarios: list[Scenario]
    planned: Scenario  # the one whose take-up the solver believes
    break_even: float | None  # the take-up above which the mean profit is positive; None if it never is
    chance: dict[Any, float]  # that each edge or site is built, at the planned take-up, unless it is already
    runs: int

    def __repr__(self) -> str:
        shown = "None" if self.break_even is None else f"{self.break_even:.3g}"
        return f"Simulation(profit={self.planned.profit:.6g}, break_even={shown}, runs={self.runs})"


class Study(NamedTuple):
    """What all the futures share."""

    everyone: Instance  # with all the premises as its requests, and their revenues as the penalty
    solver: Any  # that has made its first plan, and seen no request
    chances: Array  # scenarios × premises


def _future(study: Study, seed: tuple[int, int]) -> tuple[int, Array, list[Array]]:
    """In each scenario, our profit and the rivals', and what we bought. More take-up only adds orders."""
    everyone, first = study.everyone, study.solver
    luck, dates = np.random.default_rng(seed).random((2, len(everyone.requests)))
    labels = loop_of(first).backend.labels
    engine = loop_of(first).solutions.engine
    costs = engine.column("cost")[: len(labels)]
    is_planned = engine.advice[: len(labels), 0] >= 0.5
    profits = []
    bought = []
    for chances in study.chances:
        came = np.flatnonzero(luck < chances)
        came = came[np.argsort(dates[came])]
        orders = with_requests(everyone, [everyone.requests[i] for i in came])
        orders.penalty = everyone.penalty[came]
        orders.dates = dates[came]
        solver = deepcopy(first)
        loop_of(solver).terms = PLAIN._replace(penalty=orders.penalty)
        serve(solver, orders, 0, len(came))
        ours = solver.result()
        fixed = keeping_to_a_plan(orders, labels, costs, is_planned)
        profits.append([profit_of(orders, ours), joining_the_cheap(orders), joining_everyone(orders), fixed])
        bought.append(loop_of(solver).solutions.purchases().copy())
    return seed[1], np.array(profits), bought


def _checked(instance: Instance, premises: Any) -> Instance:
    """Return the instance with all the premises as its requests."""
    if not isinstance(premises, Premises):
        raise InputError("a simulation needs premises and a take-up: give --premises, or pass a Premises")
    if not solvers_of(instance).takes_forecasts or instance.times is not None:
        raise InputError("only trees, sets, vertices and facilities that serve a request once are simulated")
    if not isinstance(premises.requests, list | np.ndarray):
        raise InputError("to be simulated, the premises' requests must be a list or an array")
    worth = instance.penalty if premises.penalty is None and is_number(instance.penalty) else premises.penalty
    if worth is None or not np.isfinite(worth).all():
        raise InputError("a simulation needs what each of the premises would bring: give --revenue")
    if not premises.count:
        raise InputError("no order is expected, as the take-up is 0 or none of the premises can be served")
    everyone = with_requests(instance, list(premises.requests))
    everyone.penalty = np.zeros(len(everyone.requests)) + worth
    everyone.chart = everyone.addresses = everyone.points = everyone.premises = everyone.currency = None
    return everyone


def _true_chances(planned: Array) -> Array:
    """Above the planned take-up, each chance rises towards twice itself, or 1."""
    room = np.minimum(2 * planned, 1.0) - planned
    above = [planned + part * room for part in ABOVE] if room.any() else []
    return np.array([*(part * planned for part in BELOW), planned, *above])


def _scenario(take_up: float, profits: Array) -> Scenario:
    """`profits` has a row for each future: ours, and then the rivals'."""
    ours = profits[:, 0]
    low, high = np.quantile(profits[:, 0], [0.1, 0.9]).tolist()
    mean, *rivals = profits.mean(axis=0).tolist()
    return Scenario(round(take_up, 12), mean, low, high, float(np.mean(ours < 0)), *rivals)


def _break_even(scenarios: list[Scenario]) -> float | None:
    """Return where the mean profit last rises above 0.

    If it is above that throughout, the least take-up tried.
    """
    if scenarios[-1].profit <= 0:
        return None
    for high, low in pairwise(reversed(scenarios)):
        if low.profit <= 0:
            return float(np.interp(0.0, [low.profit, high.profit], [low.take_up, high.take_up]))
    return scenarios[0].take_up


def simulate(
    instance: Instance,
    premises: Premises | None = None,
    *,
    runs: int = 20,
    lam: float = 0.1,
    seed: int | None = 0,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Simulation:
    """Before the first order: the profit to expect, and each thing's chance of being built.

    Each of `runs` futures draws orders from the `premises`, which are the instance's own if none are given.
    They come in random order and at a steady pace, with dates. Each future is served online, at the planned
    take-up and at true ones from an eighth to twice as much, while the solver still believes the plan. The
    instance's own requests play no part. `jobs` and `scheduler` are as in `backtest`.

    >>> import networkx as nx
    >>> from pdla_core import Premises
    >>> from pdla_datasets import Instance
    >>> street = Instance("group_steiner", [], graph=nx.path_graph(30), root=0)
    >>> found = simulate(street, Premises([[v] for v in range(30)], take_up=0.5, penalty=6), runs=5)
    >>> found.planned.profit > found.planned.profit_cheapest, found.chance[0, 1]
    (True, 1.0)
    """
    if isinstance(runs, bool) or not isinstance(runs, int | np.integer) or runs < 1:
        raise InputError(f"runs is {show(runs)}; it must be a whole number, at least 1")
    if not isinstance(instance, Instance):
        raise InputError(f"expected a pdla_datasets.Instance, not {show(instance)}")
    premises = instance.premises if premises is None else premises
    seed = check_seed(seed)
    with working("planning"):
        everyone = _checked(instance, premises)
        plain = loop_of(solver_for(everyone, method="greedy"))
        everyone, variable_of = solvers_of(everyone).simplified(everyone, plain.backend.labels)
        planned = np.zeros(len(everyone.requests)) + premises.take_up
        belief = Premises(everyone.requests, planned, everyone.penalty, until=1.0)
        solver = solver_for(everyone, belief, lam, history=False, seed=seed)
    study = Study(everyone, solver, _true_chances(planned))
    seeds = [(seed, run) for run in range(runs)]
    futures = sorted(run_all(partial(_future, study), seeds, "futures", jobs, scheduler), key=lambda f: f[0])

    profits = np.array([profits for _, profits, _ in futures])
    profits[np.abs(profits) < 1e-12 * everyone.penalty.sum()] = 0.0  # Declining all is no loss.
    scenarios = [_scenario(float(row.mean()), profits[:, k]) for k, row in enumerate(study.chances)]
    bought = np.concatenate([bought[len(BELOW)] for _, _, bought in futures])
    chances = np.append(np.bincount(bought, minlength=len(loop_of(solver).backend.labels)) / runs, 0.0)[
        variable_of
    ]
    chance = plain.backend.labels.table(chances)
    for label in plain.backend.labels.names(plain.solutions.built):
        chance.pop(label, None)
    return Simulation(scenarios, scenarios[len(BELOW)], _break_even(scenarios), chance, int(runs))

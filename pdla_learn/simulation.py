"""Will it pay, and what will be built? Draw futures from the premises, and serve each online."""

from functools import partial
from typing import Any

import numpy as np

from pdla_core import InputError, Premises
from pdla_core.arguments import Duration
from pdla_core.arrays import Array
from pdla_core.inputs.checks import check_seed, is_number, show
from pdla_core.online.solver import loop_of
from pdla_datasets.instance import Instance, answered_at_once, tariff_of, with_requests
from pdla_datasets.tariff import charges_from

from .cash import spread_of
from .futures import Futures, Unevenness
from .period import SalesPeriod, sales_period
from .problems import solver_for
from .progress import working
from .registry import solvers_of
from .rivals import Rivals, parsed_orders
from .runner import run_all
from .scenarios import FEWEST_FOR_A_RANGE, Simulation, break_even, scenario_of
from .study import PLANNED, Future, Study, neighbourhoods_of, serve_future, true_chances

UNEVEN = Unevenness(take_up=25.0, pace=1.0)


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
    everyone.dates = everyone.order_columns = None
    tariff = tariff_of(instance) if premises is instance.premises else tariff_of(instance).usual
    everyone.charges = charges_from(everyone.penalty + tariff.of_premises, tariff.of_premises)
    return everyone


def planned_things(solver: Any) -> list[Any]:
    """Return the labels of what the solver's first plan builds."""
    loop = loop_of(solver)
    labels = loop.backend.labels
    advice = loop.solutions.engine.advice[: len(labels)]
    return labels.names(np.flatnonzero(advice.max(axis=1, initial=0.0) >= 0.5))


def _study(
    everyone: Instance, planned: Array, period: SalesPeriod, unevenness: Unevenness, lam: float, seed: int
) -> Study:
    """Make the first plan, which all the futures start from."""
    everyone.wait = period.wait
    everyone.until = 1.0
    everyone.sales_curve = list(zip(*period.schedule.curve, strict=True)) or None
    belief = Premises(everyone.requests, planned, everyone.penalty)
    solver = solver_for(everyone, belief, lam, history=False, seed=seed, penalty=None)

    loop = loop_of(solver)
    rivals = Rivals(everyone, planned_things(solver))
    parsed = parsed_orders(solver, everyone.requests, everyone.penalty)
    orders = rivals.orders(parsed)

    # A solver that ignores the premises has no neighbourhoods of them.
    knowing = solver if lam < 1 else solver_for(everyone, belief, history=False)
    futures = Futures(neighbourhoods_of(knowing, orders), float(planned.mean()), unevenness, period.schedule)
    assert loop.roll_out is not None
    loop.roll_out.planners.speaker.prepare()
    chances = true_chances(planned)
    return Study(
        solver, parsed, everyone.charges, chances, futures, rivals, orders, period, tariff_of(everyone)
    )


def check_runs(runs: Any) -> int:
    if isinstance(runs, bool) or not isinstance(runs, int | np.integer) or runs < 1:
        raise InputError(f"runs is {show(runs)}; it must be a whole number, at least 1")
    return int(runs)


def served_futures(study: Study, runs: int, seed: int, jobs: int, scheduler: str | None) -> list[Future]:
    seeds = [(seed, run) for run in range(runs)]
    futures = run_all(partial(serve_future, study), seeds, "futures", jobs, scheduler)
    return sorted(futures, key=lambda future: future.run)


def summed_up(
    study: Study, futures: list[Future], take_ups: Array, plain: Any, variable_of: Array
) -> Simulation:
    """`plain` is a loop that has the instance's own things, and `variable_of` gives the study's for each."""
    figures = np.array([future.figures for future in futures])
    scenarios = [scenario_of(float(take_up), figures[:, k]) for k, take_up in enumerate(take_ups)]

    size = len(loop_of(study.solver).backend.labels) + 1  # The last stands for things that the study lacks.
    bought = np.concatenate([future.bought for future in futures])
    turns = np.concatenate([np.linspace(0, 1, len(future.bought)) for future in futures])
    times_bought = np.bincount(bought, minlength=size)
    mean_turn = np.bincount(bought, turns, size) / np.maximum(times_bought, 1)

    labels = plain.backend.labels
    chance = labels.table(times_bought[variable_of] / len(futures))
    for label in labels.names(plain.solutions.built):
        chance.pop(label, None)
    turn = {
        label: value for label, value in labels.table(mean_turn[variable_of]).items() if chance.get(label)
    }

    flows = [future.cash for future in futures if future.cash is not None]
    cash = spread_of(flows, len(flows) >= FEWEST_FOR_A_RANGE) if flows else None
    planned = scenarios[PLANNED]
    return Simulation(
        scenarios, planned, break_even(scenarios), chance, len(futures), [study.period.note], turn, cash
    )


def simulate(
    instance: Instance,
    premises: Premises | None = None,
    *,
    runs: int = 20,
    lam: float = 0.1,
    seed: int | None = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    uneven_take_up: float = UNEVEN.take_up,
    uneven_pace: float = UNEVEN.pace,
    period: Duration = None,
) -> Simulation:
    """Before the first order: the profit to expect, and each thing's chance of being built.

    Each of `runs` futures draws orders from the `premises`, which are the instance's own if none are given.
    As in real towns, some neighbourhoods order more than others, and some seasons. With `uneven_take_up=1`
    and `uneven_pace=0` the orders are independent, and come at a steady pace. Each future is served online,
    at the planned take-up and at true ones from an eighth to twice as much, while the solver still believes
    the plan. The instance's `wait`, `max_loss` and `sales_curve` apply, and its own requests play no part.
    `jobs` and `scheduler` are as in `backtest`.

    >>> import networkx as nx
    >>> from pdla_core import Premises
    >>> from pdla_datasets import Instance
    >>> street = Instance("group_steiner", [], graph=nx.path_graph(30), root=0)
    >>> found = simulate(street, Premises([[v] for v in range(30)], take_up=0.5, penalty=6), runs=5)
    >>> found.planned.profit > found.planned.profit_cheapest, found.chance[0, 1] > 0.5
    (True, True)
    """
    runs = check_runs(runs)
    if not isinstance(instance, Instance):
        raise InputError(f"expected a pdla_datasets.Instance, not {show(instance)}")
    premises = instance.premises if premises is None else premises
    seed = check_seed(seed)
    unevenness = Unevenness(uneven_take_up, uneven_pace).checked()
    with working("planning"):
        everyone = _checked(instance, premises)
        sales = sales_period(instance, premises, period)
        plain = loop_of(solver_for(answered_at_once(everyone), method="greedy"))
        everyone, variable_of = solvers_of(everyone).simplified(everyone, plain.backend.labels)
        planned = np.zeros(len(everyone.requests)) + premises.take_up
        study = _study(everyone, planned, sales, unevenness, lam, seed)
    futures = served_futures(study, runs, seed, jobs, scheduler)
    return summed_up(study, futures, study.chances.mean(axis=1), plain, variable_of)

"""Will it pay, and what will be built? Draw futures from the premises, and serve each online."""

from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pdla_core import InputError, Premises
from pdla_core.arguments import Duration
from pdla_core.arrays import Array
from pdla_core.inputs.checks import check_seed, is_number, show
from pdla_core.inputs.terms import Terms
from pdla_core.online.solver import loop_of
from pdla_core.planning.plan import Ways
from pdla_datasets.instance import Instance, answered_at_once, with_requests

from .futures import NEIGHBOURHOOD, Futures, Unevenness
from .period import SalesPeriod, sales_period
from .problems import solver_for
from .progress import working
from .registry import solvers_of
from .rivals import Rivals, parsed_orders
from .runner import run_all
from .scenarios import FUTURE, Simulation, break_even, scenario_of

BELOW = (0.125, 0.25, 0.5, 0.75)  # the true take-ups that are tried, as parts of the planned one
ABOVE = (0.5, 1.0)  # and as parts of the way from it to twice as much, or to everyone
UNEVEN = Unevenness(take_up=25.0, pace=1.0)


class Study(NamedTuple):
    """What all the futures share."""

    solver: Any  # that has made its first plan, and seen no request
    parsed: list[tuple[Any, Terms]]  # the premises, as it takes them
    chances: Array  # scenarios × premises
    futures: Futures
    rivals: Rivals
    orders: list[Ways]  # the premises, as the rivals take them
    sign_up_wait: float


def _served(study: Study, came: Array, dates: Array) -> Any:
    """Return the loop of a solver that has decided the orders of these premises."""
    loop = loop_of(deepcopy(study.solver))
    loop.give_dates(dates)
    loop.cover_parsed(study.parsed[i] for i in came.tolist())
    loop.finish()
    return loop


def _future(study: Study, seed: tuple[int, int]) -> tuple[int, Array, Array]:
    """Return a `FUTURE` for each scenario, and what was bought in the planned one.

    More take-up only adds orders.
    """
    luck, dates = study.futures.draw(seed)
    rivals = study.rivals
    found = np.zeros(len(study.chances), FUTURE)
    for k, chances in enumerate(study.chances):
        came = np.flatnonzero(luck < chances)
        came = came[np.argsort(dates[came])]
        loop = _served(study, came, dates[came])
        if k == len(BELOW):
            bought = loop.solutions.purchases().copy()

        account = loop.book.account.catch_up(loop.solutions.cost)
        ours = account.profit, account.spent, len(came) - len(loop.book.declined), account.lowest_profit
        orders = [study.orders[i] for i in came]
        at_once = (
            rivals.joining_the_cheap(orders),
            rivals.joining_everyone(orders),
            rivals.keeping_to_a_plan(orders),
        )
        found[k] = (*ours, *at_once, rivals.signing_up(orders, dates[came], dates[came] + study.sign_up_wait))
    return seed[1], found, bought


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
    everyone.dates = None
    return everyone


def _true_chances(planned: Array) -> Array:
    """Above the planned take-up, each chance rises towards twice itself, or 1."""
    room = np.minimum(2 * planned, 1.0) - planned
    above = [planned + part * room for part in ABOVE] if room.any() else []
    return np.array([*(part * planned for part in BELOW), planned, *above])


def neighbourhoods_of(solver: Any, orders: list[Ways]) -> Array:
    """Return a neighbourhood for each of the premises. Of the planner's partitions, one of the usual size."""
    roll_out = loop_of(solver).roll_out
    assert roll_out is not None
    listed = roll_out.planners.speaker.listed()
    if listed is None:
        return np.zeros(len(orders), np.int64)
    kinds = np.array([listed.find(ways.options, ways.links) for ways in orders])
    partitions = np.where(kinds >= 0, listed.cells[:, kinds] + 1, 0)
    sizes = [np.bincount(cells)[cells].mean() for cells in partitions]
    return partitions[np.argmin(np.abs(np.log(np.array(sizes) / NEIGHBOURHOOD)))]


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
    labels = loop.backend.labels
    is_planned = loop.solutions.engine.advice[: len(labels), 0] >= 0.5
    rivals = Rivals(everyone, labels.names(np.flatnonzero(is_planned)))
    parsed = parsed_orders(solver, everyone.requests, everyone.penalty)
    orders = rivals.orders(parsed)

    # A solver that ignores the premises has no neighbourhoods of them.
    knowing = solver if lam < 1 else solver_for(everyone, belief, history=False)
    futures = Futures(neighbourhoods_of(knowing, orders), float(planned.mean()), unevenness, period.schedule)
    assert loop.roll_out is not None
    loop.roll_out.planners.speaker.prepare()
    return Study(solver, parsed, _true_chances(planned), futures, rivals, orders, period.sign_up_wait)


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
    if isinstance(runs, bool) or not isinstance(runs, int | np.integer) or runs < 1:
        raise InputError(f"runs is {show(runs)}; it must be a whole number, at least 1")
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
    seeds = [(seed, run) for run in range(runs)]
    futures = sorted(run_all(partial(_future, study), seeds, "futures", jobs, scheduler), key=lambda f: f[0])

    found = np.array([found for _, found, _ in futures])
    scenarios = [scenario_of(float(row.mean()), found[:, k]) for k, row in enumerate(study.chances)]
    bought = np.concatenate([bought for _, _, bought in futures])
    times_bought = np.bincount(bought, minlength=len(loop_of(study.solver).backend.labels))
    chance = plain.backend.labels.table(np.append(times_bought / runs, 0.0)[variable_of])
    for label in plain.backend.labels.names(plain.solutions.built):
        chance.pop(label, None)
    return Simulation(
        scenarios, scenarios[len(BELOW)], break_even(scenarios), chance, int(runs), [sales.note]
    )

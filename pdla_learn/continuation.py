"""What is still to come? Simulate the rest of a run, from what is built, waiting and learnt."""

import time
from typing import Any

import numpy as np

from pdla_core import InputError, Premises
from pdla_core.arrays import Array
from pdla_core.inputs.checks import check_seed
from pdla_core.inputs.schedule import DAY
from pdla_core.online.loop import RequestLoop
from pdla_core.online.solver import loop_of
from pdla_datasets.instance import (
    Instance,
    answered_at_once,
    charges_of,
    dates_of,
    problem_of,
    tariff_of,
    with_requests,
)
from pdla_datasets.tariff import charges_from

from .cash import first_date, served_flags
from .futures import Futures, Unevenness
from .period import SalesPeriod, rest_of_the_period
from .problems import solver_for
from .progress import working
from .rivals import Rivals, parsed_orders
from .scenarios import Simulation
from .simulation import UNEVEN, check_runs, planned_things, served_futures, summed_up
from .study import BELOW, PLANNED, Past, Study, neighbourhoods_of, true_chances

MOST_CHANCE = 0.5  # of a made-up order from a place that may order again and again


def _request(instance: Instance, labels: Any, options: Array, links: Array) -> Any:
    """Return a planner's request as `cover` takes it."""
    problem = problem_of(instance)
    names = (labels.nodes if problem.things.are_lines else labels).names(options)
    return dict(zip(names, links.tolist(), strict=True)) if problem.pays_for_trips else names


def _still_to_come(so_far: Instance, loop: RequestLoop) -> Premises:
    """Return what the solver's model of demand expects, as premises that each order once at most."""
    assert loop.roll_out is not None
    planner = loop.roll_out.planners.speaker
    planner.hold(loop.solutions.purchases())
    (starts, options, links), expected, worth = planner.model.best_guess(planner.plan, loop.book.now)

    copies = np.ceil(expected / MOST_CHANCE)
    listed = planner.model.listed
    if listed is not None and listed.demand.listed is not None:
        copies[: len(listed.asked)] = np.maximum(listed.demand.listed - listed.asked, 0.0)
    if not worth.any() and np.isfinite(loop.terms.penalty):  # The premises are worth what orders usually are.
        worth = worth + loop.terms.penalty
    copies[(expected <= 0) | ~np.isfinite(worth)] = 0

    kinds = np.repeat(np.arange(len(copies)), copies.astype(np.int64))
    rows = (slice(starts[kind], starts[kind + 1]) for kind in kinds)
    requests = [_request(so_far, loop.backend.labels, options[row], links[row]) for row in rows]
    if not requests and not loop.waiting:
        raise InputError(
            "no more orders are expected, and none waits; give the stream --premises or a later --until, "
            "with --revise"
        )
    return Premises(requests, np.minimum(expected[kinds] / copies[kinds], 1.0), worth[kinds])


def _period(loop: RequestLoop, dates: Array, period: Any) -> SalesPeriod:
    """It starts at the solver's clock. If no order has had a date, it starts today."""
    assert loop.roll_out is not None
    now = time.time() // DAY * DAY if loop.book.now is None else loop.book.now
    schedule = loop.roll_out.planners.speaker.model.schedule
    wait = loop.policy.wait and loop.policy.wait.usual_length
    return rest_of_the_period(schedule, first_date(np.append(dates, now)), now, wait, period)


def _past(so_far: Instance, solver: Any, dates: Array, rivals: Rivals) -> Past:
    loop = loop_of(solver)
    assert loop.roll_out is not None
    charges = charges_of(so_far)
    waiting = list(loop.roll_out.waiting)
    requests = [so_far.requests[order.number] for order in waiting]
    orders = rivals.orders_of(requests, np.array([order.ways.penalty for order in waiting]))
    deadlines = np.array([order.deadline for order in waiting])
    connections = float(charges["connection"] @ served_flags(solver.result()))
    profit = loop.book.account.catch_up(loop.solutions.cost).profit
    return Past(charges, dates, orders, deadlines, connections, profit)


def _with_premises(so_far: Instance, loop: RequestLoop, to_come: Premises) -> Instance:
    """Return an instance that has these premises as its requests, and all that is held as built."""
    labels = loop.backend.labels
    everyone = answered_at_once(with_requests(so_far, to_come.requests))
    everyone.built = labels.names(np.append(loop.solutions.built, loop.solutions.purchases()))
    everyone.chart = everyone.addresses = everyone.points = everyone.premises = everyone.currency = None
    everyone.dates = everyone.order_columns = everyone.charges = everyone.penalty = None
    return everyone


def _futures(everyone: Instance, to_come: Premises, unevenness: Unevenness, period: SalesPeriod) -> Futures:
    if not to_come.requests:
        return Futures(np.empty(0, np.int64), 0.0, unevenness, period.schedule)
    knowing = solver_for(everyone, to_come, history=False)
    forecasting = loop_of(knowing).backend.forecasting()
    assert forecasting is not None
    orders = [
        forecasting.options_of(*each) for each in parsed_orders(knowing, to_come.requests, to_come.penalty)
    ]
    return Futures(
        neighbourhoods_of(knowing, orders), float(to_come.take_up.mean()), unevenness, period.schedule
    )


def simulate_the_rest(
    so_far: Instance,
    solver: Any,
    *,
    runs: int = 20,
    seed: int | None = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    uneven_take_up: float = UNEVEN.take_up,
    uneven_pace: float = UNEVEN.pace,
    period: Any = None,
) -> Simulation:
    """Do as `simulate` does, for a solver that has seen the requests of `so_far`.

    The profits count the past too. The rivals take over from here, with what is built and who waits.
    """
    runs = check_runs(runs)
    seed = check_seed(seed)
    unevenness = Unevenness(uneven_take_up, uneven_pace).checked()
    loop = loop_of(solver)
    if loop.roll_out is None or not loop.roll_out.is_on or so_far.times is not None:
        raise InputError(
            "only trees, sets, vertices and facilities that serve a request once are simulated, "
            "with the default method and rounding"
        )
    dates = dates_of(so_far)
    with working("planning"):
        to_come = _still_to_come(so_far, loop)
        sales = _period(loop, dates, period)
        everyone = _with_premises(so_far, loop, to_come)
        rivals = Rivals(everyone, planned_things(solver))
        past = _past(so_far, solver, dates, rivals)
        tariff = tariff_of(so_far).usual
        connection = float(past.charges["connection"].mean()) if len(dates) else tariff.of_premises
        study = Study(
            solver,
            parsed_orders(solver, to_come.requests, to_come.penalty),
            charges_from(to_come.penalty + connection, connection),
            true_chances(to_come.take_up),
            _futures(everyone, to_come, unevenness, sales),
            rivals,
            rivals.orders_of(to_come.requests, to_come.penalty),
            sales,
            tariff,
            past,
        )

    futures = served_futures(study, runs, seed, jobs, scheduler)
    shares = np.array([*BELOW, 1.0])
    if to_come.count:
        shares = study.chances.sum(axis=1) / study.chances[PLANNED].sum()
    found = summed_up(study, futures, shares, loop, np.arange(len(loop.backend.labels)))
    for label in everyone.built:
        found.chance.pop(label, None)
    found.measure = "demand"
    found.notes.append(
        f"{len(dates):,} orders have come, and {len(past.waiting):,} wait; "
        f"a demand of 100% is the {to_come.count:,.0f} more that are expected"
    )
    return found

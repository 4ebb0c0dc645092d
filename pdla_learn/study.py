"""What the futures of a simulation share, and how each is served."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.terms import Terms
from pdla_core.online.solver import loop_of
from pdla_core.planning.plan import Ways
from pdla_datasets.tariff import CHARGE, Tariff

from .cash import cash_flow, first_date, sales_of, totals
from .futures import NEIGHBOURHOOD, Futures
from .period import SalesPeriod
from .rivals import Rivals
from .scenarios import FUTURE

BELOW = (0.125, 0.25, 0.5, 0.75)  # the true take-ups that are tried, as parts of the planned one
ABOVE = (0.5, 1.0)  # and as parts of the way from it to twice as much, or to everyone
PLANNED = len(BELOW)  # the place of the planned one among them


class Past(NamedTuple):
    """The orders that came before the futures start."""

    charges: Array = np.empty(0, CHARGE)
    dates: Array = np.empty(0)  # NaN where they are not known
    waiting: Sequence[Ways] = ()  # as the rivals take them
    deadlines: Array = np.empty(0)  # of those
    connections: float = 0.0  # what was paid for them
    profit: float = 0.0  # without the fixed cost


class Study(NamedTuple):
    solver: Any  # that every future starts from
    parsed: list[tuple[Any, Terms]]  # the premises, as it takes them
    charges: Array  # of the premises
    chances: Array  # scenarios × premises
    futures: Futures
    rivals: Rivals
    orders: list[Ways]  # the premises, as the rivals take them
    period: SalesPeriod
    tariff: Tariff
    past: Past = Past()


class Future(NamedTuple):
    run: int
    figures: Array  # a `FUTURE` for each scenario
    bought: Array  # in turn, at the planned take-up
    cash: dict[str, Any] | None  # the cash flow at that take-up, if the revenue is yearly


def true_chances(planned: Array) -> Array:
    """Return a row for each scenario. Above the plan, each chance rises towards twice itself, or 1."""
    room = np.minimum(2 * planned, 1.0) - planned
    above = [planned + part * room for part in ABOVE] if room.any() else []
    return np.array([*(part * planned for part in BELOW), planned, *above])


def neighbourhoods_of(solver: Any, orders: list[Ways]) -> Array:
    """Return a neighbourhood for each of the premises. Of the planner's partitions, one of the usual size."""
    loop = loop_of(solver)
    forecasting = loop.backend.forecasting()
    assert loop.roll_out is not None and forecasting is not None
    listed = loop.roll_out.planners.speaker.listed()
    if listed is None:
        return np.zeros(len(orders), np.int64)
    plain = map(forecasting.as_experts_see_it, orders)
    kinds = np.array([listed.find(ways.options, ways.links) for ways in plain], np.int64)
    partitions = np.where(kinds >= 0, listed.cells[:, kinds] + 1, 0)
    sizes = [np.bincount(cells)[cells].mean() for cells in partitions]
    return partitions[np.argmin(np.abs(np.log(np.array(sizes) / NEIGHBOURHOOD)))]


def _served(study: Study, came: Array, dates: Array) -> Any:
    """Return the loop of a solver that has decided the orders of these premises."""
    loop = loop_of(deepcopy(study.solver))
    loop.give_dates(np.append(np.zeros(len(study.past.dates)), dates))
    loop.cover_parsed(study.parsed[i] for i in came.tolist())
    loop.finish()
    return loop


def _ours(study: Study, loop: Any, came: Array) -> tuple[float, ...]:
    """Return the profit, what was spent, how many customers are joined, and the lowest profit."""
    past = study.past
    account = loop.book.account.catch_up(loop.solutions.cost)
    is_joined = np.ones(loop.solutions.requests, bool)
    is_joined[[*loop.book.declined, *account.cancelled]] = False

    were_open = [*loop_of(study.solver).waiting, *range(len(past.dates), len(is_joined))]
    costs = np.append(past.charges["connection"], study.charges["connection"][came])
    connections = past.connections + float(costs[were_open] @ is_joined[were_open])
    money = totals(account, connections, study.tariff)
    return money["profit"], money["spent"], int(is_joined.sum()), money["lowest_profit"]


def _theirs(study: Study, came: Array, dates: Array) -> list[float]:
    """Return each rival's profit. Orders that are waiting already come to it first."""
    past = study.past
    rivals = study.rivals
    orders = [*past.waiting, *(study.orders[i] for i in came)]
    deadlines = np.append(past.deadlines, dates + study.period.sign_up_wait)
    dates = np.append(np.full(len(past.waiting), study.period.start), dates)
    profits = (
        rivals.joining_the_cheap(orders),
        rivals.joining_everyone(orders),
        rivals.keeping_to_a_plan(orders),
        rivals.signing_up(orders, dates, deadlines),
    )
    return [past.profit + profit - study.tariff.fixed_cost for profit in profits]


def _cash(study: Study, loop: Any, came: Array, dates: Array) -> dict[str, Any] | None:
    if study.tariff.years is None:
        return None
    past = study.past
    period = study.period
    sales = sales_of(
        loop.result(), np.append(past.charges, study.charges[came]), np.append(past.dates, dates)
    )
    sales["date"] *= period.unit
    return cash_flow(sales, study.tariff, first_date(np.append(past.dates, period.start)) * period.unit)


def serve_future(study: Study, seed: tuple[int, int]) -> Future:
    """Draw a future, and serve it at each take-up. More take-up only adds orders."""
    luck, times = study.futures.draw(seed)
    all_dates = study.period.start + study.period.length * times
    figures = np.zeros(len(study.chances), FUTURE)
    for k, chances in enumerate(study.chances):
        came = np.flatnonzero(luck < chances)
        came = came[np.argsort(all_dates[came])]
        dates = all_dates[came]
        loop = _served(study, came, dates)
        figures[k] = (*_ours(study, loop, came), *_theirs(study, came, dates))
        if k == PLANNED:
            bought = loop.solutions.purchases(loop_of(study.solver).solutions.mark()).copy()
            cash = _cash(study, loop, came, dates)
    return Future(seed[1], figures, bought, cash)

"""The futures that `simulate` draws, its rivals, and how it tells its odds."""

from datetime import UTC, datetime, timedelta

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from pdla_cli.output.outlook import rounded, summary_of, tables_of
from pdla_core import InputError, Premises
from pdla_core.inputs.schedule import Schedule, read_sales_curve
from pdla_datasets import Instance
from pdla_learn import Simulation, simulate, solve
from pdla_learn.futures import NEIGHBOURHOOD, SEASONS, Futures, Unevenness
from pdla_learn.period import sales_period
from pdla_learn.problems import solver_for
from pdla_learn.rivals import Rivals, parsed_orders
from pdla_learn.scenarios import FUTURE, scenario_of
from samples import sample

pytestmark = pytest.mark.quick
CELLS = np.repeat(np.arange(400), NEIGHBOURHOOD)
STREET = Instance("group_steiner", [], graph=nx.path_graph(30), root=0)
HOUSES = Premises([[v] for v in range(30)], 0.5, 3)


@pytest.mark.parametrize(("take_up", "times"), [(0.4, 1), (0.4, 8), (0.1, 3), (0.3, 20)])
def test_take_up_varies_between_neighbourhoods_as_much_as_was_asked(take_up, times):
    futures = Futures(CELLS, take_up, Unevenness(times, 0), Schedule(1.0))
    counts = np.array([np.bincount(CELLS, futures.draw((0, run))[0] < take_up) for run in range(10)])
    assert counts.mean() == pytest.approx(take_up * NEIGHBOURHOOD, rel=0.03)
    assert counts.var() == pytest.approx(times * NEIGHBOURHOOD * take_up * (1 - take_up), rel=0.1)


def test_the_pace_varies_between_seasons_as_much_as_was_asked_and_follows_the_curve():
    def seasons(pace, schedule):
        futures = Futures(CELLS, 0.4, Unevenness(1, pace), schedule)
        return np.array([np.histogram(futures.draw((0, run))[1], SEASONS, (0, 1))[0] for run in range(60)])

    uneven = seasons(0.8, Schedule(1.0))
    assert uneven.std() / uneven.mean() == pytest.approx(0.8, rel=0.12)
    rushed = seasons(0, Schedule(1.0, read_sales_curve({0.25: 0.6})))
    assert rushed[:, :3].sum() / rushed.sum() == pytest.approx(0.6, abs=0.01)


def test_independent_draws_are_those_of_earlier_releases():
    drawn = Futures(CELLS, 0.4, Unevenness(1, 0), Schedule(1.0)).draw((3, 4))
    assert np.array_equal(drawn, np.random.default_rng((3, 4)).random((2, len(CELLS))))


@pytest.mark.parametrize("kind", ["sets", "vertices", "tree", "graph", "facility"])
@pytest.mark.parametrize("seed", range(3))
def test_the_quick_rivals_earn_what_the_greedy_solver_does(kind, seed):
    instance = sample(kind, seed)
    revenues = np.random.default_rng(seed).uniform(0.1, 3, len(instance.requests))
    rivals = Rivals(instance)
    orders = rivals.orders(parsed_orders(solver_for(instance), instance.requests, revenues))
    cheap = solve(instance, method="greedy", penalty=revenues).profit
    assert rivals.joining_the_cheap(orders) == rivals.keeping_to_a_plan(orders) == pytest.approx(cheap)
    assert rivals.joining_everyone(orders) == pytest.approx(
        revenues.sum() - solve(instance, method="greedy").cost
    )
    assert rivals.signing_up(orders, np.zeros(len(orders)), np.ones(len(orders))) >= 0


def test_the_sign_up_rule_builds_what_the_orders_pay_for_within_their_time():
    rivals = Rivals(STREET)
    orders = rivals.orders(parsed_orders(solver_for(STREET), [[29], [28], [27]], np.full(3, 11.0)))
    dates = np.arange(3.0)
    assert (rivals.signing_up(orders, dates, dates + 2.5), rivals.signing_up(orders, dates, dates + 2)) == (
        4,
        0,
    )


def simulation_of(profits, **rivals):
    futures = np.zeros(len(profits), FUTURE)
    futures["profit"] = profits
    for name, values in rivals.items():
        futures[name] = values
    scenario = scenario_of(0.4, futures)
    return Simulation([scenario], scenario, 0.4, {"site": 1.0}, len(profits))


def test_the_mean_has_its_margin_of_error_and_is_rounded_to_it():
    profits = np.random.default_rng(0).normal(134_979, 60_000, 20)
    found = simulation_of(profits)
    assert found.planned.margin == pytest.approx(
        np.ptp(stats.ttest_1samp(profits, 0).confidence_interval()) / 2
    )
    assert (rounded(134_979, 24_400), rounded(134_979, 14_400), rounded(2.345, 0.031)) == (
        130_000,
        135_000,
        2.35,
    )
    assert "a profit of 120,000, give or take 20,000. Four futures in five" in summary_of(STREET, found)


@pytest.mark.parametrize("runs", [1, 2, 9])
def test_few_futures_give_no_percentiles(runs):
    found = simulation_of(np.arange(1.0, runs + 1))
    assert "in five" not in summary_of(STREET, found) and "1 in 10" not in str(tables_of(found))
    assert (found.planned.profit_low is None) == (runs < 3) and (found.planned.margin is None) == (runs == 1)


def test_the_summary_says_when_a_rival_wins():
    profits = np.array([-900.0, -1000, -1100])
    told = summary_of(STREET, simulation_of(profits, sign_up=profits + 2000))
    assert (
        "expect a loss of 1,000" in told
        and "The sign-up rule does better at the planned take-up, by 2,000" in told
    )
    assert "better" not in summary_of(STREET, simulation_of(-profits, fixed_plan=-profits))


def test_the_period_comes_from_its_length_the_curve_or_until():
    def years(period=None, **fields):
        town = Instance("group_steiner", [], graph=nx.path_graph(2), root=0, wait="6 months", **fields)
        return 0.5 / sales_period(town, HOUSES, period).wait

    assert years() == years(until="2001-01-01") == pytest.approx(3) and years("18 months") == pytest.approx(
        1.5
    )
    assert years(sales_curve={"2001-01-01": 0, "2006-01-01": 1}) == pytest.approx(5, rel=0.01)
    assert years(until=datetime.now(UTC) + timedelta(730)) == pytest.approx(2, rel=0.01)
    with pytest.raises(InputError, match="needs a start"):
        years(sales_curve={"2001-01-01": 0.5, "2006-01-01": 1})


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"uneven_take_up": 0.5}, "at least 1"),
        ({"uneven_pace": -1}, "uneven_pace"),
        ({"period": "long"}, "period is"),
    ],
)
def test_bad_settings_are_named(given, cause):
    with pytest.raises(InputError, match=cause):
        simulate(STREET, HOUSES, runs=1, **given)

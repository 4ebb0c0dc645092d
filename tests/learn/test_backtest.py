"""Backtests: the periods, what each may know, and what the summary says."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import field
from pdla_core import InputError
from pdla_datasets import Instance, load, synthetic
from pdla_datasets.instance import part_of
from pdla_learn import backtest, backtesting, learn_advice, optimum, solve
from pdla_learn.periods import periods_of
from pdla_learn.problems import solver_for

EXAMPLES = Path(__file__).parents[2] / "examples"
TOWN = [EXAMPLES / "streets.geojson", "--points", EXAMPLES / "addresses.csv", "--spacing", 200]
KEYS = ["start", "requests", "greedy", "no_advice", "learnt", "optimum", "lower_bound"]


@pytest.mark.parametrize(("every", "code"), [("hour", "h"), ("day", "D"), ("week", "W"), ("month", "M")])
def test_periods_are_those_of_pandas(every, code):
    dates = np.datetime64("2023-12-20") + np.random.default_rng(0).integers(6_000_000, size=200).astype(
        "m8[s]"
    )
    periods = periods_of(
        Instance("set_cover", [[i] for i in range(200)], costs=[1] * 200, dates=dates), every
    )
    theirs = pd.Series(range(200), dates).sort_index()
    expected = {
        start.start_time.isoformat(): [[i] for i in own]
        for start, own in theirs.groupby(theirs.index.to_period(code))
    }
    assert {start: period.requests for start, period in periods.items()} == expected


@pytest.mark.parametrize("batch", [None, "hour"])
@pytest.mark.slow
def test_each_period_is_what_a_user_would_get_from_earlier_ones(batch):
    instance = load(TOWN[0], points=TOWN[2], sites=EXAMPLES / "sites.csv", radius=600, penalty=1500)
    found, days = (
        backtest(instance, past=3, batch=batch, time_limit=30),
        list(periods_of(instance, "day").values()),
    )
    for i, (period, day) in enumerate(zip(found.periods, days, strict=True)):
        solver = solver_for(day, (learn_advice(days[max(i - 3, 0) : i]) or None) if i else None)
        for hour in periods_of(day, "hour").values():
            (solver.cover_batch if batch else solver.cover_all)(hour.requests)
        assert (period.learnt, period.greedy) == (solver.result().cost, solve(day, method="greedy").cost)
        assert period.optimum == period.lower_bound == optimum(day).cost and period.requests == 25
    earlier = backtest(part_of(instance, np.arange(100)), past=3, batch=batch, time_limit=30)
    assert earlier.periods == found.periods[:4]


def test_the_interval_is_students_where_the_rival_is_steady():
    ours = [90.0, 97, 88, 101, 94]
    saving, interval = backtesting._saving(ours, [100.0] * 5)
    assert saving == pytest.approx(0.06)
    assert interval == pytest.approx(
        tuple(stats.ttest_1samp(1 - np.array(ours) / 100, 0).confidence_interval())
    )


def test_no_saving_is_said_plainly():
    dates = np.repeat(np.arange("2024-01-01", "2024-01-06", dtype="M8[D]"), 2)
    forced = Instance("set_cover", [[0], [1]] * 5, costs=[1, 2], dates=dates)
    assert backtest(forced).summary.startswith("There is no saving.")
    assert backtest(part_of(forced, np.arange(4))).summary.startswith("One period is too few")
    assert backtest(replace(forced, costs=[0, 0])).saving is None
    assert replace(backtest(forced), saving=0.01, interval=(-0.01, 0.03)).summary.startswith(
        "There is no clear"
    )


def test_lps_and_multicast():
    dates = np.repeat(np.arange("2024-01-01", "2024-01-04", dtype="M8[D]"), 10)
    lp = replace(synthetic(30), problem="covering_lp", dates=dates)
    trees = Instance("multicast", [1, 2, 3] * 10, graph=[nx.path_graph(4), nx.star_graph(3)], dates=dates)
    for period in backtest(lp).periods + backtest(trees).periods:
        assert 0 < period.lower_bound <= period.optimum <= min(period.greedy, period.learnt)


@pytest.mark.parametrize(
    ("text", "groups", "counts"),
    [
        ("a b 1700000000\nb c 1700000100\nb a 1700090000\n", None, [2, 1]),
        ("when,from,to\n2024-01-02,a,b\n2024-01-01,b,c\n2024-01-02,b,c\n", None, [1, 2]),
        ("set,element,date\nA,x,2024-01-01\nB,x,2024-01-01\nB,y,2024-01-02\nA,x,2024-01-02\n", None, [1, 2]),
        (
            "from,to,time\na,b,3\nb,c,4\n",
            "node,ordered_at\nb,2024-01-01\nc,2024-01-05\nb,2024-01-05\n",
            [1, 2],
        ),
    ],
)
def test_dates_in_tables_of_any_problem(write, pdla, text, groups, counts):
    flags = ["--groups", write("groups.csv", groups), "--root", "a"] if groups else []
    report = pdla(*(command := ["backtest", write("table", text), *flags, "--jobs", 1]), "--json").json
    assert report["summary"] in pdla(*command).out
    assert [period["requests"] for period in report["periods"]] == counts
    assert list(report["periods"][0]) == KEYS


@pytest.mark.slow
def test_processes_and_dask_agree_with_one_core(pdla):
    from distributed import LocalCluster

    command = [
        "backtest",
        *TOWN,
        "--sites",
        EXAMPLES / "sites.csv",
        "--radius",
        600,
        "--time-limit",
        30,
        "--json",
    ]
    alone = pdla(*command, "--jobs", 1).json
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None) as cluster:
        assert pdla(*command, "--scheduler", cluster.scheduler_address).json == alone
    assert pdla(*command, "--jobs", 2).json == alone


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--every year", "every is 'year'"),
        ("--batch day", "must be shorter"),
        ("--every month", "one month"),
        ("--time none", "no dates"),
    ],
)
def test_a_backtest_that_cannot_be_made(pdla, flags, message):
    assert message in pdla("backtest", *TOWN, *flags.split()).err


def test_requests_with_no_dates(pdla):
    assert "no column holds dates" in pdla("backtest", EXAMPLES / "links.csv").err
    with pytest.raises(InputError, match="one date for each of the 2 requests"):
        backtest(Instance("set_cover", [[0], [0]], costs=[1], dates=["2024-01-01"]))


def test_real_messages_keep_their_repeats(data):
    path = field.FIELD / "temporal" / "CollegeMsg.txt.gz"
    instance, table = load(path, time="auto"), np.loadtxt(path, dtype=np.int64)
    distinct = {(frozenset(row[:2]), row[2]) for row in table.tolist()}
    assert (
        set(zip(map(frozenset, instance.requests), instance.dates.astype(int).tolist(), strict=True))
        == distinct
    )

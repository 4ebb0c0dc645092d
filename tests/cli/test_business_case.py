"""Connections, drops, fixed costs, years and closed streets, against sums that are worked out by hand."""

import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from pdla_cli.output import pictures
from pdla_datasets import load
from pdla_learn import solve

EXAMPLES = Path(__file__).parents[2] / "examples"
STREETS, ORDERS = EXAMPLES / "streets.geojson", EXAMPLES / "addresses.csv"
TOWN = [STREETS, "--root", EXAMPLES / "depot.csv", "--cost-per-metre", 100]
LISTED = ["--premises", EXAMPLES / "premises.csv", "--take-up", 0.4]
YEARLY = ["--revenue", 700, "--years", 20, "--discount", "5%", "--connection-cost", 900, "--fixed-cost", 5e4]


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def village(write):
    """Return the arguments for a map in metres with its root at 0, 0. A street is a name, price and ends."""

    def village(streets, orders):
        rows = [f'{name},{price},"LINESTRING ({ends})"\n' for name, price, ends in streets]
        lines = write("streets.csv", "name,price,wkt\n" + "".join(rows))
        points = write("orders.csv", orders)
        return [lines, "--crs", "metres", "--root", "0,0", "--cost-per-metre", "price", "--points", points]

    return village


MAIN = ("Main", 1, "0 0, 100 0")


def test_connections_and_the_fixed_cost_are_spent_and_the_worthless_are_declined(pdla, village):
    """The third is on the pipe, and costs more to connect than it brings."""
    town = village([MAIN], "x,y,dig\n100,0,30\n60,0,200\n20,0,201\n")
    found = pdla(
        "solve", *town, "--revenue", 200, "--connection-cost", "dig", "--fixed-cost", 7, "--json"
    ).json
    assert found["declined"] == [2]
    assert [found[key] for key in ("revenue", "spent", "profit", "lowest_profit")] == [400, 337, 63, -7]
    assert [(each["revenue"], each["connection_cost"]) for each in found["explanations"]] == [
        (200, 30),
        (200, 200),
        (200, 201),
    ]


def test_the_years_of_customers_who_join_in_different_years(pdla, village):
    town = village([MAIN], "x,y,date\n100,0,2027-03-01\n60,0,2029-04-01\n")
    prices = ["--revenue", 60, "--years", 3, "--discount", 0.1, "--connection-cost", 5, "--fixed-cost", 20]
    found = pdla("solve", *town, *prices, "--json").json
    assert [list(year.values()) for year in found["years"]] == [
        pytest.approx(row)
        for row in (
            [0, 125, 0, -125],
            [1, 0, 60, -65],
            [2, 5, 60, -10],
            [3, 0, 120, 110],
            [4, 0, 60, 170],
            [5, 0, 60, 230],
        )
    ]
    assert (found["peak_cash"], found["payback"]) == (125, 3)
    assert found["revenue"] == pytest.approx(2 * 60 * (1 / 1.1 + 1 / 1.1**2 + 1 / 1.1**3))


@pytest.mark.parametrize(("discount", "declined"), [(0, []), ("10%", [0])])
def test_decisions_go_by_the_present_value(pdla, village, discount, declined):
    prices = ["--revenue", 35, "--years", 3, "--discount", discount, "--fixed-cost", 9]
    found = pdla("solve", *village([MAIN], "x,y\n100,0\n"), *prices, "--json").json
    assert (found["declined"], found["payback"]) == (declined, None)


BACK_LANE = [MAIN, ("Link", 50, "0 0, 0 30"), ("Back", 50, "0 30, 100 30")]


def test_a_house_is_joined_from_a_live_pipe_and_no_route_runs_through_it(pdla, village):
    """The second house is nearest to the dear back lane. The third can be reached only from that."""
    town = [*village(BACK_LANE, "x,y\n100,0\n100,20\n100,45\n"), "--revenue", 200, "--drop-cost-per-metre", 2]
    assert pdla("solve", *town, "--json").json["declined"] == [1, 2]
    found = pdla("solve", *town, "--radius", 25, "--json").json
    assert (found["declined"], found["spent"]) == ([2], 100 + 2 * 20)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("wait", [None, "1 day"])
def test_what_is_spent_on_drops_is_what_the_map_says(seed, wait):
    """Each customer pays at least for the way to the nearest live node, and at most for the radius."""
    rng = np.random.default_rng(seed)
    price, radius = rng.uniform(5, 60), rng.uniform(75, 150)
    money = {"revenue": 9000, "cost_per_metre": 100, "drop_cost_per_metre": price, "radius": radius}
    town = load(STREETS, root=EXAMPLES / "depot.csv", points=ORDERS, wait=wait, **money)
    result = solve(town)
    live = list(nx.node_connected_component(nx.Graph(result.chosen), town.root))
    assert len(live) == len(result.chosen) + 1

    served = np.delete(np.arange(result.requests), result.declined)
    houses = town.chart.system.in_space(town.points["xy"][served])
    gaps = np.linalg.norm(houses[:, None] - town.chart.space[live], axis=2).min(axis=1)
    on_drops = 9000 * len(served) - result.profit - sum(town.graph.edges[e]["weight"] for e in result.chosen)
    assert len(served) > 50 and gaps.max() <= radius
    assert price * gaps.sum() * (1 - 1e-6) <= on_drops <= price * radius * len(served)


@pytest.mark.parametrize("price", ["", "inf"])
def test_a_street_with_no_price_is_not_dug_and_its_houses_stay(pdla, village, price):
    streets = [MAIN, ("Shut", price, "0 0, 0 100"), ("Round", 1, "100 0, 100 100, 0 100")]
    town = village(streets, "x,y\n0,100\n1,40\n")
    found = pdla("solve", *town, "--revenue", 1000, "--json").json
    assert (found["declined"], found["spent"], found["moved"]["max"]) == ([1], 300, 1)
    assert "100 m of street have no price, and may not be dug" in found["notes"]


def test_the_limit_on_the_loss_counts_the_fixed_cost(pdla):
    arguments = ["solve", *TOWN, *LISTED, *YEARLY, "--points", ORDERS, "--wait", "1 day", "--json"]
    assert pdla(*arguments).json["lowest_profit"] < -250_000
    assert -250_000 <= pdla(*arguments, "--max-loss", 250_000).json["lowest_profit"] < -50_000


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fixed-cost", 5], "--fixed-cost is set against --revenue"),
        (["--revenue", 9, "--discount", "5%"], "for how many --years"),
        (["--revenue", 9, "--years", 9, "--discount", 5], "such as 0.05 or 5%"),
        (["--revenue", 9, "--years", 0], "--years is 0"),
        (["--revenue", 9, "--connection-cost", -1], "--connection-cost"),
        (["--revenue", 9, "--connection-cost", "nowhere"], "nowhere"),
        (["--revenue", 9, "--fixed-cost", 5, "--max-loss", 4], "at least as much"),
        (["--revenue", 9, "--fixed-cost", 5, "--rounding", "none"], "whole customers"),
    ],
)
def test_prices_that_cannot_be_meant(pdla, village, flags, message):
    assert message in pdla("solve", *village([MAIN], "x,y\n100,0\n"), *flags).err


def test_simulate_gives_the_spread_of_the_cash_flow(pdla):
    found = pdla("simulate", *TOWN, *LISTED, *YEARLY, "--runs", 4, "--jobs", 1, "--json").json
    planned = found["scenarios"][4]
    assert sum(year["spent"] for year in found["years"]) == pytest.approx(planned["spent"])
    assert sum(year["income"] for year in found["years"]) == pytest.approx(700 * 20 * planned["joined"])
    assert found["peak_cash_low"] < found["peak_cash"] < found["peak_cash_high"]
    assert found["payback_low"] <= found["payback"] and "5%" in found["assumptions"]["revenue"]


def test_an_orders_own_columns_reach_the_decisions_and_the_map(pdla, village, tmp_path):
    orders = "id,x,y,date,reason,level\nB7,500060,5e6,2027-02-01,=1+1,-2\nA1,500100,5e6,2027-01-01,new,3\n"
    town = [*village([("Main", 1, "500000 5000000, 500100 5000000")], orders), "--revenue", 200]
    town[2:5] = "EPSG:25832", "--root", "500000,5000000"
    done = pdla("solve", *town, "--decisions", tmp_path / "why.csv", "--output", tmp_path / "plan.geojson")
    assert done.status == 0, done.err
    cells = [
        [row[name] for name in ("id", "date", "order_reason", "level")]
        for row in rows_of(tmp_path / "why.csv")
    ]
    assert cells == [["A1", "2027-01-01", "new", "3"], ["B7", "2027-02-01", "'=1+1", "-2"]]
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert {(each["properties"]["order_id"], each["properties"]["name"]) for each in features} == {
        ("A1", "Main")
    }


def test_the_picture_of_a_roll_out_has_its_profit_and_no_text_says_penalty(pdla, tmp_path, monkeypatch):
    titles = []
    monkeypatch.setattr(pictures, "draw", lambda *arguments: titles.append(arguments[3]))
    done = pdla(
        "solve", *TOWN, *LISTED, "--revenue", 7000, "--points", ORDERS, "--plot", tmp_path / "plan.png"
    )
    (profit,) = (line.split()[1] for line in done.out.splitlines() if line.startswith("profit"))
    assert f"a profit of {profit} " in titles[0] and "penalt" not in done.out + titles[0]

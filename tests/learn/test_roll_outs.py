"""Roll-outs from files: money, `pdla simulate`, and streams."""

import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from pdla_cli.output.outlook import summary_of
from pdla_core import InputError, Premises
from pdla_datasets import Instance, load
from pdla_datasets.text.formulas import read_formula
from pdla_learn import Scenario, Simulation, optimum, simulate, solve
from pdla_learn.contracting import contracted
from steiner_pdla.network import Network

EXAMPLES = Path(__file__).parents[2] / "examples"
STREETS, PREMISES, ORDERS, DEPOT = (
    EXAMPLES / name for name in ("streets.geojson", "premises.csv", "addresses.csv", "depot.csv")
)
PLAN = ["--premises", PREMISES, "--take-up", 0.4, "--cost-per-metre", 100]
TOWN = [STREETS, "--root", DEPOT, *PLAN]
SITES = [STREETS, "--sites", EXAMPLES / "sites.csv", "--premises", PREMISES, "--take-up", 0.4]


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def heat_of_orders():
    heat = {(row["lon"], row["lat"]): float(row["heat_kwh"]) for row in rows_of(PREMISES)}
    return np.array([heat[row["lon"], row["lat"]] for row in rows_of(ORDERS)])


def test_the_money_adds_up_and_each_decision_is_explained(pdla, tmp_path):
    plan, decisions, worth = tmp_path / "plan.geojson", tmp_path / "decisions.csv", 0.5 * heat_of_orders()
    flags = ["--revenue", "0.5*heat_kwh", "--points", ORDERS, "--until", "2024-05-06"]
    found = pdla("solve", *TOWN, *flags, "--output", plan, "--decisions", decisions, "--json").json
    edges = [feature["properties"] for feature in json.loads(plan.read_text())["features"]]
    assert 0 < len(found["declined"]) < 150 and not any("came after" in note for note in found["notes"])
    assert found["revenue"] == pytest.approx(np.delete(worth, found["declined"]).sum())
    assert found["spent"] == pytest.approx(sum(edge["cost"] for edge in edges))
    assert found["profit"] == pytest.approx(worth.sum() - found["cost"])
    assert [each["penalty"] for each in found["explanations"]] == pytest.approx(worth)
    for each, row in zip(found["explanations"], rows_of(decisions), strict=True):
        own = [edge for edge in edges if edge["request"] == each["request"]]
        assert sum(edge["cost"] for edge in own) == pytest.approx(
            each["join_cost"] * each["served"], abs=1e-6
        )
        assert (
            {edge["later_demand"] for edge in own} <= {each["later_demand"]} == {float(row["later_demand"])}
        )
    assert found["profit"] > pdla("solve", *TOWN, *flags, "--method", "greedy", "--json").json["profit"]


def test_python_gives_what_the_command_does(pdla):
    given = {"premises": PREMISES, "take_up": 0.4, "cost_per_metre": 100, "revenue": 7000, "at_risk": 1e5}
    town = load(STREETS, root=DEPOT, points=ORDERS, until="2024-05-03", **given)
    flags = ["--revenue", 7000, "--points", ORDERS, "--until", "2024-05-03", "--at-risk", 1e5]
    assert (
        pdla("solve", *TOWN, *flags, "--json").json["cost"]
        == solve(town).cost
        >= optimum(town, time_limit=0).lower_bound
    )
    late = sum(row["time"] > "2024-05-04" for row in rows_of(ORDERS))
    assert f"{late} orders came after 2024-05-03, and are served like the others" in town.notes


def test_the_summary_speaks_of_customers_streets_and_money(pdla):
    out = pdla("solve", *TOWN, "--revenue", 7000, "--points", ORDERS, "--currency", "EUR").out
    assert all(word in out for word in ("joined", "declined", "Street", " m)", "EUR", "profit"))
    assert not any(word in out for word in ("variables", "group_steiner", " – ", "--premises"))
    assert "--premises" in pdla("solve", STREETS, "--root", DEPOT, "--points", ORDERS, "--penalty", 70).out


def test_an_orders_own_value_comes_first_and_far_premises_are_left_out(write):
    premises = write("premises.csv", "lon,lat,p,heat\n8.51,49.205,0.1,10\n8.52,49.2,0.9,20\n8.7,49.2,1,30\n")
    orders = write("orders.csv", "lon,lat,heat\n8.51,49.205,7\n8.52,49.2,\n")
    town = load(STREETS, root=DEPOT, points=orders, premises=premises, take_up="p", revenue="heat * 2")
    assert town.penalty == [14, 40] and town.premises.penalty.tolist() == [20, 40]
    assert town.premises.take_up.tolist() == [0.1, 0.9]
    assert any(note.startswith("left out 1 of the premises (premises.csv, line 4)") for note in town.notes)
    assert any("--cost-per-metre" in note for note in town.notes)


def test_formulas():
    assert read_formula("40%", "") == (0.4, None) and read_formula("1e3", "") == (1000, None)
    assert read_formula("0.9*heat", "") == read_formula("heat * 0.9", "") == (0.9, "heat")
    assert read_formula("a*b", "") == (1, "a*b")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"take_up": 40}, "--take-up is 40; it must be from 0 to 1"),
        ({"take_up": "-0.1"}, "--take-up is -0.1"),
        ({"take_up": "heat_kwh"}, r"premises.csv, lines 2, 3.*from 0 to 1"),
        ({"take_up": "nothing"}, "no column is named 'nothing', as --take-up asks"),
        ({"take_up": None}, "--premises needs --take-up"),
        ({"revenue": -5}, "--revenue is -5"),
        ({"revenue": "-1*heat_kwh"}, "--revenue is -1"),
        ({"revenue": "nothing"}, "--revenue is 'nothing'"),
        ({"penalty": 3}, "--penalty cannot be given too"),
        ({"premises": None}, "--premises"),
        ({"until": "soon"}, "--until.*'soon'"),
        ({"at_risk": -1}, "--at-risk"),
        ({"cost_per_metre": 5, "weight": "none"}, "choose one"),
        ({"root": None, "points": None}, "--root"),
    ],
)
def test_bad_settings_are_named(given, cause):
    usual = {"root": DEPOT, "points": ORDERS, "premises": PREMISES, "take_up": 0.4, "revenue": 50}
    with pytest.raises(InputError, match=cause):
        load(STREETS, **usual | given)


@pytest.mark.parametrize("flags", [["--revenue", "0.5*heat_kwh"], ["--revenue", 7000, "--built", "existing"]])
def test_a_stream_decides_as_solve_does_across_restarts(flags, stream, pdla):
    flags = [*TOWN[1:], *flags, "--until", "2024-05-06", "--at-risk", 20000]
    lines = [{"lon": float(r["lon"]), "lat": float(r["lat"]), "date": r["time"]} for r in rows_of(ORDERS)]
    answers = stream(STREETS, lines[:40], *flags).answers + stream(STREETS, lines[40:]).answers
    solved = pdla("solve", STREETS, *flags, "--points", ORDERS, "--json").json
    assert [i for i, answer in enumerate(answers) if answer["declined"]] == solved["declined"]
    for key in ("cost", "revenue", "spent", "profit"):
        assert answers[-1][key] == pytest.approx(solved[key])
    assert all(
        a["explanation"].items() <= e.items() for a, e in zip(answers, solved["explanations"], strict=True)
    )
    assert "other at_risk" in stream(STREETS, [], "--at-risk", 1).err
    assert "other advice" in stream(STREETS, [], "--take-up", 0.5).err


def test_a_streams_lines_may_bring_their_own_value(stream):
    point = {"lon": 8.51, "lat": 49.205}
    lines = [point | {"heat_kwh": 10}, point | {"revenue": 7}, point | {"revenue": -7}, {"group": [5]}]
    lines += [point | {"date": "soon"}, {"batch": [point, point], "revenue": [1, 2]}]
    flags = ["--revenue", "2*heat_kwh", "--until", "2030-01-01"]
    first, second, negative, bare, undated, batch = stream(STREETS, lines, *TOWN[1:], *flags).answers
    assert (first["explanation"]["penalty"], second["explanation"]["penalty"]) == (20, 7)
    assert "revenue" in negative["error"] and "heat_kwh" in bare["error"] and "date" in undated["error"]
    assert [each["penalty"] for each in batch["explanations"]] == [1, 2]


def test_premises_in_an_advice_file_need_no_map(pdla, stream, write):
    graph = write("graph.csv", "u,v,cost\nr,c,25\n" + "".join(f"c,h{i},1\n" for i in range(9)))
    fields = {"requests": [[f"h{i}"] for i in range(9)], "take_up": 0.8, "penalty": 10}
    flags = ["--root", "r", "--advice", write("premises.json", json.dumps({"premises": fields}))]
    assert stream(graph, [["h1"]], *flags, "--penalty", 10).answers[0]["cost"] == 26
    assert (
        pdla("simulate", graph, *flags, "--runs", 3, "--jobs", 1, "--json").json["scenarios"][4]["profit"]
        > 20
    )


def test_a_simulation_matches_what_can_be_worked_out():
    """Each house has its own edge. Those at 2 always pay, and those at 9 never do."""
    star = nx.Graph([(0, v, {"weight": 2 if v <= 100 else 9}) for v in range(1, 201)])
    premises = Premises([[v] for v in range(1, 201)], 0.4, 5)
    found = simulate(
        Instance("group_steiner", [], graph=star, root=0), premises, runs=5, uneven_take_up=1, uneven_pace=0
    )
    assert [s.take_up for s in found.scenarios] == pytest.approx([0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8])
    for s in found.scenarios:
        assert s.profit == pytest.approx(s.profit_cheapest) == pytest.approx(s.profit_fixed_plan)
        assert (
            s.profit == pytest.approx(300 * s.take_up, abs=14) and s.profit_low <= s.profit <= s.profit_high
        )
        assert s.profit_everyone == pytest.approx(-100 * s.take_up, abs=25) and s.chance_of_loss == 0
    assert np.mean([found.chance[0, v] for v in range(1, 101)]) == pytest.approx(found.planned.profit / 300)
    assert not any(found.chance[v, 0] for v in range(101, 201)) and found.break_even == 0.05


@pytest.mark.slow
def test_break_even_is_where_the_profit_turns_or_none():
    graph = nx.star_graph(60)
    graph.add_edge("depot", 0, weight=100)
    nx.set_edge_attributes(graph, dict.fromkeys(nx.star_graph(60).edges, 0), "weight")
    town, houses = (
        Instance("group_steiner", [], graph=graph, root="depot", at_risk=100),
        [[v] for v in range(60)],
    )
    found = simulate(town, Premises(houses, 0.5, 10), runs=10, uneven_take_up=1, uneven_pace=0)
    assert found.break_even == pytest.approx(1 / 6, abs=0.04)
    hopeless = simulate(town, Premises(houses, 0.5, 0.1), runs=2)
    assert hopeless.break_even is None and {(s.profit, s.chance_of_loss) for s in hopeless.scenarios} == {
        (0, 0)
    }


@pytest.mark.parametrize(
    "town",
    [
        [*TOWN, "--revenue", 7000, "--built", "existing", "--root", "8.52,49.21"],
        [*SITES, "--radius", 400, "--revenue", 0.5],
        [*SITES, "--cost-per-metre", 1, "--revenue", 600],
    ],
    ids=["streets", "sites", "facilities"],
)
@pytest.mark.slow
def test_the_command_simulates_each_problem(town, pdla, tmp_path):
    flags = ["--runs", 2, "--jobs", 1]
    found = pdla("simulate", *town, *flags, "--output", tmp_path / "plan.geojson", "--json").json
    (planned,) = [s for s in found["scenarios"] if s["take_up"] == 0.4]
    assert found["scenarios"][0]["take_up"] < 0.4 < found["scenarios"][-1]["take_up"]
    assert planned["profit"] >= planned["profit_cheapest"]
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert {0} <= {feature["properties"]["chance"] for feature in features} <= {0, 0.5, 1}
    if "--radius" in town:  # the quickest
        assert found["summary"] in pdla("simulate", *town, *flags).out


def test_a_simulation_is_the_same_on_any_number_of_cores():
    street = Instance("group_steiner", [], graph=nx.path_graph(30), root=0)
    premises = Premises([[v] for v in range(30)], 0.5, 3)
    one, two, other = (
        simulate(street, premises, runs=3, jobs=j, seed=s) for j, s in ((1, 0), (2, 0), (1, 1))
    )
    assert (one.scenarios, one.chance) == (two.scenarios, two.chance) and one.scenarios != other.scenarios


def test_a_simulation_says_what_it_lacks(pdla):
    assert "--revenue" in pdla("simulate", *TOWN).err
    assert "--premises" in pdla("simulate", STREETS, "--root", DEPOT, "--revenue", 5).err
    assert "pdla simulate" in pdla("solve", *TOWN, "--revenue", 5).err


@pytest.mark.parametrize("seed", range(20))
def test_contracting_keeps_the_distances_between_the_needed_nodes(seed):
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(30, 33, seed=seed)
    nx.add_cycle(graph, [30, 31, 32])
    nx.set_edge_attributes(graph, {edge: rng.uniform(1, 9) for edge in graph.edges}, "weight")
    network, needed = Network(graph, 0, "weight"), rng.choice(30, 4)
    nodes, ends, costs, edge_of = contracted(network, needed)
    small = nx.Graph(
        (u, v, {"weight": cost}) for (u, v), cost in zip(nodes[ends].tolist(), costs, strict=True)
    )
    small.add_nodes_from(nodes.tolist())
    for v in needed.tolist():
        before, after = (nx.single_source_dijkstra_path_length(g, v) for g in (graph, small))
        assert after == pytest.approx({w: before[w] for w in nodes.tolist() if w in before})
    assert np.bincount(edge_of + 1, network.costs)[1:] == pytest.approx(costs)


@pytest.mark.quick
def test_a_loss_between_two_profits_is_told_as_the_break_even():
    scenarios = [
        Scenario(take_up, profit, 0, 0, 0, 0, 0, 0) for take_up, profit in ((0.1, 5), (0.2, -5), (0.4, 5))
    ]
    found = Simulation(scenarios, scenarios[-1], 0.3, {}, 3)
    assert "breaks even at a take-up of about 30%" in summary_of(Instance("set_cover", [], costs=[1]), found)

"""Steiner forest against brute force, HiGHS and the textbook; and from files, the command and the stream."""

import json
from itertools import combinations
from math import ceil, inf, log, log2
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import textbook
from forests import pairs_on
from networks import roads
from pdla_core import Forecast, InfeasibleError, InputError
from pdla_core.inputs.options import METHODS
from pdla_datasets import load
from pdla_learn import solve
from steiner_pdla import (
    OnlineSteinerForest,
    offline_steiner_forest,
    online_steiner_forest,
    plot_steiner_forest,
)
from steiner_pdla.forest.problem import SteinerForest
from steiner_pdla.network import Network

EXAMPLES, STORED = Path(__file__).parents[2] / "examples", Path(__file__).parents[1] / "stored"


def small(seed):
    """Its graph may be in pieces. Odd seeds have whole costs, with ties and zeros."""
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(8, 10, seed=seed)
    for _, _, data in graph.edges(data=True):
        data["weight"] = float(rng.integers(0, 4)) if seed % 2 else rng.lognormal()
    pairs = [tuple(rng.integers(8, size=2).tolist()) for _ in range(5)]
    penalty = [rng.choice([inf, 0.5, 1, 3]) if nx.has_path(graph, *pair) else 2.0 for pair in pairs]
    return graph, pairs, {"penalty": penalty, "built": list(graph.edges)[: seed % 3]}


def apart(graph, edges, pairs):
    joined = nx.utils.UnionFind(graph)
    for edge in edges:
        joined.union(*edge)
    return [i for i, (u, v) in enumerate(pairs) if joined[u] != joined[v]]


def price(graph, edges, terms, declined):
    return sum(graph.edges[edge]["weight"] for edge in edges) + sum(terms["penalty"][i] for i in declined)


def brute_force(graph, pairs, terms):
    rest = [edge for edge in graph.edges if edge not in terms["built"]]
    forests = (edges for size in range(8) for edges in combinations(rest, size))
    return min(price(graph, f, terms, apart(graph, [*f, *terms["built"]], pairs)) for f in forests)


def cut_lp(graph, pairs, terms):
    """With every cut written out."""
    sides = [set(side) for size in range(1, 5) for side in combinations(graph, size)]
    rows = [
        [(a in side) != (b in side) for a, b in graph.edges] + [k == i for k in range(len(pairs))]
        for i, (u, v) in enumerate(pairs)
        for side in sides
        if (u in side) != (v in side)
    ]
    costs = [0 if (u, v) in terms["built"] else cost for u, v, cost in graph.edges(data="weight")]
    return linprog(
        [*costs, *np.minimum(terms["penalty"], 1e4)], -np.array(rows, float), -np.ones(len(rows))
    ).fun


def grid(side, seed):
    rng, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "weight")
    return graph


@pytest.mark.parametrize("seed", range(30))
def test_offline_is_the_optimum_and_online_pays_for_what_it_does(seed):
    graph, pairs, terms = small(seed)
    least, relaxed = brute_force(graph, pairs, terms), cut_lp(graph, pairs, terms)
    best, hasty = (offline_steiner_forest(graph, pairs, time_limit=limit, **terms) for limit in (None, 0))
    assert best.proved and best.cost == pytest.approx(least) and hasty.lower_bound <= least + 1e-9
    assert offline_steiner_forest(graph, pairs, integral=False, **terms).cost == pytest.approx(
        relaxed, abs=1e-7
    )
    runs = {m: online_steiner_forest(graph, pairs, best, method=m, **terms) for m in METHODS}
    (solver := OnlineSteinerForest(graph, built=terms["built"])).cover_batch(pairs, penalty=terms["penalty"])
    for result in (best, hasty, solver.result(), *runs.values()):
        assert set(apart(graph, result.chosen + terms["built"], pairs)) <= set(result.declined)
        assert result.cost == pytest.approx(price(graph, result.chosen, terms, result.declined))
    assert all(run.lower_bound <= relaxed + 1e-7 for run in runs.values())
    references = np.min([runs[m].cost_history for m in ("greedy", "follow", "direct")], axis=0)
    assert (runs["adaptive"].cost_history <= 7 * references + 1e-9).all()


@pytest.mark.parametrize("are_near", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_against_the_textbook_on_a_grid(seed, are_near, monkeypatch):
    monkeypatch.setattr("forests.NEAR", 12)
    pairs = pairs_on(graph := grid(25, seed), seed, are_near)[:30]
    cost, dual = textbook.primal_dual_forest(graph, pairs)
    greedy, online = textbook.greedy_forest(graph, pairs), online_steiner_forest(graph, pairs)
    assert online.lower_bound == pytest.approx(dual)
    assert online_steiner_forest(graph, pairs, method="greedy").cost == pytest.approx(greedy)
    assert greedy <= 16 * ceil(log2(60)) * (1 + log(30)) * dual and online.cost <= 1.03 * greedy
    assert offline_steiner_forest(graph, pairs, time_limit=0).cost == pytest.approx(min(cost, greedy))


def test_the_moats_bound_the_lp_whatever_the_penalties():
    for seed in range(60):
        graph, pairs, terms = small(seed)
        pairs = [pair for pair in pairs if nx.has_path(graph, *pair)]
        terms["penalty"] = np.random.default_rng(seed).lognormal(size=len(pairs))
        problem = SteinerForest(Network(graph, None, "weight", built=terms["built"]))
        bound = problem.primal_dual(np.array(pairs), terms["penalty"])[1]
        assert bound <= cut_lp(graph, pairs, terms) + 1e-9 <= 4 * bound + 1e-6


@pytest.mark.slow
def test_a_city(data):
    """Fixed work, so that the figures do not depend on the machine."""
    pairs = pairs_on(graph := roads("ChicagoRegional"), 5, False)[:40]
    greedy, best = textbook.greedy_forest(graph, pairs), offline_steiner_forest(graph, pairs)
    assert best.lower_bound <= best.cost <= 0.95 * greedy and not apart(graph, best.chosen, pairs)
    assert online_steiner_forest(graph, pairs, best).cost <= 1.05 * best.cost
    for method in ("adaptive", "direct", "switching"):
        assert online_steiner_forest(graph, pairs, method=method).cost <= 1.03 * greedy


@pytest.mark.parametrize("worth", [0.5, 1, 2, 5])
def test_a_city_with_penalties_never_runs_out_of_shortcuts(data, worth, monkeypatch):
    """Covering its cuts one by one would take minutes."""
    monkeypatch.setattr("pdla_core.engine.covering.Engine.push", None)
    pairs = pairs_on(graph := roads("ChicagoRegional"), 3, False)
    ours, greedy = (
        online_steiner_forest(graph, pairs, penalty=9 * worth, method=m) for m in ("adaptive", "greedy")
    )
    assert ours.cost <= 2 * min(greedy.cost, textbook.greedy_forest(graph, pairs))


def test_phased_refuses_what_would_take_too_long(monkeypatch):
    monkeypatch.setattr("pdla_core.driver.methods.PATIENCE", 2000)
    solver = OnlineSteinerForest(grid(10, 0), method="phased")
    with pytest.raises(InputError, match="request 0: method 'phased' needs too many rows"):
        solver.cover((0, 99))
    assert (solver.result().requests, solver.result().fractional_cost) == (0, 0)


@pytest.mark.quick
def test_forms_of_pairs_and_their_errors():
    graph, pairs = nx.Graph([(0, 1), (1, 2), (2, 3), (7, 8)]), [(1, 0), (2, 3)]
    frame = pd.DataFrame(pairs, columns=["from", "to"]).assign(km=9)
    for given in (np.array(pairs), map(set, pairs), dict(zip("ab", pairs, strict=True)), frame):
        assert online_steiner_forest(graph, given).chosen == [(0, 1), (2, 3)]
    for pair, error, message in (
        ((0, 1, 2), InputError, "a pair is two nodes"),
        ((0, 9), InputError, "unknown vertex 9"),
        ((0, 8), InfeasibleError, "no path joins 0 and 8"),
    ):
        for function in (online_steiner_forest, offline_steiner_forest):
            with pytest.raises(error, match=f"request 1: {message}"):
                function(graph, [(0, 1), pair])
    with pytest.raises(InputError, match="pass a solution for the expected requests"):
        online_steiner_forest(graph, pairs, Forecast(pairs, 2))


def test_a_stored_checkpoint_carries_on():
    solver = OnlineSteinerForest.load(STORED / "v4" / "forest.checkpoint")
    assert (solver.result().chosen, solver.result().declined) == ([("a", "b")], [1])
    assert solver.cover(("a", "c")) == [("b", "c")] and solver.result().cost == 3.5


def test_the_plot_has_the_forest_and_the_declined():
    graph, pairs = grid(4, 0), [(0, 3), (12, 15)]
    result = online_steiner_forest(graph, pairs, penalty=[None, 1e-3])
    ax = plot_steiner_forest(graph, pairs, result, advice=result)
    drawn = {layer.get_label(): layer for layer in ax.collections}
    assert (
        len(drawn["chosen"].get_segments()) == len(result.chosen)
        and len(drawn["declined"].get_offsets()) == 2
    )
    plt.close(ax.figure)


LINKS = "source,target,cost\na,b,1\nb,c,2\nc,d,4\nd,a,9\n"


@pytest.mark.quick
@pytest.mark.parametrize(
    "text",
    [
        "a,b\nd,c\n",
        "source,target\na,b\nd,c\n",
        "id;from;to;note\n1;a;b;x\n2;d;c;y\n",
        "home\twork\na\tb\nd\tc\n",
        '[["a", "b"], ["d", "c"]]',
        '{"pairs": [{"source": "a", "target": "b"}, {"source": "d", "target": "c"}]}',
        "x1,y1,x2,y2\n1000,0,2000.1,0\n1000,999,2000,1001\n",
        "von_rechtswert,von_hochwert,nach_rechtswert,nach_hochwert\n1000,0,2000.1,0\n1000,999,2000,1001\n",
    ],
)
def test_files_of_pairs(write, text):
    places = write("places.csv", "node,x,y\na,1000,0\nb,2000,0\nc,2000,1000\nd,1000,1000\n")
    instance = load(write("links.csv", LINKS), pairs=write("pairs", text), positions=places)
    assert (instance.problem, instance.requests) == ("steiner_forest", [("a", "b"), ("d", "c")])


@pytest.mark.quick
@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to\na,b\nc,z\n", {}, "line 3: the graph has no vertex 'z'"),
        ("from,to\na,b\nc,\n", {}, "line 3: an end is missing"),
        ("a,b,c\nb,c,d\n", {}, "none are plainly a pair"),
        ('[["a", "b", "c"]]', {}, "pair 0: a pair is two nodes"),
        ("lon1,lat1,lon2,lat2\n1,2,3,4\n", {}, "pass --positions"),
        ("from,to\na,b\n", {"root": "a"}, "there is no root"),
        ("from,to\na,b\n", {"times": 2}, "--times is for"),
    ],
)
def test_bad_files_of_pairs(write, text, options, message):
    with pytest.raises(InputError, match=message):
        load(write("links.csv", LINKS), pairs=write("pairs", text), **options)


def test_the_command_with_penalties_dates_advice_and_what_is_built(pdla, write, tmp_path):
    links = write("links.csv", LINKS)
    pairs = write("pairs.csv", "from,to,fee,date\nc,d,0.01,2024-05-02\na,c,,2024-05-01\n")
    flags = ("--pairs", pairs, "--penalty", "fee", "--time", "date")
    found = pdla("solve", links, *flags, "--optimum", "--output", tmp_path / "plan.json", "--json").json
    assert (found["problem"], found["cost"], found["declined"], found["ratio"]) == (
        "steiner_forest",
        3.01,
        [1],
        1,
    )
    assert (
        pdla("solve", links, *flags, "--advice", tmp_path / "plan.json", "--json").json["advice_covered"] == 1
    )
    assert pdla("solve", links, *flags, "--built", tmp_path / "plan.json", "--json").json["cost"] == 0.01
    assert len(pdla("compare", links, *flags, "--json").json["methods"]) == len(METHODS)
    assert "--pairs" in pdla("solve", links, "--groups", pairs).err


def test_positions_from_a_table_a_frame_and_lines_are_the_same(tmp_path):
    import geopandas
    import shapely

    table = pd.read_csv(EXAMPLES / "trips.csv")
    lines = geopandas.GeoDataFrame(geometry=shapely.linestrings(table.to_numpy().reshape(-1, 2, 2)), crs=4326)
    lines.to_crs(25832).to_file(tmp_path / "trips.gpkg")
    forms = (EXAMPLES / "trips.csv", table, lines, tmp_path / "trips.gpkg")
    first, *others = (load(EXAMPLES / "streets.geojson", pairs=given) for given in forms)
    assert all(other.requests == first.requests for other in others)
    homes = first.chart.xy[[first.chart.labels.find(home) for home, _ in first.requests]]
    assert np.abs(homes - table.to_numpy()[:, :2]).max() < 1e-3
    assert solve(first).to_geodataframe().to_crs(25832).length.sum() == pytest.approx(
        solve(first).cost, rel=1e-3
    )


def test_the_stream_takes_pairs_and_carries_on(stream, write):
    links = write("links.csv", LINKS)
    first = stream(links, [{"id": 1, "pair": ["b", "a"]}, {"pair": ["a"]}], "--pairs", "none").answers
    assert first[0]["bought"] == [["a", "b"]] and "a pair is two nodes" in first[1]["error"]
    lines = [{"id": 1, "pair": ["a", "b"]}, {"pair": ["c", "d"], "penalty": 0.01}, {"batch": [["a", "c"]]}]
    again, declined, batch = stream(links, lines).answers
    assert (
        again == first[0]
        and declined["declined"]
        and (batch["bought"], batch["cost"]) == ([["b", "c"]], 3.01)
    )


def test_the_stream_takes_pairs_of_points(stream):
    assert "--penalty" in stream(EXAMPLES / "streets.geojson", [], "--pairs", "none", "--revenue", 5).err
    trips = pd.read_csv(EXAMPLES / "trips.csv").to_numpy().reshape(-1, 2, 2).tolist()
    answers = stream(
        EXAMPLES / "streets.geojson", [{"pair": trip} for trip in trips], "--pairs", "none"
    ).answers
    assert answers[-1]["cost"] == solve(load(EXAMPLES / "streets.geojson", pairs=EXAMPLES / "trips.csv")).cost


def test_another_stream_says_how_to_take_pairs(stream, write):
    assert (
        "--pairs none"
        in stream(write("links.csv", LINKS), [json.dumps({"pair": ["a", "b"]})]).answers[0]["error"]
    )

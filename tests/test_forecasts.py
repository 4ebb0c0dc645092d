"""Forecasts as advice: what they buy, how far a wrong one can hurt, and how they are stored."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from conftest import kernels_set_to
from pdla_core import Forecast, InputError, online_covering_lp
from pdla_core.online.solver import loop_of
from pdla_datasets import Instance, load, load_advice
from pdla_datasets.sides.advice_files import save_advice
from pdla_learn import learn_advice, solve
from pdla_learn.problems import solver_for
from samples import junk, load_of, sample, skewed, values, whole
from setcover_pdla import OnlineVertexCover, online_set_cover
from steiner_pdla import online_facility_location, online_group_steiner

KINDS = ("sets", "vertices", "tree", "graph", "facility")
HUB = {"hub": 1.5} | dict.fromkeys(range(9), 1)
SPOKES = [["hub", leaf] for leaf in range(9)]


def forecast_for(instance, seed):
    rng = np.random.default_rng(seed)
    requests = [request for request in instance.requests if rng.random() < 0.7] or instance.requests
    return Forecast(requests, rng.choice([0.5, 8, 1000]), rng.random(len(requests)) if seed % 2 else None)


def test_the_first_request_already_buys_for_those_to_come():
    assert online_set_cover(HUB, SPOKES[:1], Forecast(SPOKES, 9)).chosen == ["hub"]
    assert online_set_cover(HUB, SPOKES[:1], Forecast(SPOKES, 0.01)).chosen == [0]
    assert online_set_cover(HUB, SPOKES[:1], Forecast(SPOKES, 9), lam=1).chosen == [0]
    costs = {("r", "hub"): 3} | {("hub", v): 0.1 for v in range(5)} | {("r", -1 - v): 2.5 for v in range(5)}
    groups = [[v, -1 - v] for v in range(5)]
    assert online_group_steiner(costs, groups, Forecast(groups, 5), root="r").cost == pytest.approx(3.5)
    clients = [{"depot": 0, "van": 1}] * 200
    alone, told = (
        online_facility_location({"depot": 40, "van": 0}, clients, a)
        for a in (None, Forecast(clients[:1], 200))
    )
    assert told.cost < 0.9 * alone.cost < 0.9 * 80  # The savings rule pays 40 in links before it opens.


def test_weights_say_which_requests_to_expect():
    costs, requests = {"a": 1.5, "b": 1.5, "own": 1, 1: 1, 2: 1}, [["a", 1], ["b", 2]]
    for weights, bought in (([9, 0], "a"), ([0, 9], "b")):
        assert online_set_cover(costs, [["a", "b", "own"]], Forecast(requests, 5, weights)).chosen == [bought]


def test_a_forecast_takes_every_form_of_requests():
    costs, matrix = [1.5, 1, 1, 1], np.array([[1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]])
    for requests in (sparse.csr_array(matrix), iter([[0, 1], [0, 2], [0, 3]]), ({0, 1}, {0, 2}, {0, 3})):
        assert online_set_cover(costs, [[0, 1]], Forecast(requests, 3)).chosen == [0]
    for edges in (nx.star_graph(3), np.array(nx.star_graph(3).edges), nx.star_graph(3).edges):
        assert OnlineVertexCover(dict(enumerate([1.2, 1, 1, 1])), Forecast(edges, 30)).cover((1, 0)) == [0]


@pytest.mark.parametrize("rounding", ["guarded", None])
@pytest.mark.parametrize("kind", KINDS)
def test_any_forecast_keeps_the_guards_bound(kind, rounding):
    for seed in range(20):
        instance = skewed(kind, seed)
        forecast, greedy = forecast_for(instance, seed), solve(instance, method="greedy", rounding=rounding)
        for advice, factor in (
            (forecast, 7),
            ([forecast, junk(instance, seed), forecast_for(instance, 0)], 9),
        ):
            result = solve(instance, advice, rounding=rounding)
            assert (result.cost_history <= factor * greedy.cost_history * (1 + 1e-6)).all()
            x = whole(result) if rounding else values(result)
            assert all(load_of(instance, x, request) > 1 - 1e-7 for request in instance.requests)


@pytest.mark.parametrize("method", ["adaptive", "direct", "follow", "phased"])
@pytest.mark.parametrize("kind", KINDS)
def test_checkpoints_and_interpreting_change_nothing(kind, method, tmp_path):
    for seed in range(2):
        instance = sample(kind, seed)
        solver, unbroken = (
            solver_for(instance, forecast_for(instance, seed), method=method) for _ in range(2)
        )
        for number, request in enumerate(instance.requests):
            with kernels_set_to("never"):
                if number == 4:
                    solver.set_advice(forecast_for(instance, 9))
                solver.save(tmp_path / "state")
                bought = (solver := type(solver).load(tmp_path / "state")).cover(request)
            if number == 4:
                unbroken.set_advice(forecast_for(instance, 9))
            assert bought == unbroken.cover(request)


def test_unknown_labels_are_counted_and_wait_for_their_vertices():
    assert online_set_cover(HUB, SPOKES, Forecast([["hub", "x"], ["y", "x"]], 2)).advice_ignored == 2
    with pytest.warns(UserWarning, match="no label in the forecast is in the instance"):
        assert online_set_cover(HUB, SPOKES[:1], Forecast([["x"]], 2)).chosen == [0]
    solver = OnlineVertexCover(dict.fromkeys(range(9), 1), Forecast(SPOKES, 90))
    assert pickle.loads(pickle.dumps(solver)).cover((0, "hub"), costs={"hub": 1.2}) == ["hub"]


def test_bad_forecasts():
    for call, message in (
        (lambda: Forecast(SPOKES, -1), "count"),
        (lambda: Forecast(SPOKES, "many"), "count"),
        (lambda: Forecast(SPOKES, 1, [1]), "1 weights, but 9 requests"),
        (lambda: Forecast(SPOKES[:1], 1, [np.nan]), "weight 0"),
        (lambda: Forecast(SPOKES[:1], 1, [0]), "all 0"),
        (lambda: Forecast([], 1), "no requests"),
        (lambda: Forecast(7, 1), "requests"),
        (lambda: online_set_cover(HUB, [], Forecast([["hub"], 5], 1)), "forecast: request 1"),
        (lambda: online_covering_lp([1], [], Forecast([{0: 1}], 1)), "only set cover"),
    ):
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize("name", ["advice.json", "advice.csv"])
@pytest.mark.parametrize("kind", KINDS)
def test_learnt_advice_is_a_mapping_that_keeps_its_forecast_in_a_file(kind, name, tmp_path):
    today = sample(kind, 2)
    advice = learn_advice([replace(today, requests=today.requests[i::2]) for i in range(2)], "forecast")
    assert advice and set(advice.values()) <= set(np.arange(1, 65) / 64)
    save_advice(tmp_path / name, today.problem, advice, {})
    read = load_advice(tmp_path / name, today)
    states = [
        loop_of(solver_for(today, each)).solutions.portfolio.state(len(today.labels))
        for each in (advice, read, pickle.loads(pickle.dumps(advice)))
    ]
    np.testing.assert_equal(states[1:], states[:1] * 2)
    assert (states[0]["advisers"]["count"] > 0) == (kind != "facility")


def test_awkward_labels_survive_the_comment_lines_of_a_csv_file(tmp_path):
    labels = ["a b", "=1,2;3", '"q"', "50%", "#1", "é\tü", 7]
    day = Instance("set_cover", [labels[:4], labels[3:]], costs=dict.fromkeys(labels, 1) | {"50%": 0.5})
    save_advice(path := tmp_path / "a.csv", "set_cover", learn_advice([day], "forecast"), {})
    assert load_advice(path, day).forecast.requests == day.requests
    path.write_text(path.read_text().replace("\n", ",\r\n"))  # as a spreadsheet pads it
    assert load_advice(path, day).forecast.requests == day.requests


def test_the_command_takes_a_forecast_of_the_users_own(pdla, write):
    file = write("sets.csv", "set,element,cost\nhub,x,1.5\nown,x,1\nhub,y,1.5\nother,y,1\n")
    fields = {"requests": [["hub", "own"], ["hub", "other"]], "count": 2}
    path = write("forecast.json", json.dumps({"forecast": fields}))
    assert isinstance(load_advice(path, load(file)), Forecast)
    assert pdla("solve", file, "--advice", path, "--json").json["chosen"] == ["hub"]
    for bad, message in (
        ({"count": -1}, "count"),
        ({"requests": [3]}, "request 0"),
        ({"weight": []}, "'weight'"),
    ):
        error = pdla("solve", file, "--advice", write("bad.json", json.dumps({"forecast": fields | bad}))).err
        assert "bad.json" in error and message in error


@pytest.mark.parametrize("name", ["advice.json", "advice.csv"])
def test_stored_version_2_advice_opens_with_its_forecast(name):
    stored = Path(__file__).parent / "stored"
    advice = load_advice(stored / "v2" / name, instance := load(stored / "v1" / "graph.csv"))
    assert advice.forecast.requests == list(map(list, instance.requests)) and advice.forecast.count == 4
    assert solve(instance, advice).advice_covered == 4

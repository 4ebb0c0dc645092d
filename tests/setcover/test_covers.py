"""Set cover and vertex cover."""

from itertools import combinations

import igraph
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from pdla_core import InfeasibleError, InputError
from pdla_datasets import load, synthetic
from pdla_learn import optimum, solve
from samples import price_of, sample
from setcover_pdla import OnlineVertexCover, offline_set_cover, online_set_cover, online_vertex_cover


@pytest.mark.parametrize("kind", ["sets", "vertices"])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_equals_brute_force(kind, seed):
    instance = sample(kind, seed)
    subsets = (set(s) for size in range(13) for s in combinations(instance.labels, size))
    covers = (s for s in subsets if all(s & set(request) for request in instance.requests))
    best = optimum(instance)
    assert best.proved and best.cost == pytest.approx(
        min(sum(price_of(instance, j) for j in s) for s in covers)
    )


def test_a_time_limit_gives_an_unproved_cover(data):
    instance = load(data / "orlib/scpcyc06.txt")
    best = offline_set_cover(instance.costs, instance.requests, time_limit=0.2)
    assert not best.proved and best.lower_bound < 60 <= best.cost
    assert all(set(element) & set(best.chosen) for element in instance.requests)


def test_matrices_and_lists_of_sets_agree():
    matrix = np.array([[1, 0, 1, 0], [0, 1, 1, 0], [0, 1, 0, 1]])
    forms = (
        sparse.csr_array(matrix),
        matrix,
        [[2, 0, 0], [1, 2], {1, 3}],
        np.array([[0, 2], [1, 2], [1, 3]]),
    )
    assert len({tuple(online_set_cover([1, 2, 1.5, 1], form).cost_history) for form in forms}) == 1


def test_all_forms_of_a_graph_agree():
    graph = sample("vertices", 0).graph
    edges, costs = np.array(graph.edges), np.array([cost for _, cost in graph.nodes(data="weight")])
    other = igraph.Graph(len(graph), edges.tolist(), vertex_attrs={"weight": costs.tolist()})
    expected = online_vertex_cover(graph).chosen
    for form, weight in (
        (other, "weight"),
        (edges, costs),
        (edges.astype(np.uint16), costs.tolist()),
        (list(graph.edges), dict(enumerate(costs))),
        (nx.MultiGraph(graph), "weight"),
        (graph.subgraph(graph), "weight"),
    ):
        assert online_vertex_cover(form, weight=weight).chosen == expected


def test_loops_force_and_repeats_are_harmless():
    costs = {"a": 9, "b": 1, "c": 2}
    once = online_vertex_cover([("a", "a"), ("b", "c")], weight=costs)
    assert once.chosen == ["a", "b"]
    assert (
        online_vertex_cover([("a", "a"), ("b", "c"), ("c", "b"), ("a", "a")], weight=costs).chosen
        == once.chosen
    )


def test_a_growing_graph_decides_as_one_known_in_advance():
    instance = sample("vertices", 2)
    costs, advice = dict(instance.graph.nodes(data="weight")), optimum(instance)
    solver = OnlineVertexCover(None, advice)
    for edge in instance.requests:
        solver.cover(edge, costs=costs)
    assert solver.result().chosen == solve(instance, advice).chosen


def test_a_new_vertex_needs_a_cost_that_then_stays():
    solver = OnlineVertexCover({"a": 1})
    for costs, message in (({}, "unknown vertex 'b'"), ({"b": -1}, "is -1"), ({"a": 2, "b": 1}, "already 1")):
        with pytest.raises(InputError, match=message):
            solver.cover(("a", "b"), costs)
    assert list(solver.result().fractional) == ["a"]
    assert solver.add_vertex("b", 0.1).cover(("a", "b")) == ["b"]


def test_advice_on_labels_that_left_is_counted():
    assert online_vertex_cover([(0, 1)], {1, "gone"}).advice_ignored == 1
    with pytest.warns(UserWarning, match="no label"):
        online_vertex_cover([(0, 1)], {"1"})


def test_the_seed_decides_the_randomized_rounding():
    instance = synthetic(60)
    runs = [tuple(solve(instance, rounding="randomized", seed=seed).chosen) for seed in (*range(8), 0)]
    assert runs[0] == runs[-1] and len(set(runs)) > 2


def test_bad_input():
    graph = nx.path_graph(3)
    graph.nodes[0]["price"] = 1
    for options, message in (
        ({"weight": "prize"}, "no vertex has it; the attributes are 'price'"),
        ({"weight": "price"}, "vertex 1 has no 'price'"),
        ({"order": [(0, 1), (1, 7)]}, "request 1: unknown vertex 7"),
        ({"order": [(0, 2)]}, "not an edge"),
        ({"advice": {0: 1.5}}, "above its upper bound"),
        ({"rounding": "up"}, "'guarded'"),
        ({"seed": -1}, "seed"),
    ):
        with pytest.raises(InputError, match=message):
            online_vertex_cover(graph, **options)
    with pytest.raises(InputError, match="unknown vertex -1"):
        online_vertex_cover(np.array([[0, -1]]), weight=[1, 1])
    for elements in ([[0], []], sparse.csr_array([[1, 0], [0, 0]])):
        with pytest.raises(InfeasibleError, match="request 1"):
            online_set_cover([1, 1], elements)

"""The forest's quick steps buy what the plain driver buys, and its memory does not follow its requests."""

import networkx as nx
import numpy as np
import pytest

from pdla_core.driver import methods
from pdla_core.driver.backend import DriverBackend
from pdla_core.storage.checkpoints import to_bytes
from steiner_pdla import OnlineSteinerForest, online_steiner_forest
from steiner_pdla.forest.backend import ForestBackend


def grid(side, seed):
    rng = np.random.default_rng(seed)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "weight")
    return graph, rng.integers(len(graph), size=(20, 2)).tolist()


def assert_as_the_driver(monkeypatch, *arguments, **options):
    quick = online_steiner_forest(*arguments, **options)
    with monkeypatch.context() as patch:
        patch.setattr(ForestBackend, "in_steps", DriverBackend.in_steps)
        plain = online_steiner_forest(*arguments, **options)
    assert (quick.chosen, quick.declined) == (plain.chosen, plain.declined)
    assert quick.cost_history == pytest.approx(plain.cost_history)
    assert quick.fractional_cost == pytest.approx(plain.fractional_cost)


@pytest.mark.parametrize("penalty", [None, 4])
@pytest.mark.parametrize("shortcuts_first", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_on_small_graphs(seed, shortcuts_first, penalty, monkeypatch):
    if shortcuts_first:  # as on a large graph
        monkeypatch.setattr(methods, "BEFORE_A_SHORTCUT", 0)
    graph, pairs = grid(7, seed)
    plan = online_steiner_forest(graph, pairs[::-1], method="greedy")
    junk = set(list(graph.edges)[::2])
    for advice in (None, plan, junk, [plan, junk]):
        assert_as_the_driver(monkeypatch, graph, pairs, advice, (0, 0.1, 0.5, 0.1)[seed], penalty=penalty)


@pytest.mark.parametrize("penalty", [None, 25])
def test_on_a_graph_that_takes_shortcuts_first(penalty, monkeypatch):
    graph, pairs = grid(75, 0)
    assert len(graph.edges) > methods.BEFORE_A_SHORTCUT
    plan = online_steiner_forest(graph, pairs[:10], method="greedy")
    assert_as_the_driver(monkeypatch, graph, pairs, plan, penalty=penalty)


def test_without_history_the_state_stops_growing():
    graph, _ = grid(5, 0)
    solver = OnlineSteinerForest(graph, history=False)
    pairs = np.random.default_rng(0).integers(25, size=(2000, 2)).tolist()
    solver.cover_all(pairs[:1000])
    size = len(to_bytes(solver))
    solver.cover_all(pairs[1000:])
    assert len(to_bytes(solver)) <= size + 16
    assert 0 < solver.result().lower_bound <= nx.minimum_spanning_tree(graph).size("weight")

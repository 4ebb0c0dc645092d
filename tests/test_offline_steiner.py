"""Dual ascent, local search and reduced costs, against the exact flow model and published optima."""

from math import inf

import networkx as nx
import numpy as np
import pytest

from conftest import kernels_set_to
from networks import roads
from offline import PACE, pace
from pdla_core.offline.highs import Deadline
from pdla_datasets import Instance
from pdla_learn import learn_advice, solve
from samples import assert_useful_tree
from steiner_pdla import offline_group_steiner
from steiner_pdla.network import Network
from steiner_pdla.offline.heuristics import Workshop


def village(seed):
    """Costs with zeros and ties or without, groups that overlap, and a second component."""
    rng, graph = np.random.default_rng(seed), nx.connected_watts_strogatz_graph(40, 4, 0.3, seed=seed)
    graph.add_edge(40, 41)
    for data in graph.edges.values():
        data["weight"] = rng.integers(4) if seed % 2 else 10 ** rng.uniform(-1, 1)
    sizes = rng.choice([1, 1, 2, 4] if seed % 3 else [1], 9)
    return graph, [[*rng.choice(40, size, replace=False).tolist(), *[41] * int(size > 2)] for size in sizes]


def searched(graph, groups, moves):
    network = Network(graph, 0, "weight")
    shop = Workshop(network, network.root, [network.members(group, "") for group in groups])
    shop.raise_bound(Deadline(None))
    shop.improve(Deadline(None), moves)
    return network.names(np.flatnonzero(shop.best.x)), shop.best


def test_trees_are_feasible_and_near_and_bounds_are_true():
    gaps = []
    for seed in range(40):
        graph, groups = village(seed)
        best, (edges, found) = (
            offline_group_steiner(graph, groups, root=0).cost,
            searched(graph, groups, 1000),
        )
        assert_useful_tree(edges, 0, groups)
        assert found.cost == pytest.approx(sum(graph.edges[edge]["weight"] for edge in edges))
        assert found.lower_bound <= best * (1 + 1e-9) and (
            not found.proved or found.cost == pytest.approx(best)
        )
        gaps.append([found.cost / best, best / found.lower_bound] if best else [1, 1])
    assert (np.mean(gaps, axis=0) <= [1.005, 1.06]).all()


def test_the_search_is_the_same_interpreted():
    for seed in (2, 3, 4):
        with kernels_set_to("never"):
            interpreted = searched(*village(seed), 60)
        assert interpreted[0] == searched(*village(seed), 60)[0]


@pytest.mark.parametrize("rooted", [True, False])
def test_reduced_costs_never_rule_out_the_optimum(rooted, monkeypatch):
    """With no local search, the exact model on the remaining arcs has to find it."""
    expected = [offline_group_steiner(*village(seed), root=0, rooted=rooted).cost for seed in range(15)]
    improve = Workshop.improve
    monkeypatch.setattr(Workshop, "improve", lambda shop, deadline, _: improve(shop, deadline, 0))
    monkeypatch.setattr("steiner_pdla.offline.steiner.TINY", 0)
    for seed, cost in enumerate(expected):
        graph, groups = village(seed)
        monkeypatch.setattr(
            "steiner_pdla.offline.steiner.LARGEST",
            inf if rooted else 2 * len(graph.edges) * len(set(map(frozenset, groups))) - 1,
        )
        best = offline_group_steiner(graph, groups, root=0, rooted=rooted)
        assert best.proved and best.cost == pytest.approx(cost)


def test_an_lp_that_is_out_of_reach_gets_a_tree_and_a_bound_on_the_lp(monkeypatch):
    cases = [
        (*village(seed), offline_group_steiner(*village(seed), root=0, integral=False)) for seed in range(7)
    ]
    monkeypatch.setattr("steiner_pdla.offline.steiner.TINY", 0)
    monkeypatch.setattr("steiner_pdla.offline.steiner.LARGEST", 0)
    for graph, groups, best in cases:
        found = offline_group_steiner(graph, groups, root=0, integral=False)
        assert_useful_tree(list(found.as_advice()), 0, groups)
        assert found.lower_bound <= best.cost <= found.cost + 1e-9 and not found.proved


@pytest.mark.parametrize("name", ["017", "063"])
def test_published_optima_of_large_instances(data, name, monkeypatch):
    monkeypatch.setattr("steiner_pdla.offline.steiner.LARGEST", 0)
    monkeypatch.setattr("steiner_pdla.offline.steiner.MOVES", 300)
    graph, terminals = pace(name)
    found = offline_group_steiner(graph, groups := [[v] for v in terminals], root=terminals[0])
    assert_useful_tree(found.chosen, terminals[0], groups)
    assert PACE[name] / 1.06 <= found.lower_bound <= PACE[name] <= found.cost <= 1.01 * PACE[name]


def test_advice_can_be_learnt_on_a_city(data):
    graph, rng = roads("Sydney"), np.random.default_rng(0)
    root, *terminals = rng.choice(list(graph), 201, replace=False).tolist()
    past, today = (
        Instance("group_steiner", [[v] for v in rng.permutation(terminals).tolist()], graph=graph, root=root)
        for _ in range(2)
    )
    assert solve(today, learn_advice([past], time_limit=1)).cost < solve(today, method="greedy").cost

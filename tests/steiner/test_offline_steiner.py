"""Dual ascent, local search and reduced costs, against the exact flow model and published optima."""

import dataclasses
import pickle

import networkx as nx
import numpy as np
import pytest

from conftest import kernels_set_to
from learning import road_days
from networks import districts, roads
from offline import PACE, pace
from pdla_core.offline.deadline import Deadline
from pdla_datasets import load, random_tree
from pdla_datasets.problems.things import held
from pdla_learn import learn_advice, optimum, solve
from samples import assert_useful_tree
from steiner_pdla import (
    OnlineGroupSteiner,
    offline_facility_location,
    offline_group_steiner,
    online_group_steiner,
)
from steiner_pdla.network import Network
from steiner_pdla.offline.heuristics import BareGraph, TreeSearch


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
    searcher = TreeSearch(
        BareGraph(network.ends, network.costs, len(network.nodes)),
        network.root,
        [network.members(group, "") for group in groups],
    )
    searcher.raise_bound(Deadline(None))
    searcher.improve(Deadline(None), moves)
    return network.names(np.flatnonzero(searcher.best.x)), searcher.best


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
    improve, verdicts = TreeSearch.improve, []
    monkeypatch.setattr(TreeSearch, "improve", lambda searcher, deadline, _: improve(searcher, deadline, 0))
    monkeypatch.setattr("steiner_pdla.offline.steiner.fits", lambda *_: verdicts.pop() if verdicts else True)
    for seed, cost in enumerate(expected):
        verdicts.append(False)  # The whole model does not fit.
        best = offline_group_steiner(*village(seed), root=0, rooted=rooted)
        assert best.proved and best.cost == pytest.approx(cost)


def test_an_lp_that_is_out_of_reach_gets_a_tree_and_a_bound_on_the_lp(monkeypatch):
    cases = [
        (*village(seed), offline_group_steiner(*village(seed), root=0, integral=False)) for seed in range(4)
    ]
    monkeypatch.setattr("steiner_pdla.offline.flows.TINY", 0)
    monkeypatch.setattr("steiner_pdla.offline.flows.LARGEST", 0)
    for graph, groups, best in cases:
        found = offline_group_steiner(graph, groups, root=0, integral=False)
        assert_useful_tree(list(found.as_advice()), 0, groups)
        assert found.lower_bound <= best.cost <= found.cost + 1e-9 and not found.proved


@pytest.mark.parametrize("name", ["002", "017"])
def test_published_optima_of_large_instances(data, name, monkeypatch):
    monkeypatch.setattr("steiner_pdla.offline.flows.LARGEST", 0)
    monkeypatch.setattr("steiner_pdla.offline.heuristics.MOVES", 300)
    graph, terminals = pace(name)
    found = offline_group_steiner(graph, groups := [[v] for v in terminals], root=terminals[0])
    assert_useful_tree(found.chosen, terminals[0], groups)
    assert PACE[name] / 1.06 <= found.lower_bound <= PACE[name] <= found.cost <= 1.01 * PACE[name]


@pytest.mark.parametrize("mode", ["always", "never"])
def test_forests_too_large_for_the_exact_model(mode, monkeypatch):
    def solved(seed, integral):
        rng = np.random.default_rng(seed)
        if seed % 2:
            return optimum(random_tree(60, 8, seed=seed), integral=integral)
        return offline_facility_location(
            rng.integers(0, 9, 8), rng.integers(0, 9, (12, 8)), integral=integral
        )

    cases = [(seed, integral) for seed in range(12 if mode == "always" else 2) for integral in (True, False)]
    exact = {case: solved(*case).cost for case in cases}
    monkeypatch.setattr("steiner_pdla.offline.flows.LARGEST", 0)
    monkeypatch.setattr("steiner_pdla.offline.heuristics.MOVES", 200)
    with kernels_set_to(mode):
        for seed, integral in cases:
            found = solved(seed, integral)
            assert 0.8 * exact[seed, integral] <= found.lower_bound <= exact[seed, integral] * (1 + 1e-9)
            assert exact[seed, True] * (1 - 1e-9) <= found.cost <= 1.02 * exact[seed, True]


def test_the_online_certificate_is_true():
    for seed in range(20):
        graph, groups = village(seed)
        for rounding in ("guarded", None):
            best = offline_group_steiner(graph, groups, root=0, integral=bool(rounding)).cost
            bound = online_group_steiner(graph, groups, root=0, rounding=rounding).lower_bound
            assert (0.75 if rounding else 0.4) * best <= bound <= best * (1 + 1e-9)


def test_a_certificate_is_for_the_groups_of_its_time_and_only_made_when_read(monkeypatch):
    graph, groups = village(4)
    solver, expected = OnlineGroupSteiner(graph), online_group_steiner(graph, groups[:3]).lower_bound
    with monkeypatch.context() as patch:
        patch.delattr(TreeSearch, "raise_bound")
        solver.cover_all(groups[:3])
        early = solver.result()
        solver.cover_all(groups[3:])
    assert pickle.loads(pickle.dumps(early)).lower_bound == expected < solver.result().lower_bound
    assert dataclasses.replace(early, method="copy").lower_bound == expected


def test_on_a_city_learnt_advice_pays_and_the_certificate_is_near(data):
    *past, today = road_days(held(load(data / "roads" / "ChicagoRegional_net.tntp.gz"), "graph"), 7)
    result = solve(today, learn_advice(past, time_limit=0.3))
    assert result.cost <= min(0.97 * solve(today, method="greedy").cost, 1.5 * result.lower_bound)
    result = online_group_steiner(
        graph := roads("ChicagoRegional"), districts(graph, np.random.default_rng(0))
    )
    assert result.cost <= 1.5 * result.lower_bound

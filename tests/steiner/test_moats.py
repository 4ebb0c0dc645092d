"""The bound from moats, and the credit that it gives to shortcuts on a large graph."""

import pickle
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from pdla_core.online.solver import loop_of
from steiner_pdla import OnlineGroupSteiner, offline_group_steiner
from steiner_pdla.graphs.moats import moat_bound


def priced_grid(side, rng):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    nx.set_edge_attributes(grid, {edge: rng.lognormal() for edge in grid.edges}, "weight")
    return grid


def bound_of(graph, groups, penalty=None):
    solver = OnlineGroupSteiner(graph, root=0, method="greedy")
    solver.cover_all(groups, penalty=penalty)
    route = loop_of(solver).backend.graph
    return moat_bound(route.network, route.search, route._unit, route.groups)


@pytest.mark.parametrize("seed", range(10))
def test_for_terminals_it_is_half_of_the_spanning_tree_on_their_distances(seed):
    rng = np.random.default_rng(seed)
    grid, terminals = priced_grid(9, rng), rng.choice(range(1, 81), 8, replace=False).tolist()
    closure = nx.Graph()
    for u, v in combinations([0, *terminals], 2):
        closure.add_edge(u, v, weight=nx.shortest_path_length(grid, u, v, "weight"))
    tree = nx.minimum_spanning_tree(closure).size("weight")
    assert bound_of(grid, [[v] for v in terminals]) == pytest.approx(tree / 2, rel=1e-5)


@pytest.mark.parametrize("with_penalties", [False, True])
def test_it_never_exceeds_the_lp(with_penalties):
    shares = []
    for rng in map(np.random.default_rng, range(25)):
        grid = priced_grid(6, rng)
        groups = [rng.choice(36, rng.integers(1, 3), replace=False).tolist() for _ in range(6)]
        groups.append(groups[0])
        penalty = rng.uniform(0, 2, 7).tolist() if with_penalties else None
        best = offline_group_steiner(grid, groups, root=0, penalty=penalty, integral=False)
        shares.append(bound_of(grid, groups, penalty) / best.cost)
    assert max(shares) <= 1 and np.mean(shares) > 0.4


@pytest.mark.parametrize("penalty", [None, 60])
def test_a_large_graph_earns_its_credit_by_ascent_however_it_is_served(penalty):
    rng = np.random.default_rng(0)
    grid = priced_grid(105, rng)
    groups = rng.integers(len(grid), size=(240, 1)).tolist()
    at_once, in_turn = (OnlineGroupSteiner(grid, root=0, penalty=penalty) for _ in range(2))
    for part in (groups[:120], groups[120:]):
        at_once.cover_all(part)
        for i, group in enumerate(part):
            in_turn.cover(group)
            in_turn = pickle.loads(pickle.dumps(in_turn)) if i % 40 == 7 else in_turn
        engine = loop_of(at_once).solutions.engine
        grown = engine["work_cost"] - engine["shortcuts"]
        assert 3 * grown < engine["shortcuts"] <= 3 * engine["certified"]
        assert engine["shortcuts"] - engine["shortcuts_before"] <= 3 * engine["certified_lately"]
        assert engine["certified_lately"] <= 2 * bound_of(grid, part, penalty)
        for solver in (at_once, in_turn):
            solver.set_advice(None)
    assert at_once.result().chosen == in_turn.result().chosen
    assert engine.state()["totals"] == loop_of(in_turn).solutions.engine.state()["totals"]

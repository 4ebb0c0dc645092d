"""Group Steiner on graphs with cycles."""

from itertools import combinations

import igraph
import networkx as nx
import numpy as np
import pytest

from pdla_core import InfeasibleError, InputError
from pdla_core.online.solver import loop_of
from pdla_datasets import load
from pdla_graphs.adjacency_kernel import adjacency
from pdla_learn import optimum
from quality import stretches
from samples import assert_useful_tree, flow, sample
from steiner_pdla import OnlineGroupSteiner, offline_group_steiner, online_group_steiner
from steiner_pdla.graphs.embedding import cluster_advice, embed
from steiner_pdla.network import Network
from workloads import as_star, suffix_trap


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("kind", ["tree", "graph"])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_equals_brute_force(kind, seed, rooted):
    instance = sample(kind, seed)
    graph = instance.graph.subgraph(f"n{v}" for v in range(10)).copy()
    groups = [kept for group in instance.requests if (kept := set(group) & set(graph))]
    subsets = (set(s) for size in range(1, 11) for s in combinations(graph, size))
    parts = (graph.subgraph(s) for s in subsets if all(s & g for g in groups) and ("n0" in s or not rooted))
    expected = min(nx.minimum_spanning_tree(part).size("weight") for part in parts if nx.is_connected(part))
    best = offline_group_steiner(graph, groups, root="n0", rooted=rooted)
    assert best.proved and best.cost == pytest.approx(expected)
    if rooted:
        assert_useful_tree(best.chosen, "n0", groups)


@pytest.mark.parametrize("rooted", [True, False])
def test_members_do_not_connect_to_each_other_for_free(rooted):
    assert (
        offline_group_steiner(nx.path_graph(4), [{0}, {1, 2}, {3}], weight=[1, 100, 1], rooted=rooted).cost
        == 102
    )


@pytest.mark.parametrize(
    ("pattern", "known"),
    [
        ("*/b01.stp", 82),
        ("*/b13.stp", 165),
        ("*/c01.stp", 85),
        ("*/wrp3-11.stp", 361),
        ("*/01_EUCLID*", 89),
        ("*/01_GRID*", 131),
        ("*/rand_12*", 12),
    ],
)
def test_published_optima(data, pattern, known):
    instance = load(next(data.glob(pattern)))
    assert offline_group_steiner(instance.graph, instance.requests, rooted=False).cost == known


@pytest.mark.parametrize("rounding", ["guarded", "randomized"])
def test_an_untidy_graph(rounding):
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(
        [(0, 1, 9), (1, 0, 2), (1, 1, 1), (1, 2, 0), (2, 3, 0), (3, 1, 0), (7, 8, 1)]
    )
    graph.add_node(9)
    solver = OnlineGroupSteiner(graph, rounding=rounding)
    solver.cover_all([[2, 9], [3, 7], [1]])
    with pytest.raises(InfeasibleError, match=r"request 3: .*\[8, 9\]"):
        solver.cover([8, 9])
    assert solver.result().cost == 2
    assert_useful_tree(solver.result().chosen, 0, [[2], [3], [1]])


@pytest.mark.parametrize("seed", range(6))
def test_the_embedding_never_shrinks_a_distance(seed):
    assert stretches(sample("graph", seed).graph, seed).min() >= 1 - 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_feasible_advice_stays_feasible_on_the_embedding(seed):
    instance = sample("graph", seed)
    network, advice = Network(instance.graph, "n0", "weight"), optimum(instance, integral=False).fractional
    tree = embed(adjacency(network.ends, 16), network.costs, np.arange(16), network.root, seed)
    moved = cluster_advice(tree, network.ends, np.array(list(advice.values()))[:, None])[:, 0]
    capacities = {(int(parent), e): moved[e] for e, parent in enumerate(tree.parents)}
    for group in instance.requests:
        assert flow(capacities, -1, tree.leaf[network.members(group, "")].tolist()) >= 1 - 1e-6


def test_the_guard_holds_on_a_graph():
    costs, groups, best = suffix_trap(300)
    graph = as_star(costs)
    graph.add_edge(0, 1, weight=5)
    assert online_group_steiner(graph, groups, method="greedy").cost > 299
    assert np.mean([online_group_steiner(graph, groups, seed=seed).cost for seed in range(3)]) < 60 * best


def igraph_flow(graph, x, root, group):
    index = {v: i for i, v in enumerate(graph)}
    edges = [(index[u], index[v]) for u, v in x] + [(index[v], len(index)) for v in group]
    return igraph.Graph(len(index) + 1, edges).maxflow_value(
        index[root], len(index), [*x.values(), *[9] * len(group)]
    )


def town(seed, side=14):
    rng, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    nx.set_edge_attributes(
        graph, {edge: rng.choice([0, 1, rng.random(), 3]) for edge in graph.edges}, "weight"
    )
    return (
        graph,
        [rng.choice(len(graph), rng.choice([1, 1, 3, 12]), replace=False).tolist() for _ in range(25)],
        rng,
    )


@pytest.mark.parametrize("allowance", [0, 200_000])
@pytest.mark.parametrize("method", ["adaptive", "direct", "phased", "switching"])
def test_sweeps_and_shortcuts_leave_a_feasible_solution(method, allowance, monkeypatch):
    monkeypatch.setattr("steiner_pdla.graphs.general.ALLOWANCE", allowance)
    for seed in range(4):
        graph, groups, rng = town(seed)
        advice = rng.random(len(graph.edges)) ** 2
        solver = OnlineGroupSteiner(graph, advice, method=method, rounding=[None, "guarded"][seed % 2])
        for number, group in enumerate(groups):
            if number == 12:
                solver.set_advice(set(nx.minimum_spanning_tree(graph).edges))
            solver.cover(group)
            assert igraph_flow(graph, solver.result().fractional, 0, group) >= 1 - 1e-8
        assert allowance or (loop_of(solver).solutions.engine["shortcuts"] > 0) == (method != "phased")
        if seed % 2:
            assert_useful_tree(solver.result().chosen, 0, groups)


@pytest.mark.parametrize("seed", range(6))
def test_advice_covers_a_group_when_igraph_finds_the_flow(seed):
    graph, groups, rng = town(seed, 24)
    advice = dict(
        zip(graph.edges, rng.choice([0, 0.3, 0.5, 0.6, 0.6, 1], len(graph.edges)).tolist(), strict=True)
    )
    advice |= dict.fromkeys([(0, 1), (0, 24)], 1 if seed else 0.45) | {(1, 25): 1}
    expected = sum(igraph_flow(graph, advice, 0, group) >= 1 - 1e-6 for group in groups)
    assert online_group_steiner(graph, groups, advice).advice_covered == expected


@pytest.mark.parametrize("seed", range(4))
def test_greedy_pays_networkxs_distance_for_each_group(seed):
    graph, groups, _ = town(seed)
    solver, tree = OnlineGroupSteiner(graph, method="greedy"), {0}
    for group in groups:
        distance, bought = nx.multi_source_dijkstra_path_length(graph, tree), solver.cover(group)
        assert sum(graph.edges[e]["weight"] for e in bought) == pytest.approx(min(map(distance.get, group)))
        tree.update(*bought)


@pytest.mark.parametrize("seed", range(3))
def test_moats_that_are_cut_short_still_bound_the_optimum(seed, monkeypatch):
    monkeypatch.setattr("steiner_pdla.graphs.general.ALLOWANCE", 0)
    graph, groups, _ = town(seed, 13)
    result = online_group_steiner(graph, groups[:6], method="direct", rounding=None)
    assert 0 < result.lower_bound <= offline_group_steiner(graph, groups[:6], integral=False).cost + 1e-9


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("method", ["adaptive", "direct", "greedy"])
def test_groups_served_together_get_what_they_would_in_turn(method, seed):
    costs, groups, _ = suffix_trap(120)  # The guard of `direct` objects in the middle of a call.
    graph = as_star(costs)
    graph.add_edge(0, 1, weight=5)
    together, in_turn = (OnlineGroupSteiner(graph, method=method, seed=seed) for _ in range(2))
    together.cover_all(groups)
    in_turn.cover_all(iter(groups))
    ours, theirs = together.result(), in_turn.result()
    assert (ours.chosen, list(ours.cost_history)) == (theirs.chosen, list(theirs.cost_history))
    assert ours.lower_bound == theirs.lower_bound
    assert (loop_of(together).backend.graph.frt is None) == (method == "greedy")


def test_a_source_of_groups_may_watch_the_solver():
    class Farthest:
        def __iter__(self):
            while len(joined := {0}.union(*solver.result().chosen)) < 9:
                yield [max(set(range(9)) - joined)]

    solver = OnlineGroupSteiner(nx.cycle_graph(9), root=0)
    solver.cover_all(Farthest())
    assert solver.result().cost == 8


def test_the_groups_before_a_bad_one_are_served():
    solver = OnlineGroupSteiner(nx.cycle_graph(9), root=0)
    with pytest.raises(InputError, match="request 2: unknown vertex 'x'"):
        solver.cover_all([iter([1]), [8], ["x"], [4]])
    assert solver.result().chosen == [(0, 1), (0, 8)]


def test_edges_found_together_are_those_found_one_by_one():
    network = Network(nx.gnm_random_graph(12, 30, seed=0), 0, None)
    pairs = [(u, v) for u in [*range(12), "x"] for v in [*range(12), None]]
    assert network.find_each(pairs).tolist() == [-1 if j is None else j for j in map(network.find, pairs)]

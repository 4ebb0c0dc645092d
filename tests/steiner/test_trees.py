"""The tree solver, and the two problems that are posed on it."""

from itertools import combinations, product

import igraph
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from pdla_core import InfeasibleError, InputError
from pdla_core.engine.ledger import new_ledger
from pdla_core.engine.portfolio import Portfolio
from pdla_core.inputs.options import cut_engine
from pdla_core.jit import kernel
from pdla_core.online.solver import loop_of
from pdla_datasets import random_tree
from pdla_learn import optimum
from samples import flow, sample
from steiner_pdla import OnlineGroupSteiner, online_facility_location, online_group_steiner, online_multicast
from steiner_pdla.trees.gkr_kernel import draw_trial, set_halvings
from steiner_pdla.trees.min_cut_kernel import build_span, contract, min_cut
from steiner_pdla.trees.tree import Tree
from workloads import late_parent_trap


@kernel
def cut_of(engine, span, size):
    return min_cut(engine, span, contract(engine.var, span, size))


@pytest.mark.parametrize("seed", range(30))
def test_the_cut_agrees_with_igraphs_max_flow(seed):
    rng = np.random.default_rng(seed)
    parents = np.array([rng.integers(max(-1, e - rng.choice([2, 40])), e) for e in range(40)])
    tree, engine, x = Tree(parents), cut_engine(np.ones(40), 1, "direct"), rng.random(40) ** 3
    engine.column("work")[:] = x
    members, arrays = rng.choice(40, rng.integers(1, 12), replace=False), engine.reserve(40)
    cut = arrays.row["index"][: cut_of(arrays, tree.span, build_span(tree.edges, tree.span, members))]
    graph = igraph.Graph([(p + 1, e + 1) for e, p in enumerate(parents)] + [(m + 1, 41) for m in members])
    assert x[cut].sum() == pytest.approx(graph.maxflow_value(0, 41, [*x, *[99] * len(members)]))
    graph.delete_edges(cut)
    assert 41 not in graph.subcomponent(0)


@kernel
def count_trials(engine, tree, span, members, counts, runs):
    """Count how often each two edges are in a trial together. Returns how many reached the group."""
    size, reached = build_span(tree, span, members), 0
    set_halvings(engine, span.node, size)
    for trial in range(runs):
        reached += draw_trial(tree, span.node, size, np.uint64(1), trial)
        for a in span.node[:size]:
            for b in span.node[:size]:
                counts[a.edge, b.edge] += a.own == 0.0 and b.own == 0.0
    return reached


@pytest.mark.parametrize("seed", range(8))
def test_a_trial_is_a_sample_of_garg_konjevod_and_ravi(seed):
    """Two edges are independent, given the last edge that their root paths share."""
    rng, runs = np.random.default_rng(seed), 20_000
    parents = np.array([rng.integers(max(-1, e - 5), e) for e in range(24)])
    tree, engine, members = (
        Tree(parents),
        cut_engine(np.ones(24), 1, "direct"),
        np.setdiff1d(range(24), parents),
    )
    x = engine.column("x")[:] = rng.uniform(0.13, 1.3, 24).clip(max=1)
    paths = [{e} for e in range(24)]
    for e, up in enumerate(parents):
        paths[e] |= paths[up] if up >= 0 else set()

    def weight(path):
        return 2 ** np.floor(np.log2(x[list(path)].min(initial=1)))

    expected = np.array([[weight(a) * weight(b) / weight(a & b) for b in paths] for a in paths])
    count_trials(engine.arrays, tree.edges, tree.span, members, counts := np.zeros((24, 24)), runs)
    assert len(members) >= 4 and (np.abs(counts / runs - expected) <= 5 * np.sqrt(expected / runs)).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_trial_reaches_a_covered_group_as_often_as_stated(seed):
    rng = np.random.default_rng(seed)
    parents = np.array([rng.integers(max(-1, e - 30), e) for e in range(80)])
    tree, engine, members = (
        Tree(parents),
        cut_engine(1 + rng.random(80), 1, "direct"),
        np.setdiff1d(range(80), parents),
    )
    tree.cover(engine, new_ledger(80, None, 0), Portfolio(), members)
    reached = count_trials(engine.arrays, tree.edges, tree.span, members, np.zeros((80, 80)), 2000)
    assert 1 / (4 * np.ceil(np.log2(2 * len(members))) + 5) <= reached / 2000


def test_a_root_path_meets_few_heavy_paths():
    rng = np.random.default_rng(0)
    names = rng.permutation(2000)
    parents = np.empty(2000, int)
    parents[names] = [-1, *(names[rng.integers(max(0, e - 4), e)] for e in range(1, 2000))]
    path, met = Tree(parents).edges["path"][:2000], np.ones(2000)
    for e in names[1:]:
        met[e] = met[parents[e]] + (path[e] != path[parents[e]])
    sharing = parents[(parents >= 0) & (path == path[parents])]
    assert met.max() <= np.log2(2000) + 1 and len(set(sharing)) == len(sharing)


@pytest.mark.parametrize(
    "options", [{}, {"method": "direct"}, {"method": "direct", "rounding": "randomized"}]
)
def test_a_parent_that_gains_weight_after_its_children(options):
    tree, groups = late_parent_trap(512)
    assert max(online_group_steiner(tree, groups, seed=seed, **options).cost for seed in range(2)) <= 50


def test_any_labels_inner_nodes_the_root_and_repeats():
    a, b, c = ("pop", 1), frozenset("b"), 2.5
    result = online_group_steiner(nx.path_graph(["r", a, b, c]), [["r", c], [a, c], [a, c], [c, b]], {(b, a)})
    assert result.chosen == [("r", a), (a, b)] and result.cost_history.tolist() == [0, 1, 1, 2]
    assert result.fractional[a, "r"] == result.fractional["r", a] == 1


def test_where_the_root_comes_from():
    assert online_group_steiner(nx.path_graph(3), [[2]]).cost == 2
    assert online_group_steiner(nx.Graph([(0, 1), (1, 2)], root=1), [[2]]).cost == 1
    assert online_group_steiner(nx.Graph([(0, 1), (1, 2)], root=1), [[2]], root=2).cost == 0
    assert online_group_steiner(nx.DiGraph([(1, 0), (2, 1)]), [[0]]).chosen == [(2, 1), (1, 0)]
    assert online_group_steiner(igraph.Graph.TupleList([("a", "b", 4)], weights=True), [["b"]]).cost == 4
    assert online_group_steiner(nx.empty_graph(1), [[0]]).cost == 0


@pytest.mark.parametrize("method", ["direct", "switching"])
def test_a_group_both_wide_and_deep(method):
    """Every leg of a caterpillar with a cheap spine: one cut for each level, were there no shortcut."""
    spine = np.arange(500)
    edges = np.concatenate([np.column_stack([spine, spine + 1]), np.column_stack([spine + 1, spine + 501])])
    solver = OnlineGroupSteiner(edges, weight=[1e-6] * 500 + [1] * 500, method=method)
    solver.cover(spine + 501)
    assert flow(solver.result().fractional, 0, range(501, 1001)) >= 1 and solver.result().cost < 1.001
    assert loop_of(solver).solutions.engine["shortcuts"] > 0


def test_a_deep_tree():
    assert online_group_steiner(nx.path_graph(20_000), [[19_999]]).cost == 19_999


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"groups": [[1], []]}, "request 1: the group is empty"),
        ({"groups": [[9]]}, "request 0: unknown vertex 9"),
        ({"root": 9}, "root 9"),
        ({"weight": "wieght"}, "no edge has it"),
        ({"weight": [1, np.nan]}, r"edge \(1, 2\) is nan"),
        ({"advice": {(0, 1): 2}}, "above its upper bound"),
        ({"tree": nx.cycle_graph(3, nx.DiGraph)}, "directed"),
        ({"tree": nx.Graph()}, "no nodes"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        online_group_steiner(**{"tree": nx.path_graph(3), "groups": [[2]]} | arguments)


@pytest.mark.parametrize("seed", range(4))
def test_the_facility_optimum_equals_brute_force(seed):
    instance = sample("facility", seed)

    def cost(opened):
        links = (min((client.get(f, np.inf) for f in opened), default=np.inf) for client in instance.requests)
        return sum(instance.costs[f] for f in opened) + sum(links)

    best = optimum(instance)
    assert best.cost == pytest.approx(min(cost(s) for n in range(6) for s in combinations(instance.costs, n)))
    assert best.cost == pytest.approx(cost(best.chosen)) and set(best.assignments) == set(best.chosen)


@pytest.mark.parametrize("seed", range(4))
def test_the_multicast_optimum_equals_brute_force(seed):
    instance = sample("multicast", seed)
    trees = instance.graph
    paths = [
        [{(t, *e) for e in nx.utils.pairwise(nx.shortest_path(trees[t], "n0", v))} for t, v in c.items()]
        for c in instance.requests
    ]
    costs = (sum(trees[t][u][v]["weight"] for t, u, v in set().union(*choice)) for choice in product(*paths))
    assert optimum(instance).cost == pytest.approx(min(costs))


@pytest.mark.parametrize("n", [100, 1000, 4000])
def test_the_shared_facility_is_opened_where_greedy_never_does(n):
    costs, clients = {"shared": 10, "direct": 0}, [{"shared": 0, "direct": 1}] * n
    assert online_facility_location(costs, clients, method="greedy").cost == n
    assert online_facility_location(costs, clients).cost <= 10 * np.log(n)


def test_clients_that_cannot_be_served():
    with pytest.raises(InfeasibleError, match="request 1"):
        online_facility_location([1, 1], [[1, np.inf], [np.inf, np.inf]])
    with pytest.raises(InputError, match="sparse row"):
        online_facility_location([1, 1], sparse.csr_array([[1, 0]]))
    with pytest.raises(InputError, match="connecting to 1 is -1"):
        online_facility_location([1, 1], [[1, -1]])
    with pytest.raises(InfeasibleError, match="request 0"):
        online_multicast([nx.Graph([(0, 1), (2, 3)])], [3])
    with pytest.raises(InputError, match="tree 1 has a cycle"):
        online_multicast([nx.path_graph(2), nx.cycle_graph(3)], [])


def test_the_default_seldom_rounds_at_random():
    """docs/paper.md gives this trial."""
    instance = random_tree(groups=200)
    first, second = (
        online_group_steiner(instance.graph, instance.requests, seed=s, method="direct") for s in (0, 1)
    )
    solver = OnlineGroupSteiner(instance.graph)
    solver.cover_all(instance.requests)
    books = loop_of(solver).solutions.ledger.books
    assert books["guarded_cost"] == pytest.approx(books["cost"]) and first.chosen == second.chosen

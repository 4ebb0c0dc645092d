"""Things already built, several roots, penalties, and covering several times."""

import inspect
import json
import zipfile
from math import inf, log, log1p
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from pdla_core import Forecast, InfeasibleError, InputError, offline_covering_lp, online_covering_lp
from pdla_core.inputs.options import METHODS
from pdla_core.online.decisions import Decision, Request, Status, replay
from pdla_core.online.solver import BuyingSolver
from planners import KINDS, Plan, plan
from setcover_pdla import (
    OnlineSetCover,
    OnlineVertexCover,
    offline_set_cover,
    online_set_cover,
    online_vertex_cover,
)
from steiner_pdla import (
    OnlineFacilityLocation,
    OnlineGroupSteiner,
    offline_facility_location,
    offline_group_steiner,
    online_facility_location,
    online_group_steiner,
    online_multicast,
)

every_kind = pytest.mark.parametrize("kind", KINDS)


def advisers(made, seed):
    junk = {label for i, label in enumerate(made.costs) if (i + seed) % 2}
    forecast = [] if made.kind == "multicast" else [Forecast(plan(made.kind, seed).requests[::-1], 7)]
    return [None, junk, *forecast]


@every_kind
@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_of_brute_force(kind, seed):
    made = plan(kind, seed)
    best = made.offline()
    made.audit(best)
    assert best.proved and best.cost == pytest.approx(made.best())
    assert made.offline(integral=False).cost <= best.cost + 1e-6
    hurried = made.offline(time_limit=0)
    made.audit(hurried)
    assert hurried.lower_bound <= best.cost + 1e-9 <= hurried.cost + 2e-9


@every_kind
@pytest.mark.parametrize("seed", range(6))
def test_every_method_serves_or_declines_and_keeps_its_bounds(kind, seed):
    made = plan(kind, seed)
    best, relaxed = made.offline(), made.offline(integral=False).cost
    for advice in (*advisers(made, seed), best.as_advice() or None):
        runs = {method: made.online(advice, method=method, seed=seed) for method in METHODS}
        for result in (*runs.values(), made.online(advice, rounding="randomized", seed=seed)):
            made.audit(result)
            assert result.lower_bound <= best.cost + 1e-9 and result.cost_history[-1] == result.cost
        rivals = np.min([runs[method].cost_history for method in ("greedy", "direct", "follow")], axis=0)
        assert (runs["adaptive"].cost_history <= 7 * rivals + 1e-9).all()
        for method in METHODS:
            parts = made.online(advice, method=method, rounding=None)
            assert parts.lower_bound - 1e-6 <= relaxed <= parts.cost + 1e-6 and parts.declined == []
            assert not any(parts.fractional[label] for label in made.fixed["built"])
    assert runs["follow"].cost <= best.cost * (1 + 1e-5)


@every_kind
@pytest.mark.parametrize("seed", range(10))
def test_direct_is_robust_and_pays_a_logarithm_for_what_advice_declines(kind, seed):
    made, lam = plan(kind, seed), 0.2
    best, relaxed = made.offline(), made.offline(integral=False).cost
    rate, spread = 2.1 * (4 if kind == "graph" else 1), lam * 0.5 / 12
    junk = made.online(advisers(made, seed)[1], lam, method="direct", rounding=None)
    assert junk.cost <= 2 * rate * log1p(2.2 / spread) * relaxed + 1e-9
    fines = sum(made.penalty[i] for i in best.declined)
    advised = made.online(best.as_advice() or None, lam, method="direct", rounding=None)
    assert advised.cost <= rate * ((best.cost - fines) / (1 - lam) + log1p(1.1 / spread) * fines) + 1e-9
    whole = made.online(method="direct")
    assert kind != "vertices" or whole.cost <= 5 * whole.fractional_cost + 1e-9


def test_rounding_several_times_at_random_keeps_its_expected_bound():
    rng = np.random.default_rng(0)
    costs, elements = rng.uniform(1, 2, 60), [rng.choice(60, 25, replace=False).tolist() for _ in range(40)]
    runs = [online_set_cover(costs, elements, times=3, rounding="randomized", seed=s) for s in range(20)]
    assert all(len({*run.chosen} & {*element}) >= 3 for run in runs for element in elements)
    assert len({run.cost for run in runs}) > 10
    assert np.mean([run.cost for run in runs]) <= (4 + 3 * log(40 * 3) + 2) * runs[0].fractional_cost


@every_kind
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "options", [{}, {"rounding": None}, {"rounding": "randomized"}, {"method": "phased"}]
)
def test_one_at_a_time_and_through_checkpoints_is_the_same(kind, seed, options, tmp_path):
    made = plan(kind, seed)
    advice = advisers(made, seed)[-1 - seed % 2]
    solver, told = made.solver(advice, **options), []
    for i, request in enumerate(made.requests):
        told += solver.cover(request, **made.terms_of(i))
        solver.save(tmp_path / "state")
        solver = type(solver).load(tmp_path / "state")
    stepwise, whole = solver.result(), made.online(advice, **options)
    assert (stepwise.chosen, stepwise.declined, stepwise.cost) == (whole.chosen, whole.declined, whole.cost)
    assert set(told) == set(whole.as_advice()) and stepwise.lower_bound == pytest.approx(whole.lower_bound)


@every_kind
@pytest.mark.parametrize("seed", range(12))
def test_batches(kind, seed):
    made = plan(kind, seed)
    for advice in advisers(made, seed):
        for options in ({}, {"method": "direct"}, {"rounding": None}):
            solver, told = made.solver(advice, **options), []
            for part in (slice(0, 3), slice(3, 3), slice(3, 7)):
                told += solver.cover_batch(made.requests[part], **made.terms_of(part))
            result = solver.result()
            assert result.requests == 7 and set(told) == set(result.as_advice())
            if result.integral:
                made.audit(result)
            else:
                assert result.cost >= made.offline(integral=False).cost - 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_larger_covers_against_highs(seed):
    rng = np.random.default_rng(seed)
    matrix, costs = rng.random((60, 40)) < 0.12, rng.uniform(1, 5, 40)
    times, penalty = rng.integers(1, 4, 60), rng.uniform(0.5, 6, 60)
    rows = LinearConstraint(np.hstack([matrix, np.diag(times)]), times)
    prices = np.append(np.where(np.arange(40) < 3, 0, costs), penalty)
    theirs = milp(prices, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
    ours = offline_set_cover(costs, sparse.csr_array(matrix), built=[0, 1, 2], times=times, penalty=penalty)
    assert ours.cost == pytest.approx(theirs.fun)


def test_a_trunk_that_no_customer_pays_for_alone_is_built():
    graph = nx.Graph([("root", "hub", {"weight": 20}), ("root", "x", {"weight": 50}), ("x", "hub")])
    graph.add_edges_from(("hub", leaf) for leaf in range(200))
    nx.set_edge_attributes(graph, {e: 1 for e in graph.edges if "root" not in e}, "weight")
    groups, options = [[leaf] for leaf in range(200)], {"root": "root", "penalty": 5}
    assert online_group_steiner(graph, groups, method="greedy", **options).cost == 1000
    assert offline_group_steiner(graph, groups, time_limit=0, **options).cost == 220
    assert online_group_steiner(graph, groups, **options).cost < 300


@pytest.mark.parametrize("method", METHODS)
def test_a_loose_built_stretch_serves_nobody_but_is_free(method):
    for graph in (
        nx.path_graph(5),
        nx.Graph([*nx.path_graph(5).edges, *nx.cycle_graph([0, "a", "b"]).edges]),
    ):
        solver = OnlineGroupSteiner(graph, root=0, built=[(2, 3), (4, 3)], method=method)
        assert solver.cover([4]) == [(0, 1), (1, 2)] and solver.cover([3]) == []
        assert solver.result().cost == 2


@pytest.mark.parametrize("seed", range(8))
def test_with_several_roots_each_tree_has_one(seed):
    graph, rng = nx.grid_2d_graph(7, 7), np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: rng.uniform(1, 3) for edge in graph.edges}, "weight")
    nodes = [tuple(v) for v in rng.permutation(list(graph)).tolist()]
    roots, groups = nodes[:4], [[v] for v in nodes[4:20]]
    for solve in (online_group_steiner, offline_group_steiner):
        result = solve(graph, groups, roots=roots)
        forest = graph.edge_subgraph(result.chosen)
        assert nx.is_forest(forest) and len(result.fractional) == graph.number_of_edges()
        assert all(len(part & {*roots}) == 1 for part in nx.connected_components(forest))


@pytest.mark.parametrize(
    "built",
    [
        "existing",
        [(1, 0)],
        {(0, 1): True, (1, 2): 0},
        [True, False],
        [1, 0],
        np.array([[0, 1]]),
        nx.path_graph(2),
        nx.path_graph(2).edges,
        pd.DataFrame({"source": [0], "target": [1]}),
        lambda: online_group_steiner(nx.path_graph(3), [[1]]),
    ],
)
def test_forms_of_built(built):
    graph = nx.path_graph(3)
    graph.edges[0, 1]["existing"] = "yes"
    built = built() if inspect.isfunction(built) else built
    assert online_group_steiner(graph, [[2]], built=built).chosen == [(1, 2)]


def test_forms_of_penalty():
    costs, named = {"s": 3, "t": 3}, {"ann": ["s"], "bob": ["t"]}
    for penalty in ({"bob": 9, "ann": 1}, pd.Series({"bob": 9, "ann": 1}), [1, None], iter([1, inf])):
        assert online_set_cover(costs, named, penalty=penalty).declined == [0]
    assert online_vertex_cover([(0, 1), (2, 3)], penalty={(3, 2): 0.5}).declined == [1]
    assert online_facility_location([9], np.array([[1.0], [1.0]]), penalty=[2, 20]).assignments == [None, 0]
    assert offline_facility_location([9], [{}], penalty=2).cost == 2
    solver = OnlineVertexCover(built=["a"], penalty=0.5)
    assert [solver.cover(("a", "b")), solver.cover(("c", "d"))] == [[], []]
    assert solver.cover(("e", "f"), penalty=inf) == ["e"] and solver.result().declined == [1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: OnlineSetCover([1], built=[3]), "built: unknown set 3"),
        (lambda: OnlineSetCover([1], penalty=-1), "penalty is -1"),
        (lambda: OnlineSetCover([1], penalty=[1, float("nan")]), "entry 1 of penalty"),
        (lambda: OnlineSetCover([1], times=1.5), "times is 1.5"),
        (lambda: OnlineSetCover([1], penalty=[]).cover([0]), "request 0 has no entry in penalty"),
        (lambda: online_set_cover([1], [[0]], penalty=[1, 2]), "2 entries, but there are 1 requests"),
        (lambda: OnlineGroupSteiner([(0, 1)], root=0, roots=[1]), "root or roots, not both"),
        (lambda: OnlineGroupSteiner([(0, 1)], roots=[0, 5]), "the root 5 is not a node"),
        (lambda: OnlineGroupSteiner([(0, 1)], roots=[]), "roots is empty"),
        (lambda: OnlineGroupSteiner(nx.path_graph(2), built="old"), "no edge has that attribute"),
        (lambda: offline_group_steiner([(0, 1)], [[1]], rooted=False, penalty=1), "rooted=False"),
        (lambda: OnlineFacilityLocation([1]).cover([1], penalty="high"), "not a real number"),
    ],
)
def test_bad_terms_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


APART = nx.Graph([(0, 1), (2, 3)])


@pytest.mark.parametrize(
    "call",
    [
        lambda odd: online_set_cover([1], [[0] * (not i) for i in odd]),
        lambda odd: online_set_cover([1], sparse.csr_array(1 - np.c_[odd])),
        lambda odd: online_set_cover([1], [[0]] * len(odd), times=1 + odd),
        lambda odd: offline_set_cover([1], [[0] * (not i) for i in odd]),
        lambda odd: online_group_steiner(APART, [[1 + i] for i in odd]),
        lambda odd: offline_group_steiner(APART, [[1 + i] for i in odd]),
        lambda odd: online_multicast([APART], [1 + int(i) for i in odd]),
        lambda odd: online_facility_location([1], np.c_[np.where(odd, inf, 1)]),
        lambda odd: offline_facility_location([1], [{} if i else {0: 1} for i in odd]),
        lambda odd: online_covering_lp([1], [[1 - i] for i in odd]),
        lambda odd: online_covering_lp([1], 1 - np.c_[odd]),
        lambda odd: offline_covering_lp([1], [[1 - i] for i in odd]),
    ],
)
def test_all_that_cannot_be_served_are_counted(call):
    message = r"^request 1: .*; in all 10 requests cannot be served: 1, 3, 5, 7, 9, 11, 13, 15, \.\.\.$"
    with pytest.raises(InfeasibleError, match=message):
        call(np.arange(20) % 2)


def test_an_iterator_is_not_used_up_by_the_count():
    solver, elements = OnlineSetCover([1, 1]), iter([[0], [], [1]])
    with pytest.raises(InfeasibleError):
        solver.cover_all(elements)
    solver.cover_all(elements)
    assert solver.result().chosen == [0, 1]


def test_the_root_that_was_taken_is_told():
    with pytest.warns(UserWarning, match="the root is 'a'"):
        online_group_steiner(nx.cycle_graph("abc"), [["b"]])


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("solve", [online_group_steiner, offline_group_steiner])
@pytest.mark.filterwarnings("ignore:the edges' directions")
def test_chosen_edges_with_their_keys(kind, solve):
    graph = kind()
    for u, v, key, cost in [(0, 1, "old", 5), (1, 0, "new", 2), (2, 1, 0, 1), (1, 1, 0, 0), (2, 0, 0, 9)]:
        graph.add_edge(u, v, key, weight=cost)
    result = solve(graph, [[2]], root=0)
    assert graph.edge_subgraph(result.keyed).size("weight") == result.cost == 3


@every_kind
@pytest.mark.parametrize("seed", range(6))
def test_answers_stand_after_a_replay_and_advice_may_change(kind, seed):
    made = plan(kind, seed)
    first, decisions = made.solver(method="greedy"), []
    for i, request in enumerate(made.requests[:4]):
        answer, so_far = first.cover(request, **made.terms_of(i)), first.result()
        status = Status(i, i in so_far.declined, site=getattr(so_far, "assignments", [None])[-1])
        decisions.append(Decision(Request(request, made.terms_of(i)), answer, so_far.cost, (status,)))
    solver = made.solver(advisers(made, seed)[1])
    replay(solver, decisions)
    assert (solver.result().chosen, solver.result().declined) == (so_far.chosen, so_far.declined)
    assert solver.result().profit == pytest.approx(so_far.profit)
    solver.set_advice(advisers(made, seed)[1:])
    solver.cover_all(made.requests[4:], **made.terms_of(slice(4, None)))
    made.audit(solver.result())


@pytest.mark.parametrize("method", ["adaptive", "direct", "switching"])
@pytest.mark.parametrize("rounding", ["guarded", "randomized"])
def test_terms_on_a_large_graph_and_with_wide_requests(method, rounding):
    rng, graph = np.random.default_rng(0), nx.convert_node_labels_to_integers(nx.grid_2d_graph(105, 105))
    costs, count = {edge: rng.uniform(1, 3) for edge in graph.edges}, 60
    nx.set_edge_attributes(graph, costs, "weight")
    fixed, penalty = {"roots": [0, 7000], "built": list(costs)[::5]}, rng.uniform(1, 30, count).tolist()
    groups = [rng.integers(len(graph), size=rng.integers(1, 3)).tolist() for _ in range(count)]
    sites = dict(enumerate(rng.uniform(20, 60, 150).tolist()))
    clients = [dict(enumerate(rng.uniform(0, 200, 150).tolist())) for _ in range(count)]
    for made in (
        Plan("graph", graph, costs, groups, fixed, penalty, [1] * count),
        Plan("facilities", sites, sites, clients, {"built": [3]}, penalty, [1] * count),
    ):
        made.audit(result := made.online(method=method, rounding=rounding))
        assert 0 < len(result.declined) < count and result.lower_bound <= made.offline(time_limit=0.2).cost


def test_vertices_may_join_between_requests_with_penalties():
    solver = OnlineVertexCover(advice=Forecast([("hub", leaf) for leaf in range(9)], 9), penalty=2)
    for leaf in range(9):
        solver.cover((leaf, "hub"), costs={leaf: 5, "hub": 3})
    assert solver.result().chosen == ["hub"] and solver.result().cost == 3 + 2 * len(solver.result().declined)


@every_kind
def test_stored_solvers_with_terms_carry_on(kind, tmp_path):
    """Each was saved after four requests, with the second of `advisers`."""
    with zipfile.ZipFile(Path(__file__).parent / "stored/v3/terms.zip") as archive:
        solver, made = BuyingSolver.load(archive.extract(kind, tmp_path)), plan(kind, 1)
        saved = json.loads(archive.read("expected.json"))[kind]
    assert [solver.result().cost, solver.result().declined] == saved
    solver.cover_all(made.requests[4:], **made.terms_of(slice(4, None)))
    made.audit(solver.result())


def test_a_subclass_sees_each_element():
    class Counting(OnlineSetCover):
        seen = 0

        def cover(self, request):
            self.seen += 1
            return super().cover(request)

    (solver := Counting([1, 1])).cover_all([[0], [1], [0]])
    assert solver.seen == 3

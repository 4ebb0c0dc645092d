"""The plain driver: the fused kernels against it, and what it says to a problem that is written wrongly."""

import networkx as nx
import numpy as np
import pytest

from pdla_core import CoveringProblem, InfeasibleError, InputError, OnlineCovering
from pdla_core.engine.portfolio import ON_GRAPHS
from pdla_core.engine.steps_kernel import keep_score
from pdla_core.inputs.options import METHODS
from samples import Multicut
from setcover_pdla import online_set_cover, online_vertex_cover
from steiner_pdla import online_group_steiner
from workloads import Sets


class Groups(CoveringProblem):
    """Group Steiner with root 0, by networkx."""

    def __init__(self, graph):
        self.edges = list(graph.edges(data="weight"))

    def costs(self):
        return {(u, v): cost for u, v, cost in self.edges}

    def parse(self, request):
        return list(request)

    def separate(self, x, request):
        graph = nx.Graph((u, v, {"capacity": round(x[j] * 2**50)}) for j, (u, v, _) in enumerate(self.edges))
        graph.add_edges_from((member, "sink") for member in request)
        side = nx.minimum_cut(graph, "sink", 0)[1][1]
        cut = [j for j, (u, v, _) in enumerate(self.edges) if (u in side) != (v in side)]
        return cut if x[cut].sum() < 1 else None

    def cheapest(self, prices, request):
        graph = nx.Graph((u, v, {"weight": prices[j], "j": j}) for j, (u, v, _) in enumerate(self.edges))
        path = nx.multi_source_dijkstra(graph, set(request.tolist()), 0)[1]
        return [graph.edges[step]["j"] for step in nx.utils.pairwise(path)]


def driven(problem, requests, *arguments, **options):
    solver = OnlineCovering(problem, *arguments, **options)
    solver.cover_all(requests)
    return solver.result()


def agree(kernel, driver):
    assert kernel.cost_history == pytest.approx(driver.cost_history, rel=1e-6)
    assert (kernel.declined, kernel.advice_covered) == (driver.declined, driver.advice_covered)


def elements(rng, sets, count):
    return [rng.choice(sets, rng.integers(2, 5), replace=False).tolist() for _ in range(count)]


@pytest.mark.parametrize("rounding", ["guarded", None])
@pytest.mark.parametrize(
    ("method", "has_cycle"), [(m, True) for m in METHODS] + [(m, False) for m in METHODS[1:]]
)
@pytest.mark.parametrize("penalty", [None, 0.3])
def test_the_kernels_for_trees_and_graphs_where_each_group_has_one_cut(
    method, has_cycle, rounding, penalty, monkeypatch
):
    """A star is set cover. A dear triangle makes it a graph with cycles. Trees have experts of their own.

    The driver has one more expert than graphs, and counts spare ways by the request. Both are turned off, as
    are the two ways to look ahead at penalties: a graph's planner, and the driver's bold rules.
    """
    monkeypatch.setattr("pdla_core.online.roll_out.RollOut.takes", lambda *_: False)
    monkeypatch.setattr("pdla_core.driver.backend.WITH_PRIZES", ON_GRAPHS)
    monkeypatch.setattr("pdla_core.driver.adaptive.weighed_penalty", lambda *arguments: arguments[3])
    monkeypatch.setattr("pdla_core.driver.backend.ON_OWN_PROBLEMS", ON_GRAPHS)
    monkeypatch.setattr(
        "pdla_core.driver.adaptive.keep_score",
        lambda engine, portfolio, ways, alone: keep_score(engine, portfolio, np.ones(len(ways)), alone),
    )
    for seed in range(12):
        rng = np.random.default_rng(seed)
        costs, requests = [*rng.lognormal(-1, 1, 12), 50, 50, 50], elements(rng, 12, 15)
        edges = [
            *(("root", j) for j in range(12)),
            ("root", "a"),
            ("root", "b"),
            ("a", "b" if has_cycle else "c"),
        ]
        advice = None if seed < 3 else np.append(rng.random(12) < seed / 12, [0, 0, 0]).astype(float)
        options = {"method": method, "rounding": rounding, "penalty": penalty}
        kernel = online_group_steiner(edges, requests, advice, root="root", weight=costs, **options)
        agree(kernel, driven(Sets(costs), requests, advice, **options))


@pytest.mark.parametrize("method", ["greedy", "follow"])
@pytest.mark.parametrize("extra", [0, 12])
def test_the_baselines_on_deep_trees_and_on_graphs(extra, method):
    """Other methods depend on which of several minimum cuts is taken."""
    for seed in range(8):
        rng = np.random.default_rng(seed)
        graph = nx.Graph([(int(rng.integers(v)), v) for v in range(1, 14)])
        graph.add_edges_from(rng.choice(14, 2, replace=False).tolist() for _ in range(extra))
        nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "weight")
        groups = elements(rng, np.arange(1, 14), 6)
        advice = {edge for edge in graph.edges if rng.random() < 0.7} if seed % 2 else None
        kernel = online_group_steiner(graph, groups, advice, root=0, method=method)
        agree(kernel, driven(Groups(graph), groups, advice, method=method))


@pytest.mark.parametrize("penalty", [None, 0.3])
def test_the_kernels_for_sets_and_vertices_as_greedy(penalty):
    """Their other methods have settings of their own, such as no overshoot."""
    for seed in range(8):
        rng, options = np.random.default_rng(seed), {"method": "greedy", "penalty": penalty}
        costs, requests = rng.lognormal(-1, 1, 12), elements(rng, 12, 15)
        agree(online_set_cover(costs, requests, **options), driven(Sets(costs), requests, **options))
        graph = nx.empty_graph(12)
        graph.add_edges_from(request[:2] for request in requests)
        kernel = online_vertex_cover(graph, weight=costs, order=list(graph.edges), **options)
        agree(kernel, driven(Sets(costs), list(graph.edges), **options))


@pytest.mark.quick
@pytest.mark.parametrize("part", ["costs", "parse", "separate", "cheapest"])
def test_leaving_out_a_part_is_an_error_at_once(part):
    parts = {name: value for name, value in vars(Sets).items() if callable(value) and name != part}
    with pytest.raises(TypeError, match=part):
        type("Partial", (CoveringProblem,), parts)([1, 2])


@pytest.mark.quick
@pytest.mark.parametrize(
    ("part", "answer", "error", "message"),
    [
        ("parse", ["a"], InputError, r"request 1: Wrong.parse gave \['a'\]; it must list whole numbers"),
        ("parse", [], InfeasibleError, "request 1: nothing can serve it"),
        ("separate", [7], InputError, r"Wrong.separate gave \[7\], but there are 3 things"),
        ("separate", [], InputError, "request 1: `parse` took it, but `separate` finds no way"),
        ("cheapest", None, InputError, "Wrong.cheapest gave None"),
        ("cheapest", [], InputError, "request 1: `separate` says that what `cheapest` gave does not serve"),
        ("cheapest", KeyError("own"), KeyError, "own"),
    ],
)
def test_a_wrong_answer_is_named_and_changes_nothing(part, answer, error, message):
    def wrong(self, *arguments):
        if not self.is_broken:
            return getattr(Sets, part)(self, *arguments)
        if isinstance(answer, Exception):
            raise answer
        return answer

    problem = type("Wrong", (Sets,), {part: wrong, "is_broken": False})([1, 2, 3])
    (solver := OnlineCovering(problem)).cover([0])
    problem.is_broken = True
    with pytest.raises(error, match=message):
        solver.cover([1, 2])
    problem.is_broken = False
    solver.cover([1, 2])
    unbroken = driven(Sets([1, 2, 3]), [[0], [1, 2]])
    assert (solver.result().chosen, solver.result().fractional) == ([0, 1], unbroken.fractional)


@pytest.mark.quick
def test_a_checkpoint_needs_its_own_problem(tmp_path):
    OnlineCovering(Sets([1, 2]), built=[1]).save(path := tmp_path / "saved")
    assert OnlineCovering.load(path, Sets([1, 2])).cover([0, 1]) == []
    with pytest.raises(InputError, match="pass that to load"):
        OnlineCovering.load(path)
    for other in (Sets([3, 2]), Sets([1, 2, 3]), Multicut(nx.path_graph(3))):
        with pytest.raises(InputError, match="other things or other costs"):
            OnlineCovering.load(path, other)
    with pytest.raises(InputError, match="must be an instance of a CoveringProblem"):
        OnlineCovering(Sets)


@pytest.mark.parametrize("seed", range(4))
def test_random_rounding_stays_near_the_fractions_on_a_trap(seed):
    """Each element has a private set, and one a little dearer that holds them all."""
    costs, requests = [1.01] + [1.0] * 200, [[0, j] for j in range(1, 201)]
    for options in ({}, {"rounding": "randomized"}):
        assert driven(Sets(costs), requests, seed=seed, **options).cost < 15
    assert driven(Sets(costs), requests, method="greedy").cost == 200


@pytest.mark.parametrize("penalty", [None, 2.0])
def test_a_batch_costs_less_than_its_requests_in_turn(penalty):
    together = in_turn = 0.0
    for seed in range(10):
        rng, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5))
        nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "weight")
        groups, solver = rng.integers(1, 25, (10, 1)).tolist(), OnlineCovering(Groups(graph), penalty=penalty)
        tree = nx.Graph(bought := solver.cover_batch(groups))
        tree.add_node(0)
        missed = [i for i, (v,) in enumerate(groups) if v not in nx.node_connected_component(tree, 0)]
        paid = sum(graph.edges[edge]["weight"] for edge in bought) + len(missed) * (penalty or 0)
        assert solver.result().declined == missed and solver.result().cost == pytest.approx(paid)
        together += paid
        in_turn += driven(Groups(graph), groups, method="greedy", penalty=penalty).cost
    assert together < in_turn

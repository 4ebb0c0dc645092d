"""Small random instances of every problem, and feasibility checks that share no code with the solvers."""

import re
from pathlib import Path

import networkx as nx
import numpy as np

import pdla_core
import setcover_pdla
import steiner_pdla
from pdla_datasets import Instance
from pdla_datasets.problems.record import PROBLEMS, Problem
from pdla_datasets.problems.things import GraphEdges
from pdla_learn import unions
from pdla_learn.registry import SOLVERS, Solvers

KINDS = ("lp", "boxed_lp", "sdp", "boxed_sdp", "sets", "vertices", "tree", "graph", "multicast", "facility")
FRACTIONAL = KINDS[:4]
ON_THE_DRIVER = ("forest", "multicut")
WITH_FOREST = (*KINDS, "forest")


def _from_the_manual(name):
    page, names = (Path(__file__).parents[1] / "docs" / "extending.md").read_text(), {"__name__": __name__}
    example = re.search(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[1]
    exec(example.partition("\nproblem = ")[0], names)  # the class, without its use
    return names[name]


Multicut = _from_the_manual("Multicut")


def _online_multicut(graph, *arguments, **options):
    return pdla_core.OnlineCovering(Multicut(graph), *arguments, **options)


def _offline_multicut(graph, pairs, **options):
    """Set cover, with every path as an element."""
    costs = Multicut(graph).costs()
    paths = (path for pair in pairs for path in nx.all_simple_edge_paths(graph, *pair))
    elements = [[edge if edge in costs else edge[::-1] for edge in path] for path in paths]
    return setcover_pdla.offline_set_cover(costs, elements, **options)


PROBLEMS["multicut"] = Problem(GraphEdges(), terms=())
SOLVERS["multicut"] = Solvers(_online_multicut, _offline_multicut, ("graph",), unions.of_graphs, pool=None)


def sample(kind, seed, scale=1.0):
    """Half of the seeds give whole costs, with ties and zeros."""
    rng = np.random.default_rng(seed)

    def costs(n):
        return scale * (rng.integers(0, 5, n) if seed % 2 else 0.05 + rng.random(n))

    def subsets(items, count, most):
        return [
            [items[i] for i in rng.permutation(len(items))[: rng.integers(1, most + 1)]] for _ in range(count)
        ]

    def priced(graph):
        nx.set_edge_attributes(
            graph, dict(zip(graph.edges, costs(len(graph.edges)).tolist(), strict=True)), "weight"
        )
        return graph

    def tree(n):
        return priced(nx.Graph([(f"n{rng.integers(v)}", f"n{v}") for v in range(1, n)]))

    if kind.endswith("lp"):
        rows = [
            {j: rng.uniform(0.5, 3) for j in [*row, i % 8]} for i, row in enumerate(subsets(range(8), 10, 4))
        ]
        return Instance(
            "covering_lp", rows, costs=costs(8), upper=rng.uniform(2, 3, 8) if "box" in kind else None
        )
    if kind.endswith("sdp"):
        matrices = [f @ f.T for f in rng.normal(size=(8, 3, 2))]
        demands = np.cumsum([np.tensordot(rng.random(8) ** 3 / 6, matrices, 1) for _ in range(6)], axis=0)
        return Instance(
            "covering_sdp",
            list(demands),
            costs=costs(8),
            matrices=matrices,
            upper=1 if "box" in kind else None,
        )
    if kind == "sets":
        return Instance(
            "set_cover", subsets("abcdefghij", 14, 4), costs=dict(zip("abcdefghij", costs(10), strict=True))
        )
    if kind == "vertices":
        graph = nx.gnm_random_graph(12, 22, seed=seed)
        nx.set_node_attributes(graph, dict(enumerate(costs(12))), "weight")
        return Instance(
            "vertex_cover", [tuple(e) for e in rng.permutation(list(graph.edges)).tolist()], graph=graph
        )
    if kind in ("tree", "graph"):
        graph = tree(16)
        if kind == "graph":
            graph.add_edges_from(pair for pair in subsets(list(graph), 20, 2) if len(pair) == 2)
        return Instance("group_steiner", subsets(list(graph), 7, 3), graph=priced(graph), root="n0")
    if kind in ON_THE_DRIVER:
        graph = tree(12)
        graph.add_edges_from(pair for pair in subsets(list(graph), 12, 2) if len(pair) == 2)
        pairs = [tuple(rng.choice(list(graph), 2, replace=False).tolist()) for _ in range(6)]
        return Instance("steiner_forest" if kind == "forest" else kind, pairs, graph=priced(graph))
    if kind == "multicast":
        trees = [tree(7) for _ in range(3)]
        return Instance(
            "multicast",
            [{t: f"n{rng.integers(7)}" for t in ts} for ts in subsets(range(3), 7, 3)],
            graph=trees,
        )
    clients = [dict(zip(options, costs(len(options)), strict=True)) for options in subsets("pqrst", 8, 4)]
    return Instance("facility_location", clients, costs=dict(zip("pqrst", 2 * costs(5), strict=True)))


def skewed(kind, seed):
    """A sample whose costs span six orders of magnitude, so that a wrong choice shows."""
    instance, rng = sample(kind, seed), np.random.default_rng(seed)
    if isinstance(instance.costs, dict):
        instance.costs = {label: 10 ** rng.uniform(-3, 3) for label in instance.costs}
    elif instance.graph is None:
        instance.costs = 10 ** rng.uniform(-3, 3, len(instance.costs))
    for graph in (
        [] if instance.graph is None else instance.graph if kind == "multicast" else [instance.graph]
    ):
        for data in (*graph.nodes.values(), *graph.edges.values()):
            data["weight"] = 10 ** rng.uniform(-3, 3)
    return instance


def junk(instance, seed):
    rng = np.random.default_rng(seed)
    return {label: rng.choice([0, 0.3, 0.7, 1, 1]) for label in instance.labels}


def by_function(instance, requests, advice, **options):
    i = instance
    if i.problem == "multicut":
        (solver := _online_multicut(i.graph, advice, **options)).cover_all(requests)
        return solver.result()
    return {
        "steiner_forest": lambda: steiner_pdla.online_steiner_forest(i.graph, requests, advice, **options),
        "covering_lp": lambda: pdla_core.online_covering_lp(
            i.costs, requests, advice, upper=i.upper, **options
        ),
        "covering_sdp": lambda: pdla_core.online_covering_sdp(
            i.costs, i.matrices, requests, advice, upper=i.upper, **options
        ),
        "set_cover": lambda: setcover_pdla.online_set_cover(i.costs, requests, advice, **options),
        "vertex_cover": lambda: setcover_pdla.online_vertex_cover(i.graph, advice, order=requests, **options),
        "group_steiner": lambda: steiner_pdla.online_group_steiner(
            i.graph, requests, advice, root=i.root, **options
        ),
        "multicast": lambda: steiner_pdla.online_multicast(i.graph, requests, advice, **options),
        "facility_location": lambda: steiner_pdla.online_facility_location(
            i.costs, requests, advice, **options
        ),
    }[i.problem]()


def values(result):
    return dict(enumerate(result.x)) if hasattr(result, "x") else result.fractional


def flow(capacities, root, group):
    graph = nx.DiGraph()
    for (u, v), capacity in capacities.items():
        graph.add_edges_from([(u, v), (v, u)], capacity=round(capacity * 2**40))
    graph.add_edges_from((member, "sink") for member in group)
    return 1.0 if root in group else nx.maximum_flow_value(graph, root, "sink") / 2**40


def load_of(instance, x, request):
    """How much of a request the values x cover: 1 or more is all of it."""
    if instance.problem == "covering_lp":
        return sum(a * x[j] for j, a in request.items())
    if instance.problem == "covering_sdp":
        spare = np.linalg.eigvalsh(np.tensordot(list(x.values()), instance.matrices, 1) - request)[0]
        return 1 + spare / np.linalg.norm(request, 2)
    if instance.problem == "group_steiner":
        return flow(x, instance.root, request)
    if instance.problem == "steiner_forest":
        return flow(x, request[0], request[1:])
    if instance.problem == "multicut":
        return nx.shortest_path_length(nx.Graph((*e, {"x": v}) for e, v in x.items()), *request, weight="x")
    if instance.problem == "multicast":
        return sum(flow({e[1:]: c for e, c in x.items() if e[0] == t}, "n0", [v]) for t, v in request.items())
    return sum(x[label] for label in set(request))


def price_of(instance, label):
    if instance.problem == "multicast":
        return instance.graph[label[0]].edges[label[1:]]["weight"]
    if instance.problem in ("group_steiner", "steiner_forest", "multicut"):
        return instance.graph.edges[label]["weight"]
    return instance.graph.nodes[label]["weight"] if instance.graph is not None else instance.costs[label]


def whole(result):
    """The chosen labels as zeros and ones."""
    return dict.fromkeys(result.fractional, 0.0) | dict.fromkeys(result.chosen, 1.0)


def assert_useful_tree(edges, root, groups):
    """One tree that holds the root, meets every group, and has no leaf outside the groups."""
    tree = nx.MultiGraph(edges)
    tree.add_node(root)
    assert nx.is_tree(tree)
    assert all(set(group) & set(tree) for group in groups)
    assert {v for v, degree in tree.degree if degree == 1} <= {root}.union(*groups)

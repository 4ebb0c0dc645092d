"""A wide corpus for the default method: every problem, under every kind of cost, order and advice.

A *family* makes instances of one shape. Each is priced in three ways and served in two orders, and gets
each kind of advice. The families in `HELD_BACK` were not looked at while the choice of the leader was
designed. `promises.py` measures the corpus.
"""

import copy
from collections import Counter
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import networkx as nx
import numpy as np

import families
import networks
import towns
from field import FIELD
from pdla_core import LowRank, OnlineCovering
from pdla_datasets import Instance, load, random_tree, topohub_network
from pdla_datasets.instance import part_of
from pdla_learn import optimum, solve
from workloads import DATA, Sets, hubs

COSTS = ("unit", "random", "rising")
ORDERS = ("sorted", "shuffled")
JUNK = ("dear half", "random half", "random 70%", "everything")
ADVICE = ("optimal", "stale", "partial", "too large", "misguided", *JUNK)
SECONDS = 1  # for each offline solution, and ten times that for over 10,000 requests


def vertex_cover(graph):
    graph = nx.convert_node_labels_to_integers(nx.Graph(graph))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return Instance("vertex_cover", list(graph.edges), graph=graph)


def set_cover(instance):
    """The same instance with plain lists for its costs and its requests."""
    place = {label: j for j, label in enumerate(instance.labels)}
    rows = [[place[label] for label in request] for request in instance.requests]
    return Instance("set_cover", rows, costs=np.ones(len(place)))


def orlib(name):
    return set_cover(load(DATA / "orlib" / f"scp{name}.txt"))


def covering_lp(seed, rows, columns, density):
    rng = np.random.default_rng(seed)
    chances = density * rng.uniform(0.2, 1.8, columns)
    listed = [{*np.flatnonzero(rng.random(columns) < chances).tolist(), i % columns} for i in range(rows)]
    requests = [{j: rng.uniform(0.5, 2) for j in sorted(row)} for row in listed]
    return Instance("covering_lp", requests, costs=np.ones(columns))


def covering_sdp(seed, count, size):
    """The matrices have rank 2 and differ in size. The demand grows by rank one in each round."""
    rng = np.random.default_rng(seed)
    matrices = [LowRank(rng.normal(size=(size, 2)) * rng.uniform(0.5, 2)) for _ in range(count)]
    steps = [np.outer(v, v) for v in rng.normal(size=(size, size))]
    return Instance("covering_sdp", steps, costs=np.ones(count), matrices=matrices)


def grid(side):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))


def groups_on(graph, seed, count, size=1):
    rng, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.Graph(graph))
    groups = [rng.choice(len(graph), size, replace=False).tolist() for _ in range(count)]
    return Instance("group_steiner", groups, graph=graph, root=int(rng.integers(len(graph))))


def pairs_on(graph, seed, count):
    pairs = groups_on(graph, seed, count, size=2)
    return Instance("steiner_forest", list(map(tuple, pairs.requests)), graph=pairs.graph)


def facilities(seed, sites, clients, spread):
    """Clients gather round the middle of the square, so that the sites there serve the most."""
    rng = np.random.default_rng(seed)
    places = rng.normal(0.5, spread, (clients, 1, 2))
    apart = np.linalg.norm(places - rng.random((sites, 2)), axis=2)
    return Instance("facility_location", list(apart), costs=np.ones(sites))


def streets(name, seed, count):
    whole = towns.as_tree(name)
    drawn = np.random.default_rng(seed).choice(len(whole.requests), count, replace=False)
    graph = nx.Graph(whole.graph)
    return Instance("group_steiner", [whole.requests[i] for i in drawn], graph=graph, root=whole.root)


def with_penalties(instance):
    """`priced` sets the penalty, once the costs are known."""
    return replace(instance, penalty=1.0)


TUNED_ON = {
    "Vertex cover, Oregon-1": lambda seed: vertex_cover(load(DATA / "oregon1/oregon1_010428.txt").graph),
    "Vertex cover, a grid": lambda seed: vertex_cover(grid(30)),
    "Vertex cover, Europe": lambda seed: vertex_cover(topohub_network("backbone/europe")),
    "Set cover, scp41": lambda seed: orlib("41"),
    "Set cover, scpa1": lambda seed: orlib("a1"),
    "Set cover, disks": lambda seed: families.disks(seed, 300, 600),
    "Set cover, with penalties": lambda seed: with_penalties(families.disks(seed, 300, 600)),
    "Your own problem, scp42": lambda seed: orlib("42"),
    "Covering LP, sparse": lambda seed: covering_lp(seed, 300, 300, 0.03),
    "Covering SDP, d = 12": lambda seed: covering_sdp(seed, 60, 12),
    "Trees, groups of 8": lambda seed: random_tree(seed=seed),
    "Trees, hubs": lambda seed: hubs(300, seed),
    "Graphs, hubs": lambda seed: hubs(300, seed, has_cycle=True),
    "Graphs, terminals on a grid": lambda seed: groups_on(grid(40), seed, 150),
    "Graphs, groups on Europe": lambda seed: groups_on(topohub_network("backbone/europe"), seed, 60, 3),
    "Graphs, Witten": lambda seed: streets("witten", seed, 400),
    "Graphs, Witten with penalties": lambda seed: with_penalties(streets("witten", seed, 400)),
    "Graphs, Bayreuth with penalties": lambda seed: with_penalties(streets("bayreuth", seed, 600)),
    "Steiner forest, a grid": lambda seed: pairs_on(grid(14), seed, 30),
    "Multicast, Europe": lambda seed: (
        networks.multicast_on(topohub_network("backbone/europe"), seed).instance
    ),
    "Facilities, 40 sites": lambda seed: facilities(seed, 40, 250, 0.25),
}
HELD_BACK = {
    "Vertex cover, CAIDA": lambda seed: vertex_cover(load(next(DATA.glob("as-caida/*"))).graph),
    "Vertex cover, random": lambda seed: vertex_cover(nx.gnm_random_graph(500, 1500, seed=seed)),
    "Vertex cover, preferential": lambda seed: vertex_cover(nx.barabasi_albert_graph(1000, 2, seed=seed)),
    "Set cover, scp61": lambda seed: orlib("61"),
    "Set cover, permits": lambda seed: families.permits(seed, 0.5, 1024),
    "Your own problem, disks": lambda seed: families.disks(seed, 200, 300),
    "Covering LP, dense": lambda seed: covering_lp(seed, 200, 200, 0.3),
    "Covering SDP, d = 20": lambda seed: covering_sdp(seed, 50, 20),
    "Trees, groups of 3": lambda seed: random_tree(2000, 200, 3, seed=seed),
    "Graphs, Chicago": lambda seed: groups_on(networks.roads("ChicagoRegional"), seed, 200),
    "Graphs, preferential": lambda seed: groups_on(nx.barabasi_albert_graph(800, 2, seed=seed), seed, 100, 2),
    "Graphs, Lugano with penalties": lambda seed: with_penalties(streets("lugano", seed, 400)),
    "Steiner forest, India": lambda seed: pairs_on(topohub_network("topozoo/TataNld"), seed, 30),
    "Multicast, India": lambda seed: networks.multicast_on(topohub_network("topozoo/TataNld"), seed).instance,
    "Facilities, 100 sites": lambda seed: facilities(seed, 100, 400, 0.4),
}
FAMILIES = TUNED_ON | HELD_BACK


def is_available():
    return DATA.is_dir() and FIELD.is_dir()


def _paths_from_the_root(graph, root, nodes):
    """The edges of each node's path, with the fewest edges."""
    paths = nx.single_source_shortest_path(graph, root)
    return [edge for v in nodes if v in paths for edge in nx.utils.pairwise(paths[v])]


def uses(instance):
    """How many requests each thing can serve, in the order of the labels."""
    requests, graph = instance.requests, instance.graph
    if instance.problem == "covering_sdp":
        return np.array([np.square(matrix.factor).sum() for matrix in instance.matrices])
    if instance.problem == "facility_location":
        return (np.array(requests) < 0.25).sum(axis=0)
    if instance.problem == "multicast":
        paths = (_paths_from_the_root(tree, tree.graph["root"], requests) for tree in graph)
        counts = Counter((t, frozenset(edge)) for t, edges in enumerate(paths) for edge in edges)
        return np.array([counts[t, frozenset(edge)] for t, *edge in instance.labels])
    if instance.problem == "group_steiner":
        edges = _paths_from_the_root(graph, instance.root, [v for group in requests for v in group])
    elif instance.problem == "steiner_forest":
        edges = [edge for u, v in requests for edge in _paths_from_the_root(graph, u, [v])]
    else:
        counts = Counter(label for request in requests for label in request)
        return np.array([counts[label] for label in instance.labels])
    counts = Counter(map(frozenset, edges))
    return np.array([counts[frozenset(edge)] for edge in instance.labels])


def with_costs(instance, costs):
    """A copy whose things cost this much, in the order of the labels."""
    if instance.graph is None:
        return replace(instance, costs=np.array(costs))
    graph = copy.deepcopy(instance.graph)
    for label, cost in zip(instance.labels, np.asarray(costs).tolist(), strict=True):
        if instance.problem == "vertex_cover":
            graph.nodes[label]["weight"] = cost
        elif instance.problem == "multicast":
            graph[label[0]].edges[label[1:]]["weight"] = cost
        else:
            graph.edges[label]["weight"] = cost
    return replace(instance, graph=graph)


def drawn_costs(instance, kind, rng):
    """A rising cost is near the thing's use, or for every other seed near the root of that."""
    count = len(instance.labels)
    if kind == "unit":
        costs = np.ones(count)
    elif kind == "random":
        costs = 1 - rng.random(count)
    else:
        costs = np.maximum(uses(instance), 1) ** (1.0 if kind == "rising" else 0.5)
        costs = costs * rng.uniform(0.9, 1.1, count)
    if instance.problem == "facility_location":  # A site must be dear beside a trip, or all would open.
        return 2 * costs / costs.mean()
    return costs


def _in_turn(instance, kept):
    """An SDP's requests are kept as steps, so that any of them can be summed in any order."""
    part = part_of(instance, np.asarray(kept))
    if instance.problem == "covering_sdp":
        part.requests = list(np.cumsum(part.requests, axis=0))
    return part


def _best(instance):
    is_fractional = instance.problem in ("covering_lp", "covering_sdp")
    seconds = SECONDS * (10 if len(instance.requests) > 10_000 else 1)
    return optimum(instance, integral=not is_fractional, time_limit=None if is_fractional else seconds)


class Case(NamedTuple):
    family: str
    costs: str
    orders: dict  # the instance in each of `ORDERS`
    optimum: float  # the best that the offline solver finds in `SECONDS`
    advice: dict  # for "none", and for each of `ADVICE`

    def cost(self, order, kind, lam=0.1, **options):
        instance, advice = self.orders[order], self.advice[kind]
        if not self.family.startswith("Your own"):
            return solve(instance, advice, lam, **options).cost
        solver = OnlineCovering(Sets(instance.costs), advice, lam, **options)
        solver.cover_all(instance.requests)
        return solver.result().cost


@cache
def case(family, cost_kind, seed=0):
    """Nine tenths of the family's requests come. Stale advice was made when a ninth of them were others."""
    rng, whole = np.random.default_rng(seed), FAMILIES[family](seed)
    is_root = cost_kind == "rising" and seed % 2
    costs = drawn_costs(whole, "root" if is_root else cost_kind, rng)
    whole = with_costs(whole, costs)
    drawn = rng.permutation(len(whole.requests))
    tenth = len(drawn) // 10
    today, earlier = drawn[tenth:], drawn[:-tenth]
    if whole.penalty is not None:  # A request is worth a little more than its share of serving them all.
        whole.penalty = 1.3 * _best(replace(_in_turn(whole, today), penalty=None)).cost / len(today)
    instance = _in_turn(whole, today)
    best, labels = _best(instance), instance.labels

    def random_part(part):
        return {label: 1.0 for label in labels if rng.random() < part}

    # Misguided advice is made for the costs upside down. Equal costs have no such side, so others are drawn.
    wrong = 1 / costs if cost_kind != "unit" else 1 - rng.random(len(costs))
    wrong_instance = replace(with_costs(instance, wrong * costs.mean() / wrong.mean()), penalty=None)
    advice = {
        "none": None,
        "optimal": best.as_advice(),
        "stale": _best(_in_turn(whole, earlier)).as_advice(),
        "partial": _best(_in_turn(whole, today[::3])).as_advice(),
        "too large": random_part(0.1) | best.as_advice(),
        "misguided": _best(wrong_instance).as_advice(),
        "dear half": {
            labels[j]: 1.0 for j in np.argsort(costs + 1e-9 * rng.random(len(costs)))[len(costs) // 2 :]
        },
        "random half": random_part(0.5),
        "random 70%": random_part(0.7),
        "everything": random_part(1),
    }
    orders = {"sorted": _in_turn(whole, np.sort(today)), "shuffled": instance}
    return Case(family, cost_kind, orders, best.cost, advice)

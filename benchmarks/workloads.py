"""The instances and advice that the benchmarks, and the tests of their targets, have in common."""

import copy
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np

from pdla_core import CoveringProblem
from pdla_datasets import Instance, load, oregon1, random_tree, synthetic
from pdla_learn import optimum, solve

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
ORLIB = ("41", "42", "43", "44", "45", "51", "61", "a1")


class Case(NamedTuple):
    instance: Instance
    optimum: float
    advice: dict  # "none", "good" and "junk"


class Sets(CoveringProblem):
    """Set cover, as a user would write it."""

    def __init__(self, costs):
        self.prices = costs

    def costs(self):
        return self.prices

    def parse(self, request):
        return sorted(request)

    def separate(self, x, request):
        return request if x[request].sum() < 1 else None

    def cheapest(self, prices, request):
        return [request[prices[request].argmin()]]


def shuffled(instance, rng):
    return replace(instance, requests=[instance.requests[i] for i in rng.permutation(len(instance.requests))])


def costs_of(instance):
    if instance.problem == "vertex_cover":
        return dict(instance.graph.nodes(data="weight"))
    return instance.costs if isinstance(instance.costs, dict) else dict(enumerate(instance.costs))


def dear_half(instance):
    costs = costs_of(instance)
    median = np.median(list(costs.values()))
    return {label for label, cost in costs.items() if cost > median}


def random_part(instance, part, rng):
    return {label for label in instance.labels if rng.random() < part}


def misguided(instance):
    """Advice that covers every request, but was made for costs that are the true ones upside down."""
    if instance.graph is None:
        costs = {label: 1 / (cost + 1e-9) for label, cost in costs_of(instance).items()}
        upside_down = replace(
            instance, costs=costs if isinstance(instance.costs, dict) else list(costs.values())
        )
    else:
        upside_down = replace(instance, graph=copy.deepcopy(instance.graph))
        for graph in upside_down.graph if isinstance(upside_down.graph, list) else [upside_down.graph]:
            for data in (*graph.nodes.values(), *graph.edges.values()):
                data["weight"] = 1 / (data.get("weight", 1) + 1e-3)
    return solve(upside_down, method="greedy").as_advice()


def case(instance, best, good, junk):
    return Case(instance, best.cost, {"none": None, "good": good, "junk": junk})


@cache
def oregon_weeks(seed=0):
    """Each router keeps one cost, uniform in (0, 1], and each week's links arrive in random order."""
    rng, weeks = np.random.default_rng(seed), oregon1(DATA / "oregon1")
    routers = sorted({v for week in weeks for v in week.graph})
    costs = dict(zip(routers, (1 - rng.random(len(routers))).tolist(), strict=True))
    for week in weeks:
        nx.set_node_attributes(week.graph, costs, "weight")
    return [shuffled(week, rng) for week in weeks]


@cache
def oregon(seed=0):
    weeks = oregon_weeks(seed)
    optima = [optimum(week, integral=False) for week in weeks]
    return [case(weeks[i], optima[i], optima[i - 1], dear_half(weeks[i])) for i in range(1, len(weeks))]


@cache
def orlib():
    instances = [load(DATA / "orlib" / f"scp{name}.txt") for name in ORLIB]
    return [case(instance, best := optimum(instance), best, dear_half(instance)) for instance in instances]


@cache
def matrices(count=10):
    """As in the paper, these have no boxes."""
    instances = [replace(synthetic(seed=seed), problem="covering_lp") for seed in range(count)]
    return [case(each, best := optimum(each, integral=False), best, dear_half(each)) for each in instances]


@cache
def trees(count=20, time_limit=None):
    rng, instances = np.random.default_rng(0), [random_tree(seed=seed) for seed in range(count)]
    return [
        case(tree, best := optimum(tree, time_limit=time_limit), best, random_part(tree, 0.7, rng))
        for tree in instances
    ]


@cache
def steiner_files(orders=5, time_limit=60):
    """Good advice is the best solution found in time, and junk a random half of the edges."""
    rng, cases = np.random.default_rng(0), []
    for path in sorted([*DATA.glob("steinlib/*.stp"), *DATA.glob("group_steiner/*.stp")]):
        best = optimum(instance := load(path), time_limit=time_limit)
        cases += [
            case(shuffled(instance, rng), best, best, random_part(instance, 0.5, rng)) for _ in range(orders)
        ]
    return cases


def mean_ratio(cases, kind, **options):
    return float(np.mean([solve(c.instance, c.advice[kind], **options).cost / c.optimum for c in cases]))


def panel_ratio(cases, **options):
    """One good adviser among four junk ones: the case's own junk, and three random halves."""
    rng, ratios = np.random.default_rng(0), []
    for c in cases:
        panel = [c.advice["junk"], *(random_part(c.instance, 0.5, rng) for _ in range(3))]
        panel.insert(rng.integers(5), c.advice["good"])
        ratios.append(solve(c.instance, panel, **options).cost / c.optimum)
    return float(np.mean(ratios))


def hub_trap(n):
    """Greedy buys a new leaf of cost 1 for each request, and never the hub of cost 1.01."""
    return [1.01] + [1.0] * n, [[0, i] for i in range(1, n + 1)], 1.01


def suffix_trap(n):
    """Rows {i, …, n} with slowly rising costs: greedy buys every set, and the last would do."""
    costs = 1 + np.arange(n) * 1e-6
    return costs.tolist(), [list(range(i, n)) for i in range(n)], costs[-1]


def late_parent_trap(n):
    """The leaves under h gain weight before h does. The optimum is at most 7."""
    tree = nx.Graph(root="r")
    tree.add_weighted_edges_from([("r", "h", 1), *(("h", i, 1 + i * 1e-7) for i in range(4 * n))])

    def fan(size):
        leaves = [f"fan {len(tree) + i}" for i in range(size)]
        tree.add_edges_from((("r", leaf) for leaf in leaves), weight=1)
        return leaves

    groups = [
        fan(4 * n),
        *[["r"]] * (2 * n),
        *([*range(b * n, (b + 1) * n), *fan(n)] for b in range(4)),
        ["h"],
    ]
    return tree, groups + [range(i, 4 * n) for i in range(2 * n - 8)]


def hubs(count, seed, has_cycle=False):
    """Each group has two leaves. One hangs from the root at about 1, and the other at about 0.1 from a hub.

    There are six hubs, and each costs half as much as it has groups.
    """
    rng, graph = np.random.default_rng(seed), nx.Graph()
    owners = rng.integers(6, size=count).tolist()
    for hub in sorted(set(owners)):
        graph.add_edge("root", f"hub {hub}", weight=owners.count(hub) / 2)
    for i, hub in enumerate(owners):
        graph.add_edge("root", f"far {i}", weight=rng.uniform(0.9, 1.1))
        graph.add_edge(f"hub {hub}", f"near {i}", weight=rng.uniform(0.09, 0.11))
    if has_cycle:
        graph.add_edge("far 0", "far 1", weight=10.0)
    groups = [[f"far {i}", f"near {i}"] for i in range(count)]
    return Instance("group_steiner", groups, graph=graph, root="root")


def ski_rental(price=20, days=1000):
    """Thing 0 buys the skis, and thing i rents them on day i."""
    return Instance("set_cover", [[0, day] for day in range(1, days + 1)], costs=[price] + [1] * days)


def as_star(costs):
    star = nx.Graph(root="root")
    star.add_weighted_edges_from(("root", j, cost) for j, cost in enumerate(costs))
    return star

"""Work on real networks, where the optimum is out of reach and the yardstick is the best simple rule."""

import gzip
from functools import cache

import networkx as nx
import numpy as np

from pdla_datasets import Instance, topohub_network
from pdla_learn import optimum, solve
from workloads import DATA, Case, costs_of, dear_half, random_part, shuffled

CITIES = ("Sydney", "ChicagoRegional")
BACKBONES = ("backbone/europe", "backbone/north_america", "topozoo/TataNld")


@cache
def roads(city):
    """The largest component of a TNTP network, with each link at the shorter of its two lengths."""
    graph = nx.Graph()
    with gzip.open(DATA / "roads" / f"{city}_net.tntp.gz", "rt") as lines:
        for words in map(str.split, lines):
            if words and words[0].isdigit():
                u, v, length = int(words[0]), int(words[1]), float(words[3])
                graph.add_edge(
                    u, v, weight=min(length, graph.get_edge_data(u, v, {"weight": length})["weight"])
                )
    return graph.subgraph(max(nx.connected_components(graph), key=len)).copy()


def mehlhorn(graph, terminals):
    """Before 3.6, networkx counts hops in place of lengths here, and its tree is about a tenth dearer."""
    return set(nx.approximation.steiner_tree(graph, terminals, method="mehlhorn").edges)


def unjudged(instance, **advice):
    return Case(instance, np.nan, {"none": None} | advice)


def terminals_on(graph, seed, count=200):
    """Advice is Mehlhorn's tree: for these terminals, with a fifth of them replaced, and for others."""
    rng = np.random.default_rng(seed)
    root, *drawn = rng.choice(list(graph), 1 + 2 * count, replace=False).tolist()
    ours, others = drawn[:count], drawn[count:]
    instance = Instance("group_steiner", [[v] for v in ours], graph=graph, root=root)
    kept = rng.choice(ours, count - count // 5, replace=False).tolist()
    return unjudged(
        instance,
        good=mehlhorn(graph, [root, *ours]),
        drifted=mehlhorn(graph, [root, *kept, *others[: count // 5]]),
        unrelated=mehlhorn(graph, [root, *others]),
        junk=random_part(instance, 0.5, rng),
    )


def districts(graph, rng, count=35):
    """Groups of the 200 to 600 nodes that are the fewest hops from a random one."""
    groups = []
    for centre in rng.choice(list(graph), count).tolist():
        edges, size = nx.bfs_edges(graph, centre), rng.integers(200, 600)
        groups.append([centre, *(v for (_, v), _ in zip(edges, range(size), strict=False))])
    return groups


def districts_on(graph, seed):
    """Good advice is Mehlhorn's tree on the members that the best of ten greedy orders reaches."""
    rng = np.random.default_rng(seed)
    instance = Instance(
        "group_steiner", districts(graph, rng), graph=graph, root=int(rng.choice(list(graph)))
    )
    best = min((solve(shuffled(instance, rng), method="greedy") for _ in range(10)), key=lambda r: r.cost)
    reached = {instance.root}.union(*best.chosen)
    good = mehlhorn(graph, [instance.root, *(min(reached & set(group)) for group in instance.requests)])
    if sum(graph.edges[edge]["weight"] for edge in good) > best.cost:
        good = set(best.chosen)
    return unjudged(instance, good=good, junk=random_part(instance, 0.5, rng))


def monitors_on(network, seed):
    """Good advice is the LP optimum for a random nine tenths of the links."""
    rng, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(network)
    nx.set_node_attributes(graph, dict(enumerate(rng.uniform(1, 10, len(graph)).tolist())), "weight")
    instance = shuffled(Instance("vertex_cover", list(graph.edges), graph=graph), rng)
    past = Instance("vertex_cover", [e for e in instance.requests if rng.random() < 0.9], graph=graph)
    return unjudged(instance, good=optimum(past, integral=False), junk=dear_half(instance))


def multicast_on(network, seed, sources=4, clients=120):
    """A client may join the shortest-path tree of any source."""
    rng, trees = np.random.default_rng(seed), []
    nodes = sorted(max(nx.connected_components(network), key=len))
    for source in rng.choice(nodes, sources, replace=False).tolist():
        trees.append(tree := nx.Graph(root=source))
        before = nx.dijkstra_predecessor_and_distance(network, source)[0]
        tree.add_edges_from((up[0], v, network[up[0]][v]) for v, up in before.items() if v != source)
    instance = Instance("multicast", rng.choice(nodes, clients).tolist(), graph=trees)
    return unjudged(instance, good=optimum(instance), junk=random_part(instance, 0.7, rng))


def facilities(seed, sites=40, clients=250):
    """Points in the unit square, with opening costs near 0.5, 2 or 6."""
    rng = np.random.default_rng(seed)
    distances = np.linalg.norm(rng.random((clients, 1, 2)) - rng.random((sites, 2)), axis=2)
    opening = rng.uniform(0.5, 1.5, sites) * (0.5, 2, 6)[seed % 3]
    instance = Instance("facility_location", list(distances), costs=opening)
    return unjudged(instance, good=optimum(instance), junk=dear_half(instance))


WORK = {
    "Roads, 200 terminals": lambda seeds: [terminals_on(roads(c), s) for c in CITIES for s in seeds],
    "Roads, 35 districts": lambda seeds: [districts_on(roads(c), s) for c in CITIES for s in seeds],
    "Vertex cover, backbones": lambda seeds: [
        monitors_on(topohub_network(k), s) for k in BACKBONES for s in seeds
    ],
    "Vertex cover, 40 × 40 grids": lambda seeds: [monitors_on(nx.grid_2d_graph(40, 40), s) for s in seeds],
    "Multicast, backbones": lambda seeds: [
        multicast_on(topohub_network(k), s) for k in BACKBONES for s in seeds
    ],
    "Facility location": lambda seeds: [facilities(3 * s + i) for s in seeds for i in range(3)],
}


def local_ratio(instance):
    """networkx's vertex cover, with the edges in their order of arrival."""
    left, chosen = costs_of(instance), set()
    for u, v in instance.requests:
        if not chosen & {u, v}:
            u, v = (u, v) if left[u] <= left[v] else (v, u)
            left[v] -= left[u]
            chosen.add(u)
    return sum(cost for v, cost in costs_of(instance).items() if v in chosen)


def simple_costs(case, kind, **options):
    costs = [
        solve(case.instance, case.advice[kind], method=method, **options).cost
        for method in ("greedy", "follow")
    ]
    return costs + ([local_ratio(case.instance)] if case.instance.problem == "vertex_cover" else [])


def over_the_best_rule(cases, kind, method="adaptive", **options):
    """The mean cost over that of whichever simple rule did best on each instance."""
    return float(
        np.mean(
            [
                solve(c.instance, c.advice[kind], method=method, **options).cost
                / min(simple_costs(c, kind, **options))
                for c in cases
            ]
        )
    )

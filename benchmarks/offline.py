"""The offline Steiner solver on large graphs, against the published optima and networkx's Mehlhorn."""

import gzip
import resource
import time

import networkx as nx
import numpy as np

import networks
from steiner_pdla import offline_group_steiner
from workloads import DATA

SECONDS = 10
PACE = {  # PACE 2018, track 3
    "002": 15076,
    "017": 17560,
    "027": 6400931,
    "049": 8300906,
    "063": 9693,
    "073": 35535,
    "098": 80628079,
    "118": 174219813,
    "143": 228330602,
    "150": 253921201,
}


def pace(name):
    """The file as it stands. `load` would turn terminals that are tied on at cost 100000 into groups."""
    with gzip.open(DATA / "pace2018" / "Track3" / f"instance{name}.gr.gz", "rt") as text:
        lines = [line.split() for line in text]
    graph = nx.Graph()
    graph.add_weighted_edges_from(tuple(map(int, words[1:])) for words in lines if words[:1] == ["E"])
    return graph, [int(words[1]) for words in lines if words[:1] == ["T"]]


def row(name, graph, terminals, best=None):
    start = time.perf_counter()
    ours = offline_group_steiner(graph, [[v] for v in terminals], root=terminals[0], time_limit=SECONDS)
    seconds = time.perf_counter() - start
    rival = sum(graph.edges[edge]["weight"] for edge in networks.mehlhorn(graph, terminals))
    ratios = [ours.cost / (best or np.nan), (best or ours.cost) / ours.lower_bound, ours.cost / rival]
    cells = " | ".join("" if np.isnan(ratio) else f"{ratio:.4f}" for ratio in ratios)
    print(f"| {name} | {len(graph):,} | {len(terminals):,} | {cells} | {seconds / SECONDS:.2f} |", flush=True)
    return ratios


def main():
    offline_group_steiner(
        nx.grid_2d_graph(60, 60), [[(i, 7 * i % 60)] for i in range(60)], time_limit=0
    )  # compiles
    print(
        "| Instance | Nodes | Terminals | Cost / optimum | Optimum / bound | Over Mehlhorn | Time / limit |"
    )
    print("|---|---|---|---|---|---|---|")
    means = np.mean([row(f"PACE {name}", *pace(name), best) for name, best in PACE.items()], axis=0)
    print(f"| Mean | | | {' | '.join(f'{mean:.4f}' for mean in means)} | |")
    for city, count in (("ChicagoRegional", 200), ("Sydney", 200), ("Sydney", 2000)):
        graph = networks.roads(city)
        row(city, graph, np.random.default_rng(0).choice(list(graph), count, replace=False).tolist())
    print(f"Peak memory of the process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    main()

"""The offline solvers on work that is too hard to finish, against published optima and rivals."""

import gzip
import pickle
import resource
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse

import networks
from pdla_core import offline_covering_lp
from pdla_datasets import load, random_tree
from pdla_learn import optimum
from setcover_pdla import offline_vertex_cover
from steiner_pdla import offline_facility_location, offline_group_steiner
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


def steinerpy(graph, terminals, ours):
    """Our cost over that of its heuristic mode, and its time, if it ends within three times the limit."""
    script, given = Path(__file__).with_name("steinerpy_tree.py"), pickle.dumps((graph, terminals, SECONDS))
    try:
        run = subprocess.run(
            [sys.executable, script], input=given, capture_output=True, timeout=3 * SECONDS + 2
        )
    except subprocess.TimeoutExpired:
        return "no answer"
    cost, seconds = map(float, run.stdout.split()[-2:]) if not run.returncode else (np.nan, np.nan)
    if cost == np.inf:
        return "not a solution"
    return f"{ours / cost:.3f} in {seconds:.0f} s" if not run.returncode else "failed"


def timed(work, *arguments, **options):
    start = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - start


def row(name, graph, terminals, best=None):
    solve = partial(offline_group_steiner, graph, [[v] for v in terminals], root=terminals[0])
    ours, seconds = timed(solve, time_limit=SECONDS)
    tree, their_time = timed(networks.mehlhorn, graph, terminals)
    hasty, rival = solve(time_limit=their_time), sum(graph.edges[edge]["weight"] for edge in tree)
    ratios = [ours.cost / (best or np.nan), (best or ours.cost) / ours.lower_bound, hasty.cost / rival]
    cells = " | ".join("" if np.isnan(ratio) else f"{ratio:.3f}" for ratio in ratios)
    cells += f" | {steinerpy(graph, terminals, ours.cost)} | {seconds / SECONDS:.2f}"
    print(f"| {name} | {len(graph):,} | {len(terminals):,} | {cells} |", flush=True)
    return ratios


def print_steiner():
    print("| Instance | Nodes | Terminals | Cost | Bound | Over Mehlhorn | Over steinerpy | Time / limit |")
    print("|---|---|---|---|---|---|---|---|")
    means = np.mean([row(f"PACE {name}", *pace(name), best) for name, best in PACE.items()], axis=0)
    print(f"| Mean | | | {' | '.join(f'{mean:.3f}' for mean in means)} | | |")
    for city, count in (("ChicagoRegional", 200), ("Sydney", 200), ("Sydney", 2000)):
        graph = networks.roads(city)
        row(city, graph, np.random.default_rng(0).choice(list(graph), count, replace=False).tolist())
    print(f"Peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


def hard_work():
    rng, sydney = np.random.default_rng(0), networks.roads("Sydney")
    rows = sparse.random_array((5000, 20_000), density=0.01, format="csr", rng=rng)
    distances = np.linalg.norm(rng.random((1500, 1, 2)) - rng.random((1000, 2)), axis=2)
    return {
        "Sydney, 35 districts": partial(offline_group_steiner, sydney, networks.districts(sydney, rng)),
        "A tree of 200,000 nodes, 3,000 groups": partial(optimum, random_tree(200_000, 3000)),
        "1,000 facilities, 1,500 clients": partial(
            offline_facility_location, rng.uniform(1, 3, 1000), distances
        ),
        "rail516 (best known 182)": partial(optimum, load(DATA / "orlib" / "rail516.txt")),
        "Vertex cover, frb30-15-1 (optimum 420)": partial(optimum, load(DATA / "dimacs" / "frb30-15-1.mis")),
        "Vertex cover, a million edges": partial(offline_vertex_cover, rng.integers(10**5, size=(10**6, 2))),
        "The same, fractional": partial(
            offline_vertex_cover,
            rng.integers(10**5, size=(10**6, 2)),
            weight=rng.uniform(1, 10, 10**5),
            integral=False,
        ),
        "LP, a million entries": partial(offline_covering_lp, rng.uniform(0.1, 1, 20_000), rows),
    }


def seconds_to_stop(work):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    timer, start = threading.Timer(2.0, signal.raise_signal, [signal.SIGINT]), time.perf_counter()
    timer.start()
    try:
        work(time_limit=60)
        timer.cancel()
    except KeyboardInterrupt:
        return f"{time.perf_counter() - start - 2.0:.2f}"
    return "done before"


def print_limits(limit=SECONDS):
    print("\n| Work | Cost | Bound | Time / limit | Seconds after Ctrl-C |\n|---|---|---|---|---|")
    for name, work in hard_work().items():
        work(time_limit=1)  # compiles
        best, seconds = timed(work, time_limit=limit)
        cells = f"{best.cost:.5g} | {best.lower_bound:.5g} | {seconds / limit:.2f} | {seconds_to_stop(work)}"
        print(f"| {name} | {cells} |", flush=True)


def main():
    offline_group_steiner(
        networks.roads("Sydney"), [[v] for v in range(4000, 4050)], time_limit=1
    )  # compiles
    print_steiner()
    print_limits()


if __name__ == "__main__":
    main()

"""Speed as ratios measured side by side, warm, with peak memory. Arguments pick benchmarks by name."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import networks
from pdla_core import online_covering_lp
from pdla_datasets import load
from setcover_pdla import OnlineVertexCover, online_set_cover, online_vertex_cover
from steiner_pdla import OnlineGroupSteiner, online_group_steiner
from timing import best_times, duration, peak_megabytes
from workloads import DATA, oregon_weeks


def report(name, ours, other, limit, memory):
    verdict = "" if limit is None else f"≤ {limit:.3g}" + ("" if ours <= limit * other else ", missed")
    print(
        f"| {name} | {duration(ours)} | {duration(other)} | {ours / other:.3g} | {verdict} | {memory} |",
        flush=True,
    )


def race(name, ours, other, limit, repeats=7, per=1):
    mine, theirs = best_times(ours, other, repeats=repeats)
    report(name, mine / per, theirs / per, limit, f"{peak_megabytes(ours):.1f} MB")


def growth(name, make, size, limit, repeats=3):
    """Ten times the size against the size."""
    large, small = make(10 * size), make(size)
    times = best_times(large, small, repeats=repeats)
    report(name, *times, limit, f"{peak_megabytes(large):.1f} MB against {peak_megabytes(small):.1f}")


def oregon():
    week = oregon_weeks()[0]
    graph, index = week.graph, {v: j for j, v in enumerate(week.graph)}
    edges = np.array([(index[u], index[v]) for u, v in week.requests])
    costs = np.array([cost for _, cost in graph.nodes(data="weight")])
    rows = sparse.csr_array((np.ones(edges.size), np.sort(edges).ravel(), np.arange(0, edges.size + 1, 2)))

    def networkx():
        nx.approximation.min_weighted_vertex_cover(graph, "weight")

    def highs():
        linprog(costs, -rows, -np.ones(len(edges)), bounds=(0, 1))

    def from_arrays(method):
        return lambda: online_vertex_cover(edges, weight=costs, method=method)

    race("Oregon-1 from a graph / networkx", lambda: online_vertex_cover(graph), networkx, 2, 20)
    race("Oregon-1 from arrays / `direct`", from_arrays("adaptive"), from_arrays("direct"), 3, 20)
    advice = online_vertex_cover(edges, weight=costs, rounding=None).fractional
    advice = np.array(list(advice.values()))
    advised = [
        partial(online_vertex_cover, edges, advice, weight=costs, method=m) for m in ("adaptive", "direct")
    ]
    race("The same with advice", *advised, 3, 20)
    race("Oregon-1 from arrays, `direct` / networkx", from_arrays("direct"), networkx, 1 / 3, 20)
    fractional = partial(online_covering_lp, costs, rows, upper=1, method="direct")
    race("Oregon-1 fractional, `direct` / HiGHS", fractional, highs, 1 / 30)
    one_edge(week.requests, dict(graph.nodes(data="weight")))


def one_edge(edges, costs):
    def ours():
        cover = OnlineVertexCover(costs).cover
        for edge in edges:
            cover(edge)

    def local_ratio():
        left, chosen = dict(costs), set()

        def step(edge):
            u, v = edge
            if u in chosen or v in chosen:
                return []
            if left[v] < left[u]:
                u, v = v, u
            left[v] -= left[u]
            chosen.add(u)
            return [u]

        for edge in edges:
            step(edge)

    race("One `cover` call / a local-ratio step", ours, local_ratio, 10, 15, per=len(edges))


def rail():
    instance = load(DATA / "orlib" / "rail516.txt")
    costs, starts = np.array(list(instance.costs.values())), np.cumsum([0, *map(len, instance.requests)])
    rows = sparse.csr_array((np.ones(starts[-1]), np.concatenate(instance.requests) - 1, starts))
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            path := f"{folder}/rail.npz", costs=costs, rows=rows.tocsc().indices, starts=rows.tocsc().indptr
        )
        output = subprocess.check_output(
            [sys.executable, Path(__file__).with_name("ortools_greedy.py"), path]
        )
    solving, building_too = map(float, output.split()[-2:])

    default, direct = (partial(online_set_cover, costs, rows, method=m) for m in ("adaptive", "direct"))
    for name, ours, theirs in (
        ("rail516 / OR-Tools' greedy, from the matrix", default, building_too),
        ("rail516, `direct` / OR-Tools' greedy, model already built", direct, solving),
    ):
        report(name, best_times(ours)[0], theirs, 1, f"{peak_megabytes(ours):.1f} MB")


def many_edges():
    def make(count, vertices):
        rng = np.random.default_rng(0)
        edges, costs = rng.integers(vertices, size=(count, 2)), 1 - rng.random(vertices)
        return lambda: online_vertex_cover(edges, weight=costs, history=False)

    growth("10 / 1 million edges, 100,000 vertices", lambda count: make(count, 10**5), 10**6, 15)
    growth("10 / 1 million edges, 10 for each vertex", lambda count: make(count, count // 10), 10**6, 15)


def large_trees():
    def per_spanned_edge(size):
        rng = np.random.default_rng(0)
        parents = rng.integers(np.arange(1, size))
        groups, above, spanned = rng.integers(1, size, size=(10_000, 8)).tolist(), [0, *parents.tolist()], 0
        for group in groups:
            seen = {0}
            for v in group:
                while v not in seen:
                    seen.add(v)
                    v = above[v]
            spanned += len(seen) - 1
        edges, costs, times = np.column_stack([parents, np.arange(1, size)]), 1 - rng.random(size - 1), []
        for _ in range(3):
            solver, start = OnlineGroupSteiner(edges, weight=costs), time.perf_counter()
            solver.cover_all(groups)
            times.append(time.perf_counter() - start)
        return min(times) / spanned, peak_megabytes(lambda: online_group_steiner(edges, groups, weight=costs))

    (large, high), (small, low) = per_spanned_edge(10**6), per_spanned_edge(10**5)
    report(
        "Trees of 1,000,000 / 100,000 nodes, per spanned edge",
        large,
        small,
        2,
        f"{high:.0f} MB against {low:.0f}",
    )


def caterpillar():
    def make(depth, spine_price=1):
        rng, spine = np.random.default_rng(0), np.arange(depth)
        edges = np.concatenate(
            [np.column_stack([spine, spine + 1]), np.column_stack([spine + 1, spine + 1 + depth])]
        )
        groups = [
            [2 * depth],
            *(depth + 1 + rng.integers(depth, size=(20, 8))).tolist(),
            range(depth + 1, 2 * depth),
        ]
        costs = (1 - rng.random(len(edges))) * np.repeat([spine_price, 1], depth)
        return lambda: online_group_steiner(edges, groups[::-1], weight=costs)

    growth("Caterpillar of depth 100,000 / 10,000", make, 10**4, 20)
    growth("The same with a free spine", lambda depth: make(depth, 0), 10**4, 20)


def long_row():
    def make(size):
        rng = np.random.default_rng(0)
        costs, advice, row = 1 - rng.random(size), rng.random(size), sparse.csr_array(np.ones((1, size)))
        return lambda: online_covering_lp(costs, row, advice / advice.sum(), upper=1)

    growth("Row of 100,000 / 10,000 entries, dense advice", make, 10**4, 20)


def tenfold(graph):
    """Ten copies of a city in a ring, each joined to the next by a hundred roads."""
    size, rng = max(graph) + 1, np.random.default_rng(0)
    larger = nx.Graph()
    for copy in range(10):
        larger.add_weighted_edges_from(
            (u + copy * size, v + copy * size, w) for u, v, w in graph.edges(data="weight")
        )
        gates = rng.choice(list(graph), 100).tolist()
        larger.add_weighted_edges_from((v + copy * size, v + (copy + 1) % 10 * size, 1.0) for v in gates)
    return larger


def roads():
    city = networks.roads("Sydney")
    for name, graph, count, repeats in (("Sydney", city, 2000, 5), ("Ten Sydneys", tenfold(city), 20_000, 1)):
        rng = np.random.default_rng(0)
        root, *terminals = rng.choice(list(graph), count + 1, replace=False).tolist()
        advice, groups = networks.mehlhorn(graph, [root, *terminals]), networks.districts(graph, rng)
        runs = [
            partial(online_group_steiner, graph, requests, advice, root=root)
            for requests in ([[v] for v in terminals], groups)
        ]
        times = best_times(*runs, partial(networks.mehlhorn, graph, [root, *terminals]), repeats=repeats)
        memory = [f"{peak_megabytes(run):.0f} MB" for run in runs]
        report(
            f"{name}, {count:,} terminals with advice / networkx's Mehlhorn",
            times[0],
            times[2],
            0.4,
            memory[0],
        )
        report(f"{name}, 35 groups of hundreds / those terminals", times[1], times[0], 3, memory[1])


FIRST_CALLS = """
from pdla_core import online_covering_lp
from setcover_pdla import online_vertex_cover
from steiner_pdla import online_group_steiner
online_covering_lp([1, 2, 3], [[1, 1, 0], [0, 1, 1]])
online_vertex_cover([(0, 1), (1, 2)])
online_group_steiner([(0, 1), (1, 2), (2, 0), (2, 3)], [[1], [3]])
"""


def first_call():
    def fresh(code):
        def run():
            with tempfile.TemporaryDirectory() as cache:
                environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PDLA_COMPILE": "auto"}
                subprocess.run(
                    [sys.executable, "-c", code], env=environment, cwd=cache, check=True, capture_output=True
                )

        return run

    readme = (Path(__file__).parents[1] / "README.md").read_text().split("```python")[1].split("```")[0]
    imports = "import networkx, numba, numpy, scipy.optimize, scipy.sparse"
    times = best_times(fresh(FIRST_CALLS), fresh(imports), fresh(readme), repeats=3)
    report("Three small first calls, empty cache / importing our dependencies", *times[:2], 3, "")
    report("The README's example, empty cache / the same", times[2], times[1], None, "")


if __name__ == "__main__":
    print("| Work | Time | Against | Ratio | Target | Peak memory |\n|---|---|---|---|---|---|")
    for benchmark in (oregon, rail, many_edges, large_trees, caterpillar, long_row, roads, first_call):
        if sys.argv[1:] and benchmark.__name__ not in sys.argv[1:]:
            continue
        if benchmark in (oregon, rail, roads) and not DATA.is_dir():
            print(f"| {benchmark.__name__}: skipped, since ../shared/data is absent | | | | | |")
        else:
            benchmark()

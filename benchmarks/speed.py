"""Speed as ratios measured side by side, warm, on several seeds. Arguments pick benchmarks by name."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import networks
from demand import header, row
from pdla_core import online_covering_lp
from pdla_datasets import load
from setcover_pdla import OnlineVertexCover, online_set_cover, online_vertex_cover
from steiner_pdla import OnlineGroupSteiner, online_group_steiner
from timing import best_times, duration, peak_megabytes
from workloads import DATA, oregon_weeks

SEEDS = 3


class Timing(NamedTuple):
    name: str
    ours: float
    other: float
    limit: float  # the target for their ratio
    megabytes: float


def race(name, ours, other, limit, repeats=7, per=1):
    mine, theirs = best_times(ours, other, repeats=repeats)
    return Timing(name, mine / per, theirs / per, limit, peak_megabytes(ours))


def growth(name, make, size, limit):
    """Ten times the size against the size."""
    return race(name, make(10 * size), make(size), limit, 3)


def oregon(seed):
    week = oregon_weeks(seed)[0]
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

    yield race("Oregon-1 from a graph / networkx", lambda: online_vertex_cover(graph), networkx, 2, 20)
    yield race("Oregon-1 from arrays / `direct`", from_arrays("adaptive"), from_arrays("direct"), 3, 20)
    advice = online_vertex_cover(edges, weight=costs, rounding=None).fractional
    advice = np.array(list(advice.values()))
    advised = [
        partial(online_vertex_cover, edges, advice, weight=costs, method=m) for m in ("adaptive", "direct")
    ]
    yield race("The same with advice", *advised, 3, 20)
    yield race("Oregon-1 from arrays, `direct` / networkx", from_arrays("direct"), networkx, 1 / 3, 20)
    fractional = partial(online_covering_lp, costs, rows, upper=1, method="direct")
    yield race("Oregon-1 fractional, `direct` / HiGHS", fractional, highs, 1 / 30)
    yield one_edge(week.requests, dict(graph.nodes(data="weight")))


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

    return race("One `cover` call / a local-ratio step", ours, local_ratio, 10, 15, per=len(edges))


def rail(seed):
    instance = load(DATA / "orlib" / "rail516.txt")
    costs, starts = np.array(list(instance.costs.values())), np.cumsum([0, *map(len, instance.requests)])
    rows = sparse.csr_array((np.ones(starts[-1]), np.concatenate(instance.requests) - 1, starts))
    rows = rows[np.random.default_rng(seed).permutation(rows.shape[0])]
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
        yield Timing(name, best_times(ours)[0], theirs, 1, peak_megabytes(ours))


def many_edges(seed):
    def make(count, vertices):
        rng = np.random.default_rng(seed)
        edges, costs = rng.integers(vertices, size=(count, 2)), 1 - rng.random(vertices)
        return lambda: online_vertex_cover(edges, weight=costs, history=False)

    yield growth("10 / 1 million edges, 100,000 vertices", lambda count: make(count, 10**5), 10**6, 15)
    yield growth(
        "10 / 1 million edges, 10 for each vertex", lambda count: make(count, count // 10), 10**6, 15
    )


def large_trees(seed):
    def per_spanned_edge(size):
        rng = np.random.default_rng(seed)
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
            solver, start = OnlineGroupSteiner(edges, root=0, weight=costs), time.perf_counter()
            solver.cover_all(groups)
            times.append(time.perf_counter() - start)
        return min(times) / spanned, peak_megabytes(
            lambda: online_group_steiner(edges, groups, root=0, weight=costs)
        )

    (large, megabytes), (small, _) = per_spanned_edge(10**6), per_spanned_edge(10**5)
    yield Timing("Trees of 1,000,000 / 100,000 nodes, per spanned edge", large, small, 2, megabytes)


def caterpillar(seed):
    def make(depth, spine_price=1):
        rng, spine = np.random.default_rng(seed), np.arange(depth)
        edges = np.concatenate(
            [np.column_stack([spine, spine + 1]), np.column_stack([spine + 1, spine + 1 + depth])]
        )
        groups = [
            [2 * depth],
            *(depth + 1 + rng.integers(depth, size=(20, 8))).tolist(),
            range(depth + 1, 2 * depth),
        ]
        costs = (1 - rng.random(len(edges))) * np.repeat([spine_price, 1], depth)
        return lambda: online_group_steiner(edges, groups[::-1], root=0, weight=costs)

    yield growth("Caterpillar of depth 100,000 / 10,000", make, 10**4, 20)
    yield growth("The same with a free spine", lambda depth: make(depth, 0), 10**4, 20)


def long_row(seed):
    def make(size):
        rng = np.random.default_rng(seed)
        costs, advice, row = 1 - rng.random(size), rng.random(size), sparse.csr_array(np.ones((1, size)))
        return lambda: online_covering_lp(costs, row, advice / advice.sum(), upper=1)

    yield growth("Row of 100,000 / 10,000 entries, dense advice", make, 10**4, 20)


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


def roads(seed):
    city = networks.roads("Sydney")
    for name, graph, count, repeats in (("Sydney", city, 2000, 5), ("Ten Sydneys", tenfold(city), 20_000, 1)):
        rng = np.random.default_rng(seed)
        root, *terminals = rng.choice(list(graph), count + 1, replace=False).tolist()
        advice, groups = networks.mehlhorn(graph, [root, *terminals]), networks.districts(graph, rng)
        runs = [
            partial(online_group_steiner, graph, requests, advice, root=root)
            for requests in ([[v] for v in terminals], groups)
        ]
        times = best_times(*runs, partial(networks.mehlhorn, graph, [root, *terminals]), repeats=repeats)
        memory = list(map(peak_megabytes, runs))
        yield Timing(
            f"{name}, {count:,} terminals with advice / Mehlhorn", times[0], times[2], 0.4, memory[0]
        )
        yield Timing(f"{name}, 35 groups of hundreds / those terminals", times[1], times[0], 3, memory[1])


def report(timings):
    """One piece of work, on each seed."""
    (name, ours, _, limit, _), ratios = timings[0], [timing.ours / timing.other for timing in timings]
    target = f"≤ {limit:.3g}" + ("" if max(ratios) <= limit else ", missed")
    megabytes = max(timing.megabytes for timing in timings)
    row(name, duration(ours), f"{np.median(ratios):.3g}", f"{max(ratios):.3g}", target, f"{megabytes:.1f}")


if __name__ == "__main__":
    header("Work", "Time", "Median ratio", "Worst seed", "Target", "Peak MB")
    for benchmark in (oregon, rail, many_edges, large_trees, caterpillar, long_row, roads):
        if sys.argv[1:] and benchmark.__name__ not in sys.argv[1:]:
            continue
        if benchmark in (oregon, rail, roads) and not DATA.is_dir():
            row(f"{benchmark.__name__}: skipped, since ../shared/data is absent")
            continue
        for timings in zip(*(list(benchmark(seed)) for seed in range(SEEDS)), strict=True):
            report(timings)

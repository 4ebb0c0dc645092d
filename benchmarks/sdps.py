"""SDPLIB's max-cut duals in ten batches of edges, and a larger graph: cost, bound, time and memory."""

import time
from dataclasses import replace

import networkx as nx
import numpy as np
from scipy import sparse

from pdla_datasets import Instance, load
from pdla_learn import optimum, solve
from timing import best_times, peak_megabytes
from workloads import DATA

OPTIMA = {"mcp100": 226.1574, "mcp124-3": 467.7501, "mcp250-2": 531.9301, "mcp500-2": 1070.057}  # SDPLIB 1.2


def in_batches(instance, seed=0, batches=10):
    """The demand is the Laplacian of the edges so far."""
    edges = sparse.coo_array(sparse.triu(-instance.requests[0], 1))
    batch, demands = np.random.default_rng(seed).permutation(edges.nnz) % batches, []
    for kept in (batch <= k for k in range(batches)):
        links = sparse.csr_array((edges.data[kept], (edges.row[kept], edges.col[kept])), shape=edges.shape)
        demands.append(sparse.diags_array((links + links.T).sum(axis=0)) - links - links.T)
    return replace(instance, requests=demands)


def max_cut(size):
    matrices = [sparse.coo_array(([1.0], ([j], [j])), shape=(size, size)) for j in range(size)]
    demand = nx.laplacian_matrix(nx.gnm_random_graph(size, 5 * size, seed=0)) / 4
    return Instance("covering_sdp", [demand], costs=np.ones(size), matrices=matrices)


def junk_for(best, seed=0):
    """Random values that cost half as much as the optimum, as much, twice and ten times as much."""
    values = np.random.default_rng(seed).random(len(best.x))
    return [values * times * best.cost / values.sum() for times in (0.5, 1, 2, 10)]


def print_costs():
    print("| Instance | None | Optimum | Junk | `direct` | `greedy` | Optimum / bound | Offline gap | in |")
    print("|---|---|---|---|---|---|---|---|---|")
    for name, published in OPTIMA.items():
        whole, start = load(DATA / "sdplib" / f"{name}.dat-s"), time.perf_counter()
        best, seconds = optimum(whole, time_limit=30), time.perf_counter() - start
        alone = solve(instance := in_batches(whole))
        costs = [alone.cost, solve(instance, best).cost, max(solve(instance, x).cost for x in junk_for(best))]
        costs += [solve(instance, method=method).cost for method in ("direct", "greedy")]
        cells = " | ".join(
            f"{ratio:.3f}" for ratio in (*np.array(costs) / published, published / alone.lower_bound)
        )
        print(f"| {name} | {cells} | {best.cost / best.lower_bound - 1:.0e} | {seconds:.1f} s |", flush=True)


def print_speed(instance):
    matrix, start = instance.requests[-1].toarray(), time.perf_counter()
    size = peak_megabytes(lambda: solve(instance).lower_bound)
    ours = time.perf_counter() - start
    (one,) = best_times(lambda: np.linalg.eigh(matrix), repeats=3)
    if ours < 20:
        (ours,) = best_times(lambda: solve(instance).lower_bound, repeats=2)
    print(
        f"| {len(matrix):,} | {ours:.1f} s | {ours / one / len(instance.requests):.1f} | {size:.0f} MB |",
        flush=True,
    )


def main():
    print_costs()
    print("\n| d | Time | `eigh`s for each demand | Peak memory |\n|---|---|---|---|")
    print_speed(in_batches(load(DATA / "sdplib" / "mcp500-2.dat-s")))
    print_speed(in_batches(max_cut(2000)))


if __name__ == "__main__":
    main()

"""2,000 terminals with Mehlhorn's tree as advice, over the time of networkx's Mehlhorn, on many seeds."""

import gc
import time

import networkx as nx
import numpy as np

from demand import header, row
from networks import CITIES, mehlhorn, roads
from steiner_pdla import online_group_steiner
from workloads import DATA

SEEDS, TERMINALS = 20, 2000


def thinned_grid(seed):
    """220 by 220, without 28% of its edges, and with lognormal costs."""
    rng, grid = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(220, 220))
    grid.remove_edges_from([edge for edge in grid.edges if rng.random() < 0.28])
    grid = grid.subgraph(max(nx.connected_components(grid), key=len)).copy()
    nx.set_edge_attributes(grid, {edge: rng.lognormal() for edge in grid.edges}, "weight")
    return grid


def timed(work):
    gc.collect()
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def ratio(graph, seed):
    terminals = np.random.default_rng(seed).choice(list(graph), TERMINALS, replace=False).tolist()
    advice, theirs = timed(lambda: mehlhorn(graph, terminals))
    groups = [[terminal] for terminal in terminals]
    runs = (timed(lambda: online_group_steiner(graph, groups, advice, root=terminals[0])) for _ in range(2))
    return min(seconds for _, seconds in runs) / theirs


def main():
    header("Graph", "Median", "Worst seed")
    cities = {city: roads(city) for city in CITIES} if DATA.is_dir() else {}
    for name in ("A thinned grid", *cities):
        ratios = [ratio(cities.get(name) or thinned_grid(seed), seed) for seed in range(SEEDS)]
        row(name, np.median(ratios), max(ratios))


if __name__ == "__main__":
    main()

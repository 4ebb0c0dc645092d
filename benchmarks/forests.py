"""Steiner forest on real roads, beside greedy, Berman and Coulston's rule, and the primal-dual algorithm."""

import networkx as nx
import numpy as np

import textbook
from demand import header, row
from networks import CITIES, roads
from steiner_pdla import OnlineSteinerForest, offline_steiner_forest, online_steiner_forest
from timing import best_times
from workloads import DATA

PAIRS, SEEDS, SECONDS = 100, (0, 1, 2), 10
NEAR = 300  # A near pair's second node is one of so many that are fewest edges from the first.


def pairs_on(graph, seed, are_near):
    rng, nodes = np.random.default_rng(seed), list(graph)
    pairs = []
    for u in rng.choice(nodes, PAIRS).tolist():
        others = (
            [v for _, (_, v) in zip(range(NEAR), nx.bfs_edges(graph, u), strict=False)] if are_near else nodes
        )
        pairs.append((u, others[rng.integers(len(others))]))
    return pairs


def ratios(graph, pairs):
    greedy, best = (
        textbook.greedy_forest(graph, pairs),
        offline_steiner_forest(graph, pairs, time_limit=SECONDS),
    )
    costs = [
        online_steiner_forest(graph, pairs).cost,
        textbook.berman_coulston(graph, pairs),
        best.cost,
        textbook.primal_dual_forest(graph, pairs)[0],
        best.lower_bound,
    ]
    ours, reading, theirs = best_times(
        lambda: online_steiner_forest(graph, pairs),
        lambda: OnlineSteinerForest(graph),
        lambda: textbook.greedy_forest(graph, pairs),
        repeats=3,
    )
    advised = online_steiner_forest(graph, pairs, best).cost
    return [*(cost / greedy for cost in costs), advised / best.cost, reading / theirs, ours / theirs]


def main():
    names = ("Online", "Berman–Coulston", "Offline", "Primal-dual", "Bound", "Advised / offline")
    header("Roads", "Pairs", *names, "Reading / networkx", "Time / networkx", "Worst seed's time")
    for city in CITIES:
        graph = roads(city)
        for are_near in (False, True):
            table = np.array([ratios(graph, pairs_on(graph, seed, are_near)) for seed in SEEDS])
            row(city, "near" if are_near else "far", *table.mean(axis=0), table[:, -1].max())


if __name__ == "__main__" and DATA.is_dir():
    main()

"""What advice learnt from four days costs on the days after."""

from dataclasses import replace

import numpy as np

import networks
from pdla_datasets import Instance, load
from pdla_learn import learn_advice, solve
from pdla_learn.history import History
from pdla_learn.replaying import STRATEGIES, Replay
from workloads import DATA, ORLIB

PAST = 4


def road_days(graph, seed, days=5):
    """Each day brings 180 of 200 regular terminals, and 10 strangers."""
    rng, nodes = np.random.default_rng(seed), list(graph)
    root, *regulars = rng.choice(nodes, 201, replace=False).tolist()
    drawn = [[*rng.choice(regulars, 180, replace=False), *rng.choice(nodes, 10)] for _ in range(days)]
    return [
        Instance("group_steiner", rng.permutation(day)[:, None].tolist(), graph=graph, root=root)
        for day in drawn
    ]


def row_days(name, part, seed, days=8):
    """Each day brings a random part of an OR-Library file's rows."""
    rng, whole = np.random.default_rng(seed), load(DATA / "orlib" / f"scp{name}.txt")
    rows = whole.requests
    return [
        replace(whole, requests=[rows[i] for i in rng.permutation(len(rows))[: int(part * len(rows))]])
        for _ in range(days)
    ]


def over_no_advice(days):
    """For `auto` and each strategy, the cost of the later days over their cost with no advice."""
    history = History(days[:PAST], 0.5, False, None)
    panel = [history.advice(name, PAST) or None for name in (Replay(history).settle("auto"), *STRATEGIES)]
    alone, *advised = (sum(solve(day, advice).cost for day in days[PAST:]) for advice in (None, *panel))
    return np.array(advised) / alone


def main():
    print(f"| Rows each day | auto | {' | '.join(STRATEGIES)} |\n|---|---|{'---|' * len(STRATEGIES)}")
    for part in (0.3, 0.6, 0.9):
        means = np.mean([over_no_advice(row_days(name, part, s)) for name in ORLIB for s in range(3)], axis=0)
        print(f"| {part:.0%} | {' | '.join(f'{mean:.3f}' for mean in means)} |", flush=True)
    for city in networks.CITIES:
        ratios = []
        for *past, today in (road_days(networks.roads(city), seed) for seed in range(3)):
            advice = learn_advice(past, time_limit=5)
            ratios.append(solve(today, advice).cost / solve(today, method="greedy").cost)
        print(f"{city}, the fifth day over greedy, for three seeds: {np.round(ratios, 3)}", flush=True)


if __name__ == "__main__":
    main()

"""Penalties and covering twice. `python benchmarks/planning.py TABLE...` prints only those tables."""

import sys
import time
from dataclasses import replace

import numpy as np

import field
import textbook
import workloads
from demand import SECONDS, STREAMS, header, in_batches, posed, row
from pdla_datasets import load
from pdla_learn import learn_advice, optimum, solve

COLOGNE = {"i101M2": 315925.310, "i104M3": 97148.789, "i201M3": 628833.614, "i204M2": 161700.545}
PENALTIES = (100, 200, 400, 1000)  # metres


def by_pcst_fast(instance):
    """Cost and seconds of Hegde, Indyk and Schmidt's code for Goemans and Williamson's algorithm."""
    from pcst_fast import pcst_fast

    index = {v: j for j, v in enumerate(instance.graph)}
    tails, heads, costs = zip(*instance.graph.edges(data="weight"), strict=True)
    ends, costs = np.array([[*map(index.get, tails)], [*map(index.get, heads)]]).T, np.array(costs)
    prizes = np.zeros(len(index))
    np.add.at(prizes, [index[v] for (v,) in instance.requests], instance.penalty)
    start = time.perf_counter()
    nodes, edges = pcst_fast(ends.copy(), prizes, costs, index[instance.root], 1, "strong", 0)
    return costs[edges].sum() + prizes.sum() - prizes[nodes].sum(), time.perf_counter() - start


def prizes():
    header("Instance", "Cost / optimum", "Optimum / bound", "Seconds", "pcst_fast / optimum", "Its seconds")
    work = [(name, load(field.FIELD / "prizes" / f"{name}.stp.gz"), best) for name, best in COLOGNE.items()]
    for stream, penalty in (("Taxi days", 150), ("Chicago's weeks", 1000), ("Uber days", 20)):
        instance = replace(field.as_tree(stream, field.periods(stream)[1]), penalty=penalty)
        work.append((f"{stream}, {penalty:,} m", instance, None))
    for name, instance, published in work:
        start, best = time.perf_counter(), optimum(instance, time_limit=10)
        seconds, (theirs, quickly) = time.perf_counter() - start, by_pcst_fast(instance)
        known = published or best.cost
        ratio = f"{best.cost / published:.5f}" if published else ""
        row(name, ratio, known / best.lower_bound, f"{seconds:.1f}", theirs / known, quickly)


def rival_costs(instance, seed=0):
    """Greedy, a coin with odds of penalty / path, and always joining."""
    rng, penalty = np.random.default_rng(seed), instance.penalty
    rules = (lambda path: path <= penalty, lambda path: rng.random() * path <= penalty, lambda _: True)
    return [
        textbook.nearest_path(instance.graph, instance.root, instance.requests, penalty, r) for r in rules
    ]


def penalties():
    header("Work", "Penalty", "Greedy", "Coin", "Always", "Default", "Learnt", "In batches", "Hindsight")
    for stream, penalty in ((s, p) for s in STREAMS for p in PENALTIES):
        table = []
        for seed, days in enumerate(posed(field.as_tree, stream, trials=6)):
            *past, today = (replace(day, penalty=penalty) for day in days)
            ours = [solve(today).cost, solve(today, learn_advice(past, time_limit=SECONDS)).cost]
            hindsight = optimum(today, time_limit=1).cost
            table.append([*rival_costs(today, seed), *ours, in_batches(today), hindsight])
        means = np.mean(table, axis=0)
        row(stream, f"{penalty:,} m", *(means / means[:3].min()))


def twice_ratios(instance):
    """With no advice, with the optimum as advice, and by `greedy`; all over the optimum."""
    best = optimum(instance := replace(instance, times=2), time_limit=20)
    runs = solve(instance), solve(instance, best), solve(instance, method="greedy")
    return [run.cost / best.cost for run in runs]


def twice():
    header("OR-Library, each element twice", "No advice", "The optimum as advice", "`greedy`")
    table = np.array([twice_ratios(case.instance) for case in workloads.orlib()])
    row("Mean", *table.mean(axis=0))
    row("Worst", *table.max(axis=0))


if __name__ == "__main__":
    for table in (prizes, penalties, twice) if field.FIELD.is_dir() else ():
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()

"""Does good advice bring the cost near the optimum, and does bad advice do little harm, on any costs?

`python benchmarks/promises.py TABLE...` prints only those tables.
"""

import sys
from functools import cache

import networkx as nx
import numpy as np
from joblib import Parallel, delayed

import corpus
from demand import header, row
from pdla_core import OnlineCovering
from pdla_datasets import oregon1
from pdla_learn import learn_advice, optimum, solve
from workloads import DATA, ORLIB, Sets, hubs, shuffled, ski_rental

SEEDS = (2, 3)  # The rule was designed on the seeds 0 and 1.
SECONDS = 5  # for an offline solution of Oregon-1. To prove one optimal can take a minute.
LAMS = (0.0, 0.1, 0.5)


@cache
def oregon_by_degree(power):
    """The nine weeks. A router costs this power of its degree in that week."""
    weeks = oregon1(DATA / "oregon1")
    for week in weeks:
        nx.set_node_attributes(week.graph, {v: d**power for v, d in week.graph.degree}, "weight")
    return weeks


def over_follow(instance, advice):
    return solve(instance, advice).cost / solve(instance, advice, method="follow").cost


def on_oregon(power, weeks_ago, seeds=range(5), seconds=SECONDS):
    weeks = oregon_by_degree(power)
    advice = optimum(weeks[-1 - weeks_ago], time_limit=seconds)
    return [over_follow(shuffled(weeks[-1], np.random.default_rng(seed)), advice) for seed in seeds]


def on_sets_by_size(name, seed):
    rng, instance = np.random.default_rng(seed), corpus.orlib(name)
    instance = corpus.with_costs(instance, corpus.drawn_costs(instance, "rising", rng))
    return over_follow(shuffled(instance, rng), optimum(instance, time_limit=corpus.SECONDS))


def on_hubs(count, seed, has_cycle):
    """The edge that closes the cycle is of no use, so the tree's optimum is the graph's too."""
    return over_follow(hubs(count, seed, has_cycle), optimum(hubs(count, seed), time_limit=corpus.SECONDS))


def on_skis(seed=0):
    """Over the optimum, through `OnlineCovering`, with the advice always to rent."""
    instance = ski_rental()
    solver = OnlineCovering(Sets(instance.costs), set(range(1, len(instance.costs))), seed=seed)
    solver.cover_all(instance.requests)
    return solver.result().cost / instance.costs[0]


def learnt_on_oregon(week, time_limit=None):
    """Over the best offline solution, with advice learnt from up to three weeks before."""
    rng = np.random.default_rng(0)
    *past, present = (shuffled(each, rng) for each in oregon_by_degree(1)[: week + 1])
    advice = learn_advice(past[-3:], time_limit=time_limit)
    return solve(present, advice).cost / optimum(present, time_limit=time_limit or SECONDS).cost


def investments():
    """Work on which the things that serve the most requests also cost the most."""

    def show(title, ratios):
        row(title, np.mean(ratios), max(ratios))

    header("With the optimum as advice, over `follow`", "Mean", "Worst")
    for name, power in (("its degree", 1), ("the root of its degree", 0.5)):
        show(f"Oregon-1, a router costs {name}", on_oregon(power, 0))
        show("The same with last week's cover", on_oregon(power, 1))
    show("OR-Library, a set costs about its size", [on_sets_by_size(n, s) for n in ORLIB for s in SEEDS])
    for name, has_cycle in (("Hubs on a tree", False), ("Hubs with one cycle", True)):
        show(name, [on_hubs(count, seed, has_cycle) for count in (30, 300, 1500) for seed in range(5)])

    header("Over the optimum", "Mean", "Worst")
    show("Oregon-1 by degree, with `learn_advice`", [learnt_on_oregon(week) for week in (1, 2, 8)])
    show("Ski rental as a problem of your own, advised to rent", [on_skis()])


def runs_of(family, cost_kind, seed):
    """A record of the costs for each order and each kind of advice."""
    case, runs = corpus.case(family, cost_kind, seed), []
    for order in corpus.ORDERS:
        shared = {
            "family": family,
            "optimum": case.optimum,
            "alone": case.cost(order, "none"),
            "greedy": case.cost(order, "none", method="greedy"),
        }
        runs.append(shared | {"kind": "none", 0.1: shared["alone"], "follow": shared["greedy"]})
        for kind in corpus.ADVICE:
            run = {"kind": "junk" if kind in corpus.JUNK else kind}
            run["follow"] = case.cost(order, kind, method="follow")
            for lam in LAMS if kind in ("optimal", "misguided", "random half") else (0.1,):
                run[lam] = case.cost(order, kind, lam)
            runs.append(shared | run)
    return runs


def mean_and_worst(runs, cost, over):
    ratios = [run[cost] / run[over] for run in runs if cost in run]
    return f"{np.mean(ratios):.2f}, {max(ratios):.2f}"


def wide_corpus():
    tasks = [(f, cost, seed) for f in corpus.FAMILIES for cost in corpus.COSTS for seed in SEEDS]
    runs = [run for some in Parallel(-1)(delayed(runs_of)(*task) for task in tasks) for run in some]
    by_kind = {
        kind: [r for r in runs if r["kind"] == kind] for kind in dict.fromkeys(r["kind"] for r in runs)
    }

    header("Advice", "Over the optimum", "Held back", "Over `follow`", "Over no advice", "Over `greedy`")
    for kind, some in by_kind.items():
        held_back = [run for run in some if run["family"] in corpus.HELD_BACK]
        others = (mean_and_worst(some, 0.1, rival) for rival in ("follow", "alone", "greedy"))
        row(kind, mean_and_worst(some, 0.1, "optimum"), mean_and_worst(held_back, 0.1, "optimum"), *others)

    header("Advice, over the optimum", *(f"λ = {lam:g}" for lam in LAMS), "λ = 0, over `follow`")
    for kind in ("optimal", "misguided", "junk"):
        some = [run for run in by_kind[kind] if 0.0 in run]
        row(
            kind, *(mean_and_worst(some, lam, "optimum") for lam in LAMS), mean_and_worst(some, 0.0, "follow")
        )

    header("Family", "Optimal, over `follow`", "Misguided, over no advice", "Junk, over no advice")
    for family in corpus.FAMILIES:
        own = {kind: [run for run in some if run["family"] == family] for kind, some in by_kind.items()}
        harm = (mean_and_worst(own[kind], 0.1, "alone") for kind in ("misguided", "junk"))
        row(family, mean_and_worst(own["optimal"], 0.1, "follow"), *harm)


if __name__ == "__main__":
    for table in (investments, wide_corpus) if corpus.is_available() else ():
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()

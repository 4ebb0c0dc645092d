"""Drawn orders in six real towns. `python benchmarks/roll_outs.py TABLE...` prints only those tables."""

import sys
import time
import tracemalloc
from copy import copy

import numpy as np
from joblib import Parallel, delayed

import field
from demand import header, row
from orders import by_a_fixed_plan, by_signing_up
from pdla_core import Premises
from pdla_datasets.instance import with_requests
from pdla_learn import optimum, solve
from towns import (
    DATED,
    HELD_BACK,
    ROOTS,
    TAKE_UP,
    WORTHS,
    as_facilities,
    as_sites,
    as_tree,
    case,
    town,
)

SEED = 2  # No constant was chosen on it.
SEEDS = (SEED, 3)


def dates_for(name, count, seed, real_order):
    """In real order they are the town's own. Otherwise they are drawn, over five years."""
    if real_order:
        return town(name).dates[:count]
    seconds = np.sort(np.random.default_rng(seed).random(count)) * 5 * 365.25 * 86_400
    return np.datetime64("2020-01-01", "s") + seconds.astype("m8[s]")


def shares_of(pose, name, worth, seed, real_order):
    """Profit over hindsight's, by what the solver was given. A wait is a tenth of the run."""
    given = case(pose, name, worth, seed, real_order)
    orders, premises = given.orders, given.premises
    dated = copy(orders)
    dated.dates = dates_for(name, len(orders.requests), seed, real_order)
    until = dated.dates[-1]
    wait = (until - dated.dates[0]).astype("m8[s]") / 10

    fixed, plan = by_a_fixed_plan(orders, premises, TAKE_UP)
    profits = {
        "premises": solve(orders, Premises(premises, TAKE_UP)).profit,
        "fixed": fixed,
        "none": solve(orders).profit,
        "sign-up": by_signing_up(dated, wait),
        "until": solve(dated, until=until).profit,
        "waiting": solve(dated, until=until, wait=wait).profit,
    }
    if pose is as_tree and not real_order:
        profits["plan"] = solve(orders, plan).profit
    if pose is as_tree:
        for key, take_up in (("half", TAKE_UP / 2), ("twice", 2 * TAKE_UP)):
            profits[key] = solve(dated, Premises(premises, take_up, until=until)).profit
            profits[f"fixed, {key}"] = by_a_fixed_plan(orders, premises, take_up)[0]
        profits["undated, half"] = solve(orders, Premises(premises, TAKE_UP / 2)).profit
    best = orders.penalty * len(orders.requests) - given.hindsight
    return name, {key: profit / best for key, profit in profits.items()}


def runs(pose, real_order=False):
    tasks = [
        (pose, name, worth, SEED, real_order) for name in (DATED if real_order else ROOTS) for worth in WORTHS
    ]
    return Parallel(-1, batch_size=len(WORTHS))(delayed(shares_of)(*task) for task in tasks[::-1])


def show(title, found, key, rival):
    def shares(key, names=ROOTS):
        return np.array([own[key] for name, own in found if name in names])

    def mean_and_losses(key):
        return f"{shares(key).mean():.2f}", f"{(shares(key) < 0).sum()} of {len(shares(key))}"

    held_back = f"{shares(key, HELD_BACK).mean():.2f}" if len(shares(key, HELD_BACK)) else ""
    mean, losses = mean_and_losses(key)
    row(title, mean, held_back, f"{shares(key).min():.2f}", losses, *mean_and_losses(rival))


def shares():
    ours = ("Default", "Held back", "Worst run", "Runs that lose")
    trees, in_real_order = runs(as_tree), runs(as_tree, real_order=True)
    others = {
        "Sites": runs(as_sites),
        "Sites, in real order": runs(as_sites, True),
        "Facilities": runs(as_facilities),
    }

    header("With premises", *ours, "Fixed plan", "Its runs that lose")
    show("Trees", trees, "premises", "fixed")
    show("Trees, the offline plan as plain advice", trees, "plan", "fixed")
    show("Trees, planned for half the true take-up, with dates and `until`", trees, "half", "fixed, half")
    show("The same with no dates", trees, "undated, half", "fixed, half")
    show("Trees, planned for twice the true take-up, with dates and `until`", trees, "twice", "fixed, twice")
    show("Trees, in real order", in_real_order, "premises", "fixed")
    show("Trees, in real order, planned for half the true take-up", in_real_order, "half", "fixed, half")
    for title, found in others.items():
        show(title, found, "premises", "fixed")

    header("With no premises", *ours, "Sign-up rule", "Its runs that lose")
    for title, found in {
        "Trees": trees,
        "Sites": others["Sites"],
        "Facilities": others["Facilities"],
    }.items():
        show(f"{title}, with no dates", found, "none", "sign-up")
        show(f"{title}, with dates and `until`", found, "until", "sign-up")
        show(f"{title}, also waiting", found, "waiting", "sign-up")


def without_penalties():
    ratios = []
    for given in (case(as_sites, name, None, seed) for name in ROOTS for seed in SEEDS):
        ours = solve(given.orders, Premises(given.premises, TAKE_UP)).cost
        ratios.append(ours / solve(given.orders, method="greedy").cost)
    header("Sites that must serve everyone", "Over buying the cheapest")
    row("`Premises`", float(np.mean(ratios)))


def misled(name, seed):
    """Over no advice, when the premises are those of one half of the town and the orders from the other."""
    whole, rng = as_tree(name), np.random.default_rng(seed)
    across = town(name).chart.xy[np.array(whole.requests)[:, 0], seed % 2]
    listed, others = np.array_split(np.argsort(across, kind="stable"), 2)
    asking = rng.permutation(others)[: round(TAKE_UP * len(others))]
    orders, ratios = with_requests(whole, [whole.requests[i] for i in asking]), []
    share = optimum(orders, time_limit=1).cost / len(asking)
    for worth in WORTHS:
        orders.penalty = worth * share
        ours = solve(orders, Premises([whole.requests[i] for i in listed], TAKE_UP)).cost
        ratios.append(ours / solve(orders).cost)
    return ratios


def wrong_half():
    ratios = np.array(Parallel(-1)(delayed(misled)(name, seed) for name in ROOTS for seed in SEEDS))
    header("Over no advice", "Mean", "Worst")
    row("Premises of the wrong half of the town", ratios.mean(), ratios.max())


def speed():
    def seconds(orders, advice):
        start = time.perf_counter()
        solve(orders, advice)
        return time.perf_counter() - start

    def megabytes(orders, premises):
        tracemalloc.start()
        solve(orders, Premises(premises, TAKE_UP))
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return f"{peak:.0f} MB"

    header("Vologda, at a worth of", "Seconds", "Over no premises", "Peak memory", "With a quarter of them")
    for worth in WORTHS:
        premises, orders, *_ = case(as_tree, "vologda", worth, SEEDS[0])
        ours, plain = (min(seconds(orders, a) for _ in range(2)) for a in (Premises(premises, TAKE_UP), None))
        row(worth, f"{ours:.1f}", ours / plain, megabytes(orders, premises), megabytes(orders, premises[::4]))


if __name__ == "__main__":
    for table in (shares, without_penalties, wrong_half, speed) if field.FIELD.is_dir() else ():
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()

"""Roll-outs in six real towns. `python benchmarks/roll_outs.py TABLE...` prints only those tables."""

import sys
import time
import tracemalloc
from copy import copy

import numpy as np
from joblib import Parallel, delayed

import field
from demand import header, row
from pdla_core import Forecast, Premises
from pdla_core.online.solver import loop_of
from pdla_datasets.instance import with_requests
from pdla_learn import optimum, solve
from pdla_learn.problems import solver_for
from pdla_learn.rivals import joining_everyone, keeping_to_a_plan
from towns import (
    DATED,
    HELD_BACK,
    ROOTS,
    SECONDS,
    TAKE_UP,
    WORTHS,
    as_facilities,
    as_sites,
    as_tree,
    case,
    town,
)

SEEDS = (2, 3)  # No constant was chosen on them.


def offline_plan(given, take_up):
    expected = with_requests(given.orders, given.premises)
    expected.penalty = take_up * given.orders.penalty
    return optimum(expected, time_limit=SECONDS)


def offered(given):
    return given.orders.penalty * len(given.orders.requests)


def fixed_plan(given, plan):
    plain = solver_for(given.orders, plan, method="follow")
    labels, engine = loop_of(plain).backend.labels, loop_of(plain).solutions.engine
    count = len(labels)
    costs, is_planned = engine.column("cost")[:count], engine.advice[:count, 0] >= 1
    return offered(given) - keeping_to_a_plan(given.orders, labels, costs, is_planned)


def with_dates(given, take_up, dates):
    orders = copy(given.orders)
    orders.dates = dates[: len(orders.requests)]
    return solve(orders, Premises(given.premises, take_up, until=orders.dates[-1])).cost


def costs_of(pose, name, worth, seed, real_order):
    """Over hindsight, by what the solver was given."""
    given = case(pose, name, worth, seed, real_order)
    orders, premises, plan = given.orders, given.premises, offline_plan(given, TAKE_UP)
    costs = {
        "none": solve(orders).cost,
        "premises": solve(orders, Premises(premises, TAKE_UP)).cost,
        "fixed": fixed_plan(given, plan),
        "trivial": min(offered(given), offered(given) - joining_everyone(orders)),
    }
    if not real_order:
        costs["forecast"] = solve(orders, Forecast(premises, TAKE_UP * len(premises))).cost
        costs["plan"] = solve(orders, plan).cost
    if pose is as_tree and seed == SEEDS[0]:
        drawn = np.sort(np.random.default_rng(seed).random(len(orders.requests)))
        for key, take_up in (("half", TAKE_UP / 2), ("twice", 2 * TAKE_UP)):
            costs[key] = with_dates(given, take_up, town(name).dates if real_order else drawn)
            costs[f"undated, {key}"] = solve(orders, Premises(premises, take_up)).cost
            costs[f"fixed, {key}"] = fixed_plan(given, offline_plan(given, take_up))
    return name, {key: cost / given.hindsight for key, cost in costs.items()}


def runs(pose, real_order=False):
    names, seeds = (DATED, SEEDS[:1] if pose is as_tree else SEEDS) if real_order else (ROOTS, SEEDS)
    tasks = [(pose, name, worth, seed, real_order) for name in names for seed in seeds for worth in WORTHS]
    return Parallel(-1, batch_size=len(WORTHS))(delayed(costs_of)(*task) for task in tasks)


def mean(found, key, names=ROOTS):
    values = [costs[key] for name, costs in found if key in costs and name in names]
    return float(np.mean(values)) if values else ""


def show(title, found, key, rival):
    worst = max(costs[key] / costs["trivial"] for _, costs in found if key in costs)
    row(title, mean(found, key), mean(found, key, HELD_BACK), mean(found, rival), mean(found, "none"), worst)


def costs():
    header(
        "Work", "Default", "Held back", "Fixed plan", "No advice", "Worst run / the better of all and none"
    )
    found = runs(as_tree)
    show("Trees, `Premises`", found, "premises", "fixed")
    show("The same as a `Forecast`", found, "forecast", "fixed")
    show("The offline plan as plain advice", found, "plan", "fixed")
    show("Planned for half the true take-up, with dates", found, "half", "fixed, half")
    show("The same with no dates", found, "undated, half", "fixed, half")
    show("Planned for twice the true take-up, with dates", found, "twice", "fixed, twice")
    found = runs(as_tree, real_order=True)
    show("Trees, in real order", found, "premises", "fixed")
    show("Real order and dates, planned for half", found, "half", "fixed, half")
    show("Real order and dates, planned for twice", found, "twice", "fixed, twice")
    show("Sites, `Premises`", found := runs(as_sites), "premises", "fixed")
    show("The offline plan as plain advice", found, "plan", "fixed")
    show("Sites, in real order", runs(as_sites, real_order=True), "premises", "fixed")
    show("Facilities, `Premises`", runs(as_facilities), "premises", "fixed")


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
    for table in (costs, without_penalties, wrong_half, speed) if field.FIELD.is_dir() else ():
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()

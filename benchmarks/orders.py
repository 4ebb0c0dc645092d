"""Roll-outs on real dated orders, in profit. `python benchmarks/orders.py TABLE...` prints only those."""

import sys
import time
from copy import copy
from functools import cache
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from joblib import Parallel, delayed

import towns
from demand import header, row
from field import FIELD
from pdla_core import Premises
from pdla_core.inputs.dates import all_seconds_of
from pdla_core.inputs.schedule import Schedule, read_wait
from pdla_datasets import Instance, load
from pdla_datasets.instance import with_requests
from pdla_datasets.problems.things import held
from pdla_learn import optimum, simulate, solve
from pdla_learn.futures import SEASONS, Futures
from pdla_learn.problems import solver_for
from pdla_learn.rivals import Rivals, parsed_orders
from pdla_learn.simulation import UNEVEN
from pdla_learn.study import neighbourhoods_of
from steiner_pdla import OnlineGroupSteiner
from towns import WORTHS

TOWNS = ("narok", "ololulunga", "manhattan")
WAIT, SECONDS = "6 months", 6
PARTS = {  # of a record of so many orders. No constant was chosen on them.
    "first half": lambda count: slice(count // 2),
    "second half": lambda count: slice(count // 2, None),
    "every fourth order": lambda count: slice(None, None, 4),
}


@cache
def places(name, file="orders.csv"):
    folder = FIELD / "orders" / name
    return load(folder / "streets.gpkg", points=folder / file, root=folder / "root.csv", penalty=1)


@cache
def premises_of(name):
    if not (FIELD / "orders" / name / "premises.csv").exists():
        return None
    return [group for group in places(name, "premises.csv").requests if group]


class Case(NamedTuple):
    orders: Instance  # with their revenue and their dates
    premises: list[Any] | None
    best: float  # the profit with hindsight


def cases(name, worths=WORTHS, seconds=SECONDS, part=None):
    """An order brings each of these multiples of its share of the best cost of serving all."""
    real = places(name)
    kept = PARTS[part](len(real.requests)) if part else slice(None)
    requests = real.requests[kept]
    orders = Instance(
        "group_steiner", requests, graph=held(real, "graph"), root=real.root, dates=real.dates[kept]
    )
    everyone = optimum(orders, time_limit=seconds).cost
    for worth in worths:
        orders = copy(orders)
        orders.penalty = worth * everyone / len(requests)
        hindsight = min(optimum(orders, time_limit=seconds).cost, everyone)
        yield Case(orders, premises_of(name), worth * everyone - hindsight)


def rivals_on(orders, planned=()):
    """Return the rules of planners, and the orders as they take them."""
    rivals = Rivals(orders, planned)
    revenues = np.full(len(orders.requests), orders.penalty)
    return rivals, rivals.orders(
        parsed_orders(solver_for(orders, method="greedy"), orders.requests, revenues)
    )


def by_signing_up(orders, wait=WAIT):
    rivals, ways = rivals_on(orders)
    dates = all_seconds_of(orders.dates, "the dates")
    return rivals.signing_up(ways, dates, np.array(list(map(read_wait(wait).after, dates))))


def by_a_fixed_plan(orders, premises, take_up):
    expected = with_requests(orders, premises)
    expected.penalty = take_up * orders.penalty
    expected.dates = None
    plan = optimum(expected, time_limit=towns.SECONDS)
    rivals, ways = rivals_on(orders, plan.chosen)
    return rivals.keeping_to_a_plan(ways), plan


def profits(case):
    orders, premises, best = case
    until = orders.dates[-1]
    rivals, ways = rivals_on(orders)
    found = {
        "No premises, answered at once": solve(orders, until=until).profit,
        "The same with no `until`": solve(orders).profit,
        "No premises, waiting 6 months": solve(orders, until=until, wait=WAIT).profit,
        "The same wait with no `until`": solve(orders, wait=WAIT).profit,
        "With `until`, and `max_loss` a tenth of hindsight's profit": solve(
            orders, until=until, wait=WAIT, max_loss=best / 10
        ).profit,
        "The sign-up rule, waiting 6 months": by_signing_up(orders),
        "Joining whoever pays for their own way": rivals.joining_the_cheap(ways),
        "Joining everyone": rivals.joining_everyone(ways),
    }
    if premises is not None:
        take_up = len(orders.requests) / len(premises)
        known = Premises(premises, take_up, until=until)
        found["Premises, answered at once"] = solve(orders, known).profit
        found["Premises, waiting 6 months"] = solve(orders, known, wait=WAIT).profit
        found["Premises, a fixed plan"] = by_a_fixed_plan(orders, premises, take_up)[0]
    return {rule: profit / best for rule, profit in found.items()}


def _shares_in(name):
    return [profits(case) for case in cases(name)]


def _shares_in_parts_of(name):
    return [profits(case._replace(premises=None)) for part in PARTS for case in cases(name, part=part)]


def shares():
    _show("Share of hindsight's profit", _shares_in)


def parts():
    _show("On parts of each record", _shares_in_parts_of)


def _show(title, shares_in):
    found = dict(zip(TOWNS, Parallel(-1)(map(delayed(shares_in), TOWNS)), strict=True))
    header(title, *map(str.title, TOWNS), "Mean", "Worst run", "Runs that lose")
    for rule in found["narok"][0]:
        by_town = [[run[rule] for run in runs if rule in run] for runs in found.values()]
        runs = np.concatenate(by_town)
        means = [f"{np.mean(own):.2f}" if own else "" for own in by_town]
        row(rule, *means, f"{runs.mean():.2f}", f"{runs.min():.2f}", f"{(runs < 0).sum()} of {len(runs)}")


def _spread_of_the_pace(dates):
    counts = np.histogram(dates, SEASONS)[0]
    return counts.std(ddof=1) / counts.mean()


def _spread_between_cells(cells, counts):
    """Return the variance of the cells' orders, over that of independent draws."""
    sizes = np.bincount(cells)
    take_up = counts.sum() / sizes.sum()
    squares = (np.bincount(cells, counts) - take_up * sizes) ** 2
    return squares.sum() / (take_up * (1 - take_up) * sizes.sum())


def unevenness():
    """What `simulate` draws by default, beside the real orders. Cells are squares of 300 m."""
    header("Orders", "Take-up varies between cells, over independent draws", "The pace varies, over its mean")
    premises, real = places("narok", "premises.csv"), places("narok")
    placed = np.array([bool(group) for group in premises.requests])
    corners = np.vstack([each.chart.system.in_space(each.points["xy"]) for each in (premises, real)]) // 300
    cells = np.unique(corners, axis=0, return_inverse=True)[1].ravel()
    of_premises, of_orders = cells[: len(placed)][placed], cells[len(placed) :]
    orders_in = np.bincount(of_orders, minlength=cells.max() + 1)
    counts = orders_in[of_premises] / np.bincount(of_premises)[of_premises]
    for name in TOWNS:
        between = f"{_spread_between_cells(of_premises, counts):.1f}" if name == "narok" else ""
        row(name.title(), between, f"{_spread_of_the_pace(places(name).dates.astype(float)):.2f}")

    take_up = counts.mean()
    listed = Instance(
        "group_steiner", premises_of("narok"), graph=held(real, "graph"), root=real.root, penalty=1
    )
    solver = solver_for(listed, Premises(listed.requests, take_up, 1))
    futures = Futures(neighbourhoods_of(solver, rivals_on(listed)[1]), take_up, UNEVEN, Schedule(1.0))
    drawn = [futures.draw((0, run)) for run in range(20)]
    between = np.mean([_spread_between_cells(of_premises, luck < take_up) for luck, _ in drawn])
    pace = np.mean([_spread_of_the_pace(dates[luck < take_up]) for luck, dates in drawn])
    row("Drawn in Narok, by default", f"{between:.1f}", f"{pace:.2f}")


def _seconds(work, repeats=2):
    """Return the least processor time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _seconds_on_a_grid(side):
    """For the first plan, and for it with all the orders. A fifth of the nodes are premises."""
    rng = np.random.default_rng(0)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    costs = rng.lognormal(0, 0.5, len(grid.edges))
    homes = rng.permutation(len(grid))[: len(grid) // 5, None].tolist()

    def serve(count):
        OnlineGroupSteiner(grid, Premises(homes, 0.4), root=0, weight=costs, penalty=3).cover_all(
            homes[:count]
        )

    return np.array([_seconds(lambda: serve(1)), _seconds(lambda: serve(round(0.4 * len(homes))))])


def speed():
    header(
        "Waiting 6 months, over answering at once",
        *(f"Worth {worth}" for worth in WORTHS),
        "Seconds, at most",
    )
    for name in TOWNS:
        pairs = [
            [_seconds(lambda o=orders, w=wait: solve(o, until=o.dates[-1], wait=w)) for wait in (None, WAIT)]
            for orders, *_ in cases(name, seconds=0.5)
        ]
        row(name.title(), *(f"{waiting / at_once:.1f}" for at_once, waiting in pairs), f"{np.max(pairs):.1f}")

    header("Ten times the nodes of a grid", "The first plan", "The whole run", "Its seconds")
    small, middle, large = map(_seconds_on_a_grid, (32, 100, 316))
    for title, before, after in (("1,000 to 10,000", small, middle), ("10,000 to 100,000", middle, large)):
        row(title, *(f"{ratio:.1f}" for ratio in after / before), f"{after[1]:.1f}")

    folder = FIELD / "towns" / "witten"
    money = {"take_up": 0.4, "cost_per_metre": 100, "revenue": 3000}
    witten = load(
        folder / "streets.gpkg", premises=folder / "premises.csv", root=towns.ROOTS["witten"], **money
    )
    header("Processor time", "Seconds")
    row("`simulate` on Witten, 20 futures", f"{_seconds(lambda: simulate(witten)):.0f}")


def main():
    for table in (shares, parts, unevenness, speed) if FIELD.is_dir() else ():
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()


if __name__ == "__main__":
    import orders  # The workers find functions by the name of their module.

    orders.main()

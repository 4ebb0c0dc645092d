"""Real towns, with orders drawn from their premises, posed as each of the problems."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from field import FIELD
from pdla_datasets import Instance, load
from pdla_datasets.maps.spatial import Sites
from pdla_datasets.problems.things import held
from pdla_learn import optimum

ROOTS = {
    "witten": "7.366443,51.470002",
    "bayreuth": "11.550491,50.006245",
    "cambridge": "-71.1342,42.3775",
    "linknyc": "-73.986634,40.733841",
    "lugano": "8.974366,46.010467",
    "vologda": "39.895327,59.220818",
}
DATED = ("cambridge", "linknyc")
HELD_BACK = ("lugano", "vologda")  # No constant was chosen on these.
TAKE_UP, WORTHS, SECONDS = 0.4, (0.9, 1.3, 2.5), 3


@cache
def town(name):
    """All its premises as the requests, in order of time if they have any."""
    folder = FIELD / "towns" / name
    return load(folder / "streets.gpkg", points=folder / "premises.csv", root=ROOTS[name], penalty=1)


def as_tree(name, seed=0):
    whole = town(name)
    groups = [group for group in whole.requests if group]
    return Instance("group_steiner", groups, graph=held(whole, "graph"), root=whole.root)


def _with_sites(name, seed, count, radius):
    """Sites stand at random premises. A premises that none reaches is left out."""
    chart, nodes = town(name).chart, np.array(as_tree(name).requests)[:, 0]
    places = np.random.default_rng([seed, 1]).choice(nodes, count, replace=False)
    chart = replace(chart, sites=Sites(list(range(count)), chart.xy[places], places, {}), radius=radius)
    return [request for request in chart.requests(nodes, np.ones(len(nodes), bool)) if len(request)]


def as_sites(name, seed=0):
    """300 sites, at costs from 1 to 10, that reach 400 m."""
    costs = np.random.default_rng([seed, 2]).uniform(1, 10, 300)
    return Instance("set_cover", _with_sites(name, seed, 300, 400), costs=costs)


def as_facilities(name, seed=0):
    """100 sites, each of which costs as much as 2.5 to 7.5 km of trips."""
    costs = np.random.default_rng([seed, 2]).uniform(2500, 7500, 100)
    return Instance("facility_location", _with_sites(name, seed, 100, None), costs=costs)


class Case(NamedTuple):
    premises: list[Any]
    orders: Instance  # with the penalty
    hindsight: float
    everyone: float  # the best cost of serving all the orders


@cache
def _orders(pose, name, seed, real_order):
    whole = pose(name, seed)
    count = len(whole.requests)
    drawn = np.arange(count) if real_order else np.random.default_rng(seed).permutation(count)
    orders = replace(whole, graph=held(whole, "graph"))
    orders.requests = [whole.requests[i] for i in drawn[: round(TAKE_UP * count)]]
    return whole.requests, orders, optimum(orders, time_limit=SECONDS).cost


@cache
def case(pose, name, worth, seed=0, real_order=False):
    """An order is worth this multiple of its share of serving all. With no `worth` it must be served.

    In real order the earliest premises ask. Otherwise they are drawn at random.
    """
    premises, orders, everyone = _orders(pose, name, seed, real_order)
    if worth is None:
        return Case(premises, orders, everyone, everyone)
    orders = replace(orders, graph=held(orders, "graph"), penalty=worth * everyone / len(orders.requests))
    return Case(premises, orders, min(optimum(orders, time_limit=SECONDS).cost, everyone), everyone)

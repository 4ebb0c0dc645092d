"""Real dated demand on its city's streets, cut into periods and posed as each of the problems."""

import csv
import gzip
from functools import cache
from itertools import groupby

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from pdla_datasets import Instance
from workloads import DATA

FIELD = DATA.parent / "field"
STREAMS = {  # city, file, and the period that a time belongs to
    "Taxi days": ("manhattan", "taxis_2016_01", lambda time: time[:10]),
    "Chicago's weeks": ("chicago", "calls_2019", lambda time: np.datetime64(time[:10], "W")),
    "Uber hours": ("manhattan", "uber_2014_04", lambda time: time[:13]),
    "Uber days": ("manhattan", "uber_2014_04", lambda time: time[:10]),
}
RADII = {"manhattan": (400, 900), "chicago": (1500, 3000)}  # metres


def _rows(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as lines:
        return list(csv.DictReader(lines))


@cache
def streets(city):
    graph = nx.Graph()
    for row in _rows(FIELD / "demand" / city / "edges.csv"):
        graph.add_edge(int(row["source"]), int(row["target"]), weight=float(row["cost"]))
    for row in _rows(FIELD / "demand" / city / "nodes.csv"):
        graph.nodes[int(row["node"])]["pos"] = float(row["lon"]), float(row["lat"])
    return graph


def city_of(stream):
    return STREAMS[stream][0]


@cache
def periods(stream):
    """The nodes of each period's requests, in order of time."""
    city, name, period = STREAMS[stream]
    rows = _rows(FIELD / "demand" / city / f"{name}.csv.gz")
    return [[int(row["node"]) for row in part] for _, part in groupby(rows, lambda row: period(row["time"]))]


@cache
def distances(city, sites, seed):
    """From each node, the metres along the streets to each of so many random sites."""
    graph = streets(city)
    places = np.random.default_rng(seed).choice(len(graph), sites, replace=False)
    table = dijkstra(nx.to_scipy_sparse_array(graph), indices=places)
    return dict(zip(graph, np.ascontiguousarray(table.T), strict=True))


def far_side(stream, nodes):
    """The nodes in the north of the city, and those in the south, each with half of the demand."""
    north = {v: pos[1] for v, pos in streets(city_of(stream)).nodes(data="pos")}
    border = np.median([north[v] for period in periods(stream) for v in period])
    return [v for v in nodes if north[v] > border], [v for v in nodes if north[v] <= border]


def as_tree(stream, nodes, seed=0):
    graph = streets(city_of(stream))
    root = int(np.random.default_rng(seed).choice(periods(stream)[0]))
    return Instance("group_steiner", [[v] for v in nodes], graph=graph, root=root)


def as_sites(stream, nodes, radius, seed=0, sites=800):
    """Sites that cost from 1 to 10 cover what is within the radius. A point that none covers is left out."""
    table = distances(city_of(stream), sites, seed)
    elements = [np.flatnonzero(table[v] <= radius).tolist() for v in nodes]
    costs = np.random.default_rng([seed, 1]).uniform(1, 10, sites)
    return Instance("set_cover", [element for element in elements if element], costs=costs)


def as_facilities(stream, nodes, kilometres, seed=0, sites=150):
    """Opening a site costs from a half to one and a half times so many kilometres."""
    table = distances(city_of(stream), sites, seed)
    costs = 1000 * kilometres * np.random.default_rng([seed, 1]).uniform(0.5, 1.5, sites)
    return Instance("facility_location", np.array([table[v] for v in nodes]), costs=costs)


@cache
def _message_table():
    return np.loadtxt(FIELD / "temporal" / "CollegeMsg.txt.gz", dtype=np.int64)


def messages(seed, kept, days=3):
    """This slice of CollegeMsg's periods as vertex cover, with one cost from 1 to 10 for each student."""
    table = _message_table()
    graph, rng = nx.Graph(), np.random.default_rng(seed)
    graph.add_nodes_from((v, {"weight": rng.uniform(1, 10)}) for v in np.unique(table[:, :2]).tolist())
    period, found = (table[:, 2] - table[0, 2]) // (days * 86400), []
    for edges in (list(map(tuple, table[period == p, :2].tolist())) for p in np.unique(period)[kept]):
        found.append(Instance("vertex_cover", edges, graph=graph.copy()))
        found[-1].graph.add_edges_from(edges)
    return found

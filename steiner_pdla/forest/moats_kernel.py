"""The primal-dual algorithm of Agrawal, Klein and Ravi (1995), with penalties.

A moat grows round each cluster that holds just one end of some pair, and an edge that moats have paid for
merges its clusters. One such end pays for the growth, up to half of its pair's penalty. The moats are then a
feasible dual, so their total width bounds every solution, even a fractional one.
"""

from heapq import heappop, heappush
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import allocating_kernel, inline_kernel
from pdla_graphs.adjacency_kernel import Adjacency

NODE = np.dtype(
    [
        ("cluster", "i8"),  # named by one of its nodes, whose record has the fields from `size` on
        ("offset", "f8"),  # the width of the moats round this node, less its cluster's `width`
        ("next", "i8"),  # the nodes of a cluster form a ring
        ("size", "i8"),
        ("width", "f8"),  # as it was at the time `since`
        ("since", "f8"),
        ("payer", "i8"),  # the first in its list of ends, or −1 if the cluster has stopped growing
        ("last", "i8"),  # of that list
    ]
)
END = np.dtype([("node", "i8"), ("budget", "f8"), ("next", "i8")])  # End i belongs with end i ^ 1.
Events = list[tuple[float, int]]  # a heap of times, each with an edge e, or with −1 − c if c's payer runs out


@inline_kernel
def _catch_up(node: Array, end: Array, c: int, now: float) -> float:
    """Return how far cluster c has grown since it was last looked at."""
    grown = now - node[c].since
    node[c].since = now
    if node[c].payer < 0:
        return 0.0
    node[c].width += grown
    end[node[c].payer].budget -= grown
    return grown


@inline_kernel
def _find_payer(node: Array, end: Array, c: int) -> None:
    """Drop the ends that are joined, or have spent all that they may."""
    i = node[c].payer
    while i >= 0 and (end[i].budget <= 0.0 or node[end[i ^ 1].node].cluster == c):
        i = end[i].next
    node[c].payer = i


@inline_kernel
def _paid_at(node: Array, u: int, v: int, cost: float, now: float) -> float:
    """Return when the edge will be paid for, if its clusters go on as they are."""
    if node[u].cluster == node[v].cluster:
        return inf
    rate = 0.0
    for w in (u, v):
        cluster = node[node[w].cluster]
        cost -= node[w].offset + cluster.width
        if cluster.payer >= 0:
            cost = cost - (now - cluster.since)
            rate = rate + 1.0
    return now + max(cost, 0.0) / rate if rate else inf


@inline_kernel
def _merge(node: Array, end: Array, c: int, other: int) -> None:
    """Cluster c takes in the other."""
    v = other
    for _ in range(node[other].size):
        node[v].cluster = c
        node[v].offset = node[v].offset + node[other].width - node[c].width
        v = node[v].next
    node[c].next, node[other].next = node[other].next, node[c].next
    node[c].size += node[other].size
    if node[c].payer < 0:
        node[c].payer = node[other].payer
        node[c].last = node[other].last
    elif node[other].payer >= 0:
        end[node[c].last].next = node[other].payer
        node[c].last = node[other].last
    _find_payer(node, end, c)


def clusters_for(size: int, pairs: Array, penalties: Array) -> tuple[Array, Array]:
    """Each node alone, with the list of its ends."""
    node = np.zeros(size, NODE)
    end = np.zeros(pairs.size, END)
    node["cluster"] = node["next"] = np.arange(size)
    node["size"] = 1
    node["payer"] = -1
    end["node"] = pairs.ravel()
    end["budget"] = np.repeat(penalties / 2, 2)
    for i, v in enumerate(pairs.ravel().tolist()):
        if node["payer"][v] < 0:
            node["last"][v] = i
        end["next"][i] = node["payer"][v]
        node["payer"][v] = i
    return node, end


@allocating_kernel
def _queue_edges(
    graph: Adjacency, ends: Array, costs: Array, node: Array, awake: list[int], now: float, events: Events
) -> None:
    for v in awake:
        for e in graph.edges[graph.starts[v] : graph.starts[v + 1]]:
            time = _paid_at(node, ends[e, 0], ends[e, 1], costs[e], now)
            if time < inf:
                heappush(events, (time, e + 0))  # That is as wide a number as the other events.
    awake.clear()


@allocating_kernel
def grow_moats(graph: Adjacency, ends: Array, costs: Array, node: Array, end: Array, paid: Array) -> float:
    """Flag in `paid` the edges that merged clusters, and returns the width of all moats."""
    events = [(inf, 0)]
    total = 0.0
    now = 0.0
    awake = list(np.unique(end["node"]))  # nodes that have just begun to grow
    for v in awake:
        _find_payer(node, end, v)
        if node[v].payer >= 0:
            heappush(events, (end[node[v].payer].budget, -1 - v))
    while True:
        _queue_edges(graph, ends, costs, node, awake, now, events)
        now, event = heappop(events)
        if now == inf:
            return total
        if event < 0:
            c = -1 - event
            payer = node[c].payer
            if node[c].cluster != c or payer < 0 or node[c].since + end[payer].budget > now * (1 + 1e-12):
                continue
            total += _catch_up(node, end, c, now)
            end[payer].budget = 0.0
            _find_payer(node, end, c)
        else:
            time = _paid_at(node, ends[event, 0], ends[event, 1], costs[event], now)
            if time > now * (1 + 1e-12):  # One of its clusters has stopped meanwhile.
                if time < inf:
                    heappush(events, (time, event))
                continue
            c = node[ends[event, 0]].cluster
            other = node[ends[event, 1]].cluster
            if node[c].size < node[other].size:
                c, other = other, c
            for v in (c, other):
                total += _catch_up(node, end, v, now)
                if node[v].payer < 0:
                    for _ in range(node[v].size):
                        awake.append(v)
                        v = node[v].next
            paid[event] = True
            _merge(node, end, c, other)
        if node[c].payer >= 0 and end[node[c].payer].budget < inf:
            heappush(events, (now + end[node[c].payer].budget, -1 - c))

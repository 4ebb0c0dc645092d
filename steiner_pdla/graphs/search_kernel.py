"""Searches from a group outwards. The buffers are reused, so the work is the ball that a search explores."""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.records import EngineArrays
from pdla_core.jit import inline_kernel, inner_kernel, only_indexed, untouched
from pdla_graphs.adjacency_kernel import Adjacency, adjacency

GRID = 2.0**30  # Factors are rounded to this many steps, so that rounding errors do not break ties.

VISIT = np.dtype(
    [
        ("stamp", "i8"),  # the search that last reached this node; the other fields are that search's
        ("distance", "f8"),
        ("before", "i4"),  # the node that it came from, or −1 at a member
        ("edge", "i4"),
    ]
)
ITEM = np.dtype([("key", "f8"), ("item", "i8")])
FLOW = np.dtype(
    [
        ("stamp", "i8"),  # the flow that `amount` belongs to
        ("amount", "f8"),  # towards the higher-numbered end
        ("touched", "i8"),  # the last request that raised this edge
    ]
)
COUNTS = np.dtype(
    [
        ("stamp", "i8"),
        ("flow", "i8"),  # the stamp of the flow being built
        ("request", "i8"),  # the stamp of the request being served
        ("explored", "i8"),  # nodes or arcs that the last search went through
        ("region", "i8"),  # nodes that the last sweep took in
        ("touched", "i8"),  # how much of `touched` is in use
    ]
)


@only_indexed
class Search(NamedTuple):
    """A graph, and scratch space that no decision depends on."""

    graph: Adjacency
    lengths: Array  # the costs, in units that do not depend on their scale
    counts: Array  # one COUNTS
    visit: Array  # a VISIT for each node
    heap: Array  # ITEM
    order: Array  # the nodes in the order that the last search went through them
    flow: Array  # a FLOW for each edge
    touched: Array  # the edges whose fractions this request may have raised


def lengths_of(costs: Array, unit: float) -> Array:
    """Return the costs in this unit, to 30 bits."""
    bits = (costs / unit).view(np.int64)
    bits += (2**22 - 1) + ((bits >> 23) & 1)  # Of 53 bits 23 go, and a half is rounded to even.
    bits &= -(2**23)
    return bits.view(np.float64)


def new_search(ends: Array, nodes: int, costs: Array) -> Search:
    """Return a search on this graph. Lengths are in units of the dearest edge."""
    graph = adjacency(ends, nodes)
    lengths = lengths_of(costs, costs.max(initial=0.0) or 1.0)
    return Search(
        graph,
        lengths,
        np.zeros(1, COUNTS),
        untouched(nodes, VISIT),
        untouched(len(ends) + nodes, ITEM),  # An edge is queued from at most one of its ends.
        untouched(nodes, np.int64),
        untouched(len(ends), FLOW),
        untouched(len(ends), np.int64),
    )


def another_search(search: Search) -> Search:
    """Return a search on the same graph, with scratch space of its own."""
    scratch = ("counts", "visit", "heap", "order", "flow", "touched")
    blank = {name: untouched(len(old := getattr(search, name)), old.dtype) for name in scratch}
    return search._replace(**blank)


@inline_kernel
def new_stamp(search: Search) -> int:
    """Begin a search. Marks with an older stamp count as absent, so nothing has to be cleared."""
    search.counts[0].stamp += 1
    return search.counts[0].stamp


@inline_kernel
def touch(search: Search, e: int) -> None:
    """Note that this request may have raised edge e."""
    counts = search.counts[0]
    if search.flow[e].touched != counts.request:
        search.flow[e].touched = counts.request
        search.touched[counts.touched] = e
        counts.touched += 1


@inline_kernel
def enqueue(heap: Array, size: int, key: float, item: int) -> int:
    """Add to a binary heap of this size, and return its new size. Of equal keys, the least item is first."""
    at = size
    hole = heap[size]
    while at > 0:
        at = (at - 1) >> 1
        parent = heap[at]
        if key > parent.key or (key == parent.key and item >= parent.item):
            break
        hole.key = parent.key
        hole.item = parent.item
        hole = parent
    hole.key = key
    hole.item = item
    return size + 1


@inline_kernel
def dequeue(heap: Array, size: int) -> int:
    """Drop the heap's first entry, and return its new size."""
    size -= 1
    key = heap[size].key
    item = heap[size].item
    hole = heap[0]
    at = 1
    while at < size:
        child = heap[at]
        if at + 1 < size:
            other = heap[at + 1]
            if other.key < child.key or (other.key == child.key and other.item < child.item):
                child = other
                at += 1
        if child.key > key or (child.key == key and child.item >= item):
            break
        hole.key = child.key
        hole.item = child.item
        hole = child
        at = 2 * at + 1
    hole.key = key
    hole.item = item
    return size


@inline_kernel
def arrive(search: Search, v: int, distance: float, before: int, edge: int) -> None:
    """Mark that the search has reached v, at this distance, from the node `before`."""
    visit = search.visit[v]
    visit.stamp = search.counts[0].stamp
    visit.distance = distance
    visit.before = before
    visit.edge = edge


@inner_kernel
def holds_any(flags: Array, members: Array) -> bool:
    """Say whether any of these nodes is flagged."""
    found = False
    for v in members:
        found = found or flags[v]
    return found


class Prices(NamedTuple):
    """Edge e has the length lengths[e] · (top − trust · discount[e])."""

    lengths: Array
    top: float
    trust: float
    discount: Array
    confined: bool  # whether only the edges with a discount of 1 may be used


@inner_kernel
def nearest(search: Search, prices: Prices, members: Array, targets: Array, limit: int) -> int:
    """Run Dijkstra's search to the nearest node flagged in `targets`, or to the last of `limit` nodes.

    Returns that node, from which the visits lead back to a member, or −1 if there is none.
    """
    visit = search.visit
    heap = search.heap
    nodes = len(targets)
    starts, neighbours, edges = search.graph
    lengths, top, trust, discount, confined = prices
    stamp = new_stamp(search)
    size = 0
    explored = 0
    bound = inf
    for v in members:
        arrive(search, v, 0.0, -1, -1)
        size = enqueue(heap, size, 0.0, v if targets[v] else v + nodes)  # Of equals, a target comes first.
    found = -1
    while size:
        reach, v = heap[0].key, heap[0].item
        v = v - nodes if v >= nodes else v
        size = dequeue(heap, size)
        if reach > visit[v].distance:
            continue
        if targets[v] or explored == limit:
            found = v
            break
        search.order[explored] = v
        explored += 1
        for at in range(starts[v], starts[v + 1]):
            w = neighbours[at]
            e = edges[at]
            there = visit[w]
            seen = there.stamp == stamp
            if (seen and there.distance <= reach) or (confined and discount[e] < 1.0):
                continue
            length = lengths[e]
            if trust > 0.0:
                length *= int((top - trust * discount[e]) * GRID + 0.5) / GRID
            further = reach + length
            if further <= bound and (not seen or further < there.distance):
                there.stamp = stamp
                there.distance = further
                there.before = v
                there.edge = e
                size = enqueue(heap, size, further, w if targets[w] else w + nodes)
                bound = further if targets[w] else bound
    search.counts[0].explored = explored
    return found


@inner_kernel
def path_price(engine: EngineArrays, search: Search, v: int, held: Array, part: float) -> float:
    """Return what the path that leads back from v costs, less this `part` of what is `held` of it."""
    price = 0.0
    while search.visit[v].before >= 0:
        e = search.visit[v].edge
        price += engine.var[e].cost * (1.0 - part * held[e])
        v = search.visit[v].before
    return price

"""The part of a tree that one group spans, and the linear passes over it: cuts, paths, the lower bound.

A node is known by the edge above it. In the span, parents come before their children.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.records import EngineArrays
from pdla_core.jit import inline_kernel, inner_kernel, kernel

EDGE = np.dtype(
    [
        ("parent", "i8"),  # the edge above, or −1 at the root
        ("path", "i8"),  # the top edge of its heavy path
    ]
)

NODE = np.dtype(
    [
        ("edge", "i8"),
        ("up", "i8"),  # the parent's place in the span, or −1
        ("member", "i8"),
        ("children", "i8"),
        ("chain", "i8"),
        ("own", "f8"),  # `own` and `below` are scratch for the passes
        ("below", "f8"),
        ("level", "f8"),  # how much of the edge the solution at hand holds
        ("slack", "f8"),  # the edge's slack before this request raised the lower bound
        ("halvings", "i8"),  # rounding: the least x on its root path is about 2^−halvings
    ]
)

CHAIN = np.dtype(
    [
        ("up", "i8"),
        ("member", "i8"),  # whether it ends in a member
        ("start", "i8"),  # its edges are heap[start : start + length]
        ("length", "i8"),
        ("below", "f8"),  # the least cut under it
        ("open", "i8"),  # whether the minimum cut passes under it
    ]
)


class Span(NamedTuple):
    """Scratch space. Only as much is touched as a group spans."""

    place: Array  # for each edge, 1 + its place while the span is being built, and otherwise 0
    node: Array
    chain: Array
    heap: Array


def new_span(edges: int) -> Span:
    """Return scratch space for the span of a group."""
    return Span(
        np.zeros(edges, np.int64), np.zeros(edges, NODE), np.zeros(edges, CHAIN), np.zeros(edges, np.int64)
    )


@kernel
def build_span(tree: Array, span: Span, members: Array) -> int:
    """Collect the edges between the root and the members, except those under a member. Returns how many."""
    place = span.place
    node = span.node
    walk = span.heap
    size = 0
    for member in members:
        first = size
        e = member
        while e >= 0 and place[e] == 0:
            walk[size] = e
            size += 1
            e = tree[e].parent
        for i in range(first, size):
            e = walk[size - 1 - (i - first)]
            place[e] = i + 1
            node[i].edge = e
            node[i].member = 0
        node[place[member] - 1].member = 1
    kept = 0
    for i in range(size):
        e, member = node[i].edge, node[i].member
        up = place[tree[e].parent] - 1 if tree[e].parent >= 0 else -1
        if tree[e].parent >= 0 and (up < 0 or node[up].member):
            place[e] = 0
            continue
        place[e] = kept + 1
        node[kept].edge = e
        node[kept].member = member
        node[kept].up = up
        node[kept].children = 0
        if up >= 0:
            node[up].children += 1
        kept += 1
    for i in range(kept):
        place[node[i].edge] = 0
    return kept


@inner_kernel
def max_flow(node: Array, size: int) -> float:
    """Return the flow from the root to the group, with `own` as capacities."""
    for i in range(size):
        node[i].below = inf if node[i].member else 0.0
    total = 0.0
    for i in range(size - 1, -1, -1):
        flow = min(node[i].own, node[i].below)
        if node[i].up >= 0:
            node[node[i].up].below += flow
        else:
            total += flow
    return total


@inner_kernel
def nearest_member(node: Array, size: int) -> tuple[int, float]:
    """Return the member with the shortest path from the root, with `own` as lengths, and that
    path's length.
    """
    best = -1
    least = inf
    for i in range(size):
        node[i].below = node[i].own + (node[node[i].up].below if node[i].up >= 0 else 0.0)
        if node[i].member and node[i].below < least * (1.0 - 1e-9):
            best = i
            least = node[i].below
    return best, least


@inner_kernel
def grow_moat(engine: EngineArrays, node: Array, size: int) -> None:
    """Raise the lower bound: the duals of nested cuts rise, from the members up to the root."""
    for i in range(size):
        node[i].below = 0.0 if node[i].member else inf  # when the moat reaches this node
    total = inf
    for i in range(size - 1, -1, -1):
        arrival = node[i].below + engine.var[node[i].edge].slack
        if node[i].up >= 0:
            node[node[i].up].below = min(node[node[i].up].below, arrival)
        else:
            total = min(total, arrival)
    for i in range(size):
        until = node[node[i].up].own if node[i].up >= 0 else total  # when it reaches any node higher up
        variable = engine.var[node[i].edge]
        node[i].slack = variable.slack
        variable.slack = max(variable.slack - max(until - node[i].below, 0.0), 0.0)
        node[i].own = min(until, node[i].below)
    engine.state[0].lower_bound += total


@inline_kernel
def _lighter(var: Array, a: int, b: int) -> bool:
    """Say whether edge a has the lower fraction. Of nearly equal ones, the first is lighter."""
    gap = var[a].work - var[b].work
    return gap < 0.0 if abs(gap) > 1e-11 else a < b


@inner_kernel
def sift(var: Array, heap: Array, start: int, length: int, at: int) -> None:
    """Move an edge down its chain's heap, which has the edge of least x on top."""
    e = heap[start + at]
    while 2 * at + 1 < length:
        child = 2 * at + 1
        if child + 1 < length and _lighter(var, heap[start + child + 1], heap[start + child]):
            child += 1
        if not _lighter(var, heap[start + child], e):
            break
        heap[start + at] = heap[start + child]
        at = child
    heap[start + at] = e


@inner_kernel
def contract(var: Array, span: Span, size: int) -> int:
    """Merge each unbranched path into a chain, so that a cut's cost does not grow with depth."""
    node, chain = span.node, span.chain
    count = 0
    for i in range(size):
        up = node[i].up
        if up >= 0 and node[up].children == 1:
            node[i].chain = node[up].chain
        else:
            node[i].chain = count
            chain[count].up = node[up].chain if up >= 0 else -1
            chain[count].length = 0
            count += 1
        chain[node[i].chain].length += 1
        chain[node[i].chain].member = node[i].member
    end = 0
    for c in range(count):
        end += chain[c].length
        chain[c].start = end
    for i in range(size):
        chain[node[i].chain].start -= 1
        span.heap[chain[node[i].chain].start] = node[i].edge
    for c in range(count):
        for at in range(chain[c].length // 2 - 1, -1, -1):
            sift(var, span.heap, chain[c].start, chain[c].length, at)
    return count


@inner_kernel
def min_cut(engine: EngineArrays, span: Span, chains: int) -> int:
    """Write a minimum cut under the working solution into the engine's row. Returns its size."""
    chain = span.chain
    for c in range(chains):
        chain[c].below = inf if chain[c].member else 0.0
    for c in range(chains - 1, -1, -1):
        own = engine.var[span.heap[chain[c].start]].work
        chain[c].open = chain[c].below < own - 1e-11
        if chain[c].up >= 0:
            chain[chain[c].up].below += chain[c].below if chain[c].open else own
    size = 0
    for c in range(chains):
        if chain[c].up >= 0 and chain[chain[c].up].open != 1:
            chain[c].open = -1
        elif not chain[c].open:
            engine.row[size].index = span.heap[chain[c].start]
            engine.row[size].coef = 1.0
            size += 1
    return size

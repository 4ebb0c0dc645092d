"""Searches on a general graph: shortest paths, a sweep of nested cuts, and the lists behind the embedding."""

from heapq import heapify, heappop, heappush
from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.engine.growth_kernel import raise_work
from pdla_core.engine.methods_kernel import push_oracle_row
from pdla_core.engine.records import COVERED, EngineArrays
from pdla_core.jit import Array, allocating_kernel, kernel


class Adjacency(NamedTuple):
    """Node v's neighbours, and the edges to them, stand at starts[v] : starts[v + 1]."""

    starts: Array
    neighbours: Array
    edges: Array


def adjacency(ends: Array, nodes: int) -> Adjacency:
    order = np.argsort(ends.ravel(), kind="stable")
    starts = np.searchsorted(ends.ravel()[order], np.arange(nodes + 1))
    return Adjacency(starts, ends.ravel()[order ^ 1], order // 2)


@allocating_kernel
def shortest_path(graph: Adjacency, lengths: Array, sources: Array, targets: Array) -> tuple[Array, Array]:
    """Dijkstra's search from `sources` to the nearest node flagged in `targets`.

    Returns the path's edges from the target back, and each node's distance, capped at the path's length.
    """
    distance = np.full(len(targets), inf)
    before, by = np.full(len(targets), -1), np.full(len(targets), -1)
    queue = [(0.0, 1, v) for v in sources]
    for v in sources:
        distance[v] = 0.0
    heapify(queue)
    path = []
    while queue:
        reach, _, v = heappop(queue)
        if reach > distance[v]:
            continue
        if targets[v]:
            while before[v] >= 0:
                path.append(by[v])
                v = before[v]
            for w in range(len(distance)):
                distance[w] = min(distance[w], reach)
            break
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w, further = graph.neighbours[at], reach + lengths[graph.edges[at]]
            if further < distance[w]:
                distance[w], before[w], by[w] = further, v, graph.edges[at]
                heappush(queue, (further, 0 if targets[w] else 1, w))
    return np.array(path, dtype=np.int64), distance


@allocating_kernel
def sweep(engine: EngineArrays, graph: Adjacency, members: Array, root: int) -> None:
    """Grow a region from the group, across its heaviest edge each time, and cover the cuts around it.

    One sweep does the work of hundreds of minimum cuts, but may leave other cuts violated.
    """
    inside = np.zeros(len(graph.starts) - 1, np.bool_)
    border = [(-2.0, -1, v) for v in members]  # (−x, edge, the node beyond it)
    heapify(border)
    load, resets = 0.0, engine.state[0].resets
    while border:
        _, _, v = heappop(border)
        if v == root:
            return
        if inside[v]:
            continue
        inside[v] = True
        for at in range(graph.starts[v], graph.starts[v + 1]):
            e, w = graph.edges[at], graph.neighbours[at]
            load += -engine.var[e].work if inside[w] else engine.var[e].work
            if not inside[w]:
                heappush(border, (-np.rint(engine.var[e].work * 1e9) / 1e9, e, w))
        if load >= COVERED or not border or border[0][1] < 0:
            continue
        border = [item for item in border if not inside[item[2]]]
        for i, item in enumerate(border):
            engine.row[i].index, engine.row[i].coef = item[1], 1.0
        push_oracle_row(engine, len(border), True, False)
        if engine.state[0].resets != resets:
            return
        load = 0.0
        for i, (_, e, w) in enumerate(border):
            load += engine.var[e].work
            border[i] = (-np.rint(engine.var[e].work * 1e9) / 1e9, e, w)
        heapify(border)


@kernel
def saturate(engine: EngineArrays, edges: Array) -> None:
    for e in edges:
        raise_work(engine, e, 1.0)


@allocating_kernel
def least_element_lists(graph: Adjacency, lengths: Array, ranking: Array) -> tuple[Array, Array, Array]:
    """List (node, centre, distance) for each centre that is nearer to the node than all ranked before it.

    In a random ranking a node has about ln n such centres (Cohen 1997).
    """
    nearest = np.full(len(graph.starts) - 1, inf)
    nodes, centres, distances = [], [], []
    for centre in ranking:
        queue = [(0.0, centre)]
        while queue:
            reach, v = heappop(queue)
            if reach >= nearest[v]:
                continue
            nearest[v] = reach
            nodes.append(v)
            centres.append(centre)
            distances.append(reach)
            for at in range(graph.starts[v], graph.starts[v + 1]):
                further = reach + lengths[graph.edges[at]]
                if further < nearest[graph.neighbours[at]]:
                    heappush(queue, (further, graph.neighbours[at]))
    return np.array(nodes), np.array(centres), np.array(distances)

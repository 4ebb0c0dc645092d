"""The shortest-path heuristic (Takahashi and Matsuyama 1980): join the nearest group, then the next."""

import heapq
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import allocating_kernel
from pdla_graphs.adjacency_kernel import Adjacency


@allocating_kernel
def join_nearest_first(
    graph: Adjacency, costs: Array, root: int, starts: Array, groups: Array, wanted: Array, times_used: Array
) -> None:
    """Node v is in groups[starts[v] : starts[v + 1]]. Groups that are joined lose their flag in `wanted`.

    One search serves for all: each new path enters it at distance 0.
    """
    distance = np.full(len(starts) - 1, inf)
    left = np.count_nonzero(wanted)
    before = np.full(len(distance), -1)
    through = np.full(len(distance), -1)
    distance[root] = 0.0
    queue = [(0.0, np.int64(root))]
    while left and queue:
        reach, v = heapq.heappop(queue)
        if reach > distance[v]:
            continue
        found = False
        for g in groups[starts[v] : starts[v + 1]]:
            if wanted[g]:
                found = True
                wanted[g] = False
                left -= 1
        if found and before[v] >= 0:
            while before[v] >= 0:
                times_used[through[v]] += 1.0
                heapq.heappush(queue, (0.0, v))
                distance[v] = 0.0
                above = before[v]
                before[v] = -1
                v = above
            continue
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w = np.int64(graph.neighbours[at])
            further = reach + costs[graph.edges[at]]
            if further < distance[w]:
                distance[w] = further
                before[w] = v
                through[w] = graph.edges[at]
                heapq.heappush(queue, (further, w))

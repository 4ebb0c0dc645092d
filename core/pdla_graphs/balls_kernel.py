"""The nodes within a radius of each of many, in time that follows the balls and not the graph."""

from heapq import heappop, heappush

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import allocating_kernel

from .adjacency_kernel import Adjacency


@allocating_kernel
def balls(graph: Adjacency, lengths: Array, centres: Array, radius: float) -> tuple[Array, Array]:
    """Ball i has the nodes at starts[i] : starts[i + 1], nearest first."""
    starts = np.zeros(len(centres) + 1, np.int64)
    members = np.empty(1024, np.int32)
    taken = np.full(len(graph.starts) - 1, -1)
    count = 0
    for i in range(len(centres)):
        queue = [(0.0, np.int64(centres[i]))]
        while queue:
            reach, v = heappop(queue)
            if taken[v] == i:
                continue
            if count == len(members):
                members = np.concatenate((members, members))
            taken[v] = i
            members[count] = v
            count += 1
            for at in range(graph.starts[v], graph.starts[v + 1]):
                further = reach + lengths[graph.edges[at]]
                if further <= radius and taken[graph.neighbours[at]] != i:
                    heappush(queue, (further, np.int64(graph.neighbours[at])))
        starts[i + 1] = count
    return starts, members[:count]

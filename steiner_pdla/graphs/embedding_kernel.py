"""The lists behind the random embedding."""

from heapq import heappop, heappush
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import allocating_kernel
from pdla_graphs.adjacency_kernel import Adjacency


@allocating_kernel
def least_element_lists(graph: Adjacency, lengths: Array, ranking: Array) -> tuple[Array, Array, Array]:
    """List (node, centre, distance) for each centre that is nearer to the node than all ranked before it.

    In a random ranking a node has about ln n such centres (Cohen 1997).
    """
    nearest = np.full(len(graph.starts) - 1, inf)
    nodes = []
    centres = []
    distances = []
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
                    heappush(queue, (further, np.int64(graph.neighbours[at])))
    return np.array(nodes), np.array(centres), np.array(distances)

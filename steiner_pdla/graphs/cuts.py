"""Minimum cuts between the root and a group, by igraph on the support of the capacities."""

import numpy as np

from pdla_core.jit import Array

GRID = 2.0**40  # Whole-number capacities keep the flow exact, so rounding errors cannot move the cut.


def minimum_cut(ends: Array, capacities: Array, nodes: int, root: int, members: Array) -> Array:
    """Return the edges of the minimum cut nearest to the group, including those of no capacity."""
    import igraph  # Loads matplotlib when it can, so it waits until a cut is needed.

    support = np.flatnonzero(capacities)
    merged = np.arange(nodes)
    merged[members] = members[0]
    present, local = np.unique(np.append(merged[ends[support]], [root, members[0]]), return_inverse=True)
    graph = igraph.Graph(len(present), local[:-2].reshape(-1, 2).tolist())
    whole = np.rint(capacities[support] * GRID).tolist()
    group_side = graph.st_mincut(int(local[-2]), int(local[-1]), whole).partition[1]
    inside = np.zeros(nodes, dtype=bool)
    inside[present[group_side]] = inside[members] = True
    return np.flatnonzero(inside[ends[:, 0]] != inside[ends[:, 1]])

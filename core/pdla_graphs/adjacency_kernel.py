"""A graph as the arrays that kernels search."""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import only_indexed


@only_indexed
class Adjacency(NamedTuple):
    """Node v's neighbours, and the edges to them, stand at starts[v] : starts[v + 1]."""

    starts: Array
    neighbours: Array
    edges: Array


def adjacency(ends: Array, nodes: int) -> Adjacency:
    """Return the adjacency of a graph with these edges. It runs as plain Python."""
    flat = ends.ravel().astype(np.int32, copy=False)
    order = flat.astype(np.int64) << 32
    order |= np.arange(len(flat), dtype=np.int32)
    order.sort()
    order = order.astype(np.int32)  # Its low half is what a stable argsort gives, and far more slowly.
    return Adjacency(np.append(0, np.cumsum(np.bincount(flat, minlength=nodes))), flat[order ^ 1], order // 2)

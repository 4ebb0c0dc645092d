"""Join a network's edges at places in their middles. Every node keeps its number, and new ones come last."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from pdla_core.arrays import Array

from .spatial import SpatialNetwork
from .vertices import SAME


def join_at(spatial: SpatialNetwork, edges: Array, along: Array) -> None:
    """Each row names two edges, and a place on each from 0 to 1. A new edge bridges any gap.

    The network's `splits` then say which edges took the place of each that was cut.
    """
    tails, heads = spatial.xy[spatial.ends[edges.ravel()].T]
    xy = spatial.system.wrapped(tails + along.reshape(-1, 1) * spatial.system.offsets(heads, tails))
    space = spatial.system.in_space(xy)
    lengths = spatial.lengths[edges]
    gaps = np.linalg.norm(space[::2] - space[1::2], axis=1)
    at_node = np.where(along * lengths <= SAME, spatial.ends[edges, 0], -1)
    at_node = np.where((1 - along) * lengths <= SAME, spatial.ends[edges, 1], at_node)

    cuts: dict[int, dict[int, float]] = defaultdict(dict)  # for each edge, how far along it each node is
    new: list[int] = []  # the places that become nodes
    added: list[tuple[int, int, int, float]] = []  # two ends, and the edge that it is this part of
    for i, (own, parts, nodes) in enumerate(
        zip(edges.tolist(), along.tolist(), at_node.tolist(), strict=True)
    ):
        for k in (k for k in (0, 1) if at_node[i, k] < 0):
            if gaps[i] > SAME or nodes[1 - k] < 0:
                new.append(2 * i + k)
                nodes[k] = len(spatial.xy) + len(new) - 1
            else:
                nodes[k] = nodes[1 - k]
            cuts[own[k]].setdefault(nodes[k], parts[k])
        if nodes[0] != nodes[1]:
            added.append((nodes[0], nodes[1], own[0], gaps[i] / max(lengths[i, 0], SAME)))
    for edge, places in cuts.items():
        tail, head = spatial.ends[edge].tolist()
        stops = sorted((places | {tail: 0.0, head: 1.0}).items(), key=lambda stop: stop[1])
        pieces = [(u, v, edge, far - near) for (u, near), (v, far) in pairwise(stops)]
        spatial.splits[frozenset((tail, head))] = [((u, v), part) for u, v, _, part in pieces]
        added += pieces

    tails, heads, sources = (np.array([row[k] for row in added], int) for k in range(3))
    parts = np.array([row[3] for row in added], float)
    kept = np.delete(np.arange(len(spatial.ends)), list(cuts))
    spatial.ends = np.vstack([spatial.ends[kept], np.column_stack([tails, heads]).astype(spatial.ends.dtype)])
    spatial.lengths = np.append(spatial.lengths[kept], spatial.lengths[sources] * parts)
    is_closed = spatial.costs[sources] == np.inf
    spatial.costs = np.append(spatial.costs[kept], spatial.costs[sources] * np.where(is_closed, 1.0, parts))
    spatial.features = spatial.features[np.append(kept, sources)]
    spatial.xy = np.vstack([spatial.xy, xy[new]])
    spatial.space = np.vstack([spatial.space, space[new]])
    spatial.nodes = range(len(spatial.xy))

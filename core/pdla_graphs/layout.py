"""Where to draw each node: where the graph says, or else by a layout that is the same on every run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from pdla_core.errors import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.frames import is_frame, is_series
from pdla_core.inputs.labels import Labels
from pdla_core.jit import Array

from .forces import by_forces
from .intake import attribute, link_matrix

COORDINATES = (("x", "y"), ("Longitude", "Latitude"), ("longitude", "latitude"), ("lon", "lat"), ("X", "Y"))


def positions(graph: Any, nodes: Labels, edges: Array, pos: Any = None, root: int | None = None) -> Array:
    """`root` says that the graph is a tree, to be drawn around that node if it has no positions."""
    if pos is not None:
        pos = dict(zip(pos.index, pos.to_numpy(), strict=True)) if is_frame(pos) or is_series(pos) else pos
        given = [pos.get(node) for node in nodes.items] if isinstance(pos, Mapping) else list(pos)
        points = _points(given)
        if len(points) != len(nodes) or (len(points) and np.isnan(points).all()):
            raise InputError(f"pos must give the nodes' positions as pairs of numbers, not {show(pos)}")
        return _completed(points, edges)
    for names in (("pos",), *COORDINATES):
        columns = [attribute(graph, name, False) for name in names]
        points = _points(columns[0] if len(names) == 1 else list(zip(*columns, strict=False)))
        if 2 * np.isfinite(points[:, 0]).sum() > len(nodes):
            return _completed(points, edges)
    if root is not None and len(edges) == len(nodes) - 1:
        return _radial(edges, root)
    return by_forces(len(nodes), edges)


def _points(values: list[Any]) -> Array:
    points = np.full((len(values), 2), np.nan)
    for i, value in enumerate(values):
        try:
            points[i] = float(value[0]), float(value[1])
        except (TypeError, ValueError, IndexError, KeyError):
            continue
    points[~np.isfinite(points).all(axis=1)] = np.nan
    return points


def _links(size: int, edges: Array) -> sparse.csr_array:
    links = link_matrix(edges, size)
    return links + links.T


def _completed(points: Array, edges: Array) -> Array:
    """Put nodes with no position among their neighbours."""
    links = _links(len(points), edges)
    while (missing := np.isnan(points[:, 0])).any():
        known = links @ ~missing
        near = missing & (known > 0)
        if near.any():
            points[near] = (links @ np.nan_to_num(points))[near] / known[near, None]
        else:
            points[missing] = np.nanmin(points, axis=0)
    return points


def _radial(edges: Array, root: int) -> Array:
    """Depth is the radius, and each subtree gets a wedge that follows its number of leaves."""
    size = len(edges) + 1
    order, parent = depth_first_order(_links(size, edges), root)
    leaves, depth, start = np.zeros(size), np.zeros(size), np.zeros(size)
    for v in order[:0:-1]:
        leaves[v] = leaves[v] or 1
        leaves[parent[v]] += leaves[v]
    free = np.zeros(size)
    for v in order[1:]:
        start[v] = free[v] = free[parent[v]]
        free[parent[v]] += leaves[v]
        depth[v] = depth[parent[v]] + 1
    angle = 2 * np.pi * (start + leaves / 2) / max(leaves[root], 1)
    return depth[:, None] ** 0.7 * np.column_stack([np.cos(angle), np.sin(angle)])

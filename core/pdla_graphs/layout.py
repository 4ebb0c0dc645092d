"""Where to draw each node: where the graph says, or else by a layout that is the same on every run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.errors import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.frames import is_frame, is_series
from pdla_core.inputs.labels import Labels

from .axes import NODE_ATTRIBUTES
from .forces import as_igraph, by_forces
from .intake import attribute, link_matrix

TREE = 20_000  # igraph's layout of a tree takes quadratic time, so a larger one is laid out like any graph.


def positions(graph: Any, nodes: Labels, edges: Array, pos: Any = None, root: int | None = None) -> Array:
    """`root` says that the graph is a tree, to be drawn around that node if it has no positions."""
    if pos is not None:
        pos = dict(zip(pos.index, pos.to_numpy(), strict=True)) if is_frame(pos) or is_series(pos) else pos
        given = [pos.get(node) for node in nodes.items] if isinstance(pos, Mapping) else list(pos)
        points = _points(given)
        if len(points) != len(nodes) or (len(points) and np.isnan(points).all()):
            raise InputError(f"pos must give the nodes' positions as pairs of numbers, not {show(pos)}")
        return _completed(points, edges)
    if (own := given_positions(graph, len(nodes))[0]) is not None:
        return _completed(own.copy(), edges)
    if root is not None and len(edges) == len(nodes) - 1 < TREE:
        tree = as_igraph(len(nodes), edges)
        return np.array(tree.layout_reingold_tilford_circular(mode="all", root=[root]).coords)
    return by_forces(len(nodes), edges)


def given_positions(graph: Any, size: int) -> tuple[Array | None, bool]:
    """Return the nodes' own, if most have one, and whether they are named as degrees. NaN stands for none."""
    for names in (("pos",), *NODE_ATTRIBUTES):
        columns = [attribute(graph, name, False) for name in names]
        points = _points(columns[0] if len(names) == 1 else list(zip(*columns, strict=False)))
        if 2 * np.isfinite(points[:, 0]).sum() > size:
            return points, names[0].lower().startswith("lon")
    return None, False


def _points(values: Any) -> Array:
    if isinstance(values, np.ndarray) and values.shape[1:] == (2,) and values.dtype.kind == "f":
        return np.where(np.isfinite(values).all(axis=1, keepdims=True), values, np.nan)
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

"""The lines of a layer as vertices, and which of those are one node."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from pdla_core.arrays import Array
from pdla_graphs.intake import link_matrix

from .layers import AREAS, COLLECTION, LINES, Layer
from .spatial import searchable

SAME = 0.02  # metres within which any two vertices are one. The tolerance is for loose ends alone.
CROWDED = 30  # With more pairs than this for each vertex, those that all but coincide are taken as one first.


class Vertices(NamedTuple):
    xy: Array  # in order along each line
    line: Array  # of each
    features: Array  # of each line

    @classmethod
    def of(cls, shapes: Array, features: Array) -> "Vertices":
        import shapely

        if (shapely.get_num_geometries(shapes) > 1).any():
            shapes, owners = shapely.get_parts(shapes, return_index=True)
            features = features[owners]
        xy, line = shapely.get_coordinates(shapes, return_index=True)
        return cls(xy, line, features)

    @property
    def is_end(self) -> Array:
        return (np.diff(self.line, prepend=-1) != 0) | (np.diff(self.line, append=-1) != 0)

    def followed_by(self, more: "Vertices") -> "Vertices":
        lines = np.append(self.line, len(self.features) + more.line)
        return Vertices(np.vstack([self.xy, more.xy]), lines, np.append(self.features, more.features))


def plain_lines(layer: Layer) -> Vertices:
    import shapely

    if layer.shapes is None:
        layer.origin.fail(None, "there is no column of geometry")
    features = np.flatnonzero(
        np.isin(shapely.get_type_id(layer.shapes), LINES) & ~shapely.is_empty(layer.shapes)
    )
    return Vertices.of(layer.shapes[features], features)


def other_lines(layer: Layer, lines: Vertices) -> Vertices:
    """Those inside collections, and closed streets that were written as polygons.

    A polygon is a street if it is tagged as one. With no such tags, two lines must end at its corners.
    """
    import shapely

    kinds = shapely.get_type_id(layer.shapes)
    parts, owners = shapely.get_parts(
        layer.shapes[held := np.flatnonzero(kinds == COLLECTION)], return_index=True
    )
    is_line = np.isin(shapely.get_type_id(parts), LINES)
    areas = np.flatnonzero(np.isin(kinds, AREAS))
    if len(areas) and (layer.find("highway") or layer.find("junction")):
        is_street = layer.is_tagged("highway") | layer.is_tagged("junction")
        areas = areas[(is_street & ~layer.is_tagged("area") & ~layer.is_tagged("building"))[areas]]
    elif len(areas):
        corners, area = shapely.get_coordinates(layer.shapes[areas], return_index=True)
        is_met = np.isin(corners @ [1, 1j], lines.xy[lines.is_end] @ [1, 1j])
        met = np.unique(np.column_stack([area, corners])[is_met], axis=0)[:, 0].astype(np.int64)
        areas = areas[(np.bincount(met, minlength=len(areas)) > 1) & ~layer.is_tagged("building")[areas]]
    shapes = np.append(parts[is_line], shapely.boundary(layer.shapes[areas]))
    return Vertices.of(shapes, np.append(held[owners[is_line]], areas))


def _cells(space: Array, size: float) -> Array:
    """Return a hash of each place's cell in a grid."""
    return np.floor(space / size).astype(np.int64) @ np.array(
        [0x2545F4914F6CDD1D, 0x1B03738712FAD5C9, 0x5851F42D]
    )


def _coinciding(space: Array, reach: float) -> tuple[Array, Array, Any]:
    """Return pairs that link the places within `reach` of each other; and some places, with their tree."""
    counts = np.bincount(_cells(space, SAME) % (2 * len(space) + 1))
    if counts @ counts <= CROWDED * len(space) + 10**5:
        kept = np.arange(len(space))
        pairs = np.empty((0, 2), np.int64)
    else:
        _, kept, cell = np.unique(_cells(space, max(reach / 2, 1e-7)), return_index=True, return_inverse=True)
        pairs = np.column_stack([np.arange(len(space)), kept[cell]])
    tree = searchable(space if len(kept) == len(space) and not len(pairs) else space[kept])
    return np.vstack([pairs, kept[tree.query_pairs(reach, output_type="ndarray")]]), kept, tree


def first_of_node(space: Array, vertices: Vertices, tolerance: float) -> Array:
    """Return, for each vertex, the first of those that it is one node with."""
    pairs, kept, tree = _coinciding(space, min(SAME, tolerance))
    line = vertices.line
    count = len(space)
    is_loose = vertices.is_end
    is_loose[pairs[line[pairs[:, 0]] != line[pairs[:, 1]]]] = False
    if len(loose := np.flatnonzero(is_loose)) and tolerance > SAME:
        near = np.append(kept, count)[tree.query(space[loose], 16, distance_upper_bound=tolerance)[1]]
        foreign = (near < count) & (np.append(line, -1)[near] != line[loose, None])
        nearest = near[np.arange(len(loose)), foreign.argmax(axis=1)]
        pairs = np.vstack([pairs, np.column_stack([loose, nearest])[foreign.any(axis=1)]])
    kinds, kind = connected_components(link_matrix(pairs, count), directed=False)
    first = np.empty(kinds, np.int64)
    first[kind[::-1]] = np.arange(count)[::-1]
    return first[kind]


def first_of_later_nodes(space: Array, first: Array, later: Vertices) -> Array:
    """The same, with more vertices at the end of `space`. They change none of the earlier nodes."""
    count = len(first)
    own = count + first_of_node(space[count:], later, SAME)
    if count:
        gaps, nearest = searchable(space[:count]).query(space[own])
        own = np.where(gaps <= SAME, first[nearest], own)
    return np.append(first, own)

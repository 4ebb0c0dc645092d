"""What is already built, from a column of a map or from a layer that lies on it."""

from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_datasets.reading import Reading
from pdla_graphs.columns import truth_of

from .layers import Layer
from .points import place
from .spatial import SpatialNetwork, searchable
from .systems import system_of

BESIDE = 10.0  # metres from a street's centre line, within which a pipe that runs along it is in that street
SLANT = 0.3  # From an edge's middle to its ends, the gap may grow by this part of the way.


def _labels(spatial: SpatialNetwork, edges: Any) -> list[Any]:
    flat = spatial.labels.names(np.unique(np.sort(spatial.ends[edges], axis=1), axis=0).ravel())
    return list(zip(flat[::2], flat[1::2], strict=True))


def built_by_column(spatial: SpatialNetwork, layer: Layer, name: str) -> list[Any]:
    flags = list(map(truth_of, cells := layer.cells(name)))
    if odd := [i for i, flag in enumerate(flags) if flag is None]:
        layer.origin.fail_rows(
            layer.places(odd), f"{cells[odd[0]]!r} does not say whether this is built; write yes or no"
        )
    return _labels(spatial, np.array(flags)[spatial.features])


def _pipes(spatial: SpatialNetwork, layer: Layer, flat: Any) -> Array:
    """Return the layer's shapes in the plane of `flat`."""
    import shapely

    if layer.shapes is None:
        layer.origin.fail(None, "there is no column of geometry")
    system = system_of(layer.crs, layer.origin) or spatial.system
    if system.on_earth != spatial.system.on_earth:
        layer.origin.fail(
            None, f"this is in {system.title}, but the network in {spatial.system.title}; pass --crs"
        )
    shapes = shapely.transform(layer.shapes, lambda xy: flat(system.converted(xy, spatial.system)))
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        layer.origin.fail(None, f"some coordinates are no places in {system.title}")
    return shapes


def _edges_along(spatial: SpatialNetwork, layer: Layer, tolerance: float, beside: float) -> Array:
    """Those that lie on the layer's lines, and the nearest that run parallel to them within `beside`."""
    import shapely

    flat = spatial.system.plane(np.nanquantile(spatial.xy, 0.5, axis=0, method="lower"))
    pipes = _pipes(spatial, layer, flat)
    tails, heads = flat(spatial.xy)[spatial.ends.T]
    tree = shapely.STRtree(pipes)
    reach = max(tolerance, beside)
    edges, pipe = tree.query_nearest(middles := shapely.points((tails + heads) / 2), reach, all_matches=False)
    gaps = np.full((3, len(edges)), np.inf)  # at the middle and at each end
    gaps[0] = shapely.distance(middles[edges], pipes[pipe])
    for row, ends in zip(gaps[1:], (tails, heads), strict=True):
        (near, _), found = tree.query_nearest(shapely.points(ends[edges]), reach, True, all_matches=False)
        row[near] = found
    lengths = np.linalg.norm(heads - tails, axis=1)[edges]
    lies_on = gaps.max(axis=0) <= tolerance
    follows = lies_on | (gaps.max(axis=0) - gaps[0] <= SLANT * lengths / 2) & (beside > 0)
    edges = edges[follows]
    pipe = pipe[follows]
    gap = gaps[0, follows]
    lies_on = lies_on[follows]
    if not lies_on.all():
        streets = shapely.STRtree(shapely.linestrings(np.stack([tails[edges], heads[edges]], axis=1)))
        opposite = shapely.get_point(shapely.shortest_line(middles[edges], pipes[pipe]), 1)
        is_nearest = gap <= streets.query_nearest(opposite, return_distance=True, all_matches=False)[1] + 0.5
        metres = spatial.ground_lengths[edges[is_nearest & ~lies_on]].sum()
        if metres:
            layer.origin.notes.append(f"took {metres:,.0f} m of street as built, as the lines run beside it")
        edges = edges[lies_on | is_nearest]
    if (
        len(edges)
        and (
            rest := shapely.length(pipes[~shapely.is_missing(pipes)]).sum()
            - spatial.ground_lengths[edges].sum()
        )
        > 50
    ):
        cause = f"about {rest:,.0f} m of {layer.origin.path.name} run along no street"
        layer.origin.notes.append(f"{cause}; raise --tolerance if they should")
    return edges


def built_by_layer(spatial: SpatialNetwork, layer: Layer, reading: Reading) -> list[Any]:
    """Return the edges along its lines, or the sites at its points."""
    tolerance = max(reading.loose_reach, 0.05)
    if spatial.sites is None:
        beside = 0.0 if reading.join == "vertices" or spatial.unit != "m" else BESIDE
        found = _labels(spatial, _edges_along(spatial, layer, tolerance, beside))
    else:
        xy = place(spatial, layer, reading, "sites").xy
        gaps = searchable(spatial.system.in_space(xy)).query(spatial.system.in_space(spatial.sites.xy))[0]
        found = [label for label, gap in zip(spatial.sites.labels, gaps, strict=True) if gap <= tolerance]
    if not found:
        layer.origin.fail(
            None, f"nothing that can be bought lies within {tolerance:g} m of this; raise --tolerance"
        )
    layer.origin.notes.append(
        f"{len(found):,} {'sites' if spatial.sites else 'edges'} lie on {layer.origin.path.name}"
    )
    return found

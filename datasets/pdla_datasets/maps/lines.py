"""Lines become a graph. They join where they share a vertex, and not where they merely cross."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from pdla_core.inputs.checks import show
from pdla_core.jit import Array
from pdla_datasets.sides.money import Formula
from pdla_graphs.intake import link_matrix

from .chart import Chart, searchable
from .layers import Layer
from .settings import SPACING, TOLERANCE, MapSettings
from .systems import LONLAT, System, check_system, looks_like_degrees, system_of

SAME = 0.02  # metres within which any two vertices are one. The tolerance is for loose ends alone.
MOST_PIECES = 20_000_000
LINES = (1, 2, 5)  # shapely's numbers for line strings, rings and their collections


def _vertices(layer: Layer) -> tuple[Array, Array, Array]:
    """All the vertices in order, with the number of each one's line, and of each line's feature."""
    import shapely

    if layer.shapes is None:
        layer.origin.fail(None, "there is no column of geometry")
    kinds = shapely.get_type_id(layer.shapes)
    features = np.flatnonzero(np.isin(kinds, LINES) & ~shapely.is_empty(layer.shapes))
    if not len(features):
        layer.origin.fail(None, "there are no lines here; give the network first, and points with --points")
    if len(others := np.setdiff1d(np.arange(len(kinds)), features, assume_unique=True)):
        rows = layer.origin.name_rows(layer.places(others))
        layer.origin.notes.append(f"passed over what is no line in {layer.origin.path.name}: {rows}")
    lines = layer.shapes[features]
    if (shapely.get_num_geometries(lines) > 1).any():
        lines, owners = shapely.get_parts(lines, return_index=True)
        features = features[owners]
    xy, line = shapely.get_coordinates(lines, return_index=True)
    return xy, line, features


def _system(layer: Layer, xy: Array, settings: MapSettings) -> System:
    origin = layer.origin
    if (system := system_of(settings.crs or layer.crs, origin)) is not None:
        return system
    hint = "name it with --crs, as in --crs EPSG:25832, or pass --crs metres for a plain plane"
    if not looks_like_degrees(xy) and not looks_like_degrees(xy[:, ::-1]):
        origin.fail(None, f"there is no coordinate system, so lengths are unknown; {hint}")
    origin.notes.append(
        f"{origin.path.name} has no coordinate system, and is read as lon and lat; else {hint}"
    )
    return LONLAT


def _junctions(space: Array, line: Array, tolerance: float) -> Array:
    """For each vertex, the first of those that it is one node with."""
    tree, count = searchable(space), len(space)
    pairs = tree.query_pairs(min(SAME, tolerance), output_type="ndarray")
    is_loose = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    is_loose[pairs[line[pairs[:, 0]] != line[pairs[:, 1]]]] = False
    if len(loose := np.flatnonzero(is_loose)) and tolerance > SAME:
        near = tree.query(space[loose], 16, distance_upper_bound=tolerance)[1]
        foreign = (near < count) & (np.append(line, -1)[near] != line[loose, None])
        nearest = near[np.arange(len(loose)), foreign.argmax(axis=1)]
        pairs = np.vstack([pairs, np.column_stack([loose, nearest])[foreign.any(axis=1)]])
    kinds, kind = connected_components(link_matrix(pairs, count), directed=False)
    first = np.empty(kinds, np.int64)
    first[kind[::-1]] = np.arange(count)[::-1]
    return first[kind]


def _feature_costs(layer: Layer, lengths: Array, features: Array, price: Formula | None) -> Array:
    """A feature's cost is shared out over its length, unless there is a `price` for each metre."""
    if price is not None and price.column is None:
        layer.origin.columns = f"{price.factor:,.10g} a metre as the cost"
        return price.factor * lengths
    if price is not None:
        column = layer.named(price.column, "--cost-per-metre")
        layer.origin.columns = f"{show(column)} as the cost of a metre"
        return price.factor * layer.costs(column)[features] * lengths
    if (name := layer.origin.options.weight) is None:
        layer.origin.columns = "metres on the ground as the cost"
        return lengths
    costs = np.ones(len(layer))
    if not layer.origin.options.unit_costs:
        costs = layer.costs(name := layer.named(name, "--weight"))
        layer.origin.columns = f"{show(name)} as the cost"
    return costs[features] * lengths / np.bincount(features, lengths)[features]


def read_lines(layer: Layer, settings: MapSettings) -> Chart:
    """Each straight stretch is cut into equal edges of at most `spacing`. Nodes count from 0."""
    origin, (xy, line, features) = layer.origin, _vertices(layer)
    xy = xy[:, ::-1] if "network" in settings.swap else xy
    if len(odd := np.flatnonzero(~np.isfinite(xy).all(axis=1))):
        origin.fail_rows(layer.places(features[line[odd]]), "a coordinate is no number")
    system = _system(layer, xy, settings)
    check_system(origin, system, xy, lambda wrong: layer.places(features[line[wrong]]), "network")
    space = system.in_space(xy)
    first = _junctions(space, line, TOLERANCE if settings.tolerance is None else settings.tolerance)
    is_node = first == np.arange(len(first))
    node = (np.cumsum(is_node) - 1)[first]

    tails = np.flatnonzero((line[:-1] == line[1:]) & (node[:-1] != node[1:]))
    if not len(tails):
        origin.fail(
            None, "no line is longer than the tolerance; are its units right? Pass --crs or --tolerance"
        )
    lengths = system.length(space[tails + 1] - space[tails])
    pieces = np.maximum(np.ceil(lengths / (settings.spacing or SPACING)), 1)
    if pieces.sum() > MOST_PIECES:
        origin.fail(
            None,
            f"{lengths.sum() / 1000:,.0f} km of lines would be over {MOST_PIECES:,} edges; raise --spacing",
        )
    pieces = pieces.astype(np.int64)
    stretch = np.repeat(np.arange(len(tails)), pieces)  # of each edge
    stops = np.cumsum(pieces)
    is_inner = np.ones(len(stretch), dtype=bool)  # whether the edge ends at a new node
    is_inner[stops - 1] = False
    ends = np.empty((len(stretch), 2), np.int32)
    ends[:, 1] = np.count_nonzero(is_node) + np.cumsum(is_inner) - 1
    ends[stops - 1, 1] = node[tails + 1]
    ends[1:, 0] = ends[:-1, 1]
    ends[stops - pieces, 0] = node[tails]

    cut = stretch[inner := np.flatnonzero(is_inner)]
    along = ((inner - (stops - pieces)[cut] + 1) / pieces[cut])[:, None]

    def with_cuts(points: Array) -> Array:
        steps = np.repeat(points[tails + 1] - points[tails], pieces - 1, axis=0)
        return np.vstack([points[is_node], np.repeat(points[tails], pieces - 1, axis=0) + along * steps])

    points, owners = with_cuts(xy), features[line[tails]]
    space = with_cuts(space) if lengths.max() < 2000 else system.in_space(points)  # A long chord sags.
    chart = Chart(system, range(len(points)), points, space, ends, (lengths / pieces)[stretch])
    chart.costs = (_feature_costs(layer, lengths, owners, settings.cost_per_metre) / pieces)[stretch]
    chart.features, chart.columns = owners[stretch], layer.columns
    return chart


def edges_under(chart: Chart, layer: Layer, tolerance: float) -> Array:
    """The edges that lie along this layer's lines."""
    import shapely

    system = system_of(layer.crs, layer.origin) or chart.system
    shapes = shapely.transform(layer.shapes, lambda xy: system.converted(xy, chart.system))
    tails, heads = chart.xy[chart.ends.T]
    reach = tolerance * np.linalg.norm(heads - tails, axis=1).sum() / chart.ground_lengths.sum()
    tree, kept = shapely.STRtree(shapes), np.arange(len(tails))
    for along in (0.5, 0.0, 1.0):
        points = shapely.points(tails[kept] + along * (heads - tails)[kept])
        kept = kept[np.unique(tree.query(points, "dwithin", distance=reach)[0])]
    return kept

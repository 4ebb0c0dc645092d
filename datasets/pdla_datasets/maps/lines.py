"""Lines become a graph.

Results and advice name its nodes by number, so the numbering is a stored format: the vertices of plain lines,
the places where those are cut, then the same for other lines, and last the junctions that lie at no vertex.
"""

from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_datasets.reading import SPACING, Reading
from pdla_datasets.text.formulas import Formula
from pdla_datasets.text.origin import Options, Origin
from pdla_graphs.columns import value_of

from .layers import Layer
from .meetings import TOUCHING, Meetings, Stretches, crossings, endings, near_pairs
from .renumbering import renumber
from .spatial import SpatialNetwork
from .splitting import join_at
from .systems import LONLAT, System, check_system, looks_like_degrees, system_of
from .vertices import Vertices, first_of_later_nodes, first_of_node, other_lines, plain_lines

MOST_PIECES = 20_000_000


class Cutting(NamedTuple):
    """Each straight stretch of a line is cut into equal edges, which stand in order."""

    tails: Array  # each stretch's first vertex. The next is its last.
    lengths: Array
    pieces: Array

    @property
    def first_edges(self) -> Array:
        return np.cumsum(self.pieces) - self.pieces


def _lines(layer: Layer, reading: Reading) -> tuple[Vertices, Vertices]:
    """Return the plain lines, and the others."""
    plain = plain_lines(layer)
    others = (
        Vertices(*(part[:0] for part in plain)) if reading.join == "vertices" else other_lines(layer, plain)
    )
    if not len(plain.xy) + len(others.xy):
        layer.origin.fail(None, "there are no lines here; give the network first, and points with --points")
    is_line = np.zeros(len(layer), bool)
    is_line[plain.features] = is_line[others.features] = True
    if not is_line.all():
        rows = layer.origin.name_rows(layer.places(np.flatnonzero(~is_line)))
        layer.origin.notes.append(f"passed over what is no line in {layer.origin.path.name}: {rows}")
    return plain, others


def _system(layer: Layer, xy: Array, reading: Reading) -> System:
    origin = layer.origin
    if (system := system_of(reading.crs or layer.crs, origin)) is not None:
        return system
    hint = "name it with --crs, as in --crs EPSG:25832, or pass --crs metres for a plain plane"
    if not looks_like_degrees(xy) and not looks_like_degrees(xy[:, ::-1]):
        origin.fail(None, f"there is no coordinate system, so lengths are unknown; {hint}")
    origin.notes.append(
        f"{origin.path.name} has no coordinate system, and is read as lon and lat; else {hint}"
    )
    return LONLAT


def _times(prices: Array, amounts: Array) -> Array:
    """Multiply them. An infinite price stays so, even for an amount of 0."""
    is_open = prices < np.inf
    return np.where(is_open, np.where(is_open, prices, 0.0) * amounts, np.inf)


def _feature_costs(layer: Layer, lengths: Array, features: Array, price: Formula | None) -> Array:
    """A feature's cost is shared out over its length, unless there is a `price` for each metre."""
    if price is not None and price.column is None:
        layer.origin.columns = f"{price.factor:,.10g} a metre as the cost"
        return price.factor * lengths
    if price is not None:
        column = layer.named(price.column, "--cost-per-metre")
        layer.origin.columns = f"{show(column)} as the cost of a metre"
        return _times(layer.prices(column)[features], price.factor * lengths)
    if (name := layer.origin.options.weight) is None:
        layer.origin.columns = "metres on the ground as the cost"
        return lengths
    costs = np.ones(len(layer))
    if not layer.origin.options.unit_costs:
        costs = layer.prices(name := layer.named(name, "--weight"))
        layer.origin.columns = f"{show(name)} as the cost"
    return costs[features] * lengths / np.bincount(features, lengths)[features]


def _cutting(layer: Layer, system: System, space: Array, tails: Array, spacing: float) -> Cutting:
    if not len(tails):
        layer.origin.fail(
            None, "no line is longer than the tolerance; are its units right? Pass --crs or --tolerance"
        )
    lengths = system.length(space[tails + 1] - space[tails])
    pieces = np.maximum(np.ceil(lengths / spacing), 1)
    if pieces.sum() > MOST_PIECES:
        layer.origin.fail(
            None,
            f"{lengths.sum() / 1000:,.0f} km of lines would be over {MOST_PIECES:,} edges; raise --spacing",
        )
    return Cutting(tails, lengths, pieces.astype(np.int64))


def _cut(system: System, xy: Array, space: Array, first: Array, cutting: Cutting) -> SpatialNetwork:
    """`first` has each vertex's first of the same node. Those come before the nodes that cutting makes."""
    tails, lengths, pieces = cutting
    is_node = first == np.arange(len(first))
    node = (np.cumsum(is_node) - 1)[first]
    starts = cutting.first_edges
    stretch = np.repeat(np.arange(len(tails)), pieces)  # of each edge
    is_inner = np.ones(len(stretch), dtype=bool)  # whether the edge ends at a new node
    is_inner[starts + pieces - 1] = False
    ends = np.empty((len(stretch), 2), np.int32)
    ends[:, 1] = np.count_nonzero(is_node) + np.cumsum(is_inner) - 1
    ends[starts + pieces - 1, 1] = node[tails + 1]
    ends[1:, 0] = ends[:-1, 1]
    ends[starts, 0] = node[tails]

    cut = stretch[inner := np.flatnonzero(is_inner)]
    along = ((inner - starts[cut] + 1) / pieces[cut])[:, None]

    def with_cuts(points: Array, steps: Array) -> Array:
        cuts = np.repeat(points[tails], pieces - 1, axis=0) + along * np.repeat(steps, pieces - 1, axis=0)
        return np.vstack([points[is_node], cuts])

    points = system.wrapped(with_cuts(xy, system.offsets(xy[tails + 1], xy[tails])))
    sags = lengths.max() >= 2000  # as a long chord does
    space = system.in_space(points) if sags else with_cuts(space, space[tails + 1] - space[tails])
    return SpatialNetwork(system, range(len(points)), points, space, ends, (lengths / pieces)[stretch])


def _number_last(spatial: SpatialNetwork, first: Array, cutting: Cutting, plain: int) -> None:
    """Move the nodes of the vertices after the `plain` ones behind the cuts of the plain lines."""
    is_node = first == np.arange(len(first))
    own = np.count_nonzero(is_node[:plain])
    others = np.count_nonzero(is_node[plain:])
    cuts = int((cutting.pieces[cutting.tails < plain] - 1).sum())
    order = np.arange(len(spatial.xy))
    order[own : own + others + cuts] = np.roll(order[own : own + others + cuts], -others)
    spatial.xy = spatial.xy[order]
    spatial.space = spatial.space[order]
    spatial.ends = np.argsort(order).astype(np.int32)[spatial.ends]


def _levels(layer: Layer) -> Array:
    """0 on the ground. Lines of different levels are apart."""
    levels = 0.25 * layer.is_tagged("bridge") - 0.125 * layer.is_tagged("tunnel")
    if name := layer.find("layer"):
        cells = layer.cells(name)
        numbers = {cell: value_of(cell) or 0.0 for cell in set(cells)}
        levels += np.array([numbers[cell] for cell in cells])
    return levels


def _add_junctions(
    spatial: SpatialNetwork,
    layer: Layer,
    lines: Vertices,
    first: Array,
    cutting: Cutting,
    reading: Reading,
) -> None:
    vertices = np.array([cutting.tails, cutting.tails + 1])
    notes = layer.origin.notes
    points = spatial.system.plane(lines.xy[len(lines.xy) // 2])(lines.xy)
    line = lines.line[cutting.tails]
    is_end = np.array([np.diff(line, prepend=-1), np.diff(line, append=-1)]) != 0
    stretches = Stretches(
        points[vertices], first[vertices], is_end, line, _levels(layer)[lines.features[line]]
    )
    pairs, are_all = near_pairs(stretches, max(reading.loose_reach, TOUCHING))
    found = endings(stretches, pairs, reading.loose_reach)
    crossed = crossings(stretches, pairs, found)
    is_level = np.equal(*stretches.level[crossed.stretches].T)
    if len(found.along):
        notes.append(f"joined {len(found.along):,} lines where they end in the middle of another")
    if len(crossed.along):
        level = np.count_nonzero(is_level)
        apart = np.count_nonzero(~is_level)
        told = f"lines cross with no vertex in common at {level + apart:,} places"
        told += f", and bridge, tunnel or layer keeps {apart:,} of those apart" if apart else ""
        joins = (
            f"joined the {level:,} on one level"
            if reading.join == "crossings"
            else f"--join crossings joins {level:,}"
        )
        notes.append(f"{told}; {joins}" if level else told)
    if not are_all:
        notes.append("so many lines pass through one spot that some junctions there may have been missed")
    if reading.join == "crossings":
        found = Meetings(*map(np.vstack, zip(found, crossed.take(is_level), strict=True)))
    if len(found.along):
        pieces = cutting.pieces[found.stretches]
        piece = np.minimum((found.along * pieces).astype(np.int64), pieces - 1)
        join_at(spatial, cutting.first_edges[found.stretches] + piece, found.along * pieces - piece)


def read_lines(layer: Layer, reading: Reading) -> SpatialNetwork:
    """Each straight stretch is cut into equal edges of at most `spacing`. Nodes count from 0."""
    spatial = _network_of(layer, reading)
    if layer.numbered_as is not None:
        unpriced = copy(reading)
        unpriced.cost_per_metre = None
        quiet = Origin(layer.origin.path, Options(), layer.origin.role)
        with suppress(InputError):  # If those lines make no network, nothing was ever stored for them.
            renumber(spatial, _network_of(replace(layer.numbered_as, origin=quiet), unpriced))
    return spatial


def _network_of(layer: Layer, reading: Reading) -> SpatialNetwork:
    origin = layer.origin
    plain, others = _lines(layer, reading)
    lines = plain.followed_by(others) if len(others.xy) else plain
    xy, line, features = lines = lines._replace(xy=lines.xy[:, ::-1]) if "network" in reading.swap else lines
    if len(odd := np.flatnonzero(~np.isfinite(xy).all(axis=1))):
        origin.fail_rows(layer.places(features[line[odd]]), "a coordinate is no number")
    system = _system(layer, xy, reading)
    check_system(origin, system, xy, lambda wrong: layer.places(features[line[wrong]]), "network")
    space = system.in_space(xy)
    count = len(plain.xy)
    first = first_of_node(space[:count], plain, reading.loose_reach) if count else np.empty(0, np.int64)
    first = first_of_later_nodes(space, first, others) if len(others.xy) else first

    tails = np.flatnonzero((line[:-1] == line[1:]) & (first[:-1] != first[1:]))
    cutting = _cutting(layer, system, space, tails, reading.spacing or SPACING)
    spatial = _cut(system, xy, space, first, cutting)
    owners = features[line[tails]]
    costs = _feature_costs(layer, cutting.lengths, owners, reading.cost_per_metre)
    spatial.costs, spatial.features = (np.repeat(v, cutting.pieces) for v in (costs / cutting.pieces, owners))
    spatial.columns = layer.attributes
    if len(others.xy):
        _number_last(spatial, first, cutting, count)
    if reading.join != "vertices":
        _add_junctions(spatial, layer, lines, first, cutting, reading)
    return spatial

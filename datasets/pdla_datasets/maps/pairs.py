"""Pairs that ask to be joined to each other: two nodes or two positions in each row, or a line's two ends."""

import os
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from pdla_core.inputs.checks import each, show
from pdla_datasets.formats.draft import GraphDraft, bare_graph
from pdla_datasets.problems.matching import Matcher, node_matcher
from pdla_datasets.reading import Reading, is_layer
from pdla_datasets.sides.entries import unwrapped
from pdla_datasets.sides.files import Files
from pdla_datasets.tables.table import Table
from pdla_datasets.text.json_text import as_json
from pdla_datasets.text.origin import Options, Origin
from pdla_graphs.axes import end_columns
from pdla_graphs.columns import is_numeric
from pdla_graphs.names import pair_columns

from .coordinates import holds_pairs
from .layers import LINES, Layer
from .networks import spatial_of_draft
from .points import located, place, set_aside
from .readers import frame_layer, has_lines, layer_of
from .spatial import SpatialNetwork


def read_pairs(
    files: Files, draft: GraphDraft, spatial: SpatialNetwork | None, reading: Reading
) -> tuple[list[Any], SpatialNetwork | None]:
    """Return the pairs, and where the graph lies if that was known or had to be found. "none" gives
    no pairs.
    """
    if isinstance(reading.pairs, str) and reading.pairs == "none" and not os.path.exists("none"):
        return [], spatial
    nodes = node_matcher(bare_graph(draft))
    layer = _rows(files, reading.pairs, nodes)
    if not (ends := _ends_of_lines(layer) or _ends_in_columns(layer, reading.coordinates, nodes)):
        if spatial is not None and spatial.features is not None:
            _check_node_numbers(layer)
        return _nodes(layer, nodes), spatial
    spatial = spatial or spatial_of_draft(draft, files.main, reading)
    whole_rows = copy(reading)
    whole_rows.skip_unplaced = False
    whole_rows.coordinates = None
    if reading.skip_unplaced:
        ends = _with_both_ends(spatial, ends, whole_rows)
    placed = [place(spatial, end, whole_rows, "pairs") for end in ends]
    moved = max(end.moved.max() for end in placed)
    files.main.notes.append(
        f"the ends of the pairs were moved at most {moved:,.1f} {spatial.unit} to the network"
    )
    return list(zip(*(spatial.labels.names(end.nodes) for end in placed), strict=True)), spatial


def _with_both_ends(spatial: SpatialNetwork, ends: list[Layer], reading: Reading) -> list[Layer]:
    """Leave out the pairs that lack a position. Columns that were set aside follow their rows."""
    origin = ends[0].origin
    positions = np.hstack([located(spatial, end, reading, "pairs").xy for end in ends])
    is_whole = np.isfinite(positions).all(axis=1)
    if is_whole.all() or not is_whole.any():
        return ends
    skipped = np.flatnonzero(~is_whole)
    numbers = np.cumsum(is_whole) - 1
    origin.notes.append(f"skipped {len(skipped):,} rows with no position ({ends[0].where(skipped)})")
    kept = (row for row in origin.rows_read if is_whole[row.request])
    origin.rows_read = [row._replace(request=int(numbers[row.request])) for row in kept]
    return [end.take(np.flatnonzero(is_whole)) for end in ends]


def _check_node_numbers(layer: Layer) -> None:
    """A map's nodes have numbers of our making, which any other table's ids would match by chance."""
    samples = layer.samples().values()
    decimals = [cells for cells in samples if is_numeric(cells) and any("." in cell for cell in cells)]
    if len(decimals) >= 4:
        layer.origin.ask(
            None,
            f"{show(list(layer.columns))} may hold positions; name them with --coordinates X1,Y1,X2,Y2, "
            "or as 'from_lon', 'from_lat', 'to_lon' and 'to_lat'",
        )
    layer.origin.notes.append(
        f"read the ends in {layer.origin.path.name} as the numbers that we give to the map's nodes; "
        "for zones or addresses, give their positions"
    )


def _rows(files: Files, given: Any, nodes: Matcher) -> Layer:
    """Any columns of penalties or times have been set aside."""
    options = Options(
        aside={role: name for role, name in files.main.options.aside.items() if role != "built"}
    )
    if not isinstance(given, str | os.PathLike):
        origin = files.adopt(Origin("the pairs", options, "pairs"))
        layer = frame_layer(given, origin) if is_layer(given) else _listed(origin, list(each(given, "pairs")))
    elif (source := files.side(given, "pairs", options, takes_maps=True)).map_format or has_lines(source):
        layer = layer_of(source, of_lines=True)
    elif (data := as_json(source)) is not None:
        data = unwrapped(data, "pairs")
        layer = _listed(source, list(data.values()) if isinstance(data, dict) else data)
    else:
        return _table_rows(Table(source, nodes.has), nodes)
    set_aside(layer, options.aside, ((i,) for i in range(len(layer))))
    taken = set(map(layer.find, options.aside.values()))
    return replace(layer, columns={name: cells for name, cells in layer.columns.items() if name not in taken})


def _table_rows(table: Table, nodes: Matcher) -> Layer:
    source = table.source
    rows = list(table.rows())
    names = table.header or [f"column {k + 1}" for k in range(table.width)]
    if not table.header and len(rows) > 1 and not any(map(nodes.has, rows[0][1])):
        (line, names), *rows = rows
        source.notes.append(f"read line {line} of {source.path.name} as a heading")
    for number, (line, _) in enumerate(rows):
        source.note_row(line, number)
    keys = names if len(set(names)) == len(names) else [f"{name} {k + 1}" for k, name in enumerate(names)]
    columns = {name: ["".join(cells[k : k + 1]) for _, cells in rows] for k, name in enumerate(keys)}
    return Layer(source, columns, None, lines=[line for line, _ in rows])


def _listed(origin: Origin, pairs: list[Any]) -> Layer:
    """Each is two nodes, or an object like a row of a table."""
    rows = []
    for i, pair in enumerate(pairs):
        if not isinstance(pair, dict) and not (isinstance(pair, list | tuple | set) and len(pair) == 2):
            origin.fail(f"pair {i}", f"a pair is two nodes, not {show(pair)}")
        rows.append(pair if isinstance(pair, dict) else dict(zip(("source", "target"), pair, strict=True)))
    names = dict.fromkeys(name for row in rows for name in row) or ("source", "target")
    columns = {name: np.fromiter((row.get(name) for row in rows), object, len(rows)) for name in names}
    return Layer(origin, columns, None)


def _nodes(layer: Layer, nodes: Matcher) -> list[Any]:
    names = list(layer.columns)
    if (columns := pair_columns(names)) is None:
        layer.origin.fail(
            None,
            f"of {show(names)}, none are plainly a pair; name two columns 'source' and 'target', or four "
            "'from_lon', 'from_lat', 'to_lon' and 'to_lat', or pass --coordinates X1,Y1,X2,Y2",
        )
    ends = [names[k] for k in columns]
    if ignored := [name for name in names if name not in ends]:
        layer.origin.notes.append(
            f"ignored column {', '.join(map(show, ignored[:12]))} of {layer.origin.path.name}"
        )
    pairs = list(zip(*(list(layer.columns[name]) for name in ends), strict=True))
    for i, pair in enumerate(pairs):
        for written in pair:
            if not nodes.has(written):
                cause = (
                    "an end is missing"
                    if written in ("", None)
                    else f"the graph has no vertex {show(written)}"
                )
                layer.origin.fail(layer.place(i), cause)
    return [(nodes.find(u), nodes.find(v)) for u, v in pairs]


def _ends_in_columns(layer: Layer, wanted: str | None, nodes: Matcher) -> list[Layer]:
    """Two columns give an end, such as `home_lon` and `home_lat`, or one whose cells hold both coordinates.

    `wanted` is the value of --coordinates.
    """

    def end(columns: dict[str, str]) -> Layer:
        return replace(
            layer, columns={role: layer.columns[name] for role, name in columns.items()}, shapes=None
        )

    names = list(layer.columns)
    chosen = [layer.find(name) for name in wanted.split(",")] if wanted else []
    if len(chosen) == 4 and None not in chosen:
        return [end({"x": str(x), "y": str(y)}) for x, y in (chosen[:2], chosen[2:])]
    if found := end_columns(names):
        roles = ("lon", "lat") if found[0].in_degrees else ("x", "y")
        return [end({roles[0]: names[axes.x], roles[1]: names[axes.y]}) for axes in found]
    samples = layer.samples().items()
    paired = [name for name, cells in samples if holds_pairs(cells) and not any(map(nodes.has, cells))]
    return [end({name: name}) for name in paired] if len(paired) == 2 else []


def _ends_of_lines(layer: Layer) -> list[Layer]:
    if layer.shapes is None:
        return []
    import shapely

    is_line = np.isin(shapely.get_type_id(layer.shapes), LINES) & ~shapely.is_empty(layer.shapes)
    if not is_line.any():
        return []
    if not is_line.all():
        layer.origin.fail_rows(
            layer.places(np.flatnonzero(~is_line)), "this is no line, so it has no two ends"
        )
    xy = shapely.get_coordinates(layer.shapes)
    counts = shapely.get_num_coordinates(layer.shapes)
    stops = np.cumsum(counts)
    return [replace(layer, shapes=shapely.points(xy[at])) for at in (stops - counts, stops - 1)]

"""A layer from a map file, a table or a frame."""

import json
import re
from functools import partial
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_datasets.tables.separators import MARKS
from pdla_datasets.tables.table import Table, top_lines
from pdla_datasets.text.amounts import decimal_marks
from pdla_datasets.text.map_files import need_geo
from pdla_datasets.text.origin import Options, Origin
from pdla_datasets.text.packing import limit_for, over_limit
from pdla_datasets.text.source import Source
from pdla_graphs.axes import axis_columns
from pdla_graphs.columns import GEOMETRY

from .drivers import read_by_gdal, reading, straightened
from .kml import read_kml
from .layers import Layer, by_heading
from .osm import read_osm
from .shapes import check_depth, with_wkb, with_wkt
from .systems import DEGREES

TITLE = 20  # lines that may stand above a header


def _values(column: Any) -> Array:
    """Of an Arrow column. A text that is repeated is held once, and a null stays a null."""
    import pyarrow

    if pyarrow.types.is_dictionary(column.type):
        column.validate(full=True)
        parts = [
            np.array([*chunk.dictionary.to_pylist(), None], object)[
                chunk.indices.cast("int64").fill_null(-1).to_numpy()
            ]
            for chunk in column.chunks
        ]
        return np.concatenate([np.empty(0, object), *parts])
    is_whole = pyarrow.types.is_integer(column.type) or pyarrow.types.is_boolean(column.type)
    if getattr(column.type, "tz", None) or (is_whole and column.null_count):
        return np.array(column.to_pylist(), object)
    return column.to_numpy()


def _geoparquet(source: Source, data: bytes) -> Layer:
    import pyarrow
    from pyarrow import parquet

    with reading(source, "GeoParquet"):
        schema = parquet.read_schema(pyarrow.BufferReader(data))
        about = json.loads(schema.metadata[b"geo"])
        own = about["columns"][name := about["primary_column"]]
        if own["encoding"] != "WKB":
            source.fail(None, f"its geometry is stored as {show(own['encoding'])}; save it as WKB")
        names = [
            f.name for f in schema if f.name not in about["columns"] and not pyarrow.types.is_nested(f.type)
        ]
        file = parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=[*names, name])
        table = file.read([*names, name], use_threads=False)
        blobs = _values(table[name])
        crs = own.get("crs", DEGREES)
        if sum(len(blob) for blob in blobs if blob is not None) > (limit := limit_for(len(data))):
            over_limit(source, limit)
        columns = by_heading(zip(table.column_names[:-1], map(_values, table.columns[:-1]), strict=True))
        check_depth(
            layer := Layer(source, columns, None, json.dumps(crs) if isinstance(crs, dict) else crs), blobs
        )
        return with_wkb(layer, blobs)


def _split(line: str) -> tuple[str | None, list[str]]:
    separator = max(MARKS, key=line.count) if set(MARKS) & set(line) else None
    return separator, [name.strip('" ') for name in line.split(separator)]


def _title_lines(rows: list[tuple[int, list[str]]]) -> int:
    """How many rows stand above the header, which is the first to name coordinates or to be wide."""
    named = [i for i, (_, cells) in enumerate(rows[:TITLE]) if axis_columns(cells)]
    if named or len(rows) < 3:
        return named[0] if named else 0
    widths = [sum(map(bool, cells)) for _, cells in rows[:TITLE]]
    return (
        next((i for i, width in enumerate(widths) if width > 1), 0)
        if widths[0] == 1 < min(widths[-2:])
        else 0
    )


def _heading(source: Source) -> tuple[str | None, list[str]]:
    """A table of places has a header, which shows its separator. Any title above it is wiped."""
    lines = [
        line for line in top_lines(source)[: TITLE + 5] if not line[1].lstrip().startswith(("# ", "sep="))
    ]
    marked = [(line, _split(text)[1] if set(MARKS) & set(text) else [text]) for line, text in lines]
    if count := _title_lines(marked):
        above = lines[count][0] - 1
        source.text = "\n" * above + source.text.split("\n", above)[-1]
        source.notes.append(f"passed over a title in {source.path.name}, above line {above + 1}")
    return _split(lines[count][1] if lines else "")


def _table(source: Source) -> Layer:
    separator, names = _heading(source)
    given = source.options
    spaced = "space" if len(names) > 1 and not GEOMETRY.search(source.text[:5000]) else "tab"
    comment = given.comment or ("# " if source.text.lstrip().startswith("# ") else "none")
    source.options = Options(header=True, separator=given.separator or separator or spaced, comment=comment)
    notes = len(source.notes)
    table = Table(source)
    lines = list[int]()
    source.notes[notes:] = [note for note in source.notes[notes:] if "as a heading" not in note]
    if (
        table.grid
        and table.grid.names is None
        and (count := _title_lines([(0, table.header), *table.sample]))
    ):
        source.notes.append(
            f"passed over a title in {source.path.name}, above line {table.sample[count - 1][0]}"
        )
        table.header = table.sample[count - 1][1]
        table.skip(count)
    columns: list[list[str]] = [[] for _ in table.header]
    for block, cells in table.blocks() if table.sample else ():
        lines += block
        for column, more in zip(columns, cells, strict=True):
            column += more
    source.options = given
    if not table.grid:
        source.decimal_marks = lambda: decimal_marks(cell for column in columns for cell in column)
    layer = Layer(source, by_heading(zip(table.header, columns, strict=True)), None, lines=lines)
    return with_wkt(layer, partial(straightened, source))


def frame_layer(frame: Any, origin: Origin) -> Layer:
    def values(column: Any) -> Array:
        """pandas' own types would become floats, or lose their zone."""
        return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.astype(object).to_numpy()

    shapes = getattr(frame, "geometry", None) if hasattr(frame, "crs") else None
    items = frame.items() if hasattr(frame, "columns") else ()
    columns = by_heading(
        (name, values(column)) for name, column in items if shapes is None or name != shapes.name
    )
    if shapes is None:
        return with_wkt(Layer(origin, columns, None), partial(straightened, origin))
    return Layer(origin, columns, np.asarray(shapes.array, dtype=object), frame.crs)


def has_lines(source: Source) -> bool:
    """Say whether it is a table with a column of geometry."""
    if source.map_format == "GeoParquet":
        return True
    is_table = (
        not source.text.lstrip().startswith(("<", "{", "[")) and "graph" not in source.text[:200].split()
    )
    lines = r"(LINESTRING|CIRCULARSTRING|CURVE|GEOMETRYCOLLECTION) ?[ZM]* ?\("
    return is_table and bool(re.search(lines, source.text[:10_000]))


def layer_of(source: Source, of_lines: bool = False) -> Layer:
    """`of_lines` says which of a file's layers is wanted."""
    if (kind := source.map_format) is None:
        return _table(source)
    need_geo(source, f"reading {kind} data")
    data = source.data
    source.data = b""
    if kind == "GeoParquet":
        return _geoparquet(source, data)
    if kind == "KML":
        return read_kml(source, data)
    return (read_osm if kind.startswith("OpenStreetMap") else read_by_gdal)(source, data, of_lines)

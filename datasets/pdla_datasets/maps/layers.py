"""A layer: rows that each have a shape or a pair of coordinates, from a map file, a table or a frame."""

import json
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import LARGEST, show
from pdla_core.inputs.frames import is_frame
from pdla_core.jit import Array
from pdla_datasets.tables.separators import MARKS
from pdla_datasets.tables.table import Table, top_lines
from pdla_datasets.tables.values import amounts_in
from pdla_datasets.text.map_files import need_geo, shapefiles_in
from pdla_datasets.text.origin import Options, Origin
from pdla_datasets.text.packing import limit_for, opening, over_limit, up_to
from pdla_datasets.text.sheets import spelt
from pdla_datasets.text.source import Source
from pdla_graphs.columns import GEOMETRY, value_of
from pdla_graphs.names import axis_columns, compact

from .systems import DEGREES


@dataclass
class Layer:
    origin: Origin
    columns: dict[str, Any]
    shapes: Any  # shapely's, or None if the rows have only coordinates
    crs: Any = None
    lines: Any = None  # the rows' lines in a table. Features count from 0.
    table: Table | None = None

    def __len__(self) -> int:
        return len(self.shapes if self.shapes is not None else next(iter(self.columns.values()), ()))

    def place(self, i: Any) -> int | str:
        return f"feature {i}" if self.lines is None else int(self.lines[i])

    def places(self, rows: Any) -> list[int | str]:
        return [self.place(i) for i in np.unique(rows).tolist()]

    def find(self, name: Any) -> str | None:
        return next(
            (own for spell in (str, compact) for own in self.columns if spell(own) == spell(name)), None
        )

    def named(self, name: Any, flag: str) -> str:
        if (found := self.find(name)) is None:
            self.origin.fail(
                None, f"no column is named {show(name)}, as {flag} asks; there are {show(list(self.columns))}"
            )
        return found

    def cells(self, name: str, most: int | None = None) -> list[str]:
        values = self.columns[name][:most]
        if isinstance(values, list):
            return values
        if values.dtype.kind == "M":
            return ["" if text == "NaT" else text for text in np.datetime_as_string(values, "ms").tolist()]
        return [spelt(value) if str(value) not in ("NaT", "<NA>") else "" for value in values.tolist()]

    def numbers(self, name: str) -> Array:
        """NaN where a cell is blank."""
        try:
            return np.array(self.columns[name], dtype=float)
        except (TypeError, ValueError):
            values = list(map(value_of, cells := self.cells(name)))
        if odd := [i for i, cell in enumerate(cells) if cell and values[i] is None]:
            self.origin.fail_rows(
                self.places(odd), f"{show(name)} is {show(cells[odd[0]])}, which is no number"
            )
        return np.array(values, dtype=float)

    def costs(self, name: str, usual: float | None = None, noun: str = "cost") -> Array:
        """`usual` stands for a blank. In a table, a number such as 1,500 goes by the file's other numbers."""
        if self.table is None:
            costs = self.numbers(name)
        else:
            costs, cells = np.full(len(self), np.nan), self.cells(name)
            given = [i for i, cell in enumerate(cells) if cell]
            costs[given] = amounts_in(self.table, [self.lines[i] for i in given], [cells[i] for i in given])
        costs = costs if usual is None else np.where(np.isnan(costs), usual, costs)
        if len(odd := np.flatnonzero(~((costs >= 0) & (costs <= LARGEST)))):
            cause = (
                "is missing" if np.isnan(costs[odd[0]]) else f"is {costs[odd[0]]:g}; it must be at least 0"
            )
            self.origin.fail_rows(self.places(odd), f"the {noun} under {show(name)} {cause}")
        return costs

    def coordinates(self) -> Array:
        """A point for each row, which is NaN if it has none. A polygon stands for a point inside it."""
        if self.shapes is None:
            if (axes := axis_columns(names := list(self.columns))) is None:
                self.origin.fail(
                    None, f"of {show(names)}, no two are plainly lon and lat, or x and y; name them so"
                )
            self.crs = DEGREES if axes[2] else None
            return np.column_stack([self.numbers(names[k]) for k in axes[:2]])
        import shapely

        points, xy = self.shapes.copy(), np.full((len(self), 2), np.nan)
        others = shapely.get_type_id(points) > 0
        points[others] = shapely.point_on_surface(shapely.make_valid(points[others]))
        found, rows = shapely.get_coordinates(points, return_index=True)
        xy[rows] = found
        return xy


@contextmanager
def _reading(origin: Origin, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # GDAL, GEOS and Arrow each have errors of their own.
        cause = re.sub(r"'?/vsimem/\S+", "it", str(error)).partition(";")[0]
        origin.fail(None, f"the {kind} data is damaged or cut short ({cause[:120]!r})")


def _unzipped(origin: Origin, data: bytes, folder: Path) -> Path:
    stem = origin.pick(shapefiles_in(data), "shapefile")[:-4]
    with opening(origin, "zip"), zipfile.ZipFile(BytesIO(data)) as archive:
        for member in archive.infolist():
            name, _, suffix = member.filename.rpartition(".")
            if name == stem and suffix.lower() in ("shp", "shx", "dbf", "prj", "cpg"):
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    over_limit(origin, limit_for(len(data)))
                content = up_to(origin, archive.open(member), limit_for(len(data)))
                (folder / f"layer.{suffix.lower()}").write_bytes(content)
    return folder / "layer.shp"


def _by_gdal(source: Source, kind: str, data: bytes, of_lines: bool) -> Layer:
    need_geo(source, f"reading a {kind}")
    import pyogrio
    import shapely

    if kind == "GeoJSON" and re.search(
        rb'(?i)"crs"\s*+:\s*+\{(?s:.{0,1000}?)"type"\s*+:\s*+"(link|url)"', data
    ):
        source.fail(None, "its coordinate system is a link, which is not followed; remove it, and pass --crs")
    with tempfile.TemporaryDirectory() as folder, _reading(source, kind):
        file: Any = data
        if kind == "shapefile":
            file = _unzipped(source, data, Path(folder)) if data.startswith(b"PK") else source.path.resolve()
            if not any(file.with_suffix(suffix).exists() for suffix in (".shx", ".SHX")):
                source.fail(None, "a shapefile needs its .shx and .dbf files beside it")
        layer = None
        if kind == "GeoPackage":
            layers = {name: shape for name, shape in pyogrio.list_layers(file).tolist() if shape}
            fitting = [name for name, shape in layers.items() if ("Line" in shape) == of_lines]
            layer = source.pick(list(layers) if source.options.part else fitting or list(layers), "layer")
        about, _, shapes, values = pyogrio.raw.read(file, layer=layer, force_2d=True, datetime_as_string=True)
        return Layer(
            source,
            dict(zip(about["fields"].tolist(), values, strict=True)),
            shapely.from_wkb(shapes),
            about["crs"],
        )


def _geoparquet(source: Source, data: bytes) -> Layer:
    need_geo(source, "reading GeoParquet")
    import pyarrow
    import shapely
    from pyarrow import parquet

    with _reading(source, "GeoParquet"):
        table = parquet.ParquetFile(pyarrow.BufferReader(data)).read(use_threads=False)
        about = json.loads(table.schema.metadata[b"geo"])
        own = about["columns"][name := about["primary_column"]]
        if own["encoding"] != "WKB":
            source.fail(None, f"its geometry is stored as {show(own['encoding'])}; save it as WKB")
        columns = {
            field.name: np.array(table[field.name].to_pylist(), object)
            if getattr(field.type, "tz", None)
            else table[field.name].to_numpy()
            for field in table.schema
            if field.name not in about["columns"] and not pyarrow.types.is_nested(field.type)
        }
        crs = own.get("crs", DEGREES)
        return Layer(
            source,
            columns,
            shapely.from_wkb(table[name].to_numpy()),
            json.dumps(crs) if isinstance(crs, dict) else crs,
        )


def _with_shapes(layer: Layer) -> Layer:
    """A table's column of WKT, if it has one, becomes its shapes."""
    name = next((name for name in layer.columns if any(map(GEOMETRY.match, layer.cells(name, 20)))), None)
    if name is None:
        return layer
    need_geo(layer.origin, "reading WKT")
    import shapely

    cells = layer.cells(name)
    if len(codes := {cell.partition(";")[0][5:] for cell in cells if cell[:5].upper() == "SRID="}) > 1:
        layer.origin.fail(None, f"the rows are in several coordinate systems: {show(sorted(codes))}")
    shapes = shapely.from_wkt([cell.rpartition(";")[2] or None for cell in cells], on_invalid="ignore")
    if odd := [i for i in np.flatnonzero(shapely.is_missing(shapes)).tolist() if cells[i]]:
        layer.origin.fail_rows(layer.places(odd), f"{show(cells[odd[0]])} is not valid WKT")
    del layer.columns[name]
    return replace(layer, shapes=shapes, crs=f"EPSG:{codes.pop()}" if codes else None)


def _heading(source: Source) -> tuple[str | None, list[str]]:
    """A table of places has a header, which shows its separator."""
    line = next((text for _, text in top_lines(source) if not text.lstrip().startswith(("# ", "sep="))), "")
    separator = max(MARKS, key=line.count) if set(MARKS) & set(line) else None
    return separator, [name.strip('" ') for name in line.split(separator)]


def _table(source: Source) -> Layer:
    (separator, names), given = _heading(source), source.options
    spaced = "space" if len(names) > 1 and not GEOMETRY.search(source.text[:5000]) else "tab"
    comment = given.comment or ("# " if source.text.lstrip().startswith("# ") else "none")
    source.options = Options(header=True, separator=given.separator or separator or spaced, comment=comment)
    notes, table, lines = len(source.notes), Table(source), list[int]()
    source.notes[notes:] = [note for note in source.notes[notes:] if "as a heading" not in note]
    columns: list[list[str]] = [[] for _ in table.header]
    for block, cells in table.blocks() if table.sample else ():
        lines += block
        for column, more in zip(columns, cells, strict=True):
            column += more
    source.options = given
    return _with_shapes(
        Layer(source, dict(zip(table.header, columns, strict=True)), None, lines=lines, table=table)
    )


def frame_layer(frame: Any, origin: Origin) -> Layer:
    shapes = getattr(frame, "geometry", None) if hasattr(frame, "crs") else None
    names = [name for name in getattr(frame, "columns", ()) if shapes is None or name != shapes.name]
    columns = {str(name): frame[name].to_numpy() for name in names}
    if shapes is None:
        return _with_shapes(Layer(origin, columns, None))
    return Layer(origin, columns, np.asarray(shapes.array, dtype=object), frame.crs)


def is_layer(value: Any) -> bool:
    return is_frame(value) or hasattr(value, "geom_type") and hasattr(value, "crs")


def has_lines(source: Source) -> bool:
    """Whether it is a table with a column of geometry."""
    if source.map_format == "GeoParquet":
        return True
    is_table = (
        not source.text.lstrip().startswith(("<", "{", "[")) and "graph" not in source.text[:200].split()
    )
    return is_table and bool(re.search(r"LINESTRING ?[ZM]* ?\(", source.text[:10_000]))


def layer_of(source: Source, of_lines: bool = False) -> Layer:
    if source.map_format is None:
        return _table(source)
    data, source.data = source.data, b""
    if source.map_format == "GeoParquet":
        return _geoparquet(source, data)
    return _by_gdal(source, source.map_format, data, of_lines)


def attributes_of(columns: Mapping[str, Any], rows: Array) -> dict[str, list[Any]]:
    """The values of these rows, as JSON can hold them."""

    def plain(value: Any) -> Any:
        if isinstance(value, float):
            return value if np.isfinite(value) else None
        return value if value is None or isinstance(value, str | int) else str(value)

    picked = {
        name: [values[i] for i in rows.tolist()]
        if isinstance(values, list)
        else values[rows].astype(str if values.dtype.kind == "M" else object).tolist()
        for name, values in columns.items()
    }
    return {name: list(map(plain, values)) for name, values in picked.items()}

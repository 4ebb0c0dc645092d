"""The formats that GDAL reads. It gets a checked copy, under a name that only the right driver takes."""

import csv
import json
import re
import shutil
import struct
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_datasets.text.decoding import decoded
from pdla_datasets.text.map_files import GEODATABASE_PART, SHAPEFILE_PARTS, geodatabases_in, shapefiles_in
from pdla_datasets.text.origin import Origin
from pdla_datasets.text.packing import limit_for, opening, over_limit, up_to
from pdla_datasets.text.source import Source

from .geopackages import copy_committed, is_geopackage
from .layers import Layer, by_heading
from .markup import checked_json, parse_xml, reading_json
from .shapes import with_wkb

SUFFIXES = {"GeoPackage": "gpkg", "FlatGeobuf": "fgb", "OpenStreetMap PBF": "pbf", "OpenStreetMap XML": "osm"}
JSON_DRIVERS = {"GeoJSON": "GeoJSON", "Esri JSON": "ESRIJSON"}
WKB_LINES = {2, 5}  # the codes of LineString and MultiLineString
UNNAMED_CODE_PAGES = (b"\0", b"\x57")  # in the header of a .dbf file


@contextmanager
def reading(origin: Origin, kind: str) -> Iterator[None]:
    """GDAL, GEOS and Arrow each have errors of their own, which name things that the user never saw."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except UnicodeError:
        origin.fail(None, f"the {kind} data has text that is not in its encoding; name that with --encoding")
    except Exception:
        origin.fail(None, f"the {kind} data is damaged or cut short; export it again")


def _unzip(origin: Origin, data: bytes, targets: dict[str, Path]) -> None:
    limit = limit_for(len(data))
    with opening(origin, "zip"), zipfile.ZipFile(BytesIO(data)) as archive:
        for name, target in targets.items():
            if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                over_limit(origin, limit)
            limit -= target.write_bytes(up_to(origin, archive.open(name), limit))


def _shapefile(source: Source, data: bytes, folder: Path) -> Path:
    def targets(names: Any, stem: str) -> dict[Any, Path]:
        parts = {name: str(name).rpartition(".") for name in names}
        return {
            name: folder / f"layer.{suffix.lower()}"
            for name, (own, _, suffix) in parts.items()
            if own == stem and suffix.lower() in SHAPEFILE_PARTS
        }

    if data.startswith(b"PK"):
        stem = source.pick(shapefiles_in(data), "shapefile")[:-4]
        _unzip(source, data, targets(zipfile.ZipFile(BytesIO(data)).namelist(), stem))
    else:
        path = source.path.resolve()
        for part, target in targets(path.parent.iterdir(), str(path.with_suffix(""))).items():
            shutil.copyfile(part, target)
        (folder / "layer.shp").write_bytes(data)
    if not (folder / "layer.shx").exists():
        source.fail(None, "a shapefile needs its .shx and .dbf files beside it")
    for part in folder.iterdir():
        if part.stat().st_size < _stated_size(part):
            source.fail(None, f"its {part.suffix} file is cut short; copy or export it again")
    return folder / "layer.shp"


def _stated_size(part: Path) -> int:
    """Return how many bytes this part of a shapefile has, by its own header.

    GDAL reads what is missing as blank.
    """
    with part.open("rb") as stream:
        header = stream.read(28).ljust(28, b"\0")
    if part.suffix == ".dbf":
        rows, start, width = struct.unpack_from("<IHH", header, 4)
        return int(start + rows * width)
    return 2 * int.from_bytes(header[24:], "big") if part.suffix in (".shp", ".shx") else 0


def _geodatabase(source: Source, data: bytes, folder: Path) -> Path:
    (target := folder / "layer.gdb").mkdir()
    if data:
        chosen, *others = found = geodatabases_in(data)
        chosen = source.pick(found, "geodatabase") if others else chosen
        members = (name.rpartition("/") for name in zipfile.ZipFile(BytesIO(data)).namelist())
        parts = (part for part in members if part[0] == chosen and GEODATABASE_PART.fullmatch(part[2]))
        _unzip(source, data, {"".join(part): target / part[2] for part in parts})
        return target
    for part in source.path.iterdir():
        if GEODATABASE_PART.fullmatch(part.name) and part.is_file():
            shutil.copyfile(part, target / part.name)
    return target


def copied(source: Source, data: bytes, folder: Path) -> str:
    """Return what GDAL is to open.

    A binary format has an early NUL, which ends any search for other markup.
    """
    kind = str(source.map_format)
    if kind in JSON_DRIVERS:
        (path := folder / "layer.json").write_bytes(checked_json(source, data))
        return f"{JSON_DRIVERS[kind]}:{path}"
    if kind not in SUFFIXES:
        return str((_shapefile if kind == "shapefile" else _geodatabase)(source, data, folder))
    if kind == "OpenStreetMap XML":
        parse_xml(source, data)
        data = re.sub(rb"<!--.*?-->", b"", data.lstrip(), flags=re.DOTALL)
    path = folder / f"layer.{SUFFIXES[kind]}"
    if kind == "GeoPackage" and is_geopackage(source.path):
        copy_committed(source.path, path)
    else:
        path.write_bytes(data)
    return str(path)


def _layer_name(source: Source, file: str, of_lines: bool) -> str:
    import pyogrio

    def fits(name: str, shape: str) -> bool:
        """A layer of the generic type shows what it holds only by its features."""
        if not re.search("Unknown|Collection", shape):
            return bool(re.search("Line|Curve", shape)) == of_lines
        blobs = pyogrio.raw.read(file, layer=name, columns=[], max_features=100, force_2d=True)[2]
        kinds = {_kind_of(blob) for blob in blobs if blob}
        return bool(kinds & WKB_LINES if of_lines else kinds - WKB_LINES)

    layers = {name: shape for name, shape in pyogrio.list_layers(file).tolist() if shape}
    fitting = [] if source.options.part else [name for name, shape in layers.items() if fits(name, shape)]
    return source.pick(fitting or list(layers), "layer")


def _kind_of(blob: bytes) -> int:
    return int.from_bytes(blob[1:5], "little" if blob[0] else "big")


def _in_the_files_order(layer: Layer, file: Path) -> Layer:
    """GDAL sorts the features of Esri JSON by their ids, but orders arrive as the file lists them."""
    features = json.loads(file.read_bytes(), strict=False).get("features", [])
    for name in layer.columns if layer.ids is not None else ():
        ids: list[Any] = [(feature.get("attributes") or {}).get(name) for feature in features]
        if all(type(own) is int for own in ids) and sorted(ids) == layer.ids.tolist():
            return replace(layer.take(np.searchsorted(layer.ids, ids)), rows=None)
    return layer


def _check_count(source: Source, file: str, layer: Layer) -> None:
    """A FlatGeobuf's header counts its features. GDAL stops in silence where they end."""
    import pyogrio

    if len(layer) < (stated := pyogrio.read_info(file)["features"]):
        source.fail(
            None, f"it has {len(layer):,} of its {stated:,} features, so it is cut short; copy it again"
        )


def _with_nulls(values: Array, declared: str, exactly: Any) -> Array:
    """pyogrio makes floats of whole numbers and flags if any is missing. `exactly` reads the others."""
    if values.dtype.kind != "f" or np.dtype(declared).kind not in "biu":
        return values
    known = ~np.isnan(values)
    mended = np.full(len(values), None)
    is_exact = (np.abs(values[known]) < 2**53).all()
    mended[known] = (values[known].astype(declared) if is_exact else exactly()).tolist()
    return mended


def _names_its_encoding(shapefile: Path) -> bool:
    if shapefile.with_suffix(".cpg").exists() or not shapefile.with_suffix(".dbf").exists():
        return True
    with shapefile.with_suffix(".dbf").open("rb") as stream:
        return stream.read(30)[29:] not in UNNAMED_CODE_PAGES


def _recoded(source: Source, columns: dict[str, Array]) -> dict[str, Array]:
    """Text that was read as Latin-1, in the encoding that the user names or that it shows."""
    texts = {*columns, *(v for values in columns.values() if values.dtype == object for v in values.tolist())}
    if not (odd := sorted(text for text in texts if isinstance(text, str) and not text.isascii())):
        return columns
    mended = decoded(source, "\x1e".join(odd).encode("latin-1"), source.encoding).split("\x1e")
    spelling = dict(zip(odd, mended, strict=True))
    for values in columns.values():
        if values.dtype == object:
            values[:] = [spelling.get(value, value) for value in values.tolist()]
    return {spelling.get(name, name): values for name, values in columns.items()}


def read_layer(source: Source, file: str, **options: Any) -> Layer:
    from pyogrio import raw

    options |= {"force_2d": True, "datetime_as_string": True}
    about, ids, blobs, values = raw.read(file, return_fids=True, **options)

    def exactly(name: str) -> Array:
        condition = '"{}" IS NOT NULL'.format(name.replace('"', '\\"'))
        return raw.read(file, **options | {"columns": [name], "where": condition})[3][0]

    fields = zip(about["fields"].tolist(), about["dtypes"].tolist(), values, strict=True)
    columns = by_heading(
        (name, _with_nulls(column, declared, lambda name=name: exactly(name)))
        for name, declared, column in fields
    )
    blobs = np.full(len(ids), None) if blobs is None else blobs
    has_ids = source.map_format in ("GeoPackage", "file geodatabase") or (ids != np.arange(len(ids))).any()
    return with_wkb(Layer(source, columns, None, about["crs"], ids=ids if has_ids else None), blobs)


def read_by_gdal(source: Source, data: bytes, of_lines: bool) -> Layer:
    kind = str(source.map_format)
    options = dict[str, Any]()
    with tempfile.TemporaryDirectory() as folder, reading(source, kind):
        file = copied(source, data, Path(folder))
        if kind in ("GeoPackage", "file geodatabase"):
            options["layer"] = _layer_name(source, file, of_lines)
        elif kind == "GeoJSON":  # It would rewrite text that looks like a date, and drop a PM.
            options["DATE_AS_STRING"] = "YES"
        elif kind == "shapefile" and not _names_its_encoding(Path(file)):
            options["encoding"] = "ISO-8859-1"
        try:
            layer = read_layer(source, file, **options)
        except RuntimeError:
            if kind in JSON_DRIVERS:  # Python's parser can say where.
                with reading_json(source):
                    json.loads(Path(folder, "layer.json").read_bytes(), strict=False)
            raise
        if kind == "FlatGeobuf":
            _check_count(source, file, layer)
        elif kind == "Esri JSON" and source.role == "points":
            layer = _in_the_files_order(layer, Path(folder, "layer.json"))
    layer.columns = _recoded(source, layer.columns) if "encoding" in options else layer.columns
    return layer


def straightened(origin: Origin, curves: list[str]) -> Array:
    """Return the WKB of lines and polygons that follow these curves in WKT."""
    from pyogrio import raw

    with tempfile.TemporaryDirectory() as folder, reading(origin, "WKT"):
        with (path := Path(folder, "curves.csv")).open("w", newline="", errors="replace") as stream:
            csv.writer(stream).writerows([("id", "WKT"), *enumerate(curves)])
        return raw.read(f"CSV:{path}", force_2d=True, columns=[], MAX_LINE_SIZE=-1)[2]

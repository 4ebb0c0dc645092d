"""Tell the files that hold map layers by their first bytes, and which other files belong to them."""

import codecs
import os
import re
import zipfile
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path

from .origin import Origin

GEOJSON = re.compile(rb'"type"\s*+:\s*+"FeatureCollection"|"geometry"\s*+:\s*+\{\s*+"(type|coordinates)"')
ESRI_JSON = re.compile(rb'"geometryType"\s*+:\s*+"esriGeometry|"geometry"\s*+:\s*+\{\s*+"(paths|rings)"')
GRAPH = re.compile(rb'"(nodes|links|edges|elements)"\s*+:\s*+[\[{]')
XML_ROOT = re.compile(rb"(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*+>)*+<(?:\w+:)?(kml|osm)[\s>]", re.DOTALL)
SIGNATURES = {
    "GeoPackage": rb"SQLite format 3\0.{52}GP",
    "shapefile": rb"\0\0\x27\x0a",
    "FlatGeobuf": rb"fgb.fgb",
    "OpenStreetMap PBF": rb"\0\0\0.\n\tOSMHeader",
}
# As `streets` or `buildings`, this reads OpenStreetMap with no repairs, as streams of version 4 began on it.
UNCHECKED = "unchecked"
SHAPEFILE_PARTS = ("shp", "shx", "dbf", "prj", "cpg")  # that are read
GEODATABASE_PART = re.compile(r"a[0-9a-f]{8}\.[\w.]+|gdb|timestamps")


def _members(data: bytes) -> list[str]:
    try:
        names = zipfile.ZipFile(BytesIO(data)).namelist() if data.startswith(b"PK\x03\x04") else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError):  # Unpacking says so.
        return []
    return [name for name in names if not re.search(r"(^|/)(\.|__MACOSX)", name)]


def shapefiles_in(data: bytes) -> list[str]:
    return [name for name in _members(data) if name.lower().endswith(".shp")]


def geodatabases_in(data: bytes) -> list[str]:
    """Return the folders of a zip file that are file geodatabases."""
    tables = (name for name in _members(data) if name.endswith(".gdbtable"))
    return list(dict.fromkeys(name.rpartition("/")[0] for name in tables))


def is_geodatabase(path: str | os.PathLike[str]) -> bool:
    return os.path.isfile(os.path.join(path, "a00000001.gdbtable"))


def is_input(path: str | os.PathLike[str]) -> bool:
    """Say whether there is something to read here. No folder is, but for a geodatabase."""
    return os.path.exists(path) and (not os.path.isdir(path) or is_geodatabase(path))


def parts_of(path: Path) -> list[Path]:
    """Return the file and those that belong to it, whether they exist yet or not."""
    if path.is_dir():
        return [path, *path.iterdir()]
    parts = [path, *(Path(f"{path}-{kind}") for kind in ("wal", "shm", "journal"))]
    if path.suffix.lower() == ".shp":
        suffixes = (*SHAPEFILE_PARTS, "qix", "qpj", "sbn", "sbx", "shp.xml")
        parts += [path.with_suffix(f".{spelt}") for suffix in suffixes for spelt in (suffix, suffix.upper())]
    return parts


def map_format(data: bytes) -> str | None:
    for name, signature in SIGNATURES.items():
        if re.match(signature, data, re.DOTALL):
            return name
    if shapefiles_in(data):
        return "shapefile"
    if geodatabases_in(data):
        return "file geodatabase"
    head = data[:100_000].removeprefix(codecs.BOM_UTF8)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head.decode("utf-16", "ignore").encode()
    if root := XML_ROOT.match(head):
        return "KML" if root[1] == b"kml" else "OpenStreetMap XML"
    for name, pattern in (("GeoJSON", GEOJSON), ("Esri JSON", ESRI_JSON)):
        found = head[:100].lstrip(b"\x1e \t\r\n").startswith(b"{") and pattern.search(head)
        if found and not GRAPH.search(head, 0, found.start()):
            return name
    return None


def need_geo(origin: Origin, what: str) -> None:
    if not all(map(find_spec, ("pyogrio", "pyproj", "shapely"))):
        origin.fail(None, f"{what} needs pyogrio, pyproj and shapely: pip install 'steiner-pdla[geo]'")

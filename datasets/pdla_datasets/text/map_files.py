"""Tell the files that hold map layers by their first bytes."""

import re
import zipfile
from importlib.util import find_spec
from io import BytesIO

from .origin import Origin

GEOJSON = re.compile(rb'"type"\s*+:\s*+"FeatureCollection"|"geometry"\s*+:\s*+\{\s*+"(type|coordinates)"')
GRAPH = re.compile(rb'"(nodes|links|edges|elements)"\s*+:\s*+[\[{]')


def shapefiles_in(data: bytes) -> list[str]:
    try:
        names = zipfile.ZipFile(BytesIO(data)).namelist() if data.startswith(b"PK\x03\x04") else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError):  # Unpacking says so.
        return []
    return [
        name for name in names if name.lower().endswith(".shp") and not re.search(r"(^|/)(\.|__MACOSX)", name)
    ]


def map_format(data: bytes) -> str | None:
    if data.startswith(b"SQLite format 3") and data[68:70] == b"GP":
        return "GeoPackage"
    if data.startswith(b"\0\0\x27\x0a") or shapefiles_in(data):
        return "shapefile"
    is_object = data[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    found = is_object and GEOJSON.search(data, 0, 100_000)
    return "GeoJSON" if found and not GRAPH.search(data, 0, found.start()) else None


def need_geo(origin: Origin, what: str) -> None:
    if not all(map(find_spec, ("pyogrio", "pyproj", "shapely"))):
        origin.fail(None, f"{what} needs pyogrio, pyproj and shapely: pip install 'steiner-pdla[geo]'")

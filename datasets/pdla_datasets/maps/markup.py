"""JSON and XML are checked here before GDAL sees them, since it would follow a link or a second root."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from pdla_datasets.text.decoding import decoded
from pdla_datasets.text.source import Source

from .systems import OTHER_FILES

MAY_LINK = re.compile(
    rb"link|url|init|grids|file|\\u00[2-7]"
)  # however it is spelt, a link holds one of these
NESTED = ("features", "geometry", "geometries")


@contextmanager
def reading_json(source: Source) -> Iterator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        source.fail(error.lineno, f"the {source.map_format} data is damaged or cut short: {error.msg}")
    except RecursionError:
        source.fail(None, f"the {source.map_format} data is nested too deeply, which is over the limit")


def _members(record: Any, name: str) -> list[Any]:
    """As GDAL finds them: in any case, and up to a NUL."""
    items = record.items() if isinstance(record, dict) else ()
    return [value for key, value in items if key.partition("\0")[0].lower() == name]


def _names_another_file(document: Any) -> bool:
    waiting = [document]
    while waiting:
        if isinstance(record := waiting.pop(), list):
            waiting += record
        for crs in _members(record, "crs") + _members(record, "spatialreference"):
            kinds = (str(kind).lower() for kind in _members(crs, "type"))
            if any(kind.startswith(("link", "url")) for kind in kinds) or OTHER_FILES.search(str(crs)):
                return True
        waiting += [member for name in NESTED for member in _members(record, name)]
    return False


def _as_one_collection(data: bytes) -> bytes:
    """A file with one feature on each line, as OpenAddresses and RFC 8142 write it, becomes a collection."""
    first, _, rest = data.lstrip(b"\x1e \r\n").partition(b"\n")
    if not (re.search(rb'"type"\s*:\s*"Feature"', first) and first.rstrip().endswith(b"}") and rest.strip()):
        return data.lstrip(b"\x1e")
    if b"FeatureCollection" in first:
        return data
    lines = (line.strip(b"\x1e \t\r") for line in data.split(b"\n"))
    return b'{"type": "FeatureCollection", "features": [%s]}' % b",\n".join(filter(None, lines))


def checked_json(source: Source, data: bytes) -> bytes:
    """In UTF-8. If it had to be parsed, it is written again, so that GDAL sees just what was checked."""
    if not data.isascii():
        data = decoded(source, data, source.encoding).encode()
    data = _as_one_collection(data)
    if re.search(rb'"exceededTransferLimit"\s*:\s*true', data[:10_000] + data[-1000:]):
        source.notes.append(f"{source.path.name} says that the server left out some of its features")
    if not MAY_LINK.search(data.lower()):
        return data
    with reading_json(source):
        if _names_another_file(document := json.loads(data, strict=False)):
            source.fail(
                None, "its coordinate system is a link, which is not followed; remove it, and pass --crs"
            )
        return json.dumps(document).encode()


def parse_xml(source: Source, data: bytes, parser: Any = None) -> None:
    """Run it through the parser, or only check it."""

    def refuse(*_: Any) -> None:
        source.fail(parser.CurrentLineNumber, "it declares an entity, which is not followed; remove that")

    parser = parser or expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(data.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        source.fail(error.lineno, f"the {source.map_format} data is damaged or cut short: {cause}")
    except LookupError:
        source.fail(1, "it declares an unknown encoding; save it as UTF-8")


def xml_tree(source: Source, data: bytes) -> Element:
    """Without the prefixes of namespaces, which many files do not declare."""
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parse_xml(source, data, parser)
    return builder.close()

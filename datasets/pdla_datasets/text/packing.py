"""Read a file's bytes out of whatever packs them, within the limits on size."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from .map_files import geodatabases_in, shapefiles_in
from .origin import Origin

MAX_BYTES = 2**30
MAX_EXPANSION = 200  # How many times its own size a file may unpack to, beyond FREE_BYTES.
FREE_BYTES = 2**24
LAYERS = 3  # of packing

STREAMS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
CLUTTER = re.compile(r"(^|/)(__macosx/|\.|readme|licen[cs]e|meta\.)|_node\.tntp|/$", re.IGNORECASE)


def limit_for(size: int) -> int:
    return min(MAX_BYTES, max(FREE_BYTES, MAX_EXPANSION * size))


def over_limit(origin: Origin, limit: int) -> None:
    origin.fail(None, f"the content is over the limit of {limit:,} bytes for this file")


def up_to(origin: Origin, stream: Any, limit: int, keep: bool = True) -> bytes:
    content = BytesIO()
    total = 0
    while chunk := stream.read(2**20):
        if (total := total + len(chunk)) > limit:
            over_limit(origin, limit)
        content.write(chunk if keep else b"")
    return content.getvalue()


@contextmanager
def opening(origin: Origin, kind: str) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        if str(error).startswith(str(origin.path)):
            raise
        origin.fail(None, f"the {kind} data is damaged, locked or cut short ({str(error)[:100]!r})")


def is_workbook(origin: Origin, data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith(b"\xd0\xcf\x11\xe0")
    with opening(origin, "zip"):
        names = set(zipfile.ZipFile(BytesIO(data)).namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


def unpacked(origin: Origin) -> tuple[bytes, int]:
    """Return the content, and the most bytes that it may grow to."""
    try:
        if origin.path.stat().st_size > MAX_BYTES:
            over_limit(origin, MAX_BYTES)
        with origin.path.open("rb") as stream:
            data = up_to(origin, stream, MAX_BYTES)
    except OSError as error:
        origin.fail(None, f"cannot be read: {error.strerror}")
    limit = limit_for(len(data))
    for _ in range(LAYERS):
        if (inner := _inside(origin, data, limit)) is None:
            break
        data = inner
    return data, limit


def _inside(origin: Origin, data: bytes, limit: int) -> bytes | None:
    for kind, (magic, open_stream) in STREAMS.items():
        if re.match(magic, data):
            origin.name = re.sub(r"\.(gz|bz2|xz)$", "", origin.name)
            with opening(origin, kind):
                if limit > 2 * FREE_BYTES:  # A first pass finds a bomb without holding it.
                    up_to(origin, open_stream(BytesIO(data)), limit, keep=False)
                return up_to(origin, open_stream(BytesIO(data)), limit)
    is_zip = data.startswith(b"PK\x03\x04")
    if is_zip and not (is_workbook(origin, data) or shapefiles_in(data) or geodatabases_in(data)):
        with opening(origin, "zip"), zipfile.ZipFile(BytesIO(data)) as archive:
            member = archive.getinfo(_member(origin, archive.namelist()))
            if member.file_size > limit:
                over_limit(origin, limit)
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                origin.fail(
                    None, "the zip file is packed by a method that cannot be held to a limit; unpack it"
                )
            return up_to(origin, archive.open(member), limit)
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        with opening(origin, "tar"), tarfile.open(fileobj=BytesIO(data), mode="r:") as bundle:
            name = _member(origin, [member.name for member in bundle if member.isfile()])
            return up_to(origin, bundle.extractfile(name), limit)
    return None


def _member(origin: Origin, names: list[str]) -> str:
    useful = [name for name in names if not CLUTTER.search(name.removeprefix("./"))]
    if origin.name.endswith(".kmz") or "doc.kml" in useful:  # The rest are its icons.
        useful = ["doc.kml"] if "doc.kml" in useful else [name for name in useful if name.endswith(".kml")]
        if len(useful) == 1:
            return useful[0]
    name = origin.pick(names if origin.options.part else useful, "file in the archive")
    origin.name = name.rpartition("/")[2].lower()
    return name

"""The checkpoint format: a line that names it, a line with a SHA-256 of the rest, then a numpy archive."""

import hashlib
import io
import json
import re
import zipfile
from typing import Any, TypeVar

import numpy as np

from pdla_core.errors import InputError

from .stored import Decoder, Encoder

MAGIC, VERSION = b"steiner-pdla checkpoint", 1
Solver = TypeVar("Solver")


def _digest(first_line: bytes, archive: bytes) -> bytes:
    return hashlib.sha256(first_line + archive).hexdigest().encode()


def to_bytes(solver: Any) -> bytes:
    encoder, archive = Encoder(), io.BytesIO()
    structure = json.dumps(encoder.encode(solver)).encode()
    arrays: dict[str, Any] = encoder.arrays | {"structure": np.frombuffer(structure, np.uint8)}
    np.savez_compressed(archive, **arrays)
    first_line = b"%s %d" % (MAGIC, VERSION)
    return b"\n".join([first_line, _digest(first_line, archive.getvalue()), archive.getvalue()])


def from_bytes(data: bytes, expected: type[Solver], place: object) -> Solver:
    first_line, digest, archive = [*data.split(b"\n", 2), b"", b""][:3]
    named = re.fullmatch(MAGIC + rb" (\d{1,9})", first_line)
    if not named:
        raise InputError(f"{place}: this is not a steiner-pdla checkpoint, or its start is damaged")
    if int(named[1]) > VERSION:
        raise InputError(
            f"{place}: has the newer format version {int(named[1])}, and this release reads up to "
            f"{VERSION}; upgrade steiner-pdla"
        )
    if digest != _digest(first_line, archive):
        raise InputError(f"{place}: the checkpoint is damaged or cut short: its checksum does not match")
    kind = None
    try:
        with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
            structure = json.loads(arrays["structure"].tobytes())
            if (kind := structure["object"][0]) in _names(expected):
                return Decoder(arrays).decode(structure)
    except (ValueError, LookupError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{place}: the checkpoint is damaged: {error!r}") from None
    raise InputError(f"{place}: the checkpoint holds an {kind}, not an {expected.__name__}")


def _names(cls: type) -> set[str]:
    return {cls.__name__}.union(*map(_names, cls.__subclasses__()))

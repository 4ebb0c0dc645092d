"""The checkpoint format: a line that names it, a line with a SHA-256 of the rest, then a numpy archive.

The archive holds a solver's class and its named state: what its `_state` returns and its `_restore` takes.
"""

import hashlib
import io
import json
import re
import zipfile
from typing import Any, TypeVar

import numpy as np

from pdla_core.errors import InputError

from . import version1, version2, version3, version4, version5
from .codec import Decoder, Encoder

MAGIC, VERSION = b"steiner-pdla checkpoint", 6
Solver = TypeVar("Solver")


def _digest(first_line: bytes, archive: bytes) -> bytes:
    return hashlib.sha256(first_line + archive).hexdigest().encode()


def to_bytes(solver: Any) -> bytes:
    encoder = Encoder()
    archive = io.BytesIO()
    structure = json.dumps(
        {"solver": type(solver).__name__, "state": encoder.encode(solver._state())}
    ).encode()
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
    try:
        with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
            kind, state = _read(int(named[1]), json.loads(arrays["structure"].tobytes()), arrays)
        if (cls := _classes(expected).get(kind)) is not None:
            solver: Any = object.__new__(cls)
            solver._restore(state)
            return solver
    except (ValueError, LookupError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{place}: the checkpoint is damaged: {error!r}") from None
    raise InputError(f"{place}: the checkpoint holds an {kind}, not an {expected.__name__}")


def _read(version: int, structure: Any, arrays: Any) -> tuple[str, dict[str, Any]]:
    if version == 1:
        kind, state = version1.read(structure, arrays)
    else:
        kind = structure["solver"]
        state = Decoder(arrays).decode(structure["state"])
    if version <= 2:
        state = version2.upgraded(state)
    if version <= 3:
        state = version3.upgraded(state)
    if version <= 4:
        state = version4.upgraded(state)
    if version <= 5:
        state = version5.upgraded(state)
    return kind, state


def _classes(cls: Any) -> dict[str, type]:
    """Return the class and all that derive from it: the only ones that a file can ask for."""
    return {name: sub for child in cls.__subclasses__() for name, sub in _classes(child).items()} | {
        cls.__name__: cls
    }

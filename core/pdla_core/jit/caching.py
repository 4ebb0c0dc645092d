"""numba's cache, made harmless: a file that is damaged, foreign or cannot be written counts as a miss."""

import contextlib
import hashlib
import pickle
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


class NotCached(Exception):
    """Raised in place of compiling, while `only_load` is set."""


class _CheckedFiles(IndexDataCacheFile):
    """Damaged machine code can crash the process, so each file ends in a checksum, which pickle ignores."""

    def _dump(self, content: Any) -> bytes:
        data = super()._dump(content)
        return data + hashlib.sha256(data).digest()

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        return pickle.loads(data) if hashlib.sha256(data[:-32]).digest() == data[-32:] else None

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}


class Cache(FunctionCache):
    only_load = False

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            if (found := super().load_overload(signature, context)) is not None:
                return found
        if self.only_load:
            raise NotCached
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)

"""numba's cache, made harmless: a file that is damaged, foreign or cannot be written counts as a miss."""

import contextlib
import hashlib
import pickle
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache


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


class _CheckedCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles


def _caches_to_read(function: Any) -> list[FunctionCache]:
    """One for each folder in which numba would keep this code, whether or not this user may write there."""
    caches = []
    usual = FunctionCache._impl_class
    for locator in usual._locator_classes:
        unchecked = type(locator.__name__, (locator,), {"ensure_cache_path": lambda _: None})
        finder = type(usual.__name__, (usual,), {"_locator_classes": [unchecked]})
        with contextlib.suppress(RuntimeError, OSError):
            caches.append(type("Cache", (_CheckedCache,), {"_impl_class": finder})(function))
    return caches


class Cache(NullCache):
    """Reads from every folder that may hold the code, as one that an image was built with. Writes to one."""

    only_load = False

    def __init__(self, function: Any) -> None:
        self._readable = _caches_to_read(function)
        self.writable: FunctionCache | None = None
        with contextlib.suppress(RuntimeError):  # There is no folder to write to.
            self.writable = _CheckedCache(function)

    @property
    def cache_path(self) -> str | None:
        return None if self.writable is None else str(self.writable.cache_path)

    def files(self, pattern: str) -> list[Path]:
        found: list[Path] = []
        for folder in {cache.cache_path for cache in self._readable}:
            with contextlib.suppress(OSError):
                found += Path(folder).glob(pattern)
        return found

    def load_overload(self, signature: Any, context: Any) -> Any:
        for cache in self._readable:
            with contextlib.suppress(Exception):
                if (found := cache.load_overload(signature, context)) is not None:
                    return found
        if self.only_load:
            raise NotCached
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self.writable is not None:
            with contextlib.suppress(OSError):
                self.writable.save_overload(signature, compiled)

"""Run a kernel's source as it stands, on views that give records the attributes that numba gives them."""

import threading
from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np


class _Running(threading.local):
    kernel = False  # whether this thread is inside an interpreted kernel


running = _Running()

Arrays = TypeVar("Arrays", bound=type)
_ONLY_INDEXED: set[type] = set()


def only_indexed(arrays: Arrays) -> Arrays:
    """Marks a named tuple whose arrays kernels only index, slice and measure, and never divide by.

    Interpreted kernels then get Python's own numbers from them, several times faster than numpy's.
    """
    _ONLY_INDEXED.add(arrays)
    return arrays


def _field(name: str) -> property:
    def assign(record: Any, value: Any) -> None:
        record[name] = value

    return property(itemgetter(name), assign)


@cache
def _with_attributes(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Unlike `np.record`, this lets a field be called `size` or `base`, and is several times faster."""
    record = type("Record", (np.void,), {name: _field(name) for name in dtype.names or ()})
    return np.dtype((record, dtype))


@cache
def _structure(dtype: np.dtype[Any]) -> Any:
    return np.ctypeslib.as_ctypes_type(dtype)


def _as_buffer(value: Any) -> Any:
    if not isinstance(value, np.ndarray) or value.ndim != 1:
        return _viewed(value)
    return (_structure(value.dtype) * len(value)).from_buffer(value) if value.dtype.names else value.data


def _viewed(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.view(_with_attributes(value.dtype)) if value.dtype.names else value
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_buffer if type(value) in _ONLY_INDEXED else _viewed, value))
    return np.float64(value) if isinstance(value, float) else value  # It may be divided by 0.


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def longest(value: Any) -> int:
    """Return the length of the longest array in a kernel's arguments."""
    if isinstance(value, tuple):
        return max(map(longest, value), default=0)
    return len(value) if isinstance(value, np.ndarray) else 0


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        running.kernel = True
        with np.errstate(all="ignore"):
            return _plain(function(*_viewed(arguments)))
    finally:
        running.kernel = False

"""Keep the kernels' arrays from holding memory that they do not use."""

import ctypes
import mmap
import sys
from typing import Any

import numpy as np


def release(size: int) -> None:
    """Call it after work on this many items, whose temporary arrays glibc would otherwise keep."""
    if (
        size > 200_000
        and sys.platform == "linux"
        and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None))
    ):
        trim(0)


def untouched(shape: Any, dtype: Any = float) -> Any:
    """Return zeros that take no memory until they are written. numpy's may come in huge pages, or from the
    heap.
    """
    if (size := int(np.prod(shape)) * np.dtype(dtype).itemsize) < 2**22:
        return np.zeros(shape, dtype)
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), dtype).reshape(shape)

"""How many threads linear algebra may use. Spare ones spin, which on a busy machine costs many times over."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

WORTH_THREADS = 1000  # Smaller matrices gain too little from a second thread.
PROBE, FREE = 0.1, 0.85  # seconds of trial work; the part of its threads' time that they must get

_lock = threading.Lock()
_limits = list[Any]()


@cache
def _libraries() -> Any:
    from scipy import linalg  # noqa: F401  It has a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def cores_are_free() -> bool:
    """Say whether every thread of a product of matrices gets a core to itself just now."""
    threads = max((library["num_threads"] for library in _libraries().info()), default=1)
    matrix = np.ones((500, 500))
    start = time.perf_counter()
    used = time.process_time()
    while threads > 1 and time.perf_counter() < start + PROBE:
        matrix @ matrix
    return threads > 1 and time.process_time() - used >= FREE * threads * (time.perf_counter() - start)


@contextmanager
def few_threads(dimension: int = 0) -> Iterator[None]:
    """One thread, unless the matrices are large and the cores free. The user's setting then comes back."""
    if dimension >= WORTH_THREADS and cores_are_free():
        yield
        return
    with _lock:
        _limits.append(None if _limits else _libraries().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            if (first := _limits.pop()) is not None:
                first.restore_original_limits()

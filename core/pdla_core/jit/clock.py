"""The clock of time limits. It stands still for what is paid only once, such as compiling a kernel."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic


class _Pauses(threading.local):
    seconds = 0.0


_pauses = _Pauses()


def now() -> float:
    return monotonic() - _pauses.seconds


@contextmanager
def paused() -> Iterator[None]:
    start = now()
    try:
        yield
    finally:
        _pauses.seconds = monotonic() - start

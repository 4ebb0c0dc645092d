"""Show on standard error that long work goes on, if that is a terminal."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import Any, TypeVar

from pdla_core.offline.deadline import watcher

Item = TypeVar("Item")


_is_quiet = ContextVar("is_quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """For a part of some larger work, which shows its own progress."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


def _on_a_terminal() -> bool:
    return not _is_quiet.get() and sys.stderr is not None and sys.stderr.isatty()


def _progress(of_known_length: bool) -> Any:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (
        () if of_known_length else (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}"))
    )
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)


def tracked(items: Iterable[Item], description: str, total: int) -> Iterator[Item]:
    """The items, with a progress bar."""
    if not _on_a_terminal():
        yield from items
        return
    with _progress(True) as progress:
        yield from progress.track(items, total=total, description=description)


@contextmanager
def working(description: str) -> Iterator[None]:
    """For work of unknown length: its time and, in an offline solve, its cost and bound."""
    if not _on_a_terminal():
        yield
        return
    with _progress(False) as progress:
        task = progress.add_task(description, total=None)

        def show(cost: float, bound: float) -> None:
            best = f"best cost {cost:,.6g}, " if cost < inf else ""
            progress.update(task, description=f"{description}: {best}bound {bound:,.6g}")

        token = watcher.set(show)
        try:
            yield
        finally:
            watcher.reset(token)

"""What goes to the terminal. Users' text is never read as markup or as control codes."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import inf
from typing import Any, TypeVar

from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

Item = TypeVar("Item")


def printable(value: Any) -> str:
    text = f"{value:,.10g}" if isinstance(value, float) and abs(value) >= 1e6 else value
    text = f"{text:,.6g}" if isinstance(text, float) else str(text)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def tell(message: str) -> None:
    print(f"pdla: {printable(message)}", file=sys.stderr)


def print_json(fields: dict[str, Any]) -> None:
    print(json.dumps(fields, allow_nan=False))


def print_table(rows: Iterable[Sequence[Any]], header: Sequence[str] = (), notes: Iterable[str] = ()) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_header=bool(header), show_edge=False, pad_edge=False)
    for i, name in enumerate(header or ("", "")):
        table.add_column(name, justify="right" if header and i else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)
    for note in notes:
        print(f"note: {printable(note)}")


def _progress(*columns: Any) -> Progress:
    quiet = not sys.stderr.isatty()
    return Progress(
        *columns, console=Console(stderr=True), transient=True, disable=quiet, redirect_stdout=False
    )


def tracked(items: Iterable[Item], description: str, total: int) -> Iterator[Item]:
    """A progress bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield from items
        return
    with _progress() as progress:
        yield from progress.track(items, total=total, description=description)


@contextmanager
def working(description: str) -> Iterator[None]:
    """Show that work of unknown length goes on: its time and, in an offline solve, its cost and bound."""
    if not sys.stderr.isatty():
        yield
        return
    from pdla_core.offline.deadline import watcher

    with _progress(SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}")) as progress:
        task = progress.add_task(description, total=None)

        def show(cost: float, bound: float) -> None:
            best = f"best cost {cost:,.6g}, " if cost < inf else ""
            progress.update(task, description=f"{description}: {best}bound {bound:,.6g}")

        token = watcher.set(show)
        try:
            yield
        finally:
            watcher.reset(token)

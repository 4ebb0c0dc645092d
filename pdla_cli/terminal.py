"""What goes to the terminal. Users' text is never read as markup or as control codes."""

import ctypes
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from rich import box
from rich.console import Console
from rich.progress import Progress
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


def _progress() -> Progress:
    quiet = not sys.stderr.isatty()
    return Progress(console=Console(stderr=True), transient=True, disable=quiet, redirect_stdout=False)


def tracked(items: Iterable[Item], description: str, total: int) -> Iterator[Item]:
    """A progress bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield from items
        return
    with _progress() as progress:
        yield from progress.track(items, total=total, description=description)


@contextmanager
def working(description: str) -> Iterator[None]:
    """Show that work of unknown length goes on, and keep HiGHS's stray lines out of standard output."""
    sys.stdout.flush()
    saved, progress = os.dup(1), _progress()
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        progress.add_task(description, total=None)
        progress.start()
        yield
    finally:
        if not progress.disable:
            progress.stop()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)

"""A GeoPackage is a database, which another program may have open, and which holds more than our layer."""

import shutil
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path

from pdla_core import InputError

TRIES = 12  # of a quarter of a second each, while another program holds the file


def is_geopackage(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(16) == b"SQLite format 3\0"


def add_pending_edits(copy: Path, original: Path) -> None:
    """Bring into a copy the edits that still stand in the original's log. The original is only read."""
    if (log := Path(f"{original.resolve()}-wal")).is_file() and log.stat().st_size:
        shutil.copyfile(log, f"{copy}-wal")
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA journal_mode = DELETE")


def tables_of(path: Path) -> set[str]:
    with closing(sqlite3.connect(path)) as database:
        return {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def free_layer_name(path: Path) -> str:
    """`plan`, unless another's table has that name. Ours has what was bought, and its cost or chance."""
    with closing(sqlite3.connect(path)) as database:
        for name in (f"plan_{number}" if number > 1 else "plan" for number in count(1)):
            columns = {row[1] for row in database.execute(f"PRAGMA table_info({name})")}
            if not columns or (
                columns & {"cost", "chance"} and ("label" in columns or {"source", "target"} <= columns)
            ):
                break
    return name


def copy_database(source: Path, target: Path, shown: Path) -> None:
    """In one transaction, so that the target stays whole, and another program may have it open."""
    tries = count()

    def give_up_if_locked(status: int, *_: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED) and next(tries) >= TRIES:
            raise InputError(
                f"{shown}: another program is writing to it; save your edits there, and run again"
            )

    try:
        with closing(sqlite3.connect(source, 0)) as old, closing(sqlite3.connect(target, 0)) as new:
            old.backup(new, progress=give_up_if_locked)
    except sqlite3.Error as error:
        raise InputError(
            f"{shown}: cannot be updated, and is as it was ({error}); choose another name"
        ) from None

"""A stream's state on disk: one SQLite file with the settings, every decision and the latest checkpoint."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pdla_core import InputError

# All versions have the same tables, and hold a checkpoint of their own version. Version 5 has no waiting,
# cancelling or revising, and keeps no positions or columns of the orders. Version 3 has no premises or dates,
# 2 no batches or clients, and 1 no `reading` in its settings.
VERSION = 6
TABLES = (
    "CREATE TABLE state (settings TEXT NOT NULL, decisions INTEGER NOT NULL, checkpoint BLOB NOT NULL)",
    "CREATE TABLE decision (number INTEGER PRIMARY KEY, id TEXT UNIQUE, "
    "request TEXT NOT NULL, answer TEXT NOT NULL)",
)
FILE, LOCK = "stream.sqlite", "stream.lock"
PATIENCE = 5.0  # seconds for which a reader and the stream wait for each other
State = tuple[dict[str, Any], int, bytes]


class Journal:
    """Each write is one transaction, on disk when it returns."""

    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self._database = database
        self.path = path
        database.execute("PRAGMA fullfsync = ON")  # On macOS a plain sync stops at the drive's cache.
        database.execute("BEGIN IMMEDIATE")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > VERSION:
            raise InputError(
                f"{path}: has format version {version}, newer than {VERSION}; upgrade steiner-pdla"
            )
        if version == 0:
            for table in TABLES:
                database.execute(table)
            database.execute(f"PRAGMA user_version = {VERSION}")
        database.execute("COMMIT")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")

    def state(self) -> State | None:
        """Return the settings, the number of decisions in the checkpoint, and the checkpoint, if any."""
        row = self._database.execute("SELECT settings, decisions, checkpoint FROM state").fetchone()
        return row and (json.loads(row[0]), row[1], row[2])

    def keep(self, settings: dict[str, Any], decisions: int, checkpoint: bytes) -> None:
        row = (json.dumps(settings), decisions, checkpoint)
        self._database.execute("BEGIN")
        self._database.execute(f"PRAGMA user_version = {VERSION}")
        self._database.execute(
            "REPLACE INTO state (rowid, settings, decisions, checkpoint) VALUES (1, ?, ?, ?)", row
        )
        self._database.execute("COMMIT")

    def since(self, decisions: int) -> list[tuple[str, str]]:
        query = "SELECT request, answer FROM decision WHERE number >= ? ORDER BY number"
        return self._database.execute(query, (decisions,)).fetchall()

    def find(self, key: str | None) -> tuple[str, str] | None:
        return self._database.execute("SELECT request, answer FROM decision WHERE id = ?", (key,)).fetchone()

    def record(self, number: int, key: str | None, request: str, answer: str) -> None:
        self._database.execute("INSERT INTO decision VALUES (?, ?, ?, ?)", (number, key, request, answer))


@contextmanager
def _plain_errors(path: Path, trouble: str) -> Iterator[None]:
    """Reword SQLite's errors. `trouble` says what a fault of the disk or of the permissions means."""
    try:
        yield
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise InputError(f"{path.parent}: another process is using this state") from None
        if isinstance(error, sqlite3.OperationalError):
            raise OSError(f"{path}: {trouble.format(error)}") from None
        raise InputError(f"{path}: the state is damaged ({error})") from None


def _connected(target: Path | str, timeout: float = PATIENCE) -> closing[sqlite3.Connection]:
    """A text is a URI."""
    return closing(
        sqlite3.connect(target, timeout=timeout, isolation_level=None, uri=isinstance(target, str))
    )


@contextmanager
def opened(folder: Path) -> Iterator[Journal]:
    """Open a state for writing. The lock is a file of its own, so that readers are not shut out."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder.absolute() / FILE
    with (
        _plain_errors(folder / FILE, "cannot be written ({}); every printed answer is safe"),
        _connected(path.with_name(LOCK), timeout=0.2) as lock,
    ):
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
        with _connected(path) as database:
            yield Journal(database, folder / FILE)


def _copy(uri: str, target: sqlite3.Connection) -> None:
    with _connected(uri) as source:
        source.execute("BEGIN")
        source.execute("SELECT count(*) FROM sqlite_master")  # This takes the lock, or fails in good time.
        source.backup(target)


@contextmanager
def snapshot(folder: Path) -> Iterator[Journal]:
    """Open a copy in memory of a state as it is now. Its stream may be running."""
    path = folder / FILE
    if not path.is_file():
        raise InputError(f"{folder}: no stream has its state here")
    uri = path.resolve().as_uri()
    with _plain_errors(path, "cannot be read ({})"), _connected(":memory:") as copy:
        try:
            _copy(f"{uri}?mode=rw", copy)
        except sqlite3.OperationalError as error:
            # In a folder that cannot be written, the file can be read if it has no log beside it.
            if "locked" in str(error) or path.with_name(f"{FILE}-wal").exists():
                raise
            _copy(f"{uri}?immutable=1", copy)
        yield Journal(copy, path)

"""A stream's state on disk: one SQLite file with the settings, every decision and the latest checkpoint."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pdla_core import InputError

# All versions have the same tables, and hold a checkpoint of their own version. Version 5 has no waiting
# orders or lines that only move the clock. Version 3 has no premises or dates, 2 no batches or clients, and 1
# no `reading` in its settings.
VERSION = 6
TABLES = (
    "CREATE TABLE state (settings TEXT NOT NULL, decisions INTEGER NOT NULL, checkpoint BLOB NOT NULL)",
    "CREATE TABLE decision (number INTEGER PRIMARY KEY, id TEXT UNIQUE, "
    "request TEXT NOT NULL, answer TEXT NOT NULL)",
)
State = tuple[dict[str, Any], int, bytes]


class Journal:
    """Each write is one transaction, on disk when it returns. The lock lasts until the process ends."""

    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self._database = database
        self.path = path
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("PRAGMA fullfsync = ON")  # On macOS a plain sync stops at the drive's cache.
        database.execute("BEGIN EXCLUSIVE")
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
def opened(folder: Path) -> Iterator[Journal]:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "stream.sqlite"
    database = None
    try:
        database = sqlite3.connect(path, timeout=0.2, isolation_level=None)
        yield Journal(database, path)
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise InputError(f"{folder}: another process is using this state") from None
        if isinstance(error, sqlite3.OperationalError):
            raise OSError(f"{path}: cannot be written ({error}); every printed answer is safe") from None
        raise InputError(f"{path}: the state is damaged ({error})") from None
    finally:
        if database is not None:
            database.close()

"""A GeoPackage is a database, which another program may have open, and which holds more than our layer.

So we read a private copy, and write by SQL in one transaction. Our layer is known by a mark alone.
"""

import shutil
import sqlite3
import struct
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from pdla_core import InputError

PATIENCE = 3.0  # seconds to wait while another program writes to the file
COPIES = 5  # tries at copying a file that another program keeps changing
LOGS = ("-wal", "-journal")  # SQLite keeps unfinished edits beside the file, under these endings.

# The tables that may have rows about a layer, each before any table that its rows refer to
REGISTERS = (
    "gpkg_metadata_reference",
    "gpkg_data_columns",
    "gpkg_extensions",
    "gpkg_ogr_contents",
    "gpkg_geometry_columns",
    "gpkg_contents",
)


def mark_of(name: str) -> str:
    """Return the description of a layer of ours. It holds the name, so that a renamed copy is the user's."""
    return f"steiner-pdla wrote the layer {name}, and its next run replaces it"


def is_geopackage(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(16) == b"SQLite format 3\0"


def _logs_of(path: Path) -> dict[str, Path]:
    logs = {ending: Path(f"{path.resolve()}{ending}") for ending in LOGS}
    return {ending: log for ending, log in logs.items() if log.is_file() and log.stat().st_size}


def copy_committed(original: Path, copy: Path) -> None:
    """Copy all that has been committed, and nothing that has not. The original is only read."""

    def stamps() -> list[tuple[int, int]]:
        files = [original, *_logs_of(original).values()]
        return [(status.st_mtime_ns, status.st_size) for status in map(Path.stat, files)]

    for _ in range(COPIES):
        for ending in LOGS:
            Path(f"{copy}{ending}").unlink(missing_ok=True)
        with suppress(FileNotFoundError):  # A log goes when its transaction ends.
            before = stamps()
            shutil.copyfile(original, copy)
            for ending, log in _logs_of(original).items():
                shutil.copyfile(log, f"{copy}{ending}")
            if stamps() == before:
                break
    else:
        raise InputError(f"{original}: another program keeps changing it; let that finish, and run again")

    # Opening the copy rolls back an unfinished journal, and takes in a write-ahead log.
    with closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA journal_mode = DELETE")


def refuse_stale_logs(path: Path) -> None:
    """SQLite would apply an earlier file's log to a new file of the same name, and so corrupt it."""
    if not is_geopackage(path) and (logs := list(_logs_of(path).values())):
        raise InputError(
            f"{path}: {logs[0].name} beside it holds edits to an earlier file of this name; "
            "put that file back, delete the log, or choose another name"
        )


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _names(database: sqlite3.Connection) -> set[str]:
    """Of all tables, views, indices and triggers. SQLite ignores their case."""
    return {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}


def _name_for_our_layer(database: sqlite3.Connection) -> str:
    """Return the first of `plan`, `plan_2` and so on that has our mark, or that nothing uses."""
    contents = database.execute("SELECT table_name, identifier, description FROM gpkg_contents").fetchall()
    taken = _names(database) | {str(word).lower() for row in contents for word in row[:2]}
    ours = {name for name, _, description in contents if description == mark_of(name)}
    names = (f"plan_{number}" if number > 1 else "plan" for number in count(1))
    return next(name for name in names if name in ours or name not in taken)


def _drop_layer(database: sqlite3.Connection, name: str) -> None:
    query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
    columns = database.execute(query, (name,)).fetchall()
    database.execute(f"DROP TABLE IF EXISTS {_quoted(name)}")
    for (column,) in columns:
        database.execute(f"DROP TABLE IF EXISTS {_quoted(f'rtree_{name}_{column}')}")
    present = _names(database)
    for register in REGISTERS:
        if register in present:
            database.execute(f"DELETE FROM {register} WHERE table_name = ?", (name,))


def _row(database: sqlite3.Connection, table: str, key: str, value: object) -> dict[str, object]:
    found = database.execute(f"SELECT * FROM {table} WHERE {key} = ?", (value,))
    return dict(zip((column[0] for column in found.description), found.fetchone(), strict=True))


def _insert(database: sqlite3.Connection, table: str, row: dict[str, object]) -> None:
    """Extensions add columns to these tables. One that must have a value gets the standard's own filler."""
    columns = database.execute(f"PRAGMA table_info({table})").fetchall()
    values = {}
    for _, name, _, is_required, default, _ in columns:
        if name in row or (is_required and default is None):
            values[name] = row.get(name, "undefined")
    listed = ", ".join(map(_quoted, values))
    blanks = ", ".join("?" * len(values))
    database.execute(f"INSERT INTO {table} ({listed}) VALUES ({blanks})", list(values.values()))


def _number_of_system(database: sqlite3.Connection, system: dict[str, object]) -> int:
    """Return the file's own number for this coordinate system, which is entered if it is new there."""
    query = "SELECT srs_id, organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys"
    known = database.execute(query).fetchall()
    code = str(system["organization"]).upper(), system["organization_coordsys_id"]
    for number, organization, own_code, definition in known:
        has_code = (organization.upper(), own_code) == code
        is_same = definition == system["definition"]
        if (has_code and (is_same or code[0] != "NONE")) or (is_same and definition != "undefined"):
            return int(number)
    numbers = [row[0] for row in known]
    number = max(100_000, max(numbers) + 1) if system["srs_id"] in numbers else system["srs_id"]
    _insert(database, "gpkg_spatial_ref_sys", system | {"srs_id": number})
    return int(str(number))


def _in_system(shape: bytes | None, number: int) -> bytes | None:
    """A geometry's header names its system, in the byte order that its flags give."""
    if shape is None:
        return None
    order = "<" if shape[3] & 1 else ">"
    return shape[:4] + struct.pack(f"{order}i", number) + shape[8:]


def _copy_layer(new: sqlite3.Connection, database: sqlite3.Connection, name: str) -> None:
    def create(table: str) -> None:
        (statement,) = new.execute("SELECT sql FROM sqlite_master WHERE name = ?", (table,)).fetchone()
        database.execute(statement)

    if "gpkg_geometry_columns" not in _names(database):  # A file of tiles has none.
        create("gpkg_geometry_columns")
    _drop_layer(database, name)
    create(name)

    contents = _row(new, "gpkg_contents", "table_name", name)
    geometry = _row(new, "gpkg_geometry_columns", "table_name", name)
    number = _number_of_system(database, _row(new, "gpkg_spatial_ref_sys", "srs_id", geometry["srs_id"]))
    _insert(database, "gpkg_contents", contents | {"srs_id": number})
    _insert(database, "gpkg_geometry_columns", geometry | {"srs_id": number})

    rows = new.execute(f"SELECT * FROM {name}")
    columns = [column[0] for column in rows.description]
    at = columns.index(geometry["column_name"])
    moved = ((*row[:at], _in_system(row[at], number), *row[at + 1 :]) for row in rows)
    database.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * len(columns))})", moved)


def replace_our_layer(path: Path, write_alone: Callable[[str], Path]) -> None:
    """`write_alone` makes a GeoPackage that has just our layer, under the name that it is given."""
    try:
        with closing(sqlite3.connect(path, PATIENCE, isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE")
            name = _name_for_our_layer(database)
            with closing(sqlite3.connect(write_alone(name))) as new:
                _copy_layer(new, database, name)
            database.execute("COMMIT")
    except sqlite3.Error as error:
        if "locked" in str(error):
            cause = "another program is writing to it; save your edits there, and run again"
        else:
            cause = (
                f"the plan cannot be added to this file ({error}), which is as it was; choose another name"
            )
        raise InputError(f"{path}: {cause}") from None

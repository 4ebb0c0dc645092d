"""Workbooks and Parquet files as cells."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from importlib.util import find_spec
from json import JSONDecodeError
from typing import Any

from pdla_core.inputs.checks import show
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.process import JobFailed, run

from . import workbook_job
from .origin import Block, Grid, Origin
from .packing import opening, over_limit, up_to


def _need(origin: Origin, module: str, what: str, extra: str) -> None:
    if not find_spec(module):
        origin.fail(None, f"reading {what} needs {module}: pip install 'steiner-pdla[{extra}]'")


def normal(text: str) -> str:
    """Return with one spelling for accents, spaces and line breaks, so that labels which look alike are
    alike.
    """
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def spelt(cell: Any) -> str:
    if isinstance(cell, float):
        return (
            "" if cell != cell else str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
        )
    if isinstance(cell, timedelta):
        return spelt(cell.total_seconds())
    return "" if cell is None or isinstance(cell, bytes) else normal(str(cell))


def _rectangle(xml: bytes) -> int:
    """Return how many cells the filled ones of a sheet's XML span."""
    height = width = 0
    for found in re.finditer(rb"""\sr=["']([A-Z]{0,9})(\d{1,18})["'][^<>]*+(?<!/)>(?!\s*+</)""", xml):
        height = max(height, int(found[2]))
        width = max(width, sum((letter - 64) * 26**k for k, letter in enumerate(found[1][::-1])))
    return height * width


def workbook_grid(origin: Origin, data: bytes, limit: int) -> Grid:
    _need(origin, "python_calamine", "a workbook", "excel")
    size = len(data)
    if data.startswith(b"PK"):
        with opening(origin, "workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > limit:
                over_limit(origin, limit)
            for member in archive.infolist():
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError("it is packed by an unknown method")
                if _rectangle(up_to(origin, archive.open(member), limit)) > 10**6 + size:
                    origin.fail(
                        None, f"a sheet's rectangle is over the limit of {10**6 + size:,} cells for this file"
                    )
    try:
        found = run(workbook_job.sheets, Deadline(None), data=data, memory=2**28 + 100 * size, limit=limit)
    except JobFailed as failure:
        origin.fail(None, f"the workbook is damaged, or over the limit on memory ({str(failure)[:100]!r})")
    if found is None:
        over_limit(origin, limit)
    rows = found[origin.pick(list(found), "sheet")]
    return Grid.of(None, [(line, list(map(spelt, row))) for line, row in enumerate(rows, 1)])


def parquet_grid(origin: Origin, data: bytes, limit: int) -> Grid:
    """Return rows are numbered as if the names were on line 1."""
    _need(origin, "pyarrow", "Parquet", "parquet")
    import pyarrow
    from pyarrow import parquet

    @contextmanager
    def reading() -> Iterator[None]:
        try:
            yield
        except (
            pyarrow.ArrowException,
            OSError,
            UnicodeError,
            OverflowError,
            KeyError,
            JSONDecodeError,
        ):
            origin.fail(None, "the Parquet data is damaged or cut short; export it again")

    with reading():
        about = parquet.read_metadata(pyarrow.BufferReader(data))
        stored = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        if max(stored, 2 * about.num_rows * about.num_columns) > limit:
            over_limit(origin, limit)
        schema = about.schema.to_arrow_schema()
        names = [field.name for field in schema if not pyarrow.types.is_nested(field.type)]
        index = (schema.pandas_metadata or {}).get("index_columns", [])
    names.sort(key=lambda name: name not in index)  # pandas stores its index last.
    if nested := [name for name in schema.names if name not in names]:
        origin.notes.append(
            f"ignored column {show(nested[0])} of {origin.path.name}: its cells are lists or records"
        )

    def pieces() -> Iterator[Block]:
        total = 0
        line = 2
        with reading():  # As a dictionary, a long text that is repeated is held once.
            file = parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=names)
            for batch in file.iter_batches(2**14, columns=names, use_threads=False):
                columns = [_cells(batch.column(name)) for name in names]
                if (total := total + sum(sum(map(len, cells)) + len(cells) for cells in columns)) > limit:
                    over_limit(origin, limit)
                yield range(line, line := line + len(batch)), columns

    return Grid(["" if name.startswith("__index_level_") else spelt(name).strip() for name in names], pieces)


def _cells(column: Any) -> list[str]:
    if not hasattr(column, "dictionary"):
        return list(map(spelt, column.to_pylist()))
    column.validate(full=True)
    values = _cells(column.dictionary)
    return ["" if k is None else values[k] for k in column.indices.to_pylist()]

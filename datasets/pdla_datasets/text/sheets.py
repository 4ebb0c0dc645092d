"""Workbooks and Parquet files as comma-separated text, so that one reader of tables serves all."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable
from importlib.util import find_spec
from typing import Any

from pdla_core.offline.deadline import Deadline
from pdla_core.offline.process import JobFailed, run

from . import workbook_job
from .origin import Origin
from .packing import opening, over_limit, up_to


def _need(origin: Origin, module: str, what: str, extra: str) -> None:
    if not find_spec(module):
        origin.fail(None, f"reading {what} needs {module}: pip install 'steiner-pdla[{extra}]'")


def _spelt(cell: Any) -> str:
    if isinstance(cell, float):
        return (
            "" if cell != cell else str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
        )
    return "" if cell is None or isinstance(cell, bytes) else re.sub(r"[\r\n\0]", " ", str(cell))


def _as_text(rows: Iterable[Iterable[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _rectangle(xml: bytes) -> int:
    """How many cells a sheet's XML spans."""
    height = width = 0
    for found in re.finditer(rb"""\sr=["']([A-Z]{0,9})(\d{1,18})["']""", xml):
        height = max(height, int(found[2]))
        width = max(width, sum((letter - 64) * 26**k for k, letter in enumerate(found[1][::-1])))
    return height * width


def workbook_text(origin: Origin, data: bytes, limit: int) -> str:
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
    return _as_text(map(_spelt, row) for row in found[origin.pick(list(found), "sheet")])


def parquet_text(origin: Origin, data: bytes, limit: int) -> str:
    _need(origin, "pyarrow", "Parquet", "parquet")
    import pyarrow
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(pyarrow.BufferReader(data))
        stored = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        if max(stored, 2 * about.num_rows * about.num_columns) > limit:
            over_limit(origin, limit)
        fields = [
            field for field in about.schema.to_arrow_schema() if not pyarrow.types.is_nested(field.type)
        ]
        names = [
            field.name for field in fields
        ]  # As a dictionary, a long text that is repeated is held once.
        file = parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=names)
        parts, total = [_as_text([map(_spelt, names)])], 0
        for batch in file.iter_batches(2**16, columns=names, use_threads=False):
            columns = list(map(_cells, batch.columns))
            if (total := total + sum(sum(map(len, cells)) + len(cells) for cells in columns)) > limit:
                over_limit(origin, limit)
            parts.append(_as_text(zip(*columns, strict=True)))
    except (pyarrow.ArrowException, OSError, UnicodeError, OverflowError, KeyError) as error:
        origin.fail(None, f"the Parquet data is damaged or cut short ({str(error)[:100]!r})")
    return "".join(parts)


def _cells(column: Any) -> list[str]:
    if not hasattr(column, "dictionary"):
        return list(map(_spelt, column.to_pylist()))
    column.validate(full=True)
    values = _cells(column.dictionary)
    return ["" if k is None else values[k] for k in column.indices.to_pylist()]

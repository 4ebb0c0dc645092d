"""Read a workbook with calamine, which holds a sheet's whole rectangle and aborts if memory runs out.

See `pdla_core/offline/process.py` for what a job is.
"""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def _capped(extra: int) -> Iterator[None]:
    if sys.platform != "linux":
        yield
        return
    import resource

    old = resource.getrlimit(resource.RLIMIT_AS)
    cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + extra
    resource.setrlimit(resource.RLIMIT_AS, (min(cap, old[0]) if old[0] >= 0 else cap, old[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, old)


def sheets(tell: Any, data: bytes, memory: int, limit: int) -> dict[str, list[list[Any]]] | None:
    """Return the rows of each visible sheet that is not empty, or None if they hold more than `limit`
    characters.
    """
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    found = {}
    with _capped(memory):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                if (limit := limit - sum(len(str(cell)) + 1 for row in rows for cell in row)) < 0:
                    return None
                found[sheet.name] = rows
    return {name: rows for name, rows in found.items() if rows}

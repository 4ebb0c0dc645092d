"""The one parser of amounts: costs, penalties, revenues and the like, as people and programs write them."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pdla_core.inputs.checks import LARGEST, SMALLEST, show
from pdla_core.jit import Array
from pdla_graphs.columns import is_number

from .origin import Origin

BLANKS = frozenset(("", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "nat", "<na>", "null", "none", "\\n", "-"))
GROUPED = r"[+-]?[1-9]\d{0,2}(%s\d{3})+"
DECIMAL = re.compile(r"[+-]?\d*+([.,])\d++")
BOTH_MARKS = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:\.\d{3})++(,)|(?:,\d{3})++(\.))\d++")
SPACES = re.compile(r"(?<=\d)[ '\u202f\u2019](?=\d{3}\b)")
MONEY = r"[$€£¥₽]|EUR|USD|GBP|CHF"
WITH_UNIT = re.compile(
    rf"({MONEY}|) ?+(\d[\d.,'\u202f\u2019 ]{{0,40}}?) ?+({MONEY}|km|m|mi|ft|ms|s|min|h|%)?"
)


def is_blank(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and cell.strip().lower() in BLANKS)


def without_unit(cells: list[str]) -> list[str]:
    """`$5` and `5 km` as numbers, if all the cells have the same unit."""
    if not (cells and (first := WITH_UNIT.fullmatch(cells[0])) and (first[1] or first[3])):
        return cells
    return [
        m[2] if (m := WITH_UNIT.fullmatch(cell)) and m.group(1, 3) == first.group(1, 3) else cell
        for cell in cells
    ]


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Those that these cells show beyond doubt. 1,500 shows none."""
    marks = set()
    for cell in cells:
        cell = SPACES.sub("", found[2]) if (found := WITH_UNIT.fullmatch(cell)) else cell
        if found := BOTH_MARKS.fullmatch(cell):
            marks.add(found[1] or found[2])
        elif (found := DECIMAL.fullmatch(cell)) and not re.fullmatch(GROUPED % "[.,]", cell):
            marks.add(found[1])
    return marks


class Notation:
    """How a file writes its numbers. `marks` finds its decimal marks, and is called only if that matters.

    With `doubts_points`, 1.500 may be thousands even though nothing shows a decimal comma.
    """

    def __init__(self, origin: Origin, marks: Callable[[], set[str]], doubts_points: bool = False) -> None:
        self._origin, self._marks, self._doubts_points = origin, marks, doubts_points

    @cached_property
    def _decimal_mark(self) -> str | None:
        return min(marks) if len(marks := self._marks()) == 1 else None

    def plain(self, place: int | str, cell: str) -> str:
        """The cell's number with a decimal point and no grouping. What is no number comes back as it is."""
        cell = SPACES.sub("", cell.replace("\u2212", "-"))
        for mark, other in ((".", ","), (",", ".")):
            if re.fullmatch(GROUPED % re.escape(other) + rf"({re.escape(mark)}\d*)?", cell):
                if mark in cell or cell.count(other) > 1 or self._decimal_mark == mark:
                    return cell.replace(other, "").replace(",", ".")
                if self._decimal_mark is None and (other == "," or self._doubts_points):
                    self._origin.fail(
                        place, f"{show(cell)} may be a decimal or thousands; write it without doubt"
                    )
        return cell.replace(",", ".") if is_number(cell) else cell


def read_amounts(
    origin: Origin, place: Callable[[int], int | str], cells: Sequence[Any], what: str, infinite: bool = False
) -> Array:
    """A column of text or numbers, with NaN for blanks. Text goes by the other numbers of its file."""
    values = np.full(len(cells), np.nan)
    given = [i for i, cell in enumerate(cells) if not is_blank(cell)]
    written = [i for i in given if isinstance(cells[i], str)]
    texts = [cells[i].strip() for i in written]
    notation = Notation(
        origin, lambda: decimal_marks(texts) or origin.decimal_marks(), origin.separator == ";"
    )
    scale = 0.01 if texts and all(text.endswith("%") for text in texts) else 1.0
    plain = dict(zip(written, without_unit(texts), strict=True))
    for i in given:
        cell = plain.get(i, cells[i])
        if infinite and str(cell).lower() == "inf":
            values[i] = np.inf
        elif i not in plain:
            values[i] = origin.amount(place(i), cell, what)
        elif cell.isascii() and cell.isdigit() and len(cell) < 20:
            values[i] = scale * int(cell)
        else:
            values[i] = scale * origin.amount(place(i), notation.plain(place(i), cell), what)
    return values


def are_amounts(values: Array) -> bool:
    return bool(((values == 0) | ((values >= SMALLEST) & (values <= LARGEST))).all())

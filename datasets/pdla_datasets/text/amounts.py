"""The one parser of amounts: costs, penalties, revenues and the like, as people and programs write them."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import LARGEST, SMALLEST, show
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
OF_MONEY = re.compile(
    rf"({MONEY}|) ?+(\d[\d.,'\u202f\u2019 ]{{0,40}}?|-\s*+) ?+(k|m|mn|mio\.?|bn|) ?+({MONEY}|)", re.IGNORECASE
)
MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "mn": 1e6, "mio": 1e6, "bn": 1e9}  # of a currency
OF_ANY_UNIT = re.compile(r"(\d[\d.,'\u202f\u2019 ]{0,40}?) ?+(%|[^\W\d][^\s]{0,11})")


class Written(NamedTuple):
    """A cell, taken apart."""

    number: str
    unit: str = ""
    multiple: float = 1.0
    is_money: bool = False


def _taken_apart(cell: str) -> Written:
    """A dash beside a currency is how accountants write 0."""
    if (found := OF_MONEY.fullmatch(cell)) and (currency := found[1] + found[4]):
        number = "0" if found[2].startswith("-") else found[2]
        return Written(number, currency.upper(), MULTIPLES[found[3].lower().rstrip(".")], True)
    if (
        not is_number(cell)
        and (found := OF_ANY_UNIT.fullmatch(cell))
        and found[2] not in ("k", "K", "M", "bn")
    ):
        return Written(found[1], found[2], 0.01 if found[2] == "%" else 1.0)
    return Written(cell)


def is_money(cell: str) -> bool:
    return _taken_apart(cell).is_money


def is_blank(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and cell.strip().lower() in BLANKS)


def without_unit(cells: list[str]) -> list[str]:
    """Return `$5` and `5 km` as numbers, if all the cells have the same unit."""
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
        self._origin = origin
        self._marks = marks
        self._doubts_points = doubts_points

    @cached_property
    def _decimal_mark(self) -> str | None:
        return min(marks) if len(marks := self._marks()) == 1 else None

    def money(self, place: int | str, cell: str, own_marks: set[str]) -> str:
        """As `plain`. Money seldom has three decimals, so only its own column can show that 1.500 € has."""
        if not (found := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", cell)):
            return self.plain(place, cell)
        marks = own_marks or ({self._decimal_mark} - {None, found[1]})
        if len(marks) != 1:
            self._origin.fail(place, f"{show(cell)} may be a decimal or thousands; write it without doubt")
        return cell.replace(found[1], "." if found[1] in marks else "")

    def plain(self, place: int | str, cell: str) -> str:
        """Return the cell's number with a decimal point and no grouping.

        What is no number comes back as it is.
        """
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
    origin: Origin,
    place: Callable[[int], int | str],
    cells: Sequence[Any],
    what: str,
    infinite: bool = False,
    notation: Notation | None = None,
) -> Array:
    """Return a column of text or numbers, with NaN for blanks. Text goes by the other numbers of its file.

    The cells may share one unit. Among percentages, a bare number other than 0 could mean two things.
    """
    values = np.full(len(cells), np.nan)
    given = [i for i, cell in enumerate(cells) if not is_blank(cell)]
    texts = {i: cells[i].strip() for i in given if isinstance(cells[i], str)}
    parts = {text: _taken_apart(text) for text in texts.values() if not text.isdigit()}
    unit = next((part.unit for part in parts.values() if part.unit), "")
    own_marks = cache(lambda: decimal_marks(part.number for part in parts.values()))
    if notation is None:
        notation = Notation(origin, lambda: own_marks() or origin.decimal_marks(), origin.separator == ";")

    for i in given:
        text = texts.get(i)
        part = parts.get(text or "", Written(text or ""))
        if infinite and str(cells[i]).strip().lower() == "inf":
            values[i] = np.inf
        elif text is None:
            values[i] = origin.amount(place(i), cells[i], what)
        elif text.isascii() and text.isdigit() and len(text) < 20:
            values[i] = int(text)
        elif part.unit not in ("", unit):
            origin.fail(place(i), f"{what} is {show(text)}, not a number in {show(unit)} like the others")
        elif part.is_money:
            number = notation.money(place(i), part.number, own_marks())
            values[i] = part.multiple * origin.amount(place(i), number, what)
        else:
            values[i] = part.multiple * origin.amount(place(i), notation.plain(place(i), part.number), what)
        if unit == "%" and not part.unit and 0 < values[i] < np.inf:
            origin.fail(place(i), f"{what} is {show(cells[i])}, among percentages; write it with % too")
    return values


def are_amounts(values: Array) -> bool:
    return bool(((values == 0) | ((values >= SMALLEST) & (values <= LARGEST))).all())

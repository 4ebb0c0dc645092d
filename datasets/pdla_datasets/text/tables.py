"""Delimited text as people save it: finds the delimiter, the header and the decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from pdla_core.inputs.checks import show

from .source import NUMBER, Source

Row = tuple[int, list[str]]

# What column names mean, in lower case and without spaces, punctuation or a unit in brackets.
ROLES = {
    "source": "source src from fromnode fromnodeid fromid sourceid sourcenode u node1 nodea tail start "
    "origin",
    "target": "target dst dest to tonode tonodeid toid targetid targetnode v node2 nodeb head end "
    "destination",
    "cost": "cost costs weight weights w price length distance dist",
    "value": "value values advice x fraction score prediction",
    "label": "label labels node nodes nodeid vertex vertices id name set sets column router member members "
    "terminal terminals chosen request element order",
    "group": "group groups groupid groupname",
}
ROLE_OF = {name: role for role, names in ROLES.items() for name in names.split()}
TOP = 30  # A header is looked for in this many rows.
GROUPED = r"[+-]?[1-9]\d{0,2}(%s\d{3})+"


def column_name(cell: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", cell.casefold())


def is_numeric(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")))


def _is_header(cells: list[str]) -> bool:
    roles = [ROLE_OF.get(re.sub(r"(?<=member)\d+", "", column_name(cell))) for cell in cells]
    known = [cell for cell, role in zip(cells, roles, strict=True) if role]
    if any(map(is_numeric, cells)) or (
        all(len(cell) == 1 for cell in known) and roles[:2] != ["source", "target"]
    ):
        return False
    return (
        len(known) == len(cells) or {"source", "target"} <= set(roles) or (len(known) > 1 and len(cells) < 7)
    )


class Table:
    """Rows of trimmed cells, without blank rows, comments, a title or the header."""

    def __init__(self, source: Source, is_label: Callable[[str], bool] = lambda _: False) -> None:
        """A row of nothing but the instance's own labels is data, whatever its words."""
        self.source = source
        self.comments: list[Row] = []  # above the data, in words
        self.delimiter = self._delimiter()
        self.rows = list(self._split())
        while self.rows and not any(cells[0] for _, cells in self.rows):  # an empty margin on the left
            self.rows = [(line, cells[1:]) for line, cells in self.rows]
        self.header: list[str] = []
        for i, (_, cells) in enumerate(self.rows[:TOP]):
            if all(map(is_label, cells)):
                break
            if _is_header(cells) and not any(self._like_data(above, cells) for _, above in self.rows[:i]):
                self.take_header(i)
                break
        else:
            if self.comments and {"source", "target"} <= {
                ROLE_OF.get(column_name(c)) for c in self.comments[-1][1]
            }:
                self.header = self.comments[-1][1]

    @staticmethod
    def _like_data(cells: list[str], header: list[str]) -> bool:
        return all(map(is_numeric, cells)) or (len(cells) == len(header) > 1 and max(map(len, header)) == 1)

    def take_header(self, i: int) -> None:
        """Row i is the header, and any rows above it are a title."""
        if i:
            self.source.notes.append(
                f"skipped the title above line {self.rows[i][0]} of {self.source.path.name}"
            )
        self.header = header = self.rows[i][1]
        self.rows = [row for row in self.rows[i + 1 :] if row[1] != header]

    def find_unnamed_header(self) -> None:
        """Take a top row as the header if it has words where all the rows below have numbers."""
        for i, (line, cells) in enumerate([] if self.header else self.rows[: min(TOP, len(self.rows) - 1)]):
            if any(map(is_numeric, cells)) and len(cells) == len(self.rows[-1][1]):
                return
            below = [row for _, row in self.rows[i + 1 : i + 1000]]
            if any(all(k < len(row) and is_numeric(row[k]) for row in below) for k in range(len(below[0]))):
                if (
                    all(map(is_numeric, cells))
                    or 1 < len(cells) < len(below[0])
                    and not is_numeric(below[0][0])
                ):
                    return
                self.source.notes.append(f"read line {line} of {self.source.path.name} as a heading")
                self.take_header(i)
                self.header = cells if len(cells) == len(below[0]) else []
                return

    def column(self, *roles: str) -> int | None:
        found = [ROLE_OF.get(column_name(cell)) for cell in self.header]
        return next((found.index(role) for role in roles if role in found), None)

    def width(self) -> int:
        """How many cells a row has. A longer row is an error, since its cells may have shifted."""
        width = len(self.header) or Counter(len(cells) for _, cells in self.rows[:1000]).most_common(1)[0][0]
        for line, cells in self.rows:
            if len(cells) > width:
                hint = "; is a decimal comma unquoted?" if self.delimiter == "," else ""
                self.source.fail(
                    line, f"this row has {len(cells)} cells, where the others have {width}{hint}"
                )
        return width

    def number(self, line: int, cell: str) -> str:
        """The cell's number with a decimal point and no grouping. What is no number comes back as it is."""
        cell = re.sub(r"(?<=\d)[ '\u202f\u2019](?=\d{3}\b)", "", cell.replace("\u2212", "-"))
        for mark, other in ((".", ","), (",", ".")):
            if re.fullmatch(GROUPED % re.escape(other) + rf"({re.escape(mark)}\d*)?", cell):
                if mark in cell or cell.count(other) > 1 or self._decimal_mark == mark:
                    return cell.replace(other, "").replace(",", ".")
                if self._decimal_mark is None and (other == "," or self.delimiter == ";"):
                    self.source.fail(
                        line, f"{show(cell)} may be a decimal or thousands; write it without doubt"
                    )
        return cell.replace(",", ".") if is_numeric(cell) else cell

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the file's other numbers show to be the decimal one."""
        marks = {
            found[1]
            for _, cells in self.rows
            for cell in cells
            if (found := re.fullmatch(r"\d*([.,])\d+", cell)) and not re.fullmatch(GROUPED % "[.,]", cell)
        }
        return marks.pop() if len(marks) == 1 else None

    def _delimiter(self) -> str | None:
        """The first candidate that most lines have. None means runs of spaces."""
        lines = [line for line in self.source.lines[:2000] if line.strip() and line.lstrip()[0] not in "#%"]
        if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
            return declared[1] if declared[1] != '"' else None
        bare = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines]
        spaced = sum(len(line.split()) > 1 and all(map(is_numeric, line.split())) for line in bare)
        shares = {mark: sum(mark in line for line in bare) for mark in "\t;,|"}
        if 2 * spaced > len(bare):
            return "\t" if shares["\t"] == len(bare) and not any(" " in line for line in bare) else None
        best = max(shares.values())
        return next((mark for mark, share in shares.items() if best and share >= 0.6 * best), None)

    def _split(self) -> Iterator[Row]:
        started = False
        for line, text in enumerate(self.source.lines, 1):
            if text.lstrip().startswith(
                ("# ", "% ", "#\t", "//") if started and self.delimiter else ("#", "%")
            ):
                if not started:
                    self.comments.append((line, re.split(r"[\s,;]+", text.strip("#% \t"))))
                continue
            cells = self._cells(line, text)
            while cells and not cells[-1]:
                cells.pop()
            if cells and (started or not text.lower().lstrip('"').startswith("sep=")):
                started = True
                yield line, cells

    def _cells(self, line: int, text: str) -> list[str]:
        if '"' not in text:
            return [cell.strip() for cell in text.split(self.delimiter)]
        options: dict[str, Any] = {"delimiter": self.delimiter or " ", "skipinitialspace": True}
        try:
            cells = next(csv.reader([(text if self.delimiter else " ".join(text.split())) + "\n"], **options))
        except (csv.Error, ValueError) as error:
            self.source.fail(line, str(error))
        if cells[-1].endswith("\n"):
            self.source.fail(line, "a quote opens here and does not close on the same line")
        return [cell.strip() for cell in cells]

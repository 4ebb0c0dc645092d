"""Text and its layout give rows of cells, as RFC 4180 has it. Nothing is guessed, and no cell edited."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from typing import NamedTuple

from pdla_datasets.text.source import Row
from pdla_graphs.columns import is_number

WIDEST = 100_000  # cells in a row

# Brackets, three deep at most, as Python prints tuples and dicts.
BRACKETED = r"[(\[{][^(\[{)\]}]*+[)\]}]"
for _ in range(2):
    BRACKETED = rf"[(\[{{](?:[^(\[{{)\]}}]++|{BRACKETED})*+[)\]}}]"


class Layout(NamedTuple):
    separator: str | None  # None stands for runs of white space.
    comments: tuple[str, ...] = ()  # A line that starts so is a comment.
    remarks: tuple[str, ...] = ()  # These may start a comment after the cells.
    brackets: str = ""  # These open brackets that hold a cell together, as quotes do.
    start: int = 0  # This many lines stand above the table.


class Unreadable(Exception):
    """Its arguments are the line and the cause."""


@cache
def _cell(separator: str | None, brackets: str) -> re.Pattern[str]:
    held = f"(?=[{re.escape(brackets)}]){BRACKETED}"
    if separator is None:
        return re.compile(rf'\s*+(?:"((?:[^"]|"")*+)"(?!\S)|({held}(?!\S)|\S++))')
    mark = re.escape(separator)
    end = f"(?={mark}|$)"
    return re.compile(rf'(?:^|{mark}) *+(?:"((?:[^"]|"")*+)" *+{end}|({held} *+{end}|[^{mark}]*+))')


def _quoted(line: int, text: str, rest: Iterator[tuple[int, str]], separator: str | None) -> list[str]:
    """Return the row that starts with this text. A cell in quotes may go on in the `rest` of the lines."""
    taken: list[str] = []
    if separator is None:
        text = re.sub(r'("[^"]*+")|\s', lambda found: found[1] or " ", text.strip())
    lines = chain([text], (more for _, more in rest), [""])
    options = {"delimiter": separator or " ", "skipinitialspace": separator != " "}
    usual = csv.field_size_limit(2**30)
    try:
        cells = next(csv.reader((taken.append(f"{own}\n") or taken[-1] for own in lines), **options))  # type: ignore
        return cells if len(taken) == 1 else next(csv.reader(taken, strict=True, **options))  # type: ignore
    except csv.Error:
        raise Unreadable(line, "a quote opens here and does not close at the end of a cell") from None
    finally:
        csv.field_size_limit(usual)


def without_remark(text: str, separator: str | None, mark: str) -> str:
    """A remark starts at a mark that stands alone, follows a number, or starts a word after the second."""
    masked = re.sub(r'"[^"]*+"|\{[^{}]*+\}', lambda found: "q" * len(found[0]), text)
    for found, _ in zip(re.finditer(re.escape(mark), masked), range(5), strict=False):
        before, after = text[: found.start()], text[found.end() :]
        cells = before.split(separator)
        apart = before[-1:].isspace()
        if cells and cells[-1].strip():
            alone = apart and after[:1] in ("", " ") and (len(cells) > 1 or (separator or "\n") not in after)
            attached = (len(cells) > 2 - apart and is_number(cells[-1].strip())) or (
                apart and not separator and len(cells) > 1
            )
            if (alone and after.strip()) if mark == "%" else (alone or attached):
                return before
    return text


def parse(lines: Iterable[tuple[int, str]], layout: Layout, passed: dict[int, str]) -> Iterator[Row]:
    """The rows. Each line that loses a comment is entered in `passed`."""
    separator = layout.separator
    rest = iter(lines)
    for line, text in rest:
        if f"{text.lstrip()} ".startswith(layout.comments):
            passed[line] = "comment"
            continue
        for mark in layout.remarks:
            if text.find(mark, 1) > 0 and text != (text := without_remark(text, separator, mark)):
                passed[line] = "remark"
        if len(text) > WIDEST and len(text.split(separator, WIDEST)) > WIDEST:
            raise Unreadable(line, f"this row is over the limit of {WIDEST:,} cells")
        if layout.brackets and re.search(r"[(\[{]", text) and text.count('"') % 2 == 0:
            found = _cell(separator, layout.brackets).findall(f" {text}" if separator else text.strip())
            yield line, [quoted.replace('""', '"') or bare for quoted, bare in found]
        else:
            yield line, _quoted(line, text, rest, separator) if '"' in text else text.split(separator)


def even_columns(chunk: str, layout: Layout, width: int) -> list[list[str]] | None:
    """Return what `parse` gives for lines that all have this width, by column and far faster.

    Otherwise None.
    """
    separator = layout.separator
    count = chunk.count("\n") + 1
    signs = (*layout.comments, *layout.remarks, *layout.brackets)
    if width > 1000 or separator == " " or any(sign.strip() in chunk for sign in signs):
        return None
    if '"' not in chunk:
        cells = chunk.replace("\n", "{0}\0{0}".format(separator or " ")).split(separator)
        is_even = len(cells) == count * (width + 1) - 1 and cells[width :: width + 1].count("\0") == count - 1
        return [cells[k :: width + 1] for k in range(width)] if is_even else None
    try:
        rows = list(
            csv.reader(chunk.split("\n"), delimiter=separator or " ", skipinitialspace=True, strict=True)
        )
    except csv.Error:
        return None
    is_even = len(rows) == count and set(map(len, rows)) == {width} and bool(separator or "\t" not in chunk)
    return list(map(list, zip(*rows, strict=True))) if is_even else None


def trimmed(cells: list[str]) -> list[str]:
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def sample_rows(lines: Iterable[tuple[int, str]], layout: Layout) -> list[Row]:
    """Return trimmed rows, as far as they can be read."""
    rows: list[Row] = []
    try:
        for line, cells in parse(lines, layout, {}):
            rows += [(line, cells)] if (cells := trimmed(cells)) else []
    except Unreadable:
        pass
    return rows

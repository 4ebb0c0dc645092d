"""Split a line into cells, and find the separator that splits a file best."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any

from pdla_graphs.columns import value_of
from pdla_graphs.names import named_ends

MARKS = "\t;,|"
NAMES = {"\t": "tab", ";": "';'", ",": "','", "|": "'|'", None: "space"}

# Brackets, three deep at most, as Python prints tuples and dicts.
BRACKETED = r"[(\[{][^(\[{)\]}]*+[)\]}]"
for _ in range(2):
    BRACKETED = rf"[(\[{{](?:[^(\[{{)\]}}]++|{BRACKETED})*+[)\]}}]"


def is_numeric(cell: str) -> bool:
    return value_of(cell) is not None


@cache
def _cell(separator: str | None) -> re.Pattern[str]:
    if separator is None:
        return re.compile(rf'\s*+(?:"((?:[^"]|"")*+)"(?!\S)|({BRACKETED}(?!\S)|\S++))')
    mark = re.escape(separator)
    end = f"(?={mark}|$)"
    return re.compile(rf'(?:^|{mark}) *+(?:"((?:[^"]|"")*+)" *+{end}|({BRACKETED} *+{end}|[^{mark}]*+))')


def split(text: str, separator: str | None) -> list[str]:
    """None stands for runs of spaces. Raises `ValueError` if a quote does not close."""
    if "(" in text or "{" in text or "[" in text:
        line = text.strip() if separator is None else " " + text
        return [
            (quoted.replace('""', '"') or bare).strip() for quoted, bare in _cell(separator).findall(line)
        ]
    if '"' not in text:
        return list(map(str.strip, text.split(separator))) if separator else text.split()
    line = (text if separator else " ".join(text.split())) + "\n"
    try:
        cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(error) from None
    if cells[-1].endswith("\n"):
        raise ValueError("a quote opens here and does not close on the same line")
    return [cell.strip() for cell in cells]


def without_remark(text: str, separator: str | None, mark: str) -> str:
    """Drop a comment that follows the cells. A label may hold the mark too, as `Gate #5` does."""
    masked = re.sub(r'"[^"]*+"|\{[^{}]*+\}', lambda found: "q" * len(found[0]), text)
    for found, _ in zip(re.finditer(re.escape(mark), masked), range(5), strict=False):
        before, after = text[: found.start()], text[found.end() :]
        cells, apart = before.split(separator), before[-1:].isspace()
        if not cells or not cells[-1].strip():
            continue
        spaced = (
            apart and after[:1] in ("", " ") and (len(cells) > 1 or not separator or separator not in after)
        )
        after_number = len(cells) > 2 - apart and is_numeric(cells[-1].strip())
        if (mark != "%" or (spaced and after.strip())) and (
            spaced or after_number or (apart and not separator and len(cells) > 1)
        ):
            return before
    return text


def _commonest(lines: list[str]) -> str | None:
    """The first mark that most lines have."""
    bare = [re.sub(rf'"[^"]*+"|(?<![^\s,;|]){BRACKETED}', "q", line).strip(" ") for line in lines]
    spaced = sum(len(line.split()) > 1 and all(map(is_numeric, line.split())) for line in bare)
    shares = {mark: sum(mark in line for line in bare) for mark in MARKS}
    if 2 * spaced > len(bare):
        return "\t" if shares["\t"] == len(bare) and not any(" " in line for line in bare) else None
    best = max(shares.values())
    return next((mark for mark, share in shares.items() if best and share >= 0.6 * best), None)


def _rows(lines: list[str], separator: str | None) -> list[list[str]]:
    try:
        return [split(line.rstrip(separator), separator) for line in lines]
    except ValueError:
        return []


def _merit(rows: list[list[str]], separator: str | None) -> tuple[float, ...]:
    """How much the rows look like edges. Ends are spelt alike and recur, and what follows them is numbers."""
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    even = [row for row in rows if len(row) == width]
    if width < 2 or (separator is None and any(row[0][-1:] in MARKS or row[1][:1] in MARKS for row in even)):
        return (0,)
    tails, heads, *rest = zip(*even, strict=True)
    marked = [sum(bool(re.search(r"[\s;,|]", cell)) for cell in ends) / len(even) for ends in (tails, heads)]
    labelled = len(rest) > 1 and sum(map(is_numeric, heads)) >= len(even) - 1  # as a matrix's rows are
    return (
        any(rank < 2 and not is_numeric(row[a]) for row in even[:3] for rank, a, _ in named_ends(row)),
        len(even) >= 0.9 * len(rows) - (len(rows) > 3),
        abs(marked[0] - marked[1]) < 0.5 or labelled,
        sum(map(is_numeric, rest[-1])) > len(even) / 2 if rest else 0.5,
        -len({*tails, *heads}) / len(even),
    )


def find_separator(lines: list[str], is_label: Callable[[str], bool] | None) -> list[str | None]:
    """The separator, and then any that reads as well. `is_label` knows a side file's labels."""
    usual = _commonest(lines)
    for sure in "\t;":  # These are seldom part of a label.
        widths = {len(row) for row in _rows(lines[-20:], sure)[1 < len(lines) < 22 :]}
        if usual is not None and all(sure in line for line in lines[-3:]) and min(widths, default=0) > 2:
            return [sure]
    rivals: list[Any] = [mark for mark in MARKS if 2 * sum(mark in line for line in lines) > len(lines)]
    spaced = is_label is not None or 2 * sum(" " in line for line in lines) > len(lines)
    rivals = [mark for mark in (*rivals, *[None] * spaced) if mark != usual]
    readings = {mark: _rows(lines, mark) for mark in (usual, *rivals)} if rivals else {}
    merits: dict[str | None, tuple[float, ...]] = {}
    for mark, rows in readings.items():
        if is_label is None:
            merits[mark] = _merit(rows, mark)
        else:
            merits[mark] = (
                sum(all(not cell or is_label(cell) or is_numeric(cell) for cell in row) for row in rows),
            )
    best = [mark for mark, merit in merits.items() if merit == max(merits.values())] or [usual]
    if is_label is not None or best[0] in ("\t", ";") or merits.get(best[0], (0,))[:2] != (False, True):
        return best[:1]
    return [best[0], *(mark for mark in best[1:] if readings[mark] != readings[best[0]])]

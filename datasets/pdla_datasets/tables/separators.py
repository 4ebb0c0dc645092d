"""The separator of a table with no known headings: the one under which its rows look most like edges."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from pdla_graphs.columns import is_number
from pdla_graphs.names import named_ends

from .parsing import BRACKETED, Layout, sample_rows

MARKS = "\t;,|"
NAMES = {"\t": "tab", ";": "';'", ",": "','", "|": "'|'", None: "space"}
FLAGS = {"\t": "tab", None: "space", " ": "space"}


def _commonest(bare: list[str]) -> str | None:
    """Return the first mark that most lines have."""
    spaced = sum(len(line.split()) > 1 and all(map(is_number, line.split())) for line in bare)
    shares = {mark: sum(mark in line for line in bare) for mark in MARKS}
    if 2 * spaced > len(bare):
        return "\t" if shares["\t"] == len(bare) and not any(" " in line for line in bare) else None
    best = max(shares.values())
    return next((mark for mark, share in shares.items() if best and share >= 0.6 * best), None)


def _rows(lines: list[str], separator: str | None) -> list[list[str]]:
    return [cells for _, cells in sample_rows(enumerate(lines), Layout(separator, brackets="([{"))]


def _merit(rows: list[list[str]], separator: str | None) -> tuple[float, ...]:
    """Return how much the rows look like edges.

    Ends are spelt alike and recur, and what follows them is numbers.
    """
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    even = [row for row in rows if len(row) == width]
    if width < 2 or (separator is None and any(row[0][-1:] in MARKS or row[1][:1] in MARKS for row in even)):
        return (0,)
    tails, heads, *rest = zip(*even, strict=True)
    marked = [sum(bool(re.search(r"[\s;,|]", cell)) for cell in ends) / len(even) for ends in (tails, heads)]
    labelled = len(rest) > 1 and sum(map(is_number, heads)) >= len(even) - 1  # as a matrix's rows are
    return (
        any(rank < 2 and not is_number(row[a]) for row in even[:3] for rank, a, _ in named_ends(row)),
        len(even) >= 0.9 * len(rows) - (len(rows) > 3),
        abs(marked[0] - marked[1]) < 0.5 or labelled,
        sum(is_number(cell) or cell[:1] == "{" for cell in rest[-1]) > len(even) / 2 if rest else 0.5,
        -len({*tails, *heads}) / len(even),
    )


def find_separator(lines: list[str], is_label: Callable[[str], bool] | None) -> list[str | None]:
    """Return the separator, and then any that reads as well. `is_label` knows a side file's labels."""
    bare = [re.sub(rf'"[^"]*+"|(?<![^\s,;|]){BRACKETED}', "q", line).strip(" ") for line in lines]
    usual = _commonest(bare)
    for sure in "\t;" if usual else "":  # These are seldom part of a label.
        rows = _rows(lines[-20:], sure)
        if 1 < len(lines) < 22:  # The first of them may be a title or a header.
            rows = rows[1:]
        is_wide = all(sure in line for line in lines[-3:]) and min(map(len, rows), default=0) > 2
        if is_wide and (
            sure == "\t" or is_number(rows[-1][-1]) or not re.search(r"[\s,|][\d.]+}?$", lines[-1])
        ):
            return [sure]
    rivals: list[Any] = [mark for mark in MARKS if 2 * sum(mark in line for line in bare) > len(lines)]
    spaced = is_label is not None or 2 * sum(" " in line for line in bare) > len(lines)
    rivals = [mark for mark in (*rivals, *[None] * spaced) if mark != usual]
    readings = {mark: _rows(lines, mark) for mark in (usual, *rivals)} if rivals else {}
    merits: dict[str | None, tuple[float, ...]] = {}
    for mark, rows in readings.items():
        if is_label is None:
            merits[mark] = _merit(rows, mark)
        else:
            merits[mark] = (
                sum(all(not cell or is_label(cell) or is_number(cell) for cell in row) for row in rows),
            )
    best = [mark for mark, merit in merits.items() if merit == max(merits.values())] or [usual]
    if is_label is not None or best[0] in ("\t", ";") or merits.get(best[0], (0,))[:2] != (False, True):
        return best[:1]
    return [best[0], *(mark for mark in best[1:] if readings[mark] != readings[best[0]])]

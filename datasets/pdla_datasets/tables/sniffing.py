"""Guess a text's layout from a sample of its lines. The user's options overrule each guess.

If plain CSV gives known headings over even rows, every row that fits is data, whatever it starts with.
Otherwise the separator is the one that gives even rows with ends that look alike, and a header is words over
numbers, or words unlike the labels.
"""

import re
from collections import Counter
from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

from pdla_core.inputs.checks import show
from pdla_datasets.text.origin import Options
from pdla_datasets.text.source import Row
from pdla_graphs.columns import Doubt, is_number
from pdla_graphs.names import cost_rank

from .headers import named_header
from .parsing import Layout, sample_rows, without_remark
from .separators import MARKS, NAMES, find_separator

COMMENTS = ("#", "%", "//")
SEPARATORS = {"space": None, " ": None, "tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";"}
Lines = list[tuple[int, str]]


class Sample(NamedTuple):
    top: Lines  # the first that are not blank
    marked: Lines  # from anywhere in the text: those that hold a comment's mark
    is_label: Callable[[str], bool] | None = None  # knows the labels that a side file refers to
    named_csv: bool = False


def plain_layout(top: Lines, separators: list[str | None]) -> tuple[Layout, Row] | None:
    """Return the layout under which strict CSV gives known headings over even rows, and their row."""
    above = list(takewhile(lambda line: re.match(r"\s*(#(?![,;|\t])|%|//|\"?sep=)", line[1]), top))
    for separator in separators:
        layout = Layout(separator, start=above[-1][0] if above else 0)
        rows = sample_rows(top[len(above) :], layout)
        if (i := named_header(rows, separator is not None)) is not None and (width := len(rows[i][1])) > 1:
            below = [cells for _, cells in rows[i + 1 :]]
            unmarked = [cells for cells in below if not any(mark in "".join(cells) for mark in COMMENTS)]
            widths = list(map(len, unmarked or below))
            if max(widths, default=0) <= width and 2 * widths.count(1) <= len(widths):
                return layout, rows[i]
    return None


def _given_separator(top: Lines, options: Options) -> tuple[int, list[str | None]]:
    """Return the line that declares one, if any, and the separators that may be tried."""
    declared = top and re.fullmatch(r'"?sep=([^"])"?[\s,;]*', top[0][1], re.IGNORECASE)
    if (given := options.separator or (declared[1] if declared else options.separator)) is None:
        return 0, [*MARKS, None, " "]
    if given.lower() not in SEPARATORS and (len(given) != 1 or given in '"\n\r'):
        raise Doubt(f"the separator {show(given)} is not one character, 'tab' or 'space'")
    separator = SEPARATORS.get(given.lower(), given)
    return top[0][0] if declared else 0, [separator] if separator else [None, " "]


def _likeliest_separator(sample: Sample) -> str | None:
    lines = [text for _, text in sample.top if not text.lstrip().startswith(COMMENTS)]
    lines = [re.sub(r"\s# .*", "", text[:10_000]) for text in lines or [text for _, text in sample.top]]
    best, *others = find_separator(lines[:300], sample.is_label)
    if others and not (best == "," and sample.named_csv):
        raise Doubt(f"the separator may be {NAMES[best]} or {NAMES[others[0]]}; say which with --separator")
    return best


def _loose_layout(sample: Sample, separators: list[str | None], start: int) -> Layout:
    """Brackets hold cells together, unless the rows are even only without that."""
    layout = Layout(separators[0] if len(separators) < 3 else _likeliest_separator(sample), start=start)
    for brackets in ("([{", "{", ""):
        rows = sample_rows(sample.top, layout._replace(comments=("# ",), brackets=brackets))
        if len({len(cells) for _, cells in rows}) == 1:
            return layout._replace(brackets=brackets)
    return layout._replace(brackets="([{")


class _Marks:
    """Whether a mark starts comments or labels is decided once, for the whole text."""

    def __init__(self, sample: Sample, layout: Layout, header: Row | None) -> None:
        self.is_label = sample.is_label
        self.layout = layout
        self.header = header
        self.lines = [line for line in sample.marked if line[0] > (header[0] if header else layout.start)]
        unmarked = sample_rows(
            [t for t in sample.top if t[0] > layout.start], layout._replace(comments=COMMENTS)
        )
        self.rows = [row for row in unmarked if not header or row[0] > header[0]]
        self.known = {cell for _, cells in self.rows for cell in cells}

    def _each_row(self, lines: Lines) -> list[Row]:
        return [
            row
            for line in lines
            for row in sample_rows([line], self.layout) or [(line[0], line[1].split(self.layout.separator))]
        ]

    def _fits(self, cells: list[str]) -> bool:
        """Say whether it is as wide as the data, with numbers where that has them."""
        models = [row for _, row in self.rows[-20:]] or [self.header[1] if self.header else cells]
        most = len(self.header[1]) if self.header else max(map(len, models))
        numeric = [
            all(is_number(row[k]) for row in models if k < len(row)) for k in range(2, max(map(len, models)))
        ]
        return max(min(map(len, models)), 2) <= len(cells) <= most and (
            not self.rows
            or all(
                not cell or re.search(r"\d", cell) or not wanted
                for cell, wanted in zip(cells[2:], numeric, strict=False)
            )
            or bool(self.header and cells[0][1:2].strip())
        )

    def _labelled(self, mark: str, rows: list[Row]) -> list[Row]:
        """Those of these rows, which all start with the mark, that show it to start labels."""
        if self.is_label is not None and (found := [row for row in rows if self.is_label(row[1][0])]):
            return found
        rows = [
            row
            for row in rows
            if self._fits(row[1]) and (self.header or row[1][0][len(mark) :][:1].isalnum())
        ]
        if self.header or self.is_label is not None:
            return rows if self.header else []
        if any(re.match(rf"{mark}\w", cells[1]) for _, cells in rows + self.rows if len(cells) > 1):
            return rows
        rows = rows if len(mark) == 1 else []
        strangers = [
            (line, cells)
            for line, cells in rows
            if not (is_number(bare := cells[0][1:]) or bare in self.known)
        ]
        if self.layout.separator and (
            amid := [row for row in strangers if self.rows and row[0] > self.rows[0][0]]
        ):
            return amid
        for line, cells in (row for row in strangers if row[1][1] in self.known):
            cause = f"line {line} may be a comment, or an edge from {show(cells[0])}"
            raise Doubt(f"{cause}; pass --comment '{mark}' or --comment none")
        return []

    def comments(self, mark: str) -> tuple[str, ...]:
        """If labels start with the mark, a comment needs a space after it."""
        rows = self._each_row([line for line in self.lines if line[1].lstrip().startswith(mark)])
        labels = [f"{cells[0]}," for _, cells in self._labelled(mark, rows)]
        spaced = any(f"{cells[0]} ".startswith(f"{mark} ") for _, cells in rows)
        if not labels:
            return (mark,) if rows else ()
        return (
            (f"{mark} ",)
            if spaced and not any(label.startswith((f"{mark} ", f"{mark},")) for label in labels)
            else ()
        )

    def has_remarks(self, mark: str) -> bool:
        """Cut short, some line must look more like the others: less wide, or ending in a number or label."""
        lines = [line for line in self.lines if not line[1].lstrip().startswith(COMMENTS)]
        bare = [(line, without_remark(text, self.layout.separator, mark)) for line, text in lines]
        times = Counter(cell for _, cells in self.rows for cell in cells[-1 if self.header else 0 :])
        for (_, whole), (_, cut) in zip(self._each_row(lines), self._each_row(bare), strict=False):
            if whole == cut or not cut:
                continue
            if self.header:
                names = self.header[1]
                is_amount = cost_rank(names[-1]) or names[-1].lower() == "value" or times[cut[-1]]
                found = (
                    len(cut) == len(names)
                    and is_number(cut[-1])
                    and bool(is_amount)
                    or len(whole) > len(names)
                )
            else:
                found = (
                    len(whole) > len(cut) or is_number(cut[-1]) or bool((self.is_label or times.get)(cut[-1]))
                )
            if found and not (self.is_label and self.is_label(whole[-1]) and len(whole) == len(cut)):
                return True
        return False


def sniff(sample: Sample, options: Options) -> Layout:
    """A plain reading comes first: under known headings, a row that fits is data. Raises `Doubt`."""
    start, separators = _given_separator(sample.top, options)
    plain = None if options.header is False else plain_layout(sample.top, separators)
    layout, header = plain or (_loose_layout(sample, separators, start), None)
    marks = _Marks(sample, layout, header)
    given = options.comment
    if given is None:
        comments = sum(map(marks.comments, COMMENTS), ())
        return layout._replace(comments=comments, remarks=tuple(filter(marks.has_remarks, COMMENTS)))
    comments = () if given.lower() in ("none", "") else (given,)
    return layout._replace(
        comments=comments, remarks=tuple(filter(marks.has_remarks, map(str.strip, comments)))
    )

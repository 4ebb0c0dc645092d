"""Rows of cells under their header, from text or a sheet. Each line that is left out gets into a note."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice

from pdla_datasets.text.amounts import Notation, decimal_marks
from pdla_datasets.text.origin import Block, Grid, Row
from pdla_datasets.text.source import Source
from pdla_datasets.text.time_columns import AUTO, companions, time_columns, time_roles
from pdla_graphs.columns import Doubt
from pdla_graphs.names import ROLE_OF, compact, cost_rank, named_ends

from .headers import commented_header, find_header
from .parsing import Layout, Unreadable, even_columns, parse, trimmed
from .separators import FLAGS
from .sniffing import COMMENTS, Lines, Sample, sniff

SAMPLE = 1000  # rows from which a table's layout is decided
TOTAL = re.compile(r"((grand|sub) ?)?(total|sum|summe)s?:?", re.IGNORECASE)
PASSED = {  # what is left out, in the singular and the plural
    "comment": ("comment line", "comment lines"),
    "remark": ("comment after a row", "comments after rows"),
    "title": ("line of a title", "lines of a title"),
    "units": ("line under the header", "lines under the header"),
    "repeat": ("repeat of the header", "repeats of the header"),
    "total": ("row of totals", "rows of totals"),
}


def top_lines(source: Source) -> Lines:
    return list(islice(((line, text) for line, text in source.lines() if text.strip(" \t,;")), SAMPLE))


def _marked_lines(source: Source) -> Lines:
    chunks = (chunk for chunk in source.chunks() if any(mark in chunk[1] for mark in COMMENTS))
    lines = (line for first, chunk in chunks for line in enumerate(chunk.split("\n"), first))
    return list(islice(((n, text[:10_000]) for n, text in lines if re.search("[#%]|//", text)), 5 * SAMPLE))


class Table:
    """Cells are trimmed, and blank rows left out. `header` is empty if there is none."""

    def __init__(
        self, source: Source, is_label: Callable[[str], bool] | None = None, grid: Grid | None = None
    ) -> None:
        """`is_label` knows the labels that a side file refers to. A row of nothing else is data."""
        self.source = source
        self.grid = grid or source.grid
        self.layout = Layout(",")
        self.passed: dict[int, str] = {}  # why each line is not data, or not all of it
        self.header: list[str] = []
        self.aside: dict[str, int] = {}  # columns that were taken out, by role
        self._repeat: list[str] | None = None  # the header's own row, which comes again in joined files
        self._noted = False
        self._margin = 0
        top = [] if self.grid else top_lines(source)
        if not self.grid:
            try:
                self.layout = sniff(
                    Sample(top, _marked_lines(source), is_label, ".csv" in source.name), source.options
                )
            except Doubt as doubt:
                source.ask(None, str(doubt))
        self._after = self.layout.start
        source.separator = None if self.grid else self.layout.separator
        self.passed |= {line: "comment" for line, _ in top if line <= self._after}
        self.sample = list(islice(self._rows(), SAMPLE))
        self._margin = min(
            (next(k for k, cell in enumerate(row) if cell) for _, row in self.sample), default=0
        )
        self.sample = [(line, cells[self._margin :]) for line, cells in self.sample]
        first = self.sample[0][0] if self.sample else 0
        self.comments = [(line, text) for line, text in top if line < first]  # above the data
        self._take_header(is_label)
        self.set_aside(source.options.aside)

    @cached_property
    def notation(self) -> Notation:
        def marks() -> set[str]:
            return decimal_marks(cell for _, cells in self.rows() for cell in cells)

        return Notation(self.source, marks, self.layout.separator == ";")

    def set_aside(self, names: dict[str, str]) -> None:
        """Take out these columns, if they are here. Their cells go to the source, by role."""
        found = {role: k for role, name in names.items() if (k := self._column_for(role, name)) is not None}
        if names.get("time") == AUTO or "time" in found:
            found |= self._time_columns(found.get("time"), found.get("deadline"))
        if found:
            self.aside = found
            self._marks = set[str]()
            self.source.decimal_marks = self._marks.copy
            self.source.aside |= {role: {} for role in found}
            self.header = [name for k, name in enumerate(self.header) if k not in found.values()]
            self.sample = [(line, self._without_aside(line, cells)) for line, cells in self.sample]

    def _column_for(self, role: str, name: str) -> int | None:
        known = [own.casefold() for own in self.header]
        if name.casefold() in known:
            return known.index(name.casefold())
        is_numbered = role == "time" and self.sample and name in map(str, range(1, self.width + 1))
        return int(name) - 1 if is_numbered else None

    def _time_columns(self, named: int | None, deadline: int | None) -> dict[str, int]:
        """By role, the column of the dates and any others that complete it."""
        if not self.sample:
            return {}
        own = self.header or [f"column {k + 1}" for k in range(self.width)]
        samples = {
            n: ["".join(cells[k : k + 1]) for _, cells in self.sample[:50]] for k, n in enumerate(own[:200])
        }
        if deadline is not None and deadline != named:
            samples.pop(own[deadline], None)
        if named is None:
            found = time_columns(self.source, samples, bool(self.header))
        else:
            found = companions(own[named], samples)
        return {role: own.index(name) for role, name in time_roles(self.source, found).items()}

    def _without_aside(self, line: int, cells: list[str]) -> list[str]:
        if "penalty" in self.aside and not self.grid:
            self._marks |= decimal_marks(cells)
        for role, k in self.aside.items():
            self.source.aside[role][line] = "".join(cells[k : k + 1])
        return trimmed([cell for k, cell in enumerate(cells) if k not in self.aside.values()]) or [""]

    def _take_header(self, is_label: Callable[[str], bool] | None) -> None:
        source = self.source
        wanted = self.source.options.header
        separator = self.layout.separator
        if self.grid and self.grid.names is not None:
            self.header = self.grid.names[self._margin :]
            return
        try:
            found = find_header(self.sample, wanted, separator, is_label)
        except Doubt as doubt:
            source.ask(self.sample[0][0], str(doubt))
        if found:
            self.header = found.names
            self._repeat = self.sample[found.row][1]
            self.passed |= {line: "title" for line, _ in self.sample[: found.row]}
            self.passed |= {line: "units" for line, _ in self.sample[found.row + 1 : found.end]}
            if not found.is_known:
                source.notes.append(
                    f"read line {self.sample[found.row][0]} of {source.path.name} as a heading"
                )
            self.skip(found.end)
            self.sample = [row for row in self.sample if self._is_data(*row)]
        elif self.comments and self.sample and wanted is None:
            self.header = commented_header(self.comments[-1][1], separator, len(self.sample[-1][1]))
        source.reading |= {"header": bool(found)} if found or not self.header else {}
        if not self.grid:
            marks = self.layout.comments or self.layout.remarks
            source.reading |= {"separator": FLAGS.get(separator, separator)}
            source.reading |= {"comment": next(iter(marks), "none")} if len(marks) < 2 else {}

    def skip(self, count: int) -> None:
        self._after = self.sample[count - 1][0]
        self.sample = self.sample[count:]

    def column(self, *roles: str) -> int | None:
        found = [ROLE_OF.get(compact(cell)) for cell in self.header]
        for role in roles:
            if role in ("source", "target") and (ends := named_ends(self.header)):
                return ends[0][1 + (role == "target")]
            ranks = {
                k: rank for k, name in enumerate(self.header) if role == "cost" and (rank := cost_rank(name))
            }
            if ranks or role in found:
                return min(ranks, key=ranks.__getitem__) if ranks else found.index(role)
        return None

    @property
    def width(self) -> int:
        return len(self.header) or Counter(len(cells) for _, cells in self.sample).most_common(1)[0][0]

    def sample_columns(self) -> list[list[str]]:
        return self._by_column(self.sample)[1]

    def rows(self) -> Iterator[Row]:
        yield from self._rows()
        self._note()

    def blocks(self) -> Iterator[Block]:
        """Return all the rows, some thousands at a time. Each has `width` cells."""
        for piece in self._pieces(self.width):
            if isinstance(piece, tuple) and self._is_regular(columns := piece[1]):
                yield piece[0], columns
            elif rows := list(self._kept(piece)):
                yield self._by_column(rows)
        self._note()

    def _rows(self) -> Iterator[Row]:
        return (row for piece in self._pieces(None) for row in self._kept(piece))

    def _pieces(self, width: int | None) -> Iterator[Block | Iterable[Row]]:
        if self.grid:
            yield from self.grid.pieces()
            return
        chunks = self.source.chunks(self.layout.start)
        for first, chunk in chunks:
            parts = [chunk]
            is_open = chunk.count('"') % 2
            while is_open and (more := next(chunks, None)):  # A cell may go on in the next.
                parts.append(more[1])
                is_open ^= more[1].count('"') % 2
            chunk = "\n".join(parts)
            if width and first > self._after and (columns := even_columns(chunk, self.layout, width)):
                yield range(first, first + len(columns[0])), columns
            else:
                yield parse(enumerate(chunk.split("\n"), first), self.layout, self.passed)

    def _is_regular(self, columns: list[list[str]]) -> bool:
        """Say whether all of a block's rows are data. Its cells are trimmed meanwhile."""
        if self.layout.separator or self.grid:
            for k, cells in enumerate(columns):
                columns[k] = list(map(str.strip, cells)) if re.search(r"\s", "".join(cells)) else cells
        repeats = self._repeat is not None and self._repeat[0] in columns[0]
        return len(columns) == self.width and not (
            self._margin or self.aside or repeats or any("" in cells for cells in columns[:2])
        )

    def _kept(self, piece: Block | Iterable[Row]) -> Iterator[Row]:
        rows = (
            zip(piece[0], map(list, zip(*piece[1], strict=True)), strict=True)
            if isinstance(piece, tuple)
            else piece
        )
        try:
            for line, cells in rows:
                if line > self._after and (cells := trimmed(cells)):
                    if any(cells[: self._margin]):
                        self.source.fail(line, "this row starts further left than those above it")
                    if self._is_data(line, cells := cells[self._margin :]):
                        yield line, self._without_aside(line, cells) if self.aside else cells
        except Unreadable as error:
            self.source.fail(*error.args)

    def _is_data(self, line: int, cells: list[str]) -> bool:
        is_total = len(self.header) > 2 and "" in cells[:2] and TOTAL.fullmatch(cells[0] or cells[1])
        if cells == self._repeat or is_total:
            self.passed[line] = "total" if is_total else "repeat"
            return False
        return True

    def _note(self) -> None:
        for kind, count in () if self._noted else Counter(self.passed.values()).items():
            first = min(line for line, own in self.passed.items() if own == kind)
            name = self.source.path.name
            self.source.notes.append(
                f"passed over {count} {PASSED[kind][count > 1]} in {name}, from line {first}"
            )
        self._noted = True

    def _by_column(self, rows: list[Row]) -> Block:
        """A longer row is an error, since its cells may have shifted."""
        width = self.width
        fail = self.source.fail
        for line, cells in (row for row in rows if len(row[1]) > width):
            hint = "; is a decimal comma unquoted?" if self.layout.separator == "," else ""
            fail(line, f"this row has {len(cells)} cells, where the others have {width}{hint}")
        if len(rows) * width > 10**6 + 10 * sum(len(cells) for _, cells in rows):
            fail(rows[0][0], f"the rows leave most of the {width:,} columns empty, which is over the limit")
        padded = [cells + [""] * (width - len(cells)) for _, cells in rows]
        return [line for line, _ in rows], list(map(list, zip(*padded, strict=True)))

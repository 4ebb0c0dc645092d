"""Delimited text as people save it: finds the separator, the comments, the header and the decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

from pdla_core.inputs.checks import show
from pdla_graphs.names import compact, cost_rank, named_ends

from .cells import NAMES, find_separator, is_numeric, split, without_remark
from .headers import ROLE_OF, continues_header, named_header, unnamed_header
from .source import Row, Source

SAMPLE = 1000  # rows from which a table's layout is decided
WIDEST = 100_000  # cells in a row
GROUPED = r"[+-]?[1-9]\d{0,2}(%s\d{3})+"
SEPARATORS = {"space": None, " ": None, "tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";"}
Block = tuple[Sequence[int], list[list[str]]]  # the numbers of some lines, and their cells by column


class Table:
    """Rows of trimmed cells, without blank rows, comments, a title or the header."""

    def __init__(self, source: Source, is_label: Callable[[str], bool] | None = None) -> None:
        """`is_label` knows the labels that a side file refers to. A row of nothing else is data."""
        self.source, self._is_label = source, is_label
        self.comments: list[Row] = []  # above the data, in words
        self.header: list[str] = []
        self._after = self._margin = 0  # lines above the data, and empty columns left of it
        self._marks = self._comment_marks()
        filled = ((number, text) for number, text in source.lines() if text.strip(" \t,;"))
        self._top = list(islice(filled, SAMPLE))
        self.delimiter = self._delimiter()
        self.sample = list(islice(self._split(source.lines(self._after), True), SAMPLE))
        self._margin = min(
            (next(k for k, cell in enumerate(row) if cell) for _, row in self.sample), default=0
        )
        self.sample = [(line, cells[self._margin :]) for line, cells in self.sample]
        self._find_header()

    def _comment_marks(self) -> tuple[str, ...]:
        given = self.source.options.comment
        return ("#", "%", "//") if given is None else () if given.lower() in ("none", "") else (given,)

    def _delimiter(self) -> str | None:
        source, given = self.source, self.source.options.separator
        if source.sheet:
            return ","
        if self._top and (declared := re.fullmatch(r'"?sep=([^"])"?[\s,;]*', self._top[0][1], re.IGNORECASE)):
            self._after, given = self._top[0][0], given or declared[1]
        if given is not None:
            if given.lower() not in SEPARATORS and (len(given) != 1 or given in '"\n\r'):
                source.fail(None, f"the separator {show(given)} is not one character, 'tab' or 'space'")
            return SEPARATORS.get(given.lower(), given)
        lines = [text[:10_000] for _, text in self._top if not text.lstrip().startswith(self._marks)]
        lines = [
            re.sub(r"\s# .*", "", text) for text in (lines or [text[:10_000] for _, text in self._top])[:300]
        ]
        best, *others = find_separator(lines, self._is_label)
        if others and not (best == "," and ".csv" in source.name):
            source.ask(
                None,
                f"the separator may be {NAMES[best]} or {NAMES[others[0]]}; say which with --separator",
            )
        return best

    def _find_header(self) -> None:
        source, wanted = self.source, self.source.options.header
        if wanted is False or not self.sample:
            return
        i = named_header(self.sample)
        if (
            i is not None
            and self._is_label
            and any(all(map(self._is_label, row)) for _, row in self.sample[: i + 1])
        ):
            i = None
        if source.sheet in ("parquet", "table") or (i is None and wanted):
            i = 0
        if i is not None:
            self.take_header(i)
        elif self.comments and (names := self._commented_header(source.line(self.comments[-1][0]))):
            self.header = names

    def _commented_header(self, text: str) -> list[str]:
        text, width = text.lstrip("#%/ \t"), len(self.sample[-1][1])
        for names in (text.split(self.delimiter), text.split("\t"), re.split(r"[\s,;]+", text)):
            known = [rank for rank, *_ in named_ends(names) if rank == 0 or len(names) == width]
            if known and (len(names) == width or (len(names) < 6 and known[0] == 0)):
                names = [name.strip() for name in names[:width]]
                return names + [f"column {k + 1}" for k in range(len(names), width)]
        return []

    def take_header(self, i: int) -> None:
        """Row i is the header, and any rows above it are a title."""
        if i:
            self.source.notes.append(
                f"skipped the title above line {self.sample[i][0]} of {self.source.path.name}"
            )
        self._repeat = header = self.sample[i][1]
        self.skip(i + 1)
        self.sample = [row for row in self.sample if row[1] != header]
        below = [cells for _, cells in self.sample]
        if (
            below
            and self.source.sheet not in ("parquet", "table")
            and continues_header(header, below[0], below[1:])
        ):
            header = [name or (below[0][k : k + 1] or [""])[0] for k, name in enumerate(header)]
            self.source.notes.append(
                f"read line {self.sample[0][0]} of {self.source.path.name} as part of the header"
            )
            self.skip(1)
        wider = len(below) > 1 and header[0] and all(len(cells) == len(header) + 1 for cells in below)
        if wider and (self.delimiter != "," or not is_numeric(below[0][-2]) or below[0][0] in header):
            header = ["", *header]  # R writes no name over the names of the rows.
        self.header = header

    def skip(self, count: int) -> None:
        self._after, self.sample = self.sample[count - 1][0], self.sample[count:]

    def find_unnamed_header(self) -> None:
        if self.header or self.source.options.header is False or (i := unnamed_header(self.sample)) is None:
            return
        self.source.notes.append(f"read line {self.sample[i][0]} of {self.source.path.name} as a heading")
        self.take_header(i)
        if self.sample and len(self.header) < len(self.sample[0][1]):
            self.header = []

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

    _repeat: list[str] | None = None  # the header's own row, which comes again where files were joined

    def rows(self, lines: Iterable[tuple[int, str]] | None = None) -> Iterator[Row]:
        for line, cells in self._split(self.source.lines(self._after) if lines is None else lines):
            if any(cells[: self._margin]):
                self.source.fail(line, "this row starts further left than those above it")
            if (cells := cells[self._margin :]) != self._repeat:
                yield line, cells

    def blocks(self) -> Iterator[Block]:
        """All the rows, some thousands at a time. Each has `width` cells."""
        for first, chunk in self.source.chunks(self._after):
            columns = self._plain_columns(chunk)
            if columns is not None:
                yield range(first, first + len(columns[0])), columns
            elif rows := list(self.rows(enumerate(chunk.split("\n"), first))):
                yield self._by_column(rows)

    def _plain_columns(self, chunk: str) -> list[list[str]] | None:
        """Split regular lines all at once, which is far faster. None if any needs a closer look."""
        width, mark, count = self.width, self.delimiter or " ", chunk.count("\n") + 1
        if any(sign in chunk for sign in ("(", "[", "{", *self._marks)) or self._margin or width > 1000:
            return None
        if '"' in chunk:
            try:
                rows = list(csv.reader(chunk.split("\n"), delimiter=mark, skipinitialspace=True, strict=True))
            except csv.Error:
                return None
            if len(rows) != count or set(map(len, rows)) != {width} or (not self.delimiter and "\t" in chunk):
                return None
            columns = list(map(list, zip(*rows, strict=True)))
        else:
            cells = chunk.replace("\n", f"{mark}\0{mark}").split(self.delimiter)
            if len(cells) != count * (width + 1) - 1 or cells[width :: width + 1].count("\0") != count - 1:
                return None
            columns = [cells[k :: width + 1] for k in range(width)]
        if self.delimiter and (" " in chunk or (mark != "\t" and "\t" in chunk) or not chunk.isascii()):
            columns = [list(map(str.strip, cells)) for cells in columns]
        return None if "" in columns[0] or (self._repeat and self._repeat[0] in columns[0]) else columns

    def _by_column(self, rows: list[Row]) -> Block:
        """A longer row is an error, since its cells may have shifted."""
        width = self.width
        for line, cells in rows:
            if len(cells) > width:
                hint = "; is a decimal comma unquoted?" if self.delimiter == "," else ""
                self.source.fail(
                    line, f"this row has {len(cells)} cells, where the others have {width}{hint}"
                )
        if len(rows) * width > 10**6 + 10 * sum(len(cells) for _, cells in rows):
            self.source.fail(
                rows[0][0], f"the rows leave most of the {width:,} columns empty, which is over the limit"
            )
        padded = [cells + [""] * (width - len(cells)) for _, cells in rows]
        return [line for line, _ in rows], list(map(list, zip(*padded, strict=True)))

    def number(self, line: int, cell: str) -> str:
        """The cell's number with a decimal point and no grouping. What is no number comes back as it is."""
        if self.source.sheet and "," not in cell:
            return cell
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
            for _, cells in self.rows()
            for cell in cells
            if (found := re.fullmatch(r"\d*+([.,])\d++", cell)) and not re.fullmatch(GROUPED % "[.,]", cell)
        }
        return marks.pop() if len(marks) == 1 else None

    def _split(self, lines: Iterable[tuple[int, str]], from_top: bool = False) -> Iterator[Row]:
        marks, delimiter = self._marks, self.delimiter
        for line, text in lines:
            if not text:
                continue
            if text.lstrip().startswith(marks) and self._is_comment(line, text.lstrip()):
                if from_top and len(self.comments) < SAMPLE:
                    self.comments.append((line, re.split(r"[\s,;]+", text.strip("#% \t"))))
                continue
            for mark in () if self.source.sheet else marks:
                if text.find(mark, 1) > 0:
                    text = without_remark(text, delimiter, mark)
            if cells := self._cells(line, text):
                from_top = False
                yield line, cells

    def _cells(self, line: int, text: str) -> list[str]:
        if len(text) > WIDEST and len(text.split(self.delimiter, WIDEST)) > WIDEST:
            self.source.fail(line, f"this row is over the limit of {WIDEST:,} cells")
        try:
            cells = split(text, self.delimiter)
        except ValueError as error:
            self.source.fail(line, str(error))
        while cells and not cells[-1]:
            cells.pop()
        return cells

    @cached_property
    def _unmarked(self) -> tuple[int, list[str], set[str]]:
        """Of the top lines with no mark: the first one's number, the last one, and all their cells."""
        rows = [
            (line, self._cells(line, text))
            for line, text in self._top
            if not text.lstrip().startswith(self._marks)
        ]
        rows = [row for row in rows if row[1]] or [(0, [])]
        return rows[0][0], rows[-1][1], {cell for _, cells in rows for cell in cells}

    @cached_property
    def _labels_have_marks(self) -> bool:
        """Whether some line plainly has a label such as `#rust` in second place."""
        gap = re.escape(self.delimiter) + " *+" if self.delimiter else r"[ \t]++"
        first = f"[^{re.escape(self.delimiter)}\\n]++" if self.delimiter else r"\S++"
        return bool(re.search(rf"^(?![#%]+\s){first}{gap}[#%][^\W\d]", self.source.text, re.MULTILINE))

    def _is_comment(self, line: int, text: str) -> bool:
        """The line starts with a comment's mark, which a label may start with too."""
        if self.source.options.comment is not None or text.startswith("//"):
            return True
        try:
            cells = split(text[:10_000], self.delimiter) if text[1:2].strip() else [""]
        except ValueError:
            return True
        bare = cells[0][1:]
        if cells[0] == "#" and self.delimiter and len(cells) > 2:  # the heading of the rows' numbers
            return False
        if self._is_label is not None and (self._is_label(cells[0]) or self._is_label(bare)):
            return not self._is_label(cells[0])
        start, model, known = self._unmarked
        if not bare[:1].isalnum() or (model and len(cells) != len(model)) or len(cells) < 2:
            return not (self.delimiter and line > start > 0 and bare[:1].isalnum() and len(cells) > 1)
        if self._labels_have_marks:
            return line < start and bool(named_ends([bare, *cells[1:]]))
        fits = all(is_numeric(a) == is_numeric(b) for a, b in zip([bare, *cells[1:]], model, strict=False))
        if not fits or bare in known or is_numeric(bare):
            return True
        if self.delimiter and line > start > 0:
            return False
        if cells[1] in known and self._is_label is None:
            cause = f"{show(text)} may be a comment, or an edge from {show(cells[0])}"
            self.source.ask(line, f"{cause}; pass --comment '{text[0]}' or --comment none")
        return True

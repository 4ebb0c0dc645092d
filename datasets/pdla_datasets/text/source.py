"""A file as text, walked by lines without ever holding them all."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_core.storage.files import FilePath

from .decoding import decoded
from .map_files import is_geodatabase, map_format
from .origin import Grid, Options, Origin, Row
from .packing import is_workbook, unpacked
from .sheets import normal, parquet_grid, workbook_grid

SPARE_ITEMS = 1_000_000  # A header may declare this many more items than the file has characters.
CHUNK = 2**18  # characters that are split into lines at once
WHOLE, PLAIN = r"[ \t]++\d{1,15}+", r"[ \t]++\d{1,15}+(?:\.\d{0,20}+)?+"  # numbers that need no check
INTEGER = re.compile(r"(0|-?[1-9]\d{0,17})([.,]0{1,2}|\.0{4,})?", re.ASCII)
SAVED_INTEGER = re.compile(r"-?\d\.\d{6,20}e\+(0\d|1[0-4])", re.ASCII)


class Source(Origin):
    def __init__(
        self,
        path: FilePath,
        encoding: str | None = None,
        options: Options | None = None,
        role: str = "edges links",
        takes_maps: bool = False,
    ) -> None:
        super().__init__(path, options or Options(), role)
        is_folder = is_geodatabase(path)
        self.encoding = encoding
        data, limit = (b"", 0) if is_folder else unpacked(self)
        self.grid: Grid | None = None  # a workbook's or a Parquet file's cells, in place of text
        self.text = ""
        self.data = data  # A map's data is kept as it is.
        self.map_format = "file geodatabase" if is_folder else map_format(data)
        if self.map_format is not None:
            if not takes_maps:
                self.fail(None, f"this is a map ({self.map_format}), which cannot give the {role.split()[0]}")
            return
        if data.startswith(b"PAR1") and b"\0" in data:
            self.grid = parquet_grid(self, data, limit)
            self.map_format = "GeoParquet" if b'"primary_column"' in data else None
            return
        self.data = b""
        if is_workbook(self, data):
            self.grid = workbook_grid(self, data, limit)
            return
        text = decoded(self, data, encoding).lstrip("\ufeff").rstrip("\x1a")
        del data
        self.text = normal(text)
        if not self.text or self.text.isspace():
            self.fail(1, "the file is empty")
        if "\0" in self.text:
            self.fail(self.line_at(self.text.index("\0")), "this is binary data, not text")

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    @property
    def last_line(self) -> int:
        return self.line_at(len(self.text) - 1)

    def chunks(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """Return runs of whole lines without their last line break, each with its first line's number."""
        text = self.text
        start = 0
        line = 1
        while line <= after and (start := text.find("\n", start) + 1 or len(text)) < len(text):
            line += 1
        while start < len(text):
            end = text.find("\n", start + CHUNK) + 1 or len(text)
            yield line, text[start:end].removesuffix("\n")
            start, line = end, line + text.count("\n", start, end)

    def lines(self, after: int = 0) -> Iterator[tuple[int, str]]:
        return (row for first, chunk in self.chunks(after) for row in enumerate(chunk.split("\n"), first))

    def line(self, number: int) -> str:
        return next(islice(self.lines(number - 1), 1), (0, ""))[1].strip()

    def rows(self, comments: tuple[str, ...] = (), after: int = 0) -> Iterator[Row]:
        """Return the number and the words of each line that is neither blank nor a comment."""
        return _worded(self.lines(after), comments)

    def runs(self, pattern: str, comments: tuple[str, ...], after: int = 0) -> Iterator[tuple[int, Any]]:
        """As `rows`, but a run of lines that match the pattern comes as one array of their numbers."""
        run = re.compile(rf"^(?:[ \t]*+{pattern}[ \t]*+\n){{8,}}+", re.MULTILINE | re.ASCII)
        for line, chunk in self.chunks(after):
            start = 0
            for found in run.finditer(chunk):
                yield from _worded(enumerate(chunk[start : found.start()].split("\n"), line), comments)
                line = line + chunk.count("\n", start, found.start())
                count = found[0].count("\n")
                yield line, numbers_in(found[0].encode().translate(None, b"EeAa").decode()).reshape(count, -1)
                start = found.end()
                line = line + count
            yield from _worded(enumerate(chunk[start:].split("\n"), line), comments)

    def whole(self, line: int, word: str, what: str, low: int = 0, high: int = 10**18) -> int:
        if not (word.isascii() and word.isdigit() and len(word) < 20):
            self.fail(line, f"{what} is {show(word)}, which is not a whole number")
        if not low <= (value := int(word)) <= high:
            self.fail(line, f"{what} is {value}, outside the range {low} to {high}")
        return value

    def size(self, line: int, word: str, what: str) -> int:
        """Return a count from a header, refused before anything is allocated if the file cannot
        justify it.
        """
        if (value := self.whole(line, word, f"the number of {what}")) > SPARE_ITEMS + len(self.text):
            self.fail(line, f"the header claims {value:,} {what}, over the limit for a file of this size")
        return value

    def expect(self, line: int, what: str, declared: int, found: int) -> None:
        if declared != found:
            hint = "; is it cut short?" if found < declared else ""
            self.fail(line, f"the header declares {declared} {what}, but the file has {found}{hint}")


def _worded(lines: Iterator[tuple[int, str]], comments: tuple[str, ...]) -> Iterator[Row]:
    for number, line in lines:
        if (words := line.split()) and not words[0].startswith(comments):
            yield number, words


def numbers_in(text: str, dtype: Any = float) -> Array:
    """The text must be known to hold nothing but numbers and white space."""
    return np.fromstring(text, dtype, sep=" ")


def label_of(word: Any) -> Any:
    """`7`, `7.0` and numpy's `7.000000e+00` are the integer 7. Other text, `007` included, stays as it is."""
    if isinstance(word, float):
        return int(word) if word.is_integer() else str(word)
    if not isinstance(word, str):
        return word
    if (word := word.strip())[:1] not in "-0123456789":
        return word
    if SAVED_INTEGER.fullmatch(word) and float(word).is_integer():
        return int(float(word))
    whole = INTEGER.fullmatch(word)
    return int(whole[1]) if whole else word

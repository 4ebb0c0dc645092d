"""A file as text: the one place that unpacks, decodes and applies the size limits."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import Any, NoReturn

from pdla_core import InputError
from pdla_core.inputs.checks import LARGEST, SMALLEST, show
from pdla_core.storage.files import FilePath

MAX_BYTES = 2**30
MAX_EXPANSION = 200  # How many times its own size a gzip file may unpack to, beyond FREE_BYTES.
FREE_BYTES = 2**24
SPARE_ITEMS = 1_000_000  # A header may declare this many more items than the file has characters.

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class Source:
    """The text of a file, the notes made while reading it, and errors that name the place."""

    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        self.path = Path(path)
        self.notes: list[str] = []
        text = self._decode(self._read(), encoding).lstrip("\ufeff").rstrip("\x1a")
        if not text.isascii():
            text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")
        self.text = re.sub(r"\r\r\n|\r\n?", "\n", text)
        if not self.text.strip():
            self.fail(1, "the file is empty")
        if "\0" in self.text:
            self.fail(self.text.count("\n", 0, self.text.index("\0")) + 1, "this is binary data, not text")

    @cached_property
    def lines(self) -> list[str]:
        return self.text.removesuffix("\n").split("\n")

    def rows(self, comments: tuple[str, ...] = ()) -> Iterator[tuple[int, list[str]]]:
        """The number and the words of each line that is neither blank nor a comment."""
        for number, line in enumerate(self.lines, 1):
            if (words := line.split()) and not words[0].startswith(comments):
                yield number, words

    def fail(self, line: int | str | None, cause: str) -> NoReturn:
        """`line` is a line's number, or words for a place in a file that has no lines."""
        place = "" if line is None else f", {line}" if isinstance(line, str) else f", line {line}"
        raise InputError(f"{self.path}{place}: {cause}") from None

    def whole(self, line: int, word: str, what: str, low: int = 0, high: int = 10**18) -> int:
        if not (word.isascii() and word.isdigit() and len(word) < 20):
            self.fail(line, f"{what} is {show(word)}, which is not a whole number")
        if not low <= (value := int(word)) <= high:
            self.fail(line, f"{what} is {value}, outside the range {low} to {high}")
        return value

    def size(self, line: int, word: str, what: str) -> int:
        """A count from a header, refused before anything is allocated if the file cannot justify it."""
        if (value := self.whole(line, word, f"the number of {what}")) > SPARE_ITEMS + len(self.text):
            self.fail(line, f"the header claims {value:,} {what}, over the limit for a file of this size")
        return value

    def amount(self, line: int | str | None, word: Any, what: str) -> float:
        if not NUMBER.fullmatch(str(word)):
            self.fail(line, f"{what} is {'missing' if word in ('', None) else show(word) + ', not a number'}")
        value = float(str(word))
        if value != 0 and not SMALLEST <= value <= LARGEST:
            self.fail(line, f"{what} is {show(word)}; it must be 0, or from {SMALLEST:g} to {LARGEST:g}")
        return value + 0.0

    def expect(self, line: int, what: str, declared: int, found: int) -> None:
        if declared != found:
            hint = "; is it cut short?" if found < declared else ""
            self.fail(line, f"the header declares {declared} {what}, but the file has {found}{hint}")

    def _read(self) -> bytes:
        try:
            if self.path.stat().st_size > MAX_BYTES:
                self.fail(None, f"the file is over the limit of {MAX_BYTES:,} bytes")
            with self.path.open("rb") as stream:
                data = self._up_to(stream, MAX_BYTES)
            if data.startswith(b"\x1f\x8b"):
                limit = min(MAX_BYTES, max(FREE_BYTES, MAX_EXPANSION * len(data)))
                self._up_to(gzip.GzipFile(fileobj=BytesIO(data)), limit, keep=False)
                data = gzip.decompress(data)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            self.fail(None, f"the gzip data is damaged or cut short ({error})")
        except OSError as error:
            self.fail(None, f"cannot be read: {error.strerror}")
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            self.fail(None, "this is a zip archive or a workbook; unpack it, or save the sheet as CSV")
        return data

    def _up_to(self, stream: Any, limit: int, keep: bool = True) -> bytes:
        chunks, total = [], 0
        while chunk := stream.read(2**20):
            if (total := total + len(chunk)) > limit:
                self.fail(None, f"the content is over the limit of {limit:,} bytes for this file")
            if keep:
                chunks.append(chunk)
        return b"".join(chunks)

    def _decode(self, data: bytes, encoding: str | None) -> str:
        encoding = _marked(data) or encoding
        try:
            return data.decode(encoding or "utf-8")
        except LookupError:
            self.fail(None, f"unknown encoding {show(encoding)}")
        except ValueError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            loose = data.decode(errors="replace")
            if (
                encoding
                or b"\0" in data
                or len(re.findall("[^\0-\x7f\ufffd]", loose)) > 2 * loose.count("\ufffd")
            ):
                self.fail(line, f"this is not valid {encoding or 'UTF-8'} text")
        guess = _code_page(data)
        self.notes.append(f"{self.path.name} is not UTF-8 and was read as {guess}; name its encoding if not")
        return data.decode(guess, errors="replace")


def _marked(data: bytes) -> str | None:
    """The encoding that the bytes themselves show or declare."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if 4 * head[offset::2].count(0) > len(head) > 8 * head[1 - offset :: 2].count(0):
            return encoding
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", head, re.IGNORECASE)
    return declared[1].decode() if declared else None


def _code_page(data: bytes) -> str:
    """Western text has its accents one or two at a time. Longer runs are for a detector to name."""
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes

        best = from_bytes(data).best()
        return best.encoding if best else "latin-1"
    return "cp1252"


def label_of(word: Any) -> Any:
    """`7` and `7.0` are the integer 7. Other text, `007` included, stays as it is."""
    if isinstance(word, float):
        return int(word) if word.is_integer() else str(word)
    if not isinstance(word, str):
        return word
    whole = re.fullmatch(r"(0|-?[1-9]\d{0,17})([.,]0{1,2}|\.0{4,})?", word := word.strip(), re.ASCII)
    return int(whole[1]) if whole else word

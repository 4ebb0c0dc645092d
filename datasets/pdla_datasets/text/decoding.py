"""Bytes as text, in the encoding that they show or that the user names."""

import codecs
import re

from pdla_core.inputs.checks import show

from .origin import Origin

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FOREIGN = {  # binary formats that are not read
    rb"SQLite format 3": "an SQLite database",
    rb"\x89HDF": "HDF5",
    rb"\x93NUMPY": "a numpy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"MATLAB \d": "a MATLAB file",
    rb"ARROW1": "an Arrow or Feather file",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb"%PDF-": "a PDF",
}


def decoded(origin: Origin, data: bytes, encoding: str | None) -> str:
    for magic, kind in FOREIGN.items():
        if re.match(magic, data, re.DOTALL):
            origin.fail(None, f"this is {kind}, which is not read; save its edges as CSV")
    encoding = _marked(data) or encoding
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        origin.fail(None, f"unknown encoding {show(encoding)}")
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        loose = data.decode(errors="replace")
        if (
            encoding
            or b"\0" in data
            or len(loose) - len(loose.encode("ascii", "ignore")) - loose.count("\ufffd")
            > 2 * loose.count("\ufffd")
        ):
            origin.fail(line, f"this is not valid {encoding or 'UTF-8'} text")
    guess = _code_page(data)
    origin.reading["encoding"] = guess
    origin.notes.append(f"{origin.path.name} is not UTF-8 and was read as {guess}; name its encoding if not")
    return data.decode(guess, errors="replace")


def _marked(data: bytes) -> str | None:
    """Return the encoding that the bytes themselves show or declare."""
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

        best = from_bytes(data[:1_000_000]).best()
        return best.encoding if best else "latin-1"
    return "cp1252"

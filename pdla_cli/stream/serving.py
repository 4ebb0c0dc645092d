"""`pdla stream`: read lines from standard input, and print an answer or an error for each."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from pdla_cli.flags.defaults import DEFAULTS
from pdla_core import InputError

from .answering import Stream
from .journal import opened
from .settings import check_options, resumed_job, stream_job

LONGEST_LINE = 2**26


def _lines(source: BinaryIO) -> Iterator[bytes | None]:
    """Return lines, with None for one that is too long to hold."""
    while line := source.readline(LONGEST_LINE):
        whole = len(line) < LONGEST_LINE or line.endswith(b"\n")
        yield line if whole else None
        while not whole and line and not line.endswith(b"\n"):
            line = source.readline(LONGEST_LINE)


def _parsed(line: bytes | None) -> Any:
    if line is None:
        raise InputError(f"the line is over the limit of {LONGEST_LINE:,} bytes")
    try:
        return json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not JSON in UTF-8: {getattr(error, 'msg', error)}") from None


def serve(
    file: Path | None,
    reading: dict[str, Any],
    advice: list[Path] | None,
    options: dict[str, Any],
    folder: Path,
    source: BinaryIO,
    sink: TextIO,
) -> None:
    """A failed write ends the process: the solver is then ahead of the disk, and a restart mends that.

    `options` are those that the command line gave.
    """
    with opened(folder) as journal:
        state = journal.state()
        job = None
        if file is None:
            if state is None or advice or any(value is not None for value in reading.values()):
                raise InputError(
                    "FILE is needed to begin a stream, and with --advice or any flag for reading"
                )
            check_options(options, state[0], journal.path)
        elif state is None:
            job = stream_job(file, reading, advice, DEFAULTS | options)
        else:
            job = resumed_job(file, reading, advice, options, state[0])
        stream = Stream(job, journal, state)
        for number, line in enumerate(_lines(source), 1):
            if line is not None and not line.strip():
                continue
            message = None
            try:
                answer = stream.answer(message := _parsed(line))
            except ValueError as error:
                identifier = message.get("id") if isinstance(message, dict) else None
                known = identifier if isinstance(identifier, str | int) else None
                answer = json.dumps({"id": known, "line": number, "error": str(error)})
            sink.write(answer + "\n")
            sink.flush()
        stream.checkpoint()

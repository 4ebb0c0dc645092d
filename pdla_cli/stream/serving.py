"""`pdla stream`: read lines from standard input, and print an answer or an error for each."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TextIO

from pdla_cli.flags.defaults import DEFAULTS
from pdla_cli.job import Job
from pdla_core import InputError

from .answering import Stream
from .desk import Desk
from .journal import Journal, State, opened
from .restarting import changes, check_options, refuse, resumed_job, stream_job
from .revising import revised
from .settings import note_moves, recorded_file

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


class Invocation(NamedTuple):
    """What the command line gave."""

    file: Path | None
    reading: dict[str, Any]
    advice: list[Path] | None
    options: dict[str, Any]
    may_revise: bool


def _job_of(given: Invocation, state: State | None, place: Path) -> Job | None:
    """Return None for a restart that takes the state as it stands."""
    file, reading, advice, options, may_revise = given
    if state is None and may_revise:
        raise InputError(f"{place.parent}: no stream has begun here, so there is nothing to --revise")
    if file is None and state is not None and may_revise:
        file = recorded_file(state[0])
    if file is None:
        if state is None or advice or may_revise or any(value is not None for value in reading.values()):
            raise InputError("FILE is needed to begin a stream, and with --advice or any flag for reading")
        check_options(options, state[0], place)
        return None
    if state is None:
        return stream_job(file, reading, advice, DEFAULTS | options)
    return resumed_job(file, reading, advice, options, state[0])


def _started(given: Invocation, journal: Journal) -> Stream:
    """Begin, resume or revise a stream, and bring its checkpoint up to date."""
    state = journal.state()
    job = _job_of(given, state, journal.path)
    if state is None:
        assert job is not None
        desk = Desk.begun(journal, job)
    else:
        desk = Desk.resumed(journal, state)
    is_kept = state is not None and state[1] == desk.lines

    if job is not None and state is not None:
        changed = changes(job, desk.settings, desk.loop)
        if not given.may_revise:
            refuse(changed, desk.settings, journal.path, job)
        if changed:
            desk = revised(desk, job, changed, len(given.advice or ()))
        if note_moves(job, desk.settings) or changed:
            is_kept = False
    if not is_kept:
        desk.keep()
    return Stream(desk, job)


def serve(given: Invocation, folder: Path, source: BinaryIO, sink: TextIO) -> None:
    """A failed write ends the process: the solver is then ahead of the disk, and a restart mends that."""
    with opened(folder) as journal:
        stream = _started(given, journal)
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

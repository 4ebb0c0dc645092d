"""`pdla stream`: answer requests as they come, each decision on disk before it is printed."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from pdla_core import InfeasibleError, InputError
from pdla_core.inputs.checks import frozen, show
from pdla_core.solver import Decision, RoundingSolver
from pdla_core.storage.checkpoints import from_bytes, to_bytes
from pdla_datasets.instance import held
from pdla_datasets.sides.matching import Matcher, node_matcher
from pdla_datasets.text.source import label_of
from pdla_learn.problems import PROBLEMS, solver_for

from .defaults import DEFAULTS
from .journal import Journal, State, opened
from .solving import Job
from .stream_settings import check_options, check_unchanged, resumed_job, settings_of

CHECKPOINT_EVERY = 1000  # decisions; a restart replays at most this many
LONGEST_LINE = 2**26


def _arguments(request: dict[str, Any]) -> dict[str, Any]:
    return {"costs": dict(request["costs"])} if request["costs"] else {}


def _decision(request: dict[str, Any], answer: dict[str, Any], integral: bool) -> Decision:
    bought = frozen(answer["bought"])
    return Decision(
        frozen(request["labels"]),
        _arguments(request),
        list(bought) if integral else dict(bought),
        answer["cost"],
    )


class Stream:
    def __init__(self, job: Job | None, journal: Journal, state: State | None) -> None:
        """With no job there is a state, and it is taken as it stands."""
        self._journal = journal
        if state is None:
            assert job is not None
            self._settings, self._decisions, self._kept = settings_of(job), 0, -1
            self._solver: Any = solver_for(job.instance, job.advice, history=False, **job.options)
        else:
            self._settings, self._kept, checkpoint = state
            self._solver = from_bytes(checkpoint, RoundingSolver, journal.path)
            if job is not None:
                check_unchanged(job, self._settings, self._solver, journal.path)
            recorded = journal.since(self._kept)
            self._solver._replay(
                _decision(json.loads(q), json.loads(a), self._solver._integral) for q, a in recorded
            )
            self._decisions = self._kept + len(recorded)
        self._form: Any = PROBLEMS[self._settings["problem"]].streaming
        graph, labels = job and held(job.instance, "graph"), self._solver._labels
        self._matcher = node_matcher(graph) if graph else Matcher(getattr(labels, "nodes", labels).items)
        self.checkpoint()

    def checkpoint(self) -> None:
        if self._kept < self._decisions:
            self._journal.keep(self._settings, self._decisions, to_bytes(self._solver))
            self._kept = self._decisions

    def answer(self, message: Any) -> str:
        fields = {self._form.key: message} if isinstance(message, list) else message
        request, identifier = self._request(fields), fields.get("id")
        if isinstance(identifier, bool) or not isinstance(identifier, str | int | None):
            raise InputError(f"the id is {show(identifier)}; it must be text or a whole number")
        key, text = None if identifier is None else json.dumps(identifier), json.dumps(request)
        if (earlier := self._journal.find(key)) is not None:
            if earlier[0] != text:
                raise InputError(f"the id {show(identifier)} was already used for another request")
            return earlier[1]
        if self._decisions >= self._kept + CHECKPOINT_EVERY:
            self.checkpoint()
        answer = json.dumps({"id": identifier} | self._decide(request))
        self._journal.record(self._decisions - 1, key, text, answer)
        return answer

    def _label(self, written: Any) -> Any:
        if isinstance(written, bool) or not isinstance(written, str | int | float):
            raise InputError(f"a label is text or a number, not {show(written)}")
        found = self._matcher.find(written)
        return label_of(written) if found is None else found

    def _request(self, fields: Any) -> dict[str, Any]:
        """The request in the instance's own labels, sorted so that repeats compare equal."""
        given = fields.get(self._form.key, fields.get("request")) if isinstance(fields, dict) else None
        if not isinstance(given, list):
            raise InputError(f'expected an object such as {{"id": 1, "{self._form.key}": [...]}}')
        costs = fields.get("costs", {})
        if not isinstance(costs, dict) or (costs and not self._form.grows):
            raise InputError('"costs" is for vertex cover, where it maps new vertices to their costs')
        priced = sorted(([self._label(vertex), cost] for vertex, cost in costs.items()), key=repr)
        return {"labels": sorted(map(self._label, given), key=repr), "costs": priced}

    def _decide(self, request: dict[str, Any]) -> dict[str, Any]:
        bought = self._solver.cover(frozen(request["labels"]), **_arguments(request))
        self._decisions += 1
        news = list(bought.items()) if isinstance(bought, dict) else bought
        return {"number": self._decisions - 1, "bought": news, "cost": self._solver._cost()}


def _lines(source: BinaryIO) -> Iterator[bytes | None]:
    """Lines, with None for one that is too long to hold."""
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
        state, job = journal.state(), None
        if file is None:
            if state is None or advice or any(value is not None for value in reading.values()):
                raise InputError(
                    "FILE is needed to begin a stream, and with --advice or any flag for reading"
                )
            check_options(options, state[0], journal.path)
        elif state is None:
            job = Job(file, reading, advice, DEFAULTS | options)
        else:
            job = resumed_job(file, reading, advice, options, state[0])
        stream = Stream(job, journal, state)
        for number, line in enumerate(_lines(source), 1):
            if line is not None and not line.strip():
                continue
            message = None
            try:
                answer = stream.answer(message := _parsed(line))
            except (InputError, InfeasibleError) as error:
                identifier = message.get("id") if isinstance(message, dict) else None
                known = identifier if isinstance(identifier, str | int) else None
                answer = json.dumps({"id": known, "line": number, "error": str(error)})
            sink.write(answer + "\n")
            sink.flush()
        stream.checkpoint()

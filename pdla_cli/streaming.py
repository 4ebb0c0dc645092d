"""`pdla stream`: answer requests as they come, each decision on disk before it is printed."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from pdla_core.rounding import Decision, RoundingSolver
from pdla_core.session import Session

from pdla_core import InputError
from pdla_core.inputs.checks import frozen, show
from pdla_core.storage.checkpoints import from_bytes, to_bytes
from pdla_datasets.instance import held
from pdla_datasets.problems.record import PROBLEMS
from pdla_datasets.sides.matching import Matcher, node_matcher
from pdla_learn.problems import learns_pace, solver_for

from .accounts import explained
from .defaults import DEFAULTS
from .job import Job
from .journal import Journal, State, opened
from .stream_fields import ignored_fields
from .stream_money import Account, revenue_fields, with_revenue
from .stream_points import is_point, located, point_fields, with_pairs_located
from .stream_requests import Reader, record_of
from .stream_settings import check_options, check_unchanged, moved_files, resumed_job, settings_of

CHECKPOINT_EVERY = 1000  # requests; a restart replays about this many at most
LONGEST_LINE = 2**26
DOUBTED_DATE = "this date is far from those before it, so the clock waits until the next date bears it out"


class Stream:
    def __init__(self, job: Job | None, journal: Journal, state: State | None) -> None:
        """With no job there is a state, and it is taken as it stands."""
        self._job, self._journal, self._unsaved = job, journal, 0
        if state is None:
            assert job is not None
            self._settings, self._kept = settings_of(job), -1
            vars(job.instance).update({name: self._settings[name] for name in ("penalty", "times")})
            solver = solver_for(job.instance, job.advice, history=False, **job.options)
        else:
            self._settings, self._kept, checkpoint = state
            solver = from_bytes(checkpoint, RoundingSolver, journal.path)
            if job is not None:
                check_unchanged(job, self._settings, Session(solver), journal.path)
        self._session, self._problem = Session(solver), PROBLEMS[self._settings["problem"]]
        recorded = [] if state is None else journal.since(self._kept)
        self._session.replay([self._decision(json.loads(q), json.loads(a)) for q, a in recorded])
        self._decisions = max(self._kept, 0) + len(recorded)
        graph = job and held(job.instance, "graph")
        matcher = node_matcher(graph) if graph else Matcher(self._session.names)
        assert self._problem.streaming is not None
        day_first = (job.reading if job else self._settings.get("reading", {})).get("day_first")
        key = self._problem.streaming.key
        self._reader = Reader(self._problem, key, matcher, learns_pace(solver), day_first)
        self._account = Account()
        self._account.enter(self._session.explanations())
        if job is not None and (moved := moved_files(job, self._settings)):
            self._settings["reading"] |= moved
            self._keep()
        self.checkpoint()

    def _decision(self, request: dict[str, Any], answer: dict[str, Any]) -> Decision:
        bought = (list if self._session.is_whole else dict)(frozen(answer["bought"]))
        sites = frozen([answer["assignment"]] if "assignment" in answer else answer.get("assignments", []))
        flags = frozen(answer.get("declined", []) if "batch" in request else [answer.get("declined")])
        return Decision(record_of(request, self._problem), bought, answer["cost"], sites, flags)

    def checkpoint(self) -> None:
        if self._kept < self._decisions:
            self._keep()

    def _keep(self) -> None:
        self._journal.keep(self._settings, self._decisions, to_bytes(self._session.solver))
        self._kept, self._unsaved = self._decisions, 0

    def _ignored(self, fields: Any) -> list[str]:
        """The fields that have no bearing on the decision."""
        if not isinstance(fields, dict):
            return []
        known = [*self._reader.known_fields, *revenue_fields(self._settings.get("revenue"))]
        if not self._has_labels(fields):
            known += point_fields(fields) or ["point"]
        ignored = ignored_fields(fields, known)
        addresses = self._job and self._job.instance.addresses
        return [field for field in ignored if not (addresses and addresses.tells_flats_apart(field))]

    def _has_labels(self, fields: dict[str, Any]) -> bool:
        return bool({self._reader.key, "request", "batch"} & fields.keys())

    def _without_points(self, fields: Any) -> tuple[Any, dict[str, Any]]:
        """The fields with a request for each pair of coordinates, and its revenue; how far they moved."""
        if not isinstance(fields, dict):
            return fields, {}
        revenue = self._settings.get("revenue")
        given = fields.get("penalty", self._settings.get("penalty")), revenue
        may_decline = given != (None, None)
        if self._problem.asks == "pairs":
            return with_revenue(with_pairs_located(self._job, fields, self._reader), revenue, None), {}
        if is_point(fields) and not self._has_labels(fields):
            request, moved, worth = located(self._job, fields, may_decline)
            return with_revenue(fields | {self._reader.key: request}, revenue, worth), {"moved": moved}
        batch = fields.get("batch")
        if (
            isinstance(batch, list)
            and batch
            and all(map(is_point, batch))
            and not self._reader.matcher.has("x")
        ):
            requests, distances, worths = zip(
                *(located(self._job, point, may_decline) for point in batch), strict=True
            )
            fields, known = fields | {"batch": list(requests)}, None if None in worths else list(worths)
            return with_revenue(fields, revenue, known), {"moved": distances}
        return with_revenue(fields, revenue, None), {}

    def answer(self, message: Any) -> str:
        fields = {self._reader.key: message} if isinstance(message, list) else message
        ignored = self._ignored(fields)
        try:
            fields, moved = self._without_points(fields)
            request, identifier = self._reader.request(fields), fields.get("id")
        except (ArithmeticError, LookupError, RecursionError, TypeError):
            raise self._reader.expected() from None
        if isinstance(identifier, bool) or not isinstance(identifier, str | int | None):
            raise InputError(f"the id is {show(identifier)}; it must be text or a whole number")
        key, text = None if identifier is None else json.dumps(identifier), json.dumps(request)
        if (earlier := self._journal.find(key)) is not None:
            if _without_date(json.loads(earlier[0])) != _without_date(json.loads(text)):
                raise InputError(f"the id {show(identifier)} was already used for another request")
            return earlier[1]
        if self._unsaved >= CHECKPOINT_EVERY:
            self.checkpoint()
        decided = {"id": identifier} | self._decide(request) | moved
        if ignored:
            decided["ignored"] = ignored
        if self._session.doubts(request.get("date")):
            decided["warning"] = DOUBTED_DATE
        answer = json.dumps(decided)
        self._journal.record(self._decisions - 1, key, text, answer)
        return answer

    def _decide(self, stored: dict[str, Any]) -> dict[str, Any]:
        session, first = self._session, self._session.served
        request, bought, cost, assignments, declined = session.decide(record_of(stored, self._problem))
        self._decisions += 1
        self._unsaved += max(session.served - first, 1)
        listed = list(bought.items()) if isinstance(bought, dict) else bought
        answer = {"number": self._decisions - 1, "bought": listed, "cost": cost}
        if session.is_whole and (request.penalty, self._settings.get("penalty")) != (None, None):
            answer["declined"] = declined if request.is_batch else declined[0]
        if self._problem.has_links and session.is_whole:
            answer |= {"assignments": assignments} if request.is_batch else {"assignment": assignments[0]}
        if explanations := session.explanations(first):
            self._account.enter(explanations)
            told = list(map(explained, explanations))
            answer |= {"explanations": told} if request.is_batch else {"explanation": told[0]}
        if self._settings.get("revenue") is not None and session.is_whole:
            answer |= self._account.figures(cost)
        return answer


def _without_date(request: dict[str, Any]) -> dict[str, Any]:
    """An order that is sent again with its date mended is still the same order."""
    return {name: value for name, value in request.items() if name != "date"}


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
            except ValueError as error:
                identifier = message.get("id") if isinstance(message, dict) else None
                known = identifier if isinstance(identifier, str | int) else None
                answer = json.dumps({"id": known, "line": number, "error": str(error)})
            sink.write(answer + "\n")
            sink.flush()
        stream.checkpoint()

"""`pdla stream`: answer requests as they come, each decision on disk before it is printed."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from pdla_core import InfeasibleError, InputError
from pdla_core.inputs.checks import show
from pdla_core.solver import RoundingSolver
from pdla_core.storage.checkpoints import from_bytes, to_bytes
from pdla_datasets.sides.matching import Matcher, frozen, node_matcher
from pdla_datasets.text.source import label_of
from pdla_learn.problems import solver_for

from .journal import Journal, opened
from .solving import Job

KEYS = {"vertex_cover": "edge", "set_cover": "sets", "group_steiner": "group"}
CHECKPOINT_EVERY = 1000  # decisions; a restart replays at most this many
LONGEST_LINE = 2**26


def _fingerprint(items: Any) -> str:
    return hashlib.sha256(json.dumps(sorted(map(json.dumps, items))).encode()).hexdigest()


def _settings(job: Job) -> dict[str, Any]:
    """All that must be the same after a restart. The file's requests and its order may differ."""
    instance = job.instance
    if instance.problem == "group_steiner":
        costs = [
            (sorted(map(str, ends)), float(cost))
            for *ends, cost in instance.graph.edges(data="weight", default=1)
        ]
    else:
        pairs = (
            instance.costs.items()
            if instance.graph is None
            else instance.graph.nodes(data="weight", default=1)
        )
        costs = [([str(label)], float(cost)) for label, cost in pairs]
    panel = job.advice if isinstance(job.advice, list) else [job.advice or {}]
    advice = [_fingerprint(adviser.items()) for adviser in panel]
    fixed = {
        "problem": instance.problem,
        "costs": _fingerprint(costs),
        "root": instance.root,
        "advice": advice,
    }
    return fixed | job.options


class Stream:
    def __init__(self, job: Job, journal: Journal) -> None:
        instance = job.instance
        self._journal, self._settings, self._key = journal, _settings(job), KEYS[instance.problem]
        self._matcher = Matcher(instance.labels) if instance.graph is None else node_matcher(instance.graph)
        state = journal.state()
        if state is None:
            self._solver: Any = solver_for(instance, job.advice, history=False, **job.options)
            self._decisions, self._kept = 0, -1
        else:
            self._resume(*state)
        self.checkpoint()

    def _resume(self, settings: dict[str, Any], decisions: int, checkpoint: bytes) -> None:
        path = self._journal.path
        if changed := [name for name, value in settings.items() if self._settings[name] != value]:
            raise InputError(
                f"{path}: this state began with other {', '.join(changed)}; restart it as it began"
            )
        self._solver = from_bytes(checkpoint, RoundingSolver, path)
        self._decisions = self._kept = decisions
        for request, answer in self._journal.since(decisions):
            recorded, again = json.loads(answer), self._decide(json.loads(request))
            if json.dumps(again["bought"]) != json.dumps(recorded["bought"]):
                raise InputError(
                    f"{path}: decision {again['number']} replays differently; if steiner-pdla was "
                    "changed, run the earlier release once with empty input"
                )

    def checkpoint(self) -> None:
        if self._kept < self._decisions:
            self._journal.keep(self._settings, self._decisions, to_bytes(self._solver))
            self._kept = self._decisions

    def answer(self, message: Any) -> str:
        fields = {self._key: message} if isinstance(message, list) else message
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
        given = fields.get(self._key, fields.get("request")) if isinstance(fields, dict) else None
        if not isinstance(given, list):
            raise InputError(f'expected an object such as {{"id": 1, "{self._key}": [...]}}')
        costs = fields.get("costs", {})
        if not isinstance(costs, dict) or (costs and self._key != "edge"):
            raise InputError('"costs" is for vertex cover, where it maps new vertices to their costs')
        priced = sorted(([self._label(vertex), cost] for vertex, cost in costs.items()), key=repr)
        return {"labels": sorted(map(self._label, given), key=repr), "costs": priced}

    def _decide(self, request: dict[str, Any]) -> dict[str, Any]:
        extra = {"costs": dict(request["costs"])} if request["costs"] else {}
        bought = self._solver.cover(frozen(request["labels"]), **extra)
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


def serve(job: Job, folder: Path, source: BinaryIO, sink: TextIO) -> None:
    """A failed write ends the process: the solver is then ahead of the disk, and a restart mends that."""
    with opened(folder) as journal:
        stream = Stream(job, journal)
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

"""Answer a stream's requests as they come. Each decision is on disk before it is returned."""

import json
from typing import Any

from pdla_cli.job import Job
from pdla_cli.output.accounts import explained
from pdla_core import InputError
from pdla_core.inputs.checks import frozen, show
from pdla_core.inputs.terms import Terms
from pdla_core.online.decisions import Decision, decide, replay
from pdla_core.online.solver import BuyingSolver, loop_of
from pdla_core.storage.checkpoints import from_bytes, to_bytes
from pdla_datasets.problems.matching import Matcher, node_matcher
from pdla_datasets.problems.record import PROBLEMS
from pdla_datasets.problems.things import held
from pdla_learn.problems import learns_pace, solver_for

from .fields import ignored_fields
from .forms import FORMS, PairForm
from .journal import Journal, State
from .money import Account, revenue_fields, with_revenue
from .points import is_point, located, point_fields, with_pairs_located
from .requests import LineReader, record_of
from .settings import check_unchanged, moved_files, settings_of

CHECKPOINT_EVERY = 1000  # requests; a restart replays about this many at most
DOUBTED_DATE = "this date is far from those before it, so the clock waits until the next date bears it out"


class Stream:
    """A solver with its journal. After a restart, it first replays what came after the last checkpoint."""

    def __init__(self, job: Job | None, journal: Journal, state: State | None) -> None:
        """With no job there is a state, and it is taken as it stands."""
        self._job = job
        self._journal = journal
        self._unsaved = 0  # requests since the last checkpoint
        if state is None:
            assert job is not None
            self._settings = settings_of(job)
            self._kept = -1  # how many decisions the last checkpoint holds
            vars(job.instance).update({name: self._settings[name] for name in Terms._fields})
            self._solver = solver_for(job.instance, job.advice, history=False, **job.options)
        else:
            self._settings, self._kept, checkpoint = state
            self._solver = from_bytes(checkpoint, BuyingSolver, journal.path)
            if job is not None:
                check_unchanged(job, self._settings, loop_of(self._solver), journal.path)
        self._loop = loop_of(self._solver)
        self._form = FORMS[self._settings["problem"]]

        recorded = [] if state is None else journal.since(self._kept)
        replay(
            self._solver, [self._decision(json.loads(asked), json.loads(told)) for asked, told in recorded]
        )
        self._decisions = max(self._kept, 0) + len(recorded)
        self._reader = self._line_reader()
        self._account = Account()
        self._account.enter(self._loop.explanations())

        if job is not None and (moved := moved_files(job, self._settings)):
            self._settings["reading"] |= moved
            self._keep()
        self.checkpoint()

    def _line_reader(self) -> LineReader:
        """A graph's file may give its nodes second names. Otherwise the solver's own labels are matched."""
        job = self._job
        labels = self._loop.backend.labels
        graph = job and held(job.instance, "graph")
        matcher = node_matcher(graph) if graph else Matcher(getattr(labels, "nodes", labels).items)
        day_first = (job.reading if job else self._settings.get("reading", {})).get("day_first")
        terms = PROBLEMS[self._settings["problem"]].terms
        return LineReader(self._form, terms, matcher, learns_pace(self._solver), day_first)

    def _decision(self, request: dict[str, Any], answer: dict[str, Any]) -> Decision:
        """Return the decision that an entry of the journal records."""
        listed = frozen(answer["bought"])
        bought = list(listed) if self._loop.solutions.are_whole else dict(listed)
        sites = frozen([answer["assignment"]] if "assignment" in answer else answer.get("assignments", []))
        flags = frozen(answer.get("declined", []) if "batch" in request else [answer.get("declined")])
        return Decision(record_of(request, self._form), bought, answer["cost"], sites, flags)

    def checkpoint(self) -> None:
        if self._kept < self._decisions:
            self._keep()

    def _keep(self) -> None:
        self._journal.keep(self._settings, self._decisions, to_bytes(self._solver))
        self._kept = self._decisions
        self._unsaved = 0

    def _ignored(self, fields: Any) -> list[str]:
        """Return the fields that have no bearing on the decision."""
        if not isinstance(fields, dict):
            return []
        known = [*self._reader.known_fields, *revenue_fields(self._settings.get("revenue"))]
        if not self._has_labels(fields):
            known += point_fields(fields) or ["point"]
        ignored = ignored_fields(fields, known)
        addresses = self._job and self._job.instance.addresses
        return [field for field in ignored if not (addresses and addresses.tells_flats_apart(field))]

    def _has_labels(self, fields: dict[str, Any]) -> bool:
        return bool({self._form.key, "request", "batch"} & fields.keys())

    def _without_points(self, fields: Any) -> tuple[Any, dict[str, Any]]:
        """Return the fields with a request for each pair of coordinates, and its revenue; how far
        they moved.
        """
        if not isinstance(fields, dict):
            return fields, {}
        revenue = self._settings.get("revenue")
        given = fields.get("penalty", self._settings.get("penalty")), revenue
        may_decline = given != (None, None)
        if isinstance(self._form, PairForm):
            return with_revenue(with_pairs_located(self._job, fields, self._form.key), revenue, None), {}
        if is_point(fields) and not self._has_labels(fields):
            request, moved, worth = located(self._job, fields, may_decline)
            return with_revenue(fields | {self._form.key: request}, revenue, worth), {"moved": moved}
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
            fields = fields | {"batch": list(requests)}
            known = None if None in worths else list(worths)
            return with_revenue(fields, revenue, known), {"moved": distances}
        return with_revenue(fields, revenue, None), {}

    def answer(self, message: Any) -> str:
        fields = {self._form.key: message} if isinstance(message, list) else message
        ignored = self._ignored(fields)
        try:
            fields, moved = self._without_points(fields)
            request = self._reader.request(fields)
            identifier = fields.get("id")
        except (ArithmeticError, LookupError, RecursionError, TypeError):
            raise self._form.expected() from None
        if isinstance(identifier, bool) or not isinstance(identifier, str | int | None):
            raise InputError(f"the id is {show(identifier)}; it must be text or a whole number")
        key = None if identifier is None else json.dumps(identifier)
        text = json.dumps(request)
        if (earlier := self._journal.find(key)) is not None:
            if _without_date(json.loads(earlier[0])) != _without_date(json.loads(text)):
                raise InputError(f"the id {show(identifier)} was already used for another request")
            return earlier[1]
        if self._unsaved >= CHECKPOINT_EVERY:
            self.checkpoint()
        decided = {"id": identifier} | self._decide(request) | moved
        if ignored:
            decided["ignored"] = ignored
        if "date" in request and self._loop.planners.doubt(request["date"]):
            decided["warning"] = DOUBTED_DATE
        answer = json.dumps(decided)
        self._journal.record(self._decisions - 1, key, text, answer)
        return answer

    def _decide(self, stored: dict[str, Any]) -> dict[str, Any]:
        first = self._loop.solutions.requests
        decision = decide(self._solver, record_of(stored, self._form))
        request, bought = decision.request, decision.answer
        self._decisions += 1
        self._unsaved += max(self._loop.solutions.requests - first, 1)

        listed = list(bought.items()) if isinstance(bought, dict) else bought
        answer = {"number": self._decisions - 1, "bought": listed, "cost": decision.cost}
        if not self._loop.solutions.are_whole:
            return answer
        if "penalty" in request.keywords or self._settings.get("penalty") is not None:
            answer["declined"] = decision.declined if request.is_batch else decision.declined[0]
        answer |= self._form.additions(decision)
        if explanations := self._loop.explanations(first):
            self._account.enter(explanations)
            told = list(map(explained, explanations))
            answer |= {"explanations": told} if request.is_batch else {"explanation": told[0]}
        if self._settings.get("revenue") is not None:
            answer |= self._account.figures(decision.cost)
        return answer


def _without_date(request: dict[str, Any]) -> dict[str, Any]:
    """Return a stored request without its date.

    An order that is sent again with its date mended is still the same order.
    """
    return {name: value for name, value in request.items() if name != "date"}

"""Answer a stream's requests as they come. Each decision is on disk before it is returned."""

import json
from typing import Any

from pdla_cli.job import Job
from pdla_cli.output.accounts import explained
from pdla_core import InputError
from pdla_core.inputs.checks import frozen, show
from pdla_core.inputs.dates import date_text
from pdla_core.online.decisions import Decision, Status, decide, replay
from pdla_core.online.solver import BuyingSolver, loop_of
from pdla_core.storage.checkpoints import from_bytes, to_bytes
from pdla_datasets.problems.matching import Matcher, node_matcher
from pdla_datasets.problems.record import PROBLEMS
from pdla_datasets.problems.things import held
from pdla_datasets.reading import names_a_column
from pdla_learn.problems import solver_for

from .fields import ignored_fields
from .forms import FORMS, PairForm
from .journal import Journal, State
from .money import money_of, revenue_fields, with_revenue
from .points import is_point, located, point_fields, with_pairs_located
from .register import LineOfOrder, all_lines, lines_of
from .requests import USUAL_TERMS, LineReader, moves_the_clock, record_of, size_of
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
            vars(job.instance).update({name: self._settings[name] for name in USUAL_TERMS})
            self._solver = solver_for(job.instance, job.advice, history=False, **job.options)
        else:
            self._settings, self._kept, checkpoint = state
            self._solver = from_bytes(checkpoint, BuyingSolver, journal.path)
            if job is not None:
                check_unchanged(job, self._settings, loop_of(self._solver), journal.path)
        self._loop = loop_of(self._solver)
        self._form = FORMS[self._settings["problem"]]

        recorded = [] if state is None else journal.since(self._kept)
        lines = all_lines(journal.since(0)) if self._lets_orders_wait else []
        replay(self._solver, self._earlier_decisions(recorded, lines))
        self._waiting = {number: lines[number] for number in self._loop.waiting}
        self._decisions = max(self._kept, 0) + len(recorded)
        self._reader = self._line_reader()

        if job is not None and (moved := moved_files(job, self._settings)):
            self._settings["reading"] |= moved
            self._keep()
        self.checkpoint()

    @property
    def _lets_orders_wait(self) -> bool:
        return self._settings.get("wait") is not None

    def _line_reader(self) -> LineReader:
        """A graph's file may give its nodes second names. Otherwise the solver's own labels are matched."""
        job = self._job
        labels = self._loop.backend.labels
        graph = job and held(job.instance, "graph")
        matcher = node_matcher(graph) if graph else Matcher(getattr(labels, "nodes", labels).items)
        day_first = (job.reading if job else self._settings.get("reading", {})).get("day_first")
        terms = PROBLEMS[self._settings["problem"]].terms
        wait = self._settings.get("wait")
        deadline_field = wait if wait is None or names_a_column(wait) else "deadline"
        takes_dates = self._lets_orders_wait or self._loop.goes_by_dates
        return LineReader(self._form, terms, matcher, takes_dates, day_first, deadline_field)

    def _earlier_decisions(self, recorded: list[tuple[str, str]], lines: list[LineOfOrder]) -> list[Decision]:
        """Return the decisions that these entries of the journal record, which follow the checkpoint."""
        numbers = {line[1:]: number for number, line in enumerate(lines)}
        are_whole = self._loop.solutions.are_whole
        first = self._loop.solutions.requests
        decisions = []
        for request, answer in ((json.loads(asked), json.loads(told)) for asked, told in recorded):
            listed = frozen(answer["bought"])
            own = _own_outcomes(answer, first, size_of(request)) if are_whole else ()
            settled = [
                Status(
                    numbers[each["number"], each.get("entry")],
                    each["declined"],
                    False,
                    frozen(each.get("assignment")),
                )
                for each in answer.get("decided", [])
            ]
            bought = list(listed) if are_whole else dict(listed)
            decisions.append(
                Decision(record_of(request, self._form), bought, answer["cost"], own, tuple(sorted(settled)))
            )
            first += size_of(request)
        return decisions

    def checkpoint(self) -> None:
        if self._kept < self._decisions:
            self._keep()

    def _keep(self) -> None:
        self._journal.keep(self._settings, self._decisions, to_bytes(self._solver))
        self._kept = self._decisions
        self._unsaved = 0

    def _ignored(self, fields: Any) -> list[str]:
        """Return the fields that have no bearing on the decision."""
        if not isinstance(fields, dict) or moves_the_clock(fields):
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
        if not isinstance(fields, dict) or moves_the_clock(fields):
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
        self._check_date(request)
        if self._unsaved >= CHECKPOINT_EVERY:
            self.checkpoint()
        decided = {"id": identifier} | self._decide(identifier, request) | moved
        if ignored:
            decided["ignored"] = ignored
        if size_of(request) and "date" in request and self._loop.doubts(request["date"]):
            decided["warning"] = DOUBTED_DATE
        answer = json.dumps(decided)
        self._journal.record(self._decisions - 1, key, text, answer)
        return answer

    def _check_date(self, request: dict[str, Any]) -> None:
        """One mistyped year must not decide every order that waits."""
        if (
            moves_the_clock(request)
            or "date" not in request
            or not self._loop.ends_every_wait(request["date"])
        ):
            return
        date = date_text(request["date"])
        raise InputError(
            f"the date {date} is so far ahead that it would end the wait of every order; if it is right, "
            f'send {{"date": "{date}"}} first, and then this order again'
        )

    def _decide(self, identifier: Any, stored: dict[str, Any]) -> dict[str, Any]:
        decision = decide(self._solver, record_of(stored, self._form))
        bought = decision.answer
        number = self._decisions
        self._decisions += 1
        self._unsaved += max(size_of(stored), 1)

        listed = list(bought.items()) if isinstance(bought, dict) else bought
        answer = {"number": number, "bought": listed, "cost": decision.cost}
        if not self._loop.solutions.are_whole:
            return answer
        if moves_the_clock(stored):
            answer["date"] = date_text(stored["date"])
        else:
            answer |= self._of_its_own(decision)
        if self._lets_orders_wait:
            answer["decided"] = self._of_earlier_orders(decision)
            for outcome, line in zip(decision.own, lines_of(identifier, number, stored), strict=True):
                if outcome.waiting:
                    self._waiting[outcome.number] = line
        if self._settings.get("revenue") is not None or self._settings.get("max_loss") is not None:
            answer |= money_of(self._loop)
        return answer

    def _of_its_own(self, decision: Decision) -> dict[str, Any]:
        """Return what an answer says of the line's own requests. For a batch, each field is a list."""
        request = decision.request
        lists: dict[str, list[Any]] = {}
        if "penalty" in request.keywords or self._settings.get("penalty") is not None:
            lists["declined"] = [outcome.declined for outcome in decision.own]
        if self._lets_orders_wait:
            lists["waiting"] = [outcome.waiting for outcome in decision.own]
        fields = {name: values if request.is_batch else values[0] for name, values in lists.items()}
        fields |= self._form.additions(decision.own, request.is_batch)

        told = list(map(explained, self._loop.explanations(outcome.number for outcome in decision.own)))
        if told:
            fields |= {"explanations": told} if request.is_batch else {"explanation": told[0]}
        return fields

    def _of_earlier_orders(self, decision: Decision) -> list[dict[str, Any]]:
        """Return the orders that were waiting and are now decided, by date."""
        explanations = self._loop.explanations(outcome.number for outcome in decision.settled)
        entries = []
        for outcome, explanation in zip(decision.settled, explanations, strict=True):
            entry = self._waiting.pop(outcome.number).fields() | {"declined": outcome.declined}
            entry |= self._form.additions([outcome], is_batch=False)
            entry |= {"date": date_text(explanation.date or 0.0), "explanation": explained(explanation)}
            entries.append(entry)
        return sorted(entries, key=lambda entry: entry["date"])


def _own_outcomes(answer: dict[str, Any], first: int, count: int) -> tuple[Status, ...]:
    """Return what a recorded answer says of its line's requests, which start at number `first`."""

    def each(name: str, absent: Any) -> Any:
        given = answer.get(name, absent)
        return given if isinstance(given, list) else [given] * count

    sites = frozen(answer.get("assignments", [answer.get("assignment")] * count))
    numbers = range(first, first + count)
    return tuple(map(Status, numbers, each("declined", False), each("waiting", False), sites))


def _without_date(request: dict[str, Any]) -> dict[str, Any]:
    """Return a stored order without its date.

    An order that is sent again with its date mended is still the same order.
    """
    if moves_the_clock(request):
        return request
    return {name: value for name, value in request.items() if name != "date"}

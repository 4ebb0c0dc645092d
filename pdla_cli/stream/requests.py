"""From a stream's line to the request that is stored, and from that to what the solver is given.

A stored order has its `labels`, or a `batch` of such, with its `costs`, its terms and its `date`. It may have
lists with an entry for each order: `points` (x, y and how far it was moved), `drops`, `charges` (the revenue
and the connection cost), and `own`, which are the user's own fields. A stored cancellation has `cancelled`:
the number of each order, and the revenue that goes with it.
"""

import json
from typing import Any, NamedTuple

from pdla_core import InputError
from pdla_core.inputs.checks import frozen
from pdla_core.inputs.drops import Drops
from pdla_core.inputs.terms import Terms
from pdla_core.online.decisions import Request
from pdla_datasets.charges import unservable
from pdla_datasets.problems.matching import Matcher

from .fields import DATE_FIELDS, date_of
from .forms import Form, priced

USUAL_TERMS = tuple(name for name in Terms._fields if name != "deadline")  # They have a flag for all lines.


class LineReader(NamedTuple):
    form: Form
    terms: tuple[str, ...]  # those that the problem takes
    matcher: Matcher
    takes_dates: bool = False
    day_first: bool | None = None
    deadline_field: str | None = None  # if orders may wait

    @property
    def known_fields(self) -> list[str]:
        """Those that `request` reads."""
        fields = ["id", self.form.key, "request", "batch", *self.form.own_fields]
        fields += [name for name in USUAL_TERMS if name in self.terms]
        if self.deadline_field is not None:
            fields.append(self.deadline_field)
        if self.takes_dates:
            fields += DATE_FIELDS
        return fields

    def request(self, fields: Any) -> dict[str, Any]:
        """Return a line's request in the instance's own labels, sorted so that repeats compare equal."""
        form = self.form
        if not isinstance(fields, dict):
            raise form.expected()
        if moves_the_clock(fields):
            return {"date": date_of(fields.get("date", fields.get("time")), self.day_first)}
        costs = fields.get("costs", {})
        if not isinstance(costs, dict) or (costs and "costs" not in form.own_fields):
            raise InputError('"costs" is for vertex cover, where it maps new vertices to their costs')
        terms = self._terms_and_date(fields)

        single = fields.get(form.key, fields.get("request"))
        if single is None and "pair" in fields and form.key != "pair":
            raise InputError("this stream takes no pairs; begin one with --pairs FILE, or with --pairs none")
        if "batch" not in fields:
            return {"labels": form.stored(single, self.matcher), "costs": priced(costs, self.matcher)} | terms
        if not isinstance(fields["batch"], list) or single is not None:
            raise InputError(f'"batch" must be a list of requests, with no "{form.key}" beside it')
        batch = []
        for number, written in enumerate(fields["batch"]):
            try:
                batch.append(form.stored(written, self.matcher))
            except InputError as error:
                raise InputError(f"entry {number} of the batch: {error}") from None
        return {"batch": batch, "costs": priced(costs, self.matcher)} | terms

    def _terms_and_date(self, fields: dict[str, Any]) -> dict[str, Any]:
        found = {name: fields[name] for name in USUAL_TERMS if fields.get(name) is not None}
        if "times" in found and "times" not in self.terms:
            raise InputError('"times" is for set cover')
        if self.takes_dates and (date := fields.get("date", fields.get("time"))) is not None:
            found["date"] = date_of(date, self.day_first)
        if self.deadline_field is not None and (deadline := fields.get(self.deadline_field)) not in (
            None,
            "",
        ):
            found["deadline"] = self._deadline(deadline)
        return found

    def _deadline(self, given: Any) -> Any:
        """A batch may have one for each of its orders."""
        if isinstance(given, list):
            return [None if each is None else date_of(each, self.day_first, "the deadline") for each in given]
        return date_of(given, self.day_first, "the deadline")


def moves_the_clock(fields: dict[str, Any]) -> bool:
    """Say whether a line, or a stored request, has a date and no order."""
    return len(dated := fields.keys() - {"id"}) == 1 and dated <= set(DATE_FIELDS)


def size_of(stored: dict[str, Any]) -> int:
    """Return how many requests a stored one stands for."""
    return len(stored["batch"]) if "batch" in stored else int("labels" in stored)


def requests_in(stored: dict[str, Any], form: Form) -> list[Any]:
    """Return each request of a stored line, as the solver takes it."""
    listed = stored["batch"] if "batch" in stored else [stored["labels"]] if "labels" in stored else []
    requests = list(map(form.for_the_solver, listed))
    for place, others in enumerate(stored.get("drops", ())):
        requests[place] = Drops(requests[place], frozen(others))
    for place, (revenue, connection) in enumerate(stored.get("charges", ())):
        if revenue < connection:
            requests[place] = unservable(requests[place])
    return requests


def record_of(stored: dict[str, Any], form: Form) -> Request:
    """Return the request that the solver is given for one that is stored."""
    if "labels" not in stored and "batch" not in stored:
        return Request(None, date=stored.get("date"), cancelled=frozen(stored.get("cancelled", [])))
    requests = requests_in(stored, form)
    keywords = {name: stored[name] for name in Terms._fields if name in stored}
    if stored["costs"]:
        keywords["costs"] = dict(stored["costs"])
    is_batch = "batch" in stored
    return Request(requests if is_batch else requests[0], keywords, stored.get("date"), is_batch)


def is_the_same(earlier: dict[str, Any], now: dict[str, Any], was_repriced: bool) -> bool:
    """Say whether a line with a known id repeats the earlier one. Its date may have been mended.

    If prices were revised in between, what follows from them may differ too.
    """
    if moves_the_clock(earlier):
        return earlier == now
    names = ["labels", "batch", "costs", *Terms._fields]
    if was_repriced:
        names = ["costs", "times", "deadline"]
        names += ["points"] if "points" in earlier else ["labels", "batch"]
    return all(json.dumps(earlier.get(name)) == json.dumps(now.get(name)) for name in names)

"""From a stream's line to the request that is stored, and from that to its record."""

from typing import Any, NamedTuple

from pdla_core import InputError
from pdla_core.inputs.checks import frozen, show
from pdla_core.inputs.requests import Request
from pdla_core.inputs.terms import Terms
from pdla_datasets.problems.record import Problem
from pdla_datasets.sides.matching import Matcher
from pdla_datasets.text.source import label_of

from .stream_fields import DATE_FIELDS, date_of


class Reader(NamedTuple):
    problem: Problem
    key: str  # the field that holds a request
    matcher: Matcher
    takes_dates: bool = False
    day_first: bool | None = None

    @property
    def known_fields(self) -> list[str]:
        """Those that `request` reads."""
        fields = ["id", self.key, "request", "batch"]
        fields += [name for name in Terms._fields if name in self.problem.terms]
        if self.problem.buys == "vertices":
            fields.append("costs")
        if self.takes_dates:
            fields += DATE_FIELDS
        return fields

    def request(self, fields: Any) -> dict[str, Any]:
        """In the instance's own labels, sorted so that repeats compare equal."""
        if not isinstance(fields, dict):
            raise self.expected()
        costs = fields.get("costs", {})
        if not isinstance(costs, dict) or (costs and self.problem.buys != "vertices"):
            raise InputError('"costs" is for vertex cover, where it maps new vertices to their costs')
        single = fields.get(self.key, fields.get("request"))
        terms = {name: fields[name] for name in Terms._fields if fields.get(name) is not None}
        if "times" in terms and "times" not in self.problem.terms:
            raise InputError('"times" is for set cover')
        if self.takes_dates and (date := fields.get("date", fields.get("time"))) is not None:
            terms["date"] = date_of(date, self.day_first)
        if single is None and "pair" in fields and self.key != "pair":
            raise InputError("this stream takes no pairs; begin one with --pairs FILE, or with --pairs none")
        if "batch" not in fields:
            return {"labels": self._one(single), "costs": self._priced(costs)} | terms
        if not isinstance(fields["batch"], list) or single is not None:
            raise InputError(f'"batch" must be a list of requests, with no "{self.key}" beside it')
        batch = []
        for number, given in enumerate(fields["batch"]):
            try:
                batch.append(self._one(given))
            except InputError as error:
                raise InputError(f"entry {number} of the batch: {error}") from None
        return {"batch": batch, "costs": self._priced(costs)} | terms

    def expected(self) -> InputError:
        example = '{"site": cost, ...}' if self.problem.has_links else "[...]"
        return InputError(f'expected an object such as {{"id": 1, "{self.key}": {example}}}')

    def _one(self, given: Any) -> list[Any]:
        if self.problem.has_links and isinstance(given, dict):
            return self._priced(given)
        if not isinstance(given, list):
            raise self.expected()
        if not self.problem.has_links:
            return sorted(map(self._label, given), key=repr)
        if len(given) != len(sites := self.matcher.labels):
            raise InputError(f"the client has {len(given)} costs, but there are {len(sites)} facilities")
        return sorted(
            ([site, cost] for site, cost in zip(sites, given, strict=True) if cost is not None), key=repr
        )

    def _priced(self, costs: dict[str, Any]) -> list[Any]:
        priced: dict[Any, Any] = {}
        for written, cost in costs.items():
            if (label := self._label(written)) in priced and priced[label] != cost:
                raise InputError(f"{show(written)} is given twice, in two spellings and at two costs")
            priced[label] = cost
        return sorted(map(list, priced.items()), key=repr)

    def _label(self, written: Any) -> Any:
        if isinstance(written, bool) or not isinstance(written, str | int | float):
            raise InputError(f"a label is text or a number, not {show(written)}")
        found = self.matcher.find(written)
        return label_of(written) if found is None else found


def record_of(stored: dict[str, Any], problem: Problem) -> Request:
    def given(labels: list[Any]) -> Any:
        return {frozen(site): cost for site, cost in labels} if problem.has_links else frozen(labels)

    first = list(map(given, stored["batch"])) if "batch" in stored else given(stored["labels"])
    terms = {name: stored.get(name) for name in (*Terms._fields, "date")}
    return Request(first, costs=dict(stored["costs"]) or None, is_batch="batch" in stored, **terms)

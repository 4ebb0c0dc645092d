"""From a stream's line to the request that is stored, and from that to the solver's arguments."""

from typing import Any, NamedTuple

from pdla_core import InputError
from pdla_core.inputs.checks import frozen, show
from pdla_core.inputs.dates import seconds_of
from pdla_core.inputs.terms import Terms
from pdla_datasets.sides.matching import Matcher
from pdla_datasets.text.source import label_of
from pdla_learn.problems import Streaming


class Reader(NamedTuple):
    form: Streaming
    matcher: Matcher
    takes_dates: bool = False

    def request(self, fields: Any) -> dict[str, Any]:
        """In the instance's own labels, sorted so that repeats compare equal."""
        if not isinstance(fields, dict):
            raise self.expected()
        costs = fields.get("costs", {})
        if not isinstance(costs, dict) or (costs and not self.form.grows):
            raise InputError('"costs" is for vertex cover, where it maps new vertices to their costs')
        single = fields.get(self.form.key, fields.get("request"))
        terms = {name: fields[name] for name in Terms._fields if fields.get(name) is not None}
        if "times" in terms and not self.form.takes_times:
            raise InputError('"times" is for set cover')
        if self.takes_dates and (date := fields.get("date", fields.get("time"))) is not None:
            terms["date"] = seconds_of(date, "the date")
        if "batch" not in fields:
            return {"labels": self._one(single), "costs": self._priced(costs)} | terms
        if not isinstance(fields["batch"], list) or single is not None:
            raise InputError(f'"batch" must be a list of requests, with no "{self.form.key}" beside it')
        batch = []
        for number, given in enumerate(fields["batch"]):
            try:
                batch.append(self._one(given))
            except InputError as error:
                raise InputError(f"entry {number} of the batch: {error}") from None
        return {"batch": batch, "costs": self._priced(costs)} | terms

    def expected(self) -> InputError:
        example = '{"site": cost, ...}' if self.form.has_links else "[...]"
        return InputError(f'expected an object such as {{"id": 1, "{self.form.key}": {example}}}')

    def _one(self, given: Any) -> list[Any]:
        if self.form.has_links and isinstance(given, dict):
            return self._priced(given)
        if not isinstance(given, list):
            raise self.expected()
        if not self.form.has_links:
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


def call_for(request: dict[str, Any], form: Streaming) -> tuple[Any, dict[str, Any]]:
    """What `cover` takes for a stored request, or `cover_batch` for a stored batch."""

    def given(labels: list[Any]) -> Any:
        return {frozen(site): cost for site, cost in labels} if form.has_links else frozen(labels)

    first = list(map(given, request["batch"])) if "batch" in request else given(request["labels"])
    terms = {name: request[name] for name in Terms._fields if name in request}
    return first, terms | ({"costs": dict(request["costs"])} if request["costs"] else {})

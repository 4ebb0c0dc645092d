"""How a stream's lines write the requests of each problem, and what its answers add."""

from collections.abc import Sequence
from typing import Any

from pdla_core import InputError
from pdla_core.inputs.checks import frozen, show
from pdla_core.online.decisions import Status
from pdla_datasets.problems.matching import Matcher
from pdla_datasets.text.source import label_of


def label_in(written: Any, matcher: Matcher) -> Any:
    """Return the instance's own spelling of a label, if it has one."""
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise InputError(f"a label is text or a number, not {show(written)}")
    found = matcher.find(written)
    return label_of(written) if found is None else found


def priced(costs: dict[str, Any], matcher: Matcher) -> list[Any]:
    """Return pairs of a label and its cost, sorted so that repeats compare equal."""
    found: dict[Any, Any] = {}
    for written, cost in costs.items():
        label = label_in(written, matcher)
        if label in found and found[label] != cost:
            raise InputError(f"{show(written)} is given twice, in two spellings and at two costs")
        found[label] = cost
    return sorted(map(list, found.items()), key=repr)


class Form:
    """A request is a list of labels, under the field `key`."""

    example = "[...]"
    own_fields: tuple[str, ...] = ()  # that only this form takes
    reading: dict[str, Any] = {}

    def __init__(self, key: str) -> None:
        self.key = key

    def expected(self) -> InputError:
        return InputError(f'expected an object such as {{"id": 1, "{self.key}": {self.example}}}')

    def stored(self, written: Any, matcher: Matcher) -> list[Any]:
        """Return a request as the journal keeps it: in the instance's labels, and sorted."""
        if not isinstance(written, list):
            raise self.expected()
        return sorted((label_in(name, matcher) for name in written), key=repr)

    def for_the_solver(self, stored: list[Any]) -> Any:
        return frozen(stored)

    def additions(self, outcomes: Sequence[Status], is_batch: bool) -> dict[str, Any]:
        """Return what an answer about whole purchases has on top of the usual fields."""
        return {}


class EdgeForm(Form):
    """An edge may come with the costs of new vertices."""

    own_fields = ("costs",)


class PairForm(Form):
    """Each end of a pair may be a point of its own."""

    reading = {"pairs": "none"}


class ClientForm(Form):
    """A client has a cost for each site, and its answer says where it was sent."""

    example = '{"site": cost, ...}'

    def stored(self, written: Any, matcher: Matcher) -> list[Any]:
        if isinstance(written, dict):
            return priced(written, matcher)
        if not isinstance(written, list):
            raise self.expected()
        if len(written) != len(sites := matcher.labels):
            raise InputError(f"the client has {len(written)} costs, but there are {len(sites)} facilities")
        links = ([site, cost] for site, cost in zip(sites, written, strict=True) if cost is not None)
        return sorted(links, key=repr)

    def for_the_solver(self, stored: list[Any]) -> Any:
        return {frozen(site): cost for site, cost in stored}

    def additions(self, outcomes: Sequence[Status], is_batch: bool) -> dict[str, Any]:
        sites = [outcome.site for outcome in outcomes]
        return {"assignments": sites} if is_batch else {"assignment": sites[0]}


FORMS = {
    "vertex_cover": EdgeForm("edge"),
    "group_steiner": Form("group"),
    "steiner_forest": PairForm("pair"),
    "set_cover": Form("sets"),
    "facility_location": ClientForm("client"),
}

"""The forms that requests take, as far as a side file or a stream has to name them."""

from collections.abc import Callable, Sequence
from typing import Any

from pdla_core.inputs.checks import frozen, show
from pdla_datasets.text.source import label_of

from .matching import EdgeMatcher, Matcher
from .things import held


class Requests:
    """Each request lists labels, such as a group's nodes. A side file names a request by its number."""

    parts = 1  # how many cells of a side file name one request

    def is_a_name(self, instance: Any) -> Callable[[str], bool]:
        """Return the test for a cell that names a request or a part of one."""
        return str.isdigit

    def numbers_of(self, instance: Any, names: Sequence[Any]) -> list[int] | None:
        """Return the numbers of the requests that a file's rows stand for, or None if they stand for none."""
        return None if any(isinstance(name, tuple) or name is None for name in names) else list(names)

    def read(self, written: Any, matcher: Matcher) -> Any:
        """Return a request from JSON in the instance's labels. Raises `ValueError` with what is wrong."""
        if not isinstance(written, list):
            raise ValueError(f"is {show(written)}; it must be a list")
        return [_label(name, matcher) for name in written]


class EdgeRequests(Requests):
    """The requests are the graph's own edges, which a side file names by their two ends."""

    parts = 2

    def is_a_name(self, instance: Any) -> Callable[[str], bool]:
        return EdgeMatcher(held(instance, "graph")).has

    def numbers_of(self, instance: Any, names: Sequence[Any]) -> list[int] | None:
        if not all(isinstance(name, tuple) for name in names):
            return None
        edges = EdgeMatcher(held(instance, "graph"))
        number_of = {frozenset(edge): i for i, edge in enumerate(held(instance, "requests"))}
        return [number_of[frozenset(edges.find(name))] for name in names]


class Clients(Requests):
    """Each request has a cost for each site: by label, or in the sites' order."""

    def read(self, written: Any, matcher: Matcher) -> Any:
        if isinstance(written, dict):
            return {_label(site, matcher): cost for site, cost in written.items()}
        if not isinstance(written, list):
            raise ValueError(f"is {show(written)}; it must be a list")
        return written


def _label(written: Any, matcher: Matcher) -> Any:
    found = matcher.find(written)
    return label_of(frozen(written)) if found is None else found

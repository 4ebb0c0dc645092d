"""What a problem supplies so that requests can be planned for."""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple, Protocol

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.ledger_kernel import TIE
from pdla_core.inputs.rows import Rows, stack

NOTHING = np.empty(0, np.int64)


class Ways(NamedTuple):
    """A request, as a plan sees it."""

    options: Array  # sets, sites, or a group's nodes
    links: Array  # what it pays for using each
    penalty: float
    times: int = 1  # how many of the options it needs


class Route(NamedTuple):
    """A way to serve a request."""

    variables: Any  # an array, or None if its price is over the penalty and the way was not traced
    cost: float  # of its link, and of all that is not yet held
    later: float = 0.0  # how much of that later demand is expected to bring back

    @property
    def price(self) -> float:
        return self.cost - self.later

    def pays(self, penalty: float) -> bool:
        """Say whether a request with this penalty should be served this way."""
        return self.variables is not None and self.price <= penalty + TIE * self.cost


NO_ROUTE = Route(None, inf)


class Outlook(NamedTuple):
    """The requests that are still to come."""

    rows: Rows  # The options of each, with the costs of its links as the coefficients.
    expected: Array  # how often each is
    worth: Array  # the penalty of each

    def followed_by(self, other: "Outlook") -> "Outlook":
        """Return the requests of both."""
        if not len(other.expected):
            return self
        expected = np.append(self.expected, other.expected)
        return Outlook(stack([self.rows, other.rows]), expected, np.append(self.worth, other.worth))


def rows_of_ways(requests: Sequence[Ways]) -> Rows:
    """Return a row for each request."""
    options = [ways.options for ways in requests]
    links = [ways.links for ways in requests]
    starts = np.cumsum([0, *map(len, options)])
    return Rows(starts, np.concatenate([NOTHING, *options]), np.concatenate([np.empty(0), *links]))


def ways_in_rows(rows: Rows, penalties: Array) -> list[Ways]:
    """Return the requests that `rows_of_ways` made these rows of, with these penalties."""
    parts = map(slice, rows.starts[:-1], rows.starts[1:])
    return [
        Ways(rows.indices[own], rows.coefs[own], penalty)
        for own, penalty in zip(parts, penalties.tolist(), strict=True)
    ]


def no_outlook() -> Outlook:
    """Return an outlook with no requests."""
    return Outlook(rows_of_ways([]), np.empty(0), np.empty(0))


class Plan(Protocol):
    """What to build for the expected and the waiting requests, and what each variable therefore costs now.

    It is made for a forecast, which may be empty. Its work is fixed and not timed, so runs are repeatable.
    """

    @property
    def size(self) -> int:
        """How much work a revision is, in nodes or sites."""

    # Which requests are near one another

    def neighbourhoods(self) -> Array:
        """Return several partitions of the forecast's requests into near ones, one in each row."""

    def most_like(self, request: Ways) -> int:
        """Return which of the forecast's requests is near this one, or −1."""

    def spread(self, outlook: Outlook, part: float) -> Outlook:
        """Return the outlook with this part of each request's demand moved to its surroundings."""

    # What it is told

    def hold(self, variables: Array) -> Array:
        """Note that these have been bought. Returns the options that they open to requests."""

    def expect(self, outlook: Outlook, anew: bool) -> None:
        """Take up an outlook, which starts with the forecast's requests. Perhaps plan `anew`."""

    def scale(self, kind: int, factor: float) -> None:
        """Expect one of the forecast's requests this many times as often."""

    def count_on(self, request: Ways, count: int) -> None:
        """Note that a request has started to wait, with a count of 1, or has stopped, with −1."""

    # What it is asked

    def route(self, request: Ways) -> Route:
        """Return the way to take, if any pays, and else the one of least price."""

    def free_route(self, request: Ways) -> Route | None:
        """Return a way that costs nothing, if what is held serves the request so."""

    def cheapest(self, request: Ways) -> Route:
        """Return the way of least cost."""

    def route_within(self, request: Ways, allowed: Array) -> Route:
        """Return a way that needs only what is held, and the variables that are `allowed` at 1."""

    def paying(self, waiting: Sequence[Ways], given: Array = NOTHING) -> list[tuple[int, Route]]:
        """Return some of these requests, by place, that pay for their ways together.

        The `given` variables count as held. Each way counts those before it as held too.
        """

    def serve_in_turn(self, requests: Sequence[Ways], must_serve: bool) -> tuple[float, Array]:
        """Buy the cheapest way for each request that pays for it, or for each. This uses the plan up.

        Returns the profit, and the variables that were bought.
        """

    def savings(self) -> Array:
        """Return, for each variable, how much of its cost later demand is expected to bring back."""

    def state(self) -> State:
        """Return what a checkpoint holds."""

    def restore(self, state: State) -> None:
        """Take up what `state` returned."""

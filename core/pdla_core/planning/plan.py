"""What a problem supplies so that requests can be planned for."""

from typing import Any, NamedTuple, Protocol

from pdla_core.arrays import Array
from pdla_core.engine.fields import State


class Ways(NamedTuple):
    options: Array  # sets, sites, or a group's nodes
    links: Array  # what it pays for using each
    unpaid: Array  # what is still to pay for each, if it is a set or a site
    penalty: float


class Route(NamedTuple):
    """A way to serve a request."""

    variables: Any  # an array, or None if its price is over the penalty and the way was not traced
    cost: float  # of its link, and of all that is not yet held
    later: float  # how much of that later demand is expected to bring back

    @property
    def price(self) -> float:
        return self.cost - self.later


class Plan(Protocol):
    """What to build for a forecast's requests, and what each variable therefore costs now.

    It is made from a `Demand`. All its work is fixed, and not timed, so that runs are repeatable.
    """

    def neighbourhoods(self) -> Array:
        """Return several partitions of the forecast's requests into near ones, one in each row."""

    def most_like(self, request: Ways) -> int:
        """Return which of the forecast's requests is near this one, or −1."""

    def hold(self, variables: Array) -> None:
        """These have been bought."""

    def expect(self, expected: Array, worth: Array, anew: bool) -> None:
        """Take up how often each request is now expected, and at what penalty. Perhaps plan `anew`."""

    def scale(self, kind: int, factor: float) -> None:
        """Expect one request this many times as often."""

    def route(self, request: Ways) -> Route:
        """Return the way of least price."""

    def savings(self) -> Array:
        """Return, for each variable, how much of its cost later demand is expected to bring back."""

    def state(self) -> State: ...

    def restore(self, state: State) -> None: ...

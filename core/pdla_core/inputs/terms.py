"""The terms on which requests come: each one's penalty, its deadline, and how often it must be covered.

To add a term, give it a field in `Terms` and a keyword in `TermKeywords`. Every solver that buys whole things
then takes it, checks it, saves it and hands it to the request loop, and the stream carries it.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Set
from datetime import date
from itertools import repeat
from math import inf
from typing import Annotated, Any, NamedTuple, TypedDict, get_type_hints

import numpy as np

from pdla_core.arguments import Dates, Each, Option
from pdla_core.arrays import Array
from pdla_core.errors import InputError

from .checks import LARGEST, SMALLEST, amounts, is_number, show, vector
from .dates import all_seconds_of, seconds_of
from .frames import is_frame, is_series

NO_DEADLINE = -inf  # The order has none of its own, and so waits only if the solver has a `wait`.


def _numbers(given: Any, what: str, absent: float) -> Array:
    """Read one number, or a vector of them in which None stands for `absent`."""
    if is_number(given):
        return amounts([given], lambda _: what, infinite=True).reshape(())
    listed = vector(given, what)
    if not isinstance(listed, np.ndarray) or listed.dtype == object:
        listed = [absent if value is None else value for value in listed]
    return amounts(listed, lambda i: f"entry {i} of {what}", infinite=True)


def _read_penalty(given: Any) -> Any:
    if type(given) is float and SMALLEST <= given <= LARGEST:  # The usual case needs no arrays.
        return given
    prices = _numbers(given, "penalty", inf)
    is_odd = (prices > 0) & (prices < inf) & ((prices < SMALLEST) | (prices > LARGEST))
    if is_odd.any():
        raise InputError(
            f"a penalty is {prices[is_odd][0]:g}; it must be 0, or from {SMALLEST:g} to {LARGEST:g}"
        )
    return prices if prices.ndim else prices.item()


def _read_times(given: Any) -> Any:
    counts = _numbers(given, "times", 1.0)
    is_odd = (counts < 1) | (counts > 2**31) | (np.floor(counts) != counts)
    if is_odd.any():
        raise InputError(f"times is {show(counts[is_odd][0])}; it must be a whole number, at least 1")
    counts = counts.astype(np.int64)
    return counts if counts.ndim else counts.item()


def _read_deadline(given: Any) -> Any:
    if is_number(given) and given == NO_DEADLINE:
        return NO_DEADLINE
    if is_number(given) or isinstance(given, str | date | np.datetime64):
        return seconds_of(given, "deadline")
    return all_seconds_of(given, "deadline", NO_DEADLINE)


class TermKeywords(TypedDict, total=False):
    """The keywords by which a constructor, `cover`, `cover_all` and `cover_batch` take terms."""

    penalty: Annotated[
        Each,
        Option(
            None, "What it costs to decline a request: one number, or one for each, where None means never."
        ),
    ]
    deadline: Annotated[
        Dates,
        Option(
            None,
            "The date until which an order with a penalty may wait: one date, or one for each. It takes the "
            "place of `wait`, and is for trees, sets, vertices and facilities.",
        ),
    ]


class SetTermKeywords(TermKeywords, total=False):
    """Set cover takes one more."""

    times: Annotated[
        Each, Option(None, "How many distinct sets must hold an element: one number, or one for each.")
    ]


class Terms(NamedTuple):
    """Checked terms. Each is one number for all requests, or an array with one for each.

    A field's annotation holds the function that checks what a user gives for it.
    """

    penalty: Annotated[Any, _read_penalty] = inf  # It is infinite if the request must be served.
    times: Annotated[Any, _read_times] = 1
    deadline: Annotated[Any, _read_deadline] = NO_DEADLINE  # in seconds

    @property
    def are_uniform(self) -> bool:
        """Whether all requests have the same terms."""
        return np.ndarray not in map(type, self)

    @property
    def are_plain(self) -> bool:
        """Whether every request must simply be served."""
        return self.are_uniform and self == PLAIN

    @property
    def usual_penalty(self) -> float:
        """What a forecast takes its requests' penalty to be."""
        return float(np.quantile(self.penalty, 0.5, method="lower")) if np.size(self.penalty) else inf

    def of(self, first: int, count: int, **given: Any) -> "Terms":
        """Return an array of each term for `count` requests from number `first` on.

        Terms that are `given` replace these, unless they are None.
        """
        return self.for_run(first, count, given).spread(count)

    def for_run(self, first: int, count: int, given: Mapping[str, Any]) -> "Terms":
        """As `of`, but a term that is one number for all stays one number."""
        found = self._asdict()
        for name, usual in found.items():
            if given.get(name) is not None:
                found[name] = new = READERS[name](given[name])
                if np.ndim(new) and len(new) != count:
                    raise InputError(f"{name} has {len(new)} entries, but there are {count} requests")
            elif np.ndim(usual):
                if len(usual) < first + count:
                    raise InputError(f"request {len(usual)} has no entry in {name}, which has {len(usual)}")
                found[name] = usual[first : first + count]
        return Terms(**found)

    def for_one(self, number: int, given: Mapping[str, Any]) -> "Terms":
        """Return the terms of the request with this number, as numbers."""
        if not given and self.are_uniform:
            return self

        # A value that is no number goes in a list, so that a vector is refused and not taken for a run's.
        single = {name: v if v is None or is_number(v) else [v] for name, v in given.items()}
        return self.for_run(number, 1, single).at(0)

    def spread(self, count: int) -> "Terms":
        """Return these terms with an array of `count` entries for each."""
        return Terms._make(term if np.ndim(term) else np.full(count, term) for term in self)

    def at(self, i: int) -> "Terms":
        """Return the terms of request i, as numbers."""
        return Terms._make(term[i].item() if isinstance(term, np.ndarray) else term for term in self)

    def part(self, kept: Any) -> "Terms":
        """Return the terms of the requests that this slice or array picks."""
        return Terms._make(term[kept] if isinstance(term, np.ndarray) else term for term in self)

    def with_each(
        self, requests: Iterable[Any], first: int, given: dict[str, Any]
    ) -> Iterator[tuple[Any, dict[str, Any]]]:
        """Pair each request with its part of the `given` terms, without those that change nothing.

        If all the terms are single numbers, the requests are drawn only as they are needed.
        """
        merged = self._replace(**{name: READERS[name](value) for name, value in given.items()})
        each_terms: Iterable[Terms] = repeat(merged)
        if not merged.are_uniform:
            requests = list(requests)
            each_terms = map(self.for_run(first, len(requests), given).at, range(len(requests)))

        usual = {name: getattr(self, name) for name in given}
        for request, terms in zip(requests, each_terms, strict=False):
            own = {name: getattr(terms, name) for name in given}
            yield request, {name: v for name, v in own.items() if np.ndim(usual[name]) or v != usual[name]}


PLAIN = Terms()
READERS: dict[str, Callable[[Any], Any]] = {
    name: hint.__metadata__[0] for name, hint in get_type_hints(Terms, include_extras=True).items()
}


def read_terms(given: Mapping[str, Any]) -> Terms:
    """Check the terms among these keywords. One that is missing or None gets its usual value."""
    return Terms(**{name: read(given[name]) for name, read in READERS.items() if given.get(name) is not None})


def terms_in_order(requests: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the terms among these keywords that are not None, each in the order of the requests."""
    return {name: in_order_of(requests, given[name], name) for name in READERS if given.get(name) is not None}


def in_order_of(requests: Any, values: Any, what: str) -> Any:
    """Return values that go by the requests' names, as a list. Any others stay as they are."""
    if isinstance(values, Iterator):
        return list(values)
    if not (isinstance(values, Mapping) or is_series(values)):
        return values
    names = requests.index if is_series(requests) or is_frame(requests) else requests
    if not (isinstance(requests, Mapping) or names is not requests):
        names = range(len(values))
    if len(set(names)) == len(values) and set(names) == set(values.keys()):
        return [values[name] for name in dict.fromkeys(names)]
    if is_series(values):
        return _by_member(requests, values, what) or values.tolist()
    raise InputError(f"the keys of {what} must be the names or the numbers of all the requests")


def _by_member(requests: Any, values: Any, what: str) -> list[Any] | None:
    """Return the values of a Series whose index names a member of each request. None if it does not."""
    listed = list(requests) if isinstance(requests, list | tuple) or is_series(requests) else []
    if not listed or not values.index.is_unique or not all(isinstance(r, list | tuple | Set) for r in listed):
        return None
    by_label = dict(zip(values.index, values.tolist(), strict=True))
    named = [
        [by_label[v] for v in request if isinstance(v, Hashable) and v in by_label] for request in listed
    ]
    if not all(named):
        return None
    found = [own[0] for own in named]
    could_be_rows = values.index.dtype.kind in "iu" and len(values) == len(listed)
    if any(len(own) > 1 for own in named) or (could_be_rows and found != values.tolist()):
        raise InputError(
            f"the index of {what} names members of the requests, so it may go by those or by position; "
            "pass a list with a value for each request"
        )
    return found

"""The terms on which requests come: what it costs to decline each, and how many times it must be covered."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import repeat
from math import inf
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from pdla_core.errors import InfeasibleError, InputError
from pdla_core.jit import Array

from .checks import LARGEST, SMALLEST, amounts, is_number, show, vector
from .frames import is_frame, is_series

NAMED = 8  # requests that cannot be served, in an error
Item = TypeVar("Item")


class Terms(NamedTuple):
    """Each is one number for all requests, or an array with one for each."""

    penalty: Any = inf  # infinite if the request must be served
    times: Any = 1

    @property
    def is_plain(self) -> bool:
        return type(self.penalty) is float and type(self.times) is int and self == (inf, 1)

    @property
    def usual_penalty(self) -> float:
        """What a forecast takes its requests' penalty to be."""
        return float(np.quantile(self.penalty, 0.5, method="lower")) if np.size(self.penalty) else inf

    def of(self, first: int, count: int, penalty: Any = None, times: Any = None) -> "Terms":
        """Arrays for `count` requests from number `first` on. Terms that are given replace these."""
        found = []
        for name, usual, new in zip(self._fields, self, (penalty, times), strict=True):
            values = usual if new is None else getattr(read_terms(**{name: new}), name)
            if np.ndim(values) and new is None:
                if len(values) < first + count:
                    raise InputError(f"request {len(values)} has no entry in {name}, which has {len(values)}")
                values = values[first : first + count]
            elif np.ndim(values) and len(values) != count:
                raise InputError(f"{name} has {len(values)} entries, but there are {count} requests")
            found.append(values if np.ndim(values) else np.full(count, values))
        return Terms(*found)

    def penalty_of(self, number: int, given: Any = None) -> float:
        """That of one request. One that is `given` replaces it."""
        penalty = self.penalty if given is None else given
        if type(penalty) is float and (penalty in (0, inf) or SMALLEST <= penalty <= LARGEST):
            return penalty
        return self.of(number, 1, None if given is None else [given]).penalty.item()

    def with_each(
        self, requests: Iterable[Any], first: int, given: dict[str, Any]
    ) -> Iterator[tuple[Any, dict[str, Any]]]:
        """Each request with its part of the `given` terms, without those that change nothing.

        If all the terms are single numbers, the requests are drawn only as they are needed.
        """
        read = read_terms(**given)
        merged = self._replace(**{name: getattr(read, name) for name in given})
        rows: Iterable[Any] = repeat(merged)
        if any(map(np.ndim, merged)):
            requests = list(requests)
            rows = zip(*(terms.tolist() for terms in self.of(first, len(requests), **given)), strict=True)
        for request, row in zip(requests, rows, strict=False):
            own = zip(self._fields, row, self, strict=True)
            yield request, {n: v for n, v, usual in own if n in given and (np.ndim(usual) or v != usual)}


PLAIN = Terms()


def in_order_of(requests: Any, values: Any, what: str) -> Any:
    """Values that go by the requests' names, as a list. Any others stay as they are."""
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
    """The values of a Series whose index names a member of each request. None if it does not."""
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


def _numbers(given: Any, what: str, absent: float) -> Array:
    if is_number(given):
        return amounts([given], lambda _: what, infinite=True).reshape(())
    listed = vector(given, what)
    if not isinstance(listed, np.ndarray) or listed.dtype == object:
        listed = [absent if value is None else value for value in listed]
    return amounts(listed, lambda i: f"entry {i} of {what}", infinite=True)


def read_terms(penalty: Any = None, times: Any = None) -> Terms:
    prices = np.array(inf) if penalty is None else _numbers(penalty, "penalty", inf)
    counts = np.array(1.0) if times is None else _numbers(times, "times", 1.0)
    if (odd := (prices > 0) & (prices < inf) & ((prices < SMALLEST) | (prices > LARGEST))).any():
        raise InputError(
            f"a penalty is {prices[odd][0]:g}; it must be 0, or from {SMALLEST:g} to {LARGEST:g}"
        )
    if (odd := (counts < 1) | (counts > 2**31) | (np.floor(counts) != counts)).any():
        raise InputError(f"times is {show(counts[odd][0])}; it must be a whole number, at least 1")
    counts = counts.astype(np.int64)
    return Terms(prices if prices.ndim else prices.item(), counts if counts.ndim else counts.item())


def unservable(error: InfeasibleError, numbers: Sequence[int] | Array) -> InfeasibleError:
    """The first one's error, with a count of all the requests that cannot be served."""
    if len(numbers) < 2:
        return error
    named = ", ".join(map(str, numbers[:NAMED])) + ", ..." * (len(numbers) > NAMED)
    return type(error)(f"{error}; in all {len(numbers):,} requests cannot be served: {named}")


def _is_refused(check: Callable[[Any, int], Any], request: Any, number: int) -> bool:
    try:
        check(request, number)
    except ValueError as error:
        return isinstance(error, InfeasibleError)
    return False


def in_turn(
    requests: Iterable[Any], first: int, serve: Callable[[Any, int], Item], check: Any
) -> Iterator[Item]:
    """Serve each with its number. If one cannot be served, any `check` is tried on the rest."""
    rest = enumerate(requests, first)
    for number, request in rest:
        try:
            yield serve(request, number)
        except InfeasibleError as error:
            others = [later for later, other in rest if _is_refused(check, other, later)] if check else []
            raise unservable(error, [number, *others]) from None


def options_of(read: Callable[[Any, str], Array], request: Any, number: int, penalty: float) -> Array:
    """The ways to serve a request. With a penalty there may be none."""
    try:
        return read(request, f"request {number}")
    except InfeasibleError:
        if penalty == inf:
            raise
        return np.empty(0, np.int64)


def all_options(
    read: Callable[[Any, str], Array], requests: Iterable[Any], penalties: Array, first: int = 0
) -> list[Array]:
    def one(request: Any, number: int) -> Array:
        return options_of(read, request, number, penalties[number - first])

    return list(in_turn(requests, first, one, one))


def servable_rows(matrix: sparse.csr_array, terms: Terms, first: int) -> sparse.csr_array:
    """Of a matrix of sets by element, the rows that have too few sets are emptied, or else refused."""
    counts = np.diff(matrix.indptr)
    if not (short := counts < terms.times).any():
        return matrix
    if len(refused := np.flatnonzero(short & (terms.penalty == inf))):
        count, wanted = counts[i := refused[0]], np.broadcast_to(terms.times, len(counts))[refused[0]]
        cause = f"this element must be in {wanted} sets, but is in only {count}"
        error = InfeasibleError(f"request {first + i}: {cause if count else 'no set holds this element'}")
        raise unservable(error, first + refused)
    kept = np.repeat(~short, counts)
    starts = np.append(0, np.cumsum(counts * ~short))
    return sparse.csr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)


def with_penalty_vars(matrix: sparse.csr_array, terms: Terms) -> tuple[sparse.csr_array, Array]:
    """Rows with demands of 1, and a column more for each that may be declined; and which rows those are."""
    optional = np.flatnonzero(terms.penalty < inf)
    if (terms.times > 1).any():
        matrix = sparse.csr_array(sparse.diags_array(1 / terms.times) @ matrix)
        matrix.sort_indices()
    if len(optional):
        entries = (np.ones(len(optional)), (optional, np.arange(len(optional))))
        penalty_vars = sparse.csr_array(entries, shape=(matrix.shape[0], len(optional)))
        matrix = sparse.hstack([matrix, penalty_vars], format="csr")
    return matrix, optional

"""Which requests can be served, and the error that counts those that cannot."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.errors import InfeasibleError

from .checks import first_few
from .terms import Terms

NAMED = 8  # An error names at most this many of the requests that cannot be served.
Item = TypeVar("Item")


def unservable(error: InfeasibleError, numbers: Sequence[int] | Array) -> InfeasibleError:
    """Return the first one's error, with a count of all the requests that cannot be served."""
    if len(numbers) < 2:
        return error
    named = first_few(list(numbers), NAMED)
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
    """Return the ways to serve a request. With a penalty there may be none."""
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
    """Empty the rows that have too few sets, or refuse them if they have no penalty."""
    counts = np.diff(matrix.indptr)
    if not (short := counts < terms.times).any():
        return matrix
    if len(refused := np.flatnonzero(short & (terms.penalty == inf))):
        count = counts[i := refused[0]]
        wanted = np.broadcast_to(terms.times, len(counts))[refused[0]]
        cause = f"this element must be in {wanted} sets, but is in only {count}"
        error = InfeasibleError(f"request {first + i}: {cause if count else 'no set holds this element'}")
        raise unservable(error, first + refused)
    kept = np.repeat(~short, counts)
    starts = np.append(0, np.cumsum(counts * ~short))
    return sparse.csr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)


def with_penalty_vars(matrix: sparse.csr_array, terms: Terms) -> tuple[sparse.csr_array, Array]:
    """Return rows with demands of 1, and a column more for each that may be declined; and which rows those
    are.
    """
    optional = np.flatnonzero(terms.penalty < inf)
    if (terms.times > 1).any():
        matrix = sparse.csr_array(sparse.diags_array(1 / terms.times) @ matrix)
        matrix.sort_indices()
    if len(optional):
        entries = (np.ones(len(optional)), (optional, np.arange(len(optional))))
        penalty_vars = sparse.csr_array(entries, shape=(matrix.shape[0], len(optional)))
        matrix = sparse.hstack([matrix, penalty_vars], format="csr")
    return matrix, optional

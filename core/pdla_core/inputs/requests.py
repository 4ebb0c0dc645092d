"""Collections of requests that are not plain lists."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.errors import InputError

from .checks import each, is_collection, show
from .frames import is_counting, is_series
from .labels import Labels


def each_request(requests: Any, what: str) -> Iterable[Any]:
    """Return the single requests of a collection.

    Of a mapping from name to request, the requests. A named label is a request of that one label.
    """
    if isinstance(requests, Mapping):
        if all(map(is_collection, requests.values())):
            return requests.values()
        if not any(map(is_collection, requests)):
            return [value if is_collection(value) else [value] for value in requests.values()]
    return each(requests, what)


def rereadable(requests: Any) -> Any:
    """Return the same requests, with a list for each iterator, so that they can be read more than once."""

    def listed(request: Any) -> Any:
        return list(request) if isinstance(request, Iterator) else request

    if isinstance(requests, Mapping):
        has_any = any(isinstance(request, Iterator) for request in requests.values())
        return {name: listed(request) for name, request in requests.items()} if has_any else requests
    if is_series(requests):
        return requests.map(listed) if requests.dtype == object else requests
    if isinstance(requests, Iterator) or (
        isinstance(requests, list | tuple | deque | ValuesView)
        and any(isinstance(r, Iterator) for r in requests)
    ):
        return list(map(listed, requests))
    return requests


def listed_unless_lazy(requests: Any, items: Iterable[Any]) -> Iterable[Any]:
    """Return the `items` of a user's collection as a list. An iterator's are drawn only when needed."""
    return items if isinstance(requests, Iterator) else rereadable(list(items))


def frame_values(frame: Any, labels: Labels, what: str) -> tuple[Array, Array]:
    """Return a frame's numbers, with a row for each request, and the label of each of their columns."""

    def names_labels(index: Any) -> bool:
        return not is_counting(index) and all(labels.find(key) is not None for key in index)

    if names_labels(frame.index) and any(labels.find(key) is None for key in frame.columns):
        frame = frame.T
    if is_counting(frame.columns) or (isinstance(labels.items, range) and not labels.aliases):
        check_width(frame.shape, len(labels), what)
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must hold only numbers; its columns are {show(list(frame.columns))}"
        ) from None
    return values, labels.placed(frame.columns, f"the header of {what}")


def frame_matrix(frame: Any, labels: Labels, what: str) -> sparse.csr_array:
    values, columns = frame_values(frame, labels, what)
    rows = sparse.csr_array(values)
    return sparse.csr_array((rows.data, columns[rows.indices], rows.indptr), shape=(len(values), len(labels)))


def check_width(shape: tuple[int, ...], width: int, what: str) -> None:
    if len(shape) != 2 or shape[1] != width:
        hint = "; it looks transposed, as each row must be a request" if shape[:1] == (width,) else ""
        raise InputError(f"{what} have shape {shape}, but there are {width} costs{hint}")

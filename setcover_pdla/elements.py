"""The elements of a set cover, from any accepted form."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.advice import warn
from pdla_core.inputs.checks import is_collection, is_number, show
from pdla_core.inputs.frames import is_counting, is_frame, is_series, keyed
from pdla_core.inputs.labels import Labels
from pdla_core.inputs.requests import check_width, each_request, frame_matrix
from pdla_core.inputs.rows import sparse_rows
from pdla_graphs.names import membership_columns


def _is_zeros_and_ones(row: Any) -> bool:
    listed = (
        isinstance(row, list | tuple) or (isinstance(row, np.ndarray) and row.ndim == 1) or is_series(row)
    )
    return listed and all(is_number(entry) and entry in (0, 1) for entry in row)


def _repeats(row: Any) -> bool:
    """Say whether a row has some entry twice.

    Nobody lists a set twice, so such a row is likely one of a matrix.
    """
    return len(set(row)) < len(row) and not isinstance(next(iter(row)), bool | np.bool_)


def holders(element: Any, sets: Labels, place: str, unknown: list[Hashable] | None = None) -> Array:
    """Return the indices of the sets that hold an element."""
    if isinstance(element, Mapping):
        element = [label for label, flag in element.items() if not (is_number(flag) and flag == 0)]
    elif _is_zeros_and_ones(element) and len(element) == len(sets) and not is_series(element):
        if sets.find(0) is None and sets.find(1) is None:
            element = [bool(entry) for entry in element]
        elif _repeats(element):
            raise InputError(
                f"{place}: {show(element)} may be numbers of sets, or a 0 or 1 for each set; "
                "pass a Python set for numbers, or booleans for a row"
            )
    return sets.find_all(element, place, "set", unknown)


def read_elements(elements: Any, sets: Labels) -> Any:
    """Return a sparse matrix with a row for each element, or else an iterable of the elements."""
    if is_frame(elements):
        if (columns := membership_columns(elements.columns.tolist())) is None:
            return _flags_only(frame_matrix(elements, sets, "the elements"))
        return _gathered(zip(*(elements.iloc[:, k].tolist() for k in columns), strict=True))
    if is_series(elements) and not is_counting(elements.index) and all(map(is_collection, elements)):
        elements = keyed(elements, "the elements") if elements.index.is_unique else elements
    if isinstance(elements, np.ma.MaskedArray):
        elements = (
            elements.filled(0)
            if np.isin(elements.compressed(), (0, 1)).all()
            else [row.compressed() for row in elements]
        )
    if isinstance(elements, Mapping) and all(map(is_collection, elements.values())):
        return _by_name(elements, sets)
    if sparse.issparse(elements):
        return elements
    if isinstance(elements, np.ndarray) and elements.ndim == 2 and elements.dtype.kind in "biuf":
        flags = (elements.shape[1] > 2 or elements.shape[1] == len(sets)) and np.isin(elements, (0, 1)).all()
        flags = flags or (elements.shape == (len(sets), 2) and _is_matrix(elements.tolist()))
    else:
        flags = isinstance(elements, list | tuple) and _is_matrix(elements) and len(elements[0]) > 2
        if flags and sets.find(0) is not None and len(elements[0]) == len(sets):
            warn("each list is taken as a 0 or 1 for each set; to name the sets 0 and 1, pass Python sets")
    if not flags:
        return each_request(elements, "elements")
    check_width(np.shape(elements), len(sets), "the elements, which are all 0 or 1,")
    return sparse.csr_array(np.array(elements, dtype=float))


def incidence(elements: Any, sets: Labels, first: int = 0) -> sparse.csr_array:
    """Return a row of ones for each element, which may be empty. In a matrix, any positive entry counts."""
    if sparse.issparse(elements := read_elements(elements, sets)):
        starts, indices, _ = sparse_rows(elements, len(sets), first)
    else:
        rows = [holders(element, sets, f"request {n}") for n, element in enumerate(elements, first)]
        starts = np.cumsum([0, *map(len, rows)])
        indices = np.concatenate([np.empty(0, np.int64), *rows])
    return sparse.csr_array((np.ones(len(indices)), indices, starts), shape=(len(starts) - 1, len(sets)))


def _flags_only(matrix: sparse.csr_array) -> sparse.csr_array:
    """Check that a frame holds flags. A frame that is full of other numbers holds distances, or the like."""
    if len(others := matrix.data[(matrix.data != 1) & (matrix.data > 0)]):
        cause = f"the elements have entries such as {others[0]:g}, where 0 or 1 says whether a set holds one"
        if matrix.nnz > 0.75 * matrix.shape[0] * matrix.shape[1]:
            raise InputError(f"{cause}; if they are distances, pass frame <= radius")
        warn(f"{cause}; any above 0 counts as 1")
    return matrix


def _is_matrix(rows: Any) -> bool:
    """Say whether these lists are the rows of a matrix of zeros and ones."""
    plain = len(rows) > 1 and all(_is_zeros_and_ones(row) and not is_series(row) for row in rows)
    return plain and len(set(map(len, rows))) == 1 and any(map(_repeats, rows))


def _gathered(memberships: Any) -> Any:
    """Return the sets of each element, given pairs of a set and an element."""
    holders: dict[Any, list[Any]] = {}
    for holder, element in memberships:
        holders.setdefault(element, []).append(holder)
    return holders.values()


def _by_name(table: Mapping[Any, Any], sets: Labels) -> Any:
    """Read a mapping from element to its sets, or from set to its elements."""
    if not table or any(sets.find(key) is None for key in table):
        return table.values()
    if all(sets.find(label) is not None for labels in table.values() for label in labels):
        links = {(key, label) for key, labels in table.items() for label in labels}
        if all((label, key) in links for key, label in links):  # Both readings are then the same.
            return table.values()
        raise InputError(
            "the mapping may give each element's sets, or each set's elements; "
            "pass a list with the sets of each element"
        )
    return _gathered((holder, element) for holder, members in table.items() for element in members)

"""pandas objects, read by label. Whoever holds one has imported pandas, so we never do."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdla_core.errors import InputError


def is_of(library: str, kind: str, value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get(library), kind, ()))


def is_series(value: Any) -> bool:
    return is_of("pandas", "Series", value)


def is_networkx(value: Any) -> bool:
    return is_of("networkx", "Graph", value)


def is_frame(value: Any) -> bool:
    return is_of("pandas", "DataFrame", value)


def unviewed(costs: Any) -> Any:
    """networkx's `G.degree`, `G.nodes(data=...)` and `G.edges(data=...)` as a dict; others as they are."""
    if type(costs).__module__ != "networkx.classes.reportviews" or isinstance(costs, Mapping):
        return costs
    return {entry[0] if len(entry) == 2 else entry[:-1]: entry[-1] for entry in costs}


def is_counting(index: Any) -> bool:
    """Say whether an index is 0, 1, 2 and so on, and so may stand for positions."""
    return index.dtype.kind in "iu" and bool((np.asarray(index) == np.arange(len(index))).all())


def distinct(index: Any, what: str) -> list[Any]:
    if not index.is_unique:
        raise InputError(f"{what} has the label {index[index.duplicated()].tolist()[0]!r} more than once")
    return index.tolist()


def keyed(value: Any, what: str) -> Any:
    """A Series, or a frame of one column, as a dict. Anything else comes back as it is."""
    if is_frame(value):
        if value.shape[1] != 1:
            raise InputError(
                f"{what} is a DataFrame of {value.shape[1]} columns; pass a Series indexed by label"
            )
        value = value.iloc[:, 0]
    return dict(zip(distinct(value.index, what), value.tolist(), strict=True)) if is_series(value) else value


def keyed_or_listed(value: Any, what: str, labels: Any) -> Any:
    """As `keyed`, but a Series whose index only counts its rows is a vector, unless those are the labels."""
    found = keyed(value, what)
    if found is value or not isinstance(found, Mapping) or not found:
        return found
    known = [labels.find(key) is not None for key in found]
    if is_counting(value.index) and not all(known) and len(found) == labels.vector_length:
        if any(known):
            raise InputError(
                f"{what} has the index 0 to {len(found) - 1}, which may be labels or positions; "
                "index it by label, or pass .to_numpy() for positions"
            )
        return list(found.values())
    numbered = value.index.dtype.kind in "iu" and not any(known)  # such as a column of a filtered frame
    return list(found.values()) if numbered and len(found) == labels.vector_length else found

"""What is already built, from any form that users hold it in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.errors import InputError
from pdla_core.results import Result

from .advice import warn
from .checks import each, is_number, show
from .frames import is_counting, is_frame, is_networkx, is_series
from .labels import Labels


def _is_flag(value: Any) -> bool:
    return is_number(value) and value in (0, 1)


def _flagged(flags: Mapping[Any, Any]) -> list[Any]:
    for label, flag in flags.items():
        if not _is_flag(flag):
            raise InputError(f"built gives {show(flag)} for {show(label)}; it must be true or false")
    return [label for label, flag in flags.items() if flag]


def _is_mask(listed: list[Any], labels: Labels) -> bool:
    """Say whether this list is a flag for each thing.

    Nobody lists a label twice, so zeros and ones that repeat are flags.
    """
    if not listed or not all(map(_is_flag, listed)):
        return False
    is_boolean = isinstance(listed[0], bool | np.bool_)
    if is_boolean and len(listed) != labels.vector_length:
        raise InputError(f"built has {len(listed)} flags, but {labels.vector_length} are needed")
    named = len(set(listed)) == len(listed) and None not in map(labels.find, listed)
    return is_boolean or (len(listed) == labels.vector_length and not named)


def left_built(result: Result) -> dict[Any, float]:
    """Return all that a result left built, with what it started from."""
    return result.as_advice() | dict.fromkeys(result._built_before(), 1.0)


def gone_note(count: int, total: int, first: Any) -> str:
    return (
        f"passed over {count:,} of the {total:,} things that the earlier result left built, since they are "
        f"not in this instance (the first is {show(first)})"
    )


def read_built(built: Any, labels: Labels, noun: str) -> Array:
    """Return the indices of what is built: given as labels, as flags, as a graph, or as an earlier result.

    Networks change, so what a result built may be gone. Any other label that is unknown is an error.
    """
    if built is None:
        return np.empty(0, np.int64)
    if isinstance(built, Result):
        left = left_built(built)
        gone = [label for label in left if labels.find(label) is None]
        if gone:
            warn(gone_note(len(gone), len(left), gone[0]))
        built = {label: flag for label, flag in left.items() if labels.find(label) is not None}
    elif is_networkx(built):
        built = built.edges() if labels.OF_EDGES else built.nodes
        built = list(built)
    elif is_frame(built) and labels.OF_EDGES:
        built = labels.from_frame(built)
    elif is_series(built) and not is_counting(built.index) and all(map(_is_flag, built)):
        built = built.to_dict()
    is_view = hasattr(built, "isdisjoint")  # networkx's views of nodes and edges are mappings too.
    listed = _flagged(built) if isinstance(built, Mapping) and not is_view else list(each(built, "built"))
    if not isinstance(built, Mapping) and _is_mask(listed, labels):
        return np.flatnonzero(labels.from_vector(np.array(listed, dtype=float)))
    return labels.find_all([v.tolist() if isinstance(v, np.ndarray) else v for v in listed], "built", noun)

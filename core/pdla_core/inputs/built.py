"""What is already built, from any form that users hold it in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdla_core.errors import InputError
from pdla_core.jit import Array
from pdla_core.results import Result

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
    """Nobody lists a label twice, so zeros and ones that repeat are flags."""
    if not listed or not all(map(_is_flag, listed)):
        return False
    is_boolean = isinstance(listed[0], bool | np.bool_)
    if is_boolean and len(listed) != labels.vector_length:
        raise InputError(f"built has {len(listed)} flags, but {labels.vector_length} are needed")
    named = len(set(listed)) == len(listed) and None not in map(labels.find, listed)
    return is_boolean or (len(listed) == labels.vector_length and not named)


def read_built(built: Any, labels: Labels, noun: str) -> Array:
    """The indices of what is built: given as labels, as flags, as a graph, or as an earlier result.

    A result stands for all that it left built, with what it started from.
    """
    if built is None:
        return np.empty(0, np.int64)
    if isinstance(built, Result):
        earlier = [label for label in built._built_before() if labels.find(label) is not None]
        built = built.as_advice() | dict.fromkeys(earlier, 1.0)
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

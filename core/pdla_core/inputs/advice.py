"""Turn advice, in any of the forms users give it, into one column for each adviser."""

import inspect
import warnings
from collections.abc import Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from pdla_core.errors import InputError
from pdla_core.jit import Array
from pdla_core.results import Result

from .checks import amounts, show, vector
from .labels import Labels

TOLERANCE = 1e-6  # LP solvers return values this far outside their bounds.
PACKAGES = ("pdla_core", "pdla_graphs", "pdla_learn", "pdla_cli", "setcover_pdla", "steiner_pdla")


class Advice(NamedTuple):
    values: Array  # variables × advisers
    unmatched: list[dict[Any, float]]  # for each adviser, its advice on labels that the instance lacks


def read_advice(advice: Any, labels: Labels, upper: Array | float) -> Advice:
    """Validate advice and place it by label. A list of pieces of advice is a panel of advisers."""
    if advice is None:
        return Advice(np.zeros((len(labels), 0)), [])
    panel = list(advice) if _is_panel(advice) else [advice]
    values = np.zeros((len(labels), len(panel)))
    unmatched = []
    for k, piece in enumerate(panel):
        what = f"adviser {k}'s advice" if len(panel) > 1 else "the advice"
        values[:, k], left_over = _read_one(piece, labels, upper, what)
        unmatched.append(left_over)
    return Advice(values, unmatched)


def _is_panel(advice: Any) -> bool:
    if isinstance(advice, np.ndarray):
        return advice.ndim == 2 and advice.shape[1] > 1
    kinds = Mapping | Set | Result | list | np.ndarray
    return isinstance(advice, list | tuple) and len(advice) > 0 and all(isinstance(a, kinds) for a in advice)


def _read_one(advice: Any, labels: Labels, upper: Array | float, what: str) -> tuple[Array, dict[Any, float]]:
    if isinstance(advice, Result):
        advice = advice.as_advice()
    elif isinstance(advice, Set) or (isinstance(advice, list | tuple) and all(map(_is_label, advice))):
        advice = dict.fromkeys(advice, 1.0)

    unmatched: dict[Any, float] = {}
    if isinstance(advice, Mapping):
        keys = list(advice)
        given = _values(list(advice.values()), lambda i: f"{what} for {show(keys[i])}")
        column = np.zeros(len(labels))
        for key, value in zip(keys, given.tolist(), strict=True):
            j = labels.find(key)
            if j is not None:
                column[j] = max(column[j], value)
            elif isinstance(upper, float) and value > upper + TOLERANCE:
                raise InputError(f"{what} for {show(key)} is {value:g}, above its upper bound {upper:g}")
            else:
                unmatched[key] = value
        if keys and len(labels) and len(unmatched) == len(keys):
            _warn(
                f"no label in {what} is in the instance (the first is {show(keys[0])}), so it has no effect"
            )
    else:
        entries = vector(advice, what)
        if len(entries) != labels.vector_length:
            raise InputError(
                f"{what} has {len(entries)} entries, but {labels.vector_length} are needed; "
                "to name labels, pass a set or a dict"
            )
        column = labels.from_vector(_values(entries, lambda i: f"entry {i} of {what}"))

    above = column > upper * (1 + TOLERANCE) + 1e-9
    if above.any():
        j = int(above.argmax())
        bound = np.broadcast_to(upper, column.shape)[j]
        raise InputError(
            f"{what} for {show(labels.name(j))} is {column[j]:g}, above its upper bound {bound:g}"
        )
    return np.minimum(column, upper), unmatched


def _is_label(entry: Any) -> bool:
    return isinstance(entry, str | tuple)


def _values(entries: Any, name: Any) -> Array:
    """Read advice values, taking a solver's −1e-12 as 0."""
    if isinstance(entries, np.ndarray) and entries.dtype.kind == "f":
        entries = np.where((entries < 0) & (entries > -1e-9), 0.0, entries)
    else:
        entries = [0.0 if isinstance(v, float) and -1e-9 < v < 0 else v for v in entries]
    values = amounts(entries, name)
    values[values < 1e-100] = 0.0
    return values


def _warn(message: str) -> None:
    """Warn at the first caller outside this library, so that each of the user's calls is reported."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in PACKAGES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)

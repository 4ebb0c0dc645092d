"""Checks on users' numbers and options, made once at the boundary."""

import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from decimal import Decimal
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.errors import InputError

from .frames import is_frame, is_series, keyed

# Ratios of numbers in this range, which the growth rule forms, cannot overflow.
SMALLEST, LARGEST = 1e-100, 1e100


def show(value: object) -> str:
    """Return a short repr for a message."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def first_few(names: Sequence[Any], most: int) -> str:
    """Return the first names for a message, with dots for any more."""
    listed = ", ".join(map(str, names[:most]))
    return f"{listed}, ..." if len(names) > most else listed


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


_NUMBERS = (float, int, numbers.Real, np.bool_, Decimal)  # The first two are told far faster than the third.


def is_number(value: object) -> bool:
    return isinstance(value, _NUMBERS)


def amounts(values: Any, name: Callable[[int], str], *, infinite: bool = False) -> Array:
    """Return a new vector of non-negative floats. `name(i)` describes entry i in an error."""
    try:
        array = np.array(values)
    except ValueError:  # ragged
        array = np.empty(0, dtype=object)
    if array.dtype.kind not in "biuf" or array.ndim != 1:
        for i, value in enumerate(values):
            if not is_number(value):
                raise InputError(f"{name(i)} is {show(value)}, which is not a real number")
            if isinstance(value, int) and abs(value) > LARGEST:
                raise InputError(f"{name(i)} is above the limit of {LARGEST:g}")
    array = array.astype(np.float64, copy=False).reshape(-1)
    if len(array) and not (array.min() >= 0 and array.max() <= LARGEST):
        bad = ~((array >= 0) & ((array <= LARGEST) | infinite))
        if bad.any():
            i = int(bad.argmax())
            rule = "finite and at least 0" if not 0 <= array[i] < np.inf else f"at most {LARGEST:g}"
            raise InputError(f"{name(i)} is {array[i]:g}; it must be {rule}")
    return array


def amount(value: Any, name: str) -> float:
    return float(amounts([value], lambda _: name)[0])


def cost_vector(values: Any, name: Callable[[int], str]) -> Array:
    array = amounts(values, name)
    tiny = (array > 0) & (array < SMALLEST)
    if tiny.any():
        i = int(tiny.argmax())
        raise InputError(f"{name(i)} is {array[i]:g}; it must be 0 or at least {SMALLEST:g}")
    return array


def vector(values: Any, what: str, length: int | None = None) -> Any:
    """`values` as something with a length and an order. A Series indexed 0 to n − 1 goes by its index."""
    if is_frame(values) or is_series(values):
        table = keyed(values, what) if is_frame(values) or values.index.is_unique else dict(enumerate(values))
        values = (
            [table[j] for j in range(len(table))]
            if table.keys() == set(range(len(table)))
            else table.values()
        )
    if isinstance(values, str | bytes | Mapping | Set) or not _iterable(values):
        raise InputError(f"{what} must be a sequence of numbers, not {show(values)}")
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked entries; fill them in")
    if not isinstance(values, np.ndarray | Sequence):
        values = list(values)
    if length is not None and len(values) != length:
        raise InputError(f"{what} has {len(values)} entries, but {length} are needed")
    return values


def upper_bounds(upper: Any, size: int) -> Array:
    if upper is None:
        return np.full(size, np.inf)
    if is_number(upper):
        return np.full(size, amounts([upper], lambda _: "upper", infinite=True)[0])
    return amounts(vector(upper, "upper", size), lambda j: f"upper[{j}]", infinite=True)


def check_lam(lam: Any) -> float:
    if not is_number(lam) or not 0 <= float(lam) <= 1:
        raise InputError(
            f"lam is {show(lam)}; it must be a number from 0 (trust the advice) to 1 (distrust it)"
        )
    return float(lam)


def choice(value: Any, options: Sequence[Any], what: str) -> int:
    if not (value is None or isinstance(value, str)) or value not in options:
        raise InputError(f"{what} is {show(value)}; it must be one of {', '.join(map(repr, options))}")
    return options.index(value)


def check_seed(seed: Any) -> int:
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise InputError(f"seed is {show(seed)}; it must be a whole number, at least 0, or None")
    return int(seed) % 2**64


def _iterable(value: Any) -> bool:
    return isinstance(value, Iterable) and not (isinstance(value, np.ndarray) and value.ndim == 0)


def each(values: Any, what: str) -> Iterator[Any]:
    """Iterate over a collection. A string is not one: it would be read letter by letter."""
    if is_frame(values):  # It would be read as the names of its columns.
        raise InputError(f"{what} cannot be a DataFrame; pass a list, or one of its columns")
    if isinstance(values, str | bytes) or not _iterable(values):
        raise InputError(f"{what} must be a collection, such as a list, not {show(values)}")
    return iter(values)


def is_collection(value: Any) -> bool:
    return _iterable(value) and not isinstance(value, str | bytes)


def frozen(value: Any) -> Any:
    """Return a label from JSON, where tuples became lists."""
    if isinstance(value, dict):
        return str(value)
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value

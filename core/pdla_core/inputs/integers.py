"""Distinct integer labels as one array, in a tenth of the memory of a list and its index."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from pdla_core.arrays import Array


class Integers(Sequence[int]):
    def __init__(self, values: Array) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, at: Any) -> Any:
        return self.values[at].tolist()

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self[first : first + 10_000] for first in range(0, len(self), 10_000))

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Integers) and np.array_equal(self.values, other.values)

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.values)

    def place(self, label: int) -> int | None:
        if abs(label) >= 2**63 or (at := self.values.searchsorted(label, sorter=self._order)) == len(self):
            return None
        return j if self.values[j := int(self._order[at])] == label else None


def compacted(labels: Sequence[Any]) -> Sequence[Any]:
    """Labels that cannot be changed, in the least memory. A few are quicker to look up as they are."""
    if isinstance(labels, Integers):
        return labels if len(labels) > 100_000 else tuple(labels)
    if isinstance(labels, range):
        return compacted(Integers(np.arange(labels.start, labels.stop)))
    return tuple(labels)

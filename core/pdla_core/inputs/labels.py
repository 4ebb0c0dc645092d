"""Users' labels for the variables, and the way back to indices."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from pdla_core.errors import InputError
from pdla_core.jit import Array

from .checks import cost_vector, each, show, vector


class Labels:
    """Distinct labels in index order. Labels 0 … n−1 are kept as a range, with no table."""

    def __init__(self, items: Sequence[Hashable]) -> None:
        self.items = items

    def state(self) -> dict[str, Any]:
        return {"items": self.items[:]}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        return cls(state["items"])

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return dict(zip(self.items, range(len(self.items)), strict=True))

    def find(self, label: Any) -> int | None:
        if isinstance(self.items, range) and isinstance(label, int | numbers.Integral):
            return int(label) if 0 <= int(label) < len(self.items) else None
        try:
            return self.index.get(label)
        except TypeError:  # not hashable
            return None

    def find_all(self, labels: Any, place: str, noun: str) -> Array:
        """Return the distinct indices of a request's labels, sorted so that their order does not matter."""
        found = set()
        for label in each(labels.tolist() if isinstance(labels, np.ndarray) else labels, place):
            j = self.find(label)
            if j is None:
                raise InputError(f"{place}: unknown {noun} {show(label)}")
            found.add(j)
        return np.array(sorted(found), dtype=np.int64)

    def append(self, label: Hashable) -> None:
        if not isinstance(self.items, list):
            self.items = list(self.items)
        self.index[label] = len(self.items)
        self.items.append(label)

    def name(self, j: int) -> Any:
        return self.items[j]

    def names(self, indices: Array) -> list[Any]:
        positions = indices.tolist()
        return positions if isinstance(self.items, range) else [self.items[j] for j in positions]

    def table(self, values: Array) -> dict[Any, float]:
        """Map labels to values. Labels added since `values` was taken are left out."""
        return dict(zip(self.items, values.tolist(), strict=False))

    @property
    def vector_length(self) -> int:
        """How many entries a user's vector over these labels has."""
        return len(self)

    def from_vector(self, values: Array) -> Array:
        return values


def labelled_costs(costs: Any, noun: str) -> tuple[Labels, Array]:
    """Read a sequence of costs, or a mapping from label to cost."""
    if isinstance(costs, Mapping):
        labels, values = Labels(list(costs)), list(costs.values())
    else:
        values = vector(costs, "costs")
        labels = Labels(range(len(values)))
    return labels, cost_vector(values, lambda j: f"the cost of {noun} {show(labels.name(j))}")

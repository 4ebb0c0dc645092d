"""Users' labels for the variables, and the way back to indices."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.errors import InputError

from .checks import cost_vector, each, frozen, show, vector
from .frames import distinct, is_counting, is_frame, is_of, is_series, keyed, unviewed
from .integers import Integers


class Labels:
    """Distinct labels in index order. Labels 0 … n−1 are kept as a range, with no table."""

    OF_EDGES = False
    PARTS: tuple[str, ...] = ()  # what the parts of a label are called, if it has any
    aliases: Sequence[Hashable] | None = None  # second names, by which labels are found but never reported

    def __init__(self, items: Sequence[Hashable], aliases: Sequence[Hashable] | None = None) -> None:
        self.items = items
        self.aliases = aliases

    def state(self) -> dict[str, Any]:
        items = self.items if isinstance(self.items, range) else list(self.items)
        return {"items": items} | ({} if self.aliases is None else {"aliases": self.aliases})

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        return cls(state["items"], state.get("aliases"))

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return dict(zip(self.items, range(len(self.items)), strict=True))

    @cached_property
    def by_alias(self) -> dict[Hashable, int]:
        return {alias: j for j, alias in enumerate(self.aliases or ())}

    def find(self, label: Any) -> int | None:
        if isinstance(self.items, range) and isinstance(label, int | numbers.Integral):
            return int(label) if 0 <= int(label) < len(self.items) else self.by_alias.get(int(label))
        if type(self.items) is Integers and type(label) is int:
            return self.items.place(label)
        try:
            j = self.index.get(label)
        except TypeError:  # not hashable
            return self.find(frozen(label)) if isinstance(label, list) else None
        return self.by_alias.get(label) if j is None else j

    def find_each(self, labels: list[Any]) -> Array:
        """Return the index of each, or −1."""
        return np.array([-1 if j is None else j for j in map(self.find, labels)], np.int64)

    def find_all(self, labels: Any, place: str, noun: str, unknown: list[Hashable] | None = None) -> Array:
        """Return the distinct indices of a request's labels, sorted so that their order does not matter.

        Labels that are not found are an error, unless there is a list to add them to.
        """
        labels = labels.tolist() if isinstance(labels, np.ndarray) else labels
        found = set()
        if not isinstance(labels, list | tuple) or (labels and isinstance(labels[0], bool | np.bool_)):
            labels = self._unmasked(labels, place, noun)
        for label in labels:
            j = self.find(label)
            if j is not None:
                found.add(j)
            elif unknown is not None and isinstance(label, Hashable):
                unknown.append(frozen(label.item() if isinstance(label, np.generic) else label))
            else:
                raise InputError(f"{place}: unknown {noun} {show(label)}")
        return np.array(sorted(found), dtype=np.int64)

    def _unmasked(self, labels: Any, place: str, noun: str) -> list[Any]:
        """Return the labels that a request lists, or that it flags."""
        if is_of("igraph", "VertexSeq", labels):
            return labels["name"] if "name" in labels.attributes() else labels.indices
        if is_series(labels) and not is_counting(labels.index) and set(labels.tolist()) <= {0, 1}:
            return labels.index[labels.to_numpy(dtype=bool)].tolist()
        listed = list(each(labels.toarray().ravel() != 0 if sparse.issparse(labels) else labels, place))
        if not listed or not all(isinstance(flag, bool | np.bool_) for flag in listed):
            return listed
        if len(listed) != len(self):
            raise InputError(
                f"{place}: there are {len(listed)} flags, but one for each {noun} makes {len(self)}"
            )
        if is_series(labels) and all(self.find(j) is not None for j in range(len(self))):
            return np.flatnonzero(listed).tolist()
        return self.names(np.flatnonzero(listed))

    def placed(self, index: Any, what: str) -> Array:
        """Return the label of each entry of a pandas index. One that only counts stands for positions."""
        keys = distinct(index, what)
        found = [self.by_alias.get(key) if self.aliases else self.find(key) for key in keys]
        if None not in found:
            return np.array(found, dtype=np.int64)
        unnamed = isinstance(self.items, range) and not self.aliases and found.count(None) == len(keys)
        if len(keys) == len(self) and (is_counting(index) or unnamed):
            return np.arange(len(self))
        raise InputError(f"{what} has the label {show(keys[found.index(None)])}, which has no cost")

    def append(self, label: Hashable) -> None:
        if not isinstance(self.items, list):
            self.items = list(self.items)
        self.index[label] = len(self.items)
        self.items.append(label)

    def name(self, j: int) -> Any:
        return self.items[j]

    def names(self, indices: Array) -> list[Any]:
        if type(self.items) is Integers:
            return self.items[indices]
        positions = indices.tolist()
        return positions if isinstance(self.items, range) else [self.items[j] for j in positions]

    def keyed(self, indices: Array) -> list[Any]:
        """Return the names, as the user's own object spells them."""
        return self.names(indices)

    def table(self, values: Array) -> dict[Any, float]:
        """Map labels to values. Labels added since `values` was taken are left out."""
        return dict(zip(self.items, values.tolist(), strict=False))

    @property
    def vector_length(self) -> int:
        """How many entries a user's vector over these labels has."""
        return len(self)

    def from_frame(self, frame: Any) -> Any:
        """Return advice from a column of labels and one of values, or from a column for each adviser."""
        if frame.shape[1] == 2 and is_counting(frame.index) and frame.dtypes.iloc[0].kind == "O":
            return frame.set_index(frame.columns[0])
        if is_counting(frame.index):
            raise InputError(
                f"the advice has the columns {show(list(frame.columns))}; pass a Series indexed by label"
            )
        return [column for _, column in frame.items()]

    def from_vector(self, values: Array) -> Array:
        return values


def labelled_costs(costs: Any, noun: str) -> tuple[Labels, Array]:
    """Read a sequence of costs, or a mapping from label to cost."""
    costs = unviewed(costs)
    if (is_series(costs) or is_frame(costs)) and not is_counting(costs.index):
        costs = keyed(costs, "costs")
    if isinstance(costs, Mapping):
        labels = Labels(list(costs))
        values = list(costs.values())
    else:
        values = vector(costs, "costs")
        labels = Labels(range(len(values)))
    return labels, cost_vector(values, lambda j: f"the cost of {noun} {show(labels.name(j))}")

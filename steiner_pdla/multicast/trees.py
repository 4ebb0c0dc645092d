"""Several rooted trees as one list of edges, and where a client may join them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from pdla_core import InfeasibleError, InputError
from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.errors import EmptyRequest
from pdla_core.inputs.built import read_built
from pdla_core.inputs.checks import each, show
from pdla_core.inputs.labels import Labels
from pdla_graphs.intake import is_graph
from steiner_pdla.network import AT_ROOT, OUT_OF_REACH, EdgeLabels, Network


def _per_tree(value: Any, keys: list[Any], what: str) -> list[Any]:
    if value is None or isinstance(value, str):
        return [value] * len(keys)
    given = value if isinstance(value, Mapping) else dict(enumerate(each(value, what)))
    if given.keys() != set(keys):
        raise InputError(f"{what} must have one entry for each of the trees {show(keys)}")
    return [given[key] for key in keys]


class Trees(EdgeLabels):
    """The edges of several trees side by side, labelled `(tree, u, v)`."""

    PARTS = ("tree", "source", "target")

    def __init__(self, trees: Any, roots: Any, weight: Any) -> None:
        if is_graph(trees):
            raise InputError("trees must be a list or a mapping of trees, not one graph")
        graphs = trees if isinstance(trees, Mapping) else dict(enumerate(each(trees, "trees")))
        keys = list(graphs)
        self.keys = Labels(keys)
        self.networks = []
        for key, root, costs in zip(
            keys, _per_tree(roots, keys, "roots"), _per_tree(weight, keys, "weight"), strict=True
        ):
            try:
                self.networks.append(Network(graphs[key], root, costs))
            except InputError as error:
                raise InputError(f"tree {show(key)}: {error}") from None
            if not self.networks[-1].is_tree:
                raise InputError(f"tree {show(key)} has a cycle, so it is not a tree")
        if not keys:
            raise InputError("there are no trees")

    def state(self) -> State:
        return {"keys": self.keys.items, "networks": [network.state() for network in self.networks]}

    @classmethod
    def restored(cls, state: State) -> Self:
        trees = cls.__new__(cls)
        trees.keys = Labels(state["keys"])
        trees.networks = list(map(Network.restored, state["networks"]))
        return trees

    @cached_property
    def offsets(self) -> Array:
        return np.cumsum([0, *map(len, self.networks)])

    @property
    def costs(self) -> Array:
        return np.concatenate([network.costs for network in self.networks])

    @property
    def parents(self) -> Array:
        return np.concatenate([self._shifted(t, network.parents) for t, network in enumerate(self.networks)])

    def _shifted(self, t: int, edges: Array) -> Array:
        return np.where(edges >= 0, edges + self.offsets[t], AT_ROOT)

    def places(self, client: Any, place: str) -> list[tuple[int, int]]:
        """Return where a client may join, as the tree's index and the node's."""
        if not isinstance(client, Mapping):
            found = [(t, network.nodes.find(client)) for t, network in enumerate(self.networks)]
            if any(node is not None for _, node in found):
                return [(t, node) for t, node in found if node is not None]
            if isinstance(client, str) or not isinstance(client, Iterable):
                raise InputError(f"{place}: no tree has a node {show(client)}")
        places = []
        for option in client.items() if isinstance(client, Mapping) else client:
            t = self.keys.find(option[0]) if isinstance(option, tuple | list) and len(option) == 2 else None
            if t is None:
                raise InputError(f"{place}: {show(option)} is not a pair of a known tree and a node")
            node = self.networks[t].nodes.find(option[1])
            if node is None:
                raise InputError(f"{place}: tree {show(option[0])} has no node {show(option[1])}")
            places.append((t, node))
        return places

    def members(self, client: Any, place: str) -> Array:
        """Return the edge above each place that its root can reach."""
        above = [(t, self.networks[t].above[node]) for t, node in self.places(client, place)]
        if not above:
            raise EmptyRequest(f"{place}: the client names no place to join")
        members = [self._shifted(t, edge) for t, edge in above if edge != OUT_OF_REACH]
        if not members:
            raise InfeasibleError(f"{place}: the client {show(client)} is not connected to any root")
        return np.unique(members)

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def find(self, label: Any) -> int | None:
        t = self.keys.find(label[0]) if isinstance(label, tuple | list) and len(label) == 3 else None
        j = None if t is None else self.networks[t].find(label[1:])
        return None if j is None else j + int(self.offsets[t])

    def name(self, j: int) -> Any:
        t = int(np.searchsorted(self.offsets, j, side="right")) - 1
        return (self.keys.name(t), *self.networks[t].name(j - self.offsets[t]))

    def names(self, indices: Array) -> list[Any]:
        return [self.name(j) for j in indices.tolist()]

    @property
    def vector_length(self) -> int:
        return sum(network.vector_length for network in self.networks)

    def from_vector(self, values: Array) -> Array:
        parts = np.split(values, np.cumsum([network.vector_length for network in self.networks]))
        return np.concatenate(
            [network.from_vector(part) for network, part in zip(self.networks, parts, strict=False)]
        )


def costs_and_built(trees: Trees, built: Any) -> tuple[Array, Array]:
    """Return the edges' costs, and the edges that are built, which cost nothing."""
    held = read_built(built, trees, "edge")
    costs = trees.costs
    costs[held] = 0.0
    return costs, held

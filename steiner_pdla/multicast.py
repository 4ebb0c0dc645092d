"""Online multicast: several rooted trees, and clients that may join any of them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from pdla_core import InfeasibleError, InputError, Selection
from pdla_core.arguments import (
    AdviceLike,
    Built,
    Each,
    Graph,
    Label,
    Members,
    Method,
    Requests,
    Rounding,
    Weight,
)
from pdla_core.batching import Batch
from pdla_core.engine.fields import State
from pdla_core.engine.portfolio import ON_TREES, PortfolioSettings
from pdla_core.errors import EmptyRequest
from pdla_core.inputs.built import read_built
from pdla_core.inputs.checks import each, show
from pdla_core.inputs.labels import Labels
from pdla_core.inputs.options import cut_engine, ledger_for
from pdla_core.inputs.requests import each_request
from pdla_core.inputs.terms import PLAIN, all_options, in_order_of, read_terms
from pdla_core.jit import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.rounding import RoundingSolver
from pdla_graphs.intake import DEFAULT_WEIGHT, is_graph

from .network import AT_ROOT, OUT_OF_REACH, EdgeLabels, Network
from .offline.batches import join_on_forest
from .offline.subtrees import cheapest_subtree
from .trees.tree import Tree


def _per_tree(value: Any, keys: list[Any], what: str) -> list[Any]:
    if value is None or isinstance(value, str):
        return [value] * len(keys)
    given = value if isinstance(value, Mapping) else dict(enumerate(each(value, what)))
    if given.keys() != set(keys):
        raise InputError(f"{what} must have one entry for each of the trees {show(keys)}")
    return [given[key] for key in keys]


class Forest(EdgeLabels):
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
        forest = cls.__new__(cls)
        forest.keys, forest.networks = Labels(state["keys"]), list(map(Network.restored, state["networks"]))
        return forest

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
        """Where a client may join, as the tree's index and the node's."""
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
        """The edge above each place that its root can reach."""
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


def _costs_and_built(forest: Forest, built: Any) -> tuple[Array, Array]:
    costs, held = forest.costs, read_built(built, forest, "edge")
    costs[held] = 0.0
    return costs, held


class OnlineMulticast(RoundingSolver):
    """`online_multicast`, one client at a time.

    >>> solver = OnlineMulticast([[("s", "a"), ("a", "b")], [("t", "b")]])
    >>> solver.cover("b")
    [(1, 't', 'b')]
    """

    __slots__ = ("_tree",)
    _LABELS = Forest
    _labels: Forest

    def __init__(
        self,
        trees: Iterable[Graph] | Mapping[Any, Graph],
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        roots: Iterable[Label] | None = None,
        weight: Weight = DEFAULT_WEIGHT,
        method: Method = "adaptive",
        rounding: Rounding = "guarded",
        seed: int | None = 0,
        history: bool = True,
        built: Built = None,
        penalty: Each = None,
    ) -> None:
        forest = Forest(trees, roots, weight)
        costs, held = _costs_and_built(forest, built)
        self._ledger = ledger_for(len(forest), rounding, seed)
        self._tree = Tree(forest.parents)
        super().__init__(
            cut_engine(costs, lam, method), forest, advice, method, history, read_terms(penalty), held
        )

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._tree = Tree(self._labels.parents)

    def _portfolio_settings(self) -> PortfolioSettings:
        return ON_TREES

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        groups = all_options(self._labels.members, self._each(requests), batch.terms.penalty)
        return join_on_forest(batch, self._labels.parents, groups)

    def cover(self, request: Label | Members, *, penalty: float | None = None) -> Any:
        """Join a client to one root. Returns the edges bought for it, as `(tree, u, v)`.

        With `rounding=None` it returns how far each edge's fraction rose.
        """
        return super().cover(request, penalty=penalty)

    def _options(self, request: Any, place: str) -> Array:
        return self._labels.members(request, place)

    def _serve(self, options: Array, penalty_var: int) -> Array:
        return self._tree.cover(self._engine, self._ledger, self._portfolio, options, penalty_var)


def online_multicast(
    trees: Iterable[Graph] | Mapping[Any, Graph],
    clients: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    roots: Iterable[Label] | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    method: Method = "adaptive",
    rounding: Rounding = "guarded",
    seed: int | None = 0,
    history: bool = True,
    built: Built = None,
    penalty: Each = None,
) -> Selection:
    """Buy edges so that each client is joined to the root of one of the trees when it arrives.

    The guarantees are those of `online_group_steiner` on a tree, with a client's places as its group.

    `trees` is a list or a mapping of trees; `roots`, and `weight` unless it is a name, follow its shape. A
    client is a node, which may join in any tree that has it, a mapping from tree to node, or a list of
    `(tree, node)` pairs. Edges are `(tree, u, v)`, in the advice and in the result.

    >>> trees = {"fibre": [("f", "a"), ("a", "b")], "radio": [("r", "b")]}
    >>> online_multicast(trees, ["a", {"fibre": "b"}]).chosen
    [('fibre', 'f', 'a'), ('fibre', 'a', 'b')]

    Reference: Alon, Awerbuch, Azar, Buchbinder and Naor, ACM Transactions on Algorithms 2006.
    """
    penalty = in_order_of(clients, penalty, "penalty")
    solver = OnlineMulticast(
        trees,
        advice,
        lam,
        roots=roots,
        weight=weight,
        method=method,
        rounding=rounding,
        seed=seed,
        history=history,
        built=built,
        penalty=penalty,
    )
    solver.cover_all(clients, penalty=penalty)
    return solver.result()


def offline_multicast(
    trees: Iterable[Graph] | Mapping[Any, Graph],
    clients: Requests,
    *,
    roots: Iterable[Label] | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    integral: bool = True,
    time_limit: float | None = None,
    built: Built = None,
    penalty: Each = None,
) -> Selection:
    """The cheapest edges that join all clients, or the LP optimum. If time runs out, `proved` is False.

    >>> offline_multicast([[("s", "a"), ("a", "b")], [("t", "b")]], ["b"]).cost
    1.0
    """
    deadline, forest = Deadline(time_limit), Forest(trees, roots, weight)
    (costs, held), requests = _costs_and_built(forest, built), list(each_request(clients, "clients"))
    penalties = PLAIN.of(0, len(requests), in_order_of(clients, penalty, "penalty")).penalty
    groups = all_options(forest.members, requests, penalties)
    best, declined = cheapest_subtree(forest.parents, costs, groups, penalties, integral, deadline)
    return Selection(**best.selection(forest, costs, len(groups), integral, held, declined))

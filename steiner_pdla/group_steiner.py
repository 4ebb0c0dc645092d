"""Online group Steiner tree: groups of nodes arrive, and one member of each must be joined to the root."""

from collections.abc import Iterable
from functools import partial
from typing import Any, Unpack

from pdla_core import Selection
from pdla_core.arguments import AdviceLike, Graph, Label, Members, Requests, Weight
from pdla_core.inputs.terms import TermKeywords
from pdla_core.jit.memory import release
from pdla_core.online.options import RollOutOptions, lists_its_keywords
from pdla_core.online.solver import BuyingSolver, run_through
from pdla_graphs.intake import DEFAULT_WEIGHT

from .group_backends import GraphBackend, GroupBackend, TreeBackend
from .network import Network


class OnlineGroupSteiner(BuyingSolver):
    """`online_group_steiner`, one group at a time.

    >>> solver = OnlineGroupSteiner([("r", "a"), ("a", "b"), ("r", "c")], root="r", weight=[1, 1, 9])
    >>> solver.cover({"b", "c"}), solver.cover({"a"})
    ([('r', 'a'), ('a', 'b')], [])
    """

    __slots__ = ()
    _BACKEND = GroupBackend
    _OPTIONS = RollOutOptions

    @lists_its_keywords
    def __init__(
        self,
        tree: Graph,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        root: Label = None,
        weight: Weight = DEFAULT_WEIGHT,
        roots: Iterable[Label] | None = None,
        **options: Unpack[RollOutOptions],
    ) -> None:
        settings = self._read_options(options)
        network = Network(tree, root, weight, roots, settings["built"]).warn_of_assumptions()
        kind = TreeBackend if network.is_tree else GraphBackend
        self._start(kind(network, lam, settings), advice, settings)
        release(len(network))

    @lists_its_keywords
    def cover(self, request: Members, **terms: Unpack[TermKeywords]) -> Any:
        """Connect one member of this group. Returns the edges bought for it, from the tree outwards.

        With `rounding=None` it returns how far each edge's fraction rose.
        """
        return super().cover(request, **terms)


@lists_its_keywords
def online_group_steiner(
    tree: Graph,
    groups: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    root: Label = None,
    weight: Weight = DEFAULT_WEIGHT,
    roots: Iterable[Label] | None = None,
    **options: Unpack[RollOutOptions],
) -> Selection:
    """Buy edges so that each group has a member joined to the root when it arrives.

    With the default method and rounding, the cost on every run is at most 7 times that of `greedy`, of
    `direct` and, unless λ = 1, of `follow`. `direct` expects to pay a polylogarithmic multiple of the
    optimum, whatever the advice (docs/guarantees.md). What is bought is always joined to a root. Any
    undirected graph will do, and a group takes time that follows the subtree it spans, or the ball that
    reaches from it to what is bought.

    `tree` is a networkx or igraph graph, or a list of edges. `weight` names an edge attribute, or is a
    mapping or vector of costs. `advice` is on edges, in either direction. A group may join any of several
    `roots`, or be declined at its `penalty`. Edges that are `built` are free, and are not in `chosen`.

    >>> costs = {("r", "hub"): 1.5, ("hub", "a"): 0, ("hub", "b"): 0, ("r", "x"): 1, ("r", "y"): 1}
    >>> advice = {("r", "hub"), ("hub", "a"), ("hub", "b")}
    >>> online_group_steiner(list(costs), [{"a", "x"}, {"b", "y"}], advice, root="r", weight=costs).cost
    1.5

    References: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022; Alon, Awerbuch, Azar, Buchbinder and
    Naor, ACM Transactions on Algorithms 2006.
    """
    make = partial(OnlineGroupSteiner, tree, advice, lam, root=root, weight=weight, roots=roots)
    return run_through(make, groups, options)

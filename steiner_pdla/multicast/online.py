"""Online multicast: each client must be joined to the root of one of several trees."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Unpack

from pdla_core import Selection
from pdla_core.arguments import AdviceLike, Graph, Label, Members, Requests, Weight
from pdla_core.inputs.terms import TermKeywords
from pdla_core.online.options import BuyingOptions, lists_its_keywords
from pdla_core.online.solver import BuyingSolver, run_through
from pdla_graphs.intake import DEFAULT_WEIGHT

from .backend import MulticastBackend
from .trees import Trees


class OnlineMulticast(BuyingSolver):
    """`online_multicast`, one client at a time.

    >>> solver = OnlineMulticast([[("s", "a"), ("a", "b")], [("t", "b")]])
    >>> solver.cover("b")
    [(1, 't', 'b')]
    """

    __slots__ = ()
    _BACKEND = MulticastBackend

    @lists_its_keywords
    def __init__(
        self,
        trees: Iterable[Graph] | Mapping[Any, Graph],
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        roots: Iterable[Label] | None = None,
        weight: Weight = DEFAULT_WEIGHT,
        **options: Unpack[BuyingOptions],
    ) -> None:
        settings = self._read_options(options)
        self._start(MulticastBackend(Trees(trees, roots, weight), lam, settings), advice, settings)

    @lists_its_keywords
    def cover(self, request: Label | Members, **terms: Unpack[TermKeywords]) -> Any:
        """Join a client to one root. Returns the edges bought for it, as `(tree, u, v)`.

        With `rounding=None` it returns how far each edge's fraction rose.
        """
        return super().cover(request, **terms)


@lists_its_keywords
def online_multicast(
    trees: Iterable[Graph] | Mapping[Any, Graph],
    clients: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    roots: Iterable[Label] | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    **options: Unpack[BuyingOptions],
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
    make = partial(OnlineMulticast, trees, advice, lam, roots=roots, weight=weight)
    return run_through(make, clients, options)

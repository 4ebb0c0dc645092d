"""Online weighted vertex cover: edges arrive, and each needs one of its ends."""

from collections.abc import Mapping
from typing import Any, Self, Unpack, cast

import numpy as np

from pdla_core import Result, Selection
from pdla_core.arguments import AdviceLike, Graph, Label, Members, Requests, Weight
from pdla_core.inputs.built import left_built
from pdla_core.inputs.checks import each, is_collection
from pdla_core.inputs.frames import is_series, unviewed
from pdla_core.inputs.terms import TermKeywords, terms_in_order
from pdla_core.online.options import RollOutOptions, lists_its_keywords
from pdla_core.online.solver import BuyingSolver, loop_of
from pdla_graphs.intake import DEFAULT_WEIGHT
from pdla_graphs.objects import pair

from .vertex_backend import COUNT, FastLane, PricedEdge, VertexBackend
from .vertices import Indexed, VertexInstance, edge_penalties, in_order, read_instance

PAIRS = (tuple, list, np.ndarray)


class OnlineVertexCover(BuyingSolver):
    """`online_vertex_cover`, one edge at a time.

    `graph` gives the vertices known at the start and their costs: a graph, whose edges are not covered until
    they are requested, a mapping from vertex to cost, or a vector of costs. Other vertices join through
    `add_vertex` or `cover(edge, costs=…)`. With no `graph` at all, a vertex given no cost costs 1.

    >>> solver = OnlineVertexCover({"a": 5, "b": 1})
    >>> solver.cover(("a", "b")), solver.cover(("a", "c"), costs={"c": 0.5})
    (['b'], ['c'])
    """

    _BACKEND = VertexBackend
    _OPTIONS = RollOutOptions

    @lists_its_keywords
    def __init__(
        self,
        graph: Graph | None = None,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        weight: Weight = DEFAULT_WEIGHT,
        **options: Unpack[RollOutOptions],
    ) -> None:
        settings = self._read_options(options)
        is_open = graph is None and (weight is None or isinstance(weight, str))
        instance = _first_vertices(graph, weight, settings["built"], is_open)
        self._start(VertexBackend(instance, lam, settings, is_open), advice, settings)

    @property
    def _vertices(self) -> VertexBackend:
        return cast(VertexBackend, self._loop.backend)

    def add_vertex(self, vertex: Label, cost: float = 1.0) -> Self:
        """Add a vertex. Advice that named it in advance now applies. Its cost cannot change later."""
        checked, _ = pair((vertex, vertex), "add_vertex")
        self._loop.fast_lane = None
        self._vertices.add_vertices([checked], {vertex: cost}, "add_vertex")
        return self

    @lists_its_keywords
    def cover(
        self, request: Members, costs: Mapping[Any, float] | None = None, **terms: Unpack[TermKeywords]
    ) -> Any:
        """Cover an edge; `costs` prices any end not seen before. Returns the vertices bought for it.

        With `rounding=None` it returns how far each vertex's fraction rose.
        """
        # A plain edge between known vertices takes two microseconds this way, and ten times that by the loop.
        is_plain = costs is None and not terms and type(request) in PAIRS
        if is_plain and (lane := self._loop.fast_lane or self._open_fast_lane()):
            number_of, serve, books, purchases, enter_cost = lane
            try:
                u, v = request
                u, v = number_of[u], number_of[v]
            except (KeyError, TypeError, ValueError):
                pass
            else:
                count = books[COUNT]
                enter_cost(serve(u, v))
                if books[COUNT] == count:
                    return []
                return [self._loop.backend.labels.items[j] for j in purchases[count : books[COUNT]]]
        edge = request if costs is None else PricedEdge(request, costs)
        return self._loop.cover(edge, self._checked(terms, "cover"))

    def _open_fast_lane(self) -> FastLane | None:
        lane = self._vertices.fast_lane(self._loop.book) if self._loop.needs_only_the_backend else None
        self._loop.fast_lane = lane
        return lane

    @lists_its_keywords
    def cover_batch(
        self, requests: Requests, costs: Mapping[Any, float] | None = None, **terms: Unpack[TermKeywords]
    ) -> Any:
        """Cover edges that are known together; `costs` prices any ends not seen before.

        The default method plans them jointly. If any edge is bad, nothing changes.
        """
        if costs is None:
            return super().cover_batch(requests, **terms)
        with self._loop.all_or_nothing():
            self._loop.fast_lane = None
            self._vertices.add_vertices(
                each(costs, "costs"), costs, f"request {self._loop.solutions.requests}"
            )
            return super().cover_batch(requests, **terms)


def _first_vertices(graph: Any, weight: Any, built: Any, is_open: bool) -> VertexInstance:
    """Read the vertices that are known at the start. With no graph, those are the ones that are built."""
    if isinstance(graph, VertexInstance):
        return graph
    if is_open and built is not None:
        built = list(left_built(built) if isinstance(built, Result) else each(built, "built"))
        return read_instance([], dict.fromkeys(built, 0.0), built)
    graph = _as_costs_if_a_view(graph)
    if _holds_costs(graph):
        return read_instance([], graph, built)
    return read_instance([] if graph is None else graph, weight, built)


def _as_costs_if_a_view(graph: Any) -> Any:
    """Return a view of networkx as the costs that it lists.

    `G.degree` and `G.nodes(data=...)` are costs, though they list pairs as `G.edges` does.
    """
    return graph if "Edge" in type(graph).__name__ else unviewed(graph)


def _holds_costs(graph: Any) -> bool:
    """Say whether what was passed as the graph is really the vertices' costs."""
    if isinstance(graph, np.ndarray):
        return graph.ndim == 1
    if isinstance(graph, list | tuple):
        return len(graph) > 0 and not isinstance(graph[0], list | tuple | np.ndarray)
    if isinstance(graph, Mapping):
        return not any(map(is_collection, graph.values()))
    return is_series(graph)


@lists_its_keywords
def online_vertex_cover(
    graph: Graph,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    weight: Weight = DEFAULT_WEIGHT,
    order: Requests | None = None,
    **options: Unpack[RollOutOptions],
) -> Selection:
    """Buy vertices so that each edge has a bought end when it arrives. A self loop forces its vertex.

    With the default method and rounding, the cost on every run is at most 7 times that of `greedy`, of
    `direct` and, unless λ = 1, of `follow`. `direct` pays at most 4 times its fractional cost. That is at
    most 2/(1−λ) times the cost of feasible advice, and 4·ln(1 + 4/λ) times the optimum whatever the advice.
    An edge takes constant time.

    `graph` is a networkx or igraph graph, or an array or list of edges. `weight` names a vertex attribute,
    or is a mapping or vector of costs. `order` lists the edges as they arrive. Vertices that are `built` are
    held from the start, and an edge may be declined at its `penalty`.

    >>> star = [("hub", leaf) for leaf in "abc"]
    >>> online_vertex_cover(star, {"hub"}, weight={"hub": 2, "a": 1, "b": 1, "c": 1}).chosen
    ['hub']

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022.
    """
    instance = read_instance(graph, weight, options.get("built"))
    edges = in_order(instance, order)
    options["penalty"] = edge_penalties(instance, edges, options.get("penalty"))
    solver = OnlineVertexCover(instance, advice, lam, **options)
    loop_of(solver).advising.expect_no_more_labels()
    solver.cover_all(Indexed(edges, instance.vertices), **terms_in_order(edges, options))
    solver.finish()
    return solver.result()

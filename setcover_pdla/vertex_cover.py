"""Online weighted vertex cover: edges arrive, and each needs one of its ends."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np

from pdla_core import InputError, Selection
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
from pdla_core.engine.ledger_kernel import BOOKS
from pdla_core.engine.portfolio import ON_ROWS, ON_VERTICES, PortfolioSettings
from pdla_core.inputs.advice import ForecastModel, name_of_adviser, warn_of_strangers
from pdla_core.inputs.built import left_built
from pdla_core.inputs.checks import cost_vector, each, is_collection, show
from pdla_core.inputs.frames import is_series, unviewed
from pdla_core.inputs.options import engine_for, ledger_for
from pdla_core.inputs.rows import BATCH
from pdla_core.inputs.terms import in_order_of, read_terms
from pdla_core.jit import Array, entry_point
from pdla_core.results import Result
from pdla_graphs.intake import DEFAULT_WEIGHT
from pdla_graphs.objects import pair

from .forecasts import plan_for_edges
from .rounding_kernel import cover_edge, cover_edges
from .row_solver import RowSolver
from .vertices import (
    Indexed,
    VertexInstance,
    edge_matrix,
    edge_penalties,
    in_order,
    index_edges,
    listed_edges,
    read_instance,
)

PAIRS = (tuple, list, np.ndarray)
COUNT = list(BOOKS.names or ()).index("count")


class OnlineVertexCover(RowSolver):
    """`online_vertex_cover`, one edge at a time.

    `graph` gives the vertices known at the start and their costs: a graph, whose edges are not covered until
    they are requested, a mapping from vertex to cost, or a vector of costs. Other vertices join through
    `add_vertex` or `cover(edge, costs=…)`. With no `graph` at all, a vertex given no cost costs 1.

    >>> solver = OnlineVertexCover({"a": 5, "b": 1})
    >>> solver.cover(("a", "b")), solver.cover(("a", "c"), costs={"c": 0.5})
    (['b'], ['c'])
    """

    __slots__ = ("_lane", "_open")
    _LABELS_MAY_COME = True
    _lane: tuple[Any, ...] | None

    def __init__(
        self,
        graph: Graph | None = None,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        weight: Weight = DEFAULT_WEIGHT,
        method: Method = "adaptive",
        rounding: Rounding = "guarded",
        seed: int | None = 0,
        history: bool = True,
        built: Built = None,
        penalty: Each = None,
        at_risk: float = 0.0,
    ) -> None:
        self._lane = None
        self._open = graph is None and (weight is None or isinstance(weight, str))
        if _holds_costs(graph := _as_costs_if_a_view(graph)):
            graph, weight = None, graph
        if self._open and built is not None:
            built = list(left_built(built) if isinstance(built, Result) else each(built, "built"))
            weight = dict.fromkeys(built, 0.0)
        if not isinstance(graph, VertexInstance):
            graph = read_instance([] if graph is None else graph, weight, built)
        self._ledger = ledger_for(len(graph.costs), rounding, seed)
        engine = engine_for(graph.costs, 1.0, lam, method, lean=0.0)
        super().__init__(
            engine, graph.vertices, advice, method, history, read_terms(penalty), graph.built, at_risk
        )

    def _state(self) -> State:
        return super()._state() | {"open": self._open}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._lane, self._open = None, state["open"]

    def add_vertex(self, vertex: Label, cost: float = 1.0) -> Self:
        """Add a vertex. Advice that named it in advance now applies. Its cost cannot change later."""
        self._add(self._newcomers(pair((vertex, vertex), "add_vertex")[:1], {vertex: cost}, "add_vertex"))
        return self

    def _expect_no_more_labels(self) -> None:
        for k, unmatched in enumerate(self._unmatched):
            if unmatched and not np.delete(self._engine.advice[:, k], self._built).any():
                warn_of_strangers(name_of_adviser(k, len(self._unmatched)), next(iter(unmatched)))

    def _portfolio_settings(self) -> PortfolioSettings:
        return ON_VERTICES if self._integral else ON_ROWS

    def cover(
        self, request: Members, costs: Mapping[Any, float] | None = None, *, penalty: float | None = None
    ) -> Any:
        """Cover an edge; `costs` prices any end not seen before. Returns the vertices bought for it.

        With `rounding=None` it returns how far each vertex's fraction rose.
        """
        if (
            costs is None
            and penalty is None
            and type(request) in PAIRS
            and (lane := self._lane or self._open_lane())
        ):
            index, serve, books, order, record = lane
            try:
                u, v = request
                u, v = index[u], index[v]
            except (KeyError, TypeError, ValueError):
                pass
            else:
                count = books[COUNT]
                record(serve(u, v))
                return (
                    []
                    if books[COUNT] == count
                    else [self._labels.items[j] for j in order[count : books[COUNT]]]
                )
        ends = pair(request, self._place())
        terms = self._terms.of(self._engine["requests"], 1, None if penalty is None else [penalty])
        self._add(self._newcomers(ends, {} if costs is None else costs, self._place()))
        u, v = (self._labels.find(end) or 0 for end in ends)  # Both are known by now.
        mark, indices = self._mark(), np.unique([u, v])
        if terms.penalty[0] < np.inf or self._planners.take(np.inf):
            self._run_rows(np.array([0, len(indices)]), indices, terms, are_edges=True)
        else:
            self._record(cover_edge(self._engine.arrays, self._ledger, self._portfolio.arrays, u, v))
        return self._new_purchases(mark, indices)

    def _open_lane(self) -> tuple[Any, ...] | None:
        """Look up all that `cover` needs for an edge between known vertices, once that is compiled."""
        arguments = (self._engine.arrays, self._ledger, self._portfolio.arrays)
        is_plain = self._integral and self._terms.is_plain and not self._planners.take(np.inf)
        if is_plain and (serve := entry_point(cover_edge, *arguments, 0, 0)):
            self._lane = (
                self._labels.index,
                partial(serve, *arguments),
                self._real.books.view(np.int64).data,
                self._real.order.data,
                float if self._history is None else self._history.append,
            )
        return self._lane

    def set_advice(self, advice: AdviceLike) -> None:
        self._lane = None
        super().set_advice(advice)

    def explain(self) -> None:
        self._lane = None
        super().explain()

    def _make_room(self) -> None:
        self._lane = None
        super()._make_room()

    def cover_all(self, requests: Requests, *, penalty: Each = None) -> None:
        penalty = in_order_of(requests, penalty, "penalty")
        if not isinstance(edges := listed_edges(requests, self._labels), Indexed):
            super().cover_all(each(edges, "the edges"), penalty=penalty)
        elif self._overrides_cover(OnlineVertexCover):
            super().cover_all((tuple(self._labels.names(ends)) for ends in edges.edges), penalty=penalty)
        else:
            self._run(edges.edges, penalty)

    def cover_batch(
        self, requests: Requests, costs: Mapping[Any, float] | None = None, *, penalty: Each = None
    ) -> Any:
        """Cover edges that are known together; `costs` prices any ends not seen before.

        The default method plans them jointly. If any edge is bad, nothing changes.
        """
        if costs is None:
            return super().cover_batch(requests, penalty=penalty)
        with self._all_or_nothing():
            self._add(self._newcomers(tuple(each(costs, "costs")), costs, self._place()))
            return super().cover_batch(requests, penalty=penalty)

    def _forecast_model(self) -> ForecastModel:
        return self._forecast_model_by("vertex_cover", plan_for_edges)

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        return batch.cover_rows(edge_matrix(index_edges(requests, self._labels), len(self._labels)))

    def _run(self, edges: Array, penalty: Any) -> None:
        if penalty is not None or not self._terms.is_plain or self._planners.take(np.inf):
            terms = self._terms.of(self._engine["requests"], len(edges), penalty)
            matrix = edge_matrix(edges, len(self._labels))
            self._run_rows(matrix.indptr, matrix.indices, terms, are_edges=True)
            return self._mark_reported()
        for first in range(0, len(edges), BATCH):
            batch = np.array(edges[first : first + BATCH], dtype=np.int64, order="C")
            costs = np.empty(len(batch))
            cover_edges(self._engine.arrays, self._ledger, self._portfolio.arrays, batch, costs)
            self._record(costs)
        self._mark_reported()

    def _newcomers(self, vertices: tuple[Any, ...], costs: Any, place: str) -> dict[Any, float]:
        """Check the vertices' costs, and return those of the new ones."""
        if not isinstance(costs, Mapping):
            raise InputError(f"{place}: costs must be a mapping from vertex to cost, not {show(costs)}")
        new = {}
        for vertex in vertices:
            j = self._labels.find(vertex)
            if vertex not in costs:
                if j is None and not self._open:
                    raise InputError(f"{place}: unknown vertex {show(vertex)}; give its cost to add it")
                if j is None:
                    new[vertex] = 1.0
                continue
            name = f"{place}: the cost of vertex {show(vertex)}"
            cost = float(cost_vector([costs[vertex]], lambda _, name=name: name)[0])  # type: ignore[misc]
            if j is None:
                new[vertex] = cost
            elif cost != (old := self._engine.column("cost")[j]) and j not in self._built:
                raise InputError(f"{name} is already {old:g}, and cannot change to {cost:g}")
        return new

    def _add(self, costs: dict[Any, float]) -> None:
        for vertex, cost in costs.items():
            self._make_room()
            advice = [min(waiting.pop(vertex, 0.0), 1.0) for waiting in self._unmatched]
            self._portfolio.upcoming.add_variable(len(self._labels), vertex, cost)
            self._engine.add_variable(cost, advice)
            self._labels.append(vertex.item() if isinstance(vertex, np.generic) else vertex)


def _as_costs_if_a_view(graph: Any) -> Any:
    """`G.degree` and `G.nodes(data=...)` are costs, though they list pairs as `G.edges` does."""
    return graph if "Edge" in type(graph).__name__ else unviewed(graph)


def _holds_costs(graph: Any) -> bool:
    if isinstance(graph, np.ndarray):
        return graph.ndim == 1
    if isinstance(graph, list | tuple) and not isinstance(graph, VertexInstance):
        return len(graph) > 0 and not isinstance(graph[0], list | tuple | np.ndarray)
    if isinstance(graph, Mapping):
        return not any(map(is_collection, graph.values()))
    return is_series(graph)


def online_vertex_cover(
    graph: Graph,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    weight: Weight = DEFAULT_WEIGHT,
    order: Requests | None = None,
    method: Method = "adaptive",
    rounding: Rounding = "guarded",
    seed: int | None = 0,
    history: bool = True,
    built: Built = None,
    penalty: Each = None,
    at_risk: float = 0.0,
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
    instance = read_instance(graph, weight, built)
    edges = in_order(instance, order)
    penalty = edge_penalties(instance, edges, penalty)
    solver = OnlineVertexCover(
        instance,
        advice,
        lam,
        method=method,
        rounding=rounding,
        seed=seed,
        history=history,
        penalty=penalty,
        at_risk=at_risk,
    )
    solver._expect_no_more_labels()
    solver._run(edges, penalty)
    return solver.result()

"""Serve the edges of a vertex cover. Each is the row x_u + x_v ≥ 1, and may bring new vertices."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.ledger_kernel import BOOKS, GUARD
from pdla_core.engine.portfolio import ON_ROWS, ON_VERTICES, PortfolioSettings
from pdla_core.inputs.checks import cost_vector, each, show
from pdla_core.inputs.options import engine_for
from pdla_core.inputs.rows import BATCH
from pdla_core.inputs.terms import Terms
from pdla_core.jit import entry_point
from pdla_core.online.backend import Backend, Forecasting
from pdla_core.online.batching import Batch
from pdla_core.online.book import Book, Served
from pdla_core.online.bounds import Extent, Growth
from pdla_core.online.solutions import Solutions
from pdla_graphs.objects import pair

from .forecasts import plan_for_edges
from .rounding_kernel import cover_edge, cover_edges
from .rows import forecasting_of, rows_of, serve_rows
from .vertices import Indexed, VertexInstance, edge_matrix, index_edges, listed_edges

COUNT = list(BOOKS.names or ()).index("count")  # where a ledger's books have the number of purchases


class PricedEdge(NamedTuple):
    """An edge, with the costs of any of its ends that are new."""

    edge: Any
    costs: Any


class FastLane(NamedTuple):
    """All that is needed to serve an edge between known vertices, with no lookups on the way."""

    number_of: dict[Any, int]
    serve: Callable[[int, int], float]  # the machine code, which returns the total cost
    books: Any  # the real ledger's, as whole numbers
    purchases: Any  # the vertices bought, in order
    enter_cost: Callable[[float], None]


def _forget(cost: float) -> None:
    """Stands in for the history, if none is kept."""


class VertexBackend(Backend[Array]):
    """A parsed edge is the numbers of its two ends, and a run is an array of such pairs."""

    LABELS_MAY_COME = True
    REQUESTS_ARE_LINKS = True

    def __init__(
        self, instance: VertexInstance, lam: float, options: Mapping[str, Any], is_open: bool
    ) -> None:
        """If it `is_open`, a vertex that comes with no cost costs 1."""
        self.labels = instance.vertices
        self._is_open = is_open
        engine = engine_for(instance.costs, 1.0, lam, options["method"], lean=0.0)
        self.solutions = Solutions(engine, self.experts, options, instance.built)

    def experts(self, are_whole: bool) -> PortfolioSettings:
        return ON_VERTICES if are_whole else ON_ROWS

    def growth(self, extent: Extent) -> Growth:
        """Past its guard, the rounding takes a variable that has its even share of the row."""
        entries = extent._replace(longest=2).entries
        return Growth(entries, rounding=GUARD + entries, greedy=extent.count)

    def forecasting(self) -> Forecasting:
        return forecasting_of(self, "vertex_cover", plan_for_edges)

    def parse(self, request: Any, number: int, terms: Terms) -> Array:
        """Look up the ends of an edge.

        New ends are added here, once nothing can be wrong with the request.
        """
        edge, costs = request if isinstance(request, PricedEdge) else (request, {})
        ends = pair(edge, f"request {number}")
        self.add_vertices(ends, costs, f"request {number}")
        return np.array([self.labels.find(end) for end in ends], np.int64)

    def add_vertices(self, vertices: Iterable[Any], costs: Any, place: str) -> None:
        """Add those of these vertices that are new. If any cost is wrong, none is added."""
        solutions = self.solutions
        for vertex, cost in self._costs_of_new(vertices, costs, place).items():
            solutions.make_room()
            advice = [min(waiting.pop(vertex, 0.0), 1.0) for waiting in solutions.unmatched_advice]
            solutions.portfolio.upcoming.add_variable(len(self.labels), vertex, cost)
            solutions.engine.add_variable(cost, advice)
            self.labels.append(vertex.item() if isinstance(vertex, np.generic) else vertex)

    def _costs_of_new(self, vertices: Iterable[Any], costs: Any, place: str) -> dict[Any, float]:
        if not isinstance(costs, Mapping):
            raise InputError(f"{place}: costs must be a mapping from vertex to cost, not {show(costs)}")
        new = {}
        for vertex in vertices:
            j = self.labels.find(vertex)
            if vertex in costs:
                cost = self._checked_cost(j, costs[vertex], f"{place}: the cost of vertex {show(vertex)}")
            elif j is None and not self._is_open:
                raise InputError(f"{place}: unknown vertex {show(vertex)}; give its cost to add it")
            else:
                cost = 1.0
            if j is None:
                new[vertex] = cost
        return new

    def _checked_cost(self, j: int | None, given: Any, name: str) -> float:
        """Check the cost that is given for a vertex.

        A known vertex may be given its cost again, but no other. One that is built may be given any.
        """
        cost = float(cost_vector([given], lambda _: name)[0])
        if j is not None:
            known = self.solutions.engine.column("cost")[j]
            if cost != known and j not in self.solutions.built:
                raise InputError(f"{name} is already {known:g}, and cannot change to {cost:g}")
        return cost

    def each(self, requests: Any) -> Iterable[Any]:
        edges = listed_edges(requests, self.labels)
        return edges if isinstance(edges, Indexed) else each(edges, "the edges")

    def parse_all(self, requests: Indexed, first: int, terms: Terms) -> list[Array]:
        return [requests.edges]

    def serve(self, request: Array, terms: Terms) -> Served:
        ends = self.choices(request)
        if terms.penalty < inf:
            (served,) = serve_rows(self.solutions, rows_of(np.array([0, len(ends)]), ends), terms, True)
            return served
        u, v = request.tolist()
        return Served(cover_edge(*self._arrays(), u, v), touched=ends)

    def serve_run(self, run: Array, terms: Terms) -> Iterator[Served]:
        if not terms.are_plain:
            matrix = edge_matrix(run, len(self.labels))
            yield from serve_rows(self.solutions, rows_of(matrix.indptr, matrix.indices), terms, True)
            return
        for first in range(0, len(run), BATCH):
            edges = np.array(run[first : first + BATCH], dtype=np.int64, order="C")
            costs = np.empty(len(edges))
            cover_edges(*self._arrays(), edges, costs)
            yield Served(costs)

    def _arrays(self) -> tuple[Any, Any, Any]:
        return self.solutions.engine.arrays, self.solutions.ledger, self.solutions.portfolio.arrays

    def fast_lane(self, book: Book) -> FastLane | None:
        """Return the lane for plain edges, or None while their kernel is still interpreted."""
        if not self.solutions.are_whole or (serve := entry_point(cover_edge, *self._arrays(), 0, 0)) is None:
            return None
        ledger = self.solutions.real_ledger
        return FastLane(
            number_of=self.labels.index,
            serve=partial(serve, *self._arrays()),
            books=ledger.books.view(np.int64).data,
            purchases=ledger.order.data,
            enter_cost=_forget if book.history is None else book.history.append,
        )

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        return batch.cover_rows(edge_matrix(index_edges(requests, self.labels), len(self.labels)))

    def choices(self, request: Array) -> Array:
        """Return the distinct ends. The ends are sorted, and a self loop has only one."""
        return np.array(sorted(set(request.tolist())), np.int64)

    def in_labels(self, request: Array, given: Any) -> tuple[Any, ...]:
        return tuple(self.labels.names(request))

    def state(self) -> State:
        return super().state() | {"open": self._is_open}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._is_open = state["open"]

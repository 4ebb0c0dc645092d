"""Serve the elements of a set cover. Each is the row "at least `times` of these sets" of the covering LP."""

from collections.abc import Iterable, Iterator, Mapping
from math import e, log
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import InfeasibleError, InputError
from pdla_core.arrays import Array
from pdla_core.engine.ledger_kernel import GUARD
from pdla_core.engine.portfolio import ON_ROWS, ON_SETS, PortfolioSettings
from pdla_core.inputs.built import read_built
from pdla_core.inputs.labels import Labels, labelled_costs
from pdla_core.inputs.options import engine_for
from pdla_core.inputs.requests import listed_unless_lazy
from pdla_core.inputs.rows import RowRun
from pdla_core.inputs.servable import servable_rows
from pdla_core.inputs.terms import Terms
from pdla_core.lp.vectors import LEAN
from pdla_core.online.backend import Backend, Forecasting
from pdla_core.online.batching import Batch
from pdla_core.online.book import Served
from pdla_core.online.bounds import Extent, Growth
from pdla_core.online.solutions import Solutions

from .elements import holders, incidence, read_elements
from .forecasts import plan_for_elements
from .rows import forecasting_of, rows_of, serve_rows


class ElementMatrix:
    """Elements that came as a matrix. One by one they come as sets of labels, for a user's own `cover`."""

    def __init__(self, matrix: sparse.csr_array, sets: Labels) -> None:
        self.matrix = matrix
        self._sets = sets

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    def __iter__(self) -> Iterator[set[Any]]:
        for i in range(len(self)):
            first, stop = self.matrix.indptr[i : i + 2]
            yield set(self._sets.names(self.matrix.indices[first:stop]))


class SetBackend(Backend[RowRun]):
    """A parsed element is a run of one row."""

    def __init__(self, costs: Any, lam: float, options: Mapping[str, Any]) -> None:
        self.labels, prices = labelled_costs(costs, "set")
        built = read_built(options["built"], self.labels, "set")
        prices[built] = 0.0
        engine = engine_for(prices, 1.0, lam, options["method"], lean=LEAN)
        self.solutions = Solutions(engine, self.experts, options, built)

    def experts(self, are_whole: bool) -> PortfolioSettings:
        return ON_SETS if are_whole else ON_ROWS

    def growth(self, extent: Extent) -> Growth:
        """`rounding_kernel` and docs/guarantees.md derive the factor of the rounding."""
        rounds = 1 + log(extent.count)
        rounding = GUARD + (1 + 1 / e) * rounds
        if (times := extent.most_times) > 1:
            sure = 2 * times if extent.has_penalties else 2
            rounding += sure + 2 * (1 + log(times * extent.count)) + rounds / e
        return Growth(extent.entries, lean=LEAN, rounding=rounding, greedy=extent.count)

    def forecasting(self) -> Forecasting:
        return forecasting_of(self, "set_cover", plan_for_elements)

    def parse(self, request: Any, number: int, terms: Terms) -> RowRun:
        sets = holders(request, self.labels, f"request {number}")
        if len(sets) < terms.times:  # That is an error, unless the element may be declined.
            row = incidence([set(self.labels.names(sets))], self.labels)
            sets = servable_rows(row, terms.spread(1), number).indices
        return RowRun(rows_of(np.array([0, len(sets)]), sets))

    def each(self, requests: Any) -> Iterable[Any]:
        elements = read_elements(requests, self.labels)
        if sparse.issparse(elements):
            return ElementMatrix(incidence(elements, self.labels, self.solutions.requests), self.labels)
        return listed_unless_lazy(requests, elements)

    def parse_all(self, requests: Any, first: int, terms: Terms) -> list[RowRun] | None:
        terms = terms.spread(len(requests))
        if isinstance(requests, ElementMatrix):
            matrix = servable_rows(requests.matrix, terms, first)
        else:
            try:
                matrix = servable_rows(incidence(iter(requests), self.labels, first), terms, first)
            except (InputError, InfeasibleError):  # In turn, the elements before the bad one are served.
                return None
        return [RowRun(rows_of(matrix.indptr, matrix.indices))]

    def serve(self, request: RowRun, terms: Terms) -> Served:
        (served,) = self.serve_run(request, terms)
        return served

    def serve_run(self, run: RowRun, terms: Terms) -> Iterator[Served]:
        return serve_rows(self.solutions, run.rows, terms, are_edges=False)

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        return batch.cover_rows(servable_rows(incidence(requests, self.labels), batch.terms, batch.first))

    def choices(self, request: RowRun) -> Array:
        return request.rows.indices

    def in_labels(self, request: RowRun, given: Any) -> list[Any]:
        return self.labels.names(request.rows.indices)

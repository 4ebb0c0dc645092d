"""What set cover and vertex cover share: each request is one row."""

import numpy as np

from pdla_core.inputs.rows import Rows
from pdla_core.inputs.terms import Terms
from pdla_core.jit import Array
from pdla_core.planning.solver import PlanningSolver

from .rounding_kernel import cover_elements


class RowSolver(PlanningSolver):
    __slots__ = ()

    def _run_rows(self, starts: Array, indices: Array, terms: Terms, are_edges: bool = False) -> None:
        """`terms` has an entry for each row. A row that cannot be served is empty, and has a penalty."""
        starts, indices = starts.astype(np.int64, copy=False), indices.astype(np.int64, copy=False)
        first = self._planners.first_taken(terms.penalty)
        self._serve_rows(starts[: first + 1], indices, terms, are_edges)
        for i in range(first, len(starts) - 1):
            own = Terms(terms.penalty[i : i + 1], terms.times[i : i + 1])
            request = self._request(indices[starts[i] : starts[i + 1]], own.penalty.item())
            with self._planned(request, may_propose=own.times.item() == 1):
                self._serve_rows(starts[i : i + 2], indices, own, are_edges)

    def _serve_rows(self, starts: Array, indices: Array, terms: Terms, are_edges: bool) -> None:
        rows = Rows(starts, indices, np.empty(0))
        if terms.penalty.min(initial=np.inf) < np.inf:
            self._make_room()
        arrays, done = self._engine.reserve(rows.longest + 1), 0
        for part in rows.batches():
            first, count = self._engine["requests"], len(part) - 1
            costs, declined = np.empty(count), np.empty(count, dtype=bool)
            own = terms.penalty[done : done + count], terms.times[done : done + count]
            solutions = arrays, self._ledger, self._portfolio.arrays
            cover_elements(*solutions, part, rows.indices, own, are_edges, costs, declined)
            self._record(costs)
            self._declined += (first + np.flatnonzero(declined)).tolist()
            done += count

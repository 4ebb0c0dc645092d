"""What set cover and vertex cover share: each request is one row."""

import numpy as np

from pdla_core.inputs.rows import Rows
from pdla_core.inputs.terms import Terms
from pdla_core.jit import Array
from pdla_core.rounding import RoundingSolver

from .rounding_kernel import cover_elements


class RowSolver(RoundingSolver):
    __slots__ = ()

    def _run_rows(self, starts: Array, indices: Array, terms: Terms, are_edges: bool = False) -> None:
        """`terms` has an entry for each row. A row that cannot be served is empty, and has a penalty."""
        rows = Rows(starts.astype(np.int64, copy=False), indices.astype(np.int64, copy=False), np.empty(0))
        if terms.penalty.min(initial=np.inf) < np.inf:
            self._make_room()
        arrays, done = self._engine.reserve(rows.longest + 1), 0
        for part in rows.batches():
            first, count = self._engine["requests"], len(part) - 1
            costs, declined = np.empty(count), np.empty(count, dtype=bool)
            own = terms.penalty[done : done + count], terms.times[done : done + count]
            solutions = arrays, self._ledger, self._rehearsal.arrays
            cover_elements(*solutions, part, rows.indices, own, are_edges, costs, declined)
            self._record(costs)
            self._declined += (first + np.flatnonzero(declined)).tolist()
            done += count

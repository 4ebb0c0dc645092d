"""One call of Clarabel. See `offline/process.py` for what a job is."""

from typing import Any

import numpy as np
from scipy import sparse


def solve(tell: Any, costs: Any, rows: Any, limits: Any, size: int) -> tuple[Any, Any] | None:
    """The last rows are a triangle of this size. Returns x and the triangle's dual, if it converges."""
    import clarabel

    linear = len(limits) - size * (size + 1) // 2
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.NonnegativeConeT(linear), clarabel.PSDTriangleConeT(size)]
    no_squares = sparse.csc_matrix((len(costs), len(costs)))
    found = clarabel.DefaultSolver(no_squares, costs, rows, limits, cones, settings).solve()
    solved = str(found.status) in ("Solved", "AlmostSolved")
    return (np.nan_to_num(found.x), np.nan_to_num(found.z)[linear:]) if solved else None

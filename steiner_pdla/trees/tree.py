"""Group Steiner on a tree of indices. Graphs, multicast and facility location all come down to it."""

import numpy as np

from pdla_core.engine.covering import Engine
from pdla_core.engine.ledger_kernel import Ledger
from pdla_core.engine.portfolio import Portfolio
from pdla_core.jit import Array

from .gkr_kernel import find_heavy_paths
from .min_cut_kernel import EDGE, new_span
from .tree_kernel import serve_group


class Tree:
    """A rooted tree or forest, given by the edge above each edge. It has no state of its own."""

    def __init__(self, parents: Array) -> None:
        self.edges, self.span = np.zeros(len(parents) + 1, EDGE), new_span(len(parents) + 1)
        self.edges["parent"] = np.append(parents, -1)  # The last is the penalty variable.
        find_heavy_paths(self.edges)

    def cover(
        self, engine: Engine, ledger: Ledger, portfolio: Portfolio, members: Array, penalty_var: int = -1
    ) -> Array:
        """Serve a group, and return the edges whose fractions may have risen.

        Members are known by the edge above them, and the root by −1.
        """
        if penalty_var >= 0:
            members = np.append(members, penalty_var)
        if members.min() < 0:
            members = members[:0]
        arrays = engine.reserve(len(members))
        size = serve_group(arrays, ledger, portfolio.arrays, self.edges, self.span, members)
        return self.span.node["edge"][:size]

"""Group Steiner on a tree of indices. Graphs, multicast and facility location all come down to it."""

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine
from pdla_core.engine.ledger_kernel import Ledger
from pdla_core.engine.portfolio import Portfolio
from pdla_core.online.book import Served
from pdla_core.online.solutions import Solutions

from .gkr_kernel import find_heavy_paths
from .min_cut_kernel import EDGE, new_span
from .tree_kernel import serve_group


class Tree:
    """A rooted tree or forest, given by the edge above each edge. It has no state of its own."""

    def __init__(self, parents: Array) -> None:
        self.edges = np.zeros(len(parents) + 1, EDGE)
        self.span = new_span(len(parents) + 1)
        self.edges["parent"] = np.append(parents, -1)  # The last is the penalty variable.
        find_heavy_paths(self.edges)

    def path_to_root(self, edge: int) -> Array:
        """Return this edge and all those above it. The root, which is −1, has none."""
        path = []
        while edge >= 0:
            path.append(edge)
            edge = self.edges["parent"][edge]
        return np.array(path, np.int64)

    def serve(self, solutions: Solutions, members: Array, penalty: float) -> Served:
        """Serve or decline a group, for the request loop."""

        def cover(penalty_var: int) -> Array:
            return self.cover(solutions.engine, solutions.ledger, solutions.portfolio, members, penalty_var)

        touched, was_declined = solutions.serve_or_decline(penalty, cover)
        return Served(solutions.cost, was_declined, touched, len(members))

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

"""Group Steiner on a tree of indices. Graphs, multicast and facility location all come down to it."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from pdla_core.engine.covering import ORACLE_OVERSHOOT, Engine
from pdla_core.engine.fields import State
from pdla_core.engine.ledger_kernel import Ledger
from pdla_core.inputs.options import engine_for
from pdla_core.jit import Array

from .span_kernel import EDGE, Span, new_span
from .tree_kernel import buy_path, serve_group


def cut_engine(costs: Array, lam: Any, method: Any) -> Engine:
    """An engine for rows that are cuts."""
    return engine_for(costs, 1.0, lam, method, lean=0.0, overshoot=ORACLE_OVERSHOOT)


class Tree:
    """A rooted tree or forest, given by the edge above each edge, with the state of its rounding trials."""

    def __init__(self, parents: Array) -> None:
        self.edges = np.zeros(len(parents), EDGE)
        self.edges["parent"] = parents
        self.held = np.zeros((len(parents), 0), np.uint8)
        self.largest = 0  # members in a group

    def state(self) -> State:
        weights, trials = self.edges["weight"].copy(), self.edges["trials"].copy()
        return {"largest": self.largest, "weights": weights, "trials": trials, "held": self.held.copy()}

    @classmethod
    def restored(cls, parents: Array, state: State) -> Self:
        tree = cls(parents)
        tree.largest, tree.held = state["largest"], state["held"]
        tree.edges["weight"], tree.edges["trials"] = state["weights"], state["trials"]
        return tree

    @cached_property
    def span(self) -> Span:
        return new_span(len(self.edges))

    def pick(self, engine: Engine, ledger: Ledger, members: Array) -> tuple[int, Array]:
        """Cover a group fractionally. Returns the member to connect, or −1, and the edges that it spans.

        Members are known by the edge above them, and the root by −1.
        """
        if members.min() < 0:
            members = members[:0]
        self.largest = max(self.largest, len(members))
        trials = self.largest.bit_length() * (engine["requests"] + 1).bit_length()
        if trials > 8 * self.held.shape[1]:
            wider = np.zeros((len(self.held), 8 * -(-trials // 64)), np.uint8)
            wider[:, : self.held.shape[1]] = self.held
            self.held = wider
        arrays = engine.reserve(len(members))
        member, size = serve_group(arrays, ledger, self.edges, self.held, self.span, members, trials)
        return member, self.span.node["edge"][:size]

    def cover(self, engine: Engine, ledger: Ledger, members: Array) -> Array:
        """Serve a group, and return the edges whose fractions may have risen."""
        member, touched = self.pick(engine, ledger, members)
        if member >= 0:
            buy_path(engine.arrays, ledger, self.edges, self.span.heap, member)
        return touched

    def renew(self, edges: Array) -> None:
        """Forget the trials of leaf edges that now stand for other ones."""
        self.edges["weight"][edges] = self.edges["trials"][edges] = self.held[edges] = 0

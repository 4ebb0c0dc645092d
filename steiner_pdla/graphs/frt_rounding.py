"""The fallback of the rounding on graphs: the tree solver on a random embedding, mapped back to paths."""

from math import inf
from typing import Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine
from pdla_core.engine.fields import State
from pdla_core.engine.ledger import enlarged_ledger, ledger_state, new_ledger, purchases, restored_ledger
from pdla_core.engine.penalty_kernel import close_penalty, open_penalty
from pdla_core.engine.portfolio import Portfolio
from pdla_core.inputs.options import cut_engine
from steiner_pdla.network import OUT_OF_REACH, Network
from steiner_pdla.trees.tree import Tree

from .embedding import Embedding, cluster_advice, embed
from .general_kernel import mark_path
from .search_kernel import Search


class FrtRounding:
    def __init__(self, network: Network, search: Search, engine: Engine, seed: int) -> None:
        reachable = np.flatnonzero(network.above != OUT_OF_REACH)
        lengths = np.append(search.lengths[:-1], inf)
        self.embedding = embed(search.graph, lengths, reachable, network.root, seed)
        self.engine = cut_engine(self.embedding.costs, engine["lam"], engine.method)
        self.ledger = new_ledger(len(self.embedding.costs), "randomized", seed)
        self.marks = np.zeros(len(network) + 1)  # 1 on the paths that the bought tree edges stand for
        self.marks[network.built] = 1.0
        self.mapped = 0  # how many of those are marked
        self._prepare(network)
        self.set_advice(engine.advice)

    def _prepare(self, network: Network) -> None:
        self.network = network
        self.tree = Tree(self.embedding.parents)
        self._idle = Portfolio()
        self._target = np.zeros(len(network.nodes) + 1, dtype=bool)
        self.ledger = enlarged_ledger(self.ledger, len(self.engine.make_room().var))

    def state(self) -> State:
        return {
            "embedding": {
                name: getattr(self.embedding, name) for name in ("parents", "costs", "centres", "leaf")
            },
            "engine": self.engine.state(),
            "ledger": ledger_state(self.ledger),
            "on_paths": self.marks[:-1] > 0,
            "mapped": self.mapped,
        }

    @classmethod
    def restored(cls, network: Network, state: State) -> Self:
        frt = cls.__new__(cls)
        frt.embedding = Embedding(**state["embedding"])
        frt.engine = Engine.restored(state["engine"])
        frt.ledger = restored_ledger(state["ledger"], frt.engine["size"])
        frt.marks = np.append(state["on_paths"], 0.0)
        frt.mapped = state["mapped"]
        frt._prepare(network)
        return frt

    def set_advice(self, advice: Array) -> None:
        self.engine.set_advice(cluster_advice(self.embedding, self.network.ends, advice[: len(self.network)]))

    def cover(self, members: Array, penalty: float) -> None:
        """The penalty is a length. The last mark says whether the group is declined."""
        penalty_var = open_penalty(self.engine.arrays, self._idle.arrays, penalty) if penalty < inf else -1
        self.tree.cover(self.engine, self.ledger, self._idle, self.embedding.leaf[members], penalty_var)
        self.marks[-1] = penalty_var >= 0 and close_penalty(
            self.engine.arrays, self.ledger, self._idle.arrays
        )

    def marked(self, search: Search) -> Array:
        """1 on the shortest paths between the centres of the bought tree edges, and 0 elsewhere."""
        parents, _, centres, _ = self.embedding
        for e in purchases(self.ledger, self.mapped):
            above = centres[parents[e]] if parents[e] >= 0 else self.network.root
            self._target[above] = True
            mark_path(search, self.marks, centres[e : e + 1], self._target)
            self._target[above] = False
            self.mapped += 1
        return self.marks

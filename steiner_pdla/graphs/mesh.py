"""Group Steiner on a graph with cycles: the engine on its cuts, and one path bought for each group."""

from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from pdla_core.engine.covering import Engine
from pdla_core.engine.fields import State
from pdla_core.engine.ledger import ledger_state, new_ledger, purchases, restored_ledger
from pdla_core.engine.ledger_kernel import FRACTIONAL, GUARDED, TIE, Ledger, buy_all, guard_admits
from pdla_core.engine.methods_kernel import shortcut_admitted
from pdla_core.engine.records import ADVICE_COVERS
from pdla_core.jit import Array
from pdla_graphs.intake import link_matrix
from steiner_pdla.network import OUT_OF_REACH, Network
from steiner_pdla.trees.tree import Tree, cut_engine

from .cuts import minimum_cut
from .embedding import Embedding, cluster_advice, embed
from .graph_kernel import Adjacency, adjacency, saturate, shortest_path, sweep

CUT_BUDGET = 20_000  # Edges that one group's minimum cuts may look at before a sweep takes over.


class Mesh:
    """Serves groups on the root's component. Members are nodes."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.joined = self.only(network.root)  # the nodes of the bought tree
        self.detour: Detour | None = None

    def state(self) -> State:
        return {"joined": np.flatnonzero(self.joined), "detour": self.detour and self.detour.state()}

    @classmethod
    def restored(cls, network: Network, state: State) -> Self:
        mesh = cls(network)
        mesh.joined[state["joined"]] = True
        mesh.detour = state["detour"] and Detour.restored(state["detour"])
        return mesh

    def rejoin(self, held: Array) -> None:
        """Take the tree to be what the root reaches over these edges."""
        links = link_matrix(self.network.ends[held], len(self.joined))
        self.joined[:] = False
        self.joined[breadth_first_order(links, self.network.root, directed=False)[0]] = True

    @cached_property
    def graph(self) -> Adjacency:
        return adjacency(self.network.ends, len(self.network.nodes))

    def only(self, node: int) -> Array:
        return np.arange(len(self.network.nodes)) == node

    def levelled(self, lengths: Array) -> Array:
        """Lengths in units of the dearest edge, to 30 bits, so that rounding errors do not break ties."""
        mantissa, exponent = np.frexp(lengths / (self.network.costs.max(initial=0.0) or 1.0))
        return np.ldexp(np.rint(mantissa * 2.0**30), exponent - 30)

    def path(self, lengths: Array, members: Array, targets: Array) -> Array:
        return shortest_path(self.graph, self.levelled(lengths), members, targets)[0]

    def cover(self, engine: Engine, ledger: Ledger, members: Array) -> None:
        if self.network.root in members:
            engine.open_request([True] * engine.advice.shape[1])
            engine.close_request()
            return
        covered_by = [self._covers(advice, members) for advice in engine.advice.T]
        engine.open_request(covered_by)
        self._grow_moat(engine, members)
        rounding = ledger.books["rounding"].item()
        if engine.method in ("greedy", "follow"):
            trust = engine.advice[:, 0] if engine.method == "follow" and any(covered_by) else 0.0
            path = self._path_out(self.network.costs * (1 + 1e-6 - trust), members)
            saturate(engine.arrays, path)
            engine.close_request()
        else:
            self._cover_cuts(engine, members)
            engine.close_request()
            if rounding == FRACTIONAL:
                return
            path = self._pick(engine, ledger, members, rounding == GUARDED)
        self.joined[self.network.ends[path]] = True
        if rounding != FRACTIONAL:
            buy_all(engine.arrays, ledger, path)

    def _path_out(self, lengths: Array, members: Array) -> Array:
        """The shortest path from the bought tree to the group."""
        return members[:0] if self.joined[members].any() else self.path(lengths, members, self.joined)

    def _cut(self, capacities: Array, members: Array) -> Array:
        return minimum_cut(self.network.ends, capacities, len(self.joined), self.network.root, members)

    def _has_path(self, usable: Array, members: Array) -> bool:
        lengths = np.where(usable, 1.0, np.inf)
        return len(shortest_path(self.graph, lengths, members, self.only(self.network.root))[0]) > 0

    def _covers(self, advice: Array, members: Array) -> bool:
        if self._has_path(advice >= ADVICE_COVERS, members):
            return True
        return (
            self._has_path(advice > 0, members) and advice[self._cut(advice, members)].sum() >= ADVICE_COVERS
        )

    def _grow_moat(self, engine: Engine, members: Array) -> None:
        """Raise the lower bound by the duals of the balls around the group that miss the root."""
        slack, root, (tails, heads) = engine.column("slack"), self.network.root, self.network.ends.T
        radius = shortest_path(self.graph, slack.copy(), members, self.only(root))[1]
        slack[:] = np.maximum(slack - np.abs(radius[tails] - radius[heads]), 0.0)
        engine.arrays.state["lower_bound"] += radius[root]

    def _cover_cuts(self, engine: Engine, members: Array) -> None:
        work = engine.column("work")
        if self._has_path(work >= 1.0, members):
            return
        looked_at = 0
        while True:
            looked_at += int(np.count_nonzero(work)) + 100
            if looked_at > CUT_BUDGET:
                sweep(engine.reserve(len(work)), self.graph, members, self.network.root)
                if self._shortcut(engine, members):
                    return
                looked_at = 0
            if not engine.push(self._cut(work, members), 1.0, by_row=True, with_bound=False):
                return

    def _shortcut(self, engine: Engine, members: Array) -> bool:
        """Finish the group by raising one path to 1, if the engine has the credit for that."""
        unpaid = self.network.costs * (1.0 - engine.column("work"))
        path = self.path(unpaid, members, self.only(self.network.root))
        if not shortcut_admitted(engine.arrays, float(unpaid[path].sum())):
            return False
        saturate(engine.arrays, path)
        return True

    def _pick(self, engine: Engine, ledger: Ledger, members: Array, guarded: bool) -> Array:
        costs = self.network.costs
        path = self._path_out(costs * (1.0 - engine.column("x") + TIE), members) if guarded else members[:0]
        settled = self.joined[members].any() or (
            guarded and guard_admits(ledger, float(costs[path].sum()), engine["cost"])
        )
        if self.detour is None and not settled:
            self.detour = Detour(self, engine, int(ledger.books["seed"].item()))
        if self.detour is not None:  # It sees every later group, so that its input owes nothing to its coins.
            self.detour.cover(self, engine, members)
            if not settled:
                return self._path_out(np.where(self.detour.mapped(self), costs, np.inf), members)
        return path


class Detour:
    """The guard's fallback: the tree solver on a random embedding, with its edges mapped back to paths."""

    def __init__(self, mesh: Mesh, engine: Engine, seed: int) -> None:
        network = mesh.network
        reachable = np.flatnonzero(network.above != OUT_OF_REACH)
        self.embedding = embed(mesh.graph, mesh.levelled(network.costs), reachable, network.root, seed)
        self.tree = Tree(self.embedding.parents)
        self.engine = cut_engine(self.embedding.costs, engine["lam"], engine.method)
        self.ledger = new_ledger(len(self.embedding.costs), "randomized", seed)
        self.advice = np.zeros((len(network), 0))  # the graph's advice as last translated
        self.on_paths = np.zeros(len(network), dtype=bool)
        self.done = 0  # tree edges mapped so far

    def state(self) -> State:
        return {
            "embedding": self.embedding._asdict(),
            "tree": self.tree.state(),
            "engine": self.engine.state(),
            "ledger": ledger_state(self.ledger),
            "advice": self.advice,
            "on_paths": self.on_paths.copy(),
            "mapped": self.done,
        }

    @classmethod
    def restored(cls, state: State) -> Self:
        detour = cls.__new__(cls)
        detour.embedding = embedding = Embedding(**state["embedding"])
        detour.tree = Tree.restored(embedding.parents, state["tree"])
        detour.engine = Engine.restored(state["engine"])
        detour.ledger = restored_ledger(state["ledger"], len(embedding.costs))
        detour.advice, detour.on_paths, detour.done = state["advice"], state["on_paths"], state["mapped"]
        return detour

    def cover(self, mesh: Mesh, engine: Engine, members: Array) -> None:
        if not np.array_equal(self.advice, engine.advice):
            self.advice = engine.advice.copy()
            self.engine.set_advice(cluster_advice(self.embedding, mesh.network.ends, self.advice))
        self.tree.cover(self.engine, self.ledger, self.embedding.leaf[members])

    def mapped(self, mesh: Mesh) -> Array:
        """Flags the graph edges on shortest paths between the centres of the bought tree edges."""
        parents, _, centres, _ = self.embedding
        for e in purchases(self.ledger, self.done):
            above = centres[parents[e]] if parents[e] >= 0 else mesh.network.root
            self.on_paths[mesh.path(mesh.network.costs, centres[e : e + 1], mesh.only(above))] = True
            self.done += 1
        return self.on_paths

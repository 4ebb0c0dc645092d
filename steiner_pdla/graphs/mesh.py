"""Group Steiner on a graph with cycles: the engine on its cuts, and one path bought for each group."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, Self

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from pdla_core import InputError
from pdla_core.engine.covering import Engine
from pdla_core.engine.fields import State
from pdla_core.engine.ledger_kernel import Ledger
from pdla_core.engine.rehearsal import Rehearsal
from pdla_core.engine.rulebook_kernel import REAL
from pdla_core.jit import Array, entry_point
from pdla_graphs.intake import link_matrix
from steiner_pdla.network import Network

from .detour import Detour
from .futures import soundness
from .mesh_kernel import ALLOWANCE, PLACE, Frontiers, adapt_group, buy_marked_path, serve_directly
from .search_kernel import new_search

PATIENCE = 300_000_000  # arcs that `phased` may look at for one group, which takes some seconds
KEPT = 8  # members of groups that are remembered, for each node of the graph


class Mesh:
    """Serves groups on the root's component. Members are nodes."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.search = new_search(network.ends, len(network.nodes), network.costs)
        root = np.arange(len(network.nodes)) == network.root
        place, nobody = (
            np.array([(network.root, ALLOWANCE, PATIENCE)], PLACE),
            np.zeros((0, len(root)), dtype=bool),
        )
        self.frontiers = Frontiers(
            place, root, root.copy(), root.copy(), nobody, nobody.astype(np.int64), np.tile(root, (3, 1))
        )
        self.detour: Detour | None = None
        self._code: dict[Any, Any] = {}
        # The certificate's groups. Any of them give a true bound, so memory can stay linear in the graph.
        self.groups: dict[bytes, None] = {}
        self._room = KEPT * len(root)

    def _keep(self, members: Array) -> None:
        if len(members) <= self._room and (key := members.astype(np.int64).tobytes()) not in self.groups:
            self.groups[key], self._room = None, self._room - len(members)

    def state(self) -> State:
        frontiers = self.frontiers
        return {
            "allowance": frontiers.place["allowance"].item(),
            "core": frontiers.core.copy(),
            "joined": frontiers.joined.copy(),
            "shadows": frontiers.shadows.copy(),
            "groups": [np.frombuffer(members, np.int64).tolist() for members in self.groups],
            "detour": self.detour and self.detour.state(),
        }

    @classmethod
    def restored(cls, network: Network, engine: Engine, state: State) -> Self:
        mesh = cls(network)
        mesh.frontiers.place["allowance"] = state["allowance"]
        flags = {name: np.array(state[name], order="C") for name in ("core", "joined", "shadows")}
        mesh.frontiers = mesh.frontiers._replace(**flags, **mesh._advised(engine))
        mesh.detour = state["detour"] and Detour.restored(network, state["detour"])
        for members in state["groups"]:
            mesh._keep(np.array(members))
        if mesh.detour and state["detour"].get("advice_is_stale"):  # Version 1 told it at the next group.
            mesh.detour.set_advice(engine.advice)
        return mesh

    def _reached(self, held: Array) -> Array:
        """Flags the nodes that the root reaches over these edges."""
        flags = self.frontiers.at_root.copy()
        links = link_matrix(self.network.ends[held[: len(self.network)]], len(flags))
        flags[breadth_first_order(links, self.network.root, directed=False)[0]] = True
        return flags

    def _advised(self, engine: Engine) -> dict[str, Array]:
        cores = [self._reached(advice >= 1.0) for advice in engine.advice.T]
        shape = len(cores), len(self.network.nodes)
        return {"advised": np.array(cores, dtype=bool).reshape(shape), "cut_off": np.zeros(shape, np.int64)}

    def set_advice(self, engine: Engine, rehearsal: Rehearsal) -> None:
        """Call it once the engine and the rehearsal have the new advice."""
        shadows, self._code = self.frontiers.shadows, {}
        if rehearsal:
            shadows = np.ascontiguousarray(rehearsal.carried(shadows.T, len(rehearsal.arrays.shadow)).T)
        self.frontiers = self.frontiers._replace(**self._advised(engine), shadows=shadows)
        for k in np.flatnonzero(rehearsal.arrays.record["count"] == 0):
            advised = engine.advice[:, k], self.frontiers.advised[k]
            rehearsal.arrays.record["soundness"][k] = soundness(self.network, self.search.graph, *advised)
        if self.detour is not None:
            self.detour.set_advice(engine.advice)

    def rejoin(self, engine: Engine, rehearsal: Rehearsal, held: Array) -> None:
        """The real solution was rewritten, and has the whole of these edges."""
        if rehearsal:
            self.frontiers.shadows[REAL] = self._reached(held)
        else:
            self.frontiers.joined[:] = self._reached(held)
            self.frontiers.core[:] = self._reached(engine.column("work") >= 1.0)

    @contextmanager
    def _undone_if_too_long(self, engine: Engine) -> Iterator[None]:
        arrays = (
            engine.arrays.state,
            engine.arrays.var,
            engine.arrays.adviser,
            self.frontiers.place,
            self.frontiers.core,
        )
        before = [array.copy() for array in arrays]
        yield
        if self.frontiers.place["allowance"] < 0:
            for array, old in zip(arrays, before, strict=True):
                array[:] = old
            raise InputError(
                f"request {engine['requests']}: method 'phased' needs too many cuts for this group, as it "
                "takes no shortcuts; use 'adaptive' or 'direct' on a graph of this size"
            )

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """The arrays keep their types until the advice changes, so the machine code is looked up once."""
        if self._code.get(kernel) is None:
            self._code[kernel] = entry_point(kernel, *arguments)
        return (self._code[kernel] or kernel)(*arguments)

    def cover(self, engine: Engine, ledger: Ledger, rehearsal: Rehearsal, members: Array) -> Array:
        """Serve a group, and return the edges whose fractions may have risen."""
        arguments = (engine.reserve(len(self.network)), ledger, rehearsal.arrays, self.search)
        with self._undone_if_too_long(engine) if engine.method == "phased" else nullcontext():
            served = self._call(serve_directly, *arguments, self.frontiers, members)
        self._keep(members)
        if self.detour is None and not served:
            self.detour = Detour(self.network, self.search, engine, int(ledger.books["seed"].item()))
        if self.detour is not None:  # It sees every later group, so that its input owes nothing to its coins.
            self.detour.cover(members)
            if not served:
                buy_marked_path(*arguments, self.frontiers.joined, self.detour.marked(self.search), members)
        if rehearsal:
            self._call(adapt_group, *arguments, self.frontiers, members)
        return self.search.touched[: self.search.counts["touched"].item()]

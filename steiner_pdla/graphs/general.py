"""Group Steiner on a graph with cycles: the engine on its cuts, and one path bought for each group."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import lru_cache
from itertools import accumulate, islice, repeat
from math import inf
from typing import Any, Self

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine
from pdla_core.engine.fields import State
from pdla_core.engine.ledger_kernel import Ledger
from pdla_core.engine.portfolio import Portfolio
from pdla_core.engine.rulebook_kernel import REAL
from pdla_core.jit import entry_point
from pdla_graphs.intake import reached_from
from steiner_pdla.network import Network

from .frt_rounding import FrtRounding
from .general_kernel import ALLOWANCE, PLACE, Frontiers, adapt_group, buy_marked_path, serve_groups
from .moats import moat_bound, nearest_sources
from .scenarios import soundness
from .search_kernel import lengths_of, new_search

PATIENCE = 300_000_000  # arcs that `phased` may look at for one group, which takes some seconds
KEPT = 8  # members of groups that are remembered, for each node of the graph
ASCENT_GAP = 1.2  # Shortcuts grow by this factor from one ascent to the next, so that there are few.


@lru_cache(maxsize=1)
def _length_of(penalty: float, unit: float) -> float:
    """Return a penalty as a length of the search. Most requests have the same one as the request before."""
    return lengths_of(np.array([penalty]), unit).item()


class GeneralGraph:
    """Serves groups on the root's component. Members are nodes.

    One more node hangs from the root by the penalty, and is a member of each group that may be declined.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        size = len(network.nodes)
        ends = np.vstack([network.ends, np.array([[network.root, size]], network.ends.dtype)])
        self.search = new_search(ends, size + 1, np.append(network.costs, 0.0))
        self.search.lengths[-1] = inf
        self._unit = network.costs.max(initial=0.0) or 1.0
        root = self._reached(network.built)
        place = np.array([(network.root, ALLOWANCE, PATIENCE, 0.0, 0)], PLACE)
        nobody = np.zeros((0, len(root)), dtype=bool)
        self.frontiers = Frontiers(
            place,
            at_root=root,
            core=root.copy(),
            joined=root.copy(),
            advised=nobody,
            cut_off=nobody.astype(np.int64),
            experts=np.tile(root, (3, 1)),
            from_root=np.zeros(size + 1),
        )
        self.frt: FrtRounding | None = None
        self._code: Any = None  # of `serve_groups`. The arrays keep their types until the advice changes.
        # The certificate's groups. Any of them give a true bound, so memory can stay linear in the graph.
        self.groups: dict[bytes, float] = {}  # with the sum of their penalties
        self._room = KEPT * size
        self._groups_before = 0  # how many of those came before the advice

    def _keep(self, members: Array, penalty: float) -> None:
        """Remember a group for the lower bound, if there is room."""
        if (key := members.astype(np.int64).tobytes()) in self.groups:
            self.groups[key] += penalty
        elif len(members) <= self._room:
            self.groups[key] = penalty
            self._room = self._room - len(members)

    def state(self) -> State:
        frontiers = self.frontiers
        return {
            "allowance": frontiers.place["allowance"].item(),
            "next_ascent": frontiers.place["next_ascent"].item(),
            "groups_before": self._groups_before,
            "core": frontiers.core[:-1].copy(),
            "joined": frontiers.joined[:-1].copy(),
            "shadows": frontiers.experts[:, :-1].copy(),
            "groups": [np.frombuffer(members, np.int64).tolist() for members in self.groups],
            "penalties": np.array(list(self.groups.values())),
            "detour": self.frt and self.frt.state(),
        }

    @classmethod
    def restored(cls, network: Network, engine: Engine, state: State) -> Self:
        general = cls(network)
        general.frontiers.place["allowance"] = state["allowance"]
        general.frontiers.place["next_ascent"] = state["next_ascent"]
        general._groups_before = state["groups_before"]
        flags = {
            field: np.ascontiguousarray(np.insert(state[name], len(network.nodes), False, axis=-1))
            for field, name in (("core", "core"), ("joined", "joined"), ("experts", "shadows"))
        }
        general.frontiers = general.frontiers._replace(**flags, **general._advised(engine))
        general.frt = state["detour"] and FrtRounding.restored(network, state["detour"])
        for members, penalty in zip(state["groups"], state.get("penalties", repeat(inf)), strict=False):
            general._keep(np.array(members), float(penalty))
        if general.frt and state["detour"].get("advice_is_stale"):  # Version 1 told it at the next group.
            general.frt.set_advice(engine.advice)
        return general

    def _reached(self, held: Array) -> Array:
        """Flag the nodes that the root reaches over these edges."""
        network = self.network
        return reached_from(network.root, network.ends[held[: len(network)]], len(network.nodes) + 1)

    def _advised(self, engine: Engine) -> dict[str, Array]:
        """Return for each adviser the nodes that its whole edges join to the root."""
        cores = [self._reached(advice >= 1.0) for advice in engine.advice.T]
        shape = len(cores), len(self.network.nodes) + 1
        frontiers = {
            "advised": np.array(cores, dtype=bool).reshape(shape),
            "cut_off": np.zeros(shape, np.int64),
        }
        if cores and not self.frontiers.from_root.any():
            lengths = nearest_sources(self.search, np.array([self.network.root]))[1]
            frontiers["from_root"] = self._unit * lengths
        return frontiers

    def set_advice(self, engine: Engine, portfolio: Portfolio) -> None:
        """Call it once the engine and the portfolio have the new advice."""
        experts = self.frontiers.experts
        self._code = None
        self._groups_before = len(self.groups)
        self.frontiers.place["next_ascent"] = engine["shortcuts"]
        if portfolio:
            experts = np.ascontiguousarray(portfolio.carried(experts.T, len(portfolio.arrays.expert)).T)
        self.frontiers = self.frontiers._replace(**self._advised(engine), experts=experts)
        for k in np.flatnonzero(portfolio.arrays.record["count"] == 0):
            advised = engine.advice[:, k], self.frontiers.advised[k]
            portfolio.arrays.record["soundness"][k] = soundness(self.network, self.search.graph, *advised)
        if self.frt is not None:
            self.frt.set_advice(engine.advice)

    def rejoin(self, engine: Engine, portfolio: Portfolio, held: Array) -> None:
        """The real solution was rewritten, and has the whole of these edges."""
        if portfolio:
            self.frontiers.experts[REAL] = self._reached(held)
        else:
            self.frontiers.joined[:] = self._reached(held)
            self.frontiers.core[:] = self._reached(engine.column("work") >= 1.0)

    @contextmanager
    def _undone_if_too_long(self, engine: Engine) -> Iterator[None]:
        """Put the engine back and raise `InputError` if `phased` gives up on a group."""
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

    def cover(
        self, engine: Engine, ledger: Ledger, portfolio: Portfolio, members: Array, penalty_var: int = -1
    ) -> Array:
        """Serve a group, and return the edges whose fractions may have risen."""
        if penalty_var < 0:
            self._cover(engine, ledger, portfolio, [members])
            self._keep(members, inf)
        else:
            penalty = engine.column("cost").item(penalty_var)
            frontiers = self.frontiers
            self.search.lengths[-1] = _length_of(penalty, self._unit)
            frontiers.from_root[-1] = penalty
            try:
                self._cover(engine, ledger, portfolio, [np.concatenate([members, [len(self.network.nodes)]])])
            finally:
                self.search.lengths[-1] = inf
                frontiers.core[-1] = frontiers.joined[-1] = frontiers.experts[:, -1] = False
            self._keep(members, penalty)
        self._renew_credit(engine)
        return self.search.touched[: self.search.counts["touched"].item()]

    def cover_many(self, engine: Engine, ledger: Ledger, portfolio: Portfolio, groups: list[Array]) -> Array:
        """Serve one or more of these groups, which have no penalty. Returns the cost after each."""
        costs = self._cover(engine, ledger, portfolio, groups)
        for members in groups[: len(costs)]:
            self._keep(members, inf)
        self._renew_credit(engine)
        return costs

    def _renew_credit(self, engine: Engine) -> None:
        """If shortcuts are short of credit, find a better lower bound. That is far quicker than more cuts."""
        place = self.frontiers.place
        state = engine.arrays.state
        if not place["needs_ascent"].item():
            return
        overall = lately = moat_bound(self.network, self.search, self._unit, self.groups)
        if self._groups_before:
            new_groups = dict(islice(self.groups.items(), self._groups_before, None))
            lately = moat_bound(self.network, self.search, self._unit, new_groups)
        state["certified"] = max(2 * overall, engine["certified"])
        state["certified_lately"] = max(2 * lately, engine["certified_lately"])

        before = engine["shortcuts_before"]
        place["next_ascent"] = before + ASCENT_GAP * (engine["shortcuts"] - before)
        place["needs_ascent"] = 0

    def _cover(self, engine: Engine, ledger: Ledger, portfolio: Portfolio, groups: list[Array]) -> Array:
        """Serve as many of the groups as one call of the kernel may, and return the cost after each."""
        groups = groups[:1] if self.frt or self._code is None or engine.method == "phased" else groups
        shared = (engine.reserve(len(self.network) + 1), ledger, portfolio.arrays, self.search)
        starts = np.array([0, *accumulate(map(len, groups))])
        costs = np.empty(len(groups))
        arguments = (*shared, self.frontiers, starts, np.concatenate(groups), costs)
        self._code = self._code or entry_point(serve_groups, *arguments)
        with self._undone_if_too_long(engine) if engine.method == "phased" else nullcontext():
            served = (self._code or serve_groups)(*arguments)
        has_path = served == len(groups) or bool(self.frontiers.place["needs_ascent"].item())
        if self.frt is None and has_path:
            return costs[:served]
        self._round_on_embedding(engine, ledger, portfolio, groups[-1 if has_path else served], has_path)
        if not has_path:
            costs[served] = (portfolio.arrays.ledger if portfolio else ledger).books["cost"].item()
        return costs[: served + 1]

    def _round_on_embedding(
        self, engine: Engine, ledger: Ledger, portfolio: Portfolio, members: Array, has_path: bool
    ) -> None:
        """Once there is an embedding it sees every group, so that its input owes nothing to its coins."""
        if self.frt is None:
            self.frt = FrtRounding(self.network, self.search, engine, int(ledger.books["seed"].item()))
        self.frt.cover(members[members < len(self.network.nodes)], self.search.lengths[-1])
        if not has_path:
            shared = (engine.arrays, ledger, portfolio.arrays, self.search)
            buy_marked_path(*shared, self.frontiers.joined, self.frt.marked(self.search), members)
            if portfolio:
                adapt_group(*shared, self.frontiers, members)

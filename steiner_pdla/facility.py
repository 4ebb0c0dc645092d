"""Online non-metric facility location: clients arrive, and each is assigned to an open facility for good."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdla_core import InputError, Selection
from pdla_core.batching import Batch
from pdla_core.engine.fields import State
from pdla_core.engine.rehearsal import Repertoire
from pdla_core.engine.rehearsal_kernel import Priors
from pdla_core.engine.rulebook_kernel import AS_DIRECT, REAL
from pdla_core.inputs.advice import Seer
from pdla_core.inputs.labels import labelled_costs
from pdla_core.inputs.options import ledger_for
from pdla_core.inputs.rows import Rows
from pdla_core.jit import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.results import LaterBound
from pdla_core.solver import Decision, RoundingSolver

from .facilities import memory
from .facilities.clients import read_client, read_clients
from .facilities.direct_kernel import Yard
from .facilities.foresight import foresee_clients
from .facilities.market import Market, merged
from .facilities.memory import Memory
from .facilities.memory_kernel import recount
from .facilities.offline import SiteShop
from .facilities.rules_kernel import RULES
from .facilities.serving_kernel import clients_ahead, serve_clients
from .trees.tree import Tree, cut_engine

ON_FACILITIES = Repertoire(
    "facilities",
    Priors(advice=20, reach=4, forecast=6),
    trusts=(0.5, 0.8),
    for_forecasts=("by_forecast", 0.0),
    rules=RULES,
)


@dataclass(kw_only=True, repr=False, eq=False)
class FacilityResult(Selection):
    """`chosen` holds the open facilities. `cost` is their opening costs plus the connection costs."""

    assignments: list[Any]  # each client's facility; empty without rounding


class OnlineFacilityLocation(RoundingSolver):
    """`online_facility_location`, one client at a time.

    >>> solver = OnlineFacilityLocation({"east": 2, "west": 9})
    >>> solver.cover({"east": 1, "west": 1}), solver.assignment(-1)
    (['east'], 'east')
    """

    __slots__ = ("_assigned", "_memory", "_yard")

    def __init__(
        self,
        costs: Any,
        advice: Any = None,
        lam: float = 0.1,
        *,
        method: str = "adaptive",
        rounding: str | None = "guarded",
        seed: int | None = 0,
        history: bool = True,
    ) -> None:
        facilities, opening = labelled_costs(costs, "facility")
        count = len(facilities)
        self._ledger = ledger_for(2 * count, rounding, seed)
        self._yard, self._assigned = _yard(count), list[int]()
        super().__init__(
            cut_engine(np.pad(opening, (0, count)), lam, method), facilities, None, method, history
        )
        self._memory = Memory.empty(count, len(self._rehearsal.arrays.shadow))
        if advice is not None:
            self.set_advice(advice)

    def _state(self) -> State:
        return super()._state() | {"assigned": self._assigned[:], "clients": self._memory.state()}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        count, clients = len(self._labels), state["clients"]
        self._yard, self._assigned = _yard(count), state["assigned"]
        solutions = len(self._rehearsal.arrays.shadow)
        self._memory = Memory.empty(count, solutions) if clients is None else Memory.restored(clients)

    def _repertoire(self) -> Repertoire:
        return ON_FACILITIES

    def _seer(self) -> Seer:
        return Seer(
            "facility_location", lambda *given: foresee_clients(self._labels, self._still_to_pay(), *given)
        )

    def set_advice(self, advice: Any) -> None:
        super().set_advice(advice)
        self._memory.carry(len(self._rehearsal.arrays.shadow))

    def cover(self, request: Any) -> Any:
        """Serve a client, given by its connection costs. Returns the facilities opened for it.

        With `rounding=None` it returns how far each facility's fraction rose.
        """
        links, mark = read_client(request, self._labels, self._place()), self._mark()
        self._run(links)
        return self._news(mark, links.indices)

    def cover_all(self, requests: Any) -> None:
        try:
            for rows in read_clients(requests, self._labels, self._engine["requests"]):
                self._run(rows)
        finally:
            self._forget_news()

    def _run(self, rows: Rows) -> None:
        engine, rehearsal = self._engine.reserve(rows.longest), self._rehearsal.arrays
        limits = memory.MOST_CLIENTS, memory.MOST_LINKS
        taken = np.zeros(len(rehearsal.shadow) + AS_DIRECT + 1, np.int64)
        starts, sites, costs = rows
        while (count := len(starts) - 1) > 0:
            if self._rehearsal:
                self._memory = self._memory.with_room(int(starts[1] - starts[0]))
            assigned, history = np.empty(count, np.int64), np.empty(count)
            arrays = (engine, self._ledger, rehearsal, self._memory.arrays, self._yard)
            served = serve_clients(*arrays, (starts, sites, costs), limits, taken, assigned, history)
            if self._integral and not rehearsal.tally["waiting"].item():
                self._assigned += assigned[:served].tolist()
            self._record(history[:served])
            starts = starts[served:]

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        """What a site would have saved earlier clients, and may save later ones, comes off its cost."""
        count, arrays = len(self._labels), self._rehearsal.arrays
        prices = (batch.prices() * (1 - batch.held))[:count] - batch.before["clients"]["saved"][:, REAL]
        if ahead := clients_ahead(arrays, batch.leader):
            prices -= ahead * arrays.outlook.hope["left"][:count, arrays.shadow["adviser"][batch.leader]]
        rows, kinds = merged(read_clients(requests, self._labels, 0))
        shop = SiteShop(Market.of(np.maximum(prices, 0.1 * self._still_to_pay()), rows, np.bincount(kinds)))
        seats = shop.seats(shop.planned() | (batch.held[:count] >= 1))[kinds]
        links, sites = float(seats["cost"].sum()), np.array(list(dict.fromkeys(seats["site"].tolist())))
        if not batch.buy(sites, besides=links):
            return False
        arrays.shadow["cost"][REAL] += links
        if self._integral:
            arrays.ledger.books["cost"] += links
            self._assigned += seats["site"].tolist()
        self._recount(sites)
        return True

    def _recount(self, sites: Array) -> None:
        for site in sites.tolist():
            recount(self._memory.arrays, site, REAL)

    def _replay(self, decisions: Iterable[Decision]) -> None:
        decisions, first = list(decisions), len(self._assigned)
        super()._replay(decisions)
        self._assigned[first:] = [
            self._labels.index[site] for decision in decisions for site in decision.assignments
        ]
        if decisions and not (self._integral or self._rehearsal):  # The engine no longer has the links.
            self._engine.arrays.state["cost"] = decisions[-1].cost

    def _purchases_changed(self) -> None:
        if self._rehearsal:
            self._recount(np.flatnonzero(self._rehearsal.x[: len(self._labels)] >= 1))

    def _figures(self) -> dict[str, Any]:
        figures = super()._figures()
        if self._memory.arrays.used["clients"].item():
            find = self._memory.bound(self._engine.column("cost")[: len(self._labels)].copy())
            figures["lower_bound"] = LaterBound(figures["lower_bound"], find, figures["cost"])
        return figures

    def assignment(self, client: int) -> Any:
        """The facility that serves the client with this number; −1 is the latest."""
        if not -len(self._assigned) <= client < len(self._assigned):
            raise InputError(f"there is no client {client}: {len(self._assigned)} have been assigned")
        return self._labels.name(self._assigned[client])

    def result(self) -> FacilityResult:
        return FacilityResult(
            assignments=self._labels.names(np.array(self._assigned, int)), **self._figures()
        )


def _yard(sites: int) -> Yard:
    tree = Tree(np.concatenate([np.full(sites, -1), np.arange(sites)]))
    return Yard(tree.edges, tree.span, np.zeros(sites, np.int64))


def online_facility_location(
    costs: Any,
    clients: Any,
    advice: Any = None,
    lam: float = 0.1,
    *,
    method: str = "adaptive",
    rounding: str | None = "guarded",
    seed: int | None = 0,
    history: bool = True,
) -> FacilityResult:
    """Open facilities and assign each client to one when it arrives. Costs need not be a metric.

    The guarantees are those of `online_group_steiner` on a tree, with a client's facilities as its group.
    The default opens a facility once it would have saved the clients so far what it costs. A client takes
    time near linear in its links, and a matrix with a row for each client runs fastest.

    `costs` are the opening costs, as a sequence or a mapping. A client is a mapping from facility to
    connection cost, or a vector of them, where infinity means no connection. `advice` is on facilities.

    >>> clients = [{"depot": 0, "van": 1}] * 3
    >>> result = online_facility_location({"depot": 2, "van": 0}, clients, {"depot"})
    >>> result.cost, result.assignments
    (2.0, ['depot', 'depot', 'depot'])

    Reference: Alon, Awerbuch, Azar, Buchbinder and Naor, ACM Transactions on Algorithms 2006.
    """
    solver = OnlineFacilityLocation(
        costs, advice, lam, method=method, rounding=rounding, seed=seed, history=history
    )
    solver.cover_all(clients)
    return solver.result()


def offline_facility_location(
    costs: Any, clients: Any, *, integral: bool = True, time_limit: float | None = None
) -> FacilityResult:
    """The cheapest way to serve all clients, or the LP optimum. If time runs out, `proved` is False.

    >>> offline_facility_location([2, 0], [[0, 1]] * 3).chosen
    [0]
    """
    deadline, (facilities, opening) = Deadline(time_limit), labelled_costs(costs, "facility")
    rows, kinds = merged(read_clients(clients, facilities, 0))
    shop = SiteShop(Market.of(opening, rows, np.bincount(kinds)))
    del rows
    best = shop.cheapest(integral, deadline)
    assigned = shop.seats(best.x > 0)["site"][kinds] if integral else kinds[:0]
    return FacilityResult(
        assignments=facilities.names(assigned), **best.selection(facilities, len(kinds), integral)
    )

"""Online non-metric facility location: clients arrive, and each is assigned to an open facility for good."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdla_core import InfeasibleError, InputError, Selection
from pdla_core.arguments import AdviceLike, Built, Each, Method, Requests, Rounding, Values
from pdla_core.batching import Batch
from pdla_core.engine.fields import State
from pdla_core.engine.portfolio import PortfolioSettings
from pdla_core.engine.rulebook_kernel import AS_DIRECT, REAL
from pdla_core.fitted import FITTED
from pdla_core.inputs.advice import ForecastModel
from pdla_core.inputs.built import read_built
from pdla_core.inputs.labels import Labels, labelled_costs
from pdla_core.inputs.options import cut_engine, ledger_for
from pdla_core.inputs.rows import Rows
from pdla_core.inputs.terms import PLAIN, in_order_of, read_terms
from pdla_core.jit import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.planning.solver import PlanningSolver
from pdla_core.results import LaterBound
from pdla_core.rounding import Decision

from .facilities import memory
from .facilities.clients import each_client, links_of, read_clients, with_their_penalties
from .facilities.direct_kernel import Workspace
from .facilities.forecasts import plan_for_clients
from .facilities.location import LocationInstance, merged
from .facilities.memory import Memory
from .facilities.memory_kernel import recount
from .facilities.offline import SiteSearch
from .facilities.rules_kernel import RULES
from .facilities.serving_kernel import clients_ahead, serve_clients
from .trees.tree import Tree

ON_FACILITIES = PortfolioSettings(
    "facilities",
    FITTED.on_facilities,
    trusts=FITTED.site_trusts,
    for_forecasts=("by_forecast", 0.0),
    rules=RULES,
)


@dataclass(kw_only=True, repr=False, eq=False)
class FacilityResult(Selection):
    """`chosen` holds the open facilities. `cost` is their opening costs plus the connection costs.

    >>> online_facility_location({"east": 2}, [{"east": 1}]).assignments
    ['east']
    """

    assignments: list[Any]  # each client's facility, or None if it was declined; empty without rounding

    def _columns(self) -> dict[str, list[Any]]:
        columns, clients = super()._columns(), Counter(self.assignments)
        return columns | ({"clients": [clients[site] for site in columns["label"]]} if self.integral else {})


class OnlineFacilityLocation(PlanningSolver):
    """`online_facility_location`, one client at a time.

    >>> solver = OnlineFacilityLocation({"east": 2, "west": 9})
    >>> solver.cover({"east": 1, "west": 1}), solver.assignment(-1)
    (['east'], 'east')
    """

    __slots__ = ("_assigned", "_memory", "_workspace")

    def __init__(
        self,
        costs: Values,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        method: Method = "adaptive",
        rounding: Rounding = "guarded",
        seed: int | None = 0,
        history: bool = True,
        built: Built = None,
        penalty: Each = None,
        at_risk: float = 0.0,
    ) -> None:
        facilities, opening = labelled_costs(costs, "facility")
        count, held = len(facilities), read_built(built, facilities, "facility")
        opening[held] = 0.0
        self._ledger = ledger_for(2 * count, rounding, seed)
        self._workspace, self._assigned = _workspace(count), list[int]()
        engine = cut_engine(np.pad(opening, (0, count)), lam, method)
        super().__init__(engine, facilities, None, method, history, read_terms(penalty), held, at_risk)
        self._memory = Memory.empty(count, len(self._portfolio.arrays.expert))
        if advice is not None:
            self.set_advice(advice)

    def _state(self) -> State:
        return super()._state() | {"assigned": self._assigned[:], "clients": self._memory.state()}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        count, clients = len(self._labels), state["clients"]
        self._workspace, self._assigned = _workspace(count), state["assigned"]
        solutions = len(self._portfolio.arrays.expert)
        self._memory = Memory.empty(count, solutions) if clients is None else Memory.restored(clients)

    def _portfolio_settings(self) -> PortfolioSettings:
        return ON_FACILITIES

    def _forecast_model(self) -> ForecastModel:
        return self._forecast_model_by("facility_location", plan_for_clients)

    def set_advice(self, advice: AdviceLike) -> None:
        super().set_advice(advice)
        self._memory.carry(len(self._portfolio.arrays.expert))

    def cover(self, request: Values, *, penalty: float | None = None) -> Any:
        """Serve a client, given by its connection costs. Returns the facilities opened for it.

        With `rounding=None` it returns how far each facility's fraction rose.
        """
        mark, given = self._mark(), None if penalty is None else [penalty]
        (links,) = self._read([request], given)
        self._run(links)
        return self._new_purchases(mark, links.indices[links.indices < len(self._labels)])

    def cover_all(self, requests: Requests, *, penalty: Each = None) -> None:
        if self._overrides_cover(OnlineFacilityLocation):
            return super().cover_all(requests, penalty=penalty)
        try:
            for rows in self._read(requests, penalty):
                self._run(rows)
        finally:
            self._mark_reported()

    def _each(self, requests: Any) -> Iterable[Any]:
        return each_client(requests, self._labels)

    def _options(self, request: Any, place: str) -> Array:
        if not len(sites := links_of(request, self._labels, place).indices):
            raise InfeasibleError(f"{place}: the client can reach no facility")
        return sites

    def _read(self, clients: Any, penalty: Any) -> Iterator[Rows]:
        first, sites = self._engine["requests"], self._labels
        clients, penalty = with_their_penalties(clients, sites, self._terms, first, penalty)
        return read_clients(clients, sites, first, penalty, 2 * len(sites))

    def _open_penalty(self) -> None:
        """Site 2F and its link come into being with the first penalty. Every adviser has the site open."""
        site = 2 * len(self._labels)
        while self._engine["size"] <= site + len(self._labels):
            self._make_room()
            self._engine.add_variable(0.0, [0.0] * len(self._engine.arrays.adviser))
        self._engine.advice[site] = self._engine.column("x")[site] = self._engine.column("work")[site] = 1.0
        self._ledger.bought[site] = True
        if self._portfolio:
            self._portfolio.arrays.level[site] = 1.0

    def _seat(self, sites: Array) -> None:
        """Record where the latest clients went. Any site after the last means that one was declined."""
        self._assigned += np.where(sites < len(self._labels), sites, -1).tolist()

    def _penalty_index(self) -> int:
        return 2 * len(self._labels)

    def _run(self, rows: Rows) -> None:
        starts, sites, costs = rows
        penalties = np.where(sites[starts[1:] - 1] < len(self._labels), np.inf, costs[starts[1:] - 1])
        first = self._planners.first_taken(penalties)
        self._serve_clients(rows._replace(starts=starts[: first + 1]))
        for i, penalty in enumerate(penalties[first:].tolist(), first):
            links = slice(starts[i], starts[i + 1] - (penalty < np.inf))
            with self._planned(self._request(sites[links], penalty, costs[links])):
                self._serve_clients(rows._replace(starts=starts[i : i + 2]))

    def _serve_clients(self, rows: Rows) -> None:
        if len(rows.starts) == 1:
            return
        if rows.indices[rows.starts[1:] - 1].max() >= len(self._labels):
            self._open_penalty()
        engine, portfolio = self._engine.reserve(rows.longest), self._portfolio.arrays
        limits = memory.MOST_CLIENTS, memory.MOST_LINKS
        taken = np.zeros(len(portfolio.expert) + AS_DIRECT + 1, np.int64)
        starts, sites, costs = rows
        while (count := len(starts) - 1) > 0:
            if self._portfolio:
                self._memory = self._memory.with_room(int(starts[1] - starts[0]))
            assigned, history = np.empty(count, np.int64), np.empty(count)
            arrays = (engine, self._ledger, portfolio, self._memory.arrays, self._workspace)
            served = serve_clients(*arrays, (starts, sites, costs), limits, taken, assigned, history)
            if self._integral and not portfolio.tally["waiting"].item():
                self._seat(assigned[:served])
            self._record(history[:served])
            starts = starts[served:]

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        """What a site would have saved earlier clients, and may save later ones, comes off its cost."""
        count, arrays = len(self._labels), self._portfolio.arrays
        prices = (batch.prices() * (1 - batch.held))[:count]
        if batch.savings is None:
            prices -= batch.before["clients"]["saved"][:, REAL]
            if ahead := clients_ahead(arrays, batch.leader):
                prices -= (
                    ahead * arrays.upcoming.credit["left"][:count, arrays.expert["adviser"][batch.leader]]
                )
        rows, kinds = merged(read_clients(requests, self._labels, 0, batch.terms.penalty, count))
        penalty_var = np.zeros(int((batch.terms.penalty < np.inf).any()))
        prices = np.append(np.maximum(prices, FITTED.least_site_price * self._still_to_pay()), penalty_var)
        searcher = SiteSearch(LocationInstance.of(prices, rows, np.bincount(kinds)))
        seats = searcher.seats(searcher.planned() | np.append(batch.held[:count] >= 1, penalty_var == 0))[
            kinds
        ]
        sites = np.array([site for site in dict.fromkeys(seats["site"].tolist()) if site < count], np.int64)
        if not batch.buy(sites, besides=float(seats["cost"].sum())):
            return False
        if self._integral:
            self._seat(seats["site"])
        self._recount(sites)
        return True

    def _recount(self, sites: Array) -> None:
        for site in sites.tolist():
            recount(self._memory.arrays, site, REAL)

    def _replay(self, decisions: Iterable[Decision]) -> None:
        decisions, first = list(decisions), len(self._assigned)
        super()._replay(decisions)
        self._assigned[first:] = [
            self._labels.index.get(site, -1) for decision in decisions for site in decision.assignments
        ]

    def _purchases_changed(self) -> None:
        super()._purchases_changed()
        if self._portfolio:
            self._recount(np.flatnonzero(self._portfolio.x[: len(self._labels)] >= 1))

    def _result_fields(self) -> dict[str, Any]:
        figures = super()._result_fields()
        if self._memory.arrays.used["clients"].item():
            find = self._memory.bound(self._engine.column("cost")[: len(self._labels)].copy())
            figures["lower_bound"] = LaterBound(figures["lower_bound"], find, figures["cost"])
        return figures | _seating(self._labels, np.array(self._assigned, int))

    def assignment(self, client: int) -> Any:
        """The facility that serves the client with this number, where −1 is the latest. None if declined."""
        if not -len(self._assigned) <= client < len(self._assigned):
            raise InputError(f"there is no client {client}: {len(self._assigned)} have been assigned")
        return None if (site := self._assigned[client]) < 0 else self._labels.name(site)

    def result(self) -> FacilityResult:
        return FacilityResult(**self._result_fields())

    def _was_declined(self, number: int) -> bool:
        return self._integral and self._assigned[number] < 0


def _seating(facilities: Labels, assigned: Array) -> dict[str, Any]:
    declined = np.flatnonzero(assigned < 0).tolist()
    names = facilities.names(np.maximum(assigned, 0)) if len(facilities) else [None] * len(assigned)
    for client in declined:
        names[client] = None
    return {"assignments": names, "declined": declined}


def _workspace(sites: int) -> Workspace:
    tree = Tree(np.concatenate([np.full(sites, -1), np.arange(sites), np.full(sites, -1), [2 * sites]]))
    return Workspace(tree.edges, tree.span, np.zeros(sites + 1, np.int64))


def online_facility_location(
    costs: Values,
    clients: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    method: Method = "adaptive",
    rounding: Rounding = "guarded",
    seed: int | None = 0,
    history: bool = True,
    built: Built = None,
    penalty: Each = None,
    at_risk: float = 0.0,
) -> FacilityResult:
    """Open facilities and assign each client to one when it arrives. Costs need not be a metric.

    The guarantees are those of `online_group_steiner` on a tree, with a client's facilities as its group.
    The default opens a facility once it would have saved the clients so far what it costs. A client takes
    time near linear in its links, and a matrix with a row for each client runs fastest.

    `costs` are the opening costs, as a sequence or a mapping. A client is a mapping from facility to
    connection cost, or a vector of them, where infinity means no connection. `advice` is on facilities.
    Those that are `built` are open from the start, and a client may be declined at its `penalty`.

    >>> clients = [{"depot": 0, "van": 1}] * 3
    >>> result = online_facility_location({"depot": 2, "van": 0}, clients, {"depot"})
    >>> result.cost, result.assignments
    (2.0, ['depot', 'depot', 'depot'])

    Reference: Alon, Awerbuch, Azar, Buchbinder and Naor, ACM Transactions on Algorithms 2006.
    """
    penalty = in_order_of(clients, penalty, "penalty")
    solver = OnlineFacilityLocation(
        costs,
        advice,
        lam,
        method=method,
        rounding=rounding,
        seed=seed,
        history=history,
        built=built,
        penalty=penalty,
        at_risk=at_risk,
    )
    solver.cover_all(clients, penalty=penalty)
    return solver.result()


def offline_facility_location(
    costs: Values,
    clients: Requests,
    *,
    integral: bool = True,
    time_limit: float | None = None,
    built: Built = None,
    penalty: Each = None,
) -> FacilityResult:
    """The cheapest way to serve all clients, or the LP optimum. If time runs out, `proved` is False.

    >>> offline_facility_location([2, 0], [[0, 1]] * 3).chosen
    [0]
    """
    deadline, (facilities, opening) = Deadline(time_limit), labelled_costs(costs, "facility")
    opening[held := read_built(built, facilities, "facility")] = 0.0
    clients, penalty = with_their_penalties(clients, facilities, PLAIN, 0, penalty)
    rows, kinds = merged(read_clients(clients, facilities, 0, penalty, count := len(facilities)))
    searcher = SiteSearch(
        LocationInstance.of(np.pad(opening, (0, int(np.any(penalty < np.inf)))), rows, np.bincount(kinds))
    )
    del rows
    best = searcher.cheapest(integral, deadline)
    assigned = searcher.seats(best.x > 0)["site"][kinds] if integral else kinds[:0]
    seating = _seating(facilities, np.where(assigned < count, assigned, -1))
    return FacilityResult(**best.selection(facilities, opening, len(kinds), integral, held) | seating)

"""Serve the clients of facility location. `direct_kernel` says how sites and links become variables."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import ORACLE_OVERSHOOT
from pdla_core.engine.fields import State
from pdla_core.engine.portfolio import PortfolioSettings
from pdla_core.engine.rulebook_kernel import AS_DIRECT, REAL
from pdla_core.fitted import FITTED
from pdla_core.inputs.built import read_built
from pdla_core.inputs.labels import labelled_costs
from pdla_core.inputs.options import cut_engine
from pdla_core.inputs.rows import RowRun
from pdla_core.inputs.terms import Terms
from pdla_core.online.backend import Backend, Forecasting
from pdla_core.online.batching import Batch
from pdla_core.online.book import Book, Served
from pdla_core.online.bounds import Extent, Growth
from pdla_core.online.solutions import Solutions
from pdla_core.planning.plan import Ways
from pdla_core.planning.sites import SitePlan
from pdla_core.results import LaterBound
from pdla_core.traces import DECLINE
from steiner_pdla.trees.bounds import growth_on_a_tree
from steiner_pdla.trees.tree import Tree

from . import memory
from .clients import each_client, read_clients
from .direct_kernel import NEARBY, Workspace
from .forecasts import plan_for_clients
from .location import LocationInstance, merged
from .memory import Memory
from .memory_kernel import recount
from .result import FacilityResult, names_of_sites
from .rules_kernel import RULES
from .search import SiteSearch
from .serving_kernel import clients_ahead, serve_clients

ON_FACILITIES = PortfolioSettings(
    "facilities",
    FITTED.on_facilities,
    trusts=FITTED.site_trusts,
    for_forecasts=("by_forecast", 0.0),
    rules=RULES,
)


def _workspace(sites: int) -> Workspace:
    """Each site hangs from the root, and its link from the site. The last pair is for declining."""
    tree = Tree(np.concatenate([np.full(sites, -1), np.arange(sites), np.full(sites, -1), [2 * sites]]))
    return Workspace(tree.edges, tree.span, np.zeros(sites + 1, np.int64))


class FacilityBackend(Backend[RowRun]):
    """A parsed client is a run of one row: its sites, with the costs of its links to them."""

    def __init__(self, costs: Any, lam: float, options: Mapping[str, Any]) -> None:
        self.labels, opening = labelled_costs(costs, "facility")
        count = len(self.labels)
        built = read_built(options["built"], self.labels, "facility")
        opening[built] = 0.0
        engine = cut_engine(np.pad(opening, (0, count)), lam, options["method"])
        self.solutions = Solutions(engine, self.experts, options, built)
        self.assigned: list[int] = []  # each client's site, or −1 if it was declined or waits
        self.memory = Memory.empty(count, len(self.solutions.portfolio.arrays.expert))
        self._workspace = _workspace(count)

    @property
    def _declining_site(self) -> int:
        return 2 * len(self.labels)

    def experts(self, are_whole: bool) -> PortfolioSettings:
        return ON_FACILITIES

    def growth(self, extent: Extent) -> Growth:
        growth = growth_on_a_tree(extent, moves=0)
        if not growth.shortcuts:
            return growth
        return growth._replace(narrowing=NEARBY / (NEARBY - ORACLE_OVERSHOOT))

    def advice_changed(self) -> None:
        self.memory.carry(len(self.solutions.portfolio.arrays.expert))

    def forecasting(self) -> Forecasting:
        def options_of(client: RowRun, terms: Terms) -> Ways:
            sites, links = self._real_links(client)
            return Ways(sites.astype(np.int64), links, terms.penalty)

        new_plan = partial(SitePlan.of, self.solutions.engine, self.labels)
        return Forecasting(
            "facility_location", plan_for_clients, new_plan, options_of, note_served=self._assign
        )

    def _assign(self, client: int, sites: Array) -> None:
        """Record a new client, who has no site yet, or the site that a planner has sent a client to."""
        if not len(sites):
            self.assigned.append(-1)
            return
        self.assigned[client] = int(sites[0])
        if not self.solutions.held[sites[0]]:
            self._recount(sites)

    def _real_links(self, client: RowRun) -> tuple[Array, Array]:
        """Return a client's sites and the costs of its links, without the one that declines it."""
        is_real = client.rows.indices < len(self.labels)
        return client.rows.indices[is_real], client.rows.coefs[is_real]

    def each(self, requests: Any) -> Iterable[Any]:
        return each_client(requests, self.labels)

    def parse(self, request: Any, number: int, terms: Terms) -> RowRun:
        (client,) = self.parse_all([request], number, terms)
        return client

    def parse_all(self, requests: Any, first: int, terms: Terms) -> Iterator[RowRun]:
        return map(RowRun, read_clients(requests, self.labels, first, terms.penalty, self._declining_site))

    def serve(self, request: RowRun, terms: Terms) -> Served:
        *_, served = self.serve_run(request, terms)
        return served._replace(touched=self._real_links(request)[0])

    def serve_run(self, run: RowRun, terms: Terms) -> Iterator[Served]:
        """The kernel stops when the memory of clients is full, which is then given more room."""
        solutions = self.solutions
        longest = run.rows.longest
        starts, sites, costs = run.rows
        if sites[starts[1:] - 1].max() == self._declining_site:
            self._open_declining_site()
        engine = solutions.engine.reserve(longest)
        portfolio = solutions.portfolio.arrays
        limits = memory.MOST_CLIENTS, memory.MOST_LINKS
        taken = np.zeros(len(portfolio.expert) + AS_DIRECT + 1, np.int64)
        while (count := len(starts) - 1) > 0:
            if solutions.portfolio:
                self.memory = self.memory.with_room(int(starts[1] - starts[0]))
            assigned = np.empty(count, np.int64)
            history = np.empty(count)
            arrays = (engine, solutions.ledger, portfolio, self.memory.arrays, self._workspace)
            served = serve_clients(*arrays, (starts, sites, costs), limits, taken, assigned, history)
            if solutions.are_whole and not solutions.is_in_a_batch:
                yield Served(history[:served], self._seat(assigned[:served]), longest=longest)
            else:
                yield Served(history[:served], longest=longest)
            starts = starts[served:]

    def _open_declining_site(self) -> None:
        """It and its link come into being with the first penalty. Every solution and adviser has it open."""
        solutions, site = self.solutions, self._declining_site
        engine = solutions.engine
        while engine["size"] <= site + len(self.labels):
            solutions.make_room()
            engine.add_variable(0.0, [0.0] * len(engine.arrays.adviser))
        engine.advice[site] = 1.0
        engine.column("x")[site] = 1.0
        engine.column("work")[site] = 1.0
        solutions.ledger.bought[site] = True
        if solutions.portfolio:
            solutions.portfolio.arrays.level[site] = 1.0

    def _seat(self, sites: Array) -> Array:
        """Record where the latest clients went. Returns flags for those that were declined."""
        were_declined = sites >= len(self.labels)
        self.assigned += np.where(were_declined, -1, sites).tolist()
        return were_declined

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        count = len(self.labels)
        prices = self._prices_for(batch)
        is_open = batch.held[:count] >= 1
        if (batch.terms.penalty < inf).any():  # Here the site that declines comes next after the last.
            prices = np.append(prices, 0.0)
            is_open = np.append(is_open, True)

        rows, kinds = merged(read_clients(requests, self.labels, 0, batch.terms.penalty, count))
        searcher = SiteSearch(LocationInstance.of(prices, rows, np.bincount(kinds)))
        seats = searcher.seats(searcher.planned() | is_open)[kinds]
        sites = np.array([site for site in dict.fromkeys(seats["site"].tolist()) if site < count], np.int64)
        if not batch.buy(sites, besides=float(seats["cost"].sum())):
            return False
        if self.solutions.are_whole:
            batch.declined.extend((batch.first + np.flatnonzero(self._seat(seats["site"]))).tolist())
        self._recount(sites)
        return True

    def _prices_for(self, batch: Batch) -> Array:
        """What a site would have saved earlier clients, and may save later ones, comes off its cost."""
        count = len(self.labels)
        portfolio = self.solutions.portfolio.arrays
        prices = (batch.prices() * (1 - batch.held))[:count]
        if batch.savings is None:
            prices -= batch.before["clients"]["saved"][:, REAL]
            if ahead := clients_ahead(portfolio, batch.leader):
                adviser = portfolio.expert["adviser"][batch.leader]
                prices -= ahead * portfolio.upcoming.credit["left"][:count, adviser]
        return np.maximum(prices, FITTED.least_site_price * self.solutions.still_to_pay(count))

    def _recount(self, sites: Array) -> None:
        for site in sites.tolist():
            recount(self.memory.arrays, site, REAL)

    def in_labels(self, request: RowRun, given: Any) -> dict[Any, float]:
        sites, links = self._real_links(request)
        return dict(zip(self.labels.names(sites), links.tolist(), strict=True))

    def row_in_labels(self, row: Array) -> list[Any]:
        """A site stands as its label, and the client's link to it as `("link", label)`."""
        count = len(self.labels)
        named = []
        for j in row.tolist():
            if j < count:
                named.append(self.labels.name(j))
            elif j < self._declining_site:
                named.append(("link", self.labels.name(j - count)))
            else:
                named.append(DECLINE)
        return named

    def lower_bound(self, known: float, cost: float) -> float | LaterBound:
        if not self.memory.arrays.used["clients"].item():
            return known
        opening = self.solutions.engine.column("cost")[: len(self.labels)].copy()
        return LaterBound(known, self.memory.bound(opening), cost)

    def result(self, figures: dict[str, Any], book: Book) -> FacilityResult:
        assignments = names_of_sites(self.labels, np.array(self.assigned, int))
        return FacilityResult(**figures, **self.selection_fields(book), assignments=assignments)

    def assignments(self, numbers: Iterable[int]) -> tuple[Any, ...]:
        return tuple(names_of_sites(self.labels, np.array([self.assigned[i] for i in numbers], int)))

    def end_replay(self, assignments: dict[int, Any]) -> None:
        for client, site in assignments.items():
            self.assigned[client] = self.labels.index.get(site, -1)

    def purchases_changed(self) -> None:
        if portfolio := self.solutions.portfolio:
            self._recount(np.flatnonzero(portfolio.x[: len(self.labels)] >= 1))

    def state(self) -> State:
        return super().state() | {"assigned": self.assigned[:], "clients": self.memory.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.assigned = state["assigned"]
        self._workspace = _workspace(len(self.labels))
        if state["clients"] is None:
            self.memory = Memory.empty(len(self.labels), len(self.solutions.portfolio.arrays.expert))
        else:
            self.memory = Memory.restored(state["clients"])

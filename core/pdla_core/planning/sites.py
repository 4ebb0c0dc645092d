"""The plan for sets, vertices and facilities: sites that are opened for the clients that are expected.

They are found by local search. A planned site brings back what its clients would pay without it, and another
what it would save in a planned one's place.
"""

from collections.abc import Callable, Sequence, Sized
from functools import cached_property
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine, enlarged
from pdla_core.engine.fields import State
from pdla_core.engine.ledger_kernel import TIE
from pdla_core.inputs.forecast import ExpectedDemand
from pdla_core.inputs.rows import Rows
from pdla_core.offline.location_kernel import (
    LocationArrays,
    new_plan,
    seat_all,
    sort_links,
    toggle,
    try_sites,
)

from .plan import NO_ROUTE, NOTHING, Outlook, Route, Ways, rows_of_ways
from .sites_kernel import SURE, site_savings

SPREADS = (0.5, 1.0, 2.0, 4.0) * 3  # of neighbourhoods, in units of the usual link
HEATS = np.geomspace(0.05, 0.001, 30)  # of the sweeps of a new plan, as parts of an open site's usual cost
LINKS = 20_000_000  # that those sweeps may look at
DESCENT = 3  # sweeps at most, after each change of the chances


def _owners(rows: Rows) -> Array:
    """Return the row of each entry."""
    return np.repeat(np.arange(len(rows.starts) - 1), np.diff(rows.starts))


class SitePlan:
    """A `Plan`. A set is a site whose links cost nothing.

    `prices` gives the cost of each site that there is by now, since a vertex cover may gain vertices.
    """

    def __init__(self, prices: Callable[[], Array], demand: ExpectedDemand) -> None:
        self._prices = prices
        self._rows = demand.rows
        self._owners = _owners(demand.rows)
        self._is_held = np.zeros(0, bool)
        self._offered = np.zeros(0)  # what the waiting requests would pay towards each site
        nothing = np.zeros(len(demand.expected))
        self._open_location(Outlook(demand.rows, nothing, nothing), self._unpaid(), NOTHING)

    @classmethod
    def of(cls, engine: Engine, sites: Sized, demand: ExpectedDemand) -> "SitePlan":
        """Return the plan for a solver's sites."""
        return cls(lambda: engine.arrays.var["cost"][: len(sites)], demand)

    @property
    def size(self) -> int:
        return len(self._costs)

    @property
    def is_planned(self) -> Array:
        return self._sites.is_open

    def _all_prices(self) -> Array:
        """Return the sites' costs, and have a place for each in the other arrays."""
        prices = self._prices()
        self._is_held = enlarged(self._is_held, len(prices))
        self._offered = enlarged(self._offered, len(prices))
        return prices

    def _unpaid(self, sites: Array | None = None) -> Array:
        """Return what is still to pay for these sites, or for all."""
        prices = self._all_prices()
        kept = slice(len(prices)) if sites is None else sites
        return prices[kept] * ~self._is_held[kept]

    def _open_location(self, outlook: Outlook, costs: Array, planned: Array) -> None:
        """A client may always be declined, so no link that is dearer than its worth matters."""
        rows, expected, worth = outlook
        owners = _owners(rows)
        useful = rows.coefs < worth[owners]
        starts = np.append(0, np.cumsum(np.bincount(owners[useful], minlength=len(worth))))
        sites = rows.indices[useful].astype(np.int32)
        links = rows.coefs[useful]
        if links.any():
            sort_links(starts, sites, links)
        self._costs = costs
        self._location = LocationArrays(costs, starts, sites, links, expected, worth)
        self._sites = new_plan(self._location)
        self._sites.is_open[:] = costs == 0
        self._sites.is_open[planned] = True
        seat_all(self._location, self._sites)

    def _nearest(self, links: Array) -> Array:
        """Flag each client's cheapest links."""
        return links == np.minimum.reduceat(links, self._rows.starts[:-1])[self._owners]

    def neighbourhoods(self) -> Array:
        """Sites get random head starts, and a client goes to the first (Miller, Peng and Xu 2013)."""
        rng = np.random.default_rng(0)
        _, sites, links = self._rows
        usual = float(np.mean(links[self._nearest(links)])) or 1.0
        cells = np.zeros((len(SPREADS), self._owners[-1] + 1), np.int32)
        for cell, spread in zip(cells, SPREADS, strict=True):
            first = self._nearest(links - rng.exponential(spread * usual, len(self._costs))[sites])
            cell[self._owners[first]] = sites[first]
            cell[:] = np.unique(cell, return_inverse=True)[1]
        return cells

    @cached_property
    def _nearby(self) -> Array:
        """For each site, a client that has no nearer one, or −1."""
        clients = np.full(len(self._costs), -1)
        nearest = self._nearest(self._rows.coefs)
        clients[self._rows.indices[nearest]] = self._owners[nearest]
        return clients

    def most_like(self, request: Ways) -> int:
        """A request was foreseen if most of its nearest sites are nearest to some client of the forecast."""
        nearest = request.options[request.links == request.links.min()]
        clients = self._nearby[nearest[nearest < len(self._costs)]]
        clients = clients[clients >= 0]
        return int(clients[len(clients) // 2]) if 2 * len(clients) > len(nearest) else -1

    def spread(self, outlook: Outlook, part: float) -> Outlook:
        """A request stands for its surroundings as it is, since what serves it serves them too."""
        return outlook

    def hold(self, variables: Array) -> Array:
        self._all_prices()
        self._is_held[variables] = True
        for site in variables[variables < len(self._costs)].tolist():
            self._costs[site] = 0.0
            if not self._sites.is_open[site]:
                toggle(self._location, self._sites, site)
        return variables

    def count_on(self, request: Ways, count: int) -> None:
        self._all_prices()
        surplus = np.maximum(request.penalty - request.links, 0.0) / request.times
        self._offered[request.options] += count * surplus

    def _sweep(self, heat: float, seed: int) -> int:
        sites = self._sites
        may_move = (self._costs > 0) & (sites.is_open | (np.diff(sites.starts) > 0))
        order = np.random.default_rng(seed).permutation(np.flatnonzero(may_move))
        return try_sites(self._location, sites, order, heat, 1e-12 * self._costs.max(initial=0.0), seed)

    def _descend(self) -> None:
        for seed in range(DESCENT):
            if not self._sweep(0.0, seed):
                break

    def _anneal(self) -> None:
        sites = self._sites
        sites.best[:] = sites.is_open
        sites.excess[0] = 0.0
        if len(planned := self._costs[sites.is_open & (self._costs > 0)]):
            step = len(HEATS) * len(self._location.sites) // LINKS + 1
            for seed, heat in enumerate(HEATS[::step] * 2 * np.median(planned)):
                self._sweep(heat, seed)
            self._descend()
            sites.is_open[:] = sites.best
            seat_all(self._location, sites)

    def expect(self, outlook: Outlook, anew: bool) -> None:
        rows, expected, worth = outlook
        if anew or len(expected) != len(self._location.weight):
            costs = self._unpaid()
            most = 2 * (costs.sum() + rows.coefs.max(initial=0.0)) + 1.0  # for those that must be served
            outlook = outlook._replace(worth=np.where(worth < inf, worth, most))
            self._open_location(outlook, costs, np.flatnonzero(self._sites.is_open))
        else:
            self._location.weight[:] = expected
            seat_all(self._location, self._sites)
        self._descend()
        if anew:
            self._anneal()

    def scale(self, kind: int, factor: float) -> None:
        weight = self._location.weight
        _, site, cost, second = self._sites.seat[kind].item()
        if site >= 0:
            self._sites.loss[site] -= (1 - factor) * weight[kind] * (second - cost)
        weight[kind] *= factor

    def _savings(self, sites: Array) -> Array:
        """Return what the expected and the waiting requests would bring back of these sites."""
        is_known = sites < len(self._costs)
        expected = np.empty(np.count_nonzero(is_known))
        site_savings(self._location, self._sites, sites[is_known].astype(np.int64), expected)
        most = SURE * self._unpaid(sites)
        savings = np.maximum(self._offered[sites], 0.0)
        savings[is_known] += expected
        return np.minimum(savings, most)

    def _best(self, request: Ways, costs: Array, later: Array) -> Route:
        """Return the options of least price, as many as the request needs."""
        if len(costs) < request.times:
            return NO_ROUTE
        best = np.argsort(costs - later, kind="stable")[: request.times]
        return Route(request.options[best], float(costs[best].sum()), float(later[best].sum()))

    def route(self, request: Ways) -> Route:
        costs = request.links + self._unpaid(request.options)
        later = np.zeros(len(costs))
        hopeful = request.links < (costs.min(initial=inf) if request.times == 1 else inf)
        if hopeful.any():
            later[hopeful] = self._savings(request.options[hopeful])
        return self._best(request, costs, later)

    def free_route(self, request: Ways) -> Route | None:
        is_free = (request.links == 0) & (self._unpaid(request.options) == 0)
        if np.count_nonzero(is_free) < request.times:
            return None
        free = request.options[is_free]
        held_first = np.argsort(~self._is_held[free], kind="stable")
        return Route(free[held_first[: request.times]], 0.0)

    def cheapest(self, request: Ways) -> Route:
        costs = request.links + self._unpaid(request.options)
        return self._best(request, costs, np.zeros(len(costs)))

    def route_within(self, request: Ways, allowed: Array) -> Route:
        """The nearest of those sites is taken, so the link costs no more than its holder paid for one."""
        unpaid = self._unpaid(request.options)
        usable = np.flatnonzero((unpaid == 0) | (allowed[request.options] >= 1))
        best = usable[np.lexsort((unpaid[usable], request.links[usable]))][: request.times]
        if len(best) < request.times:
            return NO_ROUTE
        return Route(request.options[best], float((request.links + unpaid)[best].sum()))

    def paying(self, waiting: Sequence[Ways], given: Array = NOTHING) -> list[tuple[int, Route]]:
        """Open the site that gains most, for as long as one gains. If any sites pay together, one does alone.

        A request that needs several sets is left out.
        """
        rows = rows_of_ways(waiting)
        owners = _owners(rows)
        worth = np.array([ways.penalty if ways.times == 1 else -1.0 for ways in waiting])
        surplus = worth[owners] - rows.coefs
        entries = np.flatnonzero(surplus >= 0)
        sites, places = np.unique(rows.indices, return_inverse=True)
        unpaid = self._unpaid(sites) * ~np.isin(sites, given)

        routes = []
        while len(entries):
            gains = np.bincount(places[entries], surplus[entries], len(sites)) - unpaid
            best = places[entries[np.argmax(gains[places[entries]])]]
            if gains[best] < -TIE * unpaid[best]:
                break
            served = entries[places[entries] == best]
            for entry in served.tolist():
                cost = float(rows.coefs[entry] + unpaid[best])
                routes.append((int(owners[entry]), Route(sites[best : best + 1], cost)))
                unpaid[best] = 0.0
            entries = entries[~np.isin(owners[entries], owners[served])]
        return routes

    def serve_in_turn(self, requests: Sequence[Ways], must_serve: bool) -> tuple[float, Array]:
        unpaid = self._unpaid()
        profit = 0.0
        bought = []
        for options, links, penalty, _ in requests:
            costs = links + unpaid[options]
            if len(costs) and (must_serve or costs.min() <= penalty * (1 + TIE)):
                site = options[costs.argmin()]
                profit += penalty - float(costs.min())
                if unpaid[site]:
                    bought.append(site)
                    unpaid[site] = 0.0
        return profit, np.array(bought, np.int64)

    def savings(self) -> Array:
        return self._savings(np.arange(len(self._prices())))

    def state(self) -> State:
        location = self._location
        return {
            "costs": self._costs.copy(),
            "rows": Rows(location.starts, location.sites, location.costs)._asdict(),
            "expected": location.weight.copy(),
            "worth": location.alone,
            "open": self._sites.is_open.copy(),
            "loss": self._sites.loss.copy(),
            "held": self._is_held.copy(),
            "offered": self._offered.copy(),
        }

    def restore(self, state: State) -> None:
        outlook = Outlook(Rows(**state["rows"]), state["expected"], state["worth"])
        self._open_location(outlook, state["costs"], np.flatnonzero(state["open"]))
        self._sites.loss[:] = state["loss"]
        self._is_held = state["held"]
        self._offered = state["offered"]

"""The plan for sets, vertices and facilities: sites that are opened for the clients that are expected.

They are found by local search. A planned site brings back what its clients would pay without it, and another
what it would save in a planned one's place.
"""

from collections.abc import Sized
from functools import cached_property
from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine
from pdla_core.engine.fields import State
from pdla_core.inputs.forecast import ExpectedDemand
from pdla_core.offline.location_kernel import (
    LocationArrays,
    new_plan,
    seat_all,
    sort_links,
    toggle,
    try_sites,
)

from .plan import Route, Ways
from .sites_kernel import site_savings

SPREADS = (0.5, 1.0, 2.0, 4.0) * 3  # of neighbourhoods, in units of the usual link
HEATS = np.geomspace(0.05, 0.001, 30)  # of the sweeps of a new plan, as parts of an open site's usual cost
LINKS = 20_000_000  # that those sweeps may look at
DESCENT = 3  # sweeps at most, after each change of the chances


def site_options(sites: Array, costs: Array, held: Array, penalty: float, links: Array | None = None) -> Ways:
    """Describe to a `SitePlan` a request that any of these sets, vertices or sites can serve."""
    unpaid = costs[sites] * ~held[sites]
    return Ways(sites, np.zeros(len(sites)) if links is None else links, unpaid, penalty)


class SitePlan:
    """A `Plan`. A set is a site whose links cost nothing."""

    def __init__(self, costs: Array, demand: ExpectedDemand) -> None:
        self._rows = demand.rows
        self._costs = costs.copy()
        self._owners = np.repeat(np.arange(len(demand.expected)), np.diff(demand.rows.starts))
        self._open_location(np.zeros(len(demand.expected)), np.zeros(len(demand.expected)), self._costs == 0)

    @classmethod
    def of(cls, engine: Engine, sites: Sized, demand: ExpectedDemand) -> "SitePlan":
        """Return the plan for the sites that a solver has by now."""
        return cls(engine.column("cost")[: len(sites)], demand)

    @property
    def is_planned(self) -> Array:
        return self._sites.is_open

    def _open_location(self, expected: Array, worth: Array, is_open: Array) -> None:
        """A client may always be declined, so no link that is dearer than its worth matters."""
        useful = self._rows.coefs < worth[self._owners]
        starts = np.append(0, np.cumsum(np.bincount(self._owners[useful], minlength=len(worth))))
        sites = self._rows.indices[useful].astype(np.int32)
        links = self._rows.coefs[useful]
        sort_links(starts, sites, links)
        self._location = LocationArrays(self._costs, starts, sites, links, expected, worth)
        self._sites = new_plan(self._location)
        self._sites.is_open[:] = is_open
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

    def hold(self, variables: Array) -> None:
        for site in variables[variables < len(self._costs)].tolist():
            self._costs[site] = 0.0
            if not self._sites.is_open[site]:
                toggle(self._location, self._sites, site)

    def _sweep(self, heat: float, seed: int) -> int:
        order = np.random.default_rng(seed).permutation(np.flatnonzero(self._costs))
        return try_sites(self._location, self._sites, order, heat, 1e-12 * self._costs.max(), seed)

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

    def expect(self, expected: Array, worth: Array, anew: bool) -> None:
        if anew:
            most = 2 * (self._costs.sum() + self._rows.coefs.max()) + 1.0  # for those that must be served
            self._open_location(expected, np.where(worth < inf, worth, most), self._sites.is_open)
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
        savings = np.empty(len(sites))
        site_savings(self._location, self._sites, sites.astype(np.int64), savings)
        return savings

    def route(self, request: Ways) -> Route:
        if not len(request.options):
            return Route(None, inf, 0.0)
        costs = request.links + request.unpaid
        later = np.zeros(len(request.links))
        hopeful = (request.links < costs.min()) & (request.options < len(self._costs))
        later[hopeful] = self._savings(request.options[hopeful])
        best = int(np.argmin(costs - later))
        return Route(request.options[best : best + 1], float(costs[best]), float(later[best]))

    def savings(self) -> Array:
        return self._savings(np.arange(len(self._costs)))

    def state(self) -> State:
        return {
            "costs": self._costs.copy(),
            "expected": self._location.weight.copy(),
            "worth": self._location.alone,
            "open": self._sites.is_open.copy(),
            "loss": self._sites.loss.copy(),
        }

    def restore(self, state: State) -> None:
        self._costs = state["costs"]
        self._open_location(state["expected"], state["worth"], state["open"])
        self._sites.loss[:] = state["loss"]

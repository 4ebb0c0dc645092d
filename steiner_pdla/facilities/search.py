"""The best sites for clients that are all known: local search, a Lagrangian bound, and HiGHS if it fits.

Equal clients are merged. Annealing adds, drops and swaps sites, and HiGHS gets the links that the prices
leave. An online run is bounded by dual ascent (Erlenkotter 1978) over the clients that are remembered. Each
may pay for its dearest remembered link and leave, so forgetting links or clients only lowers the bound.
"""

from functools import cached_property
from math import inf

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.highs import Constraints, minimise
from pdla_core.offline.location_kernel import Seating, ascend, new_plan, relax, seat_all, toggle, try_sites
from pdla_core.offline.solution import Solution, are_whole, better, judged
from pdla_core.offline.volume import climb
from steiner_pdla.offline.flows import fits

from .location import LocationInstance

LINKS = 4_000_000  # that one call of the search looks at
HOT, COLD = 0.03, 0.0002  # the heat at the ends of a run, as parts of the cost for each open site
SWEEPS = 30  # over all sites, in a short run
EASIER = 2  # HiGHS gets through this many links in the time of one arc of a graph's model.


class SiteSearch:
    """One instance, and the best sites and bound found for it so far."""

    def __init__(self, location: LocationInstance) -> None:
        self.location, self._own_site = location
        self._whole = False  # whether bounds may be rounded up
        self._rng = np.random.default_rng(0)
        self._price = self.location.costs[self.location.starts[:-1]]
        self._slack = self.location.opening.copy()
        self.bound = 0.0
        self._open = np.zeros(len(self._slack), dtype=bool)
        self._cost = inf

    @property
    def best(self) -> Solution:
        return judged(self._open.astype(float), self._cost, self.bound * (1 - 1e-12), self._whole)

    def ascended(self, deadline: Deadline | None = None) -> float:
        """Return the bound from dual ascent. Call it once, before `price`."""
        rising = np.arange(len(self._price))
        while len(rising) and (deadline is None or deadline.left):
            rising = rising[: ascend(self.location, self._price, self._slack, rising)]
        self.bound = float(self.location.weight @ self._price)
        return self.bound * (1 - 1e-12)

    def price(self, deadline: Deadline) -> None:
        """Raise the bound towards the LP's optimum."""
        location = self.location

        def evaluate(price: Array) -> tuple[float, Array]:
            slack = np.empty(len(location.opening))
            slope = np.empty(len(price))
            relax(location, price, slack, slope)
            if (value := float(location.weight @ price + np.minimum(slack, 0.0).sum())) > self.bound:
                self.bound = value
                self._price = price
                self._slack = slack
                deadline.report(bound=value)
            return value, slope

        for _ in climb(evaluate, self._price, lambda: self._cost, location.weight, location.alone):
            if not deadline.left or self.best.proved:
                return

    @cached_property
    def _plan(self) -> Seating:
        return new_plan(self.location)

    def seats(self, is_open: Array) -> Array:
        """Take up these sites, with their own for clients that they leave alone, and without unused ones."""
        plan = self._plan
        plan.is_open[:] = is_open
        seat_all(self.location, plan)
        if (alone := plan.seat["site"] < 0).any():
            plan.is_open[self._own_site[alone]] = True
            seat_all(self.location, plan)
        if (unused := plan.is_open & (np.bincount(plan.seat["site"], minlength=len(is_open)) == 0)).any():
            plan.is_open[unused] = False
            seat_all(self.location, plan)
        plan.best[:] = plan.is_open
        plan.excess[0] = 0.0
        return plan.seat

    def offer(self, is_open: Array) -> None:
        links = self.location.weight @ self.seats(is_open)["cost"]
        if (cost := float(links + self.location.opening @ self._plan.is_open)) < self._cost:
            self._open = self._plan.is_open.copy()
            self._cost = cost

    def _sweep(self, heat: float, deadline: Deadline) -> int:
        order = self._rng.permutation(len(self._open))
        made = 0
        for sites in np.array_split(order, len(self.location.sites) // LINKS + 1):
            seed = int(self._rng.integers(2**62))
            made += try_sites(self.location, self._plan, sites, heat, 1e-12 * self._cost, seed)
            if not deadline.left:
                break
        return made

    def improve(self, deadline: Deadline, sweeps: float) -> None:
        """Anneal over so many sweeps, or most of the time. Then add, drop and swap while that saves."""
        self.offer(self._open)
        opening = self.location.opening[
            self._open
        ]  # A few very dear sites that nobody avoids must not count.
        typical = float(np.median(opening + self._plan.loss[self._open])) if sweeps and len(opening) else 0.0
        done = 0
        cooling = deadline.share(0.9)
        seconds = cooling.left
        while done < sweeps and cooling.left and not self.best.proved:
            part = max(done / sweeps, 1 - cooling.left / seconds if seconds < inf else 0.0)
            self._sweep(typical * HOT * (COLD / HOT) ** part, cooling)
            done += 1
        self.offer(self._plan.best)
        while deadline.left and self._sweep(0.0, deadline):
            pass
        self.offer(self._plan.best)
        deadline.report(self._cost)

    def planned(self) -> Array:
        """Return good sites, for work that is fixed and not timed."""
        self.improve(Deadline(None), 0)
        self.improve(Deadline(None), min(SWEEPS, 20 * LINKS // max(len(self.location.sites), 1)))
        return self._open

    def savings(self, is_open: Array) -> Array:
        """Return what each of these sites saves the clients, if they are added from the most useful to the
        least.
        """
        plan = self._plan
        saved = np.zeros(len(is_open))
        self.seats(is_open)
        while len(sites := np.flatnonzero(plan.is_open & (self.location.opening > 0))):
            site = int(sites[(plan.loss[sites] / self.location.opening[sites]).argmin()])
            saved[site] = plan.loss[site]
            toggle(self.location, plan, site)
        return saved

    def exactly(self, integral: bool, deadline: Deadline) -> Solution:
        """By HiGHS if the model fits. A whole optimum has no link that the prices rule out."""
        location = self.location
        known = self.best
        sites = len(self._open)
        links = np.zeros(0, np.int64)
        lengths = np.diff(location.starts)
        if fits(len(location.sites) // (8 * EASIER), deadline.left):
            clients = np.repeat(np.arange(len(lengths)), lengths)
            dearer = location.weight[clients] * np.maximum(location.costs - self._price[clients], 0.0)
            least = self.bound + np.maximum(self._slack, 0.0)[location.sites] + dearer
            links = np.flatnonzero(least <= (known.cost * (1 + 1e-9) if integral else inf))
        if not len(links) or not fits(len(links) // EASIER, deadline.left):
            return known
        count = len(links)
        clients = clients[links]
        ones = np.ones(count)
        places = np.arange(count)
        opens = sparse.csr_array((ones, (places, location.sites[links])), (count, sites))
        serves = sparse.csr_array((ones, (clients, places)), (len(lengths), count))
        matrix = sparse.block_array([[None, serves], [opens, -sparse.eye_array(count)]], format="csr")
        costs = np.append(location.opening, location.weight[clients] * location.costs[links])
        start = known._replace(x=np.append(known.x, np.isin(links, self.seats(self._open)["link"])))
        rows = Constraints(matrix, np.append(np.ones(len(lengths)), np.zeros(count)))
        found = minimise(costs, rows, 1.0, (np.arange(len(costs)) < sites) & integral, start, deadline)
        if not integral:
            return better(found._replace(x=found.x[:sites]), known)
        self.offer(found.x[:sites] > 0.5)
        self.bound = max(self.bound, found.lower_bound)
        return self.best

    def cheapest(self, integral: bool, deadline: Deadline) -> Solution:
        """Search, bound, close the gap exactly if what is left is small, and else search on."""
        self._whole = integral and are_whole(self.location.opening, self.location.costs, self.location.weight)
        self.improve(deadline.share(0.5), 0)
        self.ascended(deadline.share(0.2))
        self.improve(deadline.share(0.2), SWEEPS)
        if not self.best.proved:
            self.price(deadline.share(0.4))
        exact = self.best if self.best.proved else self.exactly(integral, deadline.share(0.7))
        if not exact.proved and deadline.left:
            self.improve(deadline, 10 * SWEEPS if deadline.left == inf else inf)
        return exact if exact.proved else better(self.best, exact)

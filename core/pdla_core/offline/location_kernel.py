"""Facility location with all clients known: prices that bound the optimum, and local search.

A client's links are sorted by cost. Instead of any link it may always pay `alone`, which is what its best
link and that site cost together. No optimum uses a dearer link, so those are left out.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.engine.ledger_kernel import uniform
from pdla_core.jit import allocating_kernel, inline_kernel, inner_kernel, kernel, log


class LocationArrays(NamedTuple):
    opening: Array
    starts: Array  # of each client's links
    sites: Array
    costs: Array
    weight: Array  # of each client: its links cost this multiple
    alone: Array  # for each unit of weight, like the links


@allocating_kernel
def sort_links(starts: Array, sites: Array, costs: Array) -> None:
    for i in range(len(starts) - 1):
        own = slice(starts[i], starts[i + 1])
        order = np.argsort(costs[own], kind="mergesort")
        sites[own], costs[own] = sites[own][order], costs[own][order]


@kernel
def ascend(location: LocationArrays, price: Array, slack: Array, rising: Array) -> int:
    """A round of dual ascent (Erlenkotter 1978) for the clients in `rising`. Those that rise on come first.

    Returns how many they are.
    """
    left = 0
    for i in rising:
        first = location.starts[i]
        stop = location.starts[i + 1]
        weight = location.weight[i]
        at = first
        while at < stop and location.costs[at] <= price[i]:
            at += 1
        at += (at - first) // 8
        goal = reached = location.costs[at] if at < stop else location.alone[i]
        for link in range(first, min(at, stop)):
            reached = min(reached, max(location.costs[link], price[i]) + slack[location.sites[link]] / weight)
        for link in range(first, min(at, stop)):
            paid = weight * max(reached - max(location.costs[link], price[i]), 0.0)
            slack[location.sites[link]] = max(slack[location.sites[link]] - paid, 0.0)
        price[i] = reached
        if reached == goal and at < stop:
            rising[left] = i
            left += 1
    return left


@kernel
def relax(location: LocationArrays, price: Array, slack: Array, slope: Array) -> None:
    """The Lagrangian at these prices: what is left unpaid of each site, and each client's slope."""
    for site in range(len(slack)):
        slack[site] = location.opening[site]
    for i in range(len(price)):
        for link in range(location.starts[i], location.starts[i + 1]):
            if location.costs[link] >= price[i]:
                break
            slack[location.sites[link]] -= location.weight[i] * (price[i] - location.costs[link])
    for i in range(len(price)):
        slope[i] = 1.0
        for link in range(location.starts[i], location.starts[i + 1]):
            if location.costs[link] >= price[i]:
                break
            slope[i] -= 1.0 if slack[location.sites[link]] < 0.0 else 0.0


SEAT = np.dtype([("link", "i8"), ("site", "i8"), ("cost", "f8"), ("second", "f8")])  # −1 if it is alone


class Seating(NamedTuple):
    """Open sites that are being searched among."""

    starts: Array  # of each site's clients
    clients: Array
    costs: Array
    is_open: Array
    seat: Array  # a SEAT for each client: its nearest open site, and the cost of the next
    loss: Array  # for each site, what its clients would pay more without it
    relief: Array  # scratch, all 0 between moves: how much of that a new site takes away
    touched: Array
    best: Array  # the best open sites so far
    excess: Array  # one number: how much more than those the present ones cost


def new_plan(location: LocationArrays) -> Seating:
    """With no site open, and nobody seated."""
    count = len(location.opening)
    starts = location.starts.astype(np.int32) if len(location.sites) < 2**31 else location.starts
    by_site = sparse.csr_array(
        (location.costs, location.sites, starts), (len(location.weight), count)
    ).tocsc()
    return Seating(
        by_site.indptr.astype(np.int64),
        by_site.indices.astype(np.int32, copy=False),
        by_site.data,
        is_open=np.zeros(count, dtype=bool),
        seat=np.zeros(len(location.weight), SEAT),
        loss=np.zeros(count),
        relief=np.zeros(count),
        touched=np.zeros(count, np.int64),
        best=np.zeros(count, dtype=bool),
        excess=np.zeros(1),
    )


@inline_kernel
def _seat(location: LocationArrays, plan: Seating, i: int) -> None:
    seat = plan.seat[i]
    if seat.site >= 0:
        plan.loss[seat.site] -= location.weight[i] * (seat.second - seat.cost)
    seat.link = -1
    seat.site = -1
    seat.cost = location.alone[i]
    seat.second = location.alone[i]
    for link in range(location.starts[i], location.starts[i + 1]):
        if plan.is_open[location.sites[link]]:
            if seat.site >= 0:
                seat.second = location.costs[link]
                break
            seat.link = link
            seat.site = location.sites[link]
            seat.cost = location.costs[link]
    if seat.site >= 0:
        plan.loss[seat.site] += location.weight[i] * (seat.second - seat.cost)


@kernel
def seat_all(location: LocationArrays, plan: Seating) -> None:
    for site in range(len(plan.loss)):
        plan.loss[site] = 0.0
    for i in range(len(plan.seat)):
        plan.seat[i].site = -1
        _seat(location, plan, i)


@kernel
def toggle(location: LocationArrays, plan: Seating, site: int) -> None:
    plan.is_open[site] = not plan.is_open[site]
    for at in range(plan.starts[site], plan.starts[site + 1]):
        if plan.costs[at] <= plan.seat[plan.clients[at]].second:
            _seat(location, plan, plan.clients[at])


@inner_kernel
def entry_change(location: LocationArrays, plan: Seating, site: int) -> tuple[float, int]:
    """Return what opening a site changes the cost by, with the open one that had best close for it, or −1.

    One pass over its clients tries all the swaps (Whitaker 1983).
    """
    change = location.opening[site]
    count = 0
    for at in range(plan.starts[site], plan.starts[site + 1]):
        i = plan.clients[at]
        cost = plan.costs[at]
        seat = plan.seat[i]
        if cost < seat.second:
            change -= location.weight[i] * max(seat.cost - cost, 0.0)
            relief = location.weight[i] * (seat.second - max(cost, seat.cost))
            if seat.site >= 0 and relief > 0.0:
                if plan.relief[seat.site] == 0.0:
                    plan.touched[count] = seat.site
                    count += 1
                plan.relief[seat.site] += relief
    leaving = -1
    least = 0.0
    for other in plan.touched[:count]:
        closing = plan.loss[other] - plan.relief[other] - location.opening[other]
        leaving, least = (other, closing) if closing < least else (leaving, least)
        plan.relief[other] = 0.0
    return change + least, leaving


@inner_kernel
def _keep_if_best(plan: Seating) -> None:
    if plan.excess[0] < 0.0:
        plan.excess[0] = 0.0
        for site in range(len(plan.best)):
            plan.best[site] = plan.is_open[site]


@kernel
def try_sites(
    location: LocationArrays, plan: Seating, sites: Array, heat: float, tiny: float, seed: int
) -> int:
    """Drop, add or swap in each of these. A move that costs `heat` more passes with probability 1/e.

    Returns how many moves were made. With no heat, a move must save more than `tiny`.
    """
    made = 0
    for site in sites:
        change = inf
        leaving = -1
        if plan.is_open[site]:
            change = plan.loss[site] - location.opening[site]
        elif plan.starts[site] < plan.starts[site + 1]:
            change, leaving = entry_change(location, plan, site)
        if change < -tiny - heat * log(uniform(np.uint64(seed), site, 0)):
            if change > 0.0:
                _keep_if_best(plan)
            toggle(location, plan, site)
            if leaving >= 0:
                toggle(location, plan, leaving)
            plan.excess[0] += change
            made += 1
    _keep_if_best(plan)
    return made

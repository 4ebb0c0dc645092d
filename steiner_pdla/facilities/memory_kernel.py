"""What each closed site would have saved the clients so far, for the real solution and for each rule."""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import inner_kernel, kernel

USED = np.dtype([("clients", "i8"), ("links", "i8")])

CLIENT = np.dtype(
    [
        ("start", "i8"),  # its links
        ("stop", "i8"),
        ("reach", "f8"),  # All its links that cost less are kept.
        ("times", "f8"),  # how many equal clients it is
        ("weight", "f8"),  # the same, with those that it stands for in a sample
    ]
)

LINK = np.dtype(
    [
        ("cost", "f8"),
        ("site", "i4"),
        ("client", "i4"),
        ("next", "i8"),  # 1 + the link to the same site before it, or 0
    ]
)


class MemoryArrays(NamedTuple):
    used: Array  # one USED
    client: Array
    link: Array
    last: Array  # for each site, 1 + its latest link, or 0
    paying: Array  # clients × solutions: the link to the nearest open site
    saved: Array  # sites × solutions


@inner_kernel
def pay(memory: MemoryArrays, i: int, s: int, cost: float) -> None:
    """Client i now has an open site at this cost in solution s."""
    client = memory.client[i]
    before = memory.paying[i, s]
    for at in range(client.start, client.stop):
        link = memory.link[at]
        change = max(cost - link.cost, 0.0) - max(before - link.cost, 0.0)
        memory.saved[link.site, s] += client.weight * change
    memory.paying[i, s] = cost


@kernel
def recount(memory: MemoryArrays, site: int, s: int) -> None:
    """Solution s has opened this site. Only the clients that it brings nearer are looked at again."""
    at = memory.last[site]
    while at:
        link = memory.link[at - 1]
        if link.cost < memory.paying[link.client, s]:
            pay(memory, link.client, s, link.cost)
        at = link.next


@inner_kernel
def remember(memory: MemoryArrays, sites: Array, costs: Array, reach: float) -> int:
    """Add a client that pays nothing yet, and return its number. There must be room."""
    used = memory.used[0]
    client = memory.client[used.clients]
    client.start = used.links
    client.reach = reach
    client.times = 1.0
    client.weight = 1.0
    for i in range(len(sites)):
        if costs[i] < reach:
            link = memory.link[used.links]
            link.cost = costs[i]
            link.site = sites[i]
            link.client = used.clients
            link.next = memory.last[sites[i]]
            used.links += 1
            memory.last[sites[i]] = used.links
    client.stop = used.links
    used.clients += 1
    return used.clients - 1


@kernel
def thread(memory: MemoryArrays) -> None:
    """Work out `last`, and the links' `client` and `next`, from the rest."""
    for i in range(memory.used[0].clients):
        for at in range(memory.client[i].start, memory.client[i].stop):
            link = memory.link[at]
            link.client = i
            link.next = memory.last[link.site]
            memory.last[link.site] = at + 1

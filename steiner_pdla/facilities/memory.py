"""The clients that the savings rules remember. Past a limit they are merged, and then sampled.

They keep their nearest links, up to 2 million in all.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import enlarged
from pdla_core.engine.fields import State, columns, filled, stored_as
from pdla_core.engine.portfolio import Portfolio
from pdla_core.inputs.rows import Rows

from .location import LocationInstance
from .memory_kernel import CLIENT, LINK, USED, MemoryArrays, thread
from .search import SiteSearch
from .serving_kernel import REACH

MOST_LINKS = 2**21
MOST_CLIENTS = 2**18
CLIENTS = stored_as("start", "stop", "reach", "times", "weight")
LINKS = stored_as("cost", "site")


def _bound(opening: Array, client: Array, link: Array) -> float:
    """Some of the clients, each of which may also pay its reach and go away, cost no more than all do."""
    linked = client["start"] < client["stop"]  # One that was declined may have no link under its penalty.
    declined = float(client["times"][~linked] @ client["reach"][~linked])
    client = client[linked]
    rows = Rows(np.append(client["start"], len(link)), link["site"], link["cost"])
    return (
        declined + SiteSearch(LocationInstance.of(opening, rows, client["times"], client["reach"])).ascended()
    )


class Memory:
    def __init__(self, client: Array, link: Array, paying: Array, saved: Array) -> None:
        used = np.array([(len(client), len(link))], USED)
        last = np.zeros(len(saved), np.int64)
        self.arrays = MemoryArrays(used, client, link, last, *map(np.ascontiguousarray, (paying, saved)))
        if len(client):
            thread(self.arrays)

    @classmethod
    def empty(cls, sites: int, solutions: int) -> Self:
        return cls(
            np.zeros(0, CLIENT), np.zeros(0, LINK), np.zeros((0, solutions)), np.zeros((sites, solutions))
        )

    def _in_use(self) -> tuple[Array, Array, Array]:
        clients, links = self.arrays.used.item()
        return self.arrays.client[:clients], self.arrays.link[:links], self.arrays.paying[:clients]

    def state(self) -> State:
        client, link, paying = self._in_use()
        return {
            "clients": columns(client, CLIENTS),
            "links": columns(link, LINKS),
            "paying": paying.copy(),
            "saved": self.arrays.saved.copy(),
        }

    @classmethod
    def restored(cls, state: State) -> Self:
        records = filled(CLIENT, CLIENTS, state["clients"]), filled(LINK, LINKS, state["links"])
        return cls(*records, state["paying"].copy(), state["saved"].copy())

    def carry(self, solutions: int) -> None:
        """The advice has changed, and all rules start again from the real solution."""
        paying, saved = (
            Portfolio.carried(table, solutions) for table in (self.arrays.paying, self.arrays.saved)
        )
        self.arrays = self.arrays._replace(paying=paying, saved=saved)

    def bound(self, opening: Array) -> Callable[[], float]:
        """Return what finds a lower bound from the clients so far.

        Later ones leave their records as they are.
        """
        return partial(_bound, opening, *self._in_use()[:2])

    def with_room(self, links: int) -> "Memory":
        """This memory, or a thinner one, with room for a client of so many links."""
        clients, used = self.arrays.used.item()
        memory = self._thinned() if clients >= MOST_CLIENTS or used >= MOST_LINKS else self
        old = memory.arrays
        clients, used = memory.arrays.used.item()
        memory.arrays = old._replace(
            client=enlarged(old.client, clients + 1),
            paying=enlarged(old.paying, clients + 1),
            link=enlarged(old.link, used + links),
        )
        return memory

    def _thinned(self) -> "Memory":
        """Drop links that no longer matter, merge equal clients, and sample until half the room is free."""
        client, link, paying = (part.copy() for part in self._in_use())
        client["reach"] = np.minimum(client["reach"], REACH * paying.max(axis=1))
        link = link[link["cost"] < client["reach"][link["client"]]]
        lengths = np.bincount(link["client"], minlength=len(client))
        sites = link["site"].copy()
        costs = link["cost"].copy()
        kinds = dict[bytes, int]()
        twin = np.array(
            [
                kinds.setdefault(sites[start:stop].tobytes() + costs[start:stop].tobytes(), i)
                for i, (start, stop) in enumerate(pairwise([0, *np.cumsum(lengths).tolist()]))
            ]
        )
        np.minimum.at(client["reach"], twin, client["reach"].copy())
        client["times"] = np.bincount(twin, client["times"], len(twin))
        client["weight"] = weight = np.bincount(twin, client["weight"], len(twin))

        luck = np.random.default_rng(int(weight.sum())).random(len(twin))
        least = 1.0
        # A client lighter than `least` stays with probability weight / least, and then weighs that.
        while True:
            kept = (lengths > 0) & (luck * least < weight)
            if 2 * kept.sum() <= MOST_CLIENTS and 2 * lengths[kept].sum() <= MOST_LINKS:
                break
            least *= 1.25
        client["weight"] = np.maximum(weight, least)
        link = link[kept[link["client"]]]
        gains = (
            client["weight"][link["client"]] * np.maximum(paid[link["client"]] - link["cost"], 0.0)
            for paid in paying.T
        )
        saved = np.column_stack([np.bincount(link["site"], gain, len(self.arrays.last)) for gain in gains])
        client = client[kept]
        stops = np.cumsum(lengths[kept])
        client["start"] = stops - lengths[kept]
        client["stop"] = stops
        return Memory(client, link, paying[kept], saved.astype(float))

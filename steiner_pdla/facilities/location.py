"""Clients that are all known, with equal ones merged and useless links left out."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.rows import Rows
from pdla_core.offline.location_kernel import LocationArrays, sort_links


def merged(parts: Iterable[Rows]) -> tuple[Rows, Array]:
    """Return the distinct clients and, for each of those given, which of them it is."""
    distinct = dict[bytes, int]()
    kinds = []
    for starts, sites, costs in parts:
        links = np.empty(len(sites), [("site", "i4"), ("cost", "f8")])
        links["site"] = sites
        links["cost"] = costs
        kinds += [
            distinct.setdefault(links[a:b].tobytes(), len(distinct)) for a, b in pairwise(starts.tolist())
        ]
    links = np.frombuffer(b"".join(distinct), [("site", "i4"), ("cost", "f8")])
    starts = np.cumsum([0, *(len(row) // links.itemsize for row in distinct)])
    return Rows(starts, links["site"], links["cost"]), np.array(kinds, dtype=np.int64)


class LocationInstance(NamedTuple):
    arrays: LocationArrays
    own_site: Array  # for each client, the site that it opens if it is alone

    @classmethod
    def of(cls, opening: Array, rows: Rows, weight: Array, most: Array | None = None) -> Self:
        """Each client has a link and some weight. With `most`, a client may pay that and use no link."""
        alone = np.empty(len(weight))
        own_site = np.empty(len(weight), np.int64)
        lengths = np.zeros(len(weight), np.int64)
        kept = np.zeros(len(rows.indices), dtype=bool)
        first = 0
        for starts in rows.batches():
            clients = slice(first, first := first + len(starts) - 1)
            links = slice(starts[0], starts[-1])
            counts = np.diff(starts)
            places = starts[:-1] - starts[0]
            totals = rows.coefs[links] + opening[rows.indices[links]] / np.repeat(weight[clients], counts)
            least = np.minimum.reduceat(totals, places)
            best = np.flatnonzero(totals == np.repeat(least, counts))
            own_site[clients] = rows.indices[links][best[np.searchsorted(best, places)]]
            alone[clients] = least if most is None else np.minimum(least, most[clients])
            kept[links] = rows.coefs[links] <= np.repeat(alone[clients], counts)
            lengths[clients] = np.add.reduceat(kept[links], places, dtype=np.int64)
        starts = np.append(0, np.cumsum(lengths))
        sites = rows.indices[kept].astype(np.int32)
        costs = rows.coefs[kept]
        location = LocationArrays(np.array(opening), starts, sites, costs, weight.astype(float), alone)
        for part in Rows(starts, sites, costs).batches():
            sort_links(part, sites, costs)
        return cls(location, own_site)

"""Which nodes of a network are near one another."""

import numpy as np

from pdla_core.arrays import Array
from pdla_core.fitted import FITTED
from pdla_core.inputs.rows import Rows
from pdla_core.planning.plan import Outlook
from steiner_pdla.graphs.moats import nearest_sources
from steiner_pdla.graphs.search_kernel import Search
from steiner_pdla.network import OUT_OF_REACH, Network

CELLS = (15, 60, 240) * 4  # groups in a neighbourhood, for each partition
PARTITIONS = 4  # of each size of surroundings. Their mean has no sharp borders.
DRIFT = 2.0  # The surroundings are drawn again when the usual worth of an order has moved by this factor.
NEGLIGIBLE = 1e-4  # orders at a node


def _nearest_of(search: Search, sources: Array) -> tuple[Array, Array]:
    """Return each node's distance from the nearest of these, in the search's unit, and that one or −1.

    scipy's search would not do. Its releases break ties in different ways, and the plans would differ.
    """
    nearest, distance = nearest_sources(search, np.unique(sources))
    is_reached = np.isin(nearest, sources)
    return np.where(is_reached, distance, np.inf), np.where(is_reached, nearest, -1)


def neighbourhoods(search: Search, nodes: Array) -> Array:
    """Return partitions of these nodes, each into those that are nearest to some random ones."""
    rng = np.random.default_rng(0)
    centres = [rng.choice(nodes, min(len(nodes) // size + 2, len(nodes)), replace=False) for size in CELLS]
    cells = [np.unique(_nearest_of(search, some)[1][nodes], return_inverse=True)[1] for some in centres]
    return np.array(cells, np.int32)


def nearby_groups(network: Network, search: Search, members: Array, owners: Array) -> Array:
    """Return, for each node, one of these groups that is near, or −1."""
    distance, nearest = _nearest_of(search, members)
    tails, heads = network.ends.T
    group = np.full(len(distance), -1)
    group[members] = owners
    gaps = np.full(len(distance), np.inf)
    apart = np.flatnonzero(nearest[tails] != nearest[heads])
    for ends in (tails[apart], heads[apart]):
        np.minimum.at(gaps, nearest[ends], (distance[tails] + search.lengths + distance[heads])[apart])
    radius = FITTED.like_gaps * np.quantile(gaps[gaps < np.inf], FITTED.usual_gap) if len(apart) else 0.0
    return np.where(distance <= radius, group[np.maximum(nearest, 0)], -1)


class Surroundings:
    """Spreads demand from a node over random cells round it, of several sizes.

    A cell's size is the cost of its edges, in units of what an order is worth. So it does not depend on how
    finely the streets are cut, or on the unit of money.
    """

    def __init__(self, network: Network, search: Search, unit: float = 0.0) -> None:
        self._network = network
        self._search = search
        self.unit = unit
        self._cells: list[Array] = []

    def _draw_cells(self) -> None:
        network = self._network
        rng = np.random.default_rng(0)
        nodes = np.arange(len(network.nodes))
        street = np.bincount(network.ends.ravel(), np.repeat(network.costs / 2, 2), len(nodes))
        self._cells = []
        for orders in FITTED.surroundings * PARTITIONS:
            is_a_centre = rng.random(len(nodes)) * orders * self.unit < street
            is_a_centre[network.root] = True
            nearest = _nearest_of(self._search, nodes[is_a_centre])[1]
            self._cells.append(np.where(network.above == OUT_OF_REACH, nodes, nearest))

    def spread(self, outlook: Outlook, part: float) -> Outlook:
        """Move this part of each request's demand. A group that has a choice of nodes stays as it is."""
        rows, expected, worth = outlook
        usual = float(expected @ worth / expected.sum())
        if not self.unit / DRIFT <= usual <= self.unit * DRIFT:
            self.unit = usual
            self._cells = []
        if not self._cells:
            self._draw_cells()

        moved = expected * part * (np.diff(rows.starts) == 1)
        sources = rows.indices[rows.starts[:-1]]
        size = len(self._network.nodes)
        rates = np.zeros(size)
        for cell in self._cells:
            rates += np.bincount(cell[sources], moved, size)[cell] / np.bincount(cell)[cell]
        rates /= len(self._cells)

        nodes = np.flatnonzero(rates > NEGLIGIBLE)
        singles = Rows(np.arange(len(nodes) + 1), nodes, np.zeros(len(nodes)))
        around = Outlook(singles, rates[nodes], np.full(len(nodes), usual))
        return outlook._replace(expected=expected - moved).followed_by(around)

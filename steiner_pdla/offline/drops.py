"""Houses with several drops as plain groups, which the offline methods take."""

from collections.abc import Sequence

import numpy as np

from pdla_core.arrays import Array
from pdla_core.planning.plan import Ways, rows_of_ways

from .heuristics import BareGraph


def with_drops_as_edges(layout: BareGraph, requests: Sequence[Ways]) -> tuple[BareGraph, list[Array]]:
    """Return a graph and plain groups that pose the same problem. The new edges and nodes come last.

    Each drop that costs anything ends at a leaf of its own, so that no route runs through a house.
    """
    starts, options, links = rows_of_ways(requests)
    is_paid = links > 0
    count = int(np.count_nonzero(is_paid))
    members = options.copy()
    members[is_paid] = layout.size + np.arange(count)
    ends = np.vstack([layout.ends, np.column_stack([options[is_paid], members[is_paid]])])
    costs = np.append(layout.costs, links[is_paid])
    return BareGraph(ends, costs, layout.size + count), np.split(members, starts[1:])[:-1]

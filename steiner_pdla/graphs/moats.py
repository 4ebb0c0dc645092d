"""A quick lower bound for all the groups so far: dual ascent by moats (Goemans and Williamson 1995).

A moat grows at unit speed round every group, and round the root. Moats that touch merge into one cluster.
Any solution must cross each moat that does not hold the root, or pay a penalty of a group inside it. So the
widths of those moats, as far as the penalties go, are a feasible dual and bound the LP.

The moats are the Voronoi regions of the groups' members (Mehlhorn 1988), so one search finds them all.
For single terminals with no penalty, the bound is half of the spanning tree on their distances.
"""

import numpy as np

from pdla_core.arrays import Array
from steiner_pdla.network import Network

from .moats_kernel import find_nearest_sources, width_of_moats
from .search_kernel import Search

ROUNDING = 1e-6  # The search rounds its lengths, by far less than this part.


def nearest_sources(search: Search, sources: Array) -> tuple[Array, Array]:
    """Return, for each node, the nearest of these distinct nodes, and the length of the path to it."""
    nodes = len(search.visit)
    nearest = np.arange(nodes)
    lengths = np.zeros(nodes)
    find_nearest_sources(search, sources, np.zeros(nodes, dtype=bool), nearest, lengths)
    return nearest, lengths


def moat_bound(network: Network, search: Search, unit: float, groups: dict[bytes, float]) -> float:
    """Return a lower bound from moats round the groups.

    `groups` maps the members of each to its penalty. A length of the search is a cost in this `unit`.
    """
    groups = {members: penalty for members, penalty in groups.items() if members}
    if not groups:
        return 0.0
    listed = [np.frombuffer(members, np.int64) for members in groups]
    members = np.concatenate(listed)
    firsts = np.array([group[0] for group in listed])
    nearest, lengths = nearest_sources(search, np.union1d(members, [network.root]))

    # Two moats touch halfway along an edge between their regions. A group's own moats are one from the start.
    between = nearest[network.ends[:, 0]] != nearest[network.ends[:, 1]]
    ends = network.ends[between]
    times = (unit * lengths[ends].sum(axis=1) + network.costs[between]) / 2
    order = np.argsort(times, kind="stable")
    within_groups = np.column_stack([np.repeat(firsts, [len(group) for group in listed]), members])
    pairs = np.vstack([within_groups, nearest[ends[order]]])
    times = np.append(np.zeros(len(members)), times[order])

    budgets = np.bincount(firsts, weights=list(groups.values()), minlength=len(nearest))
    clusters = np.arange(len(nearest))
    since = np.zeros(len(nearest))
    return (1 - ROUNDING) * float(width_of_moats(pairs, times, network.root, clusters, budgets, since))

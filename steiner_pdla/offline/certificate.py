"""A lower bound for an online run on a graph with cycles, from dual ascent on the groups so far.

The ascent is on directed cuts (Wong 1984), and bounds the best tree. Half of it bounds the LP, since
fractions bought in both directions meet every directed cut. It stops after a fixed amount of work.
"""

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit.memory import release
from pdla_core.offline.deadline import Deadline
from pdla_core.planning.plan import Ways
from steiner_pdla.network import Network

from .drops import with_drops_as_edges
from .heuristics import BareGraph, TreeSearch
from .prizes import with_penalty_vars

WORK, PER_EDGE = 10**8, 300  # arcs that the ascent may look at: the larger of the two


def _bound(layout: BareGraph, root: int, groups: list[Array], penalties: Array, integral: bool) -> float:
    """Return a bound on the best tree. Half of it bounds the LP, whose edges serve in both directions."""
    edges = len(layout.costs)
    release(edges)
    layout, groups = with_penalty_vars(layout, root, groups, penalties)
    searcher = TreeSearch(layout, root, groups)
    searcher.raise_bound(Deadline(None), max(WORK, PER_EDGE * edges))
    return searcher.dual if integral else searcher.dual / 2


def certify(network: Network, groups: dict[bytes, float], integral: bool) -> float:
    """Return a bound for these groups. `groups` maps the members of each to its penalty."""
    members = [np.frombuffer(group, np.int64) for group in groups]
    penalties = np.array(list(groups.values()))
    return _bound(BareGraph.of(network), network.root, members, penalties, integral)


def certify_houses(network: Network, houses: list[Ways], integral: bool) -> float:
    """Return a bound for houses, which may each be joined by any of their drops."""
    layout, members = with_drops_as_edges(BareGraph.of(network), houses)
    penalties = np.array([house.penalty for house in houses])
    return _bound(layout, network.root, members, penalties, integral)

"""A lower bound for an online run on a graph with cycles, from dual ascent on the groups so far.

The ascent is on directed cuts (Wong 1984), and bounds the best tree. Half of it bounds the LP, since
fractions bought in both directions meet every directed cut. It stops after a fixed amount of work.
"""

import numpy as np

from pdla_core.jit.memory import release
from pdla_core.offline.deadline import Deadline
from steiner_pdla.network import Network

from .heuristics import BareGraph, TreeSearch
from .prizes import with_penalty_vars

WORK, PER_EDGE = 10**8, 300  # arcs that the ascent may look at: the larger of the two


def certify(network: Network, groups: dict[bytes, float], integral: bool) -> float:
    """Return a bound on the best tree. Half of it bounds the LP, whose edges serve in both directions."""
    release(len(network))
    members = [np.frombuffer(group, np.int64) for group in groups]
    penalties = np.array(list(groups.values()))
    layout, members = with_penalty_vars(BareGraph.of(network), network.root, members, penalties)
    searcher = TreeSearch(layout, network.root, members)
    searcher.raise_bound(Deadline(None), max(WORK, PER_EDGE * len(network)))
    return searcher.dual if integral else searcher.dual / 2

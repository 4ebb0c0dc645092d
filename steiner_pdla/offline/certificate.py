"""A lower bound for an online run on a graph with cycles, from dual ascent on the groups so far."""

import numpy as np

from pdla_core.jit.memory import release
from pdla_core.offline.deadline import Deadline
from steiner_pdla.network import Network

from .heuristics import Layout, Workshop
from .prizes import with_waivers

WORK, PER_EDGE = 10**8, 300  # arcs that the ascent may look at: the larger of the two


def certify(network: Network, groups: dict[bytes, float], integral: bool) -> float:
    """A bound on the best tree. Half of it bounds the LP, whose edges serve in both directions."""
    release(len(network))
    members = [np.frombuffer(group, np.int64) for group in groups]
    penalties = np.array(list(groups.values()))
    layout, members = with_waivers(Layout.of(network), network.root, members, penalties)
    shop = Workshop(layout, network.root, members)
    shop.raise_bound(Deadline(None), max(WORK, PER_EDGE * len(network)))
    return shop.dual if integral else shop.dual / 2

"""A lower bound for an online run on a graph with cycles, from dual ascent on the groups so far."""

import numpy as np

from pdla_core.offline.deadline import Deadline
from steiner_pdla.network import Network

from .heuristics import Layout, Workshop

WORK = 1000  # arcs that the ascent may look at, for each edge of the graph


def certify(network: Network, groups: list[bytes], integral: bool) -> float:
    """A bound on the best tree. Half of it bounds the LP, whose edges serve in both directions."""
    members = [np.frombuffer(group, np.int64) for group in groups]
    shop = Workshop(Layout(network.ends, network.costs, len(network.nodes)), network.root, members)
    shop.raise_bound(Deadline(None), WORK * len(network))
    return shop.dual if integral else shop.dual / 2

"""What a forecast of groups says about the edges, and whether advice suits the costs."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from pdla_core import Forecast
from pdla_core.engine.outlook import Expectation
from pdla_core.inputs.forecast import Foresight, futures, wishes_of
from pdla_core.jit import Array
from steiner_pdla.groups import each_group
from steiner_pdla.network import Network

from .futures_kernel import join_nearest_first
from .search_kernel import Adjacency, adjacency

FUTURES, FEWEST, EDGES = 64, 8, 4_000_000  # A graph too large for the last, in all futures, gets fewer.
DETOUR = 1.4  # Sound advice costs up to this multiple of a fresh tree for its own leaves.


def _trees(
    network: Network, graph: Adjacency, prices: Array, members: Array, owners: Array, demands: Iterable[Array]
) -> Array:
    """How often each edge is used, if each demand flags the groups to join."""
    starts = np.cumsum(np.bincount(members + 1, minlength=len(network.nodes) + 1))
    groups, times = owners[np.argsort(members, kind="stable")], np.zeros(len(network))
    for wanted in demands:
        join_nearest_first(graph, np.ascontiguousarray(prices), network.root, starts, groups, wanted, times)
    return times


def _groups(requests: Any, network: Network) -> Iterator[tuple[Array, list[Hashable]]]:
    for number, group in enumerate(each_group(requests)):
        unknown: list[Hashable] = []
        yield network.nodes.find_all(group, f"request {number}", "vertex", unknown), unknown


def foresee_groups(network: Network, prices: Array, forecast: Forecast, plan: Array | None) -> Foresight:
    """The plan says how often each edge is used, over made-up periods."""
    if plan is not None:
        return Foresight(plan, Expectation(forecast.count), [], True)
    starts, entries, strangers, times = wishes_of(forecast, _groups(forecast.requests, network))
    known, owners = entries >= 0, np.repeat(np.arange(len(times)), np.diff(starts))
    count = int(np.clip(EDGES // max(len(network), 1), FEWEST, FUTURES))
    graph = adjacency(network.ends, len(network.nodes))
    used = _trees(network, graph, prices, entries[known], owners[known], futures(times, count))
    return Foresight(used / count, Expectation(forecast.count), strangers, bool(known.any()))


def soundness(network: Network, graph: Adjacency, advice: Array, reached: Array) -> float:
    """1 if the advice's tree, which has the nodes `reached`, is a fair way to join its leaves, and else less.

    Advice that was made for other costs covers every request too, and shows itself only by its detours.
    """
    edges = np.flatnonzero((advice >= 1.0) & reached[network.ends[:, 0]])
    degrees = np.bincount(network.ends[edges].ravel(), minlength=len(reached))
    leaves, cost = np.flatnonzero(degrees == 1), float(network.costs[edges].sum())
    if not cost:
        return 1.0
    everyone = np.ones(len(leaves), dtype=bool)
    fresh = network.costs @ _trees(network, graph, network.costs, leaves, np.arange(len(leaves)), [everyone])
    return min(DETOUR * float(fresh) / cost, 1.0) ** 16

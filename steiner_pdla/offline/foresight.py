"""What a forecast of groups says about the edges."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from pdla_core import Forecast
from pdla_core.engine.outlook import Expectation
from pdla_core.inputs.forecast import Foresight, futures, wishes_of
from pdla_core.jit import Array
from steiner_pdla.graphs.futures import times_used
from steiner_pdla.graphs.search_kernel import adjacency
from steiner_pdla.groups import each_group
from steiner_pdla.network import OUT_OF_REACH, Network

from .batches import planned
from .heuristics import Layout, Workshop

FUTURES, FEWEST, EDGES = 64, 8, 4_000_000  # A graph too large for the last, in all futures, gets fewer.
SEARCHED, MOVES = 8, 10  # futures where groups offer a choice, and moves of the search for each group


def _groups(requests: Any, network: Network) -> Iterator[tuple[Array, list[Hashable]]]:
    for number, group in enumerate(each_group(requests)):
        unknown: list[Hashable] = []
        yield network.nodes.find_all(group, f"request {number}", "vertex", unknown), unknown


def _by_search(network: Network, prices: Array, groups: list[Array], times: Array) -> Array:
    """Joining the nearest member first would miss a dear edge that serves many groups."""
    layout, used = (
        Layout(network.ends, np.ascontiguousarray(prices), len(network.nodes)),
        np.zeros(len(prices)),
    )
    for wanted in futures(times, SEARCHED):
        coming = [groups[g] for g in np.flatnonzero(wanted) if len(groups[g])]
        used[planned(Workshop(layout, network.root, coming), MOVES)] += 1
    return used / SEARCHED


def foresee_groups(network: Network, prices: Array, forecast: Forecast, plan: Array | None) -> Foresight:
    """The plan says how often each edge is used, over made-up periods."""
    if plan is not None:
        return Foresight(plan, Expectation(forecast.count), [], True)
    starts, entries, strangers, times = wishes_of(forecast, _groups(forecast.requests, network))
    known = (entries >= 0) & (network.above[np.maximum(entries, 0)] != OUT_OF_REACH)
    members, owners = entries[known], np.repeat(np.arange(len(times)), np.diff(starts))[known]
    if (sizes := np.bincount(owners, minlength=len(times))).max(initial=0) > 1:
        plan = _by_search(network, prices, np.split(members, np.cumsum(sizes)[:-1]), times)
    else:
        count = int(np.clip(EDGES // max(len(network), 1), FEWEST, FUTURES))
        graph = adjacency(network.ends, len(network.nodes))
        plan = times_used(network, graph, prices, members, owners, futures(times, count)) / count
    return Foresight(plan, Expectation(forecast.count), strangers, bool((entries >= 0).any()))

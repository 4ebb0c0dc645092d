"""What a forecast of groups says about the edges."""

from collections.abc import Hashable, Iterator
from functools import partial
from math import inf
from typing import Any

import numpy as np

from pdla_core import Forecast
from pdla_core.arrays import Array
from pdla_core.engine.expected import Expectation
from pdla_core.inputs.forecast import ForecastPlan, demand_of, scenarios
from pdla_graphs.adjacency_kernel import adjacency
from steiner_pdla.graphs.scenarios import times_used
from steiner_pdla.groups import each_group
from steiner_pdla.network import OUT_OF_REACH, Network

from .batches import planned
from .heuristics import BareGraph
from .prizes import paying_tree, pruned, tree_search, with_penalty_vars

SCENARIOS, FEWEST, EDGES = 64, 8, 4_000_000  # A graph too large for the last, in all scenarios, gets fewer.
THINNED = 2.0  # A scenario has about half of the requests, so each stands for two penalties.
SEARCHED, MOVES = 8, 10  # scenarios where groups offer a choice, and moves of the search for each group


def _groups(requests: Any, network: Network) -> Iterator[tuple[Array, list[Hashable]]]:
    for number, group in enumerate(each_group(requests)):
        unknown: list[Hashable] = []
        yield network.nodes.find_all(group, f"request {number}", "vertex", unknown), unknown


def _prizes(times: Array, worth: Array) -> Array:
    return THINNED * worth * np.maximum(times, 1.0)


def _by_search(layout: BareGraph, root: int, groups: list[Array], times: Array, penalties: Array) -> Array:
    """Joining the nearest member first would miss a dear edge that serves many groups."""
    used = np.zeros(len(layout.costs))
    for wanted in scenarios(times, SEARCHED):
        coming = [g for g in np.flatnonzero(wanted) if len(groups[g])]
        wide, members = with_penalty_vars(layout, root, [groups[g] for g in coming], penalties[coming])
        plan = planned(tree_search(wide, layout.size, root, members), MOVES)
        used[plan[plan < len(used)]] += 1
    return used / SEARCHED


def usage(
    layout: BareGraph,
    root: int,
    members: Array,
    owners: Array,
    times: Array,
    worth: Array,
    most: int = SCENARIOS,
) -> Array:
    """Return how often each edge is used in made-up periods, whose groups are joined nearest first if they
    pay.
    """
    count = int(np.clip(EDGES // max(len(layout.costs), 1), FEWEST, most))
    penalties = _prizes(times, worth)
    join = partial(times_used, adjacency(layout.ends, layout.size), root, layout.costs, members, owners)
    if (penalties == inf).all():
        return join(scenarios(times, count)) / count
    used = np.zeros(len(layout.costs))
    for wanted in scenarios(times, count):
        prizes = np.where(wanted, penalties, 0.0)
        used[pruned(layout, root, np.flatnonzero(join([wanted])), members, owners, prizes)[0]] += 1
    return used / count


def plan_for_groups(
    network: Network, prices: Array, forecast: Forecast, plan: Array | None, penalty: float = inf
) -> ForecastPlan:
    """For premises that may all be declined, the plan is the tree that pays best for the expected demand.

    Otherwise it says how often each edge is used, over made-up periods.
    """
    demand, strangers = demand_of(forecast, _groups(forecast.requests, network))
    starts, entries, _ = demand.rows
    times = demand.expected
    known = (entries >= 0) & (network.above[np.maximum(entries, 0)] != OUT_OF_REACH)
    if plan is None:
        members = entries[known]
        owners = np.repeat(np.arange(len(times)), np.diff(starts))[known]
        layout = BareGraph(network.ends, np.ascontiguousarray(prices), len(network.nodes))
        worth = demand.penalties(penalty)
        groups = np.split(members, np.cumsum(sizes := np.bincount(owners, minlength=len(times)))[:-1])
        if len(members) and demand.listed is not None and (worth < inf).all():
            tree = paying_tree(layout, network.root, groups, times * worth)
            demand = demand._replace(planned=tree)
            plan = 1.0 * np.isin(np.arange(len(prices)), tree)
        elif sizes.max(initial=0) > 1:
            plan = _by_search(layout, network.root, groups, times, _prizes(times, worth))
        else:
            plan = usage(layout, network.root, members, owners, times, worth)
    return ForecastPlan(
        plan, Expectation(demand.total), strangers, bool((entries >= 0).any()), demand.only(known)
    )

"""What a forecast of groups says about the edges."""

from collections.abc import Hashable, Iterator
from math import inf
from typing import Any

import numpy as np

from pdla_core import Forecast
from pdla_core.arrays import Array
from pdla_core.engine.expected import Expectation
from pdla_core.inputs.forecast import ForecastPlan, demand_of, scenarios
from pdla_graphs.adjacency_kernel import adjacency
from pdla_graphs.intake import reached_from
from steiner_pdla.graphs.scenarios import times_used
from steiner_pdla.groups import each_group
from steiner_pdla.network import OUT_OF_REACH, Network
from steiner_pdla.offline.batches import planned
from steiner_pdla.offline.heuristics import BareGraph
from steiner_pdla.offline.prizes import paying_tree, tree_search, with_penalty_vars

from .prizes import PrizeFinder, search_for_plans
from .spanning import Prospects, scenario_count, scenario_prizes

SCENARIOS = 64
SEARCHED, MOVES = 8, 10  # scenarios where groups offer a choice, and moves of the search for each group


def _groups(requests: Any, network: Network) -> Iterator[tuple[Array, list[Hashable]]]:
    for number, group in enumerate(each_group(requests)):
        unknown: list[Hashable] = []
        yield network.nodes.find_all(group, f"request {number}", "vertex", unknown), unknown


def _by_search(layout: BareGraph, root: int, groups: list[Array], times: Array, penalties: Array) -> Array:
    """Joining the nearest member first would miss a dear edge that serves many groups."""
    used = np.zeros(len(layout.costs))
    for wanted in scenarios(times, SEARCHED):
        coming = [g for g in np.flatnonzero(wanted) if len(groups[g])]
        wide, members = with_penalty_vars(layout, root, [groups[g] for g in coming], penalties[coming])
        plan = planned(tree_search(wide, layout.size, root, members), MOVES)
        used[plan[plan < len(used)]] += 1
    return used / SEARCHED


def _prospects(
    layout: BareGraph, root: int, members: Array, owners: Array, times: Array, worth: Array
) -> Prospects:
    """Return the groups' prospects on a graph whose free edges are as good as built."""
    search = search_for_plans(layout.ends, layout.size, layout.costs)
    joined = reached_from(root, layout.ends[layout.costs == 0], layout.size)
    finder = PrizeFinder(search, layout.ends, layout.costs, joined)
    worth = np.minimum(worth, 2 * layout.costs.sum() + 1.0)  # for those that must be served
    return Prospects(search.graph, layout.costs, root, finder, members, owners, times, worth, times >= 0)


def _usage(layout: BareGraph, root: int, members: Array, owners: Array, times: Array, worth: Array) -> Array:
    """Return how often each edge is used in made-up periods, whose groups are joined nearest first."""
    if (worth < inf).any():
        return _prospects(layout, root, members, owners, times, worth).usage(SCENARIOS)
    count = scenario_count(len(layout.costs), SCENARIOS)
    graph = adjacency(layout.ends, layout.size)
    return times_used(graph, root, layout.costs, members, owners, scenarios(times, count)) / count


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
        sizes = np.bincount(owners, minlength=len(times))
        have_a_choice = sizes.max(initial=0) > 1
        groups = np.split(members, np.cumsum(sizes)[:-1]) if have_a_choice else []
        if len(members) and demand.listed is not None and (worth < inf).all():
            if have_a_choice:  # Only the offline search finds a dear edge that serves many such groups.
                tree = paying_tree(layout, network.root, groups, times * worth)
            else:
                tree = _prospects(layout, network.root, members, owners, times, worth).paying_tree()
                tree = np.union1d(tree, np.flatnonzero(prices == 0))
            demand = demand._replace(planned=tree)
            plan = 1.0 * np.isin(np.arange(len(prices)), tree)
        elif have_a_choice:
            plan = _by_search(layout, network.root, groups, times, scenario_prizes(times, worth))
        else:
            plan = _usage(layout, network.root, members, owners, times, worth)
    return ForecastPlan(
        plan, Expectation(demand.total), strangers, bool((entries >= 0).any()), demand.only(known)
    )

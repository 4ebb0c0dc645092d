"""What a forecast of elements or of edges says about sets or vertices."""

from collections.abc import Hashable, Iterator
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import Forecast
from pdla_core.arrays import Array
from pdla_core.engine.expected import Expectation, RequestRows
from pdla_core.inputs.checks import each
from pdla_core.inputs.forecast import ForecastPlan, demand_of, scenarios
from pdla_core.inputs.labels import Labels
from pdla_core.inputs.rows import sparse_rows
from pdla_core.inputs.servable import with_penalty_vars
from pdla_core.inputs.terms import Terms
from pdla_core.offline.batches import greedy_covers
from pdla_core.planning.plan import Outlook
from pdla_core.planning.sites import SitePlan
from pdla_graphs.intake import as_graph, is_graph
from pdla_graphs.objects import pair

from .elements import holders, read_elements
from .vertices import Indexed, listed_edges

SCENARIOS = 16
Requests = Iterator[tuple[Array, list[Hashable]]]


def _elements(requests: Any, sets: Labels) -> Requests:
    if sparse.issparse(requests := read_elements(requests, sets)):
        rows = sparse_rows(requests, len(sets), 0)
        yield from ((rows.indices[start:stop], []) for start, stop in pairwise(rows.starts.tolist()))
        return
    for number, element in enumerate(requests):
        unknown: list[Hashable] = []
        yield holders(element, sets, f"request {number}", unknown), unknown


def _edges(requests: Any, vertices: Labels) -> Requests:
    if not isinstance(requests, list | np.ndarray) and is_graph(requests):
        requests = list(as_graph(requests).edges()) if hasattr(requests, "edges") else requests
    if isinstance(edges := listed_edges(requests, vertices), Indexed):
        for ends in np.sort(edges.edges, axis=1):
            is_a_loop = ends[0] == ends[1]
            yield ends[:1] if is_a_loop else ends, []
        return
    for number, edge in enumerate(each(edges.tolist() if isinstance(edges, np.ndarray) else edges, "edges")):
        place = f"request {number}"
        unknown = list[Hashable]()
        yield vertices.find_all(list(pair(edge, place)), place, "vertex", unknown), unknown


def _forecast_plan(
    forecast: Forecast, requests: Requests, prices: Array, penalty: float, plan: Array | None
) -> ForecastPlan:
    """Turn a forecast into advice.

    If all its requests may be declined, the plan is the sets that pay best for the expected demand.

    Otherwise it says how often each set is bought, over made-up periods.
    """
    demand, strangers = demand_of(forecast, requests)
    starts, entries, _ = demand.rows
    times = demand.expected
    penalties = demand.penalties(penalty)
    servable = demand.only(known := entries >= 0)
    if plan is None and known.any() and (penalties < inf).all():
        sites = SitePlan(lambda: prices, servable)
        sites.expect(Outlook(servable.rows, servable.expected.copy(), servable.penalties(penalty)), anew=True)
        plan = 1.0 * sites.is_planned
    elif plan is None:
        owners = np.repeat(np.arange(len(times)), np.diff(starts))
        matrix = sparse.csr_array(
            (np.ones(known.sum()), (owners[known], entries[known])), shape=(len(times), len(prices))
        )
        matrix, optional = with_penalty_vars(matrix, Terms(penalty=penalties).spread(len(times)))
        costs = np.append(prices, (penalties * np.maximum(times, 1.0))[optional])
        plan = greedy_covers(costs, matrix, scenarios(times, SCENARIOS))[: len(prices)] / SCENARIOS
    expectation = Expectation(demand.total, RequestRows(starts, entries, strangers, times), penalty=penalty)
    return ForecastPlan(plan, expectation, strangers, bool(known.any()), servable)


def plan_for_elements(
    sets: Labels, prices: Array, forecast: Forecast, plan: Array | None, penalty: float = inf
) -> ForecastPlan:
    """Turn a forecast of elements into advice on the sets."""
    return _forecast_plan(forecast, _elements(forecast.requests, sets), prices, penalty, plan)


def plan_for_edges(
    vertices: Labels, prices: Array, forecast: Forecast, plan: Array | None, penalty: float = inf
) -> ForecastPlan:
    """Turn a forecast of edges into advice on the vertices."""
    return _forecast_plan(forecast, _edges(forecast.requests, vertices), prices, penalty, plan)

"""What a forecast of clients says about the sites."""

from collections.abc import Hashable

import numpy as np

from pdla_core import Forecast
from pdla_core.arrays import Array
from pdla_core.engine.expected import Expectation
from pdla_core.fitted import FITTED
from pdla_core.inputs.forecast import ForecastPlan
from pdla_core.inputs.labels import Labels

from .clients import read_clients, with_penalty_var
from .location import LocationInstance, merged
from .search import SiteSearch


def plan_for_clients(
    facilities: Labels, prices: Array, forecast: Forecast, plan: Array | None, penalty: float = np.inf
) -> ForecastPlan:
    """The plan is the best sites for the forecast, each client weighted by how often it is expected."""
    unknown: list[Hashable] = []
    count = len(facilities)  # The site after the last stands for declining.
    rows, kinds = merged(read_clients(forecast.requests, facilities, 0, np.inf, count, unknown))
    demand = forecast._demand(rows, kinds).only(np.ones(len(rows.indices), bool))
    times = demand.expected
    penalties = demand.penalties(penalty)
    strangers = list(dict.fromkeys(unknown))
    if not len(times):
        return ForecastPlan(
            np.zeros(len(prices)), Expectation(0.0), strangers, bool(len(rows.indices)), demand
        )
    rows = with_penalty_var(demand.rows, penalties, count)
    prices = np.pad(prices, (0, int((penalties < np.inf).any())))
    searcher = SiteSearch(LocationInstance.of(prices, rows, times))
    sites = searcher.planned() if plan is None else np.append(plan > 0.5, True)[: len(prices)]
    radius = float(
        np.quantile(
            searcher.seats(sites)["cost"], FITTED.foreseen_quantile, weights=times, method="inverted_cdf"
        )
    )
    if (
        times.max() > 1
    ):  # What a site saves is told against clients that come one by one, and share no opening.
        single = LocationInstance.of(prices, rows, np.minimum(times, 1.0))
        searcher = SiteSearch(single._replace(arrays=single.arrays._replace(weight=times)))
    expectation = Expectation(
        demand.total, savings=searcher.savings(sites)[:count] / demand.total, radius=radius
    )
    return ForecastPlan(
        sites[:count].astype(float) if plan is None else plan, expectation, strangers, True, demand
    )

"""What set cover and vertex cover share: each request is one row, of the things that can serve it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.forecast import ForecastPlan
from pdla_core.inputs.rows import Rows
from pdla_core.inputs.terms import Terms
from pdla_core.online.backend import Backend, Forecasting
from pdla_core.online.book import Served
from pdla_core.online.solutions import Solutions
from pdla_core.planning.plan import Ways
from pdla_core.planning.sites import SitePlan

from .rounding_kernel import cover_elements

# The kernel serves a row hundreds of times faster than a planner does. After so many orders its rules have
# long records of their own to go by.
MOST_ORDERS = 20_000


def rows_of(starts: Array, indices: Array) -> Rows:
    """Return rows in the types that the kernel takes. Their coefficients come from the terms."""
    return Rows(starts.astype(np.int64, copy=False), indices.astype(np.int64, copy=False), np.empty(0))


def serve_rows(solutions: Solutions, rows: Rows, terms: Terms, are_edges: bool) -> Iterator[Served]:
    """Serve or decline each row. One that cannot be served is empty, and has a penalty."""
    terms = terms.spread(len(rows.starts) - 1)
    longest = rows.longest
    if terms.penalty.min(initial=np.inf) < np.inf:
        solutions.make_room()
    arrays = solutions.engine.reserve(longest + 1), solutions.ledger, solutions.portfolio.arrays
    done = 0
    for starts in rows.batches():
        count = len(starts) - 1
        own = slice(done, done + count)
        costs = np.empty(count)
        declined = np.empty(count, dtype=bool)
        own_terms = terms.penalty[own], terms.times[own]
        cover_elements(*arrays, starts, rows.indices, own_terms, are_edges, costs, declined)
        yield Served(costs, declined, rows.indices, longest)
        done += count


def forecasting_of(
    backend: Backend[Any], problem: str, first_plan: Callable[..., ForecastPlan]
) -> Forecasting:
    """Return how a cover takes forecasts.

    To a planner, a set or a vertex is a site that costs nothing to reach.
    """

    def options_of(request: Any, terms: Terms) -> Ways:
        choices = backend.choices(request).astype(np.int64)
        return Ways(choices, np.zeros(len(choices)), terms.penalty, terms.times)

    new_plan = partial(SitePlan.of, backend.solutions.engine, backend.labels)
    return Forecasting(
        problem, first_plan, new_plan, options_of, options_serve_alone=True, most_orders=MOST_ORDERS
    )

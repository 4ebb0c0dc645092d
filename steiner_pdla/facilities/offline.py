"""The offline optimum of facility location."""

import numpy as np

from pdla_core.arguments import Built, Each, Requests, Values
from pdla_core.inputs.built import read_built
from pdla_core.inputs.labels import labelled_costs
from pdla_core.offline.deadline import Deadline

from .clients import read_clients, with_their_penalties
from .location import LocationInstance, merged
from .result import FacilityResult, names_of_sites
from .search import SiteSearch


def offline_facility_location(
    costs: Values,
    clients: Requests,
    *,
    integral: bool = True,
    time_limit: float | None = None,
    built: Built = None,
    penalty: Each = None,
) -> FacilityResult:
    """Return the cheapest way to serve all clients, or the LP optimum. If time runs out, `proved` is False.

    >>> offline_facility_location([2, 0], [[0, 1]] * 3).chosen
    [0]
    """
    deadline = Deadline(time_limit)
    facilities, opening = labelled_costs(costs, "facility")
    count = len(facilities)
    held = read_built(built, facilities, "facility")
    opening[held] = 0.0

    # Declining a client is a link to one more site, which is free. Clients that are alike are merged.
    clients, penalty = with_their_penalties(clients, facilities, penalty)
    rows, kinds = merged(read_clients(clients, facilities, 0, penalty, count))
    site_costs = np.append(opening, 0.0) if np.any(penalty < np.inf) else opening.copy()
    searcher = SiteSearch(LocationInstance.of(site_costs, rows, np.bincount(kinds)))
    del rows

    best = searcher.cheapest(integral, deadline)
    sites = searcher.seats(best.x > 0)["site"][kinds] if integral else kinds[:0]
    assigned = np.where(sites < count, sites, -1)
    fields = best.selection(facilities, opening, len(kinds), integral, held)
    fields["declined"] = np.flatnonzero(assigned < 0).tolist()
    return FacilityResult(**fields, assignments=names_of_sites(facilities, assigned))

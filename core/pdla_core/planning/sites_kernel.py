"""What later demand is expected to bring back of each site's cost."""

from pdla_core.arrays import Array
from pdla_core.jit import expm1, kernel
from pdla_core.offline.location_kernel import LocationArrays, Seating, entry_change

SURE = 0.999  # No site is ever quite free, so that one which is already open comes first.


@kernel
def site_savings(location: LocationArrays, plan: Seating, sites: Array, savings: Array) -> None:
    """A planned site saves what its clients would pay without it. Another may take a planned one's place.

    Neither saves more than its cost times the chance that a client comes for it.
    """
    for i in range(len(sites)):
        site = sites[i]
        cost = location.opening[sites[i]]
        clients = 0.0
        if cost == 0.0:
            savings[i] = 0.0
            continue
        for at in range(plan.starts[site], plan.starts[site + 1]):
            if plan.costs[at] <= plan.seat[plan.clients[at]].cost:
                clients += location.weight[plan.clients[at]]
        saved = plan.loss[site] if plan.is_open[site] else cost - entry_change(location, plan, site)[0]
        savings[i] = max(min(saved, -SURE * expm1(-clients) * cost), 0.0)

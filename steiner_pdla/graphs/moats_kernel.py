"""The two loops of `moats.py`."""

from pdla_core.arrays import Array
from pdla_core.jit import inline_kernel, kernel

from .search_kernel import Prices, Search, nearest


@kernel
def find_nearest_sources(
    search: Search, sources: Array, no_targets: Array, source_of: Array, lengths: Array
) -> None:
    """Search the whole graph from the sources. `source_of` must start as each node's own number."""
    nearest(search, Prices(search.lengths, 1.0, 0.0, lengths, False), sources, no_targets, len(no_targets))
    for v in search.order[: search.counts[0].explored]:
        visit = search.visit[v]
        lengths[v] = visit.distance
        if visit.before >= 0:
            source_of[v] = source_of[visit.before]


@inline_kernel
def _cluster_of(clusters: Array, v: int) -> int:
    """Return the node that stands for the cluster of v."""
    while clusters[v] != v:
        clusters[v] = clusters[clusters[v]]
        v = clusters[v]
    return v


@kernel
def width_of_moats(
    pairs: Array, times: Array, root: int, clusters: Array, budgets: Array, since: Array
) -> float:
    """Merge the clusters of each pair at its time, as Kruskal's algorithm does, and add up their moats.

    A cluster's moat counts while it has `budgets` left, which start as its groups' penalties.
    """
    total = 0.0
    for i in range(len(pairs)):
        one = _cluster_of(clusters, pairs[i, 0])
        other = _cluster_of(clusters, pairs[i, 1])
        if one == other:
            continue
        for cluster in (one, other):
            if cluster != _cluster_of(clusters, root):
                width = min(times[i] - since[cluster], budgets[cluster])
                budgets[cluster] -= width
                total += width
        clusters[other] = one
        budgets[one] += budgets[other]
        since[one] = times[i]
    return total

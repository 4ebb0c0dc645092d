"""Join the nodes whose prizes pay for their ways, in time that follows the ground that those prizes span.

`grow_moats` is the algorithm of Goemans and Williamson (1995). A moat grows at unit speed round each cluster
of prizes, until it has used them up. Moats that touch merge, and one that touches the network joins it. The
moats are a feasible dual, so if none reaches the network, no set of the prizes can pay for its way.
"""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import inline_kernel, inner_kernel, kernel, only_indexed
from steiner_pdla.graphs.search_kernel import Search, dequeue, enqueue, new_stamp

TIGHT = 1e-9  # An edge is paid for once no more than this part of it is left.

MOAT = np.dtype(
    [
        ("stamp", "i8"),  # the search that the other fields belong to
        ("cluster", "i8"),  # the node that stands for this one's cluster. The network's is one past the last.
        ("following", "i8"),  # the next node of that cluster, or −1
        ("base", "f8"),  # The moats round this node are as wide as its cluster's, less this.
        ("is_reached", "i8"),  # 1 once its arcs have been queued
        # These are for a node that stands for a cluster.
        ("last", "i8"),
        ("size", "i8"),
        ("width", "f8"),  # of its moats, at the time `since`
        ("since", "f8"),
        ("spent_at", "f8"),  # the time at which its prizes are used up
        ("parked", "i8"),  # the first arc that waits for it to grow again, or −1
    ]
)
ARC = np.dtype([("tail", "i8"), ("next_parked", "i8")])
TWIG = np.dtype(
    [
        ("degree", "i8"),
        ("edge", "i8"),  # the exclusive or of its edges. Once it is a leaf, that is the edge above it.
        ("worth", "f8"),
        ("is_kept", "i8"),
    ]
)


@only_indexed
class Ground(NamedTuple):
    """A graph's costs and network, with scratch space."""

    tails: Array
    heads: Array
    costs: Array
    joined: Array  # flags the nodes of the network
    moat: Array  # a MOAT for each node, and one more
    arc: Array  # an ARC for each direction of each edge
    twig: Array  # a TWIG for each node
    found: Array  # the edges that `grow_moats` found


@inline_kernel
def _cluster_of(ground: Ground, v: int, stamp: int) -> int:
    """Return the cluster of v. A node that is new to this search is a cluster with no prize."""
    moat = ground.moat[v]
    if moat.stamp != stamp:
        network = len(ground.joined)
        moat.stamp = stamp
        moat.cluster = network if v == network or ground.joined[v] else v
        moat.following = moat.parked = -1
        moat.last = v
        moat.size = 1
        moat.base = moat.width = moat.since = moat.spent_at = 0.0
        moat.is_reached = 0
    return moat.cluster


@inline_kernel
def _width(ground: Ground, cluster: int, time: float) -> float:
    moat = ground.moat[cluster]
    return moat.width + (min(time, moat.spent_at) - moat.since)


@inner_kernel
def _reach(search: Search, ground: Ground, v: int, time: float, queued: int) -> int:
    """Queue each arc out of v for the earliest time that it could be paid for. Returns the queue's size."""
    graph = search.graph
    ground.moat[v].is_reached = 1
    for at in range(graph.starts[v], graph.starts[v + 1]):
        ground.arc[at].tail = v
        is_untouched = time == 0.0 or ground.moat[graph.neighbours[at]].stamp != ground.moat[v].stamp
        delay = ground.costs[graph.edges[at]] / 2 if is_untouched else 0.0
        queued = enqueue(search.heap, queued, time + delay, at)
    return queued


@inner_kernel
def _merge(ground: Ground, small: int, large: int, time: float) -> None:
    """Move the nodes of one cluster to another, which gets what is left of their prizes."""
    source = ground.moat[small]
    target = ground.moat[large]
    width = _width(ground, large, time)
    shift = width - _width(ground, small, time)
    if large != len(ground.joined):
        target.width = width
        target.since = time
        target.spent_at = max(target.spent_at, time) + max(source.spent_at - time, 0.0)
    v = small
    while v >= 0:
        ground.moat[v].cluster = large
        ground.moat[v].base += shift
        v = ground.moat[v].following
    ground.moat[target.last].following = small
    target.last = source.last
    target.size += source.size


@kernel
def grow_moats(search: Search, ground: Ground, nodes: Array, prizes: Array) -> int:
    """Put the edges that the moats pay for in `found`, and return how many they are. They make a forest."""
    graph = search.graph
    heap = search.heap
    stamp = new_stamp(search)
    network = _cluster_of(ground, len(ground.joined), stamp)
    queued = 0
    for i in range(len(nodes)):
        v = nodes[i]
        if prizes[i] > 0.0 and _cluster_of(ground, v, stamp) != network:
            ground.moat[v].spent_at += prizes[i]
            if not ground.moat[v].is_reached:
                queued = _reach(search, ground, v, 0.0, queued)

    count = 0
    while queued:
        time, at = heap[0].key, heap[0].item
        queued = dequeue(heap, queued)
        u = ground.arc[at].tail
        v = int(graph.neighbours[at])
        own = ground.moat[u].cluster
        other = _cluster_of(ground, v, stamp)
        if own in (other, network):
            continue

        cost = ground.costs[graph.edges[at]]
        unpaid = cost - (_width(ground, own, time) - ground.moat[u].base)
        unpaid -= _width(ground, other, time) - ground.moat[v].base
        due = time + (unpaid / 2 if ground.moat[other].spent_at > time else unpaid)
        if unpaid > TIGHT * cost and due > time:
            if ground.moat[own].spent_at > time:
                queued = enqueue(heap, queued, min(due, ground.moat[own].spent_at), at)
            else:
                ground.arc[at].next_parked = ground.moat[own].parked
                ground.moat[own].parked = at
            continue

        ground.found[count] = graph.edges[at]
        count += 1
        if other == network:
            _merge(ground, own, network, time)
            continue
        if not ground.moat[v].is_reached:
            queued = _reach(search, ground, v, time, queued)
        for cluster in (own, other):
            while ground.moat[cluster].parked >= 0:
                queued = enqueue(heap, queued, time, ground.moat[cluster].parked)
                ground.moat[cluster].parked = ground.arc[ground.moat[cluster].parked].next_parked
        if ground.moat[own].size > ground.moat[other].size:
            own, other = other, own
        _merge(ground, own, other, time)
    return count


@kernel
def keep_paying_branches(ground: Ground, edges: Array, nodes: Array, prizes: Array, kept: Array) -> int:
    """Prune a forest to the branches that hang from the network and pay (Johnson, Minkoff and Phillips 2000).

    Returns how many nodes those have. `kept` lists them from the network outwards.
    """
    twig = ground.twig
    for e in edges:
        for v in (ground.tails[e], ground.heads[e]):
            twig[v].degree = twig[v].edge = twig[v].is_kept = 0
            twig[v].worth = 0.0
    for e in edges:
        for v in (ground.tails[e], ground.heads[e]):
            twig[v].degree += 1
            twig[v].edge ^= e
    for i in range(len(nodes)):
        twig[nodes[i]].worth += prizes[i]

    # Leaves are taken off one by one, and each passes on what it gains. They fill `kept` from its end.
    first = len(kept)
    for e in edges:
        for v in (ground.tails[e], ground.heads[e]):
            while twig[v].degree == 1 and not ground.joined[v]:
                above = twig[v].edge
                parent = ground.tails[above] + ground.heads[above] - v
                has_a_prize = twig[v].worth > 0.0
                twig[v].degree = 0
                twig[v].worth -= ground.costs[above]
                twig[v].is_kept = has_a_prize and twig[v].worth >= -TIGHT * ground.costs[above]
                twig[parent].degree -= 1
                twig[parent].edge ^= above
                twig[parent].worth += max(twig[v].worth, 0.0)
                first -= 1
                kept[first] = v
                v = parent

    count = 0
    for at in range(first, len(kept)):
        v = kept[at]
        parent = ground.tails[twig[v].edge] + ground.heads[twig[v].edge] - v
        twig[v].is_kept = twig[v].is_kept and (ground.joined[parent] or twig[parent].is_kept > 0)
        if twig[v].is_kept:
            kept[count] = v
            count += 1
    return count

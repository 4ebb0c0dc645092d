"""What later demand is expected to bring back of each edge of a planned tree, and paths at those prices."""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import expm1, inline_kernel, kernel, only_indexed
from steiner_pdla.graphs.search_kernel import Search, arrive, dequeue, enqueue, new_stamp

SURE = 1.0 - 1e-6  # No edge is ever quite free, so that one which is already built comes first.

NODE = np.dtype(
    [
        ("parent", "i8"),  # in the plan, or −1
        ("edge", "i8"),  # to the parent
        ("gain", "f8"),  # what the requests here and below will bring, less the edges below that they need
        ("rate", "f8"),  # how many of them are expected
        ("saving", "f8"),  # the part of that gain which goes to pay for the edge
        ("passed_gain", "f8"),  # what the parent has counted of each
        ("passed_rate", "f8"),
    ]
)


@only_indexed
class PlanArrays(NamedTuple):
    node: Array  # a NODE for each
    joined: Array  # flags the nodes that the real solution reaches
    costs: Array  # of the edges, or 0 once they are bought


@inline_kernel
def _pass_up(plan: PlanArrays, v: int) -> float:
    """Pass to v's parent what is left once the edge between is paid. That is needed only if a request comes.

    Returns how much the parent's gain has changed.
    """
    node = plan.node[v]
    gain = 0.0
    rate = 0.0
    node.saving = 0.0
    if node.parent < 0:
        return 0.0
    if not plan.joined[v] and node.gain > 0.0 and node.rate > 0.0:
        node.saving = min(node.gain, -SURE * expm1(-node.rate) * plan.costs[node.edge])
        gain = node.gain - node.saving
        rate = node.rate if gain > 0.0 else 0.0
    change = gain - node.passed_gain
    plan.node[node.parent].gain += change
    plan.node[node.parent].rate += rate - node.passed_rate
    node.passed_gain = gain
    node.passed_rate = rate
    return change


@kernel
def sum_gains(plan: PlanArrays, downwards: Array) -> None:
    """From the leaves up. Each node starts with its own gain and rate, and has passed on nothing."""
    for at in range(len(downwards) - 1, -1, -1):
        _pass_up(plan, downwards[at])


@kernel
def revise_gains(plan: PlanArrays, nodes: Array) -> float:
    """Revise the gains above these nodes, which have changed. Returns the change at the joined nodes."""
    total = 0.0
    for v in nodes:
        change = _pass_up(plan, v)
        while change != 0.0:
            v = plan.node[v].parent
            total += change if plan.joined[v] else 0.0
            change = _pass_up(plan, v)
    return total


@kernel
def gain_by_turning(plan: PlanArrays, nodes: Array, chain: Array) -> float:
    """Return the most that is gained by serving the plan above one of these joined nodes from below.

    A way that leaves the plan also reaches the requests along the plan's own way, from their other end.
    `chain` is scratch.
    """
    best = 0.0
    for v in nodes:
        count = 0
        chain[0] = v
        while not plan.joined[plan.node[chain[count]].parent]:
            chain[count + 1] = plan.node[chain[count]].parent
            count += 1

        gain = 0.0
        rate = 0.0
        for at in range(count, 0, -1):
            node = plan.node[chain[at]]
            below = plan.node[chain[at - 1]]
            gain += node.gain - below.passed_gain
            rate += node.rate - below.passed_rate
            gain = max(gain + expm1(-max(rate, 0.0)) * plan.costs[below.edge], 0.0)
            rate = rate if gain > 0.0 else 0.0
        best = max(best, gain - plan.node[chain[count]].passed_gain)
    return best


@kernel
def hang_from_the_network(search: Search, plan: PlanArrays, prices: Array, sources: Array) -> int:
    """Make the plan the shortest paths from the joined `sources` at these prices.

    Returns how many nodes that reaches. `search.order` lists them downwards.
    """
    graph = search.graph
    visit = search.visit
    heap = search.heap
    stamp = new_stamp(search)
    size = 0
    count = 0
    for v in sources:
        arrive(search, v, 0.0, -1, -1)
        size = enqueue(heap, size, 0.0, v)
    while size:
        reach, v = heap[0].key, heap[0].item
        size = dequeue(heap, size)
        if reach > visit[v].distance:
            continue
        plan.node[v].parent = visit[v].before
        plan.node[v].edge = visit[v].edge
        search.order[count] = v
        count += 1
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w = graph.neighbours[at]
            further = reach + prices[graph.edges[at]]
            if visit[w].stamp != stamp or further < visit[w].distance:
                arrive(search, w, further, v, graph.edges[at])
                size = enqueue(heap, size, further, w)
    return count


@kernel
def planned_way(plan: PlanArrays, members: Array) -> tuple[float, float]:
    """Return the cost and the savings of the group's best way up the plan."""
    best_cost = inf
    best_saved = 0.0
    for v in members:
        cost = saved = 0.0
        while not plan.joined[v] and plan.node[v].parent >= 0:
            cost = cost + plan.costs[plan.node[v].edge]
            saved = saved + plan.node[v].saving
            v = plan.node[v].parent
        if plan.joined[v] and cost - saved < best_cost - best_saved:
            best_cost = cost
            best_saved = saved
    return best_cost, best_saved


@kernel
def cheapest_path(
    search: Search, plan: PlanArrays, prices: Array, part: float, group: tuple[Array, Array], limit: float
) -> tuple[int, float, float]:
    """Search for a joined node, as Dijkstra does. This `part` of an edge's saving counts, on the way up.

    The group is its members, and what it pays for being joined at each.

    Returns the number of edges, which `search.order` lists from that node outwards, followed by the node
    itself; their cost; and their savings. The number is −1 if every path has a price above `limit`.
    """
    graph = search.graph
    visit = search.visit
    heap = search.heap
    stamp = new_stamp(search)
    size = 0
    members, links = group
    for i in range(len(members)):
        if links[i] <= limit:
            arrive(search, members[i], links[i], -1, -1)
            size = enqueue(heap, size, links[i], members[i])
    end = -1
    while size and end < 0:
        reach, v = heap[0].key, heap[0].item
        size = dequeue(heap, size)
        if plan.joined[v]:
            end = v
        elif reach <= visit[v].distance:
            for at in range(graph.starts[v], graph.starts[v + 1]):
                w = graph.neighbours[at]
                e = graph.edges[at]
                further = reach + (
                    prices[e] - (part * plan.node[v].saving if plan.node[v].edge == e else 0.0)
                )
                if further <= limit and (visit[w].stamp != stamp or further < visit[w].distance):
                    arrive(search, w, further, v, e)
                    size = enqueue(heap, size, further, w)
                    limit = further if plan.joined[w] else limit
    if end < 0:
        return -1, inf, 0.0
    count = 0
    cost = 0.0
    saved = 0.0
    start = end
    while visit[end].before >= 0:
        e, end = visit[end].edge, visit[end].before
        search.order[count] = e
        count += 1
        cost = cost + plan.costs[e]
        saved += part * plan.node[end].saving if plan.node[end].edge == e else 0.0
    search.order[count] = start
    return count, cost + visit[end].distance, saved


@kernel
def join_in_turn(
    search: Search,
    plan: PlanArrays,
    groups: tuple[Array, Array, Array],
    prizes: Array,
    limits: Array,
    bought: Array,
) -> float:
    """Join each group by its cheapest path, if that is within its limit. Returns the profit."""
    starts, members, links = groups
    profit = 0.0
    for g in range(len(prizes)):
        group = members[starts[g] : starts[g + 1]], links[starts[g] : starts[g + 1]]
        count, cost, _ = cheapest_path(search, plan, plan.costs, 0.0, group, limits[g])
        if count >= 0:
            profit += prizes[g] - cost
        if count > 0:
            v = search.order[count]
            while search.visit[v].before >= 0:
                bought[search.visit[v].edge] = True
                v = search.visit[v].before
                plan.joined[v] = True
    return profit


@kernel
def lower_distances(search: Search, plan: PlanArrays, distance: Array, joined: Array) -> None:
    """Keep each node's distance from the real solution, which has newly `joined` these nodes."""
    graph = search.graph
    heap = search.heap
    size = 0
    for v in joined:
        if distance[v] > 0.0:
            distance[v] = 0.0
            size = enqueue(heap, size, 0.0, v)
    while size:
        reach, v = heap[0].key, heap[0].item
        size = dequeue(heap, size)
        if reach <= distance[v]:
            for at in range(graph.starts[v], graph.starts[v + 1]):
                w = graph.neighbours[at]
                further = reach + plan.costs[graph.edges[at]]
                if further < distance[w]:
                    distance[w] = further
                    size = enqueue(heap, size, further, w)

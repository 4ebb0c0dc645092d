"""Dual ascent on directed cuts (Wong 1984), smallest cut first, as in Pajor, Uchoa and Werneck (2018).

A tree is read as arcs that point away from the root, so some arc enters every set that holds a whole group
and not the root. Arc `at` of the adjacency runs from the neighbour into the node.
"""

from math import inf
from typing import NamedTuple

from pdla_core.arrays import Array
from pdla_core.jit import inner_kernel, kernel, only_indexed
from steiner_pdla.graphs.search_kernel import Search, dequeue, enqueue, new_stamp

LAZY = 1.25  # A group goes on until its cut is this much larger than the smallest that waits.


@only_indexed
class Groups(NamedTuple):
    """Group g has the nodes at starts[g] : starts[g + 1]."""

    starts: Array
    members: Array


@only_indexed
class Ascent(NamedTuple):
    reduced: Array  # for each arc, the cost that the duals have not used up
    queue: Array  # the groups that do not reach the root yet, by the size of their cuts
    waiting: Array  # for each node, whether it is the only member of such a group
    cut: Array  # scratch
    by_reach: bool  # In a forest cuts never grow, so groups take turns by the nodes that they have taken in.


@inner_kernel
def _spread(search: Search, ascent: Ascent, first: int, last: int, size: int, root: int) -> tuple[int, int]:
    """Go on backwards over used-up arcs from the nodes at order[first:last], and add the others to the cut.

    Returns the new ends of the order and of the cut; −1 for the cut if the group need not rise any more.
    """
    graph = search.graph
    stamp = search.counts[0].stamp
    while first < last:
        v = search.order[first]
        first += 1
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w = graph.neighbours[at]
            if search.visit[w].stamp == stamp:
                continue
            if ascent.reduced[at] > 0.0:
                ascent.cut[size] = at
                size += 1
            elif w == root or ascent.waiting[w]:
                return last, -1
            else:
                search.visit[w].stamp = stamp
                search.order[last] = w
                last += 1
    return last, size


@kernel
def ascend(
    search: Search, groups: Groups, ascent: Ascent, root: int, queued: int, work: int
) -> tuple[int, float]:
    """Do about this much work. Returns how many groups are still queued, and how far the bound rose."""
    graph = search.graph
    visit = search.visit
    cut = ascent.cut
    gain = 0.0
    while queued and work > 0:
        g = ascent.queue[0].item
        queued = dequeue(ascent.queue, queued)
        stamp = new_stamp(search)
        last = 0
        for v in groups.members[groups.starts[g] : groups.starts[g + 1]]:
            visit[v].stamp = stamp
            search.order[last] = v
            last += 1
        members = last
        first = 0
        size = 0
        while True:
            last, size = _spread(search, ascent, first, last, size, root)
            work -= last - first + max(size, 0)
            first = last
            kept = 0
            least = inf
            for i in range(size):
                if visit[graph.neighbours[cut[i]]].stamp != stamp:
                    least = min(least, ascent.reduced[cut[i]])
                    cut[kept] = cut[i]
                    kept += 1
            size = kept
            done = kept == 0
            key = 1.0 * (last - members if ascent.by_reach else size)
            if not done and queued and key > LAZY * ascent.queue[0].key:
                break
            gain += 0.0 if done else least
            for i in range(size):
                left = ascent.reduced[cut[i]] - least
                w = graph.neighbours[cut[i]]
                ascent.reduced[cut[i]] = left if left > 1e-12 * least else 0.0
                if ascent.reduced[cut[i]] == 0.0 and visit[w].stamp != stamp:
                    done = done or w == root or ascent.waiting[w]
                    visit[w].stamp = stamp
                    search.order[last] = w
                    last += 1
            if done or work <= 0:
                break
        if not done:
            queued = enqueue(ascent.queue, queued, key, g)
        elif members == 1:
            ascent.waiting[search.order[0]] = False
    return queued, gain

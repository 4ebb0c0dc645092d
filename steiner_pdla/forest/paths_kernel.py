"""Paths between the two nodes of a pair."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import allocating_kernel, inline_kernel, inner_kernel, kernel
from pdla_graphs.adjacency_kernel import Adjacency
from steiner_pdla.graphs.search_kernel import Search, arrive, dequeue, enqueue, new_stamp

Meeting = tuple[float, int]  # the length of a way between the two ends, and a node that both searches reach


@inline_kernel
def _trace(search: Search, v: int, path: Array, count: int) -> int:
    """Add to `path` the edges from v back to where the search began. Returns its new length."""
    while search.visit[v].before >= 0:
        path[count] = search.visit[v].edge
        v = search.visit[v].before
        count += 1
    return count


def path_finder(
    length_of: Callable[[Any, int], float],
) -> Callable[[Search, Search, Any, int, int, Array], int]:
    """Make a kernel that lists the edges of a shortest walk from u to v, and returns their number.

    It searches from both ends. Edge e has the length `length_of(lengths, e)`.
    """

    def settle(search: Search, other: Search, lengths: Any, size: int, best: Meeting) -> tuple[int, Meeting]:
        """Take one step of Dijkstra's search. Returns the heap's new size, and the best meeting so far."""
        graph = search.graph
        visit = search.visit
        stamp = search.counts[0].stamp
        reach, v = search.heap[0].key, search.heap[0].item
        size = dequeue(search.heap, size)
        if reach > visit[v].distance:
            return size, best
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w = graph.neighbours[at]
            further = reach + length_of(lengths, graph.edges[at])
            if visit[w].stamp != stamp or further < visit[w].distance:
                arrive(search, w, further, v, graph.edges[at])
                size = enqueue(search.heap, size, further, w)
                has_met = other.visit[w].stamp == other.counts[0].stamp
                if has_met and further + other.visit[w].distance < best[0]:
                    best = further + other.visit[w].distance, w + 0
        return size, best

    def find(forward: Search, backward: Search, lengths: Any, u: int, v: int, path: Array) -> int:
        for search, start in ((forward, u), (backward, v)):
            new_stamp(search)
            arrive(search, start, 0.0, -1, -1)
            enqueue(search.heap, 0, 0.0, start)
        ahead = behind = 1  # the sizes of the two heaps
        best = (0.0 if u == v else inf, u)
        while ahead and behind and forward.heap[0].key + backward.heap[0].key < best[0]:
            if ahead <= behind:
                ahead, best = step(forward, backward, lengths, ahead, best)
            else:
                behind, best = step(backward, forward, lengths, behind, best)
        count = _trace(forward, best[1], path, 0)
        for i in range(count // 2):
            path[i], path[count - 1 - i] = path[count - 1 - i], path[i]
        return _trace(backward, best[1], path, count)

    for function in (settle, find):  # Machine code is linked by name.
        function.__name__ = function.__qualname__ = f"{function.__name__}{length_of.__name__}"
    step = inline_kernel(settle)
    return inner_kernel(find)


@inline_kernel
def _listed_length(lengths: Array, e: int) -> float:
    return lengths[e]


_find_by_list = path_finder(_listed_length)


@kernel
def find_path(forward: Search, backward: Search, lengths: Array, u: int, v: int, path: Array) -> int:
    """List the edges of a shortest walk from u to v, at these lengths. Returns their number."""
    return _find_by_list(forward, backward, lengths, u, v, path)


@kernel
def cut_round(search: Search, x: Array, u: int, v: int, cut: Array) -> int:
    """List the edges that leave what whole edges join to u. Returns their number, or −1 if that holds v."""
    graph = search.graph
    stamp = new_stamp(search)
    done = 0
    size = 1
    count = 0
    search.visit[u].stamp = stamp
    search.order[0] = u
    while done < size:
        node = search.order[done]
        done += 1
        if node == v:
            return -1
        for at in range(graph.starts[node], graph.starts[node + 1]):
            w = graph.neighbours[at]
            if x[graph.edges[at]] >= 1.0 and search.visit[w].stamp != stamp:
                search.visit[w].stamp = stamp
                search.order[size] = w
                size += 1
    for node in search.order[:size]:
        for at in range(graph.starts[node], graph.starts[node + 1]):
            if search.visit[graph.neighbours[at]].stamp != stamp:
                cut[count] = graph.edges[at]
                count += 1
    return count


@allocating_kernel
def route_pairs(graph: Adjacency, held: Array, pairs: Array) -> tuple[Array, Array]:
    """Route the pairs on a spanning forest of the `held` edges. Flags the edges used and the pairs joined."""
    size = len(graph.starts) - 1
    top = np.full(size, -1)
    queue = np.empty(size, np.int64)
    parent = np.empty(size, np.int64)
    above = np.empty(size, np.int64)
    depth = np.empty(size, np.int64)
    used = np.zeros(len(held), np.bool_)
    joined = np.zeros(len(pairs), np.bool_)
    for i in range(len(pairs)):
        u, v = pairs[i, 0], pairs[i, 1]
        if top[u] < 0:
            top[u] = u
            depth[u] = 0
            queue[0] = u
            done = 0
            count = 1
            while done < count:
                node = queue[done]
                done += 1
                for at in range(graph.starts[node], graph.starts[node + 1]):
                    w = graph.neighbours[at]
                    e = graph.edges[at]
                    if held[e] and top[w] < 0:
                        top[w] = u
                        parent[w] = node
                        above[w] = e
                        depth[w] = depth[node] + 1
                        queue[count] = w
                        count += 1
        joined[i] = top[u] == top[v]
        while joined[i] and u != v:
            if depth[u] < depth[v]:
                u, v = v, u
            used[above[u]] = True
            u = parent[u]
    return used, joined

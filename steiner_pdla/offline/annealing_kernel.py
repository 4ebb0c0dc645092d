"""Improve a tree by tearing out a small part of it and joining the pieces again.

Exchanging a key path, removing a key vertex and inserting a vertex are all such moves. A move's work follows
the pieces that it cuts off, and not the rest of the tree.
"""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.ledger_kernel import uniform
from pdla_core.jit import allocating_kernel, inner_kernel, log, only_indexed
from steiner_pdla.graphs.search_kernel import Prices, Search, nearest, new_stamp

from .ascent_kernel import Groups

TORN = 8  # key nodes that a move tears out, at most
MAIN = -1  # the piece that the others must join


@only_indexed
class Incumbent(NamedTuple):
    """A tree that is being worked on."""

    ends: Array
    costs: Array
    used: Array  # a flag for each edge
    degree: Array
    needed: Array  # for each node, how many groups count on it; the root counts on itself
    inside: Array  # whether it has a used edge, or is needed
    chosen: Array  # for each group, the member that it counts on
    flips: Array  # scratch: the edges that this move has changed, after their number


@inner_kernel
def _flip(tree: Incumbent, e: int) -> float:
    """Add the edge, or drop it if it is there. Returns the change in cost."""
    step = -1 if tree.used[e] else 1
    tree.used[e] = step > 0
    for v in (tree.ends[e, 0], tree.ends[e, 1]):
        tree.degree[v] += step
        tree.inside[v] = tree.degree[v] + tree.needed[v] > 0
    tree.flips[0] += 1
    tree.flips[tree.flips[0]] = e
    return step * tree.costs[e]


@inner_kernel
def _need(tree: Incumbent, v: int, step: int) -> None:
    tree.needed[v] += step
    tree.inside[v] = tree.degree[v] + tree.needed[v] > 0


@inner_kernel
def _prune(search: Search, tree: Incumbent, v: int) -> tuple[int, float]:
    """Drop the path from v, if that is a useless leaf. Returns where it ended, and the change in cost."""
    change = 0.0
    while tree.degree[v] == 1 and tree.needed[v] == 0:
        at = search.graph.starts[v]
        while not tree.used[search.graph.edges[at]]:
            at += 1
        change += _flip(tree, search.graph.edges[at])
        v = search.graph.neighbours[at]
    return v, change


@inner_kernel
def _serve(search: Search, groups: Groups, tree: Incumbent, prices: Prices, g: int) -> float:
    v = nearest(search, prices, groups.members[groups.starts[g] : groups.starts[g + 1]], tree.inside, -1)
    change = 0.0
    while search.visit[v].before >= 0:
        change += _flip(tree, search.visit[v].edge)
        v = search.visit[v].before
    tree.chosen[g] = v
    _need(tree, v, 1)
    return change


@inner_kernel
def _gather(search: Search, tree: Incumbent, v: int, nodes: Array, first: int, most: int, keys: int) -> int:
    """List v's piece from nodes[first] on, up to `most` nodes or `keys` key nodes. Returns the end."""
    graph = search.graph
    stamp = new_stamp(search)
    at_node = first
    last = first + 1
    nodes[first] = v
    search.visit[v].stamp = stamp
    while at_node < last and last - first < most and keys > 0:
        v = nodes[at_node]
        at_node += 1
        if tree.needed[v] > 0 or tree.degree[v] > 2:
            keys -= 1
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w = graph.neighbours[at]
            if tree.used[graph.edges[at]] and search.visit[w].stamp != stamp:
                nodes[last] = w
                search.visit[w].stamp = stamp
                search.visit[w].edge = graph.edges[at]
                last += 1
    return last


@inner_kernel
def _list_pieces(
    search: Search, tree: Incumbent, seeds: Array, count: int, pool: Array, owner: Array
) -> tuple[int, int]:
    """List the nodes of all the seeds' pieces but a large one. Returns the counts of nodes and pieces."""
    end = 0
    pieces = 0
    most = 16
    while count > 1:
        for i in range(count - 1, -1, -1):
            last = _gather(search, tree, seeds[i], pool, end, most, most) if count > 1 else end + most
            if last - end < most:
                for at in range(end, last):
                    owner[pool[at]] = pieces
                end = last
                pieces += 1
                count -= 1
                seeds[i] = seeds[count]
        most *= 3
    return end, pieces


@inner_kernel
def _join(
    search: Search,
    tree: Incumbent,
    prices: Prices,
    piece: int,
    pool: Array,
    end: int,
    owner: Array,
    sources: Array,
) -> tuple[int, float]:
    """Join a piece to the nearest other. Returns the pool's new end, and the cost."""
    count = 0
    for v in pool[:end]:
        if owner[v] == piece:
            sources[count] = v
            tree.inside[v] = False
            count += 1
    if count == 0:
        return end, 0.0
    v = nearest(search, prices, sources[:count], tree.inside, -1)
    host = owner[v]
    change = 0.0
    for w in sources[:count]:
        owner[w] = host
        tree.inside[w] = True
    while search.visit[v].before >= 0:
        change += _flip(tree, search.visit[v].edge)
        v = search.visit[v].before
        if search.visit[v].before >= 0:
            pool[end] = v
            owner[v] = host
            end += 1
    return end, change


@allocating_kernel
def anneal(
    search: Search,
    groups: Groups,
    tree: Incumbent,
    noise: Array,
    order: Array,
    moves: int,
    heat: float,
    seed: int,
) -> None:
    """Serve the groups in `order`, then try moves. One that costs `heat` more passes with probability 1/e.

    An edge is discounted by its entry in `noise` while serving, and by a random entry in some moves.
    """
    graph = search.graph
    nodes = len(tree.degree)
    edges = len(tree.costs)
    key = np.uint64(seed)
    seeds = np.empty(nodes, np.int64)
    pool = np.empty(2 * nodes, np.int64)
    sources = np.empty(nodes, np.int64)
    owner = np.full(nodes, MAIN)
    before = np.empty(len(tree.chosen), np.int64)
    released = np.empty(len(tree.chosen), np.int64)
    for g in order:
        tree.flips[0] = 0
        _serve(search, groups, tree, Prices(search.lengths, 1.0, 1.0, noise[:edges], False), g)
    for move in range(moves):
        tree.flips[0] = 0
        change = 0.0
        v = tree.chosen[int(uniform(key, move, 0) * len(tree.chosen))]
        if uniform(key, move, 1) < 0.7:  # Start at some node further in, and not only at the groups.
            last = _gather(search, tree, v, seeds, 0, nodes, 1 + int(TORN * uniform(key, move, 2)))
            v = seeds[int(uniform(key, move, 3) * last)]
        torn = _gather(
            search, tree, v, seeds, 0, nodes, 1 + int(TORN * uniform(key, move, 4) * uniform(key, move, 5))
        )
        for w in seeds[1:torn]:
            change += _flip(tree, search.visit[w].edge)
        stamp = search.counts[0].stamp
        freed = 0
        if len(groups.members) > len(tree.chosen):
            for g in range(len(tree.chosen)):
                if (
                    groups.starts[g + 1] - groups.starts[g] > 1
                    and search.visit[tree.chosen[g]].stamp == stamp
                ):
                    _need(tree, tree.chosen[g], -1)
                    released[freed] = g
                    before[g] = tree.chosen[g]
                    other = int(uniform(key, move, 20 + freed) * (freed + 1))
                    released[freed] = released[other]
                    released[other] = g
                    freed += 1
        count = 0
        for i in range(torn):
            w, saved = _prune(search, tree, seeds[i])
            change += saved
            if tree.inside[w]:
                seeds[count] = w
                count += 1
        end, pieces = _list_pieces(search, tree, seeds, count, pool, owner)

        junction = v  # A node nearby joins first, so that pieces may meet there.
        if pieces > 1:
            for step in range(int(4 * uniform(key, move, 6))):
                first, last = graph.starts[junction], graph.starts[junction + 1]
                junction = graph.neighbours[first + int(uniform(key, move, 7 + step) * (last - first))]
        forced = pieces > 1 and not tree.inside[junction] and uniform(key, move, 11) < 0.5
        shift = int(uniform(key, move, 12) * edges)
        trust = max(uniform(key, move, 13) - 0.5, 0.0)
        prices = Prices(search.lengths, 1.0, trust, noise[shift : shift + edges], False)
        if forced:
            _need(tree, junction, 1)
            pool[end] = junction
            owner[junction] = pieces
            end, cost = _join(search, tree, prices, pieces, pool, end + 1, owner, sources)
            change += cost
        shift = int(uniform(key, move, 14) * pieces)
        for piece in range(pieces):
            end, cost = _join(search, tree, prices, (piece + shift) % pieces, pool, end, owner, sources)
            change += cost
        for w in pool[:end]:
            owner[w] = MAIN
        for g in released[:freed]:
            change += _serve(search, groups, tree, prices, g)
        if forced:
            _need(tree, junction, -1)
            change += _prune(search, tree, junction)[1]

        if change > -heat * log(uniform(key, move, 15)):
            for at in range(tree.flips[0], 0, -1):
                e = tree.flips[at]
                tree.flips[0] = at - 1
                _flip(tree, e)
            for g in released[:freed]:
                _need(tree, tree.chosen[g], -1)
                _need(tree, before[g], 1)
                tree.chosen[g] = before[g]

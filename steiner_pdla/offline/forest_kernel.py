"""Annealing on a forest, where a member's path is given and only the choice of members is open.

A move shuts an edge and serves its groups again, or opens one and lets groups move under it, or does both.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.engine.ledger_kernel import uniform
from pdla_core.jit import Array, allocating_kernel, inner_kernel, kernel, log

from .ascent_kernel import Groups

MOVERS = 2000  # members under an opened edge that are looked at, at most


class Grove(NamedTuple):
    """Nodes are numbered depth first from the root, 0. Those under v are v to last[v]."""

    parent: Array
    cost: Array  # of the edge above
    last: Array
    users: Array  # how many groups count on the edge above
    chosen: Array  # for each group, its member
    places: Array  # the members of all groups, sorted; those at v start at first_place[v]
    owners: Array  # their groups
    first_place: Array
    undo: Array  # scratch: pairs of a group and the member that it had


@inner_kernel
def _use(grove: Grove, v: int, step: int) -> float:
    """Add or drop a user of v's path. Returns the change in cost."""
    change = 0.0
    while v > 0:
        grove.users[v] += step
        if grove.users[v] == max(step, 0):
            change += step * grove.cost[v]
        v = grove.parent[v]
    return change


@inner_kernel
def _price(grove: Grove, v: int, most: float) -> float:
    price = 0.0
    while v > 0 and grove.users[v] == 0 and price < most:
        price, v = price + grove.cost[v], grove.parent[v]
    return price


@inner_kernel
def _cheapest(grove: Grove, groups: Groups, g: int, shut: int) -> int:
    """The group's cheapest member, under the edge above `shut` only if it has no other."""
    best, least = groups.members[groups.starts[g]], inf
    for v in groups.members[groups.starts[g] : groups.starts[g + 1]]:
        price = inf if 0 < shut <= v <= grove.last[shut] else _price(grove, v, least)
        if price < least:
            best, least = v, price
    return best


@inner_kernel
def _some_edge_above(grove: Grove, v: int, chance: float) -> int:
    depth, w = 0, v
    while w > 0:
        depth, w = depth + 1, grove.parent[w]
    for _ in range(int(chance * depth)):
        v = grove.parent[v]
    return v


@kernel
def anneal_forest(grove: Grove, groups: Groups, order: Array, moves: int, heat: float, seed: int) -> None:
    """Serve the groups in `order`, then try moves. One that costs `heat` more passes with probability 1/e."""
    key, count = np.uint64(seed), len(grove.chosen)
    for g in order:
        grove.chosen[g] = _cheapest(grove, groups, g, 0)
        _use(grove, grove.chosen[g], 1)
    for move in range(moves):
        g, kind, logged, opened, change = int(uniform(key, move, 0) * count), uniform(key, move, 1), 0, 0, 0.0
        if kind < 0.7:
            size = groups.starts[g + 1] - groups.starts[g]
            for k in range(1 + size // 16):  # Of many members, one that is cheap to hang on.
                v = groups.members[groups.starts[g] + int(uniform(key, move, 10 + k) * size)]
                opened = v if k == 0 or grove.cost[v] < grove.cost[opened] else opened
            top = opened = _some_edge_above(grove, opened, uniform(key, move, 2))
            while grove.parent[top] > 0 and grove.users[grove.parent[top]] == 0:
                top = grove.parent[top]
            change, first = _use(grove, opened, 1), grove.first_place[top]
            for at in range(first, min(grove.first_place[grove.last[top] + 1], first + MOVERS)):
                h, v = grove.owners[at], grove.places[at]
                saved = -_use(grove, grove.chosen[h], -1)
                if _price(grove, v, saved) < saved:
                    grove.undo[logged, 0], grove.undo[logged, 1], grove.chosen[h] = h, grove.chosen[h], v
                    logged += 1
                change += _use(grove, grove.chosen[h], 1) - saved
        if kind > 0.3:
            shut, first = _some_edge_above(grove, grove.chosen[g], uniform(key, move, 3)), logged
            for at in range(grove.first_place[shut], grove.first_place[grove.last[shut] + 1]):
                h = grove.owners[at]
                if grove.chosen[h] == grove.places[at]:
                    grove.undo[logged, 0], grove.undo[logged, 1] = h, grove.chosen[h]
                    logged, change = logged + 1, change + _use(grove, grove.chosen[h], -1)
            shift = int(uniform(key, move, 4) * (logged - first))
            for k in range(logged - first):
                h = grove.undo[first + (k + shift) % (logged - first), 0]
                grove.chosen[h] = _cheapest(grove, groups, h, shut)
                change += _use(grove, grove.chosen[h], 1)
        if change + _use(grove, opened, -1) > -heat * log(uniform(key, move, 5)):
            for at in range(logged - 1, -1, -1):
                h = grove.undo[at, 0]
                _use(grove, grove.chosen[h], -1)
                grove.chosen[h] = grove.undo[at, 1]
                _use(grove, grove.chosen[h], 1)


@allocating_kernel
def depth_first(parent: Array) -> tuple[Array, Array, Array]:
    """The nodes in depth-first order, each one's place in it, and by place the last one under it."""
    size = len(parent)
    child, sibling = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for v in range(size - 1, 0, -1):
        child[parent[v]], sibling[v] = v, child[parent[v]]
    node, number, last = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    v, count = 0, 0
    while v > 0 or child[0] > 0:
        if child[v] > 0:
            below, count = child[v], count + 1
            child[v], node[count], number[below], v = sibling[below], below, count, below
        else:
            last[number[v]], v = count, parent[v]
    last[0] = count
    return node, number, last

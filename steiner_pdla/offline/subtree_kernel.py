"""Annealing on a forest, where a member's path is given and only the choice of members is open.

A move shuts an edge and serves its groups again, or opens one and lets groups move under it, or does both.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.ledger_kernel import uniform
from pdla_core.jit import allocating_kernel, inner_kernel, kernel, log

from .ascent_kernel import Groups

MOVERS = 2000  # members under an opened edge that are looked at, at most


class SubtreeIncumbent(NamedTuple):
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
def _use(incumbent: SubtreeIncumbent, v: int, step: int) -> float:
    """Add or drop a user of v's path. Returns the change in cost."""
    change = 0.0
    while v > 0:
        incumbent.users[v] += step
        if incumbent.users[v] == max(step, 0):
            change += step * incumbent.cost[v]
        v = incumbent.parent[v]
    return change


@inner_kernel
def _price(incumbent: SubtreeIncumbent, v: int, most: float) -> float:
    price = 0.0
    while v > 0 and incumbent.users[v] == 0 and price < most:
        price = price + incumbent.cost[v]
        v = incumbent.parent[v]
    return price


@inner_kernel
def _cheapest(incumbent: SubtreeIncumbent, groups: Groups, g: int, shut: int) -> int:
    """Return the group's cheapest member, under the edge above `shut` only if it has no other."""
    best = groups.members[groups.starts[g]]
    least = inf
    for v in groups.members[groups.starts[g] : groups.starts[g + 1]]:
        price = inf if 0 < shut <= v <= incumbent.last[shut] else _price(incumbent, v, least)
        if price < least:
            best = v
            least = price
    return best


@inner_kernel
def _some_edge_above(incumbent: SubtreeIncumbent, v: int, chance: float) -> int:
    depth = 0
    w = v
    while w > 0:
        depth += 1
        w = incumbent.parent[w]
    for _ in range(int(chance * depth)):
        v = incumbent.parent[v]
    return v


@kernel
def anneal_forest(
    incumbent: SubtreeIncumbent, groups: Groups, order: Array, moves: int, heat: float, seed: int
) -> None:
    """Serve the groups in `order`, then try moves. One that costs `heat` more passes with probability 1/e."""
    key = np.uint64(seed)
    count = len(incumbent.chosen)
    for g in order:
        incumbent.chosen[g] = _cheapest(incumbent, groups, g, 0)
        _use(incumbent, incumbent.chosen[g], 1)
    for move in range(moves):
        g = int(uniform(key, move, 0) * count)
        kind = uniform(key, move, 1)
        logged = 0
        opened = 0
        change = 0.0
        if kind < 0.7:
            size = groups.starts[g + 1] - groups.starts[g]
            for k in range(1 + size // 16):  # Of many members, one that is cheap to hang on.
                v = groups.members[groups.starts[g] + int(uniform(key, move, 10 + k) * size)]
                opened = v if k == 0 or incumbent.cost[v] < incumbent.cost[opened] else opened
            top = opened = _some_edge_above(incumbent, opened, uniform(key, move, 2))
            while incumbent.parent[top] > 0 and incumbent.users[incumbent.parent[top]] == 0:
                top = incumbent.parent[top]
            change = _use(incumbent, opened, 1)
            first = incumbent.first_place[top]
            for at in range(first, min(incumbent.first_place[incumbent.last[top] + 1], first + MOVERS)):
                h = incumbent.owners[at]
                v = incumbent.places[at]
                saved = -_use(incumbent, incumbent.chosen[h], -1)
                if _price(incumbent, v, saved) < saved:
                    incumbent.undo[logged, 0] = h
                    incumbent.undo[logged, 1] = incumbent.chosen[h]
                    incumbent.chosen[h] = v
                    logged += 1
                change += _use(incumbent, incumbent.chosen[h], 1) - saved
        if kind > 0.3:
            shut = _some_edge_above(incumbent, incumbent.chosen[g], uniform(key, move, 3))
            first = logged
            for at in range(incumbent.first_place[shut], incumbent.first_place[incumbent.last[shut] + 1]):
                h = incumbent.owners[at]
                if incumbent.chosen[h] == incumbent.places[at]:
                    incumbent.undo[logged, 0] = h
                    incumbent.undo[logged, 1] = incumbent.chosen[h]
                    logged += 1
                    change = change + _use(incumbent, incumbent.chosen[h], -1)
            shift = int(uniform(key, move, 4) * (logged - first))
            for k in range(logged - first):
                h = incumbent.undo[first + (k + shift) % (logged - first), 0]
                incumbent.chosen[h] = _cheapest(incumbent, groups, h, shut)
                change += _use(incumbent, incumbent.chosen[h], 1)
        if change + _use(incumbent, opened, -1) > -heat * log(uniform(key, move, 5)):
            for at in range(logged - 1, -1, -1):
                h = incumbent.undo[at, 0]
                _use(incumbent, incumbent.chosen[h], -1)
                incumbent.chosen[h] = incumbent.undo[at, 1]
                _use(incumbent, incumbent.chosen[h], 1)


@allocating_kernel
def depth_first(parent: Array) -> tuple[Array, Array, Array]:
    """Return the nodes in depth-first order, each one's place in it, and by place the last one under it."""
    size = len(parent)
    child = np.zeros(size, np.int64)
    sibling = np.zeros(size, np.int64)
    for v in range(size - 1, 0, -1):
        sibling[v] = child[parent[v]]
        child[parent[v]] = v
    node = np.zeros(size, np.int64)
    number = np.zeros(size, np.int64)
    last = np.zeros(size, np.int64)
    v = 0
    count = 0
    while v > 0 or child[0] > 0:
        if child[v] > 0:
            below = child[v]
            count += 1
            child[v] = sibling[below]
            node[count] = below
            number[below] = count
            v = below
        else:
            last[number[v]] = count
            v = parent[v]
    last[0] = count
    return node, number, last

"""Serve one group on a tree: cover its cuts with the engine, then pick one path to buy."""

from math import inf

import numpy as np

from pdla_core.engine.growth_kernel import raise_work
from pdla_core.engine.ledger_kernel import FRACTIONAL, GUARDED, TIE, Ledger, buy, guard_admits, uniform
from pdla_core.engine.methods_kernel import close_request, push, row_load, settle, shortcut_admitted
from pdla_core.engine.records import ADVICE_COVERS, COVERED, FOLLOW, GREEDY, SWITCHING, EngineArrays
from pdla_core.jit import Array, inner_kernel, kernel

from .span_kernel import Span, build_span, contract, grow_moat, max_flow, min_cut, nearest_member, sift

WIDE = 100  # A group with more members than this, that has taken this many cuts, may end by a shortcut.


@inner_kernel
def _saturate(engine: EngineArrays, node: Array, at: int) -> None:
    """Raise the path from the root to this place in the span to 1."""
    while at >= 0:
        raise_work(engine, node[at].edge, 1.0)
        at = node[at].up


@inner_kernel
def _shortcut(engine: EngineArrays, node: Array, size: int) -> bool:
    """Raise the least unpaid path to 1. A group both wide and deep could otherwise take quadratic time."""
    for i in range(size):
        node[i].own = engine.var[node[i].edge].cost * (1.0 - engine.var[node[i].edge].work)
    at, price = nearest_member(node, size)
    if not shortcut_admitted(engine, price):
        return False
    _saturate(engine, node, at)
    return True


@inner_kernel
def _cover_cuts(engine: EngineArrays, span: Span, size: int) -> None:
    state, chain = engine.state[0], span.chain
    chains = contract(engine.var, span, size)
    cuts = 0
    while True:
        entries = min_cut(engine, span, chains)
        if row_load(engine, entries) >= COVERED:
            return
        cuts += 1
        if chains > 2 * WIDE and cuts % WIDE == 0 and _shortcut(engine, span.node, size):
            return
        resets = state.resets
        push(engine, entries, True)
        if state.resets != resets:
            contract(engine.var, span, size)
            continue
        for c in range(chains):
            if chain[c].open == 0:
                sift(engine.var, span.heap, chain[c].start, chain[c].length, 0)


@inner_kernel
def _cover_by_path(engine: EngineArrays, node: Array, size: int) -> None:
    """`greedy` and `follow`: buy the cheapest path, along the advice if that is followed."""
    following = engine.state[0].method == FOLLOW and len(engine.adviser) > 0 and engine.adviser[0].covers
    for i in range(size):
        variable = engine.var[node[i].edge]
        node[i].own = variable.cost * (1.0 - variable.x)
        if following:
            node[i].own *= 1.0 + 1e-6 - engine.advice[node[i].edge, 0]
        if variable.x < 1.0:
            node[i].own += 1e-300  # A bought path beats a free one.
    at, _ = nearest_member(node, size)
    _saturate(engine, node, at)


@inner_kernel
def advance_trials(
    engine: EngineArrays, tree: Array, held: Array, node: Array, size: int, seed: np.uint64, trials: int
) -> None:
    """Alon et al.'s online rounding. Afterwards each trial holds each edge with probability `weight`.

    Bit t of `held[e]` says whether trial t holds edge e.
    """
    stamp = engine.state[0].requests << 20
    for i in range(size):
        e = node[i].edge
        edge, parent = tree[e], tree[e].parent
        above = tree[parent].weight if parent >= 0 else 1.0
        weight = max(min(engine.var[e].x, above), edge.weight)
        for t in range(0 if weight > edge.weight else edge.trials, trials if weight > 0.0 else 0):
            byte, bit = t >> 3, 1 << (t & 7)
            if parent < 0 or held[parent, byte] & bit:
                old = edge.weight if t < edge.trials else 0.0
                if uniform(seed, e, stamp + t) * (above - old) < weight - old:
                    held[e, byte] |= bit
        edge.weight, edge.trials = weight, trials


@inner_kernel
def _random_pick(
    engine: EngineArrays, ledger: Ledger, held: Array, node: Array, size: int, trials: int
) -> int:
    """The cheapest path in the earliest trial that reaches the group, or the cheapest path if none does."""
    earliest = trials
    for i in range(size):
        for t in range(earliest if node[i].member else 0):
            if held[node[i].edge, t >> 3] & (1 << (t & 7)):
                earliest = t
                break
    for i in range(size):
        e = node[i].edge
        node[i].own = 0.0 if ledger.bought[e] else engine.var[e].cost
        if earliest < trials and not held[e, earliest >> 3] & (1 << (earliest & 7)):
            node[i].own = inf
    return nearest_member(node, size)[0]


@inner_kernel
def _pick(engine: EngineArrays, ledger: Ledger, held: Array, node: Array, size: int, trials: int) -> int:
    state = engine.state[0]
    baseline = state.method in (GREEDY, FOLLOW)
    for i in range(size):
        variable = engine.var[node[i].edge]
        if ledger.bought[node[i].edge]:
            if node[i].member:
                return -1
            node[i].own = 0.0
        elif baseline:
            node[i].own = 0.0 if variable.x >= 1.0 else inf
        else:
            node[i].own = variable.cost * (1.0 - variable.x + TIE)
    best, _ = nearest_member(node, size)
    price, at = 0.0, best
    while at >= 0 and not ledger.bought[node[at].edge]:
        price += engine.var[node[at].edge].cost
        at = node[at].up
    if not baseline and not (ledger.books[0].rounding == GUARDED and guard_admits(ledger, price, state.cost)):
        best = _random_pick(engine, ledger, held, node, size, trials)
    return node[best].edge


@kernel
def serve_group(
    engine: EngineArrays, ledger: Ledger, tree: Array, held: Array, span: Span, members: Array, trials: int
) -> tuple[int, int]:
    """Returns the member to connect, or −1 if there is no need, and the size of the span.

    No members stands for a group that holds the root.
    """
    state, books, node = engine.state[0], ledger.books[0], span.node
    size = build_span(tree, span, members)
    for k in range(len(engine.adviser)):
        for i in range(size):
            node[i].own = engine.advice[node[i].edge, k]
        engine.adviser[k].covers = size == 0 or max_flow(node, size) >= ADVICE_COVERS
    baseline = state.method in (GREEDY, FOLLOW)
    if size:
        grow_moat(engine, node, size)
        if baseline:
            _cover_by_path(engine, node, size)
        else:
            _cover_cuts(engine, span, size)
    close_request(engine)
    for i in range(size if state.method == SWITCHING else 0):
        settle(engine, node[i].edge)
    if size == 0 or books.rounding == FRACTIONAL:
        return -1, size
    if not baseline:
        advance_trials(engine, tree, held, node, size, books.seed, trials)
    return _pick(engine, ledger, held, node, size, trials), size


@kernel
def buy_path(engine: EngineArrays, ledger: Ledger, tree: Array, walk: Array, e: int) -> None:
    """Buy the path from the bought tree down to edge e. `walk` is scratch."""
    length = 0
    while e >= 0 and not ledger.bought[e]:
        walk[length] = e
        length += 1
        e = tree[e].parent
    for i in range(length - 1, -1, -1):
        buy(ledger, walk[i], engine.var[walk[i]].cost)

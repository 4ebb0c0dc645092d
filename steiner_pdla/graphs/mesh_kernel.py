"""Serve one group on a graph with cycles: by the engine's method, and under `adaptive` by each shadow."""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.engine.ledger_kernel import FRACTIONAL, GUARD, GUARDED, TIE, Ledger, buy, guard_admits
from pdla_core.engine.methods_kernel import close_request, followed, settle
from pdla_core.engine.records import FOLLOW, GREEDY, PHASED, SWITCHING, EngineArrays
from pdla_core.engine.rehearsal_kernel import (
    RehearsalArrays,
    acts_as_a_rule,
    buy_proposal,
    cheapest_reference,
    count_round,
    is_whole,
    leader,
    mirror,
    raise_level,
    rules_may_spend,
)
from pdla_core.engine.rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, FIRST_RULE, REAL
from pdla_core.engine.rules_kernel import Offer, price_by
from pdla_core.jit import Array, inner_kernel, kernel, sqrt

from .cuts_kernel import advice_covers, cover_cuts, grow_moat, saturate
from .search_kernel import Prices, Search, arrive, holds_any, nearest, new_stamp, path_price, touch

# Arcs that the search for cuts may look at before groups end by shortcuts: at first, and for each group.
ALLOWANCE, RATION = 200_000, 100
LARGE = 10_000  # On a graph of more nodes one search can use all that up, so it cuts only to earn credit.

BOLDNESS = 12.0  # as in `bold_early_and_late`, for rules to which advice makes paths look cheaper
CATCHING_UP = 1.7  # The real solution may lag behind the leader, so it is bolder where that has served.

PLACE = np.dtype([("root", "i8"), ("allowance", "i8"), ("patience", "i8")])


class Frontiers(NamedTuple):
    """Flags on the nodes, where searches end."""

    place: Array  # one PLACE
    at_root: Array
    core: Array  # of the engine's working solution
    joined: Array  # the tree that its rounding has bought
    advised: Array  # advisers × nodes: the core of each one's advice
    cut_off: Array  # advisers × nodes: regions that each one's advice is known to miss
    shadows: Array  # shadows × nodes: each one's tree or core


@inner_kernel
def _baseline_end(engine: EngineArrays, search: Search, k: int, members: Array, targets: Array) -> int:
    """Search as `follow` does with adviser k, or as `greedy` does if k is −1."""
    if k >= 0 and engine.adviser[k].covers:
        prices = Prices(search.lengths, 1.0 + 1e-6, 1.0, engine.advice[:, k], False)
    else:
        prices = Prices(search.lengths, 1.0, 0.0, engine.var["x"], False)
    return nearest(search, prices, members, targets, len(targets))


@inner_kernel
def _buy_path(
    engine: EngineArrays, ledger: Ledger, rehearsal: RehearsalArrays, search: Search, joined: Array, v: int
) -> None:
    while search.visit[v].before >= 0:
        e, v = search.visit[v].edge, search.visit[v].before
        joined[v] = True
        if ledger.books[0].rounding != FRACTIONAL:
            buy(ledger, e, engine.var[e].cost, engine.state[0].requests)
        if len(rehearsal.shadow):
            mirror(engine, ledger, rehearsal, e)


@kernel
def serve_directly(
    engine: EngineArrays,
    ledger: Ledger,
    rehearsal: RehearsalArrays,
    search: Search,
    frontiers: Frontiers,
    members: Array,
) -> bool:
    """The engine's method, and its guarded rounding. Returns False if the group still needs a path."""
    state, counts, place, joined = engine.state[0], search.counts[0], frontiers.place[0], frontiers.joined
    counts.request, counts.touched, rounding = new_stamp(search), 0, ledger.books[0].rounding
    real = members[: len(members) - (members[-1] == len(joined) - 1)]  # without the waiver's node
    for k in range(len(engine.adviser)):
        engine.adviser[k].covers = len(real) > 0 and advice_covers(
            engine, search, k, frontiers.advised[k], frontiers.cut_off[k], real
        )
    baseline, place.allowance = state.method in (GREEDY, FOLLOW), min(place.allowance + RATION, ALLOWANCE)
    grow_moat(
        engine, search, frontiers.at_root, members, 6 * len(members) + max(place.allowance, 4 * RATION) // 4
    )
    hurried, end = len(joined) > LARGE and state.method != PHASED, -1
    if baseline or hurried:
        place.allowance = max(place.allowance - 4 * counts.explored, 0)
    if baseline:
        end = _baseline_end(engine, search, followed(engine), members, joined)
        saturate(engine, search, end, frontiers.core)
    elif hurried:
        cover_cuts(engine, search, frontiers.core, place.root, members, 0, place.patience)
    else:
        place.allowance = cover_cuts(
            engine, search, frontiers.core, place.root, members, place.allowance, place.patience
        )
        if place.allowance < 0:
            return True
    close_request(engine)
    if baseline:
        _buy_path(engine, ledger, rehearsal, search, joined, end)
    for i in range(counts.touched):
        if state.method == SWITCHING:
            settle(engine, search.touched[i])
        if len(rehearsal.shadow):
            mirror(engine, ledger, rehearsal, search.touched[i])
    if rounding == FRACTIONAL or holds_any(joined, members):
        return True
    if rounding != GUARDED:
        return False
    x = engine.var["x"]
    end = nearest(search, Prices(search.lengths, 1.0 + TIE, 1.0, x, False), members, joined, len(joined))
    if not guard_admits(ledger, path_price(engine, search, end, x, 0.0), GUARD * state.cost):
        return False
    _buy_path(engine, ledger, rehearsal, search, joined, end)
    return True


@kernel
def mark_path(search: Search, marks: Array, start: Array, targets: Array) -> None:
    """Set `marks` to 1 on a shortest path from `start` to `targets`."""
    v = nearest(search, Prices(search.lengths, 1.0, 0.0, marks, False), start, targets, len(targets))
    while search.visit[v].before >= 0:
        marks[search.visit[v].edge], v = 1.0, search.visit[v].before


@kernel
def buy_marked_path(
    engine: EngineArrays,
    ledger: Ledger,
    rehearsal: RehearsalArrays,
    search: Search,
    joined: Array,
    marks: Array,
    members: Array,
) -> None:
    end = nearest(search, Prices(search.lengths, 1.0, 0.0, marks, True), members, joined, len(joined))
    _buy_path(engine, ledger, rehearsal, search, joined, end)


@inner_kernel
def _rule_end(
    engine: EngineArrays,
    rehearsal: RehearsalArrays,
    search: Search,
    s: int,
    members: Array,
    targets: Array,
    on_paper: bool,
) -> int:
    """If `follow` leads and its advice misses the group, the real path still leans towards the advice."""
    shadow = rehearsal.shadow[s]
    if s == AS_DIRECT:
        prices = Prices(search.lengths, 1.0 + TIE, 1.0, engine.var["x"], False)
    elif s == AS_GREEDY or (shadow.role == AS_FOLLOW and (on_paper or engine.adviser[shadow.adviser].covers)):
        return _baseline_end(engine, search, shadow.adviser, members, targets)
    elif shadow.adviser < 0:
        prices = Prices(search.lengths, 1.0, 0.0, engine.var["x"], False)
    else:
        prices = Prices(search.lengths, 1.0, shadow.trust, engine.advice[:, shadow.adviser], False)
    penalty, request = search.lengths[-1], engine.state[0].requests
    if shadow.role == AS_FOLLOW:  # A plan has weighed the later requests already.
        return nearest(search, prices, members, targets, len(targets))
    if shadow.adviser >= 0:
        search.lengths[-1] = (1.0 + BOLDNESS / sqrt(1.0 * request)) * penalty
    elif shadow.role >= FIRST_RULE and penalty < inf:
        search.lengths[-1] = price_by(
            shadow.role, Offer(penalty, penalty, 1.0, 0.0, 0.0, np.uint64(0), request, 0)
        )
    waiver = len(search.lengths) - 1
    if penalty < inf and not on_paper and s != AS_DIRECT and rehearsal.level[waiver, s] < 1.0:
        search.lengths[-1] *= CATCHING_UP
    end = nearest(search, prices, members, targets, len(targets))
    search.lengths[-1] = penalty
    return end


@inner_kernel
def _take(
    engine: EngineArrays, rehearsal: RehearsalArrays, search: Search, tree: Array, s: int, v: int
) -> None:
    while search.visit[v].before >= 0:
        e, v = search.visit[v].edge, search.visit[v].before
        tree[v] = True
        raise_level(engine, rehearsal, s, e, 1.0)
        touch(search, e)


@inner_kernel
def _catch_up(
    engine: EngineArrays,
    rehearsal: RehearsalArrays,
    search: Search,
    frontiers: Frontiers,
    members: Array,
    buying: bool,
) -> float:
    """The price of all the engine's fractions that lie between the group and the real core."""
    graph, real = search.graph, frontiers.shadows[REAL]
    stamp, count, done, price = new_stamp(search), 0, 0, 0.0
    for v in members:
        arrive(search, v, 0.0, -1, -1)
        search.order[count] = v
        count += 1
    while done < count:
        v = search.order[done]
        done += 1
        search.visit[v].distance = 1.0  # Its edges are counted.
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w, e = graph.neighbours[at], graph.edges[at]
            if engine.var[e].x == 0.0 or (search.visit[w].stamp == stamp and search.visit[w].distance == 1.0):
                continue
            price += engine.var[e].cost * max(engine.var[e].x - rehearsal.level[e, REAL], 0.0)
            if buying:
                raise_level(engine, rehearsal, REAL, e, engine.var[e].x)
                touch(search, e)
            if search.visit[w].stamp != stamp and not real[w]:
                arrive(search, w, 0.0, v, e)
                search.order[count] = w
                count += 1
    for i in range(count if buying else 0):
        real[search.order[i]] = frontiers.core[search.order[i]]
    return price


@kernel
def adapt_group(
    engine: EngineArrays,
    ledger: Ledger,
    rehearsal: RehearsalArrays,
    search: Search,
    frontiers: Frontiers,
    members: Array,
) -> None:
    """After `direct` has served the group."""
    count_round(engine, rehearsal)
    for s in range(AS_GREEDY, len(rehearsal.shadow)):
        tree = frontiers.shadows[s]
        if not holds_any(tree, members):
            _take(
                engine,
                rehearsal,
                search,
                tree,
                s,
                _rule_end(engine, rehearsal, search, s, members, tree, True),
            )
    real = frontiers.shadows[REAL]
    if rehearsal.tally[0].waiting or holds_any(real, members):
        return
    s = leader(rehearsal)
    if buy_proposal(engine, rehearsal):
        return
    refused = len(rehearsal.proposal) > 0
    while True:
        s = cheapest_reference(rehearsal) if refused else s
        if s == AS_DIRECT and not is_whole(rehearsal):
            if refused or rules_may_spend(
                rehearsal, _catch_up(engine, rehearsal, search, frontiers, members, False)
            ):
                _catch_up(engine, rehearsal, search, frontiers, members, True)
                return
        else:
            if refused or not acts_as_a_rule(ledger, rehearsal, s):
                held = Prices(search.lengths, 1.0, 0.0, rehearsal.level[:, s], True)
                end = nearest(search, held, members, real, len(real))
            else:
                end = _rule_end(engine, rehearsal, search, s, members, real, False)
            if refused or rules_may_spend(
                rehearsal, path_price(engine, search, end, rehearsal.level[:, REAL], 1.0)
            ):
                _take(engine, rehearsal, search, real, REAL, end)
                return
        refused = True

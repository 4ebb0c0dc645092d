"""Serve one group on a graph with cycles: by the engine's method, and under `adaptive` by each expert."""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.guard_kernel import guarded
from pdla_core.engine.leader_kernel import leader, note_savings
from pdla_core.engine.ledger_kernel import FRACTIONAL, GUARD, GUARDED, TIE, Ledger, buy, guard_admits
from pdla_core.engine.methods_kernel import close_request, followed
from pdla_core.engine.portfolio_kernel import (
    PortfolioArrays,
    acts_as_a_rule,
    count_round,
    is_whole,
    mirror,
    raise_level,
)
from pdla_core.engine.records import FOLLOW, GREEDY, PHASED, SWITCHING, EngineArrays
from pdla_core.engine.rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, REAL
from pdla_core.engine.switching_kernel import settle
from pdla_core.jit import inner_kernel, kernel, only_indexed

from .cuts_kernel import ENDLESS, advice_covers, cover_cuts, credit_is_short, grow_moat, saturate
from .search_kernel import Prices, Search, arrive, holds_any, nearest, new_stamp, path_price, touch

# Arcs that the search for cuts may look at before groups end by shortcuts: at first, and for each group.
ALLOWANCE, RATION = 200_000, 100
LARGE = 10_000  # On a graph of more nodes one search can use all that up, so it cuts only to earn credit.
SHORT_SWEEP = 100_000  # arcs, there


PLACE = np.dtype(
    [
        ("root", "i8"),
        ("allowance", "i8"),
        ("patience", "i8"),
        ("next_ascent", "f8"),  # No dual ascent runs before the shortcuts have cost this much.
        ("needs_ascent", "i8"),  # 1 if the last group left the shortcuts short of credit
    ]
)


@only_indexed
class Frontiers(NamedTuple):
    """Flags on the nodes, where searches end."""

    place: Array  # one PLACE
    at_root: Array
    core: Array  # of the engine's working solution
    joined: Array  # the tree that its rounding has bought
    advised: Array  # advisers × nodes: the core of each one's advice
    cut_off: Array  # advisers × nodes: regions that each one's advice is known to miss
    experts: Array  # experts × nodes: each one's tree or core
    from_root: Array  # not flags: the cost of each node's shortest path, once there has been advice


@inner_kernel
def _baseline_end(engine: EngineArrays, search: Search, k: int, members: Array, targets: Array) -> int:
    """Search as `follow` does with adviser k, or as `greedy` does if k is −1.

    An advised edge keeps a millionth of its cost, which chooses among the advised paths.
    """
    if k >= 0 and engine.adviser[k].covers:
        prices = Prices(search.lengths, 1.0 + 1e-6, 1.0, engine.advice[:, k], False)
    else:
        prices = Prices(search.lengths, 1.0, 0.0, engine.var["x"], False)
    return nearest(search, prices, members, targets, len(targets))


@inner_kernel
def _buy_path(
    engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, search: Search, joined: Array, v: int
) -> None:
    """Have `direct` buy the path that leads back from v to the group."""
    while search.visit[v].before >= 0:
        e, v = search.visit[v].edge, search.visit[v].before
        joined[v] = True
        if ledger.books[0].rounding != FRACTIONAL:
            buy(ledger, e, engine.var[e].cost, engine.state[0].requests)
        if len(portfolio.expert):
            mirror(engine, ledger, portfolio, e)


@inner_kernel
def _serve_directly(
    engine: EngineArrays,
    ledger: Ledger,
    portfolio: PortfolioArrays,
    search: Search,
    frontiers: Frontiers,
    members: Array,
) -> bool:
    """Serve the group as `direct` does.

    The engine's method, and its guarded rounding. Returns False if the group still needs a path.
    """
    state = engine.state[0]
    counts = search.counts[0]
    place = frontiers.place[0]
    joined = frontiers.joined
    counts.request = new_stamp(search)
    counts.touched = 0
    rounding = ledger.books[0].rounding
    may_decline = members[-1] == len(joined) - 1  # The last node is that of the penalty variable.
    real = members[:-1] if may_decline else members
    for k in range(len(engine.adviser)):
        engine.adviser[k].covers = len(real) > 0 and advice_covers(
            engine, search, k, frontiers.advised[k], frontiers.cut_off[k], real
        )
    baseline = state.method in (GREEDY, FOLLOW)
    place.allowance = min(place.allowance + RATION, ALLOWANCE)
    hurried = len(joined) > LARGE and state.method != PHASED
    end = -1
    moat = 6 * len(members) + max(place.allowance // 4, 0 if hurried else RATION)
    grow_moat(engine, search, frontiers.at_root, members, moat)
    if baseline or hurried:
        place.allowance = max(place.allowance - 4 * counts.explored, 0)
    if baseline:
        end = _baseline_end(engine, search, followed(engine), members, joined)
        saturate(engine, search, end, frontiers.core)
    elif hurried:
        cover_cuts(engine, search, frontiers.core, place.root, members, 0, place.patience, SHORT_SWEEP)
    else:
        place.allowance = cover_cuts(
            engine, search, frontiers.core, place.root, members, place.allowance, place.patience, ENDLESS
        )
        if place.allowance < 0:
            return True
    close_request(engine)
    if baseline:
        _buy_path(engine, ledger, portfolio, search, joined, end)
    for i in range(counts.touched):
        if state.method == SWITCHING:
            settle(engine, search.touched[i])
        if len(portfolio.expert):
            mirror(engine, ledger, portfolio, search.touched[i])
    if rounding == FRACTIONAL or holds_any(joined, members):
        return True
    if rounding != GUARDED:
        return False
    x = engine.var["x"]
    end = nearest(search, Prices(search.lengths, 1.0 + TIE, 1.0, x, False), members, joined, len(joined))
    if not guard_admits(ledger, path_price(engine, search, end, x, 0.0), GUARD * state.cost):
        return False
    _buy_path(engine, ledger, portfolio, search, joined, end)
    return True


@kernel
def mark_path(search: Search, marks: Array, start: Array, targets: Array) -> None:
    """Set `marks` to 1 on a shortest path from `start` to `targets`."""
    v = nearest(search, Prices(search.lengths, 1.0, 0.0, marks, False), start, targets, len(targets))
    while search.visit[v].before >= 0:
        marks[search.visit[v].edge] = 1.0
        v = search.visit[v].before


@kernel
def buy_marked_path(
    engine: EngineArrays,
    ledger: Ledger,
    portfolio: PortfolioArrays,
    search: Search,
    joined: Array,
    marks: Array,
    members: Array,
) -> None:
    """Have `direct` buy the shortest path to the group within the marked edges."""
    end = nearest(search, Prices(search.lengths, 1.0, 0.0, marks, True), members, joined, len(joined))
    _buy_path(engine, ledger, portfolio, search, joined, end)


@inner_kernel
def _rule_end(
    engine: EngineArrays,
    portfolio: PortfolioArrays,
    search: Search,
    s: int,
    members: Array,
    targets: Array,
    on_paper: bool,
) -> int:
    """Search for the path of expert s, and return where it ended.

    If `follow` leads and its advice misses the group, the real path still leans towards the advice.
    """
    expert = portfolio.expert[s]
    if s == AS_DIRECT:
        prices = Prices(search.lengths, 1.0 + TIE, 1.0, engine.var["x"], False)
    elif s == AS_GREEDY or (expert.role == AS_FOLLOW and (on_paper or engine.adviser[expert.adviser].covers)):
        return _baseline_end(engine, search, expert.adviser, members, targets)
    elif expert.adviser < 0:
        prices = Prices(search.lengths, 1.0, 0.0, engine.var["x"], False)
    else:
        prices = Prices(search.lengths, 1.0, expert.trust, engine.advice[:, expert.adviser], False)
    return nearest(search, prices, members, targets, len(targets))


@inner_kernel
def _take(
    engine: EngineArrays, portfolio: PortfolioArrays, search: Search, tree: Array, s: int, v: int
) -> None:
    """Have solution s buy the path that the last search found."""
    while search.visit[v].before >= 0:
        e, v = search.visit[v].edge, search.visit[v].before
        tree[v] = True
        raise_level(engine, portfolio, s, e, 1.0)
        touch(search, e)


@inner_kernel
def _catch_up(
    engine: EngineArrays,
    portfolio: PortfolioArrays,
    search: Search,
    frontiers: Frontiers,
    members: Array,
    buying: bool,
) -> float:
    """Return the price of all the engine's fractions that lie between the group and the real core."""
    graph = search.graph
    real = frontiers.experts[REAL]
    stamp = new_stamp(search)
    count = 0
    done = 0
    price = 0.0
    for v in members:
        arrive(search, v, 0.0, -1, -1)
        search.order[count] = v
        count += 1
    while done < count:
        v = search.order[done]
        done += 1
        search.visit[v].distance = 1.0  # Its edges are counted.
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w = graph.neighbours[at]
            e = graph.edges[at]
            if engine.var[e].x == 0.0 or (search.visit[w].stamp == stamp and search.visit[w].distance == 1.0):
                continue
            price += engine.var[e].cost * max(engine.var[e].x - portfolio.level[e, REAL], 0.0)
            if buying:
                raise_level(engine, portfolio, REAL, e, engine.var[e].x)
                touch(search, e)
            if search.visit[w].stamp != stamp and not real[w]:
                arrive(search, w, 0.0, v, e)
                search.order[count] = w
                count += 1
    if buying:
        for i in range(count):
            real[search.order[i]] = frontiers.core[search.order[i]]
    return price


@inner_kernel
def _quote_path(
    engine: EngineArrays,
    portfolio: PortfolioArrays,
    group: tuple[Ledger, Search, Frontiers, Array],
    s: int,
    confined: bool,
) -> tuple[int, float]:
    """Say what it would cost to serve the group as expert s would.

    The choice is the node where the search ended, or −1 for the engine's fractions.
    """
    ledger, search, frontiers, members = group
    real = frontiers.experts[REAL]
    if s == AS_DIRECT and not is_whole(portfolio):
        return -1, _catch_up(engine, portfolio, search, frontiers, members, False)
    if confined or not acts_as_a_rule(engine, ledger, portfolio, s):
        held = Prices(search.lengths, 1.0, 0.0, portfolio.level[:, s], True)
        end = nearest(search, held, members, real, len(real))
    else:
        end = _rule_end(engine, portfolio, search, s, members, real, False)
    return end, path_price(engine, search, end, portfolio.level[:, REAL], 1.0)


_decide = guarded(_quote_path)


@kernel
def adapt_group(
    engine: EngineArrays,
    ledger: Ledger,
    portfolio: PortfolioArrays,
    search: Search,
    frontiers: Frontiers,
    members: Array,
) -> None:
    """After `direct` has served the group."""
    count_round(engine, portfolio)
    for s in range(AS_GREEDY, len(portfolio.expert)):
        tree = frontiers.experts[s]
        if not holds_any(tree, members):
            end = _rule_end(engine, portfolio, search, s, members, tree, True)
            _take(engine, portfolio, search, tree, s, end)
    if len(portfolio.record):
        alone = inf
        for v in members:
            alone = min(alone, frontiers.from_root[v])
        note_savings(portfolio, alone)
    real = frontiers.experts[REAL]
    if portfolio.tally[0].waiting or holds_any(real, members):
        return
    end = _decide(engine, portfolio, (ledger, search, frontiers, members), leader(engine, portfolio))[1]
    if end >= 0:
        _take(engine, portfolio, search, real, REAL, end)
    else:
        _catch_up(engine, portfolio, search, frontiers, members, True)


@kernel
def serve_groups(
    engine: EngineArrays,
    ledger: Ledger,
    portfolio: PortfolioArrays,
    search: Search,
    frontiers: Frontiers,
    starts: Array,
    members: Array,
    costs: Array,
) -> int:
    """Serve the groups in turn, and note what the whole purchases cost after each.

    Returns how many it served. It stops at one that `direct` has no path for, before the experts see it.
    It also stops after one that leaves a large graph in need of a dual ascent.
    """
    place = frontiers.place[0]
    for g in range(len(starts) - 1):
        group = members[starts[g] : starts[g + 1]]
        if not _serve_directly(engine, ledger, portfolio, search, frontiers, group):
            return g
        if len(portfolio.expert):
            adapt_group(engine, ledger, portfolio, search, frontiers, group)
        costs[g] = (portfolio.ledger if len(portfolio.expert) else ledger).books[0].cost
        if len(frontiers.joined) > LARGE and engine.state[0].shortcuts > place.next_ascent:
            place.needs_ascent = credit_is_short(engine)
        if place.needs_ascent:
            return g + 1
    return len(starts) - 1

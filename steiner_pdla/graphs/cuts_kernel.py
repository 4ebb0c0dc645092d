"""The cuts between a group and the root: find the violated ones, cover them, and raise the lower bound.

A solution's *core* is a set of nodes that no violated cut parts from the root. Searches end there.
"""

from math import inf

from pdla_core.arrays import Array
from pdla_core.engine.growth_kernel import raise_work
from pdla_core.engine.methods_kernel import SHORTCUT, cheapest_adviser, push, shortcut_admitted
from pdla_core.engine.records import ADVICE_COVERS, COVERED, PHASED, EngineArrays
from pdla_core.fitted import FITTED
from pdla_core.jit import inline_kernel, inner_kernel

from .search_kernel import (
    Prices,
    Search,
    arrive,
    dequeue,
    enqueue,
    holds_any,
    nearest,
    new_stamp,
    path_price,
    touch,
)

DUST = 1e-13  # Less spare capacity than this is none.
VIOLATED, RESET, CUT_SHORT = -1.0, -2.0, -3.0
ENDLESS = 2**62
LARGE = 200  # A region of this many nodes that the advice cuts off is worth remembering.
SCOUTS = 3  # members of a group that are first tried alone, since a lone member can join the core


@inline_kernel
def _spare(search: Search, capacity: Array, e: int, tail: int, head: int) -> float:
    """Return how much more can flow along edge e, from tail to head."""
    flow = search.flow[e]
    if flow.stamp != search.counts[0].flow:
        return capacity[e]
    return capacity[e] - flow.amount if tail < head else capacity[e] + flow.amount


@inline_kernel
def _widest_first(spare: float) -> float:
    """Return a key for the heap, under which the edge with the most room comes first."""
    return -(int(spare * 1e9 + 0.5) + 0.5) if spare > DUST else 0.0


@inner_kernel
def _augment(search: Search, capacity: Array, end: int) -> float:
    """Send all that fits along the path that leads back from `end`."""
    visit = search.visit
    amount = inf
    v = end
    while visit[v].before >= 0:
        amount = min(amount, _spare(search, capacity, visit[v].edge, visit[v].before, v))
        v = visit[v].before
    v = end
    while visit[v].before >= 0:
        flow = search.flow[visit[v].edge]
        if flow.stamp != search.counts[0].flow:
            flow.stamp = search.counts[0].flow
            flow.amount = 0.0
        flow.amount += amount if visit[v].before < v else -amount
        v = visit[v].before
    return max(amount, 0.0)


@inner_kernel
def _sweep(
    engine: EngineArrays,
    search: Search,
    capacity: Array,
    core: Array,
    members: Array,
    covering: bool,
    limit: int,
) -> float:
    """Grow a region from the group, across the edge with most room each time, and send flow to the core.

    Its border is always a cut. If `covering`, the engine covers each violated one, and the capacities are its
    working solution. Returns the flow sent, or VIOLATED if not `covering`, or RESET if a new phase began,
    or CUT_SHORT once it has looked at `limit` arcs.
    """
    graph = search.graph
    visit = search.visit
    heap = search.heap
    counts = search.counts[0]
    stamp = new_stamp(search)
    resets = engine.state[0].resets
    nodes = len(core)
    need = COVERED if covering else ADVICE_COVERS
    size = taken = counts.explored = counts.region = 0
    load = 0.0
    while True:
        if taken < len(members):
            v = members[taken]
            taken += 1
            arrive(search, v, 0.0, -1, -1)
        elif size == 0:
            return VIOLATED
        else:
            at, tail = divmod(heap[0].item, nodes)
            size = dequeue(heap, size)
            v = graph.neighbours[at]
            if visit[v].stamp == stamp:
                continue
            arrive(search, v, 0.0, tail, graph.edges[at])
            if core[v]:
                return _augment(search, capacity, v)
        search.order[counts.region] = v
        counts.region += 1
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w = graph.neighbours[at]
            e = graph.edges[at]
            counts.explored += 1
            if visit[w].stamp == stamp:
                load -= capacity[e]
            else:
                load += capacity[e]
                size = enqueue(heap, size, _widest_first(_spare(search, capacity, e, v, w)), at * nodes + v)
        if load >= need or taken < len(members):
            continue
        if not covering:
            return VIOLATED
        if counts.explored > limit:
            return CUT_SHORT
        border = 0
        for i in range(size):
            at = heap[i].item // nodes
            if visit[graph.neighbours[at]].stamp != stamp:
                heap[border].item = heap[i].item
                engine.row[border].index = graph.edges[at]
                engine.row[border].coef = 1.0
                touch(search, graph.edges[at])
                border += 1
        push(engine, border, True)
        if engine.state[0].resets != resets:
            return RESET
        counts.explored += 4 * border
        size = 0
        load = 0.0
        for i in range(border):
            at, tail = divmod(heap[i].item, nodes)
            spare = _spare(search, capacity, graph.edges[at], tail, graph.neighbours[at])
            size = enqueue(heap, size, _widest_first(spare), heap[i].item)
            load = load + capacity[graph.edges[at]]


@inner_kernel
def _flow_fits(
    search: Search, engine: EngineArrays, k: int, core: Array, cut_off: Array, members: Array
) -> bool:
    """Say whether a unit of flow can pass from the group to the `core` within the advice of adviser k."""
    apart = cut_off[members[0]] > 0
    for v in members:
        apart = apart and cut_off[v] == cut_off[members[0]]
    if apart:
        return False
    counts = search.counts[0]
    total = 0.0
    counts.flow = new_stamp(search)
    while total < ADVICE_COVERS:
        sent = _sweep(engine, search, engine.advice[:, k], core, members, False, ENDLESS)
        if sent <= DUST:
            if sent == VIOLATED and counts.region >= LARGE:
                for i in range(counts.region):
                    cut_off[search.order[i]] = counts.stamp
            return False
        total += sent
    engine.state[0].short = total < COVERED
    return True


@inner_kernel
def advice_covers(
    engine: EngineArrays, search: Search, k: int, core: Array, cut_off: Array, members: Array
) -> bool:
    """Say whether a unit of flow fits within adviser k's advice.

    `core` is that advice's. Nodes with the same positive number in `cut_off` lie behind one violated cut.
    Both only save work.
    """
    if holds_any(core, members):
        return True
    for i in range(min(len(members), SCOUTS)):
        if _flow_fits(search, engine, k, core, cut_off, members[i : i + 1]):
            core[members[i]] = True
            return True
    return len(members) > 1 and _flow_fits(search, engine, k, core, cut_off, members)


@inner_kernel
def saturate(engine: EngineArrays, search: Search, v: int, core: Array) -> None:
    """Raise the path that leads back from v, a node of the core, to 1."""
    while search.visit[v].before >= 0:
        raise_work(engine, search.visit[v].edge, 1.0)
        touch(search, search.visit[v].edge)
        v = search.visit[v].before
        core[v] = True


@inline_kernel
def _runs_short(spent: float, grown: float, bound: float, certified: float) -> bool:
    """Say whether shortcuts have spent most of the credit that these three amounts give."""
    return spent > SHORTCUT * max(0.85 * grown, 0.5 * bound, 0.7 * certified)


@inline_kernel
def credit_is_short(engine: EngineArrays) -> bool:
    """Say whether shortcuts have used most of their credit: over the whole run, or since the advice was set.

    The running bound soon stops keeping pace on a large graph, so it counts as short when half is used.
    """
    state = engine.state[0]
    grown = state.work_cost - state.shortcuts
    if _runs_short(state.shortcuts, grown, state.lower_bound, state.certified):
        return True
    spent_lately = state.shortcuts - state.shortcuts_before
    grown_lately = grown - state.grown_before
    bound_lately = state.lower_bound - state.bound_before
    return _runs_short(spent_lately, grown_lately, bound_lately, state.certified_lately)


@inner_kernel
def cover_cuts(
    engine: EngineArrays,
    search: Search,
    core: Array,
    root: int,
    members: Array,
    allowance: int,
    patience: int,
    limit: int,
) -> int:
    """Cover all cuts around the group. Returns what is left of the `allowance`, in arcs looked at.

    Without any, the group ends by a shortcut as soon as the engine has the credit. A tenth of the credit is
    kept for groups that have been swept, so that a sweep is nearly always the last. `phased` takes no
    shortcuts: it gives up, and returns −1, after `patience` more arcs.

    A sweep stops after `limit` arcs, and the next after twice as many. Its work grows with the cube of the
    credit that it earns, so under a limit each group sweeps a little while credit is getting short.
    """
    work = engine.var["work"]
    counts = search.counts[0]
    counts.flow = new_stamp(search)
    total = 0.0
    part = 0.9
    sweeps_first = limit < ENDLESS and credit_is_short(engine)
    while total < COVERED and not holds_any(core, members):
        if allowance <= 0 and engine.state[0].method != PHASED and not sweeps_first:
            k = cheapest_adviser(engine)
            prices = Prices(
                search.lengths,
                1.0,
                1.0 if k < 0 else FITTED.shortcut_trust,
                work if k < 0 else engine.advice[:, k],
                False,
            )
            end = nearest(search, prices, members, core, len(core))
            if shortcut_admitted(engine, path_price(engine, search, end, work, 1.0), part):
                saturate(engine, search, end, core)
                break
        sent = _sweep(engine, search, work, core, members, True, limit)
        part = 1.0
        sweeps_first = False
        allowance -= counts.explored
        if allowance < -patience and engine.state[0].method == PHASED:
            return -1
        if sent == CUT_SHORT:
            limit *= 2
        elif sent == RESET:
            for v in range(len(core)):
                core[v] = v == root
            counts.flow = new_stamp(search)
            total = 0.0
        else:
            total = total + sent if sent > DUST else 1.0
    if len(members) == 1:
        core[members[0]] = True
    return max(allowance, 0)


@inner_kernel
def grow_moat(engine: EngineArrays, search: Search, at_root: Array, members: Array, limit: int) -> None:
    """Raise the lower bound by the duals of balls around the group, up to the root or `limit` nodes."""
    graph = search.graph
    visit = search.visit
    slack = engine.var["slack"]
    end = nearest(search, Prices(slack, 1.0, 0.0, slack, False), members, at_root, limit)
    radius = visit[end].distance
    stamp = search.counts[0].stamp
    for i in range(search.counts[0].explored):
        v = search.order[i]
        for at in range(graph.starts[v], graph.starts[v + 1]):
            w = graph.neighbours[at]
            e = graph.edges[at]
            outer = min(visit[w].distance, radius) if visit[w].stamp == stamp else radius
            slack[e] = max(slack[e] - max(outer - visit[v].distance, 0.0), 0.0)
    engine.state[0].lower_bound += radius

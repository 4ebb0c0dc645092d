"""Serve clients: by the engine, and under `adaptive` by each shadow and for real."""

from math import inf

from pdla_core.engine.ledger_kernel import TIE, Ledger, uniform
from pdla_core.engine.records import EngineArrays
from pdla_core.engine.rehearsal_kernel import (
    RehearsalArrays,
    cheapest_reference,
    count_round,
    discount,
    has_forecast,
    is_whole,
    leader,
    mirror,
    notice,
    raise_level,
    rules_may_spend,
    still_to_come,
)
from pdla_core.engine.rulebook_kernel import AS_DIRECT, AS_GREEDY, FIRST_RULE, REAL
from pdla_core.jit import Array, inline_kernel, inner_kernel, kernel

from .direct_kernel import (
    Client,
    Yard,
    advise_links,
    baseline_link,
    clear_links,
    nearest_open,
    raise_bound,
    serve_directly,
)
from .memory_kernel import MemoryArrays, pay, recount, remember
from .rules_kernel import Site, surplus_by

REACH = 1.5  # Links are remembered up to this multiple of the one that is used. The lower bound needs them.
AT_FIRST, PACE = 0.06, 5.0  # See `clients_ahead`.


@kernel
def clients_ahead(rehearsal: RehearsalArrays, s: int) -> float:
    """How many more clients shadow s builds for.

    A site pays only if the demand does come, so a forecast's count is believed step by step: a little of it
    at first, and all that is left once a third has come.
    """
    if not has_forecast(rehearsal, s):
        return 0.0
    k = rehearsal.shadow[s].adviser
    count = rehearsal.record[k].count
    come = rehearsal.tally[0].rounds / count
    return count * min(still_to_come(rehearsal, k), AT_FIRST + PACE * come * come)


@inner_kernel
def _rule_link(
    engine: EngineArrays, rehearsal: RehearsalArrays, memory: MemoryArrays, client: Client, s: int, owner: int
) -> int:
    """The link that the rule of shadow s takes, given what solution `owner` has open and has saved."""
    sites, costs, _ = client
    held, shadow = rehearsal.level[:, owner], rehearsal.shadow[s]
    if shadow.role < FIRST_RULE:
        return baseline_link(engine, client, held, shadow.adviser)
    best, cheapest, to_open, nearest = 0, inf, inf, inf
    for i in range(len(sites)):
        price = costs[i] + engine.var[sites[i]].cost * (1.0 - held[sites[i]])
        if price < cheapest * (1.0 - TIE):
            best, cheapest = i, price
        if held[sites[i]] >= 1.0:
            to_open = min(to_open, costs[i])
        nearest = min(nearest, costs[i])
    most, ahead = 0.0, clients_ahead(rehearsal, s)
    luck = uniform(rehearsal.ledger.books[0].seed, engine.state[0].requests, 1)
    for i in range(len(sites)):
        if costs[i] < to_open:
            f = sites[i]
            cost = engine.var[f].cost * (1.0 - held[f]) * discount(engine, rehearsal, s, f)
            foreseen = ahead * rehearsal.outlook.hope[f, shadow.adviser].left if ahead else 0.0
            gain = max(cheapest - costs[i], 0.0)
            site = Site(cost, gain, memory.saved[f, owner], foreseen, costs[i] == nearest, luck)
            surplus = surplus_by(shadow.role, site)
            if surplus > most + TIE * cheapest:
                best, most = i, surplus
    return best


@inline_kernel
def _remembers(rehearsal: RehearsalArrays, s: int) -> bool:
    return s == REAL or rehearsal.shadow[s].role >= FIRST_RULE


@inline_kernel
def _connect(rehearsal: RehearsalArrays, s: int, cost: float) -> None:
    rehearsal.shadow[s].cost += cost
    if s == REAL and is_whole(rehearsal):
        rehearsal.ledger.books[0].cost += cost


@inner_kernel
def _take(
    engine: EngineArrays, rehearsal: RehearsalArrays, memory: MemoryArrays, client: Client, s: int, link: int
) -> None:
    site = client.sites[link]
    if rehearsal.level[site, s] < 1.0:
        raise_level(engine, rehearsal, s, site, 1.0)
        if _remembers(rehearsal, s):
            recount(memory, site, s)
    _connect(rehearsal, s, client.costs[link])


@inner_kernel
def _fractions_of_direct(
    engine: EngineArrays, rehearsal: RehearsalArrays, client: Client, buying: bool
) -> tuple[float, float]:
    """The price of a unit of the engine's flow to the client: for its sites, and for its links."""
    total = opening = links = 0.0
    for site in client.sites:
        total += min(engine.var[site].x, engine.var[client.offset + site].x)
    for i in range(len(client.sites)):
        site = client.sites[i]
        flow = min(engine.var[site].x, engine.var[client.offset + site].x) / max(total, 1.0)
        opening += engine.var[site].cost * max(flow - rehearsal.level[site, REAL], 0.0)
        links += client.costs[i] * flow
        if buying:
            raise_level(engine, rehearsal, REAL, site, flow)
    return opening, links


@inner_kernel
def _buy(
    engine: EngineArrays,
    rehearsal: RehearsalArrays,
    memory: MemoryArrays,
    client: Client,
    taken: Array,
    s: int,
) -> float:
    """Serve the client for real as shadow s leads, and return what its links cost."""
    held = rehearsal.level[:, REAL]
    for refused in (False, True):
        proposed = len(rehearsal.proposal) > 0 and not refused
        if taken[s] < 0:
            opening, links = _fractions_of_direct(engine, rehearsal, client, False)
            if refused or rules_may_spend(rehearsal, opening + links):
                _fractions_of_direct(engine, rehearsal, client, True)
                _connect(rehearsal, REAL, links)
                return links
        else:
            if proposed:
                link = 0
                while client.sites[link] != rehearsal.proposal[0]:
                    link += 1
            elif refused or s == AS_DIRECT:
                link = nearest_open(client, held, taken[s])
            else:
                link = _rule_link(engine, rehearsal, memory, client, s, REAL)
            site = client.sites[link]
            price = client.costs[link] + engine.var[site].cost * (1.0 - held[site])
            if refused or rules_may_spend(rehearsal, price):
                _take(engine, rehearsal, memory, client, REAL, link)
                taken[REAL] = link
                return client.costs[link]
        s = cheapest_reference(rehearsal)
    return 0.0


@inner_kernel
def _adapt(
    engine: EngineArrays,
    ledger: Ledger,
    rehearsal: RehearsalArrays,
    memory: MemoryArrays,
    client: Client,
    taken: Array,
) -> None:
    """After `direct` has served the client. Each shadow's link is left in `taken`.

    The leader is chosen before the shadows move, or a rule would lose the lead just when it opens a site.
    """
    count_round(engine, rehearsal)
    tally = rehearsal.tally[0]
    leading = leader(rehearsal) if tally.rounds > 1 and not tally.waiting else -1
    whole, shadows, reach = is_whole(rehearsal), len(rehearsal.shadow), 0.0
    for site in client.sites[taken[AS_DIRECT] : taken[AS_DIRECT] + 1] if whole else client.sites:
        mirror(engine, ledger, rehearsal, site)
    rehearsal.shadow[AS_DIRECT].cost = ledger.books[0].cost if whole else engine.state[0].cost
    for s in range(AS_GREEDY, shadows):
        taken[s] = _rule_link(engine, rehearsal, memory, client, s, s)
        _take(engine, rehearsal, memory, client, s, taken[s])
        reach = max(reach, REACH * client.costs[taken[s]] if _remembers(rehearsal, s) else 0.0)
    if tally.waiting:  # The sites that the plan opens will bring it nearer.
        link = nearest_open(client, rehearsal.level[:, REAL], -1)
        paid = min(client.costs[link], reach) if link >= 0 else reach
    else:
        paid = _buy(engine, rehearsal, memory, client, taken, leading if leading >= 0 else leader(rehearsal))
        reach = max(reach, REACH * paid)
    if client.sites[-1] >= client.offset:  # Declining it is always open, so no dearer link matters.
        reach = min(reach, client.costs[-1])
    if reach > 0.0:
        i = remember(memory, client.sites, client.costs, reach)
        for s in range(shadows):
            if _remembers(rehearsal, s):
                pay(memory, i, s, paid if s == REAL else client.costs[taken[s]])


@inner_kernel
def _judge(engine: EngineArrays, rehearsal: RehearsalArrays, client: Client, k: int, farthest: float) -> None:
    """Enter in adviser k's record what it makes of the client."""
    record = rehearsal.record[k]
    if record.count > 0.0 and farthest > record.radius * (1.0 + TIE):
        record.hits -= 1
    for i in range(len(client.sites)):
        if engine.advice[client.sites[i], k] > 0.0:
            notice(engine, rehearsal, client.sites[i])
            record.exposure += client.costs[i] * engine.advice[client.offset + client.sites[i], k]


@kernel
def serve_clients(
    engine: EngineArrays,
    ledger: Ledger,
    rehearsal: RehearsalArrays,
    memory: MemoryArrays,
    yard: Yard,
    rows: tuple[Array, Array, Array],
    limits: tuple[int, int],
    taken: Array,
    assigned: Array,
    history: Array,
) -> int:
    """Returns how many were served before the memory ran out of room, or reached its `limits`."""
    (starts, sites, costs), used, adapting = rows, memory.used[0], len(rehearsal.shadow) > 0
    for request in range(len(starts) - 1):
        first, stop = starts[request], starts[request + 1]
        full = used.clients >= min(len(memory.client), limits[0]) or used.links >= limits[1]
        if adapting and (full or used.links + stop - first > len(memory.link)):
            return request
        client = Client(sites[first:stop], costs[first:stop], len(memory.last))
        raise_bound(engine, client)
        for k in range(len(engine.adviser)):
            farthest = advise_links(engine, client, k)
            if k < len(rehearsal.record):
                _judge(engine, rehearsal, client, k, farthest)
        taken[REAL] = taken[AS_DIRECT] = link = serve_directly(engine, ledger, yard, client)
        history[request] = ledger.books[0].cost if link >= 0 else engine.state[0].cost
        if adapting:
            _adapt(engine, ledger, rehearsal, memory, client, taken)
            history[request] = rehearsal.shadow[REAL].cost
        assigned[request] = client.sites[taken[REAL]]
        clear_links(engine, client)
    return len(starts) - 1

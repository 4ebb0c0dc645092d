"""Serve clients: by the engine, and under `adaptive` by each expert and for real."""

from math import inf

from pdla_core.arrays import Array
from pdla_core.engine.guard_kernel import guarded
from pdla_core.engine.leader_kernel import leader, note_savings, note_ways
from pdla_core.engine.ledger_kernel import TIE, Ledger, uniform
from pdla_core.engine.portfolio_kernel import (
    PortfolioArrays,
    count_round,
    discount,
    follows_outright,
    has_forecast,
    is_whole,
    mirror,
    notice,
    raise_level,
    still_to_come,
)
from pdla_core.engine.records import EngineArrays
from pdla_core.engine.rulebook_kernel import AS_DIRECT, AS_GREEDY, FIRST_RULE, REAL
from pdla_core.fitted import FITTED
from pdla_core.jit import inline_kernel, inner_kernel, kernel

from .direct_kernel import (
    Client,
    Workspace,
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


@kernel
def clients_ahead(portfolio: PortfolioArrays, s: int) -> float:
    """Return how many more clients expert s builds for.

    A site pays only if the demand does come, so a forecast's count is believed step by step: a little of it
    at first, and all that is left once a third has come.
    """
    if not has_forecast(portfolio, s):
        return 0.0
    k = portfolio.expert[s].adviser
    count = portfolio.record[k].count
    come = portfolio.tally[0].rounds / count
    return count * min(
        still_to_come(portfolio, k), FITTED.believed_at_first + FITTED.belief_growth * come * come
    )


@inner_kernel
def _rule_link(
    engine: EngineArrays, portfolio: PortfolioArrays, memory: MemoryArrays, client: Client, s: int, owner: int
) -> int:
    """Return the link that the rule of expert s takes, given what solution `owner` has open and has saved."""
    sites, costs, _ = client
    held = portfolio.level[:, owner]
    expert = portfolio.expert[s]
    if expert.role < FIRST_RULE:
        return baseline_link(engine, client, held, expert.adviser)
    best = 0
    cheapest = inf
    to_open = inf
    nearest = inf
    for i in range(len(sites)):
        price = costs[i] + engine.var[sites[i]].cost * (1.0 - held[sites[i]])
        if price < cheapest * (1.0 - TIE):
            best = i
            cheapest = price
        if held[sites[i]] >= 1.0:
            to_open = min(to_open, costs[i])
        nearest = min(nearest, costs[i])
    most = 0.0
    ahead = clients_ahead(portfolio, s)
    luck = uniform(portfolio.ledger.books[0].seed, engine.state[0].requests, 1)
    for i in range(len(sites)):
        if costs[i] < to_open:
            f = sites[i]
            cost = engine.var[f].cost * (1.0 - held[f]) * discount(engine, portfolio, s, f)
            foreseen = ahead * portfolio.upcoming.credit[f, expert.adviser].left if ahead else 0.0
            gain = max(cheapest - costs[i], 0.0)
            site = Site(cost, gain, memory.saved[f, owner], foreseen, costs[i] == nearest, luck)
            surplus = surplus_by(expert.role, site)
            if surplus > most + TIE * cheapest:
                best = i
                most = surplus
    return best


@inline_kernel
def _remembers(portfolio: PortfolioArrays, s: int) -> bool:
    return s == REAL or portfolio.expert[s].role >= FIRST_RULE


@inline_kernel
def _connect(portfolio: PortfolioArrays, s: int, cost: float) -> None:
    portfolio.expert[s].cost += cost
    if s == REAL and is_whole(portfolio):
        portfolio.ledger.books[0].cost += cost


@inner_kernel
def _take(
    engine: EngineArrays, portfolio: PortfolioArrays, memory: MemoryArrays, client: Client, s: int, link: int
) -> None:
    site = client.sites[link]
    if portfolio.level[site, s] < 1.0:
        raise_level(engine, portfolio, s, site, 1.0)
        if _remembers(portfolio, s):
            recount(memory, site, s)
    _connect(portfolio, s, client.costs[link])


@inner_kernel
def _fractions_of_direct(
    engine: EngineArrays, portfolio: PortfolioArrays, client: Client, buying: bool
) -> tuple[float, float]:
    """Return the price of a unit of the engine's flow to the client: for its sites, and for its links."""
    total = opening = links = 0.0
    for site in client.sites:
        total += min(engine.var[site].x, engine.var[client.offset + site].x)
    for i in range(len(client.sites)):
        site = client.sites[i]
        flow = min(engine.var[site].x, engine.var[client.offset + site].x) / max(total, 1.0)
        opening += engine.var[site].cost * max(flow - portfolio.level[site, REAL], 0.0)
        links += client.costs[i] * flow
        if buying:
            raise_level(engine, portfolio, REAL, site, flow)
    return opening, links


@inner_kernel
def _quote_link(
    engine: EngineArrays,
    portfolio: PortfolioArrays,
    request: tuple[MemoryArrays, Client, Array],
    s: int,
    confined: bool,
) -> tuple[int, float]:
    """Say what it would cost to serve the client as expert s would.

    The choice is a link, or −1 for the engine's fractions.
    """
    memory, client, taken = request
    held = portfolio.level[:, REAL]
    if taken[s] < 0:
        opening, links = _fractions_of_direct(engine, portfolio, client, False)
        return -1, opening + links
    elif confined or s == AS_DIRECT or follows_outright(engine, portfolio):
        link = nearest_open(client, held, taken[s])
    else:
        link = _rule_link(engine, portfolio, memory, client, s, REAL)
    site = client.sites[link]
    return link, client.costs[link] + engine.var[site].cost * (1.0 - held[site])


_decide = guarded(_quote_link)


@inner_kernel
def _buy(
    engine: EngineArrays,
    portfolio: PortfolioArrays,
    memory: MemoryArrays,
    client: Client,
    taken: Array,
    s: int,
) -> float:
    """Serve the client for real as expert s leads, and return what its links cost."""
    link = _decide(engine, portfolio, (memory, client, taken), s)[1]
    if link < 0:
        links = _fractions_of_direct(engine, portfolio, client, True)[1]
        _connect(portfolio, REAL, links)
        return links
    _take(engine, portfolio, memory, client, REAL, link)
    taken[REAL] = link
    return client.costs[link]


@inner_kernel
def _has_a_spare_site(engine: EngineArrays, client: Client, k: int) -> bool:
    """Say whether adviser k opens two of the three sites that are nearest to the client."""
    nearest = second = inf
    for i in range(len(client.sites)):
        if client.sites[i] < client.offset and engine.advice[client.sites[i], k] >= 0.5:
            second = min(second, max(nearest, client.costs[i]))
            nearest = min(nearest, client.costs[i])
    nearer = 0
    for cost in client.costs:
        nearer += cost < second
    return second < inf and nearer <= 2


@inner_kernel
def _keep_score(engine: EngineArrays, portfolio: PortfolioArrays, client: Client) -> None:
    for k in range(len(portfolio.record)):
        if engine.adviser[k].covers:
            note_ways(portfolio, k, 2.0 if _has_a_spare_site(engine, client, k) else 1.0)
    alone = inf
    for i in range(len(client.sites)):
        alone = min(alone, client.costs[i] + engine.var[client.sites[i]].cost)
    note_savings(portfolio, alone)


@inner_kernel
def _adapt(
    engine: EngineArrays,
    ledger: Ledger,
    portfolio: PortfolioArrays,
    memory: MemoryArrays,
    client: Client,
    taken: Array,
) -> None:
    """After `direct` has served the client. Each expert's link is left in `taken`.

    The leader is chosen before the experts move, or a rule would lose the lead just when it opens a site.
    """
    count_round(engine, portfolio)
    tally = portfolio.tally[0]
    leading = leader(engine, portfolio) if tally.rounds > 1 and not tally.waiting else -1
    whole = is_whole(portfolio)
    experts = len(portfolio.expert)
    reach = 0.0
    for site in client.sites[taken[AS_DIRECT] : taken[AS_DIRECT] + 1] if whole else client.sites:
        mirror(engine, ledger, portfolio, site)
    portfolio.expert[AS_DIRECT].cost = ledger.books[0].cost if whole else engine.state[0].cost
    for s in range(AS_GREEDY, experts):
        taken[s] = _rule_link(engine, portfolio, memory, client, s, s)
        _take(engine, portfolio, memory, client, s, taken[s])
        reach = max(reach, REACH * client.costs[taken[s]] if _remembers(portfolio, s) else 0.0)
    if len(portfolio.record):
        _keep_score(engine, portfolio, client)
    if tally.waiting:  # The sites that the plan opens will bring it nearer.
        link = nearest_open(client, portfolio.level[:, REAL], -1)
        paid = min(client.costs[link], reach) if link >= 0 else reach
    else:
        if leading < 0:
            leading = leader(engine, portfolio)
        paid = _buy(engine, portfolio, memory, client, taken, leading)
        reach = max(reach, REACH * paid)
    if client.sites[-1] >= client.offset:  # Declining it is always open, so no dearer link matters.
        reach = min(reach, client.costs[-1])
    if reach > 0.0:
        i = remember(memory, client.sites, client.costs, reach)
        for s in range(experts):
            if _remembers(portfolio, s):
                pay(memory, i, s, paid if s == REAL else client.costs[taken[s]])


@inner_kernel
def _judge(engine: EngineArrays, portfolio: PortfolioArrays, client: Client, k: int, farthest: float) -> None:
    """Enter in adviser k's record what it makes of the client."""
    record = portfolio.record[k]
    if record.count > 0.0 and farthest > record.radius * (1.0 + TIE):
        record.hits -= 1
    for i in range(len(client.sites)):
        if engine.advice[client.sites[i], k] > 0.0:
            notice(engine, portfolio, client.sites[i])
            record.exposure += client.costs[i] * engine.advice[client.offset + client.sites[i], k]


@kernel
def serve_clients(
    engine: EngineArrays,
    ledger: Ledger,
    portfolio: PortfolioArrays,
    memory: MemoryArrays,
    workspace: Workspace,
    rows: tuple[Array, Array, Array],
    limits: tuple[int, int],
    taken: Array,
    assigned: Array,
    history: Array,
) -> int:
    """Return how many were served before the memory ran out of room, or reached its `limits`."""
    starts, sites, costs = rows
    used = memory.used[0]
    adapting = len(portfolio.expert) > 0
    for request in range(len(starts) - 1):
        first, stop = starts[request], starts[request + 1]
        full = used.clients >= min(len(memory.client), limits[0]) or used.links >= limits[1]
        if adapting and (full or used.links + stop - first > len(memory.link)):
            return request
        client = Client(sites[first:stop], costs[first:stop], len(memory.last))
        raise_bound(engine, client)
        for k in range(len(engine.adviser)):
            farthest = advise_links(engine, client, k)
            if k < len(portfolio.record):
                _judge(engine, portfolio, client, k, farthest)
        taken[REAL] = taken[AS_DIRECT] = link = serve_directly(engine, ledger, workspace, client)
        history[request] = ledger.books[0].cost if link >= 0 else engine.state[0].cost
        if adapting:
            _adapt(engine, ledger, portfolio, memory, client, taken)
            history[request] = portfolio.expert[REAL].cost
        assigned[request] = client.sites[taken[REAL]]
        clear_links(engine, client)
    return len(starts) - 1

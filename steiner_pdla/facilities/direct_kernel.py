"""Serve a client by the engine's method, as a group on a tree of depth two.

Variable f opens site f. Under it hangs variable F + f, which stands for this client's link to f and is used
again for the next client. A client is its `sites`, in order, and their links' `costs`. To
decline it is to link it to site 2F, which is free and always open.

A client with over 100 links tries a shortcut first. Without credit, it grows only the advised links and the
nearest ones whose sites' fractions sum to 1.5. Consistency is untouched, and robustness is multiplied by
3.75. For let the last site's fraction be cut so that the sum is exactly 1.5. A violated cut holds under 1.1,
so it has links under sites of weight 0.4 or more. The optimum's flow over dearer links can therefore be
replaced by 1.5/0.4 times as much on the near ones.
"""

from math import inf
from typing import NamedTuple

from pdla_core.arrays import Array
from pdla_core.engine.filling_kernel import unadvised
from pdla_core.engine.growth_kernel import raise_work
from pdla_core.engine.ledger_kernel import FRACTIONAL, TIE, Ledger, buy
from pdla_core.engine.methods_kernel import cheapest_adviser, followed, judge_cover, shortcut_admitted
from pdla_core.engine.numerics_kernel import weighted_select
from pdla_core.engine.records import COVERED, DIRECT, FOLLOW, GREEDY, EngineArrays
from pdla_core.jit import inline_kernel, inner_kernel
from steiner_pdla.trees.min_cut_kernel import Span, build_span
from steiner_pdla.trees.tree_kernel import WIDE, cover_span, rounded_member

NEARBY = 1.5  # Of over WIDE links, `direct` looks only at the nearest whose sites' fractions sum to this.


class Client(NamedTuple):
    sites: Array
    costs: Array
    offset: int  # F


class Workspace(NamedTuple):
    """The tree of sites and links, and scratch space."""

    tree: Array
    span: Span
    members: Array


@inner_kernel
def raise_bound(engine: EngineArrays, client: Client) -> None:
    """The client's dual rises until it has paid for a link and for what is left of that site."""
    dual = inf
    for i in range(len(client.sites)):
        if client.costs[i] < dual:
            dual = min(dual, client.costs[i] + engine.var[client.sites[i]].slack)
    for i in range(len(client.sites)):
        if client.costs[i] < dual:
            site = engine.var[client.sites[i]]
            site.slack = max(site.slack - (dual - client.costs[i]), 0.0)
    engine.state[0].ascent = dual
    engine.state[0].lower_bound += dual


@inner_kernel
def _advise_link(engine: EngineArrays, client: Client, k: int, i: int, most: float) -> float:
    site = client.sites[i]
    engine.advice[client.offset + site, k] = part = min(engine.advice[site, k], most)
    engine.adviser[k].cost += client.costs[i] * part
    return part


@inner_kernel
def advise_links(engine: EngineArrays, client: Client, k: int) -> float:
    """Adviser k sends the client to the nearest sites that it opens. Returns what the last link costs."""
    sites = client.sites
    costs = client.costs
    count = 0
    for i in range(len(sites)):
        if engine.advice[sites[i], k] > 0.0:
            engine.row[count].key = costs[i]
            engine.row[count].mass = engine.advice[sites[i], k]
            count += 1
    farthest = weighted_select(engine.row, count, COVERED)
    missing = 1.0
    for i in range(len(sites)):
        if costs[i] < farthest:
            missing -= _advise_link(engine, client, k, i, missing)
    for i in range(len(sites)):
        if costs[i] == farthest:
            missing -= _advise_link(engine, client, k, i, missing)
    judge_cover(engine, k, 1.0 - missing)
    return farthest


@inner_kernel
def nearest_open(client: Client, held: Array, wanted: int) -> int:
    """Return the cheapest link to a site that is `held`, unless link `wanted` is cheaper. That may be −1."""
    best = wanted
    least = client.costs[wanted] if wanted >= 0 else inf
    for i in range(len(client.sites)):
        cost = client.costs[i]
        if held[client.sites[i]] >= 1 and (cost < least or (cost == least and best == wanted)):
            best = i
            least = cost
    return best


@inner_kernel
def baseline_link(engine: EngineArrays, client: Client, held: Array, k: int) -> int:
    """Return the choice of `follow` with adviser k, or of `greedy` if k is −1."""
    sites, costs, offset = client
    following = k >= 0 and engine.adviser[k].covers != 0
    best = 0
    least = inf
    for i in range(len(sites)):
        link = costs[i]
        opening = engine.var[sites[i]].cost * (1.0 - held[sites[i]])
        if following:
            link *= unadvised(engine, offset + sites[i], k)
            opening *= unadvised(engine, sites[i], k)
        if link + opening < least * (1.0 - TIE):
            best = i
            least = link + opening
    return nearest_open(client, held, best)


@inner_kernel
def _shortcut(engine: EngineArrays, client: Client) -> int:
    """Raise one link and its site outright, and return that link, or −1 if there is no credit for it."""
    link = baseline_link(engine, client, engine.var["work"], cheapest_adviser(engine))
    site = client.sites[link]
    price = client.costs[link] + engine.var[site].cost * (1.0 - engine.var[site].work)
    if not shortcut_admitted(engine, price, 1.0):
        return -1
    engine.var[client.offset + site].cost = client.costs[link]
    raise_work(engine, site, 1.0)
    raise_work(engine, client.offset + site, 1.0)
    return link


@inner_kernel
def _horizon(engine: EngineArrays, client: Client, guess: float) -> float:
    """Return the dearest link that `direct` grows, unless advice names a dearer one."""
    sites, costs, _ = client
    for reach in (
        guess,
        2.0 * guess,
        4.0 * guess,
        8.0 * guess,
        inf,
    ):  # Selecting among all the links would be slow.
        count = 0
        mass = 0.0
        for i in range(len(sites)):
            if costs[i] <= reach:
                engine.row[count].key = costs[i]
                engine.row[count].mass = engine.var[sites[i]].work
                count += 1
                mass = mass + engine.var[sites[i]].work
        if mass > NEARBY:
            return weighted_select(engine.row, count, NEARBY)
    return inf


@inline_kernel
def _is_advised(engine: EngineArrays, link: int) -> bool:
    advised = False
    for k in range(len(engine.adviser)):
        advised = advised or engine.advice[link, k] > 0.0
    return advised


@inner_kernel
def serve_directly(engine: EngineArrays, ledger: Ledger, workspace: Workspace, client: Client) -> int:
    """Return the link that is bought, or −1 without rounding. The fractions stay until `clear_links`."""
    sites, costs, offset = client
    only = -1
    count = 0
    horizon = inf
    if engine.state[0].method in (GREEDY, FOLLOW):
        only = baseline_link(engine, client, engine.var["x"], followed(engine))
    elif engine.state[0].method == DIRECT and len(sites) > WIDE:
        only = _shortcut(engine, client)
        horizon = _horizon(engine, client, 3.0 * engine.state[0].ascent) if only < 0 else horizon
    for i in range(max(only, 0), only + 1 if only >= 0 else len(sites)):
        if costs[i] <= horizon or _is_advised(engine, offset + sites[i]):
            workspace.members[count] = offset + sites[i]
            engine.var[offset + sites[i]].cost = costs[i]
            count += 1
    size = build_span(workspace.tree, workspace.span, workspace.members[:count])
    cover_span(engine, workspace.span, size)
    if ledger.books[0].rounding == FRACTIONAL:
        return -1
    site = (
        workspace.span.node[rounded_member(engine, ledger, workspace.tree, workspace.span, size)].edge
        - offset
    )
    wanted = max(only, 0)
    while sites[wanted] != site:
        wanted += 1
    link = nearest_open(client, ledger.bought, wanted)
    buy(ledger, sites[link], engine.var[sites[link]].cost, engine.state[0].requests)
    ledger.books[0].cost += costs[link]
    return link


@inner_kernel
def clear_links(engine: EngineArrays, client: Client) -> None:
    for site in client.sites:
        link = engine.var[client.offset + site]
        link.cost = link.x = link.work = 0.0
        for k in range(len(engine.adviser)):
            engine.advice[client.offset + site, k] = 0.0

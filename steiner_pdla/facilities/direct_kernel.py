"""Serve a client by the engine's method, as a group on a tree of depth two.

Variable f opens site f. Under it hangs variable F + f, which stands for this client's link to f and is used
again for the next client. A client is its `sites`, in order, and their links' `costs`.
"""

from math import inf
from typing import NamedTuple

from pdla_core.engine.ledger_kernel import FRACTIONAL, TIE, Ledger, buy
from pdla_core.engine.methods_kernel import followed
from pdla_core.engine.numerics_kernel import weighted_select
from pdla_core.engine.records import ADVICE_COVERS, COVERED, DIRECT, FOLLOW, GREEDY, EngineArrays
from pdla_core.jit import Array, inline_kernel, inner_kernel
from steiner_pdla.trees.span_kernel import Span, build_span
from steiner_pdla.trees.tree_kernel import WIDE, cover_span, rounded_member

NEARBY = 1.5  # Of over WIDE links, `direct` looks only at the nearest whose sites' fractions sum to this.


class Client(NamedTuple):
    sites: Array
    costs: Array
    offset: int  # F


class Yard(NamedTuple):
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
    engine.state[0].lower_bound += dual


@inner_kernel
def advise_links(engine: EngineArrays, client: Client, k: int) -> float:
    """Adviser k sends the client to the nearest sites that it opens. Returns what the last link costs."""
    sites, costs, offset = client
    count = 0
    for i in range(len(sites)):
        if engine.advice[sites[i], k] > 0.0:
            engine.row[count].key, engine.row[count].mass = costs[i], engine.advice[sites[i], k]
            count += 1
    farthest, missing = weighted_select(engine.row, count, COVERED), 1.0
    for last in (False, True):
        for i in range(len(sites)):
            if costs[i] == farthest if last else costs[i] < farthest:
                engine.advice[offset + sites[i], k] = part = min(engine.advice[sites[i], k], missing)
                engine.adviser[k].cost += costs[i] * part
                missing -= part
    engine.adviser[k].covers = 1.0 - missing >= ADVICE_COVERS
    return farthest


@inner_kernel
def nearest_open(client: Client, held: Array, wanted: int) -> int:
    """The cheapest link to a site that is `held`, unless link `wanted` is cheaper. That may be −1."""
    best, least = wanted, client.costs[wanted] if wanted >= 0 else inf
    for i in range(len(client.sites)):
        nearer = client.costs[i] < least or (client.costs[i] == least and best == wanted)
        if nearer and held[client.sites[i]] >= 1:
            best, least = i, client.costs[i]
    return best


@inner_kernel
def baseline_link(engine: EngineArrays, client: Client, held: Array, k: int) -> int:
    """The choice of `follow` with adviser k, or of `greedy` if k is −1."""
    sites, costs, offset = client
    following, best, least = k >= 0 and engine.adviser[k].covers != 0, 0, inf
    for i in range(len(sites)):
        price = costs[i] * (1.0 + 1e-6 - engine.advice[offset + sites[i], k]) if following else costs[i]
        if price < least:
            opening = engine.var[sites[i]].cost * (1.0 - held[sites[i]])
            price += opening * (1.0 + 1e-6 - engine.advice[sites[i], k]) if following else opening
            if price < least * (1.0 - TIE):
                best, least = i, price
    return nearest_open(client, held, best)


@inner_kernel
def _horizon(engine: EngineArrays, client: Client) -> float:
    """The dearest link that the method looks at, unless advice names a dearer one."""
    if engine.state[0].method != DIRECT or len(client.sites) <= WIDE:
        return inf
    for i in range(len(client.sites)):
        engine.row[i].key, engine.row[i].mass = client.costs[i], engine.var[client.sites[i]].work
    return weighted_select(engine.row, len(client.sites), NEARBY)


@inline_kernel
def _is_advised(engine: EngineArrays, link: int) -> bool:
    advised = False
    for k in range(len(engine.adviser)):
        advised = advised or engine.advice[link, k] > 0.0
    return advised


@inner_kernel
def serve_directly(engine: EngineArrays, ledger: Ledger, yard: Yard, client: Client) -> int:
    """Returns the link that is bought, or −1 without rounding. The fractions stay until `clear_links`."""
    sites, costs, offset = client
    only, count, horizon = -1, 0, _horizon(engine, client)
    if engine.state[0].method in (GREEDY, FOLLOW):
        only = baseline_link(engine, client, engine.var["x"], followed(engine))
    for i in range(len(sites)):
        if i == only or (only < 0 and (costs[i] <= horizon or _is_advised(engine, offset + sites[i]))):
            yard.members[count] = offset + sites[i]
            engine.var[offset + sites[i]].cost = costs[i]
            count += 1
    size = build_span(yard.tree, yard.span, yard.members[:count])
    cover_span(engine, yard.span, size)
    if ledger.books[0].rounding == FRACTIONAL:
        return -1
    site, wanted = yard.span.node[rounded_member(engine, ledger, yard.tree, yard.span, size)].edge - offset, 0
    while sites[wanted] != site:
        wanted += 1
    link = nearest_open(client, ledger.bought, wanted)
    buy(ledger, sites[link], engine.var[sites[link]].cost)
    ledger.books[0].cost += costs[link]
    return link


@inner_kernel
def clear_links(engine: EngineArrays, client: Client) -> None:
    for site in client.sites:
        link = engine.var[client.offset + site]
        link.cost = link.x = link.work = 0.0
        for k in range(len(engine.adviser)):
            engine.advice[client.offset + site, k] = 0.0

"""The textbook's online algorithms, and local search for facilities. They share no code with the library."""

import networkx as nx
import numpy as np


def _cover(costs, elements, choose):
    bought = set()
    for sets in elements:
        if bought.isdisjoint(sets):
            bought.add(choose(list(sets)))
    return float(sum(costs[j] for j in bought))


def cheapest_set(costs, elements):
    return _cover(costs, elements, lambda sets: min(sets, key=costs.__getitem__))


def local_ratio(costs, elements):
    """Bar-Yehuda and Even (1985): an element pays towards all its sets until one is paid for."""
    unpaid = dict(costs.items() if hasattr(costs, "items") else enumerate(costs))

    def choose(sets):
        step = unpaid[paid := min(sets, key=unpaid.__getitem__)]
        unpaid.update({j: unpaid[j] - step for j in sets})
        return paid

    return _cover(costs, elements, choose)


def weighted_coin(costs, elements, seed=0):
    """Pitt (1985): a set is drawn with odds of one over its cost."""
    rng = np.random.default_rng(seed)

    def choose(sets):
        odds = 1 / np.array([costs[j] for j in sets])
        return sets[rng.choice(len(sets), p=odds / odds.sum())]

    return _cover(costs, elements, choose)


def nearest_path(graph, root, groups, penalty=np.inf, joins=lambda length: True):
    """Imase and Waxman (1991): each group joins the tree by its shortest path, or else pays the penalty."""
    tree, cost = {root}, 0.0
    for group in groups:
        reach = 1.0
        while tree.isdisjoint(far := nx.multi_source_dijkstra_path_length(graph, set(group), cutoff=reach)):
            reach *= 2
        end = min(tree.intersection(far), key=far.__getitem__)
        if joins(far[end]):
            tree.update(nx.multi_source_dijkstra(graph, set(group), end)[1])
            cost += far[end]
        else:
            cost += penalty
    return cost


def savings_rule(opening, clients):
    """Fotakis (2007): a site opens when it helps this client, and all so far would have saved its cost."""
    is_open, saved = np.zeros(len(opening), dtype=bool), np.zeros(len(opening))
    nearest, cost = np.empty(len(clients)), 0.0
    for i, row in enumerate(clients):
        nearest[i] = row[is_open].min() if i else np.inf
        if i:
            gain = np.maximum(nearest[i] - row, 0.0)
            saved += gain
        surplus = np.where(gain > 0, saved - opening, -np.inf) if i else -(row + opening)
        if surplus[site := surplus.argmax()] >= 0 or not i:
            is_open[site], cost = True, cost + opening[site]
            moved = np.flatnonzero(clients[: i + 1, site] < nearest[: i + 1])
            rows = clients[moved]
            saved -= np.maximum(nearest[moved, None] - rows, 0.0).sum(axis=0) if i else 0.0
            nearest[moved] = rows[:, site]
            saved += np.maximum(nearest[moved, None] - rows, 0.0).sum(axis=0)
        cost += nearest[i]
    return float(cost)


def meyerson(opening, clients, seed=0):
    """Meyerson (2001): the nearest site opens with probability saving / cost."""
    rng, is_open, cost = np.random.default_rng(seed), np.zeros(len(opening), dtype=bool), 0.0
    for row in clients:
        now = row[is_open].min(initial=np.inf)
        site = row.argmin() if is_open.any() else (row + opening).argmin()
        if rng.random() * opening[site] < now - row[site]:
            is_open[site], cost, now = True, cost + opening[site], row[site]
        cost += now
    return float(cost)


def local_search(opening, clients):
    """Arya and others (2004): add, drop or swap a site for as long as that saves anything."""
    rows, counts = np.unique(clients, axis=0, return_counts=True)

    def with_one_more(sites):
        nearest = rows[:, sites].min(axis=1, initial=np.inf)[:, None]
        totals = counts @ np.minimum(rows, nearest) + opening + opening[sites].sum()
        totals[sites] -= opening[sites]  # Adding a site that is there adds none.
        return totals.min(), sorted({*sites, int(totals.argmin())})

    cost, sites = with_one_more([])
    while True:
        for kept in (sites, *([s for s in sites if s != gone] for gone in sites)):
            if (found := with_one_more(kept))[0] < cost * (1 - 1e-9):
                cost, sites = found
                break
        else:
            return float(cost)


def _join(graph, bought, u, v):
    """Buy a shortest path, on which bought edges are free. Returns its cost."""

    def price(a, b, data):
        return 0.0 if (a, b) in bought else data["weight"]

    cost, path = nx.bidirectional_dijkstra(graph, u, v, price)
    bought.update(nx.utils.pairwise(path), nx.utils.pairwise(path[::-1]))
    return cost


def greedy_forest(graph, pairs):
    bought = set()
    return sum(_join(graph, bought, u, v) for u, v in pairs)


def berman_coulston(graph, pairs):
    """Berman and Coulston (1997). A pair at a distance near 2^j has class j.

    Its ends are also joined to each earlier end that is within 2^(j+1), for the lower class j of the two.
    """
    bought, classes, cost = set(), {}, 0.0
    for u, v in pairs:
        own = np.floor(np.log2(nx.bidirectional_dijkstra(graph, u, v)[0] or 1e-300))
        cost += _join(graph, bought, u, v)
        for end in (u, v):
            near = nx.single_source_dijkstra_path_length(graph, end, cutoff=2 ** (own + 1))
            for other, theirs in classes.items():
                if near.get(other, np.inf) < 2 ** (min(own, theirs) + 1):
                    cost += _join(graph, bought, end, other)
        classes |= {end: max(own, classes.get(end, own)) for end in (u, v)}
    return cost


def primal_dual_forest(graph, pairs):
    """Agrawal, Klein and Ravi (1995), one merge at a time. Returns the cost and the dual's value."""
    index = {v: j for j, v in enumerate(graph)}
    edges = list(graph.edges(data="weight"))
    tails, heads = np.array([(index[u], index[v]) for u, v, _ in edges]).T
    slack, ends = (
        np.array([cost for *_, cost in edges], float),
        np.array([[*map(index.get, p)] for p in pairs]),
    )
    cluster, forest, dual = np.arange(len(index)), nx.Graph(), 0.0
    while (apart := cluster[ends[:, 0]] != cluster[ends[:, 1]]).any():
        grows = np.zeros(len(index))
        grows[cluster[ends[apart]]] = 1
        rate = (grows[cluster[tails]] + grows[cluster[heads]]) * (cluster[tails] != cluster[heads])
        border = np.flatnonzero(rate)
        e = border[(slack[border] / rate[border]).argmin()]
        step = slack[e] / rate[e]
        slack[border] -= step * rate[border]
        dual += step * grows.sum()
        cluster[cluster == cluster[heads[e]]] = cluster[tails[e]]
        forest.add_edge(*edges[e][:2])
    paths = (nx.shortest_path(forest, u, v) for u, v in pairs if u != v)
    needed = {frozenset(edge) for path in paths for edge in nx.utils.pairwise(path)}
    return sum(graph.edges[tuple(edge)]["weight"] for edge in needed), dual

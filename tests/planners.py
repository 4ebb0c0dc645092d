"""Small random instances with things built, roots, penalties and times, judged by brute force."""

from dataclasses import dataclass
from itertools import combinations
from math import inf

import networkx as nx
import numpy as np

import setcover_pdla as sc
import steiner_pdla as st

KINDS = ("sets", "vertices", "tree", "graph", "multicast", "facilities")


@dataclass
class Plan:
    kind: str
    given: object  # the solver's first argument
    costs: dict
    requests: list
    fixed: dict  # what is built, and the roots
    penalty: list
    times: list

    @property
    def terms(self):
        return {"penalty": self.penalty} | ({"times": self.times} if self.kind == "sets" else {})

    def terms_of(self, part):
        return {name: values[part] for name, values in self.terms.items()}

    def solver(self, advice=None, lam=0.1, **options):
        kinds = {"sets": sc.OnlineSetCover, "vertices": sc.OnlineVertexCover, "multicast": st.OnlineMulticast}
        kinds |= {"facilities": st.OnlineFacilityLocation}
        return kinds.get(self.kind, st.OnlineGroupSteiner)(self.given, advice, lam, **self.fixed, **options)

    def online(self, advice=None, lam=0.1, **options):
        solver = self.solver(advice, lam, **options)
        solver.cover_all(self.requests, **self.terms)
        return solver.result()

    def offline(self, **options):
        options |= self.fixed | self.terms
        if self.kind == "vertices":
            return sc.offline_vertex_cover(self.given, order=self.requests, **options)
        kinds = {"sets": sc.offline_set_cover, "multicast": st.offline_multicast}
        kinds |= {"facilities": st.offline_facility_location}
        return kinds.get(self.kind, st.offline_group_steiner)(self.given, self.requests, **options)

    def spelt(self, label):
        return label if label in self.costs else (*label[:-2], label[-1], label[-2])

    def service(self, chosen):
        """What serving each request costs beyond these purchases; infinite if they do not serve it."""
        held = {*chosen, *self.fixed["built"]}
        if self.kind == "facilities":
            return [min((c for f, c in links.items() if f in held), default=inf) for links in self.requests]
        if self.kind in ("tree", "graph"):
            graph = nx.Graph([*held, *(("top", root) for root in self.fixed["roots"])])
            held = nx.node_connected_component(graph, "top")
        elif self.kind == "multicast":
            graph = nx.Graph([*(((t, u), (t, v)) for t, u, v in held), ("top", (0, 0)), ("top", (1, 0))])
            held = nx.node_connected_component(graph, "top")
        return [0 if len(held & set(r)) >= t else inf for r, t in zip(self.requests, self.times, strict=True)]

    def price(self, chosen):
        return sum(self.costs[self.spelt(label)] for label in chosen)

    def best(self):
        free = [label for label in self.costs if label not in self.fixed["built"]]
        choices = (chosen for k in range(len(free) + 1) for chosen in combinations(free, k))
        return min(self.price(c) + sum(map(min, self.service(c), self.penalty)) for c in choices)

    def audit(self, result):
        """Whatever was not declined is served, and the cost is what was bought, linked and declined."""
        assert not {*map(self.spelt, result.chosen)} & set(self.fixed["built"])
        assert len(set(result.chosen)) == len(result.chosen) and result.declined == sorted({*result.declined})
        served = [i for i in range(result.requests) if i not in result.declined]
        assert all(self.service(result.chosen)[i] < inf for i in served)
        links = 0
        if self.kind == "facilities":
            assert [i for i, site in enumerate(result.assignments) if site is None] == result.declined
            assert {result.assignments[i] for i in served} <= {*result.chosen, *self.fixed["built"]}
            links = sum(self.requests[i][result.assignments[i]] for i in served)
        paid = self.price(result.chosen) + links + sum(self.penalty[i] for i in result.declined)
        assert np.isclose(result.cost, paid)


def plan(kind, seed, count=7):
    rng = np.random.default_rng([seed, KINDS.index(kind)])

    def some(items, fewest, most):
        items = list(items)
        return [items[i] for i in rng.permutation(len(items))[: rng.integers(fewest, most + 1)]]

    def price():
        return float(rng.integers(1, 9)) if seed % 2 else float(rng.uniform(0.2, 8))

    def priced(graph):
        nx.set_edge_attributes(graph, {edge: price() for edge in graph.edges}, "weight")
        return graph

    def tree(size):
        return priced(nx.Graph([(int(rng.integers(v)), v) for v in range(1, size)]))

    fixed, times = {}, [1] * count
    if kind in ("sets", "facilities"):
        given = costs = {f"s{j}": price() for j in range(7)}
        requests = [some(costs, 0, 5) for _ in range(count)]
        if kind == "facilities":
            requests = [{site: price() / 2 for site in sites} for sites in requests]
        elif seed % 3:
            times = rng.integers(1, 4, count).tolist()
    elif kind == "vertices":
        given, costs = nx.gnm_random_graph(7, 12, seed=seed), {v: price() for v in range(7)}
        nx.set_node_attributes(given, costs, "weight")
        requests = some(given.edges, count, count)
    elif kind == "multicast":
        given, fixed = [tree(5), tree(5)], {"roots": [0, 0]}
        costs = {(t, u, v): c for t in (0, 1) for u, v, c in given[t].edges(data="weight")}
        requests = [some([(t, v) for t in (0, 1) for v in range(5)], 0, 2) for _ in range(count)]
    else:
        given = tree(8) if kind == "tree" else priced(nx.gnm_random_graph(8, 9, seed=seed))
        given.add_node(8)
        costs, fixed = nx.get_edge_attributes(given, "weight"), {"roots": some(range(8), 1, 1 + seed % 3)}
        requests = [some(given, 1, 2) for _ in range(count)]
    made = Plan(kind, given, costs, requests, fixed | {"built": some(costs, 0, 2)}, [], times)
    made.penalty = [
        inf if cost < inf and rng.random() < 0.3 else price() * (rng.random() > 0.05)
        for cost in made.service(costs)
    ]
    return made

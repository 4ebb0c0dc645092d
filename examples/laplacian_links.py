"""Buy capacity on a real network's links, so that its Laplacian dominates a growing demand Laplacian.

A link (u, v) is the matrix b·bᵀ with b = e_u − e_v, and so is a demand between u and v. Domination means
that every cut has at least as much capacity as there is demand across it.
"""

import networkx as nx
import numpy as np

from pdla_core import LowRank, offline_covering_sdp, online_covering_sdp
from pdla_datasets import topohub_network

network = nx.convert_node_labels_to_integers(topohub_network("sndlib/geant"))
rng, unit = np.random.default_rng(0), np.eye(len(network))

links = [LowRank(unit[u] - unit[v]) for u, v in network.edges]
costs = [kilometres for _, _, kilometres in network.edges(data="weight")]
pairs = [rng.choice(len(network), 2, replace=False) for _ in range(30)]


def day():
    """The same pairs every day, with volumes that vary."""
    return [LowRank((unit[u] - unit[v]) * np.sqrt(rng.uniform(0.8, 1.2))) for u, v in pairs]


yesterday, today = day(), day()
best = offline_covering_sdp(costs, links, today, increments=True)
forecast = offline_covering_sdp(costs, links, yesterday, increments=True)
demand = sum(np.outer(step.factor, step.factor) for step in today)

print(f"{len(network)} routers, {len(links)} links; optimum: {best.cost:,.0f}")
for name, advice in (("no advice", None), ("yesterday's optimum as advice", forecast)):
    result = online_covering_sdp(costs, links, today, advice, increments=True)
    nx.set_edge_attributes(network, dict(zip(network.edges, result.x, strict=True)), "capacity")
    spare = nx.laplacian_matrix(network, range(len(network)), "capacity") - demand
    assert np.linalg.eigvalsh(spare)[0] >= -1e-7 * np.linalg.norm(demand, 2)
    print(f"{name}: {result.cost / best.cost:.2f} times the optimum")

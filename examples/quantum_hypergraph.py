"""Quantum hypergraph covering (Ahlswede and Winter 2002), online and fractional.

A hyperedge is an operator between 0 and the identity: here a projector on three qubits. Weights on the
hyperedges must cover a subspace that grows one state at a time, until it is the whole space.
"""

import numpy as np

from pdla_core import LowRank, offline_covering_sdp, online_covering_sdp

rng = np.random.default_rng(0)
DIMENSION, EDGES = 8, 40


def random_basis(size):
    return np.linalg.qr(rng.normal(size=(DIMENSION, size)) + 1j * rng.normal(size=(DIMENSION, size)))[0]


edges = [LowRank(random_basis(2)) for _ in range(EDGES)]
states = [LowRank(state) for state in random_basis(DIMENSION).T]
costs = np.ones(EDGES)

best = offline_covering_sdp(costs, edges, states, upper=1, increments=True)
print(f"optimum: {best.cost:.3f}")
for name, advice in (("no advice", None), ("the optimum as advice", best)):
    result = online_covering_sdp(costs, edges, states, advice, upper=1, increments=True)
    cover = sum(x * edge.factor @ edge.factor.conj().T for x, edge in zip(result.x, edges, strict=True))
    assert np.linalg.eigvalsh(cover)[0] >= 1 - 1e-7
    print(f"{name}: {result.cost / best.cost:.2f} times the optimum")

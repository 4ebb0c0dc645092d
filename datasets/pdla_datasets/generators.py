"""Seeded random instances."""

import numpy as np
from scipy import sparse

from pdla_core import InputError

from .instance import Instance


def synthetic(size: int = 500, *, seed: int = 0) -> Instance:
    """Return the paper's set cover: a square matrix of fair coin flips, with costs uniform in (0, 1].

    >>> len(synthetic(20).labels)
    20
    """
    rng = np.random.default_rng(seed)
    matrix = rng.random((size, size)) < 0.5
    for row in np.flatnonzero(~matrix.any(axis=1)):
        matrix[row, rng.integers(size)] = True
    rows = sparse.csr_array(matrix.astype(float))
    return Instance("set_cover", rows, costs=1 - rng.random(size), name=f"synthetic-{size}-{seed}")


def random_tree(nodes: int = 1000, groups: int = 60, group_size: int = 8, *, seed: int = 0) -> Instance:
    """Return a random recursive tree rooted at 0, with costs uniform in (0, 1] and groups of random leaves.

    >>> len(random_tree(nodes=50, groups=4, group_size=2).requests)
    4
    """
    import networkx as nx

    if nodes < 2 or group_size < 1:
        raise InputError("a random tree needs at least 2 nodes, and groups of at least 1")
    rng = np.random.default_rng(seed)
    parents = rng.integers(np.arange(1, nodes))
    tree = nx.Graph(root=0)
    costs = 1 - rng.random(nodes - 1)
    tree.add_weighted_edges_from(zip(parents.tolist(), range(1, nodes), costs.tolist(), strict=True))
    leaves = np.setdiff1d(np.arange(nodes), parents)
    members = [
        rng.choice(leaves, min(group_size, len(leaves)), replace=False).tolist() for _ in range(groups)
    ]
    return Instance("group_steiner", members, graph=tree, root=0, name=f"tree-{nodes}-{seed}")

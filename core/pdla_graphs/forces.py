"""A layout for graphs with no positions. It is the same on every run, and touches no shared random state."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from pdla_core.arrays import Array

from .intake import link_matrix

SMALL = 600  # Up to this many nodes, igraph matches all distances between them (Kamada and Kawai 1989).
PIVOTS, ROUNDS, CELLS = 30, 200, 192


def as_igraph(size: int, edges: Array) -> Any:
    import igraph

    return igraph.Graph(size, edges.tolist())


def by_forces(size: int, edges: Array) -> Array:
    """Start from the hops to a few pivots (Brandes and Pich 2006), then let the nodes settle."""
    if size < 3:
        return np.column_stack([np.arange(size, dtype=float), np.zeros(size)])
    rng = np.random.default_rng(0)
    edges = _connected(size, edges)
    pivots = np.arange(size) if size <= SMALL else rng.choice(size, PIVOTS, replace=False)
    hops = dijkstra(link_matrix(edges, size), directed=False, unweighted=True, indices=pivots)
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    points = np.linalg.svd(centred, full_matrices=False)[0][:, :2] * size + rng.normal(0, 0.3, (size, 2))
    if size > SMALL:
        return _by_springs(points, edges)
    start = points * np.sqrt(size) / np.ptp(points)
    return np.array(as_igraph(size, edges).layout_kamada_kawai(seed=start.tolist()).coords)


def _connected(size: int, edges: Array) -> Array:
    """Tie the other components to the largest, so that none drifts away."""
    component = connected_components(link_matrix(edges, size), directed=False)[1]
    _, firsts, counts = np.unique(component, return_index=True, return_counts=True)
    hosts = np.flatnonzero(component == counts.argmax())[::-1]
    guests = np.delete(firsts, counts.argmax())
    return np.concatenate([edges, np.column_stack([guests, np.resize(hosts, len(guests))])])


def _by_springs(points: Array, edges: Array) -> Array:
    """Fruchterman and Reingold's forces. Repulsion is a convolution on a grid, so a round is near linear."""
    size = len(points)
    tails, heads = edges.T
    place = points[:, 0] + 1j * points[:, 1]
    from scipy import fft  # It takes 5 MB, which a solver should not pay.

    offsets = fft.fftfreq(2 * CELLS, 0.5 / CELLS)
    apart = offsets[:, None] + 1j * offsets
    field = fft.fft2((apart / np.maximum(np.abs(apart) ** 2, 1.0)).astype(np.complex64))
    for step in np.sqrt(size) * np.geomspace(0.3, 0.003, ROUNDS):
        place -= place.real.min() + 1j * place.imag.min()
        width = max(place.real.max(), place.imag.max()) / (CELLS - 1.001)
        row, down = np.divmod(place.real / width, 1)
        column, right = np.divmod(place.imag / width, 1)
        cells = (row * 2 * CELLS + column).astype(int) + np.array([[0], [1], [2 * CELLS], [2 * CELLS + 1]])
        shares = np.array([(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right])
        mass = np.bincount(cells.ravel(), shares.ravel(), field.size).astype(np.float32).reshape(field.shape)
        force = (fft.ifft2(fft.fft2(mass) * field).ravel()[cells] * shares).sum(axis=0) / width
        pull = place[heads] - place[tails]
        pull *= np.abs(pull)
        np.add.at(force, tails, pull)
        np.add.at(force, heads, -pull)
        place += force * np.minimum(step / np.maximum(np.abs(force), 1e-12), 1.0)
    return np.column_stack([place.real, place.imag])

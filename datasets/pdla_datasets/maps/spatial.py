"""Where an instance lies on the ground, and what a point there asks for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.drops import Drops
from pdla_core.inputs.labels import Labels
from pdla_graphs.adjacency_kernel import adjacency
from pdla_graphs.balls_kernel import balls
from pdla_graphs.intake import link_matrix

from .systems import LONLAT, System

FAR = 1000.0  # metres from the nearest node, unless the edges are longer still
STRAY_LEAD, STRAY_SHARE = (
    50.0,
    0.1,
)  # metres by which a stray piece may be nearer; its nodes, of the largest's
MOST_REACHED = (
    40_000_000  # nodes within the radius, over all points; for sites, which keep no lists, thrice that
)
MOST_DROPS = 64  # nodes from which one house may be joined
POINT = np.dtype([("xy", "f8", 2), ("moved", "f8"), ("row", "i8")])  # `moved` is NaN if it was too far.


def searchable(space: Array) -> Any:
    from scipy.spatial import cKDTree  # It is slow to import, and most runs have no map.

    return cKDTree(space, leafsize=32, balanced_tree=False, compact_nodes=False)


class Sites(NamedTuple):
    labels: list[Any]
    xy: Array
    nodes: Array
    columns: dict[str, Any]
    rows: Any = None  # in their file


@dataclass(eq=False, repr=False)
class SpatialNetwork:
    system: System
    nodes: Sequence[Any]
    xy: Array  # in that system; NaN where a node has no position
    space: Array
    ends: Array
    lengths: Array  # that a radius is measured in
    costs: Any = None
    features: Any = None  # of a map: each edge's row in it, and its columns
    columns: dict[str, Any] = field(default_factory=dict)
    sites: Sites | None = None
    radius: float | None = None
    max_distance: float | None = None
    splits: dict[frozenset[Any], list[Any]] = field(
        default_factory=dict
    )  # for an edge, its parts and their shares
    drop_price: float | None = None  # of a metre from a node to a house
    drop_reach: float = 0.0  # how far off another node than the nearest may be
    served: Any = None  # the nodes of the roots or the sites, once those are known

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.nodes)

    @property
    def unit(self) -> str:
        return "m" if self.system.on_earth or self.features is not None else "units"

    @property
    def ground_lengths(self) -> Array:
        if self.features is not None:
            return self.lengths
        return self.system.length(self.space[self.ends[:, 0]] - self.space[self.ends[:, 1]])

    @cached_property
    def farthest(self) -> float:
        """How far a point may be moved."""
        if self.max_distance is not None:
            return self.max_distance
        lengths = self.ground_lengths[:: len(self.ends) // 10_000 + 1]
        long = float(np.quantile(lengths[np.isfinite(lengths)], 0.99)) if np.isfinite(lengths).any() else 0.0
        return max(FAR, long) if self.unit == "m" else 10 * long

    @cached_property
    def _tree(self) -> tuple[Any, Array]:
        placed = np.flatnonzero(np.isfinite(self.space[:, 0]))
        return searchable(self.space if len(placed) == len(self.space) else self.space[placed]), placed

    def nearest(self, space: Array) -> tuple[Array, Array]:
        """Return, for each place, the nearest node and how far that is; infinitely far for what is
        no place.
        """
        tree, placed = self._tree
        known = np.flatnonzero(np.isfinite(space).all(axis=1))
        nodes = np.zeros(len(space), np.int64)
        moved = np.full(len(space), np.inf)
        known = known[np.argsort(space[known, 0])]  # Neighbours in turn keep the tree in the cache.
        moved[known], found = tree.query(space[known])
        nodes[known] = placed[found]
        return nodes, moved

    def _wanted_pieces(self) -> Array:
        """Flag those that are served or, until that is known, that are no small part of the network."""
        sizes = np.bincount(self.piece)
        if self.served is None:
            return sizes >= STRAY_SHARE * sizes.max()
        return np.bincount(self.piece[self.served], minlength=len(sizes)) > 0

    def prefer_main_pieces(self, space: Array, nodes: Array, moved: Array) -> Array:
        """Move the places on a stray piece to a main one that is not much farther. Returns which moved."""
        wanted = self._wanted_pieces()[self.piece] & np.isfinite(self.space[:, 0])
        if not len(astray := np.flatnonzero(~wanted[nodes] & (moved < np.inf))) or not wanted.any():
            return astray[:0]
        if (key := wanted.tobytes()) != vars(self).get("_main", [None])[0]:  # A stream asks again and again.
            vars(self)["_main"] = key, searchable(self.space[wanted]), np.flatnonzero(wanted)
        _, tree, candidates = vars(self)["_main"]
        gaps, found = tree.query(space[astray])
        better = gaps <= np.minimum(moved[astray] + STRAY_LEAD, self.farthest)
        nodes[astray[better]] = candidates[found[better]]
        moved[astray[better]] = gaps[better]
        return astray[better]

    @cached_property
    def piece(self) -> Array:
        """For each node, the number of its piece of the network."""
        return connected_components(link_matrix(self.ends, len(self.nodes)), directed=False)[1]

    def gaps(self) -> str | None:
        """Return what to tell of a network that is in several pieces."""
        sizes = np.bincount(self.piece)
        placed = np.isfinite(self.space[:, 0])
        main, rest = (
            np.flatnonzero(placed & ((self.piece == sizes.argmax()) == side)) for side in (True, False)
        )
        if not (len(main) and len(rest)):
            return None
        gaps = searchable(self.space[main]).query(self.space[rest])[0]
        order = np.argsort(gaps)
        nearest = order[np.sort(np.unique(self.piece[rest[order]], return_index=True)[1])][::-1]
        where = (
            self.system.converted(self.xy[rest[nearest[:3]]], LONLAT)
            if self.system.on_earth
            else self.xy[rest[nearest[:3]]]
        )
        told = [
            f"{gaps[i]:,.1f} {self.unit} at ({x:.7g}, {y:.7g})"
            for i, (x, y) in zip(nearest, where, strict=False)
        ]
        # A map may have unused numbers, which are no pieces.
        count = len(nearest) + 1 if self.features is not None else len(sizes)
        hint = "" if self.features is None else "; --tolerance joins a line's loose end to another that near"
        return (
            f"the network is in {count:,} pieces; the largest gaps to the main one are "
            f"{', '.join(told)}, and the smallest is {gaps[nearest[-1]]:,.1f} {self.unit}{hint}"
        )

    @cached_property
    def _links(self) -> Any:
        return adjacency(self.ends, len(self.nodes))

    def _within_radius(self, nodes: Array) -> sparse.csr_array:
        radius = (self.radius or 0.0) * (1 + 1e-9)
        most = MOST_REACHED * (1 if self.sites is None else 3)
        if len(nodes) * len(self.nodes) > most:
            tried = int(np.clip(most // (10 * len(self.nodes)), 1, 64))
            sample = nodes[np.linspace(0, len(nodes) - 1, tried).astype(np.int64)]
            if (reached := len(balls(self._links, self.lengths, sample, radius)[1]) / len(sample)) * len(
                nodes
            ) > most:
                raise InputError(
                    f"each of {len(nodes):,} places reaches about {reached:,.0f} nodes, which is over the "
                    f"limit of {most:,} in all; raise --spacing, or lower --radius"
                )
        starts, members = balls(self._links, self.lengths, nodes, radius)
        return sparse.csr_array((np.ones(len(members), bool), members, starts), (len(nodes), len(self.nodes)))

    @cached_property
    def _sites_near(self) -> sparse.csr_array:
        assert self.sites is not None
        return sparse.csr_array(self._within_radius(self.sites.nodes).T)

    def _distances(self, sources: Array, targets: Array) -> Array:
        if len(sources) > len(targets):
            return np.ascontiguousarray(self._distances(targets, sources).T)
        starts, neighbours, edges = self._links
        graph = sparse.csr_array(
            (self.costs[edges], neighbours, starts.astype(np.int32)), (len(self.nodes),) * 2
        )
        parts = np.array_split(sources, min(len(sources) * len(self.nodes) // 2**22 + 1, len(sources)))
        return np.vstack([dijkstra(graph, indices=part)[:, targets] for part in parts])

    def drop_costs(self, moved: Array) -> Array:
        """Return the cost of the way to each house from its node, which is so far off."""
        return (self.drop_price or 0.0) * np.nan_to_num(moved, posinf=0.0)

    def with_drops(self, requests: list[Any], xy: Array, moved: Array) -> list[Any]:
        """Let the houses of these groups be joined from any node that is within reach, in a straight line."""
        if not self.drop_reach or self.drop_price is None:
            return requests
        tree, placed = self._tree
        houses = np.flatnonzero(list(map(len, requests)))
        gaps, nodes = tree.query(
            self.system.in_space(xy[houses]), MOST_DROPS, distance_upper_bound=self.drop_reach
        )
        requests = list(requests)
        for house, own_gaps, own_nodes in zip(houses.tolist(), gaps, nodes, strict=True):
            is_near = own_gaps < np.inf
            extra = self.drop_price * np.maximum(own_gaps[is_near] - moved[house], 0.0)
            others = zip(self.labels.names(placed[own_nodes[is_near]]), extra.tolist(), strict=True)
            requests[house] = Drops(
                requests[house], (pair for pair in others if pair[0] != requests[house][0])
            )
        return requests

    def requests(self, nodes: Array, is_near: Array) -> list[Any]:
        """Return, for each, a group, the sites that cover it, or its costs to all.

        One too far reaches nothing.
        """
        if not len(nodes):
            return []
        if self.sites is None and self.radius is None:
            return [
                [v] if near else []
                for v, near in zip(self.labels.names(nodes), is_near.tolist(), strict=True)
            ]
        distinct, kinds = np.unique(nodes, return_inverse=True)
        if self.sites is not None and self.radius is None:
            rows: list[Any] = [
                *self._distances(distinct, self.sites.nodes),
                np.full(len(self.sites.nodes), np.inf),
            ]
        else:
            reach = self._within_radius(distinct) if self.sites is None else self._sites_near[distinct]
            names = (self.labels if self.sites is None else Labels(self.sites.labels)).names(reach.indices)
            rows = [
                names[a:b] for a, b in zip(reach.indptr.tolist(), reach.indptr[1:].tolist(), strict=False)
            ] + [[]]
        return [rows[kind] for kind in np.where(is_near, kinds, -1).tolist()]

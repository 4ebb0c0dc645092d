"""The report's map, as flat lists of whole coordinates."""

from typing import Any

import numpy as np

from pdla_core import Result
from pdla_core.arrays import Array
from pdla_datasets import Instance
from pdla_datasets.instance import problem_of
from pdla_datasets.maps.networks import spatial_of
from pdla_datasets.maps.spatial import SpatialNetwork
from pdla_datasets.maps.systems import EQUATOR, LONLAT
from pdla_datasets.maps.writing import located
from pdla_learn.problems import prices_of

from .names import link_name, names_of_streets, short

SPAN = 90_000  # units across the map
STREETS, DOTS = 80_000, 40_000  # that are drawn at most. Streets beyond that are drawn more coarsely.
NOWHERE = -(10**7)


class Projection:
    """North is up, and a metre is as long across as down, in the middle of the map."""

    def __init__(self, spatial: SpatialNetwork) -> None:
        self._system = spatial.system
        self._squeeze = np.array([1.0, -1.0])
        self._start = spatial.xy[[np.isfinite(spatial.xy).all(axis=1).argmax()]]
        self._is_local = np.nanmax(np.abs(spatial.space - np.nanmean(spatial.space, axis=0))) < 2e6
        flat = self._flat(spatial.xy)
        if spatial.system.on_earth:
            self._squeeze[0] = np.cos(np.radians(np.nanmean(flat[:, 1])))
        flat = flat * np.abs(self._squeeze)
        self._low = np.nanmin(flat, axis=0)
        self._unit = (np.nanmax(flat - self._low) or 1.0) / SPAN
        self.nodes = self._whole(flat)
        self.metres = self._unit * (np.radians(EQUATOR) if spatial.system.on_earth else spatial.unit == "m")

    def _flat(self, xy: Array) -> Array:
        if self._system.on_earth:  # A town may lie across the 180th meridian.
            xy, start = (self._system.converted(places, LONLAT) for places in (xy, self._start))
            xy = start + LONLAT.offsets(xy, start) if self._is_local else xy
        return xy * self._squeeze

    def _whole(self, flat: Array) -> Array:
        places = (flat - self._low) / self._unit
        return np.where(np.abs(places) < -NOWHERE, places, NOWHERE).round().astype(np.int64)

    def __call__(self, xy: Array) -> Array:
        return self._whole(self._flat(xy))


def _thinned(segments: Array) -> tuple[Array, Array]:
    """Return the segments to draw, and for each the number of an edge that it stands for."""
    edges = np.flatnonzero((segments > NOWHERE).all(axis=1))
    segments = segments[edges]
    grid = 8
    while len(segments) > STREETS:
        segments, kept = np.unique(segments // grid * grid, axis=0, return_index=True)
        is_a_line = (segments[:, :2] != segments[:, 2:]).any(axis=1)
        segments = segments[is_a_line]
        edges = edges[kept][is_a_line]
        grid = 2 * grid
    return segments, edges


def _figures(values: Array) -> list[float | None]:
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values.tolist()]


def _edge_labels(spatial: SpatialNetwork, edges: Any) -> list[tuple[Any, Any]]:
    flat = spatial.labels.names(spatial.ends[edges].ravel())
    return list(zip(flat[::2], flat[1::2], strict=True))


def _ways(instance: Instance, spatial: SpatialNetwork, edges: Array) -> dict[str, Any] | None:
    """Return the streets or the links, with their figures. `of` has the one of each of these edges."""
    are_for_sale = problem_of(instance).things.are_lines
    if spatial.features is None:
        if not are_for_sale:
            return None
        labels = _edge_labels(spatial, edges)
        costs = _figures(prices_of(instance, labels))
        return {"of": list(range(len(edges))), "name": list(map(link_name, labels)), "cost": costs}

    every = np.arange(len(spatial.ends))
    names, street = np.unique(np.array(names_of_streets(spatial, every), object), return_inverse=True)

    def totals(values: Array) -> list[float | None]:
        return _figures(np.bincount(street, values, len(names)))

    ways = {"of": street[edges].tolist(), "name": names.tolist(), "metres": totals(spatial.lengths)}
    if are_for_sale:
        prices = prices_of(instance, _edge_labels(spatial, every))
        ways["cost"] = totals(np.nan_to_num(prices))
        ways["closed"] = totals(spatial.lengths * (np.isnan(prices) & (spatial.costs == np.inf)))
    return ways


def _spots(
    instance: Instance, spatial: SpatialNetwork, places: Array, bought: list[Any]
) -> dict[str, Any] | None:
    """Return the sites or the routers, with their costs. Of very many, just those that were bought."""
    if problem_of(instance).things.are_lines:
        return None
    labels = list(spatial.nodes if spatial.sites is None else spatial.sites.labels)
    labels = labels if len(labels) <= DOTS else bought
    numbers = located(spatial, labels, False)[:, 0]
    spots = {"xy": places[numbers].ravel().tolist(), "name": list(map(short, labels))}
    spots["cost"] = _figures(prices_of(instance, labels))
    if spatial.sites is None:
        spots["links"] = np.bincount(spatial.ends.ravel(), minlength=len(places))[numbers].tolist()
    return spots


def _requests(instance: Instance, spatial: SpatialNetwork, project: Projection) -> tuple[Array, Array]:
    """Return where requests came from, and the number of each dot's request."""
    if instance.points is not None:
        numbers = np.arange(len(instance.points))[:: len(instance.points) // DOTS + 1]
        return project(instance.points["xy"][numbers]), numbers
    groups = instance.requests if problem_of(instance).things.are_lines else []
    numbers = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    step = len(numbers) // DOTS + 1
    members = [member for group in groups for member in group][::step]
    return project.nodes[located(spatial, members, False)[:, 0]], numbers[::step]


def _spread(project: Projection, xy: Array) -> list[int]:
    return project(xy[:: len(xy) // DOTS + 1]).ravel().tolist()


def map_of(
    instance: Instance, result: Result | None, bought: list[Any], advised: dict[Any, float]
) -> dict[str, Any] | None:
    if (spatial := spatial_of(instance)) is None:
        return None
    project = Projection(spatial)
    are_edges = problem_of(instance).things.are_lines
    places = project.nodes if spatial.sites is None else project(spatial.sites.xy)

    def drawn(labels: Any) -> list[int]:
        return places[located(spatial, list(labels), are_edges)].ravel().tolist()

    streets, edges = _thinned(project.nodes[spatial.ends].reshape(-1, 4))
    dots, numbers = _requests(instance, spatial, project)
    roots = (instance.roots or [instance.root]) if are_edges and instance.root is not None else []
    seats = getattr(result, "assignments", [])
    order = {label: i for i, label in enumerate(spatial.sites.labels if spatial.sites else ())}
    return {
        "areEdges": are_edges,
        "metres": float(project.metres),
        "nowhere": NOWHERE,
        "streets": streets.ravel().tolist(),
        "ways": _ways(instance, spatial, edges),
        "spots": _spots(instance, spatial, places, bought),
        "sites": [] if spatial.sites is None else places.ravel().tolist(),
        "roots": project.nodes[located(spatial, roots, False)].ravel().tolist(),
        "built": drawn(instance.built or ()),
        "bought": drawn(bought),
        "advised": drawn(advised),
        "advice": [round(value, 2) for value in advised.values()],
        "premises": [] if instance.addresses is None else _spread(project, instance.addresses.xy),
        "dots": dots.ravel().tolist(),
        "dotRequests": numbers.tolist(),
        "seats": [order.get(seats[i], -1) for i in numbers.tolist()] if seats else [],
    }


def chance_map(instance: Instance, chance: dict[Any, float]) -> dict[str, Any] | None:
    """With no requests, and each thing that may be bought drawn by its chance."""
    drawn = map_of(instance, None, list(chance), {})
    return drawn and drawn | {"dots": [], "dotRequests": [], "chance": list(chance.values())}

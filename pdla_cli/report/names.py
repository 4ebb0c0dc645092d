"""What a page calls streets, links, sites and orders."""

from itertools import islice
from typing import Any

from pdla_core.arrays import Array
from pdla_datasets import Instance
from pdla_datasets.instance import problem_of
from pdla_datasets.maps.spatial import SpatialNetwork
from pdla_datasets.maps.writing import columns_of_orders, edge_numbers, located, street_names
from pdla_datasets.problems.things import held

LONGEST = 80  # characters of a name or a cell
CELLS = 8  # that describe an order


def short(label: Any) -> str:
    return str(label)[:LONGEST]


def link_name(label: tuple[Any, ...]) -> str:
    """It is the same for both directions. A multicast tree's own name comes first."""
    return short(" – ".join([*map(str, label[:-2]), *sorted(map(str, label[-2:]))]))


def names_of_streets(spatial: SpatialNetwork, edges: Array) -> list[str]:
    """A line with no name is known by its place in the map's file, counted from 1."""
    pairs = zip(street_names(spatial, edges), spatial.features[edges].tolist(), strict=True)
    return [short(name) or f"Unnamed street {feature + 1}" for name, feature in pairs]


def names_and_metres(instance: Instance, labels: list[Any], are_edges: bool) -> dict[str, Any]:
    """Return the `name` of each thing and, if they are pieces of streets, their `metres`."""
    spatial = instance.chart
    if not are_edges:
        return {"name": list(map(short, labels)), "metres": None}
    if spatial is None or spatial.features is None:
        return {"name": list(map(link_name, labels)), "metres": None}
    edges = edge_numbers(spatial, located(spatial, labels, True))
    return {"name": names_of_streets(spatial, edges), "metres": spatial.lengths[edges].round(3).tolist()}


def descriptions(instance: Instance, numbers: list[int]) -> list[str]:
    """Describe each of these orders by its own columns or, if it has no position, by its nodes."""
    columns = columns_of_orders(instance, numbers)
    cells: list[list[str]] = [[] for _ in numbers]
    for name, values in columns.items():
        for own, value in zip(cells, values, strict=True):
            if value not in (None, "") and len(own) < CELLS:
                own.append(f"{short(name)}: {short(value)}")
    if instance.points is None and problem_of(instance).things.are_lines:
        for own, number in zip(cells, numbers, strict=True):
            own.append(", ".join(map(short, islice(held(instance, "requests")[number], CELLS))))
    return [" · ".join(own) for own in cells]

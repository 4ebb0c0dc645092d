"""A stream's requests that come as coordinates."""

from typing import Any, NamedTuple

import numpy as np

from pdla_cli.job import Job
from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_datasets.maps.layers import Layer
from pdla_datasets.maps.networks import spatial_of
from pdla_datasets.maps.points import place, requests_of, too_far
from pdla_datasets.reading import Reading
from pdla_datasets.text.origin import Options, Origin
from pdla_graphs.axes import axis_columns


def point_fields(fields: Any) -> list[str]:
    """Return the field `point`, or the two that a table's columns x and y could be named. It may be empty."""
    if not isinstance(fields, dict):
        return []
    if "point" in fields:
        return ["point"]
    names = list(fields)
    axes = axis_columns(names)
    return [] if axes is None else [names[axes.x], names[axes.y]]


def is_point(fields: Any) -> bool:
    return bool(point_fields(fields))


class Located(NamedTuple):
    request: list[Any]
    moved: float | None  # None if it is too far to be served
    worth: float | None  # of its premises, if a column gives that
    xy: list[float]  # in the network's system
    connection: float | None  # of its premises, if a column gives that
    drop_cost: float  # of the way from its nearest node


def located(job: Job | None, fields: dict[str, Any], may_decline: bool) -> Located:
    """`point` is longitude and latitude if the network is on the earth. `x` and `y` are its own."""
    spatial = spatial_of(job.instance) if job is not None and job.problem.serves_places else None
    if job is None or spatial is None:
        raise InputError("coordinates need FILE, as a map or a graph with positions, and --root or --sites")
    names = point_fields(fields)
    if names == ["point"]:
        pair = fields["point"]
        names = ["lon", "lat"] if spatial.system.on_earth else ["x", "y"]
    else:
        pair = [fields[name] for name in names]
    if not (
        isinstance(pair, list)
        and len(pair) == 2
        and all(type(v) in (int, float) and abs(v) < 1e15 for v in pair)
    ):
        raise InputError(f"a point is two numbers, not {show(pair)}")
    layer = Layer(
        Origin("point", Options(), ""), dict(zip(names, np.array([pair], float).T, strict=True)), None
    )
    try:
        placed = place(
            spatial,
            layer,
            Reading(
                None, points_crs=job.reading["points_crs"], swap=job.reading["swap"], join=job.reading["join"]
            ),
            "points",
        )
    except InputError as error:
        raise InputError(str(error).partition(": ")[2]) from None
    if not (placed.is_near[0] or may_decline):
        raise InputError(f'{too_far(spatial, placed.moved[0])}, or give it a "penalty"')
    (request,) = requests_of(spatial, placed)
    if isinstance(request, np.ndarray):
        request = [cost if cost < np.inf else None for cost in request.tolist()]
    addresses = job.instance.addresses
    space = spatial.system.in_space(placed.xy)
    worth = connection = None
    if addresses is not None and addresses.worth is not None:
        cells = {name: [str(value)] for name, value in fields.items()}
        worth = addresses.worth_near(space, cells).worth.item()
    if addresses is not None and addresses.connection is not None:
        connection = addresses.connection_near(space).item()
    moved = float(placed.moved[0]) if placed.is_near[0] else None
    drop_cost = spatial.drop_costs(np.array(moved or 0.0)).item()
    return Located(request, moved, worth, placed.xy[0].tolist(), connection, drop_cost)


def with_pairs_located(job: Job | None, fields: dict[str, Any], key: str) -> dict[str, Any]:
    """An end of a pair may be a point: two numbers, or an object with its coordinates."""

    def node(end: Any) -> Any:
        if is_point(point := {"point": end} if isinstance(end, list) else end):
            return located(job, point, False).request[0]
        return end

    def nodes(pair: Any) -> Any:
        return list(map(node, pair)) if isinstance(pair, list) else pair

    if isinstance(batch := fields.get("batch"), list):
        return fields | {"batch": list(map(nodes, batch))}
    return fields | {name: nodes(fields[name]) for name in (key, "request") if name in fields}

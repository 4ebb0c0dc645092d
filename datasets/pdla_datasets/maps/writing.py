"""What was bought, with its geometry: as GeoJSON, a GeoPackage or a GeoDataFrame."""

import json
import tempfile
import warnings
from collections.abc import Iterable
from math import copysign
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pdla_core import InputError, Selection
from pdla_core.arrays import Array
from pdla_core.inputs.dates import date_if_any
from pdla_core.inputs.labels import Labels
from pdla_core.results import geodataframe_of, purchase_columns
from pdla_core.storage.files import write_bytes, write_text
from pdla_datasets.instance import Instance, dates_of
from pdla_datasets.text.map_files import need_geo
from pdla_datasets.text.origin import Options, Origin
from pdla_graphs.intake import edge_keys
from pdla_graphs.names import compact

from .geopackages import is_geopackage, mark_of, refuse_stale_logs, replace_our_layer
from .layers import attributes_of
from .networks import spatial_of
from .spatial import SpatialNetwork
from .systems import LONLAT

SUFFIXES = (".geojson", ".gpkg")
STREET_NAMES = ("name", "streetname", "street", "stname", "roadname", "fullname", "name1", "strasse", "nom")


class Features(NamedTuple):
    xy: Array  # things × vertices × 2: two vertices for an edge, and one for a site or a vertex
    columns: dict[str, list[Any]]


def located(spatial: SpatialNetwork, labels: list[Any], are_edges: bool) -> Array:
    """Return the places of these sites in the network's, or else of the nodes of these vertices or edges."""
    names = spatial.labels if spatial.sites is None else Labels(spatial.sites.labels)
    flat = [v for label in labels for v in label] if are_edges else labels
    return np.array(list(map(names.find, flat)), dtype=np.int64).reshape(-1, 1 + are_edges)


def edge_numbers(spatial: SpatialNetwork, ends: Array) -> Array:
    """Of lines that lie on each other, the cheapest is the one that was bought."""
    keys = edge_keys(spatial.ends, len(spatial.nodes))
    order = np.lexsort((spatial.costs, keys))
    return order[np.searchsorted(keys[order], edge_keys(ends, len(spatial.nodes)))]


def street_names(spatial: SpatialNetwork, numbers: Array) -> list[str]:
    """Return the street of each of these edges of a map, which is "" if it has no name."""
    columns = {compact(name): name for name in spatial.columns}
    names = [None] * len(numbers)
    if name := next((columns[name] for name in STREET_NAMES if name in columns), None):
        names = attributes_of({name: spatial.columns[name]}, spatial.features[numbers])[name]
    return ["" if name is None else str(name).strip() for name in names]


def streets_of(instance: Instance, edges: list[Any]) -> tuple[list[str], list[float]] | None:
    """Return each edge's street, which is "" if it has no name, and its metres.

    None if they are on no map.
    """
    if (spatial := instance.chart) is None or spatial.features is None:
        return None
    numbers = edge_numbers(spatial, located(spatial, edges, True))
    return street_names(spatial, numbers), spatial.lengths[numbers].tolist()


def checked_spatial(instance: Instance, path: Path | None = None) -> SpatialNetwork:
    """Call it before the work, to learn early that the plan cannot be written."""
    if (spatial := spatial_of(instance)) is None:
        raise InputError(
            f"{path or instance.name}: the instance has no positions, so its plan has no geometry"
        )
    if path is not None and path.suffix.lower() == ".gpkg":
        need_geo(Origin(path, Options(), ""), "writing a GeoPackage")
        refuse_stale_logs(path)
    elif path is not None and not spatial.system.on_earth:
        raise InputError(
            f"{path}: GeoJSON is in longitude and latitude; name the network's system with --crs"
        )
    return spatial


def columns_of_orders(instance: Instance, numbers: Iterable[int]) -> dict[str, list[Any]]:
    """Return the cells of these requests in their own columns."""
    return attributes_of(instance.order_columns or {}, np.fromiter(numbers, np.int64))


def unused_name(name: str, taken: Iterable[str], prefix: str) -> str:
    """Put the prefix before a name until it is none of these, whatever its case."""
    lower = {other.lower() for other in taken}
    while name.lower() in lower:
        name = prefix + name
    return name


def columns_of(instance: Instance, result: Selection) -> dict[str, list[Any]]:
    """Return what was bought.

    If its request was explained, each thing says what that cost and could expect.
    """
    columns = purchase_columns(result)
    why = {each.request: each for each in result.explanations}
    if instance.points is not None and "request" in columns:
        columns["point"] = [None if i is None else int(instance.points["row"][i]) for i in columns["request"]]
    if why:
        causes = [why.get(i) for i in columns["request"]]
        columns["join_cost"] = [cause and cause.cost for cause in causes]
        columns["later_demand"] = [cause and cause.later for cause in causes]
    if "request" in columns:
        for name, cells in columns_of_orders(instance, [i or 0 for i in columns["request"]]).items():
            pairs = zip(columns["request"], cells, strict=True)
            own = [None if i is None else cell for i, cell in pairs]
            columns[unused_name(f"order_{name}", columns, "order_")] = own
    if why and instance.dates is not None:
        dates = dates_of(instance)
        columns["decided_on"] = [
            cause and date_if_any(dates[cause.request] if cause.date is None else cause.date)
            for cause in causes
        ]
    return columns


def plan_of(instance: Instance, things: dict[str, list[Any]]) -> Features:
    """`things` are columns that start with `label`, or with `source` and `target`."""
    spatial = checked_spatial(instance)
    columns = dict(things)
    are_edges = "source" in columns
    labels = list(zip(columns["source"], columns["target"], strict=True)) if are_edges else columns["label"]
    places = located(spatial, labels, are_edges)
    rows = None
    own = spatial.columns
    if spatial.sites is not None:
        rows = places[:, 0]
        own = spatial.sites.columns
    elif are_edges and spatial.features is not None:
        rows = spatial.features[edge_numbers(spatial, places)]
    if rows is not None:
        columns["feature"] = (
            rows if spatial.sites is None or spatial.sites.rows is None else spatial.sites.rows[rows]
        ).tolist()
        for name, values in attributes_of(own, rows).items():
            columns[unused_name(name, (*columns, "fid", "geom", "geometry"), "feature_")] = values
    return Features((spatial.xy if spatial.sites is None else spatial.sites.xy)[places], columns)


def _shapes(xy: Array) -> Any:
    import shapely

    known = np.isfinite(xy).all(axis=(1, 2))
    shapes = np.full(len(xy), None)
    shapes[known] = shapely.points(xy[known, 0]) if xy.shape[1] == 1 else shapely.linestrings(xy[known])
    return shapes


@geodataframe_of.register
def geodataframe(instance: Instance, result: Selection) -> Any:
    try:
        import geopandas
    except ImportError:
        raise ImportError("a GeoDataFrame needs geopandas: pip install 'steiner-pdla[geo]'") from None
    xy, columns = plan_of(instance, columns_of(instance, result))
    system = checked_spatial(instance).system
    return geopandas.GeoDataFrame(columns, geometry=_shapes(xy), crs=system.name if system.on_earth else None)


def _line(tail: list[float], head: list[float]) -> dict[str, Any]:
    """One across the 180th meridian is cut there, or viewers would draw it round the world (RFC 7946)."""
    if not abs(head[0] - tail[0]) > 180:
        return {"type": "LineString", "coordinates": [tail, head]}
    side = copysign(180.0, tail[0])
    part = (side - tail[0]) / ((head[0] + 2 * side - tail[0]) or 1.0)
    latitude = round(tail[1] + part * (head[1] - tail[1]), 8)
    return {"type": "MultiLineString", "coordinates": [[tail, [side, latitude]], [[-side, latitude], head]]}


def _geojson(spatial: SpatialNetwork, plan: Features) -> str:
    degrees = spatial.system.converted(plan.xy.reshape(-1, 2), LONLAT).reshape(plan.xy.shape).round(8)
    features = []
    for line, *values in zip(degrees.tolist(), *plan.columns.values(), strict=True):
        shape = {"type": "Point", "coordinates": line[0]} if len(line) == 1 else _line(*line)
        properties = dict(zip(plan.columns, values, strict=True))
        features.append(
            {
                "type": "Feature",
                "geometry": shape if np.isfinite(line).all() else None,
                "properties": properties,
            }
        )
    return (
        json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False, default=str) + "\n"
    )


def _field(values: list[Any]) -> tuple[Array, Array]:
    """As an array of one type, with flags for what is missing."""
    kinds = {type(value) for value in values if value is not None}
    missing = np.array([v is None for v in values], bool)
    if kinds == {bool}:
        return np.array([bool(value) for value in values]), missing
    if kinds <= {int, float, bool} and all(abs(value) < 2**63 for value in values if value is not None):
        return np.array([value or 0 for value in values], float if float in kinds else np.int64), missing
    return np.array([None if value is None else str(value) for value in values], object), missing


def _save_geopackage(path: Path, spatial: SpatialNetwork, plan: Features) -> None:
    """Of a file that is there, only our own layer is replaced."""
    import pyogrio
    import shapely

    fields, missing = zip(*map(_field, plan.columns.values()), strict=True)
    kind = "Point" if plan.xy.shape[1] == 1 else "LineString"
    crs = spatial.system.name if spatial.system.on_earth else None
    shapes = shapely.to_wkb(_shapes(plan.xy))
    is_update = is_geopackage(path)

    def write_alone(name: str) -> Path:
        """A spatial index is kept up by functions that only GDAL has, so it cannot be carried over by SQL."""
        file = Path(folder, "plan.gpkg")
        options = {"DESCRIPTION": mark_of(name), "SPATIAL_INDEX": "NO" if is_update else "YES"}
        columns = list(fields), list(plan.columns), list(missing)
        pyogrio.raw.write(str(file), shapes, *columns, name, "GPKG", kind, crs, layer_options=options)
        return file

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        if is_update:
            replace_our_layer(path, write_alone)
        else:
            write_bytes(path, write_alone("plan").read_bytes())


def save_plan(path: Path, instance: Instance, things: dict[str, list[Any]]) -> None:
    """GeoJSON is in WGS 84, and a GeoPackage in the network's own system."""
    spatial = checked_spatial(instance, path)
    plan = plan_of(instance, things)
    if path.suffix.lower() == ".gpkg":
        _save_geopackage(path, spatial, plan)
    else:
        write_text(path, _geojson(spatial, plan))

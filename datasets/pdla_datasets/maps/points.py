"""Put points, sites and roots on a network, and pose the problem that they make."""

from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_core.inputs.terms import PLAIN
from pdla_datasets.instance import Instance, terms_of
from pdla_datasets.reading import Reading
from pdla_datasets.text.dates import Times, read_times
from pdla_datasets.text.source import label_of
from pdla_datasets.text.time_columns import AUTO, companions, joined, time_columns
from pdla_graphs.columns import Doubt, find_node_cost
from pdla_graphs.names import compact, is_opening, is_serial, words

from .coordinates import Positions, places_only, positions_of
from .layers import Layer
from .spatial import POINT, Sites, SpatialNetwork
from .systems import LONLAT, System, check_system, looks_like_degrees, system_of

CUSTOMERS = ("points", "premises")  # the layers whose rows may be too far to serve


class Placed(NamedTuple):
    layer: Layer
    xy: Array  # in the network's system
    nodes: Array
    moved: Array
    is_near: Array


def _system(
    spatial: SpatialNetwork, layer: Layer, own: Any, xy: Array, reading: Reading, role: str
) -> System:
    """`own` is what the layer names. Bare x and y are the network's, unless they are plainly degrees."""
    origin = layer.origin
    named = reading.points_crs
    crs = named if named is not None and (role in CUSTOMERS or own is None) else own
    if (system := system_of(crs, origin, "--points-crs")) is None:
        system = LONLAT if spatial.system.on_earth and looks_like_degrees(xy) else spatial.system
        if system.on_earth:
            cause = f"{origin.path.name} has no coordinate system, and is read in {system.title}"
            origin.notes.append(f"{cause}; else name it with --points-crs")
    if system.on_earth != spatial.system.on_earth:
        flag = "--crs" if system.on_earth else "--points-crs"
        origin.fail(
            None,
            f"this is in {system.title}, but the network in {spatial.system.title}; mend that with {flag}",
        )
    return system


def _in_order(
    spatial: SpatialNetwork, layer: Layer, positions: Positions, reading: Reading, role: str
) -> Array:
    """Return the positions with x first. If the file does not say which that is, the network does."""
    xy = positions.xy[:, ::-1] if role in reading.swap else positions.xy
    if positions.is_ordered or role in reading.swap:
        return xy
    return max(xy, xy[:, ::-1], key=lambda own: _count_near(spatial, layer, own, reading))


def _count_near(spatial: SpatialNetwork, layer: Layer, xy: Array, reading: Reading, crs: Any = None) -> int:
    system = system_of(reading.points_crs or crs, layer.origin, "--points-crs")
    system = system or (LONLAT if spatial.system.on_earth and looks_like_degrees(xy) else spatial.system)
    if system.on_earth != spatial.system.on_earth:
        return 0
    return int(np.count_nonzero(spatial.nearest(system.in_space(xy))[1] <= spatial.farthest))


def located(spatial: SpatialNetwork, layer: Layer, reading: Reading, role: str) -> Positions:
    """Return the positions with x first, and NaN for a row with none. Geocoders write 0, 0 for none."""

    def fits(positions: Positions) -> bool:
        xy = positions.xy[:, ::-1] if role in reading.swap else positions.xy
        return _count_near(spatial, layer, xy, reading, positions.crs) > 0

    positions = positions_of(layer, reading.coordinates, fits)
    xy = _in_order(spatial, layer, positions, reading, role)
    is_null = (xy == 0).all(axis=1)
    if 0 < is_null.sum() < len(xy) and not fits(positions._replace(xy=xy[is_null][:1])):
        xy = np.where(is_null[:, None], np.nan, xy)
    return positions._replace(xy=xy)


def place(spatial: SpatialNetwork, layer: Layer, reading: Reading, role: str) -> Placed:
    """Its `layer` has just the rows that were placed."""
    origin = layer.origin
    layer = places_only(layer, each_point=role != "sites")
    if not len(layer):
        origin.fail(None, "there are no rows")
    positions = located(spatial, layer, reading, role)
    xy = positions.xy
    if reading.skip_unplaced and 0 < len(known := np.flatnonzero(np.isfinite(xy).all(axis=1))) < len(xy):
        skipped = np.delete(np.arange(len(xy)), known)
        origin.notes.append(f"skipped {len(skipped):,} rows with no position ({layer.where(skipped)})")
        layer = layer.take(known)
        xy = xy[known]
    system = _system(spatial, layer, positions.crs, xy, reading, role)
    nodes, moved = spatial.nearest(space := system.in_space(xy))
    prefers_main = reading.join != "vertices" and spatial.features is not None
    if prefers_main and len(stray := spatial.prefer_main_pieces(space, nodes, moved)):
        cause = f"though a stray piece is a little nearer ({layer.where(stray)})"
        origin.notes.append(f"put {len(stray):,} places on the main network, {cause}")
    if len(far := np.flatnonzero(~(is_near := moved <= spatial.farthest))):
        if len(swapped := far[spatial.nearest(system.in_space(xy[far, ::-1]))[1] <= spatial.farthest]):
            remedy = f"pass --swap {role}" if not is_near.any() else "mend those rows, as --swap changes all"
            cause = "longitude and latitude, or x and y, seem to be swapped"
            origin.fail_rows(layer.places(swapped), f"{cause}; {remedy}")
        if not is_near.any():
            check_system(origin, system, xy, layer.places, role)
            if moved.min() == np.inf and len(far) > 1:
                origin.fail(None, "no row has a position")
            if len(far) > 1 or role != "points":
                origin.fail_rows(
                    layer.places(far),
                    f"nothing is nearer to the network than {moved.min():,.0f} {spatial.unit}; if it is "
                    f"not in {system.title}, pass --points-crs or --crs, and else raise --max-distance",
                )
    placed = Placed(layer, system.converted(xy, spatial.system), nodes, moved, is_near)
    if len(far) and role not in CUSTOMERS:
        origin.fail_rows(layer.places(far), too_far(spatial, moved[far[0]]))
    return placed


def too_far(spatial: SpatialNetwork, moved: float) -> str:
    if moved == np.inf:
        return "the position is missing, or is no place; mend it, or leave it out with --skip-unplaced"
    distance = f"{moved:,.0f} {spatial.unit} from the network, over the limit of {spatial.farthest:,.0f}"
    return f"the point is {distance}; mend it, or raise --max-distance"


def _site_labels(layer: Layer) -> list[Any]:
    """From a column that is a name or an id and never repeats, or else the rows' numbers from 0."""
    names = [n for n in layer.columns if compact(n) in ("name", "site", "label", "sitename")]
    for name in names + [
        n for n in layer.columns if words(n) and (is_serial(n) or compact(n).endswith("id"))
    ]:
        if len(set(labels := list(map(label_of, layer.cells(name))))) == len(layer) and "" not in labels:
            return labels
    return layer.numbers.tolist()


def _site_costs(layer: Layer, reading: Reading, is_priced: bool) -> Array:
    """NaN where --costs must give it."""
    origin = layer.origin
    given = reading.site_cost
    try:
        name = next(filter(is_opening, layer.columns), None) or find_node_cost(layer.columns)
    except Doubt as doubt:
        name = None if given is not None else origin.ask(None, f"{doubt}; name one with --site-cost")
    if isinstance(given, str):
        return layer.costs(layer.named(given, "--site-cost"))
    if name is not None:
        for_blanks = "" if given is None else ", and --site-cost for blanks"
        origin.notes.append(f"read {show(name)} as the sites' costs{for_blanks}")
        return layer.costs(name, given)
    if given is None and reading.radius is None and not is_priced:
        origin.fail(None, "give what a site costs with --site-cost, or how far it reaches with --radius")
    if given is None and not is_priced:
        origin.notes.append(f"{origin.path.name} has no column of costs, so each site costs 1")
    return np.full(len(layer), given if given is not None else np.nan if reading.radius is None else 1.0)


def set_aside(layer: Layer, names: dict[str, str], rows: Any) -> None:
    """`rows` gives the request and the label that each row stands for."""
    origin = layer.origin
    for role, name in names.items():
        if (found := layer.find(name)) is not None:
            origin.aside[role] = {layer.place(i): cell for i, cell in enumerate(layer.values(found))}
    for i, row in enumerate(rows if origin.aside else ()):
        origin.note_row(layer.place(i), *row)


def with_sites(
    spatial: SpatialNetwork, layer: Layer, reading: Reading, aside: dict[str, str], is_priced: bool
) -> Instance:
    placed = place(spatial, layer, reading, "sites")
    layer = placed.layer
    labels = _site_labels(placed.layer)
    spatial.served = placed.nodes
    spatial.sites = Sites(labels, placed.xy, placed.nodes, layer.attributes, layer.numbers)
    set_aside(
        layer, {role: name for role, name in aside.items() if role == "built"}, ((None, v) for v in labels)
    )
    layer.origin.notes.append(
        f"the sites were moved at most {placed.moved.max():,.1f} {spatial.unit} to the network"
    )
    costs = dict(zip(labels, _site_costs(layer, reading, is_priced).tolist(), strict=True))
    return Instance("facility_location" if reading.radius is None else "set_cover", [], costs=costs)


def arrival(layer: Layer, reading: Reading) -> Times | None:
    """Return when the rows came, if they say."""
    origin = layer.origin
    name = reading.time
    if str(name).lower() == "none" and name is not None:
        return None
    samples = layer.samples()
    if reading.deadline_column is not None:
        samples.pop(layer.find(reading.deadline_column) or "", None)
    names = (
        time_columns(origin, samples)
        if name in (None, AUTO)
        else companions(layer.named(name, "--time"), samples)
    )
    if not names:
        return None
    cells = joined(names, [layer.cells(own) for own in names])
    times = read_times(origin, cells, layer.place, reading.day_first, names[0])
    origin.notes.append(f"the points arrive in the order of {' and '.join(map(show, names))}, {times.form}")
    return times


def requests_of(spatial: SpatialNetwork, placed: Placed) -> list[Any]:
    """Return what each of these places asks for."""
    return spatial.with_drops(spatial.requests(placed.nodes, placed.is_near), placed.xy, placed.moved)


def add_points(instance: Instance, spatial: SpatialNetwork, placed: Placed, aside: dict[str, str]) -> None:
    instance.requests = requests_of(spatial, placed)
    instance.points = points = np.zeros(len(placed.nodes), POINT)
    points["xy"] = placed.xy
    points["row"] = placed.layer.numbers
    points["moved"] = np.where(placed.is_near, placed.moved, np.nan)
    names = {
        role: name for role, name in aside.items() if role in ("penalty", "times", "deadline", "connection")
    }
    set_aside(placed.layer, names, ((i,) for i in range(len(points))))


def out_of_reach(
    instance: Instance, spatial: SpatialNetwork, placed: Placed, requests: list[Any], times: Any = 1
) -> list[tuple[Array, str]]:
    """Return the rows that nothing can serve, for each cause."""
    if spatial.sites is not None and spatial.radius is not None:
        unserved = np.array(list(map(len, requests))) < times
        why = f"too few sites are within {spatial.radius:g} along the network; raise --radius"
    else:
        roots = (
            spatial.sites.nodes
            if spatial.sites
            else spatial.labels.find_all(instance.roots or [instance.root], "", "")
        )
        unserved = ~np.isin(spatial.piece[placed.nodes], spatial.piece[roots])
        why = f"no {'site' if spatial.sites else 'root'} is on its piece of the network"
        why += f" ({spatial.gaps()})" if unserved.any() else ""
    found = []
    if len(far := np.flatnonzero(~placed.is_near)):
        found.append((far, too_far(spatial, placed.moved[far[0]])))
    if len(cut_off := np.flatnonzero(unserved & placed.is_near)):
        found.append((cut_off, why))
    return found


def check_served(instance: Instance, spatial: SpatialNetwork, placed: Placed) -> None:
    """Points that nothing can serve are an error, unless they have a penalty."""
    layer = placed.layer
    terms = PLAIN.of(0, len(placed.nodes), **terms_of(instance))
    for rows, cause in out_of_reach(instance, spatial, placed, instance.requests, terms.times):
        if len(refused := rows[terms.penalty[rows] == np.inf]):
            layer.origin.fail_rows(layer.places(refused), f"{cause}, or let it be declined with --penalty")
        layer.origin.notes.append(f"{len(rows):,} points must be declined ({layer.where(rows)}): {cause}")

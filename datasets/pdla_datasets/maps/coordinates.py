"""A position for each row of a layer: from its shape, from two columns, or from one that holds both."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_datasets.text.amounts import is_blank
from pdla_graphs.axes import Axes, all_axis_columns, axis_columns
from pdla_graphs.columns import value_of
from pdla_graphs.names import compact

from .layers import AREAS, LINES, POINTS, Layer
from .systems import DEGREES

PART = r"\d{1,3}(?:[.,]\d++)?"
ANGLE = (
    rf"[-+−]?\s*+({PART})\s*+(?:[°º˚d:]\s*+)?(?:(?<![\d.])({PART})\s*+(?:['′’m:]\s*+)?"
    rf"(?:(?<![\d.])({PART})\s*+(?:[\"″”]|''|′′)?)?)?"
)
SIDE = "[NSEW]"  # O is left out: it is east in German, and west in French.
WITH_SIDE = re.compile(rf"(?:({SIDE})\s*+)?({ANGLE})\s*+({SIDE})?")
DECIMAL = r"[-+]?\d++(?:\.\d++)?"
PAIRS = [
    re.compile(rf"[(\[]?\s*+({first})\s*+{between}\s*+({first})\s*+[)\]]?")
    for first, between in (
        (DECIMAL, r"(?:[,;/]|(?<=\s))"),
        (r"[-+]?\d++,\d++", r"(?:[,;/]|(?<=\s))"),
        (rf"[^NSEW]{{1,30}}{SIDE}", "[,;/]?"),
        (rf"{SIDE}[^NSEW]{{1,30}}?", "[,;/]?"),
        (r"[^,;]{1,30}°[^,;]{0,30}", "[,;]"),
    )
]


class Positions(NamedTuple):
    xy: Array  # NaN for a row that has none
    crs: object = None  # if the columns show it
    is_ordered: bool = True  # False if nothing says which of the two is x


def _degrees(cell: str) -> float | None:
    """Such as 49°12'16.5"N, N 49 12.275 or 9.013 W."""
    if (found := WITH_SIDE.fullmatch(cell.strip())) is None or (found[1] and found[6]):
        return None
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.group(3, 4, 5))
    if max(minutes, seconds) >= 60:
        return None
    is_negative = found[2][0] in "-−" or (found[1] or found[6]) in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)


def _number(cell: str) -> float | None:
    if is_blank(cell):
        return np.nan
    return _degrees(cell) if (value := value_of(cell.strip().replace("−", "-"))) is None else value


def _axis(layer: Layer, name: str, cells: list[str] | None = None) -> Array:
    if cells is None:
        try:
            return np.array(layer.columns[name], dtype=float)
        except (TypeError, ValueError):
            cells = layer.cells(name)
    values = list(map(_number, cells))
    if odd := [i for i, value in enumerate(values) if value is None]:
        cause = f"{show(name)} is {show(cells[odd[0]])}, which is no number"
        layer.origin.fail_rows(layer.places(odd), f"{cause}; write it as 49.2046, or as 49°12'16.5\"N")
    return np.array(values, dtype=float)


def _pair(cell: str) -> tuple[str, str] | None:
    """Return the two coordinates that a cell holds. One may stand on its last line, below an address."""
    last = cell.strip().rpartition("\n")[2].strip()
    found = next(filter(None, (pattern.fullmatch(last) for pattern in PAIRS)), None)
    return (found[1], found[2]) if found else None


def holds_pairs(cells: list[str]) -> bool:
    given = [cell for cell in cells if not is_blank(cell)]
    pairs = (pair for pair in map(_pair, given) if pair and all(re.search(r"[.,°]", part) for part in pair))
    return 2 * sum(None not in map(_number, pair) for pair in pairs) > len(given)


def _from_pairs(layer: Layer, name: str) -> Positions:
    """Latitude comes first, unless the letters or the heading say otherwise."""
    pairs = [("", "") if is_blank(cell) else _pair(cell) or (cell, "") for cell in layer.cells(name)]
    first, second = (_axis(layer, name, [pair[k] for pair in pairs]) for k in (0, 1))
    sides = {side for text, _ in pairs for side in re.findall(SIDE, text)}
    named = re.search(r"(lat|yx)|(lon|lng|xy)", compact(name))
    if sides:
        x_first = np.array([bool(re.search("[EW]", text)) for text, _ in pairs])
    else:
        x_first = np.full(
            len(pairs), bool(named and named[2]) or np.fmax.reduce(np.abs(first), initial=0) > 90
        )
    xy = np.column_stack([np.where(x_first, first, second), np.where(x_first, second, first)])
    return Positions(xy, DEGREES if sides else None, bool(sides or named))


def _from_axes(layer: Layer, axes: Axes) -> Positions:
    names = list(layer.columns)
    xy = np.column_stack([_axis(layer, names[axes.x]), _axis(layer, names[axes.y])])
    return Positions(xy, DEGREES if axes.in_degrees else None)


def _from_plainest_axes(layer: Layer, rivals: list[Axes], fits: Callable[[Positions], bool]) -> Positions:
    """Of several pairs of columns, the most plainly named one that puts some row near the network."""
    names = list(layer.columns)
    chosen = rivals[0]
    for axes in rivals if len(rivals) > 1 else ():
        with suppress(InputError):
            if fits(_from_axes(layer, axes)):
                chosen = axes
                break
    if len(rivals) > 1:
        taken = f"{show(names[chosen.x])} and {show(names[chosen.y])}"
        layer.origin.notes.append(
            f"took the positions in {layer.origin.path.name} from {taken}; name others with --coordinates"
        )
    return _from_axes(layer, chosen)


def _from_columns(layer: Layer, wanted: str | None, fits: Callable[[Positions], bool]) -> Positions:
    """`wanted` is the value of --coordinates. It is for the layers that have those columns."""
    names = list(layer.columns)
    named = [] if wanted is None else [layer.find(n) for n in wanted.split(",")]
    chosen = [name for name in named if name is not None] if None not in named else []
    if len(chosen) == 2:
        axes = axis_columns(chosen)
        x, y = map(names.index, chosen)
        return _from_axes(layer, Axes(x, y, axes is not None and axes.in_degrees))
    if len(chosen) == 1:
        return _from_pairs(layer, chosen[0])
    if rivals := all_axis_columns(names):
        return _from_plainest_axes(layer, rivals, fits)
    if len(paired := [name for name, cells in layer.samples().items() if holds_pairs(cells)]) == 1:
        layer.origin.notes.append(f"took both coordinates from {show(paired[0])} in {layer.origin.path.name}")
        return _from_pairs(layer, paired[0])
    lack = "no two are plainly lon and lat, or x and y" if wanted is None else f"none is {show(wanted)}"
    layer.origin.fail(None, f"of {show(names)}, {lack}; name them with --coordinates X,Y")


def positions_of(layer: Layer, wanted: str | None, fits: Callable[[Positions], bool]) -> Positions:
    """A polygon or a line stands for a point inside it. `fits` says if any row is near the network."""
    if layer.shapes is None:
        return _from_columns(layer, wanted, fits)
    import shapely

    points = layer.shapes.copy()
    xy = np.full((len(layer), 2), np.nan)
    others = np.flatnonzero(shapely.get_type_id(points) > 0)
    vertices, owners = shapely.get_coordinates(points[others], return_index=True)
    points[others[owners[~np.isfinite(vertices).all(axis=1)]]] = None  # GEOS cannot repair these.
    points[others] = shapely.point_on_surface(shapely.make_valid(points[others]))
    found, rows = shapely.get_coordinates(points, return_index=True)
    xy[rows] = found
    return Positions(xy, layer.crs)


def places_only(layer: Layer, each_point: bool) -> Layer:
    """Without the streets of a file that holds places too. With `each_point`, MultiPoints are split."""
    if layer.shapes is None:
        return layer
    import shapely

    kinds = shapely.get_type_id(layer.shapes)
    if np.isin(kinds, LINES).any() and np.isin(kinds, (*POINTS, *AREAS)).any():
        streets = np.isin(kinds, LINES) | (layer.is_tagged("highway") & ~layer.is_tagged("building"))
        layer.origin.notes.append(
            f"took no places from the streets in {layer.where(np.flatnonzero(streets))}"
        )
        layer = layer.take(np.flatnonzero(~streets))
        kinds = kinds[~streets]
    if not each_point or not len(several := np.flatnonzero(kinds == POINTS[1])):
        return layer
    counts = np.ones(len(layer), np.int64)
    counts[several] = np.maximum(shapely.get_num_geometries(layer.shapes[several]), 1)
    rows = np.repeat(np.arange(len(layer)), counts)
    shapes = layer.shapes[rows]
    parts = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    is_part = kinds[rows] == POINTS[1]
    shapes[is_part] = shapely.get_geometry(shapes[is_part], parts[is_part])
    return replace(layer.take(rows), shapes=shapes)

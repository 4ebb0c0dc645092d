"""Coordinate systems. Lengths are taken between places in space, so they are metres on the ground in any."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_datasets.text.map_files import need_geo
from pdla_datasets.text.origin import Origin

EQUATOR, FLATTENING = 6_378_137.0, 1 / 298.257223563  # of WGS 84
DEGREES, PLANE = "EPSG:4326", "metres"  # The last is a plane that lies nowhere in particular.
MARGIN = 10.0  # degrees by which a layer may lie outside the area that its system is made for
# PROJ would open the file that any of these names.
OTHER_FILES = re.compile(
    r"""(init|grids|file)\s*=\s*\S*[/\\]|(FILE|PROJ4_GRIDS)["']?[\[,][^\]]*[/\\]""", re.IGNORECASE
)


@lru_cache(16)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


class System(NamedTuple):
    name: str  # as PROJ reads it, or PLANE
    title: str
    is_geographic: bool = False
    area: tuple[float, float, float, float] | None = None  # west, south, east and north

    @property
    def on_earth(self) -> bool:
        return self.name != PLANE

    def converted(self, xy: Array, target: "System") -> Array:
        if target.name == self.name or not len(xy):
            return xy
        return np.column_stack(
            _transformer(self.name, target.name).transform(*(xy.T.tolist() if len(xy) == 1 else xy.T))
        )

    def offsets(self, xy: Array, start: Array) -> Array:
        """Return the steps from `start`, which cross the 180th meridian if that is the shorter way."""
        return self.wrapped(xy - start)

    def wrapped(self, xy: Array) -> Array:
        """With longitudes from −180 to 180."""
        if not self.is_geographic or not (beyond := np.abs(xy[:, 0]) > 180).any():
            return xy
        return np.column_stack([np.where(beyond, xy[:, 0] - np.copysign(360, xy[:, 0]), xy[:, 0]), xy[:, 1]])

    def plane(self, centre: Array) -> Callable[[Array], Array]:
        """Turns coordinates into rough metres from `centre`. Straight lines stay straight."""
        step = 1e-5 if self.is_geographic else 1.0
        corners = self.in_space(centre - np.copysign(step, centre) * np.array([[0, 0], [1, 0], [0, 1]]))
        scale = np.linalg.norm(corners[1:] - corners[0], axis=1) / step
        return lambda xy: self.offsets(xy, centre) * scale

    def in_space(self, xy: Array) -> Array:
        """Return metres from the middle of the earth, along three axes. What is no place is not finite."""
        if not self.on_earth:
            return np.pad(xy, ((0, 0), (0, 1)))
        degrees = self.converted(xy, LONLAT)
        lon, lat = np.radians(np.where(is_degrees(degrees)[:, None], degrees, np.nan)).T
        squared = FLATTENING * (2 - FLATTENING)
        sine = np.sin(lat)
        radius = EQUATOR / np.sqrt(1 - squared * sine**2)
        across = radius * np.cos(lat)
        return np.column_stack([across * np.cos(lon), across * np.sin(lon), radius * (1 - squared) * sine])

    def length(self, steps: Array) -> Array:
        """Along the ground, for these straight steps through space."""
        chords = np.sqrt(np.einsum("ij,ij->i", steps, steps))
        return 2 * EQUATOR * np.arcsin(np.minimum(chords / (2 * EQUATOR), 1)) if self.on_earth else chords

    def misfits(self, xy: Array) -> Array:
        """Flag the coordinates that cannot well be in this system."""
        if not self.on_earth or self.is_geographic:
            return ~is_degrees(xy) & self.on_earth
        if looks_like_degrees(xy):
            return np.ones(len(xy), dtype=bool)
        corners = self.converted(np.array([xy.min(axis=0), xy.max(axis=0)]), LONLAT)
        if self._holds(corners).all():
            return np.zeros(len(xy), dtype=bool)
        return ~self._holds(self.converted(xy, LONLAT))

    def _holds(self, degrees: Array) -> Array:
        west, south, east, north = self.area or (-180, -90, 180, 90)
        lon, lat = degrees.T
        across = (west - MARGIN <= lon) & (lon <= east + MARGIN) | (west > east)
        return is_degrees(degrees) & across & (south - MARGIN <= lat) & (lat <= north + MARGIN)


LONLAT = System(DEGREES, "longitude and latitude", True)
FLAT = System(PLANE, "a plane")


def is_degrees(xy: Array) -> Array:
    return (np.abs(xy[:, 0]) <= 180) & (np.abs(xy[:, 1]) <= 90)


def looks_like_degrees(xy: Array) -> bool:
    """A small patch within the range of degrees and, for its size, far from (0, 0), unlike a drawing's."""
    if not len(xy := xy[np.isfinite(xy).all(axis=1)]) or not is_degrees(xy).all():
        return False
    return bool(
        np.ptp(LONLAT.offsets(xy, xy[0]), axis=0).max() < min(10, np.abs(xy).max() / 4) and (xy % 1).any()
    )


def system_of(crs: Any, origin: Origin, flag: str = "--crs") -> System | None:
    """None if a file names none, or names one that lies nowhere."""
    if crs is None:
        return None
    if str(crs).lower() in ("metres", "meters"):
        return FLAT
    if str(crs).upper() in (DEGREES, "4326", "WGS84", "OGC:CRS84"):
        return LONLAT
    if isinstance(crs, str) and OTHER_FILES.search(crs):
        origin.fail(
            None, f"the coordinate system names a file, which is not opened; give {flag} its code instead"
        )
    need_geo(origin, f"the coordinate system {show(crs)}")
    from pyproj import CRS, exceptions

    try:
        found = CRS.from_user_input(crs)
    except exceptions.CRSError:
        origin.fail(None, f"{show(crs)} is no known coordinate system; give {flag} one such as EPSG:25832")
    if not (found.is_geographic or found.is_projected) or found.name.lower().startswith("undefined"):
        return None
    return System(found.to_wkt(), found.name, found.is_geographic, getattr(found.area_of_use, "bounds", None))


def check_system(origin: Origin, system: System, xy: Array, places: Any, layer: str) -> None:
    """`places` gives the row of each coordinate that is flagged."""
    if (known := np.isfinite(xy).all(axis=1)).any() and (odd := system.misfits(xy[known])).any():
        wrong = np.flatnonzero(known)[odd]
        cause = f"({xy[wrong[0], 0]:.8g}, {xy[wrong[0], 1]:.8g}) is an unlikely place in {system.title}"
        if not system.misfits(xy[wrong, ::-1]).any():
            origin.fail_rows(places(wrong), f"{cause}; if x and y are swapped, pass --swap {layer}")
        flag = "--crs" if layer == "network" else "--points-crs"
        origin.fail_rows(places(wrong), f"{cause}; name the right coordinate system with {flag}")

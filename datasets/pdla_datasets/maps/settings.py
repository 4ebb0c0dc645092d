"""The arguments of `load` that bear on maps and dates."""

from dataclasses import dataclass
from typing import Any

from pdla_core import InputError
from pdla_core.inputs.checks import amount, choice

SPACING, TOLERANCE = 20.0, 0.5  # metres
LAYERS = ("network", "points", "sites", "root", "premises")
# Where lines join. The first is also strict about what is built, and takes no street from a polygon.
JOINS = ("vertices", "ends", "crossings")


@dataclass
class MapSettings:
    points: Any = None
    sites: Any = None
    radius: Any = None
    site_cost: Any = None  # a number, or a column of the sites
    crs: Any = None
    points_crs: Any = None
    swap: Any = None  # the layers whose x and y change places
    spacing: Any = None
    tolerance: Any = None
    max_distance: Any = None
    time: Any = None
    day_first: bool | None = None
    cost_per_metre: Any = None  # a `Formula`
    has_premises: bool = False
    join: Any = None  # one of JOINS
    coordinates: str | None = None
    skip_unplaced: bool = False

    def __post_init__(self) -> None:
        for name in ("radius", "spacing", "tolerance", "max_distance"):
            if (value := getattr(self, name)) is not None:
                setattr(self, name, amount(value, name))
        if self.spacing == 0:
            raise InputError("spacing is 0; it must be above 0")
        self.join = "ends" if self.join is None else JOINS[choice(self.join, JOINS, "join")]
        if self.coordinates is not None and not isinstance(self.coordinates, str):
            self.coordinates = ",".join(map(str, self.coordinates))
        self.swap = [self.swap] if isinstance(self.swap, str) else list(self.swap or ())
        for layer in self.swap:
            choice(layer, LAYERS, "swap")

    @property
    def loose_reach(self) -> float:
        """How far a line's loose end may be from what it joins."""
        return TOLERANCE if self.tolerance is None else self.tolerance

    @property
    def needs_positions(self) -> bool:
        given = (self.points, self.sites, self.radius, self.cost_per_metre)
        return self.has_premises or any(value is not None for value in given)

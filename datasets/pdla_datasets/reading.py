"""How to read a file: the arguments of `load`, which travel as one record."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Any

from pdla_core import InputError
from pdla_core.arguments import ABSENT, Amount, Built, Each, Given, Graph, Label, LayerLike
from pdla_core.inputs.checks import amount, choice, each
from pdla_core.inputs.frames import is_frame
from pdla_core.storage.files import FilePath
from pdla_graphs.columns import NUMBER

from .text.formulas import read_formula
from .text.map_files import is_input
from .text.origin import Options

SPACING, TOLERANCE = 20.0, 0.5  # metres
LAYERS = ("network", "points", "sites", "root", "premises", "pairs")
# Where lines join. The first is also strict about what is built, and takes no street from a polygon.
JOINS = ("vertices", "ends", "crossings")


def is_layer(value: Any) -> bool:
    return is_frame(value) or hasattr(value, "geom_type") and hasattr(value, "crs")


def is_name(given: Any) -> bool:
    return isinstance(given, str) and not NUMBER.fullmatch(given)


@dataclass
class Reading:
    """They are checked once, here. A layer is a file or a frame."""

    path: LayerLike | Graph
    format: str | None = None
    _: KW_ONLY
    # Side files, and the terms of the instance
    costs: FilePath | None = None
    groups: FilePath | None = None
    pairs: LayerLike | Iterable[Any] = None
    order: FilePath | None = None
    positions: FilePath | None = None
    root: Label | LayerLike = None
    roots: Given[Iterable[Label | LayerLike] | LayerLike] = ABSENT  # It becomes a list, which has any `root`.
    built: LayerLike | Built = None
    penalty: Given[str | Each] = ABSENT  # It takes any `revenue`.
    times: str | Each = None
    # What a table leaves in doubt
    weight: str | None = None
    encoding: str | None = None
    source: str | int | None = None
    target: str | int | None = None
    header: bool | None = None
    separator: str | None = None
    comment: str | None = None
    part: str | None = None
    relax: bool = False
    # Maps and dates
    points: LayerLike = None
    sites: LayerLike = None
    site_cost: float | str | None = None
    radius: float | None = None
    time: str | None = None
    day_first: bool | None = None
    crs: object = None
    points_crs: object = None
    swap: Given[str | Iterable[str] | None] = ABSENT  # the layers whose x and y change places
    spacing: float | None = None
    tolerance: float | None = None
    max_distance: float | None = None
    join: str | None = None
    coordinates: str | None = None
    skip_unplaced: bool = False
    streets: str | None = None
    buildings: str | None = None
    # A roll-out
    premises: LayerLike = None
    take_up: Given[Amount] = ABSENT  # These three become a `Formula`.
    revenue: Given[Amount] = ABSENT
    cost_per_metre: Given[Amount] = ABSENT
    until: str | date | None = None
    at_risk: float | None = None
    currency: str | None = None

    def __post_init__(self) -> None:
        if self.root is not None and self.roots is not None:
            raise InputError("give root or roots, not both")
        if self.roots is None:
            self.roots = [] if self.root is None else [self.root]
        else:
            self.roots = [self.roots] if is_layer(self.roots) else list(each(self.roots, "roots"))
        self._check_money()
        self._check_maps()

    def _check_money(self) -> None:
        for name in ("take_up", "revenue", "cost_per_metre"):
            setattr(self, name, read_formula(getattr(self, name), "--" + name.replace("_", "-")))
        if self.at_risk is not None:
            self.at_risk = amount(self.at_risk, "--at-risk")
        if self.take_up and self.take_up.column is None and self.take_up.factor > 1:
            raise InputError(
                f"--take-up is {self.take_up.factor:g}; it must be from 0 to 1, as 0.4 is for 40%"
            )
        if self.premises is not None and self.take_up is None:
            raise InputError("--premises needs --take-up, the share of them that is expected to order")
        if self.premises is None and (self.take_up is not None or self.until is not None):
            raise InputError(
                "--take-up and --until say how many of --premises order, and by when; give those"
            )
        if self.revenue is not None:
            if self.penalty is not None:
                raise InputError("--revenue is the penalty for declining, so --penalty cannot be given too")
            self.penalty = self.revenue.column or self.revenue.factor
        if (given := self.site_cost) is not None and not is_name(given):
            self.site_cost = amount(float(given) if isinstance(given, str) else given, "site_cost")

    def _check_maps(self) -> None:
        for name in ("radius", "spacing", "tolerance", "max_distance"):
            if (value := getattr(self, name)) is not None:
                setattr(self, name, amount(value, name))
        if self.spacing == 0:
            raise InputError("spacing is 0; it must be above 0")
        self.join = "ends" if self.join is None else JOINS[choice(self.join, JOINS, "join")]
        if self.coordinates is not None and not isinstance(self.coordinates, str):
            self.coordinates = ",".join(map(str, self.coordinates))
        for name in ("streets", "buildings"):
            if not isinstance(kinds := getattr(self, name), str | None):
                setattr(self, name, ",".join(map(str, each(kinds, name))))
        self.swap = [self.swap] if isinstance(self.swap, str) else list(self.swap or ())
        for layer in self.swap:
            choice(layer, LAYERS, "swap")

    @property
    def loose_reach(self) -> float:
        """How far a line's loose end may be from what it joins."""
        return TOLERANCE if self.tolerance is None else self.tolerance

    @property
    def needs_positions(self) -> bool:
        given = (self.points, self.sites, self.premises, self.radius, self.cost_per_metre)
        return any(value is not None for value in given)

    def main_options(self) -> Options:
        """What the parsers of the main file need of all this."""
        requests = (self.groups, self.pairs, self.points, self.sites, self.premises)
        return Options(
            weight=None if self.weight is None else str(self.weight),
            source=self.source,
            target=self.target,
            header=self.header,
            separator=self.separator,
            comment=self.comment,
            part=self.part,
            relax=self.relax,
            site_cost=self.site_cost if isinstance(self.site_cost, float) and self.sites is None else None,
            streets=self.streets,
            buildings=self.buildings,
            is_priced=self.costs is not None or self.site_cost is not None,
            is_rooted=bool(self.roots) or any(side is not None for side in requests),
            may_decline=self.penalty is not None,
            aside=self._columns_named(),
        )

    def _columns_named(self) -> dict[str, str]:
        """By their roles."""
        named = {"built": self.built} if isinstance(self.built, str) and not is_input(self.built) else {}
        if self.points is None and str(self.time).lower() != "none":
            named["time"] = str(self.time)
        return named | {
            role: getattr(self, role) for role in ("penalty", "times") if is_name(getattr(self, role))
        }

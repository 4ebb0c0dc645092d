"""How to read a file: the arguments of `load`, which travel as one record."""

import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from pdla_core import InputError
from pdla_core.arguments import ABSENT, Amount, Built, Duration, Each, Given, Graph, Label, LayerLike, Shares
from pdla_core.inputs.checks import amount, choice, each
from pdla_core.inputs.frames import is_frame
from pdla_core.inputs.schedule import is_a_duration, read_wait
from pdla_core.storage.files import FilePath
from pdla_graphs.columns import NUMBER

from .tariff import Tariff
from .text.formulas import read_formula
from .text.map_files import is_input
from .text.origin import Options

SPACING, TOLERANCE = 20.0, 0.5  # metres
MOST_YEARS = 200
TARIFF = ("connection_cost", "drop_cost_per_metre", "fixed_cost", "years", "discount")
LAYERS = ("network", "points", "sites", "root", "premises", "pairs")
# Where lines join. The first is also strict about what is built, and takes no street from a polygon.
JOINS = ("vertices", "ends", "crossings")


def is_layer(value: Any) -> bool:
    return is_frame(value) or hasattr(value, "geom_type") and hasattr(value, "crs")


def is_name(given: Any) -> bool:
    return isinstance(given, str) and not NUMBER.fullmatch(given)


def names_a_column(wait: Any) -> bool:
    """Say whether this value of `wait` is a column's name. A length of time starts with a number."""
    return isinstance(wait, str) and not is_a_duration(wait) and not re.match(r"\s*[-+.]?\d", wait)


# The tasks by which `--help` groups the options
REQUESTS = "What is asked for"
THINGS = "What can be bought"
MONEY = "A roll-out, in money"
MAPS = "If a map is misread"
FILES = "If a file is misread"


class Described(NamedTuple):
    """How `help()` and the command present an option."""

    task: str
    text: str
    kind: Any = str  # of the flag's value
    metavar: str | None = None
    flags: tuple[str, ...] = ()  # if it is not just the option's name with dashes


def option(task: str, text: str, default: Any = None, **of_the_flag: Any) -> Any:
    """Declare a field of `Reading`. That gives `load` its argument and its help, and the command its flag."""
    return field(default=default, metadata={"described": Described(task, text, **of_the_flag)})


@dataclass
class Reading:
    """Each option is declared and checked once, here. A layer is a file or a frame."""

    path: LayerLike | Graph
    format: str | None = option(FILES, "The format, where the content does not show it: see docs/formats.md.")
    _: KW_ONLY

    # Side files, and the terms of the instance
    costs: FilePath | None = option(
        THINGS, "A file of costs, or of those that differ from the main file's.", kind=Path
    )
    groups: FilePath | None = option(
        REQUESTS, "A file of groups. They make a graph group Steiner.", kind=Path
    )
    pairs: LayerLike | Iterable[Any] = option(
        REQUESTS, "Pairs of nodes or of positions to be joined. They pose Steiner forest.", metavar="FILE"
    )
    order: FilePath | None = option(REQUESTS, "A file with the order of arrival.", kind=Path)
    positions: FilePath | None = option(MAPS, "A table of nodes with their x and y.", kind=Path)
    root: Label | LayerLike = option(
        THINGS,
        "The root: a node, a layer of points, or LON,LAT. The command takes it several times.",
        kind=list[str],
    )
    roots: Given[Iterable[Label | LayerLike] | LayerLike] = ABSENT  # It becomes a list, which has any `root`.
    built: LayerLike | Built = option(
        THINGS, "What is already built, and so free: a file, a layer or a column.", metavar="FILE|COLUMN"
    )
    penalty: Given[str | Each] = option(
        REQUESTS, "What it costs to decline a request: a number or a column.", metavar="NUMBER|COLUMN"
    )
    times: str | Each = option(
        REQUESTS, "For set cover, how many sets must hold an element.", metavar="NUMBER|COLUMN"
    )

    # What a table leaves in doubt
    weight: str | None = option(
        THINGS, "The column or attribute that holds the costs, or 'none' for unit costs."
    )
    encoding: str | None = option(FILES, "The text encoding, where a file does not show its own.")
    source: str | int | None = option(FILES, "The column of an edge's first end, by name or from 1.")
    target: str | int | None = option(FILES, "The column of its second end.")
    header: bool | None = option(
        FILES, "Whether a table's first row is a header.", kind=bool, flags=("--header/--no-header",)
    )
    separator: str | None = option(FILES, "What separates a table's cells: a character, 'tab' or 'space'.")
    comment: str | None = option(FILES, "What starts a comment in a table, or 'none'.")
    part: str | None = option(
        FILES, "The sheet, file in an archive, or graph to read.", flags=("--part", "--sheet")
    )
    relax: bool = option(
        FILES,
        "Allow fractions of a model's whole variables, or leave out an STP file's other sections.",
        kind=bool,
        flags=("--relax",),
        default=False,
    )

    # Maps and dates
    points: LayerLike = option(
        REQUESTS, "Places that ask to be served, as a layer or a table.", metavar="FILE"
    )
    sites: LayerLike = option(THINGS, "Places that can be bought. Without them, edges are.", metavar="FILE")
    site_cost: float | str | None = option(
        THINGS, "What it costs to open a site: a number or a column.", metavar="NUMBER|COLUMN"
    )
    radius: float | None = option(THINGS, "How far a site or a point reaches along the network.", kind=float)
    time: str | None = option(
        REQUESTS, "The column of the requests' times, 'auto' or 'none'.", metavar="COLUMN"
    )
    day_first: bool | None = option(
        REQUESTS, "How to read a date such as 03/04/2024.", kind=bool, flags=("--day-first/--month-first",)
    )
    crs: object = option(MAPS, "The network's coordinate system, such as EPSG:25832, or 'metres'.")
    points_crs: object = option(MAPS, "That of the points, and of any sites or roots that name none.")
    swap: Given[str | Iterable[str] | None] = option(
        MAPS,
        "Swap x and y of network, points, premises, sites, pairs or root.",
        kind=list[str],
        metavar="LAYER",
    )
    spacing: float | None = option(
        MAPS, "Cut a map's lines into edges of at most so many metres. The default is 20.", kind=float
    )
    tolerance: float | None = option(
        MAPS, "Join loose ends to lines within so many metres. The default is 0.5.", kind=float
    )
    max_distance: float | None = option(
        MAPS, "How far a point may be from the network. The default is 1000 m or more.", kind=float
    )
    join: str | None = option(
        MAPS, "Where lines join: at shared 'vertices', also at 'ends' (the default), or also at 'crossings'."
    )
    coordinates: str | None = option(
        MAPS, "The columns of x and y in tables, or one that holds both.", metavar="X,Y"
    )
    skip_unplaced: bool = option(
        MAPS,
        "Leave out rows that have no position, with a note.",
        kind=bool,
        flags=("--skip-unplaced",),
        default=False,
    )
    streets: str | None = option(
        MAPS, "OpenStreetMap's streets to take: all, or as in service or -footway,-path.", metavar="KINDS"
    )
    buildings: str | None = option(
        MAPS,
        "Its buildings to take, likewise. By default garages and the like are left out.",
        metavar="KINDS",
    )

    # A roll-out. Once they are checked, the amounts that may name a column are each a `Formula`.
    premises: LayerLike = option(MONEY, "Places that may order, as a layer or a table.", metavar="FILE")
    take_up: Given[Amount] = option(
        MONEY, "The chance that each of the premises orders: a number or a column.", metavar="NUMBER|COLUMN"
    )
    revenue: Given[Amount] = option(
        MONEY,
        "What a served order brings: a number, a column, or as in 0.9*heat_kwh.",
        metavar="NUMBER|COLUMN",
    )
    cost_per_metre: Given[Amount] = option(
        MONEY, "What a metre along a street costs: a number or a column.", metavar="NUMBER|COLUMN"
    )
    connection_cost: Given[Amount] = option(
        MONEY, "What is paid for each customer who is joined: a number or a column.", metavar="NUMBER|COLUMN"
    )
    drop_cost_per_metre: float | None = option(
        MONEY,
        "What a metre from the street to the house costs. A house may then join any street within --radius.",
        kind=float,
    )
    fixed_cost: float | None = option(MONEY, "What is paid once, at the start.", kind=float)
    years: int | None = option(MONEY, "Makes the revenue yearly, for so many years from joining.", kind=int)
    discount: Given[Amount] = option(
        MONEY, "The yearly rate at which that revenue is discounted, such as 5%.", metavar="RATE"
    )
    until: str | date | None = option(
        MONEY, "The date until which orders come, and by which any take-up is expected.", metavar="DATE"
    )
    sales_curve: Given[FilePath | Shares] = option(
        MONEY,
        "The share of all orders that is due by some dates: a table, or as in 2027-06-30=60%,2027-12-31=1.",
        metavar="FILE|POINTS",
    )
    wait: Given[Duration] = option(
        MONEY,
        "How long an order may wait, such as '6 months', or the column of the orders' deadlines.",
        metavar="TIME|COLUMN",
    )
    max_loss: float | None = option(
        MONEY, "The profit so far never falls below minus this sum, whatever the orders.", kind=float
    )
    at_risk: float | None = option(
        MONEY,
        "A sum that may be spent on top of the guarantee, to build early. "
        "It is no limit on the loss: --max-loss is.",
        kind=float,
    )
    currency: str | None = option(MONEY, "The unit of money, such as EUR, for the summary and the report.")

    def __post_init__(self) -> None:
        if self.root is not None and self.roots is not None:
            raise InputError("give root or roots, not both")
        if self.roots is None:
            self.roots = [] if self.root is None else [self.root]
        else:
            self.roots = [self.roots] if is_layer(self.roots) else list(each(self.roots, "roots"))
        self._check_money()
        self._check_waiting()
        self._check_tariff()
        self._check_maps()

    def _check_money(self) -> None:
        for name in ("take_up", "revenue", "cost_per_metre", "connection_cost"):
            setattr(self, name, read_formula(getattr(self, name), "--" + name.replace("_", "-")))
        if self.at_risk is not None:
            self.at_risk = amount(self.at_risk, "--at-risk")
        if self.take_up and self.take_up.column is None and self.take_up.factor > 1:
            raise InputError(
                f"--take-up is {self.take_up.factor:g}; it must be from 0 to 1, as 0.4 is for 40%"
            )
        if self.premises is not None and self.take_up is None:
            raise InputError("--premises needs --take-up, the share of them that is expected to order")
        if self.premises is None and self.take_up is not None:
            raise InputError("--take-up says how many of --premises order; give those")
        if self.revenue is not None:
            if self.penalty is not None:
                raise InputError("--revenue is the penalty for declining, so --penalty cannot be given too")
            self.penalty = self.revenue.column or self.revenue.factor
        if (given := self.site_cost) is not None and not is_name(given):
            self.site_cost = amount(float(given) if isinstance(given, str) else given, "site_cost")

    def _check_tariff(self) -> None:
        for name in TARIFF:
            if getattr(self, name) is not None and self.revenue is None:
                raise InputError(f"--{name.replace('_', '-')} is set against --revenue; give that too")
        self.fixed_cost = amount(self.fixed_cost or 0.0, "--fixed-cost")
        if self.drop_cost_per_metre is not None:
            self.drop_cost_per_metre = amount(self.drop_cost_per_metre, "--drop-cost-per-metre")
        if self.max_loss is not None and self.fixed_cost > self.max_loss:
            raise InputError(
                "--fixed-cost is paid before any order comes, so --max-loss must be at least as much"
            )

        if self.years is not None and amount(self.years, "--years") not in range(1, MOST_YEARS + 1):
            raise InputError(f"--years is {self.years}; it must be a whole number from 1 to {MOST_YEARS}")
        if self.discount is not None and self.years is None:
            raise InputError("--discount is for a yearly revenue; say for how many --years it is paid")
        rate = read_formula(self.discount or 0.0, "--discount")
        if rate is None or rate.column is not None or rate.factor >= 1:
            raise InputError(f"--discount is {self.discount}; it must be a rate under 1, such as 0.05 or 5%")
        self.discount = rate.factor

    @property
    def tariff(self) -> Tariff | None:
        """It is None if each request's penalty is just its revenue, and there is no fixed cost."""
        if not any(getattr(self, name) for name in TARIFF) and self.drop_cost_per_metre is None:
            return None
        connection = self.connection_cost
        usual = connection.factor if connection and connection.column is None else 0.0
        return Tariff(self.fixed_cost or 0.0, self.years and int(self.years), self.discount, usual)

    def _check_waiting(self) -> None:
        if self.wait is not None and self.deadline_column is None:
            read_wait(self.wait, "--wait")
        if self.max_loss is not None:
            self.max_loss = amount(self.max_loss, "--max-loss")
            if self.at_risk:
                raise InputError(
                    "--max-loss takes the place of the guard, which --at-risk loosens; give only one"
                )

    @property
    def deadline_column(self) -> str | None:
        """The column that `wait` names, if it is no length of time."""
        return self.wait if names_a_column(self.wait) else None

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
        given = (
            self.points,
            self.sites,
            self.premises,
            self.radius,
            self.cost_per_metre,
            self.drop_cost_per_metre,
        )
        return any(value is not None for value in given)

    def main_options(self) -> Options:
        """Return what the parsers of the main file need of all this."""
        requests = (self.groups, self.pairs, self.points, self.sites, self.premises)
        shared = {each.name: getattr(self, each.name) for each in fields(Options) if each.name in DESCRIBED}
        shared["weight"] = None if self.weight is None else str(self.weight)
        if not isinstance(self.site_cost, float) or self.sites is not None:
            shared["site_cost"] = None
        return Options(
            **shared,
            is_priced=self.costs is not None or self.site_cost is not None,
            is_rooted=bool(self.roots) or any(side is not None for side in requests),
            may_decline=self.penalty is not None,
            aside=self._columns_named(),
        )

    def _columns_named(self) -> dict[str, str]:
        """Return the columns that the options name, by their roles."""
        named = {"built": self.built} if isinstance(self.built, str) and not is_input(self.built) else {}
        if self.points is None and str(self.time).lower() != "none":
            named["time"] = str(self.time)
        if self.connection_cost is not None and self.connection_cost.column is not None:
            named["connection"] = self.connection_cost.column
        if self.deadline_column is not None:
            named["deadline"] = self.deadline_column
        return named | {
            role: getattr(self, role) for role in ("penalty", "times") if is_name(getattr(self, role))
        }


DESCRIBED: dict[str, Described] = {
    each.name: each.metadata["described"] for each in fields(Reading) if each.metadata
}

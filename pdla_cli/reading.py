"""The flags that say how to read an instance, which several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

Command = Callable[..., None]
FLAGS: dict[str, tuple[Any, Any]] = {  # `load`'s arguments
    "costs": (Path, Option(help="Costs, or those that differ from the file's, as a table or JSON.")),
    "groups": (Path, Option(help="Groups, as a table or JSON. They make a graph group Steiner.")),
    "pairs": (
        str,
        Option(metavar="FILE", help="Pairs of nodes or of positions to be joined. They pose Steiner forest."),
    ),
    "order": (Path, Option(help="The order of arrival, as a table or JSON.")),
    "positions": (Path, Option(help="A table of nodes with their x and y.")),
    "root": (
        list[str],
        Option(help="The root: a node, a file of points, or LON,LAT. Repeat it for several."),
    ),
    "built": (str, Option(metavar="FILE|COLUMN", help="What is already built, and so free.")),
    "penalty": (str, Option(metavar="NUMBER|COLUMN", help="What it costs to decline a request.")),
    "times": (str, Option(metavar="NUMBER|COLUMN", help="Set cover: how many sets must hold an element.")),
    "weight": (str, Option(help="The column or attribute that holds the costs, or 'none' for unit costs.")),
    "source": (str, Option(help="The column of an edge's first end, by name or from 1.")),
    "target": (str, Option(help="The column of its second end.")),
    "header": (bool, Option("--header/--no-header", help="Whether a table's first row is a header.")),
    "separator": (str, Option(help="What separates a table's cells: a character, 'tab' or 'space'.")),
    "comment": (str, Option(help="What starts a comment in a table, or 'none'.")),
    "part": (str, Option("--part", "--sheet", help="The sheet, file in an archive, or graph to read.")),
    "relax": (
        bool,
        Option(
            "--relax",
            help="Allow fractions of a model's whole variables, or leave out an STP file's other sections.",
        ),
    ),
    "points": (str, Option(metavar="FILE", help="Places that ask to be served, as a layer or a table.")),
    "sites": (str, Option(metavar="FILE", help="Places that can be bought. Without them, edges are.")),
    "radius": (float, Option(help="How far a site or a point reaches along the network.")),
    "site_cost": (str, Option(metavar="NUMBER|COLUMN", help="What it costs to open a site.")),
    "premises": (str, Option(metavar="FILE", help="Places that may order, as a layer or a table.")),
    "take_up": (str, Option(metavar="NUMBER|COLUMN", help="The chance that each of the premises orders.")),
    "until": (str, Option(metavar="DATE", help="The date by which that take-up is expected.")),
    "revenue": (
        str,
        Option(metavar="NUMBER|COLUMN", help="What a served order brings. It may be as in 0.9*heat_kwh."),
    ),
    "cost_per_metre": (str, Option(metavar="NUMBER|COLUMN", help="What a metre along a street costs.")),
    "at_risk": (float, Option(help="A sum that may be spent on top of the guarantee, to build early.")),
    "currency": (str, Option(help="The unit of money, such as EUR, for the summary and the report.")),
    "time": (str, Option(metavar="COLUMN", help="The column of the requests' times, or 'none'.")),
    "day_first": (bool, Option("--day-first/--month-first", help="How to read a date such as 03/04/2024.")),
    "crs": (str, Option(help="The network's coordinate system, such as EPSG:25832, or 'metres'.")),
    "points_crs": (str, Option(help="That of the points, and of any sites or roots that name none.")),
    "swap": (
        list[str],
        Option(metavar="LAYER", help="Swap x and y of network, points, premises, sites, pairs or root."),
    ),
    "spacing": (float, Option(help="Cut a map's lines into edges of at most so many metres. [default: 20]")),
    "tolerance": (float, Option(help="Join loose ends to lines within so many metres. [default: 0.5]")),
    "join": (str, Option(help="Where lines join: vertices, also ends, or also crossings. [default: ends]")),
    "coordinates": (
        str,
        Option(metavar="X,Y", help="The columns of x and y in tables, or one that holds both."),
    ),
    "skip_unplaced": (
        bool,
        Option("--skip-unplaced", help="Leave out rows that have no position, with a note."),
    ),
    "streets": (
        str,
        Option(
            metavar="KINDS", help="OpenStreetMap's streets to take: all, or as in service or -footway,-path."
        ),
    ),
    "buildings": (
        str,
        Option(
            metavar="KINDS", help="Its buildings to take, likewise. [default: all but garages and the like]"
        ),
    ),
    "max_distance": (
        float,
        Option(help="How far a point may be from the network. [default: 1000 m or more]"),
    ),
    "format": (str, Option(help="The format, where the content does not show it: see docs/formats.md.")),
    "encoding": (str, Option(help="The text encoding, where a file does not show its own.")),
}

ROLL_OUT = ("premises", "take_up", "until", "revenue", "at_risk", "currency")


def flags_for(reading: dict[str, Any]) -> list[str]:
    """Arguments of `load` as the command's flags."""
    flags: list[str] = []
    for name, value in reading.items():
        flags += [f"--{name}" if value else f"--no-{name}"] if name == "header" else [f"--{name}", str(value)]
    return flags


def reads(*, but: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command these flags in place of its parameter `reading`, which gets their values as a dict."""
    names = [name for name in FLAGS if name not in but]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def flagged(**given: Any) -> None:
            reading = {name: given.pop(name) for name in names}
            reading["swap"] = reading["swap"] or None
            roots = reading["root"] or [None]
            reading |= {"root": None, "roots": roots} if len(roots) > 1 else {"root": roots[0], "roots": None}
            command(reading=reading, **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        kinds: dict[str, Any] = {name: Annotated[FLAGS[name][0] | None, FLAGS[name][1]] for name in names}
        own += [
            inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kinds[n])
            for n in names
        ]
        vars(flagged)["__signature__"] = inspect.Signature(own)
        flagged.__annotations__ = {p.name: p.annotation for p in own}
        return flagged

    return decorate

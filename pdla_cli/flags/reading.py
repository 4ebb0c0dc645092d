"""The flags that say how to read an instance, which several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from pdla_datasets.reading import DESCRIBED, TARIFF, Described

Command = Callable[..., None]

ROLL_OUT = (
    "premises",
    "take_up",
    "until",
    "sales_curve",
    "wait",
    "revenue",
    "at_risk",
    "max_loss",
    "currency",
    *TARIFF,
)


def flag_of(name: str) -> str:
    """Return the flag of an option."""
    return "--root" if name == "roots" else f"--{name.replace('_', '-')}"


def flags_for(reading: dict[str, Any]) -> list[str]:
    """Return arguments of `load` as the command's flags."""
    flags: list[str] = []
    for name, value in reading.items():
        flags += [f"--{name}" if value else f"--no-{name}"] if name == "header" else [f"--{name}", str(value)]
    return flags


def _parameter(name: str, described: Described) -> inspect.Parameter:
    """Return the parameter from which typer makes an option's flag."""
    flag = Option(*described.flags, help=described.text, metavar=described.metavar)
    annotation: Any = Annotated[described.kind | None, flag]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def reads(*, but: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command these flags in place of its parameter `reading`, which gets their values as a dict."""
    names = [name for name in DESCRIBED if name not in but]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def flagged(**given: Any) -> None:
            reading = {name: given.pop(name) for name in names}
            reading["swap"] = reading["swap"] or None
            roots = reading["root"] or [None]
            reading |= {"root": None, "roots": roots} if len(roots) > 1 else {"root": roots[0], "roots": None}
            command(reading=reading, **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        own += [_parameter(name, DESCRIBED[name]) for name in names]
        vars(flagged)["__signature__"] = inspect.Signature(own)
        flagged.__annotations__ = {p.name: p.annotation for p in own}
        return flagged

    return decorate

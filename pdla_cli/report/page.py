"""Gather a run's figures, and put them into the template with its script and style."""

import base64
import hashlib
import html
import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pdla_cli.output import accounts
from pdla_core import Forecast, Result
from pdla_core.results import purchase_columns
from pdla_core.storage.files import write_text
from pdla_datasets import Instance
from pdla_datasets.instance import answered_at_once, problem_of
from pdla_datasets.maps.writing import streets_of
from pdla_learn.problems import advised_by, solve

from .drawing import chance_map, map_of

STEPS = 20_000  # at which the cost is kept. A longer run keeps evenly spaced ones.
NAME = 80  # characters of a label
NOT_SHOWN = ("problem", "variables", "chosen", "built_before", "assignments", "declined", "explanations")


class Run(NamedTuple):
    instance: Instance
    result: Result  # with its history
    advice: Any
    bounds: list[tuple[int, float]]  # the lower bound after some numbers of requests


def _advised(run: Run) -> dict[Any, float]:
    panel = run.advice if isinstance(run.advice, list) else [run.advice]
    pieces = [piece if isinstance(piece, Forecast | Result) else dict(piece) for piece in panel]
    return advised_by(run.instance, pieces)


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.10g}") for value in np.asarray(values, float).tolist()]


def _unexplained(instance: Instance) -> Instance:
    plain = answered_at_once(instance)
    plain.currency = None
    return plain


def _reasons(result: Result, steps: Any) -> dict[int, Any]:
    """Return the explanation of the latest request at each step, by the number that have been served."""
    shown = set(steps.tolist())
    return {
        each.request + 1: list(accounts.explained(each).values())
        for each in getattr(result, "explanations", [])
        if each.request + 1 in shown
    }


def _size(instance: Instance, labels: list[Any], on_streets: Any) -> float:
    """Return their metres, or else their number."""
    streets = on_streets and streets_of(instance, labels)
    return sum(streets[1]) if streets else len(labels)


def _replay(run: Run) -> dict[str, Any]:
    result = run.result
    count = run.result.requests
    columns = purchase_columns(run.result)
    labels = columns.get("label")
    if labels is None:
        labels = list(
            zip(*(columns[part] for part in ("tree", "source", "target") if part in columns), strict=True)
        )
    names = [str(label) if "label" in columns else " – ".join(map(str, label)) for label in labels]
    streets = streets_of(run.instance, labels) if "source" in columns else None
    if streets is not None:
        names = [name or "a street with no name" for name in streets[0]]
    steps = np.unique(np.linspace(0, count, min(count, STEPS) + 1).round().astype(int))
    rounding: dict[str, Any] = {} if getattr(result, "integral", True) else {"rounding": None}
    greedy = solve(_unexplained(run.instance), method="greedy", **rounding)
    advised = {}
    on_bought = None
    if run.advice is not None:
        advised = _advised(run)
        identity = problem_of(run.instance).things.identity
        values = {identity(label): value for label, value in advised.items()}
        on_bought = _rounded([values.get(identity(label), 0.0) for label in labels])
    return {
        "requests": count,
        "steps": steps.tolist(),
        "cost": _rounded(np.append(0, result.cost_history)[steps]),
        "greedy": _rounded(np.append(0, greedy.cost_history)[steps]),
        "bounds": run.bounds,
        "declined": getattr(result, "declined", []),
        "reasons": _reasons(result, steps),
        "bought": {
            "name": [name[:NAME] for name in names],
            "amount": _rounded(columns.get("cost", columns.get("value"))),
            "metres": streets and _rounded(streets[1]),
            "amountIs": "Cost" if "cost" in columns else "Value",
            "request": columns.get("request"),
            "advised": on_bought,
        },
        "advisedInAll": _size(
            run.instance, [label for label, value in advised.items() if value >= 0.1], streets
        ),
        "map": map_of(run.instance, result, labels, advised),
    }


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _permit(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _write_page(path: Path, kind: str, title: str, instance: Instance, data: dict[str, Any]) -> None:
    """`kind` names the page's own HTML and script. Its policy lets it load nothing, and run only that."""
    title = f"{title} for {instance.name or 'an instance'}"
    words = {"onTheGround": accounts.is_on_the_ground(instance), "unit": ""}
    words |= {"unit": accounts.cost_unit(instance)} if words["onTheGround"] else {}
    data = data | {"notes": instance.notes, "words": words}
    script = "".join(map(_asset, ("charts.js", "map.js", f"{kind}.js")))
    style = _asset("page.css")
    permits = f"script-src {_permit(script)}; style-src {_permit(style)}"
    parts = {
        "policy": f"default-src 'none'; img-src data:; {permits}",
        "title": html.escape(title.encode(errors="replace").decode()),
        "style": style,
        "script": script,
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False, default=str).replace("<", "\\u003c"),
    }
    page = (
        _asset("page.html")
        .replace("{{sections}}", _asset(f"{kind}.html"))
        .replace("{{map}}", _asset("map.html"))
    )
    write_text(path, re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], page))


def write_report(path: Path, run: Run, figures: dict[str, Any]) -> None:
    """`figures` are those of `--json`."""
    figures = {name: value for name, value in figures.items() if name not in NOT_SHOWN}
    title = "Backtest" if "periods" in figures else "Plan"
    _write_page(path, "replay", title, run.instance, {"figures": figures, "replay": _replay(run)})


def write_simulation(
    path: Path, instance: Instance, chance: dict[Any, float], figures: dict[str, Any], tables: dict[str, Any]
) -> None:
    likely = {label: value for label, value in chance.items() if value > 0}
    streets = streets_of(instance, list(likely)) if problem_of(instance).things.are_lines else None
    things = {
        "chance": list(likely.values()),
        "name": [str(name)[:NAME] for name in (streets[0] if streets else likely)],
        "metres": streets and _rounded(streets[1]),
    }
    data = {"figures": figures, "tables": tables, "things": things, "map": chance_map(instance, likely)}
    _write_page(path, "simulation", "Outlook", instance, data)

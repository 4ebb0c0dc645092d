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

from pdla_core import Forecast, Result
from pdla_core.inputs.advice import read_advice
from pdla_core.storage.files import write_text
from pdla_datasets import Instance
from pdla_learn.problems import solve, solver_for

from .drawing import map_of

STEPS = 20_000  # at which the cost is kept. A longer run keeps evenly spaced ones.
NAME = 80  # characters of a label


class Run(NamedTuple):
    instance: Instance
    result: Result  # with its history
    advice: Any
    bounds: list[tuple[int, float]]  # the lower bound after some numbers of requests


def _advised(run: Run) -> tuple[Any, Any]:
    """The labels, and the advice on each: the most of any adviser, or a forecast's plan."""
    solver = solver_for(run.instance, method="greedy", history=False)
    labels, values = solver._labels, np.zeros(len(solver._labels))
    for piece in run.advice if isinstance(run.advice, list) else [run.advice]:
        given = piece if isinstance(piece, Forecast | Result) else dict(piece)
        plan = read_advice(given, labels, solver._advice_bound(), solver._seer()).values[:, 0]
        values = np.maximum(values, plan)
    return labels, values


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.10g}") for value in np.asarray(values, float).tolist()]


def _replay(run: Run) -> dict[str, Any]:
    result, count, columns = run.result, run.result.requests, run.result._columns()
    labels = columns.get("label")
    if labels is None:
        labels = list(
            zip(*(columns[part] for part in ("tree", "source", "target") if part in columns), strict=True)
        )
    names = (str(label) if "label" in columns else " – ".join(map(str, label)) for label in labels)
    steps = np.unique(np.linspace(0, count, min(count, STEPS) + 1).round().astype(int))
    rounding: dict[str, Any] = {} if getattr(result, "integral", True) else {"rounding": None}
    greedy = solve(run.instance, method="greedy", **rounding)
    advised, on_bought = {}, None
    if run.advice is not None:
        variables, values = _advised(run)
        kept = np.flatnonzero(values)
        advised = dict(zip(variables.names(kept), values[kept].tolist(), strict=True))
        on_bought = _rounded(values[np.array([variables.find(label) for label in labels], int)])
    return {
        "requests": count,
        "steps": steps.tolist(),
        "cost": _rounded(np.append(0, result.cost_history)[steps]),
        "greedy": _rounded(np.append(0, greedy.cost_history)[steps]),
        "bounds": run.bounds,
        "declined": getattr(result, "declined", []),
        "bought": {
            "name": [name[:NAME] for name in names],
            "amount": _rounded(columns.get("cost", columns.get("value"))),
            "amountIs": "Cost" if "cost" in columns else "Value",
            "request": columns.get("request"),
            "advised": on_bought,
        },
        "advisedInAll": sum(value >= 0.1 for value in advised.values()),
        "map": map_of(run.instance, result, labels, advised),
    }


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _permit(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def write_report(path: Path, run: Run, figures: dict[str, Any]) -> None:
    """`figures` are those of `--json`. The page's policy lets it load nothing, and run only its script."""
    figures = {
        name: value for name, value in figures.items() if name not in ("chosen", "assignments", "declined")
    }
    title = f"{'Backtest' if 'periods' in figures else 'Plan'} for {run.instance.name or 'an instance'}"
    data = {"figures": figures, "notes": run.instance.notes, "replay": _replay(run)}
    script, style = "".join(map(_asset, ("charts.js", "map.js", "page.js"))), _asset("page.css")
    permits = f"script-src {_permit(script)}; style-src {_permit(style)}"
    parts = {
        "policy": f"default-src 'none'; img-src data:; {permits}",
        "title": html.escape(title.encode(errors="replace").decode()),
        "style": style,
        "script": script,
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False, default=str).replace("<", "\\u003c"),
    }
    write_text(path, re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], _asset("page.html")))

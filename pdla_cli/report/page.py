"""Gather a run's figures, and put them into the template with its script and style."""

import base64
import hashlib
import html
import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from pdla_cli.output import money
from pdla_cli.output.words import cost_unit, is_on_the_ground
from pdla_core.storage.files import write_text
from pdla_datasets import Instance
from pdla_datasets.instance import problem_of
from pdla_learn import Simulation

from .drawing import chance_map
from .names import names_and_metres
from .replay import Run, replay_of, rounded

NOT_SHOWN = ("problem", "variables", "chosen", "built_before", "assignments", "declined", "explanations")

# The scripts of each kind of page, in the order in which they run
SHARED = ("page.js", "charts.js", "map.js", "finding.js")
SCRIPTS = {
    "replay": (*SHARED, "headline.js", "orders.js", "purchases.js", "replay.js"),
    "simulation": (*SHARED, "simulation.js"),
}


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _permit(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _cash(instance: Instance, figures: dict[str, Any]) -> dict[str, Any] | None:
    if "years" not in figures:
        return None
    return {"table": money.years_table(figures), "rows": money.cash_rows(instance, figures)}


def _write_page(path: Path, kind: str, title: str, instance: Instance, data: dict[str, Any]) -> None:
    """`kind` names the page's own HTML and script. Its policy lets it load nothing, and run only that."""
    title = f"{title} for {instance.name or 'an instance'}"
    words = {"onTheGround": is_on_the_ground(instance), "unit": ""}
    words |= {"unit": cost_unit(instance)} if words["onTheGround"] else {}
    data = data | {"notes": instance.notes, "words": words, "cash": _cash(instance, data["figures"])}
    script = "\n".join(map(_asset, SCRIPTS[kind]))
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
    title = "Backtest" if "periods" in figures else "Status" if "counts" in figures else "Plan"
    data = {"figures": figures | {"assumptions": run.assumptions}, "replay": replay_of(run)}
    _write_page(path, "replay", title, run.instance, data)


def write_simulation(
    path: Path, instance: Instance, found: Simulation, figures: dict[str, Any], tables: dict[str, Any]
) -> None:
    likely = {label: chance for label, chance in found.chance.items() if chance > 0}
    things = names_and_metres(instance, list(likely), problem_of(instance).things.are_lines)
    things |= {"chance": list(likely.values()), "turn": rounded([found.turn[label] for label in likely])}
    data = {"figures": figures, "tables": tables, "things": things, "map": chance_map(instance, likely)}
    _write_page(path, "simulation", "Outlook", instance, data)

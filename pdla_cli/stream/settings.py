"""What a stream began with. A restart may leave any of it out, and may change none of it."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pdla_cli.flags.defaults import DEFAULTS
from pdla_cli.job import Job
from pdla_core import Forecast, InputError, Premises
from pdla_core.inputs.checks import frozen
from pdla_core.online.loop import RequestLoop
from pdla_datasets.problems.record import OF_ROLL_OUTS, PROBLEMS, TERMS
from pdla_datasets.reading import DESCRIBED, names_a_column
from pdla_datasets.text.map_files import UNCHECKED, is_input

from .forms import FORMS
from .requests import USUAL_TERMS

GIVEN_ANEW = ("costs", "groups", "pairs", "order", "positions", "points", "sites", "time")
READING = tuple(name for name in DESCRIBED if name not in (*GIVEN_ANEW, "root", "built", *USUAL_TERMS))
LAYER_FILES = ("premises", "sites", "positions")  # They are kept by path, and may move.
FIXED_READING = ("currency", "radius")  # They change what answers mean, and no fingerprint shows them.
SHOWN = (
    *DEFAULTS,
    "root",
    "roots",
    *USUAL_TERMS,
    "revenue",
    "at_risk",
    *OF_ROLL_OUTS,
    *FIXED_READING,
)  # in an error
WITHOUT_FILE = "leave out the file to carry on with what the state holds"
Settings = dict[str, Any]


def _fingerprint(items: Iterable[Any]) -> str:
    return hashlib.sha256(json.dumps(sorted(map(json.dumps, items))).encode()).hexdigest()


def _costs_fingerprint(prices: Iterable[tuple[Any, ...]]) -> str:
    return _fingerprint((sorted(map(str, names)), float(cost)) for *names, cost in prices)


def _advice_fingerprint(advice: Any) -> str:
    if isinstance(advice, Premises):
        fields = [advice.requests, advice.take_up, advice.penalty, str(advice.until)]
        return _fingerprint([json.dumps(fields, default=np.ndarray.tolist)])
    forecast = advice if isinstance(advice, Forecast) else getattr(advice, "forecast", None)
    items = [] if advice is forecast else list(advice.items())
    if forecast is not None:
        weights = None if forecast.weights is None else forecast.weights.tolist()
        items.append((forecast.count, weights, repr(forecast.requests)))
    return _fingerprint(items)


def _check_can_be_streamed(job: Job) -> None:
    if job.instance.problem not in FORMS:
        raise InputError(f"{job.file}: a {job.instance.problem} instance cannot be streamed")
    if job.reading["revenue"] is not None and not job.solvers.takes_forecasts:
        raise InputError("this stream keeps no account of --revenue; give it as --penalty")


def _prices(job: Job) -> list[tuple[Any, ...]]:
    """Return the names and the cost of each thing that is not built."""
    _check_can_be_streamed(job)
    things = job.problem.things
    built = {frozenset(things.names_in(label)) for label in job.instance.built or ()}
    return [price for price in things.prices(job.instance) if frozenset(price[:-1]) not in built]


def _usual(job: Job, name: str) -> Any:
    """Return a term's value for all of a stream's requests.

    The penalties and times of the file's own requests go with those.
    """
    if not isinstance(value := vars(job.instance).get(name), list):
        return value
    if job.reading[name] is not None:
        raise InputError(f'in a stream --{name} is one number for all; a line may have its own "{name}"')
    return None


def settings_of(job: Job) -> Settings:
    """Return what a stream begins with. The file's requests and their order are no part of this."""
    panel = job.advice if isinstance(job.advice, list) else [{} if job.advice is None else job.advice]
    return job.options | {
        "problem": job.instance.problem,
        "costs": _costs_fingerprint(_prices(job)),
        "root": job.instance.root,
        "roots": job.instance.roots,
        "built": job.instance.built and json.loads(json.dumps(job.instance.built)),
        **{name: _usual(job, name) for name in USUAL_TERMS},
        "revenue": job.reading["revenue"],
        "at_risk": job.instance.at_risk or None,
        "max_loss": job.instance.max_loss,
        "wait": job.reading["wait"],
        "until": job.instance.until and str(job.instance.until),
        "sales_curve": _curve_text(job),
        "advice": list(map(_advice_fingerprint, panel)),
        "reading": {name: job.reading[name] for name in READING}
        | {"costs": job.reading["costs"] is not None, "sales_curve": _curve_text(job)}
        | _layer_files(job),
    }


def _curve_text(job: Job) -> str | None:
    """Return the sales curve as `--sales-curve` takes it, so that a restart needs no file for it."""
    points = job.instance.sales_curve
    return points and ",".join(f"{date}={share!r}" for date, share in sorted(points))


def _layer_files(job: Job) -> dict[str, str | None]:
    return {name: job.reading[name] and os.path.abspath(job.reading[name]) for name in LAYER_FILES}


def moved_files(job: Job, stored: Settings) -> dict[str, str | None]:
    """Return the files that a restart has given under other paths.

    `check_unchanged` has judged their content.
    """
    if "reading" not in stored:
        return {}
    return {name: path for name, path in _layer_files(job).items() if path != stored["reading"].get(name)}


def _check_files(reading: dict[str, Any], stored: Settings) -> None:
    """The files that a restart leaves out must be where the state has them."""
    kept = stored.get("reading", {})
    for name in LAYER_FILES:
        path = kept.get(name)
        if reading[name] is None and path and not (is_input(path) or is_input(path.rpartition(":")[0])):
            raise InputError(f"{path}: this stream's --{name} file is gone; pass --{name} with its new place")


def stream_job(
    file: Path, reading: dict[str, Any], advice: list[Path] | None, options: dict[str, Any]
) -> Job:
    """Return the job of a stream. A column of deadlines is a field of its lines, and is in no file."""
    job = Job(file, reading | {"wait": None} if names_a_column(reading["wait"]) else reading, advice, options)
    job.reading = reading
    return job


def resumed_job(
    file: Path, reading: dict[str, Any], advice: list[Path] | None, options: dict[str, Any], stored: Settings
) -> Job:
    """Return the job that a command line asks for, with the stored settings in its gaps."""
    _check_files(reading, stored)
    kept = {name: stored.get("reading", {}).get(name) for name in (*READING, *LAYER_FILES)}
    if "streets" not in stored.get("reading", {}):  # It keeps any OpenStreetMap data as it first read it.
        kept |= {"streets": UNCHECKED, "buildings": UNCHECKED}
    if "join" not in stored.get("reading", {}):  # Its map had junctions only at vertices, and keeps to that.
        kept["join"] = "vertices"
    kept |= FORMS[stored["problem"]].reading
    if reading["root"] is None and reading["roots"] is None:
        kept |= {"roots": stored["roots"]} if stored.get("roots") else {"root": stored["root"]}
    reading = reading | {name: value for name, value in kept.items() if reading[name] is None}
    options = {name: stored[name] for name in DEFAULTS} | options
    if "reading" not in stored and reading["weight"] is None and reading["costs"] is None:
        # Version 1 took unit costs for some files whose own are now found.
        with contextlib.suppress(InputError):
            job = Job(file, reading | {"weight": "none"}, advice, options)
            if settings_of(job)["costs"] == stored["costs"]:
                return job
    try:
        return stream_job(file, reading, advice, options)
    except InputError as error:
        raise InputError(f"{error}; {_remedy(reading, stored)}") from None


def _remedy(reading: dict[str, Any], stored: Settings) -> str:
    """Versions before 5 did not keep the path of the sites, and coordinates cannot do without them."""
    may_have_had_sites = PROBLEMS[stored["problem"]].things.field == "costs"
    if may_have_had_sites and reading["sites"] is None and "sites" not in stored.get("reading", {}):
        return f"if it began with --sites, pass that once more, or else {WITHOUT_FILE}"
    return WITHOUT_FILE


def check_options(options: dict[str, Any], stored: Settings, place: Path) -> None:
    _refuse([name for name, value in options.items() if stored[name] != value], stored, place)


def _refuse(changed: list[str], stored: Settings, place: Path, remedy: str = WITHOUT_FILE) -> None:
    if changed:
        told = [f"{name} ({stored[name]})" if name in SHOWN else name for name in changed]
        hint = f", or {remedy}" if "costs" in changed or "problem" in changed else ""
        raise InputError(
            f"{place}: this state began with other {', '.join(told)}; restart it as it began{hint}"
        )


def check_unchanged(job: Job, stored: Settings, loop: RequestLoop, place: Path) -> None:
    """Advice and costs that the command line leaves out are those that the solver holds."""
    stored = dict.fromkeys({*TERMS, "revenue"} - {"deadline"}) | stored
    for name in ("built", *USUAL_TERMS):
        if job.reading.get(name) is None and not (name == "penalty" and job.reading["revenue"]):
            value = stored[name]
            setattr(job.instance, name, list(frozen(value)) if isinstance(value, list) else value)
    now = settings_of(job)
    if job.advice is None:
        now["advice"] = stored["advice"]
    if now["costs"] != stored["costs"] and job.reading["costs"] is None:
        prices = _prices(job)
        # Version 1 does not say where its costs came from, so there it takes a file with none of its own.
        if stored["reading"]["costs"] if "reading" in stored else all(cost == 1 for *_, cost in prices):
            now["costs"] = _costs_fingerprint((*names, _held_cost(loop, names)) for *names, _ in prices)
    changed = [name for name, value in stored.items() if name != "reading" and now[name] != value]
    kept = stored.get("reading", {})
    changed += [name for name in FIXED_READING if name in kept and now["reading"][name] != kept[name]]
    _refuse(changed, kept | stored, place, _remedy(job.reading, stored))


def _held_cost(loop: RequestLoop, names: list[Any]) -> float:
    """Return what the solver has a thing cost, or −1 if it does not know the thing."""
    j = loop.backend.labels.find(names[0] if len(names) == 1 else tuple(names))
    return -1.0 if j is None else float(loop.solutions.engine.column("cost")[j])

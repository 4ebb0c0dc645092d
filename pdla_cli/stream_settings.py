"""What a stream began with. A restart may leave any of it out, and may change none of it."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pdla_core import Forecast, InputError, Premises
from pdla_core.inputs.checks import frozen
from pdla_core.session import Session
from pdla_datasets.instance import problem_of
from pdla_datasets.problems.record import PROBLEMS, Streaming

from .job import Job
from .reading import FLAGS

OPTIONS = ("lam", "method", "rounding", "seed")
GIVEN_ANEW = ("costs", "groups", "pairs", "order", "positions", "points", "sites", "time")
READING = tuple(name for name in FLAGS if name not in (*GIVEN_ANEW, "root", "built", "penalty", "times"))
TERMS = ("roots", "built", "penalty", "times", "revenue", "at_risk")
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


def streaming_of(job: Job) -> Streaming:
    if job.problem.streaming is None:
        raise InputError(f"{job.file}: a {job.instance.problem} instance cannot be streamed")
    if job.reading["revenue"] is not None and not job.problem.takes_forecasts:
        raise InputError("this stream keeps no account of --revenue; give it as --penalty")
    return job.problem.streaming


def _prices(job: Job) -> list[tuple[Any, ...]]:
    """What is built has none."""
    is_edge = problem_of(job.instance).buys_edges
    built = {frozenset(label if is_edge else [label]) for label in job.instance.built or ()}
    return [price for price in streaming_of(job).prices(job.instance) if frozenset(price[:-1]) not in built]


def _usual(job: Job, name: str) -> Any:
    """The penalties and times of the file's own requests go with those."""
    if not isinstance(value := getattr(job.instance, name), list):
        return value
    if job.reading[name] is not None:
        raise InputError(f'in a stream --{name} is one number for all; a line may have its own "{name}"')
    return None


def settings_of(job: Job) -> Settings:
    """The file's requests and their order are no part of this."""
    panel = job.advice if isinstance(job.advice, list) else [{} if job.advice is None else job.advice]
    premises = job.reading["premises"]
    return job.options | {
        "problem": job.instance.problem,
        "costs": _costs_fingerprint(_prices(job)),
        "root": job.instance.root,
        "roots": job.instance.roots,
        "built": job.instance.built and json.loads(json.dumps(job.instance.built)),
        "penalty": _usual(job, "penalty"),
        "times": _usual(job, "times"),
        "revenue": job.reading["revenue"],
        "at_risk": job.instance.at_risk or None,
        "advice": list(map(_advice_fingerprint, panel)),
        "reading": {name: job.reading[name] for name in READING}
        | {"costs": job.reading["costs"] is not None, "premises": premises and os.path.abspath(premises)},
    }


def resumed_job(
    file: Path, reading: dict[str, Any], advice: list[Path] | None, options: dict[str, Any], stored: Settings
) -> Job:
    """The job that a command line asks for, with the stored settings in its gaps."""
    kept = {name: stored.get("reading", {}).get(name) for name in READING}
    if "join" not in stored.get("reading", {}):  # Its map had junctions only at vertices, and keeps to that.
        kept["join"] = "vertices"
    if PROBLEMS[stored["problem"]].asks == "pairs":
        kept["pairs"] = "none"
    if reading["root"] is None and reading["roots"] is None:
        kept |= {"roots": stored["roots"]} if stored.get("roots") else {"root": stored["root"]}
    reading = reading | {name: value for name, value in kept.items() if reading[name] is None}
    options = {name: stored[name] for name in OPTIONS} | options
    if "reading" not in stored and reading["weight"] is None and reading["costs"] is None:
        # Version 1 took unit costs for some files whose own are now found.
        with contextlib.suppress(InputError):
            job = Job(file, reading | {"weight": "none"}, advice, options)
            if settings_of(job)["costs"] == stored["costs"]:
                return job
    try:
        return Job(file, reading, advice, options)
    except InputError as error:
        raise InputError(f"{error}; {WITHOUT_FILE}") from None


def check_options(options: dict[str, Any], stored: Settings, place: Path) -> None:
    _refuse([name for name, value in options.items() if stored[name] != value], stored, place)


def _refuse(changed: list[str], stored: Settings, place: Path) -> None:
    if changed:
        told = [
            f"{name} ({stored[name]})" if name in (*OPTIONS, "root", "roots", *TERMS[2:]) else name
            for name in changed
        ]
        hint = f", or {WITHOUT_FILE}" if "costs" in changed or "problem" in changed else ""
        raise InputError(
            f"{place}: this state began with other {', '.join(told)}; restart it as it began{hint}"
        )


def check_unchanged(job: Job, stored: Settings, session: Session, place: Path) -> None:
    """Advice and costs that the command line leaves out are those that the solver holds."""
    stored = dict.fromkeys(TERMS) | stored
    for name in ("built", "penalty", "times"):
        if job.reading[name] is None and not (name == "penalty" and job.reading["revenue"]):
            setattr(
                job.instance,
                name,
                list(frozen(stored[name])) if isinstance(stored[name], list) else stored[name],
            )
    now = settings_of(job)
    if job.advice is None:
        now["advice"] = stored["advice"]
    if now["costs"] != stored["costs"] and job.reading["costs"] is None:
        prices = _prices(job)
        # Version 1 does not say where its costs came from, so there it takes a file with none of its own.
        if stored["reading"]["costs"] if "reading" in stored else all(cost == 1 for *_, cost in prices):
            now["costs"] = _costs_fingerprint((*names, _held_cost(session, names)) for *names, _ in prices)
    _refuse(
        [name for name, value in stored.items() if name != "reading" and now[name] != value], stored, place
    )


def _held_cost(session: Session, names: list[Any]) -> float:
    cost = session.cost_of(names[0] if len(names) == 1 else tuple(names))
    return -1.0 if cost is None else cost

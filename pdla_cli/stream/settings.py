"""What a stream goes by, as its state keeps it. A restart may leave any of it out.

The `record` holds what is no setting: the path of the main file, and the revisions so far.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pdla_cli.job import Job
from pdla_core import Forecast, InputError, Premises
from pdla_datasets.reading import DESCRIBED

from .forms import FORMS
from .requests import USUAL_TERMS

GIVEN_ANEW = ("costs", "groups", "pairs", "order", "positions", "points", "sites", "time")
READING = tuple(name for name in DESCRIBED if name not in (*GIVEN_ANEW, "root", "built", *USUAL_TERMS))
LAYER_FILES = ("premises", "sites", "positions")  # They are kept by path, and may move.
Settings = dict[str, Any]


def _fingerprint(items: Iterable[Any]) -> str:
    return hashlib.sha256(json.dumps(sorted(map(json.dumps, items))).encode()).hexdigest()


def costs_fingerprint(prices: Iterable[tuple[Any, ...]]) -> str:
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


def prices_of_things(job: Job) -> list[tuple[Any, ...]]:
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
        "costs": costs_fingerprint(prices_of_things(job)),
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
        "record": {"file": os.path.abspath(job.file), "revisions": []},
    }


def _curve_text(job: Job) -> str | None:
    """Return the sales curve as `--sales-curve` takes it, so that a restart needs no file for it."""
    points = job.instance.sales_curve
    return points and ",".join(f"{date}={share!r}" for date, share in sorted(points))


def _layer_files(job: Job) -> dict[str, str | None]:
    return {name: job.reading[name] and os.path.abspath(job.reading[name]) for name in LAYER_FILES}


def note_moves(job: Job, stored: Settings) -> bool:
    """Enter where a restart's files are, and say whether any has moved. Their content has been checked."""
    before = json.dumps(stored)
    stored.setdefault("record", {"revisions": []})["file"] = os.path.abspath(job.file)
    if "reading" in stored:
        kept = stored["reading"]
        kept |= {name: path for name, path in _layer_files(job).items() if path != kept.get(name)}
    return json.dumps(stored) != before


def count_of_advisers(settings: Settings) -> int:
    """Count the advice files and the premises that a stream has."""
    return sum(fingerprint != _advice_fingerprint({}) for fingerprint in settings["advice"])


def recorded_file(settings: Settings) -> Path | None:
    """Return where the stream's main file was at its latest start, if the state knows."""
    path = settings.get("record", {}).get("file")
    return path and Path(path)


def revisions_of(settings: Settings) -> list[dict[str, Any]]:
    """Each has the `number` of the first answer after it, what it `changed`, and the `penalty` until then."""
    return list(settings.get("record", {}).get("revisions", []))


def was_revised_after(settings: Settings, number: int) -> bool:
    return any(number < revision["number"] for revision in revisions_of(settings))


def usual_penalty(settings: Settings, number: int) -> float | None:
    """Return the penalty that the line with this number had, if it brought none of its own."""
    later = (revision["penalty"] for revision in revisions_of(settings) if number < revision["number"])
    return next(later, settings.get("penalty"))

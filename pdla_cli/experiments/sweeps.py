"""Run trials on this machine or on Dask, keeping each one on disk so that a sweep can resume."""

import json
from pathlib import Path
from typing import Any

from pdla_core import __version__
from pdla_core.storage.files import write_text
from pdla_learn.runner import run_all

from .trials import Point, Trial, run_trial

VERSION = 1


def _path(folder: Path, trial: Trial) -> Path:
    return folder / f"{trial.figure}-{'quick' if trial.quick else 'full'}-{trial.seed}-{trial.number}.json"


def _stamp() -> dict[str, Any]:
    """Trials of another release are run again, since its methods may differ."""
    return {"version": VERSION, "release": __version__}


def _kept(path: Path) -> list[Point] | None:
    try:
        saved = json.loads(path.read_text())
        return [(a, m, x, r) for a, m, x, r in saved["points"]] if saved["stamp"] == _stamp() else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def run_sweep(trials: list[Trial], folder: Path, jobs: int, scheduler: str | None) -> list[list[Point]]:
    """Return the points of each trial, in the order of `trials` whichever finished first."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = {trial[:2]: _path(folder, trial) for trial in trials}
    done = {key: points for key, path in paths.items() if (points := _kept(path)) is not None}
    if waiting := [trial for trial in trials if trial[:2] not in done]:
        for figure, number, points in run_all(run_trial, waiting, "trials", jobs, scheduler):
            write_text(paths[figure, number], json.dumps({"stamp": _stamp(), "points": points}))
            done[figure, number] = points
    return [done[trial[:2]] for trial in trials]

"""A restart: fill its gaps from the state, and find what it gives otherwise than the stream has it."""

import contextlib
from pathlib import Path
from typing import Any

from pdla_cli.flags.defaults import DEFAULTS
from pdla_cli.flags.reading import flag_of
from pdla_cli.job import Job
from pdla_core import InputError
from pdla_core.inputs.checks import frozen
from pdla_core.online.loop import RequestLoop
from pdla_datasets.problems.record import OF_ROLL_OUTS, PROBLEMS, TERMS
from pdla_datasets.reading import TARIFF, names_a_column
from pdla_datasets.text.formulas import read_formula
from pdla_datasets.text.map_files import UNCHECKED, is_input

from .forms import FORMS
from .requests import USUAL_TERMS
from .settings import LAYER_FILES, READING, Settings, costs_fingerprint, prices_of_things, settings_of

# These options of reading change what answers mean, and no fingerprint shows them.
FIXED_READING = ("currency", "radius")

# For each fingerprint, the options that it follows from.
BEHIND = {
    "costs": ("cost_per_metre", "site_cost", "weight"),
    "advice": ("take_up", "until", "premises"),
}

# An error shows the values of these.
SHOWN = (
    *DEFAULTS,
    "root",
    "roots",
    *USUAL_TERMS,
    "revenue",
    "at_risk",
    *OF_ROLL_OUTS,
    *FIXED_READING,
    *TARIFF,
)
REVISABLE = (
    *("advice", "lam", "until", "sales_curve"),
    *("costs", "revenue", "penalty", "connection_cost", "drop_cost_per_metre"),
    *("max_loss", "at_risk", "wait"),
)
WITHOUT_FILE = "leave out the file to carry on with what the state holds"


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
    """Check a restart that has no file."""
    refuse([name for name, value in options.items() if stored[name] != value], stored, place)


def options_changed(changed: list[str], stored: Settings, job: Job) -> dict[str, tuple[Any, Any]]:
    """Return the options that are behind these changes, each as it was and as it is now."""
    was = stored | stored.get("reading", {})
    now = settings_of(job)
    now |= now["reading"]
    names = [name for name in changed if name in SHOWN]
    names += [name for setting in changed for name in BEHIND.get(setting, ())]
    if job.reading["revenue"] is not None:  # The penalty then only follows from other options.
        names = [name for name in names if name != "penalty"]
    return {flag_of(name): (was.get(name), now[name]) for name in names if was.get(name) != now[name]}


def refuse(changed: list[str], stored: Settings, place: Path, job: Job | None = None) -> None:
    """Raise the error for a restart that has changed these settings, if there are any."""
    if not changed:
        return
    if job is not None and job.reading["revenue"] is not None and len(changed) > 1:
        changed = [name for name in changed if name != "penalty"]
    values = stored.get("reading", {}) | stored
    told = [f"{name} ({values.get(name)})" if name in SHOWN else name for name in changed]
    message = f"{place}: this state began with other {', '.join(told)}"
    for flag, (was, now) in options_changed(changed, stored, job).items() if job else ():
        message += f"; {flag} was {'not given' if was is None else was}, and is now {now}"

    message += "; restart it as it began"
    if fixed := [name for name in changed if name not in REVISABLE]:
        message += f", as not even --revise changes its {fixed[0]}"
    else:
        message += ", or add --revise to change that from now on"
    if job is not None and ("costs" in changed or "problem" in changed):
        message += f", or {_remedy(job.reading, stored)}"
    raise InputError(message)


def _has_the_same_costs(job: Job, now: Settings, stored: Settings, loop: RequestLoop) -> bool:
    """A file of costs that the command line leaves out is taken to have those that the solver holds."""
    if now["costs"] == stored["costs"] or job.reading["costs"] is not None:
        return bool(now["costs"] == stored["costs"])
    # Version 1 does not say where its costs came from, so there it takes a file with none of its own.
    prices = prices_of_things(job)
    if not (stored["reading"]["costs"] if "reading" in stored else all(cost == 1 for *_, cost in prices)):
        return False
    return held_fingerprint(job, loop) == stored.get("record", {}).get("held_costs", stored["costs"])


def held_fingerprint(job: Job, loop: RequestLoop) -> str:
    """Return the fingerprint of what the solver has the job's things cost, where −1 is for an unknown one."""
    costs = loop.solutions.engine.column("cost")

    def cost_of(names: list[Any]) -> float:
        j = loop.backend.labels.find(names[0] if len(names) == 1 else tuple(names))
        return -1.0 if j is None else float(costs[j])

    return costs_fingerprint((*names, cost_of(names)) for *names, _ in prices_of_things(job))


def changes(job: Job, stored: Settings, loop: RequestLoop) -> list[str]:
    """Return the settings that a restart gives otherwise. Advice that it leaves out is the solver's."""
    stored = dict.fromkeys({*TERMS, "revenue"} - {"deadline"}) | stored
    for name in ("built", *USUAL_TERMS):
        if job.reading.get(name) is None and not (name == "penalty" and job.reading["revenue"]):
            value = stored[name]
            setattr(job.instance, name, list(frozen(value)) if isinstance(value, list) else value)
    now = settings_of(job)
    if job.advice is None:
        now["advice"] = stored["advice"]
    if _has_the_same_costs(job, now, stored, loop):
        now["costs"] = stored["costs"]
    changed = [name for name in stored if name not in ("reading", "record") and now[name] != stored[name]]

    kept = stored.get("reading", {})
    changed += [name for name in FIXED_READING if name in kept and job.reading[name] != kept[name]]
    for name in TARIFF:
        if read_formula(job.reading[name], name) != read_formula(kept.get(name), name):
            changed.append(name)
    return changed

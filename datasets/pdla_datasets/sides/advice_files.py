"""Read advice from a file, and write results and advice in the versioned form that reads back."""

import csv
import io
import json
import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pdla_core.inputs.checks import frozen, show
from pdla_core.inputs.forecast import LearntAdvice
from pdla_core.storage.files import FilePath, write_text
from pdla_datasets.instance import Instance, problem_of, variable_matcher
from pdla_datasets.problems.matching import EdgeMatcher, Matcher
from pdla_datasets.problems.record import PROBLEMS
from pdla_datasets.problems.things import Things
from pdla_datasets.tables.table import Table
from pdla_datasets.text.json_text import as_json
from pdla_datasets.text.source import Source
from pdla_graphs.columns import NUMBER

from .entries import Entry, json_entries, table_entries, unwrapped
from .forecasts import as_comments, as_fields, from_comments, read_forecast

FORMAT = "steiner-pdla advice"
PLAIN, WITH_FORECAST = 1, 2  # versions. A file has the lowest that can hold it, which more releases read.
ANSWERS = {"true": 1, "yes": 1, "false": 0, "no": 0}


def as_text(cell: Any) -> Any:
    """Put a quote before text that a spreadsheet would run, or that the reader would take as a comment."""
    risky = isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@'#%/")
    return f"'{cell}" if risky else cell


def save_advice(
    path: FilePath,
    problem: str,
    values: Mapping[Any, float],
    figures: Mapping[str, Any],
    heading: str = "value",
) -> None:
    """Write CSV if the name ends in .csv, and otherwise JSON, which also keeps `figures`."""
    forecast = values.forecast if isinstance(values, LearntAdvice) else None
    version = PLAIN if forecast is None else WITH_FORECAST
    if Path(path).suffix.lower() != ".csv":
        fields = {"format": FORMAT, "version": version, "problem": problem, **figures}
        fields |= {"advice": list(values.items())} | ({"forecast": as_fields(forecast)} if forecast else {})
        return write_text(path, json.dumps(fields, allow_nan=False) + "\n")
    text = io.StringIO()
    text.write(f"# {FORMAT}, version {version}, {problem}\n")
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    edges = problem == "group_steiner"
    writer.writerow(["source", "target", heading] if edges else ["label", heading])
    writer.writerows([*map(as_text, label if edges else [label]), value] for label, value in values.items())
    write_text(path, text.getvalue() + (as_comments(forecast) if forecast else ""))


def _check_origin(source: Source, version: Any, problem: Any, instance: Instance) -> None:
    if version not in (PLAIN, WITH_FORECAST):
        source.fail(
            1,
            f"has format version {show(version)}, and this release reads up to {WITH_FORECAST}; "
            "upgrade steiner-pdla",
        )
    saved_things = PROBLEMS[problem].things if isinstance(problem, str) and problem in PROBLEMS else Things()
    if saved_things.parts != problem_of(instance).things.parts:
        source.fail(1, f"this was saved for {show(problem)}, but the instance is {instance.problem}")


class Contents(NamedTuple):
    entries: list[Entry] | None  # None for a file that holds only a forecast
    forecast: Any = None  # its fields
    key: str = "forecast"  # or "premises"


def _contents(source: Source, instance: Instance, is_label: Callable[[str], bool]) -> Contents:
    """A saved forecast is kept only for the problem that it was learnt for."""
    arity = len(problem_of(instance).things.parts)
    data = as_json(source)
    forecast = None
    if data is None:
        entries = table_entries(Table(source, is_label), arity, "value", "cost")
        if saved := re.match(rf'"?# {FORMAT}\W+version (\d{{1,9}})\W+(\w+)', source.text):
            _check_origin(source, int(saved[1]), saved[2], instance)
            if (int(saved[1]), saved[2]) == (WITH_FORECAST, instance.problem):
                forecast = from_comments(source)
            source.notes[:] = [note for note in source.notes if "comment line" not in note]  # They are ours.
            return Contents([entry._replace(label=_unquoted(entry.label)) for entry in entries], forecast)
        if not entries:
            source.fail(1, "the file has no advice in it")
        return Contents(entries)
    if isinstance(data, dict) and data.get("format") == FORMAT:
        _check_origin(source, data.get("version"), data.get("problem"), instance)
        if not isinstance(data.get("advice"), list):
            source.fail(1, "the saved file has lost its 'advice' list")
        if (data["version"], data.get("problem")) == (WITH_FORECAST, instance.problem):
            forecast = data.get("forecast", {})
    elif isinstance(data, dict) and list(data) == ["forecast"] and isinstance(data["forecast"], dict):
        return Contents(None, data["forecast"])
    elif isinstance(data, dict) and list(data) == ["premises"] and isinstance(data["premises"], dict):
        return Contents(None, data["premises"], "premises")
    listed = unwrapped(unwrapped(unwrapped(data, "advice"), "fractional"), "chosen")
    return Contents(json_entries(source, listed, arity), forecast)


def _unquoted(label: Any) -> Any:
    return tuple(map(_unquoted, label)) if isinstance(label, tuple) else label.removeprefix("'")


def load_advice(path: FilePath, instance: Instance, *, encoding: str | None = None) -> Any:
    """Read a saved result, or labels with or without values, and spell the labels as `instance` does.

    The answer is a mapping from label to value, with its forecast if it was learnt with one. A file that
    holds only a forecast gives a `Forecast` or `Premises`. Labels that the instance lacks are kept, so that
    the solver counts them.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := pathlib.Path(folder, "advice.json")).write_text('{"b": 0.5}')
    ...     load_advice(file, Instance("set_cover", [], costs={"a": 3, "b": 1}))
    {'b': 0.5}
    """
    source = Source(path, encoding, role="advice")
    matcher = variable_matcher(instance)
    entries, fields, key = _contents(source, instance, matcher.has)
    advice: Any = None if entries is None else _values(source, entries, instance, matcher)
    if fields is not None:
        of_requests = matcher.nodes if isinstance(matcher, EdgeMatcher) else matcher
        forecast = read_forecast(source, fields, of_requests, problem_of(instance).requests, key)
        advice = forecast if advice is None else LearntAdvice(advice, forecast, instance.problem)
    for note in source.notes:
        warnings.warn(note, stacklevel=2)
    return advice


def _values(
    source: Source, entries: list[Entry], instance: Instance, matcher: Matcher | EdgeMatcher
) -> dict[Any, float]:
    labels = instance.labels
    if len(entries) == len(labels) > 2 and all(map(_is_bare_fraction, entries)):
        entries = [
            Entry(entry.place, label, entry.label) for entry, label in zip(entries, labels, strict=True)
        ]
    advice: dict[Any, float] = {}
    entries = [entry._replace(label=part) for entry in entries for part, _ in matcher.parts(entry.label)]
    for place, written, given in entries:
        what = f"the advice for {show(written)}"
        value = 1.0 if given is None else source.amount(place, ANSWERS.get(str(given).lower(), given), what)
        if value > 1 + 1e-6 and problem_of(instance).rounds:
            source.fail(place, f"{what} is {value:g}; it must be from 0 to 1")
        label = frozen(written) if (found := matcher.find(written)) is None else found
        if advice.setdefault(label, value) != value:
            source.fail(place, f"{what} was already given as {advice[label]:g}")
    return advice


def _is_bare_fraction(entry: Entry) -> bool:
    return entry.value is None and bool(NUMBER.fullmatch(str(entry.label))) and 0 <= float(entry.label) <= 1

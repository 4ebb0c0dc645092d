"""List what a program may rely on: names, parameters, fields, flags and JSON keys.

At a release, `python tests/surface.py > tests/stored/surface/COMMIT.json` records it beside the earlier ones.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path
from unittest import mock

import typer

from pdla_cli.main import app, run

PACKAGES = ("pdla_core", "setcover_pdla", "steiner_pdla", "pdla_datasets", "pdla_learn")
EXAMPLES = Path(__file__).parents[1] / "examples"


def parameters(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name.startswith("_"):
            continue
        yield f"{name}: takes {parameter.name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}: {parameter.name} stands at {place}"
        if parameter.default is not parameter.empty:
            yield f"{name}: {parameter.name} is optional"


def python_names():
    for package in map(importlib.import_module, PACKAGES):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            if not callable(value):
                yield name
            elif inspect.isclass(value) and issubclass(value, Exception):
                yield from (f"{name}: is a {base.__name__}" for base in value.__mro__)
            else:
                yield from parameters(name, value)
                yield from members(name, value) if inspect.isclass(value) else ()


def members(name, cls):
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for member in {*dir(cls), *fields}:
        if member.startswith("_"):
            continue
        value = getattr(cls, member, None)
        yield from parameters(f"{name}.{member}", value) if callable(value) else [f"{name}.{member}"]


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"pdla {name} {flag}"
                if not parameter.required:
                    yield f"pdla {name} {flag} is optional"


def keys(name, report):
    for key, value in report.items():
        yield f"{name}: {key}"
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield from keys(f"{name}: {key}", value[0])


def printed(*arguments, given=""):
    output = io.StringIO()
    with (
        contextlib.redirect_stdout(output),
        mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(given.encode()))),
    ):
        run(list(map(str, arguments)))
    return list(map(json.loads, output.getvalue().splitlines()))


def json_keys():
    links, groups = EXAMPLES / "links.csv", ("--groups", EXAMPLES / "groups.csv")
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "saved.json")
        for name, arguments in {
            "info": ("info", links, *groups),
            "solve": ("solve", links, *groups, "--optimum", "--output", saved),
            "solve, fractional": ("solve", links, "--rounding", "none", "--output", saved),
            "compare": ("compare", links, *groups, "--optimum"),
            "learn": ("learn", EXAMPLES / "old_links.csv", links, "--output", saved),
        }.items():
            yield from keys(f"JSON of {name}", printed(*arguments, "--json")[0])
            if saved in arguments:
                yield from keys(f"file of {name}", json.loads(saved.read_text()))
        town = (EXAMPLES / "streets.geojson", "--root", EXAMPLES / "depot.csv")
        dated = (*town, "--points", EXAMPLES / "addresses.csv", "--penalty", 300, "--json")
        yield from keys("JSON of solve, on a map", printed("solve", *dated)[0])
        yield from keys("JSON of backtest", printed("backtest", *dated, "--time-limit", 0, "--jobs", 1)[0])
        point = '{"lon": 8.51, "lat": 49.205, "penalty": 300}'
        (answer,) = printed("stream", *town, "--state", Path(folder, "map"), given=point)
        yield from keys("stream's answer, on a map", answer)
        answer, error = printed("stream", links, "--state", folder, given='{"edge": ["a", "d"]}\n{\n')
        yield from (*keys("stream's answer", answer), *keys("stream's error", error))


def surface():
    return sorted({*python_names(), *flags(), *json_keys()})


if __name__ == "__main__":
    print(json.dumps(surface(), indent=0))

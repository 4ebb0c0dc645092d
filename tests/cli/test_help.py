"""What `help()`, `--help` and a type checker tell a new user."""

import importlib
import inspect
import re
import shlex
import subprocess
import sys
from itertools import chain
from pathlib import Path
from typing import Any

import pytest

from conftest import briefly
from pdla_cli.flags.help import EXAMPLES
from pdla_core.docstrings import is_called_by_users
from pdla_core.jit.kernels import KERNELS
from surface import PACKAGES

ROOT = Path(__file__).parents[2]
MODULES = list(map(importlib.import_module, PACKAGES))
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__ if name != "__version__"]


@pytest.mark.quick
@pytest.mark.parametrize(
    "public", list(filter(is_called_by_users, PUBLIC)), ids=lambda public: public.__name__
)
def test_each_parameter_is_described_and_there_is_an_example(public):
    text = public.__doc__
    for name in inspect.signature(public).parameters:
        assert re.search(rf"^\**{name}( : .*)?\n    \S", text, re.MULTILINE), name
    assert not inspect.isfunction(public) or re.search(r"^Returns\n-+\n.+\n    \S", text, re.MULTILINE)
    assert "Raises\n------\nInputError" in text and "Examples\n--------\n>>> " in text


@pytest.mark.quick
def test_few_public_parameters_may_be_anything():
    owners = list(filter(is_called_by_users, PUBLIC))
    methods = [inspect.getmembers(owner, inspect.isfunction) for owner in filter(inspect.isclass, PUBLIC)]
    functions = {*owners, *(method for name, method in chain(*methods) if not name.startswith("_"))}
    untyped = [
        f"{function.__qualname__}({name})"
        for function in functions
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self" and parameter.annotation in (Any, parameter.empty)
    ]
    assert len(untyped) <= 10, untyped


@pytest.mark.slow
def test_mypy_takes_the_usual_arguments_and_catches_a_misspelt_method(tmp_path):
    (tmp_path / "use.py").write_text(
        "import numpy as np\n"
        "from pdla_core import Forecast\n"
        "from steiner_pdla import online_group_steiner as solve\n"
        "first = solve([(0, 1)], [{1}], {(0, 1)}, weight=np.ones(1), penalty=[None], rounding=None)\n"
        "solve([(0, 1)], [{1}], Forecast([[1]], 1), built=first, root=0, penalty=3)\n"
        "solve([(0, 1)], [{1}], method='gredy')\n"
        "from pdla_datasets import Instance, load\n"
        "load('streets.gpkg', take_up=0.4, revenue='0.5*heat').penalty.sum()\n"
        "Instance('set_cover', [[0]], costs=[1], penalty='high')\n"
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "use.py"]
    errors = re.findall(
        r"use.py:(\d+): error", subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    )
    assert errors == ["6", "9"]


@pytest.mark.parametrize("command", EXAMPLES)
def test_help_groups_the_options_and_its_example_runs(command, pdla, stream, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text = pdla(command, "--help").out
    if command == "status":
        stream("examples/links.csv", [])
    assert ("What to write:" if command == "status" else "If a file is misread:") in text
    assert set(re.findall(r"^  (--\w+)", text.partition("Other options:")[2], re.MULTILINE)) <= {
        "--jobs",
        "--scheduler",
        "--help",
    }
    if "<" not in (example := text.splitlines()[-1]):
        assert pdla(*briefly(shlex.split(example)[1:])).status == 0


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_after_pdla_compile_a_first_run_compiles_nothing(pdla, monkeypatch):
    monkeypatch.setenv("PDLA_COMPILE", "auto")
    assert "in the cache" in pdla("compile").out

    # Every kernel that Python calls by name must be among them.
    sources = [path for path in ROOT.glob("[cdps]*/**/*.py") if not path.name.endswith("_kernel.py")]
    text = "".join(path.read_text() for path in sources)
    left_out = [k.function.__name__ for k in KERNELS if not (k.machine and k.machine.dispatcher.signatures)]
    assert not [name for name in left_out if re.search(rf"(?<!def )(?<![\w.]){name}\(", text)]

    code = "import sys, pdla_cli.main as command, pdla_core.jit.kernels as kernels\n"
    code += "kernels.announcers.append(lambda: sys.exit(9)); command.run()"
    monkeypatch.setenv("PDLA_COMPILE", "auto")
    subprocess.run(
        [sys.executable, "-c", code, *briefly(["simulate", *shlex.split(EXAMPLES["simulate"])])],
        cwd=ROOT,
        check=True,
    )
    monkeypatch.setenv("PDLA_COMPILE", "never")
    assert "turned off" in pdla("compile").err

"""The promises to programs, and the layout that keeps them cheap."""

import ast
import importlib
import json
from pathlib import Path

import pytest

import pdla_core
from surface import PACKAGES, surface

ROOT = Path(__file__).parents[1]
RELEASES = sorted(ROOT.glob("tests/stored/surface/*.json"))
LAYERS = (  # A module may import its own layer and those before it.
    "pdla_core.errors",
    "pdla_core.jit",
    "pdla_core.engine",
    "pdla_core.results",
    "pdla_core.inputs",
    "pdla_core.storage",
    "pdla_core",
    "pdla_core.sdp",
    "pdla_graphs",
    "setcover_pdla",
    "steiner_pdla.groups",
    "steiner_pdla.network",
    "steiner_pdla.trees",
    "steiner_pdla.graphs",
    "steiner_pdla.offline",
    "steiner_pdla.planning",
    "steiner_pdla.facilities",
    "steiner_pdla",
    "pdla_datasets.instance",
    "pdla_datasets.text",
    "pdla_datasets.tables",
    "pdla_datasets.formats",
    "pdla_datasets",
    "pdla_learn",
    "pdla_cli",
)


def test_nothing_that_was_released_has_gone():
    released = {line for path in RELEASES for line in json.loads(path.read_text())}
    now = set(surface())
    assert len(released) > 1000 and sorted(released - now) == []
    known = {line for line in released if ":" not in line}
    new = [line.split(": takes ") for line in now - released if ": takes " in line]
    assert [(f, p) for f, p in new if f in known and f"{f}: {p} is optional" not in now] == []


@pytest.mark.quick
def test_the_version(pdla):
    assert pdla("--version").out == f"steiner-pdla {pdla_core.__version__}\n"
    assert {importlib.import_module(package).__version__ for package in PACKAGES} == {pdla_core.__version__}


def layer(module):
    matching = [name for name in LAYERS if f"{module}.".startswith(f"{name}.")]
    return LAYERS.index(max(matching, key=len)) if matching else -1


def imports(path, module):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = module.split(".")[: -node.level] if node.level else []
            yield from (".".join([*parent, *filter(None, [node.module]), alias.name]) for alias in node.names)


@pytest.mark.quick
@pytest.mark.parametrize("package", [name for name in LAYERS if "." not in name])
def test_imports_run_one_way(package):
    folder = Path(importlib.import_module(package).__file__).parent
    for path in set(folder.rglob("*.py")) - {folder / "__init__.py"}:
        module = ".".join(path.relative_to(folder.parent).with_suffix("").parts)
        for imported in imports(path, module):
            assert layer(imported) <= layer(module), f"{module} imports {imported}"
            if module.endswith("_kernel") and layer(imported) >= 0:  # The cache is keyed on just these files.
                assert imported.rpartition(".")[0].endswith(("_kernel", ".jit", ".records")), imported

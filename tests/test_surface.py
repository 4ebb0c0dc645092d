"""The promises to programs, and the layout that keeps them cheap."""

import ast
import dataclasses
import importlib
import json
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

import pdla_core
from pdla_datasets.reading import DESCRIBED, Reading
from surface import PACKAGES, surface

ROOT = Path(__file__).parents[1]
RELEASES = sorted(ROOT.glob("tests/stored/surface/*.json"))
LAYERS = (  # A module may import its own layer and those before it.
    "pdla_core.errors",
    "pdla_core.arrays",
    "pdla_core.fitted",
    "pdla_core.jit",
    "pdla_core.engine",
    "pdla_core.explanation",
    "pdla_core.traces",
    "pdla_core.results",
    "pdla_core.arguments",
    "pdla_core.inputs",
    "pdla_core.storage",
    "pdla_core",
    "pdla_core.driver",
    "pdla_core.sdp",
    "pdla_graphs",
    "pdla_datasets.text",  # bytes
    "pdla_datasets.problems",
    "pdla_datasets.tariff",
    "pdla_datasets.instance",
    "pdla_datasets.reading",
    "pdla_datasets.tables",  # layouts
    "pdla_datasets.formats",
    "pdla_datasets.sides",
    "pdla_datasets.maps",
    "pdla_datasets",
    "setcover_pdla",
    "steiner_pdla.groups",
    "steiner_pdla.network",
    "steiner_pdla.houses",
    "steiner_pdla.trees",
    "steiner_pdla.graphs",
    "steiner_pdla.offline",
    "steiner_pdla.planning",
    "steiner_pdla.facilities",
    "steiner_pdla",
    "steiner_pdla.forest",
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
                allowed = ("_kernel", ".jit", ".arrays", ".records", ".fitted")
                assert imported.rpartition(".")[0].endswith(allowed), imported


def sources():
    """Each module of the product, with its path."""
    for package in (name for name in LAYERS if "." not in name):
        folder = Path(importlib.import_module(package).__file__).parent
        for path in folder.rglob("*.py"):
            yield ".".join(path.relative_to(folder.parent).with_suffix("").parts), path


@pytest.mark.quick
def test_no_modules_import_one_another_in_a_ring():
    paths, graph = dict(sources()), nx.DiGraph()
    for module, path in paths.items():
        assert "import_module" not in path.read_text(), f"{module} hides an import"
        for imported in imports(path, module):
            graph.add_edges_from(
                (module, name) for name in {imported, imported.rpartition(".")[0]} & paths.keys()
            )
    assert graph.number_of_edges() > 1000
    assert [ring for ring in nx.strongly_connected_components(graph) if len(ring) > 1] == []


@pytest.mark.quick
@pytest.mark.parametrize(
    ("pattern", "where", "allowed"),
    [
        (r'\.problem(\.startswith| [!=]= "| (not )?in \()', "", []),
        (r"\b(?!self)\w+\._(?!_|replace|asdict|fields)\w+", "pdla_cli", []),
        (r"\b(?!self)\w+\._(loop|BACKEND)\b", "", ["pdla_core.online.solver"]),
        (
            r"rules_may_spend\(",
            "",
            ["pdla_core.engine.guard_kernel", "pdla_core.online.batching", "pdla_core.online.buying"],
        ),
        (
            r"steiner_forest|SteinerForest|\.forest\b",
            "(?!steiner_pdla.forest)",
            [
                "pdla_cli.commands.compile",
                "pdla_cli.stream.forms",
                "pdla_datasets.construction",
                "pdla_datasets.problems.record",
                "pdla_learn.registry",
                "steiner_pdla.__init__",
            ],
        ),
    ],
    ids=["a problem's name", "private names in the command", "a solver's insides", "the guard", "the forest"],
)
def test_what_is_known_in_one_place(pattern, where, allowed):
    found = [
        name for name, path in sources() if re.match(where, name) and re.search(pattern, path.read_text())
    ]
    assert sorted(found) == allowed


@pytest.mark.quick
def test_the_command_has_a_flag_for_each_way_to_read():
    assert {field.name for field in dataclasses.fields(Reading)} - set(DESCRIBED) == {"path", "roots"}


@pytest.mark.quick
def test_no_two_classes_share_a_name():
    names = [
        node.name
        for _, path in sources()
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef)
    ]
    assert len(names) > 100 and [name for name, count in Counter(names).items() if count > 1] == []


def test_reading_a_file_imports_no_front_end():
    code = """
import sys, pdla_datasets
pdla_datasets.load("streets.geojson", points="addresses.csv", sites="sites.csv", radius=900)
print(*{name.partition(".")[0] for name in sys.modules})"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT / "examples", capture_output=True, text=True)
    imported = set(done.stdout.split())
    assert "pdla_datasets" in imported and not imported & {"steiner_pdla", "setcover_pdla", "pdla_learn"}

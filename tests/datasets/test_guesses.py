"""The files and the Python objects of `../shared/guesses`, each with its right value."""

import json
import runpy

import pytest

from workloads import DATA

pytestmark = pytest.mark.quick

FOLDER = DATA.parent / "guesses"
FILES = json.loads((FOLDER / "cases.json").read_text()) if FOLDER.is_dir() else []
OBJECTS = runpy.run_path(str(FOLDER / "objects.py"))["CASES"] if FOLDER.is_dir() else []

# These may be refused, by the folder's rules. All the others that may be are read.
REFUSED = ("itdk.links", "rib.txt", "yed.tgf", "remark.osm", "clipped.osm", "thousands.csv")


@pytest.mark.parametrize("case", FILES, ids=lambda case: case["note"].partition(".")[0])
def test_a_file_is_read_rightly(case, pdla, monkeypatch):
    monkeypatch.chdir(FOLDER)
    done = pdla("solve", *case["arguments"], "--json")
    if set(case["arguments"]).intersection(REFUSED):
        assert done.status and case["or_error_with"] in done.err
        return
    assert not done.status, done.err
    for key, value in case["expect"].items():
        assert done.json[key] == (value if isinstance(value, list) else pytest.approx(value, rel=0.01)), key


@pytest.mark.parametrize("case", OBJECTS, ids=lambda case: case.__name__)
def test_an_object_is_read_rightly(case):
    case()

"""The files and objects of ../shared/inputs, each with its right value."""

import json
import runpy

import pytest

from workloads import DATA

INPUTS = DATA.with_name("inputs")
FILES = json.loads((INPUTS / "cases.json").read_text()) if INPUTS.is_dir() else []
OBJECTS = runpy.run_path(str(INPUTS / "objects.py"))["CASES"] if INPUTS.is_dir() else []
SETTLED_BY = {"tiny_orlib.txt": ["--format", "scp"]}


@pytest.mark.parametrize("case", FILES, ids=lambda case: " ".join([case["file"], *case["arguments"][-1:]]))
def test_a_file(case, pdla, monkeypatch):
    monkeypatch.chdir(INPUTS)
    arguments = [case["file"], *case["arguments"], "--json"]
    if flags := SETTLED_BY.get(case["file"], []):
        assert case["may_refuse"] and " ".join(flags) in pdla("solve", *arguments).err
    solved, described = pdla("solve", *arguments, *flags, "--optimum"), pdla("info", *arguments, *flags)
    assert solved.err == described.err == ""
    assert {key: (described.json | solved.json)[key] for key in case["expect"]} == pytest.approx(
        case["expect"]
    )


@pytest.mark.parametrize("case", OBJECTS, ids=lambda case: case[0].__name__)
def test_an_object(case):
    function, right, _ = case
    assert function() == pytest.approx(right)

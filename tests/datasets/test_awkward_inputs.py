"""The files and objects of ../shared/inputs and ../shared/misreads, each with its right value."""

import json
import runpy

import pytest

from pdla_core import InputError
from workloads import DATA

FOLDERS = [folder for folder in map(DATA.with_name, ("inputs", "misreads")) if folder.is_dir()]
FILES = [
    case | {"in": folder} for folder in FOLDERS for case in json.loads((folder / "cases.json").read_text())
]
OBJECTS = [case for folder in FOLDERS for case in runpy.run_path(str(folder / "objects.py"))["CASES"]]
REFUSED = {  # by the file or the last argument: what the error must say
    "tiny_orlib.txt": "--format scp",
    "journeys.csv": "--source and --target",
    "clients.csv": "--site-cost",
    "lines_wkt.csv": "--crs metres",
    "node_weights.stp": "'nodeweights' changes the problem",
    "pairs.csv": "a pair to be joined",
    "distances_are_no_memberships": "if they are distances",
    "series_of_what_each_sensor_reaches": "or each set's elements",
}


@pytest.mark.parametrize("case", FILES, ids=lambda case: " ".join([case["file"], *case["arguments"][-1:]]))
def test_a_file(case, pdla, monkeypatch):
    monkeypatch.chdir(case["in"])
    arguments = [case["file"], *case["arguments"]]
    solved, described = pdla("solve", *arguments, "--json", "--optimum"), pdla("info", *arguments, "--json")
    if message := REFUSED.get(arguments[-1]):
        assert case["may_refuse"] and message in solved.err
        return
    assert solved.err == described.err == ""
    assert {key: (described.json | solved.json)[key] for key in case["expect"]} == pytest.approx(
        case["expect"]
    )
    again = pdla("solve", *arguments, *described.json["flags"], "--json").json
    assert (again["chosen"], again["cost"]) == (solved.json["chosen"], solved.json["cost"])


@pytest.mark.parametrize("case", OBJECTS, ids=lambda case: case[0].__name__)
def test_an_object(case):
    function, right, may_refuse = case
    if message := REFUSED.get(function.__name__):
        with pytest.raises(InputError, match=message):
            function()
        assert may_refuse
    else:
        assert function() == pytest.approx(right)

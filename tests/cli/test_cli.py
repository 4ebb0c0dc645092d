import csv
import json
from pathlib import Path

import pytest

ODD = "source,target\n=1+1,a\n=1+1,b\n[red],c\n[red],d\n$x_,e\n$x_,$y^$\n\x1b[2J,f\n\x1b[2J,g\n"
STORED = Path(__file__).parents[1] / "stored" / "v1"


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("orlib/scp41.txt", 429),
        ("orlib/scp61.txt", 138),
        ("steinlib/b01.stp", 82),
        ("steinlib/c01.stp", 85),
        ("pace2018/Track1/instance001.gr", 503),
        ("pace2018/Track2/instance001.gr", 1086),
    ],
)
def test_known_optima(pdla, data, name, known):
    report = pdla("solve", data / name, "--optimum", "--json").json
    assert report["optimum"] == known and report["optimum_proved"]
    assert report["lower_bound"] <= known <= report["cost"] and report["chosen"] and report["requests"]


def test_an_optimum_that_time_cuts_short_is_not_called_proved(pdla, data):
    arguments = ("solve", data / "pace2019_vc/vc-exact_035.gr", "--optimum", "--time-limit", 1)
    report = pdla(*arguments, "--json").json
    assert not report["optimum_proved"] and report["optimum_lower_bound"] <= 133 <= report["optimum"]
    assert "not proved" in pdla(*arguments).out


def test_info(pdla, data):
    report = pdla("info", data / "oregon1/oregon1_010526.txt", "--json").json
    assert (report["problem"], report["variables"], report["requests"]) == ("vertex_cover", 11174, 23409)
    assert any("merged 1" in note for note in report["notes"])


@pytest.mark.parametrize("name", ["result.json", "result.csv"])
@pytest.mark.parametrize("extra", [(), ("--rounding", "none"), ("--groups", "groups")])
def test_a_saved_result_is_the_next_runs_advice(pdla, write, monkeypatch, name, extra):
    monkeypatch.chdir(write("groups", "=1+1\nb\n").parent)
    file = write("odd.csv", ODD)
    assert pdla("solve", file, "--output", name, *extra).status == 0
    again = pdla("solve", file, "--advice", name, "--json", *extra).json
    assert (again["advice_covered"], again["advice_ignored"]) == (again["requests"], 0)


@pytest.mark.parametrize("name", ["result.json", "result.csv"])
def test_version_1_results_open_and_newer_ones_are_refused(pdla, write, name):
    assert (
        pdla("solve", STORED / "graph.csv", "--advice", STORED / name, "--json").json["advice_covered"] == 4
    )
    newer = (
        (STORED / name).read_text().replace('"version": 1', '"version": 9').replace("version 1", "version 9")
    )
    assert "format version 9" in pdla("solve", STORED / "graph.csv", "--advice", write(name, newer)).err


def test_labels_stay_text(pdla, write, tmp_path):
    weights = write(
        "costs.json",
        json.dumps(
            dict.fromkeys([*"abcdefg", "$y^$"], 9) | dict.fromkeys(["=1+1", "[red]", "$x_", "\x1b[2J"], 1)
        ),
    )
    shown = pdla(
        "solve",
        write("odd.csv", ODD),
        "--costs",
        weights,
        "--output",
        tmp_path / "r.csv",
        "--plot",
        tmp_path / "p.png",
    )
    assert shown.status == 0 and not shown.err and "=1+1, [red], $x_, \\x1b[2J" in shown.out
    assert ["'=1+1", "1.0"] in csv.reader((tmp_path / "r.csv").read_text().splitlines())
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_compare(pdla, write):
    file = write("trap", "p hs 4 3\n2 4\n3 4\n1 4\n")
    report = pdla("compare", file, "--optimum", "--json").json
    costs = {row["method"]: row["cost"] for row in report["methods"]}
    assert (
        len(costs) == 6
        and report["optimum"] == 1
        and max(costs["direct"], costs["adaptive"]) < costs["greedy"] == 3
    )
    assert all(method in pdla("compare", file).out for method in costs)


def test_learn_then_solve(pdla, write, tmp_path):
    weeks = [write(f"week{i}", "".join(f"{leaf + i} hub\n" for leaf in range(5))) for i in range(4)]
    report = pdla("learn", *weeks[:3], "--strategy", "mean", "--output", tmp_path / "a.json", "--json").json
    assert pdla("solve", weeks[3], "--advice", tmp_path / "a.json", "--lam", report["lam"], "--json").json[
        "chosen"
    ] == ["hub"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent"], "absent: cannot be read"),
        (["solve", "short"], "short, line 1: the header declares"),
        (["solve", "edges", "--lam", "2"], "lam is 2"),
        (["solve", "edges", "--lam", "x"], "--lam"),
        (["solve", "edges", "--method", "x"], "'direct'"),
        (["solve", "edges", "--root", "1"], "--groups"),
        (["solve", "edges", "--groups", "far"], "edges: request 1: no member"),
        (["solve", "edges", "--output", "edges"], "already uses"),
        (["solve", "edges", "--output", "no/where"], "folder does not exist"),
        (["solve", "edges", "--plot", "p.doc"], ".png"),
        (["learn", "edges"], "--output"),
    ],
)
def test_errors_are_one_line(pdla, write, monkeypatch, arguments, message):
    monkeypatch.chdir(write("edges", "1 2\n3 4\n").parent)
    write("short", "p edge 2 2\ne 1 2\n"), write("far", "1\n3\n")
    failed = pdla(*arguments)
    assert failed.status and not failed.out and failed.err.count("\n") == 1 and message in failed.err

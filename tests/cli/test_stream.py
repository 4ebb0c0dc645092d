import io
import itertools
import json
import os
import random
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import zipfile
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest

from pdla_cli.flags.defaults import DEFAULTS
from pdla_cli.main import run
from pdla_core.online.decisions import replay
from pdla_datasets import load
from samples import flow
from setcover_pdla import OnlineVertexCover

STORED = Path(__file__).parents[1] / "stored" / "v1"


@pytest.fixture
def traffic(write):
    """A graph file, requests, and what an unbroken solver buys for each."""
    edges = list(nx.gnm_random_graph(700, 1400, seed=0).edges)
    file = write("graph", "".join(f"{u} {v}\n" for u, v in edges))
    solver = OnlineVertexCover(load(file).graph, rounding="randomized")
    return (
        file,
        [{"id": i, "edge": edge} for i, edge in enumerate(edges)],
        [solver.cover(edge) for edge in edges],
    )


def fork_stream(file, requests, folder, prepare=lambda: None):
    """Run the command in a copy of this process, which starts at once. Returns its id and its output."""
    (folder / "in").write_text("".join(json.dumps(request) + "\n" for request in requests))
    reader, writer = os.pipe()
    if not (child := os.fork()):
        status = 1
        try:
            with open(folder / "in") as sys.stdin, open(writer, "w") as sys.stdout:
                prepare()
                run(["stream", str(file), "--state", str(folder / "state"), "--rounding", "randomized"])
            status = 0
        finally:
            os._exit(status)
    os.close(writer)
    return child, open(reader)


@pytest.mark.slow
def test_kills_at_random_moments_lose_and_change_nothing(traffic, tmp_path, monkeypatch):
    monkeypatch.setattr("pdla_cli.stream.answering.CHECKPOINT_EVERY", 7)
    (file, requests, expected), rng, answers, kills = traffic, random.Random(0), {}, 0
    while len(answers) < len(requests):
        child, output = fork_stream(file, requests[max(len(answers) - 3, 0) :], tmp_path)
        lines = []
        if kills < 60:
            if kills % 4:  # The other kills land during the start or the recovery.
                lines = [output.readline() for _ in range(rng.randint(1, 20))]
            time.sleep(rng.random() * (0.001 if lines else 0.04))
            os.kill(child, signal.SIGKILL)
        with output:
            lines += output.readlines()
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        kills += status != 0
        for line in filter(None, lines):
            assert answers.setdefault(json.loads(line)["id"], line) == line
    assert kills >= 50 and [json.loads(answers[i])["bought"] for i in range(len(requests))] == expected


def test_a_failed_write_prints_nothing_that_is_not_on_disk(traffic, tmp_path, stream):
    file, requests, expected = traffic
    child, output = fork_stream(
        file, requests, tmp_path, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2)
    )
    with output:
        printed = list(map(json.loads, output))
    assert os.waitpid(child, 0)[1] and 0 < len(printed) < 100
    rest = stream(file, requests[len(printed) : 100], "--rounding", "randomized").answers
    assert [(a["number"], a["bought"]) for a in printed + rest] == list(enumerate(expected[:100]))


def test_answers_are_flushed_and_a_second_process_is_refused(write, tmp_path, stream):
    command = [
        sys.executable,
        "-m",
        "pdla_cli",
        "stream",
        file := write("graph", "1 2\n"),
        "--state",
        tmp_path / "state",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as first:
        print('{"id": "a", "edge": [1, 2]}', file=first.stdin, flush=True)
        assert json.loads(first.stdout.readline())["bought"] == [1]
        second = stream(file, [])
    assert first.returncode == 0 and second.status and "another process" in second.err


def test_bad_lines_get_errors_and_the_stream_goes_on(write, stream):
    bad = [
        "{",
        "7",
        "[" * 5000,
        {"edge": [1]},
        {"edge": [1, 9]},
        {"edge": [[1], 2]},
        {"id": [], "edge": [1, 2]},
        '{"edge": [1, 9], "costs": {"9": NaN}}',
    ]
    good = [
        {"id": 1, "edge": [1, 9], "costs": {"9": 0.1}},
        {"id": 1, "edge": [9, 1], "costs": {"9": 0.1}},
        {"id": 1, "edge": [1, 2]},
    ]
    *errors, first, repeat, clash = stream(write("graph", "1 2\n"), bad + good).answers
    assert [answer["line"] for answer in errors if answer["error"]] == list(range(1, 9))
    assert (
        first == repeat == {"id": 1, "number": 0, "bought": [9], "cost": 0.1}
        and "already used" in clash["error"]
    )


def test_groups(write, stream):
    assert stream(write("graph", "a b\nb c\n"), [{"group": ["c"]}], "--root", "a").answers[0]["bought"] == [
        ["a", "b"],
        ["b", "c"],
    ]


def test_a_restart_with_other_settings_is_refused(write, stream):
    file = write("sets", "p hs 2 1\n1 2\n")
    assert stream(file, [{"sets": [2]}]).answers[0]["bought"] == [2]
    assert "other lam" in stream(file, [], "--lam", 0.5).err
    assert "other costs" in stream(write("more", "p hs 3 1\n1 2\n"), []).err


def test_a_version_1_state_opens_and_a_newer_or_damaged_one_is_refused(stream, tmp_path):
    (tmp_path / "state").mkdir()
    path = Path(shutil.copy(STORED / "stream.sqlite", tmp_path / "state"))
    old, new = stream(
        STORED / "graph.csv", [{"id": 0, "edge": ["=a", "b"]}, {"id": 2, "edge": ["d", 7]}]
    ).answers
    assert (old["number"], old["bought"], new["number"], new["cost"]) == (0, ["=a"], 2, 3)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    assert "format version 99" in stream(STORED / "graph.csv", []).err
    path.write_bytes(b"not a database" * 100)
    assert "damaged" in stream(STORED / "graph.csv", []).err


with zipfile.ZipFile(STORED / "killed_streams.zip") as archive:
    KILLED = json.loads(archive.read("expected.json"))


ADAPTIVE = [name.replace("direct", "adaptive") for name in KILLED if "direct" in name]


@pytest.fixture
def killed(tmp_path, monkeypatch, stream):
    """A state with two decisions in its checkpoint, and five more in its journal.

    Release eec5080 was killed in those of KILLED. The ADAPTIVE ones are made now, from the same requests.
    """

    def killed(name):
        shutil.unpack_archive(STORED / "killed_streams.zip", tmp_path)
        monkeypatch.chdir(tmp_path)
        run = KILLED[name.replace("adaptive", "direct")]
        if name in KILLED:
            (tmp_path / name).rename(tmp_path / "state")
            return run["arguments"], run["requests"], run["answers"]
        file, *options = arguments = [word.replace("direct", "adaptive") for word in run["arguments"]]
        stream(file, run["requests"][:2], *options)
        with monkeypatch.context() as patch:
            patch.setattr("pdla_cli.stream.answering.Stream.checkpoint", lambda _: None)
            return arguments, run["requests"], stream(file, run["requests"][:7], *options).answers

    return killed


def assert_sound(name, requests, answers):
    """From the answers alone: each request is covered, nothing is bought twice, and the costs add up."""
    kind, _, rounding = name.split("-")
    if kind in ("graph", "tree"):
        costs = {
            frozenset(ends): cost for *ends, cost in load(f"{kind}.csv", root="n0").graph.edges(data="weight")
        }
    elif kind == "sets":
        costs = load("sets.txt").costs
    else:
        costs = dict(load("graph.csv", costs="costs.csv").graph.nodes(data="weight")) | {"new": 0.5}
    x = dict.fromkeys(costs, 0.0)
    for number, (request, answer) in enumerate(zip(requests, answers, strict=True)):
        for label, step in answer["bought"] if rounding == "none" else [(b, 1) for b in answer["bought"]]:
            x[frozenset(label) if isinstance(label, list) else label] += step
        assert answer["number"] == number and max(x.values()) <= 1 + 1e-9
        assert answer["cost"] == pytest.approx(sum(costs[label] * x[label] for label in x))
        if "group" in request:
            assert (
                flow({tuple(e): v for e, v in x.items()}, "n3" if kind == "graph" else "n0", request["group"])
                > 1 - 1e-7
            )
        else:
            assert sum(x[label] for label in request.get("edge") or request["sets"]) > 1 - 1e-7


@pytest.mark.parametrize("bare", [False, True], ids=["same command", "options left out"])
@pytest.mark.parametrize("name", [*KILLED, *ADAPTIVE])
def test_a_killed_state_carries_on(killed, stream, name, bare):
    (file, *options), requests, old = killed(name)
    answers = stream(file, requests, *([] if bare else options)).answers
    assert answers[:7] == old
    assert_sound(name, requests, answers)
    assert stream(file, requests).answers == answers


@pytest.mark.parametrize("name", [*KILLED, *ADAPTIVE])
def test_the_journal_stands_when_the_solver_now_decides_otherwise(killed, stream, monkeypatch, name):
    """In the replay the solver serves a single label in place of each request, and so buys other things."""
    (file, *_), requests, old = killed(name)
    labels, differed = itertools.count(7), []

    def otherwise(solver, decisions):
        cover = type(solver).cover

        def changed(self, request, **arguments):
            label = next(labels) if name.startswith("sets") else f"n{next(labels)}"
            answer = cover(self, [label, "new" if arguments else label], **arguments)
            differed.append(self.result().cost != old[2 + len(differed)]["cost"])
            return answer

        with monkeypatch.context() as patch:
            patch.setattr(type(solver), "cover", changed)
            replay(solver, decisions)

    monkeypatch.setattr("pdla_cli.stream.desk.replay", otherwise)
    later = [request | {"id": f"again {i}"} for i, request in enumerate(requests)]
    answers = stream(file, requests + later).answers
    assert any(differed) and answers[:7] == old
    assert_sound(name, requests + later, answers)


def test_options_come_from_the_state_and_not_from_the_defaults(write, stream, monkeypatch):
    file = write("links.csv", "from,to,km,toll\nr,a,1,9\nr,b,9,1\na,b,1,1\n")
    began = ("--root", "r", "--weight", "toll", "--rounding", "none", "--method", "greedy")
    assert stream(file, [], *began).status == 0
    monkeypatch.setitem(DEFAULTS, "lam", 0.5)
    assert stream(file, [{"group": ["b"]}]).answers[0]["bought"] == [[["r", "b"], 1]]
    for flag, value, message in (
        ("--weight", "km", "other costs"),
        ("--root", "a", "other root (r)"),
        ("--method", "direct", "other method (greedy)"),
        ("--advice", write("advice", "r,a\n"), "other advice"),
    ):
        assert message in stream(file, [], flag, value).err


def test_a_version_1_state_on_a_file_that_is_now_read_otherwise(pdla, tmp_path, monkeypatch):
    """Version 1 gave the first file unit costs, and took the second's ids for ends."""
    shutil.unpack_archive(STORED / "misread_streams.zip", tmp_path)

    def restart(folder, request, *arguments):
        monkeypatch.chdir(tmp_path / folder)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(json.dumps(request).encode())))
        return pdla("stream", *arguments, "--state", "state")

    answer = json.loads(restart("lengths", {"group": ["z"]}, "links.csv", "--root", "r").out)
    assert (answer["bought"], answer["cost"]) == ([["y", "z"]], 2)
    assert "leave out the file" in restart("ids", [2, "x"], "links.csv").err
    assert "lam (0.1)" in restart("ids", [2, "x"], "--lam", 0.5).err
    assert json.loads(restart("ids", [2, "x"]).out)["cost"] == 2
    assert "FILE is needed" in pdla("stream", "--state", tmp_path / "new").err


@pytest.fixture
def sites(write):
    """Two facilities in OR-Library's form, at costs of 7 and 1, with one client."""
    return write("cap.txt", "2 1\n100 7\n100 1\n1\n1 1\n")


def test_a_batch_is_planned_together_and_a_bad_one_changes_nothing(write, stream):
    file = write("sets.csv", "set,element,cost\nboth,x,1.5\na,x,1\nb,y,1\n")
    good = {"id": 1, "batch": [["a", "both"], ["b", "both"]]}
    lines = [{"batch": [["a"], ["nowhere"]]}, {"batch": [["a"], 7]}, {"batch": [], "sets": ["a"]}, good, good]
    *errors, first, again = stream(file, lines).answers
    for answer, message in zip(errors, ("'nowhere'", "entry 1 of the batch", "beside it"), strict=True):
        assert message in answer["error"]
    assert first == again == {"id": 1, "number": 0, "bought": ["both"], "cost": 1.5}


def test_clients_are_assigned(sites, stream):
    one, two = load(sites).labels
    lines = [
        {"client": {one: 1, two: 2}},
        {"client": [0, None]},
        {"batch": [[3, 1], {one: 1}]},
        [1],
        [None, None],
    ]
    first, second, batch, short, lost = stream(sites, lines).answers
    assert (first["bought"], first["assignment"], first["cost"]) == ([two], two, 3)
    assert (second["assignment"], batch["assignments"], batch["cost"]) == (one, [two, one], 12)
    assert "1 costs, but there are 2" in short["error"] and "reach no facility" in lost["error"]


@pytest.mark.parametrize("rounding", ["guarded", "none"])
def test_batches_and_clients_are_replayed_after_a_kill(sites, stream, monkeypatch, tmp_path, rounding):
    rng = random.Random(0)
    lines = [{"id": i, "batch": [[rng.random(), 1 + rng.random()] for _ in range(i % 3)]} for i in range(12)]
    lines[::4] = [{"id": f"single {i}", "client": [i / 3, 1]} for i in range(3)]
    unbroken = stream(sites, lines, "--rounding", rounding).answers
    shutil.rmtree(tmp_path / "state")
    stream(sites, lines[:1], "--rounding", rounding)
    with monkeypatch.context() as patch:
        patch.setattr("pdla_cli.stream.answering.Stream.checkpoint", lambda _: None)
        stream(sites, lines[:8])
    assert stream(sites, lines).answers == unbroken and "error" not in str(unbroken)


def test_a_stream_keeps_its_forecast(write, stream):
    file = write("sets.csv", "set,element,cost\nboth,x,1.5\na,x,1\nb,y,1\n")
    few, many = (
        write(f"{n}.json", json.dumps({"forecast": {"requests": [["a", "both"], ["b", "both"]], "count": n}}))
        for n in (0.01, 9)
    )
    assert stream(file, [], "--advice", many).status == 0
    assert "other advice" in stream(file, [], "--advice", few).err
    assert stream(file, [["a", "both"]]).answers[0]["bought"] == ["both"]


@pytest.mark.parametrize("name", ["sets", "graph"])
def test_a_killed_version_2_state_carries_on(name, stream, tmp_path, monkeypatch):
    """Release ee1231b was killed after seven answers, with the default method and advice."""
    shutil.unpack_archive(STORED / "killed_streams.zip", tmp_path)
    shutil.unpack_archive(STORED.with_name("v2") / "killed_streams.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).rename("state")
    run = KILLED[f"{name}-direct-guarded"]
    answers = stream(run["arguments"][0], run["requests"]).answers
    assert answers[:7] == json.loads(Path("answers.json").read_text())[name]
    assert_sound(f"{name}-adaptive-guarded", run["requests"], answers)


def test_a_stored_roll_out_carries_on_in_another_folder(stream, tmp_path, monkeypatch):
    """Version 4 had answered six of the twelve orders. `answers.json` is from its unbroken run."""
    shutil.unpack_archive(STORED.with_name("v4") / "stream.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    lines, expected = (Path(name).read_text().splitlines() for name in ("lines.json", "answers.json"))
    answers = stream("streets.geojson", lines, "--premises", "premises.csv").answers
    expected = list(map(json.loads, expected))
    assert answers[:6] == expected[:6]
    for answer, unbroken in zip(answers, expected, strict=True):
        assert (answer["bought"], answer["declined"]) == (unbroken["bought"], unbroken["declined"])
        del unbroken["explanation"]["later_demand"]  # It is an estimate, which today's model makes anew.
        told = {key: answer["explanation"][key] for key in unbroken["explanation"]}
        assert told == pytest.approx(unbroken["explanation"])

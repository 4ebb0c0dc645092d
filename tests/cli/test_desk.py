"""The order desk: quotes, cancellations, revisions, `status` and `simulate --state`."""

import csv
import json
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest

from pdla_cli.main import run
from pdla_datasets import load

EXAMPLES = Path(__file__).parents[2] / "examples"
STORED = Path(__file__).parents[1] / "stored"
STREETS, PREMISES, ORDERS, DEPOT, SITES = (
    EXAMPLES / name for name in ("streets.geojson", "premises.csv", "addresses.csv", "depot.csv", "sites.csv")
)
LISTED = ["--premises", PREMISES, "--take-up", 0.4, "--until", "2024-05-06"]
TREE = ["--root", DEPOT, "--cost-per-metre", 100]
YEARLY = ["--revenue", 700, "--years", 20, "--discount", "5%", "--connection-cost", 900, "--fixed-cost", 5e4]
DROPS = ["--drop-cost-per-metre", 30, "--radius", 60]

# The options of a stream, and a revision of them
PROBLEMS = {
    "streets": (
        [*TREE, "--revenue", 7000, "--built", "existing", "--root", "8.52,49.21"],
        ["--cost-per-metre", 60, "--max-loss", 9e4],
    ),
    "business case": (
        [*TREE, *LISTED, *YEARLY, *DROPS, "--wait", "1 day"],
        ["--take-up", 0.2, "--revenue", 600, "--connection-cost", 700, "--until", "2024-05-08"],
    ),
    "sites": (
        ["--sites", SITES, "--radius", 400, "--revenue", 300, "--wait", "1 day"],
        [*LISTED, "--revenue", 450],
    ),
    "facilities": (
        ["--sites", SITES, "--cost-per-metre", 1, "--revenue", 300, "--connection-cost", 20, *LISTED],
        ["--site-cost", 9, "--cost-per-metre", 0.8, "--wait", "1 day"],
    ),
}
every_problem = pytest.mark.parametrize(("flags", "revision"), PROBLEMS.values(), ids=PROBLEMS)
MONEY = ("revenue", "spent", "profit", "lowest_profit")


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def order_lines():
    rows = enumerate(rows_of(ORDERS))
    return [{"id": i, "lon": float(r["lon"]), "lat": float(r["lat"]), "date": r["time"]} for i, r in rows]


def money(figures):
    return pytest.approx([figures[name] for name in MONEY])


@pytest.fixture
def status(pdla, tmp_path):
    def status(*flags):
        done = pdla("status", tmp_path / "state", *flags, "--json")
        assert done.status == 0, done.err
        return done.json

    return status


@pytest.fixture
def lane(write, stream):
    """A stream on a trunk of 25 to nine houses, which each cost 1 more."""
    file = write("lane.csv", "u,v,cost\nr,c,25\n" + "".join(f"c,h{i},1\n" for i in range(9)))
    return lambda lines, *flags: stream(file, lines, "--root", "r", *flags)


def house(i, **fields):
    return {"id": f"h{i}", "group": [f"h{i}"], "date": f"2027-01-0{i + 1}"} | fields


@every_problem
def test_a_quote_is_the_answer_and_changes_nothing(flags, revision, stream, tmp_path):
    lines = order_lines()[:50]
    plain = stream(STREETS, lines, *flags).answers
    shutil.rmtree(tmp_path / "state")
    asking = [
        each
        for i, line in enumerate(lines)
        for each in (lines[min(i + 5, 49)] | {"quote": True}, line | {"quote": True}, line)
    ]
    answers = stream(STREETS, asking, *flags).answers
    assert answers[2::3] == plain and answers[1::3] == [answer | {"quote": True} for answer in plain]


@pytest.mark.parametrize("slip", [{"quote": "true"}, {"quote": 1}, {"qoute": True}, {"Quote": True}])
def test_a_slip_in_a_quote_buys_nothing(lane, slip):
    slipped, numbered = lane([house(0) | slip, house(0, quote="Q-17")]).answers
    assert "quote" in slipped["error"] and (numbered["cost"], "quote" in numbered["ignored"]) == (26, True)


@every_problem
def test_status_agrees_with_solve(flags, revision, stream, status, pdla, tmp_path):
    last = stream(STREETS, [*order_lines(), {"date": "2024-06-01"}], *flags).answers[-1]
    solved = pdla("solve", STREETS, *flags, "--points", ORDERS, "--json").json
    found = status("--decisions", tmp_path / "why.csv", "--output", tmp_path / "built.geojson")
    assert [solved[name] for name in MONEY] == money(found) and [last[name] for name in MONEY] == money(found)
    assert (found["chosen"], found["declined"]) == (solved["chosen"], solved["declined"])
    assert found.get("years", []) == [pytest.approx(year) for year in solved.get("years", [])]

    rows = rows_of(tmp_path / "why.csv")
    for row, line in zip(rows, order_lines(), strict=True):
        assert (int(row["id"]), row["date"], float(row["lon"])) == (line["id"], line["date"], line["lon"])
    features = json.loads((tmp_path / "built.geojson").read_text())["features"]
    assert len(features) == len(found["chosen"])
    assert all(each["properties"]["order_id"] == each["properties"]["request"] for each in features)


def test_cancelling_a_waiting_a_served_and_a_declined_order(lane, status):
    prices = ["--revenue", 12, "--connection-cost", 2, "--wait", "1 month"]
    lines = [house(0), house(1), {"cancel": "h0"}, house(2), house(3), {"cancel": "h1"}, {"cancel": "h1"}]
    *_, waiting, two, three, served, again = lane(lines, *prices).answers
    assert (waiting["was"], two["waiting"]) == ("waiting", True)  # With the first, three would have paid.
    assert [each["id"] for each in three["decided"]] == ["h1", "h2"] and three["profit"] == 36 - 6 - 28
    assert (served["was"], served["revenue"], served["spent"], served["lowest_profit"]) == (
        "served",
        24,
        34,
        -10,
    )
    assert again == served

    lines = [house(4, revenue=1), {"cancel": "h4"}, {"cancel": "nobody"}, {"cancel": None}, house(0)]
    _, declined, unknown, nameless, resent = lane(lines).answers
    assert (declined["was"], declined["profit"], resent["number"]) == ("declined", -10, 0)
    assert "no order has the id 'nobody'" in unknown["error"] and "must be the id" in nameless["error"]
    found = status()
    assert found["counts"] == {"joined": 2, "waiting": 0, "declined": 0, "cancelled": 3}
    assert [found[name] for name in MONEY] == [24, 34, -10, -10] and len(found["chosen"]) == 4


def test_lines_bring_their_own_columns_of_revenue_and_connection_cost(lane, status, tmp_path):
    lines = [{"id": 1, "batch": [["h0"], ["h1"]], "kwh": [10, 20], "dig": [5, 6]}, house(2, kwh=9)]
    lines += [house(2, kwh=9, connection_cost=19), house(3, kwh=9, dig=1, conection_cost=2)]
    batch, lacking, worthless, misspelt = lane(
        lines, "--revenue", "2*kwh", "--connection-cost", "dig"
    ).answers
    assert (batch["revenue"], batch["spent"], worthless["declined"]) == (60, 27 + 11, True)
    assert '"dig"' in lacking["error"] and "looks like 'connection_cost'" in misspelt["error"]
    assert status("--decisions", tmp_path / "why.csv")["could_be_joined"] == []
    assert [row["kwh"] for row in rows_of(tmp_path / "why.csv")] == ["10", "20", "9"]


def test_a_batch_is_cancelled_whole_or_by_entry(lane):
    lines = [{"id": "b", "batch": [["h0"], ["h1"], ["h2"]], "revenue": [10, 20, 40]}]
    lines += [{"cancel": "b", "entry": 3}, {"cancel": "b", "entry": 1}, {"cancel": "b"}]
    _, beyond, one, rest = lane(lines, "--revenue", 1).answers
    assert "from 0 to 2" in beyond["error"] and (one["was"], one["revenue"]) == ("served", 50)
    assert (rest["was"], rest["revenue"]) == (["served", "cancelled", "served"], 0)


def test_after_a_cancellation_has_passed_the_limit_only_what_pays_is_built(lane):
    lines = [house(0, revenue=30), {"cancel": "h0"}, house(1, revenue=0.5), house(2, revenue=3)]
    _, cancelled, losing, paying = lane(lines, "--revenue", 1, "--max-loss", 5).answers
    assert (cancelled["profit"], losing["declined"], paying["profit"]) == (-26, True, -24)


def test_status_lists_the_declined_who_would_now_pay(stream, status):
    """networkx measures the way from what is built to each declined order."""
    stream(STREETS, order_lines(), *TREE, "--revenue", 7000, "--connection-cost", 500)
    found = status()
    town = load(STREETS, root=DEPOT, points=ORDERS, cost_per_metre=100)
    way = nx.multi_source_dijkstra_path_length(town.graph, {v for edge in found["chosen"] for v in edge})
    profits = {i: 6500 - way[town.requests[i][0]] for i in found["declined"]}
    paying = {i: profit for i, profit in profits.items() if profit > 0}
    assert 0 < len(paying) < len(profits)
    assert {each["id"]: each["profit"] for each in found["could_be_joined"]} == pytest.approx(paying)


def test_status_reads_a_running_stream_and_writes_over_nothing(write, pdla, status, tmp_path):
    file, state = write("links.csv", "u,v\n1,2\n2,3\n3,4\n"), tmp_path / "state"
    command = [sys.executable, "-m", "pdla_cli", "stream", file, "--state", state]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as running:
        for count, edge in enumerate(([1, 2], [3, 4]), 1):
            print(json.dumps({"edge": edge}), file=running.stdin, flush=True)
            answer = json.loads(running.stdout.readline())
            assert (status()["requests"], status()["cost"]) == (count, answer["cost"])
    assert running.returncode == 0

    before = {path.name: path.read_bytes() for path in state.iterdir()}
    for target in (file, state / "stream.sqlite"):
        assert "already uses that file" in pdla("status", state, "--output", target).err
    assert {path.name: path.read_bytes() for path in state.iterdir()} == before
    assert "no stream has its state here" in pdla("status", tmp_path / "nowhere").err
    assert not (tmp_path / "nowhere").exists()


def test_status_does_without_a_map_that_has_moved(stream, status, pdla, tmp_path):
    streets = Path(shutil.copy(STREETS, tmp_path))
    last = stream(streets, order_lines()[:20], *TREE, *LISTED, "--revenue", 7000).answers[-1]
    streets.unlink()
    assert [last[name] for name in MONEY] == money(found := status()) and "no map" in found["notes"][0]
    assert "no map" in pdla("status", tmp_path / "state", "--output", tmp_path / "built.geojson").err
    assert status(STREETS, "--output", tmp_path / "built.geojson")["notes"] == []


@pytest.mark.parametrize(
    "archive", sorted(STORED.glob("v*/*stream*.zip")), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_status_opens_the_states_of_every_version(archive, pdla, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    states = sorted(tmp_path.rglob("stream.sqlite"))
    assert states
    for path in states:
        done = pdla("status", path.parent, "--json", "--report", tmp_path / "status.html")
        assert done.status == 0, done.err
        with closing(sqlite3.connect(path)) as database:
            answers = [
                json.loads(row[0]) for row in database.execute("SELECT answer FROM decision ORDER BY number")
            ]
        assert done.json["answers"] == len(answers)
        for name in {"cost", *MONEY} & answers[-1].keys():
            assert done.json[name] == pytest.approx(answers[-1][name])


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--take-up", 0.2], "--take-up was 0.4, and is now 0.2"),
        (["--until", "2025-01-01"], "--until was 2024-05-06"),
        (["--cost-per-metre", 90], "--cost-per-metre was 100"),
        (["--revenue", 650], "--revenue was 700"),
        (["--connection-cost", 1], "--connection-cost was 900"),
        (["--max-loss", 6e4], "--max-loss was not given"),
        (["--years", 9, "--revise"], "not even --revise changes its years"),
        (["--method", "greedy", "--revise"], "not even --revise changes its method"),
    ],
)
def test_a_restart_with_another_option_is_told_which(stream, flags, named):
    assert stream(STREETS, [], *TREE, *LISTED, *YEARLY).status == 0
    assert named in stream(STREETS, [], *flags).err
    assert stream(STREETS, [], "--discount", 0.05, "--connection-cost", "900.0").status == 0


@every_problem
def test_a_revision_leaves_the_past_as_it_was_and_lasts(flags, revision, stream, status):
    lines = order_lines()
    early = stream(STREETS, lines[:60], *flags).answers
    before = status()
    assert stream(STREETS, [], *revision, "--revise").status == 0
    after = status()
    assert [before[name] for name in MONEY] == money(after) and len(after["revisions"]) == 1
    for name in ("chosen", "declined", "explanations", "counts"):
        assert after[name] == before[name]

    answers = stream(STREETS, [*lines, {"date": "2024-06-01"}]).answers
    assert answers[:60] == early and not any("error" in answer for answer in answers)
    assert stream(STREETS, [], *revision, "--revise").status == 0
    found = status()
    assert [answers[-1][name] for name in MONEY] == money(found) and len(found["revisions"]) == 1
    assert found["chosen"] == [thing for answer in answers for thing in answer["bought"]]
    assert found["revenue"] == pytest.approx(
        sum(each["revenue"] for each in found["explanations"] if each["served"])
    )
    assert found["counts"]["waiting"] == 0 and found["counts"]["joined"] > before["counts"]["joined"]


def test_new_prices_count_from_then_on(lane, write, status):
    first, waiting = lane(
        [house(0, revenue=30), house(1, revenue=0.5)], "--revenue", 9, "--wait", "1 month"
    ).answers
    assert (first["spent"], waiting["waiting"]) == (26, True)
    costs = write("costs.csv", "u,v,cost\nr,c,99\nc,h1,0.25\nc,h2,4\n")
    (answer,) = lane([house(2)], "--costs", costs, "--revenue", 5, "--revise").answers
    assert [each["id"] for each in answer["decided"]] == ["h1"]
    assert (answer["revenue"], answer["spent"]) == (35.5, 30.25)
    assert lane([{"cancel": "h2"}]).answers[0]["revenue"] == 30.5
    assert "needs that again" in lane([], "--revenue", 6, "--revise").err


def test_a_new_forecast_changes_the_next_decision(stream, tmp_path):
    prices = [*TREE, "--revenue", 7000, "--premises", PREMISES, "--max-loss", 1e6]
    asking = [order_lines()[0] | {"quote": True}]
    assert stream(STREETS, asking, *prices, "--take-up", 0.01).answers[0]["declined"]
    assert not stream(STREETS, asking, "--take-up", 0.6, "--revise").answers[0]["declined"]
    assert (
        stream(STREETS, asking, "--max-loss", 10, "--revise").answers[0]["explanation"]["reason"]
        == "max loss"
    )


def test_a_revision_keeps_the_vertices_that_lines_added(stream, write):
    file = write("links.csv", "u,v\na,b\n")
    lines = [{"edge": ["a", "new"], "costs": {"new": 0.25}}, {"edge": ["new", "far"], "costs": {"far": 7}}]
    assert stream(file, lines, "--penalty", 5).answers[-1]["cost"] == 0.25
    lines = [{"edge": ["new", "b"]}, {"edge": ["far", "far"]}]
    free, dear = stream(file, lines, "--penalty", 8, "--revise").answers
    assert (free["cost"], dear["cost"]) == (0.25, 7.25)


@pytest.mark.parametrize("seed", range(4))
def test_after_a_revision_the_new_limit_holds(stream, seed):
    lines = random.Random(seed).sample([{k: line[k] for k in ("lon", "lat")} for line in order_lines()], 80)
    start = stream(STREETS, lines[:5], *TREE, *LISTED[:4], "--revenue", 7000, "--max-loss", 0).answers[-1]
    answers = stream(STREETS, lines[5:], "--max-loss", 4e5, "--revise").answers
    assert start["lowest_profit"] == 0 and -4e5 <= answers[-1]["lowest_profit"] < 0


def run_killed(arguments, lines, folder, patience):
    """Run a stream in a copy of this process, and kill it soon after so many answers. Returns those."""
    (folder / "in").write_text("".join(json.dumps(line) + "\n" for line in lines))
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            with open(folder / "in") as sys.stdin, open(writer, "w") as sys.stdout:
                run(["stream", *map(str, arguments), "--state", str(folder / "state")])
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader) as output:
        printed = [output.readline() for _ in range(int(patience))]
        time.sleep(patience % 1 * (0.003 if printed else 0.3))
        os.kill(child, signal.SIGKILL)
        printed += output.readlines()
    os.waitpid(child, 0)
    return [json.loads(line) for line in printed if line]


@pytest.mark.slow
def test_kills_at_any_moment_change_no_quote_cancellation_or_revision(stream, status, tmp_path, monkeypatch):
    flags, revision = PROBLEMS["business case"]
    rng = random.Random(0)
    lines = []
    for line in order_lines()[:70]:
        lines += [line | {"quote": True}] * (rng.random() < 0.2) + [line]
        lines += [{"cancel": rng.randint(0, line["id"])}] * (rng.random() < 0.2)
    halves = [(lines[:50], flags), (lines[50:], [*revision, "--revise"])]
    unbroken = [answer for part, own in halves for answer in stream(STREETS, part, *own).answers]
    whole = status()
    shutil.rmtree(tmp_path / "state")

    monkeypatch.setattr("pdla_cli.stream.answering.CHECKPOINT_EVERY", 7)
    answers = []
    for part, own in halves:
        done = []
        while len(done) < len(part):
            patience = rng.random() * (9 if len(done) or rng.random() < 0.4 else 1)
            done += run_killed([STREETS, *own], part[len(done) :], tmp_path, patience)
        answers += done
    assert answers == unbroken and status() == whole


@every_problem
def test_the_rest_of_a_run_starts_from_where_the_stream_stands(
    flags, revision, stream, status, pdla, tmp_path
):
    stream(STREETS, order_lines()[:80], *flags)
    now = status()
    command = ["simulate", "--state", tmp_path / "state", "--runs", 2, "--jobs", 1]
    done = pdla(*command, "--output", tmp_path / "chances.json", "--json")
    assert done.status == 0, done.err
    least, *_, most = done.json["scenarios"]
    assert (
        now["counts"]["joined"] <= least["joined"] < most["joined"] and least["spent"] >= now["spent"] - 1e-6
    )
    assert least["lowest_profit"] <= now["lowest_profit"] + 1e-6
    chances = json.loads((tmp_path / "chances.json").read_text())["advice"]
    assert not [label for label, _ in chances if label in now["chosen"]] and status() == now
    assert "--take-up comes from the stream" in pdla(*command, "--take-up", 0.1).err


def test_with_no_more_orders_the_rest_of_a_run_is_its_waiting_list(lane, write, pdla, tmp_path):
    """Both premises have ordered, and the order that waits is too small for its way."""
    premises = write("premises.json", json.dumps({"premises": {"requests": [["h0"], ["h1"]], "take_up": 1}}))
    lines = [house(0, revenue=30), house(1, revenue=0.5)]
    lane(lines, "--advice", premises, "--revenue", 9, "--wait", "1 month", "--until", "2027-01-01")
    found = pdla("simulate", "--state", tmp_path / "state", "--runs", 2, "--jobs", 1, "--json").json
    assert {(each["profit"], each["spent"], each["joined"]) for each in found["scenarios"]} == {(4, 26, 1)}

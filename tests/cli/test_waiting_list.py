"""Waiting orders and the limit on the loss, in `solve`, `stream` and `simulate`."""

import csv
import json
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from pdla_core import InputError
from pdla_datasets import load
from pdla_learn import solve

EXAMPLES = Path(__file__).parents[2] / "examples"
STREETS, PREMISES, ORDERS, DEPOT, SITES = (
    EXAMPLES / name for name in ("streets.geojson", "premises.csv", "addresses.csv", "depot.csv", "sites.csv")
)
PRICES = ["--root", DEPOT, "--cost-per-metre", 100, "--revenue", 7000]
LISTED = ["--premises", PREMISES, "--take-up", 0.4]
WAITING = ["--wait", "1 day", "--until", "2024-05-06"]
PROBLEMS = {
    "streets": [*PRICES, "--built", "existing", "--root", "8.52,49.21"],
    "premises": [*PRICES, *LISTED, "--max-loss", 150_000],
    "sites": ["--sites", SITES, "--radius", 400, "--revenue", 300],
    "facilities": ["--sites", SITES, "--cost-per-metre", 1, "--revenue", 300, "--max-loss", 0],
}


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def order_lines():
    rows = enumerate(rows_of(ORDERS))
    return [{"id": i, "lon": float(r["lon"]), "lat": float(r["lat"]), "date": r["time"]} for i, r in rows]


def outcomes(answers):
    """Return, by id, whether each order was declined and on which date that was decided."""
    found = {}
    for answer in answers:
        own = [answer] if answer.get("waiting") is False else []
        for each in (*own, *answer["decided"]):
            assert each["id"] not in found
            found[each["id"]] = each["declined"], each["explanation"]["decided_on"]
    return found


@pytest.fixture
def lane(write):
    """A trunk of 25 to nine houses, which each cost 1 more."""
    return write("lane.csv", "u,v,cost\nr,c,25\n" + "".join(f"c,h{i},1\n" for i in range(9)))


def house(i, date, **fields):
    return {"id": f"order {i}", "group": [f"h{i}"], "date": date} | fields


@pytest.mark.parametrize("flags", PROBLEMS.values(), ids=PROBLEMS)
def test_a_stream_decides_as_solve_does_across_a_kill_and_a_restart(
    flags, stream, pdla, monkeypatch, tmp_path
):
    lines = [*order_lines(), {"date": "2024-06-01"}]
    stream(STREETS, lines[:20], *flags, *WAITING)
    with monkeypatch.context() as patch:
        patch.setattr("pdla_cli.stream.answering.Stream.checkpoint", lambda _: None)
        stream(STREETS, lines[20:90])
    answers = stream(STREETS, lines).answers
    assert any(answer.get("waiting") for answer in answers)

    decisions = tmp_path / "decisions.csv"
    solved = pdla(
        "solve", STREETS, *flags, *WAITING, "--points", ORDERS, "--decisions", decisions, "--json"
    ).json
    told = {int(r["request"]): (r["served"] == "False", r["decided_on"]) for r in rows_of(decisions)}
    assert outcomes(answers) == told and len(told) == 150
    for key in ("cost", "revenue", "spent", "profit", "lowest_profit"):
        assert answers[-1][key] == pytest.approx(solved[key])
    assert solved["lowest_profit"] <= min(answer["profit"] for answer in answers)
    assert "--max-loss" not in flags or solved["lowest_profit"] >= -flags[-1]
    for row in rows_of(decisions):
        waited = datetime.fromisoformat(row["decided_on"]) - datetime.fromisoformat(row["ordered_on"])
        assert timedelta(0) <= waited <= timedelta(1) and (row["served"] == "True" or waited == timedelta(1))


def test_a_line_lists_the_earlier_orders_that_it_settled(lane, stream):
    lines = [house(0, "2027-01-01"), {"date": "2027-07-01"}, *(house(i, f"2027-07-0{i}") for i in (1, 2, 3))]
    first, tick, second, _, last = stream(
        lane, lines, "--root", "r", "--revenue", 10, "--wait", "6 months"
    ).answers
    assert (first["waiting"], first["declined"], first["explanation"]["deadline"]) == (
        True,
        False,
        "2027-07-01",
    )
    assert [(each["id"], each["declined"], each["date"]) for each in tick["decided"]] == [
        ("order 0", True, "2027-07-01")
    ]
    assert second["decided"] == [] and (last["waiting"], last["profit"]) == (False, 2)
    assert [(each["id"], each["declined"]) for each in last["decided"]] == [
        ("order 1", False),
        ("order 2", False),
    ]
    assert "other wait (6 months)" in stream(lane, [], "--wait", "1 year").err
    assert "other max_loss" in stream(lane, [], "--max-loss", 5).err


def test_a_mistyped_year_ends_no_wait_until_it_is_confirmed(lane, stream):
    lines = [house(0, "2027-01-01"), house(1, "2072-01-02"), house(1, "2027-01-02"), house(2, "2029-01-01")]
    lines += [{"date": "2029-01-01"}, house(2, "2029-01-01"), {"group": ["h3"], "date": "soon"}]
    answers = stream(lane, lines, "--root", "r", "--revenue", 10, "--wait", "6 months").answers
    _, mistyped, mended, far, confirmed, again, undated = answers
    assert 'send {"date": "2072-01-02"} first' in mistyped["error"] and "2029" in far["error"]
    assert (
        mended["waiting"]
        and len(confirmed["decided"]) == 2
        and again["waiting"]
        and "date" in undated["error"]
    )


def test_a_first_order_needs_a_date_and_a_batch_may_wait(lane, stream):
    batch = {"id": "b", "batch": [["h0"], ["h1"]], "date": "2027-01-01", "deadline": ["2027-01-05", None]}
    lines = [{"group": ["h0"]}, batch, {"date": "2027-01-06"}]
    undated, first, tick = stream(
        lane, lines, "--root", "r", "--revenue", 10, "--wait", "2 weeks", "--max-loss", 0
    ).answers
    assert "only if it has a date" in undated["error"] and first["waiting"] == [True, True]
    assert [(each["id"], each["entry"], each["date"]) for each in tick["decided"]] == [("b", 0, "2027-01-05")]


def test_answers_that_another_release_gave_stand_with_their_waiting_list(lane, stream, monkeypatch, tmp_path):
    """That release never built for several orders together, and was killed."""
    stream(lane, [], "--root", "r", "--revenue", 10, "--wait", "6 months")
    with monkeypatch.context() as patch:
        patch.setattr("pdla_cli.stream.answering.Stream.checkpoint", lambda _: None)
        patch.setattr("steiner_pdla.planning.tree.TreePlan.paying", lambda *_: [])
        assert all(a["waiting"] for a in stream(lane, [house(i, "2027-01-01") for i in range(4)]).answers)
    (answer,) = stream(lane, [house(4, "2027-01-02")]).answers
    assert (len(answer["decided"]), answer["revenue"], answer["spent"]) == (4, 50, 30)


def test_a_column_gives_each_order_its_deadline(lane, write, pdla, stream):
    rows = [
        "group,node,time,due",
        "0,h0,2027-01-01,2027-01-03",
        "1,h1,2027-01-02,",
        "2,h2,2027-01-04,2027-03-01",
    ]
    rows += ["3,h3,2027-01-05,2027-03-01", "4,h4,2027-02-01,2027-03-01"]
    flags = ["--root", "r", "--revenue", 10, "--wait", "due", "--max-loss", 0]
    groups = write("orders.csv", "\n".join(rows))
    found = pdla("solve", lane, *flags, "--groups", groups, "--time", "auto", "--json").json
    assert found["declined"] == [0, 1]
    assert [each["decided_on"] for each in found["explanations"]] == [
        "2027-01-03",
        "2027-01-02",
        *["2027-02-01"] * 3,
    ]

    lines = [house(i, row["time"], due=row["due"]) for i, row in enumerate(rows_of(groups))]
    streamed = outcomes(stream(lane, lines, *flags).answers)
    assert [streamed[f"order {i}"][1] for i in range(5)] == [
        each["decided_on"] for each in found["explanations"]
    ]


def test_a_column_of_deadlines_is_not_taken_for_the_time(write):
    orders = write(
        "orders.csv",
        "date,lon,lat,time\n2027-09-01,8.51,49.205,2027-01-02\n2027-02-01,8.52,49.2,2027-01-01\n",
    )
    town = load(STREETS, root=DEPOT, points=orders, revenue=1, wait="date")
    assert [datetime.fromtimestamp(each.date, UTC).month for each in solve(town).explanations] == [2, 9]


@pytest.mark.parametrize(
    "curve",
    [
        "2024-05-01=50%,2024-05-06=100%",
        "date,share\n2024-05-01,0.5\n2024-05-06,1\n",
        "sold;by\n100%;2024-05-06\n50%;2024-05-01\n",
    ],
)
def test_a_sales_curve_is_a_table_or_a_text(curve, write):
    given = write("curve.csv", curve) if "\n" in curve else curve
    found = load(STREETS, root=DEPOT, points=ORDERS, revenue=70, sales_curve=given).sales_curve
    assert sorted(found) == [(datetime(2024, 5, 1, 23, 59, 59), 0.5), (datetime(2024, 5, 6, 23, 59, 59), 1.0)]


@pytest.mark.parametrize("first", ["2027-03-31,n/a", "2027-03-31,", "2027-03-31,about 0.6", "2027-13-31,0.6"])
def test_a_faulty_first_row_of_a_sales_curve_is_no_heading(first, write):
    curve = write("curve.csv", f"date,share\n{first}\n2027-06-30,0.85\n2027-12-31,1\n")
    with pytest.raises(InputError, match="line 2"):
        load(STREETS, root=DEPOT, points=ORDERS, revenue=70, sales_curve=curve)


def test_a_stream_keeps_its_sales_curve_without_the_file(lane, stream, write):
    curve = write("curve.csv", "date,share\n2027-02-01,0.5\n2027-12-31,1\n")
    stream(lane, [house(0, "2027-01-01")], "--root", "r", "--revenue", 10, "--sales-curve", curve)
    curve.unlink()
    assert "decided_on" in stream(lane, [house(1, "2027-01-02")]).answers[0]["explanation"]
    assert "other sales_curve" in stream(lane, [], "--sales-curve", "2027-12-31=1").err


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"wait": "6"}, "--wait is '6'; it must be a number of hours, days"),
        ({"wait": "6 moons"}, "--wait is '6 moons'"),
        ({"wait": "due"}, "--wait is 'due', which is no length of time, and no column"),
        ({"wait": "lon"}, "addresses.csv, lines 2, 3.*the deadline is '8.5"),
        ({"max_loss": -1}, "--max-loss"),
        ({"max_loss": 1, "at_risk": 1}, "give only one"),
        ({"sales_curve": "nothing.csv"}, "--sales-curve is 'nothing.csv', which is no file"),
        ({"sales_curve": "2027-01-01=0.5"}, "end it at 1"),
        ({"sales_curve": "2027-01-01=60,2027-02-01=100"}, "from 0 to 1"),
        ({"sales_curve": "2027-01-01=1", "until": "2026-01-01"}, "goes on after until"),
    ],
)
def test_bad_settings_are_named(given, cause):
    with pytest.raises(InputError, match=cause):
        load(STREETS, root=DEPOT, points=ORDERS, revenue=50, **given)


def test_the_command_says_what_waiting_and_a_limit_need(pdla):
    town = ["solve", STREETS, "--root", DEPOT, "--points", ORDERS]
    assert "give --revenue" in pdla(*town, "--wait", "1 day").err
    assert "give --revenue" in pdla(*town, "--max-loss", 5).err
    assert "--time" in pdla(*town, "--revenue", 70, "--wait", "1 day", "--time", "none").err
    assert "default method" in pdla(*town, "--revenue", 70, "--max-loss", 5, "--method", "direct").err
    compared = pdla("compare", *town[1:], "--revenue", 70, "--wait", "1 day", "--json").json
    assert "the others answer at once" in compared["notes"][0]


def test_a_take_up_that_was_far_too_low_loses_nothing_and_gets_a_note(pdla):
    flags = [
        "--root",
        DEPOT,
        "--premises",
        PREMISES,
        "--take-up",
        0.15,
        "--cost-per-metre",
        100,
        "--revenue",
        9000,
    ]
    found = pdla("solve", STREETS, *flags, "--points", ORDERS, "--json").json
    assert found["profit"] >= 0 and any("with no --until" in note for note in found["notes"])
    assert (
        pdla("solve", STREETS, *flags, "--points", ORDERS, "--until", "2024-05-06", "--json").json["profit"]
        > 1e5
    )


@pytest.mark.slow
def test_a_simulation_keeps_to_the_limit_and_waiting_lessens_the_loss_on_the_way(pdla):
    def scenarios(*flags):
        return pdla("simulate", STREETS, *PRICES, *LISTED, "--runs", 3, "--jobs", 1, *flags, "--json").json[
            "scenarios"
        ]

    at_once, waiting, limited = scenarios(), scenarios("--wait", "9 months"), scenarios("--max-loss", 50_000)
    assert at_once[4]["lowest_profit"] < waiting[4]["lowest_profit"] and at_once[4]["lowest_profit"] < -50_000
    assert all(-50_000 <= each["lowest_profit"] <= min(each["profit"], 0) for each in limited)
    for each in waiting:
        assert (
            each["profit"] == pytest.approx(7000 * each["joined"] - each["spent"])
            and each["profit_sign_up"] >= 0
        )


def test_a_stored_waiting_list_carries_on(stream, tmp_path, monkeypatch):
    """Version 6 was revised, and then killed with orders waiting and cancelled after its last checkpoint."""
    shutil.unpack_archive(Path(__file__).parents[1] / "stored/v6/stream.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    lines, expected = (Path(name).read_text().splitlines() for name in ("lines.json", "answers.json"))
    assert stream("lane.csv", lines).answers == list(map(json.loads, expected))


@pytest.mark.parametrize("revenue", [7000, 8000, 9000])
def test_with_no_end_date_waiting_does_not_put_off_the_trunk_until_it_is_too_late(revenue):
    town = load(STREETS, points=ORDERS, root=DEPOT, cost_per_metre=100, revenue=revenue)
    assert solve(town, wait="1 day").profit > solve(town).profit > 0

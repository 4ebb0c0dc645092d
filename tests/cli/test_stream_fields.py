"""A stream's dates and unknown fields, and restarts after its files have moved."""

import csv
import shutil
from pathlib import Path

import pytest

from pdla_cli.stream.fields import date_of
from pdla_core.planning.clock import Clock

EXAMPLES = Path(__file__).parents[2] / "examples"
STREETS = EXAMPLES / "streets.geojson"
TOWN = ["--root", EXAMPLES / "depot.csv", "--cost-per-metre", 100]
ROLL_OUT = [*TOWN, "--take-up", 0.4, "--revenue", "0.5*heat_kwh", "--until", "2024-05-06"]
PREMISES = ["--premises", EXAMPLES / "premises.csv"]
ORDER = {"lon": 8.51, "lat": 49.205}


def orders():
    rows = sorted(csv.DictReader((EXAMPLES / "addresses.csv").open()), key=lambda row: row["time"])
    return [{"lon": float(row["lon"]), "lat": float(row["lat"]), "date": row["time"]} for row in rows]


@pytest.mark.parametrize(
    ("place", "year"), [(0, "2042"), (0, "2014"), (20, "2042"), (20, "2025"), (20, "2014")]
)
def test_one_wrong_year_does_little_harm_and_is_flagged(place, year, stream, tmp_path):
    right = stream(STREETS, orders(), *ROLL_OUT, *PREMISES).answers
    shutil.rmtree(tmp_path / "state")
    lines = orders()
    lines[place]["date"] = year + lines[place]["date"][4:]
    wrong = stream(STREETS, lines, *ROLL_OUT, *PREMISES).answers
    assert wrong[-1]["profit"] >= 0.9 * right[-1]["profit"] > 0
    assert not any("warning" in answer for answer in right)

    # A first date that is too early shows only at the second.
    flagged = [i for i, answer in enumerate(wrong) if "warning" in answer]
    assert flagged == [1 if (place, year) == (0, "2014") else place]


@pytest.mark.quick
def test_the_clock_believes_a_leap_that_the_next_date_bears_out():
    clock = Clock(until=100)
    for date in (0, 1, 2, 50, 51, 900, 901, 52, 53):
        clock.tell(date)
    assert list(clock.dates) == [0, 1, 2, 50, 51, 52, 52, 52, 53]


@pytest.mark.quick
def test_the_clock_comes_back_from_a_wrong_date_that_it_believed():
    clock = Clock(until=100)
    for date in (0, 1, 2, 22, 3, 4):
        clock.tell(date)
    assert list(clock.dates) == [0, 1, 2, 3, 3, 4]


@pytest.mark.quick
@pytest.mark.parametrize(
    "written",
    [
        1711843200,
        1711843200000,
        "1711843200000",
        20240331,
        45382,
        "31.03.2024",
        "31 March 2024",
        "2024-03-31T02:00+02:00",
    ],
)
def test_a_date_is_read_as_in_a_file(written):
    assert date_of(written, None) == 1711843200


def test_a_doubtful_date_is_an_error_and_a_small_number_stays(stream):
    first, second = stream(
        STREETS, [ORDER | {"date": "03/04/2024"}, ORDER | {"date": 7}], *ROLL_OUT, *PREMISES
    ).answers
    assert "--day-first" in first["error"] and second["number"] == 0


def test_unknown_fields_are_named_and_near_misses_refused(stream):
    others = {"name": "Ada", "data": 1, "time": "2024-05-01"}
    lines = [ORDER | {name: 9000} for name in ("revnue", "Revenue", "reveneu", "heat_kw", "penality")]
    *refused, served = stream(
        STREETS, [*lines, ORDER | others | {"revenue": 1e7}], *ROLL_OUT, *PREMISES
    ).answers
    assert all("looks like" in answer["error"] for answer in refused)
    assert served["ignored"] == ["name", "data"] and served["number"] == 0 and not served["declined"]


@pytest.mark.parametrize("reach", [[], ["--radius", 2000]])
def test_a_stream_with_sites_restarts_from_its_state(reach, stream):
    first = stream(STREETS, [ORDER], "--sites", EXAMPLES / "sites.csv", *reach).answers[0]
    again = stream(STREETS, [ORDER])
    assert again.status == 0 and first["bought"] and again.answers[0]["number"] == 1
    assert "radius" in stream(STREETS, [], "--radius", 10).err or not reach


def test_moved_premises_are_remembered_and_another_currency_refused(stream, tmp_path):
    old, new = shutil.copy(PREMISES[1], tmp_path / "old.csv"), tmp_path / "new.csv"
    assert stream(STREETS, [ORDER], *ROLL_OUT, "--premises", old, "--currency", "EUR").status == 0
    old.rename(new)
    assert "pass --premises with its new place" in stream(STREETS, []).err
    assert stream(STREETS, [], "--premises", new).status == 0
    assert stream(STREETS, [ORDER]).answers[0]["number"] == 1
    assert "currency (EUR)" in stream(STREETS, [], "--currency", "USD").err

"""Dates, amounts and coordinates, written in many ways and read back."""

import csv
import json
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest

from pdla_core import InputError
from pdla_datasets import load
from pdla_learn.backtesting import _saving
from pdla_learn.periods import periods_of

pytestmark = pytest.mark.quick
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def points(write, tmp_path):
    """Load columns as points, from a table with this separator or from GeoJSON."""
    line = {"type": "LineString", "coordinates": [[9, 49.2], [9.001, 49.2]]}
    street = write("street.geojson", json.dumps({"type": "Feature", "geometry": line, "properties": {}}))

    def points(columns, separator=",", placed=True, **options):
        rows, path = list(zip(*columns.values(), strict=True)), tmp_path / "points"
        if separator == "json":
            point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [9.0005, 49.2]}}
            features = [point | {"properties": dict(zip(columns, row, strict=True))} for row in rows]
            path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        else:
            place = {"lon": "9.0005", "lat": "49.2001"} if placed else {}
            place = {k: v.replace(".", ",") if separator == ";" else v for k, v in place.items()}
            with path.open("w", newline="") as stream:
                table = [[*columns, *place], *([*row, *place.values()] for row in rows)]
                csv.writer(stream, delimiter=separator).writerows(table)
        return load(street, points=path, root=0, **options)

    return points


def since_1970(scale):
    return lambda t: {"created": round(t.replace(tzinfo=UTC).timestamp()) * scale}


def written(pattern, name="date"):
    return lambda t: {name: t.strftime(pattern)}


WRITERS = [  # with the unit that they keep
    *((written(p), "s") for p in ("%Y-%m-%d %H:%M:%S", "%Y/%m/%d %H:%M:%S+00", "%Y-%m-%dT%H:%M:%S.%fZ")),
    *(
        (written(p), "s")
        for p in ("%m/%d/%Y %I:%M:%S %p", "%a, %d %b %Y %H:%M:%S GMT", "%a %b %d %H:%M:%S %Y")
    ),
    *((written(p), "s") for p in ("%Y%m%d%H%M%S", "%Y%m%dT%H%M%S", "%Y-%m-%d %H:%M:%S UTC")),
    *((written(p), "m") for p in ("%d.%m.%Y %H:%M", "%Y%m%d%H%M", "%B %d, %Y at %I:%M %p", "%d/%m/%y %H:%M")),
    (written("%Y%m%d%H"), "h"),
    *((written(p), "D") for p in ("%Y%m%d", "%d-%b-%y", "%d %B %Y", "%m-%d-%Y")),
    *((written(p, "Month"), "M") for p in ("%Y-%m", "%m/%Y", "%b %Y", "%Y%m")),
    (written("%Y", "YearBuilt"), "Y"),
    *((since_1970(scale), "s") for scale in (1, 10**3, 10**6)),
    (lambda t: {"ORDERDATE": (t - datetime(1899, 12, 30)) / timedelta(1)}, "s"),
    (lambda t: {"Order Time": t.strftime("%I:%M %p"), "Order Date": t.strftime("%Y-%m-%d")}, "m"),
    (lambda t: {"date": t.strftime("%Y-%m-%d"), "hour": t.hour}, "h"),
    (lambda t: {"day": t.day, "month": t.strftime("%b"), "year": t.year}, "D"),
    (lambda t: {"Year": t.year, "Month": t.month, "Day": t.day, "Hour": t.hour, "Minute": t.minute}, "m"),
]


@pytest.mark.parametrize("kind", [",", ";", "json"])
@pytest.mark.parametrize("number", range(len(WRITERS)))
def test_dates_come_back_as_they_were_written(number, kind, points):
    (writer, unit), rng = WRITERS[number], np.random.default_rng(number)
    moments = np.datetime64("1971-01-01", "s") + rng.integers(0, 1.8e9, 30).astype("m8[s]")
    rows = [writer(moment) | {"last_edited_date": "2024-01-01"} for moment in moments.tolist()]
    town, kept = (
        points({name: [row[name] for row in rows] for name in rows[0]}, kind),
        moments.astype(f"M8[{unit}]"),
    )
    assert town.points["row"].tolist() == np.argsort(kept, kind="stable").tolist()
    assert (town.dates == np.sort(kept)).all() and any("read as" in note for note in town.notes)


@pytest.mark.parametrize(
    "columns",
    [
        {"date": ["yesterday", "today"]},
        {"order_date": ["week 3 of 2019", "week 9 of 2019"]},
        {"pose": ["14 avril 2019", "3 juin 2019"]},
        {"date": ["2019-01-01", "2019-02-30"]},
        {"year": ["2019", "", "1990"]},
        {"date": ["2019-01-01 10:00 XYZ", "2019-01-02 10:00 XYZ"]},
        {"ordered": ["2019-01-01", "2019-01-02"], "installed": ["2019-02-02", "2019-02-01"]},
    ],
)
def test_what_looks_like_a_time_but_is_unclear_names_the_option(columns, points):
    with pytest.raises(InputError, match="--time"):
        points(columns)
    assert points(columns, time="none").dates is None


@pytest.mark.parametrize(
    "columns",
    [
        {"travel_time": [9.5, 2]},
        {"created_by": ["zoe2019x", "al"]},
        {"phone": [1714557600, 1614557600]},
        {"zip": [43538, 43478]},
        {"years": [2001, 1999]},
        {"parcel": ["2019-03", "2019-01"]},
        {"updated": ["2019-03-01", "2019-01-01"]},
    ],
)
def test_other_columns_give_no_order(columns, points):
    assert points(columns).points["row"].tolist() == [0, 1]


def test_the_end_of_summer_time_reorders_no_period(points):
    start, summer, winter = (
        datetime(2024, 10, 26, 23, 50, tzinfo=UTC),
        *(timezone(timedelta(hours=h)) for h in (2, 1)),
    )
    moments = [start + timedelta(minutes=25 * i) for i in range(7)]
    town = points(
        {"time": [t.astimezone(summer if t.hour in (23, 0) else winter).isoformat() for t in moments]}
    )
    assert (np.diff(town.dates) < 0).any()
    for every in ("hour", "day"):
        assert [row for part in periods_of(town, every).values() for row in part.points["row"]] == [*range(7)]


def test_a_table_of_groups_may_have_a_clock_of_its_own(write):
    groups = write("groups.csv", "group,member,date,time\ng,b,2024-05-01,18:30\nh,c,2024-05-01,9:15\n")
    for time in ("auto", "date"):
        found = load(write("links.csv", "u,v\na,b\nb,c\n"), groups=groups, root="a", time=time)
        assert found.requests == [["c"], ["b"]] and str(found.dates[0]) == "2024-05-01T09:15:00"


def test_no_saving_is_over_all_of_the_cost():
    assert _saving([1, 30], [100, 100])[1][1] == 1


def swapped(text):
    return text.translate(str.maketrans(",.", ".,"))


NOTATIONS = [
    (",", lambda v: f"{v:.2f}"),
    (",", lambda v: f"{v:,.2f}"),
    (",", lambda v: f"${v:,.2f}"),
    (",", lambda v: f"{v:.9e}"),
    (",", lambda v: f"CHF {v:,.2f}".replace(",", "'")),
    (";", lambda v: swapped(f"{v:.2f}")),
    (";", lambda v: swapped(f"{v:,.2f}") + " €"),
    (";", lambda v: swapped(f"{v:,.2f}").replace(".", " ")),
    ("json", lambda v: v),
    ("json", lambda v: f"{v:,.2f}"),
    ("json", lambda v: swapped(f"{v:,.2f}")),
]


@pytest.mark.parametrize("number", range(len(NOTATIONS)))
def test_amounts_come_back_as_they_were_written(number, points, write, tmp_path):
    (kind, writer), rng = NOTATIONS[number], np.random.default_rng(number)
    values = np.round(10 ** rng.uniform(-1, 7, 20), 2).tolist()
    columns, path = {"worth": list(map(writer, values))}, tmp_path / "points"
    assert points(columns, kind, penalty="worth").penalty == pytest.approx(values)
    town = points(columns, kind, revenue="worth", premises=path, take_up=1)
    assert town.penalty == pytest.approx(values) == town.premises.penalty
    sites = load(tmp_path / "street.geojson", sites=path, site_cost="worth")
    assert list(sites.costs.values()) == pytest.approx(values)
    if kind != "json":
        rows = "".join(f'g{i}{kind}b{kind}"{cell}"\n' for i, cell in enumerate(columns["worth"]))
        groups = write("groups.csv", f"group{kind}member{kind}worth\n{rows}")
        found = load(write("links.csv", "u,v\na,b\n"), groups=groups, root="a", penalty="worth")
        assert found.penalty == pytest.approx(values)


def test_a_doubtful_amount_goes_by_its_file_or_is_refused(points):
    assert points({"p": ["1.500", "2.500"]}, ";", penalty="p").penalty == [1500, 2500]
    assert points({"p": ["1,500", "NA"]}, ",", penalty="p").penalty == [1500, np.inf]
    assert points({"p": [1.234, 5.678], "q": ["1,5", "2,5"]}, "json", penalty="p").penalty == [1.234, 5.678]
    with pytest.raises(InputError, match="feature 0: '1,500' may be a decimal or thousands"):
        points({"p": ["1,500", "200"]}, "json", penalty="p")


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"lat": ["49° 12.006' N"], "lon": ["9° 0.03' E"]}, {}),
        ({"lat": ["N 49 12 0.36"], "lon": ["E 9 0 1.8"]}, {}),
        ({"lat": ["49:12:00.36"], "lon": ["9:00:01.8"]}, {}),
        ({"place": ["49°12'00.36\"N 9°00'01.8\"E"]}, {}),
        ({"place": ["9.0005 E, 49.2001 N"]}, {}),
        ({"place": ["9.0005,49.2001"]}, {}),
        ({"place": ["1 Main St\n(49.2001, 9.0005)"]}, {}),
        ({"place": ["49,2001; 9,0005"]}, {}),
        ({"a": ["49.2001"], "b": ["9.0005"]}, {"coordinates": "b,a"}),
        ({"a": ["49.2001 9.0005"], "b": ["1.5 2.5"]}, {"coordinates": "a"}),
        (
            {"lat": ["NA", "49.2001", ""], "lon": ["NA", "9.0005", ""], "n": [1, 2, 3]},
            {"skip_unplaced": True},
        ),
    ],
)
def test_ways_to_write_a_position(columns, options, points):
    assert points(columns, placed=False, **options).points["xy"].tolist() == [
        pytest.approx([9.0005, 49.2001])
    ]


def test_errors_name_the_options_for_coordinates(points):
    with pytest.raises(InputError, match="--coordinates"):
        points({"a": ["49.2001"], "b": ["9.0005"]}, placed=False)
    gappy = {"lat": ["NA", "49.2001"], "lon": ["NA", "9.0005"]}
    with pytest.raises(InputError, match="line 2: the position is missing.*--skip-unplaced"):
        points(gappy, placed=False)
    town = points(gappy, placed=False, skip_unplaced=True)
    assert (
        town.points["row"].tolist() == [1]
        and "skipped 1 rows with no position (points, line 2)" in town.notes
    )


def test_a_title_above_the_header_of_a_sheet(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["Connections"], [], ["as of", "May"], ["name", "lon", "lat"], ["a", 8.51, 49.205]):
        book.active.append(row)
    book.save(path := tmp_path / "points.xlsx")
    assert load(EXAMPLES / "streets.geojson", points=path, root=0).points["xy"].tolist() == [[8.51, 49.205]]

"""Our layer in a user's GeoPackage: nothing of theirs is lost, and nothing uncommitted is read."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import pyogrio
import pytest
import shapely

from pdla_datasets import load

EXAMPLES = Path(__file__).parents[2] / "examples"
POINT = shapely.Point(8.5, 49.2)


@pytest.fixture
def plan_into(pdla, write):
    orders = write("orders.csv", "lon,lat\n8.51,49.205\n")

    def plan_into(path, streets=EXAMPLES / "streets.geojson"):
        return pdla("solve", streets, "--root", EXAMPLES / "depot.csv", "--points", orders, "--output", path)

    return plan_into


def add_layer(path, name, crs=4326, shapes=(POINT,), **columns):
    geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs).to_file(path, layer=name)


def layers_of(path):
    return sorted(name for name, _ in pyogrio.list_layers(path).tolist())


def query(path, text):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(text).fetchall()


@pytest.mark.parametrize("name", ["plan", "Plan"])
def test_a_users_layer_with_our_name_and_our_columns_is_kept(name, plan_into, tmp_path):
    add_layer(path := tmp_path / "work.gpkg", name, cost=[7.0], label=["mine"], source=[1], target=[2])
    assert plan_into(path).status == plan_into(path).status == 0
    assert layers_of(path) == [name, "plan_2"]
    assert geopandas.read_file(path, layer=name)["label"].tolist() == ["mine"]
    assert query(path, "PRAGMA integrity_check") == [("ok",)] and not query(path, "PRAGMA foreign_key_check")


def test_our_own_layer_is_replaced_and_equals_one_in_a_new_file(plan_into, tmp_path):
    assert plan_into(path := tmp_path / "work.gpkg").status == 0
    fresh = geopandas.read_file(path)
    assert plan_into(path).status == 0 and layers_of(path) == ["plan"]
    again = geopandas.read_file(path)
    assert again.equals(fresh) and again.crs == fresh.crs and len(again)
    assert not query(path, "SELECT name FROM sqlite_master WHERE name LIKE 'rtree%'")


def test_a_system_with_no_code_does_not_take_the_place_of_the_users(plan_into, tmp_path):
    theirs, ours = (f"+proj=tmerc +lon_0={lon} +ellps=GRS80 +units=m" for lon in (3, 8))
    geopandas.read_file(EXAMPLES / "streets.geojson").to_crs(ours).to_file(
        streets := tmp_path / "streets.gpkg"
    )
    add_layer(path := tmp_path / "work.gpkg", "wells", crs=theirs)
    before = geopandas.read_file(path).crs
    assert plan_into(path, streets).status == 0
    assert geopandas.read_file(path, layer="wells").crs == before
    assert geopandas.read_file(path, layer="plan").crs == geopandas.read_file(streets).crs != before


def test_another_programs_edit_is_either_kept_or_refused_to_it(plan_into, tmp_path, monkeypatch):
    add_layer(path := tmp_path / "work.gpkg", "wells")
    query(path, "CREATE TABLE notes (text)")
    write, outcomes = pyogrio.raw.write, []

    def write_while_another_edits(*arguments, **options):
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as other:
            try:
                other.execute("INSERT INTO notes VALUES ('meanwhile')")
                outcomes.append(("meanwhile",))
            except sqlite3.OperationalError:
                pass
        return write(*arguments, **options)

    monkeypatch.setattr(pyogrio.raw, "write", write_while_another_edits)
    assert plan_into(path).status == 0 and query(path, "SELECT * FROM notes") == outcomes


@pytest.mark.parametrize("ending", ["-wal", "-journal"])
def test_a_new_file_is_not_put_beside_an_old_files_log(ending, plan_into, write, tmp_path):
    log = write(f"work.gpkg{ending}", b"edits" * 100)
    done = plan_into(tmp_path / "work.gpkg")
    assert done.status and log.name in done.err
    assert log.read_bytes() == b"edits" * 100 and not (tmp_path / "work.gpkg").exists()


def test_an_unfinished_transaction_is_not_read(tmp_path):
    lines = [shapely.LineString([(x, 0), (x + 1, 0)]) for x in range(3000)]
    frame = geopandas.GeoDataFrame({"price": [1.0] * 3000}, geometry=lines, crs=25832)
    frame.translate(500_000, 5_450_000).to_frame("geometry").assign(price=1.0).to_file(
        path := tmp_path / "live.gpkg", layer="streets", SPATIAL_INDEX="NO"
    )
    (crashed := tmp_path / "crashed").mkdir()
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA cache_size = 1")  # The changes then spill into the file before any commit.
        database.execute("BEGIN")
        database.execute("UPDATE streets SET price = 9")
        for file in tmp_path.glob("live.gpkg*"):
            shutil.copy(file, crashed)
    before = {file: file.read_bytes() for file in crashed.iterdir()}
    assert len(before) == 2 and before[crashed / "live.gpkg"] != path.read_bytes()
    town = load(crashed / "live.gpkg", weight="price", root=0)
    assert town.graph.size("weight") == pytest.approx(3000)
    assert {file: file.read_bytes() for file in crashed.iterdir()} == before


def test_a_generic_layer_of_lines_is_a_rival_and_one_of_points_is_not(pdla, tmp_path):
    line, path = shapely.LineString([(8.5, 49.2), (8.501, 49.2)]), tmp_path / "city.gpkg"
    add_layer(path, "rivers", shapes=[line])
    geopandas.GeoDataFrame(geometry=[POINT], crs=4326).to_file(path, layer="wells", geometry_type="Unknown")
    assert pdla("info", path).status == 0
    geopandas.GeoDataFrame(geometry=[line], crs=4326).to_file(path, layer="roads", geometry_type="Unknown")
    assert "'rivers', 'roads'" in pdla("info", path).err

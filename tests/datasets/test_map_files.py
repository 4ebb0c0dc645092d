"""Map files of every format: read whole, never the cause of a loss, and never a way to another file."""

import bz2
import json
import shutil
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow
import pyogrio
import pytest
import shapely
from pyarrow import parquet
from scipy.spatial import KDTree

from field import FIELD
from pdla_core import InputError
from pdla_datasets import load
from pdla_learn import solve

EXAMPLES = Path(__file__).parents[2] / "examples"
STREETS, ADDRESSES, DEPOT = (EXAMPLES / name for name in ("streets.geojson", "addresses.csv", "depot.csv"))
RUN = ["--points", ADDRESSES, "--root", DEPOT, "--method", "greedy"]
LINE = {"type": "LineString", "coordinates": [[8.5, 49.2], [8.51, 49.2]]}


def collection(*properties, **more):
    features = [{"type": "Feature", "properties": own, "geometry": LINE} for own in properties]
    return json.dumps({"type": "FeatureCollection", **more, "features": features})


def geoparquet(path, blobs, **columns):
    about = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"}}}
    table = pyarrow.table({"geometry": blobs, **columns}).replace_schema_metadata({"geo": json.dumps(about)})
    parquet.write_table(table, path, store_schema=True)
    return path


@pytest.mark.parametrize("name", ["s.fgb", "s.gdb", "s.kml", "s.kmz"])
def test_each_format_gives_the_same_plan(name, tmp_path):
    streets, path = gpd.read_file(STREETS), tmp_path / name
    if name.endswith("kmz"):
        streets.to_file(tmp_path / "doc.kml", driver="KML")
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(tmp_path / "doc.kml", "doc.kml")
            archive.writestr("files/icon.png", "")
    else:
        streets.to_file(path, driver={"fgb": "FlatGeobuf", "gdb": "OpenFileGDB", "kml": "KML"}[name[2:]])
    ours, usual = (
        solve(load(file, points=ADDRESSES, root=DEPOT), method="greedy") for file in (path, STREETS)
    )
    assert ours.cost == pytest.approx(usual.cost, rel=1e-4)


def test_an_arc_has_its_length(write):
    path = write(
        "arc.csv", 'id,wkt\n1,"CIRCULARSTRING (0 0, 100 100, 200 0)"\n2,"LINESTRING (200 0, 300 0)"\n'
    )
    assert load(path, crs="metres").chart.lengths.sum() == pytest.approx(100 * np.pi + 100, rel=1e-3)


def test_openstreetmap_gives_streets_and_buildings(write):
    places = [
        (9, 49.2),
        (9.001, 49.2),
        (9.001, 49.201),
        (9.0011, 49.2001),
        (9.0012, 49.2001),
        (9.0012, 49.2002),
    ]
    nodes = "".join(f'<node id="{-i}" lon="{x}" lat="{y}"/>' for i, (x, y) in enumerate(places, 1))
    nodes += '<node id="-9" lon="9" lat="49.2001"><tag k="building" v="house"/></node>'
    ways = "".join(
        f'<way id="{-i}">' + "".join(f'<nd ref="{-v}"/>' for v in refs) + f'<tag k="{key}" v="yes"/></way>'
        for i, (refs, key) in enumerate(
            [((1, 2), "highway"), ((2, 3), "waterway"), ((4, 5, 6, 4), "building")], 1
        )
    )
    path = write(
        "town.osm.bz2",
        bz2.compress(f'<!-- <OGRVRTDataSource> --><osm version="0.6">{nodes}{ways}</osm>'.encode()),
    )
    town = load(path, points=path, premises=path, take_up=0.5, root="9,49.2")
    assert (
        town.chart.lengths.sum() == pytest.approx(72.9, abs=0.1)
        and len(town.requests) == 2 == 2 * town.premises.count
    )


@pytest.mark.skipif(not FIELD.is_dir(), reason="the field data is not at ../shared/field")
def test_one_download_is_all_that_a_planner_needs():
    folder, root = FIELD / "towns" / "witten", "7.366443,51.470002"
    whole = load(folder / "extract.osm.pbf", points=folder / "extract.osm.pbf", root=root, penalty=1e4)
    prepared = load(folder / "streets.gpkg", points=folder / "premises.csv", root=root)

    # The prepared streets lack the squares.
    same = load(folder / "extract.osm.pbf", points=folder / "premises.csv", root=root, streets="unchecked")
    gaps = KDTree(whole.points["xy"]).query(same.points["xy"])[0]
    assert gaps.mean() < 2e-5
    assert solve(same, method="greedy").cost == pytest.approx(solve(prepared, method="greedy").cost)


def test_a_plan_joins_the_other_layers_of_a_geopackage(pdla, tmp_path):
    path, streets = tmp_path / "project.gpkg", gpd.read_file(STREETS)
    for name in ("roads", "plan"):
        streets.to_file(path, layer=name)
    with closing(sqlite3.connect(path)) as open_in_qgis:
        open_in_qgis.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE styles (s TEXT); INSERT INTO styles VALUES ('x')"
        )
        for _ in range(2):
            chosen = pdla("solve", STREETS, *RUN, "--output", path, "--json").json["chosen"]
        assert open_in_qgis.execute("SELECT * FROM styles").fetchall() == [("x",)]
        open_in_qgis.execute("PRAGMA journal_mode = DELETE")
    sizes = {name: len(gpd.read_file(path, layer=name)) for name, kind in pyogrio.list_layers(path) if kind}
    assert sizes == {"roads": len(streets), "plan": len(streets), "plan_2": len(chosen)}


def test_a_geopackage_stays_whole_if_the_plan_cannot_be_written(pdla, tmp_path, monkeypatch):
    monkeypatch.setattr("pdla_datasets.maps.geopackages.PATIENCE", 0)
    gpd.read_file(STREETS).to_file(path := tmp_path / "project.gpkg")
    with closing(sqlite3.connect(other := tmp_path / "other.gpkg")) as database:
        database.execute("CREATE TABLE mine (text)")
    before = path.read_bytes(), other.read_bytes()
    with closing(sqlite3.connect(path, isolation_level=None)) as busy:
        busy.execute("BEGIN IMMEDIATE")
        assert "another program" in pdla("solve", STREETS, *RUN, "--output", path).err
    assert "as it was" in pdla("solve", STREETS, *RUN, "--output", other).err
    assert (path.read_bytes(), other.read_bytes()) == before


def test_edits_that_are_still_in_the_log_are_read(tmp_path):
    gpd.read_file(STREETS).to_file(path := tmp_path / "streets.gpkg")
    with closing(sqlite3.connect(path)) as open_in_qgis:
        open_in_qgis.executescript("PRAGMA journal_mode = WAL; DELETE FROM streets WHERE fid > 5")
        before = {part: part.read_bytes() for part in tmp_path.iterdir()}
        assert load(path).chart.features.max() == 4
        assert {part: part.read_bytes() for part in tmp_path.iterdir()} == before


@pytest.mark.parametrize("flag", ["--output", "--report", "--decisions"])
@pytest.mark.parametrize(
    "name", ["advice.json", "in.dbf", "in.prj", "in.cpg", "old.gpkg-wal", "d.gdb/new.json"]
)
def test_no_output_is_any_part_of_an_input(flag, name, pdla, write, tmp_path):
    streets = gpd.read_file(STREETS)
    streets.to_file(tmp_path / "in.shp")
    streets[:1].to_file(tmp_path / "old.gpkg")
    gpd.GeoDataFrame(geometry=[shapely.Point(8.51, 49.2)], crs=4326).to_file(
        tmp_path / "d.gdb", driver="OpenFileGDB"
    )
    inputs = [
        "--advice",
        write("advice.json", "[]"),
        "--built",
        tmp_path / "old.gpkg",
        "--root",
        tmp_path / "d.gdb",
    ]
    assert "already uses" in pdla("solve", tmp_path / "in.shp", *RUN[:2], *inputs, flag, tmp_path / name).err


@pytest.mark.parametrize("output", ["plan.geojson", "plan.gpkg"])
@pytest.mark.parametrize("kind", ["gpkg", "geojson", "parquet"])
def test_attributes_reach_the_output_unchanged(kind, output, pdla, tmp_path):
    streets, path = gpd.read_file(STREETS), tmp_path / f"streets.{kind}"
    streets["large"] = pd.array([None if i % 3 == 0 else 2**62 + i for i in range(len(streets))], "Int64")
    streets["lit"] = pd.array([(None, True, False)[i % 3] for i in range(len(streets))], "boolean")
    streets["when"] = "02/06/24 08:00 PM"
    if kind == "gpkg":
        streets["fid"] = 100 + 7 * streets.index
    streets.to_parquet(path) if kind == "parquet" else streets.to_file(path)
    assert not pdla("solve", path, *RUN, "--output", tmp_path / output).status
    if output.endswith("json"):
        rows = [feature["properties"] for feature in json.loads((tmp_path / output).read_text())["features"]]
    else:
        rows = pyogrio.read_arrow(tmp_path / output)[1].to_pylist()
    for row in rows:
        i = row["feature"]
        assert (
            row["large"] == (None if i % 3 == 0 else 2**62 + i) and row["lit"] is (None, True, False)[i % 3]
        )
        assert row["when"] == "02/06/24 08:00 PM" and row.get("feature_id") == (
            100 + 7 * i if kind == "gpkg" else None
        )


def test_cyrillic_text_and_repeated_headings_are_kept(tmp_path, write):
    streets, name = gpd.read_file(STREETS), "улица Ленина, Советский проспект"
    streets.assign(name=name).to_file(path := tmp_path / "s.shp", encoding="cp1251")
    assert set(load(path).chart.columns["name"]) == {name}
    path.with_suffix(".cpg").unlink()
    assert set(load(path, encoding="cp1251").chart.columns["name"]) == {name}
    assert any("name its encoding" in note for note in load(path).notes)
    text = collection({"name": "NAME"}).replace("NAME", name)
    assert load(write("s.geojson", text.encode("cp1251")), encoding="cp1251").chart.columns["name"] == [name]
    table = write("s.csv", 'name,name,wkt\na,b,"LINESTRING (0 0, 9 0)"\n')
    assert load(table, crs="metres").chart.columns == {"name": ["a"], "name_2": ["b"]}


def test_a_file_cannot_lead_to_another(write, tmp_path):
    shutil.copy(STREETS, other := tmp_path / "other.geojson")
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    assert load(write("a.geojson", collection({"note": vrt}))).chart.features.max() == 0
    with pytest.raises(InputError, match="damaged"):
        load(write("b.geojson", '{"type": "FeatureCollection"}' + vrt))
    with pytest.raises(InputError, match="damaged"):
        load(write("c.osm", f"<osm></osm>{vrt}"))
    with pytest.raises(InputError, match="entit"):
        load(write("d.kml", f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other}">]><kml>&e;</kml>'))
    with pytest.raises(InputError, match="no lines"):
        load(write("e.kml", f"<kml><NetworkLink><Link><href>{other}</href></Link></NetworkLink></kml>"))


def test_a_linked_coordinate_system_is_refused_however_it_is_spelt(write, tmp_path):
    link = {"properties": {"href": str(tmp_path / "absent"), "padding": "x" * 5000}, "type": "link"}
    named = {"type": "name", "properties": {"name": f"+init={tmp_path}/absent:1"}}
    texts = [collection({}, crs=link), collection({}, CRS=link | {"type": "URL"}), collection({}, crs=named)]
    texts += [
        texts[0].replace("link", "l\\u0069nk"),
        collection({}).replace('"coordinates"', f'"crs": {json.dumps(link)}, "coordinates"'),
    ]
    for text in texts:
        with pytest.raises(InputError, match="not followed"):
            load(write("a.geojson", text))
    assert load(write("a.geojson", collection({"type": "link", "crs": link}))).chart.features.max() == 0


def test_deep_nesting_is_refused(write, tmp_path):
    wkt = "GEOMETRYCOLLECTION (" * 50_000 + "LINESTRING (0 0, 1 1)" + ")" * 50_000
    wkb = struct.pack("<BII", 1, 7, 1) * 50_000 + shapely.LineString([(0, 0), (1, 1)]).wkb
    text = collection({}).replace(
        json.dumps(LINE), '{"type": "GeometryCollection", "geometries": [' * 50_000 + "]}" * 50_000
    )
    for given in (
        pd.DataFrame({"wkt": [wkt]}),
        geoparquet(tmp_path / "a.parquet", [wkb]),
        write("a.json", text),
    ):
        with pytest.raises(InputError, match="over the limit"):
            load(STREETS, points=given, root=0)


def test_a_repeated_text_in_geoparquet_is_held_once(tmp_path):
    blobs = [shapely.LineString([(8.5, 49.2 + i / 1e4), (8.5001, 49.2)]).wkb for i in range(300)]
    notes = load(geoparquet(tmp_path / "a.parquet", blobs, note=["x" * 10**5] * 300)).chart.columns["note"]
    assert len(set(map(id, notes))) == 1


def test_a_bad_shape_or_file_gets_our_own_words(write, tmp_path):
    text = collection({}, {}).replace("[8.5, 49.2], ", "", 1)
    assert any("one vertex" in note and "feature 0" in note for note in load(write("a.geojson", text)).notes)
    gpd.read_file(STREETS).to_file(whole := tmp_path / "a.gpkg")
    gpd.read_file(STREETS).to_file(flat := tmp_path / "a.fgb")
    for name, content in (
        ("gpkg", whole.read_bytes()[:9000]),
        ("fgb", flat.read_bytes()[:40]),
        ("json", text[:-9]),
    ):
        with pytest.raises(
            InputError, match=r"b\.\w+(, line 1)?: the \w+ data is damaged or cut short[;:] [\w ',]+$"
        ):
            load(write(f"b.{name}", content))


def test_any_bad_line_gets_an_error_and_the_stream_goes_on(stream):
    odd = [None, True, 1e999, 10**400, "x", [], [[]], [[1]], {}, {"a": 1}, [{"lon": 1}], [1, None]]
    keys = ["lon", "lat", "x", "point", "group", "request", "batch", "penalty", "revenue", "times", "costs"]
    keys += ["id", "date"]
    lines = [
        {"lon": 1, "x": 9, "y": 49.2},
        "[" * 900 + "]" * 900,
        "9" * 5000,
        '{"id": "\\ud800", "group": [3]}',
    ]
    lines += [
        base | {key: value}
        for base in ({}, {"group": [3]}, {"lon": 8.51, "lat": 49.2})
        for key in keys
        for value in odd
    ]
    done = stream(STREETS, [*lines, {"group": [5]}], "--root", DEPOT)
    assert not done.status and len(done.answers) == len(lines) + 1 and "cost" in done.answers[-1]


def test_pajek_refuses_a_cost_of_inf(write):
    with pytest.raises(InputError, match="line 4: the cost is 'inf'"):
        load(write("a.net", "*Vertices 3\n*Edges\n1 2 4\n2 3 inf\n"))

"""Maps and points, against pyproj's geodesics, shapely's distances and networkx's paths."""

import io
import json
import shutil
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from shapely import LineString, MultiLineString, Point, Polygon

import field
from pdla_core import InputError
from pdla_datasets import load
from pdla_learn import optimum, solve
from pdla_learn.problems import solver_for
from planners import KINDS, plan

EXAMPLES = Path(__file__).parents[2] / "examples"
STREETS, ADDRESSES, SITES, DEPOT = (
    EXAMPLES / name for name in ("streets.geojson", "addresses.csv", "sites.csv", "depot.csv")
)
UTM, EAST, NORTH = "EPSG:25832", 500_000, 5_500_000
GEOD = Geod(ellps="WGS84")


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes).translate(EAST, NORTH), crs=UTM)


def spots(*pairs, **columns):
    return layer([Point(pair) for pair in pairs], **columns)


def metres(frame):
    return np.array([GEOD.geometry_length(shape) for shape in frame.to_crs(4326).geometry])


def table_of(path):
    rows = pd.read_csv(path)
    return gpd.GeoDataFrame(
        rows.drop(columns=["lon", "lat"]), geometry=gpd.points_from_xy(rows.lon, rows.lat), crs=4326
    )


def saved(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".csv":
        frame.assign(WKT=f"SRID={frame.crs.to_epsg()};" + frame.geometry.to_wkt(rounding_precision=-1)).drop(
            columns="geometry"
        ).to_csv(path, index=False)
    elif path.suffix == ".zip":
        frame.to_file(path.with_suffix(".shp"))
        with zipfile.ZipFile(path, "w") as archive:
            for part in set(path.parent.glob(f"{path.stem}.*")) - {path}:
                archive.write(part, f"folder/{part.name}")
    else:
        frame.to_file(path)
    return path


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "zip", "parquet", "csv"])
@pytest.mark.parametrize(("of_lines", "of_points"), [(4326, 25832), (3857, 4326), (25832, 3035)])
def test_every_format_and_system_gives_the_same_instance(tmp_path, suffix, of_lines, of_points):
    streets, expected = gpd.read_file(STREETS), load(STREETS, points=ADDRESSES, root=DEPOT)
    lines = saved(streets.to_crs(of_lines), tmp_path / f"streets.{suffix}")
    points = saved(table_of(ADDRESSES)[::-1].to_crs(of_points), tmp_path / f"points.{suffix}")
    instance = load(lines, points=points, root=table_of(DEPOT))
    assert (instance.dates == expected.dates).all() and instance.root == expected.root
    assert sorted(instance.requests) == sorted(expected.requests)
    costs = [cost for *_, cost in instance.graph.edges(data="weight")]
    assert sum(costs) == pytest.approx(metres(streets).sum(), rel=1e-6) and max(costs) <= 20


def test_points_go_to_the_nearest_node_on_the_ground():
    instance = load(STREETS, points=ADDRESSES, root=DEPOT)
    nodes = np.array([pos for _, pos in instance.graph.nodes(data="pos")])
    for (lon, lat), (node,), moved in zip(
        instance.points["xy"], instance.requests, instance.points["moved"], strict=True
    ):
        far = GEOD.inv(np.full(len(nodes), lon), np.full(len(nodes), lat), *nodes.T)[2]
        assert (node, moved) == (far.argmin(), pytest.approx(far.min(), abs=1e-3))
    assert list(load(STREETS, root=DEPOT).graph.edges) == list(instance.graph.edges)


def test_lines_join_at_shared_vertices_and_loose_ends_but_not_at_bridges():
    def pieces(*lines, **options):
        return nx.number_connected_components(
            load(layer([LineString(line) for line in lines]), **options).graph
        )

    assert pieces([(0, 0), (100, 0)], [(40, -40), (40, 40)]) == 2
    assert pieces([(0, 0), (50, 0), (100, 0)], [(50, -40), (50.001, 0), (50, 40)]) == 1
    assert pieces([(0, 0), (100, 0)], [(100.3, 0), (200, 0)]) == 1
    assert pieces([(0, 0), (100, 0)], [(103, 0), (200, 0)]) == 2
    dense = load(
        layer([LineString([(x, 0) for x in range(101)]), LineString([(103, 0), (200, 0)])]), tolerance=4
    )
    assert nx.is_connected(dense.graph) and dense.graph.size("weight") == pytest.approx(
        197 / 0.9996, rel=1e-5
    )


def test_a_named_cost_is_shared_out_and_built_lines_are_free():
    lines = layer(
        [LineString([(0, 0), (100, 0)]), MultiLineString([[(100, 0), (130, 0)], [(130, 0), (200, 0)]]), None],
        euros=[7, 50, 0],
        existing=["yes", "", ""],
    )
    given = {"points": spots((200, 5)), "root": spots((0, 0)), "weight": "euros"}
    assert solve(load(lines, **given)).cost == pytest.approx(57)
    assert "passed over what is no line in the network: feature 2" in load(lines, **given).notes
    for built in ("existing", lines[:1].to_crs(4326)):
        assert solve(load(lines, **given, built=built)).cost == pytest.approx(50)


def test_a_polygon_stands_for_a_point_inside_it():
    horseshoe = Polygon([(0, 10), (90, 10), (90, 90), (80, 90), (80, 20), (10, 20), (10, 90), (0, 90)])
    instance = load(layer([LineString([(0, 0), (100, 0)])]), points=(houses := layer([horseshoe])))
    assert houses.geometry[0].contains(Point(instance.points["xy"][0]))


def test_distances_run_along_the_network():
    given = {"points": ADDRESSES, "spacing": 60}
    tree, groups = load(STREETS, **given, root=DEPOT), load(STREETS, **given, root=DEPOT, radius=130)
    cover, clients = load(STREETS, **given, sites=SITES, radius=450), load(STREETS, **given, sites=SITES)
    sites, table = [node for (node,) in load(STREETS, points=SITES, spacing=60).requests], pd.read_csv(SITES)
    assert cover.costs == clients.costs == dict(zip(table.name, table.cost, strict=True))
    for i, (node,) in list(enumerate(tree.requests))[::7]:
        far = nx.single_source_dijkstra_path_length(tree.graph, node)
        assert set(groups.requests[i]) == {v for v in far if far[v] <= 130}
        assert set(cover.requests[i]) == {
            name for name, v in zip(table.name, sites, strict=True) if far[v] <= 450
        }
        assert clients.requests[i] == pytest.approx([far[v] for v in sites])


def test_a_table_on_a_graph_with_positions_needs_no_extra(write, monkeypatch, pdla, tmp_path):
    for name in ("pyogrio", "pyproj", "shapely", "geopandas"):
        monkeypatch.setitem(sys.modules, name, None)
    nodes = write("nodes.csv", "id,Latitude,Longitude\na,50,8\nb,50,8.01\nc,50.01,8.01\n")
    points = write("points.csv", 'Address;Latitude;Longitude\n#1 Elm;50,0099;8,0101\n"Oak; 2";50;8\n')
    flags = ["--positions", nodes, "--points", points, "--root", "a", "--output", tmp_path / "plan.geojson"]
    report = pdla("solve", write("edges.csv", "from,to\na,b\nb,c\n"), *flags, "--json").json
    assert report["cost"] == pytest.approx(GEOD.line_length([8, 8.01, 8.01], [50, 50, 50.01]))
    assert report["moved"]["max"] == pytest.approx(GEOD.inv(8.01, 50.01, 8.0101, 50.0099)[2], abs=1e-3)
    assert len(json.loads((tmp_path / "plan.geojson").read_text())["features"]) == 2
    assert "steiner-pdla[geo]" in pdla("info", STREETS).err


def test_a_graph_in_a_plane_and_one_from_osmnx():
    grid = nx.grid_2d_graph(5, 5)
    nx.set_node_attributes(grid, {v: v for v in grid}, "pos")
    instance = load(grid, points=pd.DataFrame({"x": [3.2, 0.1], "y": [3.9, 1], "time": [2, 1]}), root=(0, 0))
    assert instance.requests == [[(0, 1)], [(3, 4)]] and solve(instance).cost == 7
    streets = nx.MultiDiGraph([(1, 2, {"length": 90})], crs=UTM)
    streets.add_nodes_from([(1, {"x": EAST, "y": NORTH}), (2, {"x": EAST + 80, "y": NORTH})])
    result = solve(load(streets, points=spots((70, 0)).to_crs(4326), root=1, weight="length"))
    assert result.cost == 90 and result.to_geodataframe().crs == UTM


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["2024-03-02", "2024-03-01 08:00"], {}, ["2024-03-01T08:00", "2024-03-02"]),
        (["13/01/2024", "02/01/2024"], {}, ["2024-01-02", "2024-01-13"]),
        (["01/13/2024 01:05:00 PM", "02/01/2024 12:10 am"], {}, ["2024-01-13T13:05", "2024-02-01T00:10"]),
        (["03.04.2024", "04.03.2024"], {"day_first": True}, ["2024-03-04", "2024-04-03"]),
        (["03/04/24", "04/03/24"], {"day_first": False}, ["2024-03-04", "2024-04-03"]),
        (["5 Mar 2024", "January 7, 2024"], {}, ["2024-01-07", "2024-03-05"]),
        (["1700000000", "1600000000000"], {}, ["2020-09-13T12:26:40", "2023-11-14T22:13:20"]),
        (["2024-10-27T02:10+01:00", "2024-10-27T02:50+02:00"], {}, ["2024-10-27T02:50", "2024-10-27T02:10"]),
        (["20240302", "20240301"], {}, ["2024-03-01", "2024-03-02"]),
    ],
)
def test_dates(write, cells, options, expected):
    points = write("points.csv", "date,lon,lat\n" + "".join(f'"{cell}",8.51,49.205\n' for cell in cells))
    assert (load(STREETS, points=points, **options).dates == np.array(expected, "M8[s]")).all()


@pytest.mark.parametrize(
    ("later", "earlier"),
    [
        ("01/02/2024", "13/01/2024"),
        ("Feb 01 2024", "Jan 13 2024"),
        ("2024-02-01T00:00:00", "2024-01-13 00:00"),
        ("02/01/2024 12:00:00 AM", "01/13/2024 12:00:00 AM"),
    ],
)
def test_a_date_and_a_time_of_day_in_two_columns(write, later, earlier):
    points = write("points.csv", f"Date,Time,lon,lat\n{later},14:30,8.51,49.2\n{earlier},9:00,8.5,49.2\n")
    assert load(STREETS, points=points).dates.astype(str).tolist() == [
        "2024-01-13T09:00:00",
        "2024-02-01T14:30:00",
    ]


NEAR = "8.51,49.205"


@pytest.mark.parametrize(
    ("rows", "message", "cure"),
    [
        (f"lat,lon\n{NEAR}\n{NEAR}\n", "lines 2, 3: longitude and latitude", "--swap points"),
        (f"lon,lat\n{NEAR}\n49.205,8.51\n", "line 3: longitude and latitude", None),
        (f"lon,lat\n{NEAR}\n8.6,49.205\n", "line 3: the point is 5,6", "--max-distance 9000"),
        (
            f"lon,lat\n{NEAR}\n0,0\n{NEAR}\n0,0\n",
            "lines 3, 5: the position is missing, or is no place",
            "--penalty 900",
        ),
        (f"name,lon,lat\na,{NEAR}\nb,,\n", "line 3: the position is missing", "--penalty 900"),
        (
            "x,y\n464300,5450400\n464400,5450500\n",
            "lines 2, 3: (464300, 5450400) is an unlikely",
            f"--points-crs {UTM}",
        ),
        (
            f"day,lon,lat\n01/01/2024,{NEAR}\n03/04/2024,{NEAR}\n",
            "line 3: '03/04/2024' may have",
            "--day-first",
        ),
        (
            f"date,lon,lat\n2024-02-03,{NEAR}\n2024-02-04,{NEAR}\n2024-02-30,{NEAR}\n",
            "line 4: the time",
            "--time none",
        ),
        (f"from_date,to_date,lon,lat\n2024-01-01,2024-01-02,{NEAR}\n", "the time may be", "--time to_date"),
        (f"east,north\n{NEAR}\n", "no two are plainly lon and lat", None),
        (f"lon,lat\n{NEAR}\nabc,49.2\n", "line 3: 'lon' is 'abc'", None),
        ("lon,lat\n", "there are no rows", None),
    ],
)
def test_doubts_about_points_name_the_rows_and_the_option(write, pdla, rows, message, cure):
    command = ["solve", STREETS, "--root", DEPOT, "--points", write("points.csv", rows)]
    assert message in (error := pdla(*command).err)
    if cure:
        assert cure.split()[0] in error and pdla(*command, *cure.split()).status == 0


def test_a_far_point_is_declined_in_every_problem(write):
    points = write("points.csv", f"time,lon,lat,fine\n2024-01-02,8.7,49.2,5\n2024-01-01,{NEAR},\n")
    for given in ({"root": DEPOT}, {"sites": SITES}, {"sites": SITES, "radius": 900}):
        instance = load(STREETS, points=points, penalty="fine", **given)
        assert solve(instance).declined == optimum(instance).declined == [1]


def test_doubts_about_the_network(tmp_path, pdla):
    streets, command = gpd.read_file(STREETS), ["--points", ADDRESSES, "--root", DEPOT]
    path = saved(streets.to_crs(UTM), tmp_path / "bare.shp")
    path.with_suffix(".prj").unlink()
    wrong = saved(streets.to_crs(UTM).set_crs(4326, allow_override=True), tmp_path / "wrong.geojson")
    degrees = saved(streets.set_crs(UTM, allow_override=True), tmp_path / "degrees.gpkg")
    for file, message, crs in (
        (path, "no coordinate system", UTM),
        (wrong, "features 0, 1", UTM),
        (degrees, "unlikely", 4326),
    ):
        assert message in (error := pdla("solve", file, *command).err) and "--crs" in error
        assert pdla("solve", file, *command, "--crs", crs).status == 0
    swapped = saved(
        gpd.GeoDataFrame(geometry=[LineString([(35, 139), (35.01, 139)])], crs=4326), tmp_path / "s.geojson"
    )
    assert (
        "--swap network" in pdla("info", swapped).err
        and pdla("info", swapped, "--swap", "network").status == 0
    )
    assert "no lines here" in pdla("info", saved(table_of(DEPOT), tmp_path / "depot.gpkg")).err
    path.with_suffix(".shx").unlink()
    assert ".shx" in pdla("info", path).err


def test_a_network_in_pieces():
    lines = layer(
        [LineString(line) for line in ([(0, 0), (300, 0)], [(303, 0), (400, 0)], [(0, 70), (50, 70)])]
    )
    (note,) = [note for note in load(lines, root=spots((0, 0))).notes if "pieces" in note]
    assert (
        "3 pieces; the largest gaps to the main one are 70.0 m at (9, 49.65" in note
        and "smallest is 3.0 m" in note
    )
    with pytest.raises(InputError, match="feature 1: no root is on its piece .*--tolerance.*--penalty"):
        load(lines, root=spots((0, 0)), points=spots((9, 0), (390, 0)))


def test_layers_of_one_geopackage(tmp_path):
    path = tmp_path / "town.gpkg"
    for name, frame in (
        ("roads", gpd.read_file(STREETS)),
        ("homes", table_of(ADDRESSES)),
        ("plant", table_of(DEPOT)),
    ):
        frame.to_file(path, layer=name)
    assert len(load(path, points=f"{path}:homes", root=f"{path}:plant").requests) == 150
    with pytest.raises(InputError, match="choose with town.gpkg:NAME"):
        load(path, points=path)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "zip", "parquet", "csv"])
def test_a_damaged_map_is_an_input_error(tmp_path, suffix):
    data, rng = saved(gpd.read_file(STREETS), tmp_path / f"s.{suffix}").read_bytes(), np.random.default_rng(0)
    refused = 0
    for cut in rng.integers(100, len(data), 12):
        for content in (data[:cut], data[:cut] + rng.bytes(8) + data[cut + 8 :]):
            (path := tmp_path / f"damaged.{suffix}").write_bytes(content)
            try:
                load(path, spacing=1e5)
            except InputError as error:
                refused += str(error).startswith(str(path))
    assert refused >= 10


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
def test_the_plan_has_its_geometry_feature_cost_and_request(tmp_path, pdla, suffix):
    streets = gpd.read_file(STREETS).to_crs(UTM).assign(cost="a column of ours")
    lines, path = saved(streets, tmp_path / "streets.gpkg"), tmp_path / f"plan.{suffix}"
    report = pdla("solve", lines, "--points", ADDRESSES, "--root", DEPOT, "--output", path, "--json").json
    bought = gpd.read_file(path)
    assert bought.crs.to_epsg() == (4326 if suffix == "geojson" else 25832)
    assert bought.cost.sum() == pytest.approx(report["cost"]) and metres(bought) == pytest.approx(
        bought.cost, abs=5e-3
    )
    own = streets.iloc[bought.feature].reset_index()
    assert own.buffer(0.01).contains(bought.to_crs(UTM)).all() and (own.name == bought.name).all()
    instance = load(lines, points=ADDRESSES, root=DEPOT)
    solver = solver_for(instance)
    causes = {edge: i for i, group in enumerate(instance.requests) for edge in solver.cover(group)}
    assert dict(zip(zip(bought.source, bought.target, strict=True), bought.request, strict=True)) == causes
    assert solve(load(lines, points=ADDRESSES, root=DEPOT, built=path)).cost == 0

    report = pdla("solve", lines, "--points", ADDRESSES, "--sites", SITES, "--output", path, "--json").json
    opened, sites = gpd.read_file(path).to_crs(UTM), table_of(SITES).to_crs(UTM).set_index("name")
    assert opened.label.tolist() == report["chosen"] and opened.clients.sum() == 150
    assert opened.distance(sites.loc[opened.label], align=False).max() < 0.01


def test_a_plan_with_no_geometry_is_refused_and_no_input_is_overwritten(tmp_path, pdla):
    assert "no positions" in pdla("solve", EXAMPLES / "links.csv", "--output", tmp_path / "plan.geojson").err
    root = saved(table_of(DEPOT), tmp_path / "root.geojson")
    assert (
        "already uses" in pdla("solve", STREETS, "--points", ADDRESSES, "--root", root, "--output", root).err
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["adaptive", "direct", "greedy"])
def test_results_as_frames_and_graphs(kind, method):
    made = plan(kind, 4)
    solver = made.solver(method=method)
    causes = [i for i, request in enumerate(made.requests) for _ in solver.cover(request, **made.terms_of(i))]
    result = solver.result()
    frame, graph, other = result.to_dataframe(), result.to_networkx(), result.to_igraph()
    assert frame.request.tolist() == causes and frame.cost.sum() == pytest.approx(made.price(result.chosen))
    assert (graph.number_of_edges() or len(graph)) == (other.ecount() or other.vcount()) == len(result.chosen)
    assert f"<td>{result.cost:.6g}</td>" in result._repr_html_()
    assert made.offline().to_dataframe().cost.sum() == pytest.approx(made.price(made.offline().chosen))
    assert made.online(rounding=None).to_dataframe().value.between(0, 1).all()


@pytest.mark.parametrize(
    "flags", [["--root", DEPOT], ["--sites", SITES], ["--sites", SITES, "--radius", 450]]
)
def test_a_stream_takes_coordinates(flags, pdla, tmp_path, monkeypatch):
    def stream(lines, *given):
        monkeypatch.setattr(
            sys, "stdin", io.TextIOWrapper(io.BytesIO("\n".join(map(json.dumps, lines)).encode()))
        )
        return list(map(json.loads, pdla("stream", *given, "--state", tmp_path / "state").out.splitlines()))

    rows, whole = (
        pd.read_csv(ADDRESSES).to_dict("records"),
        pdla("solve", STREETS, *flags, "--points", ADDRESSES, "--json").json,
    )
    answers = stream(rows[:70], STREETS, *flags)
    answers += stream([{"point": [row["lon"], row["lat"]]} for row in rows[70:]], STREETS, *flags)
    assert answers[-1]["cost"] == whole["cost"]
    assert sum(answer["moved"] for answer in answers) == pytest.approx(whole["moved"]["total"])
    lines = [
        {"point": [9, 49]},
        {"point": [9, 49], "penalty": 1},
        {"point": [49.2, 8.5]},
        {"point": 3},
        {"batch": rows[:3]},
    ]
    far, declined, swapped, odd, batch = stream(lines, STREETS, *flags)
    assert "--max-distance" in far["error"] and declined["declined"] and "swapped" in swapped["error"]
    assert "two numbers" in odd["error"] and len(batch["moved"]) == 3
    assert "need FILE" in stream(rows[:1])[0]["error"]


def test_the_fields_own_maps(data, pdla, tmp_path, monkeypatch):
    shutil.copytree(field.FIELD / "gis", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path / "district")
    command = "solve roads.gpkg --points sinks.gpkg --root source.gpkg --optimum --output plan.geojson --json"
    report = pdla(*command.split(), "--report", "plan.html").json
    assert report["optimum_proved"] and report["ratio"] < 1.1
    assert load("roads.gpkg").graph.size("weight") == pytest.approx(11_215, abs=1)
    monkeypatch.chdir(tmp_path / "geodanet")
    assert load("streets.shp").graph.size("weight") == pytest.approx(31_829, abs=1)
    command = "solve streets.shp --points crimes.shp --sites schools.shp --json"
    cover = pdla(*command.split(), "--radius", 900, "--penalty", 1).json
    assert cover["cost"] == len(cover["chosen"]) + len(cover["declined"]) and cover["declined"]
    assert len(pdla(*command.split(), "--site-cost", 5000).json["assignments"]) == 287


@pytest.mark.parametrize(("city", "name"), [("manhattan", "uber_2014_04"), ("chicago", "calls_2019")])
def test_real_points_find_their_published_nodes(data, city, name):
    folder = field.FIELD / "demand" / city
    instance = load(folder / "edges.csv", positions=folder / "nodes.csv", points=folder / f"{name}.csv.gz")
    assert (np.ravel(instance.requests) == pd.read_csv(folder / f"{name}.csv.gz").node).mean() > 0.97


def test_graphs_that_carry_geometry_stay_graphs(write):
    line = '"LINESTRING (8.5 49.2, 8.51 49.2)"'
    table = write("edges.csv", f"one,other,shape\nRome,Oslo,{line}\nOslo,Bern,{line}\n")
    assert load(table, header=True).requests == [("Rome", "Oslo"), ("Oslo", "Bern")]
    assert (
        load(table, root="8.5,49.2").format == load(write("map.csv", f"id,WKT\n1,{line}\n")).format == "map"
    )
    nodes = [{"id": v, "type": "Feature", "geometry": {"type": "Point"}} for v in "ab"]
    graph = write("g.json", json.dumps({"nodes": nodes, "links": [{"source": "a", "target": "b"}]}))
    assert load(graph).requests == [("a", "b")]


@pytest.mark.parametrize("writer", ["to_excel", "to_parquet", None])
def test_points_in_workbooks_parquet_and_frames(tmp_path, writer):
    frame, expected = pd.read_csv(ADDRESSES, parse_dates=["time"]), load(STREETS, points=ADDRESSES)
    if writer:
        getattr(frame, writer)(path := tmp_path / f"points.{'xlsx' if 'excel' in writer else 'parquet'}")
    else:
        frame["time"] = frame.time.dt.tz_localize("Europe/Berlin")
    instance = load(STREETS, points=path if writer else frame)
    assert instance.requests == expected.requests and (instance.dates == expected.dates).all()
    assert load(STREETS, points=table_of(ADDRESSES).geometry).requests == expected.requests

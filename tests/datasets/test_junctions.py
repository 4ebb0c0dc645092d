"""Where streets join, and that the numbers of their nodes keep their meaning."""

import json
import re
import shutil
import tracemalloc
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import LineString, Point, Polygon

from pdla_core import InputError
from pdla_datasets import load, load_advice
from pdla_learn import solve

STORED = Path(__file__).parents[1] / "stored" / "v3"
UTM, CORNER = "EPSG:25832", np.array([500_000, 5_450_000])


def layer(shapes, crs=UTM, **columns):
    shapes = [LineString(shape) if isinstance(shape, list) else shape for shape in shapes]
    return gpd.GeoDataFrame(
        columns, geometry=shapely.transform(shapes, lambda xy: xy + CORNER), crs=UTM
    ).to_crs(crs)


def metres(streets, start, stop, **options):
    town = load(streets, root=layer([Point(start)]), points=layer([Point(stop)]), penalty=1e6, **options)
    return solve(town, method="greedy").cost


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize("seed", range(4))
def test_crossings_are_joined_as_geos_nodes_them(seed, crs):
    rng = np.random.default_rng(seed)
    lines = [LineString(rng.uniform(0, 400, (3, 2))) for _ in range(12)]
    noded = nx.Graph()
    for part in shapely.node(shapely.MultiLineString(lines)).geoms:
        noded.add_weighted_edges_from(
            (a, b, Point(a).distance(Point(b))) for a, b in nx.utils.pairwise(part.coords)
        )
    town = load(layer(lines, crs), root=0, join="crossings", tolerance=0.02)
    ours = nx.single_source_dijkstra_path_length(town.graph, 0)
    theirs = nx.single_source_dijkstra_path_length(noded, lines[0].coords[0])
    vertices = [xy for line in lines for xy in line.coords]
    assert [ours.get(v, 0) for v in range(36)] == pytest.approx(
        [theirs.get(xy, 0) for xy in vertices], rel=2e-3
    )
    assert town.chart.lengths.sum() == pytest.approx(sum(line.length for line in lines), rel=2e-3)
    count = sum(degree == 4 for _, degree in noded.degree)
    told = re.search(r"in common at (\d+) places", load(layer(lines, crs), root=0, tolerance=0.02).notes[0])
    assert count - 1 <= int(told[1]) <= count  # Two that are centimetres apart count as one.


@pytest.mark.parametrize("gap", [0, 0.3, -0.3])
def test_a_side_street_joins_where_it_ends(gap):
    streets = layer([[(0, 0), (1000, 0)], [(333, gap), (333, 100)], [(337, -gap), (337, -100)]])
    assert metres(streets, (0, 0), (333, 100)) == pytest.approx(433, abs=1)
    assert metres(streets, (333, 100), (337, -100)) == pytest.approx(204, abs=1.5)
    assert metres(streets, (0, 0), (333, 100), join="vertices") == 1e6
    assert not any("cross" in note for note in load(streets, root=0).notes)


@pytest.mark.parametrize(
    ("tags", "is_joined"),
    [
        ({}, True),
        ({"bridge": ["no", None], "layer": [0, None]}, True),
        ({"bridge": [None, "yes"]}, False),
        ({"TUNNEL": ["T", "F"]}, False),
        ({"layer": ["1", "2"]}, False),
        ({"layer": [1, 1], "bridge": [True, True]}, True),
    ],
)
def test_lines_that_cross_join_on_request_and_on_one_level(tags, is_joined):
    streets = layer([[(0, 0), (200, 0)], [(107, -100), (107, 100)]], **tags)
    assert metres(streets, (0, 0), (107, 100)) == 1e6
    assert metres(streets, (0, 0), (107, 100), join="crossings") == pytest.approx(
        207 if is_joined else 1e6, abs=1
    )


def test_a_street_that_ends_under_a_bridge_does_not_join_it():
    lines = [[(0, 0), (200, 0)], [(107, 0), (107, 100)]]
    assert metres(layer(lines, bridge=["yes", None]), (0, 0), (107, 100)) == 1e6
    assert metres(layer(lines, bridge=[None, "yes"]), (0, 0), (107, 100)) == pytest.approx(207, abs=1)


def test_a_polygon_is_a_street_only_if_it_is_one():
    ring = Polygon([(100, 0), (130, 40), (160, 0), (130, -40)])
    shapes = [[(0, 0), (100, 0)], ring, [(160, 0), (260, 0)]]
    assert metres(layer(shapes), (0, 0), (260, 0)) == pytest.approx(300, abs=1)
    assert metres(layer(shapes, building=[None, "yes", None]), (0, 0), (260, 0)) == 1e6
    old, new = (load(layer(shapes), root=0, join=join).chart for join in ("vertices", "ends"))
    assert (new.xy[: len(old.xy)] == old.xy).all() and len(new.xy) > len(old.xy)


@pytest.mark.parametrize("seed", range(6))
def test_junctions_keep_every_node_and_account_for_every_edge(seed):
    rng = np.random.default_rng(seed)
    lines = [LineString(rng.uniform(0, 300, (2, 2))) for _ in range(5)]
    for _ in range(25):
        start = lines[rng.integers(len(lines))].interpolate(rng.random(), normalized=True).coords[0]
        lines.append(LineString([start + rng.uniform(-0.2, 0.2, 2) * (seed % 2), rng.uniform(0, 300, 2)]))
    old, new = (load(layer(lines), root=0, join=join) for join in ("vertices", "crossings"))
    assert (new.chart.xy[: len(old.chart.xy)] == old.chart.xy).all()
    for u, v, cost in old.graph.edges(data="weight"):
        parts = (
            [(u, v)]
            if new.graph.has_edge(u, v)
            else [edge for edge, _ in new.chart.splits[frozenset((u, v))]]
        )
        assert sum(new.graph.edges[edge]["weight"] for edge in parts) == pytest.approx(cost, abs=0.05)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """What 66d5ea7 left of a map with a side street that it did not join."""
    shutil.unpack_archive(STORED / "map.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    return json.loads(Path("result.json").read_text())


@pytest.mark.parametrize("name", ["result.json", "result.csv", "plan.geojson"])
def test_a_stored_plan_means_the_same_streets(name, stored):
    town = load("streets.geojson", points="points.csv", root=0, built=name)
    assert town.chart.splits and solve(town).cost == 0
    whole = load("streets.geojson", points="points.csv", root=0)
    assert sum(whole.graph.edges[edge]["weight"] for edge in town.built) == pytest.approx(stored["cost"])
    if name.startswith("result"):
        followed = solve(whole, load_advice(name, whole), method="follow")
        assert (followed.advice_ignored, followed.cost) == (0, pytest.approx(stored["cost"]))


def test_a_stored_stream_carries_on_with_its_map(stored, stream):
    lines = [json.loads(line) for line in Path("lines.json").read_text().splitlines()]
    assert stream("streets.geojson", lines).answers == json.loads(Path("answers.json").read_text())


def test_the_roots_piece_is_preferred_unless_the_other_is_much_nearer():
    streets = layer(
        [[(0, 0), (2000, 0)], [(480, 12), (520, 12)], [(-20, 9), (20, 9)], [(480, 200), (520, 200)]]
    )
    assert metres(streets, (0, 8), (500, 10)) == pytest.approx(500, abs=10)
    assert metres(streets, (0, 0), (500, 190)) == 1e6


def test_a_pipe_beside_a_street_is_not_in_the_next_one():
    streets = layer([[(0, 0), (200, 0)], [(0, 8), (200, 8)], [(100, 0), (100, -60)], [(0, 0), (0, 8)]])
    town = load(streets, root=0, built=layer([[(0, -3), (200, -2)], [(0, 90), (200, 90)]]))
    xy = town.chart.xy[np.array(town.built)] - CORNER
    assert np.abs(xy[:, :, 1]).max() < 0.01 and np.ptp(xy[:, :, 0], axis=1).sum() == pytest.approx(200)
    assert any("run along no street" in note for note in town.notes)


def test_a_town_across_the_180th_meridian(pdla, tmp_path, write):
    lines = [
        LineString([(179.995, -16.8), (-179.9953, -16.8)]),
        LineString([(-179.998, -16.8), (-179.998, -16.79)]),
    ]
    gpd.GeoDataFrame(geometry=lines, crs=4326).to_file(path := tmp_path / "town.geojson")
    flags = ["--root", "179.995,-16.8", "--points", write("p.csv", "x,y\n-179.998,-16.79\n179.999,-16.8\n")]
    done = pdla("solve", path, *flags, "--output", tmp_path / "plan.geojson", "--json")
    assert done.json["cost"] == pytest.approx(746.2 + 1106.7, abs=1) and done.json["moved"]["max"] < 10
    assert shapely.length(gpd.read_file(tmp_path / "plan.geojson").geometry.array).sum() == pytest.approx(
        0.017
    )


@pytest.mark.parametrize("kind", ["repeated", "star", "huddled"])
def test_crowded_vertices_take_little_memory(kind):
    count, rng = 8000, np.random.default_rng(0)
    spokes = 15 * np.column_stack([np.cos(np.arange(count)), np.sin(np.arange(count))])
    shapes = {
        "repeated": [[(0, 0)] * count + [(30, 0)]],
        "star": [[(0, 0), end] for end in spokes],
        "huddled": [[rng.uniform(0, 0.005, 2), end] for end in spokes],
    }
    streets = layer(shapes[kind])
    tracemalloc.start()
    town = load(streets, root=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6 and town.chart.piece.max() == 0


def test_a_tiny_spacing_with_a_radius_is_refused():
    points = layer([Point(x, 0) for x in range(1000)])
    with pytest.raises(InputError, match="over the limit.*--spacing"):
        load(layer([[(0, 0), (1000, 0)]]), root=0, points=points, spacing=0.01, radius=500)

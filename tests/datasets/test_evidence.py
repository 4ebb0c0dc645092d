"""More inputs of the kinds in test_guesses.py, and their near relatives that must be read as they are."""

import json

import geopandas
import networkx as nx
import pandas as pd
import pytest
import shapely

from pdla_core import InputError
from pdla_datasets import load
from setcover_pdla import OnlineVertexCover, offline_set_cover, online_vertex_cover
from steiner_pdla import online_group_steiner

pytestmark = pytest.mark.quick

STAR = {frozenset(("a", "b")), frozenset(("a", "c"))}
LINE = shapely.LineString([(9, 49.2), (9.01, 49.2)])


@pytest.fixture
def street(tmp_path):
    geopandas.GeoDataFrame(geometry=[LINE], crs=4326).to_file(path := tmp_path / "street.geojson")
    return path


@pytest.mark.parametrize(
    "text",
    [
        "Device,Neighbour\na,b\na,c\n",
        "Local Device,Local Port,Remote Device,Remote Port\na,Gi0/1,b,Gi0/2\na,Gi0/2,c,Gi0/1\n",
        "sysName,ifName,lldpRemSysName\na,xe-0/0/0,b\na,xe-0/0/1,c\n",
        "a Gi0/1 b Gi0/2\na Gi0/2 c Gi0/1\n",
        "side_a_name,side_a_device,side_z_name,side_z_device\ne1,a,e2,b\ne2,a,e1,c\n",
        "a -- b\na -- c\n",
        "a <-> b 3\na <-> c 4\n",
        "from_port,to_port,tons\na,b,1\na,c,2\n",
        "a b red\na c blue\n",
        "b a fibre\nc a fibre\n",
    ],
)
def test_the_ends_are_the_devices(text, write):
    assert set(map(frozenset, load(write("links.txt", text)).requests)) == STAR


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("switch,router\na,b\na,c\n", "--header"),
        ("Device ID,Local Intf,Port ID\nb,Gi0/1,Gi0/2\nc,Gi0/2,Gi0/1\nd,Gi0/3,Gi0/4\n", "--source"),
        ("a binds b\nc binds d\n", "--source"),
        ("BGP4MP|1700000000|A|192.0.2.1|64500|198.51.100.0/24|64500 64501|IGP\n", "BGP"),
        ("nodes.as\nnode.AS N1 64500 refinement\n", "ITDK"),
        ("from,to,cost,cost_unit\na,b,3,EUR\nb,c,4,USD\n", "cost_unit"),
    ],
)
def test_with_no_evidence_a_table_is_refused(text, remedy, write):
    with pytest.raises(InputError, match=remedy):
        load(write("links.txt", text), root="a")


@pytest.mark.parametrize(
    "header", ["node,northing,easting", "node,Hochwert,Rechtswert", "node,y_coord,x_coord"]
)
def test_positions_go_by_their_names(header, write):
    graph = load(write("links.txt", "a b\n"), positions=write("nodes.csv", f"{header}\na,1,2\nb,3,4\n")).graph
    assert tuple(graph.nodes["a"]["pos"]) == (2, 1)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["£950", "£1.2m", "£300k"], [950, 1.2e6, 3e5]),
        (["€1.500", "€2.000,50"], [1500, 2000.5]),
        (["$1.250", "$2.25"], [1.25, 2.25]),
        (["$1,500", "$20"], [1500, 20]),
        (["0.5%", "0"], [0.005, 0]),
        (["12 MWh/a", "3.5 MWh/a"], [12, 3.5]),
        (["€1.500", "€20"], None),
        (["0.5%", "0.5"], None),
        (["12 kWh", "3 MWh"], None),
        (["$5", "€5"], None),
        (["5k", "3k"], None),
    ],
)
def test_amounts(cells, values, street, write):
    orders = write("orders.csv", "lon,lat,worth\n" + "".join(f'9.005,49.2,"{cell}"\n' for cell in cells))
    if values is None:
        with pytest.raises(InputError, match="orders.csv, line"):
            load(street, points=orders, revenue="worth")
    else:
        assert load(street, points=orders, revenue="worth").penalty == pytest.approx(values)


def test_flats_with_no_ids_take_their_mean(street, write):
    premises = write("premises.csv", "lon,lat,worth\n9.005,49.2,100\n9.005,49.2,300\n9.009,49.2,7\n")
    orders = write("orders.csv", "lon,lat\n9.005,49.2\n9.009,49.2\n")
    town = load(street, points=orders, premises=premises, take_up=0.5, revenue="worth")
    assert town.penalty == [200, 7] and "mean of their values" in " ".join(town.notes)


def test_columns_that_are_plainly_named_give_way_if_they_are_off_the_map(street, write):
    orders = write("orders.csv", "x,y,home_lon,home_lat\n500400,5449689,9.005,49.2\n")
    assert load(street, points=orders).points["xy"].tolist() == [[9.005, 49.2]]


def test_pairs_take_the_flags_of_points(street, write):
    pairs = write("pairs.csv", "p,q,r,s,worth\n9.001,49.2,,,5\n9.001,49.2,9.008,49.2,7\n")
    with pytest.raises(InputError, match="--coordinates"):
        load(street, pairs=pairs)
    town = load(street, pairs=pairs, coordinates="p,q,r,s", skip_unplaced=True, penalty="worth")
    assert town.penalty == [7] and town.chart.xy[list(town.requests[0]), 0] == pytest.approx(
        [9.001, 9.008], abs=2e-4
    )


def test_esri_orders_arrive_as_they_are_listed(street, write):
    features = [
        {"attributes": {"OBJECTID": i}, "geometry": {"x": 9 + i / 1000, "y": 49.2}} for i in (5, 2, 9)
    ]
    fields = [{"name": "OBJECTID", "type": "esriFieldTypeOID"}]
    layer = {"geometryType": "esriGeometryPoint", "spatialReference": {"wkid": 4326}, "fields": fields}
    town = load(street, points=write("orders.json", json.dumps(layer | {"features": features})))
    assert town.points["xy"][:, 0] == pytest.approx([9.005, 9.002, 9.009])


@pytest.mark.parametrize(("name", "cut"), [("a.shp", "a.shp"), ("a.shp", "a.dbf"), ("a.fgb", "a.fgb")])
def test_a_file_that_is_cut_short_is_refused_wherever_the_cut_falls(name, cut, tmp_path):
    geopandas.GeoDataFrame({"n": range(9)}, geometry=[LINE] * 9, crs=4326).to_file(tmp_path / name)
    whole = (tmp_path / cut).read_bytes()
    for lost in range(4, 200, 4):
        (tmp_path / cut).write_bytes(whole[:-lost])
        with pytest.raises(InputError, match="cut short"):
            load(tmp_path / name)


def test_networkxs_views_and_functions_are_costs():
    star = nx.star_graph(3)
    nx.set_edge_attributes(star, 2, "metres")
    assert online_vertex_cover(star, weight=star.degree, method="greedy").chosen == [1, 2, 3]
    assert online_vertex_cover(list(star.edges), weight=lambda v: 1 + v, method="greedy").chosen == [0]
    assert OnlineVertexCover(star.degree).cover((0, 1)) == [1]
    assert offline_set_cover(star.degree, [[0], [1]]).cost == 4
    assert online_group_steiner(star, [[1]], root=0, weight=star.edges(data="metres")).cost == 2
    assert online_group_steiner([(0, 1, 3)], [[1]], root=0, weight=lambda u, v, d: d["weight"] + v).cost == 4


@pytest.mark.parametrize(
    ("graph", "root", "terminals"),
    [
        (nx.path_graph(3), 0, [2]),
        (nx.path_graph("abc"), "a", ["c"]),
        (nx.grid_2d_graph(2, 2), (0, 0), [(1, 1)]),
    ],
)
def test_a_flat_list_of_terminals_is_told_the_remedy(graph, root, terminals):
    with pytest.raises(InputError, match=r"\[\[t\] for t in terminals\]"):
        online_group_steiner(graph, terminals, root=root)


def test_penalties_by_node():
    path, prizes = nx.path_graph("rab"), pd.Series({"a": 0.1, "r": 5, "b": 9})
    assert online_group_steiner(path, [["a"], ["b"]], root="r", penalty=prizes, method="greedy").cost == 2.1
    with pytest.raises(InputError, match="by position"):
        online_group_steiner(nx.path_graph(3), [[2], [1]], root=0, penalty=pd.Series({1: 0.1, 2: 9}))
    assert (
        online_group_steiner(path, [["a"]], root="r", penalty=pd.Series({"Ada": 0.5}), method="greedy").cost
        == 0.5
    )


@pytest.mark.filterwarnings("error")
def test_a_tree_that_hangs_from_its_root_needs_no_warning():
    assert online_group_steiner(nx.DiGraph([(1, 0), (2, 1)]), [[0]]).cost == 2

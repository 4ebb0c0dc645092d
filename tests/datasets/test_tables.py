"""One graph, hub-a 9, hub-b 1, b-a 2 and a-c 4, in tables of many kinds."""

import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from pdla_core import InputError
from pdla_datasets import load
from pdla_learn import optimum

LINKS = [("hub", "a", 9), ("hub", "b", 1), ("b", "a", 2), ("a", "c", 4)]
NUMBERS = {"hub": 1, "a": 2, "b": 3, "c": 4}


def table(top, line):
    rows = (line.format(u=u, v=v, c=c, i=i, m=NUMBERS[u], n=NUMBERS[v]) for i, (u, v, c) in enumerate(LINKS))
    return "\n".join([top] * bool(top) + list(rows)) + "\n"


def costs_of(graph):
    return {frozenset(edge[:2]): edge[2] for edge in graph.edges(data="weight")}


RIGHT = [
    ("Start Node,End Node,Length (m)", "{u},{v},{c}"),
    ("Length [km];To Bus;From Bus", "{c},0;{v};{u}"),
    ("name,bus0,bus1,x,s_nom,length", "L{i},{u},{v},0.1,50{i},{c}"),
    ("edge_id\tinit_node\tterm_node\tcapacity\tbuild_cost", "{i}\t{m}\t{n}\t10{i}\t{c}"),
    (",u,v,key,osmid,lanes,length", "{i},{m},{n},0,77{i},2,{c}"),
    ("Unnamed: 0,fromNode,toNode,travelTime", "{i},{m},{n},{c}"),
    ("from_x,from_y,to_x,to_y,from_id,to_id,dist", "1,2,3,4,{m},{n},{c}"),
    ("start_time,end_time,node_a,node_b,price", "1{i},2{i},{u},{v},${c}"),
    ("LINK,A,B,metric", "{i},{m},{n},{c}"),
    ("Nr,Anfang,Schluss,Laenge", "{i},{u},{v},{c}"),
    ("Nr,Anfang,Schluss,Laenge", "1{i},{m},{n},{c}.5"),
    ("from,to,distance,weight,cost", "{u},{v},1{i},2{i},{c}"),
    ("from,to,year,type,capacity,minutes", "{u},{v},200{i},{i},5{i},{c}"),
    ("from,to,cost_per_km,length", "{u},{v},3,{c} km"),
    ("from,to,length\n-,-,km", "{u},{v},{c}"),
    ("start,end,length\nnode,node,(m)", "{m},{n},{c}"),
    ("Ends,,Money\nfrom,to,cost", "{u},{v},{c}"),
    ('"from" "to" "cost"', '"{i}" "{u}" "{v}" {c}'),
    ('"","from","to","cost"', '"{i}","{u}","{v}",{c}'),
    ("#,from,to,cost", "{i},{u},{v},{c}"),
    ("# from to cost", "{u} {v} {c}"),
    ("#source,target,weight", "{u},{v},{c}"),
    ("% bip weighted", "{m} {n} {c} 130000000{i}"),
    (",0,1,2", "{i},{m},{n},{c}"),
    ("0,1,2", "{u},{v},{c}"),
    ("", "{i},{u},{v},{c}"),
    ("", "10{i} {m} {n} {c}"),
    ("", "{c}.0,{u},{v}"),
    ("", "{u},{v},{c} # row {i}, checked"),
    ("", "{m} {n} {c} #surveyed"),
    ("", "{u};{v};{c}#x"),
    ("", "{u} {v} {c} // new"),
    ("#hub a 3\n#old,b", "{u} {v} {c}"),
    ("4 4", "{u} {v} {c}"),
    ("4,4", "{m},{n},{c}"),
    ("4\n4", "{m} {n} {c}"),
    ("4", "{m} {n} {c}"),
    ("", "{u} {v} {{'name': 'Main, St: {i}', 'length': np.float32({c}.0), 'lanes': 2}}"),
    ("", '{u}|{v}|{{"weight": {c}}}'),
    ("", "('{u}', '{v}', {c})"),
    ("", "({m}, {n}, {{'weight': {c}}}),"),
    ("", "{u}, {v}, {c}"),
    ("", "{u}|{v}|{c}|"),
]


@pytest.mark.parametrize(("top", "line"), RIGHT)
def test_ends_and_costs_are_found(write, top, line):
    names, extra = (NUMBERS if "{m}" in line else {v: v for v in NUMBERS}), 0.5 * line.endswith(".5")
    graph = load(write("links", table(top, line)), root=names["hub"]).graph
    assert costs_of(graph) == {frozenset((names[u], names[v])): c + extra for u, v, c in LINKS}
    assert len(graph) == 4


DOUBTFUL = [
    (table("from,to,a0,a4", "{u},{v},{c},0.{i}"), "'a0' or 'a4'.*--weight", {"weight": "a0"}),
    (
        table("from,to,length_km,length_mi", "{u},{v},{c},{i}"),
        "'length_km' or 'length_mi'",
        {"weight": "Length km"},
    ),
    (table("Source,Target,Weight,length", "{u},{v},1,{c}"), "'Weight' or 'length'", {"weight": "length"}),
    (table("", "{u} {v} {i}.5 {c}"), "'column 3' or 'column 4'", {"weight": 4}),
    (
        table("o,p,q,r,cost", "x,{u},{v},{v},{c}"),
        "--source and --target",
        {"source": "p", "target": 3},
    ),
    (
        table("from_site,to_site,from_node,to_node,cost", "x,y,{u},{v},{c}"),
        "--source",
        {"source": 3, "target": 4},
    ),
    (table("#old a 3", "{u} {v} {c}"), "comment, or an edge.*--comment", {"comment": "#"}),
]


@pytest.mark.parametrize(("text", "message", "options"), DOUBTFUL)
def test_two_readings_are_an_error_that_an_option_settles(write, text, message, options):
    with pytest.raises(InputError, match=message):
        load(write("links", text), root="hub")
    graph = load(write("links", text), root="hub", **options).graph
    assert costs_of(graph) == {frozenset(link[:2]): link[2] for link in LINKS}


def test_doubt_about_edge_costs_matters_only_if_edges_are_bought(write):
    path = write("links", DOUBTFUL[0][0])
    assert optimum(load(path)).cost == 2
    assert optimum(load(path, groups=write("g", "c"), root="hub", weight="none")).cost == 2
    assert optimum(load(path, groups=write("g", "c"), root="hub", costs=write("c", "[9, 1, 2, 4]"))).cost == 7


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("node1,node2\nnode2,node3\n", [("node1", "node2"), ("node2", "node3")]),
        ("start end\nend x\n", [("start", "end"), ("end", "x")]),
        ("a,b\nc,d\nd,e\ne,c\n", [("a", "b"), ("c", "d"), ("d", "e"), ("e", "c")]),
        ("caller,callee\nann,bob\n", [("ann", "bob")]),
        ("city1,city2\nRome,Oslo\n", [("Rome", "Oslo")]),
        ("peer,other\nAS1,AS2\nAS2,AS3\n", [("AS1", "AS2"), ("AS2", "AS3")]),
        ("0,1\n1,2\n2,3\n", [(0, 1), (1, 2), (2, 3)]),
        ("0 1 2\n1 2 3\n2 3 4\n", [(0, 1), (1, 2), (2, 3)]),
        ("1 5 2\n2 6 1\n3 7 2\n", [(1, 5), (2, 6), (3, 7)]),
        ("3 4\n0 1\n1 2\n0 2\n2 2\n", [(0, 1), (1, 2), (0, 2), (2, 2)]),
        ("Route 1,Route 2\nRoute 2,Route 3\n", [("Route 1", "Route 2"), ("Route 2", "Route 3")]),
        ("Hub,New York\nHub,San Jose\n", [("Hub", "New York"), ("Hub", "San Jose")]),
        ("Ely,UK York,UK\nEly,UK Bath,UK\n", [("Ely,UK", "York,UK"), ("Ely,UK", "Bath,UK")]),
        ("Ely, UK;York, UK\nEly, UK;Bath, UK\n", [("Ely, UK", "York, UK"), ("Ely, UK", "Bath, UK")]),
        ("Gate # 5,Gate #6\nGate #6,x\n", [("Gate # 5", "Gate #6"), ("Gate #6", "x")]),
        ("#python #rust\ngo #rust\n", [("#python", "#rust"), ("go", "#rust")]),
        ("#python,#rust\n#rust,go\n", [("#python", "#rust"), ("#rust", "go")]),
        ("from,to\n#python,go\n#a,go\na,go\n", [("#python", "go"), ("#a", "go"), ("a", "go")]),
        ("4 3\n1 2\n2 3\n2 4\n", [(4, 3), (1, 2), (2, 3), (2, 4)]),
        ("# my edges\n#1 3\n1 2\n", [(1, 2)]),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", [("(0, 0)", "(0, 1)"), ("(0, 1)", "(1, 1)")]),
        ("[(1, 2), (2, 3)]", [(1, 2), (2, 3)]),
        ("0 1 1\n1 0 0\n1 0 0\n", [(0, 1), (0, 2)]),
        ("x,y,z\n0,1,0\n1,0,1\n0,1,0\n", [("x", "y"), ("y", "z")]),
        ('"x" "y" "z"\n"x" 0 1 0\n"y" 1 0 1\n"z" 0 1 0\n', [("x", "y"), ("y", "z")]),
        ("node,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", [(1, 2), (2, 3)]),
        (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", [(0, 1), (1, 2)]),
        (",0,1\n0,5,6\n1,6,7\n", [(5, 6), (6, 7)]),
        ("# Undirected graph\n# Nodes: 3 Edges: 3\n0 1\n1 0\n1 2\n", [(0, 1), (1, 2)]),
    ],
)
def test_data_is_told_from_headers_comments_and_counts(write, text, edges):
    assert load(write("links", text)).requests == edges


@pytest.mark.parametrize(
    ("text", "message", "options", "count"),
    [
        ("foo,bar\nRome,Oslo\nOslo,Bern\n", "header or an edge", {"header": False}, 3),
        ("a,b c\n", "',' or space.*--separator", {"separator": "space"}, 1),
        (",p,q,r\nx,1,0,1\ny,0,1,1\n", "--format incidence.*--format sets", {"format": "sets"}, 3),
        ("1 1 0 0\n0 1 1 0\n1 0 0 1\n", "--format incidence", {"format": "incidence"}, 3),
        (",p,q,r\nx,1,0,1\ny,0,1,1\nz,1,0,2\n", "looks like a matrix", {"source": "p", "target": "q"}, 1),
    ],
)
def test_other_doubts(write, text, message, options, count):
    with pytest.raises(InputError, match=message):
        load(write("file", text))
    assert len(load(write("file", text), **options).requests) == count


@pytest.mark.parametrize(
    "text",
    [
        "Element ID;Set ID;Cost\nx;S1;2\ny;S1;2\ny;S2;1\nz;S2;1\n",
        "set,cost,elements\nS1,2,x y\nS2,1,y z\n",
        'set,members,price\nS1,"x, y",2\nS2,y;z,1\n',
        "set,x,y,z,cost\nS1,1,1,0,2\nS2,0,1,1,1\n",
        "item,S1,S2\nx,x,\ny,x,x\nz,,x\ncost,2,1\n",
        ",S1,S2\ncost,2,1\nx,True,False\ny,True,True\nz,False,True\n",
    ],
)
def test_set_covers(write, text):
    instance = load(write("sets.csv", text))
    assert (instance.costs, instance.requests) == ({"S1": 2, "S2": 1}, [["S1"], ["S1", "S2"], ["S2"]])


@pytest.mark.parametrize(
    "text",
    [
        "id,node\n7,a\n7,b\n8,c\n",
        "name,member,demand\nbank,a,3\nbank,b,3\nshop,c,1\n",
        "group,members\nbank,\"['a', 'b']\"\nshop,['c']\n",
        '{"root": "hub", "bank": ["a", "b"], "shop": "c"}',
        '[{"name": "bank", "members": ["a", "b"]}, {"name": "shop", "members": ["c"]}]',
        "a b # the bank\nc\n",
    ],
)
def test_groups(write, text):
    assert load(write("e", table("", "{u} {v}")), groups=write("g", text)).requests == [["a", "b"], ["c"]]


def test_side_files_spell_labels_with_commas_and_tuples(write):
    links = write("e", "Ely,UK York,UK 2\nYork,UK Bath,UK 3\n")
    assert optimum(load(links, groups=write("g", "Ely,UK\nBath,UK\n"))).cost == 5
    assert optimum(load(links, costs=write("c", "Ely,UK 1\nYork,UK 5\nBath,UK 2\n"))).cost == 3
    nx.write_edgelist(nx.grid_2d_graph(3, 3), links)
    for text in ("(2, 2)\n", "[[[2, 2]]]", "[[2, 2]]", "(2,2)\n"):
        assert optimum(load(links, groups=write("g", text), root="(0, 0)")).cost == 4


def test_real_tables(data):
    routers = load(data / "rocketfuel" / "1221.weights.intra")
    assert (len(routers.graph), len(routers.requests), optimum(routers).cost) == (108, 153, 33)
    with pytest.raises(InputError, match="'a0' or 'a4'"):
        load(data / "roads" / "SiouxFalls_net.csv", root=1)
    tabled = load(data / "roads" / "SiouxFalls_net.csv", root=1, weight="a0").graph
    assert costs_of(tabled) == costs_of(load(data / "roads" / "SiouxFalls_net.tntp").graph)
    assert (len(tabled), len(tabled.edges)) == (24, 38)


@pytest.mark.parametrize("seed", range(80))
def test_what_pandas_networkx_and_numpy_write_reads_back(seed, tmp_path, monkeypatch):
    rng, path = random.Random(seed), tmp_path / "links"
    monkeypatch.setattr("pdla_datasets.text.source.CHUNK", rng.choice([30, 200, 10**6]))
    graph = nx.connected_watts_strogatz_graph(rng.randint(6, 40), 4, 0.5, seed=seed)
    spell = rng.choice([int, lambda v: 7 * v + 100, "r{}".format, "Site {}".format, "Ely,+UK{}".format])
    graph = nx.relabel_nodes(graph, spell)
    nx.set_edge_attributes(graph, {e: round(rng.uniform(1, 99), 2) for e in graph.edges}, "weight")
    frame, spaced = nx.to_pandas_edgelist(graph).sample(frac=1, random_state=seed), " " in str(spell(0))
    if seed % 5 == 0 and not spaced:
        nx.write_edgelist(graph, path, data=rng.choice([True, ["weight"]]))
    elif seed % 5 == 1:
        nx.to_pandas_adjacency(graph).to_csv(path, sep=rng.choice(",;\t"))
    elif seed % 5 == 2 and isinstance(spell(0), int):
        np.savetxt(path, frame.to_numpy(), delimiter=rng.choice(" ,"))
    else:
        named = rng.choice([("From", "To", "Cost"), ("bus0", "bus1", "length_km"), ("n1", "n2", "KM"), None])
        frame = frame.set_axis(named or range(3), axis=1).reset_index(drop=True)
        if named:
            frame = pd.concat([frame.assign(id=range(1, len(frame) + 1), kind="road")]).sample(
                frac=1, axis=1, random_state=seed
            )
        frame.to_csv(
            path,
            sep=rng.choice(",;\t|"),
            index=bool(named) and seed % 2 == 0,
            header=bool(named),
            quoting=seed % 3,
        )
    assert costs_of(load(path, root=spell(0)).graph) == costs_of(graph)


WIDE = "client,east,west\nc1,1,5\nc2,4,\nc3,2,2\n"
LONG = "client,site,km\nc1,east,1\nc1,west,5\nc2,east,4\nc3,west,2\nc3,east,2\n"


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (WIDE + "opening cost,3,3\n", []),
        (WIDE, ["--site-cost", 3]),
        (WIDE.replace("client", "town"), ["--format", "clients", "--costs", "costs.csv"]),
        (LONG, ["--costs", "costs.csv"]),
        (LONG.replace("\n", ",3\n").replace("km,3", "km,opening_cost"), []),
    ],
)
def test_clients_by_sites(pdla, write, monkeypatch, text, flags):
    monkeypatch.chdir(write("costs.csv", "site,cost\neast,3\nwest,3\n").parent)
    report = pdla("solve", write("clients.csv", text), *flags, "--optimum", "--json").json
    assert (report["problem"], report["optimum"]) == ("facility_location", 10)


def test_the_reading_is_shown(pdla, write):
    path = write("links.csv", "# links\nid;From;To;km\n1;Hub;a;2,5\n2;hub;a;1\n")
    shown = pdla("info", path).out
    assert (
        "--format edges --header --separator ';' --comment none --source From --target To --weight km"
        in shown
    )
    assert (
        "such as 'Hub' and 'hub'" in shown and "passed over 1 comment line in links.csv, from line 1" in shown
    )
    assert "took 'From' as one end, 'To' as the other, 'km' as the cost" in pdla("solve", path).out
    assert "--weight takes one value" in pdla("solve", path, "--weight", "km", "--weight=id").err

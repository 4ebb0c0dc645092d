"""Formats of the field, against their specifications and other libraries' writers."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite
from scipy.optimize import linprog

from networks import roads
from pdla_core import InputError
from pdla_datasets import load
from pdla_datasets.problems.things import held
from pdla_learn import optimum, solve
from test_tables import LINKS, costs_of, table

CSV = table("from,to,cost", "{u},{v},{c}").encode()
COSTS = {frozenset(link[:2]): link[2] for link in LINKS}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:bz2") as archive:
        for name in ("net/README", "net/out.net"):
            (member := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return content.getvalue()


FRAME = pd.DataFrame(LINKS, columns=["Start Node", "End Node", "Length (m)"])
PACKED = {
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped(
        {"README.txt": "x", "__MACOSX/._a": "x", "a/links.csv.gz": gzip.compress(data)}
    ),
    "tar": tarred,
    "xlsx": lambda _: workbook(Sheet1=FRAME, Sheet2=pd.DataFrame()),
    "parquet": lambda _: FRAME.assign(shape=[[1, 2]] * 4).set_axis([5, 3, 9, 1]).to_parquet(),
}


@pytest.mark.parametrize("kind", PACKED)
def test_packed_tables(write, kind):
    content = PACKED[kind](CSV)
    assert costs_of(load(write("file", content)).graph) == COSTS
    with pytest.raises(InputError, match="cut short"):
        load(write("file", content[: len(content) * 2 // 3]))


def test_one_of_several_parts(write):
    groups = pd.DataFrame({"group": ["x"], "member": ["c"]})
    book = write("book.xlsx", workbook(Links=FRAME, Groups=groups))
    assert optimum(load(book, groups=book, root="hub")).cost == 7
    for content in (workbook(old=FRAME[:2], new=FRAME), zipped({"old": "a b\n", "new": CSV})):
        with pytest.raises(InputError, match="'old', 'new'.*--part"):
            load(write("file", content))
        assert costs_of(load(write("file", content), part="new").graph) == COSTS


@pytest.mark.parametrize(("kind", "extra"), [("xlsx", "excel"), ("parquet", "parquet")])
def test_a_missing_reader_is_named(write, monkeypatch, kind, extra):
    monkeypatch.setattr("pdla_datasets.text.sheets.find_spec", lambda _: None)
    with pytest.raises(InputError, match=rf"pip install 'steiner-pdla\[{extra}\]'"):
        load(write("file", PACKED[kind](CSV)))


def by_igraph(format):
    def write(graph, path):
        other = igraph.Graph.TupleList(graph.edges(data="weight"), weights=True, vertex_name_attr="id")
        other.vs["label"] = other.vs["name"] = other.vs["id"]
        if format != "pajek":
            del other.vs["id"]
        other.write(str(path), format)

    return write


WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    "node-link": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="edges"))),
    "cytoscape": lambda graph, path: path.write_text(json.dumps(nx.cytoscape_data(graph))),
    "igraph gml": by_igraph("gml"),
    "igraph pajek": by_igraph("pajek"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_what_other_libraries_write(tmp_path, writer, kind):
    rng = np.random.default_rng(0)
    simple = nx.relabel_nodes(nx.connected_watts_strogatz_graph(12, 4, 0.5, seed=1), "site {}".format)
    nx.set_edge_attributes(simple, {e: float(f"1e-0{rng.integers(9)}") for e in simple.edges}, "weight")
    WRITERS[writer](kind(simple), tmp_path / "file")
    assert costs_of(load(tmp_path / "file", root="site 0").graph) == costs_of(simple)


KEY = '<graphml><key id="w" for="edge" attr.name="weight" attr.type="int"><default>3</default></key>'
NESTED = (
    KEY
    + """<graph id="G"><edge source="a" target="in"><data key="w">5</data></edge><node id="a"/>
<node id="box"><graph><node id="in"/><node id="b"/><edge source="in" target="b"/></graph></node></graph>"""
)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (NESTED + "</graphml>", [("a", "in", 5), ("in", "b", 3)]),
        ("*Vertices 3\n*Arcs\n1 2 .5\n*Edges\n2 3\n", [(1, 2, 0.5), (2, 3, 1)]),
        ('*vertices 3\n2 "a b"\n*Edgeslist\n2 1 3\n', [("a b", 1, None), ("a b", 3, None)]),
        ("*Vertices 2\n*Matrix\n0 4\n4 0\n", [(1, 2, 4)]),
        ("[&R] ('x, y':1,(b:2)9:3e0[note]):0;", [("node#0", "x, y", 1), ("node#0", 9, 3), (9, "b", 2)]),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1, "value": 2}]}',
            [("a", "b", 2)],
        ),
        ('[["a", "b", 2]]', [("a", "b", 2)]),
        (
            '<gexf xmlns="http://gexf.net/1.3"><graph><nodes><node id="a"/><node id="b"/>'
            '<node id="c"/></nodes><edges>'
            '<edge source="a" target="b" type="directed"/>'
            '<edge source="b" target="c" weight="2"/></edges></graph></gexf>',
            [("a", "b", 1), ("b", "c", 2)],
        ),
        (
            'graph [ node [ id 1 label "1e5" ] node [ id 2 ] edge [ source 1 target 2 weight 1E+2 ] ]',
            [("1e5", 2, 100)],
        ),
        ("3 1 10 0\n5 2\n6 1\n7\n", [(1, 2, None)]),
        (
            "%%MatrixMarket matrix coordinate unsigned-integer symmetric\n3 3 3\n1 1 4\n2 1 5\n3 2 0\n",
            [(1, 2, 5)],
        ),
        ("%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n0\n1\n3\n1\n", [(1, 2, 2), (2, 3, 3)]),
    ],
)
def test_corners_of_the_specifications(write, text, edges):
    assert costs_of(load(write("file", text)).graph) == {frozenset(edge[:2]): edge[2] for edge in edges}


def test_a_second_graph(write):
    path = write(
        "file", NESTED + '<graph id="H"><node id="z"/><edge source="z" target="z"/></graph></graphml>'
    )
    with pytest.raises(InputError, match="'G', 'H'.*--part"):
        load(path)
    assert load(path, part="H").requests == [("z", "z")]


@pytest.mark.parametrize("seed", range(10))
def test_metis_and_matrix_market_with_isolated_vertices(write, seed):
    size = (9, 3000)[seed % 2]
    graph = nx.relabel_nodes(nx.gnm_random_graph(size, size * 2 // 3, seed), lambda v: v + 1)
    lines = [f"{size} {len(graph.edges)}", *(" ".join(map(str, graph[v])) for v in sorted(graph))]
    mmwrite(content := io.BytesIO(), nx.to_scipy_sparse_array(graph) + sparse.eye_array(size))
    for text in ("\n".join(lines) + "\n", content.getvalue()):
        found = load(write("file", text)).graph
        assert len(found) == size and set(costs_of(found)) == set(costs_of(graph))


def test_streets(data):
    for city, size in (("Sydney", 33_113), ("ChicagoRegional", 12_982)):
        graph = load(data / "roads" / f"{city}_net.tntp.gz", root=1).graph
        assert len(graph) == size and costs_of(roads(city)).items() <= costs_of(graph).items()
        assert len(nx.get_node_attributes(graph, "pos")) == size
    streets = nx.read_graphml(path := data / "roads" / "osmnx_network.graphml", node_type=int)
    ours = load(path, root=next(iter(streets))).graph
    for u, v, length in streets.edges(data="length"):
        assert u == v or 1 != ours[u][v]["weight"] <= float(length)


def test_the_graph_is_built_only_when_asked_for_and_changes_nothing(data):
    for name in ("steinlib/c06.stp", "as733/as19990101.txt"):
        instance = load(data / name)
        chosen = solve(instance).chosen
        assert not isinstance(held(instance, "graph"), nx.Graph) and instance.labels
        assert instance.graph is instance.graph and instance.requests and solve(instance).chosen == chosen


def test_many_integer_labels(write):
    path = write("file", "".join(f"{3 * v} {3 * v + 3} 2\n" for v in range(100_002, -1, -1)))
    result = solve(load(path, groups=write("g", "9\n"), root=0), {(3, 0): 1, (1, 2**70): 1})
    assert (set(map(frozenset, result.chosen)), result.advice_ignored) == (
        {frozenset((v, v + 3)) for v in (0, 3, 6)},
        1,
    )


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("// a\nstrict digraph G {\n a -> b;\n}", "DOT"),
        ('{"type": "Topology", "objects": {}}', "TopoJSON"),
        ("?SNDlib native format; type: network\nNODES (\n)", "SNDlib"),
        ('<?xml version="1.0"?>\n<network xmlns="http://sndlib.zib.de/network"/>', "SNDlib"),
        (b"\x93NUMPY\x01\0", "numpy"),
    ],
)
def test_a_format_that_is_not_read_is_named(write, text, name):
    with pytest.raises(InputError, match=f"this is .*{name}"):
        load(write("file", text))


def model(rows, objective="Minimize\n 2 x + 3 y", rest=""):
    return f"\\ a model\n{objective}\nSubject To\n first: x + y >= 1\n{rows}\n{rest}\nEnd\n"


@pytest.mark.parametrize(
    ("text", "problem", "best"),
    [
        (model(" r: -4 y <= -1\n idle: x >= 0"), "covering_lp", 2.25),
        (model(" r: 2 x <= 1", "Maximize\n -2 x - 3 y"), "covering_lp", 2.5),
        (model("", rest="Bounds\n 2 <= y <= 5"), "covering_lp", 6),
        (model(" r: y + z >= 1\n s: x + z >= 1", "Minimize\n x + y + z", "Binary\n x y z"), "set_cover", 2),
    ],
)
def test_covering_models(write, text, problem, best):
    instance = load(write("file", text))
    assert (instance.problem, optimum(instance).cost) == (problem, pytest.approx(best))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model(" cap: x + y <= 4\n eq: x + y = 2"), "row 'cap': this is a limit"),
        (model(" eq: x + y = 2"), "row 'eq': this is an equation"),
        (model(" mixed: x - y >= 1"), "row 'mixed': 'y' has a negative"),
        (model("", "Maximize\n x + y"), "variable 'x': it is rewarded"),
        (model("", rest="Bounds\n y free"), "variable 'y': it may be negative"),
        (model(" r: x + y >= 3", rest="General\n x y"), "--relax"),
        (model("", "Minimize\n x + [ y^2 ] / 2"), "quadratic"),
        (model("")[:-4], "cut short"),
    ],
)
def test_other_models(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write("file", text))


def test_an_mps_file_against_scipy(write):
    rng = np.random.default_rng(0)
    rows, costs, demands = rng.integers(0, 4, (8, 12)), rng.integers(1, 9, 12), rng.integers(1, 9, 8)
    lines = ["NAME m", "ROWS", " N c", *(f" G r{i}" for i in range(8)), "COLUMNS"]
    for j in range(12):
        lines += [f" x{j} c {costs[j]}", *(f" x{j} r{i} {a}" for i, a in enumerate(rows[:, j]) if a)]
    lines += ["RHS", *(f" b r{i} {b}" for i, b in enumerate(demands)), "BOUNDS"]
    instance = load(write("file", "\n".join([*lines, *(f" UP u x{j} 0.7" for j in range(12)), "ENDATA"])))
    assert optimum(instance).cost == pytest.approx(linprog(costs, -rows, -demands, bounds=(0, 0.7)).fun)


@pytest.mark.parametrize(
    ("text", "best"),
    [(model(" r: 4 y >= 1"), 2.25), ("2 3\ncapacity 10\ncapacity 4\n5\n1 9\n5\n1 9\n5\n7 1\n", 17)],
)
@pytest.mark.parametrize("saved", ["advice.json", "advice.csv"])
def test_models_and_warehouses_work_in_every_command(pdla, write, tmp_path, text, best, saved):
    path, advice = write("file", text), tmp_path / saved
    assert pdla("info", path, "--json").json["variables"] == 2
    assert pdla("learn", path, path, path, "--strategy", "erm", "--output", advice).status == 0
    report = pdla("compare", path, "--advice", advice, "--optimum", "--json").json
    assert report["optimum"] == pytest.approx(best) and report["methods"][0]["advice_ignored"] == 0
    assert report["methods"][-1]["cost"] == pytest.approx(best)
    assert pdla("solve", path, "--output", advice, "--plot", tmp_path / "picture.png").status == 0
    assert pdla("solve", path, "--advice", advice, "--json").json["advice_covered"] == report["requests"]

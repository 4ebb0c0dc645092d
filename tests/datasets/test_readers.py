import gzip
import random
import tracemalloc

import networkx as nx
import pytest
from scipy.io import mmread

from pdla_core import InputError
from pdla_datasets import load, load_advice

STP = """33D32945 STP File
SECTION Graph
Nodes 3
Edges 2
E 1 2 4
E 2 3 5
END
SECTION Terminals
Terminals 2
T 3
T 1
END
EOF
"""
GML = """graph [
 node [ id 0 label "a" ]
 node [ id 1 label "b" ]
 node [ id 2 label "c" ]
 edge [ source 2 target 1 ]
 edge [ source 0 target 1 ]
]
"""
PATH = [(1, 2), (2, 3)]
SMALL = {
    "stp": (STP, [[3], [1]]),
    "scp": ("2 3\n1 2 3\n2 1 2\n1\n3\n", [[1, 2], [3]]),
    "rail": ("2 3\n1 1 1\n2 2 1 2\n3 1 2\n", [[1, 2], [2, 3]]),
    "dimacs": ("c a path\np edge 3 2\nn 1 5\ne 1 2\ne 2 3\n", PATH),
    "metis": ("4 2\n2\n1 3\n2\n\n", PATH),
    "mtx": ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 .5\n2 3 1e1\n", PATH),
    "edges": ("# Undirected graph\n# Nodes: 3 Edges: 2\n1\t2\n2\t3\n", PATH),
    "gml": (GML, [("b", "c"), ("a", "b")]),
    "graphml": (
        "\n".join(nx.generate_graphml(nx.Graph([(1, 2, {"weight": 2.0}), (2, 3, {"weight": 1.0})]))),
        PATH,
    ),
}
COUNTS = {  # variables, requests
    "as-caida/as-caida20070917.txt": (8020, 18203),
    "as733/as19990101.txt": (531, 1310),
    "dimacs/frb30-15-1.mis": (450, 17827),
    "dimacs/queen5_5.col": (25, 160),
    "dimacs_weighted/johnson8-2-4.clq": (28, 210),
    "group_steiner/rand_12_18_5.stp": (18, 5),
    "metis/weight_nodes.graph": (6, 7),
    "mtx/tech-routers-rf.mtx": (2113, 6632),
    "oregon1/oregon1_010331.txt": (10670, 22002),
    "orlib/rail516.txt": (47311, 516),
    "orlib/scp41.txt": (1000, 200),
    "pace2018/Track2/instance001.gr": (146, 25),
    "pace2019_vc/vc-exact_035.gr": (200, 864),
    "pace2025_hs/exact_043.hgr": (200, 841),
    "steinlib/wrp3-11.stp": (193, 11),
    "topology_zoo/Abilene.graphml": (11, 14),
    "topology_zoo/Interoute.gml": (110, 148),
}


def test_every_public_file_loads(data):
    files = [path for path in data.glob("*/**/*") if path.is_file() and path.name != "LICENSE"]
    files = [path for path in files if "_node.tntp" not in path.name]
    assert len(files) >= 47 and all(load(path).requests for path in files)


@pytest.mark.parametrize("name", COUNTS)
def test_counts_come_from_the_content_and_a_short_file_is_an_error(data, write, name):
    content = (data / name).read_bytes()
    instance = load(write("nameless", gzip.compress(content, 1)))
    assert (len(instance.labels), len(instance.requests)) == COUNTS[name]
    lines = content.rstrip().splitlines(keepends=True)
    for short in (content[: len(content) // 2], b"".join(lines[:-1]), gzip.compress(content, 1)[:-20]):
        with pytest.raises(InputError, match="nameless"):
            load(write("nameless", short))


def test_matrix_market_agrees_with_scipy(data, write):
    path = data / "mtx/tech-routers-rf.mtx"
    matrix = mmread(write("mended.mtx", b"%" + path.read_bytes()))
    assert set(map(frozenset, load(path).requests)) == {
        frozenset((i + 1, j + 1)) for i, j in zip(*matrix.nonzero(), strict=True)
    }


@pytest.mark.parametrize("format", SMALL)
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")]
)
def test_small_files(write, format, encoding, newline):
    text, requests = SMALL[format]
    path = write("file", text.replace("\n", newline).encode(encoding))
    assert (load(path).format, load(path).requests, load(path, format).requests) == (
        format,
        requests,
        requests,
    )


def test_a_steiner_file_with_no_root_says_where_it_put_it(write):
    instance = load(write("a.stp", STP))
    assert instance.root == instance.graph.graph["root"] == 3 and "the root is 3" in instance.notes[0]
    assert load(write("a.stp", STP.replace("T 3", "Root 2\nT 3"))).root == 2


@pytest.mark.parametrize(
    ("text", "cost", "note"),
    [
        ("1 2 7\n2 3 8\n", 7, "read the third column"),
        ("1 2 7,5\n2 3 8,5\n", 7.5, "read the third column"),
        ("1 2 {'weight': 7}\n2 3 {'weight': 8}\n", 7, "read the third column"),
        ("1 2 1\n2 3 -1\n", None, "cannot be costs"),
        ("1 2 peer\n2 3 peer\n", None, "cannot be costs"),
        ("from,to,year\n1,2,2001\n2,3,2002\n", None, "not named as the cost"),
        ("# FromNodeId ToNodeId Relationship\n1 2 1\n2 3 2\n", None, "not named as the cost"),
    ],
)
def test_a_third_column_is_never_used_silently(write, text, cost, note):
    instance = load(write("edges", text))
    assert instance.graph[1][2].get("weight") == cost and note in " ".join(instance.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 7\n2 3 x\n3 4 1\n", "line 2: the cost is 'x'"),
        ("from,to,cost\na,b,-1\n", "line 2: the cost is '-1'"),
        ("from,to,cost\na,b,1,5\n", "line 2: .*decimal comma"),
        ("from;to;cost\na;b;1.234\n", "line 2: '1.234' may be"),
        ("from,cost\na,1\n", "source and a target"),
        ("p edge 3 3\ne 1 2\n", "line 1: the header declares 3 edges, but the file has 1"),
        ("p edge 3 1\ne 1 4\n", "line 2: the node is 4"),
        ("é,ü\nö,ä\n".encode() + b"\xff,a\n", "line 3: this is not valid UTF-8"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "entities"),
        ("", "empty"),
    ],
)
def test_errors_name_the_line_and_the_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write("file", text))


@pytest.mark.parametrize(
    "content",
    [
        "p edge 1000000000 1\ne 1 2\n",
        "p hs 1000000000 1\n1\n",
        STP.replace("Nodes 3", "Nodes 1000000000"),
        "1000000000 1 10\n1 2\n",
        "%%MatrixMarket matrix coordinate pattern general\n1000000000 1000000000 1\n1 1\n",
        gzip.compress(b"1 2\n" * 2**20) * 500,
    ],
    ids=range(6),
)
def test_huge_claims_are_refused_without_the_allocation(write, content):
    path = write("file", content)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit"):
        load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6


def mutated(text, rng):
    scraps = [
        b"-1",
        b"0",
        b"nan",
        b"1e999",
        b"9" * 30,
        b"9" * 5000,
        b"\n",
        b" ",
        b",",
        b";",
        b'"',
        b"[",
        b"]",
        b"{}",
        b"null",
        b"\xff",
        "²".encode(),
    ]
    content = bytearray(text.encode())
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        content[at : at + rng.choice([0, 1, 1, 4, 30])] = rng.choice(
            [b"", rng.choice(scraps), content[other : other + 9]]
        )
    return bytes(content)


SIDE = [
    ("costs", "node,cost\n1,2.5\n2,1\n3,4\n"),
    ("costs", '{"1": 2.5, "2": 1, "3": 4}'),
    ("groups", "group,member\na,1\nb,2\nb,3\n"),
    ("groups", '{"root": 1, "groups": [[2, 3], [3]]}'),
    ("order", "2 3\n1 2\n"),
    ("order", '[[2, 3], {"u": 1, "v": 2}]'),
    ("advice", "source;target;value\n1;2;0,5\n3;2;1\n"),
    (
        "advice",
        '{"format": "steiner-pdla advice", "version": 1, '
        '"problem": "group_steiner", "advice": [[[1, 2], 1]]}',
    ),
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("role", "text"), [("main", text) for text, _ in SMALL.values()] + SIDE, ids=range(len(SMALL) + len(SIDE))
)
def test_a_mutated_file_loads_or_raises_input_error(write, role, text):
    rng, edges, steiner, refused = random.Random(0), write("edges", "1 2\n2 3\n"), load(write("stp", STP)), 0
    for _ in range(200):
        path = write("file", mutated(text, rng))
        try:
            if role == "advice":
                assert all(0 <= value <= 1.001 for value in load_advice(path, steiner).values())
            else:
                instance = load(path) if role == "main" else load(edges, **{role: path})
                known = instance.costs if instance.graph is None else instance.graph
                if instance.problem == "facility_location":
                    assert all(len(client) == len(known) for client in instance.requests)
                    continue
                assert all(request and set(request) <= set(known) for request in instance.requests)
        except InputError as error:
            assert str(error).startswith(str(path.parent)) and "\n" not in str(error)
            refused += 1
    assert 0 < refused < 400


def test_nothing_is_read_otherwise_than_was_recorded(data):
    from readings import RECORD, readings

    assert readings() == RECORD.read_text().splitlines()


@pytest.mark.parametrize("text", ["*Vertices 3\n*Matrix\n0 1 0\n1 0 2\n", "*Vertices 3 1\n*Matrix\n1\n"])
def test_a_pajek_matrix_that_is_cut_short(write, text):
    with pytest.raises(InputError, match="line 2: the matrix has .* cut short"):
        load(write("file", text))


@pytest.mark.parametrize(
    ("written", "label"),
    [
        (r'"pipe 4\""', 'pipe 4"'),
        (r'"a \"b\" \\c"', r'a "b" \c'),
        ('"pipe 4&#34;"', 'pipe 4"'),
        ('"pipe 4"" 0.0 0.0 ellipse', 'pipe 4"'),
        ('"the "old" mill" 0.1 0.2 ellipse', 'the "old" mill'),
        ('"Gate 5" 0.0 0.0 ellipse bore 4"', "Gate 5"),
        ('"Gate 5" ic "Light Blue"', "Gate 5"),
        (r'"\\host\dir\" ic "Red"', "\\\\host\\dir\\"),
    ],
)
def test_a_pajek_label_is_not_cut_at_a_quote(write, written, label):
    path = write("file", f'*Vertices 2\n1 {written}\n2 "yard"\n*Edges\n1 2\n')
    assert set(load(path).graph) == {label, "yard"}

"""Edge, cost, group, order and advice files, as people save them."""

import json

import pytest

from pdla_core import InputError
from pdla_datasets import load, load_advice

pytestmark = pytest.mark.quick

EDGES = "source,target,cost\nZürich,Genève,12.5\nZürich,7,3\n7,Genève,4.25\n"
COSTS = "node,cost\nZürich,2.5\nGenève,1\n7,3.25\n"
GROUPS = "group,member\ng1,Zürich\ng2,Genève\ng2,7\n"
ADVICE = "label,value\nZürich,0.5\n7,1\n"


def with_header(change):
    return lambda text: change(text.split("\n", 1)[0]) + "\n" + text.split("\n", 1)[1]


SAVED = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "loud header": with_header(lambda header: " " + header.upper().replace(",", " , ")),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n"),
    "title": lambda text: "Network plan, second draft\n\n" + text,
    "7.0": lambda text: text.replace("7", "7.0"),
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "decomposed accents": lambda text: text.replace("ü", "u\u0308"),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_reads_the_same(write, saved):
    assert list(load(write("e.csv", saved(EDGES))).graph.edges(data="weight")) == [
        ("Zürich", "Genève", 12.5),
        ("Zürich", 7, 3),
        ("Genève", 7, 4.25),
    ]
    edges = write("clean.csv", EDGES)
    priced = load(edges, costs=write("c.csv", saved(COSTS)))
    assert dict(priced.graph.nodes(data="weight")) == {"Zürich": 2.5, "Genève": 1, 7: 3.25}
    assert load(edges, groups=write("g.csv", saved(GROUPS))).requests == [["Zürich"], ["Genève", 7]]
    assert load_advice(write("a.csv", saved(ADVICE)), priced) == {"Zürich": 0.5, 7: 1}


@pytest.mark.parametrize(
    "text",
    ["1\n2,3\n", "1\n2 3\n", "group,members\na,1\nb,2 3\n", "[[1], [2, 3]]", '{"a": [1], "b": ["2", 3.0]}'],
)
def test_forms_of_groups(write, text):
    assert load(write("e", "1 2\n2 3\n"), groups=write("g", text)).requests == [[1], [2, 3]]


def test_vertices_named_like_headings_are_still_data(write):
    assert load(write("e", "a start\na end\n"), groups=write("g", "start,end\na\n")).requests == [
        ["start", "end"],
        ["a"],
    ]


@pytest.mark.parametrize(
    "text",
    ["3\n7.0\n", "[3, 7]", '{"3": 1, "7.0": true}', '{"chosen": [3, 7]}', "node\n3\n7\n", "3 1\n7 1\n"],
)
def test_forms_of_advice(write, text):
    assert load_advice(write("a", text), load(write("e", "3 7\n7 9\n"))) == {3: 1, 7: 1}


def test_edge_costs_advice_and_order(write):
    edges, groups = write("e", "1 2\n2 3\n"), write("g", "1\n3\n")
    for costs in (
        "u,v,cost\n2,1,5\n2,3,6\n",
        "[5, 6]",
        '{"1,2": 5, "3-2": 6}',
        json.dumps([[1, 2, 5], [3, 2, 6]]),
    ):
        instance = load(edges, groups=groups, costs=write("c", costs))
        assert list(instance.graph.edges(data="weight")) == [(1, 2, 5), (2, 3, 6)]
    assert load_advice(write("a", "3,2\n"), instance) == {(2, 3): 1}
    assert load(edges, order=write("o", "3 2\n1 2\n")).requests == [(2, 3), (1, 2)]
    assert load(edges, groups=groups, order=write("o", "[2, 1]")).requests == [[3], [1]]


@pytest.mark.parametrize(
    ("role", "text", "message"),
    [
        ("costs", "1,1\n2,1\n", "no cost is given for 3"),
        ("costs", "1,1\n2,1\n3,1\n1,2\n", "line 4: '1' already has the cost 1"),
        ("groups", "1\n9\n", "line 2: the graph has no vertex '9'"),
        ("groups", "[[1], []]", "group 2 is empty"),
        ("order", "1 2\n", r"\(2, 3\) is missing"),
    ],
)
def test_bad_side_files(write, role, text, message):
    with pytest.raises(InputError, match=message):
        load(write("e", "1 2\n2 3\n"), **{role: write("side", text)})

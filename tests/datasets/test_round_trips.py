"""What real writers save must read back as it was, however awkward the labels. No line may go unnoticed."""

import json
import random
import re

import igraph
import networkx as nx
import pandas as pd
import pytest

from pdla_core import InputError
from pdla_datasets import load, load_advice
from pdla_datasets.sides.advice_files import save_advice
from pdla_datasets.tables.table import Table
from pdla_datasets.text.source import Source
from test_tables import costs_of

WORDS = [
    "#{}",
    "%{}",
    "//{}",
    "#x{}",
    "a#{}",
    "{}%",
    "x,{}",
    "y;{}",
    "z|{}",
    "({})",
    "(p{}",
    "q{})",
    "[{}]",
    "{{{}}}",
    "it's{}",
    "={}+1",
    "@{}",
    "-x{}",
    "00{}",
    "1e{}x",
    "é{}",
    "東京{}",
]
SPACED = [
    "Gate # {}",
    "A // {}",
    "# {}",
    "{} % off",
    'pipe {}"',
    '"{}" bar',
    "St, {}",
    "a\t{}",
    "{} #2",
    "*Vertices {}",
]
NAMES = [
    "source",
    "target",
    "from",
    "to",
    "cost",
    "weight",
    "node",
    "id",
    "total",
    "NA",
    "null",
    "True",
    "max",
    "st",
    "end",
    "c",
    "p",
    "set",
    "element",
    "inf",
]


def labels(rng, count, kinds=(*WORDS, *SPACED, "two\nlines {}"), names=NAMES):
    """Some are all of one kind, and some a mixture."""
    own = rng.sample([*kinds, "n{}"], rng.choice([1, 1, 2, 6]))
    found = [rng.choice(own).format(i) for i in range(1, count + 1)]
    extra = rng.sample(names, min(rng.choice([0, 0, 3]), len(names), count))
    return rng.sample(extra + found[len(extra) :], count)


def a_graph(rng, **spelling):
    size = rng.randint(3, 12)
    graph = nx.random_labeled_tree(size, seed=rng.randrange(99))
    graph.add_edges_from(rng.sample(range(size), 2) for _ in range(rng.randrange(size)))
    nx.set_edge_attributes(
        graph, {e: rng.choice([rng.randint(2, 99), rng.randint(1, 999) / 4]) for e in graph.edges}, "weight"
    )
    return nx.relabel_nodes(graph, dict(enumerate(labels(rng, size, **spelling))))


def save(frame, path, rng, index=None):
    index, kind = (
        rng.random() < 0.3 if index is None else index,
        rng.choice(["csv"] * 8 + ["xlsx", "parquet"]),
    )
    if kind == "parquet":
        frame.to_parquet(path, index=index)
    elif kind == "xlsx":
        with pd.ExcelWriter(path.with_suffix(".xlsx"), engine="openpyxl") as book:
            frame.to_excel(book, index=index)
            for cell in (cell for row in book.book.active for cell in row if cell.data_type == "f"):
                cell.data_type = "s"
        path.with_suffix(".xlsx").rename(path)
    else:
        separator = rng.choice(",,;\t| ")
        decimal = "," if separator == ";" and rng.random() < 0.5 else "."
        ending, encoding = rng.choice(["\n", "\r\n"]), rng.choice(["utf-8", "utf-8-sig", "utf-16"])
        options = {"quoting": rng.randrange(3), "lineterminator": ending, "encoding": encoding}
        frame.to_csv(path, sep=separator, decimal=decimal, index=index, **options)
    return path


@pytest.mark.parametrize("seed", range(200))
def test_a_table_of_edges_and_its_side_files(seed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr("pdla_datasets.text.source.CHUNK", rng.choice([20, 10**6]))
    frame = nx.to_pandas_edgelist(graph := a_graph(rng)).astype({"weight": float})
    if not (priced := rng.random() < 0.6):
        frame = frame.drop(columns="weight")
    frame.columns = rng.choice([["source", "target", "weight"], ["From", "To", "Cost"]])[: 2 + priced]
    path, nodes = save(frame, tmp_path / "edges", rng), list(graph)
    assert costs_of(load(path).graph) == {e: c if priced else None for e, c in costs_of(graph).items()}

    costs = pd.DataFrame({"node": nodes, "cost": [rng.randint(1, 99) / 4 for _ in nodes]})
    instance = load(path, costs=save(costs, tmp_path / "costs", rng))
    assert dict(instance.graph.nodes(data="weight")) == dict(costs.to_numpy())
    groups = [rng.sample(nodes, rng.randint(1, 3)) for _ in range(3)]
    members = pd.DataFrame(
        [(f"g{i}", v) for i, own in enumerate(groups) for v in own], columns=["group", "member"]
    )
    steiner = load(path, groups=save(members, tmp_path / "groups", rng))
    assert steiner.requests == groups
    for each in (instance, steiner):
        advice = dict.fromkeys(rng.sample(each.labels, 2), 0.5)
        save_advice(tmp_path / "advice.csv", each.problem, advice, {})
        assert load_advice(tmp_path / "advice.csv", each) == advice


@pytest.mark.parametrize("seed", range(150))
def test_a_table_of_memberships(seed, tmp_path):
    rng = random.Random(seed)
    sets = labels(rng, 5)
    holders = {element: rng.sample(sets, rng.randint(1, 3)) for element in labels(rng, 6)}
    rows = [(own, element, 1.5 + sets.index(own)) for element in holders for own in holders[element]]
    frame = pd.DataFrame(rows, columns=["set", "element", "cost"]).iloc[:, : 2 + seed % 2]
    instance = load(save(frame, tmp_path / "sets", rng))
    assert instance.requests == list(holders.values())
    assert instance.costs == {own: cost if seed % 2 else 1 for own, _, cost in rows}


def by_igraph(graph, path):
    written = igraph.Graph.TupleList(graph.edges(data="weight"), weights=True)
    written.vs["id"] = written.vs["name"]  # igraph 0.11 writes `id` as the label, and 1.0 `name`.
    written.write_pajek(str(path))


WRITERS = {
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "gexf": nx.write_gexf,
    "node-link": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="edges"))),
    "cytoscape": lambda graph, path: path.write_text(json.dumps(nx.cytoscape_data(graph))),
    "pajek": nx.write_pajek,
    "igraph's pajek": by_igraph,
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_graph_file(writer, tmp_path):
    kinds = [k for k in (*WORDS, *SPACED) if "\t" not in k]
    for rng in map(random.Random, range(40)):
        WRITERS[writer](graph := a_graph(rng, kinds=kinds), tmp_path / "graph")
        assert costs_of(load(tmp_path / "graph").graph) == costs_of(graph)


@pytest.mark.parametrize("seed", range(200))
def test_a_list_with_no_header_is_read_rightly_or_the_doubt_is_told(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "edges"
    graph = a_graph(rng, kinds=WORDS, names=[])
    if seed % 2:
        nx.write_edgelist(graph, path, data=rng.choice([True, ["weight"]]))
    else:
        nx.to_pandas_edgelist(graph).to_csv(path, sep=rng.choice(",;\t"), header=False, index=False)
    try:
        instance = load(path)
    except InputError as error:
        assert "--" in str(error)
    else:
        assert costs_of(instance.graph) == costs_of(graph) or re.search(
            "passed over|heading", str(instance.notes)
        )


@pytest.mark.parametrize("seed", range(200))
def test_every_line_is_data_header_or_blank_or_is_counted_in_a_note(seed, write):
    rng = random.Random(seed)
    mark = rng.choice(",;\t ")
    lines = [
        mark.join([f"n{rng.randrange(9)}", f"m{rng.randrange(9)}", str(i)]) for i in range(rng.randint(4, 20))
    ]
    header = [mark.join(["from", "to", "cost"])] * (seed % 3 > 0)
    for odd in rng.choices(
        ["", "# a remark", "% more", "// and", f"#n1{mark}m2{mark}3", f"Total{mark * 2}9", *header], k=4
    ):
        lines.insert(rng.randint(1, len(lines)), odd)
    lines = rng.choice([[], ["# made today", ""], ["The plan"] * len(header)]) + header + lines
    try:
        table = Table(source := Source(write("table", "\n".join(lines))))
    except InputError as error:
        assert not header and "--comment" in str(error)
        return
    data = len(list(table.rows()))
    counted = sum(int(count) for count in re.findall(r"passed over (\d+)", str(source.notes)))
    assert data + counted + lines.count("") + len(header) == len(lines)

"""pandas objects, street graphs, mappings and matrices, in every solver that takes them."""

import json
import subprocess
import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pdla_core import InputError, offline_covering_lp, online_covering_lp
from setcover_pdla import (
    OnlineSetCover,
    OnlineVertexCover,
    offline_set_cover,
    offline_vertex_cover,
    online_set_cover,
)
from steiner_pdla import (
    OnlineGroupSteiner,
    offline_facility_location,
    offline_group_steiner,
    online_group_steiner,
)
from test_tables import LINKS

pytestmark = pytest.mark.quick

FRAME = pd.DataFrame(LINKS, columns=["bus0", "bus1", "Length (m)"])


def graph(kind=nx.Graph, name="weight", spell=float, **more):
    return kind([(u, v, {name: spell(cost)} | more) for u, v, cost in LINKS])


GRAPHS = {
    "one-way streets": graph(nx.MultiDiGraph, "length", str, lanes="2", osmid=7),
    "arcs both ways": graph(name="travel_time").to_directed(),
    "frame": FRAME.assign(id=range(4)).iloc[::-1, ::-1],
    "unnamed frame": pd.DataFrame(LINKS),
    "frame indexed by ends": FRAME.set_axis(["u", "v", "length"], axis=1)
    .assign(key=0)
    .set_index(["u", "v", "key"]),
    "series": FRAME.set_index(["bus0", "bus1"])["Length (m)"],
    "adjacency frame": nx.to_pandas_adjacency(graph()).iloc[::-1],
    "keyed mapping": {(u, v, 0): cost for u, v, cost in LINKS},
    "dict of dicts": nx.to_dict_of_dicts(graph()),
    "triples from JSON": json.loads(json.dumps(LINKS)),
    "edges with data": graph(name="cost").edges(data=True),
    "edges with keys and data": graph(nx.MultiGraph).edges(keys=True, data=True),
    "igraph from networkx": igraph.Graph.from_networkx(graph()),
}


@pytest.mark.parametrize("form", GRAPHS)
def test_graphs(form, tmp_path):
    assert offline_group_steiner(GRAPHS[form], [["c"]], root="hub").cost == 7
    OnlineGroupSteiner(GRAPHS[form], root="hub").save(tmp_path / "saved")
    assert len(OnlineGroupSteiner.load(tmp_path / "saved").cover(["c"])) == 3
    assert offline_vertex_cover(GRAPHS[form]).cost == 2


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix, sparse.triu])
def test_adjacency_matrices(form):
    matrix = form(nx.to_numpy_array(graph()))
    assert offline_group_steiner(matrix, [[3]], root=0).cost == 7
    assert offline_vertex_cover(matrix, weight=[5, 1, 2, 7]).cost == 3


def test_parallel_streets_by_key():
    streets = graph(nx.MultiDiGraph)
    streets.add_edge("hub", "a")
    costs = {(u, v, 0): cost for u, v, cost in LINKS} | {("hub", "a", 1): 0.5}
    assert offline_group_steiner(streets, [["c"]], root="hub", weight=pd.Series(costs)).cost == 4.5
    assert offline_group_steiner(graph(), [["c"]], root="hub", weight=costs).cost == 4.5


@pytest.mark.parametrize(
    "advice",
    [
        {("a", "hub", 0), ("a", "c", 0)},
        [["a", "hub", 0], ["a", "c", 0]],
        [[["a", "hub"], 1.0], [["a", "c"], 1.0], [["b", "hub"], 0.0]],
        [[["a", "hub"], ["a", "c"]]],
        np.array([["a", "hub"], ["a", "c"]]),
        nx.path_graph(["hub", "a", "c"]),
        pd.Series({("a", "c"): 1, ("hub", "b"): 0, ("hub", "a"): 1}),
        pd.Series([1, 0, 0, 1]),
        FRAME.iloc[[0, 3]],
        FRAME.assign(value=[1, 0, 0, 1]),
    ],
    ids=range(10),
)
def test_advice_on_edges(advice):
    assert online_group_steiner(graph(), [["c"]], advice, root="hub", method="follow").cost == 13


@pytest.mark.parametrize(
    "groups",
    [
        {"bank": "c", "shop": ["b", "a"]},
        pd.Series({"bank": ["c"], "shop": ["b", "a"]}),
        pd.DataFrame({"node": ["c", "b", "a"], "group": [1, 2, 2]}),
        [pd.Series({"c": True, "hub": False})],
    ],
    ids=range(4),
)
def test_groups(groups):
    for solve in (offline_group_steiner, online_group_steiner):
        assert solve(graph(), groups, root="hub").cost == 7


def test_tuple_nodes_after_json():
    grid, again = nx.grid_2d_graph(3, 3), lambda value: json.loads(json.dumps(value))
    best = offline_group_steiner(again(list(grid.edges)), again([[(2, 2)]]), root=[0, 0])
    assert online_group_steiner(grid, [[(2, 2)]], again(best.chosen)).advice_covered == 1 and best.cost == 4


ROWS = pd.DataFrame({"r": [0, 1, 1], "p": [1, 0, 0], "q": [1, 1, 0]}, index=["x", "y", "z"])


@pytest.mark.parametrize(
    "elements",
    [
        ROWS,
        ROWS.T,
        ROWS.astype(bool),
        [row for _, row in ROWS.iterrows()],
        ROWS.to_dict("records"),
        ROWS[["p", "q", "r"]].to_numpy().tolist(),
        {"x": ["p", "q"], "y": ["q", "r"], "z": ["r"]},
        {"p": ["x"], "q": ["x", "y"], "r": ["y", "z"]},
        pd.DataFrame({"element": list("xxyyz"), "set": list("pqqrr")}),
    ],
    ids=range(9),
)
def test_elements(elements):
    costs = pd.Series({"p": 1, "q": 9, "r": 5})
    assert offline_set_cover(costs, elements).chosen == online_set_cover(costs, elements).chosen == ["p", "r"]


def test_lps_by_label():
    costs, upper = pd.Series({"p": 1, "q": 9, "r": 5}), pd.Series({"q": 9, "p": 1, "r": 9})
    rhs, right = pd.Series({"z": 1, "y": 1, "x": 3}), [1, 2, 1]
    assert offline_covering_lp(costs, ROWS, upper=upper, rhs=rhs).x == pytest.approx(right)
    advice = pd.Series({"r": 1, "p": 1, "q": 2})
    assert online_covering_lp(costs, ROWS, advice, upper=upper, rhs=rhs).advice_covered == 3
    assert offline_covering_lp(dict(costs), [({"q": 1, "r": 1}, 2)]).as_advice() == {"r": 2}
    assert offline_covering_lp(pd.Series({1: 5, 0: 1}), [pd.Series({1: 1, 0: 0})]).x.tolist() == [0, 1]


def test_clients_and_vertex_costs_by_label():
    clients, costs = pd.DataFrame({"south": [20, 9], "north": [1, 2]}), pd.Series({"north": 3, "south": 50})
    assert {
        offline_facility_location(costs, form).cost for form in (clients, clients.T, clients.to_dict("index"))
    } == {6}
    assert OnlineVertexCover(costs).cover(("south", "north")) == ["north"]
    assert offline_vertex_cover(graph(), weight=pd.Series([5, 1, 2, 7])).cost == 3
    nx.set_node_attributes(priced := graph(), {"hub": 5, "a": 1, "b": 2, "c": 7}, "cost")
    assert offline_vertex_cover(priced).cost == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: offline_set_cover([1, 2], np.array([[1, 0, 1], [0, 1, 1]])), "transposed"),
        (lambda: offline_set_cover([1, 2], [[1, 0, 1], [0, 1, 1]]), "transposed"),
        (lambda: offline_set_cover([1, 2, 3], np.array([[1, 0], [1, 1], [0, 1]])), "transposed"),
        (lambda: offline_covering_lp([1, 2], sparse.csr_array(np.ones((2, 3)))), "transposed"),
        (lambda: offline_facility_location([1, 2], np.ones((2, 3))), "transposed"),
        (lambda: offline_vertex_cover(np.array([[0, 1, 2], [1, 2, 3]])), "transposed"),
        (lambda: offline_set_cover([1, 2, 3], [[0, 0, 1]]), "numbers of sets, or a 0 or 1"),
        (lambda: offline_set_cover([1, 2], {0: [0, 1], 1: [1]}), "element's sets, or each set's elements"),
        (lambda: offline_set_cover(pd.Series([1, 2], index=["a", "a"]), []), "'a' more than once"),
        (
            lambda: offline_group_steiner(graph(nx.MultiGraph).edges(keys=True), [["c"]]),
            "costs, or a multigraph's keys",
        ),
        (lambda: offline_group_steiner(graph(nx.DiGraph), [["c"]]), "directed"),
        (
            lambda: offline_vertex_cover(nx.path_graph([1, 2, 3]), weight=pd.Series([1, 2, 3])),
            "labels or positions",
        ),
        (lambda: offline_set_cover(np.ma.masked_less([1, 2], 2), [[0]]), "masked"),
    ],
)
def test_what_could_be_misread_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def with_nodes(**data):
    nx.set_node_attributes(found := nx.path_graph(3), dict.fromkeys(range(3), data))
    return found


@pytest.mark.parametrize(
    ("call", "cost", "message"),
    [
        (
            lambda: offline_group_steiner(graph(name="LinkSpeed"), [["c"]], root="hub"),
            2,
            "'LinkSpeed' is not named",
        ),
        (
            lambda: offline_group_steiner(graph(name="km"), [["c"]], root="hub"),
            7,
            "'km' is taken as the cost",
        ),
        (lambda: offline_group_steiner(graph(cost=5), [["c"]], root="hub"), 7, "has a 'cost' too"),
        (
            lambda: offline_group_steiner(graph().to_directed(), [["c"]], root="hub"),
            7,
            "directions are ignored",
        ),
        (lambda: offline_group_steiner(with_nodes(weight=5), [[2]]), 2, "only the nodes have costs"),
        (lambda: offline_vertex_cover(with_nodes(price=5)), 5, "'price' is taken"),
        (lambda: offline_set_cover([1, 2, 3], [[0, 1, 1], [0, 0, 1]]), 3, "a 0 or 1 for each set"),
        (lambda: online_group_steiner([(0, 1), (1, 2)], [[2]], [[0, 1]]), 2, "a vector for each adviser"),
    ],
)
def test_what_is_assumed_is_warned_of(call, cost, message):
    with pytest.warns(UserWarning, match=message):
        assert call().cost == cost


@pytest.mark.filterwarnings("error")
def test_nothing_is_warned_of_when_nothing_is_assumed():
    assert offline_vertex_cover(with_nodes(atomic_weight=12)).cost == 1
    assert offline_group_steiner(graph(name="km"), [["c"]], root="hub", weight="km").cost == 7
    assert offline_group_steiner(nx.path_graph(3, nx.DiGraph), [[2]]).cost == 2


def test_pandas_is_never_imported():
    code = "import sys, pdla_learn, steiner_pdla as s; s.online_group_steiner([(0, 1, 2)], {'g': [1]}, [1]); "
    subprocess.run(
        [sys.executable, "-c", code + "assert 'pandas' not in sys.modules"],
        check=True,
        env={"PDLA_COMPILE": "never"},
    )


def test_a_sparse_row_flags_the_members_of_one_request():
    matrix = sparse.csr_array([[0, 0, 1.0, 0], [0, 0, 0, 1]])
    for row in (matrix[0], matrix[[0]], sparse.csr_matrix(matrix)[0]):
        assert OnlineSetCover([1, 2, 3, 4]).cover(row) == [2]
        assert OnlineGroupSteiner(nx.path_graph(4), root=0).cover(row) == [(0, 1), (1, 2)]
    with pytest.raises(InputError, match="there are 4 flags, but one for each set makes 3"):
        OnlineSetCover([1, 2, 3]).cover(matrix[0])

"""What is built, roots, penalties and times in files, the command, streams, learning and plots."""

import io
import json
import sys
from dataclasses import replace
from math import inf

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import field
import planning
import workloads
from pdla_core import InputError
from pdla_datasets import Instance, load
from pdla_learn import learn_advice, optimum, solve, tune_lam
from pdla_learn.registry import SOLVERS
from pdla_learn.replaying import STRATEGIES
from planners import KINDS, plan

LINKS = "from,to,existing,cost\na,b,yes,5\nb,c,,2\nc,d,no,4\nd,e,0,1\n"
GROUPS = "group,member,fine\n1,c,9\n2,d,3\n2,e,3\n3,b,\n"
PRIZES = """33D32945
SECTION Graph\nNodes 3\nEdges 2\nE 1 2 4\nE 2 3 4\nEND
SECTION Terminals\nTerminals 3\nRootP 1\nTP 2 5\nTP 3 3.5\nEND\nEOF\n"""


def test_columns_for_built_and_penalty(write, pdla):
    flags = ["--groups", write("g.csv", GROUPS), "--root", "a", "--built", "existing", "--penalty", "fine"]
    links, options = write("links.csv", LINKS), ["--method", "greedy", "--optimum", "--json"]
    for more in ([], ["--weight", "4"]):
        report = pdla("solve", links, *flags, *more, *options).json
        assert (report["chosen"], report["declined"], report["cost"]) == ([["b", "c"]], [1], 5)
        assert report["optimum"] == 5 and not report["notes"]
    report = pdla("solve", links, *flags, "--root", "e", "--order", write("o", "3\n2\n1\n"), *options).json
    assert (report["roots"], report["declined"], report["cost"]) == (["a", "e"], [], 2)


@pytest.mark.parametrize(
    "built",
    [
        "b a\n",
        "from,to,cost\na,b,5\n",
        "from,to,built\na,b,1\nb,c,0\n",
        '[["a", "b"]]',
        '{"format": "steiner-pdla advice", "advice": [[["a", "b"], 1.0]]}',
    ],
)
def test_a_file_of_what_is_built(write, built):
    assert load(write("links.csv", LINKS), root="a", built=write("built", built)).built == [("a", "b")]


def test_attributes_of_graph_files(tmp_path):
    graph = nx.Graph([(1, 2, {"fine": 0.5, "old": True}), (2, 3, {"fine": 7.0, "old": False})])
    graph.nodes[3]["monitor"] = True
    nx.write_graphml(graph, path := tmp_path / "g.graphml")
    cover = load(path, penalty="fine", built="monitor")
    assert (cover.penalty, cover.built, optimum(cover).cost) == ([0.5, 7], [3], 0.5)
    assert load(path, root=1, built="old", weight="fine").built == [(1, 2)]


@pytest.mark.parametrize(
    ("text", "options", "cost"),
    [
        ("set,element,cost,need\nA,x,1,2\nB,x,2,\nC,x,9,2\nC,y,9,1\n", {"times": "need"}, 10),
        ("set,element,cost,old\nA,x,1,0\nB,x,2,0\nC,y,9,1\n", {"built": "old", "times": "1"}, 1),
        ("element,S1,S2,fine\ne1,1,0,0.5\ne2,0,1,3\ne3,0,0,2\n", {"penalty": "fine"}, 3.5),
        ("client,north,south,fine\nann,1,9,\nbob,8,9,2\n", {"penalty": "fine", "site_cost": 3}, 6),
        ("client,site,cost,fine\nann,n,1,9\nbob,n,8,2\n", {"penalty": "fine", "site_cost": 3}, 6),
        ("from,to,fine\na,b,0.2\nb,a,0.2\nc,d,\n", {"penalty": "fine"}, 1.2),
        (PRIZES, {}, 7.5),
        (PRIZES, {"penalty": 1}, 2),
    ],
)
def test_terms_in_each_kind_of_table(write, text, options, cost):
    assert optimum(load(write("table", text), **options)).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (LINKS, "--times 2", "--times is for set cover; this is vertex cover"),
        (LINKS, "--root a --built nothing.csv", "no file, and no column"),
        (
            LINKS,
            "--built existing",
            "line 2: ('a', 'b') is given as built, but is nothing that can be bought",
        ),
        (LINKS, "--root a --built cost", "line 2: '5' does not say whether this is built"),
        (LINKS, "--root a --penalty cost", "do not stand for requests"),
        (LINKS, "--penalty -1", "penalty is -1"),
        (LINKS, "--penalty 1,000", "no number, and no column"),
        (LINKS, "--root a --root z", "the root 'z' is not a vertex"),
        ("from,to,fine\na,b,1\nb,a,2\n", "--penalty fine", "line 3: this request already has the fine 1"),
        ("set,element,n\nA,x,0\n", "--times n", "line 2: the n is '0'; it must be a whole number"),
        ("set,element\nA,x\nA,y\nB,y\nB,z\n", "--times 2", "in all 2 requests cannot be served: 0, 2"),
        (PRIZES.replace("RootP 1\n", "").replace("Terminals 3", "Terminals 2"), "", "no RootP line"),
    ],
)
def test_terms_that_make_no_sense(write, pdla, text, flags, message):
    assert message in pdla("solve", write("table", text), *flags.split()).err


def test_the_command_counts_all_that_cannot_be_served(write, pdla):
    groups = write("groups", "b\n" * 300 + "c\nb\n" * 300)
    error = pdla("solve", write("links", "a b\nc d\n"), "--root", "a", "--groups", groups).err
    assert "in all 300 requests cannot be served: 300, 302," in error


def test_costs_that_differ(write):
    links = write("links.csv", LINKS)
    instance = load(links, root="a", costs=write("costs.csv", "from,to,cost\nc,b,7\n"))
    assert [cost for *_, cost in instance.graph.edges(data="weight")] == [5, 7, 4, 1]
    with pytest.raises(InputError, match="the file has .*'z'"):
        load(links, root="a", costs=write("typo.csv", "from,to,cost\nc,z,7\n"))
    with pytest.raises(InputError, match="no cost is given for 'south'"):
        load(write("clients", "client,north,south\nann,1,9\n"), costs=write("some", "north,2\n"))


def test_a_stream_with_terms_carries_on(write, pdla, tmp_path, monkeypatch):
    def stream(lines, *flags):
        monkeypatch.setattr(
            sys, "stdin", io.TextIOWrapper(io.BytesIO("\n".join(map(json.dumps, lines)).encode()))
        )
        run = pdla("stream", *flags, "--state", tmp_path / "state")
        return [json.loads(line) for line in run.out.splitlines()] or run.err

    links = write("links.csv", LINKS + "e,f,,6\nf,g,,2\n")
    flags = ["--root", "a", "--root", "g", "--built", "existing", "--penalty", "3", "--method", "greedy"]
    first = stream([{"group": ["c"]}, {"group": ["d"]}, {"group": ["f"], "times": 2}], links, *flags)
    assert [(a.get("declined"), a.get("cost")) for a in first] == [(False, 2), (True, 5), (None, None)]
    assert stream([{"batch": [["f"], ["e"]], "penalty": [9, 1]}])[0]["declined"] == [False, True]
    assert stream([{"group": ["d"], "penalty": 9}], links)[0]["cost"] == 12
    assert "began with other penalty (3.0)" in stream([], links, "--penalty", "4")
    assert "began with other roots" in stream([], links, "--root", "a")


def instance_of(kind, seed):
    made = plan(kind, seed)
    problem = {"sets": "set_cover", "vertices": "vertex_cover", "facilities": "facility_location"}
    fields = {"costs" if isinstance(made.given, dict) else "graph": made.given} | made.fixed | made.terms
    if kind == "multicast":
        fields["root"] = fields.pop("roots")
    return Instance(
        problem.get(kind, kind if kind == "multicast" else "group_steiner"), made.requests, **fields
    )


@pytest.mark.parametrize("kind", KINDS)
def test_learning_and_plots_take_the_terms(kind):
    today = instance_of(kind, 1)
    best = optimum(today).cost
    for strategy in ("auto", *STRATEGIES[kind == "multicast" :]):
        advice = learn_advice([today] * 3, strategy, integral=True)
        assert not set(advice) & set(today.built) or strategy in ("auto", "forecast")
        if strategy in ("last", "erm", "regular"):
            assert solve(today, advice or None, method="follow").cost == pytest.approx(best)
    assert min(tune_lam([today] * 2, "last", candidates=[0.1]).ratios.values()) >= 1 - 1e-9
    result = solve(today := replace(today, penalty=0.3))
    ax = SOLVERS[today.problem].draw(today, result, advice=None, title="", ax=plt.subplots()[1])
    shown = ax.get_legend_handles_labels()[1]
    assert kind == "sets" or ("declined" in shown and ("built" in shown) == bool(today.built))
    plt.close(ax.figure)


@pytest.mark.parametrize("name", ["i101M2", "i104M3"])
def test_colognes_fibre(data, name):
    best = optimum(load(field.FIELD / "prizes" / f"{name}.stp.gz"), time_limit=10)
    assert (
        best.lower_bound - 1e-3 <= planning.COLOGNE[name] <= best.cost + 1e-3 <= 1.01 * planning.COLOGNE[name]
    )


@pytest.mark.parametrize("penalty", [100, 400, 1000])
def test_penalties_on_real_streets(data, penalty):
    days = [field.as_tree("Taxi days", field.periods("Taxi days")[day][:250], day) for day in (4, 11, 18)]
    table = []
    for day in days:
        rivals = [solve(replace(day, penalty=p), method="greedy") for p in (penalty, inf)]
        table.append([solve(replace(day, penalty=penalty)).cost, *(r.cost for r in rivals)])
    ours, *theirs = np.mean(table, axis=0)
    assert ours <= 1.1 * min(theirs)


def test_or_library_twice(data):
    alone, advised, _ = np.mean(
        [planning.twice_ratios(case.instance) for case in workloads.orlib()[:6]], axis=0
    )
    assert alone <= 1.3 and advised <= 1.05

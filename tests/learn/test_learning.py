from dataclasses import replace

import networkx as nx
import pytest

from learning import row_days
from pdla_core import InputError
from pdla_datasets import Instance
from pdla_learn import learn_advice, solve, tune_lam
from samples import WITH_FOREST, sample


def sets(*elements):
    return Instance("set_cover", elements, costs={"a": 1, "b": 1, "both": 1.5})


def test_the_strategies():
    past = [sets(["a", "both"]), sets(["b", "both"])]
    assert learn_advice(past, "last") == {"b": 1}
    assert learn_advice(past, "mean") == pytest.approx({"a": 1 / 3, "b": 2 / 3})
    assert learn_advice(past, "erm") == {"both": 1}
    assert learn_advice([past[0], *past], "regular") == {"a": 1}
    likely = learn_advice(past, "likely")
    assert set(likely) == {"a", "b", "both"} and 0.5 <= likely["a"] + likely["b"] + likely["both"] <= 1


def test_replay_takes_advice_that_pays_and_leaves_advice_that_hurts():
    assert learn_advice([sets(["a", "both"], ["b", "both"])] * 3) == {"both": 1}
    costs = {"hub": 1.5} | dict.fromkeys(range(9), 1)
    busy, quiet = ([["hub", leaf] for leaf in leaves] for leaves in (range(8), [8]))
    assert learn_advice([Instance("set_cover", day, costs=costs) for day in (busy, quiet)]) == {}


def test_the_default_does_no_harm_on_sparse_days_and_pays_on_full_ones(data):
    for part, most in ((0.3, 1.01), (0.9, 0.96)):
        ratios = []
        for days in (row_days(name, part, 5) for name in ("41", "42", "43")):
            advice = learn_advice(days[:4])
            ratios += [solve(day, advice).cost / solve(day).cost for day in days[4:]]
        assert sum(ratios) / len(ratios) <= most


def test_the_command_says_what_the_advice_would_have_saved(pdla, write, tmp_path):
    graph = write("g.csv", "source,target,cost\nr,h,2\nh,a,1\nh,b,1\nh,c,1\nr,a,2.5\nr,b,2.5\nr,c,2.5\n")
    day = write("day.json", '[["a"], ["b"], ["c"]]')
    arguments = [
        "learn",
        graph,
        *["--groups", day] * 3,
        "--root",
        "r",
        "--integral",
        "--output",
        tmp_path / "advice.json",
    ]
    report = pdla(*arguments, "--json").json
    assert (report["instances"], report["replayed"]) == (3, 2)
    assert report["saving_against_greedy"] == pytest.approx(1 - 5 / 5.5)
    assert "9.1% less than greedy" in pdla(*arguments).out
    assert "2 files and 3 --groups" in pdla(*arguments, graph).err


def test_a_label_is_averaged_over_the_instances_that_have_it():
    assert learn_advice([nx.star_graph(["old", 1, 2]), nx.star_graph(["new", 1, 3])], "mean") == {
        "old": 1,
        "new": 1,
    }


@pytest.mark.parametrize("kind", WITH_FOREST)
def test_learning_works_for_every_problem(kind):
    whole = sample(kind, 0)
    past = [replace(whole, requests=whole.requests[i::2]) for i in range(2)]
    advice = learn_advice(past, "erm")
    assert solve(whole, advice).advice_covered == len(whole.requests)
    assert solve(whole, learn_advice([whole, whole], "mean")).advice_covered == len(whole.requests)
    assert solve(whole, learn_advice([whole, whole], "likely")).advice_covered == len(whole.requests)
    tuning = tune_lam([whole] * 3, floor=0.05)
    assert tuning.lam >= 0.05 and tuning.ratios[tuning.lam] == pytest.approx(min(tuning.ratios.values()))


def test_tuning_trusts_a_steady_history_and_never_looks_ahead():
    def day(cheap):
        return Instance("set_cover", [["a", "b"]], costs={"a": 5, "b": 5, cheap: 1})

    steady, flipping = (
        tune_lam(map(day, days), "last", rounding=None, method="direct") for days in ("aaaa", "abab")
    )
    assert (steady.lam, flipping.lam) == (0.01, 1)
    assert steady.consistency == pytest.approx(2 / 0.99) and flipping.robustness < steady.robustness < 30


def test_bad_histories():
    for call, message in (
        (lambda: learn_advice([]), "not none"),
        (lambda: learn_advice([sets(["a"]), nx.path_graph(2)]), "set_cover and vertex_cover"),
        (lambda: learn_advice([sets(["a"])], "best"), "'erm'"),
        (lambda: tune_lam([sets(["a"])]), "at least two"),
        (lambda: tune_lam([sets(["a"])] * 2, floor=0), "floor"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_a_union_of_graphs_has_the_latest_cost_of_each_edge():
    old, new = nx.Graph([("r", "a", {"length": 1}), ("a", "b", {"length": 1})]), nx.MultiGraph()
    new.add_weighted_edges_from([("a", "r", 9), ("r", "a", 20), ("r", "b", 3)])
    past = [Instance("group_steiner", [[v]], graph=g, root="r") for v, g in (("b", old), ("a", new))]
    assert set(map(frozenset, learn_advice(past, "erm"))) == {frozenset("rb"), frozenset("ab")}


def test_learning_stops_replaying_when_its_time_is_used_up(monkeypatch):
    """The clock moves a second for each instance that is served, and five limits of 2 s allow five."""
    served = []
    monkeypatch.setattr("pdla_core.offline.deadline.now", lambda: float(len(served)))
    monkeypatch.setattr("pdla_learn.replaying.solve", lambda *given: served.append(1) or solve(*given))
    assert learn_advice([sets(["a", "both"], ["b", "both"])] * 5, time_limit=2) == {"both": 1}
    assert len(served) == 6


def test_learning_shows_progress_on_a_terminal_only(monkeypatch, capsys):
    learn_advice([sets(["a"])] * 3)
    assert capsys.readouterr().err == ""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    learn_advice([sets(["a"])] * 3)
    assert "replaying" in capsys.readouterr().err


def test_an_optimum_of_halves_gives_way_to_a_whole_solution():
    """On an odd ring the LP buys half of every router, which says nothing about where to put a monitor."""
    ring = nx.cycle_graph(9)
    assert set(learn_advice([ring], "last").values()) == {0.5}
    for past in ([ring], [ring] * 3):
        assert list(learn_advice(past, "whole").values()) == [1] * 5
    assert list(learn_advice([ring]).values()) == [1] * 5

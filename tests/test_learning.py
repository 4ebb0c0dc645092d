from dataclasses import replace

import networkx as nx
import pytest

from pdla_core import InputError
from pdla_datasets import Instance
from pdla_learn import learn_advice, solve, tune_lam
from samples import KINDS, sample


def sets(*elements):
    return Instance("set_cover", elements, costs={"a": 1, "b": 1, "both": 1.5})


def test_the_three_strategies():
    past = [sets(["a", "both"]), sets(["b", "both"])]
    assert learn_advice(past) == {"b": 1}
    assert learn_advice(past, "mean") == pytest.approx({"a": 1 / 3, "b": 2 / 3})
    assert learn_advice(past, "erm") == {"both": 1}


def test_a_label_is_averaged_over_the_instances_that_have_it():
    assert learn_advice([nx.star_graph(["old", 1, 2]), nx.star_graph(["new", 1, 3])], "mean") == {
        "old": 1,
        "new": 1,
    }


@pytest.mark.parametrize("kind", KINDS)
def test_learning_works_for_every_problem(kind):
    whole = sample(kind, 0)
    past = [replace(whole, requests=whole.requests[i::2]) for i in range(2)]
    advice = learn_advice(past, "erm")
    assert solve(whole, advice).advice_covered == len(whole.requests)
    assert solve(whole, learn_advice([whole, whole], "mean")).advice_covered == len(whole.requests)
    tuning = tune_lam([whole] * 3, floor=0.05)
    assert tuning.lam >= 0.05 and tuning.ratios[tuning.lam] == pytest.approx(min(tuning.ratios.values()))


def test_tuning_trusts_a_steady_history_and_never_looks_ahead():
    def day(cheap):
        return Instance("set_cover", [["a", "b"]], costs={"a": 5, "b": 5, cheap: 1})

    steady, flipping = (tune_lam(map(day, days), rounding=None, method="direct") for days in ("aaaa", "abab"))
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

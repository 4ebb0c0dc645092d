"""Random mixes of options and of types of input, judged by brute force; and where options meet."""

import json
from math import inf

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import setcover_pdla as sc
import steiner_pdla as st
from pdla_core import Forecast, InfeasibleError, InputError, OnlineCoveringLP, Premises
from pdla_core.inputs.options import METHODS
from planners import KINDS, plan


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def disguised(rng, made, part):
    """These requests and their terms, in other types."""
    if made.kind == "facilities":
        one = pick(rng, dict, lambda links: np.array([links.get(site, inf) for site in made.costs]))
    else:
        one = pick(rng, list, tuple, iter, *([set] if made.kind != "vertices" else []))
    requests = [one(request) for request in made.requests[part]]
    terms = {
        name: pick(rng, list, tuple, np.array, iter, pd.Series)(v) for name, v in made.terms_of(part).items()
    }
    return pick(rng, list, tuple, iter)(requests), terms


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(24))
def test_any_mix_of_options_and_types(kind, seed, tmp_path):
    made, rng = plan(kind, seed), np.random.default_rng([seed, 1])
    advisers = [
        None,
        set(list(made.costs)[::2]),
        {label: rng.random() for label in made.costs},
        made.offline(),
    ]
    if kind != "multicast":
        advisers += [Forecast(made.requests[:4], 7), Premises(made.requests, 0.5)]
    options = {
        "method": pick(rng, *METHODS, "adaptive", "adaptive"),
        "rounding": pick(rng, "guarded", "randomized"),
    }
    given = pick(rng, *advisers), pick(rng, 0.1, 0.6, 1.0)
    odd, plain = (made.solver(*given, **options) for _ in range(2))
    cuts = sorted(rng.integers(0, 8, 2).tolist())
    for part in map(slice, [0, *cuts], [*cuts, 7]):
        how = pick(rng, "cover_all", "cover_batch")
        requests, terms = disguised(rng, made, part)
        getattr(odd, how)(requests, **terms)
        getattr(plain, how)(made.requests[part], **made.terms_of(part))
        odd.save(tmp_path / "state")
        odd = type(odd).load(tmp_path / "state")
    made.audit(result := odd.result())
    assert (result.chosen, result.declined) == (plain.result().chosen, plain.result().declined)
    assert result.lower_bound - 1e-9 <= made.best() <= result.cost + 1e-9


@pytest.mark.parametrize("method", ["greedy", "follow"])
@pytest.mark.parametrize("seed", range(30))
def test_with_no_advice_a_baseline_buys_just_the_cheapest(method, seed):
    made, cost = plan("sets", 6 * seed + 2), 0.0
    held = set(made.fixed["built"])
    for request, penalty, times in zip(made.requests, made.penalty, made.times, strict=True):
        wanted = sorted(set(request) - held, key=made.costs.get)[: max(times - len(held & set(request)), 0)]
        price = made.price(wanted) if len(request) >= times else inf
        held, cost = held | set(wanted) if price <= penalty else held, cost + min(price, penalty)
    assert made.online(method=method).cost == pytest.approx(cost)


@pytest.mark.parametrize("method", ["greedy", "follow"])
def test_nothing_is_bought_for_a_request_that_was_declined(method):
    costs, elements = {"p": 2, "q": 20, "r": 20, "s": 300}, [{"q", "r", "s"}, {"p", "q", "r"}]
    assert sc.online_set_cover(costs, elements, times=[3, 1], penalty=[70, 5], method=method).cost == 72


def test_a_batch_of_iterators():
    solver = st.OnlineGroupSteiner(nx.path_graph(6), root=0, penalty=70)
    assert len(solver.cover_batch([iter([4]), iter([5])])) == solver.result().cost == 5


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("how", ["online", "offline"])
def test_a_result_stands_for_all_that_it_left_built(kind, how):
    made = plan(kind, 4)
    made.fixed["built"], made.penalty = list(made.costs)[:2], [1e6] * 7
    first = getattr(made, how)()
    whole, made.fixed["built"] = [*first.chosen, *made.fixed["built"]], first
    again, made.fixed["built"] = made.offline(), whole
    assert again.cost == pytest.approx(made.offline().cost) and not again.chosen


def test_a_saved_result_does_too_and_a_folder_is_no_file(pdla, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").mkdir()
    run = ["solve", write("links.csv", "u,v,cost,old\na,b,5,yes\nb,c,2,no\n"), "--root", "a", "--json"]
    run += ["--groups", write("groups.json", json.dumps([["c"]]))]
    assert pdla(*run, "--built", "old", "--output", "first.json").json["cost"] == 2
    assert pdla(*run, "--built", "first.json").json["cost"] == 0


@pytest.mark.parametrize("kind", [*KINDS, "lp"])
@pytest.mark.parametrize("penalty", [None, 1e6])
def test_a_subclass_sees_every_request(kind, penalty):
    if kind == "lp":
        solver, requests = OnlineCoveringLP([1, 1]), [{0: 1}, {1: 1}]
    else:
        made = plan(kind, 3)
        requests = [r for r, cost in zip(made.requests, made.service(made.costs), strict=True) if cost < inf]
        solver = made.solver(penalty=penalty)

    class Counting(type(solver)):
        __slots__ = ()

        def cover(self, request, *more):
            seen.append(request)
            return super().cover(request, *more)

    seen, solver.__class__ = [], Counting
    solver.cover_all(requests)
    assert len(seen) == len(requests) == solver.result().requests


@pytest.mark.parametrize("terms", [{"penalty": 5}, {"penalty": [5, 5, None, 5]}, {"times": 1}])
@pytest.mark.parametrize("bad", [["unknown"], []])
@pytest.mark.parametrize("wrap", [list, iter])
def test_the_elements_before_a_bad_one_are_served(terms, bad, wrap):
    solver = sc.OnlineSetCover({"a": 1, "b": 1, "c": 1})
    if bad or terms != {"penalty": 5}:
        with pytest.raises((InputError, InfeasibleError), match="request 2"):
            solver.cover_all(wrap([["a"], ["b"], bad, ["c"]]), **terms)
        assert solver.result().chosen == ["a", "b"]
    else:
        solver.cover_all(wrap([["a"], ["b"], bad, ["c"]]), **terms)
        assert solver.result().declined == [2]

"""A seeded search for a violation of each bound in docs/guarantees.md, and the inputs that once broke one.

The engine's own consistency and robustness on rows are searched in test_growth.py, and the trials on trees
in test_trees.py. test_rounding.py has the other claims on rounding, and those on `greedy`.
"""

from dataclasses import replace
from math import inf, log

import networkx as nx
import numpy as np
import pytest

from pdla_core import OnlineCoveringLP, online_covering_lp
from pdla_core.engine.portfolio import Portfolio
from pdla_core.online.solver import loop_of
from pdla_datasets import Instance
from pdla_learn import optimum, solve, tune_lam
from pdla_learn.problems import solver_for
from pdla_learn.tuning import bounds
from samples import FRACTIONAL, WITH_FOREST, junk, price_of, sample, skewed
from setcover_pdla import OnlineSetCover, online_set_cover
from steiner_pdla import OnlineGroupSteiner
from workloads import as_star, hub_trap, misguided

ROUNDED = [kind for kind in WITH_FOREST if kind not in FRACTIONAL]
SETTINGS = [("lp", {}), ("boxed_lp", {})] + [(k, {"rounding": r}) for k in ROUNDED for r in ("guarded", None)]
PRICED = [setting for setting in SETTINGS if setting[0] != "facility"]  # Its advice leaves out the links.


def price(instance, advice):
    return sum(price_of(instance, label) * value for label, value in advice.items())


@pytest.fixture(params=["usual", "credulous"])
def priors(request, monkeypatch):
    """The guard must hold whoever leads, so it is also tried with a prior that believes any advice."""
    usual = Portfolio.__init__

    def credulous(self, *arguments):
        usual(self, *arguments)
        self.arrays.tally[["advice", "reach", "direct_trust"]] = (1e12, 1e12, 0)

    if request.param == "credulous":
        monkeypatch.setattr(Portfolio, "__init__", credulous)
    return request.param


@pytest.mark.parametrize(("kind", "options"), SETTINGS)
def test_the_guard_holds_after_every_request(kind, options, priors):
    worst = 0
    for seed in range(21):
        instance = skewed(kind, seed)
        advice = misguided(instance) if seed % 3 else junk(instance, seed)
        ours, *references = (
            solve(instance, advice, method=method, **options).cost_history
            for method in ("adaptive", "direct", "greedy", "follow")
        )
        least = np.min(references, axis=0)
        assert (ours <= 7 * least * (1 + 1e-6)).all()
        worst = max(worst, ours[-1] / least[-1])
        panel = solve(instance, [advice, junk(instance, 0)], **options).cost
        assert panel <= 8 * min(references[1][-1], references[2][-1]) * (1 + 1e-6)
    assert priors == "usual" or worst > 2  # The search does find inputs on which the leader is far off.


@pytest.mark.parametrize("penalty", [None, 1.0])
@pytest.mark.parametrize(("kind", "options"), SETTINGS)
def test_at_lam_0_the_default_pays_at_most_half_as_much_again_as_follow(kind, options, penalty):
    for seed in range(12):
        instance = skewed(kind, seed)
        advice = (misguided(instance), junk(instance, seed), optimum(instance))[seed % 3]
        if kind not in FRACTIONAL:
            instance = replace(instance, penalty=penalty)
        follow = solve(instance, advice, 0, method="follow", **options).cost_history
        assert (solve(instance, advice, 0, **options).cost_history <= 1.5 * follow * (1 + 1e-6)).all()

        in_batches = solver_for(instance, advice, 0, **options)
        in_batches.cover_batch(instance.requests[:4])
        in_batches.cover_batch(instance.requests[4:])
        assert in_batches.result().cost <= 1.5 * follow[-1] * (1 + 1e-6)


@pytest.mark.parametrize(("kind", "options"), PRICED)
def test_the_guard_holds_when_the_advice_keeps_changing(kind, options, priors):
    for seed in range(9):
        instance = skewed(kind, seed)
        solver, bad = solver_for(instance, **options), misguided(instance)
        for request in instance.requests[:4]:
            solver.set_advice(bad)
            solver.cover(request)
        before, good = (
            solver.result().cost,
            optimum(rest := replace(instance, requests=instance.requests[4:])),
        )
        solver.set_advice(good)
        solver.cover_all(rest.requests)
        greedy = solve(instance, method="greedy", **options).cost
        assert solver.result().cost <= 7 * min(greedy, before + good.cost) * (1 + 1e-5)


@pytest.mark.parametrize(("kind", "options"), PRICED)
def test_the_default_keeps_the_bounds_that_tuning_reports(kind, options):
    for seed in range(8):
        instance = skewed(kind, seed)
        best = optimum(instance, integral=False)
        for advice in (best.as_advice(), misguided(instance)):
            consistency, robustness = bounds(instance, 0.2, options, set(advice.values()) <= {1})
            limit = min(consistency * price(instance, advice), robustness * best.cost)
            assert solve(instance, advice, 0.2, **options).cost <= limit * (1 + 1e-5) < np.inf


def test_tuning_reports_the_bounds_of_the_method_in_use():
    past = [Instance("vertex_cover", list(graph.edges), graph=graph) for graph in [nx.star_graph(400)] * 2]
    default, direct = (tune_lam(past, candidates=[0.5], **options) for options in ({}, {"method": "direct"}))
    assert (direct.consistency, direct.robustness) == pytest.approx((4, 4 * log(9)))
    assert (default.consistency, default.robustness) == pytest.approx((7, 7 * 4 * direct.robustness))
    assert tune_lam(past, method="greedy").robustness == np.inf


@pytest.mark.parametrize("allowance", [0, 200_000])
@pytest.mark.parametrize("kind", [kind for kind in WITH_FOREST if kind != "facility"])
def test_direct_is_consistent_from_each_set_advice_on(kind, allowance, monkeypatch):
    monkeypatch.setattr("steiner_pdla.graphs.general.ALLOWANCE", allowance)
    monkeypatch.setattr("pdla_core.driver.methods.BEFORE_A_SHORTCUT", allowance)
    options = {"method": "direct"} | ({} if kind in FRACTIONAL else {"rounding": None})
    for seed in range(6):
        instance = sample(kind, seed) if "sdp" in kind else skewed(kind, seed)
        solver = solver_for(instance, junk(instance, seed), 0.2, **options)
        solver.cover_all(instance.requests[:3])
        before, good = (
            solver.result().cost,
            optimum(replace(instance, requests=instance.requests[3:]), integral=False),
        )
        solver.set_advice(good)
        solver.cover_all(instance.requests[3:])
        consistency, robustness = bounds(instance, 0.2, options)
        assert solver.result().cost - before <= consistency * good.cost * (1 + 1e-5) + 1e-6
        assert solver.result().cost <= robustness * optimum(instance, integral=False).cost + 1e-6


def test_shortcuts_do_not_spend_credit_from_before_the_advice(monkeypatch):
    """A dear first group earns credit. Each later one has a leaf a little cheaper than the advised hub."""
    monkeypatch.setattr("steiner_pdla.graphs.general.ALLOWANCE", 0)
    graph = as_star(hub_trap(300)[0])
    graph.add_weighted_edges_from([("root", "far", 1000), ("far", 1, 1e6)])
    solver = OnlineGroupSteiner(graph, method="direct", rounding=None)
    solver.cover(["far"])
    before = solver.result().cost
    solver.set_advice({("root", 0)})
    for group in hub_trap(300)[1]:
        loop_of(solver).backend.graph.frontiers.place["allowance"] = -1000
        solver.cover(group)
    assert (
        loop_of(solver).solutions.engine["shortcuts"] > 0
        and solver.result().cost - before <= 4 * 2.1 / 0.9 * 1.01
    )


def test_switching_does_not_buy_each_new_advice():
    solver = OnlineCoveringLP([1] + [0.9] * 1000, method="switching", upper=1)
    for i in range(1, 1001):
        solver.set_advice({i: 1})
        solver.cover({0: 1, i: 1})
    assert solver.result().cost <= 2 * 4 * log(5)


@pytest.mark.parametrize("kind", ["lp", "sets", "vertices", "tree", "graph", "multicast"])
def test_switching_pays_at_most_twice_its_advice_free_run_however_the_advice_changes(kind):
    options = {"method": "switching"} | ({} if kind in FRACTIONAL else {"rounding": None})
    for seed in range(8):
        instance = skewed(kind, seed)
        solver = solver_for(instance, **options)
        for request in instance.requests:
            solver.set_advice(optimum(replace(instance, requests=[request])))
            solver.cover(request)
        assert solver.result().cost <= 2 * solve(instance, **options).cost * (1 + 1e-9)


def test_knowing_the_seed_does_not_break_the_default():
    """Each element drops the set that was bought last, until one is left that would have covered them all."""
    size = 600
    spy, rows, alive = OnlineSetCover([1] * size, method="direct"), [], list(range(size))
    while alive:
        rows.append(alive)
        (bought,) = spy.cover(alive)
        alive = [j for j in alive if j != bought]
    assert spy.result().cost == size and online_set_cover([1] * size, rows, set(rows[-1])).cost <= 7


@pytest.mark.parametrize("method", ["direct", "adaptive"])
def test_advice_that_is_a_millionth_short(method):
    short, rows = 1 - 5e-7, [{0: 1, 1: 1}]
    free = online_covering_lp([1, 1e12], rows, [short, 0], method=method)
    boxed = online_covering_lp([1, 1e12], rows, [short, 0], upper=[short, 1], method=method)
    assert free.advice_covered == boxed.advice_covered == 1
    assert free.cost <= 2 / 0.9 and boxed.cost == pytest.approx(5e5, rel=1e-3)  # which is the optimum


@pytest.mark.parametrize("method", ["adaptive", "direct", "switching"])
@pytest.mark.parametrize("kind", WITH_FOREST)
def test_a_solvers_own_numbers_bound_its_cost(kind, method):
    for seed, lam in enumerate([0.05, 0.5, 0.9]):
        instance = skewed(kind, seed)
        best = optimum(instance)
        for advice in (best, junk(instance, seed)):
            solver = solver_for(instance, advice, lam, method=method)
            solver.cover_all(instance.requests)
            consistency, robustness, of_fractions = solver.guarantee()
            result = solver.result()
            cost = getattr(result, "fractional_cost", result.cost) if of_fractions else result.cost
            assert max(consistency, robustness) < inf
            assert cost <= (consistency if advice is best else robustness) * best.cost * (1 + 1e-6)


def test_lam_trades_one_proved_number_against_the_other():
    solvers = [solver_for(sample("tree", 0), None, lam, method="direct") for lam in (0, 0.1, 0.5, 1)]
    consistency, robustness, _ = zip(*(solver.guarantee() for solver in solvers), strict=True)
    assert (np.diff(consistency) > 0).all() and (np.diff(robustness) < 0).all()
    assert (consistency[-1], robustness[0]) == (inf, inf)

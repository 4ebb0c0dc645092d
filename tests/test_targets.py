"""Measured cost on real and generated work, with the default settings."""

from dataclasses import replace

import numpy as np
import pytest

import corpus
import promises
import workloads as work
from networks import WORK, over_the_best_rule
from pdla_core.online.solver import loop_of
from pdla_datasets import random_tree
from pdla_learn import solve
from pdla_learn.problems import solver_for
from quality import learnt_ratio, trap_ratios
from workloads import mean_ratio


def assert_within(cases, limits, **options):
    ratios = [mean_ratio(cases, kind, **options) for kind in ("none", "good", "junk")]
    assert (np.array(ratios) <= limits).all(), ratios


@pytest.mark.slow
def test_oregon(data):
    assert_within(work.oregon(), (1.42, 1.08, 1.60), rounding=None, method="direct")
    assert_within(work.oregon(), (1.28, 1.05, 1.50), method="direct")
    for rounding in ("guarded", None):
        assert_within(work.oregon(), (1.24, 1.02, 1.27), rounding=rounding)
    assert work.panel_ratio(work.oregon()) <= 1.03
    assert learnt_ratio("last", weeks=(2, 5, 8)) <= 1.03


@pytest.mark.slow
def test_orlib(data):
    assert [case.optimum for case in work.orlib()] == [429, 512, 516, 494, 512, 253, 138, 253]
    assert_within(work.orlib(), (1.25, 1.07, 1.30), method="direct")
    assert_within(work.orlib(), (1.19, 1.05, 1.19))
    assert work.panel_ratio(work.orlib()) <= 1.1


def test_random_trees():
    trees = [random_tree(seed=seed) for seed in range(40)]
    assert np.mean([solve(tree).cost / solve(tree, method="greedy").cost for tree in trees]) <= 1
    cases = work.trees(4, time_limit=1)  # A proof takes ten seconds, and the best tree far less.
    assert mean_ratio(cases, "good") <= 1.03 and mean_ratio(cases, "junk") <= 1.45


@pytest.mark.slow
def test_steiner_files(data):
    cases = work.steiner_files(orders=2, time_limit=1)
    greedy = mean_ratio(cases, "none", method="greedy")
    assert_within(cases, (1.03 * greedy, 1.03, 1.15 * greedy))


@pytest.mark.parametrize(("trap", "limit"), [(work.hub_trap, 2), (work.suffix_trap, 31)])
def test_the_traps_for_greedy(trap, limit):
    assert min(trap_ratios(trap, [0], method="greedy")) > 900
    assert max(trap_ratios(trap)) <= limit


def test_junk_that_the_lower_bound_cannot_explain_is_set_aside():
    junk, none = (mean_ratio(work.matrices(4), kind, method="direct") for kind in ("junk", "none"))
    assert junk < 2 * none


@pytest.mark.parametrize(("kind", "limit"), [("none", 1.03), ("good", 1.05), ("junk", 1.05)])
def test_dense_matrices(kind, limit):
    assert over_the_best_rule(work.matrices(), kind) <= limit
    as_sets = [
        case._replace(instance=replace(case.instance, problem="set_cover")) for case in work.matrices()
    ]
    assert over_the_best_rule(as_sets, kind, rounding=None) <= limit


@pytest.mark.slow
def test_roads(data):
    pytest.importorskip("networkx", minversion="3.6")  # The advice is its tree: see `networks.mehlhorn`.
    cases = WORK["Roads, 200 terminals"](range(2))
    limits = {"none": 1.02, "good": 1.03, "drifted": 1.04, "unrelated": 1.02, "junk": 1.02}
    ratios = {kind: over_the_best_rule(cases, kind) for kind in limits}
    assert all(ratios[kind] <= limits[kind] for kind in limits), ratios


@pytest.mark.parametrize("name", list(WORK)[1:])
@pytest.mark.slow
def test_the_default_is_near_the_best_simple_rule(name, data):
    cases = WORK[name](range(1 if name.startswith("Roads") else 2 if "Facility" in name else 4))
    assert max(over_the_best_rule(cases, kind) for kind in ("none", "good", "junk")) <= 1.05


@pytest.mark.slow
@pytest.mark.parametrize("power", [1, 0.5])
def test_good_advice_is_followed_where_busy_routers_cost_more(power, data):
    for weeks_ago in (0, 1):
        assert max(promises.on_oregon(power, weeks_ago, range(2), seconds=1)) <= 1.05


@pytest.mark.slow
def test_learning_pays_where_busy_routers_cost_more(data):
    assert promises.learnt_on_oregon(1, time_limit=3) <= 1.07


@pytest.mark.parametrize("name", ["41", "a1"])
def test_good_advice_is_followed_where_large_sets_cost_more(name, data):
    assert promises.on_sets_by_size(name, 0) <= 1.05


@pytest.mark.parametrize("has_cycle", [False, True])
@pytest.mark.parametrize("count", [30, 300, 1500])
def test_good_advice_is_followed_to_dear_hubs(count, has_cycle):
    assert max(promises.on_hubs(count, seed, has_cycle) for seed in range(2)) <= 1.2


def test_a_problem_of_your_own_stops_renting_skis():
    assert promises.on_skis() <= 4.5


@pytest.mark.parametrize("costs", corpus.COSTS)
@pytest.mark.parametrize("family", ["Vertex cover, Europe", "Set cover, disks", "Facilities, 40 sites"])
def test_junk_gains_nothing_from_a_good_score(family, costs):
    """Much of this junk covers every request, and has a score within 3 times the best."""
    case = corpus.case(family, costs)
    instance = case.orders["shuffled"]
    for kind in corpus.JUNK:
        unscored = solver_for(instance, case.advice[kind])
        loop_of(unscored).solutions.portfolio.arrays.record["stray"] = 1
        unscored.cover_all(instance.requests)
        assert case.cost("shuffled", kind) <= 1.05 * unscored.result().cost, kind

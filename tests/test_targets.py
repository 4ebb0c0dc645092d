"""Measured cost on real and generated work, with the default settings."""

import numpy as np
import pytest

import workloads as work
from pdla_datasets import random_tree
from pdla_learn import solve
from quality import learnt_ratio, trap_ratios
from workloads import mean_ratio


def assert_within(cases, limits, **options):
    ratios = [mean_ratio(cases, kind, **options) for kind in ("none", "good", "junk")]
    assert (np.array(ratios) <= limits).all(), ratios


def test_oregon(data):
    assert_within(work.oregon(), (1.42, 1.08, 1.60), rounding=None)
    assert_within(work.oregon(), (1.28, 1.05, 1.50))
    assert work.panel_ratio(work.oregon()) < mean_ratio(work.oregon(), "none")
    assert learnt_ratio("last", weeks=(2, 5, 8)) <= 1.03


def test_orlib(data):
    assert [case.optimum for case in work.orlib()] == [429, 512, 516, 494, 512, 253, 138, 253]
    assert_within(work.orlib(), (1.25, 1.07, 1.30))
    assert work.panel_ratio(work.orlib()) < mean_ratio(work.orlib(), "none")


def test_random_trees():
    trees = [random_tree(seed=seed) for seed in range(40)]
    assert np.mean([solve(tree).cost / solve(tree, method="greedy").cost for tree in trees]) <= 1
    cases = work.trees(4)  # An optimum takes ten seconds.
    assert mean_ratio(cases, "good") <= 1.03 and mean_ratio(cases, "junk") <= 1.45


def test_steiner_files(data):
    cases = work.steiner_files(orders=2)
    greedy = mean_ratio(cases, "none", method="greedy")
    assert_within(cases, (1.03 * greedy, 1.03, 1.15 * greedy))


@pytest.mark.parametrize(("trap", "limit"), [(work.hub_trap, 5), (work.suffix_trap, 60)])
def test_the_traps_for_greedy(trap, limit):
    assert min(trap_ratios(trap, [0], method="greedy")) > 900
    assert max(trap_ratios(trap, range(3))) <= limit


def test_junk_that_the_lower_bound_cannot_explain_is_set_aside():
    assert mean_ratio(work.matrices(4), "junk") < 2 * mean_ratio(work.matrices(4), "none")

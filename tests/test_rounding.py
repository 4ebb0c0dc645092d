"""Each step of the proofs on rounding, and the bounds on `greedy`, on instances where they can fail.

The proved factors are in the hundreds for trees, so buying every edge of a small instance would keep them.
The trials on trees themselves are tested in steiner/test_trees.py.
"""

from math import e, exp, floor, log, log2

import networkx as nx
import numpy as np
import pytest

from pdla_core import OnlineCovering
from pdla_core.online.solver import loop_of
from pdla_datasets import Instance
from pdla_learn import solve
from pdla_learn.problems import solver_for
from samples import FRACTIONAL, WITH_FOREST, junk, load_of, skewed
from setcover_pdla import online_set_cover
from steiner_pdla import online_group_steiner
from workloads import Sets, as_star, hub_trap, suffix_trap

BUY_THINGS = [kind for kind in WITH_FOREST if kind not in (*FRACTIONAL, "facility")]


@pytest.mark.parametrize("rounding", ["guarded", "randomized"])
@pytest.mark.parametrize("kind", BUY_THINGS)
def test_rounding_buys_only_what_the_request_needs(kind, rounding):
    for seed in range(10):
        instance = skewed(kind, seed)
        solver, held = solver_for(instance, junk(instance, seed), method="direct", rounding=rounding), {}
        for request in instance.requests:
            bought = solver.cover(request)
            held |= dict.fromkeys(bought, 1.0)
            everything = dict.fromkeys(solver.result().fractional, 0.0) | held
            assert load_of(instance, everything, request) >= 1
            assert all(load_of(instance, everything | {label: 0.0}, request) < 1 for label in bought)


@pytest.mark.parametrize("kind", [*BUY_THINGS, "facility"])
def test_what_is_not_bought_at_random_costs_at_most_twice_the_fractions(kind):
    factor = 1.5 if kind in ("tree", "multicast") else 2
    for seed in range(20):
        instance = skewed(kind, seed)
        solver = solver_for(instance, junk(instance, seed), method="direct")
        for request in instance.requests:
            solver.cover(request)
            result = solver.result()
            assert loop_of(solver).solutions.ledger.books[
                "guarded_cost"
            ].item() <= factor * result.fractional_cost * (1 + 1e-9)
            assert kind != "vertices" or result.cost <= 4 * result.fractional_cost * (1 + 1e-9)


def assert_chance(hits, chance):
    """The chance must be far enough from 0 and 1 that always or never buying would fail."""
    spread = 4 * np.sqrt(chance * (1 - chance) / len(hits))
    assert spread < chance < 1 - spread and np.mean(hits) == pytest.approx(chance, abs=spread)


def two_edges(kind):
    """One request that a cheap edge or a dear one can serve."""
    if kind == "tree":
        return Instance("group_steiner", [[0, 1]], graph=as_star([1, 1.3]), root="root")
    trees = [nx.Graph([("root", "client", {"weight": cost})], root="root") for cost in (1, 1.3)]
    return Instance("multicast", ["client"], graph=trees)


@pytest.mark.parametrize("kind", ["tree", "multicast"])
def test_an_edge_is_bought_as_often_as_the_first_trial_that_serves_holds_it_alone(kind):
    runs = [solve(two_edges(kind), rounding="randomized", seed=seed) for seed in range(600)]
    cheap, dear = (2.0 ** floor(log2(x)) for x in runs[0].fractional.values())
    chance = (1 - cheap) * dear / (1 - (1 - cheap) * (1 - dear))
    assert_chance([run.cost > 1 for run in runs], chance)


def test_the_driver_offers_a_thing_as_often_as_its_clock_rings():
    """This is the rounding of Steiner forest, and of a problem of your own."""
    solvers = [OnlineCovering(Sets([1, 1.3]), rounding="randomized", seed=seed) for seed in range(600)]
    bought = [solver.cover([0, 1]) for solver in solvers]
    cheap, dear = (1 - exp(-2 * x) for x in solvers[0].result().fractional.values())
    assert_chance([things == [1] for things in bought], (1 - cheap) * dear)


@pytest.mark.parametrize("trap", [hub_trap, suffix_trap])
def test_threshold_rounding_keeps_its_factor_on_the_traps(trap):
    costs, rows, _ = trap(200)
    runs = [online_set_cover(costs, rows, rounding="randomized", seed=seed) for seed in range(30)]
    assert np.mean([run.cost for run in runs]) <= (1 + 1 / e) * (1 + log(200)) * runs[0].fractional_cost


@pytest.mark.parametrize("has_cycle", [False, True])
def test_rounding_on_a_large_star_keeps_its_factor(has_cycle):
    """On a star the coins never change, so each trial holds an edge with a chance of at most x.

    Groups of two get 13 trials a round. With a cycle, the trials run on an embedding of the star.
    """
    costs, groups, _ = hub_trap(count := 3000)
    star = as_star(costs)
    star.add_weighted_edges_from([(1, 2, 10)] if has_cycle else [])
    runs = [online_group_steiner(star, groups, rounding="randomized", seed=seed) for seed in range(5)]
    limit = (13 + 1) * (1 + log(count)) * runs[0].fractional_cost
    assert np.mean([run.cost for run in runs]) <= limit < sum(costs) / 4


def test_greedy_pays_at_most_the_optimum_for_each_request_and_may_pay_that():
    costs, rows, best = hub_trap(200)
    as_sets = online_set_cover(costs, rows, method="greedy")
    as_groups = online_group_steiner(as_star(costs), rows, method="greedy")
    assert 0.99 * 200 * best <= as_sets.cost == as_groups.cost <= 200 * best


@pytest.mark.parametrize("seed", range(3))
def test_greedys_dearest_paths_to_terminals_fall_as_its_proof_says(seed):
    """The i-th dearest costs at most 2/i of the best tree, and so of any tree for the same terminals."""
    grid, rng = nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40)), np.random.default_rng(seed)
    terminals = rng.choice(len(grid), 101, replace=False).tolist()
    tree = nx.approximation.steiner_tree(grid, terminals, method="mehlhorn").number_of_edges()
    result = online_group_steiner(grid, [[v] for v in terminals[1:]], root=terminals[0], method="greedy")
    paths = np.sort(np.diff(result.cost_history, prepend=0))[::-1]
    assert (paths <= 2 * tree / np.arange(1, 101)).all()


def test_the_result_says_that_random_rounding_ran_without_the_experts():
    costs, rows, _ = hub_trap(20)
    result = online_set_cover(costs, rows, rounding="randomized")
    assert result.method == "direct"
    assert result.chosen == online_set_cover(costs, rows, method="direct", rounding="randomized").chosen

"""Facility location's own rules, memory and offline search."""

from itertools import combinations

import numpy as np
import pytest

import families
import textbook
from pdla_core.inputs.labels import Labels
from pdla_core.offline.deadline import Deadline
from pdla_core.online.solver import loop_of
from pdla_datasets import Instance
from pdla_learn import optimum, solve
from pdla_learn.problems import solver_for
from pdla_learn.tuning import bounds
from steiner_pdla import offline_facility_location
from steiner_pdla.facilities.clients import read_clients
from steiner_pdla.facilities.location import LocationInstance, merged
from steiner_pdla.facilities.search import SiteSearch


def small(seed):
    """Not a metric, with repeated clients, ties, free sites and links that are out of reach."""
    rng = np.random.default_rng(seed)
    links = np.where(rng.random((12, 7)) < 0.3, np.inf, rng.integers(0, 20, (12, 7)))
    links[np.arange(12), rng.integers(7, size=12)] = rng.integers(0, 20, 12)
    return rng.integers(0, 40, 7).astype(float), links[rng.integers(12, size=25)]


def brute_force(opening, links):
    subsets = (list(s) for size in range(1, 8) for s in combinations(range(7), size))
    return min(opening[s].sum() + links[:, s].min(axis=1).sum() for s in subsets)


@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_and_every_bound_against_brute_force(seed):
    opening, links = small(seed)
    best, found = brute_force(opening, links), offline_facility_location(opening, links)
    assert found.proved and found.cost == pytest.approx(best)
    assert opening[found.chosen].sum() + links[np.arange(25), found.assignments].sum() == pytest.approx(best)
    rows, kinds = merged(read_clients(links, Labels(range(7)), 0))
    searcher = SiteSearch(LocationInstance.of(opening, rows, np.bincount(kinds)))
    searcher.planned()
    assert searcher.ascended() <= best
    searcher.price(Deadline(None))
    assert 0.9 * best <= searcher.best.lower_bound <= best <= searcher.best.cost * (1 + 1e-9) <= 1.1 * best
    assert solve(Instance("facility_location", links, costs=opening)).lower_bound <= best


def test_a_matrix_is_served_as_its_clients_are():
    instance = families.square(0, 0.5, sites=130, clients=200)
    solver = solver_for(instance)
    for client in instance.requests:
        solver.cover(dict(enumerate(client.tolist())))
    assert solver.result().assignments == solve(instance).assignments


@pytest.mark.parametrize("opening", [0.1, 0.5, 2, 10])
def test_no_advice_keeps_up_with_the_textbook(opening):
    costs = [
        (
            solve(i, seed=s).cost,
            textbook.savings_rule(i.costs, i.requests),
            textbook.meyerson(i.costs, i.requests, s),
        )
        for s, i in enumerate(families.square(seed, opening) for seed in range(100, 110))
    ]
    ours, *rivals = np.mean(costs, axis=0)
    assert ours <= 1.05 * min(rivals)


def test_a_full_memory_is_thinned_and_still_gives_good_sites_and_a_true_bound(monkeypatch, tmp_path):
    instance = families.square(1, 5, sites=60, clients=3000)
    instance.requests[1500:] = instance.requests[:1500]
    roomy = solve(instance)
    monkeypatch.setattr("steiner_pdla.facilities.memory.MOST_CLIENTS", 400)
    solver = solver_for(instance)
    for part in np.array_split(instance.requests, 5):
        solver.cover_all(part)
        solver.save(tmp_path / "state")
        solver = type(solver).load(tmp_path / "state")
    result = solver.result()
    assert (
        loop_of(solver).backend.memory.arrays.used["clients"] <= 400
        and result.assignments == solve(instance).assignments
    )
    assert result.cost <= 1.08 * roomy.cost and result.lower_bound <= optimum(instance).cost


@pytest.mark.parametrize("seed", range(4))
def test_direct_keeps_its_bounds_on_clients_with_many_links(seed):
    instance = families.square(seed, 10.0 ** (seed - 2), sites=140, clients=120)
    best, options = optimum(instance), {"method": "direct", "rounding": None}
    consistency, robustness = bounds(instance, 0.1, options)
    assert solve(instance, best, **options).cost <= consistency * best.cost
    assert best.cost * 0.9 <= solve(instance, **options).cost <= robustness * best.cost
    assert solve(instance, best).cost <= 1.1 * best.cost

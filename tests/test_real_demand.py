"""Measured cost on real dated demand and on hard families. `benchmarks/demand.py` has the full tables."""

from functools import cache

import numpy as np
import pytest

import demand
import families
import field
import textbook
from pdla_learn import learn_advice, optimum, solve

pytestmark = pytest.mark.skipif(not field.FIELD.is_dir(), reason="the field data is not at ../shared/field")
TAXIS, CALLS = demand.STREAMS[:2]


@pytest.mark.parametrize("name", families.COVERS)
def test_hard_covers(name):
    ours, *rivals = demand.family_costs(families.COVERS[name], range(50, 54))
    assert ours <= (1.5 if name == "Disks" else 1.15) * min(rivals)


@pytest.mark.parametrize("kilometres", [1, 5, 40])
def test_facilities_on_streets(kilometres):
    trials = demand.posed(field.as_facilities, TAXIS, kilometres, trials=4)
    ours, *rivals = demand.facility_costs([days[-1] for days in trials]).mean(axis=0)
    assert ours <= 1.05 * min(rivals)
    assert np.mean([solve(d[-1], learn_advice(d[:-1])).cost / optimum(d[-1]).cost for d in trials]) <= 1.15


@pytest.mark.slow
def test_an_uber_day():
    day = field.as_facilities("Uber days", field.periods("Uber days")[5], 100, sites=1000)
    online, best = solve(day), optimum(day, time_limit=4)
    assert online.cost <= min(1.05 * textbook.savings_rule(day.costs, day.requests), 2 * online.lower_bound)
    assert online.lower_bound <= best.cost <= 1.05 * best.lower_bound


@cache
def learnt(*past):
    return learn_advice(past, time_limit=1)


def saved(trials, serve=lambda day, advice: solve(day, advice).cost):
    return 1 - np.mean([serve(d[-1], learnt(*d[:-1])) / solve(d[-1], method="greedy").cost for d in trials])


@pytest.mark.slow
def test_learning_pays_though_few_requests_recur():
    sites, trees = (
        demand.posed(field.as_sites, TAXIS, 900, trials=5),
        demand.posed(field.as_tree, CALLS, trials=4),
    )
    assert saved(sites) >= 0.05 and saved(sites, demand.in_batches) >= 0.05
    assert saved(trees) >= 0.01 and saved(trees, demand.in_batches) >= 0.025


@pytest.mark.slow
def test_learning_helps_on_messages():
    trials = demand.message_trials(11)
    assert saved(trials) > saved(trials, lambda day, _: solve(day).cost) > 0


@pytest.mark.parametrize(
    "work", [(field.as_sites, TAXIS, 400), (field.as_tree, TAXIS), (field.as_facilities, CALLS, 15)]
)
def test_a_wrong_forecast_does_little_harm(work):
    right, *wrong = demand.forecast_ratios(*work, trials=4)
    assert right < 1 and max(wrong) <= 1.05

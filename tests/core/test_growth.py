"""The growth rule against its proved bounds."""

from functools import partial
from math import log

import numpy as np
import pytest
from scipy.optimize import linprog

import pdla_core
from pdla_learn import optimum, solve
from pdla_learn.tuning import bounds
from samples import FRACTIONAL, KINDS, junk, price_of, sample

pytestmark = pytest.mark.quick

online_covering_lp = partial(pdla_core.online_covering_lp, method="direct")


def lp_optimum(c, rows, upper):
    return linprog(c, -np.array(rows), -np.ones(len(rows)), bounds=(0, upper)).fun


def feasible_advice(rng, rows, upper):
    """The optimum under other costs, or something dense."""
    n = rows.shape[1]
    x = linprog(10 ** rng.uniform(-2, 2, n), -rows, -np.ones(len(rows)), bounds=(0, upper)).x
    return np.minimum(x * (1 + 1e-6) + rng.integers(2) * rng.random(n) * x.mean(), upper or np.inf)


@pytest.mark.parametrize("seed", range(150))
def test_direct_keeps_its_bounds_on_random_rows(seed):
    rng = np.random.default_rng(seed)
    n, spread, upper = rng.choice([3, 12, 150]), rng.choice([0.1, 1, 3]), rng.choice([None, 1.0])
    c = 10 ** rng.uniform(-spread, spread, n)
    rows = 10 ** rng.uniform(-spread, spread, (15, n)) * (rng.random((15, n)) < 0.7)
    rows[:, 0] += 1e-3
    rows /= np.minimum(rows.sum(axis=1, keepdims=True) / 1.5, rng.choice([1, 1e9]) if upper else 1)
    lam, advice = rng.choice([0.01, 0.1, 0.5, 0.9]), feasible_advice(rng, rows, upper)
    robust = 4 * log(1 + 4 * np.count_nonzero(rows, axis=1).max() / lam) * lp_optimum(c, rows, upper)
    result = online_covering_lp(c, rows, advice, lam, upper=upper)
    assert (rows @ result.x >= 1 - 1e-9).all() and result.lower_bound <= lp_optimum(c, rows, upper) * (
        1 + 1e-6
    )
    assert result.cost <= min(2 / (1 - lam) * c @ advice, robust)
    panel = [rng.random(n), advice, rng.random(n) ** 8]
    assert online_covering_lp(c, rows, panel, lam, upper=upper).cost <= min(
        6 * 2 / (1 - lam) * c @ advice, robust
    )
    assert online_covering_lp(c, rows, panel[2], lam, upper=upper).cost <= robust


@pytest.mark.parametrize("lam", [0.01, 0.1, 0.9])
@pytest.mark.parametrize("advised", [0, 1, 200])
def test_direct_keeps_its_bounds_against_an_adversary(lam, advised):
    """Each row drops the variables that the solver has bought most of, except a lone advised one."""
    costs, advice = np.ones(256), 1.0 * (np.arange(256) < advised)
    solver, alive = pdla_core.OnlineCoveringLP(costs, advice, lam, upper=1, method="direct"), np.arange(256)
    while len(alive):
        solver.cover(dict.fromkeys(alive.tolist(), 1))
        x = solver.result().x - 9 * advice * (advised == 1)
        alive = alive[np.argsort(x[alive])][: len(alive) * 3 // 4]
    assert solver.result().cost <= (2 / (1 - lam) if advised == 1 else 4 * log(1 + 4 * 256 / lam))


@pytest.mark.parametrize("price", [5, 50, 500])
def test_doubt_never_costs_more_than_consistency_allows(price):
    """A dear hub looks like junk at first, and proves right."""
    result = online_covering_lp([price] + [1] * 3000, ({0: 1, i: 1} for i in range(1, 3001)), {0: 1}, 0.1)
    assert result.cost <= 2 / 0.9 * price


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "facility"])
def test_every_front_end_keeps_the_bounds_that_tuning_reports(kind):
    options = {"method": "direct"} | ({} if kind in FRACTIONAL else {"rounding": None})
    for seed in range(8):
        instance = sample(kind, seed)
        good, (consistency, robustness) = (
            optimum(instance, integral=False),
            bounds(instance, 0.2, {"method": "direct"}),
        )
        price = sum(price_of(instance, label) * value for label, value in good.as_advice().items())
        assert solve(instance, good, 0.2, **options).cost <= consistency * price + 1e-6
        assert solve(instance, junk(instance, seed), 0.2, **options).cost <= robustness * good.cost + 1e-6


def test_switching_pays_at_most_twice_the_better_of_its_two_solutions():
    for seed in range(10):
        instance = sample("lp", seed)
        good, alone = optimum(instance), solve(instance, method="switching").cost
        assert solve(instance, good, method="switching").cost <= 2 * min(good.cost, alone) + 1e-9
        assert solve(instance, junk(instance, seed), method="switching").cost <= 2 * alone + 1e-9

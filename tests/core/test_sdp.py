import tracemalloc
from math import log

import numpy as np
import pytest
from scipy import sparse

from pdla_core import (
    InfeasibleError,
    InputError,
    LowRank,
    OnlineCoveringSDP,
    offline_covering_lp,
    offline_covering_sdp,
    online_covering_sdp,
)
from pdla_datasets import load
from pdla_learn import optimum, solve
from quality import sdp_cases
from sdps import OPTIMA, in_batches, junk_for
from workloads import mean_ratio

METHODS = pytest.mark.parametrize("method", ["adaptive", "direct", "phased", "switching", "greedy", "follow"])


def shortfall(x, matrices, demand):
    return -np.linalg.eigvalsh(np.tensordot(x, matrices, 1) - demand)[0] / np.linalg.norm(demand, 2)


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_dense_sparse_factors_and_increments_agree(imaginary):
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(12, 4, 2)) + imaginary * rng.normal(size=(12, 4, 2))
    costs, matrices = 1 + rng.random(9), factors @ factors.conj().transpose(0, 2, 1)
    demands = np.cumsum(matrices[9:], axis=0)
    expected = online_covering_sdp(costs, matrices[:9], demands)
    assert shortfall(expected.x, matrices[:9], demands[-1]) <= 1e-7
    forms = [matrices[:9], list(map(sparse.coo_matrix, matrices[:9])), list(map(LowRank, factors[:9]))]
    for form in (*forms[1:], [forms[j % 3][j] for j in range(9)]):
        assert online_covering_sdp(
            costs, form, map(LowRank, factors[9:]), increments=True
        ).x == pytest.approx(expected.x)
    best = offline_covering_sdp(costs, forms[2], demands)
    assert (
        shortfall(best.x, matrices[:9], demands[-1]) <= 1e-7
        and expected.lower_bound <= best.cost < expected.cost
    )


def test_factors_are_not_expanded():
    factors = list(map(LowRank, np.random.default_rng(0).normal(size=(2000, 100))))
    online_covering_sdp([1], [np.eye(2)], [np.eye(2)])
    tracemalloc.start()
    online_covering_sdp(np.ones(2000), factors, factors[:1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 100 * 100 * 8 / 10


@pytest.mark.parametrize("seed", range(5))
def test_set_cover_on_the_diagonal(seed):
    rng = np.random.default_rng(seed)
    holds, costs = (rng.random((10, 15)) < 0.3) | np.eye(10, 15, dtype=bool), 0.1 + rng.random(15)
    matrices, demands = [np.diag(1.0 * column) for column in holds.T], [np.diag(row) for row in np.tri(10)]
    best = offline_covering_lp(costs, holds, upper=1)
    assert offline_covering_sdp(costs, matrices, demands, upper=1).cost == pytest.approx(best.cost, rel=1e-6)
    for advice, bound in ((best, 2 / 0.9), (rng.random(15), 4 * log(1 + 4 * holds.sum(axis=1).max() / 0.1))):
        result = online_covering_sdp(costs, matrices, demands, advice, upper=1)
        assert (holds @ result.x >= 1 - 1e-7).all() and result.cost <= bound * best.cost


def test_measured_cost():
    cases = sdp_cases(4)
    assert mean_ratio(cases, "good") <= 1.25
    for kind in ("none", "good"):
        assert mean_ratio(cases, kind) < mean_ratio(cases, kind, method="phased")
    assert mean_ratio(cases, "junk") <= 1.05 * mean_ratio(cases, "none")


@pytest.mark.parametrize("name", ["mcp100", "mcp124-3"])
def test_sdplib(data, name, monkeypatch):
    monkeypatch.setattr("pdla_core.sdp.interior.find_spec", lambda _: None)
    whole, published = load(data / "sdplib" / f"{name}.dat-s"), OPTIMA[name]
    best, instance = optimum(whole), in_batches(whole, 3)
    assert (
        best.proved
        and best.cost == pytest.approx(published, rel=2e-5)
        and best.lower_bound <= published * (1 + 1e-6)
    )
    for advice, most in ((None, 1.11), (best, 1.03), *((junk, 1.11) for junk in junk_for(best, 3))):
        result = solve(instance, advice)
        assert published / 1.05 <= result.lower_bound <= published <= result.cost <= most * published
        for x in (result.x, best.x):
            assert np.linalg.eigvalsh(np.diag(x) - whole.requests[0].toarray())[0] >= -1e-6


SDPA = """"x1 + 3 x2, with x2 at most 0.125
2 = mDIM
2 = nBLOCK
(2, -3)
{1, 3}
0 1 1 1 2
0 1 2 2 1
0 2 3 3 -0.125
1 1 1 1 1
1 1 2 2 1
1 2 1 1 1
2 1 1 1 4
2 2 2 2 1
2 2 3 3 -1
"""


def test_an_sdpa_file_in_the_commands(pdla, write):
    path = write("file", SDPA)
    assert pdla("info", path, "--json").json["problem"] == "covering_sdp"
    assert pdla("solve", path, "--optimum", "--json").json["optimum"] == pytest.approx(1.875, rel=1e-5)
    assert len(pdla("compare", path, "--json").json["methods"]) == 6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{1, 3}", "{1, -3}", "line 5: the cost of variable 2"),
        ("2 1 1 1 4", "2 1 1 2 4", "matrix 2 is not positive semidefinite"),
        ("0 1 1 1 2", "0 1 1 1 -2", "matrix 0 is not positive semidefinite"),
        ("1 2 1 1 1", "1 2 1 2 1", "line 11: block 2 is diagonal"),
        (SDPA[SDPA.index("2 1 1 1 4") :], "", "cut short"),
    ],
)
def test_an_sdpa_file_that_does_not_fit(write, old, new, message):
    with pytest.raises(InputError, match=message):
        load(write("file.dat-s", SDPA.replace(old, new)))


@METHODS
@pytest.mark.parametrize("part", [1 - 1e-6, 1 - 1e-9, 1, 1 + 1e-9])
def test_a_demand_that_is_only_just_feasible(method, part):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        matrices = np.array(
            [np.outer(v, v) for v in rng.normal(size=(7, 5)) * 10 ** rng.uniform(-2, 2, (7, 1))]
        )
        demand = part * matrices.sum(axis=0)
        result = online_covering_sdp(1 + rng.random(7), matrices, [demand], upper=1, method=method)
        assert shortfall(result.x, matrices, demand) <= 1e-7


@METHODS
def test_singular_and_zero_matrices_are_ordinary(method):
    matrices = np.array([np.zeros((3, 3)), np.outer([1, 1, 0], [1, 1, 0]), np.diag([1.0, 0, 0])])
    result = online_covering_sdp([1, 1, 1], matrices, [np.zeros((3, 3)), np.diag([0, 2.0, 0])], method=method)
    assert (
        result.cost_history[0] == 0 == result.x[0]
        and shortfall(result.x, matrices, np.diag([0, 2.0, 0])) <= 1e-7
    )


@pytest.mark.parametrize(
    ("demand", "error", "message"),
    [
        ([[1, 1, 0], [0, 1, 0], [0, 0, 0]], InputError, "not symmetric"),
        (np.diag([1, -1, 0]), InputError, "not positive semidefinite"),
        (np.diag([0.5, 1, 0]), InputError, "shrinks"),
        (np.eye(2), InputError, "shape"),
        (np.diag([1, np.nan, 0]), InputError, "not finite"),
        (np.eye(3), InfeasibleError, "outside the span"),
        (np.diag([1, 3, 0]), InfeasibleError, "upper bounds"),
    ],
)
def test_a_bad_demand(demand, error, message):
    solver = OnlineCoveringSDP([1, 1], [np.diag([1, 0, 0]), np.diag([0, 1, 0])], upper=[np.inf, 2])
    solver.cover(np.diag([1, 0, 0]))
    with pytest.raises(error, match=f"request 1: .*{message}"):
        solver.cover(demand)
    assert list(solver.cover(np.diag([1, 2, 0]))) == [1]


@pytest.mark.parametrize(
    "bad", [np.ones((2, 3)), np.eye(3), -sparse.eye_array(2), [[1, 1j], [1j, 1]], LowRank([1, 2, 3])]
)
def test_a_bad_matrix(bad):
    with pytest.raises(InputError, match=r"matrices\[1\]"):
        OnlineCoveringSDP([1, 1], [np.eye(2), bad])

"""What every solver must do, with every method, both compiled and interpreted."""

import copy
import os
import pickle
from functools import cache

import numpy as np
import pytest

from conftest import kernels_set_to
from pdla_core import InputError
from pdla_core.inputs.options import METHODS
from pdla_learn import optimum, solve
from pdla_learn.problems import solver_for
from samples import (
    FRACTIONAL,
    KINDS,
    ON_THE_DRIVER,
    Multicut,
    assert_useful_tree,
    by_function,
    junk,
    load_of,
    price_of,
    sample,
    values,
    whole,
)

SETTINGS = [
    pytest.param(
        kind, {"method": method} | rounding, id="-".join([kind, method, *map(str, rounding.values())])
    )
    for kind in KINDS + ON_THE_DRIVER
    for method in METHODS
    for rounding in (
        [{}] if kind in FRACTIONAL else [{"rounding": r} for r in ("guarded", "randomized", None)]
    )
]
pytestmark = pytest.mark.parametrize(("kind", "options"), SETTINGS)
# Both modes give the same bits on these very runs, which one test checks.
compiled_only = pytest.mark.parametrize("mode", ["always"], ids=["compiled"], indirect=True)


@pytest.fixture(autouse=True, params=["always", "never"], ids=["compiled", "interpreted"])
def mode(request):
    with kernels_set_to(request.param):
        yield


@cache
def best(kind, seed, integral=False):
    return optimum(sample(kind, seed), integral=integral)


def runs(kind):
    """With no advice, good advice and junk. Interpreting is slow, so it gets only junk."""
    for seed in [4] if os.environ["PDLA_COMPILE"] == "never" else [1, 2, 5]:
        instance = sample(kind, seed)
        yield seed, instance, (None, best(kind, seed), junk(instance, seed))[seed // 2]


def same(a, b):
    assert (a.cost, a.lower_bound, a.requests, a.advice_covered) == (
        b.cost,
        b.lower_bound,
        b.requests,
        b.advice_covered,
    )
    assert values(a) == values(b) and list(a.cost_history) == list(b.cost_history)
    assert getattr(a, "chosen", None) == getattr(b, "chosen", None)


def test_each_request_is_covered_and_nothing_is_taken_back(kind, options):
    for seed, instance, advice in runs(kind):
        solver, bought = solver_for(instance, advice, **options), []
        before = values(solver.result())
        for request in instance.requests:
            news, result = solver.cover(request), solver.result()
            x = values(result)
            assert load_of(instance, x, request) >= 1 - 1e-7
            assert all(x[label] >= before[label] for label in x)
            if getattr(result, "integral", False):
                assert result.chosen == (bought := bought + news) and len(set(bought)) == len(bought)
                assert load_of(instance, whole(result), request) >= 1
            else:
                assert dict(news) == pytest.approx({k: x[k] - before[k] for k in x if x[k] > before[k]})
            assert result.cost_history[-1] == result.cost
            before = x
        upper = 1 if kind not in FRACTIONAL else np.inf if instance.upper is None else instance.upper
        assert (np.array(list(x.values())) <= upper).all()
        least = best(kind, seed, getattr(result, "integral", False)).cost
        assert result.lower_bound <= least * (1 + 1e-6) + 1e-7 <= result.cost * (1 + 1e-5) + 1e-6
        assert (np.diff(result.cost_history) >= 0).all() and len(repr(result)) < 150


def test_a_change_of_mode_in_mid_run_changes_no_bit(kind, options):
    for _, instance, advice in runs(kind):
        solver = solver_for(instance, advice, **options)
        for mode, requests in (("never", instance.requests[:3]), ("always", instance.requests[3:])):
            with kernels_set_to(mode):
                solver.cover_all(requests)
        same(solver.result(), solve(instance, advice, **options))


@compiled_only
def test_the_cost_is_what_was_bought(kind, options):
    for _, instance, advice in runs(kind):
        result = solve(instance, advice, **options)
        integral = getattr(result, "integral", False)
        paid = sum(
            price_of(instance, k) * v for k, v in (whole(result) if integral else values(result)).items()
        )
        if kind == "facility" and not integral:
            assert paid <= result.cost + 1e-9
            continue
        if kind == "facility":
            assert set(result.assignments) == set(result.chosen)
            paid += sum(client[f] for client, f in zip(instance.requests, result.assignments, strict=True))
        assert result.cost == pytest.approx(paid)
        if integral and kind in ("tree", "graph"):
            assert_useful_tree(result.chosen, instance.root, instance.requests)


@compiled_only
def test_function_equals_class_and_leaves_its_input_alone(kind, options):
    for _, instance, advice in runs(kind):
        advice = advice.as_advice() if hasattr(advice, "as_advice") else advice
        untouched = copy.deepcopy((instance, advice))
        solver = solver_for(instance, advice, **options)
        for count, request in enumerate(instance.requests, 1):
            solver.cover(request)
            if count in (3, len(instance.requests)):  # A prefix is decided the same whatever follows.
                same(
                    solver.result(), by_function(instance, iter(instance.requests[:count]), advice, **options)
                )
        np.testing.assert_equal(plain((instance, advice)), plain(untouched))


def plain(value):
    if hasattr(value, "adj"):
        return [value.graph, list(value.nodes(data=True)), list(value.edges(data=True))]
    if hasattr(value, "problem"):
        return plain(list(vars(value).values()))
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def test_scaling_the_costs_scales_the_result(kind, options):
    for seed, instance, advice in runs(kind):
        usual = solve(instance, advice, **options)
        for scale in (1e-9, 1e9):
            scaled = solve(sample(kind, seed, scale), advice, **options)
            assert scaled.cost / scale == pytest.approx(usual.cost, rel=1e-5)
            assert scaled.lower_bound / scale == pytest.approx(usual.lower_bound, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("lam", [0, 1])
def test_the_ends_of_lam(kind, options, lam):
    for _, instance, advice in runs(kind):
        result = solve(instance, advice, lam, **options)
        assert all(load_of(instance, values(result), request) >= 1 - 1e-7 for request in instance.requests)
        if lam == 1 and options["method"] in ("adaptive", "direct"):
            assert result.cost == pytest.approx(solve(instance, **options).cost)


def test_an_empty_stream(kind, options):
    instance = sample(kind, 0)
    result = by_function(instance, [], junk(instance, 0), **options)
    assert (result.cost, result.lower_bound, result.requests, result.as_advice()) == (0, 0, 0, {})


def test_a_bad_request_changes_nothing(kind, options):
    instance = sample(kind, 0)
    solver = solver_for(instance, junk(instance, 0), **options)
    for number, request in enumerate(instance.requests):
        for bad in ({"nowhere": 1}, "text", None, [[1], [2]]):
            with pytest.raises(InputError, match=f"request {number}"):
                solver.cover(bad)
        solver.cover(request)
    same(solver.result(), solve(instance, junk(instance, 0), **options))


def test_a_resumed_run_is_identical(kind, options, tmp_path):
    def through_file(solver):
        solver.save(tmp_path / "state")
        return type(solver).load(
            tmp_path / "state", *([Multicut(instance.graph)] if kind == "multicut" else [])
        )

    instance, revive = sample(kind, 4), [through_file, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
    solver, unbroken = (solver_for(instance, junk(instance, 4), **options) for _ in range(2))
    for i, request in enumerate(instance.requests):
        solver = revive[i % 3](solver)
        assert solver.cover(request) == unbroken.cover(request)
    same(pickle.loads(pickle.dumps(solver.result())), unbroken.result())

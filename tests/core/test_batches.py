"""`cover_batch`, for every solver."""

import pickle

import numpy as np
import pytest

from conftest import kernels_set_to
from pdla_core import InputError
from pdla_learn import optimum, solve
from pdla_learn.problems import solver_for
from samples import (
    FRACTIONAL,
    WITH_FOREST,
    assert_useful_tree,
    junk,
    load_of,
    price_of,
    sample,
    skewed,
    values,
    whole,
)
from setcover_pdla import OnlineSetCover, OnlineVertexCover
from workloads import misguided

SETTINGS = [(kind, {}) for kind in WITH_FOREST] + [(kind, {"rounding": None}) for kind in WITH_FOREST[4:]]
OTHERS = [(kind, {"method": method}) for kind in WITH_FOREST for method in ("direct", "greedy")]


def parts(requests):
    return requests[:1], requests[1:4], [], requests[4:]


@pytest.mark.parametrize(("kind", "options"), SETTINGS + OTHERS)
def test_a_batch_is_covered_and_its_answer_is_what_was_bought(kind, options):
    for seed in range(4):
        instance = sample(kind, seed)
        solver, bought = solver_for(instance, junk(instance, seed) if seed % 4 > 1 else None, **options), []
        for part in parts(instance.requests):
            before = values(solver.result())
            news, result = solver.cover_batch(iter(part)), solver.result()
            if integral := getattr(result, "integral", False):
                assert result.chosen == (bought := bought + news) and len(set(bought)) == len(bought)
            x = whole(result) if integral else values(result)
            assert integral or dict(news) == pytest.approx(
                {k: x[k] - before[k] for k in x if x[k] > before[k]}
            )
            assert all(load_of(instance, x, request) >= 1 - 1e-7 for request in part)
        paid = sum(price_of(instance, label) * value for label, value in x.items())
        if kind == "facility" and integral:
            paid += sum(client[f] for client, f in zip(instance.requests, result.assignments, strict=True))
        assert result.cost == pytest.approx(paid) or (kind == "facility" and not integral)
        assert len(result.cost_history) == result.requests == len(instance.requests)
        assert result.cost_history[-1] == pytest.approx(result.cost)
        assert result.lower_bound <= optimum(instance, integral=integral).cost * (1 + 1e-5) + 1e-7
        if integral and kind in ("tree", "graph"):
            assert_useful_tree(result.chosen, instance.root, instance.requests)


@pytest.mark.parametrize("kind", [kind for kind in WITH_FOREST if "sdp" not in kind])
def test_one_batch_is_planned_about_as_well_as_hindsight(kind):
    ratios = []
    for instance in (sample(kind, seed) for seed in range(0, 20, 2)):
        (solver := solver_for(instance)).cover_batch(instance.requests)
        ratios.append(solver.result().cost / optimum(instance, integral=kind not in FRACTIONAL).cost)
    assert min(ratios) >= 1 - 1e-6 and np.mean(ratios) <= 1.02


@pytest.mark.parametrize(("kind", "options"), SETTINGS + OTHERS)
def test_a_bad_request_undoes_its_whole_batch(kind, options):
    instance = sample(kind, 2)
    solver, twin = (solver_for(instance, junk(instance, 2), **options) for _ in range(2))
    for part in parts(instance.requests):
        with pytest.raises(InputError, match=f"request {solver.result().requests + len(part)}"):
            solver.cover_batch([*part, "text"])
        np.testing.assert_equal(solver._state(), twin._state())
        with kernels_set_to("never"):
            bought = (solver := pickle.loads(pickle.dumps(solver))).cover_batch(part)
        assert bought == twin.cover_batch(part)


@pytest.mark.parametrize(("kind", "options"), [s for s in SETTINGS if "sdp" not in s[0]])
def test_the_guard_judges_the_joint_purchase(kind, options, monkeypatch):
    """Here the plan is made at upside-down prices."""
    monkeypatch.setattr(
        "pdla_core.online.batching.Batch.prices", lambda b: 1 / (b.engine.column("cost") + 1e-3)
    )
    for seed in range(12):
        instance = skewed(kind, seed)
        solver, advice = solver_for(instance, misguided(instance), **options), misguided(instance)
        for part in parts(instance.requests):
            solver.cover_batch(part)
        least = min(solve(instance, advice, method=m, **options).cost for m in ("greedy", "direct", "follow"))
        assert solver.result().cost <= 7 * least * (1 + 1e-6)


def test_requests_that_are_known_together_share_a_set():
    solver = OnlineSetCover({"both": 1.5, "a": 1, "b": 1})
    assert solver.cover_batch([["a", "both"], ["b", "both"]]) == ["both"]


def test_a_batch_may_bring_new_vertices_and_a_bad_one_forgets_them():
    solver = OnlineVertexCover({"a": 1, "b": 1})
    with pytest.raises(InputError, match="request 1"):
        solver.cover_batch([("a", "hub"), ("b", "unknown")], costs={"hub": 9})
    assert solver.cover_batch([("a", "hub"), ("b", "hub")], costs={"hub": 1.5}) == ["hub"]

"""The default method: its references, its guard, and its place in the interface."""

import numpy as np
import pytest

from pdla_core import offline_covering_lp, online_covering_lp
from pdla_core.online.solver import loop_of
from pdla_learn import optimum, solve
from pdla_learn.problems import solver_for
from samples import WITH_FOREST, junk, load_of, sample, values, whole
from setcover_pdla import OnlineVertexCover, online_vertex_cover

SETTINGS = [("lp", {}), ("boxed_lp", {})] + [
    (k, {"rounding": r}) for k in WITH_FOREST[4:] for r in ("guarded", None)
]


@pytest.mark.parametrize(("kind", "options"), SETTINGS)
def test_the_references_cost_what_the_methods_of_their_names_do(kind, options):
    for seed in range(24):
        instance = sample(kind, seed)
        advice = optimum(instance) if seed % 3 == 0 else junk(instance, seed)
        solver = solver_for(instance, advice, **options)
        solver.cover_all(instance.requests)
        roles = loop_of(solver).solutions.portfolio.settings.rules.roles
        experts = {
            roles[expert["role"]]: expert["cost"]
            for expert in loop_of(solver).solutions.portfolio.arrays.expert
        }
        for method in ("direct", "greedy", "follow"):
            assert experts[method] == pytest.approx(solve(instance, advice, method=method, **options).cost)
        assert solver.result().method == "adaptive" and solver.result().cost == pytest.approx(experts["real"])


@pytest.mark.parametrize("kind", WITH_FOREST[4:])
def test_the_fractional_solution_and_the_classical_rounding_are_the_engines(kind):
    instance = sample(kind, 2)
    advice = junk(instance, 2)
    assert solve(instance, advice).fractional == solve(instance, advice, method="direct").fractional
    ours, direct = (solve(instance, advice, method=m, rounding="randomized") for m in ("adaptive", "direct"))
    assert ours.chosen == direct.chosen


@pytest.mark.parametrize(("kind", "options"), SETTINGS)
def test_panels_and_new_advice_survive_a_checkpoint(kind, options, tmp_path):
    for seed in range(3):
        instance = sample(kind, seed)
        changes = {1: [junk(instance, 1), junk(instance, 2)], 3: None, 4: optimum(instance)}
        solver, unbroken = (solver_for(instance, junk(instance, 0), **options) for _ in range(2))
        for number, request in enumerate(instance.requests):
            for each in (solver, unbroken) if number in changes else ():
                each.set_advice(changes[number])
            solver.save(tmp_path / "state")
            solver = type(solver).load(tmp_path / "state")
            assert solver.cover(request) == unbroken.cover(request)
            result = solver.result()
            if kind != "facility":
                assert (
                    load_of(instance, whole(result) if options.get("rounding") else values(result), request)
                    > 1 - 1e-7
                )


def test_new_advice_takes_over_in_mid_run():
    """Stars whose hubs look too dear until the advice names them."""
    costs = {f"hub {s}": 5 for s in range(40)} | {(s, i): 1 for s in range(40) for i in range(30)}
    edges = [(f"hub {s}", (s, i)) for s in range(40) for i in range(30)]
    solver = OnlineVertexCover(costs)
    solver.cover_all(edges[:600])
    before = solver.result().cost
    solver.set_advice({f"hub {s}" for s in range(20, 40)})
    solver.cover_all(edges[600:])
    assert solver.result().cost - before <= 1.05 * 100 < before


def test_lam_at_one_ignores_a_panel_too():
    graph = sample("vertices", 0).graph
    assert online_vertex_cover(graph, [set(graph), {0, 1}], 1).chosen == online_vertex_cover(graph).chosen


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_an_oracle_with_many_rows(seed):
    rng = np.random.default_rng(seed)
    costs, rows, calls = 0.1 + rng.random(30), rng.random((200, 30)) ** 4, []

    def oracle(x):
        calls.append(least := (rows @ x).argmin())
        return rows[least] if rows[least] @ x < 1 - 1e-9 else None

    best = offline_covering_lp(costs, rows)
    for advice, limit in ((None, 2.5), (best, 1.5)):
        result = online_covering_lp(costs, oracle, advice)
        assert (rows @ result.x >= 1 - 1e-9).all() and best.cost - 1e-9 <= result.cost <= limit * best.cost
    assert len(calls) < 200

"""`phased` against the paper: its pseudocode, and the lemmas on each phase's dual."""

from math import log

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from pdla_core import InputError, offline_covering_sdp, online_covering_lp, online_covering_sdp
from pdla_learn import solve
from pseudocode import Paper
from steiner_pdla import OnlineGroupSteiner
from workloads import matrices as paper_matrices

EACH = pytest.mark.parametrize(
    ("seed", "upper"), [(seed, upper) for seed in range(12) for upper in (None, 1)]
)


def some_advice(rng, seed, best):
    """None, junk, or the optimum with a little to spare."""
    junk = rng.random(len(best)) * (rng.random(len(best)) < 0.7)
    return (0 * best, junk, np.minimum(best * rng.uniform(1.01, 1.2, len(best)), max(best.max(), 1)))[
        seed % 3
    ]


def lp(seed, upper):
    rng = np.random.default_rng(seed)
    c, rows = rng.uniform(0.2, 2, 9), rng.uniform(0.2, 1.1, (12, 9)) * (rng.random((12, 9)) < 0.6)
    rows = rows[rows.sum(axis=1) > 1.1]
    best = linprog(c, -rows, -np.ones(len(rows)), bounds=(0, upper)).x
    return c, rows, some_advice(rng, seed, best), (0.1, 0.6, 1.0, 0.01)[seed % 4]


def sdp(seed, upper):
    rng = np.random.default_rng(seed)
    c, matrices = rng.uniform(0.5, 2, 7), np.array([f @ f.T for f in rng.normal(size=(7, 3, 3))])
    demands = np.cumsum([np.tensordot(rng.random(7) ** 2 / 3.5, matrices, 1) for _ in range(3)], axis=0)
    best = offline_covering_sdp(c, matrices, demands, upper=upper).x
    return (
        c,
        matrices,
        demands,
        some_advice(rng, seed, best * (best > 1e-4) + 1e-3),
        (0.1, 0.6, 1.0, 0.01)[seed % 4],
    )


def transcribed(c, requests, advice, lam, upper, matrices=None):
    paper = Paper(c, np.minimum(advice, upper or np.inf), lam, bool(upper), matrices)
    for i, request in enumerate(requests):
        paper.arrive(i, request)
    return paper


@EACH
def test_lps_follow_the_pseudocode_and_keep_its_lemmas(seed, upper):
    c, rows, advice, lam = lp(seed, upper)
    paper = transcribed(c, rows, advice, lam, upper)
    plain, result = (
        online_covering_lp(c, rows, advice, lam, upper=upper, method="phased", duals=duals)
        for duals in (False, True)
    )
    assert (plain.x == result.x).all() and result.x == pytest.approx(paper.x, abs=1e-6)
    kappa = np.nanmax(rows.max(axis=0) / np.where(rows > 0, rows, np.inf).min(axis=0))
    for phase, expected in zip(phases := result.dual.phases, paper.phases, strict=True):
        assert phase.estimate == pytest.approx(expected["alpha"]) and phase.z == pytest.approx(
            expected["z"], abs=1e-6
        )
        assert phase.y == pytest.approx([expected["y"].get(i, 0) for i in range(len(rows))], abs=1e-6)
        assert phase is phases[-1] or phase.estimate <= 6 * (phase.y.sum() - phase.z.sum())
        assert (
            upper
            or (
                phase.y @ rows <= c * log(1 + 2 * kappa * rows.sum(axis=1).max() / rows[rows > 0].min() / lam)
            ).all()
        )
    assert result.cost <= 2 * phases[-1].estimate


def test_the_papers_matrices_with_right_advice():
    for case in paper_matrices(2):
        rows, advice = case.instance.requests.toarray(), case.advice["good"].x
        paper = transcribed(case.instance.costs, rows, advice, 0.1, None)
        assert solve(case.instance, advice, method="phased").x == pytest.approx(paper.x, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_with_boxes_a_phases_dual_is_feasible_to_the_log_of_the_sparsity(seed):
    rng = np.random.default_rng(seed)
    c, rows, lam = rng.uniform(0.2, 2, 30), 1.0 * (rng.random((40, 30)) < 0.5), 0.2
    result = online_covering_lp(c, rows, rng.random(30), lam, upper=1, rhs=5, method="phased", duals=True)
    assert any(phase.z.any() for phase in result.dual.phases)
    for phase in result.dual.phases:
        assert (phase.y @ rows - phase.z <= c * log(1 + rows.sum(axis=1).max() / lam)).all()


@EACH
def test_sdps_follow_the_pseudocode_and_keep_its_lemmas(seed, upper):
    c, matrices, demands, advice, lam = sdp(seed, upper)
    paper = transcribed(c, demands, advice, lam, upper, matrices)
    result = online_covering_sdp(
        c, matrices, demands, paper.advice, lam, upper=upper, method="phased", duals=True
    )
    assert result.x == pytest.approx(paper.x, abs=1e-5)
    spectra = np.linalg.eigvalsh([*matrices, *demands])
    for phase, expected in zip(phases := result.dual.phases, paper.phases, strict=True):
        assert pytest.approx(expected["Y"] + np.zeros((3, 3)), abs=1e-5) == phase.Y
        assert phase.z == pytest.approx(expected["z"], abs=1e-5)
        assert phase is phases[-1] or phase.estimate <= 6 * (np.vdot(demands[-1], phase.Y) - phase.z.sum())
        loads = np.tensordot(matrices, phase.Y) - phase.z
        assert (loads <= c * log(1 + 2 * len(c) * (spectra.max() / spectra.min()) ** 2 / lam)).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_change_of_units_changes_nothing_where_there_are_boxes(seed):
    (c, rows, advice, lam), units = lp(seed, 1), 10 ** np.random.default_rng(seed).uniform(-2, 2, 9)
    upper = np.where(np.arange(9) < 9 - 3 * (seed % 2), 1.0, np.inf)
    usual = online_covering_lp(c, rows, advice, lam, upper=upper, method="phased")
    scaled = online_covering_lp(
        c / units, rows / units, advice * units, lam, upper=upper * units, method="phased"
    )
    assert scaled.x == pytest.approx(usual.x * units)
    (c, matrices, demands, advice, lam), units = sdp(seed, 1), units[:7]
    usual = online_covering_sdp(c, matrices, demands, advice.clip(0, 1), lam, upper=1, method="phased")
    arguments = (c / units, matrices / units[:, None, None], demands, advice.clip(0, 1) * units, lam)
    assert online_covering_sdp(*arguments, upper=units, method="phased").cost == pytest.approx(usual.cost)


def test_a_group_that_needs_too_many_cuts_is_refused_and_changes_nothing(monkeypatch):
    monkeypatch.setattr("steiner_pdla.graphs.general.PATIENCE", 1000)
    solver, other = (OnlineGroupSteiner(nx.grid_2d_graph(40, 40), method="phased") for _ in range(2))
    solver.cover([(0, 1)]), other.cover([(0, 1)])
    with pytest.raises(InputError, match="request 1: .*too many cuts.*'adaptive'"):
        solver.cover([(39, 39)])
    assert solver.cover([(2, 1)]) == other.cover([(2, 1)])
    assert solver.result().fractional == other.result().fractional
    assert solver.result().lower_bound == other.result().lower_bound

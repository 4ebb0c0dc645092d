"""The duals that results give on request, checked with nothing but numpy."""

import tracemalloc

import numpy as np
import pytest

from pdla_core import (
    InputError,
    OnlineCoveringLP,
    OnlineCoveringSDP,
    offline_covering_lp,
    offline_covering_sdp,
    online_covering_lp,
    online_covering_sdp,
)
from pdla_core.inputs.options import METHODS


def program(seed):
    """Some variables have boxes, one is free of cost, and one row demands nothing."""
    rng = np.random.default_rng(seed)
    c, rows = rng.random(12) * (np.arange(12) > 0), rng.random((15, 12)) * (rng.random((15, 12)) < 0.5)
    rows[:, -1] += 0.1
    return (
        c,
        rows,
        rng.uniform(0, 3, 15) * (np.arange(15) != 3),
        np.where(np.arange(12) < 8, rng.random(12), np.inf),
    )


def check(result, loads, value, c, upper, rel=1e-9):
    z = result.dual.z
    assert (z >= 0).all() and not z[np.isinf(upper)].any() and (loads - z <= c + 1e-9).all()
    assert value - z[z > 0] @ upper[z > 0] == pytest.approx(result.lower_bound, rel=rel)
    assert result.dual.objective == pytest.approx(result.lower_bound, rel=rel) and result.lower_bound > 0


@pytest.mark.parametrize("method", [*METHODS, "offline"])
@pytest.mark.parametrize("seed", range(6))
def test_lps(method, seed):
    c, rows, b, upper = program(seed)
    given = {"upper": upper} | ({"rhs": b} if seed % 2 else {})
    requests = rows if seed % 2 else list(zip(rows, b, strict=True))
    if method == "offline":
        result = offline_covering_lp(c, requests, **given, duals=True)
        assert result.proved
    else:
        result = online_covering_lp(c, requests, np.minimum(upper, 1), **given, method=method, duals=True)
        plain = online_covering_lp(c, requests, np.minimum(upper, 1), **given, method=method)
        assert plain.dual is None and (plain.x == result.x).all() and plain.lower_bound == result.lower_bound
    assert (result.dual.y >= 0).all()
    check(result, result.dual.y @ rows, result.dual.y @ b, c, upper, 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_an_oracles_rows_come_with_the_dual_and_survive_a_checkpoint(method, tmp_path):
    c, rows, b, upper = program(0)

    def oracle(x):
        return (rows[i], b[i]) if (short := b - rows @ x)[i := short.argmax()] > 1e-7 else None

    solver = OnlineCoveringLP(c, upper=upper, method=method, duals=True)
    solver.cover(rows[0], b[0])
    solver.save(tmp_path / "state")
    (solver := OnlineCoveringLP.load(tmp_path / "state")).cover(oracle)
    dual = solver.result().dual
    assert all(np.isclose(rows, row).all(axis=1).any() for row in dual.rows.toarray()) and len(dual.y) > 1
    check(solver.result(), dual.y @ dual.rows, dual.y @ dual.rhs, c, upper)


@pytest.mark.parametrize("method", [*METHODS, "offline", "low rank"])
@pytest.mark.parametrize("seed", range(4))
def test_sdps(method, seed, monkeypatch, tmp_path):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(14, 4, 2)) + (1j * rng.normal(size=(14, 4, 2)) if seed % 2 else 0)
    matrices, c = factors @ factors.conj().transpose(0, 2, 1), 0.5 + rng.random(12)
    upper, demands = np.where(np.arange(12) < 4 * seed, 0.9, np.inf), np.cumsum(matrices[12:], axis=0) / 2
    best = offline_covering_sdp(c, matrices[:12], demands, upper=upper).cost
    if method == "low rank":
        monkeypatch.setattr("pdla_core.sdp.interior.LARGEST", 0)
    if method in METHODS:
        solver = OnlineCoveringSDP(c, matrices[:12], upper=upper, method=method, duals=True)
        solver.cover_all(demands)
        solver.save(tmp_path / "state")
        result = OnlineCoveringSDP.load(tmp_path / "state").result()
        plain = online_covering_sdp(c, matrices[:12], demands, upper=upper, method=method)
        assert plain.dual is None and plain.lower_bound == pytest.approx(result.lower_bound)
    else:
        result = offline_covering_sdp(c, matrices[:12], demands, upper=upper, duals=True)
        assert result.cost == pytest.approx(best, rel=1e-4)
    y = result.dual.Y
    assert np.linalg.eigvalsh(y)[0] >= -1e-12 and 0.85 * best <= result.lower_bound <= best * (1 + 1e-6)
    check(result, np.tensordot(matrices[:12], y.T).real, np.vdot(y, demands[-1]).real, c, upper)


def test_without_the_request_memory_does_not_grow():
    solver, sizes = OnlineCoveringLP([1, 2], history=False), []
    tracemalloc.start()
    for _ in range(3):
        solver.cover_all(np.ones((20_000, 2)))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 10_000


def test_a_whole_optimum_has_no_dual():
    with pytest.raises(InputError, match="integral=False"):
        offline_covering_lp([1], [[1]], integral=True, duals=True)

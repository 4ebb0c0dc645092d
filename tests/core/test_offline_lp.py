"""The offline LP on badly scaled models, against exact arithmetic."""

from fractions import Fraction
from itertools import combinations, product
from math import ceil

import highspy
import numpy as np
import pytest

from pdla_core import offline_covering_lp


@pytest.mark.parametrize(
    ("costs", "rows", "options", "right"),
    [
        ([1], [[2e6]], {"rhs": 2_000_001, "integral": True}, 2),
        ([1], [[0.3333333]], {"integral": True}, 4),
        ([1, 1e12], [[1, 0], [1e-10, 1]], {}, 1e10),
        ([1, 1e12], [[1, 0], [1e-10, 1]], {"integral": True}, 1e10),
        ([1, 1.5], [[0.4999999, 0.5000001]], {"integral": True}, 2.5),
    ],
)
def test_rows_that_tolerances_would_miss(costs, rows, options, right):
    best = offline_covering_lp(costs, np.array(rows), **options)
    assert best.proved and best.cost == pytest.approx(right, rel=1e-9)


def exact_lp(costs, rows):
    """The best vertex, by Cramer's rule in fractions, for three variables."""

    def det(m):
        return sum(m[0][i] * (m[1][i - 2] * m[2][i - 1] - m[1][i - 1] * m[2][i - 2]) for i in range(3))

    planes = [(list(map(Fraction, row)), 1) for row in rows] + [
        (row, 0) for row in np.eye(3, dtype=int).tolist()
    ]
    values = []
    for three in combinations(planes, 3):
        if whole := det([a for a, _ in three]):
            x = [Fraction(det([[*a[:j], b, *a[j + 1 :]] for a, b in three])) / whole for j in range(3)]
            if all(sum(c * v for c, v in zip(a, x, strict=True)) >= b for a, b in planes):
                values.append(sum(Fraction(c) * v for c, v in zip(costs, x, strict=True)))
    return float(min(values))


@pytest.mark.parametrize("spread", [1, 6, 12, 30])
def test_any_scale_gives_the_exact_optimum(spread):
    for rng in map(np.random.default_rng, range(40)):
        costs, rows = 10 ** rng.uniform(-spread, spread, 3), 10 ** rng.uniform(-spread, spread, (4, 3))
        rows[range(4), rng.integers(3, size=4)] = 0
        best = offline_covering_lp(costs, rows)
        assert best.proved and (rows @ best.x >= 1 - 1e-10).all()
        assert best.cost == pytest.approx(exact_lp(costs, rows), rel=2e-7)


@pytest.mark.parametrize("spread", [0.5, 8])
def test_near_misses_give_the_whole_optimum(spread):
    for rng in map(np.random.default_rng, range(40)):
        costs = 10 ** rng.uniform(-spread, spread, 3)
        rows = (1 + rng.choice([-3e-7, -1e-8, 0, 3e-7], (3, 3))) / rng.integers(1, 5, (3, 3))
        points = np.array(list(product(range(ceil(1 / rows.min()) + 1), repeat=3)))
        right = (points[(points @ rows.T >= 1 - 1e-10).all(axis=1)] @ costs).min()
        best = offline_covering_lp(costs, rows, integral=True)
        assert (
            best.proved and (rows @ best.x >= 1 - 1e-10).all() and best.cost == pytest.approx(right, rel=2e-7)
        )


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("status", sorted(set(highspy.HighsModelStatus.__members__) - {"kOptimal"}))
def test_no_failure_of_highs_passes_as_an_optimum(status, integral, monkeypatch, recwarn):
    monkeypatch.setattr("pdla_core.offline.highs.run", lambda *_, **__: {"status": status})
    rows = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    best = offline_covering_lp([1, 1, 1], rows, integral=integral)
    assert not best.proved and (rows @ best.x >= 1).all() and best.lower_bound <= 1.5
    assert ["not proved" in str(warning.message) for warning in recwarn] == [True] * (status != "kTimeLimit")

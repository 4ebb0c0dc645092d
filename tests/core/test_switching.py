"""Appendix B over a user's own algorithm."""

import numpy as np
import pytest

from pdla_core import InputError, OnlineSwitching


class Cheapest:
    def __init__(self, costs, power):
        self.costs, self.power, self.x = costs, power, np.zeros(len(costs))

    def cover(self, row):
        j = np.argmax(row / self.costs)
        self.x[j] += max(1 - row @ self.x, 0) / row[j]
        return self.x

    def cost(self, x):
        return np.linalg.norm(self.costs * x, self.power)

    def satisfies(self, x, row):
        return row @ x >= 1 - 1e-9


def appendix_b(algorithm, rows, advice):
    """The paper's four cases."""
    x, before, switched = 0 * advice, 0 * advice, False
    for i, row in enumerate(rows):
        own, feasible = algorithm.cover(row).copy(), (rows[: i + 1] @ advice >= 1 - 1e-9).all()
        if feasible and algorithm.cost(advice) >= algorithm.cost(own):
            x = own
        elif feasible and not switched:
            x, switched = np.maximum(advice, before), True
        elif not feasible:
            x = np.maximum(advice, own) if switched else own
        before = own
    return x


@pytest.mark.parametrize("seed", range(40))
def test_it_is_the_papers_algorithm_and_pays_at_most_twice_the_better(seed):
    rng = np.random.default_rng(seed)
    costs, power = rng.uniform(1, 2, 20), (1, 2, 4, np.inf)[seed % 4]
    rows = rng.random((30, 20)) * (rng.random((30, 20)) < 0.6)
    advice = rng.random(20) ** 2
    advice /= (rows[: rng.choice([1, 10, 30])] @ advice).min()
    solver, alone = OnlineSwitching(Cheapest(costs, power), advice), Cheapest(costs, power)
    solver.cover_all(rows)
    result = solver.result()
    assert result.x == pytest.approx(appendix_b(alone, rows, advice)) and (rows @ result.x >= 1 - 1e-9).all()
    best = min(alone.cost(alone.x), alone.cost(advice) if result.advice_covered == 30 else np.inf)
    assert result.cost == alone.cost(result.x) <= 2 * best


@pytest.mark.parametrize(
    ("answer", "message"), [([0, 2], "falls at entry 0"), ([1, 0], "does not satisfy"), ([1], "1 entries")]
)
def test_an_algorithm_that_breaks_the_protocol(answer, message):
    solver = OnlineSwitching(algorithm := Cheapest(np.ones(2), 2), [0, 0])
    solver.cover(np.array([1, 0]))
    algorithm.cover = lambda _: answer
    with pytest.raises(InputError, match=f"request 1: .*{message}"):
        solver.cover(np.array([0, 1]))
    assert solver.result().x.tolist() == [1, 0]
    with pytest.raises(InputError, match="no method 'cover'"):
        OnlineSwitching(object(), [1])

import numpy as np
import pytest
from scipy import sparse

from pdla_core import InfeasibleError, InputError, OnlineCoveringLP, offline_covering_lp, online_covering_lp

COSTS, ROWS = [1, 2, 3], np.array([[1, 2, 0], [0, 1, 4], [3, 0, 1.0]])


def test_all_forms_of_rows_agree():
    expected = online_covering_lp(COSTS, ROWS).x
    mappings = [{j: a for j, a in enumerate(row) if a} for row in ROWS]
    for rows in (sparse.csc_matrix(ROWS), sparse.coo_array(ROWS), ROWS.tolist(), mappings, iter(ROWS)):
        assert online_covering_lp(COSTS, rows).x == pytest.approx(expected)
    assert online_covering_lp(COSTS, ROWS * [[2], [3], [4]], rhs=[2, 3, 4]).x == pytest.approx(expected)
    assert online_covering_lp(COSTS, [(5 * row, 5) for row in ROWS]).x == pytest.approx(expected)


@pytest.mark.parametrize("method", ["adaptive", "direct", "phased", "switching", "greedy", "follow"])
def test_a_users_oracle(method):
    def oracle(x):
        return ROWS[(ROWS @ x).argmin()] if (ROWS @ x).min() < 1 - 1e-9 else None

    best = offline_covering_lp(COSTS, ROWS)
    result = online_covering_lp(COSTS, oracle, best, method=method)
    assert oracle(result.x) is None and (result.requests, result.advice_covered) == (1, 1)
    assert result.lower_bound <= best.cost + 1e-9


def test_an_oracle_that_fails_half_way_changes_nothing():
    solver, answers = OnlineCoveringLP(COSTS), iter([{0: 1}, {1: -1}])
    with pytest.raises(InputError, match="request 0"):
        solver.cover(lambda x: next(answers))
    assert solver.result().cost == 0


def test_boxes_that_only_just_cover():
    assert online_covering_lp([1, 5], [({0: 1, 1: 1}, 3)], upper=[1, 2]).x.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"costs": [1, -2, 3]}, r"costs\[1\] is -2"),
        ({"costs": [1, np.nan, 3]}, r"costs\[1\] is nan"),
        ({"costs": [1, 2, np.inf]}, r"costs\[2\] is inf"),
        ({"costs": [1, "2", 3]}, "not a real number"),
        ({"rows": [{0: 1}, {1: np.nan}]}, "request 1: the coefficient of variable 1"),
        ({"rows": -ROWS}, "request 0"),
        ({"rows": [{3: 1}]}, "unknown variable 3"),
        ({"rows": np.ones((2, 4))}, "3 costs"),
        ({"lam": 1.5}, "lam is 1.5"),
        ({"lam": np.nan}, "lam is nan"),
        ({"advice": [1, 1]}, "2 entries"),
        ({"advice": [1, -1, 1]}, "entry 1 of the advice"),
        ({"advice": [2, 0, 0], "upper": 1}, "above its upper bound"),
        ({"upper": -1}, "upper is -1"),
        ({"rhs": [1, 1]}, "rhs has 2 entries"),
        ({"method": "fast"}, "'direct'"),
        ({"method": "phased", "advice": [[1, 0, 0], [0, 1, 0]]}, "one adviser"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        online_covering_lp(**{"costs": COSTS, "rows": ROWS} | arguments)


@pytest.mark.parametrize("row", [{}, {0: 0}, {0: 0.4, 1: 0.5}])
def test_a_row_that_nothing_can_cover(row):
    solver = OnlineCoveringLP(COSTS, upper=1)
    with pytest.raises(InfeasibleError, match="request 0"):
        solver.cover(row)
    assert solver.cover({0: 1}) == {0: 1}


def test_advice_can_be_replaced_in_mid_stream():
    solver = OnlineCoveringLP([1, 1, 1, 1], {0: 1}, 0, upper=1)
    assert solver.cover({0: 1, 1: 1})[0] == 1
    solver.set_advice({3: 1})
    assert solver.cover({2: 1, 3: 1}) == {3: 1}

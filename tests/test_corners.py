"""Inputs at the edges of what the solvers take, each with its right value."""

import clarabel
import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from pdla_core import (
    InputError,
    offline_covering_lp,
    offline_covering_sdp,
    online_covering_lp,
    online_covering_sdp,
)
from pdla_core.inputs.options import METHODS
from pdla_core.offline.covering import Covering
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.first_order import GradientSearch
from pdla_core.sdp.matrices import read_psd
from pdla_learn import solve
from samples import load_of, sample, values
from setcover_pdla import offline_set_cover
from steiner_pdla import offline_facility_location, offline_group_steiner


def shortfall(x, matrices, demand):
    return -np.linalg.eigvalsh(np.tensordot(x, matrices, 1) - demand)[0] / np.linalg.norm(demand, 2)


@pytest.mark.parametrize("method", [*METHODS, "offline"])
def test_free_variables_that_span_everything(method):
    given = (
        [0, 0, 0, 1],
        [np.outer(v, v) for v in ([0, 1, -1], [1, 0, 0], [1, -1, 2], [1, 0, 1])],
        [np.eye(3)],
    )
    result = (
        offline_covering_sdp(*given) if method == "offline" else online_covering_sdp(*given, method=method)
    )
    assert result.cost == 0 and result.x.max() < 30 and shortfall(result.x, given[1], np.eye(3)) < 1e-7


def by_clarabel(costs, matrices, demand):
    rows, columns = np.tril_indices(len(demand))
    *packed, needed = (m[rows, columns] * np.where(rows == columns, 1, 2**0.5) for m in (*matrices, demand))
    size, settings = len(costs), clarabel.DefaultSettings()
    settings.verbose = False
    limits = (
        sparse.csc_matrix(-np.vstack([np.eye(size), np.transpose(packed)])),
        np.append(np.zeros(size), -needed),
    )
    cones = [clarabel.NonnegativeConeT(size), clarabel.PSDTriangleConeT(len(demand))]
    return (
        clarabel.DefaultSolver(sparse.csc_matrix((size, size)), costs, *limits, cones, settings)
        .solve()
        .obj_val
    )


@pytest.mark.parametrize("seed", range(40))
def test_free_variables_stay_moderate_and_the_bounds_true(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 5))
    matrices = np.array([np.outer(v, v) for v in [*rng.integers(-2, 3, (4, size)), *np.eye(size)]], float)
    costs = rng.integers(0, 3, len(matrices)).astype(float)
    demands = np.cumsum([np.outer(v, v) for v in rng.normal(size=(3, size))], axis=0)
    best, found = (
        by_clarabel(costs, matrices, demands[-1]),
        offline_covering_sdp(costs, matrices, demands, duals=True),
    )
    assert found.cost == pytest.approx(best, rel=2e-3, abs=1e-4) and found.proved and found.x.max() < 1e9
    assert shortfall(found.x, matrices, demands[-1]) < 1e-7
    assert (np.tensordot(matrices, found.dual.Y) <= costs + 1e-7).all()
    assert np.vdot(found.dual.Y, demands[-1]) == pytest.approx(found.lower_bound, abs=1e-9)
    for method in METHODS:
        result = online_covering_sdp(costs, matrices, demands, found if seed % 2 else None, method=method)
        assert shortfall(result.x, matrices, demands[-1]) < 1e-7
        assert result.x.max() < (max(1e6, 2 * found.x.max()) if seed % 2 else 1e6)
        assert result.lower_bound <= found.cost + 1e-9


@pytest.mark.parametrize("upper", [1, None, [1e9]])
@pytest.mark.parametrize("solver", [online_covering_sdp, offline_covering_sdp])
def test_a_zero_demand_costs_nothing(solver, upper):
    for size in (3, 120):
        assert solver([1], [np.ones((size, size))], [np.zeros((size, size))] * 2, upper=upper).cost == 0


def test_large_sparse_matrices_are_checked_as_they_are():
    ones = np.ones(30_000)
    band = sparse.diags_array(
        [ones[2:], -2 * ones[1:], 3 * ones, -2 * ones[1:], ones[2:]], offsets=range(-2, 3)
    )
    for matrix in (sparse.eye_array(30_000), band):  # The second is not diagonally dominant.
        assert read_psd(matrix, "it", None).nnz == matrix.nnz
        with pytest.raises(InputError, match="it is not positive semidefinite"):
            read_psd(matrix - 1.01 * sparse.eye_array(30_000), "it", None)


@pytest.mark.parametrize("dear", [1e9, 1e11])
@pytest.mark.parametrize("seed", range(2))
def test_one_very_dear_edge_hides_nothing(seed, dear):
    rng, grid = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
    nx.set_edge_attributes(grid, {edge: int(rng.integers(1, 20)) for edge in grid.edges}, "weight")
    groups = rng.integers(144, size=(10, 3)).tolist()
    best = offline_group_steiner(grid, groups, root=0)
    grid.add_edge(0, "far", weight=dear)
    found = offline_group_steiner(grid, [*groups, ["far"]], root=0)
    assert best.proved and found.proved and found.lower_bound == found.cost == best.cost + dear


@pytest.mark.parametrize("seed", range(6))
def test_nor_does_one_very_dear_set_or_site(seed):
    rng = np.random.default_rng(seed)
    costs, rows = rng.integers(1, 9, 30).tolist(), rng.integers(30, size=(60, 3)).tolist()
    found = offline_set_cover([*costs, 1e10], [*rows, [30]])
    assert found.proved and found.cost == offline_set_cover(costs, rows).cost + 1e10
    links = np.pad(rng.integers(0, 30, (40, 30)).astype(float), (0, 1), constant_values=np.inf)
    links[-1, -1] = 0
    found = offline_facility_location([*costs, 1e10], links)
    assert found.proved and found.cost == offline_facility_location(costs, links[:-1, :-1]).cost + 1e10


@pytest.mark.parametrize("kind", ["tree", "graph", "multicast", "facility", "sets", "vertices"])
def test_switching_makes_up_for_advice_that_is_a_hair_short(kind):
    for seed in range(0, 12, 2):
        instance = sample(kind, seed)
        advice = dict.fromkeys(solve(instance, solve(instance)).chosen, 1 - 9e-7)
        result = solve(instance, advice, method="switching", rounding=None)
        assert all(load_of(instance, values(result), request) >= 1 - 1e-9 for request in instance.requests)


@pytest.mark.parametrize("upper", [None, [1 - 9e-7, 1]])
def test_so_it_does_with_an_oracle(upper):
    def oracle(x):
        return None if x.sum() >= 1 - 1e-10 else [1, 1]

    result = online_covering_lp([1, 100], oracle, [1 - 9e-7, 0], method="switching", upper=upper)
    assert oracle(result.x) is None and result.cost == pytest.approx(result.x @ [1, 100])
    assert upper or result.cost < 1.001


@pytest.mark.parametrize("seed", range(8))
def test_the_first_order_method_comes_near_the_optimum_from_both_sides(seed):
    rng = np.random.default_rng(seed)
    rows = sparse.random_array((150, 200), density=0.05, format="csr", rng=rng) + sparse.eye_array(150, 200)
    costs = rng.random(200) ** (1 + seed % 3) * (rng.random(200) > 0.02 * (seed % 2)) * 10.0 ** (seed - 4)
    upper = np.full(200, 1.0 if seed > 3 else np.inf)
    model = Covering(costs, rows, upper, False, [])
    search = GradientSearch(model, model.solution(np.zeros(200), 0.0), Deadline(None))
    for _ in zip(range(3000), search.slices(), strict=False):
        pass
    scale = costs.max()
    best = scale * linprog(costs / scale, -rows, -np.ones(150), bounds=(0, 1 if seed > 3 else None)).fun
    assert (rows @ search.best.x >= 1 - 1e-9).all() and (search.best.x <= upper).all()
    assert (
        0.98 * best
        <= search.best.lower_bound
        <= best * (1 + 1e-7)
        <= search.best.cost * (1 + 1e-6)
        <= 1.02 * best
    )
    assert offline_covering_lp(costs, rows, upper=upper, time_limit=5).cost == pytest.approx(best)

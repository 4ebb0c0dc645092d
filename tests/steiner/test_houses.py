"""The optimum and the lower bound for houses that may be joined from several streets, against brute force."""

import pickle
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from pdla_core.inputs.drops import Drops
from steiner_pdla import OnlineGroupSteiner, offline_group_steiner, online_group_steiner

SEEDS = range(12)


def town(seed):
    """Every third is a tree. One node lies apart, and one house orders twice."""
    rng = np.random.default_rng(seed)
    streets = nx.Graph((v, int(rng.integers(v))) for v in range(1, 8))
    streets.add_edges_from(rng.choice(8, 2, replace=False).tolist() for _ in range(seed % 3))
    nx.set_edge_attributes(streets, {edge: rng.uniform(2, 9) for edge in streets.edges}, "weight")
    streets.add_node(8)
    houses = []
    for nearest in rng.integers(1, 8, 5).tolist():
        others = rng.choice([v for v in streets if v != nearest], rng.integers(4), replace=False).tolist()
        houses.append(Drops([nearest], [(v, rng.choice([0.0, 1.5, 4.0])) for v in others]))
    return streets, [*houses, houses[0]]


def cost_of(streets, edges, houses, penalty):
    live = nx.node_connected_component(nx.Graph([(0, 0), *edges]), 0)
    total = sum(streets.edges[edge]["weight"] for edge in edges)
    for house in houses:
        drops = [cost for v, cost in [(house[0], 0.0), *house.others] if v in live]
        total += min([penalty or np.inf, *drops])
    return total


def least_cost(streets, houses, penalty):
    plans = (edges for size in range(8) for edges in combinations(streets.edges, size))
    return min(cost_of(streets, edges, houses, penalty) for edges in plans)


@pytest.mark.parametrize("penalty", [None, 3, 8])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_chooses_among_the_drops(seed, penalty):
    streets, houses = town(seed)
    best = offline_group_steiner(streets, houses, root=0, penalty=penalty)
    assert best.proved
    assert best.cost == pytest.approx(least_cost(streets, houses, penalty))
    assert best.cost == pytest.approx(cost_of(streets, best.chosen, houses, penalty))


@pytest.mark.parametrize("method", ["adaptive", "greedy"])
@pytest.mark.parametrize("penalty", [None, 3, 8])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_lower_bound_holds_for_any_choice_of_drops(seed, penalty, method):
    streets, houses = town(seed)
    result = online_group_steiner(streets, houses, root=0, penalty=penalty, method=method)
    least = least_cost(streets, houses, penalty)
    assert least / 2 <= result.lower_bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_stored_solver_gives_the_same_bound(seed):
    streets, houses = town(seed)
    solver = OnlineGroupSteiner(streets, root=0, penalty=8)
    solver.cover_all(houses[:4])
    restored = pickle.loads(pickle.dumps(solver))
    restored.cover_all(houses[4:])
    whole = online_group_steiner(streets, houses, root=0, penalty=8)
    assert restored.result().lower_bound == whole.lower_bound > 0

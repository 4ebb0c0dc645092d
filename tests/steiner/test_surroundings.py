"""Which nodes are near one another, against networkx."""

import networkx as nx
import numpy as np
import pytest

from steiner_pdla.planning.prizes import search_for_plans
from steiner_pdla.planning.surroundings import _nearest_of

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("seed", range(10))
def test_each_node_goes_to_its_nearest_source_or_to_none(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(40, 40, seed=seed)  # It has several pieces.
    costs = rng.lognormal(size=40)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, costs, strict=True)), "weight")
    sources = rng.choice(40, 4)
    lengths, paths = nx.multi_source_dijkstra(graph, set(sources.tolist()))

    distance, nearest = _nearest_of(search_for_plans(np.array(graph.edges, np.int32), 40, costs), sources)
    assert nearest.tolist() == [paths[v][0] if v in paths else -1 for v in graph]
    assert distance * costs.max() == pytest.approx([lengths.get(v, np.inf) for v in graph])


@pytest.mark.parametrize("sources", [(0, 4), (4, 0)])
@pytest.mark.parametrize("error", [-1e-13, 0.0, 1e-13])
def test_the_middle_of_a_street_goes_the_same_way_whatever_the_rounding_errors(sources, error):
    ends = np.array(nx.path_graph(5).edges, np.int32)
    search = search_for_plans(ends, 5, np.array([7.3, 7.3, 7.3, 7.3 + error]))
    assert _nearest_of(search, np.array(sources))[1].tolist() == [0, 0, 0, 4, 4]

import random

import igraph
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

from pdla_learn import solve
from samples import junk, sample
from setcover_pdla import plot_vertex_cover
from steiner_pdla import online_group_steiner, plot_facility_location, plot_group_steiner, plot_multicast

PLOTS = {
    "vertices": lambda i, *rest, **options: plot_vertex_cover(i.graph, *rest, **options),
    "tree": lambda i, *rest, **options: plot_group_steiner(i.graph, i.requests, *rest, **options),
    "graph": lambda i, *rest, **options: plot_group_steiner(i.graph, i.requests, *rest, **options),
    "multicast": lambda i, *rest, **options: plot_multicast(i.graph, i.requests, *rest, **options),
    "facility": lambda i, *rest, **options: plot_facility_location(i.costs, i.requests, *rest, **options),
}


def marks(ax):
    """How many lines or dots each labelled layer has."""
    return {
        c.get_label(): len(c.get_segments() if hasattr(c, "get_segments") else c.get_offsets())
        for c in ax.collections
    }


@pytest.mark.parametrize("kind", PLOTS)
def test_each_layer_shows_what_it_names(kind):
    instance, ax = sample(kind, 0), Figure().subplots()
    result = solve(instance, advice := junk(instance, 0))
    assert PLOTS[kind](instance, result, advice=advice, fractional=True, title="$x_", ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert marks(ax)["open" if kind == "facility" else "chosen"] == len(result.chosen)
    assert marks(ax)["advice"] == np.count_nonzero(list(advice.values()))
    assert marks(ax)["fractional value"] == np.count_nonzero(list(result.fractional.values()))
    assert "advice" not in marks(PLOTS[kind](instance, ax=Figure().subplots()))


def test_the_graphs_own_positions_are_used():
    graph = sample("vertices", 0).graph
    for v in list(graph)[1:]:
        graph.nodes[v].update(Longitude=v, Latitude=-v)
    points = plot_vertex_cover(graph, ax=Figure().subplots()).collections[-1].get_offsets()
    assert points[1:].tolist() == [[v, -v] for v in range(1, 12)] and 1 <= points[0, 0] <= 11


@pytest.mark.parametrize("side", [6, 38])
def test_a_layout_keeps_neighbours_near_and_leaves_random_state_alone(side):
    graph, own = nx.grid_2d_graph(side, side), random.Random(5)
    igraph.set_random_number_generator(own)
    try:
        states = own.getstate(), random.getstate()
        drawn = [
            plot_vertex_cover(graph, ax=Figure().subplots()).collections[0].get_segments() for _ in range(2)
        ]
        assert states == (own.getstate(), random.getstate())
        igraph.Graph.Erdos_Renyi(10, 0.5)
        assert own.getstate() != states[0]
    finally:
        igraph.set_random_number_generator(random)
    links = np.array(drawn[0])
    assert (links == drawn[1]).all()
    assert np.linalg.norm(links[:, 0] - links[:, 1], axis=1).max() < 2.5 * np.ptp(links[:, 0, 0]) / side


def test_a_map_has_all_streets_in_a_few_strokes_and_true_proportions():
    graph = nx.grid_2d_graph(80, 80)
    pos, groups = (
        {v: (24 + v[0] / 1e3, 60 + v[1] / 1e3) for v in graph},
        [[(i, 7 * i % 80)] for i in range(80)],
    )
    result = online_group_steiner(graph, groups)
    ax = plot_group_steiner(graph, groups, result, pos=pos, ax=Figure().subplots())
    assert [np.isnan(line.get_xdata()).sum() for line in ax.lines] == [len(graph.edges) / 2] * 2
    assert marks(ax) == {"chosen": len(result.chosen), "80 terminals": 80, "root": 1}
    assert ax.get_aspect() == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_nodes_in_a_line_can_be_saved(size, tmp_path):
    path = nx.path_graph(size)
    plot_multicast([path], [size - 1]).figure.savefig(tmp_path / "a.png")
    ax = plot_group_steiner(path, [[size - 1]], pos={v: (v, 1e-17 * v) for v in path})
    ax.figure.savefig(tmp_path / "b.png")
    assert np.ptp(ax.get_ylim()) > 0.1 * np.ptp(ax.get_xlim())

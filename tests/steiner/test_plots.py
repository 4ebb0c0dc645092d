import random

import igraph
import networkx as nx
import numpy as np
import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure

from pdla_core import InputError
from pdla_graphs.drawing import FRACTION
from pdla_learn import solve
from samples import junk, sample
from setcover_pdla import plot_set_cover, plot_vertex_cover
from steiner_pdla import (
    online_group_steiner,
    plot_facility_location,
    plot_group_steiner,
    plot_multicast,
    plot_steiner_forest,
)

PLOTS = {
    "sets": lambda i, *rest, **options: plot_set_cover(i.costs, i.requests, *rest, **options),
    "forest": lambda i, *rest, **options: plot_steiner_forest(i.graph, i.requests, *rest, **options),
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


def fractions_on(ax):
    """The width of each line, or the area of each dot, that has the fractions' colour."""
    for layer in ax.collections:
        has_lines = hasattr(layer, "get_segments")
        colours = layer.get_edgecolor() if has_lines else layer.get_facecolor()
        if len(colours) and same_color(colours[0], FRACTION):
            return layer.get_linewidths() if has_lines else layer.get_sizes()
    return []


def texts_on(ax):
    return [text.get_text() for text in ax.texts]


@pytest.mark.parametrize("kind", PLOTS)
def test_a_plain_list_is_drawn_as_its_result_is(kind):
    instance = sample(kind, 0)
    result = solve(instance)
    of_list, of_result = (
        PLOTS[kind](instance, drawn, ax=Figure().subplots()) for drawn in (result.chosen, result)
    )
    name = "open" if kind == "facility" else "chosen"
    assert marks(of_list)[name] == marks(of_result)[name] == len(result.chosen)
    with pytest.raises(InputError, match="nowhere"):
        PLOTS[kind](instance, ["nowhere"], ax=Figure().subplots())


def test_a_small_tree_shows_its_costs_and_a_step_its_cuts():
    tree = nx.Graph(root="r")
    tree.add_weighted_edges_from([("r", "a", 4), ("a", "b", 1.5), ("r", "c", 7)])
    groups = [["b"], ["c"]]
    assert {"4", "1.5", "7"} <= set(texts_on(plot_group_steiner(tree, groups, ax=Figure().subplots())))

    result = online_group_steiner(tree, groups, trace=True)
    first = plot_group_steiner(tree, groups, result, step=0, ax=Figure().subplots())
    assert marks(first)["chosen"] == 2 and "group 1" not in marks(first)
    assert {"1", "2", "4\nx = 1.00", "7"} <= set(texts_on(first))
    with pytest.raises(InputError, match="the trace has 2 requests"):
        plot_group_steiner(tree, groups, result, step=2)
    with pytest.raises(InputError, match="trace=True"):
        plot_group_steiner(tree, groups, online_group_steiner(tree, groups), step=0)


@pytest.mark.parametrize("kind", ["graph", "multicast", "forest"])
def test_the_last_step_shows_all_that_was_bought(kind):
    instance = sample(kind, 0)
    result = solve(instance, trace=True)
    ax = PLOTS[kind](instance, result, step=result.requests - 1, ax=Figure().subplots())
    assert marks(ax)["chosen"] == len(result.chosen)
    assert len(fractions_on(ax)) == np.count_nonzero(list(result.fractional.values()))


@pytest.mark.parametrize("kind", PLOTS)
def test_each_layer_shows_what_it_names(kind):
    instance, ax = sample(kind, 0), Figure().subplots()
    result = solve(instance, advice := junk(instance, 0))
    assert PLOTS[kind](instance, result, advice=advice, fractional=True, title="$x_", ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert marks(ax)["open" if kind == "facility" else "chosen"] == len(result.chosen)
    assert marks(ax)["advice"] == np.count_nonzero(list(advice.values()))
    assert len(fractions_on(ax)) == np.count_nonzero(list(result.fractional.values()))
    assert {"fraction 0.5", "fraction 1"} <= {text.get_text() for text in ax.get_legend().texts}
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

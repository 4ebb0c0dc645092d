"""Draw a Steiner forest."""

from typing import TYPE_CHECKING

import numpy as np

from pdla_core.arguments import AdviceLike, Built, Drawn, Graph, Points, Requests, Weight
from pdla_graphs.drawing import DECLINED, GROUP_COLOURS, Canvas
from pdla_graphs.intake import DEFAULT_WEIGHT
from pdla_graphs.layout import positions
from pdla_graphs.shown import shown
from steiner_pdla.edge_drawing import costs_to_show, draw_edges, label_edges, mark_cuts
from steiner_pdla.network import Network

from .problem import SteinerForest, each_pair

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_steiner_forest(
    graph: Graph,
    pairs: Requests,
    result: Drawn = None,
    *,
    advice: AdviceLike = None,
    fractional: bool = False,
    pos: Points = None,
    title: str | None = None,
    ax: "Axes | None" = None,
    built: Built = None,
    weight: Weight = DEFAULT_WEIGHT,
    step: int | None = None,
) -> "Axes":
    """Draw the graph and the chosen edges, with a thin straight line between the ends of each pair.

    Positions come from `pos`, from the nodes' `pos`, `x`/`y` or `Longitude`/`Latitude`, or from a layout.

    >>> plot_steiner_forest([(0, 1), (1, 2)], [(0, 2)], title="A path").get_title()
    'A path'
    """
    network = Network(graph, None, None, built=built)
    ends = np.array(list(map(SteinerForest(network).nodes_of, each_pair(pairs))), np.int64).reshape(-1, 2)
    drawn = shown(network, result, advice, fractional, step=step)
    numbers = np.arange(len(ends)) if step is None else np.array([step])
    ends = ends[numbers]
    is_declined = np.isin(numbers, drawn.declined)
    canvas = Canvas(ax, positions(graph, network.nodes, network.ends, pos))
    draw_edges(canvas, network.ends, drawn, network.built)
    canvas.lines(ends[~is_declined], GROUP_COLOURS[0], 0.5)
    canvas.lines(ends[is_declined], DECLINED, 0.5)
    canvas.dots(ends[~is_declined].ravel(), GROUP_COLOURS[0], 60, "pairs", edgecolors="black", linewidths=0.5)
    canvas.crosses(ends[is_declined].ravel())
    label_edges(canvas, network.ends, costs_to_show(graph, network, weight, result), drawn)
    mark_cuts(canvas, network.ends, drawn)
    return canvas.finish(list(network.nodes.items), drawn.titled(title))

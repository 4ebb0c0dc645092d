"""Draw a vertex cover."""

from typing import TYPE_CHECKING

from pdla_core import Selection
from pdla_core.arguments import AdviceLike, Built, Graph, Points, Requests
from pdla_core.inputs.advice import ForecastModel
from pdla_core.inputs.built import read_built
from pdla_graphs.drawing import ADVICE, BUILT, CHOSEN, DECLINED, FRACTION, MAP, PLAIN, Canvas, layers
from pdla_graphs.intake import DEFAULT_WEIGHT, read_graph
from pdla_graphs.layout import positions
from pdla_graphs.weights import built_flags

from .forecasts import plan_for_edges
from .vertices import index_edges, read_instance

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_vertex_cover(
    graph: Graph,
    result: Selection | None = None,
    *,
    advice: AdviceLike = None,
    fractional: bool = False,
    pos: Points = None,
    title: str | None = None,
    ax: "Axes | None" = None,
    built: Built = None,
    order: Requests | None = None,
) -> "Axes":
    """Draw the graph and the chosen vertices, with the advice and the fractional values where asked.

    Positions come from `pos`, from the nodes' `pos`, `x`/`y` or `Longitude`/`Latitude`, or from a layout.
    To show the edges that were declined, `order` must be that of the run.

    >>> plot_vertex_cover([(0, 1), (1, 2)], advice={1}, title="A path").get_title()
    'A path'
    """
    nodes, edges = read_graph(graph)
    model = ForecastModel(
        "", lambda *given: plan_for_edges(nodes, read_instance(graph, DEFAULT_WEIGHT).costs, *given)
    )
    advised, parts, chosen = layers(nodes, result, advice, fractional, model)
    canvas = Canvas(ax, positions(graph, nodes, edges, pos))
    if len(edges) > MAP:
        canvas.streets(edges)
    else:
        canvas.lines(edges, "#d4d4d4", 0.8)
    if result is not None and result.declined:
        requests = edges if order is None else index_edges(order, nodes)
        canvas.lines(requests[result.declined], DECLINED, 1.4, "declined")
    canvas.dots(advised > 0, ADVICE, 420 * advised[advised > 0], "advice")
    canvas.dots(parts > 0, FRACTION, 240 * parts[parts > 0], "fractional value")
    canvas.dots(chosen == 0, PLAIN, 28, "not chosen" if chosen.any() else None)
    canvas.dots(chosen > 0, CHOSEN, 90, "chosen")
    canvas.dots(read_built(built_flags(graph, built, False), nodes, "vertex"), BUILT, 90, "built", marker="s")
    return canvas.finish(list(nodes.items), result, title)

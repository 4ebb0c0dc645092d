"""Draw a vertex cover or a set cover."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pdla_core.arguments import AdviceLike, Built, Drawn, Graph, Points, Requests, Values
from pdla_core.arrays import Array
from pdla_core.inputs.advice import ForecastModel
from pdla_core.inputs.built import read_built
from pdla_core.inputs.labels import labelled_costs
from pdla_graphs.drawing import (
    ADVICE,
    BUILT,
    CHOSEN,
    DECLINED,
    GROUP_COLOURS,
    MAP,
    NAMED,
    PLAIN,
    Canvas,
)
from pdla_graphs.intake import DEFAULT_WEIGHT, read_graph
from pdla_graphs.layout import positions
from pdla_graphs.shown import shown
from pdla_graphs.weights import built_flags

from .elements import incidence
from .forecasts import plan_for_edges, plan_for_elements
from .vertices import index_edges, read_instance

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_vertex_cover(
    graph: Graph,
    result: Drawn = None,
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
    drawn = shown(nodes, result, advice, fractional, model)
    advised, chosen = drawn.advised, drawn.chosen
    canvas = Canvas(ax, positions(graph, nodes, edges, pos))
    if len(edges) > MAP:
        canvas.streets(edges)
    else:
        canvas.lines(edges, "#d4d4d4", 0.8)
    if drawn.declined:
        requests = edges if order is None else index_edges(order, nodes)
        canvas.lines(requests[drawn.declined], DECLINED, 1.4, "declined")
    canvas.dots(advised > 0, ADVICE, 420 * advised[advised > 0], "advice")
    canvas.fraction_dots(drawn.parts, 240)
    canvas.dots(chosen == 0, PLAIN, 28, "not chosen" if chosen.any() else None)
    canvas.dots(chosen > 0, CHOSEN, 90, "chosen")
    canvas.dots(read_built(built_flags(graph, built, False), nodes, "vertex"), BUILT, 90, "built", marker="s")
    return canvas.finish(list(nodes.items), drawn.titled(title))


def _first_holder(memberships: Array, is_held: Array, elements: int) -> Array:
    """Return for each element the first set that holds it and is held, or −1."""
    holder = np.full(elements, -1)
    held = memberships[is_held[memberships[:, 0]]][::-1]
    holder[held[:, 1]] = held[:, 0]
    return holder


def plot_set_cover(
    costs: Values,
    elements: Requests,
    result: Drawn = None,
    *,
    advice: AdviceLike = None,
    fractional: bool = False,
    title: str | None = None,
    ax: "Axes | None" = None,
    built: Built = None,
) -> "Axes":
    """Draw the sets in a row above the elements, with a line from each element to the sets that hold it.

    Lines to chosen sets are dark. Of a large instance only one such line is drawn for each element. A small
    one shows the sets' costs, and the elements' numbers.

    >>> plot_set_cover({"a": 3, "b": 1}, [["a", "b"]], ["b"], title="Two sets").get_title()
    'Two sets'
    """
    sets, prices = labelled_costs(costs, "set")
    matrix = incidence(elements, sets).tocoo()
    count = matrix.shape[0]
    memberships = np.column_stack([matrix.col, matrix.row])
    drawn = shown(
        sets, result, advice, fractional, ForecastModel("", partial(plan_for_elements, sets, prices))
    )
    is_built = np.zeros(len(sets))
    is_built[read_built(built, sets, "set")] = 1.0
    is_held = np.maximum(drawn.chosen, is_built) > 0

    # Each element lies under the set that covers it, or else under the middle of its sets.
    holder = _first_holder(memberships, is_held, count)
    middle = np.bincount(matrix.row, matrix.col, count) / np.maximum(
        np.bincount(matrix.row, minlength=count), 1
    )
    rank = np.argsort(np.lexsort((middle, np.where(holder >= 0, holder, middle))))
    above = np.column_stack([(np.arange(len(sets)) + 0.5) / max(len(sets), 1), np.ones(len(sets))])
    below = np.column_stack([(rank + 0.5) / max(count, 1), np.zeros(count)])
    canvas = Canvas(ax, np.concatenate([above, below]))

    if len(memberships) > MAP:
        memberships = memberships[holder[memberships[:, 1]] == memberships[:, 0]]
    lines = memberships + np.array([0, len(sets)])
    canvas.lines(lines[~is_held[lines[:, 0]]], "#d4d4d4", 0.8)
    canvas.lines(lines[is_held[lines[:, 0]]], "#7f9cba", 1.2, "covered by")
    canvas.dots(slice(len(sets), None), GROUP_COLOURS[0], 30, "element")
    canvas.crosses(len(sets) + np.array(drawn.declined, int))
    canvas.sites(drawn, is_built, "chosen", "not chosen")
    if len(sets) + count > NAMED:
        return canvas.finish([], drawn.titled(title))
    names = [f"{label}: {price:.3g}" for label, price in zip(sets.items, prices, strict=True)]
    return canvas.finish([*names, *range(count)], drawn.titled(title))

"""Draw a graph's edges: what is advised, bought in part and chosen, what each costs, and a step's cuts."""

import warnings
from typing import Any

import numpy as np

from pdla_core import InputError, Selection
from pdla_core.arrays import Array
from pdla_core.results import labels_of
from pdla_graphs.drawing import ADVICE, BUILT, CHOSEN, DECLINED, MAP, NAMED, PLAIN, Canvas
from pdla_graphs.intake import DEFAULT_WEIGHT
from pdla_graphs.shown import Shown

from .network import Network

CUTS = 6  # Of a step's distinct cuts, the first so many are marked.


def draw_edges(canvas: Canvas, ends: Array, shown: Shown, built: Array) -> None:
    """`shown` may have entries for more edges than `ends`, such as those that tie several roots together."""
    advised, parts, chosen = (values[: len(ends)] for values in (shown.advised, shown.parts, shown.chosen))
    if len(ends) > MAP:
        canvas.streets(ends)
    else:
        canvas.lines(ends, "#cfcfcf", 0.9)
    canvas.lines(ends[advised > 0], ADVICE, 7 * advised[advised > 0], "advice")
    canvas.fraction_lines(ends, parts)
    canvas.lines(ends[built], BUILT, 1.6, "built")
    canvas.lines(ends[chosen > 0], CHOSEN, 2.6, "chosen")
    if len(ends) <= MAP:
        canvas.dots(slice(None), PLAIN, 12)


def costs_to_show(graph: Any, network: Network, weight: Any, result: Any) -> Array | None:
    """Return the costs of a small graph's edges: by `weight`, as the run had them, or as the graph has them.

    A graph that is large, or whose costs are unknown or all 1, gets None.
    """
    if len(network) > NAMED:
        return None
    of_the_run = labels_of(result) if isinstance(result, Selection) else None
    if weight is not DEFAULT_WEIGHT:
        priced = Network(graph, None, weight)
    elif isinstance(of_the_run, Network):
        priced = of_the_run
    else:
        try:
            with warnings.catch_warnings(action="error"):  # A cost that would be a guess is not shown.
                priced = Network(graph, None, DEFAULT_WEIGHT)
        except (InputError, UserWarning):
            return None
    places = priced.find_each(network.names(np.arange(len(network) - network.ties)))
    costs = priced.costs[places]
    return None if (places < 0).any() or (costs == 1).all() else costs


def label_edges(canvas: Canvas, ends: Array, costs: Array | None, shown: Shown) -> None:
    """Write on each edge of a small graph its cost, and under that any fraction."""
    if len(ends) > NAMED:
        return
    for e, middle in enumerate(canvas.points[ends].mean(axis=1)):
        lines = [] if costs is None else [f"{costs[e]:.3g}"]
        if shown.parts[e]:
            lines.append(f"x = {shown.parts[e]:.2f}")
        if lines:
            canvas.text(middle, "\n".join(lines), fontsize=8, color="#333333")


def mark_cuts(canvas: Canvas, ends: Array, shown: Shown) -> None:
    """Put each cut's number on its edges. A cut that was covered several times is marked once."""
    cuts = list(dict.fromkeys(tuple(sorted(cut[cut < len(ends)].tolist())) for cut in shown.cuts))
    numbers_on: dict[int, list[str]] = {}
    for number, cut in enumerate(cuts[:CUTS], 1):
        for e in cut:
            numbers_on.setdefault(e, []).append(str(number))
    tag = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": DECLINED}
    for e, numbers in numbers_on.items():
        tail, head = canvas.points[ends[e]]
        canvas.text(0.24 * tail + 0.76 * head, " ".join(numbers), color=DECLINED, fontweight="bold", bbox=tag)
    if cuts:
        which = f"the first {CUTS} of {len(cuts)} cuts" if len(cuts) > CUTS else "cut"
        canvas.ax.scatter([], [], facecolors="white", edgecolors=DECLINED, marker="s", label=which)

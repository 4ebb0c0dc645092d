"""Draw group Steiner trees, multicast trees and facility assignments."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy.sparse.csgraph import connected_components

from pdla_core.arguments import AdviceLike, Built, Drawn, Graph, Label, Points, Requests, Values, Weight
from pdla_core.arrays import Array
from pdla_core.inputs.advice import ForecastModel
from pdla_core.inputs.built import read_built
from pdla_core.inputs.forecast import ForecastPlan
from pdla_core.inputs.labels import Labels, labelled_costs
from pdla_core.inputs.requests import each_request
from pdla_core.inputs.rows import Rows
from pdla_graphs.drawing import (
    GROUP_COLOURS,
    GROUP_MARKERS,
    Canvas,
    plain,
)
from pdla_graphs.intake import DEFAULT_WEIGHT, link_matrix
from pdla_graphs.layout import positions
from pdla_graphs.shown import shown
from pdla_graphs.weights import built_flags

from .edge_drawing import costs_to_show, draw_edges, label_edges, mark_cuts
from .facilities.clients import each_client, links_of
from .facilities.forecasts import plan_for_clients
from .facilities.result import FacilityResult
from .groups import each_group
from .multicast.trees import Trees
from .network import Network
from .planning.forecasts import plan_for_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LISTED = 7  # Groups get an entry each in the legend if there are at most this many.


def _draw_groups(
    canvas: Canvas, numbered: dict[int, Array], held: Array, roots: list[int], noun: str, declined: list[int]
) -> None:
    """Draw these groups. Members that the bought edges reach are drawn larger, with an outline."""
    groups = list(numbered.values())
    piece = connected_components(link_matrix(held, len(canvas.points)), directed=False)[1]
    on_tree = np.isin(piece, piece[roots])
    styles = len(GROUP_COLOURS) * len(GROUP_MARKERS)
    if len(groups) <= LISTED:
        kinds = [(members, f"{noun} {i}") for i, members in numbered.items()]
    elif all(len(members) == 1 for members in groups):
        kinds = [(np.concatenate(groups), f"{len(groups):,} terminals")]
    else:
        label = f"{len(groups):,} {noun}s, by colour and shape"
        kinds = [
            (np.concatenate(groups[i::styles]), "" if i else label) for i in range(min(styles, len(groups)))
        ]
    spare = 55 if sum(map(len, groups)) < 1000 else 15  # Many members must not hide the tree.
    for reached, area in ((False, spare), (True, 130)):
        for i, (members, label) in enumerate(kinds):
            colour = GROUP_COLOURS[i % len(GROUP_COLOURS)]
            marker = GROUP_MARKERS[i % len(GROUP_MARKERS)]
            style: dict[str, Any] = {"marker": marker, "edgecolors": "black", "linewidths": 0.6 * reached}
            named = label if label and reached == on_tree[members].any() else None
            canvas.dots(members[on_tree[members] == reached], colour, area, named, **style)
    canvas.crosses(np.concatenate([np.empty(0, int), *(numbered[i] for i in declined if i in numbered)]))
    canvas.dots(
        roots, "black", 260 / canvas.scale**1.2, "root", marker="*", edgecolors="white", linewidths=0.6
    )


def _groups_shown(groups: list[Array], step: int | None) -> dict[int, Array]:
    """Return all the groups by their numbers, or just that of a step."""
    return {i: members for i, members in enumerate(groups) if step in (None, i)}


def plot_group_steiner(
    tree: Graph,
    groups: Requests,
    result: Drawn = None,
    *,
    advice: AdviceLike = None,
    fractional: bool = False,
    root: Label = None,
    pos: Points = None,
    title: str | None = None,
    ax: "Axes | None" = None,
    roots: Iterable[Label] | None = None,
    built: Built = None,
    weight: Weight = DEFAULT_WEIGHT,
    step: int | None = None,
) -> "Axes":
    """Draw the graph, its root, the groups and the chosen edges, with the advice and fractions where asked.

    Positions come from `pos`, from the nodes' `pos`, `x`/`y` or `Longitude`/`Latitude`, or from a layout.
    A graph of at most 40 edges shows their costs and fractions.

    >>> plot_group_steiner([(0, 1), (1, 2)], [{2}], root=0, title="A path").get_title()
    'A path'
    """
    network = Network(tree, root, None, roots, built)
    ends = network.ends[: len(network) - network.ties]
    held = read_built(built_flags(tree, built, True), network, "edge")
    members = [
        network.nodes.find_all(group, f"group {i}", "vertex") for i, group in enumerate(each_group(groups))
    ]

    def plan_for(*forecast_and_plan: Any) -> ForecastPlan:
        costs = Network(tree, root, weight, roots, built).costs
        return plan_for_groups(network, costs, *forecast_and_plan)

    drawn = shown(network, result, advice, fractional, ForecastModel("", plan_for), step)
    top = network.root if network.is_tree else None
    canvas = Canvas(ax, positions(tree, network.nodes, network.ends, pos, top))
    draw_edges(canvas, ends, drawn, held)
    joined = np.vstack([ends[drawn.chosen[: len(ends)] > 0], ends[held]])
    _draw_groups(
        canvas, _groups_shown(members, step), joined, network.roots.tolist(), "group", drawn.declined
    )
    label_edges(canvas, ends, costs_to_show(tree, network, weight, result), drawn)
    mark_cuts(canvas, ends, drawn)
    return canvas.finish(list(network.nodes.items), drawn.titled(title))


def plot_multicast(
    trees: Iterable[Graph] | Mapping[Any, Graph],
    clients: Requests,
    result: Drawn = None,
    *,
    advice: AdviceLike = None,
    fractional: bool = False,
    roots: Iterable[Label] | None = None,
    title: str | None = None,
    ax: "Axes | None" = None,
    built: Built = None,
    step: int | None = None,
) -> "Axes":
    """Draw the trees side by side, with the places where each client may join and the chosen edges.

    >>> plot_multicast({"fibre": [("f", "a")]}, ["a"], title="One tree").get_title()
    'One tree'
    """
    forest = Trees(trees, roots, None)
    first = np.cumsum([0, *(len(network.nodes) for network in forest.networks)])
    across = int(np.ceil(np.sqrt(len(forest.networks))))
    points = []
    ends = []
    corners = []
    for t, network in enumerate(forest.networks):
        own = positions(
            cast(Any, trees)[forest.keys.name(t)], network.nodes, network.ends, None, network.root
        )
        corners.append(1.2 * np.array([t % across, -(t // across)]))
        middle = (own.min(axis=0) + own.max(axis=0)) / 2
        points.append((own - middle) / (np.ptp(own, axis=0).max() or 1.0) + 0.5 + corners[-1])
        ends.append(network.ends + first[t])
    places = [
        forest.places(client, f"client {i}") for i, client in enumerate(each_request(clients, "clients"))
    ]
    drawn = shown(forest, result, advice, fractional, step=step)
    canvas = Canvas(ax, np.concatenate(points))
    edges = np.concatenate(ends)
    held = read_built(built, forest, "edge")
    draw_edges(canvas, edges, drawn, held)
    groups = [np.array([first[t] + node for t, node in options], int) for options in places]
    tops = [first[t] + network.root for t, network in enumerate(forest.networks)]
    joined = np.vstack([edges[drawn.chosen > 0], edges[held]])
    _draw_groups(canvas, _groups_shown(groups, step), joined, tops, "client", drawn.declined)
    mark_cuts(canvas, edges, drawn)
    for key, (x, y) in zip(forest.keys.items, corners, strict=True):
        canvas.ax.text(x + 0.5, y - 0.08, plain(f"tree {key}"), ha="center", fontsize=9)
        canvas.ax.update_datalim([(x + 0.5, y - 0.08)])  # Text alone would not keep the legend off it.
    return canvas.finish(
        [node for network in forest.networks for node in network.nodes.items], drawn.titled(title)
    )


def _nearest(links: Rows, is_open: Array) -> int:
    """Return the open site that is cheapest for a client to reach, or −1."""
    costs = np.where(is_open[links.indices], links.coefs, np.inf)
    return int(links.indices[costs.argmin()]) if np.isfinite(costs).any() else -1


def plot_facility_location(
    costs: Values,
    clients: Requests,
    result: Drawn = None,
    *,
    advice: AdviceLike = None,
    fractional: bool = False,
    pos: Points = None,
    client_pos: Points = None,
    title: str | None = None,
    ax: "Axes | None" = None,
    built: Built = None,
) -> "Axes":
    """Draw each client joined to its facility: on a map with `pos` and `client_pos`, or else in two rows.

    >>> plot_facility_location([2, 9], [[1, 1]], title="Two sites").get_title()
    'Two sites'
    """
    facilities, opening = labelled_costs(costs, "facility")
    table = [
        links_of(client, facilities, f"client {i}")
        for i, client in enumerate(each_client(clients, facilities))
    ]
    count = len(facilities)
    no_edges = np.empty((0, 2), int)
    model = ForecastModel("", partial(plan_for_clients, facilities, opening))
    drawn = shown(facilities, result, advice, fractional, model)
    held = np.zeros(count)
    held[read_built(built, facilities, "facility")] = 1.0
    is_open = np.maximum(drawn.chosen, held) > 0
    if isinstance(result, FacilityResult):
        assigned = facilities.find_each(result.assignments)
    else:  # A plain list says only what is open, so each client goes to the nearest of those.
        assigned = np.array([] if result is None else [_nearest(links, is_open) for links in table], int)
    if pos is not None and client_pos is not None:
        sites = positions(None, facilities, no_edges, pos)
        homes = positions(None, Labels(range(len(table))), no_edges, client_pos)
    else:
        anywhere = np.ones(count, bool)
        nearest = assigned if len(assigned) == len(table) else [_nearest(links, anywhere) for links in table]
        rank = np.argsort(np.argsort(nearest, kind="stable"))
        sites = np.column_stack([(np.arange(count) + 0.5) / max(count, 1), np.ones(count)])
        homes = np.column_stack([(rank + 0.5) / max(len(table), 1), np.zeros(len(table))])
    canvas = Canvas(ax, np.concatenate([sites, homes]))
    links = np.column_stack([assigned, count + np.arange(len(assigned))])
    canvas.lines(links[assigned >= 0], "#7f9cba", 1.0, "assignment")
    canvas.dots(slice(count, None), GROUP_COLOURS[0], 30, "client")
    canvas.crosses(links[assigned < 0, 1])
    canvas.sites(drawn, held, "open", "closed")
    return canvas.finish(list(facilities.items), drawn.titled(title))

"""`pdla demo`: a real network, with yesterday's demand as the forecast for today's; then a roll-out."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdla_cli.output.pictures import draw, rendered
from pdla_cli.output.terminal import print_table, printable
from pdla_cli.report.page import write_report
from pdla_cli.report.replay import Run
from pdla_core import Selection
from pdla_core.arrays import Array
from pdla_core.inputs.checks import check_seed
from pdla_core.storage.files import write_bytes
from pdla_datasets import Instance, topohub_network
from pdla_graphs.drawing import ADVICE, CHOSEN, GROUP_COLOURS, PLAIN, Canvas
from pdla_graphs.layout import positions
from pdla_graphs.shown import shown
from pdla_learn import optimum, solve
from pdla_learn.progress import working
from steiner_pdla.network import Network

from .demo_roll_out import show_roll_out

DAYS, GROUPS, GROUP_SIZE = 15, 30, 5
KINDS = ("no advice", "yesterday's optimum", "bad advice")
CHURN = 0.1  # the part of today's requests that yesterday did not have


def _customer_days(network: nx.Graph, rng: np.random.Generator) -> list[Instance]:
    """Each customer has a few sites, and one of them must be joined to the best connected router."""
    root = max(network, key=network.degree)
    before, _ = nx.dijkstra_predecessor_and_distance(network, root)
    tree = nx.Graph(root=root)
    tree.add_nodes_from((v, network.nodes[v]) for v in before)
    tree.add_edges_from((up[0], v, network[up[0]][v]) for v, up in before.items() if up and v != root)
    sites = list(tree)
    new = int(CHURN * GROUPS)
    size = min(GROUP_SIZE, len(sites))
    groups = [[sites[i] for i in rng.choice(len(sites), size, replace=False)] for _ in range(GROUPS + new)]
    days = groups[:GROUPS], [groups[new + i] for i in rng.permutation(GROUPS)]
    return [Instance("group_steiner", day, graph=tree, root=root) for day in days]


def _link_days(network: nx.Graph, rng: np.random.Generator) -> list[Instance]:
    """Each link needs a monitor at one end. A monitor's cost is random."""
    graph = network.copy()
    nx.set_node_attributes(
        graph, dict(zip(graph, rng.uniform(1, 10, len(graph)).tolist(), strict=True)), "weight"
    )
    links = list(graph.edges())
    today = [links[i] for i in rng.permutation(len(links))]
    return [
        Instance("vertex_cover", day, graph=graph)
        for day in ([e for e in today if rng.random() > CHURN], today)
    ]


class Day(NamedTuple):
    instance: Instance
    advice: list[Any]  # as in KINDS
    results: list[Selection]
    costs: Array  # for each of KINDS: ours, greedy's, blind trust's and the optimum

    @property
    def ratios(self) -> Array:
        ours, greedy, blind, best = self.costs.T
        return np.column_stack([_ratio(ours, best), _ratio(ours, greedy), _ratio(blind, best)])


def _ratio(cost: Array, other: Array) -> Array:
    return np.divide(cost, other, out=np.ones(len(cost)), where=other > 0)


def _live(yesterday: Instance, today: Instance, bad: set[Any]) -> Day:
    best = optimum(today).cost
    greedy = solve(today, method="greedy").cost
    advice = [None, optimum(yesterday), bad]
    results = [solve(today, each) for each in advice]
    blind = [solve(today, each, method="follow").cost for each in advice]
    costs = [[result.cost, greedy, cost, best] for result, cost in zip(results, blind, strict=True)]
    return Day(today, advice, results, np.array(costs))


def _draw_tree(today: Instance, result: Selection, advice: Any, title: str, ax: Axes) -> None:
    """Plainer than `plot_group_steiner`: all customers look alike."""
    network = Network(today.graph, today.root, None)
    drawn = shown(network, result, advice, fractional=False)
    advised, chosen = drawn.advised, drawn.chosen
    sites = network.nodes.find_all(set().union(*today.requests), "the groups", "vertex")
    canvas = Canvas(ax, positions(today.graph, network.nodes, network.ends))
    canvas.lines(network.ends, "#c8c8c8", 1.0, "links")
    canvas.lines(network.ends[advised > 0], ADVICE, 8, "advice")
    canvas.lines(network.ends[chosen > 0], CHOSEN, 3, "bought")
    canvas.dots(sites, PLAIN, 45, "customers' sites")
    canvas.dots(np.intersect1d(sites, network.ends[chosen > 0]), GROUP_COLOURS[0], 110, "sites joined")
    canvas.dots([network.root], "black", 600, marker="*", edgecolors="white", linewidths=0.6)
    canvas.finish(list(network.nodes.items), drawn.titled(title))


def _show(title: str, live: Callable[[], Day], painter: Callable[..., None], path: Path) -> Day:
    """The table has the means over all days, and the picture the day that is nearest to them."""
    with working("solving"):
        days = [live() for _ in range(DAYS)]
        means = np.mean([day.ratios for day in days], axis=0)
        typical = min(days, key=lambda day: np.abs(day.ratios - means)[:, 0].sum())
        figure = Figure(figsize=(16, 5.3), layout="constrained")
        for i, ax in enumerate(figure.subplots(1, 3)):
            caption = f"{KINDS[i]}: {typical.ratios[i, 0] - 1:.0%} above the optimum"
            painter(typical.instance, typical.results[i], typical.advice[i], caption, ax)
            ax.title.set_fontsize(15)
        figure.suptitle(f"{title}: the most typical of {DAYS} days\n", fontsize=12)
        content = rendered(figure, path)
    write_bytes(path, content)
    print(f"\n{title}: means over {DAYS} days")
    rows = [[kind, *(f"{ratio:.2f}" for ratio in row)] for kind, row in zip(KINDS, means, strict=True)]
    print_table(rows, ["advice", "cost / optimum", "cost / greedy", "blind trust / optimum"])
    print(f"picture: {printable(path)}")
    return typical


def _report(day: Day, path: Path) -> None:
    """The day that the picture shows, advised by the day before."""
    instance = replace(day.instance, name="a day of customers")
    result = day.results[1]
    figures = {name: getattr(result, name) for name in ("cost", "lower_bound", "requests")}
    run = Run(instance, result, day.advice[1], [(result.requests, result.lower_bound)], day.results[0].cost)
    write_report(path, run, figures | {"optimum": day.costs[1, 3], "optimum_proved": True})
    print(f"report: {printable(path)}")


def run_demo(folder: Path, key: str, seed: int) -> None:
    network = topohub_network(key)
    rng = np.random.default_rng(check_seed(seed))
    folder.mkdir(parents=True, exist_ok=True)
    print(f"topohub {printable(key)}: {len(network)} nodes, {network.number_of_edges()} links", flush=True)

    def customers() -> Day:
        yesterday, today = _customer_days(network, rng)
        distance, route = nx.single_source_dijkstra(today.graph, today.root)
        farthest = (max(group, key=distance.get) for group in today.requests)
        return _live(yesterday, today, {edge for site in farthest for edge in pairwise(route[site])})

    def links() -> Day:
        yesterday, today = _link_days(network, rng)
        return _live(yesterday, today, {v for v, cost in today.graph.nodes(data="weight") if cost > 5.5})

    title = f"Join one of {GROUP_SIZE} sites for each of {GROUPS} customers"
    _report(_show(title, customers, _draw_tree, folder / "group_steiner.png"), folder / "report.html")
    _show("Put a monitor on one end of each link", links, draw, folder / "vertex_cover.png")
    print()
    show_roll_out(folder, seed)

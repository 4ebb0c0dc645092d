"""The demo's roll-out: orders come in turn in a made-up town, which is dense in two places."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pdla_cli.output.money import money_figures
from pdla_cli.output.pictures import rendered
from pdla_cli.output.terminal import print_table, printable
from pdla_cli.output.words import amount_text, outcome_text
from pdla_cli.report.page import write_report
from pdla_cli.report.replay import Run
from pdla_core import Premises, Selection
from pdla_core.arrays import Array
from pdla_core.storage.files import write_bytes
from pdla_datasets import Instance
from pdla_datasets.maps.premises import Addresses
from pdla_datasets.maps.spatial import POINT, SpatialNetwork
from pdla_datasets.maps.systems import FLAT
from pdla_graphs.array_graph import ArrayGraph
from pdla_graphs.drawing import CHOSEN, GROUP_COLOURS, Canvas
from pdla_learn import optimum, solve
from pdla_learn.progress import working

CORNERS, BLOCK, PLOTS = 9, 150.0, 3  # along each side; metres between them; edges between them
HOUSES, TAKE_UP, COST_PER_METRE, REVENUE = 450, 0.4, 100.0, 4500.0


def _streets(rng: np.random.Generator) -> SpatialNetwork:
    """Return a bent grid of numbered streets and avenues."""
    corner = np.arange(CORNERS**2).reshape(CORNERS, CORNERS)
    xy = list(BLOCK * (np.argwhere(corner >= 0) + rng.uniform(-0.22, 0.22, (corner.size, 2))))
    ends = list[tuple[int, int]]()
    features = list[int]()
    for feature, line in enumerate([*corner, *corner.T]):
        for first, last in zip(line, line[1:], strict=False):
            path = [first, *range(len(xy), len(xy) + PLOTS - 1), last]
            xy += list(np.linspace(xy[first], xy[last], PLOTS + 1)[1:-1])
            ends += zip(path, path[1:], strict=False)
            features += [feature] * PLOTS
    places = np.array(xy)
    edges = np.array(ends)
    lengths = np.linalg.norm(places[edges[:, 0]] - places[edges[:, 1]], axis=1)
    names = [f"{kind} {number + 1}" for kind in ("Avenue", "Street") for number in range(CORNERS)]
    spatial = SpatialNetwork(FLAT, range(len(places)), places, FLAT.in_space(places), edges, lengths)
    spatial.costs = COST_PER_METRE * lengths
    spatial.features = np.array(features)
    spatial.columns = {"name": names}
    return spatial


def _town(rng: np.random.Generator) -> tuple[Instance, Array]:
    """With its orders, and their nodes."""
    spatial = _streets(rng)
    middle = CORNERS**2 // 2
    suburb = spatial.xy[CORNERS + 1]
    density: Any = 0.03 + sum(
        np.exp(-((np.linalg.norm(spatial.xy - centre, axis=1) / width) ** 2))
        for centre, width in ((spatial.xy[middle + CORNERS + 1], 260), (suburb, 150))
    )
    houses = rng.choice(len(spatial.xy), HOUSES, p=density / density.sum())
    places = spatial.xy[houses] + rng.uniform(-14, 14, (HOUSES, 2))
    asking = rng.permutation(HOUSES)[: round(TAKE_UP * HOUSES)]
    graph = ArrayGraph(spatial.nodes, spatial.ends, {"weight": spatial.costs}, {"pos": spatial.xy})
    groups = houses[:, None].tolist()
    town = Instance("group_steiner", [groups[i] for i in asking], graph=graph, root=middle, penalty=REVENUE)
    town.name = "a made-up town"
    town.chart = spatial
    town.currency = "EUR"
    town.premises = Premises(groups, TAKE_UP, REVENUE)
    town.addresses = Addresses(places, places, None)
    town.points = np.zeros(len(asking), POINT)
    town.points["xy"] = places[asking]
    town.points["row"] = asking
    return town, houses[asking]


def _picture(town: Instance, nodes: Array, results: dict[str, Selection], path: Path) -> bytes:
    figure = Figure(figsize=(16, 4.9), layout="constrained")
    for ax, (name, result) in zip(figure.subplots(1, len(results)), results.items(), strict=True):
        canvas = Canvas(ax, town.chart.xy)
        canvas.lines(town.chart.ends, "#c8c8c8", 1.0, "streets")
        canvas.lines(np.array(result.chosen, int).reshape(-1, 2), CHOSEN, 2.5, "built")
        canvas.dots(np.delete(nodes, result.declined), GROUP_COLOURS[0], 30, "joined")
        canvas.crosses(nodes[result.declined])
        canvas.dots([town.root], "black", 300, marker="*", edgecolors="white", linewidths=0.6)
        outcome = outcome_text(town, money_figures(town, result)["profit"])
        canvas.finish(list(town.chart.nodes), f"{name}\n{outcome}")
    return rendered(figure, path)


def show_roll_out(folder: Path, seed: int) -> None:
    town, nodes = _town(np.random.default_rng(seed))
    with working("solving"):
        results = {
            "join who pays their own way": solve(town, method="greedy"),
            "join everyone": solve(town, method="greedy", penalty=np.inf),
            "steiner-pdla, given the premises": (ours := solve(town)),
            "with hindsight": optimum(town, time_limit=2),
        }
        write_bytes(picture := folder / "roll_out.png", _picture(town, nodes, results, picture))
        figures = {name: getattr(ours, name) for name in ("cost", "lower_bound", "requests")}
        run = Run(town, ours, None, [(ours.requests, ours.lower_bound)])
        write_report(page := folder / "roll_out.html", run, figures | money_figures(town, ours))
    print(f"A roll-out in a made-up town: {len(nodes)} of {HOUSES} premises order, one at a time")
    rows = [
        [
            name,
            len(nodes) - len(result.declined),
            *(amount_text(town, v) for v in money_figures(town, result).values()),
        ]
        for name, result in results.items()
    ]
    print_table(rows, ["decision", "joined", "revenue", "spent", "profit"])
    print(f"picture: {printable(picture)}\nreport: {printable(page)}\n")

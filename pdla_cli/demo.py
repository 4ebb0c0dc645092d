"""`pdla demo`: a real network, yesterday's demand as the forecast, and today's arriving one at a time."""

from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

from pdla_core.inputs.checks import check_seed
from pdla_core.storage.files import write_bytes
from pdla_datasets import Instance, topohub_network
from pdla_learn import optimum, solve

from .pictures import draw, rendered
from .terminal import print_table, printable, working

GROUPS, GROUP_SIZE = 30, 5
CHURN = 0.1  # the part of today's requests that yesterday did not have


def _customer_days(network: nx.Graph, rng: np.random.Generator) -> list[Instance]:
    """Each customer has a few sites, and one of them must be joined to the best connected router."""
    root = max(network, key=network.degree)
    before, _ = nx.dijkstra_predecessor_and_distance(network, root)
    tree = nx.Graph(root=root)
    tree.add_nodes_from((v, network.nodes[v]) for v in before)
    tree.add_edges_from((up[0], v, network[up[0]][v]) for v, up in before.items() if up and v != root)
    sites, new = list(tree), int(CHURN * GROUPS)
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


def _show(title: str, days: list[Instance], bad: set[Any], path: Path) -> None:
    yesterday, today = days
    figure, rows = Figure(figsize=(18, 6.6), layout="constrained"), []
    with working("solving"):
        best, greedy = optimum(today).cost, solve(today, method="greedy").cost
        kinds = {"no advice": None, "yesterday's optimum": optimum(yesterday), "bad advice": bad}
        for (kind, advice), ax in zip(kinds.items(), figure.subplots(1, 3), strict=True):
            result, blind = solve(today, advice), solve(today, advice, method="follow").cost
            ratios = [
                f"{a / b:.2f}" if b else "-"
                for a, b in ((result.cost, best), (result.cost, greedy), (blind, best))
            ]
            rows.append([kind, result.cost, *ratios])
            draw(today, result, advice, f"{kind}: {ratios[0]} × the optimum", ax)
        figure.suptitle(title)
        content = rendered(figure, path)
    write_bytes(path, content)
    print(f"\n{title}: optimum {printable(best)}, greedy {printable(greedy)}")
    print_table(rows, ["advice", "cost", "/ optimum", "/ greedy", "blind trust / optimum"])
    print(f"picture: {printable(path)}")


def run_demo(folder: Path, key: str, seed: int) -> None:
    network, rng = topohub_network(key), np.random.default_rng(check_seed(seed))
    folder.mkdir(parents=True, exist_ok=True)
    print(f"topohub {printable(key)}: {len(network)} nodes, {network.number_of_edges()} links", flush=True)
    days = _customer_days(network, rng)
    title = f"Group Steiner on the shortest-path tree, {GROUPS} groups"
    _show(title, days, {edge for edge in days[1].labels if rng.random() < 0.7}, folder / "group_steiner.png")
    days = _link_days(network, rng)
    dear = {v for v, cost in days[1].graph.nodes(data="weight") if cost > 5.5}
    _show("Vertex cover", days, dear, folder / "vertex_cover.png")

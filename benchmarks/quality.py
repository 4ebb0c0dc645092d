"""Mean cost over the optimum, at λ = 0.1, for the default method and its rivals."""

import networkx as nx
import numpy as np

import networks
import workloads as work
from pdla_core import LowRank
from pdla_core.inputs.options import METHODS
from pdla_datasets import Instance, topohub_network
from pdla_graphs.adjacency_kernel import adjacency
from pdla_learn import learn_advice, optimum, solve, tune_lam
from setcover_pdla import online_set_cover
from steiner_pdla import online_group_steiner
from steiner_pdla.graphs.embedding import embed
from steiner_pdla.network import Network
from workloads import mean_ratio


def sdp_cases(count=10):
    """100 matrices of rank 2 and size 20, and a demand that grows by rank one for 20 rounds."""
    cases = []
    for rng in map(np.random.default_rng, range(count)):
        matrices = list(map(LowRank, rng.normal(size=(100, 20, 2))))
        demands = list(np.cumsum([np.outer(v, v) for v in rng.normal(size=(20, 20))], axis=0))
        instance = Instance("covering_sdp", demands, costs=1 - rng.random(100), matrices=matrices)
        cases.append(work.case(instance, best := optimum(instance), best, work.dear_half(instance)))
    return cases


def stretches(graph, seed):
    """Distance in the embedding over distance in the graph, for all pairs that are apart."""
    network = Network(graph, None, "weight")
    size = len(network.nodes)
    embedding = embed(adjacency(network.ends, size), network.costs, np.arange(size), network.root, seed)
    tree = nx.Graph()
    tree.add_weighted_edges_from((up, e, embedding.costs[e]) for e, up in enumerate(embedding.parents))
    on_tree = [nx.single_source_dijkstra_path_length(tree, leaf) for leaf in embedding.leaf]
    far, near = (
        np.array([[row[leaf] for leaf in embedding.leaf] for row in on_tree]),
        nx.floyd_warshall_numpy(graph),
    )
    return far[near > 0] / near[near > 0]


def trap_ratios(trap, seeds=range(10), **options):
    costs, rows, best = trap(1000)
    as_sets = [online_set_cover(costs, rows, seed=seed, **options).cost for seed in seeds]
    as_stars = [online_group_steiner(work.as_star(costs), rows, seed=seed, **options).cost for seed in seeds]
    return np.mean(as_sets) / best, np.mean(as_stars) / best


def learnt_ratio(strategy, weeks=range(2, 9)):
    """Oregon-1, with the advice and λ for each week taken from the weeks before it."""
    past, ratios = work.oregon_weeks(), []
    for week in weeks:
        lam = 0.1 if strategy == "auto" else tune_lam(past[:week], strategy).lam
        ratios.append(
            solve(past[week], learn_advice(past[:week], strategy), lam).cost / work.oregon()[week - 1].optimum
        )
    return np.mean(ratios)


def print_rows(name, cases, methods=METHODS, **options):
    for method in methods:
        cells = [
            f"{mean_ratio(cases, kind, method=method, **options):.2f}" for kind in ("none", "good", "junk")
        ]
        panel = f"{work.panel_ratio(cases, method=method, **options):.2f}" if method in METHODS[:2] else ""
        print(f"| {name} | {method} | {' | '.join(cells)} | {panel} |", flush=True)
        name = ""


def print_against_rules():
    kinds = ("none", "good", "drifted", "unrelated", "junk", "misguided")
    print(f"\n| Work | Method | {' | '.join(kinds)} |\n|---|---|{'---|' * len(kinds)}")
    makers = {"Synthetic 500 × 500, fractional": lambda _: work.matrices()} | networks.WORK
    for name, make in makers.items():
        if name.startswith("Roads") and not work.DATA.is_dir():
            continue
        cases = [
            c._replace(advice=c.advice | {"misguided": work.misguided(c.instance)}) for c in make(range(5))
        ]
        for method in METHODS[:2]:
            cells = [
                f"{networks.over_the_best_rule(cases, kind, method):.3f}" if kind in cases[0].advice else ""
                for kind in kinds
            ]
            print(f"| {name} | {method} | {' | '.join(cells)} |", flush=True)
            name = ""
    print()


def main():
    print("| Work | Method | No advice | Good | Junk | Panel |\n|---|---|---|---|---|---|")
    print_rows("Synthetic 500 × 500, fractional", work.matrices())
    print_rows("Random trees", work.trees())
    print_rows("SDP, n = 100, d = 20", sdp_cases())
    if work.DATA.is_dir():
        oregon = [case for seed in range(5) for case in work.oregon(seed)]  # Greedy varies with the costs.
        print_rows("Oregon-1, fractional", oregon, rounding=None)
        print_rows("Oregon-1", oregon)
        ratio = np.mean([networks.local_ratio(case.instance) / case.optimum for case in oregon])
        print("| | local ratio" + f" | {ratio:.2f}" * 3 + " | |")
        print_rows("OR-Library", work.orlib())
        print_rows("Steiner files", work.steiner_files())
    print_against_rules()
    for strategy in ("auto", "last", "mean", "erm") if work.DATA.is_dir() else ():
        print(
            f"Oregon-1, learnt by {strategy!r} (λ is tuned, except for auto): {learnt_ratio(strategy):.3f}",
            flush=True,
        )
    tree, groups = work.late_parent_trap(512)
    for options in ({}, {"method": "direct"}, {"rounding": "randomized"}, {"method": "greedy"}):
        costs = [online_group_steiner(tree, groups, seed=seed, **options).cost for seed in range(10)]
        print(f"late_parent_trap, {options}: mean cost {np.mean(costs):.1f}, at most {max(costs):.1f}")
    for trap in (work.hub_trap, work.suffix_trap):
        for method in ("adaptive", "direct", "greedy"):
            print(
                f"{trap.__name__}, {method}, as sets and as a star:",
                np.round(trap_ratios(trap, method=method), 1),
            )
    for key in ("sndlib/germany50", "topozoo/TataNld", "caida/2024-08/7018"):
        stretch = np.mean([stretches(topohub_network(key), seed).mean() for seed in range(5)])
        print(f"Mean stretch of the embedding on {key}: {stretch:.2f}")


if __name__ == "__main__":
    main()

"""For each problem, one instance whose solutions cover all of several past ones, at the latest costs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from pdla_core import InputError
from pdla_core.sdp.matrices import dense, read_psd
from pdla_datasets import Instance


def _merged(graphs: Sequence[Any]) -> Any:
    """Every node and edge that any of the graphs has, at its latest cost."""
    if all(graph is graphs[-1] for graph in graphs):
        return graphs[-1]
    merged = nx.Graph()
    for graph in graphs:
        merged.add_nodes_from((v, {"weight": cost}) for v, cost in graph.nodes(data="weight", default=1))
        merged.add_weighted_edges_from(
            sorted(graph.edges(data="weight", default=1), key=lambda edge: -edge[2])
        )
        merged.graph |= graph.graph
    return merged


def _by_label(values: Any) -> dict[Any, Any]:
    return dict(values) if hasattr(values, "keys") else dict(enumerate(values))


def _latest_costs(past: list[Instance]) -> dict[Any, Any]:
    return {label: cost for instance in past for label, cost in _by_label(instance.costs).items()}


def _requests(past: list[Instance]) -> list[Any]:
    return [request for instance in past for request in instance.requests]


def _labelled_rows(instance: Instance) -> list[Any]:
    """Rows that name their labels, so that they keep their meaning among other labels."""
    if not sparse.issparse(instance.requests):
        return list(instance.requests)
    labels, rows = instance.labels, sparse.csr_array(instance.requests).tolil()
    return [
        {labels[j]: a for j, a in zip(*row, strict=True) if a}
        for row in zip(rows.rows, rows.data, strict=True)
    ]


def of_sets(past: list[Instance]) -> Instance:
    rows = [row for instance in past for row in _labelled_rows(instance)]
    return replace(past[-1], requests=rows, costs=_latest_costs(past))


def of_rows(past: list[Instance]) -> Instance:
    union = of_sets(past)
    return replace(union, costs=list(union.costs.values()))


def of_graphs(past: list[Instance]) -> Instance:
    return replace(past[-1], requests=_requests(past), graph=_merged([instance.graph for instance in past]))


def of_rooted_graphs(past: list[Instance]) -> Instance:
    last = past[-1]
    root = last.graph.graph.get("root", next(iter(last.graph))) if last.root is None else last.root
    return replace(of_graphs(past), root=root)


def of_forests(past: list[Instance]) -> Instance:
    forests = [_by_label(instance.graph) for instance in past]
    trees = {key: _merged([f[key] for f in forests if key in f]) for forest in forests for key in forest}
    return replace(past[-1], requests=_requests(past), graph=trees)


def of_clients(past: list[Instance]) -> Instance:
    clients = [
        client if hasattr(client, "keys") else dict(zip(instance.labels, client, strict=True))
        for instance in past
        for client in instance.requests
    ]
    return replace(past[-1], requests=clients, costs=_latest_costs(past))


def of_facilities(past: list[Instance]) -> Instance:
    """Openings are paid once, and connections on average."""
    pool = of_clients(past)
    return replace(pool, costs={facility: cost * len(past) for facility, cost in pool.costs.items()})


def of_sdps(past: list[Instance]) -> Instance:
    """Several semidefinite constraints are one, on block-diagonal matrices."""
    last, past = past[-1], [instance for instance in past if len(instance.requests)]
    if any(len(instance.matrices) != len(last.matrices) for instance in past):
        raise InputError("strategy 'erm' needs the same variables in every past SDP")

    def blocks(matrices: list[Any]) -> Any:
        return sparse.block_diag([np.asarray(dense(read_psd(a, "a past matrix", None))) for a in matrices])

    if not past:
        return last
    matrices = [blocks([instance.matrices[j] for instance in past]) for j in range(len(last.matrices))]
    return replace(last, matrices=matrices, requests=[blocks([instance.requests[-1] for instance in past])])

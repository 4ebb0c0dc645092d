"""For each problem, one instance whose solutions cover all of several past ones, at the latest costs."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.labels import labelled_costs
from pdla_core.inputs.terms import PLAIN, Terms
from pdla_core.sdp.matrices import dense, read_psd
from pdla_datasets.instance import Instance, count_of, problem_of, terms_of, with_requests
from pdla_datasets.problems.things import held
from pdla_graphs.array_graph import ArrayGraph
from pdla_graphs.intake import as_graph, attribute, edge_keys, graph_attribute, read_graph
from pdla_graphs.weights import edge_weights, node_weights
from setcover_pdla.elements import read_elements
from steiner_pdla.network import Network


def _is_same(graph: Any, other: Any) -> bool:
    if not (isinstance(graph, ArrayGraph) and isinstance(other, ArrayGraph)):
        return graph is other
    weights = (
        np.array_equal(*(attribute(g, "weight", of_edges) for g in (graph, other)))
        for of_edges in (False, True)
    )
    return graph.nodes == other.nodes and np.array_equal(graph.ends, other.ends) and all(weights)


def _costs_or_ones(read: Callable[[], Array | None], count: int) -> Array:
    """Only one kind of cost is used, and its solver checks it."""
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        if (costs := read()) is not None:
            return costs
    return np.ones(count)


def _merged(graphs: Sequence[Any]) -> Any:
    """Return every node and edge that any of the graphs has, at its latest cost."""
    if all(_is_same(graph, graphs[-1]) for graph in graphs):
        return graphs[-1]
    index = dict[Any, int]()
    prices = dict[Any, float]()
    about = dict[str, Any]()
    links = []
    lengths = []
    for graph in map(as_graph, graphs):
        nodes, ends = read_graph(graph)
        place = np.array([index.setdefault(v, len(index)) for v in nodes.items], dtype=np.int64)
        costs = _costs_or_ones(partial(node_weights, graph, "weight", nodes), len(nodes))
        prices.update(zip(nodes.items, costs.tolist(), strict=True))
        costs = _costs_or_ones(partial(edge_weights, graph, "weight", nodes, ends), len(ends))
        order = np.argsort(-costs, kind="stable")  # Of parallel edges, the cheapest comes last.
        links.append(place[ends[order]])
        lengths.append(costs[order])
        about |= {} if (root := graph_attribute(graph, "root")) is None else {"root": root}
    ends = np.concatenate(links)[::-1]
    costs = np.concatenate(lengths)[::-1]
    last = np.unique(edge_keys(ends, len(index)), return_index=True)[1]
    node_data = {"weight": np.array(list(prices.values()))}
    return ArrayGraph(tuple(index), ends[last], {"weight": costs[last]}, node_data, about)


def _by_label(values: Any) -> dict[Any, Any]:
    return dict(values) if hasattr(values, "keys") else dict(enumerate(values))


def _latest_costs(past: list[Instance]) -> dict[Any, Any]:
    return {label: cost for instance in past for label, cost in _by_label(instance.costs).items()}


def _requests(past: list[Instance]) -> list[Any]:
    return [request for instance in past for request in instance.requests]


def _labelled_rows(instance: Instance, requests: Any) -> list[Any]:
    """Return rows that name their labels, so that they keep their meaning among other labels."""
    if not sparse.issparse(requests):
        return list(requests)
    labels = instance.labels
    rows = sparse.csr_array(requests).tolil()
    return [
        {labels[j]: a for j, a in zip(*row, strict=True) if a}
        for row in zip(rows.rows, rows.data, strict=True)
    ]


def with_all_terms(joined: Instance, past: list[Instance], share: float) -> Instance:
    """Give each request the penalty, or this share of it, and the times that it had."""
    joined = copy(joined)
    joined.dates = joined.utc_offsets = joined.points = joined.deadline = None
    joined.charges = joined.order_columns = None
    if not any(map(terms_of, past)):
        return joined
    own = [PLAIN.of(0, count_of(held(each, "requests")), **terms_of(each)) for each in past]
    for name in set(Terms._fields) & set(problem_of(joined).terms) - {"deadline"}:
        setattr(joined, name, np.concatenate([getattr(terms, name) for terms in own]))
    joined.penalty = share * joined.penalty
    return joined


def of_sets(past: list[Instance]) -> Instance:
    rows = []
    for instance in past:
        sets, _ = labelled_costs(instance.costs, "set")
        rows += _labelled_rows(instance, read_elements(instance.requests, sets))
    return replace(past[-1], requests=rows, costs=_latest_costs(past))


def of_rows(past: list[Instance]) -> Instance:
    rows = [row for instance in past for row in _labelled_rows(instance, instance.requests)]
    union = replace(past[-1], requests=rows, costs=_latest_costs(past))
    return union if hasattr(past[-1].costs, "keys") else replace(union, costs=list(union.costs.values()))


def of_graphs(past: list[Instance]) -> Instance:
    union = with_requests(past[-1], _requests(past))
    union.graph = _merged([held(instance, "graph") for instance in past])
    return union


def of_rooted_graphs(past: list[Instance]) -> Instance:
    last = past[-1]
    union = of_graphs(past)
    network = Network(held(last, "graph"), last.root, None)
    union.root = network.nodes.name(network.root)
    return union


def of_forests(past: list[Instance]) -> Instance:
    forests = [_by_label(instance.graph) for instance in past]
    trees = {key: _merged([f[key] for f in forests if key in f]) for forest in forests for key in forest}
    return replace(past[-1], requests=_requests(past), graph=trees)


def of_clients(past: list[Instance]) -> Instance:
    if all(instance.labels == past[-1].labels for instance in past):
        return replace(past[-1], requests=_requests(past), costs=_by_label(past[-1].costs))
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
    last = past[-1]
    past = [instance for instance in past if len(instance.requests)]
    if any(len(instance.matrices) != len(last.matrices) for instance in past):
        raise InputError("strategy 'erm' needs the same variables in every past SDP")

    def blocks(matrices: list[Any]) -> Any:
        return sparse.block_diag([np.asarray(dense(read_psd(a, "a past matrix", None))) for a in matrices])

    if not past:
        return last
    matrices = [blocks([instance.matrices[j] for instance in past]) for j in range(len(last.matrices))]
    return replace(last, matrices=matrices, requests=[blocks([instance.requests[-1] for instance in past])])

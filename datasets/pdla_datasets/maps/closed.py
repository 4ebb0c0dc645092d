"""Streets that may not be dug. They stay on the map, so that their houses stay where they are."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdla_core import Premises
from pdla_core.arrays import Array
from pdla_core.inputs.checks import LARGEST
from pdla_core.inputs.labels import Labels
from pdla_datasets.instance import Instance, problem_of
from pdla_datasets.problems.things import held
from pdla_graphs.array_graph import ArrayGraph
from pdla_graphs.intake import edge_keys, reached_from

CLOSED = LARGEST  # what such an edge costs, until it is known whether it is built already


def close_streets(instance: Instance) -> None:
    """Take the edges out of the graph that are closed and not built, and the premises that this cuts off."""
    spatial = instance.chart
    graph = held(instance, "graph")
    if spatial is None or spatial.features is None or not isinstance(graph, ArrayGraph):
        return
    costs = np.asarray(graph.edge_data.get("weight", ()), float)
    if not (is_closed := costs >= CLOSED).any() or not problem_of(instance).things.are_lines:
        return

    nodes = Labels(graph.nodes)
    built = nodes.find_each([end for edge in instance.built or () for end in edge]).reshape(-1, 2)
    kept = ~is_closed | np.isin(edge_keys(graph.ends, len(graph)), edge_keys(built, len(graph)))
    instance.graph = graph = replace(
        graph, ends=graph.ends[kept], edge_data={"weight": np.where(is_closed, 0.0, costs)[kept]}
    )
    metres = spatial.lengths[spatial.costs == np.inf].sum()
    instance.notes.append(f"{metres:,.0f} m of street have no price, and may not be dug")

    if (premises := instance.premises) is not None:
        roots = nodes.find_each(instance.roots or [instance.root])
        reached = np.any([reached_from(root, graph.ends, len(graph)) for root in roots], axis=0)
        can_order = np.array([reached[nodes.find_each(list(group))].any() for group in premises.requests])
        _keep_premises(instance, can_order, "only a street that may not be dug leads there")


def _keep_premises(instance: Instance, kept: Array, cause: str) -> None:
    if kept.all():
        return

    def own(values: Any) -> Any:
        return np.asarray(values)[kept] if np.ndim(values) else values

    old = instance.premises
    requests = [old.requests[i] for i in np.flatnonzero(kept)]
    instance.premises = Premises(requests, own(old.take_up), own(old.penalty), until=old.until)
    if instance.tariff is not None:
        instance.tariff = instance.tariff._replace(of_premises=own(instance.tariff.of_premises))
    instance.notes.append(f"left out {np.count_nonzero(~kept):,} of the premises: {cause}")

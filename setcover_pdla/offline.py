"""Offline optima of set cover and vertex cover."""

from typing import Any

import numpy as np

from pdla_core import Selection
from pdla_core.inputs.labels import Labels, labelled_costs
from pdla_core.jit import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.lp import cheapest_cover
from pdla_graphs.intake import DEFAULT_WEIGHT

from .elements import incidence
from .vertices import edge_matrix, in_order, read_instance


def _optimum(labels: Labels, costs: Array, matrix: Any, integral: bool, deadline: Deadline) -> Selection:
    best = cheapest_cover(costs, matrix, np.ones(len(costs)), integral, deadline)
    return Selection(**best.selection(labels, matrix.shape[0], integral))


def offline_set_cover(
    costs: Any, elements: Any, *, integral: bool = True, time_limit: float | None = None
) -> Selection:
    """The cheapest cover, or the LP optimum. If `time_limit` seconds run out, `proved` is False.

    >>> offline_set_cover([1, 1, 1.5], [[0, 2], [1, 2]]).chosen
    [2]
    """
    deadline = Deadline(time_limit)
    sets, prices = labelled_costs(costs, "set")
    return _optimum(sets, prices, incidence(elements, sets), integral, deadline)


def offline_vertex_cover(
    graph: Any,
    *,
    weight: Any = DEFAULT_WEIGHT,
    order: Any = None,
    integral: bool = True,
    time_limit: float | None = None,
) -> Selection:
    """The cheapest vertex cover, or the LP optimum. If `time_limit` seconds run out, `proved` is False.

    >>> offline_vertex_cover([(0, 1), (1, 2), (2, 0)], integral=False).cost
    1.5
    """
    deadline = Deadline(time_limit)
    instance = read_instance(graph, weight)
    matrix = edge_matrix(in_order(instance, order), len(instance.costs))
    return _optimum(instance.vertices, instance.costs, matrix, integral, deadline)

"""Offline optima of set cover and vertex cover."""

from typing import Any

import numpy as np

from pdla_core import Selection
from pdla_core.arguments import Built, Each, Graph, Requests, Values, Weight
from pdla_core.arrays import Array
from pdla_core.inputs.built import read_built
from pdla_core.inputs.labels import Labels, labelled_costs
from pdla_core.inputs.servable import servable_rows, with_penalty_vars
from pdla_core.inputs.terms import PLAIN, Terms, terms_in_order
from pdla_core.offline.batches import whole_cover
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.lp import cheapest_cover
from pdla_core.offline.solution import better, judged
from pdla_graphs.intake import DEFAULT_WEIGHT

from .elements import incidence
from .vertices import edge_matrix, edge_penalties, in_order, read_instance


def _optimum(
    labels: Labels, costs: Array, built: Array, matrix: Any, terms: Terms, integral: bool, deadline: Deadline
) -> Selection:
    """Return the best cover of these rows. A request that may be declined gets a column of its own."""
    count = matrix.shape[0]
    x = np.zeros(len(costs))
    x[built] = 1.0
    needed = np.flatnonzero(matrix @ x < terms.times)
    rows, terms = (matrix, terms) if len(needed) == count else (matrix[needed], terms.part(needed))
    extended, optional = with_penalty_vars(rows, terms)
    prices = np.append(costs, terms.penalty[optional])
    best = cheapest_cover(prices, extended, np.ones(len(prices)), integral, deadline)
    if integral and not best.proved and (terms.times > 1).any():
        found = whole_cover(prices, extended, np.zeros(len(prices)))
        best = better(judged(found, float(prices @ found), 0.0), best)
    served = rows[optional] @ np.maximum(best.x[: len(costs)], x) >= terms.times[optional]
    best = best.without(len(costs) + np.flatnonzero(served), prices)
    return Selection(**best.selection(labels, costs, count, integral, built, needed[optional[~served]]))


def offline_set_cover(
    costs: Values,
    elements: Requests,
    *,
    integral: bool = True,
    time_limit: float | None = None,
    built: Built = None,
    penalty: Each = None,
    times: Each = None,
) -> Selection:
    """Return the cheapest cover, or the LP optimum. If `time_limit` seconds run out, `proved` is False.

    >>> offline_set_cover([1, 1, 1.5], [[0, 2], [1, 2]]).chosen
    [2]
    """
    deadline = Deadline(time_limit)
    sets, prices = labelled_costs(costs, "set")
    prices[held := read_built(built, sets, "set")] = 0.0
    given = terms_in_order(elements, {"penalty": penalty, "times": times})
    matrix = incidence(elements, sets)
    terms = PLAIN.of(0, matrix.shape[0], **given)
    return _optimum(sets, prices, held, servable_rows(matrix, terms, 0), terms, integral, deadline)


def offline_vertex_cover(
    graph: Graph,
    *,
    weight: Weight = DEFAULT_WEIGHT,
    order: Requests | None = None,
    integral: bool = True,
    time_limit: float | None = None,
    built: Built = None,
    penalty: Each = None,
) -> Selection:
    """Return the cheapest vertex cover, or the LP optimum.

    If `time_limit` seconds run out, `proved` is False.

    >>> offline_vertex_cover([(0, 1), (1, 2), (2, 0)], integral=False).cost
    1.5
    """
    deadline = Deadline(time_limit)
    vertices, costs, _, held = instance = read_instance(graph, weight, built)
    edges = in_order(instance, order)
    terms = PLAIN.of(0, len(edges), penalty=edge_penalties(instance, edges, penalty))
    return _optimum(vertices, costs, held, edge_matrix(edges, len(costs)), terms, integral, deadline)

"""The offline optimum of multicast."""

from collections.abc import Iterable, Mapping
from typing import Any

from pdla_core import Selection
from pdla_core.arguments import (
    Built,
    Each,
    Graph,
    Label,
    Requests,
    Weight,
)
from pdla_core.inputs.requests import each_request
from pdla_core.inputs.servable import all_options
from pdla_core.inputs.terms import PLAIN, in_order_of
from pdla_core.offline.deadline import Deadline
from pdla_graphs.intake import DEFAULT_WEIGHT
from steiner_pdla.offline.subtrees import cheapest_subtree

from .trees import Trees, costs_and_built


def offline_multicast(
    trees: Iterable[Graph] | Mapping[Any, Graph],
    clients: Requests,
    *,
    roots: Iterable[Label] | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    integral: bool = True,
    time_limit: float | None = None,
    built: Built = None,
    penalty: Each = None,
) -> Selection:
    """Return the cheapest edges that join all clients, or the LP optimum.

    If time runs out, `proved` is False.

    >>> offline_multicast([[("s", "a"), ("a", "b")], [("t", "b")]], ["b"]).cost
    1.0
    """
    deadline = Deadline(time_limit)
    forest = Trees(trees, roots, weight)
    costs, held = costs_and_built(forest, built)
    requests = list(each_request(clients, "clients"))
    penalties = PLAIN.of(0, len(requests), penalty=in_order_of(clients, penalty, "penalty")).penalty
    groups = all_options(forest.members, requests, penalties)
    best, declined = cheapest_subtree(forest.parents, costs, groups, penalties, integral, deadline)
    return Selection(**best.selection(forest, costs, len(groups), integral, held, declined))

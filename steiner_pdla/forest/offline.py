"""The offline optimum of Steiner forest.

It starts from the best of greedy, the primal-dual algorithm, which gives the bound, and one tree over all
ends. HiGHS runs if the model fits. Then the tree solver improves each tree, and local search the whole.
"""

from math import inf

import numpy as np

from pdla_core import Selection
from pdla_core.arguments import Built, Each, Graph, Requests, Weight
from pdla_core.arrays import Array
from pdla_core.inputs.terms import PLAIN, in_order_of
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.solution import Solution, are_whole, judged
from pdla_graphs.intake import DEFAULT_WEIGHT
from steiner_pdla.network import Network
from steiner_pdla.offline.flows import Commodity, FlowModel, cheapest_flows, fits

from .problem import SteinerForest, each_pair, servable_pairs
from .search import ForestSearch

EXACT_SECONDS = 5.0  # With no time limit, HiGHS gets the models that it would get with this one.


def _exactly(
    network: Network, pairs: Array, penalties: Array, known: Solution, integral: bool, deadline: Deadline
) -> Solution:
    """A unit flows between the ends of each pair. A penalty is an arc between them, for that flow alone."""
    size = len(network)
    optional = np.flatnonzero(penalties < inf)
    arcs = np.concatenate([network.ends, network.ends[:, ::-1], pairs[optional]])
    column = np.concatenate([np.arange(size), np.arange(size + len(optional))])
    commodities = [
        Commodity(np.append(np.arange(2 * size), 2 * size + np.flatnonzero(optional == i)), pair[1:], pair[0])
        for i, pair in enumerate(pairs)
    ]
    model = FlowModel(arcs, column, np.append(network.costs, penalties[optional]), -1, commodities)
    return cheapest_flows(model, known._replace(x=np.pad(known.x, (0, len(optional)))), integral, deadline)


def _cheapest_forest(
    problem: SteinerForest, pairs: Array, penalties: Array, integral: bool, deadline: Deadline
) -> tuple[Solution, Array]:
    """Return the solution, and flags for the pairs that it joins."""
    network = problem.network
    forest = ForestSearch(problem, pairs, penalties)
    whole = integral and are_whole(network.costs, penalties[penalties < inf])
    bound = forest.start(deadline)

    def best() -> Solution:
        deadline.report(forest.cost, bound)
        return judged(forest.used.astype(float), forest.cost, bound, whole)

    seconds = EXACT_SECONDS if deadline.left == inf else deadline.left
    if not best().proved and deadline.left and fits(2 * len(network) * len(pairs), seconds):
        exact = _exactly(network, pairs, penalties, best(), integral, deadline.share(0.8))
        if not integral:
            return exact, forest.joined
        forest.offer(exact.x[: len(network)] > 0)
        bound = max(bound, exact.lower_bound)
    if not best().proved and deadline.left:
        forest.improve_trees(deadline.share(0.5, bounds=False))
        forest.improve(deadline, all_the_time=True)
    return best(), forest.joined


def offline_steiner_forest(
    graph: Graph,
    pairs: Requests,
    *,
    weight: Weight = DEFAULT_WEIGHT,
    integral: bool = True,
    time_limit: float | None = None,
    built: Built = None,
    penalty: Each = None,
) -> Selection:
    """Return the cheapest forest that joins each pair, or the optimum of the cut LP.

    The answer is always feasible, and never dearer than greedy's or that of the primal-dual algorithm of
    Agrawal, Klein and Ravi. `lower_bound` is true. `proved` is False if they do not meet: when `time_limit`
    seconds run out, or the instance is too large for the exact model. It then gets a whole forest, even
    with `integral=False`.

    >>> offline_steiner_forest([(0, 1), (1, 2), (2, 3)], [(0, 1), (2, 3)], weight=[1, 100, 1]).chosen
    [(0, 1), (2, 3)]
    """
    deadline = Deadline(time_limit)
    requests = list(each_pair(pairs))
    network = Network(graph, None, weight, built=built).warn_of_assumptions(rooted=False)
    problem = SteinerForest(network)
    penalties = PLAIN.of(0, len(requests), penalty=in_order_of(pairs, penalty, "penalty")).penalty
    servable, is_servable = servable_pairs(problem, requests, penalties)
    distinct, kind = np.unique(servable, axis=0, return_inverse=True)
    order = np.argsort(np.unique(kind, return_index=True)[1])  # Greedy takes them as they came.
    distinct = distinct[order]
    kind = np.argsort(order)[kind.ravel()]
    merged = np.bincount(kind, penalties[is_servable], len(distinct)).astype(float)
    best, joined = _cheapest_forest(problem, distinct, merged, integral, deadline)
    is_served = is_servable.copy()
    lost = float(penalties[~is_servable].sum())
    is_served[is_servable] = joined[kind]
    best = best._replace(cost=best.cost + lost, lower_bound=best.lower_bound + lost)
    declined = np.flatnonzero(~is_served)
    return Selection(
        **best.selection(network, network.costs, len(requests), integral, network.built, declined)
    )

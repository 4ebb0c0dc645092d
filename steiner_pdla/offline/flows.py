"""The flow model behind every offline optimum here: one unit must flow from the root into each group."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from pdla_core.engine.ledger import new_ledger
from pdla_core.engine.rehearsal import Rehearsal
from pdla_core.jit import Array
from pdla_core.offline.highs import Deadline, minimise
from pdla_core.offline.solution import Solution
from steiner_pdla.graphs.mesh import Mesh
from steiner_pdla.trees.span_kernel import build_span
from steiner_pdla.trees.tree import Tree, cut_engine


class Commodity(NamedTuple):
    arcs: Array  # the arcs that its flow may use
    sinks: Array  # the nodes where it may end


class FlowModel(NamedTuple):
    arcs: Array  # pairs of nodes
    column: Array  # for each arc, the variable that pays for it
    costs: Array  # of the variables
    root: int
    commodities: list[Commodity]
    exclusive: Array = np.empty(0, np.int64)  # variables of which at most one is bought


def greedy_solution(route: Tree | Mesh, costs: Array, groups: list[Array]) -> Solution:
    """A feasible start for the exact solver, and its answer if time runs out."""
    engine, ledger = cut_engine(costs, 1.0, "greedy"), new_ledger(len(costs), "guarded", 0)
    for members in groups:
        route.cover(engine, ledger, Rehearsal(), members)
    return Solution(ledger.bought.astype(float), float(costs @ ledger.bought), engine["lower_bound"], False)


def cheapest_flows(model: FlowModel, known: Solution, integral: bool, deadline: Deadline) -> Solution:
    """Minimise the cost of the variables. `known` is a feasible solution over them."""
    paid = len(model.costs)
    rows, columns, values = (
        [np.zeros(len(model.exclusive), int)],
        [model.exclusive],
        [np.ones(len(model.exclusive))],
    )
    low, high = [np.zeros(1)], [np.ones(1)]
    height, width = 1, paid
    for arcs, sinks in model.commodities:
        nodes = np.unique(np.concatenate([model.arcs[arcs].ravel(), sinks, [model.root]]))
        tails, heads = height + np.searchsorted(nodes, model.arcs[arcs].T)
        flow = width + np.arange(len(arcs))
        drain = width + len(arcs) + np.arange(len(sinks))
        capacity = height + len(nodes) + np.arange(len(arcs))
        for at, of, value in (
            (tails, flow, 1.0),
            (heads, flow, -1.0),
            (height + np.searchsorted(nodes, sinks), drain, 1.0),
            (capacity, flow, 1.0),
            (capacity, model.column[arcs], -1.0),
        ):
            rows.append(at)
            columns.append(of)
            values.append(np.full(len(at), value))
        supply = (nodes == model.root).astype(float)
        low += [supply, np.full(len(arcs), -np.inf)]
        high += [supply, np.zeros(len(arcs))]
        height, width = height + len(nodes) + len(arcs), width + len(arcs) + len(sinks)
    entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    constraint = LinearConstraint(
        sparse.csr_array(entries, (height, width)), np.concatenate(low), np.concatenate(high)
    )
    whole = (np.arange(width) < paid) & integral
    best = minimise(np.pad(model.costs, (0, width - paid)), [constraint], 1.0, whole, known, deadline)
    return best._replace(x=best.x[:paid])


def cheapest_subtree(
    parents: Array,
    costs: Array,
    groups: list[Array],
    integral: bool,
    time_limit: float | None,
) -> Solution:
    """The optimum on a forest, where members are known by the edge above them and the root by −1."""
    deadline, tree, commodities = Deadline(time_limit), Tree(parents), []
    for members in groups:
        if members.min() >= 0:
            span = tree.span.node[: build_span(tree.edges, tree.span, members)]
            commodities.append(Commodity(span["edge"].copy(), span["edge"][span["member"] == 1]))
    edges = np.arange(len(parents))
    model = FlowModel(np.column_stack([parents, edges]), edges, costs, -1, commodities)
    best = cheapest_flows(model, greedy_solution(tree, costs, groups), integral, deadline)
    if not integral:
        return best
    x = np.zeros(len(parents))  # Keep one path to each group, parents first: free edges may be spare.
    for arcs, sinks in commodities:
        joined = {-1}
        for e in arcs.tolist():
            if best.x[e] and parents[e] in joined:
                joined.add(e)
        e = max((sink for sink in sinks.tolist() if sink in joined), key=lambda sink: x[sink])
        while e >= 0 and not x[e]:
            x[e], e = 1.0, parents[e]
    return best._replace(x=x, cost=float(costs @ x))

"""The flow model behind every offline optimum here: one unit must flow from the root into each group."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.engine.ledger import new_ledger
from pdla_core.engine.portfolio import Portfolio
from pdla_core.inputs.options import cut_engine
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.highs import Constraints, minimise
from pdla_core.offline.solution import Solution, are_whole
from steiner_pdla.graphs.general import GeneralGraph
from steiner_pdla.trees.tree import Tree

# Sizes of the model, in arcs times groups. HiGHS takes about 2 KB for each.
TINY = 20_000  # goes straight to HiGHS
PER_SECOND, LARGEST = 15_000, 1_000_000


def fits(size: int, seconds: float) -> bool:
    return size <= min(max(TINY, PER_SECOND * seconds), LARGEST)


class Commodity(NamedTuple):
    arcs: Array  # the arcs that its flow may use
    sinks: Array  # the nodes where it may end
    source: int = -1  # if it does not start at the root


class FlowModel(NamedTuple):
    arcs: Array  # pairs of nodes
    column: Array  # for each arc, the variable that pays for it
    costs: Array  # of the variables
    root: int
    commodities: list[Commodity]
    exclusive: Array = np.empty(0, np.int64)  # variables of which at most one is bought


def greedy_solution(route: Tree | GeneralGraph, costs: Array, groups: list[Array]) -> Solution:
    """Return a feasible start for the exact solver, and its answer if time runs out."""
    engine = cut_engine(costs, 1.0, "greedy")
    ledger = new_ledger(len(costs), "guarded", 0)
    for members in groups:
        route.cover(engine, ledger, Portfolio(), members)
    return Solution(ledger.bought.astype(float), float(costs @ ledger.bought), engine["lower_bound"], False)


def cheapest_flows(model: FlowModel, known: Solution, integral: bool, deadline: Deadline) -> Solution:
    """Minimise the cost of the variables. `known` is a feasible solution over them."""
    paid = len(model.costs)
    rows = [np.zeros(len(model.exclusive), int)]
    columns = [model.exclusive]
    values = [np.ones(len(model.exclusive))]
    low = [np.zeros(1)]
    high = [np.ones(1)]
    height = 1
    width = paid
    for arcs, sinks, source in model.commodities:
        source = model.root if source < 0 else source
        nodes = np.unique(np.concatenate([model.arcs[arcs].ravel(), sinks, [source]]))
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
        supply = (nodes == source).astype(float)
        low += [supply, np.full(len(arcs), -np.inf)]
        high += [supply, np.zeros(len(arcs))]
        height = height + len(nodes) + len(arcs)
        width = width + len(arcs) + len(sinks)
    entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    constraint = Constraints(
        sparse.csr_array(entries, (height, width)), np.concatenate(low), np.concatenate(high)
    )
    whole = (np.arange(width) < paid) & integral
    known = known._replace(whole=integral and are_whole(model.costs))
    best = minimise(np.pad(model.costs, (0, width - paid)), constraint, 1.0, whole, known, deadline)
    return best._replace(x=best.x[:paid])

"""`pdla compile`: run a little of everything with compiling forced, which leaves it in the cache."""

import copy
import os
from collections.abc import Iterator
from dataclasses import replace

import networkx as nx
import numpy as np

from pdla_core import Forecast, InputError, OnlineCoveringLP, Premises, Selection
from pdla_core.engine.guard_kernel import cheapest_reference
from pdla_core.engine.switching_kernel import stretch_advice
from pdla_core.jit.kernels import KERNELS, mode
from pdla_core.online.solver import loop_of
from pdla_datasets import Instance, random_tree, synthetic
from pdla_datasets.instance import problem_of
from pdla_graphs.adjacency_kernel import adjacency
from pdla_graphs.balls_kernel import balls
from pdla_learn import optimum, simulate, solve
from pdla_learn.problems import solver_for
from pdla_learn.progress import tracked
from pdla_learn.registry import solvers_of

SECONDS = 0.4  # for an offline solver. The clock stands still while it compiles.


def _instances() -> Iterator[Instance]:
    """They are large enough that the offline solvers search."""
    rng = np.random.default_rng(0)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    nx.set_edge_attributes(grid, {edge: rng.lognormal() for edge in grid.edges}, "weight")
    sets = synthetic(60)
    network = nx.gnm_random_graph(80, 400, seed=0)
    yield Instance("group_steiner", rng.integers(900, size=(40, 1)).tolist(), graph=grid, root=0)
    yield Instance("steiner_forest", rng.integers(900, size=(20, 2)).tolist(), graph=grid)
    yield random_tree(nodes=2000, groups=60)
    yield sets
    yield Instance("vertex_cover", list(network.edges), graph=network)
    yield Instance("facility_location", list(rng.random((60, 20))), costs=rng.random(20))
    yield replace(sets, problem="covering_lp")
    yield Instance("covering_sdp", [np.eye(3)], costs=[1, 2], matrices=[np.eye(3), np.diag([3, 2, 1])])


def _exercise(instance: Instance) -> None:
    problem = problem_of(instance)
    best = optimum(instance, time_limit=SECONDS)
    for_rows = ("phased", "greedy") if instance.graph is None else ()
    for method in ("adaptive", "switching", *for_rows):
        solve(instance, best, method=method).lower_bound  # noqa: B018  Reading it works it out.
    if not problem.rounds:
        return
    optional = replace(instance, penalty=best.cost / best.requests)
    optimum(optional, time_limit=SECONDS)
    for each in (instance, optional):
        solve(each, rounding="randomized")
        (solver := solver_for(each)).cover(instance.requests[0])
        solver.cover_batch(instance.requests[1:])
        copy.deepcopy(solver)  # Restoring a solver has kernels of its own.
        if solvers_of(instance).takes_forecasts:
            solve(each, Forecast(instance.requests, best.requests))
            solve(each, Premises(instance.requests, 0.8))
    if solvers_of(instance).takes_forecasts:
        _exercise_orders(optional, best)


def _exercise_orders(instance: Instance, advice: Selection) -> None:
    """Run what only orders need: plain advice beside a planner, waiting, and the rivals of a simulation."""
    solve(instance, advice)
    solve(instance, wait=5, dates=range(advice.requests))
    if isinstance(instance.requests, list):
        simulate(instance, Premises(instance.requests, 0.8), runs=1)


def _exercise_large_graphs() -> None:
    """Only a graph of over 10,000 nodes runs a dual ascent while it serves, and tries shortcuts first."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(110, 110))
    terminals = np.random.default_rng(0).integers(len(grid), size=(300, 1))
    solve(Instance("group_steiner", terminals.tolist(), graph=grid, root=0))
    solve(Instance("steiner_forest", terminals[:20].reshape(-1, 2).tolist(), graph=grid))


def _exercise_rare_paths() -> None:
    """Run oracles, duals by phase, the plain driver, a radius on a map, and a refusal by the guard."""
    lp = OnlineCoveringLP([1, 2])
    lp.cover(lambda x: None if x.sum() >= 1 - 1e-9 else {0: 1, 1: 1})
    stretch_advice(loop_of(lp).solutions.engine.arrays)
    OnlineCoveringLP([1, 2], method="phased", duals=True).cover([1, 1])

    # With fractional advice a forest runs on the plain driver, as a user's own problem does.
    solve(Instance("steiner_forest", [[0, 2]], graph=nx.cycle_graph(4), penalty=5), {(0, 1): 0.5})

    # A batch is priced by the leading rule, if that is no reference.
    sets = solver_for(synthetic(60))
    loop_of(sets).solutions.portfolio.arrays.expert["prior"][-1] = 1e9
    sets.cover_batch(synthetic(60).requests)

    balls(adjacency(np.array([[0, 1]]), 2), np.ones(1), np.zeros(1, np.int64), 1.0)

    # With its budget spent, the guard refuses the leader's path, and Python then serves the group in steps.
    solver = solver_for(Instance("group_steiner", [], graph=nx.cycle_graph(4), root=0))
    loop_of(solver).solutions.ledger.books["guarded_cost"] = 1e9
    solver.cover([2])
    cheapest_reference(loop_of(solver).solutions.portfolio.arrays)


def fill_cache() -> None:
    if mode() == "never":
        raise InputError("compiling is turned off by PDLA_COMPILE or NUMBA_DISABLE_JIT")
    os.environ["PDLA_COMPILE"] = "always"
    instances = list(_instances())
    for instance in tracked(instances, "compiling", len(instances)):
        _exercise(instance)
    _exercise_large_graphs()
    _exercise_rare_paths()
    machines = [
        kernel.machine for kernel in KERNELS if kernel.machine and kernel.machine.dispatcher.signatures
    ]
    if not all(machine.has_cache for machine in machines):
        raise InputError("nothing could be kept: set NUMBA_CACHE_DIR to a folder that can be written")
    print(f"{len(machines)} kernels are compiled, and in the cache")

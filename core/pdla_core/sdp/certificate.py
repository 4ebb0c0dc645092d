"""A dual solution for the latest demand, by multiplicative updates that start from what was bought.

With M = Σ x_j A_j, an optimal Y = V·Vᴴ has M·V = B·V, and A_j • Y = c_j wherever x_j is free to move. Each
step solves the first for V, and scales each x_j by the root of A_j • Y / c_j. Any V gives a true bound.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit.threads import few_threads

from .program import Program
from .spectra import thinned

STEPS = 40


def certificate(program: Program, x: Array) -> tuple[float, Array]:
    """Return a lower bound, and a factor of the Y that proves it."""
    family = program.family
    with few_threads(family.dimension):
        best = program.proved_by(np.eye(family.dimension, family.dimension * (family.dimension <= 500)))
        for _, factor in islice(updates(program, x), 3, STEPS, 4):
            best = max(best, program.proved_by(factor), key=lambda found: found[0])
    return best


def updates(program: Program, x: Array) -> Iterator[tuple[Array, Array]]:
    """Return ever better guesses at the optimum, which need not be feasible, each with its V."""
    costs, upper, family, demand = program
    if not (cost := float(costs @ x)) or demand.norm <= 0:
        return
    matrix = thinned(demand.matrix)
    floor = 1e-10 * demand.norm * np.eye(family.dimension)
    x = np.minimum(x + 0.05 * program.even(cost), upper)
    prices = np.maximum(costs, 1e-9 * cost * family.traces / demand.matrix.trace().real) + (
        family.traces == 0
    )
    factor = np.random.default_rng(0).normal(size=(family.dimension, family.rank))
    while True:
        try:
            inverse = np.linalg.inv(family.combine(x) + floor)
        except np.linalg.LinAlgError:
            break
        factor = inverse @ (matrix @ (inverse @ (matrix @ factor)))
        loads = np.maximum(family.inner(factor), 0.0)
        if not (scale := x @ loads / (x @ prices)) > 0:
            break
        free = x < upper
        scale = (x @ (loads * free)) / (x @ (prices * free)) if x @ (loads * free) > 0 else scale
        factor /= np.sqrt(scale)
        stretch = np.vdot(factor, matrix @ factor).real * scale / (x @ loads)
        x = np.minimum(x * np.sqrt(loads / (scale * prices)) * stretch, upper)
        yield x, factor


def bound_of(program: Program, x: Array) -> float:
    return certificate(program, x)[0]

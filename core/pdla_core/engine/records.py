"""The engine's state, as record arrays that Python and the kernels share."""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array

METHODS = ("direct", "phased", "switching", "greedy", "follow")
DIRECT, PHASED, SWITCHING, GREEDY, FOLLOW = range(5)

COVERED = 1.0 - 1e-10  # A row with this much load needs nothing more.
ADVICE_COVERS = 1.0 - 1e-6  # Advice from an LP solver covers rows only to about 1e-7.

STATE = np.dtype(
    [
        ("method", "i8"),
        ("lam", "f8"),
        ("overshoot", "f8"),  # τ: a violated row is raised to this multiple of its demand
        ("lean", "f8"),  # σ: the part of the advice-free growth that goes to the cheapest column
        ("size", "i8"),  # variables in use; the arrays may be longer
        ("cost", "f8"),  # of `x`
        ("work_cost", "f8"),  # of `work`
        ("lower_bound", "f8"),
        ("dual", "f8"),  # y of the last row pushed
        ("ascent", "f8"),  # the lower bound's y on the last row that raised it
        ("boxed", "i8"),  # phased: 1 if any variable has an upper bound
        ("stepwise", "i8"),  # phased: 1 if the oracle is asked again after each event, as for SDPs
        ("shortcuts", "f8"),  # the part of `work_cost` that was raised outright, not grown
        ("grown_before", "f8"),  # the grown cost, the shortcuts and the lower bound when the advice was set
        ("shortcuts_before", "f8"),
        ("bound_before", "f8"),
        ("certified", "f8"),  # a front end's own bound, which is at most twice the fractional optimum
        ("certified_lately", "f8"),  # the same, for the requests since the advice was set
        ("debt", "f8"),  # switching: what earlier advice had cost then, beyond the advice-free run
        ("requests", "i8"),
        ("advice_covered", "i8"),
        ("estimate", "f8"),  # phased: α, or 0 before the first phase
        ("resets", "i8"),  # how often variables outside the request have moved: new phases and switches
        ("short", "i8"),  # switching: 1 if the advice covers the open request only within its tolerance
        ("logged", "i8"),  # how many entries of the log of rows are in use
        ("unlogged", "i8"),  # rows for which the log had no room
        ("on_advice", "i8"),  # switching: 1 if `x` follows the advice, 0 the advice-free run, −1 not settled
    ]
)

VARIABLE = np.dtype(
    [
        ("cost", "f8"),
        ("upper", "f8"),
        ("x", "f8"),  # what is bought
        ("work", "f8"),  # what grows: x itself, the phase's solution, or the advice-free run
        ("slack", "f8"),  # the cost that the lower bound has not used up
    ],
    align=True,  # so that numba gives a view of a field the same type as any other strided array
)

ADVISER = np.dtype(
    [
        ("covers", "i8"),  # whether it covers the current request
        ("misses", "i8"),  # requests that it did not cover
        ("share", "f8"),  # its part of the growth on the current row
        ("pending", "f8"),  # Σ a_j x'_j over the row's variables that are still under its advice
        ("cost", "f8"),  # c·x'
        ("exposure", "f8"),  # c·x' over the variables that rows have held so far
        ("explained", "f8"),  # spent on variables while they were under its advice
        ("since", "f8"),  # the working cost when it joined
    ]
)

ENTRY = np.dtype(
    [
        ("index", "i8"),  # The caller fills in `index` and `coef`, scaled to a demand of 1.
        ("coef", "f8"),
        ("rate", "f8"),  # a_j / c_j over the largest such ratio
        ("base", "f8"),  # x_j + D_j
        ("gain", "f8"),
        ("key", "f8"),  # `key` and `mass` are scratch for the root finder and the selection
        ("mass", "f8"),
        ("slack", "f8"),  # the variable's slack before this request raised the lower bound
        ("capped", "f8"),  # phased: how far y rose in the last push while the variable was at its bound
    ]
)


class EngineArrays(NamedTuple):
    state: Array  # one STATE
    var: Array  # a VARIABLE for each column
    advice: Array  # variables × advisers
    adviser: Array  # an ADVISER for each column of `advice`
    row: Array  # ENTRY workspace that holds the current row
    log: Array  # While a request is traced, its one line has each row's size and then its variables.


NO_LOG = np.zeros((0, 0), np.int64)

"""Local search for set cover by weighting rows, after Gao, Yao, Weise and Li (2015).

The solution is kept cheaper than the best cover known. Rows that stay uncovered grow heavier, until it pays
to cover them at the expense of others.
"""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.ledger_kernel import uniform
from pdla_core.jit import inline_kernel, inner_kernel, kernel

SAMPLE = 64  # columns that compete for being dropped

ROW = np.dtype([("holders", "i8"), ("total", "i8"), ("weight", "f8"), ("gain", "f8"), ("place", "i8")])
COLUMN = np.dtype([("cost", "f8"), ("score", "f8"), ("moved", "i8"), ("place", "i8")])
WALK = np.dtype([("step", "i8"), ("held", "i8"), ("missed", "i8"), ("cost", "f8"), ("best", "f8")])


class Weighting(NamedTuple):
    row_starts: Array
    row_columns: Array
    column_starts: Array
    column_rows: Array
    row: Array  # `total` is the sum of the holders' numbers, and so names a sole one
    column: Array  # `score` is the weight that it alone covers, or would; `place` is −1 if it is not held
    walk: Array
    held: Array
    missed: Array


@inline_kernel
def _credit(state: Weighting, i: int, weight: float) -> None:
    for at in range(state.row_starts[i], state.row_starts[i + 1]):
        state.column[state.row_columns[at]].score += weight


@inner_kernel
def _toggle(state: Weighting, j: int) -> int:
    """Add column j, or drop it. Returns the work done."""
    walk = state.walk[0]
    column = state.column[j]
    score = state.column[j].score
    work = 1
    sign = 1 if column.place < 0 else -1
    if sign > 0:
        column.place = walk.held
        state.held[walk.held] = j
    else:
        last = state.held[walk.held - 1]
        state.held[column.place] = last
        state.column[last].place = column.place
        column.place = -1
    walk.held = walk.held + sign
    walk.cost = walk.cost + sign * column.cost
    column.moved = walk.step
    for i in state.column_rows[state.column_starts[j] : state.column_starts[j + 1]]:
        row = state.row[i]
        others, other = (row.holders, row.total) if sign > 0 else (row.holders - 1, row.total - j)
        row.holders = row.holders + sign
        row.total = row.total + sign * j
        work += 1
        if others == 1:
            state.column[other].score -= sign * row.weight
        elif others == 0:
            _credit(state, i, -sign * row.weight)
            if sign > 0:
                last = state.missed[walk.missed - 1]
                state.missed[row.place] = last
                state.row[last].place = row.place
            else:
                row.place = walk.missed
                state.missed[walk.missed] = i
            walk.missed -= sign
            work += state.row_starts[i + 1] - state.row_starts[i]
    column.score = score
    return work


@inline_kernel
def _beats(state: Weighting, j: int, other: int, sign: float) -> bool:
    """By score for cost, and then by having lain still for longer."""
    ours, theirs = state.column[j], state.column[other]
    lead = sign * (ours.score * theirs.cost - theirs.score * ours.cost)
    return lead > 0.0 or (lead == 0.0 and ours.moved < theirs.moved)


@kernel
def wander(state: Weighting, work: int) -> bool:
    """Do about this much work. Returns True, early, on holding a better cover with no spare column."""
    walk = state.walk[0]
    key = np.uint64(1)
    while work > 0:
        if walk.missed and walk.cost < walk.best:
            walk.step += 1
            i = state.missed[int(uniform(key, walk.step, 0) * walk.missed)]
            pick = -1
            for j in state.row_columns[state.row_starts[i] : state.row_starts[i + 1]]:
                rested = state.column[j].moved < walk.step - 1 - int(3 * uniform(key, walk.step, 1))
                pick = j if rested and (pick < 0 or _beats(state, j, pick, 1.0)) else pick
            work -= _toggle(state, pick if pick >= 0 else state.row_columns[state.row_starts[i]])
            for i in state.missed[: walk.missed]:
                state.row[i].weight += state.row[i].gain
                _credit(state, i, state.row[i].gain)
                work -= state.row_starts[i + 1] - state.row_starts[i]
        elif not walk.missed and walk.cost < walk.best:
            for at in range(walk.held - 1, -1, -1):
                if state.column[state.held[at]].score == 0.0:
                    _toggle(state, state.held[at])
            return True
        else:
            pick = -1
            first = int(uniform(key, walk.step, 2 + walk.held) * walk.held)
            for k in range(min(walk.held, SAMPLE)):
                j = state.held[(first + k * max(walk.held // SAMPLE, 1)) % walk.held]
                fresh = state.column[j].moved == walk.step
                pick = j if not fresh and (pick < 0 or _beats(state, j, pick, -1.0)) else pick
            work -= SAMPLE + _toggle(state, pick if pick >= 0 else state.held[0])
    return False


@kernel
def hold(state: Weighting, columns: Array) -> None:
    for j in columns:
        _toggle(state, j)

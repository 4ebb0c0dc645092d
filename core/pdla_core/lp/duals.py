"""Dual solutions, which anyone can check, and the records from which online solvers make them."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine
from pdla_core.engine.fields import State
from pdla_core.inputs.rows import Rows


@dataclass(kw_only=True, repr=False, eq=False)
class Dual:
    """For an LP, y ≥ 0 and z ≥ 0 with Aᵀy − z ≤ c. Its objective is b·y − u·z; z is 0 where u is infinite.

    For an SDP, Y ⪰ 0 with A_j • Y − z_j ≤ c_j, and the objective is B • Y − u·z for the latest demand B.

    >>> from pdla_core import online_covering_lp
    >>> online_covering_lp([1, 4], [{0: 2}], duals=True).dual.objective
    0.5
    """

    objective: float
    z: Array
    y: Array | None = None  # for each row of `rows`
    Y: Array | None = None
    rows: sparse.csr_array | None = None  # A: the requests, or the rows that an oracle returned for them
    rhs: Array | None = None  # b
    phases: list["Phase"] = field(default_factory=list)  # with `method="phased"`

    def __repr__(self) -> str:
        return f"Dual(objective={self.objective:.6g}, phases={len(self.phases)})"


@dataclass(kw_only=True, eq=False)
class Phase:
    """One phase of the paper's algorithm, with its own dual. That is feasible only once it is scaled down."""

    estimate: float  # α, which the phase's cost reaches unless it is the last
    z: Array
    y: Array | None = None
    Y: Array | None = None


def box_prices(loads: Array, costs: Array, upper: Array) -> tuple[Array, float]:
    """Return the least z for these values of Aᵀy, and u·z."""
    z = np.where(np.isfinite(upper), np.maximum(loads - costs, 0.0), 0.0)
    return z, float(z[z > 0] @ upper[z > 0])


def dual_of_rows(rows: sparse.csr_array, rhs: Array, y: Array, costs: Array, upper: Array) -> Dual:
    """`rows` and `y` are for demands of 1. A row's y is cut back if it overloads a variable with no box."""
    loads = y @ rows
    kept = np.ones(len(y))
    over = np.isinf(upper) & (loads > costs)
    room = np.where(over, costs / np.where(over, loads, 1.0), 1.0)
    np.minimum.at(kept, np.repeat(np.arange(len(y)), np.diff(rows.indptr)), room[rows.indices])
    z, paid = box_prices((y := y * kept) @ rows, costs, upper)
    given = sparse.csr_array(sparse.diags_array(rhs) @ rows) if len(rhs) else rows
    return Dual(objective=float(y.sum()) - paid, z=z, y=y / np.where(rhs > 0, rhs, 1.0), rows=given, rhs=rhs)


class DualLog:
    """What an online solver keeps, if it is asked for its dual."""

    def __init__(self) -> None:
        self.rows: list[Any] = []  # for an LP: each one's indices, coefficients, demand and y
        self.pushes: list[Any] = []  # for `phased`: the estimate, y, the row's number or direction, and z

    def state(self) -> State:
        return {"rows": self.rows[:], "pushes": self.pushes[:]}

    @classmethod
    def restored(cls, state: State | None) -> Self | None:
        if state is None:
            return None
        log = cls()
        log.rows = state["rows"]
        log.pushes = state["pushes"]
        return log

    def add_row(self, row: Rows, demand: float, y: float) -> None:
        self.rows.append((row.indices.tolist(), row.coefs.tolist(), demand, y))

    def add_push(self, engine: Engine, estimate: float, size: int, where: Any) -> None:
        """Call it after each push, with the estimate from before it."""
        if engine.method == "phased" and estimate > 0 and engine["dual"] > 0:
            row = engine.arrays.row[:size]
            row = row[row["capped"] > 0]
            z = (row["index"].tolist(), (row["coef"] * row["capped"]).tolist())
            self.pushes.append((estimate, engine["dual"], where, *z))

    def phases(self, engine: Engine) -> list[tuple[Phase, list[tuple[float, Any]]]]:
        """Return each phase with its z, and its pushes as pairs of y and a place."""
        found: dict[float, Any] = {}
        for estimate, y, where, indices, paid in [*self.pushes, (engine["estimate"], 0.0, None, [], [])]:
            if estimate > 0 and estimate not in found:
                found[estimate] = Phase(estimate=estimate, z=np.zeros(engine["size"])), []
            if y:
                found[estimate][0].z[indices] += paid
                found[estimate][1].append((y, where))
        return list(found.values())

    def of_rows(self, engine: Engine) -> Dual:
        indices, coefs, rhs, y = zip(*self.rows, strict=True) if self.rows else ((),) * 4
        flat = (np.concatenate([[], *coefs]), np.concatenate([[], *indices]).astype(int))
        rows = sparse.csr_array((*flat, np.cumsum([0, *map(len, coefs)])), shape=(len(y), engine["size"]))
        dual = dual_of_rows(rows, np.array(rhs), np.array(y), engine.column("cost"), engine.column("upper"))
        for phase, pushes in self.phases(engine):
            phase.y = np.zeros(len(y))
            for rise, i in pushes:
                phase.y[i] += rise / rhs[i]
            dual.phases.append(phase)
        return dual

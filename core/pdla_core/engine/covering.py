"""The covering engine: owns the arrays, and hands validated rows to the kernels. It knows only indices."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.errors import InputError
from pdla_core.jit import untouched

from . import methods_kernel
from .fields import State, columns, filled, scalars, stored_as
from .records import ADVISER, ENTRY, METHODS, NO_LOG, STATE, VARIABLE, EngineArrays

ORACLE_OVERSHOOT = 1.1  # τ for rows from an oracle: above 1, so that their number stays polynomial

TOTALS = stored_as(
    "lam",
    "overshoot",
    "lean",
    "cost",
    "work_cost",
    "lower_bound",
    "shortcuts",
    "requests",
    "advice_covered",
    "estimate",
    "resets",
    "on_advice",
    "grown_before",
    "shortcuts_before",
    "bound_before",
    "certified",
    "certified_lately",
    "debt",
)
VARIABLES = stored_as("cost", "upper", "x", "work", "slack")
ADVISERS = stored_as("misses", "cost", "exposure", "explained", "since")


def enlarged(array: Array, length: int) -> Array:
    """Return the array, or a zero-padded copy with room to spare if it is shorter than `length`."""
    if len(array) >= length:
        return array
    larger = untouched((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


class Engine:
    """An online covering LP with boxes. `lean` is σ and `overshoot` is τ in docs/guarantees.md."""

    def __init__(
        self,
        costs: Array,
        upper: Array | float,
        lam: float,
        method: str,
        *,
        lean: float,
        overshoot: float = 1.0,
    ) -> None:
        size = len(costs)
        state = np.zeros(1, STATE)
        var = np.zeros(size, VARIABLE)
        state["method"] = METHODS.index(method)
        state["lam"] = lam
        state["lean"] = lean if method == "direct" else 0.0
        state["size"] = size
        var["cost"] = var["slack"] = costs
        var["upper"] = upper
        no_advice = np.zeros((size, 0))
        no_advisers = np.zeros(0, ADVISER)
        self.arrays = EngineArrays(state, var, no_advice, no_advisers, np.zeros(2, ENTRY), NO_LOG)
        state["boxed"] = np.isfinite(upper).any()
        self.set_overshoot(overshoot)

    def state(self) -> State:
        return {
            "method": self.method,
            "totals": scalars(self.arrays.state, TOTALS),
            "variables": columns(self.arrays.var[: self["size"]], VARIABLES),
            "advice": self.advice.copy(),
            "advisers": columns(self.arrays.adviser, ADVISERS),
        }

    @classmethod
    def restored(cls, state: State) -> Self:
        totals = filled(STATE, TOTALS, state["totals"])
        var = filled(VARIABLE, VARIABLES, state["variables"])
        totals["method"] = METHODS.index(state["method"])
        totals["size"] = len(var)
        totals["boxed"] = np.isfinite(var["upper"]).any()
        advice = np.array(state["advice"], order="C")
        adviser = filled(ADVISER, ADVISERS, state["advisers"])
        engine = cls.__new__(cls)
        engine.arrays = EngineArrays(totals, var, advice, adviser, np.zeros(2, ENTRY), NO_LOG)
        return engine

    def __getitem__(self, name: str) -> Any:
        """Return a field of the state."""
        return self.arrays.state[name].item()

    def column(self, name: str) -> Array:
        """Return a view of one field of the variables in use."""
        return self.arrays.var[name][: self["size"]]

    @property
    def method(self) -> str:
        return METHODS[self["method"]]

    @property
    def advice(self) -> Array:
        """A view of the advice: a row for each variable in use, and a column for each adviser."""
        return self.arrays.advice[: self["size"]]

    def set_overshoot(self, overshoot: float) -> None:
        """Set τ. The paper's `phased` always raises a row to twice its demand."""
        self.arrays.state["overshoot"] = 2.0 if self.method == "phased" else overshoot

    def set_advice(self, values: Array) -> None:
        """Replace the advisers. The new ones start with a clean record."""
        count = values.shape[1]
        if count > 1 and self.method not in ("direct", "greedy"):
            raise InputError(
                f"method {self.method!r} takes one adviser, not {count}; use 'adaptive' or 'direct'"
            )
        advice = np.zeros((len(self.arrays.var), count))
        adviser = np.zeros(count, ADVISER)
        advice[: len(values)] = values
        adviser["cost"] = (self.column("cost")[: len(values), None] * values).sum(axis=0)
        adviser["since"] = self["work_cost"]
        state = self.arrays.state
        beyond = np.maximum(self.column("x") - self.column("work"), 0.0)
        state["on_advice"] = -abs(self["on_advice"])
        state["debt"] = (self.column("cost") * beyond).sum()
        state["grown_before"] = self["work_cost"] - self["shortcuts"]
        state["shortcuts_before"] = self["shortcuts"]
        state["bound_before"] = self["lower_bound"]
        state["certified_lately"] = 0.0
        self.arrays = self.arrays._replace(advice=advice, adviser=adviser)

    def make_room(self) -> EngineArrays:
        """Return the arrays, with a spare place after the last variable."""
        old = self.arrays
        size = self["size"] + 1
        self.arrays = old._replace(var=enlarged(old.var, size), advice=enlarged(old.advice, size))
        return self.arrays

    def add_variable(self, cost: float, advice: Sequence[float]) -> None:
        """Append a variable in [0, 1], with each adviser's value for it."""
        j = self["size"]
        new = self.make_room()
        new.var["cost"][j] = new.var["slack"][j] = cost
        new.var["upper"][j] = 1.0
        new.advice[j] = advice
        new.adviser["cost"] += cost * new.advice[j]
        new.state["size"] = j + 1
        new.state["boxed"] = 1

    def reserve(self, entries: int) -> EngineArrays:
        """Return the arrays, with room for a row of this many entries."""
        if len(self.arrays.row) < entries:
            self.arrays = self.arrays._replace(row=enlarged(self.arrays.row, entries))
        return self.arrays

    def with_row(self, indices: Array, coefs: Array | float) -> EngineArrays:
        """Return the arrays, with this row in the workspace."""
        size = len(indices)
        arrays = self.reserve(size)
        arrays.row["index"][:size] = indices
        arrays.row["coef"][:size] = coefs
        return arrays

    def open_request(self, covered_by: Sequence[bool] | Array) -> None:
        """Start a request that an oracle will turn into rows, saying which advisers cover all of it."""
        self.arrays.adviser["covers"] = covered_by

    def push(self, indices: Array, coefs: Array | float, *, by_row: bool, with_bound: bool) -> bool:
        """Work on a row of the open request. Returns False if the working solution already covers it.

        With `by_row`, an adviser that misses the request is still heard on a row that it covers.
        With `with_bound`, the row also raises the lower bound.
        """
        return methods_kernel.push_oracle_row(self.with_row(indices, coefs), len(indices), by_row, with_bound)

    def close_request(self) -> None:
        """End the request that `open_request` began."""
        methods_kernel.close_oracle_request(self.arrays)

    def rewrite(self, x: Array) -> None:
        """Make this what has been bought, whatever the method chose."""
        state = self.arrays.state
        costs = self.column("cost")
        work = self.column("work")
        self.column("x")[:] = x
        if self.method != "switching":  # Its working solution is an advice-free run, which nobody has bought.
            work[:] = np.minimum(work, x) if self.method == "phased" else x
        state["cost"] = costs @ x
        state["work_cost"] = costs @ work
        state["shortcuts"] = min(self["shortcuts"], self["work_cost"])

    def snapshot(self) -> EngineArrays:
        """Return a copy to assign back to `arrays` if a request fails half way."""
        changing = ("state", "var", "advice", "adviser", "row")
        return self.arrays._replace(**{name: getattr(self.arrays, name).copy() for name in changing})

    def start_log(self, log: Array) -> None:
        """From now on, note in `log` each row that is worked on. Earlier rows are forgotten."""
        self.arrays = self.arrays._replace(log=log)
        self.arrays.state["logged"] = 0
        self.arrays.state["unlogged"] = 0

    def logged_rows(self) -> list[Array]:
        """Return the variables of each row that was worked on since `start_log`."""
        entries = self.arrays.log[0, : self["logged"]]
        rows = []
        while len(entries):
            size = entries[0]
            rows.append(entries[1 : 1 + size].copy())
            entries = entries[1 + size :]
        return rows

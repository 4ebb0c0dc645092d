"""Online covering linear programs: minimise c·x subject to A x ≥ b and 0 ≤ x ≤ upper."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .arguments import AdviceLike, Each, Method, Oracle, Requests, Values
from .batching import Batch
from .duals import DualLog
from .engine.covering import ORACLE_OVERSHOOT
from .engine.fields import State
from .engine.methods_kernel import raise_bound
from .engine.records import ADVICE_COVERS, COVERED
from .engine.rows_kernel import adapt_oracle_row, cover_rows
from .engine.switching_kernel import stretch_advice
from .inputs.options import engine_for
from .inputs.requests import each_request
from .inputs.rows import Rows, demand_of, is_matrix, read_demands, read_matrix, read_row, stack, with_demands
from .inputs.terms import in_turn
from .inputs.variables import positional_row, positional_rows, read_variables
from .jit import Array
from .results import VectorResult
from .solver import OnlineSolver

LEAN = 0.5  # σ for general rows


class VectorSolver(OnlineSolver):
    """A solver whose purchases are increases of a vector x."""

    __slots__ = ("_log",)

    def __init__(
        self, costs: Any, advice: Any, lam: float, upper: Any, method: str, history: bool, duals: bool
    ) -> None:
        labels, prices, bounds = read_variables(costs, upper)
        self._log = DualLog() if duals else None
        super().__init__(engine_for(prices, bounds, lam, method, lean=LEAN), labels, advice, method, history)

    def _state(self) -> State:
        return super()._state() | {"duals": self._log and self._log.state()}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._log = DualLog.restored(state.get("duals"))

    def result(self) -> VectorResult:
        return VectorResult(x=self._fractions()[0].copy(), _names=self._labels.items, **self._result_fields())


class OnlineCoveringLP(VectorSolver):
    """`online_covering_lp`, one row at a time.

    >>> solver = OnlineCoveringLP([1.0, 4.0], upper=1)
    >>> solver.cover({1: 2.0})
    {1: 0.5}
    """

    def __init__(
        self,
        costs: Values,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        upper: Each = None,
        method: Method = "adaptive",
        history: bool = True,
        duals: bool = False,
    ) -> None:
        super().__init__(costs, advice, lam, upper, method, history, duals)

    def _result_fields(self) -> dict[str, Any]:
        return super()._result_fields() | {"dual": self._log and self._log.of_rows(self._engine)}

    def cover(self, request: Values | Oracle, rhs: float = 1.0) -> dict[int, float]:
        """Cover a row, or all rows of a separation oracle. Returns how far each variable rose."""
        if callable(request):
            self._cover_oracle(request, rhs)
            return self._increases()
        row = self._read(request, rhs)
        resets = self._engine["resets"]
        self._run(row, demand_of(request, rhs))
        return self._increases(row.indices if self._engine["resets"] == resets else None)

    def cover_all(self, requests: Requests, rhs: Each = 1.0) -> None:
        requests, rhs = positional_rows(requests, rhs, self._labels)
        if not is_matrix(requests):
            stream = [requests] if callable(requests) else each_request(requests, "rows")
            check = None if isinstance(requests, Iterator) else lambda pair, _: self._read(*pair)
            first = self._engine["requests"]
            deque(in_turn(with_demands(stream, rhs), first, lambda pair, _: self.cover(*pair), check), 0)
            return
        rows = read_matrix(requests, rhs, self._engine.column("upper"), self._engine["requests"])
        try:
            self._run(rows, rhs)
        finally:
            self._mark_reported()

    def _can_plan(self, requests: Any) -> bool:
        requests = positional_rows(requests, 1.0, self._labels)[0]
        return is_matrix(requests) or not (
            callable(requests) or any(map(callable, each_request(requests, "rows")))
        )

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        requests, rhs = positional_rows(requests, 1.0, self._labels)
        if is_matrix(requests):
            rows = read_matrix(requests, rhs, self._engine.column("upper"), 0)
        else:
            rows = stack([self._read(*pair) for pair in with_demands(each_request(requests, "rows"), rhs)])
        return batch.cover_rows(rows.matrix(len(self._labels)))

    def _read(self, row: Any, rhs: Any) -> Rows:
        row = positional_row(row, self._labels, self._place())
        return read_row(row, rhs, self._engine.column("upper"), self._engine["requests"])

    def _run(self, rows: Rows, rhs: Any) -> None:
        if self._log is None:
            return self._run_all(rows)
        demands = read_demands(rhs, len(rows.starts) - 1)
        for first, last, demand in zip(rows.starts, rows.starts[1:], demands.tolist(), strict=False):
            row = Rows(np.array([0, last - first]), rows.indices[first:last], rows.coefs[first:last])
            self._engine.arrays.state["ascent"] = 0.0
            if self._engine.method == "phased" and last > first:
                self._run_by_phases(row, self._log)
            else:
                self._run_all(row)
            self._log.add_row(row, demand, self._engine["ascent"])

    def _run_by_phases(self, row: Rows, log: DualLog) -> None:
        """What the kernel does with a row, one push at a time, since each phase has a dual of its own."""
        engine = self._engine
        engine.open_request(row.coefs @ engine.advice[row.indices] >= ADVICE_COVERS)
        raise_bound(engine.with_row(row.indices, row.coefs), len(row.indices))
        while True:
            estimate, resets = engine["estimate"], engine["resets"]
            if engine.push(row.indices, row.coefs, by_row=False, with_bound=False):
                log.add_push(engine, estimate, len(row.indices), len(log.rows))
            if engine["resets"] == resets:
                break
        engine.close_request()
        self._record(engine["cost"])

    def _run_all(self, rows: Rows) -> None:
        arrays = self._engine.reserve(rows.longest)
        for starts in rows.batches():
            costs = np.empty(len(starts) - 1)
            cover_rows(arrays, self._portfolio.arrays, starts, rows.indices, rows.coefs, costs)
            self._record(costs)

    def _cover_oracle(self, oracle: Callable[[Array], Any], rhs: float) -> None:
        """Under `adaptive` the oracle is asked about the real solution, and all experts serve its rows."""
        engine, portfolio = self._engine, self._portfolio
        before = (engine.snapshot(), portfolio.snapshot())
        logged = None if self._log is None else self._log.state()
        try:
            engine.open_request([self._satisfies(oracle, advice, rhs) for advice in engine.advice.T])
            engine.set_overshoot(ORACLE_OVERSHOOT)
            while (found := oracle((portfolio.x if portfolio else engine.column("work")).copy())) is not None:
                row, estimate = self._read(found, rhs), engine["estimate"]
                engine.arrays.state["ascent"] = 0.0
                if not self._push(row):
                    break
                if self._log:
                    self._log.add_push(engine, estimate, len(row.indices), len(self._log.rows))
                    self._log.add_row(row, demand_of(found, rhs), engine["ascent"])
            engine.set_overshoot(1.0)
        except BaseException:
            (engine.arrays, portfolio.arrays), self._log = before, DualLog.restored(logged)
            raise
        engine.close_request()
        if engine["on_advice"] > 0 and self._is_short(oracle, rhs):  # Advice covers only within a tolerance.
            stretch_advice(engine.arrays)
            if self._is_short(oracle, rhs):
                engine.rewrite(np.maximum(engine.column("x"), engine.column("work")))
        self._record(self._fractions()[1])

    def _is_short(self, oracle: Callable[[Array], Any], rhs: float) -> bool:
        if (found := oracle((x := self._engine.column("x")).copy())) is None:
            return False
        row = self._read(found, rhs)
        return bool(len(row.indices) and row.coefs @ x[row.indices] < COVERED)

    def _push(self, row: Rows) -> bool:
        """Work on an oracle's row. Returns False if it was not violated."""
        if not len(row.indices):
            return False
        if self._portfolio:
            arrays = self._engine.with_row(row.indices, row.coefs)
            return adapt_oracle_row(arrays, self._portfolio.arrays, len(row.indices))
        return self._engine.push(row.indices, row.coefs, by_row=True, with_bound=True)

    def _satisfies(self, oracle: Callable[[Array], Any], advice: Array, rhs: float) -> bool:
        found = oracle(advice.copy())
        if found is None:
            return True
        row = self._read(found, rhs)
        return not len(row.indices) or bool(row.coefs @ advice[row.indices] >= ADVICE_COVERS)


def online_covering_lp(
    costs: Values,
    rows: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    upper: Each = None,
    method: Method = "adaptive",
    rhs: Each = 1.0,
    history: bool = True,
    duals: bool = False,
) -> VectorResult:
    """Cover rows as they arrive, only ever raising x.

    With the default method, the cost on every run is at most 7 times that of `greedy`, of `direct` and,
    unless λ = 1, of `follow`. `direct` pays at most 2/(1−λ) times the cost of feasible advice, and with any
    advice 4·ln(1 + 4d/λ) times the optimum, for rows of at most d entries. Work per row follows its
    non-zeros.

    `rows` is a dense or sparse matrix, or an iterable of requests. A request is `{index: coefficient}`, a
    vector, a pair `(row, right-hand side)`, or a separation oracle: a function that takes a vector and
    returns a row which that vector violates, or None. Oracles are also called on the advice.
    With `duals=True` the result has the `Dual` that proves its lower bound, and all rows are kept for it.

    >>> result = online_covering_lp([1, 1, 3], [{0: 1, 2: 1}, {1: 1, 2: 1}], advice=[1, 1, 0], lam=0)
    >>> result.x.round(6).tolist(), result.lower_bound
    ([1.0, 1.0, 0.0], 2.0)

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022, section 2.
    """
    solver = OnlineCoveringLP(costs, advice, lam, upper=upper, method=method, history=history, duals=duals)
    solver.cover_all(rows, rhs)
    return solver.result()

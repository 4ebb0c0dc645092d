"""Serve the requests of a covering LP. A request is one row, or all the rows of a separation oracle."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import ORACLE_OVERSHOOT
from pdla_core.engine.fields import State
from pdla_core.engine.methods_kernel import raise_bound
from pdla_core.engine.portfolio import ON_ROWS, PortfolioSettings
from pdla_core.engine.records import ADVICE_COVERS, COVERED
from pdla_core.engine.rows_kernel import adapt_oracle_row, cover_rows
from pdla_core.engine.switching_kernel import stretch_advice
from pdla_core.inputs.requests import each_request
from pdla_core.inputs.rows import (
    RowRun,
    Rows,
    demand_of,
    is_matrix,
    read_demands,
    read_matrix,
    read_row,
    stack,
    with_demands,
)
from pdla_core.inputs.terms import Terms
from pdla_core.inputs.variables import positional_row, positional_rows
from pdla_core.online.batching import Batch
from pdla_core.online.book import Book, Served
from pdla_core.online.bounds import Extent, Growth
from pdla_core.results import VectorResult

from .duals import DualLog
from .vectors import LEAN, VectorBackend


class RowOracle(NamedTuple):
    """A user's function that returns a row which x violates, or None; and what its rows must reach."""

    find: Callable[[Array], Any]
    rhs: float


class LpBackend(VectorBackend[RowRun | RowOracle]):
    """Its requests come in pairs: what the user gave as a row or an oracle, and its right-hand side."""

    _has_had_oracles = False

    def experts(self, are_whole: bool) -> PortfolioSettings:
        return ON_ROWS

    def growth(self, extent: Extent) -> Growth:
        return Growth(extent.entries, ORACLE_OVERSHOOT if self._has_had_oracles else 1.0, LEAN)

    def listed(self, requests: Any, rhs: Any) -> Iterable[Any]:
        """Return the requests with their right-hand sides. Those of a matrix have been checked already."""
        requests, rhs = positional_rows(requests, rhs, self.labels)
        if not is_matrix(requests):
            return with_demands([requests] if callable(requests) else each_request(requests, "rows"), rhs)
        rows = read_matrix(requests, rhs, self.advice_bound(), self.solutions.requests)
        return CheckedRows(RowRun(rows, read_demands(rhs, len(rows.starts) - 1)), self)

    def parse(self, request: tuple[Any, Any], number: int, terms: Terms) -> RowRun | RowOracle:
        row, rhs = request
        if callable(row):
            return RowOracle(row, rhs)
        return RowRun(self._read(row, rhs, number), np.array([demand_of(row, rhs)]))

    def parse_all(self, requests: "CheckedRows", first: int, terms: Terms) -> list[RowRun]:
        return [requests.run]

    def _read(self, row: Any, rhs: Any, number: int | None = None) -> Rows:
        number = self.solutions.requests if number is None else number
        row = positional_row(row, self.labels, f"request {number}")
        return read_row(row, rhs, self.advice_bound(), number)

    def in_labels(self, request: RowRun | RowOracle, given: Any) -> Any:
        """A row maps each variable to its coefficient, scaled to a demand of 1. An oracle stays as it is."""
        if isinstance(request, RowOracle):
            return request.find
        return dict(zip(self.labels.names(request.rows.indices), request.rows.coefs.tolist(), strict=True))

    def serve(self, request: RowRun | RowOracle, terms: Terms) -> Served:
        if isinstance(request, RowOracle):
            self._cover_oracle(request)
            return Served(self.solutions.cost, longest=len(self.labels))
        if self.dual_log is None:
            (served,) = self._cover_rows(request.rows)
        else:
            served = self._cover_and_log(request, self.dual_log)
        return served._replace(touched=request.rows.indices)

    def serve_run(self, run: RowRun, terms: Terms) -> Iterator[Served]:
        if self.dual_log is None:
            return self._cover_rows(run.rows)
        return (self.serve(run[i], terms) for i in range(len(run)))

    def _cover_rows(self, rows: Rows) -> Iterator[Served]:
        longest = rows.longest
        engine = self.solutions.engine.reserve(longest)
        portfolio = self.solutions.portfolio.arrays
        for starts in rows.batches():
            costs = np.empty(len(starts) - 1)
            cover_rows(engine, portfolio, starts, rows.indices, rows.coefs, costs)
            yield Served(costs, longest=longest)

    def _cover_and_log(self, request: RowRun, log: DualLog) -> Served:
        engine = self.solutions.engine
        row = request.rows
        engine.arrays.state["ascent"] = 0.0
        if engine.method == "phased" and len(row.indices):
            served = self._cover_by_phases(row, log)
        else:
            (served,) = self._cover_rows(row)
        assert request.demands is not None
        log.add_row(row, request.demands.item(), engine["ascent"])
        return served

    def _cover_by_phases(self, row: Rows, log: DualLog) -> Served:
        """Do what the kernel does with a row, one push at a time, since each phase has a dual of its own."""
        engine = self.solutions.engine
        size = len(row.indices)
        engine.open_request(row.coefs @ engine.advice[row.indices] >= ADVICE_COVERS)
        raise_bound(engine.with_row(row.indices, row.coefs), size)
        while True:
            estimate, resets = engine["estimate"], engine["resets"]
            if engine.push(row.indices, row.coefs, by_row=False, with_bound=False):
                log.add_push(engine, estimate, size, len(log.rows))
            if engine["resets"] == resets:
                break
        engine.close_request()
        return Served(engine["cost"], longest=size)

    def _cover_oracle(self, oracle: RowOracle) -> None:
        """Cover all the oracle's rows. If the user's function raises, nothing changes."""
        engine, portfolio = self.solutions.engine, self.solutions.portfolio
        engine_before = engine.snapshot()
        portfolio_before = portfolio.snapshot()
        log_before = None if self.dual_log is None else self.dual_log.state()
        try:
            engine.open_request([self._is_met_by_advice(oracle, advice) for advice in engine.advice.T])
            engine.set_overshoot(ORACLE_OVERSHOOT)
            self._push_violated_rows(oracle)
            engine.set_overshoot(1.0)
        except BaseException:
            engine.arrays = engine_before
            portfolio.arrays = portfolio_before
            self.dual_log = DualLog.restored(log_before)
            raise
        engine.close_request()
        self._has_had_oracles = True

        # `switching` may have bought advice that covers the rows only within a tolerance.
        if engine["on_advice"] > 0 and self._is_short(oracle):
            stretch_advice(engine.arrays)
            if self._is_short(oracle):
                engine.rewrite(np.maximum(engine.column("x"), engine.column("work")))

    def _push_violated_rows(self, oracle: RowOracle) -> None:
        """Under `adaptive` the oracle is asked about the real solution, and all experts serve its rows."""
        engine = self.solutions.engine
        portfolio = self.solutions.portfolio
        log = self.dual_log
        while True:
            x = portfolio.x if portfolio else engine.column("work")
            if (found := oracle.find(x.copy())) is None:
                return
            row = self._read(found, oracle.rhs)
            estimate = engine["estimate"]
            engine.arrays.state["ascent"] = 0.0
            if not self._push(row):
                return
            if log is not None:
                log.add_push(engine, estimate, len(row.indices), len(log.rows))
                log.add_row(row, demand_of(found, oracle.rhs), engine["ascent"])

    def _push(self, row: Rows) -> bool:
        """Work on an oracle's row. Returns False if it was not violated."""
        engine, portfolio = self.solutions.engine, self.solutions.portfolio
        if not len(row.indices):
            return False
        if portfolio:
            return adapt_oracle_row(
                engine.with_row(row.indices, row.coefs), portfolio.arrays, len(row.indices)
            )
        return engine.push(row.indices, row.coefs, by_row=True, with_bound=True)

    def _falls_short(self, oracle: RowOracle, x: Array, demand: float) -> bool:
        if (found := oracle.find(x.copy())) is None:
            return False
        row = self._read(found, oracle.rhs)
        return bool(len(row.indices) and row.coefs @ x[row.indices] < demand)

    def _is_short(self, oracle: RowOracle) -> bool:
        return self._falls_short(oracle, self.solutions.engine.column("x"), COVERED)

    def _is_met_by_advice(self, oracle: RowOracle, advice: Array) -> bool:
        return not self._falls_short(oracle, advice, ADVICE_COVERS)

    def can_plan(self, requests: Any) -> bool:
        """Say whether these are all plain rows. An oracle's rows are not known beforehand."""
        requests = positional_rows(requests, 1.0, self.labels)[0]
        if is_matrix(requests):
            return True
        return not (callable(requests) or any(map(callable, each_request(requests, "rows"))))

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        listed = self.listed(requests, 1.0)
        rows = listed.run.rows if isinstance(listed, CheckedRows) else stack([self._read(*r) for r in listed])
        return batch.cover_rows(rows.matrix(len(self.labels)))

    def result(self, figures: dict[str, Any], book: Book) -> VectorResult:
        dual = self.dual_log and self.dual_log.of_rows(self.solutions.engine)
        return super().result(figures | {"dual": dual}, book)

    def state(self) -> State:
        return super().state() | {"has_had_oracles": self._has_had_oracles}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._has_had_oracles = state.get("has_had_oracles", True)  # Version 4 did not say.


class CheckedRows:
    """The rows of a matrix. One by one they come as mappings, for a user's own `cover` to see."""

    def __init__(self, run: RowRun, backend: LpBackend) -> None:
        self.run = run
        self._backend = backend

    def __len__(self) -> int:
        return len(self.run)

    def __iter__(self) -> Iterator[tuple[Any, float]]:
        for i in range(len(self.run)):
            row = self._backend.in_labels(self.run[i], None)
            yield row, 1.0 if row else 0.0

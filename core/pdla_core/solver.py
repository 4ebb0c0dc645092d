"""The protocol that all online solvers follow, and the bookkeeping behind it."""

from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from .arguments import AdviceLike, Requests
from .batching import Batch
from .engine.covering import Engine, enlarged
from .engine.fields import State
from .engine.leader_kernel import leader
from .engine.portfolio import ON_ROWS, Portfolio, PortfolioSettings
from .engine.portfolio_kernel import follows_outright
from .inputs.advice import Advice, ForecastModel, read_advice
from .inputs.forecast import Forecast
from .inputs.labels import Labels
from .inputs.requests import each_request, rereadable
from .inputs.terms import PLAIN, Terms, in_order_of
from .jit import Array
from .results import Result
from .storage.checkpoints import from_bytes, to_bytes
from .storage.files import FilePath, write_bytes


class OnlineSolver:
    """Takes one request at a time, and never takes a purchase back.

    A request that raises `InputError` or `InfeasibleError` changes nothing.
    """

    # The library's attributes are slots, so that `__dict__` holds just what a user adds. That is saved too.
    __slots__ = (
        "__dict__",
        "__weakref__",
        "_declined",
        "_engine",
        "_history",
        "_labels",
        "_method",
        "_portfolio",
        "_reported",
        "_terms",
        "_unmatched",
    )
    _LABELS: type[Labels] = Labels
    _LABELS_MAY_COME = False  # whether requests can bring new things to buy

    def __init__(
        self, engine: Engine, labels: Labels, advice: Any, method: str, history: bool, terms: Terms = PLAIN
    ) -> None:
        self._terms, self._declined = terms, list[int]()
        self._engine = engine
        self._labels = labels
        self._portfolio = self._new_portfolio() if method == "adaptive" else Portfolio()
        self._method = method if self._portfolio else engine.method  # Without experts it is `direct`.
        self._history = array("d") if history else None
        self._reported = np.zeros(0)  # x as `cover` last told it
        self._unmatched: list[dict[Any, float]] = []
        if advice is not None:
            self.set_advice(advice)

    def cover(self, request: Any) -> Any:
        """Serve one request and return what was newly bought for it."""
        raise NotImplementedError

    def result(self) -> Result:
        """Everything bought so far."""
        raise NotImplementedError

    def cover_all(self, requests: Iterable[Any]) -> None:
        """Serve requests in order. The decisions are those of `cover`; arrays and matrices run faster."""
        for request in each_request(requests, "the requests"):
            self.cover(request)

    def cover_batch(self, requests: Requests) -> Any:
        """Serve requests that are known together, and return what was bought for all of them.

        The default method plans them jointly, which costs less than taking them in turn. Other methods, SDPs,
        oracles and advice at λ = 0 take them in turn. If any request is bad, nothing changes.
        """
        return self._cover_batch(requests)

    def _cover_batch(self, requests: Any, **terms: Any) -> Any:
        requests = rereadable(requests)
        terms = {
            name: in_order_of(requests, values, name) for name, values in terms.items() if values is not None
        }
        mark, x = self._mark(), self._fractions()[0].copy()
        if not (self._plans_jointly(requests) and self._cover_jointly(requests, terms)):
            with self._all_or_nothing():
                self.cover_all(requests, **terms)
        if not self._integral:
            self._reported = x
        return self._new_purchases(mark, None)

    @contextmanager
    def _all_or_nothing(self) -> Iterator[State]:
        before = self._state()
        try:
            yield before
        except BaseException:
            self._restore(before)
            raise

    def _cover_jointly(self, requests: Any, terms: dict[str, Any]) -> bool:
        """The experts take the requests in turn. If the guard then refuses the joint plan, all is undone."""
        first, tally = self._engine["requests"], self._portfolio.arrays.tally
        with self._all_or_nothing() as before:
            tally["waiting"] = 1
            self.cover_all(requests, **terms)
            tally["waiting"], size = 0, self._engine["requests"] - first
            if not size:
                return True
            leading = leader(self._engine.arrays, self._portfolio.arrays)
            own = self._terms.of(first, size, **terms)
            batch = Batch(self._engine, self._portfolio, size, leading, before, own, self._declined)
            if not self._buy_batch(requests, batch):
                self._restore(before)
                return False
        if self._history is not None:
            self._history[-size:] = array("d", [self._cost()]) * size
        return True

    def _plans_jointly(self, requests: Any) -> bool:
        """At λ = 0 the purchases are `follow`'s. A joint plan could leave out what that buys for later."""
        if not self._portfolio or follows_outright(self._engine.arrays, self._portfolio.arrays):
            return False
        return self._can_plan(requests)

    def _can_plan(self, requests: Any) -> bool:
        return False

    def _buy_batch(self, requests: Any, batch: Batch) -> bool:
        return self._buy_together(requests, batch)

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        """Plan for requests that have been checked, and buy the plan if the guard admits it."""
        raise NotImplementedError

    def set_advice(self, advice: AdviceLike) -> None:
        """Replace the advice, or the forecast, for the requests still to come. `None` removes it."""
        self._take_advice(self._read_advice(advice))

    def _take_advice(self, advice: Advice) -> None:
        self._engine.set_advice(advice.values)
        to_come = [sum(unmatched.values()) for unmatched in advice.unmatched]
        self._portfolio.set_advice(self._engine, advice.expected, to_come)
        self._unmatched = advice.unmatched

    def _read_advice(self, advice: Any) -> Advice:
        model = self._forecast_model()
        return read_advice(advice, self._labels, self._advice_bound(), model, self._LABELS_MAY_COME)

    def _expect_no_more_labels(self) -> None:
        """The whole instance is known, so advice that names nothing in it deserves its warning after all."""

    def _forecast_model(self) -> ForecastModel | None:
        """How forecasts are read, if this problem takes them."""
        return None

    def _plan_for(self, forecast: Forecast) -> dict[Any, float]:
        """The advice that a forecast stands for, by label."""
        plan = read_advice(forecast, self._labels, self._advice_bound(), self._forecast_model()).values[:, 0]
        advised = np.flatnonzero(plan)
        return dict(zip(self._labels.names(advised), plan[advised].tolist(), strict=True))

    def save(self, path: FilePath) -> None:
        """Write a checkpoint, atomically. A run resumed from it is identical to an unbroken one."""
        write_bytes(path, to_bytes(self), through_links=True)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a checkpoint that `save` wrote. A damaged or newer one raises `InputError`."""
        return from_bytes(Path(path).read_bytes(), cls, path)

    def _state(self) -> State:
        """All that a later release needs to carry on, as plain data under names that are a stored format."""
        cached = [name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)]
        return {
            "engine": self._engine.state(),
            "method": self._method,
            "rehearsal": self._portfolio.state(self._engine["size"]),
            "labels": self._labels.state(),
            "history": None if self._history is None else self._history[:],
            "reported": self._reported.copy(),
            "unmatched_advice": [dict(labels) for labels in self._unmatched],
            "terms": self._terms._asdict(),
            "declined": self._declined[:],
            "extras": {name: value for name, value in vars(self).items() if name not in cached},
        }

    def _restore(self, state: State) -> None:
        self._engine = Engine.restored(state["engine"])
        self._labels = self._LABELS.restored(state["labels"])
        self._method = state["method"]
        self._terms, self._declined = Terms(**state.get("terms", {})), state.get("declined", [])
        self._portfolio = Portfolio.restored(self._portfolio_settings(), state["rehearsal"])
        self._history = state["history"]
        self._reported = state["reported"]
        self._unmatched = state["unmatched_advice"]
        vars(self).update(state["extras"])

    def __getstate__(self) -> State:
        return self._state()

    def __setstate__(self, state: State) -> None:
        self._restore(state)

    def _portfolio_settings(self) -> PortfolioSettings:
        return ON_ROWS

    def _new_portfolio(self) -> Portfolio:
        return Portfolio(self._portfolio_settings(), self._engine["size"])

    def _fractions(self) -> tuple[Array, float]:
        """The fractional solution and its cost: the engine's, unless a portfolio buys fractions."""
        if self._portfolio and not self._portfolio.whole:
            return self._portfolio.x[: self._engine["size"]], self._portfolio.cost
        return self._engine.column("x"), self._engine["cost"]

    @property
    def _integral(self) -> bool:
        return False

    def _cost(self) -> float:
        return float(self._fractions()[1])

    def _mark(self) -> int:
        """Call before a request, and pass the answer to `_news`."""
        return self._engine["resets"]

    def _new_purchases(self, mark: int, touched: Array | None) -> list[Any] | dict[Any, float]:
        """What the request bought: labels, or without rounding the rise of each fraction."""
        return self._increases(touched if self._engine["resets"] == mark else None)

    def _advice_bound(self) -> Array | float:
        return self._engine.column("upper")

    def _place(self) -> str:
        """Names the next request in an error. Requests count from 0, like the list they come from."""
        return f"request {self._engine['requests']}"

    def _record(self, costs: Array | float) -> None:
        if self._history is not None:
            self._history.frombytes(np.asarray(costs, dtype=np.float64).tobytes())

    def _increases(self, touched: Array | None = None) -> dict[Any, float]:
        """How far x rose since the last call, among the `touched` variables or everywhere."""
        x = self._fractions()[0][: len(self._labels)]
        self._reported = reported = enlarged(self._reported, len(x))
        moved = np.flatnonzero(x > reported[: len(x)]) if touched is None else touched
        moved = moved[x[moved] > reported[moved]]
        steps = x[moved] - reported[moved]
        reported[moved] = x[moved]
        return dict(zip(self._labels.names(moved), steps.tolist(), strict=True))

    def _mark_reported(self) -> None:
        """After many requests at once: the next `cover` reports only what it buys itself."""
        self._reported = self._fractions()[0].copy()

    def _result_fields(self) -> dict[str, Any]:
        engine, cost = self._engine, self._fractions()[1]
        return {
            "cost": cost,
            "lower_bound": min(engine["lower_bound"], cost),
            "requests": engine["requests"],
            "method": self._method,
            "cost_history": np.array(self._history if self._history is not None else []),
            "advice_covered": engine["advice_covered"],
            "advice_ignored": sum(map(len, self._unmatched)),
        }

"""What the solvers share that buy whole things: their ledger, what is built, and declining requests."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from .arguments import Each, Requests
from .engine.covering import Engine
from .engine.fields import State
from .engine.growth_kernel import SNAP
from .engine.ledger import causes, enlarged_ledger, ledger_state, purchases, restored_ledger, rewrite
from .engine.ledger_kernel import FRACTIONAL, RANDOMIZED, Ledger
from .engine.penalty_kernel import close_penalty, open_penalty
from .engine.portfolio import Portfolio
from .inputs.advice import Advice, ForecastModel
from .inputs.forecast import Forecast, ForecastPlan
from .inputs.labels import Labels
from .inputs.requests import Request, each_request
from .inputs.terms import Terms, in_order_of, in_turn, options_of
from .jit import Array, untouched
from .results import Purchases, Selection
from .solver import OnlineSolver


def _snapshot(x: Array) -> Array:
    """A copy, whose long runs of zeros take no memory."""
    copy = untouched(len(x))
    np.copyto(copy, x, where=x != 0)
    return copy


class Decision(NamedTuple):
    request: Request
    answer: Any  # what `cover` returned
    cost: float  # the total afterwards
    assignments: tuple[Any, ...] = ()  # facility location: where its clients were sent
    declined: tuple[bool, ...] = ()  # for each of its requests


class RoundingSolver(OnlineSolver):
    """A solver that buys whole things, guided by the engine's fractional solution."""

    __slots__ = ("_built", "_ledger")
    _ledger: Ledger  # the rounding of the engine's solution; under `adaptive` it is only a reference

    def __init__(
        self,
        engine: Engine,
        labels: Labels,
        advice: Any,
        method: str,
        history: bool,
        terms: Terms,
        built: Array,
    ) -> None:
        """What is `built` must cost nothing in the engine. It stands first in the ledgers."""
        super().__init__(engine, labels, None, method, history, terms)
        self._built = built
        if len(built):
            self._hold(built)
            self._mark_reported()
        if advice is not None:
            self.set_advice(advice)

    def _hold(self, variables: Array) -> None:
        """Give these to every solution, before the first request."""
        self._engine.column("x")[variables] = self._engine.column("work")[variables] = 1.0
        if self._portfolio:
            self._portfolio.arrays.level[variables] = 1.0
        for ledger in (self._ledger, self._real) if self._integral else ():
            rewrite(ledger, variables, 0.0)

    def _read_advice(self, advice: Any) -> Advice:
        found = super()._read_advice(advice)
        found.values[self._built] = 1.0
        return found

    def _state(self) -> State:
        return super()._state() | {"ledger": ledger_state(self._ledger), "built": self._built}

    def _restore(self, state: State) -> None:
        self._ledger = restored_ledger(state["ledger"], len(state["engine"]["advice"]))
        self._built = state.get("built", np.empty(0, np.int64))
        super()._restore(state)

    def cover(self, request: Any, *, penalty: float | None = None) -> Any:
        """Serve one request and return what was newly bought for it. With a `penalty` it may be declined."""
        number, mark = self._engine["requests"], self._mark()
        return self._served(request, number, self._terms.penalty_of(number, penalty), mark)

    def _served(self, request: Any, number: int, penalty: float, mark: int) -> Any:
        touched = self._serve_or_decline(options_of(self._options, request, number, penalty), penalty)
        self._record(self._cost())
        return self._new_purchases(mark, touched)

    def _serve_or_decline(self, options: Array, penalty: float) -> Array:
        if penalty == inf:
            return self._serve(options, -1)
        with self._penalty_var(self._engine["requests"], penalty) as penalty_var:
            touched = self._serve(options, penalty_var)
        return touched[touched != penalty_var]

    def cover_all(self, requests: Requests, *, penalty: Each = None) -> None:
        """Serve requests in order, as `cover` would. `penalty` is one number, or one for each request."""
        self._cover_in_turn(requests, self._each(requests), penalty=penalty)

    def _cover_in_turn(self, requests: Any, listed: Iterable[Any], **terms: Any) -> None:
        """Call `cover` for each that is `listed`. It gets only the terms that were given here."""

        def serve(pair: tuple[Any, dict[str, Any]], _: int) -> None:
            self.cover(pair[0], **pair[1])

        def check(pair: tuple[Any, dict[str, Any]], number: int) -> None:
            options_of(self._options, pair[0], number, self._terms.penalty_of(number, pair[1].get("penalty")))

        first = self._engine["requests"]
        given = {name: in_order_of(requests, v, name) for name, v in terms.items() if v is not None}
        pairs = self._terms.with_each(listed, first, given)
        deque(in_turn(pairs, first, serve, None if isinstance(requests, Iterator) else check), 0)

    def _overrides_cover(self, own: type) -> bool:
        """Whether a user's subclass has a `cover` of its own, which must then see every request."""
        return type(self).cover is not vars(own)["cover"]

    def cover_batch(self, requests: Requests, *, penalty: Each = None) -> Any:
        """Serve requests that are known together, and return what was bought for all of them.

        The default method plans them jointly, and others take them in turn. If any is bad, nothing changes,
        for which the solver's state is copied once.
        """
        return self._cover_batch(requests, penalty=penalty)

    def _each(self, requests: Any) -> Iterable[Any]:
        return each_request(requests, "the requests")

    def _options(self, request: Any, place: str) -> Array:
        """Check a request, and return its indices. Raises `InfeasibleError` if nothing can serve it."""
        raise NotImplementedError

    def _serve(self, options: Array, penalty_var: int) -> Array:
        """Serve a request, with this variable for declining it or −1. Returns those that may have risen."""
        raise NotImplementedError

    def _make_room(self) -> None:
        """Have a spare place after the last variable, for a new one or for a penalty variable."""
        if len(self._ledger.bought) <= (size := self._engine["size"]):
            self._engine.make_room()
            self._ledger = enlarged_ledger(self._ledger, size + 1)
        self._portfolio.make_room(size + 1)

    @contextmanager
    def _penalty_var(self, number: int, penalty: float) -> Iterator[int]:
        self._make_room()
        try:
            yield open_penalty(self._engine.arrays, self._portfolio.arrays, penalty)
        finally:
            if close_penalty(self._engine.arrays, self._ledger, self._portfolio.arrays):
                self._declined.append(number)

    def _was_declined(self, number: int) -> bool:
        return self._declined[(at := bisect_left(self._declined, number)) : at + 1] == [number]

    def _replay(self, decisions: Iterable[Decision]) -> None:
        """Serve requests that were answered before. Those answers stand, whatever would be chosen now.

        The engine sees each request, so that it knows what it would have known.
        """
        bought, x = purchases(self._real).tolist(), self._fractions()[0].copy()
        answers, same, cost, declined = [], True, self._cost(), self._declined[:]
        cause = causes(self._real).tolist()
        for request, answer, cost, _, flags in decisions:
            declined += [self._engine["requests"] + i for i, flag in enumerate(flags) if flag]
            same &= request.put_to(self) == answer and self._cost() == cost
            answers.append(answer)
            cause += [self._engine["requests"]] * len(answer)
        self._declined = declined
        if same:
            return
        if self._integral:
            bought += [self._labels.find(label) for answer in answers for label in answer]
            rewrite(self._real, np.array(bought, dtype=np.int64), cost, np.array(cause))
            x = self._real.bought[: self._engine["size"]]
        else:
            x = np.pad(x, (0, self._engine["size"] - len(x)))
            for label, step in (item for answer in answers for item in answer.items()):
                x[self._labels.find(label)] += step
            x = np.where(x > 1.0 - SNAP, 1.0, x)
        if self._portfolio:
            self._portfolio.rewrite(x, cost)
        elif not self._integral:
            self._engine.rewrite(x)
            self._engine.arrays.state["cost"] = cost  # That has the penalties and links, which x does not.
        self._mark_reported()
        self._purchases_changed()

    def _purchases_changed(self) -> None:
        """Bring up to date what a front end derives from the purchases."""

    def _advice_bound(self) -> float:
        return 1.0

    @property
    def _integral(self) -> bool:
        return bool(self._ledger.books["rounding"].item() != FRACTIONAL)

    @property
    def _real(self) -> Ledger:
        return self._portfolio.arrays.ledger if self._portfolio else self._ledger

    def _new_portfolio(self) -> Portfolio:
        if self._ledger.books["rounding"].item() == RANDOMIZED:  # That asks for the classical rounding.
            return Portfolio()
        seed = self._ledger.books["seed"].item()
        return Portfolio(self._portfolio_settings(), self._engine["size"], self._integral, seed)

    def _can_plan(self, requests: Any) -> bool:
        return True

    def _forecast_model_by(self, problem: str, plan_for: Callable[..., ForecastPlan]) -> ForecastModel:
        def see(forecast: Forecast, plan: Array | None) -> ForecastPlan:
            return plan_for(self._labels, self._still_to_pay(), forecast, plan, self._terms.usual_penalty)

        return ForecastModel(problem, see)

    def _still_to_pay(self) -> Array:
        """Each label's cost, less what is held of it."""
        held = self._real.bought if self._integral else self._fractions()[0]
        return self._engine.column("cost")[: len(self._labels)] * (1.0 - held[: len(self._labels)])

    def _cost(self) -> float:
        return float(self._real.books["cost"].item()) if self._integral else super()._cost()

    def result(self) -> Selection:
        return Selection(**self._result_fields())

    def _mark(self) -> int:
        return self._real.books["count"].item() if self._integral else super()._mark()

    def _new_purchases(self, mark: int, touched: Array | None) -> list[Any] | dict[Any, float]:
        if self._integral:
            return self._labels.names(purchases(self._real, mark))
        return super()._new_purchases(mark, touched)

    def _mark_reported(self) -> None:
        if not self._integral:
            super()._mark_reported()

    def _result_fields(self) -> dict[str, Any]:
        figures, chosen = super()._result_fields(), purchases(self._real, len(self._built)).copy()
        fractions = _snapshot(self._fractions()[0][: len(self._labels)])
        fractions[self._built] = 0.0
        indices = chosen if self._integral else np.flatnonzero(fractions)
        cause = causes(self._real, len(self._built)).copy() if self._integral else None
        return figures | {
            "cost": self._cost(),
            "lower_bound": min(figures["lower_bound"], self._cost()),
            "chosen": self._labels.names(chosen),
            "declined": self._declined[:],
            "fractional_cost": figures["cost"],
            "integral": self._integral,
            "_fractional": partial(self._labels.table, fractions),
            "_purchases": Purchases(
                self._labels, indices, self._engine.column("cost")[indices], cause, self._built
            ),
        }

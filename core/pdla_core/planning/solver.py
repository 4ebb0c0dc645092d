"""The solvers that take forecasts: a planner proposes, the guard decides, and the outcome is explained."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from pdla_core.arguments import Date
from pdla_core.batching import Batch
from pdla_core.engine.covering import Engine
from pdla_core.engine.fields import State
from pdla_core.engine.ledger import purchases
from pdla_core.engine.ledger_kernel import TIE
from pdla_core.errors import InputError
from pdla_core.inputs.advice import Advice
from pdla_core.inputs.checks import amount
from pdla_core.inputs.dates import seconds_of
from pdla_core.inputs.forecast import Demand
from pdla_core.inputs.labels import Labels
from pdla_core.inputs.terms import Terms
from pdla_core.jit import Array
from pdla_core.results import Explanation
from pdla_core.rounding import Decision, RoundingSolver

from .plan import Options, Plan, Route
from .planner import Planner
from .planners import Planners
from .sites import SitePlan


class PlanningSolver(RoundingSolver):
    """A solver that can weigh a request against the demand that is still to come."""

    __slots__ = ("_planners",)

    def __init__(
        self,
        engine: Engine,
        labels: Labels,
        advice: Any,
        method: str,
        history: bool,
        terms: Terms,
        built: Array,
        at_risk: float,
    ) -> None:
        super().__init__(engine, labels, None, method, history, terms, built)
        self._planners = Planners(self._plan_maker())
        self._portfolio.arrays.tally["at_risk"] = amount(at_risk, "at_risk")
        if advice is not None:
            self.set_advice(advice)

    def set_date(self, date: Date) -> None:
        """Say when the next requests come. `Premises` that have `until` learn the pace from this."""
        self._planners.date = seconds_of(date, "the date")

    def explain(self) -> None:
        """From now on, enter each request in the result's `explanations`, even with no forecast."""
        if not self._integral:
            raise InputError("only whole purchases are explained, and this solver buys fractions")
        self._planners.explaining = True

    def _plan_maker(self) -> Callable[[Demand], Plan]:
        return partial(SitePlan.of, self._engine, self._labels)

    def _request(self, options: Array, penalty: float, links: Array | None = None) -> Options:
        unpaid = self._engine.column("cost")[options] * ~self._real.bought[options]
        return Options(options, np.zeros(len(options)) if links is None else links, unpaid, penalty)

    def _penalty_index(self) -> int:
        return int(self._engine["size"])

    def _were_surprised(self, advisers: list[int]) -> None:
        """These forecasts did not foresee the request that has just been served."""

    def _take_advice(self, advice: Advice) -> None:
        super()._take_advice(advice)
        if self._portfolio and self._integral:
            self._planners.set_advice(advice.demands, 1 - self._engine["lam"] ** 2)

    def _plan_of(self, planner: Planner) -> Plan:
        return planner.updated(purchases(self._real, len(self._built)))

    def _serve_or_decline(self, options: Array, penalty: float) -> Array:
        if not self._planners.take(penalty):
            return super()._serve_or_decline(options, penalty)
        with self._planned(self._request(options, penalty)):
            return super()._serve_or_decline(options, penalty)

    @contextmanager
    def _planned(self, request: Options, may_propose: bool = True) -> Iterator[None]:
        """Around the serving of one request."""
        number, before, penalty = self._engine["requests"], self._cost(), request.penalty
        planner, surprised = self._planners.observe(request)
        route = self._plan_of(planner or self._planners.plain).route(request)
        in_batch = self._portfolio.arrays.tally["waiting"].item()
        proposes = planner is not None and may_propose and not in_batch
        if proposes:
            self._portfolio.propose(
                route.variables if _pays(route, penalty) else np.array([self._penalty_index()])
            )
        try:
            yield
        finally:
            self._portfolio.propose()
        self._were_surprised(surprised)
        if in_batch:  # Whether it is served is settled with the batch.
            self._planners.record(Explanation(number, True, route.cost, route.later, penalty, "batch"))
        else:
            self._planners.record(self._explanation(number, route, penalty, proposes, self._cost() - before))

    def _explanation(
        self, number: int, route: Route, penalty: float, proposed: bool, paid: float
    ) -> Explanation:
        pays = _pays(route, penalty)
        if self._was_declined(number):
            reason = "does not pay" if not pays else "at risk" if proposed else "rule"
            return Explanation(number, False, route.cost, route.later, penalty, reason)
        if proposed and pays and self._real.bought[route.variables].all():
            return Explanation(number, True, route.cost, route.later, penalty, "pays")
        return Explanation(
            number, True, paid, 0.0, penalty, "pays" if paid <= penalty * (1 + TIE) else "rule"
        )

    def _buy_batch(self, requests: Any, batch: Batch) -> bool:
        if (planner := self._planners.speaker) is not None:
            savings = self._plan_of(planner).savings()
            batch = batch._replace(savings=np.pad(savings, (0, self._engine["size"] - len(savings))))
        if bought := self._buy_together(requests, batch):
            self._planners.settle_batch(batch.first, self._was_declined)
        return bought

    def _replay(self, decisions: Iterable[Decision]) -> None:
        def each_on_its_date() -> Iterator[Decision]:
            for decision in decisions:
                if decision.request.date is not None:
                    self.set_date(decision.request.date)
                yield decision

        super()._replay(each_on_its_date())

    def _purchases_changed(self) -> None:
        self._planners.forget_plans()

    def _result_fields(self) -> dict[str, Any]:
        return super()._result_fields() | {"_explanations": self._planners.explanations()}

    def _state(self) -> State:
        return super()._state() | {"planners": self._planners.state()}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._planners = Planners.restored(state["planners"], self._plan_maker())


def _pays(route: Route, penalty: float) -> bool:
    return route.variables is not None and route.price <= penalty + TIE * route.cost

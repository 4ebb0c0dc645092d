"""What a planner might do without us, as the profit that it makes on some orders.

Each rule needs only the cheapest way to serve an order, so none runs a solver.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

from pdla_core.arrays import Array
from pdla_core.inputs.terms import Terms
from pdla_core.online.solver import loop_of
from pdla_core.planning.plan import NOTHING, Plan, Route, Ways
from pdla_core.planning.planner import NO_DEMAND
from pdla_core.planning.waiting import Order, WaitingList
from pdla_datasets.instance import Instance, answered_at_once, problem_of

from .problems import solver_for

PLANNED = 1e-6  # To a fixed plan, a planned thing seems to cost this part of its cost.
SEARCH_AFTER = 0.125  # The sign-up rule looks at its whole list again once this part of it has changed.


def _plain_solver(instance: Instance) -> Any:
    plain = answered_at_once(instance)
    plain.currency = plain.penalty = None
    return solver_for(plain, method="greedy", history=False)


def _empty_plan(solver: Any) -> Plan:
    forecasting = loop_of(solver).backend.forecasting()
    assert forecasting is not None
    return forecasting.new_plan(NO_DEMAND)


def parsed_orders(solver: Any, requests: Iterable[Any], revenues: Array) -> list[tuple[Any, Terms]]:
    """Check requests once, so that they can be served many times."""
    backend = loop_of(solver).backend
    pairs = zip(requests, map(Terms, revenues.tolist()), strict=True)
    return [(backend.parse(request, number, terms), terms) for number, (request, terms) in enumerate(pairs)]


class Rivals:
    """The rules on an instance's things. `planned` are the labels of the fixed plan's."""

    def __init__(self, instance: Instance, planned: Iterable[Any] = ()) -> None:
        self._plain = _plain_solver(instance)
        labels = loop_of(self._plain).backend.labels
        costs = loop_of(self._plain).solutions.engine.column("cost")[: len(labels)]
        prices = costs.copy()
        prices[labels.find_each(list(planned))] *= PLANNED
        self._discounts = costs - prices

        things = problem_of(instance).things
        repriced = copy(instance)
        setattr(repriced, things.field, things.repriced(labels, prices))
        self._repriced = _plain_solver(repriced)

    def orders(self, parsed: Iterable[tuple[Any, Terms]]) -> list[Ways]:
        """Return what `parsed_orders` gave, in the form that the rules take."""
        forecasting = loop_of(self._plain).backend.forecasting()
        assert forecasting is not None
        return [forecasting.options_of(request, terms) for request, terms in parsed]

    def orders_of(self, requests: Iterable[Any], revenues: Array) -> list[Ways]:
        """Return requests that are given by their labels, in the form that the rules take."""
        return self.orders(parsed_orders(self._plain, requests, revenues))

    def joining_the_cheap(self, orders: Sequence[Ways]) -> float:
        """Join whoever pays for their own way."""
        return _empty_plan(self._plain).serve_in_turn(orders, must_serve=False)[0]

    def joining_everyone(self, orders: Sequence[Ways]) -> float:
        return _empty_plan(self._plain).serve_in_turn(orders, must_serve=True)[0]

    def keeping_to_a_plan(self, orders: Sequence[Ways]) -> float:
        """Join all who are on the plan, or who pay for their own way to it. Build its parts when needed."""
        profit, bought = _empty_plan(self._repriced).serve_in_turn(orders, must_serve=False)
        return profit - float(self._discounts[bought].sum())

    def signing_up(self, orders: Sequence[Ways], dates: Array, deadlines: Array) -> float:
        """Let each order wait until its deadline, and build whatever the waiting orders pay for."""
        rule = SignUp(_empty_plan(self._plain))
        for number, (ways, date, deadline) in enumerate(zip(orders, dates, deadlines, strict=True)):
            rule.receive(Order(number, ways, float(deadline), NOTHING), float(date))
        rule.search()
        return rule.profit


class SignUp:
    """The planners' own rule. It never loses money."""

    def __init__(self, plan: Plan) -> None:
        self.profit = 0.0
        self._plan = plan
        self._waiting = WaitingList()
        self._changes = 0

    def receive(self, order: Order, date: float) -> None:
        while (due := self._waiting.first_due(date)) is not None:
            self._waiting.remove(due)
        route = self._plan.cheapest(order.ways)
        if route.pays(order.ways.penalty):
            self._serve(order, route)
        else:
            self._waiting.add(order)
        self._changes += route.cost > 0
        if self._changes >= SEARCH_AFTER * len(self._waiting):
            self.search()

    def search(self) -> None:
        """Serve the waiting orders that pay for their ways together."""
        self._changes = 0
        while (orders := list(self._waiting)) and (sales := self._plan.paying([o.ways for o in orders])):
            for place, route in sales:
                self._waiting.remove(orders[place])
                self._serve(orders[place], route)

    def _serve(self, order: Order, route: Route) -> None:
        self.profit += order.ways.penalty - route.cost
        if route.cost:
            self._plan.hold(route.variables)

"""Decide *orders*: the requests that have a penalty, on trees, sets, vertices and facilities.

The experts serve each order when it comes, so that the guard knows what they would have paid. The real
solution decides it then too, unless it may wait. A waiting order is served

- when a purchase reaches it,
- as soon as it pays for its own way, or the waiting orders pay for their ways together,
- or at its deadline, if it pays with the help of the demand that is expected and that still waits.

Only otherwise is it declined. To wait costs nothing, so nothing is built on a forecast before a deadline.
"""

from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.rulebook_kernel import AS_DIRECT, AS_GREEDY
from pdla_core.explanation import Explanation
from pdla_core.inputs.advice import warn
from pdla_core.inputs.forecast import ExpectedDemand
from pdla_core.inputs.terms import NO_DEADLINE, Terms
from pdla_core.planning.plan import NO_ROUTE, NOTHING, Plan, Route, Ways
from pdla_core.planning.planners import Planners
from pdla_core.planning.waiting import Order

from .backend import Backend, Forecasting
from .book import Book, Served
from .buying import PLANNER, Buyer, Sale, declined_flags
from .explaining import candidates_of, chosen_and_other
from .policy import Policy

# A list of up to so many orders is searched at every change for some that pay together. A longer one is
# searched less often, in proportion.
SHORT_LIST = 50


class RollOut:
    """It needs the default method and whole purchases. With others it only gives plain costs."""

    def __init__(
        self, backend: Backend[object], forecasting: Forecasting, book: Book, policy: Policy
    ) -> None:
        self._backend = backend
        self._solutions = backend.solutions
        self._forecasting = forecasting
        self._book = book
        self._policy = policy
        self._buyer = Buyer(backend.solutions, forecasting, book, policy.max_loss)
        self.planners = Planners(forecasting.new_plan, policy.schedule)
        self.waiting = self.planners.waiting
        self.is_on = bool(backend.solutions.portfolio) and backend.solutions.are_whole
        self.is_gathering = False  # While it is, orders that come together are not yet decided.
        self.kept: dict[int, Order] | None = None  # It gets every order, while earlier answers are replayed.
        self._has_penalties = False
        self._owes_warning = False
        self._changes = 0  # orders that began to wait, and purchases, since the list was last searched

    def set_advice(self, demands: list[ExpectedDemand | None]) -> None:
        """Call it once the experts have the new advice."""
        if not self.is_on:
            return
        self.planners.set_advice(demands, trust=1 - self._solutions.engine["lam"] ** 2)
        forecasts = [planner.model.demand for planner in self.planners.by_adviser.values()]
        self._owes_warning = any(demand.penalties(inf).min() < inf for demand in forecasts)
        if self.waiting:
            self.waiting.replace_flags(len(self._solutions.portfolio.arrays.expert), kept=AS_GREEDY + 1)
            self._buyer.charge_new_experts(AS_GREEDY + 1, sum(order.ways.penalty for order in self.waiting))

    # Which requests come here

    def takes(self, terms: Terms) -> bool:
        """Say whether a next request on these terms is decided here, and not by the experts."""
        if not self.is_on:
            return False
        if self.waiting or self._policy.lets_wait(terms) or self._policy.max_loss is not None:
            return True
        if terms.times > 1:  # A plan looks ahead only for requests that are served once.
            return False
        if not self.planners.by_adviser:
            return terms.penalty < inf and self._has_room_for_orders
        if self._has_penalties or terms.penalty < inf:
            return True
        if self._owes_warning:
            self._owes_warning = False
            warn("the premises have a penalty, but a request has none and cannot be declined; pass penalty=")
        return False

    def first_taken(self, terms: Terms, count: int) -> int:
        """Return how many of the next `count` requests pass by before one is taken."""
        if self.takes(terms.at(0)):
            return 0
        may_wait = np.logical_or(terms.deadline != NO_DEADLINE, self._policy.wait is not None)
        is_planned = np.logical_or(
            terms.penalty < inf, self._has_penalties and bool(self.planners.by_adviser)
        )
        is_planned = (
            is_planned & (terms.times == 1) & (bool(self.planners.by_adviser) or self._has_room_for_orders)
        )
        is_taken = np.broadcast_to(is_planned | (may_wait & (terms.penalty < inf)), count)
        return int(is_taken.argmax()) if is_taken.any() else count

    @property
    def _has_room_for_orders(self) -> bool:
        return self.planners.unadvised.model.seen < self._forecasting.most_orders

    # The plans

    def _plan(self) -> Plan:
        """Return the plan as it stands, which knows what is held."""
        speaker = self.planners.speaker
        speaker.hold(self._solutions.purchases())
        return speaker.plan

    def revised_plan(self, date: float | None) -> Plan:
        """Return the plan for the demand that is expected after this date."""
        speaker = self.planners.speaker
        speaker.hold(self._solutions.purchases())
        return speaker.revised(date)

    def plan_for_a_batch(self) -> Plan | None:
        """Return the plan that prices a batch, unless plain advice or the experts should."""
        planners = self.planners
        has_plain_advice = not planners.by_adviser and len(self._solutions.portfolio.arrays.record)
        if not planners.speaker.model.seen or has_plain_advice:
            return None
        return self.revised_plan(self._book.now)

    def cheapest(self, request: object, terms: Terms) -> Route:
        """Return the cheapest way to serve a parsed request now."""
        return self._plan().cheapest(self._forecasting.options_of(request, terms))

    # An order comes

    def receive(self, request: object, terms: Terms) -> Served:
        """Have the experts serve a parsed request, and then decide it or let it wait."""
        solutions = self._solutions
        book = self._book
        number = solutions.requests
        ways = self._forecasting.options_of(request, terms)
        self._has_penalties |= terms.penalty < inf
        plan = self._plan()
        surprised = self.planners.observe(
            self._forecasting.as_experts_see_it(ways), book.date, self._policy.lets_wait(terms)
        )

        with solutions.experts_only():
            served = self._backend.serve(request, terms)
        book.enter(number, served, terms)
        if surprised:
            self._forecasting.note_surprises(surprised)

        if solutions.is_in_a_batch:  # Whether it is served is settled with the batch.
            route = self.revised_plan(book.now).route(ways)
            explanation = Explanation(number, True, route.cost, route.later, ways.penalty, "batch")
            self._explain(explanation, self._candidates(ways), book.now)
            return served

        self._forecasting.note_served(number, NOTHING)
        deadline = self._policy.deadline(terms, book.date)
        order = Order(number, ways, deadline, declined_flags(solutions, ways.penalty))
        book.note_wait(deadline)
        if self.kept is not None:
            self.kept[number] = order
        if (free := plan.free_route(ways)) is not None:
            self._serve([(order, free)], "pays", book.now)
        elif ways.penalty == 0 and not len(ways.options):  # It has nothing to wait for.
            self._decide(order, book.now)
        elif ways.penalty < inf and (self.is_gathering or (book.now is not None and deadline > book.now)):
            self._let_wait(order)
        else:
            self._decide(order, book.now)
        return served

    def _let_wait(self, order: Order) -> None:
        date = self._book.now
        penalty = order.ways.penalty
        cheapest = self._plan().cheapest(order.ways)
        if self.is_gathering or not (cheapest.pays(penalty) and self._serve_early(order, cheapest, date)):
            self.planners.start_wait(order)
            self._changes += 1
            explanation = Explanation(order.number, False, cheapest.cost, 0.0, penalty, "waiting")
            self._explain(explanation, self._candidates(order.ways), order.deadline)
        if not self.is_gathering:
            self._serve_those_that_pay(date)

    def _serve_early(self, order: Order, cheapest: Route, date: float | None) -> bool:
        """Serve an order that pays for its own way, by the plan's way if that is allowed."""
        planned = self.revised_plan(date).route(order.ways)
        for route in (planned, cheapest):
            if route.pays(order.ways.penalty) and self._buyer.may_serve([(order, route)]):
                self._serve([(order, route)], "pays", date)
                return True
        return False

    def withdraw(self, number: int) -> None:
        """Take an order off the waiting list. It is neither served nor declined."""
        order = self.waiting[number]
        self.planners.end_wait(order)
        explanation = Explanation(
            number, False, self._plan().cheapest(order.ways).cost, 0.0, order.ways.penalty, "cancelled"
        )
        self._explain(explanation, self._candidates(order.ways), self._book.now)

    def take_over(self, past: list[tuple[object, Terms, float | None]], deadlines: dict[int, float]) -> None:
        """Learn from an earlier solver's parsed orders, each with its terms and its date.

        Those that have one of the `deadlines` go on waiting.
        """
        declined_by = np.ones(len(self._solutions.portfolio.arrays.expert), bool)
        for number, (request, terms, date) in enumerate(past):
            ways = self._forecasting.options_of(request, terms)
            self._has_penalties |= terms.penalty < inf
            self.planners.observe(
                self._forecasting.as_experts_see_it(ways), date, self._policy.lets_wait(terms)
            )
            self._forecasting.note_served(number, NOTHING)
            if number in deadlines:
                self.planners.start_wait(Order(number, ways, deadlines[number], declined_by))
                self._buyer.charge_new_experts(AS_DIRECT, terms.penalty)
        self._changes = len(deadlines)

    # Time passes

    def run_clock_to(self, date: float) -> None:
        """Decide the orders whose time is up by this date, in the order of their deadlines."""
        while (order := self.waiting.first_due(date)) is not None:
            self.planners.end_wait(order)
            self._decide(order, self._book.date_of_decision(order.deadline))

    def end_gathering(self) -> None:
        """Decide as many as can be of the orders that came together."""
        self.is_gathering = False
        date = self._book.now
        self._serve_those_that_pay(date, must_search=True)
        self.run_clock_to(-inf if date is None else date)

    # Decisions

    def _decide(self, order: Order, date: float | None) -> None:
        """Serve or decline an order whose time is up. It is not on the waiting list."""
        penalty = order.ways.penalty
        leader = self._buyer.follower() if not self.planners.by_adviser else None
        if leader is None:
            leader = PLANNER
            route = self.revised_plan(date).route(order.ways)
            wants_it = route.pays(penalty)
        else:
            route = self._way_of(leader, order)
            wants_it = route.variables is not None

        if wants_it:
            sales = self._allowed_sales(order, route)
        else:
            sales = [] if self._buyer.may_decline(order) else None

        if sales is None and self._policy.max_loss is None:
            self._do_as_the_cheapest_reference(order, route, leader, date)
        elif sales:
            self._serve(sales, "pays" if sales[0][1].pays(penalty) else "rule", date, leader)
        else:
            self._buyer.note_decision(leader, leader)
            self._decline(order, route, "max loss" if wants_it else None, date)
        is_an_investment = bool(sales) and route.cost > penalty
        self._serve_those_that_pay(date, must_search=is_an_investment)

    def _allowed_sales(self, order: Order, route: Route) -> list[Sale] | None:
        """Return the order with a way that the guard or the limit allows, and any that must come with it."""
        alone = [(order, route)]
        if self._buyer.may_serve(alone):
            return alone
        if self._policy.max_loss is None:
            return None

        # The waiting orders that this way would serve may bring enough. Or else it may pay its own way.
        with_others = alone + self._paying_together(given=route.variables)
        if self._buyer.may_serve(with_others):
            return with_others
        cheapest = self._plan().cheapest(order.ways)
        alone = [(order, cheapest)]
        return alone if cheapest.pays(order.ways.penalty) and self._buyer.may_serve(alone) else None

    def _way_of(self, s: int, order: Order) -> Route:
        """Return the way within what expert s holds. It has no variables if that expert declined."""
        plan = self._plan()
        ways = self._forecasting.as_experts_see_it(order.ways)
        route = NO_ROUTE if order.declined_by[s] else plan.route_within(ways, self._buyer.holdings(s))
        if route.variables is None or _link_cost(ways, route) > ways.penalty:
            return Route(None, plan.cheapest(order.ways).cost)
        return route

    def _do_as_the_cheapest_reference(
        self, order: Order, refused: Route, leader: int, date: float | None
    ) -> None:
        """The guard has refused what the leader proposed."""
        reference = self._buyer.cheapest_reference()
        self._buyer.note_decision(leader, reference)
        route = self._way_of(reference, order)
        if route.variables is None:
            self._decline(order, refused, "at risk" if refused.pays(order.ways.penalty) else None, date)
        else:
            self._serve([(order, route)], "pays" if route.pays(order.ways.penalty) else "rule", date, None)

    def _decline(self, order: Order, route: Route, held_back_by: str | None, date: float | None) -> None:
        penalty = order.ways.penalty
        self._buyer.decline(order)
        self._book.settle(order.number, was_declined=True, cost=self._solutions.cost)
        reason = held_back_by or ("rule" if route.price <= penalty else "does not pay")
        explanation = Explanation(order.number, False, route.cost, route.later, penalty, reason)
        self._explain(explanation, self._candidates(order.ways), date)

    def _serve(
        self, sales: list[Sale], reason: str, date: float | None, leader: int | None = PLANNER
    ) -> None:
        """Serve these orders as one decision. `reason` is that of the first, and the others come with it."""
        solutions = self._solutions
        if any(route.cost for _, route in sales):
            self._changes += 1
            if leader is not None:
                self._buyer.note_decision(leader, leader)
        for order, _ in sales:
            if order.number in self.waiting:
                self.planners.end_wait(order)

        candidates = [self._candidates(order.ways) for order, _ in sales]
        self._buyer.serve(sales)
        for (order, route), own in zip(sales, candidates, strict=True):
            self._book.settle(order.number, was_declined=False, cost=solutions.cost)
            explanation = Explanation(order.number, True, route.cost, route.later, order.ways.penalty, reason)
            self._explain(explanation, own, date)
            reason = "together"

    def _candidates(self, ways: Ways) -> Array:
        return candidates_of(
            self._solutions, ways.options if self._forecasting.options_serve_alone else NOTHING
        )

    def _explain(self, explanation: Explanation, candidates: Array, date: float | None) -> None:
        """`candidates` are as they were before the decision."""
        solutions = self._solutions
        self._book.explanations.enter(
            explanation, chosen_and_other(solutions, candidates), date, solutions.requests
        )

    def _paying_together(self, given: Array = NOTHING) -> list[Sale]:
        orders = list(self.waiting)
        routes = self._plan().paying([order.ways for order in orders], given) if orders else []
        return [(orders[place], route) for place, route in routes]

    def _serve_those_that_pay(self, date: float | None, must_search: bool = False) -> None:
        """Serve the waiting orders that the latest purchases have reached, and those that pay together."""
        if not self.waiting:
            return
        self._serve_those_reached(date)
        if not must_search and self._changes * SHORT_LIST < len(self.waiting):
            return
        while (sales := self._paying_together()) and self._buyer.may_serve(sales):
            self._serve(sales, "pays" if len(sales) == 1 else "together", date)
            self._serve_those_reached(date)
        self._changes = 1 if sales else 0  # What the guard has refused is tried again.

    def _serve_those_reached(self, date: float | None) -> None:
        planner = self.planners.speaker
        opened = planner.hold(self._solutions.purchases())
        while len(opened):
            reached = self.waiting.with_any(opened)
            opened = NOTHING
            for order in reached:
                route = planner.plan.cheapest(order.ways)
                if route.pays(order.ways.penalty) and self._buyer.may_serve([(order, route)]):
                    self._serve([(order, route)], "pays", date)
                    opened = np.append(opened, planner.hold(self._solutions.purchases()))

    # Stored state

    def state(self) -> State:
        return self.planners.state() | {"has_penalties": self._has_penalties, "changes": self._changes}

    def restore(self, state: State) -> None:
        self.planners.restore(state)
        self._has_penalties = state["has_penalties"]
        self._changes = state["changes"]


def _link_cost(ways: Ways, route: Route) -> float:
    """Return what the request pays to use the site of this route. Only a facility's clients pay anything."""
    return float(ways.links[np.isin(ways.options, route.variables)].sum()) if ways.links.any() else 0.0

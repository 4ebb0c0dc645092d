"""The plain driver: every method, on any `CoveringProblem`.

It has the same engine, guards and choice of leader as the compiled backends, and so the same factor 7. It
does not make the same purchases, since it knows less of a problem. docs/extending.md lists how they differ.

Guarded rounding spends at most twice the fractional cost F. Past that, a request is declined if its penalty
variable is ½ or more, which costs at most 2F in all. If not, 2x serves it. Thing j is on offer once
2x_j(1 + ln k) reaches its exponential clock, so all that is ever on offer costs 2F(1 + ln k) in expectation.
If the offer does not serve the request, its cheapest way is bought.
"""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.methods_kernel import SHORTCUT
from pdla_core.engine.portfolio import ON_OWN_PROBLEMS, WITH_PRIZES, PortfolioSettings
from pdla_core.errors import InputError
from pdla_core.inputs.built import read_built
from pdla_core.inputs.labels import Labels, labelled_costs
from pdla_core.inputs.options import cut_engine
from pdla_core.inputs.servable import all_options, options_of
from pdla_core.inputs.terms import Terms
from pdla_core.online.backend import Backend
from pdla_core.online.batching import Batch
from pdla_core.online.book import Served
from pdla_core.online.bounds import Extent, Growth, growth_by_cuts
from pdla_core.online.solutions import Solutions
from pdla_core.planning.plan import Route
from pdla_core.results import LaterBound

from .adaptive import Round
from .batches import buy_together
from .contract import CoveringProblem, Oracle, parsed_by
from .kept import KeptRequests, Parsed
from .methods import CREDIT, cover_fractionally, round_fractions


class DriverBackend(Backend[Array]):
    """A parsed request is what the problem's own `parse` returned. It is empty if nothing can serve it."""

    problem: CoveringProblem

    def __init__(self, problem: CoveringProblem, lam: float, options: Mapping[str, Any]) -> None:
        self.problem = problem
        self.has_prizes = False  # whether a request has had a penalty, which brings more experts
        self.labels, costs, built = self.things(options["built"])
        self.solutions = Solutions(cut_engine(costs, lam, options["method"]), self.experts, options, built)
        self._kept = KeptRequests(len(self.labels))  # It stays empty unless the problem has a bound.

    def things(self, given_built: Any) -> tuple[Labels, Array, Array]:
        """Return the things' labels, their costs, and those that are built, which cost nothing."""
        labels, costs = labelled_costs(self.problem.costs(), "thing")
        built = read_built(given_built, labels, "thing")
        costs[built] = 0.0
        return labels, costs, built

    def experts(self, are_whole: bool) -> PortfolioSettings:
        return WITH_PRIZES if self.has_prizes else ON_OWN_PROBLEMS

    def growth(self, extent: Extent) -> Growth:
        """Say how the engine runs here.

        The driver's rounding has no bound that holds for every problem, so that of `greedy` stands in.
        """
        return growth_by_cuts(extent._replace(longest=len(self.labels)), CREDIT * SHORTCUT)

    @property
    def may_fail(self) -> bool:
        """A user's own code may raise at any point."""
        return True

    def advice_changed(self) -> None:
        self._kept.before_the_advice = len(self._kept)

    def parse(self, request: Any, number: int, terms: Terms) -> Array:
        return options_of(partial(parsed_by, self.problem), request, number, terms.penalty)

    def oracle(self, request: Array, penalty: float) -> Oracle:
        """Return what asks the problem about this request."""
        return Oracle(self.problem, len(self.labels), request, penalty)

    def serve(self, request: Array, terms: Terms) -> Served:
        portfolio = self.solutions.portfolio
        if terms.penalty < inf and portfolio and not self.has_prizes:
            self.has_prizes = True
            portfolio.widen(WITH_PRIZES)
        if self._has_bound:
            self._kept.add(request, terms.penalty)
        oracle = self.oracle(request, terms.penalty)
        touched, was_declined = self.solutions.serve_or_decline(
            terms.penalty, lambda _: self.in_steps(oracle)
        )
        return Served(self.solutions.cost, was_declined, touched)

    def in_steps(self, request: Oracle) -> Array:
        """Raise the fractions, round them, and let the experts decide. Returns what may have risen."""
        solutions = self.solutions
        engine, number = solutions.engine, solutions.requests
        touched = self.cover_fractionally(request)
        if solutions.are_whole:
            round_fractions(engine, solutions.ledger, request)
        if solutions.portfolio:
            Round(engine, solutions.ledger, solutions.portfolio, request).play()

        # This checks the problem's own code, which one of our front ends is spared.
        if solutions.are_whole and self.may_fail:
            held = solutions.ledger.bought[: engine["size"]]
            if not request.is_served_by(held.astype(float)):
                raise InputError(
                    f"request {number}: `separate` says that what `cheapest` gave does not serve it"
                )
        return touched

    def cover_fractionally(self, request: Oracle) -> Array:
        cover_fractionally(self.solutions.engine, request, self._renew_bound if self._has_bound else None)
        return np.arange(len(self.labels))

    def cheapest_route(self, request: Array) -> Route:
        if not len(request):
            return Route(None, inf, 0.0)
        costs = self.solutions.engine.column("cost")
        way = self.oracle(request, inf).cheapest(costs, self.solutions.held[: len(costs)])
        return Route(way, float(costs[way].sum()), 0.0)

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        penalties = batch.terms.penalty
        parsed = all_options(partial(parsed_by, self.problem), self.each(requests), penalties)
        size = len(self.labels)
        oracles = [Oracle(self.problem, size, *pair) for pair in zip(parsed, penalties, strict=True)]
        return buy_together(oracles, batch)

    @property
    def _has_bound(self) -> bool:
        return type(self.problem).lower_bound is not CoveringProblem.lower_bound

    def _bound_of(self, requests: Parsed) -> float:
        """Return the problem's own bound, with the penalties of the requests that nothing can serve."""
        servable = [parsed for parsed, _ in requests if len(parsed)]
        penalties = np.array([penalty for parsed, penalty in requests if len(parsed)])
        lost = sum(penalty for parsed, penalty in requests if not len(parsed))
        costs = self.solutions.engine.column("cost")[: len(self.labels)]
        return lost + self.problem.lower_bound(costs, servable, penalties)

    def _renew_bound(self) -> None:
        """Shortcuts draw on the bound for all requests, and on that for those since the advice was set."""
        engine = self.solutions.engine
        overall = self._bound_of(self._kept.listed())
        earlier = self._kept.before_the_advice
        lately = self._bound_of(self._kept.listed(earlier)) if earlier else overall
        engine.arrays.state["lower_bound"] = max(overall, engine["lower_bound"])
        engine.arrays.state["bound_before"] = engine["lower_bound"] - lately

    def lower_bound(self, known: float, cost: float) -> float | LaterBound:
        if not self._kept:
            return known
        return LaterBound(known, partial(self._bound_of, self._kept.listed()), cost)

    def state(self) -> State:
        return super().state() | self._kept.state() | {"has_prizes": self.has_prizes}

    def restore(self, state: State) -> None:
        """A checkpoint does not hold the problem, so that stays as it is."""
        self.has_prizes = state["has_prizes"]
        super().restore(state)
        self._kept = KeptRequests.restored(state, len(self.labels))

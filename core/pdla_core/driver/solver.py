"""The plain driver: every method, on any `CoveringProblem`. The fused kernels do the same, faster.

Guarded rounding spends at most twice the fractional cost F. Past that, a request is declined if its penalty
variable is ½ or more, which costs at most 2F in all. If not, 2x serves it. Thing j is on offer once
2x_j(1 + ln k) reaches its exponential clock, so all that is ever on offer costs 2F(1 + ln k) in expectation.
If the offer does not serve the request, its cheapest way is bought.
"""

from contextlib import nullcontext
from functools import partial
from math import inf
from typing import Any, Self

import numpy as np

from pdla_core.arguments import AdviceLike, Built, Each, Method, Rounding
from pdla_core.batching import Batch
from pdla_core.engine.fields import State
from pdla_core.engine.portfolio import ON_OWN_PROBLEMS, WITH_PRIZES, PortfolioSettings
from pdla_core.errors import InputError
from pdla_core.inputs.built import read_built
from pdla_core.inputs.checks import show
from pdla_core.inputs.labels import Labels, labelled_costs
from pdla_core.inputs.options import cut_engine, ledger_for
from pdla_core.inputs.terms import all_options, read_terms
from pdla_core.jit import Array
from pdla_core.results import LaterBound
from pdla_core.rounding import RoundingSolver
from pdla_core.storage.files import FilePath

from .adaptive import Round
from .batches import buy_together
from .contract import CoveringProblem, Oracle, parsed_by
from .methods import cover_fractionally, round_fractions


class OnlineCovering(RoundingSolver):
    """An online solver for a `CoveringProblem` of your own. It takes what the other solvers take.

    With the default method and rounding, the cost on every run is at most 7 times that of `greedy`, of
    `direct` and, unless λ = 1, of `follow`. A checkpoint does not hold the problem, so `load` must be given
    it again. See docs/extending.md.

    >>> class Sets(CoveringProblem):
    ...     def costs(self): return [3, 1]
    ...     def parse(self, sets): return sets
    ...     def separate(self, x, sets): return sets if x[sets].sum() < 1 else None
    ...     def cheapest(self, prices, sets): return [sets[prices[sets].argmin()]]
    >>> OnlineCovering(Sets()).cover([0, 1])
    [1]
    """

    __slots__ = ("_has_prizes", "_problem", "_requests", "_since")
    _problem: CoveringProblem

    def __init__(
        self,
        problem: CoveringProblem,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        method: Method = "adaptive",
        rounding: Rounding = "guarded",
        seed: int | None = 0,
        history: bool = True,
        built: Built = None,
        penalty: Each = None,
    ) -> None:
        if not isinstance(problem, CoveringProblem):
            raise InputError(f"the problem must be an instance of a CoveringProblem, not {show(problem)}")
        self._problem, self._has_prizes = problem, False
        self._requests: list[tuple[Array, float]] = []  # with their penalties, if the problem has a bound
        self._since = 0  # how many of those came before the advice
        labels, costs, held = self._things(built)
        self._ledger = ledger_for(len(labels), rounding, seed)
        engine = cut_engine(costs, lam, method)
        super().__init__(engine, labels, advice, method, history, read_terms(penalty), held)

    def _things(self, built: Any) -> tuple[Labels, Array, Array]:
        """Their labels, their costs, and those that are built, which cost nothing."""
        labels, costs = labelled_costs(self._problem.costs(), "thing")
        costs[held := read_built(built, labels, "thing")] = 0.0
        return labels, costs, held

    def set_advice(self, advice: AdviceLike) -> None:
        super().set_advice(advice)
        self._since = len(self._requests)

    def _options(self, request: Any, place: str) -> Array:
        return parsed_by(self._problem, request, place)

    def _serve_or_decline(self, options: Array, penalty: float) -> Array:
        with self._all_or_nothing() if self._may_fail else nullcontext():
            if penalty < inf and self._portfolio and not self._has_prizes:
                self._has_prizes = True
                self._portfolio.widen(WITH_PRIZES)
            return super()._serve_or_decline(options, penalty)

    def _serve(self, options: Array, penalty_var: int) -> Array:
        engine, size, number = self._engine, len(self._labels), self._engine["requests"]
        penalty = inf if penalty_var < 0 else float(engine.column("cost")[penalty_var])
        request = Oracle(self._problem, size, options, penalty)
        if self._has_bound:
            self._requests.append((options, penalty))
        cover_fractionally(engine, request, self._renew_bound if self._has_bound else None)
        if self._integral:
            round_fractions(engine, self._ledger, request)
        if self._portfolio:
            Round(engine, self._ledger, self._portfolio, request).play()
        if self._integral and not self._is_served(request):
            raise InputError(f"request {number}: `separate` says that what `cheapest` gave does not serve it")
        return np.arange(size)

    def _is_served(self, request: Oracle) -> bool:
        """A check on the problem's own code, which a trusted front end is spared."""
        return not self._may_fail or request.is_served_by(self._ledger.bought[: self._engine["size"]] * 1.0)

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        penalties, size = batch.terms.penalty, len(self._labels)
        parsed = zip(all_options(self._options, self._each(requests), penalties), penalties, strict=True)
        return buy_together([Oracle(self._problem, size, *each) for each in parsed], batch)

    def _portfolio_settings(self) -> PortfolioSettings:
        return WITH_PRIZES if self._has_prizes else ON_OWN_PROBLEMS

    @property
    def _may_fail(self) -> bool:
        """Whether a request may fail half way, as a user's own code can. To undo it takes a copy of all."""
        return True

    @property
    def _has_bound(self) -> bool:
        return type(self._problem).lower_bound is not CoveringProblem.lower_bound

    def _bound_of(self, requests: list[tuple[Array, float]]) -> float:
        servable = [(parsed, penalty) for parsed, penalty in requests if len(parsed)]
        lost = sum(penalty for parsed, penalty in requests if not len(parsed))
        costs, penalties = self._engine.column("cost")[: len(self._labels)], [p for _, p in servable]
        return lost + self._problem.lower_bound(
            costs, [parsed for parsed, _ in servable], np.array(penalties)
        )

    def _renew_bound(self) -> None:
        """Shortcuts draw on the bound for all requests, and on that for those since the advice was set."""
        state, bound = self._engine.arrays.state, self._bound_of(self._requests)
        lately = self._bound_of(self._requests[self._since :]) if self._since else bound
        state["lower_bound"] = max(bound, self._engine["lower_bound"])
        state["bound_before"] = state["lower_bound"] - lately

    def _result_fields(self) -> dict[str, Any]:
        fields = super()._result_fields()
        if self._requests:
            find = partial(self._bound_of, self._requests[:])
            fields["lower_bound"] = LaterBound(fields["lower_bound"], find, fields["cost"])
        return fields

    def _state(self) -> State:
        own = {"has_prizes": self._has_prizes, "requests": self._requests[:], "since": self._since}
        return super()._state() | own

    def _restore(self, state: State) -> None:
        self._has_prizes, self._requests, self._since = state["has_prizes"], state["requests"], state["since"]
        super()._restore(state)

    def __getstate__(self) -> State:
        return self._state() | {"problem": self._problem}

    def __setstate__(self, state: State) -> None:
        self._problem = state["problem"]
        self._restore(state)

    @classmethod
    def load(cls, path: FilePath, problem: CoveringProblem | None = None) -> Self:
        """Read a checkpoint that `save` wrote. `problem` must have the same things at the same costs."""
        solver = super().load(path)
        if hasattr(solver, "_problem"):  # A front end has made it again.
            return solver
        if not isinstance(problem, CoveringProblem):
            raise InputError(f"{path}: a checkpoint does not hold its problem; pass that to load as well")
        solver._problem = problem
        labels, costs = labelled_costs(problem.costs(), "thing")
        if list(labels.items) == list(solver._labels.items):
            costs[solver._built] = 0.0
            if np.array_equal(costs, solver._engine.column("cost")):
                return solver
        raise InputError(f"{path}: this was saved for a problem with other things or other costs")

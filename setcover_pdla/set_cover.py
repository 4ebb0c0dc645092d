"""Online set cover: elements arrive, each with the sets that hold it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import InfeasibleError, InputError, Selection
from pdla_core.arguments import AdviceLike, Built, Each, Members, Method, Requests, Rounding, Values
from pdla_core.batching import Batch
from pdla_core.engine.portfolio import ON_ROWS, ON_SETS, PortfolioSettings
from pdla_core.inputs.advice import ForecastModel
from pdla_core.inputs.built import read_built
from pdla_core.inputs.labels import labelled_costs
from pdla_core.inputs.options import engine_for, ledger_for
from pdla_core.inputs.requests import rereadable
from pdla_core.inputs.terms import in_order_of, read_terms, servable_rows
from pdla_core.jit import Array
from pdla_core.lp import LEAN

from .elements import holders, incidence, read_element, read_elements
from .forecasts import plan_for_elements
from .row_solver import RowSolver


class OnlineSetCover(RowSolver):
    """`online_set_cover`, one element at a time.

    >>> solver = OnlineSetCover({"north": 3, "south": 1})
    >>> solver.cover(["north", "south"]), solver.cover(["south"])
    (['south'], [])
    """

    def __init__(
        self,
        costs: Values,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        method: Method = "adaptive",
        rounding: Rounding = "guarded",
        seed: int | None = 0,
        history: bool = True,
        built: Built = None,
        penalty: Each = None,
        times: Each = None,
        at_risk: float = 0.0,
    ) -> None:
        sets, prices = labelled_costs(costs, "set")
        prices[held := read_built(built, sets, "set")] = 0.0
        self._ledger = ledger_for(len(sets), rounding, seed)
        engine = engine_for(prices, 1.0, lam, method, lean=LEAN)
        super().__init__(engine, sets, advice, method, history, read_terms(penalty, times), held, at_risk)

    def _portfolio_settings(self) -> PortfolioSettings:
        return ON_SETS if self._integral else ON_ROWS

    def cover(self, request: Members, *, penalty: float | None = None, times: int | None = None) -> Any:
        """Cover the element that these sets hold. Returns the sets bought for it.

        With `rounding=None` it returns how far each set's fraction rose.
        """
        mark, given = self._mark(), (None if value is None else [value] for value in (penalty, times))
        terms = self._terms.of(number := self._engine["requests"], 1, *given)
        sets = holders(request, self._labels, f"request {number}")
        if len(sets) < terms.times[0]:
            sets = servable_rows(
                incidence([set(self._labels.names(sets))], self._labels), terms, number
            ).indices
        self._run_rows(np.array([0, len(sets)]), sets, terms)
        return self._new_purchases(mark, sets)

    def cover_all(self, requests: Requests, *, penalty: Each = None, times: Each = None) -> None:
        given = in_order_of(requests, penalty, "penalty"), in_order_of(requests, times, "times")
        elements, first = read_elements(requests, self._labels), self._engine["requests"]
        is_listed = not sparse.issparse(elements)

        def in_turn() -> None:
            self._cover_in_turn(requests, elements, penalty=given[0], times=given[1])

        if is_listed and (isinstance(requests, Iterator) or self._overrides_cover(OnlineSetCover)):
            return in_turn()
        elements = rereadable(list(elements)) if is_listed else elements
        try:
            matrix = incidence(iter(elements) if is_listed else elements, self._labels, first)
            terms = self._terms.of(first, matrix.shape[0], *given)
            matrix = servable_rows(matrix, terms, first)
        except InputError:
            if is_listed:  # That serves the elements before the first bad one, and raises its error.
                in_turn()
            raise
        except InfeasibleError:  # This error counts all that cannot be served.
            if is_listed:
                with suppress(InfeasibleError):
                    in_turn()
            raise
        self._run_rows(matrix.indptr, matrix.indices, terms)
        self._mark_reported()

    def cover_batch(self, requests: Requests, *, penalty: Each = None, times: Each = None) -> Any:
        return self._cover_batch(requests, penalty=penalty, times=times)

    def _options(self, request: Any, place: str) -> Array:
        return read_element(request, self._labels, place)

    def _forecast_model(self) -> ForecastModel:
        return self._forecast_model_by("set_cover", plan_for_elements)

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        return batch.cover_rows(servable_rows(incidence(requests, self._labels), batch.terms, batch.first))


def online_set_cover(
    costs: Values,
    elements: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    method: Method = "adaptive",
    rounding: Rounding = "guarded",
    seed: int | None = 0,
    history: bool = True,
    built: Built = None,
    penalty: Each = None,
    times: Each = None,
    at_risk: float = 0.0,
) -> Selection:
    """Buy sets so that each element is covered when it arrives.

    With the default method and rounding, the cost on every run is at most 7 times that of `greedy`, of
    `direct` and, unless λ = 1, of `follow`. For m elements in at most d sets each, `direct` expects to pay
    O(log m) times its fractional cost. That is at most 2/(1−λ) times the cost of feasible advice, and 4·ln(1
    + 4d/λ) times the optimum whatever the advice. An element takes time near linear in the number of its
    sets.

    `costs` is a sequence or a mapping from label to cost. `elements` is a sparse matrix with a row for each
    element, or an iterable of lists of the sets that hold each element. Sets that are `built` are held
    from the start. An element may be declined at its `penalty`, and needs `times` distinct sets.

    >>> costs = {"hub": 1.5, "a": 1, "b": 1, "c": 1}
    >>> online_set_cover(costs, [["hub", "a"], ["hub", "b"], ["hub", "c"]], advice={"hub"}).chosen
    ['hub']

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022.
    """
    terms = {
        "penalty": in_order_of(elements, penalty, "penalty"),
        "times": in_order_of(elements, times, "times"),
    }
    solver = OnlineSetCover(
        costs,
        advice,
        lam,
        method=method,
        rounding=rounding,
        seed=seed,
        history=history,
        built=built,
        at_risk=at_risk,
        **terms,
    )
    solver.cover_all(elements, **terms)
    return solver.result()

"""Read a solver's advice, and hand it to the engine, the experts and the planners."""

from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.advice import Advice, ForecastModel, name_of_adviser, read_advice, warn_of_strangers
from pdla_core.inputs.forecast import Forecast, ForecastPlan
from pdla_core.inputs.terms import Terms

from .backend import Backend
from .bounds import Advisers
from .roll_out import RollOut


class Advising:
    """The solutions hold the advised values, and the roll-out holds the planners that forecasts bring."""

    def __init__(self, backend: Backend[Any], roll_out: RollOut | None) -> None:
        self._backend = backend
        self._roll_out = roll_out

    def replace(self, given: Any, terms: Terms) -> None:
        """Make this the advice for the requests still to come."""
        backend = self._backend
        solutions = self._backend.solutions
        advice = self._read(given, terms, backend.LABELS_MAY_COME)
        advice.values[solutions.built] = 1.0
        if self._roll_out is not None:
            self._roll_out.planners.check(advice.demands)

        solutions.engine.set_advice(advice.values)
        to_come = [sum(unmatched.values()) for unmatched in advice.unmatched]
        solutions.portfolio.set_advice(solutions.engine, advice.expected, to_come)
        solutions.unmatched_advice = advice.unmatched
        if self._roll_out is not None:
            self._roll_out.set_advice(advice.demands)
        backend.advice_changed()

    def advised_by(self, advisers: list[Any], terms: Terms) -> dict[Any, float]:
        """Return the most that any of these advises of each thing. A forecast stands for its first plan."""
        values = np.max([self._read(adviser, terms).values[:, 0] for adviser in advisers], axis=0)
        advised = np.flatnonzero(values)
        return dict(zip(self._backend.labels.names(advised), values[advised].tolist(), strict=True))

    def _read(self, advice: Any, terms: Terms, labels_may_come: bool = False) -> Advice:
        backend = self._backend
        model = self._forecast_model(terms)
        return read_advice(advice, backend.labels, backend.advice_bound(), model, labels_may_come)

    def _forecast_model(self, terms: Terms) -> ForecastModel | None:
        """Return how this problem reads forecasts, if it takes them.

        A forecast is planned at what is still to pay for each thing.
        """
        labels, solutions = self._backend.labels, self._backend.solutions
        if (forecasting := self._backend.forecasting()) is None:
            return None

        def plan_for(forecast: Forecast, plan: Array | None) -> ForecastPlan:
            prices = solutions.still_to_pay(len(labels))
            return forecasting.first_plan(labels, prices, forecast, plan, terms.usual_penalty)

        return ForecastModel(forecasting.problem, plan_for)

    def expect_no_more_labels(self) -> None:
        """The whole instance is known, so advice that names nothing in it deserves its warning after all."""
        if not self._backend.LABELS_MAY_COME:
            return
        solutions = self._backend.solutions
        for k, unmatched in enumerate(solutions.unmatched_advice):
            if unmatched and not np.delete(solutions.engine.advice[:, k], solutions.built).any():
                warn_of_strangers(name_of_adviser(k, len(solutions.unmatched_advice)), next(iter(unmatched)))

    def advisers(self) -> Advisers:
        """Return what the proved bounds need to know of the advice."""
        solutions = self._backend.solutions
        number = solutions.engine.advice.shape[1]
        may_revise = self._roll_out is not None and bool(self._roll_out.planners.by_adviser)
        return Advisers(number, solutions.advice_is_whole, may_revise)

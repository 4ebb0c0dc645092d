"""A forecast of demand, and what every problem does with one."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from pdla_core.engine.outlook import Expectation, Wishes
from pdla_core.errors import InputError
from pdla_core.jit import Array

from .checks import amount, amounts, each, vector
from .frames import is_frame


class Forecast:
    """About `count` requests will come, drawn like `requests`. Pass it as `advice`, alone or in a list.

    `requests` take any form that the solver's own do, and need not recur exactly. `weights` says how likely
    each is; only their ratios matter. Set cover, vertex cover, group Steiner and facility location take
    forecasts. A wrong one does bounded harm, as wrong advice does, and labels that the instance lacks are
    counted in `advice_ignored`.

    >>> from setcover_pdla import online_set_cover
    >>> costs = {"hub": 1.5, "a": 1, "b": 1, "c": 1}
    >>> last_month = [["hub", "a"], ["hub", "b"], ["hub", "c"]]
    >>> online_set_cover(costs, [["hub", "c"], ["hub", "a"]], Forecast(last_month, count=3)).chosen
    ['hub']
    """

    def __init__(self, requests: Any, count: float, weights: Any = None) -> None:
        if not (is_frame(requests) or isinstance(requests, Mapping) or hasattr(requests, "shape")):
            listed = each(requests, "the forecast's requests")
            requests = requests if hasattr(requests, "edges") else list(listed)
        self.requests, self.count, self.weights = requests, amount(count, "the forecast's count"), None
        if weights is not None:
            given = vector(weights, "the forecast's weights")
            self.weights = amounts(given, lambda i: f"weight {i} of the forecast")
        if isinstance(requests, list) and (self.weights is not None or not requests):
            expected_times(self, len(requests))

    def __repr__(self) -> str:
        return f"Forecast(count={self.count:g})"


class LearntAdvice(dict[Any, float]):
    """Advice by label, which brings the forecast that it was planned for to solvers of the same problem."""

    def __init__(self, values: Mapping[Any, float], forecast: Forecast, problem: str) -> None:
        super().__init__(values)
        self.forecast, self.problem = forecast, problem

    def copy(self) -> Self:
        return type(self)(self, self.forecast, self.problem)


class Foresight(NamedTuple):
    """What a front end makes of a forecast."""

    plan: Array  # the advice vector
    expectation: Expectation
    strangers: list[Hashable]  # labels that the instance lacks
    known: bool  # whether it names any label that the instance has


def expected_times(forecast: Forecast, requests: int) -> Array:
    """How often each of its requests is expected, once it is known how many there are."""
    weights = np.ones(requests) if forecast.weights is None else forecast.weights
    if len(weights) != requests:
        raise InputError(f"the forecast has {len(weights)} weights, but {requests} requests")
    if forecast.count and not weights.any():
        lack = "its weights are all 0" if requests else "it has no requests"
        raise InputError(f"the forecast expects {forecast.count:g} requests, but {lack}")
    return forecast.count * weights / (weights.sum() or 1.0)


def wishes_of(forecast: Forecast, requests: Iterable[tuple[Array, list[Hashable]]]) -> Wishes:
    """Merge equal requests, each given as its indices and its unknown labels. Empty ones are left out."""
    strangers, distinct, kinds = dict[Hashable, int](), dict[bytes, int](), []
    for indices, unknown in requests:
        if unknown:
            places = {strangers.setdefault(label, len(strangers)) for label in unknown}
            indices = np.append(indices, [-1 - place for place in sorted(places)])
        kinds.append(distinct.setdefault(indices.astype(np.int64).tobytes(), len(distinct)))
    times = np.bincount(np.array(kinds, int), expected_times(forecast, len(kinds)), len(distinct))
    kept = [(row, time) for row, time in zip(distinct, times.tolist(), strict=True) if row and time > 0]
    return Wishes(
        starts=np.cumsum([0, *(len(row) // 8 for row, _ in kept)]),
        entries=np.frombuffer(b"".join(row for row, _ in kept), np.int64).copy(),
        strangers=list(strangers),
        times=np.array([time for _, time in kept]),
    )


def futures(times: Array, count: int) -> Iterator[Array]:
    """Flags for the requests that come in each of so many made-up periods, always the same.

    Sure requests always come, and rare ones half as often as expected. What is bought early has to serve
    while demand is still thin, and plans for the full demand cost more on every real stream that was tried.
    """
    rng, chance = np.random.default_rng(0), np.minimum(times * (1 + 1e-9), 1.0)
    for _ in range(count):
        yield rng.random(len(times)) < chance * (1 + chance) / 2

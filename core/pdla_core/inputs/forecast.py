"""A forecast of demand, and what every problem does with one."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple, Self

import numpy as np

from pdla_core.arguments import Each, Requests, Values
from pdla_core.arrays import Array
from pdla_core.engine.expected import Expectation
from pdla_core.errors import InputError

from .checks import amount, amounts, each, is_number, vector
from .dates import seconds_of
from .frames import is_frame
from .requests import rereadable
from .rows import Rows
from .terms import in_order_of, read_terms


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

    def __init__(self, requests: Requests, count: float, weights: Values | None = None) -> None:
        requests = _kept(requests, "the forecast's requests")
        self.requests = requests
        self.count = amount(count, "the forecast's count")
        self.weights = None
        if weights is not None:
            given = vector(weights, "the forecast's weights")
            self.weights = amounts(given, lambda i: f"weight {i} of the forecast")
        if isinstance(requests, list) and (self.weights is not None or not requests):
            self._expected(len(requests))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(count={self.count:g})"

    def _expected(self, requests: int) -> Array:
        """Return how often each of its requests is expected, once it is known how many there are."""
        weights = np.ones(requests) if self.weights is None else self.weights
        if len(weights) != requests:
            raise InputError(f"the forecast has {len(weights)} weights, but {requests} requests")
        if self.count and not weights.any():
            lack = "its weights are all 0" if requests else "it has no requests"
            raise InputError(f"the forecast expects {self.count:g} requests, but {lack}")
        return self.count * weights / (weights.sum() or 1.0)

    def _demand(self, rows: Rows, kinds: Array) -> "ExpectedDemand":
        """`rows` are its distinct requests, and `kinds` says which of them each request is."""
        expected = np.bincount(kinds, self._expected(len(kinds)), len(rows.starts) - 1)
        return ExpectedDemand(rows, self.count, expected.astype(float))


class Premises(Forecast):
    """The `requests` that may come, each at most once. Pass it as `advice`, wherever a `Forecast` will do.

    `take_up` is the chance that a request comes, and `penalty` is what it is then worth. Each is a number, or
    one for each request. With no `penalty` they are worth what the requests so far were, on average. Only a
    request that comes with a penalty of its own can be declined. One that is on no list is served too.

    The solver builds ahead of the demand that is still to come, and learns where take-up is high. Given the
    date `until` which the take-up is expected, and each request's date by `set_date`, it learns the pace too.

    >>> from steiner_pdla import online_group_steiner
    >>> costs = {("depot", "corner"): 25, ("depot", "farm"): 25} | {("corner", n): 1 for n in range(9)}
    >>> premises = Premises([[n] for n in range(9)] + [["farm"]], take_up=0.5)
    >>> orders = [["farm"], [4], [7]]
    >>> result = online_group_steiner(list(costs), orders, premises, root="depot", weight=costs, penalty=10)
    >>> result.chosen, result.declined
    ([('depot', 'corner'), ('corner', 4), ('corner', 7)], [0])
    """

    def __init__(
        self,
        requests: Requests,
        take_up: Each,
        penalty: Each = None,
        *,
        until: str | float | date | None = None,
    ) -> None:
        self.requests = _kept(requests, "the premises")
        self.take_up = _read_take_up(in_order_of(self.requests, take_up, "take_up"))
        penalty = in_order_of(self.requests, penalty, "the premises' penalty")
        self.penalty: Any = None if penalty is None else read_terms({"penalty": penalty}).penalty
        self.until = until
        self._deadline = None if until is None else seconds_of(until, "until")
        self.weights = self.take_up if np.ndim(self.take_up) else None
        if isinstance(self.requests, list):
            self._expected(len(self.requests))
        self.count = float(
            self.take_up * _length(self.requests) if self.weights is None else self.weights.sum()
        )

    def _expected(self, requests: int) -> Array:
        for name, values in (("take_up", self.take_up), ("penalty", self.penalty)):
            if np.ndim(values) and len(values) != requests:
                raise InputError(f"{name} has {len(values)} entries, but there are {requests} premises")
        return np.zeros(requests) + self.take_up

    def _demand(self, rows: Rows, kinds: Array) -> "ExpectedDemand":
        chances = self._expected(len(kinds))
        size = len(rows.starts) - 1
        expected = np.bincount(kinds, chances, size).astype(float)
        worth = None
        if self.penalty is not None:
            brought = np.bincount(kinds, chances * np.where(chances > 0, self.penalty, 0.0), size)
            worth = np.divide(brought, expected, out=np.zeros(size), where=expected > 0)
        listed = np.bincount(kinds, chances > 0, size).astype(float)
        return ExpectedDemand(rows, float(chances.sum()), expected, listed, worth, self._deadline)


def _kept(requests: Any, what: str) -> Any:
    """As a list, unless they are a frame, a matrix, a mapping or a graph."""
    if not (is_frame(requests) or isinstance(requests, Mapping) or hasattr(requests, "shape")):
        listed = each(requests, what)
        requests = requests if hasattr(requests, "edges") else list(listed)
    return rereadable(requests)


def _length(requests: Any) -> int:
    if hasattr(requests, "shape"):
        return int(requests.shape[0])
    return len(requests.edges() if hasattr(requests, "edges") else requests)


def _read_take_up(given: Any) -> Any:
    def name(i: int) -> str:
        return "take_up" if is_number(given) else f"entry {i} of take_up"

    chances = amounts([given] if is_number(given) else vector(given, "take_up"), name)
    if len(above := np.flatnonzero(chances > 1)):
        raise InputError(
            f"{name(above[0])} is {chances[above[0]]:g}; it must be from 0 to 1, as 0.4 is for 40%"
        )
    return chances.item() if is_number(given) else chances


class ExpectedDemand(NamedTuple):
    """A forecast's distinct requests, as indices."""

    rows: Rows  # Their coefficients are the costs of links, or 0.
    total: float  # requests that are expected in all, with any that cannot be served
    expected: Array  # how often each is
    listed: Array | None = None  # how many premises each stands for, if these ask only once
    worth: Array | None = None  # the penalty of each, if the forecast gives it
    until: float | None = None
    planned: Array | None = None  # the variables that pay for all of it, if those have been found

    def only(self, entries: Array) -> "ExpectedDemand":
        """With just the flagged entries of its rows. Requests that have none, or are not expected, go."""
        owners = np.repeat(np.arange(len(self.expected)), np.diff(self.rows.starts))
        entries = entries & (self.expected[owners] > 1e-12)
        lengths = np.bincount(owners[entries], minlength=len(self.expected))
        kept = lengths > 0
        return self._replace(
            rows=Rows(
                np.append(0, np.cumsum(lengths[kept])), self.rows.indices[entries], self.rows.coefs[entries]
            ),
            expected=self.expected[kept],
            listed=None if self.listed is None else self.listed[kept],
            worth=None if self.worth is None else self.worth[kept],
        )

    def penalties(self, usual: float) -> Array:
        return np.full(len(self.expected), usual) if self.worth is None else self.worth


class LearntAdvice(dict[Any, float]):
    """Advice by label, which brings the forecast that it was planned for to solvers of the same problem."""

    def __init__(self, values: Mapping[Any, float], forecast: Forecast, problem: str) -> None:
        super().__init__(values)
        self.forecast = forecast
        self.problem = problem

    def copy(self) -> Self:
        return type(self)(self, self.forecast, self.problem)


class ForecastPlan(NamedTuple):
    """What a front end makes of a forecast."""

    plan: Array  # the advice vector
    expectation: Expectation
    strangers: list[Hashable]  # labels that the instance lacks
    known: bool  # whether it names any label that the instance has
    demand: ExpectedDemand  # what can be served of it


def demand_of(
    forecast: Forecast, requests: Iterable[tuple[Array, list[Hashable]]]
) -> tuple[ExpectedDemand, list[Hashable]]:
    """Merge equal requests, each given as its indices and its unknown labels. Empty ones are left out.

    Entry −1 − i of a row stands for the i-th of the unknown labels, which are returned too.
    """
    strangers = dict[Hashable, int]()
    distinct = dict[bytes, int]()
    kinds = []
    for indices, unknown in requests:
        if unknown:
            places = {strangers.setdefault(label, len(strangers)) for label in unknown}
            indices = np.append(indices, [-1 - place for place in sorted(places)])
        kinds.append(distinct.setdefault(indices.astype(np.int64).tobytes(), len(distinct)))
    entries = np.frombuffer(b"".join(distinct), np.int64)
    rows = Rows(np.cumsum([0, *(len(row) // 8 for row in distinct)]), entries, np.zeros(len(entries)))
    return forecast._demand(rows, np.array(kinds, int)).only(np.ones(len(entries), bool)), list(strangers)


def scenarios(times: Array, count: int) -> Iterator[Array]:
    """Return flags for the requests that come in each of so many made-up periods, always the same.

    Sure requests always come, and rare ones half as often as expected. What is bought early has to serve
    while demand is still thin, and plans for the full demand cost more on every real stream that was tried.
    """
    rng = np.random.default_rng(0)
    chance = np.minimum(times * (1 + 1e-9), 1.0)
    for _ in range(count):
        yield rng.random(len(times)) < chance * (1 + chance) / 2

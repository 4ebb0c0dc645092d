"""What each strategy learns from the first so many of the past instances."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

import numpy as np

from pdla_core import Forecast, InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import amount, each, is_number, show
from pdla_core.inputs.forecast import LearntAdvice
from pdla_core.inputs.frames import is_frame, is_series
from pdla_core.offline.deadline import Deadline
from pdla_datasets import Instance
from pdla_datasets.instance import count_of, part_of
from pdla_datasets.problems.record import PROBLEMS
from pdla_datasets.problems.things import held
from pdla_graphs.intake import is_networkx

from .problems import advised_by, optimum
from .registry import SOLVERS
from .unions import with_all_terms

SAMPLES, SAMPLE_SECONDS = 12, 1.0  # made-up instances behind "likely", and the most time that each may take
WHOLE_SECONDS = 1.0  # for each solution of "whole", if there is no time limit
Advice = dict[Any, float]


class History:
    """Past instances, oldest first. Each one's optimum is found once, when it is first needed."""

    def __init__(self, instances: Any, decay: float, integral: bool, time_limit: float | None) -> None:
        self.instances = [
            _as_instance(item, i) for i, item in enumerate(each(instances, "the past instances"))
        ]
        problems = sorted({instance.problem for instance in self.instances})
        if len(problems) != 1:
            raise InputError(
                f"the past instances must be of one problem, not {' and '.join(problems) or 'none'}"
            )
        self.problem = PROBLEMS[problems[0]]
        self.solvers = SOLVERS[problems[0]]
        if not is_number(decay) or not 0 < decay <= 1:
            raise InputError(f"decay is {show(decay)}; it must be above 0 and at most 1")
        self.decay = decay
        self._integral = integral
        self.time_limit = time_limit if time_limit is None else amount(time_limit, "time_limit")
        self._seconds = self.time_limit
        self._optima: dict[int, Any] = {}
        self._advice: dict[tuple[str, int], Advice] = {}
        self._joined = cache(self._join)
        self.all_proved = True

    def _join(self, kind: str, count: int) -> Instance:
        """A `union` stands for one instance, so its requests' penalties are shared out over the instances."""
        past = self.instances[:count]
        share = 1 / count if kind == "union" and not self.problem.pays_for_trips else 1.0
        return with_all_terms(getattr(self.solvers, kind)(past), past, share)

    def deadline(self, part: float) -> Deadline:
        """Return when this part of the time limits of all the instances will have passed."""
        return Deadline(self.time_limit and part * self.time_limit * len(self.instances))

    @contextmanager
    def hurried(self, part: float) -> Iterator[None]:
        """Meanwhile, each optimum gets this part of the time limit."""
        self._seconds = self.time_limit and part * self.time_limit
        try:
            yield
        finally:
            self._seconds = self.time_limit

    def _solved(self, instance: Instance) -> Any:
        best = optimum(instance, integral=self._integral, time_limit=self._seconds)
        self.all_proved &= best.proved
        return best

    def optimum(self, i: int) -> Any:
        if i not in self._optima:
            self._optima[i] = self._solved(self.instances[i])
        return self._optima[i]

    def advice(self, strategy: str, count: int) -> Advice:
        """Return what the first `count` instances teach."""
        if strategy == "none":
            return {}
        if count == 1 and strategy not in ("forecast", "whole"):
            strategy = "last"
        if (key := (strategy, count)) not in self._advice:
            self._advice[key] = getattr(self, f"_{strategy}")(count)
        return self._advice[key]

    def _last(self, count: int) -> Advice:
        return self.optimum(count - 1).as_advice()

    def _whole(self, count: int) -> Advice:
        """A proof can take minutes, and a solution within a per cent of the best takes a second."""
        if self._integral or not self.problem.rounds:
            return self._last(count)
        seconds = WHOLE_SECONDS if self._seconds is None else self._seconds
        return optimum(self.instances[count - 1], integral=True, time_limit=seconds).as_advice()

    def is_undecided(self) -> bool:
        """Say whether whole things must be bought, and the latest optimum is mostly fractions of them.

        Such an optimum says little. Where a router costs its degree, it is half of every router.
        """
        if self._integral or not self.problem.rounds:
            return False
        values = np.array(list(self._last(len(self.instances)).values()))
        return bool(values[values < 0.99].sum() > values.sum() / 2)

    def _erm(self, count: int) -> Advice:
        return self._solved(self._joined("union", count)).as_advice()

    @cached_property
    def _kinds(self) -> tuple[Array, Array]:
        """For each request of all the instances, a number that its equals share, and its day."""
        requests = self._joined("pool", len(self.instances)).requests
        kinds = dict[Any, int]()
        kind = np.array([kinds.setdefault(_key(request), len(kinds)) for request in requests], int)
        sizes = [count_of(instance.requests) for instance in self.instances]
        return kind, np.repeat(np.arange(len(sizes)), sizes)

    def _pooled(self, count: int) -> tuple[Instance, Array, Array]:
        """Return the requests of the first instances as one instance, with their kinds and days."""
        kind, day = self._kinds
        return self._joined("pool", count), kind[day < count], day[day < count]

    def recurrence(self) -> float:
        """Return the part of an instance's distinct requests that the one before it had too."""
        kind, day = self._kinds
        seen = np.unique(kind * (len(self.instances) + 1) + day)
        later = int(np.count_nonzero(seen % (len(self.instances) + 1)))
        return int(np.count_nonzero(np.diff(seen) == 1)) / max(later, 1)

    def _forecast(self, count: int) -> Advice:
        if not self.solvers.takes_forecasts:
            raise InputError(f"{self.instances[0].problem} takes no forecast; choose another strategy")
        pool, kind, day = self._pooled(count)
        _, first, times = np.unique(kind, return_index=True, return_counts=True)
        if not self.problem.pays_for_trips:
            times = _days_with(kind, day, count)
        forecast = Forecast(part_of(pool, first).requests, times.sum() / count, times)
        plan = advised_by(pool, [forecast])
        # A solver believes a forecast's count only step by step. History has shown it, so sites go as advice.
        return plan if self.problem.pays_for_trips else LearntAdvice(plan, forecast, pool.problem)

    def _regular(self, count: int) -> Advice:
        """Requests that seldom come would bend the solution, for nothing."""
        if self.solvers.pool is not None:
            _, kind, day = self._pooled(count)
            kept = np.flatnonzero(2 * _days_with(kind, day, count)[kind] >= count)
            if len(kept) < len(kind):
                return self._solved(part_of(self._joined("union", count), kept)).as_advice()
        return self.advice("erm", count)

    def _likely(self, count: int) -> Advice:
        """The mean optimum of made-up instances, in which each request comes as often as it did."""
        if self.solvers.pool is None:
            return self._mean(count)
        pool, kind, day = self._pooled(count)
        rng = np.random.default_rng(0)
        totals = Counter[Any]()
        seconds = SAMPLE_SECONDS if self._seconds is None else min(self._seconds / SAMPLES, SAMPLE_SECONDS)
        for _ in range(SAMPLES):
            sample = part_of(pool, np.flatnonzero(rng.integers(count, size=len(kind))[kind] == day))
            totals.update(optimum(sample, integral=self._integral, time_limit=seconds).as_advice())
        return {label: total / SAMPLES for label, total in totals.items()}

    def _mean(self, count: int) -> Advice:
        totals: dict[Any, list[float]] = {}  # label → weighted sum, weight of the instances that have it
        spelling: dict[Any, Any] = {}
        for i, instance in enumerate(self.instances[:count]):
            weight = max(self.decay ** (count - 1 - i), 1e-300)
            values = {
                self.problem.things.identity(label): v for label, v in self.optimum(i).as_advice().items()
            }
            for label in instance.labels:
                total = totals.setdefault(
                    spelling.setdefault(key := self.problem.things.identity(label), label), [0.0, 0.0]
                )
                total[0] += weight * values.get(key, 0.0)
                total[1] += weight
        return {label: part / whole for label, (part, whole) in totals.items() if part > 0}


def _as_instance(item: Any, i: int) -> Instance:
    if is_networkx(item):
        return Instance("vertex_cover", list(item.edges()), graph=item)
    if not isinstance(item, Instance):
        raise InputError(f"past instance {i} is {show(item)}; it must be an Instance or a networkx graph")
    if isinstance(requests := held(item, "requests"), Mapping) or is_frame(requests) or is_series(requests):
        raise InputError(f"past instance {i}: its requests must be a list or a matrix, to be replayed")
    return item


def _days_with(kind: Array, day: Array, days: int) -> Array:
    """On how many days each kind of request came."""
    return np.bincount(np.unique(kind * days + day) // days)


def _key(request: Any) -> Any:
    """Equal for requests that are plainly the same."""
    try:
        if isinstance(request, Mapping):
            return frozenset(request.items())
        return request.tobytes() if isinstance(request, np.ndarray) else frozenset(request)
    except TypeError:
        return repr(request)

"""Would it have saved money? Serve each past period with advice from the periods before it."""

import warnings
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import amount, check_lam, choice, plural, show
from pdla_datasets.instance import Instance, part_of, problem_of
from pdla_datasets.problems.things import held

from .learning import learn_advice
from .periods import LENGTHS, PAST, periods_of, starts
from .problems import optimum, solve, solver_for
from .runner import run_all


class Period(NamedTuple):
    """What one period would have cost in each way. Each starts with nothing bought."""

    start: str
    requests: int
    greedy: float  # buying the cheapest for each request in turn
    no_advice: float
    learnt: float
    optimum: float  # the least cost found with hindsight
    lower_bound: float  # that no solution can beat


class PeriodTask(NamedTuple):
    start: str
    past: list[Instance]
    today: Instance
    batch: str | None
    lam: float
    time_limit: float


def batch_ends(instance: Instance, batch: str) -> list[int]:
    """Return how many requests have come by the end of each hour, day or week that has any."""
    firsts = np.unique(starts(instance.dates, batch), return_index=True)[1]
    return [*firsts[1:].tolist(), len(instance.dates)]


def served(instance: Instance, advice: Any, lam: float, batch: str | None) -> Any:
    """Return the result, if the requests of each hour, day or week that `batch` names are planned
    together.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*advice")  # Its labels may all have gone by the next period.
        solver = solver_for(instance, advice or None, lam)
    if batch is None:
        solver.cover_all(held(instance, "requests"))
    else:
        for kept in np.split(np.arange(len(instance.dates)), batch_ends(instance, batch)[:-1]):
            solver.cover_batch(held(part_of(instance, kept), "requests"))
    return solver.result()


def _run(trial: PeriodTask) -> tuple[Period, Any]:
    start, past, today, batch, lam, time_limit = trial
    advice = learn_advice(past, time_limit=time_limit) if past else None
    runs = [solve(today, method="greedy"), served(today, None, lam, batch), served(today, advice, lam, batch)]
    best = optimum(today, integral=problem_of(today).rounds, time_limit=time_limit)
    greedy, alone, learnt = (run.cost for run in runs)
    least = min(best.cost, greedy, alone, learnt)
    return Period(start, best.requests, greedy, alone, learnt, least, min(best.lower_bound, least)), advice


def _saving(ours: list[float], theirs: list[float]) -> tuple[float | None, tuple[float, float] | None]:
    """Return the part of their total that is saved, and its 95% interval, from how that varies over the
    periods.
    """
    from scipy.special import stdtrit

    if not sum(theirs):
        return None, None
    ratio = sum(ours) / sum(theirs)
    count = len(ours)
    if count < 2:
        return 1 - ratio, None
    error = np.std(np.array(ours) - ratio * np.array(theirs), ddof=1) / count**0.5 / np.mean(theirs)
    margin = float(stdtrit(count - 1, 0.975) * error)
    return 1 - ratio, (1 - ratio - margin, min(1 - ratio + margin, 1.0))


def _than(saving: float) -> str:
    return (
        "the same as" if abs(saving) < 5e-4 else f"{abs(saving):.1%} {'less' if saving > 0 else 'more'} than"
    )


@dataclass(repr=False, eq=False)
class Backtest:
    """The periods, and what they add up to. Savings leave out the first, which has nothing to learn from."""

    every: str
    periods: list[Period]
    saving: float | None  # of learnt advice against greedy, as a part of greedy's cost; None if that is 0
    interval: tuple[float, float] | None  # 95%; None with too few periods
    saving_without_advice: float | None
    saving_with_hindsight: float | None
    _last: tuple[Instance, Any] = field(kw_only=True)  # the last period, and its advice

    @property
    def summary(self) -> str:
        """The answer in plain words."""
        count = len(self.periods) - 1
        span = f"Over {count} {plural(self.every, count)}"
        if self.saving is None or self.saving_without_advice is None or self.saving_with_hindsight is None:
            return f"There is no saving to be had. {span}, buying the cheapest cost nothing."
        verdict = "One period is too few to tell."
        spread = ""
        if self.interval is not None:
            low, high = self.interval
            verdict = "It would have saved money." if low > 0 else "There is no clear saving."
            verdict = "There is no saving." if self.saving < 5e-4 else verdict
            spread = f" (95% interval of the saving: {low:.1%} to {high:.1%})"
        return (
            f"{verdict} {span}, learnt advice would have cost {_than(self.saving)} buying the cheapest"
            f"{spread}. No advice would have cost {_than(self.saving_without_advice)} buying the cheapest, "
            f"and the best plans found with hindsight {_than(self.saving_with_hindsight)} it."
        )

    def __repr__(self) -> str:
        return f"Backtest({self.summary!r})"


def last_period(found: Backtest) -> tuple[Instance, Any]:
    """With its advice."""
    return found._last


def backtest(
    instance: Instance,
    every: str = "day",
    *,
    batch: str | None = None,
    past: int = PAST,
    lam: float = 0.1,
    time_limit: float = 1.0,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Backtest:
    """Cut dated requests into periods, and serve each with advice learnt only from earlier ones.

    `every` is `"hour"`, `"day"`, `"week"` or `"month"`, and `batch` a shorter one whose requests are planned
    together. Advice comes from the `past` latest periods that had requests. `time_limit` is for each optimum.
    `jobs` processes share the periods, or with 0 one for each core. `scheduler` is a Dask cluster's address.

    >>> import networkx as nx
    >>> from pdla_datasets import Instance
    >>> star = nx.star_graph(["a", "b", "c", "d"])
    >>> star.add_nodes_from(star, weight=1)
    >>> star.nodes["a"]["weight"] = 1.5
    >>> dates = [f"2024-05-0{day}" for day in (1, 2, 3) for _ in star.edges]
    >>> backtest(Instance("vertex_cover", 3 * list(star.edges), graph=star, dates=dates)).saving
    0.5
    """
    periods = periods_of(instance, every)
    lam = check_lam(lam)
    time_limit = amount(time_limit, "time_limit")
    if batch is not None and choice(batch, list(LENGTHS), "batch") >= list(LENGTHS).index(every):
        raise InputError(f"batch is {batch!r}; it must be shorter than the period, which is {every!r}")
    if not isinstance(past, int) or past < 1:
        raise InputError(f"past is {show(past)}; it must be a whole number, at least 1")
    if len(periods) < 2:
        raise InputError(
            f"all the requests fall in one {every}, but one is needed to learn from; choose a shorter period"
        )
    parts = list(map(copy, periods.values()))
    for part in parts:
        part.chart = part.addresses = part.order_columns = None  # They are large, and are not needed.
        part.premises = part.currency = None  # It judges learnt advice alone, and explains nothing.
    trials = [
        PeriodTask(start, parts[max(i - past, 0) : i], parts[i], batch, lam, time_limit)
        for i, start in enumerate(periods)
    ]
    outcomes = sorted(run_all(_run, trials, "periods", jobs, scheduler), key=lambda outcome: outcome[0].start)
    rows = [period for period, _ in outcomes]
    _, _, greedy, alone, learnt, best, _ = map(list, zip(*rows[1:], strict=True))
    without = _saving(alone, greedy)[0]
    hindsight = _saving(best, greedy)[0]
    last = periods[rows[-1].start], outcomes[-1][1]
    return Backtest(every, rows, *_saving(learnt, greedy), without, hindsight, _last=last)

"""Choose λ by replaying history, and say what is guaranteed at that λ."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import check_lam, each
from pdla_core.inputs.terms import read_terms
from pdla_core.online.bounds import Advisers, Extent
from pdla_core.online.solver import loop_of
from pdla_datasets import Instance
from pdla_datasets.instance import count_of, terms_of
from pdla_datasets.problems.things import held

from .history import History
from .problems import solve, solver_for
from .progress import tracked
from .registry import solvers_of
from .replaying import TRIAL_TIME, Replay

CANDIDATES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0)
TUNING_TIME = 0.2  # of the time limits of all instances. The latest are replayed first.


@dataclass(frozen=True)
class Tuning:
    """The chosen λ, and the proved bounds there, for instances no larger than the past ones.

    With the default method they bound what is bought, in expectation where a random rounding enters. With
    another they bound its fractional cost. docs/guarantees.md has both.
    """

    lam: float
    consistency: float  # times the cost of feasible advice, which must be whole if all the learnt advice was
    robustness: float  # times the optimum, whatever the advice
    ratios: dict[float, float]  # for each λ tried, the mean cost over the optimum in the replay


def bounds(
    instance: Instance, lam: float, options: dict[str, Any], whole_advice: bool = False
) -> tuple[float, float]:
    """Return consistency and robustness on this instance, with these options of the solver."""
    terms = read_terms(terms_of(instance))
    extent = Extent(
        requests=count_of(held(instance, "requests")),
        longest=solvers_of(instance).longest(instance),
        has_penalties=instance.penalty is not None,
        most_times=int(np.max(terms.times, initial=1)),
    )
    solver = solver_for(instance, None, lam, **options)
    consistency, robustness, _ = loop_of(solver).guarantee(extent, Advisers(are_whole=whole_advice))
    return consistency, robustness


def tune_lam(
    past_instances: Iterable[Instance],
    strategy: str = "auto",
    *,
    floor: float = 0.01,
    candidates: Iterable[float] = CANDIDATES,
    decay: float = 0.5,
    integral: bool = False,
    time_limit: float | None = None,
    **options: Any,
) -> Tuning:
    """Return the λ that would have cost least, each instance being advised only by those before it.

    λ is at least `floor`, which keeps the worst case bounded; ties go to the larger λ. The other arguments
    are those of `learn_advice`, and `options` go to the solver.

    >>> day = Instance("set_cover", [["a", "b"]], costs={"a": 3, "b": 1})
    >>> tune_lam([day, day], "last", candidates=[0.1, 0.5]).lam
    0.5
    """
    replay = Replay(History(past_instances, decay, integral, time_limit))
    return tune(replay, strategy, floor, candidates, options)


def tune(replay: Replay, strategy: str, floor: float, candidates: Any, options: dict[str, Any]) -> Tuning:
    history = replay.history
    if len(history.instances) < 2:
        raise InputError("tuning lam needs at least two past instances: one to learn from and one to replay")
    if check_lam(floor) == 0:
        raise InputError("floor must be above 0: at lam = 0 bad advice can cost any amount")
    tried = sorted(
        {max(check_lam(lam), float(floor)) for lam in each(candidates, "candidates")}, reverse=True
    )
    if not tried:
        raise InputError("there are no candidates for lam")
    table = []
    whole = True
    strategy = replay.settle(strategy)
    deadline = history.deadline(TUNING_TIME)
    days = range(len(history.instances) - 1, 0, -1)
    for day in tracked(days, "tuning", len(days)):
        with history.hurried(TRIAL_TIME):
            advice = history.advice(strategy, day)
            best = history.optimum(day).cost
        whole &= set(advice.values()) <= {1.0}
        costs = [solve(history.instances[day], advice or None, lam, **options).cost for lam in tried]
        table.append([cost / best if best > 0 else 1.0 for cost in costs])
        if not deadline.left:
            break
    ratios = np.mean(table, axis=0)
    lam = tried[int(np.argmax(ratios <= ratios.min() * (1 + 1e-9)))]
    whole &= set(history.advice(strategy, len(history.instances)).values()) <= {1.0}
    consistency, robustness = np.max(
        [bounds(instance, lam, options, whole) for instance in history.instances], axis=0
    ).tolist()
    return Tuning(lam, consistency, robustness, dict(sorted(zip(tried, ratios.tolist(), strict=True))))

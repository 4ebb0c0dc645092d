"""Serve past instances again, each advised only by those before it, to see which strategy pays."""

import warnings
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np

from pdla_core import InfeasibleError, InputError
from pdla_core.inputs.checks import choice
from pdla_datasets.instance import Instance, count_of, part_of
from pdla_datasets.problems.things import held

from .history import Advice, History
from .problems import solve
from .progress import tracked, working

# Of two that tie, the earlier is taken.
STRATEGIES = ("forecast", "whole", "last", "regular", "erm", "mean", "likely")
REPLAYED = 5  # of the latest instances
ORDERS = 6  # of arrival for each. The luck of one order is as large as the gaps between the strategies.
RECURRING = 0.5  # If fewer requests than this come again, a past solution is of no use beside a forecast.
REPLAY_TIME, TRIAL_TIME = (
    0.5,
    0.25,
)  # of the time limits of all instances; of one, for an optimum in the replay


def _shuffled(instance: Instance, seed: int) -> Instance:
    return part_of(instance, np.random.default_rng(seed).permutation(count_of(held(instance, "requests"))))


class Replay:
    def __init__(self, history: History) -> None:
        self.history = history
        self.days = range(1, len(history.instances))[-REPLAYED:]
        self._cost = cache(self._served)

    def _served(self, strategy: str, day: int, order: int, **options: Any) -> float:
        """Order 0 is the real one, and the others are random."""
        instance = self.history.instances[day]
        advice = self.history.advice(strategy, day) or None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*advice")  # Its labels may all have gone by the next day.
            return solve(_shuffled(instance, order) if order else instance, advice, **options).cost

    def costs(self, strategy: str, **options: Any) -> list[float]:
        """Return the cost of each replayed instance."""
        return [self._cost(strategy, day, 0, **options) for day in self.days]

    def _contenders(self) -> tuple[str, ...]:
        history = self.history
        if history.solvers.takes_forecasts and history.recurrence() < RECURRING:
            return ("forecast",)
        suits = {"forecast": history.solvers.takes_forecasts, "whole": history.is_undecided()}
        return tuple(strategy for strategy in STRATEGIES if suits.get(strategy, True))

    def _orders_replayed(self, contenders: tuple[str, ...]) -> dict[str, int]:
        """Replay while there is time, and say how many orders each contender has been through.

        If the first cannot finish the first order, `days` is cut to those that it reached.
        """
        history = self.history
        orders = dict.fromkeys(contenders, 0)
        deadline = history.deadline(REPLAY_TIME)
        count = 1 if history.solvers.pool is None else ORDERS if len(contenders) > 1 else ORDERS // 3
        trials = list(product(range(count), contenders, self.days[::-1]))
        for order, strategy, day in tracked(trials, "replaying", len(trials)):
            if strategy not in orders:
                continue
            self._cost("none", day, order)  # An instance that cannot be served at all is an error.
            try:
                self._cost(strategy, day, order)
            except (InputError, InfeasibleError):  # The instances cannot be merged, or share their advice.
                del orders[strategy]
                continue
            if not deadline.left and not any(orders.values()):
                self.days = range(day, self.days.stop)
            orders[strategy] += day == self.days[0]
            if not deadline.left:
                break
        return {strategy: done for strategy, done in orders.items() if done}

    def _likely_saving(self, strategy: str, orders: int) -> float:
        """Return the mean saving against no advice, give or take its standard error.

        Later instances count for more.

        A forecast's gain is steady but often smaller than that error, so it has the benefit of the doubt.
        """
        advised, alone = (
            np.mean([[self._cost(s, day, order) for day in self.days] for order in range(orders)], axis=0)
            for s in (strategy, "none")
        )
        savings = (alone - advised) / np.maximum(np.maximum(alone, advised), 1e-300)
        mean = np.average(savings, weights=np.minimum(self.days, REPLAYED))
        error = np.std(savings) / len(savings) ** 0.5
        return float(mean + error * (1.0 if strategy == "forecast" else -0.5))

    @cached_property
    def _winner(self) -> str:
        contenders = self._contenders()
        with self.history.hurried(TRIAL_TIME):
            replayed = self._orders_replayed(contenders)
        savings = {strategy: self._likely_saving(strategy, orders) for strategy, orders in replayed.items()}
        return max(savings | {"none": 0.0}, key=lambda strategy: savings.get(strategy, 0.0))

    def settle(self, strategy: str) -> str:
        """Return the strategy that "auto" stands for, which may be "none". Any other stands for itself."""
        choice(strategy, ("auto", *STRATEGIES), "strategy")
        if strategy != "auto":
            return strategy
        if self.days:
            return self._winner
        return "whole" if self.history.is_undecided() else "last"

    def learn(self, strategy: str) -> Advice:
        """Return what all the instances teach."""
        strategy = self.settle(strategy)
        with working("learning"):
            return self.history.advice(strategy, len(self.history.instances))

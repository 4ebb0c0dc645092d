"""Serve past instances again, each advised only by those before it, to see which strategy pays."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import InfeasibleError, InputError
from pdla_core.inputs.checks import choice
from pdla_datasets.instance import Instance, count_of, with_requests

from .history import History
from .problems import solve

STRATEGIES = ("last", "regular", "erm", "mean", "likely")  # Of two that tie, the earlier is taken.
REPLAYED = 5  # of the latest instances
ORDERS = 6  # of arrival for each. The luck of one order is as large as the gaps between the strategies.


def _shuffled(instance: Instance, seed: int) -> Instance:
    requests = instance.requests
    order = np.random.default_rng(seed).permutation(count_of(requests))
    if isinstance(requests, list):
        return with_requests(instance, [requests[i] for i in order])
    return with_requests(instance, (requests.tocsr() if sparse.issparse(requests) else requests)[order])


class Replay:
    def __init__(self, history: History) -> None:
        self.history = history
        self.days = range(1, len(history.instances))[-REPLAYED:]
        self.costs = cache(self._costs)

    def _costs(self, strategy: str, order: int = 0, **options: Any) -> list[float]:
        """The cost of each replayed instance. Order 0 is the real one, and the others are random."""
        history, costs = self.history, []
        for i in self.days:
            instance, advice = history.instances[i], history.advice(strategy, i) or None
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*advice")  # Its labels may all have gone by the next day.
                costs.append(solve(_shuffled(instance, order) if order else instance, advice, **options).cost)
        return costs

    def _sure_saving(self, strategy: str) -> float:
        """The mean saving against no advice, less half its standard error. Later instances count for more."""
        orders = range(ORDERS if self.history.problem.pool else 1)
        try:
            advised, alone = (
                np.mean([self.costs(s, order) for order in orders], axis=0) for s in (strategy, "none")
            )
        except (InputError, InfeasibleError):  # The instances cannot be merged, or take each other's advice.
            return -np.inf
        savings = (alone - advised) / np.maximum(np.maximum(alone, advised), 1e-300)
        weights = np.minimum(self.days, REPLAYED)
        return float(np.average(savings, weights=weights) - np.std(savings) / np.sqrt(len(savings)) / 2)

    def settle(self, strategy: str) -> str:
        """The strategy that "auto" stands for, which may be "none". Any other stands for itself."""
        choice(strategy, ("auto", *STRATEGIES), "strategy")
        if strategy != "auto":
            return strategy
        if not self.days:
            return "last"
        self.costs("none", 0)  # An instance that cannot be served at all is an error.
        best = max(STRATEGIES, key=self._sure_saving)
        return best if self._sure_saving(best) >= 0 else "none"

"""What a problem must say of itself, and the driver's way of asking."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.records import COVERED
from pdla_core.errors import InfeasibleError, InputError
from pdla_core.inputs.checks import show

Indices = Sequence[int] | Array


class CoveringProblem(ABC):
    """Things to buy, and requests that some sets of them serve. More things never serve less.

    Subclass it, and give an instance to `OnlineCovering`. Things are numbered from 0 in the order of `costs`,
    and `x` and `prices` have an entry for each. No method may change its arguments. See docs/extending.md.
    """

    @abstractmethod
    def costs(self) -> Mapping[Any, float] | Indices:
        """Return the cost of each thing, by label or in a sequence."""

    @abstractmethod
    def parse(self, request: Any) -> Indices:
        """Check a request, and turn it into the whole numbers that the other methods are given.

        Raise `InputError` if it is malformed, and `InfeasibleError` if even everything would not serve it.
        """

    @abstractmethod
    def separate(self, x: Array, request: Array) -> Indices | None:
        """Return things of which the request needs at least one, and whose x sums to under 1.

        It returns None if there are no such things. This is the paper's separation oracle.
        """

    @abstractmethod
    def cheapest(self, prices: Array, request: Array) -> Indices:
        """Return the things that serve the request at the least total price."""

    def lower_bound(self, costs: Array, requests: list[Array], penalties: Array) -> float:
        """Return a bound on the cost of serving or declining these requests, even with fractions.

        It is optional.

        It replaces the engine's own. On large instances a good one saves most calls of `separate`.
        """
        return 0.0


@dataclass
class Oracle:
    """Asks a problem of `size` things about one request. With a penalty, variable `size` declines it."""

    problem: CoveringProblem
    size: int
    parsed: Array  # empty if nothing can serve it
    penalty: float
    _answers: deque[tuple[Array, Array]] = field(init=False, default_factory=lambda: deque(maxlen=4))

    def required(self) -> "Oracle":
        """Return the same request with no penalty."""
        return replace(self, penalty=inf)

    def is_served_by(self, x: Array, demand: float = COVERED) -> bool:
        return self.violated_row(x, demand) is None

    def violated_row(self, x: Array, demand: float = COVERED) -> Array | None:
        """Return the variables of a row on which x falls short of the demand, with the penalty's."""
        decline = self._decline()
        if (missing := demand - x[decline].sum()) <= 0:
            return None
        if not len(self.parsed):
            return decline
        row = self.problem.separate(x[: self.size] / missing, self.parsed)
        return None if row is None else np.append(self._checked(row, "separate"), decline)

    def cheapest(self, prices: Array, held: Array, usable: Array | None = None) -> Array:
        """Return what to add to the `held` variables. Those that are not `usable` are a last resort."""
        if not len(self.parsed):
            return self._decline()
        prices = prices + 1e-300  # What is held beats what is free.
        if usable is not None:
            prices[~usable] = 2 * prices.sum()
        prices[held] = 0.0
        way = self._way_at(prices[: self.size])
        if self.penalty < inf and prices[self.size] < prices[way].sum():
            way = self._decline()
        return way[~held[way]]

    def _way_at(self, prices: Array) -> Array:
        """Cache the problem's answers, since experts that hold the same things send it the same prices."""
        for asked, way in self._answers:
            if np.array_equal(asked, prices):
                return way
        way = self._checked(self.problem.cheapest(prices, self.parsed), "cheapest")
        self._answers.appendleft((prices, way))
        return way

    def _decline(self) -> Array:
        return np.arange(self.size, self.size + (self.penalty < inf))

    def _checked(self, answer: Indices, method: str) -> Array:
        indices = _whole_numbers(answer, self.problem, method)
        if len(indices) and not 0 <= indices.min() <= indices.max() < self.size:
            name = type(self.problem).__name__
            raise InputError(f"{name}.{method} gave {show(answer)}, but there are {self.size} things")
        return indices[np.sort(np.unique(indices, return_index=True)[1])]


def parsed_by(problem: CoveringProblem, request: Any, place: str) -> Array:
    try:
        parsed = _whole_numbers(problem.parse(request), problem, "parse")
    except (InputError, InfeasibleError) as error:
        raise type(error)(f"{place}: {error}") from None
    if not len(parsed):
        raise InfeasibleError(f"{place}: nothing can serve it")
    return parsed


def _whole_numbers(answer: Any, problem: CoveringProblem, method: str) -> Array:
    indices = np.asarray(list(answer) if isinstance(answer, set | frozenset) else answer)
    if indices.ndim != 1 or (len(indices) and indices.dtype.kind not in "iu"):
        raise InputError(f"{type(problem).__name__}.{method} gave {show(answer)}; it must list whole numbers")
    return indices.astype(np.int64)

"""The paper's Appendix B over any online algorithm: follow it or the advice, whichever has cost less."""

from typing import Any, Protocol

import numpy as np

from .arguments import AdviceLike, Requests
from .arrays import Array
from .errors import InputError
from .inputs.checks import amount, amounts, each, show, vector
from .results import Result, VectorResult
from .traces import Step, Trace


class OnlineAlgorithm(Protocol):
    """What `OnlineSwitching` needs of your algorithm. A solution is a vector with no negative entry."""

    def cover(self, request: Any) -> Any:
        """Serve the request, and return your whole solution so far. No entry may fall."""

    def cost(self, x: Array) -> float:
        """Return the objective of any solution. It must not fall as x rises."""

    def satisfies(self, x: Array, request: Any) -> bool:
        """Say whether any solution meets this request. If it does, so must every larger one."""


class OnlineSwitching:
    """Gives advice to an algorithm that knows nothing of it. That runs on paper, and this does the buying.

    If cost(max(x, y)) ≤ cost(x) + cost(y), as for norms and submodular costs, the cost is at most twice the
    algorithm's, and at most twice the advice's while that meets every request.

    >>> class Leaves:
    ...     x = np.zeros(4)
    ...
    ...     def cover(self, leaf):
    ...         self.x = np.maximum(self.x, np.eye(4)[leaf])
    ...         return self.x
    ...
    ...     def cost(self, x):
    ...         return np.linalg.norm(x)
    ...
    ...     def satisfies(self, x, leaf):
    ...         return x[0] + x[leaf] >= 1
    >>> solver = OnlineSwitching(Leaves(), advice=[1, 0, 0, 0])
    >>> [solver.cover(leaf) for leaf in (1, 2, 3)]
    [{1: 1.0}, {0: 1.0}, {}]

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022, Appendix B.
    """

    def __init__(self, algorithm: OnlineAlgorithm, advice: AdviceLike, *, trace: bool = False) -> None:
        for name in ("cover", "cost", "satisfies"):
            if not callable(getattr(algorithm, name, None)):
                raise InputError(f"the algorithm {show(algorithm)} has no method {name!r}")
        advice = getattr(advice, "x", advice) if isinstance(advice, Result) else advice
        self._algorithm = algorithm
        self._advice = amounts(vector(advice, "the advice"), lambda j: f"entry {j} of the advice")
        self._price = self._cost(self._advice)
        self._x, self._unadvised = np.zeros((2, len(self._advice)))
        self._history: list[float] = []
        self._covered = 0
        self._trace = Trace() if trace else None

    def _cost(self, x: Array) -> float:
        return amount(self._algorithm.cost(x.copy()), "what `cost` returned")

    def cover(self, request: Any) -> dict[int, float]:
        """Return how far each entry rose. If this raises, nothing is bought."""
        what = f"request {len(self._history)}: the algorithm's solution"
        unadvised = amounts(
            vector(self._algorithm.cover(request), what, len(self._x)), lambda j: f"{what}[{j}]"
        )
        if (fallen := unadvised < self._unadvised * (1 - 1e-12)).any():
            raise InputError(f"{what} falls at entry {fallen.argmax()}, but purchases cannot be taken back")
        if not self._algorithm.satisfies(unadvised.copy(), request):
            raise InputError(f"{what} does not satisfy the request")
        covered = self._covered + bool(self._algorithm.satisfies(self._advice.copy(), request))
        advised = covered > len(self._history) and self._price < self._cost(unadvised)
        x = np.maximum(self._x, self._advice if advised else unadvised)
        self._history.append(self._cost(x))
        rises = {j: float(x[j] - self._x[j]) for j in np.flatnonzero(x > self._x).tolist()}
        self._x = x
        self._unadvised = unadvised
        self._covered = covered
        if self._trace is not None:
            self._trace.append(self._step(request, rises, "advice" if advised else "algorithm"))
        return rises

    def _step(self, request: Any, rises: dict[int, float], leader: str) -> Step:
        """No engine runs here, so a step has no rows and no phase."""
        return Step(
            request=request,
            rows=[],
            raised=dict(rises),
            phase=None,
            leader=leader,
            guarded=False,
            rounded=False,
            bought=[],
            cost=self._history[-1],
            declined=False,
        )

    def cover_all(self, requests: Requests) -> None:
        for request in each(requests, "the requests"):
            self.cover(request)

    def result(self) -> VectorResult:
        """Its `lower_bound` is 0, since nothing is known of the problem."""
        return VectorResult(
            x=self._x.copy(),
            cost=self._history[-1] if self._history else self._cost(self._x),
            lower_bound=0.0,
            requests=len(self._history),
            method="switching",
            cost_history=np.array(self._history),
            advice_covered=self._covered,
            trace=None if self._trace is None else Trace(self._trace),
        )

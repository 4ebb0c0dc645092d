"""The online solver for a problem of your own."""

from typing import Self, Unpack, cast

import numpy as np

from pdla_core.arguments import AdviceLike
from pdla_core.engine.fields import State
from pdla_core.errors import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.labels import labelled_costs
from pdla_core.online.options import BuyingOptions, lists_its_keywords
from pdla_core.online.solver import BuyingSolver
from pdla_core.storage.files import FilePath

from .backend import DriverBackend
from .contract import CoveringProblem


class OnlineCovering(BuyingSolver):
    """An online solver for a `CoveringProblem` of your own. It takes what the other solvers take.

    With the default method and rounding, the cost on every run is at most 7 times that of `greedy`, of
    `direct` and, unless λ = 1, of `follow`. A checkpoint does not hold the problem, so `load` must be given
    it again. See docs/extending.md.

    >>> class Sets(CoveringProblem):
    ...     def costs(self): return [3, 1]
    ...     def parse(self, sets): return sets
    ...     def separate(self, x, sets): return sets if x[sets].sum() < 1 else None
    ...     def cheapest(self, prices, sets): return [sets[prices[sets].argmin()]]
    >>> OnlineCovering(Sets()).cover([0, 1])
    [1]
    """

    __slots__ = ()
    _BACKEND: type[DriverBackend] = DriverBackend

    @lists_its_keywords
    def __init__(
        self,
        problem: CoveringProblem,
        advice: AdviceLike = None,
        lam: float = 0.1,
        **options: Unpack[BuyingOptions],
    ) -> None:
        settings = self._read_options(options)
        if not isinstance(problem, CoveringProblem):
            raise InputError(f"the problem must be an instance of a CoveringProblem, not {show(problem)}")
        self._start(DriverBackend(problem, lam, settings), advice, settings)

    @property
    def _driver(self) -> DriverBackend:
        return cast(DriverBackend, self._loop.backend)

    def __getstate__(self) -> State:
        return self._state() | {"problem": self._driver.problem}

    def __setstate__(self, state: State) -> None:
        self._restore(state)
        self._driver.problem = state["problem"]

    @classmethod
    def load(cls, path: FilePath, problem: CoveringProblem | None = None) -> Self:
        """Read a checkpoint that `save` wrote. `problem` must have the same things at the same costs."""
        solver = super().load(path)
        driver = solver._driver
        if hasattr(driver, "problem"):  # One of our own front ends has made it again.
            return solver
        if not isinstance(problem, CoveringProblem):
            raise InputError(f"{path}: a checkpoint does not hold its problem; pass that to load as well")
        driver.problem = problem
        labels, costs = labelled_costs(problem.costs(), "thing")
        if list(labels.items) == list(driver.labels.items):
            costs[driver.solutions.built] = 0.0
            if np.array_equal(costs, driver.solutions.engine.column("cost")):
                return solver
        raise InputError(f"{path}: this was saved for a problem with other things or other costs")

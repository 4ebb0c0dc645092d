"""A solver as a service sees it: a request goes in as one record, and comes out as a decision."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .errors import InfeasibleError, InputError
from .inputs.advice import read_advice
from .inputs.requests import Request
from .planning.solver import PlanningSolver
from .results import Explanation
from .rounding import Decision, RoundingSolver
from .solver import OnlineSolver


class Session:
    def __init__(self, solver: RoundingSolver) -> None:
        self.solver = solver
        self._plans = isinstance(solver, PlanningSolver)

    @property
    def is_whole(self) -> bool:
        return self.solver._integral

    @property
    def served(self) -> int:
        return self.solver._engine["requests"]

    @property
    def names(self) -> Iterable[Any]:
        """Those that a request may hold."""
        return getattr(self.solver._labels, "nodes", self.solver._labels).items

    def cost_of(self, label: Any) -> float | None:
        j = self.solver._labels.find(label)
        return None if j is None else self.solver._engine.column("cost")[j]

    def decide(self, request: Request) -> Decision:
        """A request that is refused changes nothing, and its date does not count."""
        solver: Any = self.solver
        first, date = self.served, solver._planners.date if self._plans else None
        if self._plans and request.date is not None:
            solver._planners.date = request.date
        try:
            bought = request.put_to(solver)
        except (InputError, InfeasibleError):
            if self._plans:
                solver._planners.date = date
            raise
        numbers = range(first, self.served) if self.is_whole else ()
        seats = tuple(map(solver.assignment, numbers)) if hasattr(solver, "assignment") else ()
        return Decision(request, bought, solver._cost(), seats, tuple(map(solver._was_declined, numbers)))

    def doubts(self, date: float | None) -> bool:
        """Whether this date leapt so far that a planner waits for the next to bear it out."""
        if date is None or not isinstance(self.solver, PlanningSolver):
            return False
        return any(planner.doubts(date) for planner in self.solver._planners.by_adviser.values())

    def replay(self, decisions: list[Decision]) -> None:
        if decisions:
            self.solver._replay(decisions)

    def explanations(self, since: int = 0) -> list[Explanation]:
        return self.solver._planners.explanations(since)() if isinstance(self.solver, PlanningSolver) else []


def advised_by(solver: OnlineSolver, advisers: list[Any]) -> dict[Any, float]:
    """The most that any of them advises of each thing, without zeros. A forecast stands for its plan."""
    labels, bound, model = solver._labels, solver._advice_bound(), solver._forecast_model()
    values = np.max([read_advice(piece, labels, bound, model).values[:, 0] for piece in advisers], axis=0)
    kept = np.flatnonzero(values)
    return dict(zip(labels.names(kept), values[kept].tolist(), strict=True))

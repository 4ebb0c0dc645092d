"""What covering LPs and SDPs share: they buy amounts, which are the entries of a vector x."""

from collections.abc import Mapping
from typing import Any

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.inputs.options import engine_for
from pdla_core.inputs.variables import read_variables
from pdla_core.online.backend import Backend, Parsed
from pdla_core.online.book import Book
from pdla_core.online.solutions import Solutions
from pdla_core.results import VectorResult

from .duals import DualLog

LEAN = 0.5  # σ for general rows


class VectorBackend(Backend[Parsed]):
    """With `duals` it keeps a log of what the engine did, from which the result's dual is made."""

    def __init__(self, costs: Any, upper: Any, lam: float, options: Mapping[str, Any], duals: bool) -> None:
        self.labels, prices, bounds = read_variables(costs, upper)
        engine = engine_for(prices, bounds, lam, options["method"], lean=LEAN)
        self.solutions = Solutions(engine, self.experts, options)
        self.dual_log = DualLog() if duals else None

    def advice_bound(self) -> Array:
        return self.solutions.engine.column("upper")

    def result(self, figures: dict[str, Any], book: Book) -> VectorResult:
        return VectorResult(x=self.solutions.fractions.copy(), _names=self.labels.items, **figures)

    def state(self) -> State:
        return super().state() | {"duals": self.dual_log and self.dual_log.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.dual_log = DualLog.restored(state.get("duals"))

"""All the solutions of one run: the engine's fractions, their rounding, and the experts of `adaptive`.

One of them is the *real* solution, which the user pays for. This module knows which, and knows no problem.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine, enlarged
from pdla_core.engine.fields import State
from pdla_core.engine.ledger import (
    enlarged_ledger,
    ledger_state,
    new_ledger,
    purchases,
    restored_ledger,
    rewrite,
)
from pdla_core.engine.ledger_kernel import FRACTIONAL, RANDOMIZED, ROUNDINGS, Ledger
from pdla_core.engine.penalty_kernel import close_penalty, open_penalty
from pdla_core.engine.portfolio import Portfolio, PortfolioSettings
from pdla_core.inputs.checks import amount, check_seed, choice
from pdla_core.planning.plan import NOTHING

ExpertsFor = Callable[[bool], PortfolioSettings]  # It is told whether whole things are bought.


class Rises:
    """Tells how far fractions have risen since it was last asked."""

    def __init__(self, known: Array) -> None:
        self.known = known

    def since_last(self, x: Array, touched: Array | None) -> tuple[Array, Array]:
        """Return the variables that rose, and by how much. Only those that are `touched` are looked at."""
        self.known = enlarged(self.known, len(x))
        if touched is None:
            risen = np.flatnonzero(x > self.known[: len(x)])
        else:
            risen = touched[x[touched] > self.known[touched]]
        steps = x[risen] - self.known[risen]
        self.known[risen] = x[risen]
        return risen, steps


class Solutions:
    """Under `adaptive` the portfolio holds the real solution. Otherwise the ledger does, or the engine."""

    def __init__(
        self, engine: Engine, experts_for: ExpertsFor, options: Mapping[str, Any], built: Array = NOTHING
    ) -> None:
        """What is `built` must cost nothing in the engine. With no `rounding`, fractions are bought."""
        rounding = options.get("rounding")
        choice(rounding, ROUNDINGS, "rounding")
        seed = check_seed(options.get("seed", 0))
        self.engine = engine
        self.ledger: Ledger = new_ledger(engine["size"], rounding, seed)  # the rounding of the engine's x
        self.built = built
        self.unmatched_advice: list[dict[Any, float]] = []  # for each adviser, on labels that are unknown
        self.reported = Rises(np.zeros(0))  # the fractions as `cover` last told them

        # Randomized rounding is asked for as the classical scheme, so it gets no experts.
        if options["method"] == "adaptive" and self.ledger.books["rounding"].item() != RANDOMIZED:
            self.portfolio = Portfolio(experts_for(self.are_whole), engine["size"], self.are_whole, seed)
            self.method = "adaptive"
        else:
            self.portfolio = Portfolio()
            self.method = engine.method
        self.portfolio.arrays.tally["at_risk"] = amount(options.get("at_risk", 0.0), "at_risk")
        if len(built):
            self._hold(built)

    def _hold(self, variables: Array) -> None:
        """Give these to every solution, before the first request. They stand first in the ledgers."""
        self.engine.column("x")[variables] = 1.0
        self.engine.column("work")[variables] = 1.0
        if self.portfolio:
            self.portfolio.arrays.level[variables] = 1.0
        if self.are_whole:
            rewrite(self.ledger, variables, 0.0)
            rewrite(self.real_ledger, variables, 0.0)
        self.mark_reported()

    def state(self) -> State:
        return {
            "engine": self.engine.state(),
            "method": self.method,
            "rehearsal": self.portfolio.state(self.engine["size"]),
            "reported": self.reported.known.copy(),
            "ledger": ledger_state(self.ledger),
            "built": self.built,
            "unmatched_advice": list(map(dict, self.unmatched_advice)),
        }

    @classmethod
    def restored(cls, state: State, experts_for: ExpertsFor) -> Self:
        solutions = cls.__new__(cls)
        solutions.engine = Engine.restored(state["engine"])
        solutions.method = state["method"]
        solutions.reported = Rises(state["reported"])
        solutions.unmatched_advice = state["unmatched_advice"]
        solutions.built = state.get("built", NOTHING)
        if "ledger" in state:
            solutions.ledger = restored_ledger(state["ledger"], solutions.engine["size"])
        else:  # Up to version 4, LPs and SDPs had none.
            solutions.ledger = new_ledger(solutions.engine["size"], None, 0)
        solutions.portfolio = Portfolio.restored(experts_for(solutions.are_whole), state["rehearsal"])
        return solutions

    @property
    def requests(self) -> int:
        """How many requests have been served or declined, which is also the number of the next."""
        return int(self.engine["requests"])

    @property
    def are_whole(self) -> bool:
        """Whether whole things are bought, and not fractions."""
        return bool(self.ledger.books["rounding"].item() != FRACTIONAL)

    @property
    def advice_is_whole(self) -> bool:
        """Whether the advisers advise only whole things."""
        return bool(np.isin(self.engine.advice, (0.0, 1.0)).all())

    @property
    def real_ledger(self) -> Ledger:
        """The record of the whole purchases that the user pays for."""
        return self.portfolio.arrays.ledger if self.portfolio else self.ledger

    @property
    def is_in_a_batch(self) -> bool:
        """Whether only the experts are being served, while the real solution waits for a joint plan."""
        return bool(self.portfolio.arrays.tally["waiting"].item())

    @contextmanager
    def experts_only(self) -> Iterator[None]:
        """Have the experts serve the requests in this block, while the real solution waits."""
        before = self.is_in_a_batch
        self.portfolio.arrays.tally["waiting"] = 1
        try:
            yield
        finally:
            self.portfolio.arrays.tally["waiting"] = before

    @property
    def _portfolio_has_the_fractions(self) -> bool:
        return bool(self.portfolio) and not self.portfolio.whole

    @property
    def fractions(self) -> Array:
        """A view of the fractional solution. It is the real one if fractions are bought."""
        if self._portfolio_has_the_fractions:
            return self.portfolio.x[: self.engine["size"]]
        return self.engine.column("x")

    @property
    def fractional_cost(self) -> float:
        return float(self.portfolio.cost if self._portfolio_has_the_fractions else self.engine["cost"])

    @property
    def cost(self) -> float:
        """What the user has paid so far, with the penalties."""
        return float(self.real_ledger.books["cost"].item()) if self.are_whole else self.fractional_cost

    @property
    def held(self) -> Array:
        """How much of each variable the real solution has. It may have spare entries at its end."""
        return self.real_ledger.bought if self.are_whole else self.fractions

    def still_to_pay(self, count: int) -> Array:
        """Return the cost of each of the first `count` variables, less the part that is held."""
        return self.engine.column("cost")[:count] * (1.0 - self.held[:count])

    def purchases(self, since: int | None = None) -> Array:
        """Return the whole things bought, in order: from this count on, or else all that were not built."""
        return purchases(self.real_ledger, len(self.built) if since is None else since)

    def mark(self) -> int:
        """Return a count from which to tell what a request has changed.

        It counts the purchases or, with fractions, how often variables outside a request have moved.
        """
        return int(self.real_ledger.books["count"].item() if self.are_whole else self.engine["resets"])

    def mark_reported(self) -> None:
        """After many requests at once, have the next `cover` report only what it buys itself."""
        if not self.are_whole:
            self.reported = Rises(self.fractions.copy())

    def make_room(self) -> None:
        """Have a spare place after the last variable, for a new one or for a penalty variable."""
        size = self.engine["size"]
        if len(self.ledger.bought) <= size:
            self.engine.make_room()
            self.ledger = enlarged_ledger(self.ledger, size + 1)
        self.portfolio.make_room(size + 1)

    def serve_or_decline(self, penalty: float, serve: Callable[[int], Array]) -> tuple[Array, bool]:
        """Call `serve` with the variable that declines the request, or with −1 if the penalty is infinite.

        Returns the variables that `serve` says may have risen, and whether the request was declined.
        """
        if penalty == np.inf:
            return serve(-1), False
        self.make_room()
        penalty_var = open_penalty(self.engine.arrays, self.portfolio.arrays, penalty)
        try:
            touched = serve(penalty_var)
        finally:
            was_declined = close_penalty(self.engine.arrays, self.ledger, self.portfolio.arrays)
        return touched[touched != penalty_var], bool(was_declined)

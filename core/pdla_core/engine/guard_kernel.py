"""The guard, on which the factor 7 rests: buy as the leader would, or else from the cheapest reference.

docs/guarantees.md has the proof. Every front end decides through `guarded`, and only says what things cost.
A planner takes the same steps in `online/buying.py`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from pdla_core.jit import inline_kernel, kernel

from .ledger_kernel import TIE
from .portfolio_kernel import PortfolioArrays
from .records import EngineArrays
from .rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, REAL

BUDGET = 4.0  # β: purchases by the rules may total this multiple of the cheapest reference's cost

Choice = TypeVar("Choice")


def guarded(
    quote: Callable[[EngineArrays, PortfolioArrays, Any, int, bool], tuple[Choice, float]],
) -> Callable[[EngineArrays, PortfolioArrays, Any, int], tuple[int, Choice]]:
    """Return the function that decides a request, given the leader.

    It returns whose choice to buy, and that choice.

    `quote(engine, portfolio, request, s, confined)` says how expert s would serve the request for the real
    solution, and at what price. If `confined`, it may use only what s holds.
    """

    def decide(
        engine: EngineArrays, portfolio: PortfolioArrays, request: Any, leading: int
    ) -> tuple[int, Choice]:
        # The plain driver runs this outside any kernel, where a record's fields are not attributes.
        tally = portfolio.tally[0]
        s = leading
        tally["decisions"] += 1
        tally["led_by"] = s
        choice, price = quote(engine, portfolio, request, s, False)
        if not rules_may_spend(portfolio, price):
            tally["refusals"] += 1
            s = cheapest_reference(portfolio)
            choice, price = quote(engine, portfolio, request, s, True)
        tally["bought_from"] = s
        return s, choice

    decide.__name__ = decide.__qualname__ = f"decide_{quote.__name__}"  # Machine code is linked by name.
    return inline_kernel(decide)


@kernel
def cheapest_reference(portfolio: PortfolioArrays) -> int:
    """Return which of `direct`, `greedy` and the copies of `follow` has paid least so far."""
    best = AS_DIRECT
    for s in range(AS_GREEDY, len(portfolio.expert)):
        expert = portfolio.expert[s]
        if expert.role <= AS_FOLLOW and expert.cost < portfolio.expert[best].cost * (1.0 - TIE):
            best = s
    return best


@kernel
def rules_may_spend(portfolio: PortfolioArrays, price: float) -> bool:
    """Charge the price to the budget, if it fits."""
    tally = portfolio.tally[0]
    budget = BUDGET * portfolio.expert[cheapest_reference(portfolio)].cost + tally.at_risk
    if tally.ruled + price > budget * (1.0 + TIE):
        return False
    tally.ruled += price
    return True


@kernel
def credit_penalty(portfolio: PortfolioArrays, penalty: float, part: float) -> None:
    """Note that the real solution has declined this `part` of a request, which has this penalty.

    A penalty that a reference pays too comes out of that reference's part of the bound, not the rules'.
    Each expert's `declined` says how much of the request it declined.
    """
    least = portfolio.expert[cheapest_reference(portfolio)].cost
    credit = 0.0
    for s in range(AS_DIRECT, len(portfolio.expert)):
        expert = portfolio.expert[s]
        if expert.role <= AS_FOLLOW:
            expert.shared += penalty * min(expert.declined, part)
            credit += min(expert.shared, least)
    portfolio.tally[0].ruled = min(portfolio.tally[0].ruled, portfolio.expert[REAL].cost - credit)

"""The penalty variable: it is in one request's rows alone, and costs the penalty for declining it.

It stands in the spare place after the last variable, and is wiped when its request ends. Its cost stays paid.
"""

from pdla_core.jit import inline_kernel, kernel

from .guard_kernel import credit_penalty
from .ledger_kernel import Ledger
from .portfolio_kernel import PortfolioArrays, is_whole
from .records import EngineArrays
from .rulebook_kernel import AS_FOLLOW, REAL


@kernel
def open_penalty(engine: EngineArrays, portfolio: PortfolioArrays, penalty: float) -> int:
    """Add the variable that declines the next request, and return it."""
    portfolio.tally[0].optional = 1
    state = engine.state[0]
    penalty_var = engine.var[state.size]
    penalty_var.cost = penalty
    penalty_var.slack = penalty
    penalty_var.upper = 1.0
    state.size += 1
    return state.size - 1


@inline_kernel
def _strike_out(ledger: Ledger, j: int) -> bool:
    """Take variable j out of the purchases, and say whether it was among them."""
    if not ledger.bought[j]:
        return False
    books = ledger.books[0]
    ledger.bought[j] = False
    books.count -= 1
    at = books.count
    while ledger.order[at] != j:
        at -= 1
    for later in range(at, books.count):
        ledger.order[later] = ledger.order[later + 1]
        ledger.cause[later] = ledger.cause[later + 1]
    return True


@inline_kernel
def _excuse(engine: EngineArrays, portfolio: PortfolioArrays, k: int) -> None:
    """Advice that has covered some requests may have meant to decline this one, so it is not a miss."""
    record = portfolio.record[k]
    if record.count == 0.0 and record.hits > 0 and not engine.adviser[k].covers:
        record.hits += 1


@kernel
def close_penalty(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays) -> bool:
    """Return whether the request was really declined, where whole things are bought."""
    engine.state[0].size -= 1
    j = engine.state[0].size
    penalty_var = engine.var[j]
    penalty = penalty_var.cost
    penalty_var.cost = penalty_var.slack = penalty_var.x = penalty_var.work = 0.0
    declined = _strike_out(ledger, j)
    if len(portfolio.expert):
        for s in range(len(portfolio.expert)):
            if portfolio.expert[s].role == AS_FOLLOW and portfolio.level[j, s] >= 1.0:
                _excuse(engine, portfolio, portfolio.expert[s].adviser)
            portfolio.expert[s].declined = portfolio.level[j, s]
            portfolio.level[j, s] = 0.0
        credit_penalty(portfolio, penalty, portfolio.expert[REAL].declined)
        portfolio.occurrence[j].times = portfolio.occurrence[j].exposed = 0
        declined = is_whole(portfolio) and _strike_out(portfolio.ledger, j)
    return declined

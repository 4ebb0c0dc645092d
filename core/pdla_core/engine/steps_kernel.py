"""Steps of the fused kernels, for the plain driver to take one at a time."""

from pdla_core.arrays import Array
from pdla_core.jit import kernel

from .growth_kernel import raise_work
from .leader_kernel import note_savings, note_ways
from .ledger_kernel import Ledger, buy
from .portfolio_kernel import PortfolioArrays, count_round
from .records import EngineArrays


@kernel
def raise_outright(engine: EngineArrays, variables: Array) -> None:
    """Raise these variables of the engine to 1, with no growth."""
    for j in variables:
        raise_work(engine, j, 1.0)


@kernel
def buy_all(engine: EngineArrays, ledger: Ledger, variables: Array) -> None:
    """Enter these variables in the ledger as bought."""
    for j in variables:
        buy(ledger, j, engine.var[j].cost, engine.state[0].requests)


@kernel
def open_round(engine: EngineArrays, portfolio: PortfolioArrays) -> None:
    """Count a request for the experts."""
    count_round(engine, portfolio)


@kernel
def keep_score(engine: EngineArrays, portfolio: PortfolioArrays, ways: Array, alone: float) -> None:
    """`ways` says how many times over each adviser covers the request."""
    for k in range(len(portfolio.record)):
        if engine.adviser[k].covers:
            note_ways(portfolio, k, ways[k])
    note_savings(portfolio, alone)

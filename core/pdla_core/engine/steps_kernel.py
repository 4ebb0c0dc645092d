"""Steps of the fused kernels, for the plain driver to take one at a time."""

from pdla_core.jit import Array, kernel

from .growth_kernel import raise_work
from .ledger_kernel import Ledger, buy
from .portfolio_kernel import PortfolioArrays, count_round
from .records import EngineArrays


@kernel
def raise_outright(engine: EngineArrays, variables: Array) -> None:
    for j in variables:
        raise_work(engine, j, 1.0)


@kernel
def buy_all(engine: EngineArrays, ledger: Ledger, variables: Array) -> None:
    for j in variables:
        buy(ledger, j, engine.var[j].cost, engine.state[0].requests)


@kernel
def open_round(engine: EngineArrays, portfolio: PortfolioArrays) -> None:
    count_round(engine, portfolio)

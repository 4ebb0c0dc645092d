"""Serve the rows of many violated directions, by the engine's method or under `adaptive`."""

from pdla_core.arrays import Array
from pdla_core.engine.growth_kernel import row_load
from pdla_core.engine.guard_kernel import guarded
from pdla_core.engine.leader_kernel import leader
from pdla_core.engine.methods_kernel import ascend, push
from pdla_core.engine.portfolio_kernel import PortfolioArrays, count_round
from pdla_core.engine.records import COVERED, EngineArrays
from pdla_core.engine.rows_kernel import holds, keep, planned_price, serve_experts
from pdla_core.engine.rulebook_kernel import REAL
from pdla_core.jit import inline_kernel, inner_kernel, kernel


@inline_kernel
def _quote_evenly(
    engine: EngineArrays, portfolio: PortfolioArrays, size: int, s: int, confined: bool
) -> tuple[int, float]:
    """Leave in `base` the real solution, moved straight towards expert s until the row holds τ.

    Raising the cheapest variables first would suit this direction, and leave its neighbours violated.
    """
    row = engine.row
    level = portfolio.level
    load = 0.0
    more = 0.0
    for i in range(size):
        row[i].base = level[row[i].index, REAL]
        load += row[i].coef * row[i].base
        more += row[i].coef * max(level[row[i].index, s] - row[i].base, 0.0)
    missing = engine.state[0].overshoot - load
    for i in range(size):
        goal = max(level[row[i].index, s], row[i].base)
        row[i].base = (
            goal if more * COVERED <= missing else row[i].base + (goal - row[i].base) * missing / more
        )
    return 0, planned_price(engine, portfolio, size)


_decide = guarded(_quote_evenly)


@inner_kernel
def _adapt(engine: EngineArrays, portfolio: PortfolioArrays, size: int, hearing: Array) -> None:
    """Serve one direction by the experts.

    `direct` uses an adviser only while that leads, so it can also stand for the expert that needs no advice.
    """
    for k in range(len(hearing)):
        covers = engine.adviser[k].covers
        engine.adviser[k].covers = hearing[k] & covers
        hearing[k] = covers  # It is kept here until the row is done.
    if row_load(engine, size) < COVERED:
        ascend(engine, size)
        push(engine, size, False)
    for k in range(len(hearing)):
        engine.adviser[k].covers = hearing[k]
    serve_experts(engine, portfolio.ledger, portfolio, size)
    purchases = portfolio.tally[0].purchases
    s = leader(engine, portfolio)
    portfolio.tally[0].purchases = purchases  # The prior fades by demands, and not by their many directions.
    for k in range(len(hearing)):
        hearing[k] = portfolio.expert[s].adviser == k
    _decide(engine, portfolio, size, s)
    keep(engine, portfolio, size, REAL)


@kernel
def push_directions(
    engine: EngineArrays, portfolio: PortfolioArrays, rows: Array, hearing: Array, first: bool
) -> int:
    """Return how many rows were violated. `first` says that they are the first of their demand."""
    pushed = 0
    adapting = len(portfolio.expert) > 0
    if adapting and first:
        count_round(engine, portfolio)
        portfolio.tally[0].purchases += 1
    for coefs in rows:
        size = 0
        for j in range(len(coefs)):
            if coefs[j] > 0.0:
                engine.row[size].index = j
                engine.row[size].coef = coefs[j]
                size += 1
        if size and adapting and not holds(engine, portfolio, size, REAL):
            _adapt(engine, portfolio, size, hearing)
            pushed += 1
        elif size and not adapting and row_load(engine, size) < COVERED:
            ascend(engine, size)
            push(engine, size, False)
            pushed += 1
    return pushed

"""One request, by the engine's method and its rounding. Under `adaptive` this is the reference `direct`."""

from collections.abc import Callable
from itertools import count
from math import inf, log

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.covering import Engine
from pdla_core.engine.ledger_kernel import GUARD, GUARDED, TIE, Ledger, guard_admits
from pdla_core.engine.methods_kernel import shortcut_admitted
from pdla_core.engine.records import ADVICE_COVERS
from pdla_core.engine.steps_kernel import buy_all, raise_outright
from pdla_core.errors import InputError
from pdla_core.fitted import FITTED

from .contract import Oracle

# Rows times things. A request that has taken so much work may end by a shortcut; `phased` refuses it.
BEFORE_A_SHORTCUT, PATIENCE = 10_000, 20_000_000
RETRY = 50  # rows between tries for a shortcut
CREDIT = 3.0  # Rows are slow here, so shortcuts get this many times the kernels' credit.


def baseline_prices(engine: Engine, k: int) -> Array:
    """Return the prices of `follow` with adviser k, or of `greedy` if k is −1 or its advice misses."""
    if k < 0 or not engine.arrays.adviser["covers"][k]:
        return engine.column("cost")
    return engine.column("cost") * (1.0 + 1e-6 - engine.advice[:, k])


def unpaid_prices(engine: Engine) -> Array:
    return engine.column("cost") * (1.0 + TIE - engine.column("x"))


def cover_fractionally(engine: Engine, request: Oracle, renew_bound: Callable[[], None] | None) -> None:
    """Raise x until it serves the request. `renew_bound` is given if the problem has a bound of its own."""
    engine.open_request([request.is_served_by(advice, ADVICE_COVERS) for advice in engine.advice.T])
    if engine.method == "switching" and engine.advice.size:
        engine.arrays.state["short"] = not request.is_served_by(engine.advice[:, 0])
    if engine.method in ("greedy", "follow"):
        k = 0 if engine.method == "follow" and engine.advice.size else -1
        raise_outright(engine.arrays, request.cheapest(baseline_prices(engine, k), engine.column("x") >= 1))
    else:
        _cover_rows(engine, request, renew_bound)
    engine.close_request()


def rows_before_a_shortcut(engine: Engine) -> int:
    return int(BEFORE_A_SHORTCUT // engine["size"])


def is_time_for_a_new_bound(engine: Engine, request: Oracle) -> bool:
    """Say whether the request has a penalty, and its number is one at which the requests have doubled."""
    return request.penalty < inf and (engine["requests"] + 1).bit_count() == 1


def _cover_rows(engine: Engine, request: Oracle, renew_bound: Callable[[], None] | None) -> None:
    """The paper's loop: ask the oracle for a violated row, and grow it."""
    first_try = rows_before_a_shortcut(engine)
    for rows in count():
        if (row := request.violated_row(engine.column("work"))) is None:
            return
        if engine.method == "phased":
            if rows * engine["size"] > PATIENCE:
                raise InputError(
                    f"request {engine['requests']}: method 'phased' needs too many rows for this request, as "
                    "it takes no shortcuts; use 'adaptive' or 'direct' on an instance of this size"
                )
        elif rows >= first_try and (rows - first_try) % RETRY == 0:
            renewal = renew_bound if rows == first_try else None
            if _end_by_shortcut(engine, request, renewal):
                return
        if not len(row):
            raise InputError(f"request {engine['requests']}: `parse` took it, but `separate` finds no way")
        if not engine.push(row, 1.0, by_row=True, with_bound=renew_bound is None):
            return


def _end_by_shortcut(engine: Engine, request: Oracle, renew_bound: Callable[[], None] | None) -> bool:
    """Try to end the request by a shortcut, and return whether that worked.

    The bound is renewed when credit runs out, and with penalties each time that the requests double.

    Shortcuts draw on its value for all requests, and for those since the advice was set. The latter is at
    most the cost of advice that serves them, which is all that consistency needs.
    """
    if renew_bound and is_time_for_a_new_bound(engine, request):
        renew_bound()
    elif renew_bound:
        if _shortcut(engine, request):
            return True
        renew_bound()
    return _shortcut(engine, request)


def _shortcut(engine: Engine, request: Oracle) -> bool:
    """Raise one whole way to 1, if there is credit for it: along the cheapest advice, or the least unpaid.

    Declining builds nothing for later requests, so once it has used a third of the credit they are served.
    """
    work = engine.column("work")
    advisers = engine.arrays.adviser
    unpaid = engine.column("cost") * (1 - work)
    size = request.size
    tries = [(request, unpaid, CREDIT)]
    if request.penalty < inf and len(request.parsed):
        tries = [(request, unpaid, CREDIT / 3), (request.required(), unpaid[:size], CREDIT), *tries]
    if engine.method == "direct" and engine["lam"] < 1 and advisers["covers"].any():
        k = np.where(advisers["covers"], advisers["cost"], inf).argmin()
        tries.insert(0, (request, unpaid * (1 - FITTED.shortcut_trust * engine.advice[:, k]), CREDIT / 3))
    for oracle, prices, part in tries:
        way = oracle.cheapest(prices, work[: len(prices)] >= 1)
        if shortcut_admitted(engine.arrays, float(unpaid[way].sum()), part):
            raise_outright(engine.arrays, way)
            return True
    return False


def round_fractions(engine: Engine, ledger: Ledger, request: Oracle) -> None:
    """Buy the least unpaid way while the rounding's own guard allows it, and else round at random."""
    x = engine.column("x")
    held = ledger.bought[: engine["size"]]
    if engine.method in ("greedy", "follow"):
        return buy_all(engine.arrays, ledger, request.cheapest(engine.column("cost"), held, x >= 1))
    if request.is_served_by(held.astype(float)):
        return
    if ledger.books["rounding"].item() == GUARDED:
        way = request.cheapest(unpaid_prices(engine), held)
        if guard_admits(ledger, float(engine.column("cost")[way].sum()), GUARD * engine["cost"]):
            return buy_all(engine.arrays, ledger, way)
    buy_all(engine.arrays, ledger, _random_way(engine, ledger, request))


def _random_way(engine: Engine, ledger: Ledger, request: Oracle) -> Array:
    """Choose a way by threshold rounding.

    Threshold rounding: thing j is on offer once 2 x_j (1 + ln requests) reaches its exponential clock.

    The request is declined if half of it is. If what is on offer does not serve it, the cheapest way does.
    """
    size = request.size
    x = engine.column("x")
    costs = engine.column("cost")
    if x[size:].sum() >= 0.5:
        return np.array([size])
    clocks = np.random.default_rng(ledger.books["seed"].item()).exponential(size=size)
    offered = 2 * (1 + log(engine["requests"])) * x[:size] >= clocks
    required = request.required()
    held = ledger.bought[:size]
    way = required.cheapest(costs[:size], held, offered)
    return way if offered[way].all() else required.cheapest(costs[:size], held)

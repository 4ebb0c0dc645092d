"""How much each adviser is heard on a row.

All of this changes only the advice's share s of docs/guarantees.md, so robustness is untouched. The first two
rules apply to explicit rows.

- A lone adviser that covers the part p < 1 of a row gets s = (1−λ)p². Consistency is owed only to advice that
  covers every row.
- Advice is doubted while its cost on the variables seen so far exceeds 2 + 1/λ times the lower bound. If it
  has missed a request, it is then not heard. If not, let P be the spending under the advice: a lone adviser
  is ignored only while the cost stays below 2P/(1−λ). Following the advice keeps the cost below that too,
  and P ≤ c·x′.
- Several advisers that cover a row divide 1−λ, with weights (cost so far × (1 + misses))⁻⁴. Half is kept for
  equal shares among those that have never missed, so each of k such advisers has at least (1−λ)/2k.
"""

from math import inf

from pdla_core.jit import inline_kernel, inner_kernel

from .records import ADVICE_COVERS, DIRECT, SWITCHING, EngineArrays

PATIENCE = 1.0  # Advice is doubted once it costs over 2 + PATIENCE/λ times the lower bound.


@inline_kernel
def advice_load(engine: EngineArrays, size: int, k: int) -> float:
    """Return how much of the row in the workspace adviser k covers."""
    load = 0.0
    for i in range(size):
        load += engine.row[i].coef * engine.advice[engine.row[i].index, k]
    return load


@inline_kernel
def _expose(engine: EngineArrays, size: int, k: int) -> None:
    """Add the cost of the advice on variables that have not grown before."""
    for i in range(size):
        j = engine.row[i].index
        if engine.var[j].work == 0.0:
            engine.adviser[k].exposure += engine.var[j].cost * engine.advice[j, k]


@inline_kernel
def _adapts(engine: EngineArrays) -> bool:
    """Say whether the engine may doubt advice. Only `direct` does, and only on explicit rows.

    An oracle's lower bound is too weak to judge advice by.
    """
    return engine.state[0].method == DIRECT and engine.state[0].overshoot == 1.0


@inline_kernel
def _doubted(engine: EngineArrays, k: int) -> bool:
    """Say whether adviser k has asked for far more than the lower bound suggests is needed."""
    state = engine.state[0]
    limit = (2.0 * state.lam + PATIENCE) * state.lower_bound * (1.0 + 1e-9)
    return _adapts(engine) and state.lam * engine.adviser[k].exposure > limit


@inner_kernel
def _weigh_panel(engine: EngineArrays) -> None:
    """Favour advisers that cost little and miss little. Those that never missed share half equally."""
    least = inf
    flawless = 0
    total = 0.0
    floor = engine.state[0].lower_bound + 1e-300  # Advice is not better for costing less than the optimum.
    for adviser in engine.adviser:
        if adviser.share > 0.0:
            least = min(least, max(adviser.exposure, floor) * (1 + adviser.misses))
            flawless += adviser.misses == 0
    for adviser in engine.adviser:
        if adviser.share > 0.0:
            merit = least / (max(adviser.exposure, floor) * (1 + adviser.misses))
            adviser.share = max((merit * merit) * (merit * merit), 1e-9)
            total += adviser.share
    for adviser in engine.adviser:
        if adviser.share > 0.0:
            adviser.share /= total
            if flawless:
                adviser.share = 0.5 * (adviser.share + (adviser.misses == 0) / flawless)


@inline_kernel
def share_out(engine: EngineArrays, size: int, by_row: bool) -> None:
    """Split 1 − λ among the advisers that cover the request or, with `by_row`, just this row.

    A lone adviser that covers part of an explicit row gets the square of that part.
    A doubted adviser that has missed a request is owed nothing, and is not heard.
    """
    state = engine.state[0]
    for k in range(len(engine.adviser)):
        adviser = engine.adviser[k]
        _expose(engine, size, k)
        has_missed = adviser.misses > 0 or not adviser.covers
        if state.method == SWITCHING or (has_missed and _doubted(engine, k)):
            adviser.share = 0.0
        elif adviser.covers or (by_row and advice_load(engine, size, k) >= ADVICE_COVERS):
            adviser.share = 1.0
        elif _adapts(engine) and len(engine.adviser) == 1:
            part = min(advice_load(engine, size, k), 1.0)
            adviser.share = part * part
        else:
            adviser.share = 0.0
    if len(engine.adviser) > 1:
        _weigh_panel(engine)
    for k in range(len(engine.adviser)):
        engine.adviser[k].share *= 1.0 - state.lam


@inline_kernel
def leeway(engine: EngineArrays) -> float:
    """Return how much may be spent against a lone doubted adviser without passing the consistency bound."""
    if len(engine.adviser) != 1 or engine.adviser[0].share == 0.0 or not _doubted(engine, 0):
        return 0.0
    state = engine.state[0]
    adviser = engine.adviser[0]
    return 2.0 / (1.0 - state.lam) * adviser.explained - (state.work_cost - adviser.since)

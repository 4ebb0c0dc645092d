"""The method `switching`: Algorithm 9 of the paper (Theorem B.1). `work` is a run that takes no advice."""

from pdla_core.jit import inline_kernel, inner_kernel, kernel

from .growth_kernel import publish
from .records import ADVICE_COVERS, COVERED, EngineArrays


@inline_kernel
def choose_side(engine: EngineArrays) -> None:
    """Follow the advice while it has covered every request, and costs less than the advice-free run."""
    state = engine.state[0]
    on_advice = 0
    for adviser in engine.adviser:
        if adviser.misses == 0 and state.debt + adviser.cost < state.work_cost * COVERED:
            on_advice = 1
    if on_advice != state.on_advice:
        state.on_advice = on_advice
        state.resets += 1
        for j in range(state.size):
            settle(engine, j)
    if on_advice and state.short:
        stretch_advice(engine)


@inline_kernel
def settle(engine: EngineArrays, j: int) -> None:
    """Buy variable j from the solution that is being followed."""
    if engine.state[0].on_advice:
        publish(engine, j, engine.advice[j, 0])
    else:
        publish(engine, j, engine.var[j].work)


@inner_kernel
def settle_row(engine: EngineArrays, size: int) -> None:
    """Settle a row's variables, and make up from `work` what advice within its tolerance leaves."""
    row, var = engine.row, engine.var
    missing = 1.0
    for i in range(size):
        settle(engine, row[i].index)
        missing -= row[i].coef * var[row[i].index].x
    if missing > 1.0 - COVERED:
        spare = 0.0
        for i in range(size):
            spare += row[i].coef * max(var[row[i].index].work - var[row[i].index].x, 0.0)
        if spare > 0.0:
            for i in range(size):
                variable = var[row[i].index]
                publish(
                    engine,
                    row[i].index,
                    variable.x + (variable.work - variable.x) * min(missing / spare, 1.0),
                )


@kernel
def stretch_advice(engine: EngineArrays) -> None:
    """Buy a millionth more than the advice, which makes up for its tolerance."""
    engine.state[0].resets += 1
    for j in range(engine.state[0].size):
        publish(engine, j, min(engine.advice[j, 0] / ADVICE_COVERS, engine.var[j].upper))

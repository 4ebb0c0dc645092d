"""The *waiver*: one more variable, in one request's rows alone, whose cost is the penalty for declining it.

It stands in the spare place after the last variable, and is wiped when its request ends. Its cost stays paid.
"""

from pdla_core.jit import inline_kernel, kernel

from .ledger_kernel import Ledger
from .records import EngineArrays
from .rehearsal_kernel import RehearsalArrays, credit_penalty, is_whole
from .rulebook_kernel import AS_FOLLOW


@kernel
def open_waiver(engine: EngineArrays, rehearsal: RehearsalArrays, penalty: float) -> int:
    rehearsal.tally[0].optional = 1
    state = engine.state[0]
    waiver = engine.var[state.size]
    waiver.cost, waiver.slack, waiver.upper = penalty, penalty, 1.0
    state.size += 1
    return state.size - 1


@inline_kernel
def _strike_out(ledger: Ledger, j: int) -> bool:
    if not ledger.bought[j]:
        return False
    books = ledger.books[0]
    ledger.bought[j], books.count = False, books.count - 1
    at = books.count
    while ledger.order[at] != j:
        at -= 1
    for later in range(at, books.count):
        ledger.order[later], ledger.cause[later] = ledger.order[later + 1], ledger.cause[later + 1]
    return True


@inline_kernel
def _excuse(engine: EngineArrays, rehearsal: RehearsalArrays, k: int) -> None:
    """Advice that has covered some requests may have meant to decline this one, so it is not a miss."""
    record = rehearsal.record[k]
    if record.count == 0.0 and record.hits > 0 and not engine.adviser[k].covers:
        record.hits += 1


@kernel
def close_waiver(engine: EngineArrays, ledger: Ledger, rehearsal: RehearsalArrays) -> bool:
    """Returns whether the request was really declined, where whole things are bought."""
    engine.state[0].size -= 1
    j = engine.state[0].size
    waiver = engine.var[j]
    penalty = waiver.cost
    waiver.cost = waiver.slack = waiver.x = waiver.work = 0.0
    declined = _strike_out(ledger, j)
    if len(rehearsal.shadow):
        credit_penalty(rehearsal, j, penalty)
        for s in range(len(rehearsal.shadow)):
            if rehearsal.shadow[s].role == AS_FOLLOW and rehearsal.level[j, s] >= 1.0:
                _excuse(engine, rehearsal, rehearsal.shadow[s].adviser)
            rehearsal.level[j, s] = 0.0
        rehearsal.sight[j].times = rehearsal.sight[j].exposed = 0
        declined = is_whole(rehearsal) and _strike_out(rehearsal.ledger, j)
    return declined

"""`adaptive`: several rules serve every request on paper, and the real solution buys by the one that leads.

Each solution is a column of `level`, described by a record of `shadow`. This file keeps the scores and the
guard, which all problems share. A front end says how a shadow serves a request.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.jit import Array, inline_kernel, inner_kernel, sqrt

from .ledger_kernel import FRACTIONAL, TIE, Ledger, buy
from .records import EngineArrays

# The first three roles are also their columns. `direct`, `greedy` and `follow` are the references.
ROLES = ("real", "direct", "greedy", "follow", "by_cost", "by_dual", "follow_fractions")
REAL, AS_DIRECT, AS_GREEDY, AS_FOLLOW, BY_COST, BY_DUAL, FOLLOW_FRACTIONS = range(7)

BUDGET = 4.0  # β: purchases by the rules may total this multiple of the cheapest reference's cost
FLOOR = 0.3  # the part of its cost that a variable keeps as its price once the dual has paid for all of it
DOUBT = 0.2  # the prior against a rule that uses advice, so that luck alone does not give it the lead


class Priors(NamedTuple):
    """Who should win, before the costs show it. A prior p divides a score by 1 + p/√(1 + purchases)."""

    advice: float  # for a rule that fully trusts advice of full merit
    reach: float  # Advice has full merit if it covers every request, at up to this multiple of greedy's cost.
    direct: float = 0.0
    direct_trust: float = 0.0  # how far `direct` counts as following the best advice
    dual: float = 0.0  # for the rules that price by the dual
    grace: float = 0.0  # requests that advice is taken to have covered before the first


SHADOW = np.dtype(
    [
        ("role", "i8"),
        ("adviser", "i8"),  # or −1
        ("trust", "f8"),  # k: the price is multiplied by 1 − k·x′
        ("cost", "f8"),
        ("start", "f8"),  # the cost that its score leaves out, from before the advice was set
    ]
)

TALLY = np.dtype(
    [
        *((name, "f8") for name in Priors._fields),
        ("ruled", "f8"),  # what the guard has allowed the rules to spend
        ("purchases", "i8"),  # requests that needed one, since the advice was set
        ("rounds", "i8"),  # requests since the advice was set
    ]
)

RECORD = np.dtype(
    [
        ("hits", "i8"),  # requests that the adviser covered
        ("exposure", "f8"),  # the cost of its advice on the variables that requests have held
        ("merit", "f8"),  # scratch
    ]
)

SIGHT = np.dtype([("times", "i8"), ("exposed", "i8")])


class RehearsalArrays(NamedTuple):
    tally: Array  # one TALLY
    shadow: Array  # a SHADOW for each column of `level`; none unless the method is `adaptive`
    level: Array  # variables × solutions
    sight: Array  # a SIGHT for each variable
    record: Array  # a RECORD for each adviser
    ledger: Ledger  # the real purchases, if they are whole


@inline_kernel
def is_whole(rehearsal: RehearsalArrays) -> bool:
    return rehearsal.ledger.books[0].rounding != FRACTIONAL


@inline_kernel
def raise_level(engine: EngineArrays, rehearsal: RehearsalArrays, s: int, j: int, value: float) -> None:
    if value > rehearsal.level[j, s]:
        rehearsal.shadow[s].cost += engine.var[j].cost * (value - rehearsal.level[j, s])
        rehearsal.level[j, s] = value
        if s == REAL and is_whole(rehearsal):
            buy(rehearsal.ledger, j, engine.var[j].cost)


@inline_kernel
def mirror(engine: EngineArrays, ledger: Ledger, rehearsal: RehearsalArrays, j: int) -> None:
    """Copy variable j of the reference `direct` from the engine, or from its rounding."""
    value = (1.0 if ledger.bought[j] else 0.0) if is_whole(rehearsal) else engine.var[j].x
    raise_level(engine, rehearsal, AS_DIRECT, j, value)


@inline_kernel
def notice(engine: EngineArrays, rehearsal: RehearsalArrays, j: int) -> None:
    """The request holds variable j."""
    sight = rehearsal.sight[j]
    sight.times += 1
    if not sight.exposed:
        sight.exposed = 1
        for k in range(len(rehearsal.record)):
            wanted = max(engine.advice[j, k] - rehearsal.level[j, REAL], 0.0)
            rehearsal.record[k].exposure += engine.var[j].cost * wanted


@inline_kernel
def count_round(engine: EngineArrays, rehearsal: RehearsalArrays) -> None:
    rehearsal.tally[0].rounds += 1
    for k in range(len(rehearsal.record)):
        rehearsal.record[k].hits += engine.adviser[k].covers


@inline_kernel
def rule_price(engine: EngineArrays, rehearsal: RehearsalArrays, s: int, j: int, slack: float) -> float:
    """What a unit of variable j costs in the eyes of rule s. `slack` is what the dual has not paid of it."""
    shadow, price = rehearsal.shadow[s], engine.var[j].cost
    if shadow.role == BY_DUAL:
        price = (slack + FLOOR * price) / sqrt(1.0 * rehearsal.sight[j].times)
    if shadow.adviser >= 0:
        price *= 1.0 - shadow.trust * min(engine.advice[j, shadow.adviser], 1.0)
    return price


@inner_kernel
def leader(rehearsal: RehearsalArrays) -> int:
    """The shadow of least score, for a request that needs a purchase.

    The score is its cost over a prior that fades. Good advice costs more than greedy at first, as it builds
    for requests still to come. Advice that misses them, or buys everything, earns no credit.
    """
    tally, greedy = rehearsal.tally[0], rehearsal.shadow[AS_GREEDY]
    fading = 1.0 / sqrt(1.0 + tally.purchases)
    tally.purchases += 1
    reach, top = tally.reach * max(greedy.cost - greedy.start, 0.0), 0.0
    for record in rehearsal.record:
        hits = (record.hits + tally.grace) / (tally.rounds + tally.grace)
        hits *= hits
        root = hits * hits * (1.0 if record.exposure <= reach else reach / record.exposure)
        record.merit = root * root
        top = max(top, record.merit)
    best, least = AS_DIRECT, inf
    for s in range(AS_DIRECT, len(rehearsal.shadow)):
        shadow = rehearsal.shadow[s]
        score, prior = shadow.cost - shadow.start, tally.dual if shadow.role == BY_DUAL else 0.0
        if s == AS_DIRECT:
            prior = tally.direct + tally.advice * tally.direct_trust * top
        elif shadow.adviser >= 0:
            prior += tally.advice * shadow.trust * rehearsal.record[shadow.adviser].merit
            score *= 1.0 + DOUBT * fading
        score /= 1.0 + prior * fading
        if shadow.role != FOLLOW_FRACTIONS and score < least - TIE * shadow.cost:
            best, least = s, score
    return best


@inner_kernel
def cheapest_reference(rehearsal: RehearsalArrays) -> int:
    best = AS_DIRECT
    for s in range(AS_GREEDY, len(rehearsal.shadow)):
        shadow = rehearsal.shadow[s]
        if shadow.role <= AS_FOLLOW and shadow.cost < rehearsal.shadow[best].cost * (1.0 - TIE):
            best = s
    return best


@inner_kernel
def rules_may_spend(rehearsal: RehearsalArrays, price: float) -> bool:
    """The guard. If it says no, the request is served from what the cheapest reference holds."""
    tally = rehearsal.tally[0]
    if tally.ruled + price > BUDGET * rehearsal.shadow[cheapest_reference(rehearsal)].cost * (1.0 + TIE):
        return False
    tally.ruled += price
    return True


@inline_kernel
def acts_as_a_rule(ledger: Ledger, rehearsal: RehearsalArrays, s: int) -> bool:
    """Whether shadow s can say what it would buy for the real solution, and not just what it holds itself.

    `direct` buys the path of least unpaid cost for as long as its own guard has never objected.
    """
    books = ledger.books[0]
    return s != AS_DIRECT or (is_whole(rehearsal) and books.guarded_cost >= books.cost * (1.0 - TIE))

"""`adaptive`: several rules serve every request on paper, and the real solution buys by the one that leads.

Each solution is a column of `level`, described by a record of `shadow`. This file keeps the scores and the
guard, which all problems share. A front end says how a shadow serves a request.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.jit import Array, inline_kernel, inner_kernel, kernel, sqrt

from .ledger_kernel import FRACTIONAL, TIE, Ledger, buy
from .outlook_kernel import OutlookArrays
from .records import EngineArrays
from .rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, FIRST_RULE, FOLLOW_FRACTIONS, REAL
from .rules_kernel import Offer, price_by

BUDGET = 4.0  # β: purchases by the rules may total this multiple of the cheapest reference's cost
DOUBT = 0.2  # the prior against a rule that uses advice, so that luck alone does not give it the lead
PATIENCE = 400.0  # the prior for `follow` once requests may be declined: a plan pays back only late


class Priors(NamedTuple):
    """Who should win, before the costs show it. A prior p divides a score by 1 + p/√(1 + purchases)."""

    advice: float  # for a rule that fully trusts advice of full merit
    reach: float  # Advice has full merit if it covers every request, at up to this multiple of greedy's cost.
    direct: float = 0.0
    direct_trust: float = 0.0  # how far `direct` counts as following the best advice
    forecast: float = 0.0  # for the rule of a forecast that has foreseen every request
    grace: float = 0.0  # requests that advice is taken to have covered before the first
    plan_reach: float = 2.0  # like `reach`, but of `follow`'s cost, where `greedy` may decline everyone


SHADOW = np.dtype(
    [
        ("role", "i8"),
        ("adviser", "i8"),  # or −1
        ("trust", "f8"),  # k: the price is multiplied by 1 − k·x′
        ("prior", "f8"),  # its rule's own
        ("cost", "f8"),
        ("start", "f8"),  # the cost that its score leaves out, from before the advice was set
        ("shared", "f8"),  # the penalties that both it and the real solution have paid
    ]
)

TALLY = np.dtype(
    [
        *((name, "f8") for name in Priors._fields),
        ("ruled", "f8"),  # what the guard has allowed the rules to spend
        ("at_risk", "f8"),  # what the user allows them on top of the budget
        ("purchases", "i8"),  # requests that needed one, since the advice was set
        ("rounds", "i8"),  # requests since the advice was set
        ("optional", "i8"),  # 1 once a request has had a waiver
        ("waiting", "i8"),  # 1 during a batch: the shadows serve its requests, and the real solution waits
    ]
)

RECORD = np.dtype(
    [
        ("hits", "i8"),  # requests that the adviser covered or, if it is a forecast, foresaw
        ("count", "f8"),  # how many requests a forecast expects; 0 for other advice
        ("radius", "f8"),  # facilities: a forecast foresaw a client this near to one of its sites
        ("soundness", "f8"),  # from 0 to 1: how well the advice suits the costs, where that can be told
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
    outlook: OutlookArrays
    proposal: Array  # the variables that a planner would buy for this request; if none, the leader decides


@inline_kernel
def is_whole(rehearsal: RehearsalArrays) -> bool:
    return rehearsal.ledger.books[0].rounding != FRACTIONAL


@inline_kernel
def raise_level(engine: EngineArrays, rehearsal: RehearsalArrays, s: int, j: int, value: float) -> None:
    if value > rehearsal.level[j, s]:
        rehearsal.shadow[s].cost += engine.var[j].cost * (value - rehearsal.level[j, s])
        rehearsal.level[j, s] = value
        if s == REAL and is_whole(rehearsal):
            buy(rehearsal.ledger, j, engine.var[j].cost, engine.state[0].requests)


@kernel
def raise_levels(engine: EngineArrays, rehearsal: RehearsalArrays, variables: Array, values: Array) -> None:
    """Buy these for real, in this order."""
    for i in range(len(variables)):
        raise_level(engine, rehearsal, REAL, variables[i], values[i])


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
    """A forecast scores a hit, which a front end takes back if it can tell that the request is a surprise."""
    rehearsal.tally[0].rounds += 1
    for k in range(len(rehearsal.record)):
        rehearsal.record[k].hits += 1 if rehearsal.record[k].count > 0.0 else engine.adviser[k].covers


@inline_kernel
def has_forecast(rehearsal: RehearsalArrays, s: int) -> bool:
    k = rehearsal.shadow[s].adviser
    return k >= 0 and rehearsal.record[k].count > 0.0


@inline_kernel
def still_to_come(rehearsal: RehearsalArrays, k: int) -> float:
    """The part of forecast k that has not come yet. One that has run out was too small, so a tenth stays."""
    return max(1.0 - rehearsal.tally[0].rounds / rehearsal.record[k].count, 0.1)


@inline_kernel
def discount(engine: EngineArrays, rehearsal: RehearsalArrays, s: int, j: int) -> float:
    shadow = rehearsal.shadow[s]
    return 1.0 - shadow.trust * min(engine.advice[j, shadow.adviser], 1.0) if shadow.adviser >= 0 else 1.0


@inline_kernel
def plain_price(
    engine: EngineArrays,
    rehearsal: RehearsalArrays,
    s: int,
    j: int,
    unpaid: float,
    worth: float,
    expected: float,
) -> float:
    """What a unit of variable j costs in the eyes of rule s. The last three are as in `Offer`."""
    seed, request, seen = (
        rehearsal.ledger.books[0].seed,
        engine.state[0].requests,
        1.0 * rehearsal.sight[j].times,
    )
    offer = Offer(engine.var[j].cost, unpaid, seen, worth, expected, seed, request, j)
    return price_by(rehearsal.shadow[s].role, offer)


@inline_kernel
def rule_price(
    engine: EngineArrays, rehearsal: RehearsalArrays, s: int, j: int, unpaid: float, worth: float
) -> float:
    """The same, with what the rule's own forecast expects, and its discount for advice."""
    k, expected = rehearsal.shadow[s].adviser, 0.0
    if len(rehearsal.outlook.wish) and has_forecast(rehearsal, s):
        expected = max(rehearsal.outlook.hope[j, k].left, 0.0) * still_to_come(rehearsal, k)
    return plain_price(engine, rehearsal, s, j, unpaid, worth, expected) * discount(engine, rehearsal, s, j)


@inline_kernel
def _merit(rehearsal: RehearsalArrays, k: int, reach: float) -> float:
    """From 0 to 1. It falls steeply as adviser k misses requests, or asks for more than `reach`."""
    tally, record = rehearsal.tally[0], rehearsal.record[k]
    hits = (record.hits + tally.grace) / (tally.rounds + tally.grace)
    hits *= hits
    modest = record.count > 0.0 or record.exposure <= reach
    root = hits * hits * (1.0 if modest else reach / record.exposure)
    return root * root * record.soundness


@kernel
def leader(rehearsal: RehearsalArrays) -> int:
    """The shadow of least score, for a request that needs a purchase.

    The score is its cost over a prior that fades. Good advice costs more than greedy at first, as it builds
    for requests still to come. Advice that misses them, or buys everything, earns no credit.
    """
    tally, greedy = rehearsal.tally[0], rehearsal.shadow[AS_GREEDY]
    fading = 1.0 / sqrt(1.0 + tally.purchases)
    tally.purchases += 1
    reach, top = tally.reach * max(greedy.cost - greedy.start, 0.0), 0.0
    for k in range(len(rehearsal.record)):
        record = rehearsal.record[k]
        record.merit = _merit(rehearsal, k, reach)
        top = max(top, record.merit if record.count == 0.0 else 0.0)
    best, least = AS_DIRECT, inf
    for s in range(AS_DIRECT, len(rehearsal.shadow)):
        shadow = rehearsal.shadow[s]
        score, prior = shadow.cost - shadow.start, shadow.prior
        if s == AS_DIRECT:
            prior = tally.direct + tally.advice * tally.direct_trust * top
        elif shadow.adviser >= 0:
            record = rehearsal.record[shadow.adviser]
            if record.count == 0.0:
                prior += tally.advice * shadow.trust * record.merit
                if tally.optional and shadow.role == AS_FOLLOW:
                    merit = _merit(rehearsal, shadow.adviser, tally.plan_reach * max(score, 0.0))
                    prior += PATIENCE * shadow.trust * merit * merit
            elif shadow.role >= FIRST_RULE:
                prior += tally.forecast * record.merit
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


@kernel
def rules_may_spend(rehearsal: RehearsalArrays, price: float) -> bool:
    """The guard. If it says no, the request is served from what the cheapest reference holds."""
    tally = rehearsal.tally[0]
    budget = BUDGET * rehearsal.shadow[cheapest_reference(rehearsal)].cost + tally.at_risk
    if tally.ruled + price > budget * (1.0 + TIE):
        return False
    tally.ruled += price
    return True


@inner_kernel
def credit_penalty(rehearsal: RehearsalArrays, waiver: int, penalty: float) -> None:
    """A penalty that a reference pays too comes out of that reference's part of the bound, not the rules'."""
    least, credit = rehearsal.shadow[cheapest_reference(rehearsal)].cost, 0.0
    for s in range(AS_DIRECT, len(rehearsal.shadow)):
        shadow = rehearsal.shadow[s]
        if shadow.role <= AS_FOLLOW:
            shadow.shared += penalty * min(rehearsal.level[waiver, s], rehearsal.level[waiver, REAL])
            credit += min(shadow.shared, least)
    rehearsal.tally[0].ruled = min(rehearsal.tally[0].ruled, rehearsal.shadow[REAL].cost - credit)


@inner_kernel
def buy_proposal(engine: EngineArrays, rehearsal: RehearsalArrays) -> bool:
    """Returns False if there is none, or the guard objects."""
    price = 0.0
    for j in rehearsal.proposal:
        price += engine.var[j].cost * (1.0 - rehearsal.level[j, REAL])
    if not len(rehearsal.proposal) or not rules_may_spend(rehearsal, price):
        return False
    for j in rehearsal.proposal:
        raise_level(engine, rehearsal, REAL, j, 1.0)
    return True


@inline_kernel
def acts_as_a_rule(ledger: Ledger, rehearsal: RehearsalArrays, s: int) -> bool:
    """Whether shadow s can say what it would buy for the real solution, and not just what it holds itself.

    `direct` buys the path of least unpaid cost for as long as its own guard has never objected.
    """
    books = ledger.books[0]
    return s != AS_DIRECT or (is_whole(rehearsal) and books.guarded_cost >= books.cost * (1.0 - TIE))

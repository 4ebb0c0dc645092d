"""`adaptive`: several rules serve every request on paper, and the real solution buys by the one that leads.

Each solution is a column of `level`, described by a record of `expert`. This file keeps the accounts,
which all problems share. A front end says how an expert serves a request, `leader_kernel` says which expert
leads, and `guard_kernel` has the last word.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.fitted import FITTED, Priors
from pdla_core.jit import inline_kernel, kernel, sqrt

from .expected_kernel import ExpectedArrays
from .ledger_kernel import FRACTIONAL, TIE, Ledger, buy
from .records import EngineArrays
from .rulebook_kernel import AS_DIRECT, AS_FOLLOW, FIRST_RULE, REAL
from .rules_kernel import Offer, price_by

EXPERT = np.dtype(
    [
        ("role", "i8"),
        ("adviser", "i8"),  # or −1
        ("trust", "f8"),  # k: the price is multiplied by 1 − k·x′
        ("prior", "f8"),  # its rule's own
        ("cost", "f8"),
        ("start", "f8"),  # the cost that its score leaves out, from before the advice was set
        ("shared", "f8"),  # the penalties that both it and the real solution have paid
        ("savings", "f8"),  # requests that its earlier purchases made free, since the advice was set
        ("noted", "f8"),  # its cost when the savings were last counted
        ("declined", "f8"),  # how much it declined of the latest request with a penalty. It is not stored.
    ]
)

TALLY = np.dtype(
    [
        *((name, "f8") for name in Priors._fields),
        ("ruled", "f8"),  # what the guard has allowed the rules to spend
        ("at_risk", "f8"),  # what the user allows them on top of the budget
        ("purchases", "i8"),  # requests that needed one, since the advice was set
        ("rounds", "i8"),  # requests since the advice was set
        ("optional", "i8"),  # 1 once a request has had a penalty variable
        ("waiting", "i8"),  # 1 while only the experts serve: in a batch, or before a planner decides
        (
            "decisions",
            "i8",
        ),  # These four are for traces, and are not stored. This counts the guard's verdicts,
        ("refusals", "i8"),  # and this those in which it overruled the leader.
        ("led_by", "i8"),  # the expert that led in the latest decision
        ("bought_from", "i8"),  # and the one whose choice was bought
    ]
)

RECORD = np.dtype(
    [
        ("hits", "i8"),  # requests that the adviser covered or, if it is a forecast, foresaw
        ("count", "f8"),  # how many requests a forecast expects; 0 for other advice
        ("radius", "f8"),  # facilities: a forecast foresaw a client this near to one of its sites
        ("soundness", "f8"),  # from 0 to 1: how well the advice suits the costs, where that can be told
        ("exposure", "f8"),  # the cost of its advice on the variables that requests have held
        ("judged", "i8"),  # requests that it covered, and whose ways were counted
        ("spare", "f8"),  # those of them for which it had a second way
        ("stray", "f8"),  # on graphs, from 0 to 1: how much of it is not one tree that hangs from the root
        ("size", "f8"),  # the sum of its advice, beyond what was held when it was set
        ("used", "f8"),  # how much of that its `follow` has bought
        ("merit", "f8"),  # scratch
    ]
)

OCCURRENCE = np.dtype([("times", "i8"), ("exposed", "i8")])


class PortfolioArrays(NamedTuple):
    tally: Array  # one TALLY
    expert: Array  # an EXPERT for each column of `level`; none unless the method is `adaptive`
    level: Array  # variables × solutions
    occurrence: Array  # an OCCURRENCE for each variable
    record: Array  # a RECORD for each adviser
    ledger: Ledger  # the real purchases, if they are whole
    upcoming: ExpectedArrays


@inline_kernel
def is_whole(portfolio: PortfolioArrays) -> bool:
    """Say whether the real solution buys whole things."""
    return portfolio.ledger.books[0].rounding != FRACTIONAL


@inline_kernel
def raise_level(engine: EngineArrays, portfolio: PortfolioArrays, s: int, j: int, value: float) -> None:
    """Have solution s hold at least this value of variable j, and pay for the rise."""
    expert = portfolio.expert[s]
    level = portfolio.level[j, s]
    if value > level:
        expert.cost += engine.var[j].cost * (value - level)
        portfolio.level[j, s] = value
        if expert.role == AS_FOLLOW:
            advised = min(value, engine.advice[j, expert.adviser])
            portfolio.record[expert.adviser].used += max(advised - level, 0.0)
        if s == REAL and is_whole(portfolio):
            buy(portfolio.ledger, j, engine.var[j].cost, engine.state[0].requests)


@kernel
def raise_levels(
    engine: EngineArrays, portfolio: PortfolioArrays, s: int, variables: Array, values: Array
) -> None:
    """Have solution s buy these, in this order."""
    for i in range(len(variables)):
        raise_level(engine, portfolio, s, variables[i], values[i])


@inline_kernel
def mirror(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, j: int) -> None:
    """Copy variable j of the reference `direct` from the engine, or from its rounding."""
    value = (1.0 if ledger.bought[j] else 0.0) if is_whole(portfolio) else engine.var[j].x
    raise_level(engine, portfolio, AS_DIRECT, j, value)


@inline_kernel
def notice(engine: EngineArrays, portfolio: PortfolioArrays, j: int) -> None:
    """The request holds variable j."""
    occurrence = portfolio.occurrence[j]
    occurrence.times += 1
    if not occurrence.exposed:
        occurrence.exposed = 1
        for k in range(len(portfolio.record)):
            wanted = max(engine.advice[j, k] - portfolio.level[j, REAL], 0.0)
            portfolio.record[k].exposure += engine.var[j].cost * wanted


@inline_kernel
def count_round(engine: EngineArrays, portfolio: PortfolioArrays) -> None:
    """A forecast scores a hit, which a front end takes back if it can tell that the request is a surprise."""
    portfolio.tally[0].rounds += 1
    for k in range(len(portfolio.record)):
        portfolio.record[k].hits += 1 if portfolio.record[k].count > 0.0 else engine.adviser[k].covers


@inline_kernel
def has_forecast(portfolio: PortfolioArrays, s: int) -> bool:
    """Say whether expert s listens to an adviser that is a forecast."""
    k = portfolio.expert[s].adviser
    return k >= 0 and portfolio.record[k].count > 0.0


@inline_kernel
def count_to_come(expected: float, seen: float) -> float:
    """Return how many of the expected requests are still to come, going by their count alone.

    A forecast that has run out was too small, so some of it stays.
    """
    return max(expected - seen, FITTED.stragglers * expected)


@inline_kernel
def still_to_come(portfolio: PortfolioArrays, k: int) -> float:
    """Return the part of forecast k that has not come yet."""
    count = portfolio.record[k].count
    return count_to_come(count, 1.0 * portfolio.tally[0].rounds) / count


@inline_kernel
def discount(engine: EngineArrays, portfolio: PortfolioArrays, s: int, j: int) -> float:
    """Return the factor by which expert s sees variable j as cheaper, since its adviser names it."""
    expert = portfolio.expert[s]
    return 1.0 - expert.trust * min(engine.advice[j, expert.adviser], 1.0) if expert.adviser >= 0 else 1.0


@inline_kernel
def plain_price(
    engine: EngineArrays,
    portfolio: PortfolioArrays,
    s: int,
    j: int,
    unpaid: float,
    worth: float,
    expected: float,
) -> float:
    """Return what a unit of variable j costs in the eyes of rule s. The last three are as in `Offer`."""
    seed = portfolio.ledger.books[0].seed
    request = engine.state[0].requests
    seen = 1.0 * portfolio.occurrence[j].times
    offer = Offer(engine.var[j].cost, unpaid, seen, worth, expected, seed, request, j)
    return price_by(portfolio.expert[s].role, offer)


@inline_kernel
def rule_price(
    engine: EngineArrays, portfolio: PortfolioArrays, s: int, j: int, unpaid: float, worth: float
) -> float:
    """Return `plain_price` with what the rule's own forecast expects, and with its discount for advice."""
    k = portfolio.expert[s].adviser
    expected = 0.0
    if len(portfolio.upcoming.request) and has_forecast(portfolio, s):
        expected = max(portfolio.upcoming.credit[j, k].left, 0.0) * still_to_come(portfolio, k)
    return plain_price(engine, portfolio, s, j, unpaid, worth, expected) * discount(engine, portfolio, s, j)


@kernel
def weighed_penalty(
    engine: EngineArrays, portfolio: PortfolioArrays, s: int, penalty: float, for_real: bool
) -> float:
    """Return the most that expert s would pay for a way, in a problem that has no planner.

    That serves later requests too, so rules are bold.
    """
    expert = portfolio.expert[s]
    state = engine.state[0]
    if expert.role < FIRST_RULE or penalty == inf:
        return penalty
    if expert.adviser >= 0:
        penalty *= 1.0 + FITTED.advised_boldness / sqrt(1.0 * state.requests)
    else:
        offer = Offer(penalty, penalty, 1.0, 0.0, 0.0, np.uint64(0), state.requests, 0)
        penalty = price_by(expert.role, offer)
    has_served = portfolio.level[state.size - 1, s] < 1.0
    return penalty * FITTED.catching_up if for_real and has_served else penalty


@kernel
def follows_outright(engine: EngineArrays, portfolio: PortfolioArrays) -> bool:
    """Say whether the real solution must buy from what `follow` holds, whenever the guard admits that."""
    return engine.state[0].lam == 0.0 and len(portfolio.record) == 1


@kernel
def acts_as_a_rule(engine: EngineArrays, ledger: Ledger, portfolio: PortfolioArrays, s: int) -> bool:
    """Say whether expert s can say what it would buy for the real solution, and not just what it holds
    itself.

    `direct` buys the path of least unpaid cost for as long as its own guard has never objected.
    """
    if s != AS_DIRECT:
        return not follows_outright(engine, portfolio)
    books = ledger.books[0]
    return is_whole(portfolio) and books.guarded_cost >= books.cost * (1.0 - TIE)

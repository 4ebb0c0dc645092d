"""Which expert of `adaptive` leads, and so decides what the real solution buys for a request.

Good advice invests: it buys a dear hub early, and has paid more than the other experts until late in the run.
So the leader is chosen in two steps.

**First, is the advice giving value for money?** An expert's *savings* count the requests that its earlier
purchases made free. A request that only became cheaper counts in part. The *score*

    cost / (1 + savings)

estimates what it would cost to cover all the demand, however long the run turns out to be. `follow` leads
while its score is at most a *tolerance* times the best score of an expert that uses no advice. The tolerance
starts at the root of the odds that the user gives the advice, √((1 − λ)/λ), which is 3 at λ = 0.1 and 1 at
λ = 0.5. It falls to 1 as the advice shows that it is no plan for these requests, or has nothing left to come:

- A plan covers the requests. Advice that misses many of them does not lead at all.
- A plan serves most requests in one way only. Advice that nearly always has a spare way does not lead either.
- Once the advice has all been bought, no later request can make up for its cost.

At λ = 0 a lone adviser's `follow` always leads. docs/guarantees.md bounds the cost of that.

**Otherwise the expert that has paid least leads,** after a prior that fades as purchases are made. Advice
that is only partly right still gains here, through the rules that see advised things as cheaper.
"""

from math import inf

from pdla_core.fitted import FITTED
from pdla_core.jit import inline_kernel, inner_kernel, kernel, sqrt

from .ledger_kernel import TIE
from .portfolio_kernel import PortfolioArrays, follows_outright
from .records import EngineArrays
from .rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, FIRST_RULE, FOLLOW_FRACTIONS

NOBODY = -1


@inline_kernel
def note_ways(portfolio: PortfolioArrays, k: int, ways: float) -> None:
    """Adviser k covers the request this many times over."""
    record = portfolio.record[k]
    record.judged += 1
    record.spare += min(max(ways - 1.0, 0.0), 1.0)


@inline_kernel
def note_savings(portfolio: PortfolioArrays, alone: float) -> None:
    """The experts have served a request that would cost `alone` with nothing held."""
    for s in range(AS_GREEDY, len(portfolio.expert)):
        expert = portfolio.expert[s]
        paid = expert.cost - expert.noted
        if paid < alone:
            expert.savings += 1.0 - paid / alone
        expert.noted = expert.cost


@inline_kernel
def _reliability(portfolio: PortfolioArrays, k: int) -> float:
    """Rate adviser k from 1, if it covers the requests, to 0 as it misses more of them."""
    rounds = max(portfolio.tally[0].rounds, 1)
    missed = max(rounds - portfolio.record[k].hits - FITTED.free_misses, 0.0) / rounds
    return max(1.0 - missed / FITTED.most_missed, 0.0)


@inline_kernel
def _leanness(portfolio: PortfolioArrays, k: int) -> float:
    """Rate adviser k from 1, if it serves each request in one way only, to 0 as it has more to spare."""
    record = portfolio.record[k]
    spare = max(record.spare / max(record.judged, 1), record.stray)
    return max(1.0 - spare / FITTED.most_spare, 0.0)


@inline_kernel
def _score(portfolio: PortfolioArrays, s: int) -> float:
    """Return an expert's score, where lower is better.

    Advice that misses requests may have saved by luck, so its savings count for less.
    """
    expert = portfolio.expert[s]
    savings = expert.savings
    if expert.adviser >= 0:
        savings *= _reliability(portfolio, expert.adviser)
    return (expert.cost - expert.start) / (1.0 + savings)


@inline_kernel
def _tolerance(engine: EngineArrays, portfolio: PortfolioArrays, k: int) -> float:
    """Return how many times the best score adviser k's `follow` may have, and still lead.

    It is 0 if it may not.
    """
    record = portfolio.record[k]
    lam = engine.state[0].lam
    likeness_to_a_plan = _reliability(portfolio, k) * _leanness(portfolio, k)

    # A plan may mean to decline a request that has a penalty. Any other request must be covered.
    has_an_answer = engine.adviser[k].covers or portfolio.tally[0].optional
    if record.count > 0.0 or likeness_to_a_plan == 0.0 or not has_an_answer:
        return 0.0
    if lam == 0.0:
        return inf
    highest = sqrt((1.0 - lam) / lam)
    used = record.used / record.size if record.used < record.size else 1.0
    return min(highest, highest ** (likeness_to_a_plan * (1.0 - used * used)))


@kernel
def follower_worth_its_cost(engine: EngineArrays, portfolio: PortfolioArrays) -> int:
    """Return the `follow` of least score among those within their tolerance, or NOBODY."""
    unadvised = inf
    for s in range(AS_GREEDY, len(portfolio.expert)):
        if portfolio.expert[s].adviser < 0:
            unadvised = min(unadvised, _score(portfolio, s))

    best = NOBODY
    least = inf
    for s in range(AS_GREEDY, len(portfolio.expert)):
        if portfolio.expert[s].role != AS_FOLLOW:
            continue
        if follows_outright(engine, portfolio):
            return s
        tolerance = _tolerance(engine, portfolio, portfolio.expert[s].adviser)
        score = _score(portfolio, s)
        if tolerance > 0.0 and score / tolerance <= unadvised * (1.0 + TIE) and score < least * (1.0 - TIE):
            best = s
            least = score
    return best


@inline_kernel
def _merit(portfolio: PortfolioArrays, k: int) -> float:
    """Rate how believable adviser k is.

    From 0 to 1. It falls steeply as adviser k misses requests, or asks for far more than `greedy` pays.
    """
    tally = portfolio.tally[0]
    record = portfolio.record[k]
    greedy = portfolio.expert[AS_GREEDY]
    merit = (record.hits / max(tally.rounds, 1)) ** 8

    reach = tally.reach * max(greedy.cost - greedy.start, 0.0)
    if record.count == 0.0 and record.exposure > reach:
        merit *= (reach / record.exposure) ** 2

    # Soundness judges a tree by its leaves. A plan with penalties winds on purpose, to pass more customers.
    return merit if tally.optional else merit * record.soundness


@inner_kernel
def _cheapest_after_priors(portfolio: PortfolioArrays) -> int:
    """Return the expert of least cost / (1 + prior / √(1 + purchases))."""
    tally = portfolio.tally[0]
    fading = 1.0 / sqrt(1.0 + tally.purchases)
    top_merit = 0.0
    for k in range(len(portfolio.record)):
        record = portfolio.record[k]
        record.merit = _merit(portfolio, k)
        if record.count == 0.0:
            top_merit = max(top_merit, record.merit)

    best = AS_DIRECT
    least = inf
    for s in range(AS_DIRECT, len(portfolio.expert)):
        expert = portfolio.expert[s]
        cost = expert.cost - expert.start
        prior = expert.prior
        if s == AS_DIRECT:
            prior = tally.direct + tally.advice * tally.direct_trust * top_merit
        elif expert.adviser >= 0:
            record = portfolio.record[expert.adviser]
            if record.count == 0.0:
                prior += tally.advice * expert.trust * record.merit
            elif expert.role >= FIRST_RULE:
                prior += tally.forecast * record.merit
            cost *= 1.0 + FITTED.against_advice * fading
        cost /= 1.0 + prior * fading
        if expert.role != FOLLOW_FRACTIONS and cost < least - TIE * expert.cost:
            best = s
            least = cost
    return best


@kernel
def leader(engine: EngineArrays, portfolio: PortfolioArrays) -> int:
    """Return the expert that leads, for a request that needs a purchase."""
    leading = follower_worth_its_cost(engine, portfolio) if len(portfolio.record) else NOBODY
    if leading == NOBODY:
        leading = _cheapest_after_priors(portfolio)
    portfolio.tally[0].purchases += 1
    return leading

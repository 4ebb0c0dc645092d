"""The rules that `adaptive` runs. Each puts a price on a variable, and buys the cheapest option.

To add one, write its function here. The decorator names the kinds of problem that it runs on, with its prior.
"""

from typing import NamedTuple

import numpy as np

from pdla_core.fitted import FITTED
from pdla_core.jit import inline_kernel, log, sqrt

from .ledger_kernel import TIE, uniform
from .rulebook_kernel import Rulebook

RULES = Rulebook()


class Offer(NamedTuple):
    """What a rule may know of one variable that the request holds."""

    cost: float
    unpaid: float  # the part of its cost that the lower bound has not yet charged to requests
    seen: float  # how many requests have held it, this one included
    worth: float  # what the request would cost on its own
    expected: float  # the same, summed over the later requests that a forecast expects it to serve
    seed: np.uint64
    request: int
    variable: int


@inline_kernel
def _then_least_seen(price: float, seen: float) -> float:
    """Lower a price slightly for a variable that requests have seldom held, so as to break ties.

    When things expire, as passes do, such a one has most of its life left.
    """
    return price * (1.0 - 1e-4 / seen)


@RULES.rule(takes_advice=True)
def by_cost(offer: Offer) -> float:
    """Price a variable at its cost. Without advice this is `greedy`, which always runs."""
    return offer.cost


@RULES.rule(
    takes_advice=True,
    rows=FITTED.by_dual_on_rows,
    sets=0.0,
    vertices=FITTED.by_dual_on_vertices,
    trees=FITTED.by_dual_on_trees,
)
def by_dual(offer: Offer) -> float:
    """Use a soft local ratio: what requests have paid towards a variable comes off its price."""
    return (offer.unpaid + FITTED.dual_floor * offer.cost) / sqrt(offer.seen)


@RULES.rule(sets=FITTED.least_seen_on_sets)
def least_seen(offer: Offer) -> float:
    """Price a variable at its cost. Of equals, prefer the one that requests have held least often."""
    return _then_least_seen(offer.cost, offer.seen)


@RULES.rule(sets=0.0)
def most_seen(offer: Offer) -> float:
    """Favour variables that many requests have held. What has often been of use will be of use again."""
    return offer.cost / (offer.seen * offer.seen)


@RULES.rule(sets=0.0)
def dearest(offer: Offer) -> float:
    """Prefer the dearest variable, since bulk is cheaper by the unit. What is free is still taken first."""
    return _then_least_seen(1.0 / offer.cost, offer.seen) if offer.cost > 0.0 else 0.0


@RULES.rule(sets=0.0)
def by_lot(offer: Offer) -> float:
    """Choose at random, with odds of 1 / cost (Pitt 1985). No order of requests can mislead that."""
    return offer.cost * -log(uniform(offer.seed, offer.variable, 1 + offer.request))


@RULES.rule()
def by_forecast(offer: Offer) -> float:
    """Charge the request only its share of the cost, beside the requests that a forecast expects."""
    share = offer.worth / (offer.worth + offer.expected) if offer.worth > 0.0 else 1.0
    return _then_least_seen(offer.cost * share, offer.seen)


@RULES.rule()
def by_forecast_and_dual(offer: Offer) -> float:
    """Do as `by_forecast`, but more softly, and let earlier requests take a share too.

    Which vertices are busy changes from week to week, so the forecast counts for less.
    """
    shared = offer.worth + offer.expected + offer.cost - offer.unpaid
    return offer.cost * sqrt(offer.worth / shared) if offer.worth > 0.0 else offer.cost


@RULES.rule(own=FITTED.by_dual_on_rows)
def local_ratio(offer: Offer) -> float:
    """Buy what earlier requests have paid for, as a skier does whose rent has come to the price of skis."""
    return max(offer.unpaid, TIE * offer.cost)


# A forest, or a problem of your own, has no planner. There these rules run from the first request with a
# penalty on, and weigh only that penalty.


@RULES.rule(prizes=FITTED.bold_on_prizes)
def bold_early_and_late(offer: Offer) -> float:
    """Pay more than the penalty for a path.

    An early path serves many later requests, and a run that has gone on for long is likely to go on.
    Boldness pays only later, and so the prior is strong.
    """
    early = FITTED.early_boldness / sqrt(1.0 * offer.request)
    late = (offer.request / FITTED.long_run) ** 2
    return (1.0 + early + late) * offer.cost


@RULES.rule(prizes=0.0)
def at_four_times_the_penalty(offer: Offer) -> float:
    """Pay up to four times the penalty for a path."""
    return 4.0 * offer.cost


@RULES.rule(prizes=0.0)
def at_any_price(offer: Offer) -> float:
    """Serve every request that can be served."""
    return 1e9 * offer.cost


price_by = RULES.by_role()

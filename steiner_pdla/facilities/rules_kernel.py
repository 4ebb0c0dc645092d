"""The rules that `adaptive` runs for facilities. Many clients together pay for a site.

Each gives the surplus of a closed site that is nearer than any open one. The site of greatest surplus opens,
if that is above 0. Otherwise the client takes its cheapest option.
"""

from typing import NamedTuple

from pdla_core.engine.rulebook_kernel import Rulebook
from pdla_core.fitted import FITTED

RULES = Rulebook()


class Site(NamedTuple):
    cost: float  # of opening it, less any discount for advice
    gain: float  # what it would save this client
    saved: float  # what it would have saved the earlier clients
    foreseen: float  # what a forecast expects it to save later ones
    is_nearest: bool
    luck: float  # the client's own random number in (0, 1)


@RULES.rule(takes_advice=True, facilities=FITTED.by_savings_on_facilities)
def by_savings(site: Site) -> float:
    """After Fotakis (2007). This client counts several times, so that the site which opens is near to it."""
    return site.saved + FITTED.own_gain * site.gain - site.cost


@RULES.rule(facilities=0.0)
def by_coin(site: Site) -> float:
    """Meyerson (2001): the nearest site opens with probability gain / cost."""
    return site.gain - site.luck * site.cost if site.is_nearest else 0.0


@RULES.rule()
def by_forecast(site: Site) -> float:
    """Each forecast brings this one. Only the sites of its plan are paid for by other clients."""
    others = site.foreseen + FITTED.past_savings * site.saved if site.foreseen > 0.0 else 0.0
    return others + FITTED.own_gain * site.gain - site.cost


surplus_by = RULES.by_role()

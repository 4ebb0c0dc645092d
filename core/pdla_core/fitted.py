"""The constants that were chosen by measurement. They move what the default pays, and no bound rests on them.

`benchmarks/sensitivity.py` shows what moving each would do. A constant that a proof uses, or that only limits
work, stands beside its code.
"""

from typing import NamedTuple


class Priors(NamedTuple):
    """Which expert should lead, before the costs tell. A prior p divides a score by 1 + p/√(1 + buys)."""

    advice: float  # for a rule that fully trusts advice of full merit
    reach: float  # Advice has full merit if it covers every request, at up to this multiple of greedy's cost.
    direct: float = 0.0
    direct_trust: float = 0.0  # how far `direct` counts as following the best advice
    forecast: float = 0.0  # for the rule of a forecast that has foreseen every request


class Fitted(NamedTuple):
    # Whether advice is like a plan, so that `follow` may lead on its score. They serve all problems.
    most_missed: float = 0.15  # It is no plan if it misses this share of the requests,
    free_misses: float = 2.0  # not counting so many,
    most_spare: float = 0.8  # or if it has a second way for this share of them.

    # The priors of the experts, for when `follow` does not lead on its score
    on_rows: Priors = Priors(advice=20, reach=8, forecast=3)
    on_demands: Priors = Priors(advice=20, reach=10, direct=-0.6)
    on_sets: Priors = Priors(advice=10, reach=4, direct=0.6, forecast=6)
    on_vertices: Priors = Priors(advice=10, reach=3, direct=0.2, forecast=1.5)
    on_trees: Priors = Priors(advice=20, reach=4, direct=0.6, direct_trust=1.15, forecast=1.3)
    on_graphs: Priors = Priors(advice=15, reach=8, direct=0.02, forecast=1.3)
    on_prizes: Priors = Priors(advice=40, reach=8, direct=0.02, forecast=20)
    on_facilities: Priors = Priors(advice=20, reach=4, forecast=6)
    direct_if_apart: float = 2.0  # the prior of `direct`, for SDPs whose matrices share no row, as in max-cut
    against_advice: float = 0.2  # a prior against rules that use advice, so that luck gives them no lead
    by_dual_on_rows: float = -0.3  # These six are the priors of single rules.
    by_dual_on_vertices: float = 0.2
    by_dual_on_trees: float = 0.1
    least_seen_on_sets: float = 0.3
    bold_on_prizes: float = 10.0
    by_savings_on_facilities: float = 1.0
    sound_detour: float = 1.45  # Sound advice costs up to this multiple of a fresh tree for its own leaves.

    # The experts' prices
    trusts: tuple[float, ...] = (0.5, 0.8, 0.97)  # the discounts on advised things, one for each expert
    site_trusts: tuple[float, ...] = (0.5, 0.8)  # the same for facilities
    forecast_trust: float = 0.5  # the discount on a forecast's plan, for rows and sets
    path_trust: float = 0.7  # the same for paths
    dual_floor: float = 0.3  # `by_dual` always counts this part of a cost
    shortcut_trust: float = 0.5  # the discount on advised things, in a shortcut

    # Penalties in a forest or in a problem of your own, which have no planner
    early_boldness: float = 20.0  # request k may pay this over √k times its penalty more,
    long_run: float = 500.0  # and the square of k over this
    advised_boldness: float = 12.0  # as `early_boldness`, for experts to which advice makes paths cheaper
    catching_up: float = 1.7  # The real solution may lag behind the leader, and is this much bolder.

    # Facilities
    own_gain: float = 3.0  # The present client counts so many times, so that a site opens near to it.
    past_savings: float = 0.5  # what earlier clients count for, beside a forecast's
    believed_at_first: float = 0.06  # the part of a forecast's clients that is built for at first
    belief_growth: float = 5.0  # and how fast that grows, with the square of the part that has come
    least_site_price: float = 0.1  # A batch counts at least this part of a site's cost.
    foreseen_quantile: float = 0.98  # A client was foreseen if it is as near the plan as this part were.

    # The demand that is still to come
    stragglers: float = 0.05  # the part of the count that is always still expected
    count_weight: float = 10.0  # A count that may be wrong weighs as much as this many requests.
    count_is_right: float = 0.8  # the chance of that, before the dates show otherwise
    steady_dispersion: float = 2.5  # up to which the pace so far is taken to last
    present_part: float = 0.2  # of the requests, which shows the present pace
    most_foretold: float = 3.0  # the most that the present pace may foretell, as a multiple of the forecast
    rush: float = 2.0  # The present pace counts for at most this multiple of the mean pace so far.
    horizon: float = 8.0  # Orders alone foretell at most this multiple of their number,
    early_orders: float = 20.0  # and so many more.
    usual_run: float = 300.0  # With no `until`, a run is taken to have so many orders,
    without_an_end: float = 0.6  # or to go on for this part of its length so far.
    worth_of_unlisted: float = 0.9  # This part of their worth counts, as none will come just where expected.
    even_log_odds: float = 3.0  # that take-up is spread as the forecast says, before any request has come
    recent_part: float = 0.1  # The recent requests are this part of all so far,
    fewest_recent: float = 5.0  # and so many more.
    quiet_rate: float = 0.5  # A quiet neighbourhood keeps this part of its rate: demand may yet move there.

    # Plans
    unforeseen_share: float = 0.25  # With a larger share of such requests, a plan does not speak for them.
    like_gaps: float = 3.0  # A group is like a forecast one within so many of the usual gaps between those,
    usual_gap: float = 0.9  # which is this quantile of the gaps.
    surroundings: tuple[float, ...] = (1.0, 4.0, 16.0, 64.0)  # as much street as so many orders pay for
    usage_trust: float = 0.7  # A path is chosen as if the scenarios that use an edge shared this part of it.


FITTED = Fitted()

"""How many requests are still to come, going by the forecast's count and by the dates so far.

Of K expected requests, K − k remain after k, but never under a small part of K, and k − K once the run has
outlasted its forecast. With dates, the count is either right or has a gamma prior. If requests come in
bursts, only a fast present pace counts.
"""

import numpy as np

from pdla_core.arrays import Array
from pdla_core.fitted import FITTED

SPANS = 8  # of time, whose counts show how steady the pace is


def without_dates(expected: float, seen: float) -> float:
    """Return how many requests are still to come, if they have no dates.

    A run that has outlasted its forecast is likely to go on for as long again.
    """
    return max(expected - seen, FITTED.stragglers * expected, seen - expected)


def _dispersion(dates: Array, now: float) -> float:
    """Return the variance of counts over their mean.

    It is 1 for a steady stream, and more for one in bursts.
    """
    distinct = np.unique(dates)
    if len(distinct) < 2:
        return float(len(dates))
    spans = min(SPANS, len(distinct))
    borders = np.append(distinct[np.arange(spans) * len(distinct) // spans], now)
    steady = len(dates) * np.diff(borders) / (now - dates[0])
    counts = np.diff(np.searchsorted(dates, borders))
    return max(float(np.sum((counts - steady) ** 2 / np.maximum(steady, 1.0))) / (spans - 1), 1.0)


def _present_pace(dates: Array, now: float) -> float:
    """Return the pace of the latest requests, less two standard errors."""
    since = dates[int((1 - FITTED.present_part) * len(dates))]
    count = np.count_nonzero(dates >= since)
    return float((count - 2 * count**0.5) / (now - since))


def with_dates(expected: float, dates: Array, until: float) -> float:
    """Return how many requests are still to come, going by their dates.

    `dates` are in order, one for each request so far. The count was expected from the first to `until`.

    The count is either right, or has a gamma prior. If requests come in bursts, a slow start says little, and
    only a fast present pace counts.
    """
    now = dates[-1]
    seen = len(dates)
    if now >= until:
        return max(FITTED.stragglers * min(expected, seen), float(np.count_nonzero(dates >= until)))
    earlier = dates[dates < now]
    if not len(earlier):
        return without_dates(expected, seen)
    gone = (now - dates[0]) / (until - dates[0])
    dispersion = _dispersion(earlier, now)
    came = len(earlier) / dispersion
    due = expected * gone / dispersion
    if_right = np.log(FITTED.count_is_right) - due
    if_wrong = np.log1p(-FITTED.count_is_right) + log_evidence(FITTED.count_weight, came, due)
    right = np.exp(if_right - np.logaddexp(if_right, if_wrong))
    paced = (1 - gone) * expected * (FITTED.count_weight + came) / (FITTED.count_weight + due) - (
        seen - len(earlier) - 1
    )
    by_count = without_dates(expected, seen)
    steady = min(FITTED.steady_dispersion / dispersion, 1.0) ** 2
    if_steady = right * by_count + (1 - right) * max(paced, FITTED.stragglers * seen)
    if_not = max(by_count, min(_present_pace(earlier, now) * (until - now), FITTED.most_foretold * expected))
    return float(steady * if_steady + (1 - steady) * if_not)


def log_evidence(strength: Array | float, came: Array | float, due: Array | float) -> Array:
    """Return the log likelihood of a Poisson count whose mean is `due` times a gamma variable of mean 1.

    With no doubt it is −due.
    """
    from scipy.special import gammaln

    return (
        gammaln(strength + came)
        - gammaln(strength)
        + strength * np.log(strength)
        - (strength + came) * np.log(strength + due)
    )

"""How many requests are still to come, going by a forecast's count and by the dates so far.

Time is measured as *progress*: the share of all requests that the sales curve expects by a date. So a rush
that the curve foresaw is a steady pace, and no sign of more demand.

- With a count and an end date, the count is either right or has a gamma prior. If requests come in bursts,
  only a fast present pace counts.
- With an end date alone, the present pace goes on. A few requests say little of a long time, so they foretell
  at most a fixed multiple of their number.
- With no end date, the dates say nothing of what is left. A run is then taken to have a few hundred
  requests, and after that to go on for a part of its length so far. Where orders wait, a lull counts
  against both. A forecast that has run out never promises more than a part of what it did at first, so what
  it refused then is not begun late.
"""

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.portfolio_kernel import count_to_come
from pdla_core.fitted import FITTED
from pdla_core.inputs.schedule import Schedule

SPANS = 8  # of time, whose counts show how steady the pace is


def still_to_come(count: float | None, seen: int, dates: Array, now: float, schedule: Schedule) -> float:
    """Return how many requests are still to come, of a forecast's `count` or with no forecast.

    `dates` are in order, and belong to those of the `seen` requests that had one. None is after `now`.
    """
    if schedule.until is None or not len(dates):
        return _without_an_end(count, seen)
    if now >= schedule.until:
        stragglers = 0.0 if count is None else FITTED.stragglers * min(count, seen)
        return max(stragglers, _without_an_end(None, int(np.count_nonzero(dates > schedule.until))))
    progress = schedule.progress(dates, dates[0])
    gone = float(schedule.progress(now, dates[0]))
    if count is None:
        return _by_pace(progress, gone)
    undated = seen - len(dates)
    return _by_count_and_pace(max(count - undated, 1.0), progress, gone)


def rest_of_a_usual_run(seen: int) -> float:
    """Return how many requests are still to come, if nothing says how long the run is and it is yet short."""
    return min(FITTED.usual_run - seen, _most_foretold_by(seen))


def while_the_pace_lasts(dates: Array, now: float) -> float:
    """Return how many orders are still to come, if they may wait and nothing says how long the run is.

    An order is then decided well after it came, so the latest dates show whether more still come.
    """
    by_count = _without_an_end(None, len(dates))
    elapsed = now - dates[0]
    if not elapsed:
        return by_count
    by_time = _present_pace(dates - dates[0], elapsed) * FITTED.without_an_end * elapsed

    # The latest orders, less one standard error, say how many the run would have had at their pace.
    latest = np.count_nonzero(dates > now - FITTED.present_part * elapsed)
    at_that_pace = (latest - latest**0.5) / FITTED.present_part
    of_a_usual_run = min(rest_of_a_usual_run(len(dates)), FITTED.horizon * at_that_pace)
    return float(max(min(by_count, by_time), of_a_usual_run))


def _most_foretold_by(seen: int) -> float:
    return FITTED.horizon * seen + FITTED.early_orders


def _without_an_end(count: float | None, seen: int) -> float:
    if count is None:
        return FITTED.without_an_end * seen
    return max(count_to_come(count, seen), FITTED.without_an_end * min(seen - count, count))


def _present_pace(progress: Array, gone: float, errors: float = 0.0) -> float:
    """Return the pace of the latest requests, less so many standard errors. A rush counts only in part."""
    latest = progress[int((1 - FITTED.present_part) * len(progress))]
    since = min(latest, (1 - FITTED.present_part) * gone)
    count = np.count_nonzero(progress >= since)
    pace = (count - errors * count**0.5) / (gone - since)
    return float(min(pace, FITTED.rush * len(progress) / gone))


def _by_pace(progress: Array, gone: float) -> float:
    """Return what the requests alone foretell."""
    if gone == 0:  # They all came on the first day, which shows no pace.
        return _without_an_end(None, len(progress))
    return min(_present_pace(progress, gone) * (1 - gone), _most_foretold_by(len(progress)))


def _dispersion(progress: Array, gone: float) -> float:
    """Return the variance of counts over their mean. It is 1 for a steady stream, and more for bursts."""
    distinct = np.unique(progress)
    if len(distinct) < 2:
        return float(len(progress))
    spans = min(SPANS, len(distinct))
    borders = np.append(distinct[np.arange(spans) * len(distinct) // spans], gone)
    steady = len(progress) * np.diff(borders) / (gone - progress[0])
    counts = np.diff(np.searchsorted(progress, borders))
    return max(float(np.sum((counts - steady) ** 2 / np.maximum(steady, 1.0))) / (spans - 1), 1.0)


def _by_count_and_pace(count: float, progress: Array, gone: float) -> float:
    """Weigh a forecast's count against the pace so far."""
    seen = len(progress)
    by_count = _without_an_end(count, seen)
    earlier = progress[progress < gone]
    if not len(earlier):
        return by_count

    dispersion = _dispersion(earlier, gone)
    came = len(earlier) / dispersion
    due = count * gone / dispersion
    if_right = np.log(FITTED.count_is_right) - due
    if_wrong = np.log1p(-FITTED.count_is_right) + log_evidence(FITTED.count_weight, came, due)
    right = np.exp(if_right - np.logaddexp(if_right, if_wrong))

    more_today = max(seen - len(earlier) - 1, 0)
    paced = (1 - gone) * count * (FITTED.count_weight + came) / (FITTED.count_weight + due) - more_today
    if_steady = right * by_count + (1 - right) * max(paced, FITTED.stragglers * seen)
    foretold = min(_present_pace(earlier, gone, errors=2) * (1 - gone), FITTED.most_foretold * count)
    steady = min(FITTED.steady_dispersion / dispersion, 1.0) ** 2
    return float(steady * if_steady + (1 - steady) * max(by_count, foretold))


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

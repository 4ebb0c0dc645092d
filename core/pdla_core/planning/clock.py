"""The dates of the requests so far, kept in order and safe from one that was mistyped.

The clock never runs back, so a single date in a far year would hold it there for good. A date that leaps,
forwards or back, is therefore *doubted*: its request counts as coming with the one before. The leap is
believed if the next date lies nearer to it than to the clock.
"""

from array import array
from math import inf

import numpy as np

from pdla_core.engine.fields import State

# A step is a leap if it is over this part of the whole period. Pauses are common, and steps back are not.
LEAP_FORWARDS, LEAP_BACK = 0.25, 0.1
OVER_LONGEST = 2.0  # A pause of at most this multiple of the longest so far is no leap.


class Clock:
    """The period runs from the first date to `until`. With no `until`, no date is doubted."""

    def __init__(self, until: float | None) -> None:
        self.until = until
        self.dates = array("d")
        self.doubted: float | None = None  # the last date, if it was not believed

    def state(self) -> State:
        return {"dates": self.dates[:], "doubted_date": self.doubted}

    def restore(self, state: State) -> None:
        self.dates = state["dates"]
        self.doubted = state.get("doubted_date")

    def now(self, date: float | None) -> float:
        """Return the moment of a decision that is made on this date, if that can be believed."""
        latest = self.dates[-1] if self.dates else -inf
        return latest if date is None or self.doubted is not None else max(date, latest)

    def tell(self, date: float) -> None:
        """Enter the date of the next request."""
        if self.until is None:
            self.dates.append(max(date, self.dates[-1]) if self.dates else date)
        elif self.dates:
            self._step_to(date, self.until)
        else:
            self._start_at(date, self.until)

    def _start_at(self, date: float, until: float) -> None:
        """A first date past `until` needs a second to bear it out."""
        if date >= until and self.doubted is None:
            self.doubted = date
        else:
            self.dates.append(date)
            self.doubted = None

    def _step_to(self, date: float, until: float) -> None:
        if self.doubted is not None and abs(date - self.doubted) < abs(date - self.dates[-1]):
            self._believe(self.doubted, until)
        now = self.dates[-1]
        self.doubted = date if self._is_a_leap(date - now, until) else None
        self.dates.append(max(date, now) if self.doubted is None else now)

    def _is_a_leap(self, step: float, until: float) -> bool:
        period = abs(until - self.dates[0])
        if step <= LEAP_FORWARDS * period:
            return step < -LEAP_BACK * period
        longest_pause = np.diff(self.dates).max(initial=0.0)
        return bool(step > OVER_LONGEST * longest_pause)

    def _believe(self, date: float, until: float) -> None:
        """After a leap back, the later dates were the wrong ones. So was a first date far before all."""
        first_was_wrong = len(self.dates) == 2 and date - self.dates[0] > until - date > 0
        self.dates = array("d", [date] * 2 if first_was_wrong else np.minimum(self.dates, date))
        self.dates[-1] = date

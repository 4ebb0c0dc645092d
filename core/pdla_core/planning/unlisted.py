"""Orders that no list foresaw, as a forecast of more: new ones come at the old ones, or near them.

The share that comes at the very same places is the share of repeats so far. The plan spreads the rest over
their surroundings. Recent orders count for more, since demand moves.
"""

from array import array

import numpy as np

from pdla_core.engine.fields import State
from pdla_core.fitted import FITTED
from pdla_core.inputs.rows import Rows

from .clock import Clock
from .plan import Outlook, Plan, Ways, no_outlook, rows_of_ways, ways_in_rows


class UnlistedDemand:
    """Equal orders are of one *kind*."""

    def __init__(self, until: float | None) -> None:
        self.clock = Clock(until)
        self._kinds: list[Ways] = []
        self._numbers: dict[bytes, int] = {}
        self._came = array("q")  # the kind of each order
        self._worth = array("d")  # and its penalty

    def __len__(self) -> int:
        return len(self._came)

    def _kind_of(self, request: Ways) -> int:
        key = request.options.astype(np.int64).tobytes() + request.links.tobytes()
        if key not in self._numbers:
            self._numbers[key] = len(self._kinds)
            self._kinds.append(request)
        return self._numbers[key]

    def observe(self, request: Ways, date: float | None) -> None:
        """Count an order that has a penalty. Its links that cost more than that are of no use."""
        useful = request.links < request.penalty
        if not useful.any():
            return
        self._came.append(self._kind_of(Ways(request.options[useful], request.links[useful], 0.0)))
        self._worth.append(request.penalty / request.times)
        if date is not None:
            self.clock.tell(date)

    def outlook(self, plan: Plan, to_come: float, part_of_worth: float) -> Outlook:
        """Share out so many orders, which each count with this part of their worth.

        The latest order is left out. It is often being decided, and is no evidence for itself.
        """
        came = np.array(self._came[:-1], np.int64)
        if not len(came) or not to_come:
            return no_outlook()
        count = int(came.max()) + 1
        recency = np.exp(-np.arange(len(came))[::-1] / (len(came) + FITTED.fewest_recent))
        weights = np.bincount(came, recency)
        worth = np.bincount(came, recency * self._worth[:-1]) / weights
        outlook = Outlook(
            rows_of_ways(self._kinds[:count]),
            weights * (to_come / weights.sum()),
            part_of_worth * worth,
        )
        return plan.spread(outlook, part=count / len(came))

    def state(self) -> State:
        orders = {"came": np.array(self._came, np.int64), "worth": self._worth[:]}
        return {"kinds": rows_of_ways(self._kinds)._asdict()} | orders | self.clock.state()

    def restore(self, state: State) -> None:
        rows = Rows(**state["kinds"])
        for kind in ways_in_rows(rows, np.zeros(len(rows.starts) - 1)):
            self._kind_of(kind)
        self._came = array("q", state["came"])
        self._worth = state["worth"]
        self.clock.restore(state)

"""What is still expected of each request in a forecast, in the light of those that came.

The forecast's requests are cut into neighbourhoods in twelve random ways. Each neighbourhood's rate moves
towards its count as far as the marginal likelihood bears out, first over all requests and then over the
latest. Where take-up is uneven, a request tends to come from a busy place, so chances are multiplied by 1
plus the variance between neighbourhoods.
"""

from array import array
from functools import cached_property

import numpy as np
from scipy import sparse

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.fitted import FITTED
from pdla_core.inputs.forecast import ExpectedDemand

from .clock import Clock
from .pace import log_evidence

STRENGTHS = np.array([1.0, 4.0, 16.0, 64.0])  # of the gamma priors on a neighbourhood's take-up, in requests


class ListedDemand:
    """`cells` has several partitions of the forecast's requests into neighbourhoods, one in each row."""

    def __init__(self, demand: ExpectedDemand, cells: Array, until: float | None) -> None:
        self.demand = demand
        self.cells = cells
        self.asked = np.zeros(len(demand.expected))  # how often each has come
        self.came = array("q")  # for each request that was foreseen, which it is or is most like
        self.clock = Clock(until)  # the dates of those

    def state(self) -> State:
        came = np.array(self.came, np.int64)
        return {"cells": self.cells, "asked": self.asked.copy(), "came": came} | self.clock.state()

    @classmethod
    def restored(cls, demand: ExpectedDemand, until: float | None, state: State) -> "ListedDemand":
        listed = cls(demand, state["cells"], until)
        listed.asked = state["asked"]
        listed.came = array("q", state["came"])
        listed.clock.restore(state)
        return listed

    @cached_property
    def _kinds(self) -> dict[bytes, int]:
        starts, indices, links = self.demand.rows
        rows = map(slice, starts[:-1].tolist(), starts[1:].tolist())
        indices = indices.astype(np.int64)
        return {indices[row].tobytes() + links[row].tobytes(): kind for kind, row in enumerate(rows)}

    def find(self, options: Array, links: Array) -> int:
        """Return which of the forecast's requests this is, or −1."""
        return self._kinds.get(options.astype(np.int64).tobytes() + links.tobytes(), -1)

    def premises_left(self, kind: int) -> float:
        """Return how many of the premises of this kind have not asked yet. A `Forecast` has no limit."""
        return np.inf if self.demand.listed is None else self.demand.listed[kind] - self.asked[kind]

    def observe(self, kind: int, is_listed: bool, date: float | None) -> float:
        """Count a request that is this one, or like it. Returns the part of its chance that is left."""
        self.came.append(kind)
        if date is not None:
            self.clock.tell(date)
        if not is_listed or self.demand.listed is None:
            return 1.0
        left = self.premises_left(kind)
        self.asked[kind] += 1
        return (left - 1) / left if left > 1 else 0.0

    @cached_property
    def _neighbourhoods(self) -> tuple[sparse.csr_array, Array, Array]:
        """A row for each, which flags its requests; and each partition's count of rows, and its first."""
        sizes = self.cells.max(axis=1).astype(np.int64) + 1
        firsts = np.cumsum(sizes) - sizes
        rows = self.cells + firsts[:, None]
        columns = np.tile(np.arange(self.cells.shape[1]), len(sizes))
        return sparse.csr_array((np.ones(rows.size), (rows.ravel(), columns))), sizes, firsts

    @cached_property
    def _memberships(self) -> sparse.csr_array:
        """A row for each request, which flags its neighbourhoods."""
        return sparse.csr_array(self._neighbourhoods[0].T)

    def _adjusted(self, rates: Array, counts: Array) -> tuple[Array, float]:
        """Return these rates, moved towards the counts in each neighbourhood as far as the evidence bears
        out.

        The second answer is the variance of take-up between neighbourhoods, relative to its mean.
        """
        members, sizes, firsts = self._neighbourhoods
        strengths = STRENGTHS[:, None]
        came = members @ counts
        due = members @ (rates * (counts.sum() / rates.sum()))
        uneven = np.add.reduceat(log_evidence(strengths, came, due), firsts, axis=1) - np.log(len(STRENGTHS))
        evidence = np.vstack([uneven, FITTED.even_log_odds - np.add.reduceat(due, firsts)])
        belief = np.exp(evidence - np.logaddexp.reduce(evidence))  # a column for each partition
        weights = np.repeat(belief, sizes, axis=1)
        ratios = (weights[:-1] * (strengths + came) / (strengths + due)).sum(axis=0) + weights[-1]
        return rates * (self._memberships @ ratios) / len(sizes), float(
            (belief[:-1] / strengths).sum()
        ) / len(sizes)

    def _learnt_rates(self) -> tuple[Array, float]:
        """All the requests show lasting differences, and the recent ones where demand has moved to."""
        came = np.array(self.came, np.int64)
        size = len(self.asked)
        recency = np.exp(
            -np.arange(len(came))[::-1] / (FITTED.recent_part * len(came) + FITTED.fewest_recent)
        )
        lasting, variance = self._adjusted(self.demand.expected, np.bincount(came, minlength=size))
        recent, _ = self._adjusted(lasting, np.bincount(came, recency, size))
        return np.maximum(recent, FITTED.quiet_rate * self.demand.expected), variance

    def expected(self, to_come: float, for_a_decision: bool) -> Array:
        """Share out the requests that are to come.

        Where take-up is uneven, a request that is being decided is more likely to come from a busy place, by
        1 plus the variance.
        """
        listed = self.demand.listed
        rates, variance = self._learnt_rates()
        variance = variance if for_a_decision else 0.0
        if listed is None:
            return rates * ((1 + variance) * to_come / rates.sum())
        left = np.maximum(listed - self.asked, 0.0)
        gone = len(self.came) / (len(self.came) + to_come + 1e-9)
        chances = rates / listed
        rates = left * chances / (1 - gone * np.minimum(chances, 1.0))  # It has not asked so far.
        return np.minimum(rates * ((1 + variance) * to_come / (rates.sum() or 1.0)), left)

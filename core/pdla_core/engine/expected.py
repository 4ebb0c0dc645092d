"""Make, extend and store the arrays that say what forecasts still expect."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import untouched

from .covering import enlarged
from .expected_kernel import CREDIT, MENTION, REQUEST, ExpectedArrays, enter
from .fields import State, columns, filled, stored_as

CREDITS = stored_as("left", "first")
REQUESTS = stored_as("start", "stop", "adviser", "chance", "worth")
MENTIONS = stored_as("variable", "next", wish="request")


class RequestRows(NamedTuple):
    """Distinct requests, each of which lists variables. Entry −1 − i stands for the label `strangers[i]`."""

    starts: Array
    entries: Array
    strangers: list[Hashable]
    times: Array  # how often each is expected


class Expectation(NamedTuple):
    """What a forecast says beyond its advice vector."""

    requests: float  # how many
    rows: RequestRows | None = None  # sets and vertices
    savings: Array | None = None  # facilities: what each site saves for each client
    radius: float = 0.0
    penalty: float = np.inf  # No request is worth more.


def _standing(variables: Array, starts: Array, costs: Array, held: Array) -> tuple[Array, Array]:
    """Return, for each request, its cheapest variable's cost, and whether it is covered.

    Variable −1 is none.
    """
    cheapest = np.minimum.reduceat(np.append(costs, np.inf)[variables], starts)
    return cheapest, np.maximum.reduceat(np.append(held, 0.0)[variables], starts) >= 1.0


class ExpectedRequests:
    def __init__(self) -> None:
        self.arrays = ExpectedArrays(np.zeros((0, 0), CREDIT), np.zeros(0, REQUEST), np.zeros(0, MENTION))
        self.awaited: dict[Hashable, list[int]] = {}  # the mentions of each label that is not a variable yet

    @classmethod
    def of(cls, expected: Sequence[Expectation | None], costs: Array, held: Array, trust: float) -> Self:
        upcoming = cls()
        for k, forecast in enumerate(expected):
            if forecast is None or (forecast.rows is None and forecast.savings is None):
                continue
            if not upcoming.arrays.credit.shape[1]:
                upcoming.arrays = upcoming.arrays._replace(
                    credit=untouched((len(costs), len(expected)), CREDIT)
                )
            if forecast.savings is not None:
                upcoming.arrays.credit["left"][: len(forecast.savings), k] = trust * forecast.savings
            if forecast.rows is not None and len(forecast.rows.times):
                upcoming._add_requests(k, forecast.rows, np.minimum(costs, forecast.penalty), held, trust)
        return upcoming

    def _add_requests(self, k: int, rows: RequestRows, costs: Array, held: Array, trust: float) -> None:
        credit, earlier, mentioned = self.arrays
        starts, entries, strangers, times = rows
        variables = np.maximum(entries, -1)
        cheapest, covered = _standing(variables, starts[:-1], costs, held)

        request = np.zeros(len(times), REQUEST)
        mention = np.zeros(len(entries), MENTION)
        request["start"] = len(mentioned) + starts[:-1]
        request["stop"] = len(mentioned) + starts[1:]
        request["adviser"] = k
        request["chance"] = np.where(covered, 0.0, -trust * np.expm1(-times))
        priced = cheapest < np.inf
        request["worth"] = np.where(priced, request["chance"] * np.where(priced, cheapest, 0.0), -1.0)
        mention["variable"] = variables
        mention["request"] = len(earlier) + np.repeat(np.arange(len(times)), np.diff(starts))
        self.arrays = ExpectedArrays(credit, np.append(earlier, request), np.append(mentioned, mention))
        enter(self.arrays, len(mentioned) + np.flatnonzero(entries >= 0))
        for at in np.flatnonzero(entries < 0).tolist():
            self.awaited.setdefault(strangers[-1 - entries[at]], []).append(len(mentioned) + at)

    def expected(self, k: int, costs: Array, held: Array) -> Array:
        """Return, for each variable, the worth of forecast k's requests that it would serve and `held`
        misses.
        """
        _, request, mention = self.arrays
        if not len(request):
            return np.zeros(len(costs))
        variables = mention["variable"]
        known = mention["variable"] >= 0
        cheapest, covered = _standing(variables, request["start"], costs, held)
        worth = request["chance"] * np.where(
            (request["adviser"] == k) & ~covered & (cheapest < np.inf), cheapest, 0.0
        )
        return np.bincount(variables[known], worth[mention["request"][known]], len(costs))

    @property
    def room(self) -> float:
        """How many variables it has room for."""
        return len(self.arrays.credit) if self.arrays.credit.shape[1] else np.inf

    def make_room(self, size: int) -> None:
        if self.arrays.credit.shape[1]:
            self.arrays = self.arrays._replace(credit=enlarged(self.arrays.credit, size))

    def add_variable(self, j: int, label: Hashable, cost: float) -> None:
        _, request, mention = self.arrays
        if mentions := self.awaited.pop(label, None):
            mention["variable"][mentions] = j
            unpriced = (owners := mention["request"][mentions])[request["worth"][owners] < 0]
            request["worth"][unpriced] = request["chance"][unpriced] * cost
            enter(self.arrays, np.array(mentions))

    def state(self, size: int) -> State | None:
        credit, request, mention = self.arrays
        if not credit.shape[1]:
            return None
        return {
            "advisers": credit.shape[1],
            "hopes": columns(credit[:size].ravel(), CREDITS),
            "wishes": columns(request, REQUESTS),
            "mentions": columns(mention, MENTIONS),
            "awaited": {label: mentions[:] for label, mentions in self.awaited.items()},
        }

    @classmethod
    def restored(cls, state: State | None) -> Self:
        upcoming = cls()
        if state is not None:
            upcoming.arrays = ExpectedArrays(
                filled(CREDIT, CREDITS, state["hopes"]).reshape(-1, state["advisers"]),
                filled(REQUEST, REQUESTS, state["wishes"]),
                filled(MENTION, MENTIONS, state["mentions"]),
            )
            upcoming.awaited = state["awaited"]
        return upcoming

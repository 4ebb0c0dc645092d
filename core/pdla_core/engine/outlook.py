"""Make, extend and store the arrays that say what forecasts still expect."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Self

import numpy as np

from pdla_core.jit import Array, untouched

from .covering import enlarged
from .fields import State, columns, filled, stored_as
from .outlook_kernel import HOPE, MENTION, WISH, OutlookArrays, enter

HOPES = stored_as("left", "first")
WISHES = stored_as("start", "stop", "adviser", "chance", "worth")
MENTIONS = stored_as("variable", "wish", "next")


class Wishes(NamedTuple):
    """Distinct requests, each of which lists variables. Entry −1 − i stands for the label `strangers[i]`."""

    starts: Array
    entries: Array
    strangers: list[Hashable]
    times: Array  # how often each is expected


class Expectation(NamedTuple):
    """What a forecast says beyond its advice vector."""

    requests: float  # how many
    wishes: Wishes | None = None  # sets and vertices
    savings: Array | None = None  # facilities: what each site saves for each client
    radius: float = 0.0
    penalty: float = np.inf  # No request is worth more.


def _standing(variables: Array, starts: Array, costs: Array, held: Array) -> tuple[Array, Array]:
    """For each wish, its cheapest variable's cost, and whether it is covered. Variable −1 is none."""
    cheapest = np.minimum.reduceat(np.append(costs, np.inf)[variables], starts)
    return cheapest, np.maximum.reduceat(np.append(held, 0.0)[variables], starts) >= 1.0


class Outlook:
    def __init__(self) -> None:
        self.arrays = OutlookArrays(np.zeros((0, 0), HOPE), np.zeros(0, WISH), np.zeros(0, MENTION))
        self.awaited: dict[Hashable, list[int]] = {}  # the mentions of each label that is not a variable yet

    @classmethod
    def of(cls, expected: Sequence[Expectation | None], costs: Array, held: Array, trust: float) -> Self:
        outlook = cls()
        for k, forecast in enumerate(expected):
            if forecast is None or (forecast.wishes is None and forecast.savings is None):
                continue
            if not outlook.arrays.hope.shape[1]:
                outlook.arrays = outlook.arrays._replace(hope=untouched((len(costs), len(expected)), HOPE))
            if forecast.savings is not None:
                outlook.arrays.hope["left"][: len(forecast.savings), k] = trust * forecast.savings
            if forecast.wishes is not None and len(forecast.wishes.times):
                outlook._add_wishes(k, forecast.wishes, np.minimum(costs, forecast.penalty), held, trust)
        return outlook

    def _add_wishes(self, k: int, wishes: Wishes, costs: Array, held: Array, trust: float) -> None:
        (hope, earlier, mentioned), (starts, entries, strangers, times) = self.arrays, wishes
        variables = np.maximum(entries, -1)
        cheapest, covered = _standing(variables, starts[:-1], costs, held)

        wish, mention = np.zeros(len(times), WISH), np.zeros(len(entries), MENTION)
        wish["start"], wish["stop"] = len(mentioned) + starts[:-1], len(mentioned) + starts[1:]
        wish["adviser"], wish["chance"] = k, np.where(covered, 0.0, -trust * np.expm1(-times))
        priced = cheapest < np.inf
        wish["worth"] = np.where(priced, wish["chance"] * np.where(priced, cheapest, 0.0), -1.0)
        mention["variable"] = variables
        mention["wish"] = len(earlier) + np.repeat(np.arange(len(times)), np.diff(starts))
        self.arrays = OutlookArrays(hope, np.append(earlier, wish), np.append(mentioned, mention))
        enter(self.arrays, len(mentioned) + np.flatnonzero(entries >= 0))
        for at in np.flatnonzero(entries < 0).tolist():
            self.awaited.setdefault(strangers[-1 - entries[at]], []).append(len(mentioned) + at)

    def expected(self, k: int, costs: Array, held: Array) -> Array:
        """For each variable, the worth of forecast k's requests that it would serve and `held` misses."""
        _, wish, mention = self.arrays
        if not len(wish):
            return np.zeros(len(costs))
        variables, known = mention["variable"], mention["variable"] >= 0
        cheapest, covered = _standing(variables, wish["start"], costs, held)
        worth = wish["chance"] * np.where(
            (wish["adviser"] == k) & ~covered & (cheapest < np.inf), cheapest, 0.0
        )
        return np.bincount(variables[known], worth[mention["wish"][known]], len(costs))

    def make_room(self, size: int) -> None:
        if self.arrays.hope.shape[1]:
            self.arrays = self.arrays._replace(hope=enlarged(self.arrays.hope, size))

    def add_variable(self, j: int, label: Hashable, cost: float) -> None:
        _, wish, mention = self.arrays
        if mentions := self.awaited.pop(label, None):
            mention["variable"][mentions] = j
            unpriced = (wishes := mention["wish"][mentions])[wish["worth"][wishes] < 0]
            wish["worth"][unpriced] = wish["chance"][unpriced] * cost
            enter(self.arrays, np.array(mentions))

    def state(self, size: int) -> State | None:
        hope, wish, mention = self.arrays
        if not hope.shape[1]:
            return None
        return {
            "advisers": hope.shape[1],
            "hopes": columns(hope[:size].ravel(), HOPES),
            "wishes": columns(wish, WISHES),
            "mentions": columns(mention, MENTIONS),
            "awaited": {label: mentions[:] for label, mentions in self.awaited.items()},
        }

    @classmethod
    def restored(cls, state: State | None) -> Self:
        outlook = cls()
        if state is not None:
            outlook.arrays = OutlookArrays(
                filled(HOPE, HOPES, state["hopes"]).reshape(-1, state["advisers"]),
                filled(WISH, WISHES, state["wishes"]),
                filled(MENTION, MENTIONS, state["mentions"]),
            )
            outlook.awaited = state["awaited"]
        return outlook

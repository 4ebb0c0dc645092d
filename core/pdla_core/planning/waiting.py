"""The orders that have come and are not yet decided."""

import heapq
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.inputs.rows import Rows

from .plan import Ways, rows_of_ways, ways_in_rows


class Order(NamedTuple):
    number: int
    ways: Ways
    deadline: float
    declined_by: Array  # flags the experts that declined it when it came


class WaitingList:
    """It lists its orders as they came, and finds them by deadline or by an option that would serve them."""

    def __init__(self) -> None:
        self._orders: dict[int, Order] = {}
        self._deadlines: list[tuple[float, int]] = []  # a heap, which may still have orders that have left
        self._by_option: dict[int, set[int]] = {}

    def __len__(self) -> int:
        return len(self._orders)

    def __iter__(self) -> Iterator[Order]:
        return iter(self._orders.values())

    def __contains__(self, number: int) -> bool:
        return number in self._orders

    def __getitem__(self, number: int) -> Order:
        return self._orders[number]

    @staticmethod
    def _useful_options(order: Order) -> list[int]:
        return order.ways.options[order.ways.links <= order.ways.penalty].tolist()

    def add(self, order: Order) -> None:
        self._orders[order.number] = order
        heapq.heappush(self._deadlines, (order.deadline, order.number))
        for option in self._useful_options(order):
            self._by_option.setdefault(option, set()).add(order.number)

    def remove(self, order: Order) -> None:
        del self._orders[order.number]
        for option in self._useful_options(order):
            self._by_option[option].discard(order.number)

    def first_due(self, date: float = inf) -> Order | None:
        """Return the order whose time is up first, if it is up by this date."""
        while self._deadlines and self._deadlines[0][1] not in self._orders:
            heapq.heappop(self._deadlines)
        if self._deadlines and self._deadlines[0][0] <= date:
            return self._orders[self._deadlines[0][1]]
        return None

    def with_any(self, options: Array) -> list[Order]:
        """Return the orders that one of these options could serve."""
        numbers = {number for option in options.tolist() for number in self._by_option.get(option, ())}
        return [self._orders[number] for number in sorted(numbers)]

    def replace_flags(self, experts: int, kept: int) -> None:
        """Note that there are now so many experts. All but the first `kept` are new, and decline these."""
        for order in list(self):
            flags = np.ones(experts, bool)
            flags[:kept] = order.declined_by[:kept]
            self._orders[order.number] = order._replace(declined_by=flags)

    def state(self) -> State:
        return {
            "numbers": np.array(list(self._orders), np.int64),
            "rows": rows_of_ways([order.ways for order in self])._asdict(),
            "penalties": np.array([order.ways.penalty for order in self]),
            "times": np.array([order.ways.times for order in self], np.int64),
            "deadlines": np.array([order.deadline for order in self]),
            "declined_by": np.array([order.declined_by for order in self], bool),
        }

    def restore(self, state: State) -> None:
        requests = ways_in_rows(Rows(**state["rows"]), state["penalties"])
        for i, number in enumerate(state["numbers"].tolist()):
            ways = requests[i]._replace(times=state["times"][i].item())
            self.add(Order(number, ways, state["deadlines"][i].item(), state["declined_by"][i]))

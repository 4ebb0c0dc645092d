"""A house that may be joined from several streets."""

from collections.abc import Iterable
from typing import Any


class Drops(list[Any]):
    """As a group it is just the nearest node. A planner, or the optimum, may also use the `others`.

    Each of those is a node, with what its way to the house costs over the nearest node's. The house is no
    node itself, so no route can run through it.
    """

    def __init__(self, nearest: Iterable[Any] = (), others: Iterable[tuple[Any, float]] = ()) -> None:
        super().__init__(nearest)
        self.others = list(others)

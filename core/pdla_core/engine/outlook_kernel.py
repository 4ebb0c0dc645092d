"""What forecasts still expect of each variable. That falls as their rules buy, which no fixed advice can."""

from typing import NamedTuple

import numpy as np

from pdla_core.jit import Array, inline_kernel, inner_kernel, kernel

HOPE = np.dtype(
    [
        ("left", "f8"),  # the worth of the expected requests that it would serve, and that nothing held does
        ("first", "i8"),  # 1 + the first of its mentions, or 0
    ]
)

WISH = np.dtype(  # a request that a forecast expects
    [
        ("start", "i8"),  # its mentions
        ("stop", "i8"),
        ("adviser", "i8"),
        ("chance", "f8"),  # that it comes
        ("worth", "f8"),  # the chance times its least cost; 0 once it is covered, −1 while it has no variable
    ]
)

MENTION = np.dtype(
    [
        ("variable", "i8"),  # or −1 for a label that the instance does not have yet
        ("wish", "i8"),
        ("next", "i8"),  # 1 + this variable's next mention by the same forecast, or 0
    ]
)


class OutlookArrays(NamedTuple):
    hope: Array  # variables × advisers, or empty
    wish: Array
    mention: Array


@kernel
def enter(outlook: OutlookArrays, mentions: Array) -> None:
    """Credit these mentions to their variables."""
    for at in mentions:
        mention = outlook.mention[at]
        wish = outlook.wish[mention.wish]
        hope = outlook.hope[mention.variable, wish.adviser]
        mention.next, hope.first = hope.first, at + 1
        hope.left += wish.worth


@inner_kernel
def fulfil(outlook: OutlookArrays, j: int, k: int) -> None:
    """The rule of forecast k has bought variable j."""
    at = outlook.hope[j, k].first
    while at:
        wish = outlook.wish[outlook.mention[at - 1].wish]
        for other in range(wish.start, wish.stop if wish.worth > 0.0 else 0):
            if outlook.mention[other].variable >= 0:
                outlook.hope[outlook.mention[other].variable, k].left -= wish.worth
        wish.worth = 0.0
        at = outlook.mention[at - 1].next


@inline_kernel
def foresees(outlook: OutlookArrays, row: Array, size: int, k: int) -> bool:
    """Whether forecast k names any variable of this row."""
    for i in range(size):  # noqa: SIM110
        if outlook.hope[row[i].index, k].first:
            return True
    return False

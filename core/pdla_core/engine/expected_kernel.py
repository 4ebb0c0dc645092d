"""What forecasts still expect of each variable. That falls as their rules buy, which no fixed advice can."""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.jit import inline_kernel, inner_kernel, kernel

CREDIT = np.dtype(
    [
        ("left", "f8"),  # the worth of the expected requests that it would serve, and that nothing held does
        ("first", "i8"),  # 1 + the first of its mentions, or 0
    ]
)

REQUEST = np.dtype(  # a request that a forecast expects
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
        ("request", "i8"),
        ("next", "i8"),  # 1 + this variable's next mention by the same forecast, or 0
    ]
)


class ExpectedArrays(NamedTuple):
    credit: Array  # variables × advisers, or empty
    request: Array
    mention: Array


@kernel
def enter(upcoming: ExpectedArrays, mentions: Array) -> None:
    """Credit these mentions to their variables."""
    for at in mentions:
        mention = upcoming.mention[at]
        request = upcoming.request[mention.request]
        credit = upcoming.credit[mention.variable, request.adviser]
        mention.next = credit.first
        credit.first = at + 1
        credit.left += request.worth


@inner_kernel
def fulfil(upcoming: ExpectedArrays, j: int, k: int) -> None:
    """The rule of forecast k has bought variable j."""
    at = upcoming.credit[j, k].first
    while at:
        request = upcoming.request[upcoming.mention[at - 1].request]
        if request.worth > 0.0:
            for other in range(request.start, request.stop):
                if upcoming.mention[other].variable >= 0:
                    upcoming.credit[upcoming.mention[other].variable, k].left -= request.worth
        request.worth = 0.0
        at = upcoming.mention[at - 1].next


@inline_kernel
def foresees(upcoming: ExpectedArrays, row: Array, size: int, k: int) -> bool:
    """Say whether forecast k names any variable of this row."""
    for i in range(size):  # noqa: SIM110
        if upcoming.credit[row[i].index, k].first:
            return True
    return False

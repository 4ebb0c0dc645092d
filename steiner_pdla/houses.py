"""Houses that may be joined from several streets, each by a drop of its own cost."""

from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.drops import Drops
from pdla_core.planning.plan import Ways

from .network import OUT_OF_REACH, Network


class House(NamedTuple):
    """Parsed `Drops`. The experts see only the `members`, and a planner all the `options`."""

    members: Array
    options: Array
    links: Array


def house_or_group(network: Network, request: Any, members: Array) -> House | Array:
    """Return a request, whose own `members` have been found, with any other nodes that may join it."""
    if not isinstance(request, Drops):
        return members
    others = network.nodes.find_each([node for node, _ in request.others])
    is_usable = (others >= 0) & (network.above[others] != OUT_OF_REACH)
    extra = np.array([cost for _, cost in request.others])[is_usable]
    return House(members, np.append(members, others[is_usable]), np.append(np.zeros(len(members)), extra))


def members_of(request: House | Array) -> Array:
    """Return the nodes of a parsed request that the experts see."""
    return request.members if isinstance(request, House) else request


def ways_of(request: House | Array, penalty: float) -> Ways:
    """Return a parsed request with all its options."""
    if isinstance(request, House):
        return Ways(request.options, request.links, penalty)
    return Ways(request, np.zeros(len(request)), penalty)

"""Bring the named state of a version 2 checkpoint to that of version 3."""

from typing import Any

import numpy as np

State = dict[str, Any]


def upgraded(state: State) -> State:
    """Version 2 had no forecasts, and run the rules of trees for facilities."""
    if (portfolio := state["rehearsal"]) is None:
        return state | ({"clients": None} if "assigned" in state else {})
    advisers = len(portfolio["advisers"]["hits"])
    portfolio["advisers"] |= {
        "count": np.zeros(advisers),
        "radius": np.zeros(advisers),
        "soundness": np.ones(advisers),
    }
    portfolio["outlook"] = None
    if "assigned" in state:  # Its clients were not kept, so the savings start from nothing.
        roles = portfolio["shadows"]["role"]
        roles[:] = ["by_savings" if role in ("by_cost", "by_dual") else role for role in roles]
        state["clients"] = None
    return state

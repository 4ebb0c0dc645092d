"""Bring the named state of a version 3 checkpoint to that of version 4."""

from typing import Any

import numpy as np

State = dict[str, Any]


def upgraded(state: State) -> State:
    """Version 3 put nothing at risk. It did not keep a forecast's requests, so its rules go on deciding."""
    if (portfolio := state["rehearsal"]) is not None:
        portfolio["totals"] |= {"at_risk": 0.0, "optional": 0}
        portfolio["shadows"]["shared"] = np.zeros(len(portfolio["shadows"]["cost"]))
    return state | {"planners": None}

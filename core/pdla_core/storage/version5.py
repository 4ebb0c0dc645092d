"""Bring the named state of a version 5 checkpoint to that of version 6."""

from math import inf, nan
from typing import Any

import numpy as np

State = dict[str, Any]
BATCH = 4  # the number of that reason among the explanations'


def upgraded(state: State) -> State:
    """Version 5 had no waiting, no limit on the loss and no account."""
    state |= {"policy": None, "clock": [state["date"], 0.0], "account": _account(state)}
    if state["explanations"] is not None:
        verdicts = state["explanations"]["verdicts"]
        verdicts["date"] = np.full(len(verdicts["request"]), nan)
        verdicts["step"] = verdicts["request"] + 1
    if (planners := state["planners"]) is not None:
        planners |= {"unadvised": None, "waiting": None, "changes": 0}
        for planner in planners["by_adviser"].values():
            _split_the_model(planner)
    return state


def _cost(state: State) -> float:
    """Return what the real solution has paid."""
    if state["rehearsal"] is not None:
        ledger = state["rehearsal"]["ledger"]
        return float(
            state["rehearsal"]["shadows"]["cost"][0] if ledger["rounding"] is None else ledger["cost"]
        )
    if state.get("ledger") and state["ledger"]["rounding"] is not None:
        return float(state["ledger"]["cost"])
    return float(state["engine"]["totals"]["cost"])


def _account(state: State) -> State:
    """Work out the sums from the explanations. If some requests have none, their revenue is unknown."""
    cost = _cost(state)
    requests = state["engine"]["totals"]["requests"]
    longest, has_penalties, _ = state["extent"]
    if not requests or (longest is not None and not has_penalties):
        return {"revenue": 0.0, "spent": cost, "lowest_profit": -cost, "cost": cost}
    verdicts = state["explanations"] and state["explanations"]["verdicts"]
    if not verdicts or len(verdicts["request"]) < requests:
        return {"revenue": nan, "spent": nan, "lowest_profit": nan, "cost": cost}

    served, penalties = verdicts["served"], verdicts["penalty"]
    revenues = np.where(served & (penalties < inf), penalties, 0.0)
    spent = max(cost - float(penalties[~served].sum()), 0.0)

    # A batch's explanations do not tell what it cost, so the profits are known only up to the first one.
    is_known = np.cumsum(verdicts["reason"] == BATCH) == 0
    profits = np.cumsum((revenues - np.where(served, verdicts["cost"], 0.0))[is_known])
    lowest = min(float(profits.min(initial=0.0)), float(revenues.sum()) - spent)
    return {"revenue": float(revenues.sum()), "spent": spent, "lowest_profit": lowest, "cost": cost}


def _split_the_model(planner: State) -> None:
    """The model knew only of listed requests. The plan had other arrays, and is made again from the model."""
    counts = {name: planner.pop(name) for name in ("seen", "priced", "penalties")}
    planner["model"] = counts | {
        "repeats": 0,
        "orders_may_wait": False,
        "listed": planner["model"],
        "unlisted": None,
    }
    planner |= {"plan": None, "revise_at": 0.0, "revise_by": inf, "replan_at": 0.0, "held": 0}

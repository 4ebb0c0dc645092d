"""Bring the named state of a version 4 checkpoint to that of version 5."""

from typing import Any

import numpy as np

State = dict[str, Any]


def upgraded(state: State) -> State:
    _add_certified_bounds(state)
    _gather_the_book(state)
    if state["rehearsal"] is not None:
        _add_scores(state)
    return state


def _add_certified_bounds(state: State) -> None:
    """Version 4 ran no dual ascent during a run. Nor did it note which groups came after the advice.

    They are all taken to have come before it, unless the advice was set before anything was spent.
    """
    totals = state["engine"]["totals"]
    nothing = {"certified": 0.0, "certified_lately": 0.0}
    totals |= nothing
    if (graph := state.get("mesh")) is None:
        return
    is_first_advice = totals["grown_before"] == totals["shortcuts_before"] == 0
    graph |= {"next_ascent": 0.0, "groups_before": 0 if is_first_advice else len(graph["groups"])}
    if graph["detour"]:
        graph["detour"]["engine"]["totals"] |= nothing


def _gather_the_book(state: State) -> None:
    """Version 4 kept the date and the explanations with the planners. It had no traces, and no extent.

    For facility location, only the assignments said which clients were declined.
    """
    state |= {"date": None, "explanations": None, "trace": None, "extent": [None, False, 1]}
    state.setdefault("declined", [])
    if "assigned" in state:
        state["declined"] = [number for number, site in enumerate(state["assigned"]) if site < 0]
    if (planners := state.setdefault("planners", None)) is not None:
        state["date"] = planners.pop("date")
        state["explanations"] = {
            "are_wanted": planners.pop("explaining"),
            "verdicts": planners.pop("explanations"),
            "candidates": None,
        }


def _add_scores(state: State) -> None:
    """Version 4 did not count the experts' savings, or the advice's spare ways. Both start from nothing.

    Scores that start in mid-run say little, so its advice is marked as no plan, and the experts go on
    competing by cost. But with penalties it kept to a sound plan, which only the scores can now do.
    """
    portfolio = state["rehearsal"]
    experts, advisers = portfolio["shadows"], portfolio["advisers"]
    experts["savings"] = np.zeros(len(experts["cost"]))
    experts["noted"] = np.array(experts["cost"])

    count = len(advisers["hits"])
    advisers |= {name: np.zeros(count) for name in ("judged", "spare", "size", "used")}
    advisers["stray"] = 1 - advisers["soundness"] if portfolio["totals"]["optional"] else np.ones(count)
    for s, (role, k) in enumerate(zip(experts["role"], experts["adviser"], strict=True)):
        if role == "follow":
            advice = state["engine"]["advice"][:, k]
            advisers["size"][k] = advice.sum() + sum(state["unmatched_advice"][k].values())
            advisers["used"][k] = np.minimum(portfolio["levels"][:, s], advice).sum()

"""Read version 1 checkpoints, which held the solvers' private attributes, into the named state of version 2.

The names on the right-hand sides here are those of the files. They never change, whatever the code renames.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .codec import Decoder

State = dict[str, Any]

METHODS = ("direct", "phased", "switching", "greedy", "follow")
ROUNDINGS = (None, "guarded", "randomized")


class _Decoder(Decoder):
    """Objects become dictionaries of their attributes, and records become lists."""

    def __init__(self, arrays: Any) -> None:
        super().__init__(arrays)
        self._seen: list[State] = []

    def decode(self, item: Any) -> Any:
        match item:
            case {"same": number}:
                return self._seen[number]
            case {"object": [_, attributes]}:
                self._seen.append(value := {})
                value.update({name: self.decode(v) for name, v in attributes.items()})
                return value
            case {"record": [_, fields]}:
                return [self.decode(field) for field in fields]
        return super().decode(item)


def _when_advised(state: Any, var: Any, adviser: Any) -> State:
    """Version 1 did not keep these. If the advice came in mid-run, the present stands in for that moment."""
    if not adviser["since"].any():
        return dict.fromkeys(("grown_before", "shortcuts_before", "bound_before", "debt"), 0.0)
    return {
        "grown_before": state["work_cost"] - state["shortcuts"],
        "shortcuts_before": state["shortcuts"],
        "bound_before": state["lower_bound"],
        "debt": var["cost"] @ np.maximum(var["x"] - var["work"], 0.0),
        "on_advice": -1,
    }


def _engine(old: State) -> State:
    (state,), var, advice, adviser, _ = old["arrays"]
    size = state["size"]
    totals = (
        "lam",
        "overshoot",
        "lean",
        "cost",
        "work_cost",
        "lower_bound",
        "shortcuts",
        "requests",
        "advice_covered",
        "estimate",
        "resets",
        "on_advice",
    )
    return {
        "method": METHODS[state["method"]],
        "totals": {name: state[name].item() for name in totals} | _when_advised(state, var[:size], adviser),
        "variables": {name: var[name][:size] for name in ("cost", "upper", "x", "work", "slack")},
        "advice": advice[:size],
        "advisers": {name: adviser[name] for name in ("misses", "cost", "exposure", "explained", "since")},
    }


def _ledger(old: list[Any]) -> State:
    (books,), _, order = old
    return {
        "rounding": ROUNDINGS[books["rounding"]],
        "seed": int(books["seed"]),
        "bought": order[: books["count"]],
        "cost": float(books["cost"]),
        "guarded_cost": float(books["guarded_cost"]),
    }


def _network(old: State) -> State:
    return {
        "nodes": old["nodes"]["items"],
        "ends": old["ends"],
        "costs": old["costs"],
        "variable_of": old["variable_of"],
        "root": old["root"],
    }


def _labels(old: State) -> State:
    if "networks" in old:
        return {"keys": old["keys"]["items"], "networks": [_network(tree) for tree in old["networks"]]}
    return _network(old) if "ends" in old else {"items": old["items"]}


def _detour(old: State, advice: Any) -> State:
    return {
        "advice_is_stale": not np.array_equal(old["advice"], advice),
        "embedding": dict(zip(("parents", "costs", "centres", "leaf"), old["embedding"], strict=True)),
        "engine": _engine(old["engine"]),
        "ledger": _ledger(old["ledger"]),
        "on_paths": old["on_paths"],
        "mapped": old["done"],
    }


def _mesh(old: State, engine: State) -> State | None:
    """A tree needs no state now: its trials, which version 1 kept, are drawn from the seed."""
    if "joined" not in old:
        return None
    network = old["network"]
    size = len(old["joined"])
    tails, heads = network["ends"][engine["variables"]["work"] >= 1].T
    component = connected_components(csr_array((np.ones(len(tails)), (tails, heads)), (size, size)))[1]
    return {
        "allowance": 200_000,
        "groups": [],
        "core": component == component[network["root"]],
        "joined": old["joined"],
        "shadows": np.zeros((0, size), dtype=bool),
        "detour": old["detour"] and _detour(old["detour"], engine["advice"]),
    }


def _matrices(old: State) -> State:
    return {name: old[name] for name in ("count", "factors", "owners", "blocks")}


def _same(value: Any) -> Any:
    return value


ATTRIBUTES = {  # old attribute → new name, and how to convert it
    "_engine": ("engine", _engine),
    "_labels": ("labels", _labels),
    "_history": ("history", _same),
    "_reported": ("reported", _same),
    "_unmatched": ("unmatched_advice", _same),
    "_ledger": ("ledger", _ledger),
    "_open": ("open", _same),
    "_assigned": ("assigned", _same),
    "_matrices": ("matrices", _matrices),
    "_demand": ("demand", lambda old: old and {"matrix": old[0], "norm": old[1]}),
    "_dual": ("dual", _same),
    "_dual_row": ("dual_row", _same),
    "_bound": ("bound", _same),
}
OTHERS = ("_route", "_tree", "_network", "_forest", "_reach")


def read(structure: Any, arrays: Any) -> tuple[str, State]:
    """Return the solver's class and its state.

    Attributes that a user's subclass added are kept as they are.
    """
    old = _Decoder(arrays).decode(structure)
    state = {new: convert(old[name]) for name, (new, convert) in ATTRIBUTES.items() if name in old}
    state |= {"method": state["engine"]["method"], "rehearsal": None}
    if "_route" in old:
        state["mesh"] = _mesh(old["_route"], state["engine"])
    state["extras"] = {name: value for name, value in old.items() if name not in (*ATTRIBUTES, *OTHERS)}
    return structure["object"][0], state

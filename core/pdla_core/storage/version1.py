"""Read version 1 checkpoints, which held the solvers' private attributes, into the named state of version 2.

The names on the right-hand sides here are those of the files. They never change, whatever the code renames.
"""

from typing import Any

import numpy as np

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
        "totals": {name: state[name].item() for name in totals},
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


def _tree(old: State) -> State:
    edges = old["edges"]
    return {
        "largest": old["largest"],
        "weights": edges["weight"],
        "trials": edges["trials"],
        "held": old["held"],
    }


def _detour(old: State) -> State:
    return {
        "embedding": dict(zip(("parents", "costs", "centres", "leaf"), old["embedding"], strict=True)),
        "tree": _tree(old["tree"]),
        "engine": _engine(old["engine"]),
        "ledger": _ledger(old["ledger"]),
        "advice": old["advice"],
        "on_paths": old["on_paths"],
        "mapped": old["done"],
    }


def _route(old: State) -> State:
    if "joined" not in old:
        return _tree(old)
    return {"joined": np.flatnonzero(old["joined"]), "detour": old["detour"] and _detour(old["detour"])}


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
    "_route": ("route", _route),
    "_tree": ("route", _tree),
    "_assigned": ("assigned", _same),
    "_matrices": ("matrices", _matrices),
    "_demand": ("demand", lambda old: old and {"matrix": old[0], "norm": old[1]}),
    "_dual": ("dual", _same),
    "_dual_row": ("dual_row", _same),
    "_bound": ("bound", _same),
}
DERIVED = ("_network", "_forest", "_reach")


def read(structure: Any, arrays: Any) -> tuple[str, State]:
    """The solver's class and its state. Attributes that a user's subclass added are kept as they are."""
    old = _Decoder(arrays).decode(structure)
    state = {new: convert(old[name]) for name, (new, convert) in ATTRIBUTES.items() if name in old}
    state["extras"] = {name: value for name, value in old.items() if name not in (*ATTRIBUTES, *DERIVED)}
    return structure["object"][0], state

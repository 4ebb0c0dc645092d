"""A run, step by step, as the page's script needs it. Step k is the moment when k requests have come."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pdla_cli.output.decisions import explained
from pdla_core import Forecast, Result, Selection
from pdla_core.arrays import Array
from pdla_core.inputs.dates import date_if_any
from pdla_core.results import purchase_columns
from pdla_datasets import Instance
from pdla_datasets.instance import answered_at_once, charges_of, dates_of, problem_of, tariff_of
from pdla_learn.cash import sales_of
from pdla_learn.problems import advised_by, solve

from .drawing import map_of
from .names import descriptions, names_and_metres

STEPS = 20_000  # that are kept. A longer run keeps evenly spaced ones, and those of its declined orders.
ADVISED = 0.1  # the least advice that counts


class Run(NamedTuple):
    instance: Instance
    result: Result  # with its history
    advice: Any
    bounds: list[tuple[int, float]]  # the lower bound after some numbers of requests; none for a stream
    unadvised: float | None = None  # the cost of the same run with no advice
    batch_ends: Sequence[int] = ()  # if requests came in batches, how many had come by the end of each
    assumptions: Mapping[str, str] = {}  # the prices, in words


def rounded(values: Any) -> list[float]:
    return [float(f"{value:.10g}") for value in np.asarray(values, float).tolist()]


def _steps(result: Result) -> Array:
    evenly = np.linspace(0, result.requests, min(result.requests, STEPS) + 1).round().astype(np.int64)
    return np.union1d(evenly, np.array(getattr(result, "declined", [])[:STEPS], np.int64) + 1)


def _costs(run: Run, steps: Array) -> Array:
    """A batch is paid for when its last request has come, which is when its purchases show."""
    ends = np.append(0, run.batch_ends).astype(np.int64)
    settled = ends[np.searchsorted(ends, steps, side="right") - 1] if run.batch_ends else steps
    return np.append(0, run.result.cost_history)[settled]


def _greedy_costs(run: Run, steps: Array) -> list[float] | None:
    if not run.bounds:
        return None
    plain = answered_at_once(run.instance)
    plain.currency = None
    rounding: dict[str, Any] = {} if getattr(run.result, "integral", True) else {"rounding": None}
    return rounded(np.append(0, solve(plain, method="greedy", **rounding).cost_history)[steps])


def _sales(run: Run) -> Array | None:
    """Return a `SALE` for each request, if whole things are bought."""
    if not (isinstance(run.result, Selection) and run.result.integral):
        return None
    sales = sales_of(run.result, charges_of(run.instance), dates_of(run.instance))
    if run.batch_ends:
        ends = np.array(run.batch_ends)
        own_end = ends[np.searchsorted(ends, np.arange(len(sales)), side="right")]
        sales["step"] = np.where(sales["step"] < 0, -1, np.maximum(sales["step"], own_end))
    return sales


def _so_far(sales: Array, steps: Array, instance: Instance) -> dict[str, Any]:
    """Return what is spent, earned and waiting at each step, and its date."""
    size = len(sales) + 1

    def running(at: Array, values: Any) -> Array:
        return np.cumsum(np.bincount(at[at >= 0], np.broadcast_to(values, len(at))[at >= 0], size))[steps]

    latest = np.append(np.nan, dates_of(instance))
    decided = sales[sales["step"] >= 0]
    np.fmax.at(latest, decided["step"], decided["date"])
    earned = running(sales["step"], sales["revenue"]) - running(sales["cancelled_at"], sales["revenue"])
    return {
        "spent": rounded(running(sales["step"], sales["spent"]) + tariff_of(instance).fixed_cost),
        "earned": rounded(earned),
        "waiting": (steps - running(sales["step"], 1.0)).astype(np.int64).tolist(),
        "date": None if instance.dates is None else list(map(date_if_any, latest[steps].tolist())),
    }


def _orders(run: Run, sales: Array, numbers: Array) -> dict[str, Any]:
    """Return these orders as columns. `why` has what `explained` gives, where there is an explanation."""
    result: Any = run.result
    why = {each.request: each for each in result.explanations}
    listed = numbers.tolist()
    charges = charges_of(run.instance)[numbers]
    has_tariff = run.instance.tariff is not None
    return {
        "number": listed,
        "about": descriptions(run.instance, listed),
        "served": sales["served"][numbers].astype(int).tolist(),
        "decidedAt": sales["step"][numbers].tolist(),
        "cancelledAt": sales["cancelled_at"][numbers].tolist(),
        "revenue": rounded(charges["revenue"]),
        "connection": rounded(charges["connection"]) if has_tariff else None,
        "why": [list(explained(why[number]).values()) if number in why else None for number in listed],
    }


def _advised(run: Run) -> dict[Any, float]:
    if run.advice is None:
        return {}
    panel = run.advice if isinstance(run.advice, list) else [run.advice]
    pieces = [piece if isinstance(piece, Forecast | Result) else dict(piece) for piece in panel]
    return advised_by(run.instance, pieces)


def _advice(run: Run, advised: dict[Any, float], bought: list[Any], are_edges: bool) -> dict[str, Any] | None:
    """Return which purchases were advised, and the metres or the number of all that was."""
    if run.advice is None:
        return None
    identity = problem_of(run.instance).things.identity
    labels = [label for label, value in advised.items() if value >= ADVISED]
    metres = names_and_metres(run.instance, labels, are_edges)["metres"]
    known = set(map(identity, labels))
    return {
        "followed": [int(identity(label) in known) for label in bought],
        "inAll": len(labels) if metres is None else sum(metres),
        "costWithout": run.unadvised,
        "arePremises": run.advice is run.instance.premises,
    }


def _purchases(run: Run, sales: Array | None) -> tuple[list[Any], bool, dict[str, Any]]:
    """Return the labels of what was bought, whether they are edges, and their columns for the page."""
    columns = purchase_columns(run.result)
    are_edges = "label" not in columns
    parts = [columns[part] for part in ("tree", "source", "target") if part in columns]
    labels = list(zip(*parts, strict=True)) if are_edges else columns["label"]

    causes = columns.get("request")
    last = run.result.requests
    at = [last] * len(labels)
    if causes is not None and sales is not None:
        at = [last if cause is None else int(sales["step"][cause]) for cause in causes]
    own: dict[str, Any] = {
        "amount": rounded(columns.get("cost", columns.get("value"))),
        "request": causes,
        "at": at,
    }
    own["amountIs"] = "Cost" if "cost" in columns else "Value"
    return labels, are_edges, names_and_metres(run.instance, labels, are_edges) | own


def _has_groups(instance: Instance) -> bool:
    """Say whether some request may be served at any of several nodes."""
    is_a_tree = problem_of(instance).things.are_lines and instance.root is not None
    return is_a_tree and any(len(group) > 1 for group in instance.requests)


def replay_of(run: Run) -> dict[str, Any]:
    steps = _steps(run.result)
    sales = _sales(run)
    advised = _advised(run)
    labels, are_edges, bought = _purchases(run, sales)
    drawn = map_of(run.instance, run.result, labels, advised)
    replay = {
        "requests": run.result.requests,
        "steps": steps.tolist(),
        "cost": rounded(_costs(run, steps)),
        "greedy": _greedy_costs(run, steps),
        "bounds": run.bounds,
        "declined": len(getattr(run.result, "declined", [])),
        "hasGroups": _has_groups(run.instance),
        "bought": bought,
        "advice": _advice(run, advised, labels, are_edges),
        "map": drawn,
    }
    if sales is None:
        return replay
    shown = np.union1d(steps[1:] - 1, np.array(drawn["dotRequests"] if drawn else [], np.int64))
    return replay | {"soFar": _so_far(sales, steps, run.instance), "orders": _orders(run, sales, shown)}

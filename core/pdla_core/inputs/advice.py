"""Turn advice, in any of the forms users give it, into one column for each adviser."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.expected import Expectation
from pdla_core.errors import InputError
from pdla_core.results import Result

from .checks import amounts, frozen, is_number, show, vector
from .forecast import ExpectedDemand, Forecast, ForecastPlan, LearntAdvice
from .frames import is_frame, is_networkx, is_series, keyed_or_listed
from .labels import Labels

TOLERANCE = 1e-6  # LP solvers return values this far outside their bounds.
PACKAGES = ("pdla_core", "pdla_graphs", "pdla_learn", "pdla_cli", "setcover_pdla", "steiner_pdla")


class Advice(NamedTuple):
    values: Array  # variables × advisers
    unmatched: list[dict[Any, float]]  # for each adviser, its advice on labels that the instance lacks
    expected: list[Expectation | None]  # for each adviser, what it expects if it is a forecast
    demands: list[ExpectedDemand | None]  # and the requests that it expects


class ForecastModel(NamedTuple):
    """How one problem reads forecasts. `plan_for` is given the plan if that has been made already."""

    problem: str
    plan_for: Callable[[Forecast, Array | None], ForecastPlan]


def read_advice(
    advice: Any,
    labels: Labels,
    upper: Array | float,
    model: ForecastModel | None = None,
    labels_may_come: bool = False,
) -> Advice:
    """Validate advice and place it by label. A list of pieces of advice is a panel of advisers.

    Advice that names nothing in the instance gets a warning, unless the instance may still gain labels.
    """
    if is_frame(advice) and advice.shape[1] > 1:
        advice = labels.from_frame(advice)
    panel = [] if advice is None else list(advice) if _is_panel(advice, labels) else [advice]
    found = Advice(np.zeros((len(labels), len(panel))), [], [], [])
    for k, piece in enumerate(panel):
        what = name_of_adviser(k, len(panel))
        planned = None
        if isinstance(piece, Forecast):
            planned = _planned(piece, None, model, what := what.replace("advice", "forecast"))
            plan = planned.plan
            unmatched = dict.fromkeys(planned.strangers, 0.0)
            names_something = planned.known
        else:
            plan, unmatched, names_something = _read_one(piece, labels, upper, what)
            if isinstance(piece, LearntAdvice) and model and model.problem == piece.problem:
                planned = _planned(piece.forecast, plan, model, f"the forecast in {what}")
        if unmatched and len(labels) and not (names_something or labels_may_come):
            warn_of_strangers(what, next(iter(unmatched)))
        found.values[:, k] = plan
        found.unmatched.append(unmatched)
        found.expected.append(planned.expectation if planned and planned.expectation.requests else None)
        found.demands.append(planned.demand if planned and len(planned.demand.expected) else None)
    return found


def _planned(forecast: Forecast, plan: Array | None, model: ForecastModel | None, what: str) -> ForecastPlan:
    if model is None:
        raise InputError(
            "only set cover, vertex cover, group Steiner and facility location take a Forecast; "
            "pass a solution for the expected requests instead"
        )
    try:
        return model.plan_for(forecast, plan)
    except InputError as error:
        raise InputError(
            str(error) if str(error).startswith("the forecast") else f"{what}: {error}"
        ) from None


def name_of_adviser(k: int, count: int) -> str:
    return f"adviser {k}'s advice" if count > 1 else "the advice"


def warn_of_strangers(what: str, first: Any) -> None:
    warn(f"no label in {what} is in the instance (the first is {show(first)}), so it has no effect")


def _is_panel(advice: Any, labels: Labels) -> bool:
    if isinstance(advice, np.ndarray):
        return advice.ndim == 2 and advice.shape[1] > 1 and _listed(advice, labels) is None
    kinds = Mapping | Set | Result | Forecast | list | np.ndarray
    return (
        isinstance(advice, list | tuple)
        and len(advice) > 0
        and all(isinstance(a, kinds) or is_series(a) or is_networkx(a) for a in advice)
        and _listed(advice, labels) is None
    )


def _listed(advice: Any, labels: Labels) -> dict[Any, Any] | None:
    """Lists that spell labels, or labels with their values, as JSON leaves them. None for advisers."""
    if not len(advice) or not all(isinstance(e, list | np.ndarray) and 2 <= len(e) <= 3 for e in advice):
        return None
    entries = [frozen(entry.tolist() if isinstance(entry, np.ndarray) else entry) for entry in advice]
    if any(labels.find(entry) is not None for entry in entries):
        if all(len(e) == labels.vector_length and all(is_number(v) and v <= 1 for v in e) for e in entries):
            warn(
                f"the advice {show(advice)} is taken as a vector for each adviser; to list labels, pass a set"
            )
            return None
        return _as_labels(entries, labels)
    if all(len(e) == 2 and _is_label(e[0]) and is_number(e[1]) for e in entries):
        return dict(entries)
    return None


def _as_labels(entries: Any, labels: Labels) -> dict[Any, Any]:
    """Tuples are labels, unless they plainly pair a label with its value."""
    if not all(isinstance(e, tuple) and len(e) > 1 and is_number(e[-1]) for e in entries):
        return dict.fromkeys(
            (e[:2] if isinstance(e, tuple) and e[2:] and isinstance(e[-1], dict) else e for e in entries), 1.0
        )
    valued = {e[0] if len(e) == 2 else e[:-1]: e[-1] for e in entries}
    if not any(labels.find(e) is not None for e in entries):
        return valued if any(labels.find(key) is not None for key in valued) else dict.fromkeys(entries, 1.0)
    values = list(valued.values())
    fractions = all(isinstance(v, float) and v <= 1 for v in values) and min(values) < 1
    if fractions and all(labels.find(key) is not None for key in valued):
        raise InputError(
            f"in the advice, {show(next(iter(entries)))} may end in a value, or in the edge's cost; "
            "pass a dict from edge to value, or a set of pairs"
        )
    return dict.fromkeys(entries, 1.0)


def _read_one(
    advice: Any, labels: Labels, upper: Array | float, what: str
) -> tuple[Array, dict[Any, float], bool]:
    """Return its values, those on labels that the instance lacks, and whether it has any other label."""
    if is_series(advice) and advice.dtype.kind == "O" and all(map(_is_label, advice)):
        advice = set(advice)
    advice = keyed_or_listed(advice, what, labels)
    if isinstance(advice, Result):
        advice = advice.as_advice()
    elif is_networkx(advice):
        advice = dict.fromkeys(advice.edges() if labels.OF_EDGES else advice, 1.0)
    elif isinstance(advice, Set) or (isinstance(advice, list | tuple) and all(map(_is_label, advice))):
        advice = _as_labels(advice, labels)
    elif isinstance(advice, list | tuple) or (isinstance(advice, np.ndarray) and advice.ndim == 2):
        advice = _listed(advice, labels) or advice

    unmatched: dict[Any, float] = {}
    names_something = True
    if isinstance(advice, Mapping):
        keys = list(advice)
        given = _values(list(advice.values()), lambda i: f"{what} for {show(keys[i])}")
        column = np.zeros(len(labels))
        found = labels.find_each(keys)
        np.maximum.at(column, found[found >= 0], given[found >= 0])
        unmatched = {keys[i]: given[i].item() for i in np.flatnonzero(found < 0)}
        for key, value in unmatched.items():
            if isinstance(upper, float) and value > upper + TOLERANCE:
                raise InputError(f"{what} for {show(key)} is {value:g}, above its upper bound {upper:g}")
        names_something = len(unmatched) < len(keys)
    else:
        entries = vector(advice, what)
        if len(entries) != labels.vector_length:
            raise InputError(
                f"{what} has {len(entries)} entries, but {labels.vector_length} are needed; "
                "to name labels, pass a set or a dict"
            )
        column = labels.from_vector(_values(entries, lambda i: f"entry {i} of {what}"))

    above = column > upper * (1 + TOLERANCE) + 1e-9
    if above.any():
        j = int(above.argmax())
        bound = np.broadcast_to(upper, column.shape)[j]
        raise InputError(
            f"{what} for {show(labels.name(j))} is {column[j]:g}, above its upper bound {bound:g}"
        )
    return np.minimum(column, upper), unmatched, names_something


def _is_label(entry: Any) -> bool:
    return isinstance(entry, str | tuple)


def _values(entries: Any, name: Any) -> Array:
    """Read advice values, taking a solver's −1e-12 as 0."""
    if isinstance(entries, np.ndarray) and entries.dtype.kind == "f":
        entries = np.where((entries < 0) & (entries > -1e-9), 0.0, entries)
    else:
        entries = [0.0 if isinstance(v, float) and -1e-9 < v < 0 else v for v in entries]
    values = amounts(entries, name)
    values[values < 1e-100] = 0.0
    return values


def warn(message: str) -> None:
    """Warn at the first caller outside this library, so that each of the user's calls is reported."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in PACKAGES:
        level += 1
        frame = frame.f_back
    warnings.warn(message, stacklevel=level)

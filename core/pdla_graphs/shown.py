"""What a plot shows of a run: from a result, from a plain list of things, or from one step of a trace."""

from typing import Any, NamedTuple

import numpy as np

from pdla_core.arrays import Array
from pdla_core.errors import InputError
from pdla_core.inputs.advice import ForecastModel, read_advice
from pdla_core.inputs.checks import each, show
from pdla_core.inputs.frames import is_networkx
from pdla_core.inputs.labels import Labels
from pdla_core.results import Selection


class Shown(NamedTuple):
    """The arrays have a value from 0 to 1 for each thing."""

    advised: Array
    parts: Array  # the fractions, if they are to be drawn
    chosen: Array
    declined: list[int]
    title: str
    cuts: tuple[Array, ...] = ()  # of a step: the things in each row that the engine covered

    def titled(self, given: str | None) -> str:
        """Return the title that the user gave, or else the usual one."""
        return self.title if given is None else given


def values_of(source: Any, labels: Labels, model: ForecastModel | None = None) -> Array:
    """Return advice or a result as a value for each label. Of several advisers, the largest value counts."""
    return read_advice(source, labels, 1.0, model).values.max(axis=1, initial=0.0)


def shown(
    labels: Labels,
    result: Any,
    advice: Any,
    fractional: bool,
    model: ForecastModel | None = None,
    step: int | None = None,
) -> Shown:
    """Return what to draw. A forecast is drawn as its plan."""
    advised = values_of(advice, labels, model)
    nothing = np.zeros(len(labels))
    if step is not None:
        return _at_step(labels, result, step, advised)
    if result is None:
        return Shown(advised, nothing, nothing, [], "")
    if not isinstance(result, Selection):
        return Shown(advised, nothing, _flags(labels, result), [], "")
    parts = values_of(result.fractional, labels) if fractional or not result.integral else nothing
    title = f"cost {result.cost:,.6g}, lower bound {result.lower_bound:,.6g}"
    return Shown(advised, parts, values_of(set(result.chosen), labels), result.declined, title)


def _flags(labels: Labels, things: Any) -> Array:
    """Flag the things that a list or a networkx graph holds. One that is unknown is an error."""
    if is_networkx(things):
        things = things.edges() if labels.OF_EDGES else things.nodes()
    listed = [thing.tolist() if isinstance(thing, np.ndarray) else thing for thing in each(things, "result")]
    flags = np.zeros(len(labels))
    flags[labels.find_all(listed, "result", "edge" if labels.OF_EDGES else "label")] = 1.0
    return flags


def _at_step(labels: Labels, result: Any, step: int, advised: Array) -> Shown:
    """Return the solution as it stood after one request, with that request's rows."""
    trace = getattr(result, "trace", None)
    if trace is None:
        raise InputError("step needs a result that has a trace; solve with trace=True")
    if not isinstance(step, int | np.integer) or not 0 <= step < len(trace):
        raise InputError(f"step is {show(step)}, but the trace has {len(trace)} requests, counted from 0")

    parts = np.zeros(len(labels))
    for earlier in trace[: step + 1]:
        parts += values_of(earlier.raised, labels)
    chosen = _flags(labels, [thing for earlier in trace[: step + 1] for thing in earlier.bought])
    found = (labels.find_each(row) for row in trace[step].rows)
    cuts = tuple(row[row >= 0] for row in found)  # The variable that declines is nothing to draw.
    declined = [step] if trace[step].declined else []
    title = f"request {step}: cost so far {trace[step].cost:,.6g}"
    return Shown(advised, np.minimum(parts, 1.0), chosen, declined, title, cuts)

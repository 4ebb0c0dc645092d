"""MPS and LP files that are covering problems. Rows arrive in the file's order."""

import re
from math import inf
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core.inputs.checks import show
from pdla_core.offline.deadline import Deadline
from pdla_core.offline.process import JobFailed, run
from pdla_datasets.instance import Instance
from pdla_datasets.text.source import Source

from . import model_job
from .draft import set_cover

UNFIT = "so the model is not a covering problem"
Model = dict[str, Any]


def _read(source: Source, suffix: str) -> Model:
    end = "ENDATA" if suffix == "mps" else "End"
    if not re.search(rf"(?<!\S){end}(?!\S)", source.text, re.IGNORECASE):
        source.fail(source.last_line, f"the file ends without {end}; is it cut short?")
    text = source.text
    if suffix == "mps" and re.search(r"^\*SENSE:Maximize", text, re.MULTILINE) and "OBJSENSE" not in text:
        text = text.replace("\nROWS", "\nOBJSENSE\n MAX\nROWS", 1)  # PuLP gives the sense only in a comment.
    try:
        model = run(model_job.read, Deadline(None), text=text, suffix=suffix)
    except JobFailed as failure:
        model = {"failed": True, "complaints": [str(failure)]}
    lost = [
        line for line in model["complaints"] if re.search("ignor|duplicate|same name", line, re.IGNORECASE)
    ]
    if model["failed"] or lost or not len(model["col_cost"]):
        cause = " ".join((lost or model["complaints"] or ["it has no variables"])[0].split())
        source.fail(None, f"this is not a valid {suffix.upper()} file: {cause[:150]}")
    return model


def _rows(source: Source, model: Model) -> list[dict[Any, float]]:
    """Return each row over its demand.

    A row that bounds one variable from above lowers `col_upper` instead.
    """
    names = model["col_names"]
    low = model["row_lower"]
    high = model["row_upper"]
    matrix = sparse.csc_array(model["columns"], shape=(len(low), len(names))).tocsr()
    rows = []
    idle = 0
    for i in range(len(low)):
        entries = slice(*matrix.indptr[i : i + 2])
        columns = matrix.indices[entries]
        coefs = matrix.data[entries]
        least = low[i]
        most = high[i]
        if len(coefs) and (coefs < 0).all():
            coefs, least, most = -coefs, -most, -least
        place = f"row {show(model['row_names'][i]) if i < len(model['row_names']) else i + 1}"
        if len(coefs) == 1 and 0 <= most < inf:
            model["col_upper"][columns[0]] = min(model["col_upper"][columns[0]], most / coefs[0])
            most = inf
        if most < inf and (len(coefs) or most < 0):
            kind = "an equation" if least == most else "a limit from above"
            source.fail(place, f"this is {kind}, {UNFIT}")
        if (coefs < 0).any() and least > -inf:
            name = show(names[columns[coefs.argmin()]])
            source.fail(place, f"{name} has a negative coefficient, {UNFIT}")
        if least > 0 and not coefs @ model["col_upper"][columns] >= least * (1 - 1e-10):
            source.fail(place, "this row cannot be met within the variables' bounds")
        if least > 0:
            rows.append(
                {names[j]: a for j, a in zip(columns.tolist(), (coefs / least).tolist(), strict=True)}
            )
        idle += least <= 0
    if idle:
        source.notes.append(f"{idle} rows demand nothing, and are not requests")
    return rows


def read_model(source: Source, suffix: str) -> Instance:
    model = _read(source, suffix)
    rows = _rows(source, model)
    names = model["col_names"]
    kinds = np.array(model["kinds"] or ["kContinuous"])
    costs = (-model["col_cost"] if model["maximise"] else model["col_cost"]) + 0.0
    whole = np.broadcast_to(kinds == "kInteger", costs.shape)
    for wrong, cause in (
        (~(costs >= 0) | (costs == inf), "is rewarded, not charged a finite cost"),
        (model["col_lower"] < 0, "may be negative"),
        (model["col_lower"] > model["col_upper"], "has bounds that cross"),
        (np.char.startswith(kinds, "kSemi"), "is semi-continuous"),
    ):
        if wrong.any():
            source.fail(
                f"variable {show(names[wrong.argmax()])}",
                f"it {cause}, {UNFIT}",
            )
    if model["quadratic"]:
        source.fail("the objective", f"it is quadratic, {UNFIT}")
    if model["offset"]:
        source.notes.append(f"costs leave out the objective's constant, {model['offset']:g}")
    rows[:0] = [
        {name: 1 / low} for name, low in zip(names, model["col_lower"].tolist(), strict=True) if low > 0
    ]
    prices = dict(zip(names, costs.tolist(), strict=True))
    upper = dict(zip(names, model["col_upper"].tolist(), strict=True))
    if whole.any() and not source.options.relax:
        if not whole.all() or any(a < 1 for row in rows for a in row.values()):
            source.ask(
                f"variable {show(names[whole.argmax()])}",
                "it is whole, and of such models only set cover is solved; pass --relax to allow fractions",
            )
        source.notes.append("read the model as set cover: its variables are whole, and any one meets a row")
        return set_cover(prices, [[name for name in row if upper[name] >= 1] for row in rows])
    return Instance("covering_lp", rows, costs=prices, upper=upper if min(upper.values()) < inf else None)

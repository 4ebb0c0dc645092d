"""What is built, penalties and times: from a number, a file of labels, or a column that was set aside."""

from math import inf, isnan
from typing import Any

import numpy as np

from pdla_core.inputs.built import gone_note
from pdla_core.inputs.checks import is_number, show
from pdla_core.inputs.terms import read_terms
from pdla_datasets.instance import Instance, count_of, part_of, problem_of, variable_matcher
from pdla_datasets.problems.things import held
from pdla_datasets.reading import is_name
from pdla_datasets.tables.table import Table
from pdla_datasets.text.amounts import read_amounts
from pdla_datasets.text.dates import read_times
from pdla_datasets.text.json_text import as_json
from pdla_datasets.text.origin import Origin
from pdla_datasets.text.source import Source
from pdla_datasets.text.time_columns import AUTO, joined, time_roles
from pdla_graphs.columns import truth_of
from pdla_graphs.names import compact

from .entries import json_entries, table_entries, unwrapped

FLAG_COLUMNS = ("built", "existing", "exists", "value")


def _flag(source: Origin, place: Any, cell: Any) -> bool:
    if (flag := truth_of(cell)) is None:
        source.fail(place, f"{show(cell)} does not say whether this is built; write yes or no, or 1 or 0")
    return flag


def _labels(source: Origin, instance: Instance, written: list[tuple[Any, Any]]) -> list[Any]:
    matcher = variable_matcher(instance)
    written = [(place, part) for place, label in written for part, _ in matcher.parts(label)]
    for place, label in written:
        if matcher.find(label) is None:
            source.fail(place, f"{show(label)} is given as built, but is nothing that can be bought here")
    return list(dict.fromkeys(matcher.find(label) for _, label in written))


def read_built(source: Source, instance: Instance) -> list[Any]:
    """Return a list of labels or edges, perhaps with a column of flags; or a saved result."""
    arity = len(problem_of(instance).things.parts)
    data = as_json(source)
    if data is None:
        table = Table(source, variable_matcher(instance).has)
        if named := [name for name in table.header if compact(name) in FLAG_COLUMNS]:
            table.set_aside({"built": named[0]})
        entries = table_entries(table, arity)
        flags = source.aside.get("built", {})
        entries = [entry._replace(value=flags.get(entry.place)) for entry in entries]
    else:
        entries = json_entries(
            source, unwrapped(unwrapped(unwrapped(data, "advice"), "chosen"), "built"), arity
        )
        if isinstance(data, dict) and isinstance(earlier := data.get("built_before"), list):
            entries += json_entries(source, earlier, arity)
    kept = [(place, label) for place, label, flag in entries if flag is None or _flag(source, place, flag)]
    if isinstance(data, dict) and "chosen" in data:
        kept = _still_there(instance, kept)
    return _labels(source, instance, kept)


def _still_there(instance: Instance, written: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Pass over what a saved result built and the network has since lost, and count it in a note."""
    matcher = variable_matcher(instance)
    kept: list[tuple[Any, Any]] = []
    gone: list[tuple[Any, Any]] = []
    for place, label in written:
        is_known = all(matcher.find(part) is not None for part, _ in matcher.parts(label))
        (kept if is_known else gone).append((place, label))
    if gone:
        instance.notes.append(gone_note(len(gone), len(written), gone[0][1]))
    return kept


def _holder(sources: list[Origin], role: str, name: str, part: str, flag: str | None = None) -> Origin:
    """Return the file that has this column, on rows that each stand for a `request` or a `label`."""
    found = [source for source in sources if role in source.aside]
    flag = flag or f"--{role}"
    if not found and role == "time":
        wanted = "holds dates" if name == AUTO else f"is named {show(name)}"
        sources[-1].fail(None, f"no column {wanted}; name the requests' times with --time")
    if not found:
        hint = {"built": "no file", "deadline": "no length of time"}.get(role, "no number")
        likely = [
            source for source in sources if source.role.split()[:1] in (["points"], ["pairs"], ["groups"])
        ]
        holder = likely[0] if likely and part == "request" else sources[0]
        holder.fail(None, f"{flag} is {show(name)}, which is {hint}, and no column or attribute here")
    for source in found[::-1]:
        if any(getattr(row, part) is not None for row in source.rows_read):
            return source
    found[0].fail(None, f"the rows with {show(name)} do not stand for {part}s, so {flag} cannot use it")


def built_column(sources: list[Origin], instance: Instance, name: str) -> list[Any]:
    source = _holder(sources, "built", name, "label")
    cells = source.aside["built"]
    rows = [
        row for row in source.rows_read if row.place in cells and _flag(source, row.place, cells[row.place])
    ]
    return _labels(source, instance, [(row.place, row.label) for row in rows])


def by_request(
    sources: list[Origin], instance: Instance, role: str, name: str, flag: str | None = None
) -> tuple[Origin, list[Any]]:
    """Return the file with this column, and each cell of it after its place and its request's number."""
    source = _holder(sources, role, name, "request", flag)
    cells = source.aside[role]
    rows = [row for row in source.rows_read if row.place in cells]
    numbers = problem_of(instance).requests.numbers_of(instance, [row.request for row in rows])
    if numbers is None:
        source.fail(None, f"the rows with {show(name)} do not stand for requests; put it beside the groups")
    return source, [(row.place, number, cells[row.place]) for row, number in zip(rows, numbers, strict=True)]


def amounts_of(
    sources: list[Origin], instance: Instance, role: str, given: Any, flag: str | None = None
) -> Any:
    """Return one number, or one for each request. A blank is no penalty, or once."""
    if not is_name(given):
        amount = getattr(read_terms({role: float(given) if isinstance(given, str) else given}), role)
        return amount if is_number(amount) else amount.tolist()
    source, cells = by_request(sources, instance, role, given, flag)
    found: dict[int, float] = {}
    values = read_amounts(source, lambda i: cells[i][0], [cell for *_, cell in cells], f"the {given}", True)
    for (place, number, cell), value in zip(cells, values.tolist(), strict=True):
        if not isnan(value):
            if role == "times" and not (1 <= value < inf and value.is_integer()):
                source.fail(place, f"the {given} is {show(cell)}; it must be a whole number, at least 1")
            if found.setdefault(number, value) != value:
                source.fail(place, f"this request already has the {given} {found[number]:g}")
    return [
        found.get(i, inf if role == "penalty" else 1) for i in range(count_of(held(instance, "requests")))
    ]


def dated(sources: list[Origin], instance: Instance, name: str, day_first: bool | None) -> Instance:
    """In order of time. A request that came at several times is there for each."""
    source, cells = by_request(sources, instance, "time", name)
    names = source.time_names or [name]
    places = [place for place, *_ in cells]
    columns = [[source.aside[role][place] for place in places] for role in time_roles(source, names)]
    texts = joined(names, [["" if cell is None else str(cell) for cell in column] for column in columns])
    first_places: dict[tuple[int, str], Any] = {}
    for (place, number, _), text in zip(cells, texts, strict=True):
        first_places.setdefault((number, text), place)
    numbers, texts = map(list, zip(*first_places, strict=True)) if cells else ([], [])
    times = read_times(source, texts, list(first_places.values()).__getitem__, day_first, names[0], True)
    source.notes.append(f"the requests arrive in the order of {' and '.join(map(show, names))}, {times.form}")
    instance = part_of(instance, np.array(numbers, np.int64)[times.order])
    assert times.dates is not None
    instance.dates = times.dates[times.order]
    instance.utc_offsets = None if times.offsets is None else times.offsets[times.order]
    return instance

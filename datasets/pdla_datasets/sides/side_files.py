"""Costs, positions and arrival order from files of their own."""

import re
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_datasets.instance import Instance, problem_of, variable_matcher
from pdla_datasets.problems.matching import EdgeMatcher, Matcher, node_matcher
from pdla_datasets.problems.things import held
from pdla_datasets.tables.table import Table
from pdla_datasets.text.source import Source, label_of
from pdla_graphs.array_graph import ArrayGraph
from pdla_graphs.axes import axis_columns
from pdla_graphs.columns import value_of

from .entries import read_entries


def read_costs(source: Source, instance: Instance, labels: Any, own: dict[Any, float]) -> dict[Any, float]:
    """Return a cost for each label. A bare list of numbers follows `labels`, which is the main file's order.

    Labels that are left out keep their `own` costs, unless some that are given are unknown, and so misspelt.
    """
    matcher = variable_matcher(instance)
    arity = len(problem_of(instance).things.parts)
    entries = read_entries(source, matcher.has, "costs", arity, "cost", "value")
    if all(entry.value is None for entry in entries):
        if len(entries) != len(labels):
            source.fail(
                None, f"expected labels with costs, or {len(labels)} bare costs; found {len(entries)} rows"
            )
        entries = [
            entry._replace(label=label, value=entry.label)
            for entry, label in zip(entries, labels, strict=True)
        ]
    costs: dict[Any, float] = {}
    unknown = []
    parts = ((place, value, *part) for place, label, value in entries for part in matcher.parts(label))
    for place, value, written, share in parts:
        cost = share * source.amount(place, value, f"the cost of {show(written)}")
        if (label := matcher.find(written)) is None:
            unknown.append(written)
        elif costs.setdefault(label, cost) != cost:
            source.fail(place, f"{show(written)} already has the cost {costs[label]:g}")
    missing = [label for label in instance.labels if label not in costs]
    if lacking := [label for label in missing if unknown or label not in own]:
        hint = f"; the file has {show(unknown[0])}, which the instance lacks" if unknown else ""
        source.fail(None, f"no cost is given for {show(lacking[0])} ({len(lacking)} missing in all){hint}")
    if missing:
        source.notes.append(
            f"{source.path.name} changes {len(costs)} costs, and {len(missing)} stay as they are"
        )
    if unknown:
        source.notes.append(f"ignored {len(unknown)} costs of unknown labels, such as {show(unknown[0])}")
    return own | costs


def read_order(source: Source, instance: Instance) -> list[int]:
    """Return the requests' new order.

    The file lists the edges themselves, or the numbers of elements or groups.
    """
    requests = instance.requests
    form = problem_of(instance).requests
    entries = read_entries(source, form.is_a_name(instance), "order", form.parts)
    if entries and isinstance(entries[0].label, tuple):
        edges = EdgeMatcher(held(instance, "graph"))
        number = {frozenset(edge): i for i, edge in enumerate(requests)}
        found = [number.get(frozenset(edges.find(entry.label) or ())) for entry in entries]
    else:
        first = 0 if any(label_of(entry.label) == 0 for entry in entries) else 1
        numbers = Matcher(range(first, first + len(requests)))
        found = [None if (i := numbers.find(entry.label)) is None else i - first for entry in entries]
    if None in found:
        entry = entries[found.index(None)]
        source.fail(entry.place, f"{show(entry.label)} is not one of the instance's {len(requests)} requests")
    order = [i for i in dict.fromkeys(found) if i is not None]
    if len(order) < len(requests):
        absent = min(set(range(len(requests))) - set(order))
        source.fail(
            None,
            f"the order lists {len(order)} of {len(requests)} requests; {show(requests[absent])} is missing",
        )
    return order


def read_positions(source: Source, graph: ArrayGraph) -> tuple[Array, bool]:
    """Return a table of a label, x and y, and whether they are named as degrees.

    Latitude may then come first.
    """
    source.text = re.sub(r";[ \t]*+$", "", source.text, flags=re.MULTILINE)  # TNTP ends its rows so.
    nodes = node_matcher(graph)
    place = {v: j for j, v in enumerate(graph)}
    table = Table(source, nodes.has)
    points = np.full((len(graph), 2), np.nan)
    if not table.sample or table.width < 3:
        source.fail(1, "expected a node, its x and its y on each row")
    named = axis_columns(table.header)
    axes = (1, 2) if named is None else (named.x, named.y)
    key = table.column("label") or next(k for k in range(table.width) if k not in axes)
    for lines, columns in table.blocks():
        for line, label, *cells in zip(lines, *(columns[k] for k in (key, *axes)), strict=True):
            if None in (point := list(map(value_of, cells))) and any(cells):
                source.fail(line, f"the position {show(cells)} is not two numbers")
            if (node := nodes.find(label)) is not None:
                points[place[node]] = point
    return points, named is not None and named.in_degrees

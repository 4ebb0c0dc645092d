"""Costs, groups and arrival order from files of their own."""

import re
from typing import Any

from pdla_core.inputs.checks import show
from pdla_datasets.instance import Instance
from pdla_datasets.text.source import Source, label_of
from pdla_datasets.text.tables import Table

from .entries import as_json, read_entries, unwrapped
from .matching import EdgeMatcher, Matcher, variable_matcher


def read_costs(source: Source, instance: Instance, labels: list[Any]) -> dict[Any, float]:
    """A cost for each label. A bare list of numbers follows `labels`, which is the main file's order."""
    entries = read_entries(source, "costs", 2 if instance.problem == "group_steiner" else 1, "cost", "value")
    matcher = variable_matcher(instance)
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
    for place, written, value in entries:
        cost = source.amount(place, value, f"the cost of {show(written)}")
        if (label := matcher.find(written)) is None:
            unknown.append(written)
        elif costs.setdefault(label, cost) != cost:
            source.fail(place, f"{show(written)} already has the cost {costs[label]:g}")
    if missing := [label for label in instance.labels if label not in costs]:
        hint = f"; the file has {show(unknown[0])}, which the instance lacks" if unknown else ""
        source.fail(None, f"no cost is given for {show(missing[0])} ({len(missing)} missing in all){hint}")
    if unknown:
        source.notes.append(f"ignored {len(unknown)} costs of unknown labels, such as {show(unknown[0])}")
    return costs


def read_groups(source: Source, nodes: Matcher) -> tuple[list[list[Any]], Any]:
    """The groups, and the root if the file names one."""
    data, root = as_json(source), None
    if data is None:
        written = _table_groups(Table(source, lambda cell: nodes.find(cell) is not None), nodes)
    else:
        if isinstance(data, dict) and (inner := unwrapped(data, "groups")) is not data:
            data, root = inner, data.get("root")
        named = data.items() if isinstance(data, dict) else enumerate(data, 1)
        written = [[(f"group {key}", v) for v in (g if isinstance(g, list) else [g])] for key, g in named]
    if not written or [] in written:
        source.fail(None, f"group {written.index([]) + 1} is empty" if written else "the file has no groups")
    for place, member in (item for group in written for item in group):
        if nodes.find(member) is None:
            source.fail(place, f"the graph has no vertex {show(member)}")
    return [[nodes.find(member) for _, member in group] for group in written], root


def _table_groups(table: Table, nodes: Matcher) -> list[list[tuple[Any, Any]]]:
    """One group on each row; or, under a `group` heading, the rows that share a name."""
    key, member = table.column("group"), table.column("label")
    groups: dict[Any, list[tuple[Any, Any]]] = {}
    for line, cells in table.rows:
        name: Any = line
        if key is not None and len(table.header) > 1:
            if key >= len(cells) or not cells[key]:
                table.source.fail(line, "the group's name is missing")
            name = label_of(cells[key])
            only = member is not None and len(table.header) > 2 and not re.search(r"\d", table.header[member])
            cells = (
                cells[member : member + 1] if member is not None and only else cells[:key] + cells[key + 1 :]
            )
        words = [[cell] if nodes.find(cell) is not None else re.split(r"[\s,;|]+", cell) for cell in cells]
        for cell, parts in zip(cells, words, strict=True):
            known = all(nodes.find(part) is not None for part in parts)
            groups.setdefault(name, []).extend((line, part) for part in (parts if known else [cell]) if part)
        if not any(cells):
            table.source.fail(line, f"group {show(name)} has no member on this row")
    return list(groups.values())


def read_order(source: Source, instance: Instance) -> list[Any]:
    """The requests in their new order: the edges themselves, or the numbers of elements or groups."""
    requests = instance.requests
    entries = read_entries(source, "order", 2 if instance.problem == "vertex_cover" else 1)
    if entries and isinstance(entries[0].label, tuple):
        edges, number = EdgeMatcher(instance.graph), {frozenset(edge): i for i, edge in enumerate(requests)}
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
    return [requests[i] for i in order]

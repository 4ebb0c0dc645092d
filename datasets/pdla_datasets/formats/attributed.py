"""What the formats share whose nodes and edges carry named attributes."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from re import search
from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import LARGEST, SMALLEST, show
from pdla_datasets.text.origin import RowRead
from pdla_datasets.text.source import Source
from pdla_datasets.text.time_columns import AUTO, companions, time_columns, time_roles
from pdla_graphs.columns import Doubt, find_cost, find_node_cost, sample_of

from .draft import GraphDraft
from .edge_lists import COST_FLAGS, cost_doubt

Columns = dict[Any, Any]  # for each attribute, its values


@contextmanager
def parsing(source: Source, name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # networkx raises nearly every built-in error on one damaged file or another.
        line = search(r"(?:at \(|line )(\d{1,9})", str(error))
        at = min(int(line[1]), source.last_line) if line else None
        source.fail(at, f"this is not valid {name}: {' '.join(str(error).split())[:150]}")


def refuse_entities(source: Source) -> None:
    if (entity := source.text.find("<!ENTITY")) >= 0:
        source.fail(source.line_at(entity), "XML entities are not supported")


def check_spread(source: Source, attributes: int, items: int) -> None:
    if attributes * items > 10**6 + len(source.text):
        source.fail(
            None, f"{attributes:,} attributes on {items:,} items are over the limit for a file of this size"
        )


def by_attribute(source: Source, records: list[dict[Any, Any]]) -> Columns:
    names = dict.fromkeys(name for record in records for name in record)
    check_spread(source, len(names), len(records))
    return {name: [record.get(name) for record in records] for name in names}


def made_distinct(source: Source, names: dict[Any, Any]) -> list[Any]:
    """Return the labels of the nodes, given by their ids. One that is shared gets the id added."""
    uses = Counter(names.values())
    if shared := [v for v, name in names.items() if uses[name] > 1]:
        names = names | {v: f"{names[v]}#{v}" for v in shared}
        source.notes.append(
            f"{len(shared)} nodes share labels, and got their ids added: {show(names[shared[0]])}"
        )
    return list(names.values())


def linked(source: Source, ids: Iterable[Any], links: Iterable[tuple[Any, Any]]) -> Array:
    index = {v: j for j, v in enumerate(ids)}
    try:
        return np.fromiter((index[v] for link in links for v in link), np.int64).reshape(-1, 2)
    except KeyError as error:
        source.fail(None, f"an edge names the node {show(error.args[0])}, which the file does not declare")


def _amounts(source: Source, values: list[Any], name: Any, place: Callable[[int], str]) -> Array:
    if set(map(type, values)) == {float}:
        found = np.array(values)
        if ((found == 0) | ((found >= SMALLEST) & (found <= LARGEST))).all():
            return found + 0.0
    for i, value in enumerate(values):
        if not (
            type(value) is str and value.isascii() and len(value) < 50 and value.replace(".", "", 1).isdigit()
        ):
            source.amount(place(i), value.strip() if isinstance(value, str) else value, f"its {name}")
    return np.array(list(map(float, values)))


def _costs(
    source: Source, columns: Columns, find: Callable[[Columns], Any], place: Callable[[int], str]
) -> tuple[Array | None, InputError | None]:
    """Return the costs, or why they are in doubt."""
    weight = source.options.weight
    names = {str(name).lower(): name for name in columns}
    wanted = ("weight", "cost") if weight is None else (weight.lower(),)
    if source.options.unit_costs:
        return None, None
    name = next((names[name] for name in wanted if name in names), None)
    if name is not None and (weight or set(sample_of(columns[name])) - {"1", "1.0"}):
        if not weight and {"weight", "cost"} <= names.keys():
            source.notes.append(f"read the attribute {show(name)} as the costs, not 'cost'; --weight chooses")
        source.columns = f"the attribute {show(name)} as the cost"
        return _amounts(source, columns[name], name, place), None
    try:
        name = None if weight else find(columns)
        if name is not None and str(name).lower() not in wanted:
            source.notes.append(f"read the attribute {show(name)} as the costs")
            source.columns = f"the attribute {show(name)} as the cost"
        return None if name is None else _amounts(source, columns[name], name, place), None
    except Doubt as doubt:
        return None, cost_doubt(source, doubt)
    except InputError as error:
        return None, InputError(f"{error}; if that attribute holds no costs, {COST_FLAGS}")


def _set_aside(source: Source, columns: Columns, rows: list[tuple[str, Any, Any]]) -> None:
    names = dict(source.options.aside)
    if (names.get("time") == AUTO or names.get("time") in columns) and rows and rows[0][1] is not None:
        samples = {name: sample_of(values)[:50] for name, values in columns.items()}
        samples.pop(names.get("deadline", ""), None)
        chosen = (
            time_columns(source, samples) if names["time"] == AUTO else companions(names["time"], samples)
        )
        names |= time_roles(source, chosen)
    if found := {role: name for role, name in names.items() if name in columns}:
        for role, name in found.items():
            source.aside[role] = dict(zip((place for place, *_ in rows), columns[name], strict=True))
        for name in set(found.values()):
            del columns[name]
        source.rows_read += map(RowRead._make, rows)


def drafted(
    source: Source, nodes: list[Any], ends: Array, node_data: Columns, edge_data: Columns, directed: bool
) -> GraphDraft:
    if len(set(nodes)) < len(nodes):
        source.fail(None, f"two nodes have the label {show(Counter(nodes).most_common(1)[0][0])}")
    if directed:
        source.notes.append("read the directed graph as undirected")
    draft = GraphDraft(nodes, ends, node_data=node_data)
    if source.options.aside:
        _set_aside(source, node_data, [(f"node {show(v)}", None, v) for v in nodes])
        pairs = [(nodes[u], nodes[v]) for u, v in ends.tolist()]
        _set_aside(source, edge_data, [(f"edge {i + 1}, {show(e)}", e, e) for i, e in enumerate(pairs)])
    weights, draft.node_doubt = _costs(source, node_data, find_node_cost, lambda j: f"node {show(nodes[j])}")
    draft.costs, draft.edge_doubt = _costs(
        source,
        edge_data,
        lambda columns: find_cost({name: sample_of(values) for name, values in columns.items()}),
        lambda i: f"edge {show(tuple(nodes[j] for j in ends[i]))}",
    )
    if source.options.weight and not source.options.unit_costs and weights is None and draft.costs is None:
        source.fail(None, f"no node or edge has the attribute {show(source.options.weight)}")
    node_data.pop("weight", None)
    if weights is not None:
        node_data["weight"] = weights
    return draft

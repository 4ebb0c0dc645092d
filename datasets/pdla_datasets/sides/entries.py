"""Side files, CSV or JSON, as lists of labels with values."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pdla_core.inputs.checks import show
from pdla_datasets.tables.table import Table
from pdla_datasets.tables.values import plain_number
from pdla_datasets.text.json_text import as_json
from pdla_datasets.text.source import Source
from pdla_graphs.names import ROLE_OF, compact


class Entry(NamedTuple):
    place: int | str
    label: Any  # a pair for an edge
    value: Any  # None if the file gives none


def unwrapped(data: Any, key: str) -> Any:
    """`{"costs": […]}` means its list."""
    inner = [value for name, value in data.items() if compact(name) == key] if isinstance(data, dict) else []
    return inner[0] if inner and isinstance(inner[0], list | dict) else data


def json_entries(source: Source, data: Any, arity: int) -> list[Entry]:
    """`arity` is how many parts a label has: 2 for an edge."""
    if isinstance(data, dict):
        return [Entry(f"key {show(key)}", _key(key, arity), _given(value)) for key, value in data.items()]
    entries = []
    for i, item in enumerate(data, 1):
        if isinstance(item, dict):
            roles = {ROLE_OF.get(compact(key)): value for key, value in reversed(item.items())}
            item = [roles.get(role) for role in (("source", "target") if arity == 2 else ("label",))]
            if None in item:
                source.fail(
                    f"entry {i}", f"expected the keys {'source and target' if arity == 2 else 'label'}"
                )
            item += [roles[role] for role in ("value", "cost") if role in roles][:1]
        parts = item if isinstance(item, list) else [item]
        if arity == 2 and len(parts) == 2 and isinstance(parts[0], list):
            parts = [*parts[0], parts[1]]
        if len(parts) not in (arity, arity + 1) and isinstance(item, list):
            source.fail(
                f"entry {i}", f"{show(item)} is not {'an edge' if arity == 2 else 'a label'} and a value"
            )
        label = tuple(parts[:2]) if arity == 2 and len(parts) > 1 else parts[0]
        entries.append(Entry(f"entry {i}", label, _given(parts[arity]) if len(parts) > arity else None))
    return entries


def _given(value: Any) -> Any:
    return "" if value is None else int(value) if isinstance(value, bool) else value


def _key(key: str, arity: int) -> Any:
    if arity == 1:
        return key
    parts = next(
        (key.split(mark) for mark in (",", ";", "|", "--", "-") if key.count(mark) == 1), key.split()
    )
    return tuple(part.strip(" ()[]'\"") for part in parts)


def table_entries(table: Table, arity: int, *value_roles: str) -> list[Entry]:
    if not table.sample:
        return []
    source, width = table.source, table.width
    value = table.column(*value_roles)
    keys = [table.column(role) for role in (("source", "target") if arity == 2 else ("label",))]
    spare = [k for k in range(width) if k != value]
    named = [k for k in spare if table.header[k : k + 1] != [""]]  # pandas leaves its index unnamed.
    spare = (
        named if len(named) >= arity + (value is None and bool(value_roles) and width == arity + 1) else spare
    ) or [0]
    columns = spare[:arity] if None in keys else [k for k in keys if k is not None]
    rest = [k for k in spare if k not in columns]
    if value is None and value_roles and rest:
        if len(rest) > 1:
            expected = "source, target" if arity == 2 else "label"
            source.fail(
                table.sample[0][0],
                f"expected the columns {expected} and {value_roles[0]}, not {width} columns",
            )
        value = rest[0]
    entries = []
    for line, *cells in (row for lines, block in table.blocks() for row in zip(lines, *block, strict=True)):
        if width > 1 and not all(cells[k] for k in columns):
            source.fail(line, "a label is missing")
        label = tuple(cells[k] for k in columns) if len(columns) == 2 else cells[columns[0]]
        entries.append(
            Entry(
                line, label, None if value is None or width == 1 else plain_number(table, line, cells[value])
            )
        )
    return entries


def read_entries(
    source: Source, is_label: Callable[[str], bool], key: str, arity: int, *value_roles: str
) -> list[Entry]:
    data = as_json(source)
    if data is None:
        return table_entries(Table(source, is_label), arity, *value_roles)
    return json_entries(source, unwrapped(data, key), arity)

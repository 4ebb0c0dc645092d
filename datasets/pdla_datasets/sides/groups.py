"""Groups from a file of their own."""

import re
from typing import Any

from pdla_core.inputs.checks import show
from pdla_datasets.problems.matching import Matcher
from pdla_datasets.tables.parsing import BRACKETED
from pdla_datasets.tables.table import Table
from pdla_datasets.text.json_text import as_json
from pdla_datasets.text.source import Source, label_of
from pdla_graphs.names import ROLE_OF, compact, is_serial, named_ends

from .entries import unwrapped

Written = list[list[tuple[Any, Any]]]  # each member, after its place in the file


def read_groups(source: Source, nodes: Matcher) -> tuple[list[list[Any]], Any]:
    """Return the groups, and the root if the file names one."""
    data = as_json(source)
    root = None
    if data is None:
        written = _table_groups(Table(source, nodes.has), nodes)
    else:
        written, root = _json_groups(source, data, nodes)
    if not written or [] in written:
        source.fail(None, f"group {written.index([]) + 1} is empty" if written else "the file has no groups")
    for place, member in (item for group in written for item in group):
        if nodes.find(member) is None:
            source.fail(place, f"the graph has no vertex {show(member)}")
    for number, group in enumerate(written):
        for place, _ in group:
            source.note_row(place, number)
    return [[nodes.find(member) for _, member in group] for group in written], root


def _json_groups(source: Source, data: Any, nodes: Matcher) -> tuple[Written, Any]:
    root = None
    if isinstance(data, dict):
        groups = unwrapped(data, "groups")
        terminals = unwrapped(data, "terminals")
        if groups is not data or terminals is not data or not isinstance(data.get("root"), list):
            root = data.pop("root", None)
        if terminals is not data and isinstance(terminals, list):
            if groups is data and any(
                isinstance(value, list) and value is not terminals for value in data.values()
            ):
                source.fail(
                    None,
                    "'terminals' may be a group's name, or list terminals; put the groups under 'groups'",
                )
            more = [] if groups is data else groups.values() if isinstance(groups, dict) else groups
            groups = [*terminals, *more]
        data = groups
    written = []
    for key, group in data.items() if isinstance(data, dict) else enumerate(data, 1):
        if isinstance(group, dict):
            group = next((value for name, value in group.items() if _names_members(name)), group)
        members = group if isinstance(group, list) and not (len(group) > 1 and nodes.has(group)) else [group]
        written.append([(f"group {key}", v) for v in members])
    return written, root


def _names_members(name: str) -> bool:
    role = ROLE_OF.get(re.sub(r"\d+$", "", compact(name)))
    return role == "label" and compact(name) not in ("id", "name", "label", "set")


def _layout(table: Table, nodes: Matcher) -> tuple[int | None, list[int] | None]:
    """Return the column that names the groups, and those of the members. None is all the others."""
    names = table.header
    key = table.column("group")
    if len(names) < 2:
        return None, None
    members = [k for k, name in enumerate(names) if _names_members(name)]
    if key is None and members:
        generic = (k for k, name in enumerate(names) if is_serial(name) or compact(name) in ("name", "set"))
        key = next((k for k in generic if k not in members), None)
    others = [k for k in range(len(names)) if k != key]
    if not members:  # such as id, x and y
        labelled = [k for k in others if ROLE_OF.get(compact(names[k])) == "label"]
        members = [k for k in labelled if all(nodes.has(row[k]) for _, row in table.sample if k < len(row))][
            :1
        ]
    return key, members if members and members != others else None


def _table_groups(table: Table, nodes: Matcher) -> Written:
    """One group on each row; or, with a column that names them, the rows that share a name."""
    if any(rank == 0 for rank, *_ in named_ends(table.header)):
        table.source.ask(
            None,
            f"under {show(table.header)} a row looks like a pair to be joined, but of a group one member "
            "will do; give the file to --pairs, list the nodes under 'terminals', or name the columns "
            "'member1' and 'member2'",
        )
    key, members = _layout(table, nodes)
    if ignored := [name for k, name in enumerate(table.header) if members and k != key and k not in members]:
        table.source.notes.append(
            f"ignored column {', '.join(map(show, ignored[:12]))} of {table.source.path.name}"
        )
    apart = list(map(compact, table.header)) in (["terminals"], ["terminal"])
    groups: dict[Any, list[tuple[Any, Any]]] = {}
    for line, cells in table.rows():
        if key is not None and not "".join(cells[key : key + 1]):
            table.source.fail(line, "the group's name is missing")
        name = line if key is None else label_of(cells[key])
        cells = [cell for k, cell in enumerate(cells) if k != key and (members is None or k in members)]
        if not any(cells):
            table.source.fail(line, f"group {show(name)} has no member on this row")
        for cell in filter(None, cells):
            for member in _members(cell, nodes):
                groups.setdefault(len(groups) if apart else name, []).append((line, member))
    return list(groups.values())


def _members(cell: str, nodes: Matcher) -> list[str]:
    """A cell may list several."""
    if nodes.has(cell):
        return [cell]
    inner = cell[1:-1] if cell[0] + cell[-1] in ("[]", "{}") else cell
    for pattern in (rf"{BRACKETED}|[^;|]++", rf"{BRACKETED}|[^,;|]++", rf"{BRACKETED}|[^\s,;|]++"):
        parts = [part.strip().strip("'\"") for part in re.findall(pattern, inner) if part.strip()]
        if parts and all(map(nodes.has, parts)):
            return parts
    return [cell]

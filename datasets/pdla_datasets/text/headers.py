"""Tell a table's header from its title and from its data."""

import re

from pdla_graphs.names import NOUN, compact, cost_rank, membership_columns, named_ends

from .cells import is_numeric
from .source import Row

# What column names mean, in lower case and without spaces, punctuation or a unit in brackets.
ROLES = {
    "source": "source src from fromnode fromnodeid fromid sourceid sourcenode u node1 nodea tail start "
    "origin",
    "target": "target dst dest to tonode tonodeid toid targetid targetnode v node2 nodeb head end "
    "destination",
    "cost": "cost costs weight weights w price length distance dist",
    "value": "value values advice x fraction score prediction",
    "label": "label labels node nodes nodeid vertex vertices id name set sets column router member members "
    "terminal terminals chosen request element order",
    "group": "group groups groupid groupname",
}
ROLE_OF = {name: role for role, names in ROLES.items() for name in names.split()}
TOP = 30  # A header is looked for in this many rows.
FILLER = re.compile(r"text|str(ing)?|int(eger)?|object|unnamed.*")  # what a second row says of the ends


def _names_things(cells: list[str]) -> bool:
    if any(map(is_numeric, cells)) or len(cells) > 1000:
        return False
    roles = [ROLE_OF.get(re.sub(r"(?<=member)\d+", "", compact(cell))) for cell in cells]
    known = [cell for cell, role in zip(cells, roles, strict=True) if role]
    for rank, a, _ in named_ends(cells):
        if rank < 2 and (len(cells[a]) > 2 or roles[:2] == ["source", "target"]):
            return True
    if all(len(cell) == 1 for cell in known):
        return False
    plain = len(known) == len(list(filter(None, cells))) or (len(known) > 1 and len(cells) < 7)
    return plain or membership_columns(cells) is not None


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    width = min(len(rows[0]), 100) if rows else 0
    return [
        k for k in range(width) if sum(k < len(row) and is_numeric(row[k]) for row in rows) > 0.9 * len(rows)
    ]


def _heads_numbers(cells: list[str], below: list[list[str]]) -> bool:
    return any(k < len(cells) and cells[k] and not is_numeric(cells[k]) for k in _numeric_columns(below))


def _is_of_the_data(cells: list[str], below: list[list[str]]) -> bool:
    """Whether its words are labels that happen to sound like headings, as in `node1,node2`."""
    if _heads_numbers(cells, below):
        return False
    others = {cell for row in below if row != cells for cell in row}
    stems = {re.sub(r"\d+", "#", cell) for cell in others}
    return any(
        cell in others or (cell[-1:].isdigit() and re.sub(r"\d+", "#", cell) in stems)
        for cell in cells
        if cell
    )


def named_header(rows: list[Row]) -> int | None:
    """The row whose words are known headings. The rows above it are a title."""
    for i, (_, cells) in enumerate(rows[:TOP]):
        if _names_things(cells):
            if _is_of_the_data(cells, [row for _, row in rows[i + 1 :]]):
                return None
            if not named_ends(cells) and any(
                named_ends(row) and _names_things(row) for _, row in rows[i + 1 : i + 2]
            ):
                continue  # It only groups the names below it.
            above, below = [row for _, row in rows[:i]], {cell for _, row in rows[i + 1 :] for cell in row}
            as_wide = [row for row in above if len(row) == len(cells) > 1 and all(row)]
            linked = any(below.intersection(row) or max(map(len, cells)) == 1 for row in as_wide)
            return None if linked or any(all(map(is_numeric, row)) for row in above) else i
    return None


def counts_columns(cells: list[str]) -> bool:
    """Whether these are the names that pandas gives columns, perhaps after a blank one for the index."""
    names = cells[cells[:1] == [""] :]
    return bool(names) and names == list(map(str, range(len(names))))


def _heads_a_matrix(cells: list[str], below: list[list[str]]) -> bool:
    """Whether the columns, after a corner, have the names of the rows."""
    names = {row[0] for row in below}
    square = len(names) == len(below) == min(len(cells) - 1, len(below) if len(below) > 900 else len(cells))
    return square and len(below) > 2 and names <= set(cells[1:]) and not is_numeric(cells[0])


def unnamed_header(rows: list[Row]) -> int | None:
    """A top row with words over numbers, or with pandas' numbers over words."""
    for i, (_, cells) in enumerate(rows[: min(TOP, len(rows) - 1)]):
        below = [row for _, row in rows[i + 1 :]]
        if (
            counts_columns(cells)
            and (not cells[0] or 0 not in _numeric_columns(below))
            and len(cells) == len(below[0])
        ):
            return (
                i if not cells[0] or not any(cell in row[:2] for row in below for cell in cells[:2]) else None
            )
        if _heads_a_matrix(cells, below):
            return i
        if i > len(below) or sum(len(above) >= len(cells) for _, above in rows[:i]) > 1:  # no title, but data
            return None
        if cells[0] and any(map(is_numeric, cells)) and len(cells) == len(rows[-1][1]):
            return None
        if _numeric_columns(below):
            short = 1 < len(cells) < len(below[0]) and not is_numeric(below[0][0])
            over_matrix = (
                set(cells) == {row[0] for row in below} or len(below) > 500
            )  # R leaves out the corner.
            if all(map(is_numeric, cells)) or (short and not (over_matrix and len(below[0]) > 3)):
                return None
            return i
    return None


def continues_header(header: list[str], cells: list[str], below: list[list[str]]) -> bool:
    """Whether the row under the header holds units, types or the rest of the names."""
    numeric = _numeric_columns(below)
    if not below or any(map(is_numeric, cells)) or len(cells) > len(header):
        return False
    labels = [
        compact(cell) for k, cell in enumerate(cells) if k not in numeric and cost_rank(header[k]) is None
    ]
    seen = {cell for row in below for cell in row}
    return all(NOUN.fullmatch(word) or FILLER.fullmatch(word) for word in labels) and not seen.intersection(
        filter(None, cells)
    )


def shape_of(cell: str) -> tuple[bool, bool]:
    return bool(re.search(r"\d", cell)), cell.islower()

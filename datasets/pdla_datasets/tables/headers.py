"""Tell a table's header from its title and from its data."""

import re
from collections.abc import Callable
from statistics import median_high
from typing import NamedTuple

from pdla_core.inputs.checks import show
from pdla_datasets.text.amounts import is_blank
from pdla_datasets.text.dates import are_dates
from pdla_datasets.text.origin import Row
from pdla_graphs.axes import axis_columns, end_columns
from pdla_graphs.columns import Doubt, holds_ports, is_number, is_tick
from pdla_graphs.names import (
    NOUN,
    PORTS,
    ROLE_OF,
    client_columns,
    compact,
    cost_rank,
    is_a_role,
    is_price,
    membership_columns,
    named_ends,
    words,
)

SURE = ({"source", "target"}, {"from", "to"}, {"set", "element"})  # headings, even if they are labels too
TOP = 30  # A header is looked for in this many rows.
FILLER = re.compile(r"text|str(ing)?|int(eger)?|object|unnamed.*")  # what a second row says of the ends


def _names_things(cells: list[str]) -> bool:
    if any(map(is_number, cells)) or len(cells) > 1000:
        return False
    if (axes := axis_columns(cells[:60])) and axes.in_degrees:
        return True
    if end_columns(cells[:60]):
        return True
    roles = [ROLE_OF.get(re.sub(r"(?<=member)\d+", "", compact(cell))) for cell in cells]
    known = [cell for cell, role in zip(cells, roles, strict=True) if role]
    for rank, a, _ in named_ends(cells):
        if rank < 2 and (len(cells[a]) > 2 or roles[:2] == ["source", "target"]):
            return True
    if all(len(cell) == 1 for cell in known):
        return False
    plain = len(known) == len(list(filter(None, cells))) or (len(known) > 1 and len(cells) < 7)
    return plain or membership_columns(cells) is not None or client_columns(cells) is not None


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    width = min(len(rows[0]), 100) if rows else 0
    return [
        k for k in range(width) if sum(k < len(row) and is_number(row[k]) for row in rows) > 0.9 * len(rows)
    ]


def _heads_numbers(cells: list[str], below: list[list[str]]) -> bool:
    return any(k < len(cells) and cells[k] and not is_number(cells[k]) for k in _numeric_columns(below))


def _heads_dates(cells: list[str], below: list[list[str]]) -> bool:
    columns = (
        [row[k] for row in below if k < len(row) and not is_number(row[k])]
        for k in range(min(len(cells), 30))
    )
    return any(
        len(column) == len(below) and are_dates(column) and cell and not re.search(r"\d", cell)
        for cell, column in zip(cells, columns, strict=False)
    )


def _heads_ports(cells: list[str], below: list[list[str]]) -> bool:
    columns = ([row[k] for row in below if k < len(row)] for k in range(min(len(cells), 30)))
    return any(
        PORTS.intersection(words(cell)) and holds_ports(own)
        for cell, own in zip(cells, columns, strict=False)
    )


def _is_of_the_data(cells: list[str], below: list[list[str]]) -> bool:
    """Say whether its words are labels that happen to sound like headings, as in `node1,node2`."""
    if _heads_numbers(cells, below):
        return False
    others = {cell for row in below if row != cells for cell in row}
    stems = {re.sub(r"\d+", "#", cell) for cell in others}
    return any(
        cell in others or (cell[-1:].isdigit() and re.sub(r"\d+", "#", cell) in stems)
        for cell in cells
        if cell
    )


def named_header(rows: list[Row], delimited: bool) -> int | None:
    """Return the row whose words are known headings. The rows above it are a title."""
    for i, (_, cells) in enumerate(rows[:TOP]):
        if _names_things(cells):
            if delimited and not i and any(pair <= set(map(str.lower, cells)) for pair in SURE):
                return 0
            if _is_of_the_data(cells, [row for _, row in rows[i + 1 :]]):
                return None
            if not named_ends(cells) and any(
                named_ends(row) and _names_things(row) for _, row in rows[i + 1 : i + 2]
            ):
                continue  # It only groups the names below it.
            above = [row for _, row in rows[:i]]
            below = {cell for _, row in rows[i + 1 :] for cell in row}
            as_wide = [row for row in above if len(row) == len(cells) > 1 and all(row)]
            linked = any(below.intersection(row) or max(map(len, cells)) == 1 for row in as_wide)
            return None if linked or any(all(map(is_number, row)) for row in above) else i
    return None


def counts_columns(cells: list[str]) -> bool:
    """Say whether these are the names that pandas gives columns, perhaps after a blank one for the index."""
    has_a_corner_cell = cells[:1] == [""]
    names = cells[1:] if has_a_corner_cell else cells
    return bool(names) and names == list(map(str, range(len(names))))


def _heads_a_matrix(cells: list[str], below: list[list[str]]) -> bool:
    """Say whether the columns, after a corner, have the names of the rows."""
    names = {row[0] for row in below}
    square = len(names) == len(below) == min(len(cells) - 1, len(below) if len(below) > 900 else len(cells))
    return square and len(below) > 2 and names <= set(cells[1:]) and not is_number(cells[0])


def _unnamed_header(rows: list[Row]) -> int | None:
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
        if cells[0] and any(map(is_number, cells)) and len(cells) == median_high(map(len, below)):
            return None
        ends = {cell for row in below for cell in row[:2]}
        if len(cells) == len(below[0]) > 1 and ends.issuperset(cells[:2]):  # an edge
            return None
        if _numeric_columns(below):
            short = 1 < len(cells) < len(below[0]) and not is_number(below[0][0])
            over_matrix = (
                set(cells) == {row[0] for row in below} or len(below) > 500
            )  # R leaves out the corner.
            if all(map(is_number, cells)) or (short and not (over_matrix and len(below[0]) > 3)):
                return None
            return i
    return None


def _continues_header(header: list[str], cells: list[str], below: list[list[str]]) -> bool:
    """Say whether the row under the header holds units or types: it has no number where the data has."""
    numeric = _numeric_columns(below)
    if not numeric or any(map(is_number, cells)) or len(cells) > len(header):
        return False
    if any(len(cell) > 1 and is_blank(cell) for cell in cells):  # NA is a value that is missing.
        return False
    fillers = [
        compact(cell) for k, cell in enumerate(cells) if k not in numeric and cost_rank(header[k]) is None
    ]
    recurs = {cell for row in below for cell in row}.intersection(filter(None, cells))
    return not recurs and all(NOUN.fullmatch(word) or FILLER.fullmatch(word) for word in fillers)


def _shape(cell: str) -> tuple[bool, bool]:
    return bool(re.search(r"\d", cell)), cell.islower()


def _is_unlike(cells: list[str], below: list[list[str]], delimited: bool) -> bool:
    """A header of unknown words over labels shows only by being unlike them, and by never coming again."""
    body = {
        cell for row in below for cell in row[: max(len(cells) - (len(cells) > 2 and is_number(row[-1])), 2)]
    }
    if len(cells) < max(map(len, below)) or (body.intersection(cells[:2]) and cells[0]):
        return False
    if not cells[0] or (
        len(cells) > 2 and all(is_tick(c) for row in below if not is_price(row[0]) for c in row[1:])
    ):
        return True
    if all(row[-1][:1] + row[-1][-1:] in ("[]", "{}") for row in below) and cells[-1][:1] not in "[{":
        return True
    shapes = set(map(_shape, body))
    own = set(map(_shape, cells))
    if any(map(is_number, cells)):
        alone = all(map(is_number, cells)) and not any(map(is_number, body))
        unsure = alone or (counts_columns(cells) and len(cells) > 2 and delimited)
    elif not any(digits for digits, _ in own) and all(digits for digits, _ in shapes):
        return True
    else:
        unsure = not own & shapes or any(rank == 2 for rank, *_ in named_ends(cells))
        unsure = unsure or all(len(cell) > 2 and is_a_role(cell) for cell in cells[:2])
    if unsure:
        raise Doubt(f"{show(cells)} may be a header or an edge; pass --header or --no-header")
    return False


class Header(NamedTuple):
    names: list[str]
    row: int  # Those above it are a title.
    end: int  # The data starts at this row.
    is_known: bool


def find_header(
    rows: list[Row], wanted: bool | None, separator: str | None, is_label: Callable[[str], bool] | None
) -> Header | None:
    """Known headings come first, then words over numbers, then words unlike the labels. Raises `Doubt`."""
    if wanted is False or not rows:
        return None
    cells = [row for _, row in rows]
    known = named_header(rows, separator is not None)
    i = _unnamed_header(rows) if known is None else known
    if (
        is_label is not None
        and i is not None
        and not (known is not None and _heads_numbers(cells[i], cells[i + 1 :]))
    ):
        i = (
            None
            if any(all(map(is_label, row)) or (known is None and is_label(row[0])) for row in cells[: i + 1])
            else i
        )
    if i is None and (
        wanted
        or _heads_dates(cells[0], cells[1:50])
        or _heads_ports(cells[0], cells[1:50])
        or (not is_label and len(rows) > 2 and _is_unlike(cells[0], cells[1:], bool(separator)))
    ):
        i = 0
    if i is None:
        return None
    names = cells[i]
    end = i + 1
    below = [row for row in cells[i + 1 :] if row != cells[i]]
    if below and _continues_header(names, below[0], below[1:]):
        names = [name or "".join(below[0][k : k + 1]) for k, name in enumerate(names)]
        end += 1
    wider = len(below) > 1 and names[0] and all(len(row) == len(names) + 1 for row in below)
    if wider and (separator != "," or not is_number(below[0][-2]) or below[0][0] in names):
        names = ["", *names]  # R writes no name over the names of the rows.
    only_a_title = known is None and not wanted and below and len(names) < len(below[0])
    return Header([] if only_a_title else names, i, end, known is not None or bool(wanted))


def commented_header(text: str, separator: str | None, width: int) -> list[str]:
    """Return the headings in the last comment above the data, as SNAP writes them."""
    text = text.strip().lstrip("#%/ \t")
    for names in (text.split(separator), text.split("\t"), re.split(r"[\s,;]+", text)):
        known = [rank for rank, *_ in named_ends(names) if rank == 0 or len(names) == width]
        if known and (len(names) == width or (len(names) < 6 and known[0] == 0)):
            return [name.strip() for name in names[:width]] + [
                f"column {k + 1}" for k in range(len(names), width)
            ]
    return []

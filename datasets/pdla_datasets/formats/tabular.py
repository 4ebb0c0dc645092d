"""Tell what a table holds: edges, memberships or a matrix."""

from collections.abc import Callable

from pdla_core.inputs.checks import show
from pdla_datasets.text.cells import is_numeric
from pdla_datasets.text.headers import counts_columns, shape_of
from pdla_datasets.text.source import Source
from pdla_datasets.text.tables import Table
from pdla_graphs.names import membership_columns, named_ends

from .draft import Draft
from .edge_lists import read_edge_list
from .matrices import (
    PRESENT,
    is_nearly_a_matrix,
    is_price,
    matrix_kind,
    read_adjacency,
    read_incidence,
    rows_are_sets,
)
from .memberships import read_memberships
from .printed import has_dicts, printed_rows, rewrite_as_table

KINDS: dict[str, Callable[[Table], Draft]] = {
    "edges": read_edge_list,
    "membership": read_memberships,
    "adjacency": read_adjacency,
    "incidence": lambda table: read_incidence(table, False),
    "sets": lambda table: read_incidence(table, True),
}


def _table(source: Source) -> Table:
    if not source.sheet and (rows := printed_rows(source)) is not None:
        rewrite_as_table(source, rows)
    table = Table(source)
    if not source.sheet and not table.header and has_dicts(table):
        rewrite_as_table(source, table.rows())
        table = Table(source)
    table.find_unnamed_header()
    if not table.header and source.options.header is None and len(table.sample) > 2:
        _judge_first_row(table)
    if not table.sample or (len(table.sample) == 1 and not table.header and not table.sample[0][1][0]):
        source.fail(source.last_line, "the file has no edges")
    return table


def _judge_first_row(table: Table) -> None:
    """A header of unknown words over labels shows only by being unlike them, and by never coming again."""
    (line, cells), *rows = table.sample
    body = {
        cell
        for _, row in rows
        for cell in row[: max(len(cells) - (len(cells) > 2 and is_numeric(row[-1])), 2)]
    }
    if len(cells) < max(len(row) for _, row in rows) or (body.intersection(cells[:2]) and cells[0]):
        return
    ticks = len(cells) > 2 and {
        cell.lower() for _, row in rows if not is_price(row[0]) for cell in row[1:]
    } <= {
        "",
        "false",
        "no",
        *PRESENT,
    }
    if not cells[0] or ticks:
        return table.take_header(0)
    shapes, own = set(map(shape_of, body)), set(map(shape_of, cells))
    if any(map(is_numeric, cells)):
        alone = all(map(is_numeric, cells)) and not any(map(is_numeric, body))
        unsure = alone or (counts_columns(cells) and len(cells) > 2 and table.delimiter is not None)
    elif not any(digits for digits, _ in own) and all(digits for digits, _ in shapes):
        table.source.notes.append(f"read line {line} of {table.source.path.name} as a heading")
        return table.take_header(0)
    else:
        unsure = not own & shapes or any(rank == 2 for rank, *_ in named_ends(cells))
    if unsure:
        table.source.ask(line, f"{show(cells)} may be a header or an edge; pass --header or --no-header")


def _kind(table: Table) -> str:
    if table.source.options.source is not None:
        return "edges"
    ends = named_ends(table.header)
    plain = any(rank == 0 or len(table.header[a]) > 1 for rank, a, _ in ends if rank != 3) or counts_columns(
        table.header
    )
    if membership_columns(table.header) and not any(rank == 0 for rank, *_ in ends):
        return "membership"
    kind = None if any(rank == 0 for rank, *_ in ends) else matrix_kind(table)
    if kind == "flags":
        return "sets" if rows_are_sets(table) else "incidence"
    if kind is None and not plain and is_nearly_a_matrix(table):
        table.source.ask(
            table.sample[0][0],
            "this looks like a matrix, but some labels or entries do not fit one; to see which, pass "
            "--format adjacency, incidence or sets, or for a list of edges pass --source and --target",
        )
    return kind or "edges"


def read_table(source: Source, kind: str | None = None) -> tuple[str, Draft]:
    table = _table(source)
    kind = kind or _kind(table)
    return kind, KINDS[kind](table)

"""Tell what a table holds: edges, memberships, clients or a matrix."""

from collections.abc import Callable

from pdla_datasets.tables.headers import counts_columns
from pdla_datasets.tables.printed import by_attribute, has_dicts, printed_rows
from pdla_datasets.tables.table import Table
from pdla_datasets.text.source import Source
from pdla_graphs.names import membership_columns, named_ends

from .clients import is_of_clients, read_clients
from .draft import Draft
from .edge_lists import read_edge_list
from .matrices import is_nearly_a_matrix, matrix_kind, read_adjacency, read_incidence, rows_are_sets
from .memberships import list_column, read_memberships

KINDS: dict[str, Callable[[Table], Draft]] = {
    "edges": read_edge_list,
    "membership": read_memberships,
    "clients": read_clients,
    "adjacency": read_adjacency,
    "incidence": lambda table: read_incidence(table, False),
    "sets": lambda table: read_incidence(table, True),
}


def _table(source: Source) -> Table:
    rows = None if source.grid else printed_rows(source)
    table = Table(source) if rows is None else by_attribute(source, rows)
    if not (table.grid or table.header) and has_dicts(table):
        table = by_attribute(source, table.rows())
    if not table.sample or (len(table.sample) == 1 and not table.header and not table.sample[0][1][0]):
        hint = "; if its comments are edges, pass --comment none" if table.passed and not table.header else ""
        source.fail(source.last_line, f"the file has no edges{hint}")
    return table


def _kind(table: Table) -> str:
    if table.source.options.source is not None:
        return "edges"
    ends = named_ends(table.header)
    sure = any(rank == 0 for rank, *_ in ends)
    plain = (
        sure
        or counts_columns(table.header)
        or any(len(table.header[a]) > 1 for rank, a, _ in ends if rank < 3)
    )
    if not sure and (membership_columns(table.header) or list_column(table) is not None):
        return "membership"
    if not sure and is_of_clients(table):
        return "clients"
    kind = None if sure else matrix_kind(table)
    if kind == "flags":
        return "sets" if rows_are_sets(table) else "incidence"
    if kind is None and not plain and is_nearly_a_matrix(table):
        table.source.ask(
            table.sample[0][0],
            "this looks like a matrix, but some labels or entries do not fit one; to see which, pass "
            "--format adjacency, incidence, sets or clients, or for a list of edges "
            "pass --source and --target",
        )
    return kind or "edges"


def read_table(source: Source, kind: str | None = None) -> tuple[str, Draft]:
    table = _table(source)
    kind = kind or _kind(table)
    return kind, KINDS[kind](table)
